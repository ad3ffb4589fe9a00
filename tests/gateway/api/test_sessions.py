"""A session's view, and its kill switch."""

from tests.support import SECURITIES

CONFIG = f"""{SECURITIES}
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "FIRM"
sender_sub_id = "DESK/1"
dialect = "standard"
max_gross_notional = 5000
"""


def test_a_kill_cancels_every_order_before_it_answers_and_lasts_until_it_is_lifted(gateway):
    peer = gateway.logon()
    peer.socket.sendall(b"".join(peer.encode("D", peer.order_body()) for _ in range(100)))
    peer.drain()
    view = gateway.call("POST", "/sessions/BROKER1/kill")
    assert (view["state"], view["open_orders"], view["locked_out"]) == ("logged_on", 0, True)
    assert [report[150] for report in peer.drain()] == ["4"] * 100
    peer.order()
    peer.expect("150=8", "f: ")
    assert not gateway.call("DELETE", "/sessions/BROKER1/kill")["locked_out"]
    peer.order()
    peer.expect("150=0")


def test_a_session_with_a_sub_id_is_named_by_both_and_shows_its_dialect_and_notional(gateway):
    peer = gateway.connect("FIRM")
    peer.logon(header="50=DESK/1")
    peer.order(header="50=DESK/1")
    peer.expect("150=0")
    plain, desk = gateway.get("/sessions")["sessions"]
    assert (plain["dialect"], plain["gross_notional"]) == (None, None)
    assert (desk["session"], desk["dialect"], desk["gross_notional"]) == (
        "FIRM:DESK/1",
        "standard",
        "1000.00",
    )
    assert gateway.get("/orders/-", session="FIRM:DESK/1", cl_ord_id="o1")["status"] == "open"
    assert gateway.call("POST", "/sessions/FIRM:DESK/1/kill")["gross_notional"] == "0.00"


def test_sessions_are_found_by_a_finding(gateway):
    peer = gateway.logon()
    assert gateway.get("/sessions", finding="OrderCapacity")["sessions"] == []
    peer.order(without=[47])
    gateway.advance(2)
    assert [view["session"] for view in gateway.get("/sessions", finding="OrderCapacity")["sessions"]] == [
        "BROKER1"
    ]


def test_the_audits_findings_stand_beside_the_gateways_own(gateway):
    peer = gateway.logon()
    peer.order("11=twice|59=3", without=[47])
    peer.drain()
    peer.order("11=twice")
    peer.drain()
    view = gateway.get("/sessions/BROKER1")
    assert view["audit_complete"]
    [error] = [finding for finding in view["findings"] if finding["severity"] == "error"]
    assert (error["tag"], error["field"], error["count"]) == (11, "ClOrdID(11)", 1)
    assert gateway.findings()["no_capacity"]["severity"] == "note"


def test_a_session_shows_the_dialect_that_its_logon_chose(gateway):
    gateway.connect().logon(header="50=0001|57=TEST")
    assert gateway.get("/sessions/BROKER1")["dialect"] == "bats"


def test_the_numbers_of_an_absent_session_can_be_set(gateway):
    assert gateway.call("PUT", "/sessions/BROKER1/numbers", {"next_in": 7, "next_out": 9})["next_in"] == 7
    assert gateway.connect(next_out=7).logon()[34] == "9"


def test_books_may_be_longer_than_any_other_body(gateway):
    gateway.logon().order("11=a")
    orders = [{"ref": f"gone-{number}", "working": 0} for number in range(5000)]
    answer = gateway.call(
        "POST", "/sessions/BROKER1/reconcile", {"orders": [*orders, {"ref": "a", "working": 99}]}
    )
    assert [(each["ref"], each["client"], each["venue"]) for each in answer["differences"]] == [
        ("a", 99, 100)
    ]
