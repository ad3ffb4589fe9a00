"""The FIX session protocol, for either role. It has no I/O: messages and the time go in, and steps come out.

It follows FIX 4.4, volume 2, which FIXT.1.1 carries on. "Case 2b" and the like are that volume's
session-level test cases, by which QuickFIX names its acceptance scripts too.

A session is a pair of sequence numbers, and outlasts any connection. Its owner takes each step in turn:

    Message   came in sequence, and is sound. The session has done its own part, if it has one
    Draft     is to be sent: `encode` numbers it
    Resend    is to be answered from the owner's store
    Lapse     tells of a fault of the peer's that the session has put up with
    Close     ends the connection, once what came before it is sent

    state              event                             we send             next state
    -----------------  --------------------------------  ------------------  -----------------
    DISCONNECTED       `log_on`, as initiator            Logon               LOGON_SENT
                       `accept`, as acceptor             Logon               LOGGED_ON
    LOGON_SENT         Logon                             nothing             LOGGED_ON
                       Logout                            nothing             DISCONNECTED
    LOGGED_ON          HeartBtInt of our silence         Heartbeat           LOGGED_ON
                       1.2 HeartBtInt of its silence     TestRequest         TEST_REQUEST_SENT
                       Logout, or too low a number       Logout              DISCONNECTED
                       a wrong CompID or SendingTime     Reject, Logout      LOGOUT_SENT
                       `log_out`, a wrong BeginString    Logout              LOGOUT_SENT
    TEST_REQUEST_SENT  any message                       as in LOGGED_ON     as in LOGGED_ON
                       1.2 HeartBtInt more               nothing             DISCONNECTED
    LOGOUT_SENT        ResendRequest                     the messages        LOGOUT_SENT
                       Logout, or 2 s pass               nothing             DISCONNECTED

Each message is treated by its MsgSeqNum:

    expected   validated, then acted on. A message that is rejected uses up its number too
    too high   kept, and one ResendRequest asks for the gap; `take_early` acts on it when its number is due
    too low    ignored if it is a possible duplicate; otherwise Logout and disconnect

Logon, Logout, ResendRequest and a SequenceReset that is no gap fill do not wait for their number to be due:
each is a way out of a disagreement about numbers.
"""

from collections.abc import Callable
from enum import Enum
from typing import Final, TypeAlias, final

from . import drafts, tags
from .clock import Instant
from .dictionary import FIX50SP2
from .drafts import HEARTBEAT, LOGON, LOGOUT, RESEND_REQUEST, SEQUENCE_RESET, TEST_REQUEST, Draft
from .header import Address, comp_id_problem, original_time_problem, sending_time_problem, sub_id_problem
from .message import Message, parse
from .resend import Resend
from .validation import WRONG_TIME, WRONG_VALUE, Problem, Validator
from .values import MALFORMED, SECOND, quoted, read_timestamp

MAX_SEQUENCE: Final = 2_000_000_000
MAX_HEARTBEAT: Final = 86_400  # HeartBtInt(108), in seconds.
MAX_EARLY_BYTES: Final = 32 << 20
LOGOUT_PATIENCE: Final = 2 * SECOND
LONGEST_LOGOUT: Final = 8 * SECOND  # However much of the peer's input is still unread.


class State(Enum):
    DISCONNECTED = 0
    LOGON_SENT = 1
    LOGGED_ON = 2
    TEST_REQUEST_SENT = 3
    LOGOUT_SENT = 4


@final
class Lapse:
    def __init__(self, kind: str, text: str) -> None:
        self.kind: Final = kind
        self.text: Final = text


@final
class Close:
    def __init__(self, why: str) -> None:
        self.why: Final = why


Step: TypeAlias = Message | Draft | Resend | Lapse | Close


def allowed_silence(interval: int) -> int:
    """HeartBtInt and "a reasonable transmission time", which engines take to be a fifth of it."""
    return interval + interval // 5


@final
class Session:
    def __init__(self, address: Address, max_early: int = 1_000_000) -> None:
        self.address = address
        self.validator: Validator | None = None  # Without one, only the peer's numbers are checked.
        self.demands_sub_ids = False  # It rejects a message whose SubIDs are not those of the Logon.
        self.max_text = 0  # The longest Text(58) that the peer can take, or 0.
        self.state = State.DISCONNECTED
        self.next_in = 1
        self.next_out = 1
        self.epoch = 0  # It rises when our numbers go back, so that two uses of one can be told apart.
        self.heartbeat = 0  # HeartBtInt(108), as agreed.
        self.input_delay = 0  # How long the input in hand may have waited for its owner.
        # On the steady clock. `asked_at` is when our TestRequest or Logout left: an owner that holds it up
        # moves that on, so that the timers measure the peer and not us.
        self.heard_at = 0
        self.spoke_at = 0
        self.asked_at = 0
        self.early: Final[dict[int, bytes]] = {}  # By MsgSeqNum. Empty bytes were acted on as they came.
        self._max_early: Final = max_early
        self._early_bytes = 0
        self._gap_end = 0  # The last number that our latest request for a resend is sure to cover.
        self._is_initiator = False
        self._sending_time, self._sent_at = "", MALFORMED  # The peer's latest, which a burst shares.

    def encode(self, msg_type: str, fields: str, now: Instant) -> bytes:
        """Give a message the next MsgSeqNum, whether or not the peer is connected."""
        data = self.address.encode(msg_type, self.next_out, now.timestamp, fields)
        self.next_out += 1
        self.spoke_at = now.elapsed
        return data

    def renumber(self, next_in: int, next_out: int) -> None:
        self.epoch += next_out < self.next_out
        self.next_in, self.next_out = next_in, next_out
        self._forget_gap()

    # Logging on and out.

    def log_on(self, heartbeat: int, reset: bool, more: str = "") -> Draft:
        """As initiator. `more` is such fields as Password(554), in wire form."""
        if reset:
            self.renumber(1, 1)
        self.state, self.heartbeat, self._is_initiator = State.LOGON_SENT, heartbeat, True
        return drafts.logon(heartbeat, reset, 0, FIX50SP2 if self.address.is_fixt else "", more)

    def why_out_of_sequence(self, logon: Message, restarts: bool) -> str:
        """Why a Logon does not fit our numbers, or 1 and 1 if it `restarts` them; "" if it does.

        Too high a MsgSeqNum is no reason: the Logon is answered, and the gap is then asked for.
        """
        number, wanted = logon.integer(tags.MSG_SEQ_NUM), logon.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        next_in, next_out = (1, 1) if restarts else (self.next_in, self.next_out)
        if logon.flag(tags.RESET_SEQ_NUM_FLAG) and number != 1:
            return f"MsgSeqNum(34) is {number} with ResetSeqNumFlag(141)=Y, expected 1"
        if number < next_in:
            return f"MsgSeqNum too low, expecting {next_in} but received {number}"
        if number > MAX_SEQUENCE:
            return f"MsgSeqNum(34) is over the limit of {MAX_SEQUENCE}, expected {next_in}"
        if logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM) and not 1 <= wanted <= next_out:
            expected = f"1 to {next_out}" if next_out > 1 else "1"
            return f"NextExpectedMsgSeqNum(789) is {wanted}, expected {expected}: nothing later has been sent"
        return ""

    def accept(self, logon: Message, heartbeat: int, now: Instant) -> list[Step]:
        """As acceptor, answer a Logon that the owner has admitted, and begin any recovery (case 1a).

        NextExpectedMsgSeqNum(789) takes the place of a ResendRequest, in both directions. If our reply is
        number 8 and the peer's 789 was 5, we send 5 to 7 again, and a gap fill for 8.
        """
        self.state, self.heartbeat, self.heard_at = State.LOGGED_ON, heartbeat, now.elapsed
        number, wanted = logon.integer(tags.MSG_SEQ_NUM), logon.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        self._count_if_expected(number)
        reset, version = logon.flag(tags.RESET_SEQ_NUM_FLAG), logon.get(tags.DEFAULT_APPL_VER_ID)
        steps: list[Step] = [drafts.logon(heartbeat, reset, self.next_in if wanted > 0 else 0, version)]
        if 0 < wanted < self.next_out:
            steps.append(Resend(self.address, wanted, self.next_out))
        if number > self.next_in:
            self._gap_end = number - 1 if wanted > 0 else 0
            steps += self._keep_early(number, b"")
        return [*steps, logon]

    def log_out(self, why: str, now: Instant) -> list[Step]:
        """Case 12. The peer has a moment to answer."""
        if self.state is State.LOGOUT_SENT or self.state is State.DISCONNECTED:
            return []
        self.state, self.asked_at = State.LOGOUT_SENT, now.elapsed
        return [Draft(LOGOUT, drafts.text_field(why, self.max_text))]

    def disconnect(self) -> None:
        """The connection has gone. The numbers stay."""
        self.state = State.DISCONNECTED
        self._forget_gap()

    def _close(self, why: str) -> list[Step]:
        self.disconnect()
        return [Close(why)]

    def _hang_up(self, why: str, now: Instant) -> list[Step]:
        return self.log_out(why, now) + self._close(why)

    # Input.

    def receive(self, message: Message, number: int, now: Instant) -> list[Step]:
        """Handle a well-framed message: its header first, then its MsgSeqNum, and then its content."""
        self.hear(now)
        msg_type = message.msg_type
        if not 0 <= number <= MAX_SEQUENCE:
            return self._hang_up(
                f"MsgSeqNum(34) is missing, or is not a number from 0 to {MAX_SEQUENCE}", now
            )
        leaving = self.state is State.LOGOUT_SENT and not self._is_initiator
        if leaving and msg_type != LOGOUT and msg_type != RESEND_REQUEST:
            return []  # Its number stays unused, so the next connection asks for it again.
        if self.validator is not None and (steps := self._check_header(message, number, now)) is not None:
            return steps
        if message.shape.is_session_level and (steps := self._out_of_turn(message, number, now)) is not None:
            return steps
        if number == self.next_in:  # Case 2a.
            return self._act(message, now)
        if number > self.next_in:  # Case 2b.
            return self._keep_early(number, message.raw)
        if message.flag(tags.POSS_DUP_FLAG):  # Case 2e.
            return self._check_duplicate(message, now) or []
        return self._hang_up(f"MsgSeqNum too low, expecting {self.next_in} but received {number}", now)  # 2c.

    def hear(self, now: Instant) -> None:
        """The peer has shown that it is there."""
        self.heard_at = now.elapsed
        if self.state is State.TEST_REQUEST_SENT:
            self.state = State.LOGGED_ON

    def take_early(self, now: Instant) -> list[Step] | None:
        """Act on the early message whose number is now due. None if there is none."""
        if self.state is State.LOGOUT_SENT and not self._is_initiator:
            return None
        raw = self.early.pop(self.next_in, None)
        if raw is None:
            return None
        self._early_bytes -= len(raw)
        if raw:
            return self._act(parse(raw), now)
        self.next_in += 1
        return []

    def _check_header(self, message: Message, number: int, now: Instant) -> list[Step] | None:
        """None if it is sound. Otherwise this may not be the peer that logged on, so the session ends."""
        address, version = self.address, message.values[0]
        if version != address.begin_string:  # Case 2i.
            self._count_if_expected(number)
            return self.log_out(f"BeginString(8) is {quoted(version)}, expected {address.begin_string}", now)
        if (written := message.get(tags.SENDING_TIME)) != self._sending_time:
            self._sending_time, self._sent_at = written, read_timestamp(written)
        problem = comp_id_problem(message, address) or sending_time_problem(
            written, self._sent_at, now.utc, self.input_delay
        )
        if problem is None:
            return None
        self._count_if_expected(number)
        return self._reject(message, problem) + self.log_out(problem.text, now)

    def _out_of_turn(self, message: Message, number: int, now: Instant) -> list[Step] | None:
        """Act on a message that does not wait for its number to be due. None if it is no such message."""
        msg_type = message.msg_type
        if msg_type == LOGOUT:  # Cases 13a and 13b.
            return self._answer_logout(message, number, now)
        if msg_type == RESEND_REQUEST:  # Case 8, and 20 if it crosses our own.
            return (self._validate(message) or self._answer_resend_request(message)) + self._count(number)
        if msg_type == SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG):  # Case 11.
            return self._validate(message) or self._move_to(message)
        if msg_type == LOGON and self.state is State.LOGON_SENT and number >= self.next_in:  # Case 1d.
            self.state, self.heartbeat = State.LOGGED_ON, max(message.integer(tags.HEART_BT_INT), 0)
            return [message, *self._count(number)]
        if msg_type == LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG):
            return self._restart(message, now)
        return None

    def _act(self, message: Message, now: Instant) -> list[Step]:
        """Handle the message whose number is due. It uses that number even if it is then rejected."""
        self.next_in += 1
        msg_type = message.msg_type
        if (steps := self._validate(message)) is not None:
            return steps
        if message.flag(tags.POSS_DUP_FLAG) and (steps := self._check_duplicate(message, now)) is not None:
            return steps
        if not message.shape.is_session_level:
            return [message]
        if msg_type == TEST_REQUEST:  # Case 4b.
            test_id = message.get(tags.TEST_REQ_ID)
            return [message, Draft(HEARTBEAT, f"112={test_id}\x01" if test_id else "")]
        if msg_type == SEQUENCE_RESET:  # Case 10.
            return self._move_to(message)
        if msg_type == LOGON:
            return self.log_out("a second Logon must have MsgSeqNum(34)=1 and ResetSeqNumFlag(141)=Y", now)
        return [message]

    def _validate(self, message: Message) -> list[Step] | None:
        """None if the message is sound (cases 2q and 14). A reject is taken as it is (case 7)."""
        if self.validator is None:
            return None
        problem = self.validator.check(message)
        if problem is None and self.demands_sub_ids:
            problem = sub_id_problem(message, self.address)
        return None if problem is None or drafts.is_reject(message) else self._reject(message, problem)

    def _check_duplicate(self, message: Message, now: Instant) -> list[Step] | None:
        """Cases 2f and 2g. A missing OrigSendingTime gets a Reject, and too late a one a Logout as well."""
        problem = None if self.validator is None else original_time_problem(message)
        if problem is None:
            return None
        steps = self._reject(message, problem)
        return steps + self.log_out(problem.text, now) if problem.reason == WRONG_TIME else steps

    def _reject(self, message: Message, problem: Problem) -> list[Step]:
        if drafts.is_reject(message):
            return []
        return [drafts.session_reject(message, problem, self.address, self.max_text)]

    def _answer_logout(self, logout: Message, number: int, now: Instant) -> list[Step]:
        asked = self.state is State.LOGOUT_SENT or self.state is State.LOGON_SENT
        if not asked and self.demands_sub_ids and (problem := sub_id_problem(logout, self.address)):
            return self._reject(logout, problem) + self._count(number)
        self._count_if_expected(number)
        answer = [] if asked else self.log_out("", now)
        text = logout.get(tags.TEXT)[:200]
        return [logout, *answer, *self._close(f"logout: {text}" if text else "logout")]

    def _answer_resend_request(self, request: Message) -> list[Step]:
        first, last = request.integer(tags.BEGIN_SEQ_NO), request.integer(tags.END_SEQ_NO)
        if first < 1 or last < 0 or 0 < last < first:
            text = (
                f"BeginSeqNo(7) {first} to EndSeqNo(16) {last} is no range: it starts from 1, and 0 is no end"
            )
            tag = tags.BEGIN_SEQ_NO if first < 1 else tags.END_SEQ_NO
            return self._reject(request, Problem(WRONG_VALUE, tag, text))
        if first >= self.next_out:
            text = f"A ResendRequest began at {first}, which has not been sent yet"
            return [request, Lapse("resend_beyond", text)]
        return [request, Resend(self.address, first, min(last or MAX_SEQUENCE, self.next_out - 1))]

    def _restart(self, logon: Message, now: Instant) -> list[Step]:
        """A Logon with ResetSeqNumFlag(141)=Y in mid-session: both numbers start again, and we answer it."""
        if why := self.why_out_of_sequence(logon, True):
            return self._hang_up(why, now)
        if (steps := self._validate(logon)) is not None:
            return steps
        self.renumber(1, 1)
        return self.accept(logon, self.heartbeat, now)

    # Gaps.

    def _count_if_expected(self, number: int) -> None:
        self.next_in += number == self.next_in

    def _count(self, number: int) -> list[Step]:
        """Account for the number of a message that was acted on at once."""
        if number > self.next_in:
            return self._keep_early(number, b"")
        self._count_if_expected(number)
        return []

    def _keep_early(self, number: int, raw: bytes) -> list[Step]:
        """While an earlier ResendRequest is being answered, no second one is sent."""
        expected = self.next_in
        if len(self.early) >= self._max_early or self._early_bytes > MAX_EARLY_BYTES:
            why = f"over {self._max_early} messages or 32 MB have come while MsgSeqNum {expected} is missing"
            return [Draft(LOGOUT, drafts.text_field(why, self.max_text)), *self._close(why)]
        if number not in self.early:
            self.early[number] = raw
            self._early_bytes += len(raw)
        if expected <= self._gap_end or self.state is State.LOGOUT_SENT:
            return []
        self._gap_end = number - 1
        return [drafts.resend_request(expected)]

    def _move_to(self, sequence_reset: Message) -> list[Step]:
        """Take up a SequenceReset's NewSeqNo(36), which may not lower the number that we expect (case 11c).

        A gap fill has used its own number by now. Of the early messages that it passes over, only Heartbeats
        still count: one may be the answer to a TestRequest, and it will never be sent again.
        """
        target, lowest = sequence_reset.integer(tags.NEW_SEQ_NO), self.next_in
        if not lowest <= target <= MAX_SEQUENCE:
            text = f"NewSeqNo(36) is {target}, expected {lowest} to {MAX_SEQUENCE}"
            return self._reject(sequence_reset, Problem(WRONG_VALUE, tags.NEW_SEQ_NO, text))
        self.next_in = target
        steps: list[Step] = [sequence_reset]
        for number in range(lowest, target) if target - lowest < len(self.early) else sorted(self.early):
            raw = self.early.pop(number, b"") if number < target else b""
            self._early_bytes -= len(raw)
            if raw and (passed := parse(raw)).msg_type == HEARTBEAT:
                steps.append(passed)
        return steps

    def _forget_gap(self) -> None:
        self.early.clear()
        self._early_bytes = self._gap_end = 0

    # Timers.

    def tick(self, now: Instant, has_unread_input: Callable[[], bool]) -> list[Step]:
        """The peer is never silent while its owner `has_unread_input` from it."""
        state, interval = self.state, self.heartbeat * SECOND
        if state is State.LOGOUT_SENT:
            waited = now.elapsed - self.asked_at
            is_late = waited >= LONGEST_LOGOUT or (waited >= LOGOUT_PATIENCE and not has_unread_input())
            return self._close("our Logout was not answered") if is_late else []
        if not interval or state is State.DISCONNECTED or state is State.LOGON_SENT:
            return []
        is_testing = state is State.TEST_REQUEST_SENT
        if now.elapsed - (self.asked_at if is_testing else self.heard_at) < allowed_silence(interval):
            return (
                [Draft(HEARTBEAT)] if now.elapsed - self.spoke_at >= interval and not is_testing else []
            )  # 4a.
        if has_unread_input():
            self.hear(now)
            return []
        if is_testing:  # Case 6.
            lapse = Lapse("silent", f"Nothing came for 2.4 heartbeat intervals of {self.heartbeat} s")
            return [lapse, *self._close("a TestRequest was not answered")]
        self.state, self.asked_at = State.TEST_REQUEST_SENT, now.elapsed
        return [Draft(TEST_REQUEST, "112=TEST\x01")]
