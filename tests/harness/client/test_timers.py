"""The client's heartbeats. Its session has no I/O, so the tests supply the time."""

from tests.support import frame, stamp
from tickgate.harness.client.initiator_session import InitiatorSession, InitiatorState
from tickgate.harness.client.options import ClientOptions


def hear(session, body):
    session.receive(frame(f"{body}|49=EDGA|56=BROKER1|34={session.next_in}|52={stamp()}|"))


def logged_on(interval):
    session = InitiatorSession(ClientOptions(heartbeat=1), lambda message: None)
    session.log_on(reset=True)
    hear(session, f"35=A|108={interval}")
    return session


def sent_at(session, now):
    session.output.clear()
    session.now = now
    session.tick()
    return [field[3:].decode() for field in session.output.split(b"\x01") if field.startswith(b"35=")]


def test_it_beats_then_tests_then_gives_up_at_the_interval_that_the_gateway_set():
    session = logged_on(10)
    times = [9.9, 10, 11.9, 12, 22, 23.9, 24]
    assert [sent_at(session, now) for now in times] == [[], ["0"], [], ["1"], ["0"], [], ["5"]]
    assert session.why_closed == "it hung up: the gateway did not answer a TestRequest"


def test_after_a_long_pause_the_gateway_gets_time_to_answer():
    session = logged_on(10)
    assert [sent_at(session, now) for now in (1000, 1001)] == [["1"], []]
    hear(session, "35=0|112=TEST")
    assert (sent_at(session, 1012), session.state) == (["0"], InitiatorState.LOGGED_ON)


def test_no_interval_means_no_heartbeats():
    assert sent_at(logged_on(0), 1000) == []
