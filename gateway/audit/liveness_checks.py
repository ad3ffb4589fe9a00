"""Staying on and leaving: Heartbeats, TestRequests, silence and Logout.

Traffic does not show a socket closing. The next Logon shows that it has closed.
"""

from typing import Final, final

from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.values import SECOND
from ..session.peer_rules import (
    BUSINESS_MESSAGE_REJECT,
    EXECUTION_REPORT,
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
)
from . import checks, coverage
from .obligation import Obligation
from .trail import AuditFinding, Trail

_FAST_RUN: Final = 4  # Heartbeats in a row, each within a third of the interval of the last.
_SILENT_INTERVALS: Final = 4  # Engines hang up after two or three.
_SILENT_HEARTBEATS: Final = 3  # That the client sent meanwhile, which show that it was still connected.
_LOGOUT_PATIENCE: Final = 2 * SECOND  # The least that an engine waits for the answer.
_RECONNECT_TIME: Final = 60 * SECOND
_MOST_TESTS: Final = 100


def _interval_of(logon: Message) -> int:
    return max(int(logon.integer(tags.HEART_BT_INT)), 0) * SECOND


@final
class LivenessChecks:
    def __init__(self, trail: Trail) -> None:
        self._trail: Final = trail
        self.interval = 0  # In nanoseconds. 0 if there are no heartbeats, or no Logon has shown it.
        self._asked_interval = 0  # A QuickFIX initiator keeps to its own, whatever the venue answers.
        self._tests: dict[bytes, Obligation] = {}
        self._heartbeat_time = 0
        self._fast_run = 0
        self._venue_time = 0  # When it last spoke on this connection; 0 if it has not.
        self._lone_heartbeats = 0
        self._silence: AuditFinding | None = None
        self._logout: AuditFinding | None = None  # The client's, until it is answered.
        self._reject: AuditFinding | None = None  # The venue's, until the client speaks again.
        self._venue_has_left = False

    def client_logon(self, logon: Message) -> None:
        trail = self._trail
        if self._logout is not None and trail.time - self._logout.first_time < _LOGOUT_PATIENCE:
            trail.confirm(self._logout)
        if self._reject is not None and trail.time - self._reject.first_time < _RECONNECT_TIME:
            trail.confirm(self._reject)
        self._logout = self._reject = None
        # If the numbers go on, a ResendRequest may yet show that a TestRequest never arrived.
        if logon.integer(tags.MSG_SEQ_NUM) > 1 and self._silence is None:
            self._tests = {name: test for name, test in self._tests.items() if test.is_overdue}
        else:
            self.close_obligations()
        self.interval = self._asked_interval = _interval_of(logon)
        self._heartbeat_time = self._venue_time = self._lone_heartbeats = 0
        self._venue_has_left = False

    def client_message(self, message: Message, kind: int, *, in_dispute: bool) -> None:
        """`in_dispute`: the venue has just broken the protocol, so the client need not wait for it."""
        self._reject = None
        if kind == HEARTBEAT:
            self._heartbeat(message)
        elif kind == RESEND_REQUEST:
            self._excuse_tests_from(message.integer(tags.BEGIN_SEQ_NO))
        elif kind == LOGOUT:
            self._client_logout(in_dispute)
            return
        if kind in (HEARTBEAT, TEST_REQUEST):
            self._check_silence()
        if self._tests:
            self._pass_over_tests()

    def _heartbeat(self, heartbeat: Message) -> None:
        trail = self._trail
        trail.exercised.add(coverage.HEARTBEAT)
        if heartbeat.has(tags.TEST_REQ_ID):
            test = self._tests.pop(heartbeat.value(tags.TEST_REQ_ID), None)
            if test is not None:
                trail.exercised.add(coverage.TEST_ANSWERED)
                trail.read_through = max(trail.read_through, test.finding.line)
            return
        apart, self._heartbeat_time = trail.time - self._heartbeat_time, trail.time
        shortest = min(self.interval, self._asked_interval or self.interval)
        self._fast_run = self._fast_run + 1 if 0 <= apart < shortest // 3 else 1
        if self._fast_run == _FAST_RUN:
            text = (
                f"Heartbeats come {apart / SECOND:.3g} s apart, and HeartBtInt(108) "
                f"is {self.interval // SECOND} s"
            )
            trail.found(checks.FAST_HEARTBEATS, tags.HEART_BT_INT, text)

    def _excuse_tests_from(self, first: int) -> None:
        """A TestRequest that was lost, or came after a gap, is covered by a gap fill and never acted on."""
        for name in [name for name, test in self._tests.items() if test.number >= first]:
            del self._tests[name]

    def _pass_over_tests(self) -> None:
        for name, test in list(self._tests.items()):
            test.passed_over(self._trail.time)
            if test.has_lapsed:
                self._trail.confirm(self._tests.pop(name).finding)

    def _client_logout(self, in_dispute: bool) -> None:
        self._trail.exercised.add(coverage.LOGOUT)
        if self._venue_time and not (self._venue_has_left or in_dispute or self._lone_heartbeats > 1):
            text = "The client logged on again without having waited for the answer to this Logout"
            self._logout = self._trail.draft(checks.LOGOUT_NOT_AWAITED, tags.MSG_TYPE, text)

    def _check_silence(self) -> None:
        self._lone_heartbeats += 1
        silence = self._trail.time - self._venue_time
        if (
            self._silence is None
            and self._venue_time
            and self._lone_heartbeats >= _SILENT_HEARTBEATS
            and 0 < self.interval * _SILENT_INTERVALS < silence
        ):
            text = (
                f"The venue has been silent for {silence // SECOND} s with HeartBtInt(108) at "
                f"{self.interval // SECOND} s, and the client has not hung up"
            )
            self._silence = self._trail.draft(checks.SILENCE_IGNORED, tags.HEART_BT_INT, text)

    def venue_message(self, message: Message, kind: int, number: int, *, after_gap: bool) -> None:
        trail = self._trail
        if self._silence is not None and not after_gap:
            trail.confirm(self._silence)
        self._silence, self._venue_time, self._lone_heartbeats = None, trail.time, 0
        if kind == EXECUTION_REPORT or message.flag(tags.POSS_DUP_FLAG):
            return
        if kind == TEST_REQUEST and not after_gap:
            self._test_request(message.value(tags.TEST_REQ_ID), number)
        elif kind == LOGON and message.has(tags.HEART_BT_INT):
            self.interval = _interval_of(message)
        elif kind == LOGOUT:
            self._venue_logout()
        elif kind in (REJECT, BUSINESS_MESSAGE_REJECT) or (
            kind == SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG)
        ):
            name = "SequenceReset" if kind == SEQUENCE_RESET else "reject"
            text = f"The client's connection ended after this {name}, with no Logout from either side"
            self._reject = trail.draft(checks.DROPPED_AFTER_REJECT, tags.MSG_TYPE, text)

    def _test_request(self, name: bytes, number: int) -> None:
        if name not in self._tests and len(self._tests) < _MOST_TESTS and self._logout is None:
            text = f"No Heartbeat answered the TestRequest with TestReqID(112) {quoted(name)}"
            finding = self._trail.draft(checks.UNANSWERED_TEST_REQUEST, tags.TEST_REQ_ID, text)
            self._tests[name] = Obligation(finding, number)

    def _venue_logout(self) -> None:
        if self._logout is None:
            self._pass_over_tests()  # It may have given up on them.
        self._logout = self._reject = None
        self._venue_has_left = True

    def excuse_all(self) -> None:
        """Some of the client's messages are not here, and they may have been what was due."""
        if self._tests:
            self._trail.unchecked.add(coverage.MISSING_MESSAGES)
            self._tests.clear()

    def overdue(self) -> list[AuditFinding]:
        tests = [test.finding for test in self._tests.values() if test.is_overdue]
        return tests if self._silence is None else [*tests, self._silence]

    def close_obligations(self) -> None:
        for finding in self.overdue():
            self._trail.confirm(finding)
        if self._logout is not None:
            self._trail.unchecked.add(coverage.LAST_LOGOUT)
        self._tests.clear()
        self._silence = None
