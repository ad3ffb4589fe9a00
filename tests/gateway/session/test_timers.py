"""Heartbeats and time limits. The test supplies the time, so nothing waits."""

import pytest

from tests.gateway.in_process import Line, open_venue


@pytest.fixture
def line(version):
    venue = open_venue()
    yield Line(venue, version=version)
    venue.journal.close()


def at(line, start, seconds):
    """The types of the messages that the timers send at this many seconds after the start."""
    board = line.venue.registry
    board.set_time(board.now, start + int(seconds * 1e9))
    if not line.link.closed:
        line.link.tick()
    board.store()
    board.flush()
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


def test_real_timers_drive_a_real_socket(gateway, version):
    peer = gateway.logon(version=version, extra="108=1")
    while (message := peer.receive())[35] == "0":
        pass
    assert (message[35], message[112]) == ("1", "TEST")
    peer.expect_closed()
