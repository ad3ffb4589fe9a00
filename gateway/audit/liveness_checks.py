"""Staying on and leaving: Heartbeats, TestRequests, silence and Logout.

Traffic does not show a socket closing. The next Logon shows that it has closed.
"""

from typing import Final

from ...fix import tags
from ...fix.drafts import HEARTBEAT, LOGON, LOGOUT, RESEND_REQUEST, SEQUENCE_RESET, TEST_REQUEST, is_reject
from ...fix.message import Message
from ...fix.session import LOGOUT_PATIENCE, allowed_silence
from ...fix.values import SECOND, quoted
from . import checks, coverage
from .findings import Occurrence
from .sequence_checks import OVERNIGHT
from .trail import LAST_CHANCE, Obligation, Trail

_FAST_RUN: Final = 4  # Heartbeats in a row, each within a third of the interval of the last.
_SILENT_INTERVALS: Final = 4  # Engines hang up after two or three.
_SILENT_HEARTBEATS: Final = 3  # That the client sent meanwhile, which show that it was still connected.
_MOST_TESTS: Final = 100


def _interval_of(logon: Message) -> int:
    return max(logon.integer(tags.HEART_BT_INT), 0) * SECOND


class LivenessChecks:
    def __init__(self, trail: Trail) -> None:
        self._trail: Final = trail
        self.interval = 0  # In nanoseconds. 0 if there are no heartbeats, or no Logon has shown it.
        self._asked_interval = 0  # A QuickFIX initiator keeps to its own, whatever the venue answers.
        self._tests: dict[str, Obligation] = {}
        self._heartbeat_time = self._fast_run = self._lone_heartbeats = 0
        self._client_time = self._venue_time = 0  # When each last spoke on this connection, or 0.
        self._client_silence: Occurrence | None = None  # Until its next number shows whether it spoke.
        self._venue_silence: Occurrence | None = None  # Likewise.
        self._logout: Obligation | None = None  # The client's, until it is answered.
        self._reject: Obligation | None = None  # The venue's, until the client speaks again.
        self._venue_has_left = False

    def client_logon(self, logon: Message, *, is_next: bool) -> None:
        trail = self._trail
        for left, within in ((self._logout, LOGOUT_PATIENCE), (self._reject, LAST_CHANCE)):
            if left is not None and trail.in_doubt_until <= trail.time < left.time + within:
                trail.confirm(left.draft)
        if self._client_silence is not None and is_next:
            trail.confirm(self._client_silence)
        self._logout = self._reject = self._client_silence = None
        # If the numbers go on, a ResendRequest may yet show that a TestRequest never arrived.
        if logon.integer(tags.MSG_SEQ_NUM) > 1 and self._venue_silence is None:
            self._tests = {name: test for name, test in self._tests.items() if test.is_overdue}
        else:
            self.close_obligations()
        self.interval = self._asked_interval = _interval_of(logon)
        self._heartbeat_time = self._venue_time = self._lone_heartbeats = 0
        self._client_time, self._venue_has_left = trail.time, False

    def client_message(self, message: Message, *, is_next: bool, in_dispute: bool) -> None:
        """`in_dispute`: the venue has just broken the protocol, so the client need not wait for it."""
        kind = message.msg_type
        if is_next and (silence := self._silence_of_client()) is not None:
            self._trail.confirm(silence)
        self._reject = self._client_silence = None
        self._client_time = self._client_time and self._trail.time
        if kind == LOGOUT:
            self._client_logout(in_dispute)
            return
        if kind == HEARTBEAT:
            self._heartbeat(message)
        elif kind == RESEND_REQUEST:
            self._excuse_tests(message.integer(tags.BEGIN_SEQ_NO))
        if kind in (HEARTBEAT, TEST_REQUEST):
            self._check_venue_silence()
        if self._tests:
            self._pass_over_tests()

    def _silence_of_client(self) -> Occurrence | None:
        """A running gateway times that itself, since its journal also holds what it sent to no one."""
        trail, interval = self._trail, max(self.interval, self._asked_interval)
        silence = trail.time - self._client_time
        if (
            trail.context.from_journal
            or not self._client_time
            or not 0 < 2 * allowed_silence(interval) < silence
        ):
            return None
        if silence >= OVERNIGHT and self._venue_time - self._client_time < interval:
            return None  # Neither spoke, so there was no connection.
        text = f"The client sent nothing for {silence // SECOND} s; HeartBtInt(108) is {interval // SECOND} s"
        return trail.draft(checks.SILENT, tags.HEART_BT_INT, text)

    def _heartbeat(self, heartbeat: Message) -> None:
        trail = self._trail
        trail.exercised.add(coverage.HEARTBEAT)
        if heartbeat.has(tags.TEST_REQ_ID):
            if (test := self._tests.pop(heartbeat.get(tags.TEST_REQ_ID), None)) is not None:
                trail.exercised.add(coverage.TEST_ANSWERED)
                trail.read_through = max(trail.read_through, test.serial)
            return
        apart, self._heartbeat_time = trail.time - self._heartbeat_time, trail.time
        shortest = min(self.interval, self._asked_interval or self.interval)
        self._fast_run = self._fast_run + 1 if 0 <= apart < shortest // 3 else 1
        if self._fast_run == _FAST_RUN:
            text = (
                f"Heartbeats come {apart / SECOND:.3g} s apart, and HeartBtInt(108) is {shortest // SECOND} s"
            )
            trail.found(checks.FAST_HEARTBEATS, tags.HEART_BT_INT, text)

    def _excuse_tests(self, first: int, beyond: int = 0) -> None:
        """A TestRequest that was lost, or came after a gap, is covered by a gap fill and never acted on."""
        tests = self._tests.items()
        self._tests = {name: test for name, test in tests if test.number < first or 0 < beyond <= test.number}

    def _pass_over_tests(self) -> None:
        for name, test in list(self._tests.items()):
            test.passed_over(self._trail.time)
            if test.has_lapsed:
                self._trail.confirm(self._tests.pop(name).draft)

    def _client_logout(self, in_dispute: bool) -> None:
        trail, self._client_time = self._trail, 0
        trail.exercised.add(coverage.LOGOUT)
        if self._venue_time and not (self._venue_has_left or in_dispute or self._lone_heartbeats > 1):
            text = "The client logged on again without having waited for the answer to this Logout"
            self._logout = Obligation(trail, trail.draft(checks.LOGOUT_NOT_AWAITED, tags.MSG_TYPE, text))

    def _check_venue_silence(self) -> None:
        self._lone_heartbeats += 1
        silence = self._trail.time - self._venue_time
        is_noticed = self._venue_time and self._lone_heartbeats >= _SILENT_HEARTBEATS
        if self._venue_silence is None and is_noticed and 0 < self.interval * _SILENT_INTERVALS < silence:
            text = (
                f"The venue has been silent for {silence // SECOND} s with HeartBtInt(108) at "
                f"{self.interval // SECOND} s, and the client has not hung up"
            )
            self._venue_silence = self._trail.draft(checks.SILENCE_IGNORED, tags.HEART_BT_INT, text)

    def venue_message(self, message: Message, number: int, *, after_gap: bool) -> None:
        trail, kind = self._trail, message.msg_type
        if self._venue_silence is not None and not after_gap:
            trail.confirm(self._venue_silence)
        if kind in (HEARTBEAT, TEST_REQUEST, LOGOUT) and not after_gap:  # So the log keeps such messages.
            self._client_silence = self._client_silence or self._silence_of_client()
        self._venue_silence, self._venue_time, self._lone_heartbeats = None, trail.time, 0
        if not trail.context.from_journal:
            self._reject = None  # The connection has outlived it.
        if kind == SEQUENCE_RESET and message.flag(tags.GAP_FILL_FLAG):
            self._excuse_tests(number, message.integer(tags.NEW_SEQ_NO))
        elif message.flag(tags.POSS_DUP_FLAG):
            return
        elif kind == TEST_REQUEST and not after_gap and trail.time >= trail.in_doubt_until:
            self._test_request(message.get(tags.TEST_REQ_ID), number)
        elif kind == LOGON and message.has(tags.HEART_BT_INT):
            self.interval = _interval_of(message)
        elif kind == LOGOUT:
            self._venue_logout()
        elif kind == SEQUENCE_RESET or is_reject(message):
            name = "SequenceReset" if kind == SEQUENCE_RESET else "reject"
            text = f"The client's connection ended after this {name}, with no Logout from either side"
            check = checks.DROPPED_AFTER_REJECT
            if not trail.context.from_journal:
                check, text = checks.ENDED_AFTER_REJECT, f"{text}. A log does not show who hung up"
            self._reject = Obligation(trail, trail.draft(check, tags.MSG_TYPE, text))

    def _test_request(self, name: str, number: int) -> None:
        if name not in self._tests and len(self._tests) < _MOST_TESTS and self._logout is None:
            text = f"No Heartbeat answered the TestRequest with TestReqID(112) {quoted(name)}"
            draft = self._trail.draft(checks.UNANSWERED_TEST_REQUEST, tags.TEST_REQ_ID, text)
            self._tests[name] = Obligation(self._trail, draft, number)

    def _venue_logout(self) -> None:
        if self._logout is None:
            self._pass_over_tests()  # It may have given up on them.
        self._logout = self._reject = None
        self._client_time, self._venue_has_left = 0, True

    def excuse_all(self) -> None:
        """Some messages were lost, or are not here, and they may have been what was due."""
        if self._tests:
            self._trail.unchecked.add(coverage.MISSING_MESSAGES)
            self._tests.clear()

    def overdue(self) -> list[Occurrence]:
        tests = [test.draft for test in self._tests.values() if test.is_overdue]
        return tests + [each for each in (self._venue_silence, self._client_silence) if each is not None]

    def close_obligations(self) -> None:
        self._trail.confirmed += self.overdue()
        if self._logout is not None:
            self._trail.unchecked.add(coverage.LAST_LOGOUT)
        self._tests.clear()
        self._venue_silence = self._client_silence = None
