"""Fills and market data aimed at a client, on the virtual clock."""

import pytest

from tests.support import SECURITIES, SYMBOLS

CONFIG = f"""{SECURITIES}
[limits]
unread_output_mb = 1
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "COPY"
drop_copy_of = ["BROKER1"]
"""
SUBSCRIBE = "262=m|263=1|264=0|{types}|146=2|55=ZVZZT|{view}55=ZCZZT"


def of_type(messages, msg_type):
    return [message for message in messages if message[35] == msg_type]


def test_a_drop_copy_gets_its_rate_of_fills_that_add_up_and_its_source_hears_nothing(gateway, version):
    source, copy = gateway.logon("BROKER1", version), gateway.logon("COPY", version)
    gateway.call("PUT", "/streams/COPY", {"count": 320, "rate": 1000})
    gateway.advance(0.1)
    assert gateway.get("/streams/COPY")["sent"] == pytest.approx(100, abs=2)
    gateway.advance(0.3)
    fills, filled = of_type(copy.waiting(), "8"), {}
    for fill in fills:
        filled[fill[37]] = filled.get(fill[37], 0) + int(fill[32])
        assert (int(fill[14]), int(fill[151])) == (filled[fill[37]], int(fill[38]) - filled[fill[37]])
    assert len({fill[17] for fill in fills}) == len(fills) == 320
    assert {fill[55] for fill in fills} == set(SYMBOLS.values())
    assert (source.drain(), gateway.get("/orders", open=True)) == ([], [])


def test_an_answer_shows_how_far_the_client_has_read_and_settles_the_earlier_questions(gateway):
    copy = gateway.logon("COPY")
    gateway.call("PUT", "/streams/COPY", {"count": 100, "rate": 1000})
    gateway.advance(0.5)
    messages = copy.waiting()
    questions = of_type(messages, "1")
    assert messages[-1] is questions[-1]
    copy.send("0", f"112={questions[1][112]}")
    stream = gateway.get("/streams/COPY", after=1)
    read = len(of_type(messages[: messages.index(questions[1])], "8"))
    assert stream["answers"] == [{"time": 0.5, "waited_ms": 480, "read": read, "sent": 100}]
    assert (stream["sending"], len(stream["unanswered_ms"])) == (False, len(questions) - 2)


def test_a_trading_session_has_its_own_orders_filled_until_they_run_out(gateway):
    peer = gateway.logon()
    refused = gateway.http.put("/streams/BROKER1", json={"count": 10})
    assert (refused.status_code, "no open shares" in refused.text) == (409, True)
    peer.order("11=a|38=3")
    peer.order("11=b|38=1")
    peer.drain()
    gateway.call("PUT", "/streams/BROKER1", {"count": 10})
    gateway.advance(0.1)
    assert [(fill[11], fill[151]) for fill in of_type(peer.waiting(), "8")] == [
        *[("a", "2"), ("b", "0"), ("a", "1"), ("a", "0")]
    ]
    assert "no open shares" in gateway.get("/streams/BROKER1")["error"]


@pytest.mark.parametrize("view", ["", "207=NBBO|", "207=SIP|"])
def test_a_subscriber_gets_updates_in_each_of_its_securities(gateway, view):
    peer = gateway.logon()
    assert (
        "no subscription"
        in gateway.http.put("/streams/BROKER1", json={"count": 1, "kind": "market_data"}).text
    )
    gateway.quote("ZVZZT", "10.00", "10.05")
    peer.send("V", SUBSCRIBE.format(types="267=3|269=0|269=1|269=2", view=view))
    peer.drain()
    gateway.call("PUT", "/streams/BROKER1", {"count": 60, "kind": "market_data"})
    gateway.advance(0.1)
    updates = [message for message in peer.waiting() if message[35] in "WX"]
    assert 60 <= len(updates) <= 61  # Taking the last house order away is one more.
    assert {update[55] for update in updates} == {"ZVZZT", "ZCZZT"}
    assert gateway.get("/orders", open=True) == []


def test_a_halted_security_is_passed_over_and_named_if_no_other_is_left(gateway):
    gateway.logon().send("V", SUBSCRIBE.format(types="267=1|269=0", view=""))
    body = {"count": 20, "kind": "market_data"}
    gateway.call("PATCH", "/status/ZVZZT", {"halted": True})
    gateway.call("PUT", "/streams/BROKER1", body)
    gateway.advance(0.1)
    assert {order["symbol"] for order in gateway.get("/orders")} == {"ZCZZT"}
    gateway.call("PATCH", "/status/ZCZZT", {"halted": True})
    refusal = gateway.http.put("/streams/BROKER1", json=body)
    assert refusal.status_code == 409 and "halted" in refusal.text


def test_a_client_that_reads_nothing_is_waited_for_and_not_dropped(gateway):
    copy = gateway.logon("COPY")
    copy.socket.link.is_blocked = True
    gateway.call("PUT", "/streams/COPY", {"count": 100_000})
    gateway.advance(0.2)
    stream = gateway.get("/streams/COPY")
    assert (stream["held"], stream["connected"], stream["sending"]) == (True, True, True)
    assert 1 << 17 < gateway.get("/sessions/COPY")["backlog"] < 1 << 18
    assert gateway.http.put("/streams/COPY", json={"count": 1}).status_code == 409
    assert gateway.call("DELETE", "/streams/COPY")["sending"] is False


@pytest.mark.parametrize("keep_sessions", [False, True])
def test_a_reset_ends_it(gateway, keep_sessions):
    gateway.logon("COPY")
    gateway.call("PUT", "/streams/COPY", {"count": 1000, "rate": 1000})
    gateway.call("POST", "/reset", {"keep_sessions": keep_sessions})
    gateway.advance(0.1)
    assert "was reset" in gateway.get("/streams/COPY")["error"]
    assert gateway.get("/orders") == []
