"""The wire log holds what crossed the socket, however it was cut up, and never a password."""

import random

import pytest

from tests.support import frame
from tickgate.fix.clock import VirtualClock
from tickgate.gateway.session.wire_log import WireLog, WireTap
from tickgate.gateway.session.wire_reader import quickfix_log_line, wire_entries


def entries(log, **filters):
    return list(wire_entries(log, **filters))


def summary(gateway, **filters):
    """Each entry as its direction, its MsgType and MsgSeqNum, and its note."""
    found = []
    for entry in entries(gateway.core.wire_log, **filters):
        values = dict(field.split("=", 1) for field in entry.data.decode().split("\x01") if "=" in field)
        found.append(
            f"{'in' if entry.inbound else 'out'} {values.get('35')}/{values.get('34')} {entry.note}".strip()
        )
    return found


def heartbeats(count):
    return [frame(f"35=0|34={number}|554=secret{number}|") for number in range(count)]


def test_drops_resends_and_gap_fills_stand_in_their_places(gateway):
    peer = gateway.logon()
    for fault in ({"match": {"150": "2"}}, {"match": {"35": "0"}, "direction": "in"}):
        gateway.call("POST", "/faults", {"session": "BROKER1", "type": "drop", **fault})
    peer.order()
    peer.order("54=2")
    peer.send("2", "7=1|16=2")
    peer.send("0")
    assert summary(gateway) == [
        *("in A/1", "out A/1", "in D/2", "out 8/2"),
        *("in D/3", "out 8/3", "out 8/4 dropped", "out 8/5 dropped"),
        *("in 2/4", "out 4/1", "out 8/2", "in 0/5 dropped"),
    ]
    lines = [quickfix_log_line(entry) for entry in entries(gateway.core.wire_log)]
    assert [index for index, text in enumerate(lines) if not text] == [6, 7]


def test_refused_logons_and_garbled_input_are_there(gateway):
    gateway.connect().socket.sendall(b"GET / HTTP/1.1\r\nAuthorization: Bearer sesame\r\n")
    gateway.connect("LATE").send("A", "98=1|108=30")
    peer = gateway.logon()
    good = peer.encode("1", "112=a")
    peer.socket.sendall(b"noise" + good.replace(b"112=a", b"112=b") + good)
    assert summary(gateway, session="") == ["in None/None garbled"]
    assert summary(gateway, session="LATE") == ["in A/1 refused", "out 5/1"]
    assert summary(gateway, session="BROKER1")[2:] == [
        "in None/None garbled",
        "in 1/2 garbled",
        "in 1/2",
        "out 0/2",
    ]
    assert (
        quickfix_log_line(entries(gateway.core.wire_log)[0])[27:]
        == b" : (46 bytes that are not FIX, and look like HTTP)\n"
    )


@pytest.mark.parametrize("direction", ["received", "sent"])
@pytest.mark.parametrize("longest_piece", [1, 7, 100, 10_000])
def test_messages_are_whole_and_masked_however_they_were_cut(direction, longest_piece):
    log, luck, stream = WireLog(1 << 20, VirtualClock()), random.Random(1), b"".join(heartbeats(50))
    tap = WireTap(log)
    while stream:
        size = luck.randint(1, longest_piece)
        getattr(tap, direction)(stream[:size])
        stream = stream[size:]
    expected = [message.replace(b"secret%d" % n, b"***") for n, message in enumerate(heartbeats(50))]
    assert [(entry.data, entry.note) for entry in entries(log)] == [(message, "") for message in expected]


@pytest.mark.parametrize(
    "pieces",
    [
        [frame("35=A|554=secret|").replace(b"9=", b"9=1", 1)],
        [frame("35=A|95=8|96=a|secret|")[:-2] + b"x\x01"],
        [b"8=FIX.4.2|9=16|35=A|554=sec", b"ret|10=000|"],
        [frame("35=A|554 =secret|")],
        [b"8=FIX.4.2\x019=99\x0135=A\x01925=secret"],
        [frame("35=A|554=secret|").replace(b"\x01", rb"\x01")],
    ],
)
def test_garbled_input_shows_no_password(pieces):
    log = WireLog(1 << 20, VirtualClock())
    tap = WireTap(log)
    for piece in pieces:
        tap.received(piece)
    tap.close()
    [entry] = entries(log)
    assert b"=***" in entry.data and b"ret" not in entry.data
    assert entry.note == "garbled"


def test_the_ring_keeps_the_newest_within_its_size():
    log = WireLog(10_000, VirtualClock())
    tap = WireTap(log)
    for message in heartbeats(1000):
        tap.received(message)
    kept = entries(log)
    assert 20 < len(kept) < 50 and b"34=999" in kept[-1].data
    tap.sent(b"".join(heartbeats(1000)))
    kept = entries(log)
    assert 5000 < sum(len(entry.data) for entry in kept) <= 10_000
    assert {(entry.inbound, entry.note) for entry in kept} == {(False, "")} and b"34=999" in kept[-1].data


def test_a_cursor_goes_on_from_any_entry_and_a_reader_outlives_what_it_reads():
    log = WireLog(4000, VirtualClock())
    tap, messages = WireTap(log), heartbeats(12)
    for start in range(0, 12, 3):
        tap.received(b"".join(messages[start : start + 3]))
    cursors = [entry.cursor for entry in entries(log)]
    for index, cursor in enumerate(cursors):
        assert [entry.cursor for entry in entries(log, after=cursor)] == cursors[index + 1 :]
    assert [entry.cursor for entry in entries(log, newest_first=True)] == cursors[::-1]
    reader = wire_entries(log)
    next(reader)
    tap.received(b"".join(heartbeats(100)))
    assert [entry.cursor for entry in reader] == cursors[1:]


def test_a_size_of_zero_and_a_reset_leave_it_empty(gateway, local):
    off = local(limits={"wire_log_mb": 0})
    for each in (off, gateway):
        each.logon()
    assert (summary(off), summary(gateway)) == ([], ["in A/1", "out A/1"])
    gateway.core.reset()
    assert summary(gateway) == []


def send_any(gateway, text):
    return gateway.http.post("/sessions/BROKER1/send", json={"message": text})


def test_any_message_can_be_sent_under_the_sessions_header_and_resent(gateway):
    peer = gateway.logon()
    send_any(gateway, "8=FIX.4.0|9=1|35=B|34=77|49=X|148=Hello|43=N|OnBehalfOfCompID=Y|10=000|")
    news = peer.expect("8=FIX.4.2|34=2|49=EDGA")
    assert list(news)[2:] == [35, 49, 56, 34, 52, 43, 115, 148, 10]
    peer.send("2", "7=2|16=2")
    peer.expect(f"43=Y|122={news[52]}|148=Hello")
    assert [tag for tag, _ in peer.pairs].count(43) == 1


@pytest.mark.parametrize(("text", "why"), [("148=Hello", "MsgType"), ("35=B|Hello", "not a field")])
def test_text_that_is_no_message_sends_nothing(gateway, text, why):
    peer = gateway.logon()
    answer = send_any(gateway, text)
    assert (answer.is_client_error, why in answer.text) == (True, True)
    peer.send("1", "112=a")
    peer.expect("35=0|34=2")


def test_a_user_request_with_a_wrong_separator_shows_no_password(gateway):
    gateway.logon(version="FIX.4.4").send("BE", "923=1|924=1|553=user;554=secret")
    assert all("553=user;554=***|" in gateway.http.get(path).text for path in ("/wire", "/messages"))


@pytest.mark.parametrize("field", ["554:secret", "554 secret", "554secret", "553=me;554:secret", "55412345"])
def test_a_password_with_no_equals_sign_is_hidden(gateway, field):
    gateway.connect().socket.sendall(frame(f"35=A|5541=kept|{field}|"))
    shown = gateway.http.get("/wire").text
    assert "5541=kept|" in shown and "***" in shown and "secret" not in shown and "55412345" not in shown
