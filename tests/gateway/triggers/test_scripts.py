"""What each step does, as a client sees it."""

import pytest

from tests.support import SECURITIES, stamp
from tickgate.config.scenario_presets import PRESETS

CONFIG = SECURITIES + '[session_defaults]\ndialect = "bats"\n'
DAY = """
rulebook = "bzx"
day = { start = "2016-11-01T12:00:00", speed = 0 }
securities = [{ symbol = "ZVZZT", auctions = true }]
"""


@pytest.fixture
def peer(gateway):
    return gateway.logon()


def scenario(gateway, *steps, name="s", **settings):
    steps = [{"do": step} if isinstance(step, str) else step for step in steps]
    return gateway.call("POST", "/scenarios", {"name": name, "steps": steps, **settings})


def fill(quantity=None, price=None):
    return {"do": "fill", "quantity": quantity, "price": price}


def seen(peer, *tags):
    """Each message so far, as these tags' values with a space between."""
    return [" ".join(message.get(tag, "-") for tag in tags) for message in peer.drain()]


def release(gateway):
    return gateway.call("POST", "/scenarios/s/release")


# For an order `a` of 100 shares, and then a cancel or replace `b`: 35, 11, 150, 14 and 151.
RACES = {
    "fill-before-ack": ["8 a 2 100 0", "8 a 0 100 0"],
    "fill-during-cancel": ["8 b 6 0 100", "8 a 1 40 60", "8 b 4 40 0"],
    "too-late-to-cancel": ["8 b 6 0 100", "8 a 2 100 0", "9 b - - -"],
    "fill-during-replace": ["8 b E 0 100", "8 a 1 40 60", "8 b 5 40 260"],
    "reject-after-pending-new": ["8 a A 0 100", "8 a 8 0 0"],
    "reject-after-pending-cancel": ["8 b 6 0 100", "9 b - - -"],
    "reject-after-pending-replace": ["8 b E 0 100", "9 b - - -"],
    "break-after-fill": ["8 a 0 0 100", "8 a 2 100 0", "UCC a - - -"],
    "no-answer": [],
}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_plays_its_race(gateway, peer, preset):
    on = gateway.call("POST", "/scenarios", {"preset": preset})["on"]
    peer.order("11=a")
    if on != "order":
        peer.expect("150=0")
        peer.send("F" if on == "cancel" else "G", "11=b|41=a|38=300")
    assert seen(peer, 35, 11, 150, 14, 151) == RACES[preset]
    assert gateway.get(f"/scenarios/{preset}")["skipped"] == 0
    assert {"name": preset, "on": on}.items() <= gateway.get("/scenario-presets")[
        [*PRESETS].index(preset)
    ].items()


def test_an_acknowledged_order_stays_out_of_the_book(gateway, peer):
    scenario(gateway, "ack", times=1)
    gateway.house("sell", 100, "9.00")
    peer.order("11=a")
    peer.send("G", "11=b|41=a|44=10.50")
    assert seen(peer, 150) == ["0", "5"]
    assert gateway.get("/books/ZVZZT")["bids"] == []
    gateway.call("POST", "/orders/-/fill", cl_ord_id="b")
    peer.expect("150=2|31=10.50")


def test_an_accepted_order_trades_in_the_book(gateway, peer):
    scenario(gateway, "pending", "wait", "accept", "break")
    peer.order()
    assert seen(peer, 150) == ["A"]
    gateway.house("sell", 100, "9.00")
    release(gateway)
    assert seen(peer, 35, 150, 31) == ["8 0 -", "8 2 9.00", "UCC - 9.00"]


def test_percentages_that_add_up_leave_nothing_open(gateway, peer):
    scenario(gateway, fill("33.3%", "9.90"), fill("33.3%"), fill("33.4%"))
    peer.order("38=101")
    assert seen(peer, 32, 151) == ["- 101", "33 68", "34 34", "34 0"]


def test_a_fill_is_cut_to_the_open_shares(gateway, peer):
    scenario(gateway, fill(500), fill(1))
    peer.order()
    assert seen(peer, 32) == ["-", "100"]
    assert gateway.get("/scenarios/s")["last_skipped"] == "step 2 (fill): the order is not open"


def test_a_market_order_fills_at_the_other_side(gateway, peer):
    scenario(gateway, "fill")
    gateway.quote("ZVZZT", "9.95", "10.05")
    for side in "12":
        peer.order(f"54={side}|40=1", without=[44])
    assert seen(peer, 31) == ["-", "10.05", "-", "9.95"]


@pytest.mark.parametrize(
    ("order", "price", "skipped"),
    [
        ("55=ZVZZT", "10.01", "$10.01 is worse than the order's limit"),
        ("55=ZVZZT|54=2", "9.99", "$9.99 is worse than the order's limit"),
        ("55=ZBZZT", "9.99", "neither a multiple of $0.05 nor the midpoint, as it must be in Test Group Two"),
        ("55=ZBZZT", "9.975", None),
        ("55=ZAZZT", "9.99", None),
    ],
)
def test_a_fills_price_obeys_the_limit_and_the_pilot(gateway, peer, order, price, skipped):
    gateway.quote("ZBZZT", "9.90", "10.05")
    scenario(gateway, fill(price=price))
    peer.order(order)
    assert seen(peer, 31) == (["-"] if skipped else ["-", price])
    assert (skipped or "") in gateway.get("/scenarios/s").get("last_skipped", "")


def test_an_order_whose_early_fill_is_skipped_is_acknowledged_at_once(gateway, peer):
    scenario(gateway, fill(price="11.00"), "wait", "ack")
    peer.order()
    assert seen(peer, 150) == ["0"]
    assert (release(gateway)["skipped"], peer.drain()) == (2, [])


def test_a_correction_obeys_them_too(gateway, peer):
    scenario(gateway, "fill", {"do": "correct", "price": "9.99"}, {"do": "correct", "price": "9.95"})
    peer.order("55=ZCZZT")
    assert seen(peer, 35, 9620) == ["8 -", "8 -", "UCC 9.95"]


def test_nothing_fills_in_a_halt(gateway, peer):
    scenario(gateway, "ack", "wait", "fill")
    peer.order()
    peer.expect("150=0")
    gateway.call("PATCH", "/status/ZVZZT", {"halted": True})
    assert release(gateway)["last_skipped"] == "step 3 (fill): the security is halted"


@pytest.mark.parametrize(
    ("step", "last"),
    [
        ({"do": "reject", "text": "No credit", "reason": 3}, "8 3 A: No credit"),
        ({"do": "cancel", "text": "By the desk"}, "4 - A: By the desk"),
        ("expire", "4 - X: Order expired"),
    ],
)
def test_an_order_is_closed_with_its_text(gateway, peer, step, last):
    scenario(gateway, step)
    peer.order()
    assert seen(peer, 150, 103, 58)[-1] == last


def test_a_wait_holds_back_nothing_else_and_the_client_may_cancel_meanwhile(gateway, peer):
    scenario(gateway, "ack", "wait", "fill", match={"Account": "SLOW"})
    assert release(gateway)["fired"] == 0
    for name in ("11=a|1=SLOW", "11=b|1=SLOW", "11=other"):
        peer.order(name)
    peer.send("F", "11=c|41=a")
    assert seen(peer, 11, 150) == ["a 0", "b 0", "other 0", "c 4"]
    assert gateway.get("/scenarios/s")["waiting"] == 2
    after = release(gateway)
    assert (after["fired"], after["playing"], after["skipped"]) == (2, 0, 1)
    assert seen(peer, 11, 150) == ["b 2"]


@pytest.mark.parametrize("steps", [("wait", "ack"), ("pending", "wait", "ack")])
def test_an_unanswered_order_is_neither_unknown_nor_its_cl_ord_id_free(gateway, peer, steps):
    scenario(gateway, *steps, times=1)
    peer.order("11=a")
    peer.drain()
    peer.send("F", "11=b|41=a")
    peer.order("11=a")
    assert seen(peer, 35, 39, 103) == ["9 A -", "8 8 6"]
    release(gateway)
    peer.send("F", "11=c|41=a")
    assert seen(peer, 150) == ["0", "4"]


def test_each_delay_counts_from_the_step_before(gateway, peer):
    scenario(gateway, "pending", {"do": "ack", "after_ms": 30}, {"do": "fill", "after_ms": 30})
    peer.order()
    for seconds, exec_types in ((0.029, ["A"]), (0.002, ["0"]), (0.028, []), (0.002, ["2"])):
        gateway.advance(seconds)
        assert seen(peer, 150) == exec_types


def test_an_order_opened_after_its_client_has_gone_is_cancelled_on_disconnect(gateway, peer):
    scenario(gateway, "disconnect", "wait", fill(30))
    peer.order()
    peer.expect_closed()
    release(gateway)
    [order] = gateway.get("/orders")
    assert (order["filled"], order["status"]) == (30, "cancelled")


def test_removing_a_scenario_hands_what_it_held_to_the_exchange(gateway, peer):
    scenario(gateway, "pending", {"do": "reject", "after_ms": 3_000_000})
    peer.order()
    assert seen(peer, 150) == ["A"]
    gateway.call("DELETE", "/scenarios/s")
    assert seen(peer, 150) == ["0"]
    assert len(gateway.get("/books/ZVZZT")["bids"]) == 1


def test_a_reset_that_keeps_sessions_leaves_no_order_pending(gateway, peer):
    scenario(gateway, "pending", "wait", "fill")
    peer.order()
    peer.drain()
    gateway.call("POST", "/reset", {"keep_sessions": True})
    peer.order()
    assert seen(peer, 150) == ["0", "4", "0"]


HALF_PLAYED = """
[[scenarios]]
name = "s"
steps = [{do = "pending"}, {do = "fill", quantity = 40}, {do = "ack"}, {do = "wait"}, {do = "fill"}]
"""


def test_reports_survive_a_kill_and_unplayed_steps_do_not(local, tmp_path):
    gateway = local(CONFIG + HALF_PLAYED, data=tmp_path)
    peer = gateway.logon()
    peer.order("11=a")
    before = seen(peer, 34, 17, 150, 14, 151, 6)
    assert len(before) == 3
    gateway.stop()

    gateway = local(CONFIG + HALF_PLAYED, data=tmp_path)
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    peer.send("2", "7=2|16=4")
    assert seen(peer, 34, 17, 150, 14, 151, 6) == before
    assert release(gateway)["fired"] == 0
    gateway.house("sell", 100, "9.00")  # The order is still out of the book.
    peer.send("F", f"11=b|41=a|60={stamp()}")
    cancelled = peer.expect("150=4|14=40")
    assert cancelled[17] not in {report.split()[1] for report in before}


@pytest.mark.parametrize(
    ("on", "steps", "answers"),
    [
        ("order", ["pending", "wait", "reject"], ["a 0 0"]),
        ("order", ["pending"], ["a 0 0"]),
        ("order", [fill(40), "wait", "ack"], ["a 0 40"]),
        ("order", ["accept", "halt", "wait", "resume"], []),
        ("cancel", ["pending", {"do": "reject", "after_ms": 60_000}], ["b 4 0"]),
        ("replace", ["wait", "reject"], ["b 5 0"]),
    ],
)
def test_what_a_script_owed_is_done_once_after_a_restart(local, tmp_path, on, steps, answers):
    gateway = local(CONFIG, data=tmp_path)
    scenario(gateway, *steps, on=on)
    peer = gateway.logon()
    peer.order("11=a")
    if on != "order":
        peer.send("F" if on == "cancel" else "G", "11=b|41=a|38=300")
    peer.drain()
    unheard = gateway.get("/sessions/BROKER1")["next_out"]
    for _ in range(2):
        gateway.stop()
        gateway = local(CONFIG, data=tmp_path)
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    peer.send("2", f"7={unheard}|16=0")
    assert [each for each in seen(peer, 11, 150, 14) if each != "- - -"] == answers
    peer.order("11=next")
    peer.expect("150=0")


def test_a_preset_can_be_added_again(gateway):
    names = [gateway.call("POST", "/scenarios", {"preset": "no-answer"})["name"] for _ in range(3)]
    assert names == ["no-answer", "no-answer-1", "no-answer-2"]


def test_a_drop_copy_has_the_clients_exec_ids_when_a_fill_comes_first(local):
    sessions = '[[sessions]]\nsender = "BROKER1"\n[[sessions]]\nsender = "COPY"\n'
    gateway = local(SECURITIES + sessions + 'drop_copy_of = ["BROKER1"]\ndrop_copy = "all"\n')
    peer, copy = gateway.logon(), gateway.logon("COPY")
    gateway.call("POST", "/scenarios", {"preset": "fill-before-ack"})
    peer.order()
    assert len(reports := seen(peer, 150, 17)) == 2 and seen(copy, 150, 17) == reports


@pytest.mark.parametrize(("by", "name"), [("3", "-"), (3, "-"), ("j", "a")])
def test_a_reject_by_the_session_leaves_no_order(gateway, peer, by, name):
    scenario(gateway, {"do": "reject", "by": by, "text": "Not today"}, times=1)
    peer.order("11=a")
    assert seen(peer, 35, 45, 372, 379, 58) == [f"{by} 2 D {name} Not today"]
    peer.order("11=a")
    assert seen(peer, 150) == ["0"]


def test_a_restatement_cuts_the_quantity_or_moves_the_price(gateway, peer):
    cut, moved = {"do": "restate", "quantity": "60%"}, {"do": "restate", "price": "9.95"}
    scenario(gateway, fill(10), cut, moved, {"do": "restate", "quantity": 80}, "done_for_day")
    peer.order()
    assert seen(peer, 150, 38, 44, 151)[2:] == ["D 60 10.00 50", "D 60 9.95 50", "3 60 9.95 0"]
    assert gateway.get("/scenarios/s")["last_skipped"].startswith("step 4 (restate)")


def test_a_step_adds_fields_to_its_own_report(gateway, peer):
    fields = {"30": "XACM", "20001": 7, "Text": "Zoë", "DeliverToCompID": "DESK"}
    scenario(gateway, {"do": "cancel", "fields": fields})
    peer.order()
    peer.expect("150=0", absent=[30])
    peer.expect("150=4|30=XACM|20001=7|58=ZoÃ«")
    order_of_tags = [tag for tag, _ in peer.pairs]
    assert order_of_tags.count(58) == 1 and order_of_tags.index(128) < order_of_tags.index(37)


def test_any_earlier_fill_can_be_corrected_broken_or_repeated(gateway):
    peer = gateway.logon(version="FIX.4.4")
    correct = {"do": "correct", "fill": 1, "price": "9.90"}
    later = [{"do": "break", "fill": 2}, {"do": "repeat", "fill": 1}, {"do": "break", "fill": 2}]
    scenario(gateway, fill(10), fill(20), fill(30), correct, *later)
    peer.order()
    _, first, second, _, corrected, broken, again = peer.drain()
    assert (corrected[19], broken[19], again[17], again[97], again[14]) == (
        first[17],
        second[17],
        first[17],
        "Y",
        "10",
    )
    assert gateway.get("/scenarios/s")["skipped"] == 1


def test_a_script_halts_its_security_until_it_resumes_or_is_removed(gateway, peer):
    scenario(gateway, "accept", "halt", "wait", "resume", match={"ClOrdID": ["a", "b"]})
    for name, ending in (("a", ("POST", "/scenarios/s/release")), ("b", ("DELETE", "/scenarios/s"))):
        peer.order(f"11={name}")
        peer.order()
        gateway.call(*ending)
        peer.order()
        assert seen(peer, 150) == ["0", "8", "0"]


def test_a_replace_that_is_chained_to_a_refused_one_is_told_of_its_open_order(gateway, peer):
    scenario(gateway, "reject", on="replace")
    peer.order("11=a")
    peer.send("G", "11=b|41=a|38=200")
    peer.send("G", "11=c|41=b|38=300")
    assert seen(peer, 35, 39, 102) == ["8 0 -", "9 0 2", "9 0 2"]


def test_a_steps_field_stays_in_its_group(gateway, peer):
    scenario(gateway, {"do": "fill", "fields": {"30": "XACM", "ContraBroker": "NITE"}})
    peer.order()
    peer.expect("150=0")
    peer.expect("150=2")
    assert peer.pairs[-5:-1] == [(382, "1"), (375, "NITE"), (9730, "A"), (30, "XACM")]


def test_held_orders_are_not_counted_or_announced_again_after_a_restart_in_a_larger_market(local, tmp_path):
    config = CONFIG + "max_rate = 1\npending_states = true"
    gateway = local(config, data=tmp_path)
    scenario(gateway, "pending", "wait", "accept")
    peer = gateway.logon()
    for _ in range(2):
        peer.order()
        gateway.advance(1)
    gateway.stop()
    peer = local(config, data=tmp_path, venues=["byx", "edga"]).connect(next_out=peer.next_out)
    peer.logon()
    peer.send("2", "7=4|16=0")
    assert seen(peer, 11, 150) == ["o1 0", "o2 0", "- -"]


def test_a_scripts_disconnect_spares_an_auction_order(local):
    gateway = local(DAY)
    scenario(gateway, "accept", "disconnect")
    gateway.logon(target="BATS").order("59=7")
    assert [order["status"] for order in gateway.get("/orders")] == ["open"]


def test_the_end_of_a_scripts_halt_does_not_end_a_circuit_breaker(local):
    gateway = local(DAY)
    scenario(gateway, "accept", "halt", "wait", "resume")
    gateway.logon(target="BATS").order()
    gateway.call("POST", "/circuit-breaker", {"level": 1})
    release(gateway)
    assert gateway.get("/securities/ZVZZT")["halted"]
    gateway.call("PUT", "/clock", {"time": "2016-11-01T12:15:00-04:00"})
    assert not gateway.get("/securities/ZVZZT")["halted"]


@pytest.mark.parametrize("waits", ["59=7", "40=4|99=10.00"])
def test_no_fault_fills_an_order_that_could_not_trade(local, waits):
    gateway = local(DAY)
    gateway.call("POST", "/faults", {"type": "fill_before_cancel", "session": "*"})
    peer = gateway.logon(target="BATS")
    peer.order(f"11=a|{waits}")
    peer.send("F", "11=b|41=a")
    assert seen(peer, 150) == ["0", "4"]
    assert gateway.get("/faults")[0]["fired"] == 0


def test_chaos_leaves_an_order_in_a_halt_to_the_exchange_and_a_reset_forgets_what_it_played(local):
    gateway = local(DAY)
    gateway.call("PATCH", "/status/ZVZZT", {"halted": True})
    gateway.call("PUT", "/chaos", {"rate": 1, "kinds": ["fills"]})
    peer = gateway.logon(target="BATS")
    for _ in range(6):
        peer.order()
    gateway.advance(1)
    gateway.call("PATCH", "/status/ZVZZT", {"halted": False})
    assert [bid["ranked_price"] for bid in gateway.get("/books/ZVZZT")["bids"]] == ["10.00"] * 6
    gateway.call("POST", "/reset")
    assert gateway.get("/chaos") == []


def test_a_restart_cancels_only_the_held_orders_whose_client_had_gone(local, tmp_path):
    gateway = local(CONFIG, data=tmp_path)
    scenario(gateway, "wait", "accept")
    peer = gateway.logon()
    peer.order("11=gone")
    peer.close()
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    peer.order("11=here")
    gateway.stop()
    orders = local(CONFIG, data=tmp_path).get("/orders")
    assert {each["cl_ord_id"]: each["status"] for each in orders} == {"gone": "cancelled", "here": "open"}


@pytest.mark.parametrize("by", ["3", "j"])
def test_a_drop_copys_pending_new_ends_when_the_order_gets_a_reject(local, by):
    sessions = '[[sessions]]\nsender = "BROKER1"\n[[sessions]]\nsender = "COPY"\n'
    gateway = local(SECURITIES + sessions + 'drop_copy_of = ["BROKER1"]\ndrop_copy = "all"\n')
    peer, copy = gateway.logon(), gateway.logon("COPY")
    scenario(gateway, "pending", {"do": "reject", "by": by})
    peer.order("11=a")
    assert seen(peer, 35) == ["8", by]
    assert seen(copy, 11, 150, 39, 151) == ["a A A 100", "a 8 8 0"]
