"""Heartbeats and time limits. The test supplies the time, so nothing waits."""

import signal
import time

import pytest

from tests.gateway.in_process import Line, open_venue
from tests.support import frame, stamp
from tickgate.gateway.session.send_queue import OutputStep


@pytest.fixture
def line(version):
    venue = open_venue()
    yield Line(venue, version=version)
    venue.close()


def at(line, start, seconds):
    """The types of the messages that the timers send at this many seconds after the start."""
    registry = line.venue.registry
    registry.set_time(registry.now, start + int(seconds * 1e9))
    if not line.link.closed:
        line.link.tick()
    line.link.wake()
    registry.store()
    registry.flush()
    return [(message[35], message.get(112)) for message in line.read()]


def test_silence_brings_a_heartbeat_then_a_test_request_then_the_end(line):
    line.send("A", "98=0|108=10")
    start = line.link.last_received
    assert at(line, start, 9.9) == []
    assert at(line, start, 10) == [("0", None)]
    assert at(line, start, 11.9) == []
    assert at(line, start, 12) == [("1", "TEST")]
    assert at(line, start, 23.9) == []
    assert not line.link.closed
    assert at(line, start, 24) == []
    assert line.link.closed


def test_an_answer_to_the_test_request_keeps_the_session(line):
    line.send("A", "98=0|108=10")
    assert at(line, line.link.last_received, 12) == [("1", "TEST")]
    line.send("0", "112=TEST")
    assert at(line, line.link.last_received, 12) == [("1", "TEST")]


def test_an_interval_of_zero_means_no_heartbeats(line):
    line.send("A", "98=0|108=0")
    assert at(line, line.link.last_received, 100_000) == []
    assert not line.link.closed


def test_ten_seconds_to_log_on_however_the_bytes_trickle(line):
    start = line.link.last_received
    line.feed(b"8=FIX.4")
    at(line, start, 9.9)
    assert not line.link.closed
    at(line, start, 10)
    assert line.link.closed
    assert line.venue.registry.refusals[-1].why == "no Logon came within 10 s"


class Delay(OutputStep):
    """Holds up all later output until this time, as a latency, fragment or silence fault does."""

    def __init__(self, start, seconds):
        super().__init__()
        self.until = start + int(seconds * 1e9)

    def wait(self, elapsed):
        return max(self.until - elapsed, 0)


class DelaysAll:
    """A fault injector that puts such a delay before each message."""

    def __init__(self, start, seconds):
        self.start, self.seconds = start, seconds

    def outbound(self, link, data):
        link.send_queue.add_step(Delay(self.start, self.seconds))
        link.send_queue.add(data)

    def drops(self, link, message):
        return False


def delay_output(line, seconds):
    line.send("A", "98=0|108=10")
    start = line.link.last_received
    line.venue.registry.sessions["BROKER1"].fault_injector = DelaysAll(start, seconds)
    return start


def test_the_time_to_answer_runs_from_when_the_test_request_leaves(line):
    start = delay_output(line, 100)
    assert at(line, start, 12) == at(line, start, 99) == []
    assert at(line, start, 100) == [("1", "TEST")]
    at(line, start, 111.9)
    assert not line.link.closed
    at(line, start, 112)
    assert line.link.closed


def test_a_client_that_neither_reads_nor_speaks_is_not_saved_by_a_delay(line):
    start = delay_output(line, 100)
    line.link.is_blocked = True
    at(line, start, 12)
    at(line, start, 24)
    assert line.link.closed


def test_the_time_to_answer_a_logout_runs_from_when_it_leaves(line):
    start = delay_output(line, 30)
    with line.venue.turn():
        line.link.protocol.log_out("bye")
    assert at(line, start, 29) == []
    assert at(line, start, 30) == [("5", None)]
    at(line, start, 31.9)
    assert not line.link.closed
    at(line, start, 32)
    assert line.link.closed


def test_a_client_whose_input_we_have_not_read_is_not_silent(line):
    line.send("A", "98=0|108=10")
    start = line.link.last_received
    assert at(line, start, 12) == [("1", "TEST")]
    line.has_unread_input = True
    sent = [kind for seconds in range(13, 100) for kind, _ in at(line, start, seconds)]
    assert set(sent) == {"0"}
    assert not line.link.closed


def test_unread_input_delays_the_end_of_a_logout_only_so_long(line):
    line.send("A", "98=0|108=10")
    with line.venue.turn():
        line.link.protocol.log_out("bye")
    start, line.has_unread_input = line.link.last_sent, True
    at(line, start, 7.9)
    assert not line.link.closed
    at(line, start, 8)
    assert line.link.closed


def test_a_logon_that_we_have_not_read_is_not_late(line):
    line.has_unread_input = True
    at(line, line.link.last_received, 60)
    assert not line.link.closed


@pytest.mark.parametrize(("we_are_behind", "answer"), [(True, "0"), (False, "3")])
def test_a_message_does_not_grow_stale_while_it_waits_for_us(line, version, we_are_behind, answer):
    line.send("A", "98=0|108=0")
    line.has_unread_input = we_are_behind
    at(line, line.link.last_received, 200)
    line.link.feed(frame(f"35=1|49=BROKER1|56=EDGA|34=2|52={stamp(-200)}|112=a|", version))
    line.receiver.work(1)
    assert at(line, line.venue.registry.elapsed, 0)[0][0] == answer


def test_a_gateway_that_was_suspended_reads_before_it_blames(serve):
    gateway = serve()
    peer = gateway.logon(extra="108=1")
    while peer.receive()[35] != "1":
        pass
    gateway.process.send_signal(signal.SIGSTOP)
    peer.send("0", "112=TEST")
    time.sleep(1.3)  # The suspension itself, which outlasts the time to answer.
    peer.order()
    gateway.process.send_signal(signal.SIGCONT)
    assert next(message for message in iter(peer.receive, None) if message[35] == "8")[150] == "0"


def test_real_timers_drive_a_real_socket(gateway, version):
    peer = gateway.logon(version=version, extra="108=1")
    while (message := peer.receive())[35] == "0":
        pass
    assert (message[35], message[112]) == ("1", "TEST")
    peer.expect_closed()
