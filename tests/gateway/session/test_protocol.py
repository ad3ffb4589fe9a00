"""The session protocol after Logon, in each FIX version."""

import socket

import pytest

from tests.support import frame, stamp


@pytest.fixture
def peer(gateway, version):
    return gateway.logon(version=version)


def again(number):
    return f"34={number}|43=Y|122={stamp(-1)}"


def test_a_test_request_is_echoed(peer):
    peer.send("1", "112=h\xe9llo")
    peer.expect("35=0|34=2|112=h\xe9llo")


def test_a_message_may_come_a_byte_at_a_time(peer):
    for byte in peer.encode("D", peer.order_body("354=3|355=a") + "|b"):
        peer.socket.sendall(bytes([byte]))
    peer.expect("35=8|150=0")


def test_a_padded_body_length_and_an_unasked_test_req_id_pass(peer):
    """jspurefix sends both."""
    plain = peer.encode("0", "112=Thu, 24 Dec 2026 15:16:11 GMT")
    padded = plain[:-7].replace(b"\x019=", b"\x019=00000", 1)
    peer.socket.sendall(padded + b"10=%03d\x01" % (sum(padded) % 256))
    peer.send("1", "112=next")
    peer.expect("35=0|112=next")


def test_a_client_that_has_stopped_sending_is_still_answered(server):
    peer = server.logon()
    peer.socket.sendall(b"".join(peer.encode("D", peer.order_body()) for _ in range(700)))
    peer.socket.shutdown(socket.SHUT_WR)
    assert [peer.receive()[11] for _ in range(700)] == [f"o{n}" for n in range(1, 701)]
    peer.expect_closed()


def test_a_gap_gets_one_request_and_early_messages_wait(peer):
    peer.order("11=third", "34=4")
    peer.order("11=second", "34=3")
    peer.expect("35=2|7=2|16=0")
    peer.order("11=first", again(2))
    peer.order("11=second", again(3))
    peer.next_out = 5
    assert [report[11] for report in peer.drain()] == ["first", "second", "third"]


def test_a_second_gap_gets_its_own_request(peer):
    for missing in (2, 4):
        peer.send("0", header=f"34={missing + 1}")
        peer.expect(f"35=2|7={missing}")
        peer.send("4", f"123=Y|36={missing + 1}", again(missing))


def test_too_low_ends_the_session_unless_it_is_a_duplicate(peer):
    peer.send("0", header=again(1))
    assert peer.drain() == []
    peer.send("0", header="34=1")
    peer.expect("35=5", "expecting 3 but received 1")
    peer.expect_closed()


@pytest.mark.parametrize("number", ["", "x", "-1", "99999999999"])
def test_a_message_with_no_usable_number_ends_the_session(peer, number):
    peer.send("0", header=f"34={number}")
    peer.expect("35=5", "MsgSeqNum(34)")
    peer.expect_closed()


@pytest.mark.parametrize("number", [1, 2])
def test_a_duplicate_needs_its_original_time(peer, number):
    peer.order(header=f"34={number}|43=Y")
    peer.expect(f"35=3|45={number}|371=122|373=1")
    peer.next_out = number + 1
    assert peer.drain() == []


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        (lambda: "49=OTHER", 9),
        (lambda: "56=OTHER", 9),
        (lambda: f"52={stamp(-150)}", 10),
        (lambda: f"52={stamp(150)}", 10),
        (lambda: f"43=Y|122={stamp(10)}", 10),
    ],
)
def test_a_false_envelope_gets_a_reject_and_a_logout(peer, header, reason):
    peer.order(header=header())
    peer.expect(f"35=3|45=2|372=D|373={reason}")
    peer.expect("35=5")
    peer.send("5")
    peer.expect_closed()


def test_a_wrong_begin_string_gets_a_logout_that_need_not_be_answered(peer):
    peer.version = "FIX.4.1"
    peer.send("0")
    peer.expect("35=5", "BeginString(8)")
    peer.expect_closed()


def test_logout_is_obeyed_whatever_its_number(peer):
    peer.next_out = 9
    peer.logout()


def test_a_reset_ignores_its_own_number_and_never_goes_back(peer):
    peer.send("4", "36=25", "34=0")
    peer.send("4", "36=24|123=N", "34=0")
    peer.expect("35=3|45=0|372=4|373=5", "expected 25")
    peer.next_out = 25
    assert peer.drain() == []


def test_a_gap_fill_keeps_to_the_sequence(peer):
    peer.send("4", "123=Y|36=20")
    peer.send("4", "123=Y|36=40", "34=30")
    peer.expect("35=2|7=20")


def test_a_resend_repeats_reports_and_fills_the_rest(peer):
    peer.drain()
    peer.order()
    original = peer.expect("35=8|34=3")
    peer.drain()
    peer.send("2", "7=1|16=0")
    peer.expect("35=4|34=1|43=Y|123=Y|36=3")
    copy = peer.expect(f"35=8|34=3|43=Y|122={original[52]}")
    assert {tag: copy[tag] for tag in original.keys() - {9, 10, 52}}.items() <= original.items()
    peer.expect("35=4|34=4|43=Y|123=Y|36=5")
    peer.send("2", "7=3|16=3")
    assert [message[34] for message in peer.drain()] == ["3"]


def test_requests_for_a_resend_may_cross(peer):
    peer.order()
    peer.expect("35=8")
    peer.send("2", "7=2|16=2", "34=5")
    peer.expect("35=8|34=2|43=Y")
    peer.expect("35=2|7=3")
    peer.send("4", "123=Y|36=5", again(3))
    peer.next_out = 6
    assert peer.drain() == []


@pytest.mark.parametrize("span", ["7=0|16=0", "7=3|16=2", "7=1|16=-1"])
def test_a_resend_of_no_range_is_rejected(peer, span):
    peer.send("2", span)
    peer.expect("35=3|372=2|373=5")


def test_reports_for_an_absent_client_wait_for_its_request(gateway, peer, version):
    peer.order()
    peer.expect("150=0")
    peer.logout()
    peer = gateway.connect(version=version, next_out=4)
    assert peer.logon()[34] == "5"
    peer.send("2", "7=4|16=4")
    peer.expect("35=8|34=4|43=Y|150=4|11=o1", "A: Cancelled on disconnect", absent=[41])


def test_garbled_messages_are_ignored(gateway, peer):
    good = peer.encode("1", "112=a", "34=2")
    peer.socket.sendall(good.replace(b"112=a", b"112=b") + frame("34=2|35=0|") + b"noise")
    assert peer.drain() == []
    assert gateway.findings()["garbled"]["count"] >= 3


@pytest.mark.parametrize(
    ("msg_type", "body", "tag", "reason"),
    [
        *[("0", f"{tag}=x", tag, 0) for tag in (999, 0, -1, 5000)],
        ("0", "55=X", 55, 2),
        ("1", "", 112, 1),
        ("D", "40=1|54=1|60=20161101-10:00:00", 11, 1),
        ("F", "11=a", 41, 1),
        ("D", "{order}|167=BOO|1=", 1, 4),
        ("D", "{order}|167=BOO", 167, 5),
        ("D", "{order}|59=Z", 59, 5),
        ("D", "{order}|18=M #", 18, 5),
        ("D", "{order}|110=+200.00", 110, 6),
        ("D", "{order}|99=1e2", 99, 6),
        ("D", "{order}|126=20040415", 126, 6),
        ("D", "{order}|114=maybe", 114, 6),
        ("D", "{order}|9622=NaN", 9622, 6),
        ("*", "", None, 11),
        ("D", "{order}|40=2", 40, 13),
        ("D", "{order}|50=DESK", 50, 14),
        ("D", "{order}|386=3|336=A|336=B", 386, 16),
    ],
)
def test_a_malformed_message_is_rejected_and_uses_its_number(peer, version, msg_type, body, tag, reason):
    peer.send(msg_type, body.format(order=peer.order_body()))
    reject = peer.expect(f"35=3|45=2|372={msg_type}")
    assert reject.get(371) == (None if tag is None else str(tag))
    assert reject.get(373) == (None if reason > 11 and version == "FIX.4.2" else str(reason))
    assert peer.drain() == []


def test_a_missing_or_empty_comp_id_is_only_a_reject(peer, version):
    peer.socket.sendall(frame(f"35=0|34=2|49=BROKER1|52={stamp()}|", version))
    peer.expect("35=3|371=56|373=1")
    peer.send("0", header="34=3|56=")
    peer.expect("35=3|371=56|373=4")


def test_a_reject_goes_back_the_way_it_came(peer):
    peer.order("40=w", "115=JCD|116=CS|145=CHI")
    peer.expect("35=3|128=JCD|129=CS|144=CHI", "OrdType(40)")


def test_standard_fields_and_groups_that_mean_nothing_here_are_accepted(peer, version):
    parties = "|453=2|448=A|447=D|452=1|802=1|523=x|803=1|448=B" if version != "FIX.4.2" else ""
    peer.send("D", peer.order_body("15=USD|100=X|439=A|440=B|8020=1|9350=S|9400=X|78=0") + parties)
    peer.expect("35=8|150=0")


@pytest.mark.parametrize("msg_type", ["8", "d", "H", "U1"])
def test_other_application_messages_are_unsupported(gateway, version, msg_type):
    peer = gateway.connect(version=version)
    peer.logon(header="57=TEST")
    peer.send(msg_type, "55=X")
    peer.expect(f"35=j|45=2|372={msg_type}|380=3")


def test_an_oversized_message_closes_the_socket(peer, version):
    peer.socket.sendall(f"8={version}\x019=65537\x01".encode())
    peer.expect_closed()


def test_a_value_is_judged_afresh_whatever_came_before_it(gateway):
    peer = gateway.logon()
    for quantity, answer in [
        ("100", "35=8"),
        ("1e2", "35=3|371=38"),
        ("1e2", "35=3|371=38"),
        ("100", "35=8"),
    ]:
        peer.order(f"38={quantity}")
        peer.expect(answer)
