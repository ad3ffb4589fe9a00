"""Who may log on, and what the others are told."""

import pytest

from tests.support import SECURITIES, frame, stamp

CONFIG = (
    SECURITIES
    + """
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "LOCKED"
password = "open sesame"
[[sessions]]
sender = "STRICT"
strict = true
[[sessions]]
sender = "FRESH"
reset_on_logon = true
[[sessions]]
sender = "TERSE"
max_text = 24
[[sessions]]
sender = "FIRM"
sender_sub_id = "QUOTE"
[[sessions]]
sender = "FIRM"
sender_sub_id = "TRADE"
"""
)
LOGON = "98=0|108=30"


def test_a_logon_is_answered_with_the_sub_ids_swapped(gateway, version):
    peer = gateway.connect(version=version)
    peer.send("A", LOGON, "50=DESK|57=TEST")
    peer.expect(f"8={version}|35=A|34=1|49=EDGA|56=BROKER1|50=TEST|57=DESK|98=0|108=30", absent=[141])
    assert gateway.findings() == {}
    session = gateway.get("/sessions/BROKER1")
    assert (session["state"], session["next_in"], session["next_out"]) == ("logged_on", 2, 2)


@pytest.mark.parametrize(
    ("msg_type", "header", "why"),
    [
        ("A", "49=NOBODY", "expected one of BROKER1, LOCKED"),
        ("A", "49=FIRM", "SenderSubID(50) is missing, expected one of QUOTE, TRADE"),
        ("A", "49=FIRM|50=RISK", "SenderSubID(50) is 'RISK'"),
        ("A", "49=FIRM:QUOTE", "SenderCompID(49) is 'FIRM:QUOTE'"),
        ("A", "49=(house)", "no spaces or parentheses"),
        ("A", "56=NYSE", "TargetCompID(56) is 'NYSE', expected EDGA"),
        ("A", "52=20010101-00:00:00", "within 120 s"),
        ("A", "52=yesterday", "SendingTime(52) is 'yesterday'"),
        ("0", "", "expected A (Logon)"),
    ],
)
def test_a_stranger_gets_a_closed_socket(gateway, version, msg_type, header, why):
    peer = gateway.connect(version=version)
    peer.send(msg_type, LOGON, header)
    peer.expect_closed()
    assert why in gateway.refusal()
    assert why in [line for line in gateway.log() if line["event"] == "logon refused"][-1]["why"]


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (b"GET / HTTP/1.1\r\n", "does not begin with 8=FIX"),
        (b"x", "does not begin with 8=FIX"),
        (b"8=FIX.4.2\x019=70000\x01", "limit of 65536"),
        (b"8=FIX.4.2\x019=3\x0135=A\x0110=000\x01", "BodyLength(9)"),
        (frame("35=A|49=BROKER1|56=EDGA|34=1|", "FIX.4.1"), "expected FIX.4.2 or FIX.4.4 or FIXT.1.1"),
        (frame("35=A|49=BROKER1|56=EDGA|34=1|", "FIX.5.0SP2"), "expected FIXT.1.1 with DefaultApplVerID"),
        (frame("35=A|49=BROKER1|56=EDGA|34=1|", "FIXT.1.1"), "DefaultApplVerID(1137) is missing"),
    ],
)
def test_input_that_is_no_logon_closes_the_socket(gateway, data, why):
    peer = gateway.connect()
    peer.socket.sendall(data)
    peer.expect_closed()
    assert why in gateway.refusal()


def test_a_second_connection_is_closed_and_the_first_stays(gateway, version):
    first, second = gateway.logon(version=version), gateway.connect(version=version)
    second.send("A", LOGON + "|141=Y")
    second.expect_closed()
    assert "already logged on" in gateway.refusal()
    assert first.drain() == []


@pytest.mark.parametrize(
    ("sender", "body", "header", "why"),
    [
        ("LOCKED", LOGON, "", "Password(554) is required"),
        ("LOCKED", LOGON + "|554=guess", "", "Password(554) is wrong"),
        ("BROKER1", "98=0|108=-1", "", "HeartBtInt(108)"),
        ("BROKER1", "98=0", "", "HeartBtInt(108) is required"),
        ("BROKER1", "98=1|108=30", "", "EncryptMethod(98) is 1, expected 0"),
        ("BROKER1", LOGON + "|141=Y", "34=2", "expected 1"),
        ("BROKER1", LOGON, "34=0", "expecting 1 but received 0"),
        ("STRICT", LOGON, "57=TEST", "SenderSubID(50) is missing"),
        ("STRICT", LOGON, "50=A|57=PROD", "expects TEST"),
    ],
)
def test_a_known_client_gets_a_logout_with_the_reason(gateway, version, sender, body, header, why):
    peer = gateway.connect(sender, version)
    peer.send("A", body, header)
    peer.expect(f"35=5|8={version}", why)
    peer.expect_closed()
    assert why in gateway.refusal()


def test_a_password_is_never_shown(gateway, version):
    gateway.connect("LOCKED", version).send("A", LOGON + "|554=open sesamE|95=6|96=sesame")
    peer = gateway.logon("LOCKED", version, "553=me|554=open sesame|141=Y")
    peer.send("BE", "554=open sesame")
    peer.drain()
    shown = [gateway.http.get(path).text for path in ("/messages", "/sessions")]
    assert "554=***" in shown[0]
    assert "sesam" not in "".join([*shown, str(gateway.log())])


def test_numbers_outlast_a_connection(gateway, version):
    gateway.logon(version=version).logout()
    stale = gateway.connect(version=version)
    stale.send("A", LOGON)
    stale.expect("35=5|34=3", "expecting 3 but received 1")
    assert gateway.connect(version=version, next_out=3).logon()[34] == "4"


@pytest.mark.parametrize(("sender", "extra"), [("BROKER1", "141=Y"), ("FRESH", "")])
def test_numbers_restart_on_request_or_by_config(gateway, version, sender, extra):
    gateway.logon(sender, version).logout()
    reply = gateway.connect(sender, version).logon(extra)
    assert (reply[34], reply.get(141)) == ("1", "Y" if extra else None)


def test_numbers_restart_in_mid_session(gateway, version):
    peer = gateway.logon(version=version)
    peer.order()
    peer.expect("35=8|34=2")
    peer.next_out = 1
    peer.send("A", LOGON + "|141=Y")
    peer.expect("35=A|34=1|141=Y")
    peer.drain()
    peer.send("2", "7=1|16=0")
    peer.expect("35=4|34=1|36=3")


def test_a_logon_that_is_too_high_is_answered_first(gateway, version):
    peer = gateway.connect(version=version, next_out=5)
    peer.logon()
    peer.expect("35=2|7=1|16=0")
    peer.send("4", "123=Y|36=5", f"34=1|43=Y|122={stamp()}")
    assert peer.drain() == []


def test_the_version_changes_only_with_the_numbers(gateway):
    gateway.logon().logout()
    peer = gateway.connect(version="FIX.4.4", next_out=3)
    peer.send("A", LOGON)
    peer.expect("35=5", "expected FIX.4.2")
    assert gateway.connect(version="FIX.4.4").logon("141=Y")[8] == "FIX.4.4"


@pytest.mark.parametrize(("asked", "given"), [(0, 5), (2, 5), (30, 30), (301, 300)])
def test_a_strict_session_has_its_heartbeat_clamped(gateway, asked, given):
    assert gateway.connect("STRICT").logon(f"108={asked}", "50=A|57=TEST")[108] == str(given)


def test_lax_habits_are_findings(gateway):
    gateway.logon(extra="108=0|9999=x")
    assert gateway.findings().keys() == {
        "no_sender_sub_id",
        "target_sub_id",
        "heartbeat_interval",
        "unknown_tag",
    }


def test_a_refused_strict_logon_names_both_habits(gateway):
    peer = gateway.connect("STRICT")
    peer.send("A", LOGON)
    text = peer.expect("35=5")[58]
    assert "SenderSubID(50)" in text and "TargetSubID(57)" in text
    assert gateway.findings("STRICT").keys() == {"no_sender_sub_id", "target_sub_id"}


@pytest.mark.parametrize(("msg_type", "body"), [("0", ""), ("2", "7=1|16=0"), ("5", ""), ("D", "{order}")])
@pytest.mark.parametrize(("sub_ids", "tag"), [({}, 50), ({50: "B", 57: "TEST"}, 50), ({50: "A"}, 57)])
def test_a_strict_session_wants_its_sub_ids_on_every_message(gateway, msg_type, body, sub_ids, tag):
    peer = gateway.connect("STRICT")
    peer.logon(header="50=A|57=TEST")
    right, peer.sub_ids = peer.sub_ids, sub_ids
    peer.send(msg_type, body.format(order=peer.order_body()))
    peer.expect(f"35=3|45=2|371={tag}|373=9", "as on the Logon")
    peer.sub_ids = right
    assert peer.drain() == []


def test_other_sessions_get_a_finding_for_a_change_of_sub_id(gateway):
    peer = gateway.logon()
    peer.order(header="50=TRADER7")
    peer.expect("35=8|150=0")
    assert "'TRADER7', expected none" in gateway.findings()["sub_id_mismatch"]["text"]


def test_sessions_that_share_a_comp_id_are_apart(gateway, version):
    quote, trade = gateway.connect("FIRM", version), gateway.connect("FIRM", version)
    quote.logon(header="50=QUOTE")
    assert trade.logon(header="50=TRADE").items() >= {34: "1", 56: "FIRM", 57: "TRADE"}.items()
    trade.order()
    trade.expect("35=8|34=2|56=FIRM|57=TRADE")
    assert quote.drain() == []
    assert [gateway.get(f"/sessions/FIRM:{name}")["open_orders"] for name in ("QUOTE", "TRADE")] == [0, 1]


def test_a_duplicate_with_another_sub_id_is_told_of_the_key(gateway):
    gateway.connect().logon(header="50=QUOTE")
    for sub_id, is_told in (("QUOTE", False), ("TRADE", True)):
        second = gateway.connect()
        second.send("A", LOGON, f"50={sub_id}")
        second.expect_closed()
        assert ("sender_sub_id" in gateway.refusal()) == is_told


def test_a_sessions_version_and_address_outlast_a_restart(serve, tmp_path):
    gateway = serve(CONFIG, "--data", tmp_path / "data")
    peer = gateway.connect("FIRM", "FIXT.1.1")
    peer.logon(header="50=TRADE|57=TEST")
    peer.order()
    order_id = peer.expect("150=0")[37]
    gateway.stop(kill=True)
    gateway = serve(CONFIG, "--data", tmp_path / "data")
    gateway.call("POST", f"/orders/{order_id}/fill")
    peer = gateway.connect("FIRM", "FIXT.1.1", next_out=3)
    peer.logon("789=3", "50=TRADE|57=TEST")
    peer.expect("8=FIXT.1.1|35=8|34=3|43=Y|56=FIRM|57=TRADE|50=TEST|150=F")


def test_fixt_carries_only_fix_50_sp2(gateway):
    peer = gateway.connect(version="FIXT.1.1")
    peer.send("A", LOGON + "|1137=7")
    peer.expect("35=5", "DefaultApplVerID(1137) is '7', expected 9")
    peer = gateway.connect(version="FIXT.1.1")
    assert peer.logon("141=Y|384=1|372=D|385=S|1130=9")[1137] == "9"
    peer.order(header="1128=9")
    peer.expect("35=8|150=0")
    peer.order(header="1128=6")
    peer.expect("35=3|371=1128|373=18")
    peer.order(without=[54, 55])
    peer.expect("35=3|371=54|373=1")


def test_max_text_holds_for_rejects_and_logouts(gateway):
    peer = gateway.logon("TERSE")
    peer.order("40=w")
    peer.send("d", "55=X")
    peer.send("0", header="34=1")
    texts = [peer.expect(f"35={kind}")[58] for kind in "3j5"]
    assert [(text[:9], len(text) <= 24) for text in texts] == [
        ("OrdType(4", True),
        ("A: MsgTyp", True),
        ("MsgSeqNum", True),
    ]
