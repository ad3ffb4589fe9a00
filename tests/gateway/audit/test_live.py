"""The audit of live sessions, as the control API shows it."""

import httpx
import pytest

from tickgate.harness import Gateway
from tickgate.harness.audit.log_audit import audit_log


@pytest.fixture
def control(gateway):
    with Gateway(gateway.url) as control:
        yield control


def findings(gateway, client):
    client.sync()
    listed = gateway.get(f"/sessions/{client.sender}")["findings"]
    return sorted((each["kind"], each["severity"], each["field"], each["count"]) for each in listed)


def test_a_sound_client_has_no_finding(gateway, control):
    client = control.connect()
    order = client.buy("ZCZZT", 100, "10.00")
    client.replace(order, price="10.05")
    client.cancel(order)
    client.logout()
    client.logon(reset=True)
    client.buy("ZCZZT", 100, "10.00", ClOrdID=order.ClOrdID)
    assert findings(gateway, client) == []


def test_the_audits_findings_join_the_gateways_and_none_is_doubled(gateway, control):
    client = control.connect()
    client.buy("ZCZZT", 100, "10.01", OrderCapacity=None)
    client.cancel(client.buy("ZCZZT", 100, "10.00", ClOrdID="a"), Side="Sell")
    client.sync()
    gateway.get("/sessions/BROKER1")
    client.buy("ZCZZT", 100, "10.02", ClOrdID="a")
    assert findings(gateway, client) == [
        ("duplicate_cl_ord_id", "error", "ClOrdID(11)", 1),
        ("no_capacity", "note", "Rule80A(47)", 1),
        ("off_increment", "error", "Price(44)", 2),
        ("request_mismatch", "error", "Side(54)", 1),
    ]


def test_a_field_that_only_this_venue_fixes_is_a_note(gateway, control):
    client = control.connect()
    client.replace(client.buy("ZCZZT", 100, "10.00"), TimeInForce="GTC")
    assert findings(gateway, client) == [("request_mismatch", "note", "TimeInForce(59)", 1)]


def test_a_later_change_of_group_condemns_no_earlier_order(gateway, control):
    client = control.connect()
    client.expect(client.buy("ZVZZT", 100, "10.01"), ExecType="New")
    gateway.call("PUT", "/securities/ZVZZT", {"group": "G3"})
    assert findings(gateway, client) == []


def test_a_reset_that_keeps_sessions_starts_the_audit_afresh(gateway, control):
    client = control.connect()
    client.buy("ZCZZT", 100, "10.01", ClOrdID="a")
    client.sync()
    control.reset(keep_sessions=True)
    client.buy("ZCZZT", 100, "10.00", ClOrdID="a")
    assert findings(gateway, client) == []


@pytest.mark.parametrize(
    "fault",
    [
        {"type": "drop", "match": {"35": "8"}},
        {"type": "drop", "direction": "in", "match": {"35": "D"}},
        {"type": "duplicate"},
        {"type": "bad_checksum", "match": {"35": "8"}},
        {"type": "resend_request"},
        {"type": "fill_before_cancel"},
    ],
    ids=lambda fault: "-".join(value for value in fault.values() if isinstance(value, str)),
)
def test_a_sound_client_under_a_fault_has_no_error_live_or_in_the_wire_log(gateway, control, fault, tmp_path):
    client = control.connect()
    client.buy("ZCZZT", 100, "9.00")
    client.sync()
    gateway.call("POST", "/faults", {"session": client.sender, "times": 1} | fault)
    order = client.buy("ZCZZT", 100, "10.00")
    client.replace(order, price="10.05")
    client.cancel(order)
    assert [each for each in findings(gateway, client) if each[1] == "error"] == []
    assert gateway.get("/faults")[0]["fired"] == 1
    client.logout()
    (tmp_path / "wire.log").write_bytes(httpx.get(f"{gateway.url}/wire?format=log", trust_env=False).content)
    record = audit_log(tmp_path / "wire.log")
    assert (record["errors"], record["unreadable_count"]) == (0, 0), record["findings"]
    assert [each["orders"] for each in record["sessions"]] == [2]
