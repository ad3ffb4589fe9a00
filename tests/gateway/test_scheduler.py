"""Clients that speak while the gateway is busy share its turns."""

import signal
from contextlib import contextmanager

import pytest

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a way to suspend a process")


@contextmanager
def stopped(server):
    """Whatever is sent meanwhile is all there at once when the gateway next looks."""
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_a_long_burst_does_not_keep_another_client_waiting(server):
    eager, modest = server.logon("EAGER"), server.logon("MODEST")
    with stopped(server):
        eager.socket.sendall(b"".join(eager.encode("D", eager.order_body()) for _ in range(400)))
        modest.order()
    assert int(modest.expect("150=0")[37]) < 400
    assert [report[11] for report in eager.drain()] == [f"o{number}" for number in range(1, 401)]


def test_nobody_trades_with_a_client_that_left_earlier_in_the_same_turn(server):
    first, leaver, taker = (server.logon(name) for name in ("FIRST", "LEAVER", "TAKER"))
    leaver.order()
    leaver.expect("150=0")
    with stopped(server):
        first.send("0")
        leaver.send("5")
        taker.order("54=2|59=3")
    acknowledgement, end = taker.drain()
    inbound = server.get("/messages", direction="in")["messages"]
    place = {(message["session"], message["type"]): message["id"] for message in inbound}
    left_first = place["LEAVER", "5"] < place["TAKER", "D"]  # The kernel decides which socket is read first.
    assert (acknowledgement[150], end[150]) == ("0", "4" if left_first else "2")


def test_a_crowd_that_keeps_speaking_while_it_waits_is_heard_in_full(server):
    """Such clients' sockets are left unread for a while, and each must be taken up again."""
    crowd = [server.logon(f"CLIENT{number}") for number in range(12)]
    with stopped(server):
        for client in crowd:
            client.socket.sendall(b"".join(client.encode("D", client.order_body()) for _ in range(200)))
    for _ in range(20):
        for client in crowd:
            client.order()
    for client in crowd:
        assert [report[11] for report in client.drain()] == [f"o{number}" for number in range(1, 221)]
