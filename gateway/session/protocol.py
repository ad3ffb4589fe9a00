"""The session protocol between Logon and disconnect.

An inbound message is sorted by its MsgSeqNum:

    expected   validated, then acted on; a Reject uses up its number too
    too high   kept for later, and one ResendRequest asks for the gap
    too low    ignored if it is a possible duplicate; otherwise Logout and disconnect

Logout, ResendRequest, a SequenceReset that is no gap fill, and a Logon that restarts the numbers are acted
on whatever their number: each is a way out of a disagreement about numbers.
"""

from typing import TYPE_CHECKING, Final, final

import structlog
from mypy_extensions import i64

from ..fix import tags
from ..fix.message import Message
from ..fix.validation import (
    MISSING_TAG,
    WRONG_COMP_ID,
    WRONG_TIME,
    WRONG_VALUE,
    Problem,
    Validator,
    quoted,
)
from ..fix.values import MALFORMED, SECOND
from ..fix.writer import Timestamps
from ..store.records import INBOUND
from .peer_rules import logon_fields
from .rejects import BUSINESS_OTHER, send_business_reject, send_reject
from .resend import Resend
from .session import MAX_SEQUENCE, Session

if TYPE_CHECKING:
    from .link import Link

HEARTBEAT: Final = 48
TEST_REQUEST: Final = 49
RESEND_REQUEST: Final = 50
REJECT: Final = 51
SEQUENCE_RESET: Final = 52
LOGOUT: Final = 53
LOGON: Final = 65

MAX_CLOCK_SKEW: Final = 120_000_000_000
LOGOUT_PATIENCE: Final = 2_000_000_000
MAX_EARLY_BYTES: Final = 32 << 20

log = structlog.get_logger()


def sending_time_fault(message: Message, now: i64) -> str:
    sent = message.timestamp(tags.SENDING_TIME)
    if sent == MALFORMED or -MAX_CLOCK_SKEW <= now - sent <= MAX_CLOCK_SKEW:
        return ""
    expected = Timestamps().format(now).decode()
    return f"SendingTime(52) is {message.text(tags.SENDING_TIME)}, expected UTC within 120 s of {expected}"


@final
class SessionProtocol:
    def __init__(self, link: "Link", session: Session, validator: Validator, heartbeat: int) -> None:
        self.link: Final = link
        self.session: Final = session
        self.heartbeat: Final = heartbeat
        self.since: Final = link.registry.now
        self.early: Final[dict[int, bytes]] = {}  # Empty bytes: acted on already, but its number is to come.
        self.logout_deadline = 0  # Set once our own Logout is out.
        self._registry: Final = link.registry
        self._validator: Final = validator
        self._client: Final = session.name.encode()
        self._venue: Final = link.registry.comp_id.encode()
        self._early_bytes = 0
        self._gap_end = 0  # The last number that our latest ResendRequest is sure to cover.
        self._testing = False

    def open(self, logon: Message) -> None:
        """Answer a Logon that has been accepted."""
        out = self.session.begin(b"A")
        reset = logon.flag(tags.RESET_SEQ_NUM_FLAG)
        for tag, value in logon_fields(self.session.address.begin_string, self.heartbeat, reset):
            out.value(tag, value)
        self.session.send()
        self._note_unknown_tag()
        self._count(logon.integer(tags.MSG_SEQ_NUM))

    def receive(self, message: Message) -> None:
        session = self.session
        self._testing = False
        if session.fault_injector is not None and (
            session.fault_injector.drops(self.link, message) or self.link.closed
        ):
            return
        number, kind = message.integer(tags.MSG_SEQ_NUM), message.char(tags.MSG_TYPE)
        numbered = 0 <= number <= MAX_SEQUENCE
        self._registry.pending.add(
            INBOUND, session.number, session.sent.epoch, number if numbered else 0, message.masked()
        )
        if not numbered:
            self.log_out_and_close(f"MsgSeqNum(34) is missing, or is not a number from 0 to {MAX_SEQUENCE}")
        elif self.logout_deadline and kind != LOGOUT and kind != RESEND_REQUEST:
            return  # Its number stays unused, so the next connection asks for it again.
        elif not self._envelope_is_sound(message, number) or (
            HEARTBEAT <= kind <= LOGON and self._overrides_sequence(message, kind, number)
        ):
            return
        elif number == session.next_in:
            self._act(message)
        elif number > session.next_in:
            self._keep_early(number, message.raw())
        else:
            self._too_low(message, number)

    def take_early(self, message: Message) -> bool:
        """Act on a message that came early, if its turn has come."""
        if self.logout_deadline or (data := self.early.pop(self.session.next_in, None)) is None:
            return False
        self._early_bytes -= len(data)
        if data:
            message.parse(data, 0, len(data))
            self._act(message)
        else:
            self._use_number()
        return True

    def _envelope_is_sound(self, message: Message, number: int) -> bool:
        """Faults that mean this is not the peer that logged on. Missing fields are left to validation."""
        begin_string = self.session.address.begin_string
        if not message.equals(tags.BEGIN_STRING, begin_string):
            self._count_if_expected(number)
            self.log_out(
                f"BeginString(8) is {quoted(message.value(tags.BEGIN_STRING))}, "
                f"expected {begin_string.decode()}"
            )
        elif not message.equals(tags.SENDER_COMP_ID, self._client) and message.size(tags.SENDER_COMP_ID):
            self._fatal(message, self._comp_id_problem(message, tags.SENDER_COMP_ID, self._client))
        elif not message.equals(tags.TARGET_COMP_ID, self._venue) and message.size(tags.TARGET_COMP_ID):
            self._fatal(message, self._comp_id_problem(message, tags.TARGET_COMP_ID, self._venue))
        elif why := sending_time_fault(message, self._registry.now):
            self._fatal(message, Problem(WRONG_TIME, tags.SENDING_TIME, why))
        else:
            return True
        return False

    def _comp_id_problem(self, message: Message, tag: int, expected: bytes) -> Problem:
        label = self._validator.dictionary.label(tag)
        return Problem(
            WRONG_COMP_ID, tag, f"{label} is {quoted(message.value(tag))}, expected {expected.decode()}"
        )

    def _fatal(self, message: Message, problem: Problem) -> None:
        self._count_if_expected(message.integer(tags.MSG_SEQ_NUM))
        send_reject(self.session, message, problem)
        self.log_out(problem.text)

    def _overrides_sequence(self, message: Message, kind: int, number: int) -> bool:
        if kind == LOGOUT:
            self._count_if_expected(number)
            self.log_out_and_close(
                "", f"logout: {message.text(tags.TEXT)[:200]}" if message.has(tags.TEXT) else "logout"
            )
        elif kind == RESEND_REQUEST:
            if self._is_valid(message):
                self._resend(message)
            self._count(number)
        elif kind == SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG):
            if self._is_valid(message):
                self._move_to(message)
        elif kind == LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG):
            self._restart(message, number)
        else:
            return False
        return True

    def _act(self, message: Message) -> None:
        self._use_number()
        if not self._is_valid(message) or (
            message.has(tags.POSS_DUP_FLAG) and not self._duplicate_is_sound(message)
        ):
            return
        kind = message.char(tags.MSG_TYPE)
        if kind > LOGON or kind < HEARTBEAT or LOGOUT < kind < LOGON:
            self._note_unknown_tag()
            self._registry.application.handle(self.session, message)
        elif kind == TEST_REQUEST:
            self._registry.application.catch_up()  # Clients use the answer as a barrier.
            self.session.begin(b"0").echo(message, tags.TEST_REQ_ID)
            self.session.send()
        elif kind == SEQUENCE_RESET:
            self._move_to(message)
        elif kind == REJECT:
            self._note_reject(message)
        elif kind == LOGON:
            self.log_out("a second Logon must have MsgSeqNum(34)=1 and ResetSeqNumFlag(141)=Y")

    def _is_valid(self, message: Message) -> bool:
        problem = self._validator.check(message)
        if problem is not None:
            send_reject(self.session, message, problem)
        return problem is None

    def _duplicate_is_sound(self, message: Message) -> bool:
        # A gap fill stands for many messages, so it has no one original time.
        if not message.flag(tags.POSS_DUP_FLAG) or message.char(tags.MSG_TYPE) == SEQUENCE_RESET:
            return True
        if not message.has(tags.ORIG_SENDING_TIME):
            text = "OrigSendingTime(122) is required with PossDupFlag(43)=Y"
            send_reject(self.session, message, Problem(MISSING_TAG, tags.ORIG_SENDING_TIME, text))
            return False
        if message.timestamp(tags.ORIG_SENDING_TIME) > message.timestamp(tags.SENDING_TIME):
            self._fatal(
                message,
                Problem(WRONG_TIME, tags.ORIG_SENDING_TIME, "OrigSendingTime(122) is after SendingTime(52)"),
            )
            return False
        return True

    def _too_low(self, message: Message, number: int) -> None:
        if message.flag(tags.POSS_DUP_FLAG):
            self._duplicate_is_sound(message)
        else:
            self.log_out_and_close(
                f"MsgSeqNum too low, expecting {self.session.next_in} but received {number}"
            )

    def _use_number(self) -> None:
        self.session.next_in += 1
        self._registry.touch(self.session)

    def _count_if_expected(self, number: int) -> None:
        if number == self.session.next_in:
            self._use_number()

    def _count(self, number: int) -> None:
        """Account for the number of a message that was acted on at once."""
        if number > self.session.next_in:
            self._keep_early(number, b"")
        else:
            self._count_if_expected(number)

    def _keep_early(self, number: int, data: bytes) -> None:
        limit, expected = self._registry.settings.limits.early_messages, self.session.next_in
        if len(self.early) >= limit or self._early_bytes > MAX_EARLY_BYTES:
            self.log_out_and_close(
                f"over {limit} messages or 32 MB have come while MsgSeqNum {expected} is missing"
            )
            return
        if number not in self.early:
            self.early[number] = data
            self._early_bytes += len(data)
        if expected > self._gap_end and not self.logout_deadline:
            self._gap_end = number - 1
            log.info("gap", session=self.session.name, expected=expected, received=number)
            self.request_resend(expected)

    def request_resend(self, first: int) -> None:
        out = self.session.begin(b"2")
        out.number(tags.BEGIN_SEQ_NO, first)
        out.number(tags.END_SEQ_NO, 0)
        self.session.send()

    def _move_to(self, message: Message) -> None:
        target, lowest = message.integer(tags.NEW_SEQ_NO), self.session.next_in
        if lowest <= target <= MAX_SEQUENCE:
            self.session.next_in = target
            self._registry.touch(self.session)
            for number in [number for number in self.early if number < target]:
                self._early_bytes -= len(self.early.pop(number))
        else:
            text = f"NewSeqNo(36) is {target}, expected {lowest} to {MAX_SEQUENCE}"
            send_reject(self.session, message, Problem(WRONG_VALUE, tags.NEW_SEQ_NO, text))

    def _restart(self, logon: Message, number: int) -> None:
        if number != 1:
            self.log_out_and_close(f"MsgSeqNum(34) is {number} with ResetSeqNumFlag(141)=Y, expected 1")
        elif self._is_valid(logon):
            self.session.restart()
            self.forget_gap()
            self.open(logon)

    def forget_gap(self) -> None:
        self.early.clear()
        self._early_bytes = self._gap_end = 0

    def _resend(self, request: Message) -> None:
        session = self.session
        first, last = request.integer(tags.BEGIN_SEQ_NO), request.integer(tags.END_SEQ_NO)
        if first < 1 or last < 0 or 0 < last < first:
            text = (
                f"BeginSeqNo(7) {first} to EndSeqNo(16) {last} is no range: it starts from 1, and 0 is no end"
            )
            send_reject(session, request, Problem(WRONG_VALUE, 7 if first < 1 else 16, text))
        elif first >= session.next_out:
            session.note("resend_beyond", f"A ResendRequest began at {first}, which has not been sent yet")
        else:
            last = min(last or MAX_SEQUENCE, session.next_out - 1)
            log.info("resending", session=session.name, first=first, last=last)
            self.link.send_queue.add_step(Resend(session, first, last))
            self.link.note_sent()

    def _note_unknown_tag(self) -> None:
        if tag := self._validator.ignored_tag:
            self.session.note("unknown_tag", f"Tag {tag} is not in the dialect, and was ignored")

    def _note_reject(self, reject: Message) -> None:
        tag, text = (
            reject.text(tags.REF_TAG_ID)[:10] or "not given",
            reject.text(tags.TEXT)[:200] or "no text",
        )
        self.session.note(
            "client_reject",
            f"The client rejected our message {reject.integer(tags.REF_SEQ_NUM)} (tag {tag}: {text}). "
            "A validating client needs the output of `tickgate dictionary`, or vendor_tags = false",
        )

    def reject_after_failure(self, message: Message) -> None:
        """Answer a message on which the gateway itself failed."""
        self._count_if_expected(message.integer(tags.MSG_SEQ_NUM))
        text = "A: The gateway failed on this message and undid its effects; its log has the cause"
        send_business_reject(self.session, message, BUSINESS_OTHER, text)

    def log_out(self, why: str) -> None:
        """Send a Logout, and give the client a moment to answer it."""
        if not self.logout_deadline:
            self.logout_deadline = self._registry.elapsed + LOGOUT_PATIENCE
            out = self.session.begin(b"5")
            if why:
                out.prose(tags.TEXT, why)
                log.info("logging out", session=self.session.name, why=why)
            self.session.send()

    def log_out_and_close(self, why: str, for_the_log: str = "") -> None:
        self.log_out(why)
        self.link.close(for_the_log or why)

    def tick(self) -> None:
        link, elapsed, interval = self.link, self._registry.elapsed, self.heartbeat * SECOND
        silence = elapsed - link.last_received
        if self.logout_deadline:
            if elapsed >= self.logout_deadline:
                link.close("our Logout was not answered")
        elif not interval:
            return
        elif silence >= interval * 12 // 5:
            self.session.note("silent", f"Nothing came for 2.4 heartbeat intervals of {self.heartbeat} s")
            link.close("the client missed its heartbeats")
        elif self._testing:
            return
        elif silence >= interval * 6 // 5:
            self._testing = True
            self.session.begin(b"1").value(tags.TEST_REQ_ID, b"TEST")
            self.session.send()
        elif elapsed - link.last_sent >= interval:
            self.session.begin(b"0")
            self.session.send()
