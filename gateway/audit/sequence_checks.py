"""Sequence numbers: the client's own, and what it does about the venue's.

    the venue's number is      the client must
    too high                   send a ResendRequest, and not one for each message that follows
    too low, without 43=Y      log out

A log may have been filtered or cut, and engines leave Heartbeats out by default. The sign of that is that the
client's numbers skip too, and the venue does not mind. A gap in such a log says nothing about the client.
"""

from typing import Final, final

from ..fix import tags
from ..fix.message import Message
from ..fix.values import SECOND
from ..session.peer_rules import LOGON, LOGOUT, RESEND_REQUEST, SEQUENCE_RESET
from . import checks, coverage
from .context import AuditContext
from .obligation import Obligation
from .trail import AuditFinding, Trail

_STORM_SIZE: Final = 3  # ResendRequests from one number.
_RETRY_TIME: Final = 5 * SECOND  # To ask again after this long is no storm: the first answer may be lost.
_MOST_IN_FLIGHT: Final = 2  # Messages that an application may send while its engine deals with a number.
_OVERNIGHT: Final = 3600 * SECOND
_USUAL_INTERVAL: Final = 30 * SECOND


@final
class SequenceChecks:
    def __init__(self, context: AuditContext, trail: Trail) -> None:
        self._context: Final = context
        self._trail: Final = trail
        self.client_next = 0  # Each is 0 until a message shows it.
        self.venue_next = 0
        self.restarts = 0
        self.has_heartbeats = False
        self.gap: Obligation | None = None
        self.low_number: Obligation | None = None
        self._skipped_from = 0  # The first of the client's numbers that is not here, and was not asked for.
        self._first_seen = 0  # The client's first number here.
        self._client_time = 0
        self._venue_time = 0
        self._venue_line = 0
        self._asked_from = 0
        self._asked_time = 0
        self._times_asked = 0

    def restart(self) -> None:
        self.close_obligations()
        self.client_next = self.venue_next = self._skipped_from = self._times_asked = self._first_seen = 0
        self.restarts += 1

    def client_logon(self, logon: Message, number: int) -> None:
        """Its number is for the venue to judge, whose operator may have changed what it expects."""
        if number == 1 or logon.flag(tags.RESET_SEQ_NUM_FLAG):
            self.restart()
        else:
            self._trail.exercised.add(coverage.LOGON_CONTINUED)
        self._close_low_number()
        self.client_next, self._client_time, self._times_asked = number + 1, self._trail.time, 0
        if logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM):  # It asks for all from that number on.
            self.gap, self.venue_next = None, 0

    def client_message(self, message: Message, kind: int, number: int) -> bool:
        """Returns whether messages of the client's seem to be missing just before this one."""
        trail, expected = self._trail, self.client_next
        if message.flag(tags.POSS_DUP_FLAG) or kind == SEQUENCE_RESET:
            trail.exercised.add(coverage.RESEND_GIVEN)
            following = message.integer(tags.NEW_SEQ_NO) if kind == SEQUENCE_RESET else number + 1
            self.client_next = max(expected, following)
            return False
        skipped = 0 < expected < number
        if not expected:
            self._first_seen = number
        if number < expected and trail.time - self._client_time >= _OVERNIGHT:
            self.restart()  # A new day, whose Logon is not here.
        elif number < expected:
            self._client_number_too_low(kind, number)
            return False
        elif skipped:
            self._skipped_from = self._skipped_from or expected
            self.gap = self.low_number = None
        self.client_next, self._client_time = number + 1, trail.time
        if kind == RESEND_REQUEST:
            self._resend_request(message.integer(tags.BEGIN_SEQ_NO))
        elif kind == LOGOUT:
            self._close_low_number()
        if self.gap is not None or self.low_number is not None:
            self._passed_over(kind)
        return skipped

    def _client_number_too_low(self, kind: int, number: int) -> None:
        if 0 < self._skipped_from <= number or number < self._first_seen:
            return  # Two threads wrote the log in another order than they sent.
        if kind == ord("D") or kind == ord("F") or kind == ord("G"):
            text = f"A request has MsgSeqNum(34) {number}, which was used before, and no PossDupFlag(43)=Y"
            self._trail.found(checks.RESENT_WITHOUT_POSS_DUP, tags.POSS_DUP_FLAG, text)
        else:
            text = f"MsgSeqNum(34) is {number} where {self.client_next} was due, with no PossDupFlag(43)=Y"
            self._trail.found(checks.NUMBER_TOO_LOW, tags.MSG_SEQ_NUM, text)

    def _resend_request(self, first: int) -> None:
        trail = self._trail
        trail.exercised.add(coverage.RESEND_ASKED)
        if self.gap is not None and first <= self.gap.number:
            self.gap = None
        is_repeat = first == self._asked_from and trail.time - self._asked_time < _RETRY_TIME
        self._times_asked = self._times_asked + 1 if is_repeat else 1
        self._asked_from, self._asked_time = first, trail.time
        if self._times_asked == _STORM_SIZE:
            text = f"The client has sent {_STORM_SIZE} ResendRequests for one gap, from BeginSeqNo(7) {first}"
            trail.found(checks.RESEND_STORM, tags.BEGIN_SEQ_NO, text)

    def _passed_over(self, kind: int) -> None:
        if kind == LOGOUT:
            return  # A client that is leaving may ask for the gap at its next Logon.
        for obligation in (self.gap, self.low_number):
            if obligation is not None:
                obligation.passed_over(self._trail.time)
                obligation.is_overdue = obligation.is_overdue or obligation.messages_since > _MOST_IN_FLIGHT
                if obligation.has_lapsed:
                    self.close_obligations()
                    return

    def venue_message(self, message: Message, kind: int, number: int, interval: int) -> bool:
        """Returns whether messages of the venue's are missing just before this one."""
        trail, expected = self._trail, self.venue_next
        if kind == RESEND_REQUEST and message.integer(tags.BEGIN_SEQ_NO) <= self._skipped_from:
            self._skipped_from = 0  # The venue missed them too, so the log is whole.
        if self._context.from_journal:
            return False
        if kind == SEQUENCE_RESET or message.flag(tags.POSS_DUP_FLAG):
            self._recovery(message, kind, number)
            return False
        silence, is_new_day = trail.time - self._venue_time, False
        if number < expected:
            is_new_day = silence >= _OVERNIGHT or (kind == LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG))
            if not is_new_day:
                self._venue_number_too_low(kind, number)
                return False
            self.restart()
        elif 0 < expected < number:
            self._open_gap(number, silence // (interval or _USUAL_INTERVAL))
        self.venue_next, self._venue_time, self._venue_line = number + 1, trail.time, trail.line
        return is_new_day or 0 < expected < number

    def _recovery(self, message: Message, kind: int, number: int) -> None:
        following = message.integer(tags.NEW_SEQ_NO) if kind == SEQUENCE_RESET else number + 1
        is_reset = kind == SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG)
        if self.gap is not None and (is_reset or number <= self.gap.number < following):
            self.gap = None
        self.venue_next = max(self.venue_next, following)

    def _open_gap(self, number: int, idle_intervals: int) -> None:
        first = self.venue_next
        may_be_heartbeats = not self.has_heartbeats and number - first <= idle_intervals
        if self._skipped_from or may_be_heartbeats or self._context.last_unreadable_line >= self._venue_line:
            self._trail.unchecked.add(coverage.MISSING_MESSAGES)
        elif self.gap is None and self.client_next and not self._is_being_recovered(first):
            text = (
                f"The venue's MsgSeqNum(34) went from {first - 1} to {number}, and no ResendRequest followed"
            )
            self.gap = Obligation(self._trail.draft(checks.GAP_IGNORED, tags.MSG_SEQ_NUM, text), first)

    def _is_being_recovered(self, first: int) -> bool:
        """A ResendRequest to infinity that has just gone out will bring this gap's messages too."""
        is_recent = self._trail.time - self._asked_time < _RETRY_TIME
        return self._times_asked > 0 and is_recent and self._asked_from <= first

    def _venue_number_too_low(self, kind: int, number: int) -> None:
        if self.gap is not None and number >= self.gap.number:
            self.gap = None  # Logged out of order, so not lost.
        elif self.low_number is None and self.client_next and kind != LOGOUT and not self._skipped_from:
            text = (
                f"The venue sent MsgSeqNum(34) {number} where {self.venue_next} was due, with no "
                "PossDupFlag(43)=Y, and the client carried on"
            )
            finding = self._trail.draft(checks.LOW_NUMBER_IGNORED, tags.MSG_SEQ_NUM, text)
            self.low_number = Obligation(finding, number)

    def overdue(self) -> list[AuditFinding]:
        return [each.finding for each in (self.gap, self.low_number) if each is not None and each.is_overdue]

    def close_obligations(self) -> None:
        for finding in self.overdue():
            self._trail.confirm(finding)
        self.gap = self.low_number = None

    def _close_low_number(self) -> None:
        if self.low_number is not None and self.low_number.is_overdue:
            self._trail.confirm(self.low_number.finding)
        self.low_number = None
