"""Heartbeats and time limits, on a virtual clock that starts at 0 in each test."""

import signal
import time

import pytest


@pytest.fixture
def peer(gateway, version):
    return gateway.logon(version=version, extra="108=10")


def at(peer, seconds):
    """The types of the messages that the timers have sent by this time."""
    clock = peer.socket.gateway.clock
    clock.advance(seconds - clock.elapsed() / 1e9)
    return [(message[35], message.get(112)) for message in peer.waiting()]


def hold_output(gateway, peer):
    """As a latency, fragment or silence fault does. Returns the way to let it go."""
    with gateway.core.turn:
        gate = peer.socket.link.hold()

    def release():
        with gateway.core.turn:
            gate.open()
        return [message[35] for message in peer.waiting()]

    return release


def log_out(gateway):
    with gateway.core.turn:
        gateway.core.turn.log_out(gateway.core.sessions.get("BROKER1"), "bye")


def is_closed_at(peer, seconds):
    at(peer, seconds)
    return peer.socket.link.closed


def test_silence_brings_a_heartbeat_then_a_test_request_then_the_end(peer):
    assert at(peer, 9.9) == []
    assert at(peer, 10) == [("0", None)]
    assert at(peer, 11.9) == []
    assert at(peer, 12) == [("1", "TEST")]
    assert at(peer, 23.9) == []
    assert not peer.socket.link.closed
    assert at(peer, 24) == []
    assert peer.socket.link.closed


def test_an_answer_to_the_test_request_keeps_the_session(peer):
    assert at(peer, 12)[-1] == ("1", "TEST")
    peer.send("0", "112=TEST")
    assert at(peer, 24) == [("0", None), ("1", "TEST")]


def test_an_interval_of_zero_means_no_heartbeats(gateway):
    peer = gateway.logon(extra="108=0")
    assert at(peer, 100) == []
    assert not peer.socket.link.closed


def test_ten_seconds_to_log_on_however_the_bytes_trickle(gateway):
    peer = gateway.connect()
    at(peer, 5)
    peer.socket.sendall(b"8=FIX.4")
    assert (is_closed_at(peer, 9.9), is_closed_at(peer, 10)) == (False, True)
    assert gateway.core.sessions.refusals[-1].why == "no Logon came within 10 s"


def test_the_time_to_answer_runs_from_when_the_test_request_leaves(gateway, peer):
    release = hold_output(gateway, peer)
    assert at(peer, 40) == []
    assert release() == ["0", "1"]
    assert (is_closed_at(peer, 51.9), is_closed_at(peer, 52)) == (False, True)


def test_a_client_that_neither_reads_nor_speaks_is_not_saved_by_a_delay(gateway, peer):
    hold_output(gateway, peer)
    peer.socket.link.is_blocked = True
    assert is_closed_at(peer, 24)


def test_the_time_to_answer_a_logout_runs_from_when_it_leaves(gateway, peer):
    release = hold_output(gateway, peer)
    log_out(gateway)
    assert at(peer, 30) == []
    assert release() == ["5"]
    assert (is_closed_at(peer, 31.9), is_closed_at(peer, 32)) == (False, True)


def test_a_client_whose_input_we_have_not_read_is_not_silent(peer):
    assert at(peer, 12)[-1] == ("1", "TEST")
    peer.socket.has_unread_input = True
    assert set(at(peer, 60)) == {("0", None)}
    assert not peer.socket.link.closed


def test_unread_input_delays_the_end_of_a_logout_only_so_long(gateway, peer):
    log_out(gateway)
    peer.socket.has_unread_input = True
    assert (is_closed_at(peer, 7.9), is_closed_at(peer, 8)) == (False, True)


def test_a_logon_that_we_have_not_read_is_not_late(gateway):
    peer = gateway.connect()
    peer.socket.has_unread_input = True
    assert not is_closed_at(peer, 20)


@pytest.mark.parametrize(("we_are_behind", "answer"), [(True, "0"), (False, "3")])
def test_a_message_does_not_grow_stale_while_it_waits_for_us(gateway, we_are_behind, answer):
    peer = gateway.logon(extra="108=0")
    peer.socket.has_unread_input = we_are_behind
    written_long_ago = peer.encode("1", "112=a")
    at(peer, 130)
    peer.socket.sendall(written_long_ago)
    peer.expect(f"35={answer}")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a way to suspend a process")
def test_a_gateway_that_was_suspended_reads_before_it_blames(server):
    peer = server.logon(extra="108=1")
    while peer.receive()[35] != "1":
        pass
    server.process.send_signal(signal.SIGSTOP)
    peer.send("0", "112=TEST")
    time.sleep(1.3)  # The suspension itself, which outlasts the time to answer.
    peer.order()
    server.process.send_signal(signal.SIGCONT)
    assert next(message for message in iter(peer.receive, None) if message[35] == "8")[150] == "0"


def test_real_timers_drive_a_real_socket(server):
    peer = server.logon(extra="108=1")
    while (message := peer.receive())[35] == "0":
        pass
    assert (message[35], message[112]) == ("1", "TEST")
    peer.expect_closed()
