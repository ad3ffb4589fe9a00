"""The acceptor's state machine. It has no I/O: messages and the time go in, and messages come out.

It follows the FIX session protocol (FIX 4.4, volume 2, which FIXT.1.1 carries on). "Case 2b" and the like
are that volume's session-level test cases, by which QuickFIX names its acceptance scripts too.

A *session* is a pair of sequence numbers, and outlasts any connection. A *link* is one connection, which
first awaits a Logon, then has a `SessionProtocol` in one of the three `ProtocolState`s, and at last is
`closed`.

    state              event                             we send             next state
    -----------------  --------------------------------  ------------------  -----------------
    awaiting Logon     a sound Logon                     Logon               LOGGED_ON
                       a known client's unsound Logon    Logout              closed
                       anything else, or 10 s pass       nothing             closed
    LOGGED_ON          HeartBtInt of our silence         Heartbeat           LOGGED_ON
                       1.2 HeartBtInt of its silence     TestRequest         TEST_REQUEST_SENT
                       Logout, or too low a number       Logout              closed
                       a wrong CompID or SendingTime     Reject, Logout      LOGOUT_SENT
                       `log_out`, a wrong BeginString    Logout              LOGOUT_SENT
    TEST_REQUEST_SENT  any message                       as in LOGGED_ON     as in LOGGED_ON
                       1.2 HeartBtInt more               nothing             closed
    LOGOUT_SENT        ResendRequest                     the messages        LOGOUT_SENT
                       Logout, or 2 s pass               nothing             closed

The timers measure the client, not us. Its time to answer runs from when our question reached the socket, and
it is never silent while it has input that we have not read.

While logged on, `_check_number` treats each message by its MsgSeqNum:

    expected   validated, then acted on. A message that is rejected uses up its number too
    too high   kept in `early`, and one ResendRequest asks for the gap; it is acted on when its number is due
    too low    ignored if it is a possible duplicate; otherwise Logout and disconnect

Logout, ResendRequest, a SequenceReset that is no gap fill, and a Logon that restarts the numbers are acted
on whatever their number: each is a way out of a disagreement about numbers.
"""

from enum import IntEnum
from typing import Final, final

import structlog
from mypy_extensions import i64

from ..fix import tags
from ..fix.message import Message
from ..fix.validation import WRONG_TIME, WRONG_VALUE, Problem, Validator, quoted
from ..fix.values import SECOND
from .client_rejects import note_client_reject
from .envelope import comp_id_problem, original_time_problem, sending_time_problem, sub_id_problem
from .link import Link, SessionControl
from .logon import find_session, venue_heartbeat, why_out_of_sequence, why_refused
from .peer_rules import (
    BUSINESS_MESSAGE_REJECT,
    HEARTBEAT,
    LOGON,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    TEST_REQUEST,
    Due,
    SequenceCheck,
    check_sequence,
    logon_fields,
    timer_due,
)
from .registry import SessionRegistry
from .rejects import BUSINESS_OTHER, send_business_reject, send_reject
from .resend import answer_resend_request, start_resend
from .send_queue import SentMark
from .session import MAX_SEQUENCE, Address, Session

LOGOUT_PATIENCE: Final = 2 * SECOND
LONGEST_LOGOUT: Final = 8 * SECOND  # However much of the client's input is still unread.
MAX_EARLY_BYTES: Final = 32 << 20

log = structlog.get_logger()


class ProtocolState(IntEnum):
    LOGGED_ON = 0
    TEST_REQUEST_SENT = 1
    LOGOUT_SENT = 2


def accept_logon(registry: SessionRegistry, link: Link, logon: Message) -> "SessionProtocol | None":
    """Handle a connection's first message (cases 1a to 1e). If it is refused, the link is closed."""
    session = find_session(registry, link, logon)
    if session is None:
        return None
    settings, version = session.settings, logon.value(tags.BEGIN_STRING)
    validator = registry.validator(version, settings.dialect == "standard")
    sender_sub_id, target_sub_id = logon.value(tags.SENDER_SUB_ID), logon.value(tags.TARGET_SUB_ID)
    address = Address(version, registry.comp_id, settings.sender, sender_sub_id, target_sub_id)
    restarts = logon.flag(tags.RESET_SEQ_NUM_FLAG) or settings.reset_on_logon
    number, asked = logon.integer(tags.MSG_SEQ_NUM), logon.integer(tags.HEART_BT_INT)
    session.store_inbound(logon, number)
    if why := why_refused(session, validator, logon, restarts):
        # The Logout takes a number, because the client will count it.
        # It is addressed as this Logon asked, but a refused Logon must not change the session's address.
        usual, session.address, session.link = session.address, address, link
        session.send_logout(why)
        session.address, session.link = usual, None
        link.refuse(session.name, why)
        return None
    if restarts:
        session.restart()
    session.readdress(address)
    if session.closed_link is not None:
        session.closed_link.discard_delayed_output()
        session.closed_link = None
    session.link, link.last_received = link, registry.elapsed
    if link.tap is not None:
        link.tap.session = session.name
    heartbeat = venue_heartbeat(asked) if settings.strict else int(asked)
    link.protocol = protocol = SessionProtocol(registry, link, session, validator, heartbeat)
    log.info("logged on", session=session.name, peer=link.peer, version=version.decode(), received=number)
    protocol.answer_logon(logon)
    return protocol


@final
class SessionProtocol(SessionControl):
    def __init__(
        self, registry: SessionRegistry, link: Link, session: Session, validator: Validator, heartbeat: int
    ) -> None:
        super().__init__(link, heartbeat)
        self.session: Final = session
        self._registry: Final = registry
        self._validator: Final = validator
        self._state = ProtocolState.LOGGED_ON
        self._request_sent = SentMark(0)  # When our TestRequest or Logout reached the socket.
        self._early_bytes = 0
        self._gap_end = 0  # The last number that our latest request for a resend is sure to cover.

    def _enter(self, state: ProtocolState) -> None:
        self._state = state

    def answer_logon(self, logon: Message) -> None:
        """Send our Logon, and then begin whatever recovery either side needs.

        If our reply is number 8 and the client's 789 was 5, we send 5 to 7 again, and a gap fill for 8.
        """
        session, number = self.session, int(logon.integer(tags.MSG_SEQ_NUM))
        self._count_if_expected(number)
        # NextExpectedMsgSeqNum(789) takes the place of a ResendRequest, in both directions.
        wanted = int(logon.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM))
        next_expected = session.next_in if wanted > 0 else 0
        reset, reply_number = logon.flag(tags.RESET_SEQ_NUM_FLAG), session.next_out
        out = session.begin(b"A")
        for tag, value in logon_fields(session.address.begin_string, self.heartbeat, reset, next_expected):
            out.value(tag, value)
        session.send()
        self._note_unknown_tag()
        if 0 < wanted < reply_number:
            start_resend(session, self.link, wanted, reply_number)
        if number > session.next_in:  # Case 1a: the Logon is answered first.
            if next_expected:
                # Our 789 has asked for the gap, so no ResendRequest is to follow.
                self._gap_end = number - 1
            self._keep_early(number, b"")

    def receive(self, message: Message) -> None:
        """Handle a well-framed message: its header first, then its number, and then its content.

        It is stored before it is judged, so the journal has rejected and ignored messages too.
        """
        session, link = self.session, self.link
        link.last_received = self._registry.elapsed
        if self._state is ProtocolState.TEST_REQUEST_SENT:
            self._enter(ProtocolState.LOGGED_ON)
        if session.fault_injector is not None and session.loses_to_fault(link, message):
            return
        number, kind = message.integer(tags.MSG_SEQ_NUM), message.char(tags.MSG_TYPE)
        session.store_inbound(message, number)
        if not 0 <= number <= MAX_SEQUENCE:
            self._log_out_and_close(f"MsgSeqNum(34) is missing, or is not a number from 0 to {MAX_SEQUENCE}")
        elif self._state is ProtocolState.LOGOUT_SENT and kind != LOGOUT and kind != RESEND_REQUEST:
            return  # Its number stays unused, so the next connection asks for it again.
        elif self._envelope_is_sound(message, number) and not (
            HEARTBEAT <= kind <= LOGON and self._overrides_sequence(message, kind, number)
        ):
            self._check_number(message, number)

    def _check_number(self, message: Message, number: i64) -> None:
        expected = self.session.next_in
        check = check_sequence(number, expected, message.flag(tags.POSS_DUP_FLAG))
        if check is SequenceCheck.EXPECTED:  # Case 2a.
            self._act(message)
        elif check is SequenceCheck.TOO_HIGH:  # Case 2b.
            self._keep_early(number, message.raw())
        elif check is SequenceCheck.DUPLICATE:  # Case 2e.
            self._duplicate_is_sound(message)
        else:  # Case 2c.
            self._log_out_and_close(f"MsgSeqNum too low, expecting {expected} but received {number}")

    def next_early(self) -> bytes | None:
        """The early message whose number is due. It is empty if it was acted on as it came."""
        return None if self._state is ProtocolState.LOGOUT_SENT else self.early.get(self.session.next_in)

    def take_early(self, message: Message) -> None:
        """Act on what `next_early` gave, which the caller has parsed unless it was empty."""
        size = len(self.early.pop(self.session.next_in))
        self._early_bytes -= size
        if size:
            self._act(message)
        else:
            self._use_number()

    def _envelope_is_sound(self, message: Message, number: i64) -> bool:
        """If it is not, this may not be the peer that logged on, so the session ends."""
        address = self.session.address
        if not message.equals(tags.BEGIN_STRING, address.begin_string):  # Case 2i.
            self._count_if_expected(number)
            found = quoted(message.value(tags.BEGIN_STRING))
            self.log_out(f"BeginString(8) is {found}, expected {address.begin_string.decode()}")
            return False
        problem = comp_id_problem(message, address)
        if problem is None:
            problem = sending_time_problem(message, self.link)
        if problem is not None:
            self._count_if_expected(number)
            send_reject(self.session, message, problem)
            self.log_out(problem.text)
        return problem is None

    def _overrides_sequence(self, message: Message, kind: i64, number: i64) -> bool:
        """Act on a message that does not wait for its number to be due. Returns whether it was one."""
        if kind == LOGOUT:  # Cases 13a and 13b.
            self._logout(message, number)
        elif kind == RESEND_REQUEST:  # Case 8, and 20 if it crosses our own.
            if self._is_valid(message):
                answer_resend_request(self.session, self.link, message)
            self._count(number)
        elif kind == SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG):  # Case 11.
            if self._is_valid(message):
                self._move_to(message)
        elif kind == LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG):
            self._restart(message)
        else:
            return False
        return True

    def _act(self, message: Message) -> None:
        """Handle the message whose number is due. It uses that number even if it is then rejected."""
        self._use_number()
        kind = message.char(tags.MSG_TYPE)
        if kind in (REJECT, BUSINESS_MESSAGE_REJECT):  # Case 7.
            note_client_reject(self.session, message)
        if not self._is_valid(message) or (
            message.has(tags.POSS_DUP_FLAG) and not self._duplicate_is_sound(message)
        ):
            return
        # Session messages are types 0 to 5 and A. All others but j go to the application.
        if not HEARTBEAT <= kind <= LOGOUT and kind != LOGON and kind != BUSINESS_MESSAGE_REJECT:
            self._note_unknown_tag()
            self._registry.application.handle(self.session, message)
        elif kind == TEST_REQUEST:  # Case 4b.
            self._registry.application.catch_up()  # Clients use the answer as a barrier.
            self.session.begin(b"0").echo(message, tags.TEST_REQ_ID)
            self.session.send()
        elif kind == SEQUENCE_RESET:  # Case 10.
            self._move_to(message)
        elif kind == LOGON:
            self.log_out("a second Logon must have MsgSeqNum(34)=1 and ResetSeqNumFlag(141)=Y")

    def _is_valid(self, message: Message) -> bool:
        """If it is not, it has been answered with a Reject, unless it is a reject itself."""
        problem = self._validator.check(message)  # Cases 2q and 14.
        if problem is not None:
            send_reject(self.session, message, problem)
            return False
        return self._sub_ids_pass(message)

    def _sub_ids_pass(self, message: Message) -> bool:
        session = self.session
        problem = sub_id_problem(message, session.address.sender_sub_id, session.address.target_sub_id)
        if problem is None:
            return True
        session.note("sub_id_mismatch", problem.text)
        if session.is_strict:
            send_reject(session, message, problem)
        return not session.is_strict

    def _duplicate_is_sound(self, message: Message) -> bool:
        """Cases 2f and 2g. A missing OrigSendingTime gets a Reject, and too late a one a Logout as well."""
        problem = original_time_problem(message)
        if problem is not None:
            send_reject(self.session, message, problem)
            if problem.reason == WRONG_TIME:
                self.log_out(problem.text)
        return problem is None

    def _note_unknown_tag(self) -> None:
        if tag := self._validator.ignored_tag:
            self.session.note("unknown_tag", f"Tag {tag} is not in the dialect, and was ignored")

    def _use_number(self) -> None:
        self.session.next_in += 1
        self.session.touch()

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
        """Hold a message until the gap before it is filled. Empty `data` holds only its number.

        If 5 is expected and 8 comes, we ask for 5 onward, and `_gap_end` is 7. Then 9 and 10 are kept with no
        second request, which would bring everything twice. Only a gap beyond 7 is asked for again.
        """
        limit, expected = self._registry.settings.limits.early_messages, self.session.next_in
        if len(self.early) >= limit or self._early_bytes > MAX_EARLY_BYTES:
            self._log_out_and_close(
                f"over {limit} messages or 32 MB have come while MsgSeqNum {expected} is missing"
            )
            return
        if number not in self.early:
            self.early[number] = data
            self._early_bytes += len(data)
        if expected > self._gap_end and self._state is not ProtocolState.LOGOUT_SENT:
            self._gap_end = number - 1
            log.info("gap", session=self.session.name, expected=expected, received=number)
            self.request_resend(expected)

    def request_resend(self, first: int) -> None:
        out = self.session.begin(b"2")
        out.number(tags.BEGIN_SEQ_NO, first)
        out.number(tags.END_SEQ_NO, 0)  # 0 is "and all that follow".
        self.session.send()

    def forget_gap(self) -> None:
        self.early.clear()
        self._early_bytes = self._gap_end = 0

    def _move_to(self, sequence_reset: Message) -> None:
        """Take up a SequenceReset's NewSeqNo(36), which may not lower the number that we expect.

        A gap fill has used its own number by now, so its NewSeqNo must be above that. Early messages that the
        reset passes over are dropped.
        """
        target, lowest = sequence_reset.integer(tags.NEW_SEQ_NO), self.session.next_in
        if lowest <= target <= MAX_SEQUENCE:
            self.session.next_in = target
            self.session.touch()
            for number in [number for number in self.early if number < target]:
                self._early_bytes -= len(self.early.pop(number))
        else:  # Case 11c.
            text = f"NewSeqNo(36) is {target}, expected {lowest} to {MAX_SEQUENCE}"
            send_reject(self.session, sequence_reset, Problem(WRONG_VALUE, tags.NEW_SEQ_NO, text))

    def _restart(self, logon: Message) -> None:
        """A Logon with ResetSeqNumFlag(141)=Y in mid-session: both numbers start again, and we answer it."""
        if why := why_out_of_sequence(self.session, logon, True):
            self._log_out_and_close(why)
        elif self._is_valid(logon):
            self.session.restart()
            self.forget_gap()
            self.answer_logon(logon)

    def reject_after_failure(self, message: Message) -> None:
        """Answer a message on which the gateway itself failed."""
        self._count_if_expected(message.integer(tags.MSG_SEQ_NUM))
        text = "A: The gateway failed on this message and undid its effects; its log has the cause"
        send_business_reject(self.session, message, BUSINESS_OTHER, text)

    def _logout(self, logout: Message, number: int) -> None:
        if self._state is ProtocolState.LOGOUT_SENT or self._sub_ids_pass(logout):
            self._count_if_expected(number)
            # This answers the client's Logout, and sends nothing if that was itself the answer to ours.
            self.log_out("")
            self.link.close(f"logout: {logout.text(tags.TEXT)[:200]}" if logout.has(tags.TEXT) else "logout")
        else:
            self._count(number)

    def log_out(self, why: str) -> None:
        if self._state is not ProtocolState.LOGOUT_SENT:  # Case 12.
            self._enter(ProtocolState.LOGOUT_SENT)
            self.logout_deadline = self._registry.elapsed + LOGOUT_PATIENCE
            if why:
                log.info("logging out", session=self.session.name, why=why)
            self.session.send_logout(why)
            self._request_sent = self.link.send_queue.mark(self._registry.elapsed)

    def _log_out_and_close(self, why: str) -> None:
        self.log_out(why)
        self.link.close(why)

    def on_close(self, why: str) -> None:
        self.session.link, self.session.closed_link = None, self.link
        self._registry.disconnected.append(self.session)
        log.info("disconnected", session=self.session.name, why=why)

    def tick(self) -> None:
        link, elapsed, state = self.link, self._registry.elapsed, self._state
        if not self._request_sent.done and link.send_queue.size and not link.is_blocked:
            self._request_sent.time = elapsed  # A fault or a resend is holding it up.
        if state is ProtocolState.LOGOUT_SENT:
            self.logout_deadline = self._request_sent.time + LOGOUT_PATIENCE
            if elapsed >= self._request_sent.time + LONGEST_LOGOUT or (
                elapsed >= self.logout_deadline and not link.has_unread_input()
            ):
                link.close("our Logout was not answered")
            return
        is_testing = state is ProtocolState.TEST_REQUEST_SENT
        heard = max(link.last_received, self._request_sent.time) if is_testing else link.last_received
        due = timer_due(self.heartbeat * SECOND, elapsed - link.last_sent, elapsed - heard, is_testing)
        if due is Due.HEARTBEAT:  # Case 4a.
            self.session.begin(b"0")
            self.session.send()
        # The silence is ours: the client has sent something that we have yet to read.
        elif due is not Due.NOTHING and link.has_unread_input():
            link.last_received = elapsed
            self._enter(ProtocolState.LOGGED_ON)
        elif due is Due.TEST_REQUEST:  # Case 6.
            self._enter(ProtocolState.TEST_REQUEST_SENT)
            self.session.begin(b"1").value(tags.TEST_REQ_ID, b"TEST")
            self.session.send()
            self._request_sent = link.send_queue.mark(elapsed)
        elif due is Due.DISCONNECT:
            self.session.note("silent", f"Nothing came for 2.4 heartbeat intervals of {self.heartbeat} s")
            link.close("the client missed its heartbeats")
