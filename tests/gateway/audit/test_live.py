"""The audit of live sessions, as the control API shows it."""

import pytest

from tickgate.gateway.audit import live

VENUES_OWN = "50=0001|57=TEST"


@pytest.fixture
def peer(gateway):
    return logged_on(gateway)


def logged_on(gateway, next_out=1, extra=""):
    peer = gateway.connect(next_out=next_out)
    peer.logon(extra, VENUES_OWN)
    return peer


def findings(gateway):
    listed = gateway.get("/sessions/BROKER1")["findings"]
    return sorted((each["kind"], each["severity"], each["field"] or "", each["count"]) for each in listed)


def cancel(peer, name, of, side=1):
    peer.send("F", f"11={name}|41={of}|55=ZVZZT|54={side}|38=100|60={peer.stamp()}")


def test_a_sound_client_has_no_finding(gateway, peer):
    peer.order("11=a|47=A")
    cancel(peer, "b", "a")
    peer.drain()
    peer.logout()
    logged_on(gateway, extra="141=Y").order("11=a|47=A")
    assert findings(gateway) == []


def test_each_finding_has_its_severity_field_and_count(gateway, peer):
    peer.order("55=ZCZZT|44=10.01", without=[47])
    peer.order("11=a|47=A")
    cancel(peer, "b", "a", side=2)
    findings(gateway)
    peer.order("11=a|55=ZCZZT|44=10.02|47=A")
    peer.order("11=c|47=A")
    peer.send("G", peer.order_body("11=d|41=c|59=1|47=A"))
    assert findings(gateway) == [
        ("duplicate_cl_ord_id", "error", "ClOrdID(11)", 1),
        ("no_capacity", "note", "Rule80A(47)", 1),
        ("off_increment", "error", "Price(44)", 2),
        ("request_mismatch", "error", "Side(54)", 1),
        ("request_mismatch", "note", "TimeInForce(59)", 1),
    ]


def test_each_occurrence_keeps_its_own_text_time_and_message(gateway, peer):
    for name, side in (("a", 2), ("b", 5)):
        peer.order(f"11={name}|47=A")
        cancel(peer, f"x{name}", name, side)
        gateway.advance(2)
    (finding,) = gateway.core.audit.findings(gateway.core.sessions.get("BROKER1"))
    first, second = finding.occurrences
    assert [(each.number, each.cl_ord_id, each.text[:15]) for each in (first, second)] == [
        (3, "xa", "Side(54) is '2'"),
        (5, "xb", "Side(54) is '5'"),
    ]
    assert second.time - first.time == 2 * 10**9
    assert b"\x0111=xb\x01" in gateway.core.store.journal.read(second.place - 1, second.place)[0].raw


def test_a_later_change_of_group_condemns_no_earlier_order(gateway, peer):
    peer.order("44=10.01|47=A")
    gateway.call("PUT", "/securities/ZVZZT", {"group": "G3"})
    assert findings(gateway) == []


def test_a_reset_that_keeps_sessions_starts_the_audit_afresh(gateway, peer):
    peer.order("11=a|55=ZCZZT|44=10.01|47=A")
    assert findings(gateway)
    gateway.call("POST", "/reset", {"keep_sessions": True})
    peer.order("11=a|47=A")
    assert findings(gateway) == []


def test_too_low_a_logon_is_an_error_unless_the_operator_set_the_numbers(gateway, peer):
    peer.drain()
    peer.logout()
    gateway.call("POST", "/faults", {"type": "sequence", "session": "BROKER1", "next_in": 2})
    logged_on(gateway, next_out=2).logout()
    assert findings(gateway) == []
    gateway.connect().send("A", "98=0|108=30", VENUES_OWN)
    assert findings(gateway) == [("number_too_low", "error", "MsgSeqNum(34)", 1)]


def test_silence_is_an_error_unless_a_fault_may_have_caused_it(gateway, peer):
    gateway.advance(80)
    assert ("silent", "error", "", 1) in findings(gateway)
    gateway.call("POST", "/reset")
    logged_on(gateway)
    gateway.call("POST", "/faults", {"type": "silence", "session": "BROKER1"})
    gateway.advance(80)
    assert not any(severity == "error" for _, severity, _, _ in findings(gateway))


def test_a_client_that_a_fault_cuts_off_after_a_reject_is_not_blamed(gateway, peer):
    peer.send("B", "148=News")
    gateway.call("POST", "/faults", {"type": "disconnect", "session": "BROKER1"})
    logged_on(gateway, peer.next_out)
    assert [kind for kind, *_ in findings(gateway)] == ["venue_reject"]


def test_findings_and_books_survive_a_restart_and_none_counts_twice(local, tmp_path):
    gateway = local(data=tmp_path)
    peer = logged_on(gateway)
    peer.order("11=a", without=[47])
    gateway.call("POST", "/orders/-/fill", {"quantity": 40}, session="BROKER1", cl_ord_id="a")
    peer.socket.sendall(peer.encode("0")[:-4] + b"999\x01")
    peer.order("11=b", header="34=3", without=[47])  # It is not audited before the restart.
    gateway.advance(0.1)
    gateway.stop()
    for _ in range(2):
        gateway = local(data=tmp_path)
        assert findings(gateway) == [("garbled", "error", "", 1), ("no_capacity", "note", "Rule80A(47)", 2)]
        assert gateway.call("POST", "/sessions/BROKER1/reconcile", {"positions": {"ZVZZT": 40}})["agrees"]
        gateway.advance(0.1)
        gateway.stop()


def test_it_leaves_a_load_alone_until_it_is_asked(gateway, peer, monkeypatch):
    monkeypatch.setattr(live, "_LIGHT_TRAFFIC", 5)
    for _ in range(5):
        peer.order(without=[47])
    gateway.advance(5)
    assert gateway.core.audit.findings(gateway.core.sessions.get("BROKER1")) == []
    assert findings(gateway) == [("no_capacity", "note", "Rule80A(47)", 5)]


def test_what_left_the_journal_unread_is_stated_and_spoils_only_its_own_sessions(gateway, peer):
    peer.order("47=A")
    journal = gateway.core.store.journal
    journal.start = journal.end
    gateway.advance(1)
    gateway.logon("LATER")
    assert findings(gateway) == [("not_audited", "note", "", 1)]
    refused = gateway.http.post("/sessions/BROKER1/reconcile", json={"positions": {}})
    assert (refused.status_code, "left the journal" in refused.text) == (409, True)
    assert gateway.call("POST", "/sessions/LATER/reconcile", {"orders": []})["agrees"]


@pytest.mark.parametrize("by", ["3", "j"])
def test_a_copy_of_a_refused_order_is_not_working(gateway, peer, by):
    gateway.call("POST", "/scenarios", {"steps": [{"do": "reject", "by": by}]})
    order = peer.order_body("11=a|47=A")
    peer.send("D", order)
    peer.send("D", order, f"34=2|43=Y|122={peer.stamp()}")
    assert [each[35] for each in peer.drain()] == [by]
    assert gateway.call("POST", "/sessions/BROKER1/reconcile", {"orders": []})["differences"] == []
