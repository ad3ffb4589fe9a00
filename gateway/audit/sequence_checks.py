"""Sequence numbers: the client's own, and what it does about the venue's.

    the venue's number is      the client must
    too high                   send a ResendRequest, and not one for each message that follows
    too low, without 43=Y      log out

A log may have been filtered or cut, and engines leave Heartbeats out by default. The sign of that is that the
client's numbers skip too, and the venue does not mind. A gap in such a log says nothing about the client.
"""

import re
from typing import Final, NamedTuple

from ...fix import tags
from ...fix.drafts import LOGON, LOGOUT, REJECT, RESEND_REQUEST, SEQUENCE_RESET
from ...fix.message import Message
from ...fix.values import SECOND
from . import checks, coverage
from .findings import Occurrence
from .trail import Obligation, Trail

OVERNIGHT: Final = 3600 * SECOND

_STORM_SIZE: Final = 3  # ResendRequests from one number.
_RETRY_TIME: Final = 5 * SECOND  # To ask again after this long is no storm: the first answer may be lost.
_MOST_IN_FLIGHT: Final = 2  # Messages that an application may send while its engine deals with a number.
_USUAL_INTERVAL: Final = 30 * SECOND
_SAYS_TOO_LOW: Final = re.compile(r"too low|seq.*(low|less|small)", re.IGNORECASE)
_INFINITY: Final = 999_999  # As EndSeqNo(16), before FIX 4.2 made that 0.


class _Verdict(NamedTuple):
    """A number of the client's that the venue must judge, since its operator may have set another."""

    draft: Occurrence | None  # What it comes to if the venue answers with a Logout.
    needs_reason: bool  # Only if the Logout shows that the number was why.
    before: tuple[int, int, int]  # The numbers and restarts, which a refusal leaves as they were.


class SequenceChecks:
    def __init__(self, trail: Trail) -> None:
        self._trail: Final = trail
        self.client_next = self.venue_next = 0  # Each is 0 until a message shows it.
        self.restarts = 0
        self.has_heartbeats = False
        self.gap: Obligation | None = None
        self.low_number: Obligation | None = None
        self.follows_loss = False  # An unreadable message stands after the venue's latest.
        self._awaited: _Verdict | None = None
        self._skipped_from = 0  # The first of the client's numbers that is not here, and was not asked for.
        self._first_seen = 0  # The client's first number here.
        self._client_time = self._venue_time = 0
        self._asked_from = self._asked_time = self._times_asked = 0
        self._awaits_all = False  # A ResendRequest to infinity has yet to be answered in full.

    def restart(self) -> None:
        self.close_obligations()
        self.client_next = self.venue_next = self._skipped_from = self._times_asked = self._first_seen = 0
        self.restarts += 1

    def client_logon(self, logon: Message, number: int) -> None:
        expected, resets, draft = self.client_next, logon.flag(tags.RESET_SEQ_NUM_FLAG), None
        self.close_verdict()
        if not resets and (number < expected or not expected):
            due = f"{expected} was due" if expected else "the venue expects more"
            text = f"A Logon has MsgSeqNum(34) {number} where {due}, and no ResetSeqNumFlag(141)=Y"
            draft = self._trail.draft(checks.NUMBER_TOO_LOW, tags.MSG_SEQ_NUM, text)
        self._await_verdict(draft, needs_reason=number == 1 or not expected)
        if number == 1 or resets:
            self.restart()
        else:
            self._trail.exercised.add(coverage.LOGON_CONTINUED)
        self._close_low_number()
        self.client_next, self._client_time, self._times_asked = number + 1, self._trail.time, 0
        self._awaits_all = False
        if logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM):  # It asks for all from that number on.
            self.gap, self.venue_next = None, 0

    def client_message(self, message: Message, number: int) -> bool:
        """Returns whether some of the client's messages never reached the venue, or are not here."""
        trail, expected, kind = self._trail, self.client_next, message.msg_type
        if message.flag(tags.POSS_DUP_FLAG) or kind == SEQUENCE_RESET:
            trail.exercised.add(coverage.RESEND_GIVEN)
            self.client_next = max(expected, _number_after(message, number))
            return kind == SEQUENCE_RESET
        skipped = 0 < expected < number
        if not expected:
            self._first_seen = number
        if number < expected and trail.time - self._client_time >= OVERNIGHT:
            self.restart()  # A new day, whose Logon is not here.
        elif number < expected and trail.context.from_journal:
            self._await_verdict(self._used_again(kind, number), needs_reason=True)
        elif number < expected:
            # Two threads may have written the log in another order than they sent.
            if not (0 < self._skipped_from <= number or number < self._first_seen):
                trail.confirm(self._used_again(kind, number))
            return False
        elif skipped:
            self._skipped_from = self._skipped_from or expected
            self.gap = self.low_number = None
        self.client_next, self._client_time = number + 1, trail.time
        if kind == RESEND_REQUEST:
            self._resend_request(message.integer(tags.BEGIN_SEQ_NO), message.integer(tags.END_SEQ_NO))
        if kind == LOGOUT:  # A client that is leaving may ask for a gap at its next Logon.
            self._close_low_number()
        else:
            self._pass_over_obligations()
        return skipped

    def _used_again(self, kind: str, number: int) -> Occurrence:
        if kind in ("D", "F", "G"):
            text = f"A request has MsgSeqNum(34) {number}, which was used before, and no PossDupFlag(43)=Y"
            return self._trail.draft(checks.RESENT_WITHOUT_POSS_DUP, tags.POSS_DUP_FLAG, text)
        text = f"MsgSeqNum(34) is {number} where {self.client_next} was due, with no PossDupFlag(43)=Y"
        return self._trail.draft(checks.NUMBER_TOO_LOW, tags.MSG_SEQ_NUM, text)

    def _await_verdict(self, draft: Occurrence | None, *, needs_reason: bool) -> None:
        self._awaited = _Verdict(draft, needs_reason, (self.client_next, self.venue_next, self.restarts))

    def _take_verdict(self, verdict: _Verdict, answer: Message) -> None:
        self._awaited = None
        if answer.msg_type != LOGOUT:
            return
        self.client_next, self.venue_next, self.restarts = verdict.before
        # Where the text is vague, the venue's own number shows that it has not started again.
        text, goes_on = answer.get(tags.TEXT)[:300], answer.integer(tags.MSG_SEQ_NUM) >= self.venue_next > 1
        is_why = _SAYS_TOO_LOW.search(text) or (goes_on and (not text or "seq" in text.lower()))
        if verdict.draft and (is_why or not verdict.needs_reason):
            self._trail.confirm(verdict.draft)

    def close_verdict(self) -> None:
        """No answer is coming: the venue hung up without a word."""
        last, self._awaited = self._awaited, None
        if last is not None and last.draft is not None and self._venue_time and not last.needs_reason:
            self._trail.confirm(last.draft)

    def _resend_request(self, first: int, last: int) -> None:
        trail, self._awaits_all = self._trail, last in (0, _INFINITY)
        trail.exercised.add(coverage.RESEND_ASKED)
        if self.gap is not None and first <= self.gap.number:
            self.gap = None
        is_repeat = first == self._asked_from and trail.time - self._asked_time < _RETRY_TIME
        self._times_asked = self._times_asked + 1 if is_repeat else 1
        self._asked_from, self._asked_time = first, trail.time
        if self._times_asked == _STORM_SIZE:
            text = f"The client has sent {_STORM_SIZE} ResendRequests for one gap, from BeginSeqNo(7) {first}"
            trail.found(checks.RESEND_STORM, tags.BEGIN_SEQ_NO, text)

    def _pass_over_obligations(self) -> None:
        for obligation in (self.gap, self.low_number):
            if obligation is not None:
                obligation.passed_over(self._trail.time)
                obligation.is_overdue |= obligation.messages_since > _MOST_IN_FLIGHT
                if obligation.has_lapsed:
                    self.close_obligations()
                    return

    def venue_message(self, message: Message, number: int, interval: int) -> bool:
        """Returns whether messages of the venue's are missing just before this one."""
        trail, kind = self._trail, message.msg_type
        if self._awaited is not None and kind != REJECT:  # A Logout follows the Reject of a Logon.
            self._take_verdict(self._awaited, message)
        if kind == RESEND_REQUEST and message.integer(tags.BEGIN_SEQ_NO) <= self._skipped_from:
            self._skipped_from = 0  # The venue missed them too, so the log is whole.
        if kind == LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG) and self.client_next != 2:
            self.restart()  # Whichever side asks, both start again.
        if trail.context.from_journal:
            return False
        if kind == SEQUENCE_RESET or message.flag(tags.POSS_DUP_FLAG):
            self._recovery(message, number)
            return False
        expected, silence = self.venue_next, trail.time - self._venue_time
        if number < expected:
            if silence < OVERNIGHT and not (kind == LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG)):
                self._venue_number_too_low(kind, number)
                return False
            self.restart()
        elif 0 < expected < number:
            self._open_gap(number, silence // (interval or _USUAL_INTERVAL))
        self.venue_next, self._venue_time, self.follows_loss = number + 1, trail.time, False
        return 0 < expected != number

    def _recovery(self, message: Message, number: int) -> None:
        following = _number_after(message, number)
        is_reset = message.msg_type == SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG)
        if self.gap is not None and (is_reset or number <= self.gap.number < following):
            self.gap = None
        self._awaits_all &= following < self.venue_next
        self.venue_next = max(self.venue_next, following)

    def _open_gap(self, number: int, idle_intervals: int) -> None:
        trail, first = self._trail, self.venue_next
        may_be_heartbeats = not self.has_heartbeats and number - first <= idle_intervals
        # A ResendRequest to infinity that has just gone out will bring this gap's messages too.
        has_just_asked = self._awaits_all and trail.time - self._asked_time < _RETRY_TIME
        if self._skipped_from or may_be_heartbeats or self.follows_loss:
            trail.unchecked.add(coverage.MISSING_MESSAGES)
        elif self.gap is None and self.client_next and not (has_just_asked and self._asked_from <= first):
            text = (
                f"The venue's MsgSeqNum(34) went from {first - 1} to {number}, and no ResendRequest followed"
            )
            self.gap = Obligation(trail, trail.draft(checks.GAP_IGNORED, tags.MSG_SEQ_NUM, text), first)

    def _venue_number_too_low(self, kind: str, number: int) -> None:
        if self.gap is not None and number >= self.gap.number:
            self.gap = None  # Logged out of order, so not lost.
        elif self.low_number is None and self.client_next and kind != LOGOUT and not self._skipped_from:
            text = (
                f"The venue sent MsgSeqNum(34) {number} where {self.venue_next} was due, with no "
                "PossDupFlag(43)=Y, and the client carried on"
            )
            draft = self._trail.draft(checks.LOW_NUMBER_IGNORED, tags.MSG_SEQ_NUM, text)
            self.low_number = Obligation(self._trail, draft, number)

    def overdue(self) -> list[Occurrence]:
        return [each.draft for each in (self.gap, self.low_number) if each is not None and each.is_overdue]

    def close_obligations(self) -> None:
        self._trail.confirmed += self.overdue()
        self.gap = self.low_number = None

    def _close_low_number(self) -> None:
        if self.low_number is not None and self.low_number.is_overdue:
            self._trail.confirm(self.low_number.draft)
        self.low_number = None


def _number_after(message: Message, number: int) -> int:
    return message.integer(tags.NEW_SEQ_NO) if message.msg_type == SEQUENCE_RESET else number + 1
