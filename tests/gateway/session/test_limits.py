"""Stated limits, and clients that misbehave."""

import contextlib
import re
import ssl
import threading

import pytest
import trustme

from tests.support import SECURITIES


def limited(**limits):
    return SECURITIES + "[limits]\n" + "".join(f"{key} = {value}\n" for key, value in limits.items())


@pytest.fixture
def wordy(serve, tmp_path):
    """As `serve`, but each report takes over 2 KB, so that few orders fill the buffers."""
    padding = "".join(f'{tag} = "{"x" * 256}"\n' for tag in range(20_001, 20_009))
    (tmp_path / "wordy.toml").write_text(f"[add.all]\n{padding}")
    return lambda config: serve(config, "--dialect", tmp_path / "wordy.toml")


def numbers(peer, count):
    """MsgType and MsgSeqNum of the next messages, read without the cost of a full parse."""
    for _ in range(count):
        found = re.search(rb"\x0135=(\w+)\x01.*?\x0134=(\d+)\x01", peer.receive_raw())
        yield found[1].decode(), int(found[2])


def pour(peer, orders, *, until_dropped=False):
    """Send from a thread, because the gateway may stop reading before the last order."""
    data = b"".join(peer.encode("D", peer.order_body("59=3")) for _ in range(orders))

    def send():
        with contextlib.suppress(OSError):
            peer.socket.sendall(data)
            while until_dropped:
                peer.socket.sendall(data)

    thread = threading.Thread(target=send)
    thread.start()
    return thread


def test_each_limit_has_a_clear_refusal(serve):
    gateway = serve(limited(logon_timeout=1, connections=2, sessions=1, early_messages=3, open_orders=2))
    peer = gateway.logon()
    idle, extra = gateway.connect(), gateway.connect()
    extra.expect_closed()
    assert "limit of 2 connections" in gateway.refusal()
    idle.expect_closed()
    assert "within 1 s" in gateway.refusal()
    idle.close()
    peer.drain()
    second = gateway.connect("BROKER2")
    second.send("A", "98=0|108=30")
    second.expect_closed()
    assert "limit of 1 sessions" in gateway.refusal()

    for _ in range(3):
        peer.order()
    assert [(m[150], m.get(103), m.get(58, " ")[0]) for m in peer.drain()][1:] == [
        ("0", None, " "),
        ("8", "3", "o"),
    ]
    peer.next_out += 1
    for _ in range(4):
        peer.send("0")
    peer.expect("35=2")
    peer.expect("35=5", "over 3 messages")


def test_a_client_that_stops_reading_is_slowed_then_dropped_and_loses_nothing(wordy):
    gateway = wordy(limited(unread_output_mb=1))
    deaf = gateway.connect("DEAF", receive_buffer=4096)
    deaf.logon()
    other = gateway.logon("OTHER")
    sender = pour(deaf, 4000, until_dropped=True)
    while sender.is_alive():
        assert other.drain() == []
        sender.join(0.1)
    session = gateway.get("/sessions/DEAF")
    assert session["state"] == "disconnected" and session["next_in"] < 4000
    assert "read nothing" in gateway.findings("DEAF")["slow_reader"]["text"]

    back = gateway.connect("DEAF", next_out=session["next_in"])
    last = int(back.logon()[34]) - 1
    assert last == 2 * session["next_in"] - 3  # An acknowledgement and a cancel for each order taken.
    back.send("2", f"7=2|16={last}")
    assert list(numbers(back, last - 1)) == [("8", number) for number in range(2, last + 1)]


def test_output_that_others_cause_has_a_limit_too(wordy):
    gateway = wordy(
        limited(unread_output_mb=1)
        + '[[sessions]]\nsender = "BROKER1"\n'
        + '[[sessions]]\nsender = "COPY"\ndrop_copy_of = ["BROKER1"]\ndrop_copy = "all"\n'
    )
    gateway.connect("COPY", receive_buffer=4096).logon()
    trader = gateway.logon()
    sender = pour(trader, 2500)
    assert list(numbers(trader, 5000))[-1] == ("8", 5001)
    sender.join()
    assert "over 1 MB" in gateway.findings("COPY")["slow_reader"]["text"]


def test_a_resend_larger_than_the_limit_on_output_streams(wordy):
    gateway = wordy(limited(unread_output_mb=1))
    peer = gateway.logon()
    sender = pour(peer, 1000)
    assert list(numbers(peer, 2000))[-1] == ("8", 2001)
    sender.join()
    peer.send("2", "7=2|16=0")
    peer.send("1", "112=after")
    assert gateway.logon("OTHER").drain() == []
    assert list(numbers(peer, 2001)) == [*(("8", n) for n in range(2, 2002)), ("0", 2002)]


def test_a_resend_from_before_the_temporary_journals_cap_is_a_gap_fill(serve):
    gateway = serve(limited(temporary_journal_mb=2))
    peer = gateway.logon()
    sender = pour(peer, 6000)
    assert list(numbers(peer, 12_000))[-1] == ("8", 12_001)
    sender.join()
    peer.send("2", "7=1|16=0")
    kept = int(peer.expect("35=4|34=1|123=Y")[36])
    assert 2000 < kept < 11_000
    assert list(numbers(peer, 12_002 - kept)) == [("8", number) for number in range(kept, 12_002)]
    assert gateway.get("/messages", after=0, limit=1)["messages"][0]["type"] in "D8"


def test_tls_with_client_certificates(serve, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "venue.pem")
    gateway = serve(
        SECURITIES + '[tls]\ncertificate = "venue.pem"\nkey = "venue.pem"\nclient_ca = "ca.pem"\n'
    )
    context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    with pytest.raises((OSError, AssertionError)):
        gateway.connect(tls=context).logon()
    with pytest.raises(AssertionError, match="closed the socket"):
        gateway.logon()
    authority.issue_cert("broker.example").configure_cert(context)
    peer = gateway.connect(tls=context)
    peer.logon()
    peer.order()
    peer.expect("150=0")
    peer.logout()
