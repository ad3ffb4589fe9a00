"""Random races for a system that trades by itself."""

from collections import Counter

import pytest

from tests.support import SECURITIES

QUIET_KINDS = ["fills", "rejects", "cancels", "trades", "halts"]


def chaotic(local, seed=7, rate=0.6, kinds=QUIET_KINDS, **settings):
    return local(SECURITIES, chaos={"seed": seed, "rate": rate, "kinds": kinds}, **settings)


def trade(gateway, orders=60, pause=0):
    """Each order is replaced and then cancelled, whatever the answers. Returns what the client is sent."""
    peer = gateway.logon(version="FIX.4.4")
    for number in range(orders):
        terms = "54=1|44=10.00" if number % 2 else "54=2|44=11.00"
        peer.order(f"11=d{number}|{terms}")
        gateway.advance(pause)
        peer.send("G", f"11=g{number}|41=d{number}|38=300")
        gateway.advance(pause)
        peer.send("F", f"11=f{number}|41=g{number}")
        gateway.advance(pause)
    gateway.call("DELETE", "/chaos")
    return peer.drain()


def gist(messages):
    return [[each.get(tag) for tag in (35, 11, 17, 150, 39, 14, 151, 31, 97)] for each in messages]


def test_the_same_seed_and_requests_give_the_same_answers_at_any_pace(local):
    answers = gist(trade(chaotic(local)))
    assert answers == gist(trade(chaotic(local), pause=0.01)) == gist(trade(chaotic(local), pause=0.15))
    assert answers != gist(trade(chaotic(local, seed=8)))


def test_a_mass_cancel_or_a_status_request_too_waits_for_the_race_before_it(local):
    def answers(pause):
        gateway = chaotic(local, rate=1, kinds=["fills", "cancels"])
        peer = gateway.logon(version="FIX.4.4")
        for number in range(6):
            for kind, body in (("q", f"11=q{number}|530=7|60={peer.stamp()}"), ("AF", "584=s|585=7")):
                peer.order()
                gateway.advance(pause)
                peer.send(kind, body)
        return gist(peer.drain())

    assert answers(0) == answers(0.5)


def test_every_request_is_answered_and_nothing_is_left_outside_the_book(local):
    gateway = chaotic(local, rate=1)
    messages = trade(gateway, 150)
    kinds = Counter(each.get(150, each[35]) for each in messages)
    assert all(kinds[kind] for kind in "A6E0F458CDGH93j"), kinds
    names = {
        str(3 * number + place + 2): f"{kind}{number}"
        for number in range(150)
        for place, kind in enumerate("dgf")
    }
    answered = {each.get(11) or names[each[45]] for each in messages if each.get(150) not in ("A", "6", "E")}
    assert answered == set(names.values())
    book = gateway.get("/books/ZVZZT")
    assert len(book["bids"] + book["asks"]) == len(gateway.get("/orders", open=True)) > 0


def test_what_was_played_can_be_pasted_and_plays_the_same(local):
    gateway, plain = (
        chaotic(local, kinds=["fills", "rejects", "cancels", "trades", "wire"]),
        local(SECURITIES),
    )
    answers = trade(gateway, 30, pause=0.5)
    played = gateway.get("/chaos")
    assert {"type" in each for each in played} == {True, False}
    for each in played:
        plain.call("POST", "/faults" if "type" in each else "/scenarios", each)
    assert gist(trade(plain, 30, pause=0.5)) == gist(each for each in answers if each[35] != "0")


def test_ending_it_plays_out_what_is_pending_and_lifts_its_halts(local):
    gateway = chaotic(local, rate=1, kinds=["halts"])
    peer = gateway.logon()
    peer.order()
    peer.order()
    gateway.call("DELETE", "/chaos")
    peer.order()
    assert [each[150] for each in peer.drain()] == ["0", "8", "0"]
    assert not gateway.core.turn.has_triggers


def test_a_lost_report_shows_as_a_gap_at_once(local):
    gateway = chaotic(local, rate=1, kinds=["wire"])
    peer = gateway.logon()
    while not (played := gateway.get("/chaos")) or played[-1]["type"] != "drop":
        peer.drain()
        peer.order()
    peer.expect("35=0")


def test_a_scenario_of_the_users_comes_first_and_a_reset_begins_again(local):
    gateway = chaotic(local, rate=1)
    gateway.call("POST", "/scenarios", {"steps": [{"do": "ack"}]})
    gateway.logon().order()
    assert gateway.get("/chaos") == []
    gateway.call("POST", "/reset")
    gateway.logon().order()
    assert len(gateway.get("/chaos")) == 1


@pytest.mark.parametrize(("settings", "failovers"), [({}, 0), ({"backup_port": 0}, 1)])
def test_a_failover_needs_a_backup_address(local, settings, failovers):
    gateway = chaotic(local, rate=1, kinds=["failovers"], **settings)
    gateway.get("/health")
    peer = gateway.logon()
    peer.order()
    assert (len(gateway.get("/chaos")), peer.receive_raw() is None) == (failovers, failovers)


def test_no_order_is_outside_the_book_when_a_halt_or_a_restart_might_come(local):
    gateway = chaotic(local, rate=1, kinds=["fills"])
    peer = gateway.logon()
    for _ in range(12):
        peer.order()
        assert len(gateway.get("/books/ZVZZT")["bids"]) == len(gateway.get("/orders", open=True))
    assert ["fill", "ack", "fill"] in [[s["do"] for s in each["steps"]] for each in gateway.get("/chaos")]


def test_an_order_that_may_not_trade_at_its_own_limit_is_not_left_outside_the_book(local):
    gateway = chaotic(local, rate=1, kinds=["fills"], rulebook="byx", session_defaults={"dialect": "bats"})
    peer = gateway.logon(target="BYXX")
    for _ in range(12):
        peer.order("55=ZBZZT|44=10.01|9416=T")
    gateway.call("DELETE", "/chaos")
    assert len(gateway.get("/books/ZBZZT")["bids"]) == len(gateway.get("/orders", open=True)) == 12


@pytest.mark.parametrize("changes", [[True], [False, True]])
@pytest.mark.parametrize("restarts", [False, True])
def test_the_end_of_its_halt_leaves_the_operators(local, tmp_path, changes, restarts):
    gateway = chaotic(local, rate=1, kinds=["halts"], data=tmp_path)
    gateway.logon().order()
    for halted in changes:
        gateway.call("PATCH", "/status/ZVZZT", {"halted": halted})
    if restarts:
        gateway.stop()
        gateway = local(SECURITIES, data=tmp_path)
    gateway.advance(6)
    assert gateway.get("/securities/ZVZZT")["halted"]
