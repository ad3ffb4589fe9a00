"""The initiator's side of the FIX session protocol, without I/O: bytes and the time go in, and out come
bytes to write and messages to read.

An inbound message is sorted by its MsgSeqNum:

    expected   acted on and delivered
    too high   kept until one ResendRequest has filled the gap
    too low    ignored if it is a possible duplicate; otherwise Logout and disconnect

A garbled message is passed over, and so becomes a gap. Logon, Logout, ResendRequest and a SequenceReset that
is no gap fill are acted on at once, since each may be the way out of a gap.

The rules that an acceptor shares are in the gateway's peer_rules. The parser is simplefix's, so that what
the gateway writes is read by code that shares nothing with it.
"""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from enum import Enum, auto
from typing import Final

from simplefix import FixParser
from simplefix.errors import ParsingError

from ...gateway.fix import tags
from ...gateway.session.peer_rules import (
    Due,
    SequenceCheck,
    check_sequence,
    is_resent,
    logon_fields,
    timer_due,
)
from .fields import Pairs, over, to_wire
from .named_message import Message, printable
from .options import ClientOptions, dictionary_of

HOUSEKEEPING: Final = frozenset(["0", "1", "2", "4", "A"])
_PIECE: Final = 4096  # simplefix copies all of its buffer for each field that it reads.


class InitiatorState(Enum):
    CLOSED = auto()
    LOGGING_ON = auto()
    LOGGED_ON = auto()
    LOGGING_OUT = auto()


def _number(message: Message, tag: int) -> int:
    value: bytes = message.get(tag) or b""
    return int(value) if value.isdigit() and len(value) < 19 else 0


def _is_sound(message: Message) -> bool:
    data = message.encode(raw=True)
    return bool(
        message.get(tags.CHECK_SUM) == b"%03d" % (sum(data[:-7]) % 256)
        and tags.MSG_TYPE in message
        and tags.MSG_SEQ_NUM in message
    )


class InitiatorSession:
    def __init__(self, options: ClientOptions, deliver: Callable[[Message], None]) -> None:
        self.dictionary = dictionary_of(options.version)
        self.state = InitiatorState.CLOSED
        self.why_closed = "it has not logged on"
        self.next_in = self.next_out = 1
        self.output = bytearray()
        self.now = 0.0
        self._options = options
        self._deliver = deliver
        self._header_tags = {entry.tag for entry in self.dictionary.header}
        self._parser = FixParser(allow_empty_values=True)
        self._sent: dict[int, Message] = {}
        self._early: dict[int, Message | None] = {}  # None: acted on already, but its number is to come.
        self._gap_end = 0
        self._interval = 0
        self._heard_at = self._spoke_at = 0.0
        self._testing = False

    def log_on(self, *, reset: bool) -> None:
        if reset:
            self.next_in = self.next_out = 1
            self._sent.clear()
        self._parser.reset()
        self._early.clear()
        self._gap_end = 0
        self.state = InitiatorState.LOGGING_ON
        terms = logon_fields(self.dictionary.begin_string, self._options.heartbeat, reset)
        self.send([(tags.MSG_TYPE, "A"), *terms, (tags.PASSWORD, self._options.password)])

    def close(self, why: str) -> None:
        if self.state is not InitiatorState.CLOSED:
            self.state, self.why_closed = InitiatorState.CLOSED, why

    def send(self, fields: Pairs) -> Message:
        """Header fields override the usual ones. With its own MsgSeqNum, a message uses up no number."""
        message = self._build(fields)
        if all(tag != tags.MSG_SEQ_NUM for tag, _ in fields):
            if is_resent(message.get(tags.MSG_TYPE)):
                self._sent[self.next_out] = message
            self.next_out += 1
        if message.MsgType == "5" and self.state is InitiatorState.LOGGED_ON:
            self.state = InitiatorState.LOGGING_OUT
        self.output += message.encode()
        self._spoke_at = self.now
        return message

    def forget_sent(self) -> None:
        """Once the peer has had it all. A ResendRequest for it would get a gap fill."""
        self._sent.clear()

    def _build(self, fields: Pairs) -> Message:
        options = self._options
        usual = {
            tags.BEGIN_STRING: self.dictionary.begin_string,
            tags.SENDER_COMP_ID: options.sender,
            tags.TARGET_COMP_ID: options.target,
            tags.MSG_SEQ_NUM: self.next_out,
            tags.SENDER_SUB_ID: options.sender_sub_id,
            tags.TARGET_SUB_ID: options.target_sub_id,
            tags.SENDING_TIME: datetime.now(UTC),
        }
        pairs = [(tag, value) for tag, value in over(usual, fields) if value is not None]
        pairs.sort(
            key=lambda pair: (
                pair[0] != tags.BEGIN_STRING,
                pair[0] != tags.MSG_TYPE,
                pair[0] not in self._header_tags,
            )
        )
        message = Message((tag, to_wire(self.dictionary, tag, value)) for tag, value in pairs)
        if tags.MSG_TYPE not in message or tags.BEGIN_STRING not in message:
            raise ValueError("a message needs MsgType(35), and cannot do without BeginString(8)")
        return message

    def receive(self, data: bytes) -> None:
        for message in self._parse(data):
            if self.state is not InitiatorState.CLOSED:
                self._heard_at, self._testing = self.now, False
                self._check_number(message)
                self._take_early()

    def _parse(self, data: bytes) -> Iterator[Message]:
        for start in range(0, len(data), _PIECE):
            self._parser.append_buffer(data[start : start + _PIECE])
            try:
                while (parsed := self._parser.get_message()) is not None:
                    if _is_sound(parsed):
                        yield Message(parsed.pairs)
            except ParsingError:
                self._parser.reset()

    def _check_number(self, message: Message) -> None:
        number, kind = _number(message, tags.MSG_SEQ_NUM), message.MsgType
        check = check_sequence(number, self.next_in, message.PossDupFlag == "Y")
        if kind == "5":
            self.next_in += number == self.next_in
            self._act(message)
        elif kind == "4" and message.GapFillFlag != "Y":
            self._act(message)
        elif check is SequenceCheck.DUPLICATE:
            return
        elif check is SequenceCheck.TOO_LOW:
            self._hang_up(f"MsgSeqNum too low, expecting {self.next_in} but received {number}")
        elif check is SequenceCheck.EXPECTED:
            self.next_in += 1
            self._act(message)
        elif kind in ("A", "2"):
            self._act(message)
            self._keep_early(number, None)
        else:
            self._keep_early(number, message)

    def _keep_early(self, number: int, message: Message | None) -> None:
        self._early.setdefault(number, message)
        if self.next_in > self._gap_end:
            self._gap_end = number - 1
            self.send([(tags.MSG_TYPE, "2"), (tags.BEGIN_SEQ_NO, self.next_in), (tags.END_SEQ_NO, 0)])

    def _take_early(self) -> None:
        """Those that a gap fill has jumped over are taken too: one may be the answer to a TestRequest."""
        while self._early and (number := min(self._early)) <= self.next_in:
            self.next_in = max(self.next_in, number + 1)
            if (message := self._early.pop(number)) is not None:
                self._act(message)

    def _act(self, message: Message) -> None:
        match message.MsgType:
            case "A" if self.state is InitiatorState.LOGGING_ON:
                self.state, self._interval = InitiatorState.LOGGED_ON, _number(message, tags.HEART_BT_INT)
            case "1":
                self.send([(tags.MSG_TYPE, "0"), (tags.TEST_REQ_ID, message.get(tags.TEST_REQ_ID))])
            case "2":
                self._resend(
                    max(_number(message, tags.BEGIN_SEQ_NO), 1),
                    _number(message, tags.END_SEQ_NO) or self.next_out,
                )
            case "4":
                self.next_in = max(self.next_in, _number(message, tags.NEW_SEQ_NO))
            case "5":
                self._answer_logout(message)
        self._deliver(message)

    def _answer_logout(self, logout: Message) -> None:
        why = printable(logout.Text or "no reason was given")
        if self.state is InitiatorState.LOGGING_ON:
            self.close(f"its Logon was refused: {why}")
        elif self.state is InitiatorState.LOGGING_OUT:
            self.close("it has logged out")
        else:
            self.send([(tags.MSG_TYPE, "5")])
            self.close(f"the gateway logged it out: {why}")

    def _resend(self, first: int, last: int) -> None:
        last = min(last, self.next_out - 1)
        for number in sorted(number for number in self._sent if first <= number <= last):
            self._fill_gap(first, number)
            original = self._sent[number]
            kept: Pairs = [
                (int(tag), value) for tag, value in original.pairs if int(tag) != tags.SENDING_TIME
            ]
            self.send(
                over(
                    {tags.POSS_DUP_FLAG: True, tags.ORIG_SENDING_TIME: original.get(tags.SENDING_TIME)}, kept
                )
            )
            first = number + 1
        self._fill_gap(first, last + 1)

    def _fill_gap(self, first: int, following: int) -> None:
        if first < following:
            now = datetime.now(UTC)
            self.send(
                [
                    (tags.MSG_TYPE, "4"),
                    (tags.MSG_SEQ_NUM, first),
                    (tags.POSS_DUP_FLAG, True),
                    (tags.ORIG_SENDING_TIME, now),
                    (tags.GAP_FILL_FLAG, True),
                    (tags.NEW_SEQ_NO, following),
                ]
            )

    def _hang_up(self, why: str) -> None:
        self.send([(tags.MSG_TYPE, "5"), (tags.TEXT, why)])
        self.close(f"it hung up: {why}")

    def tick(self) -> None:
        if self.state is not InitiatorState.LOGGED_ON:
            return
        interval, since_sent, silence = (
            round(seconds * 1000)
            for seconds in (self._interval, self.now - self._spoke_at, self.now - self._heard_at)
        )
        due = timer_due(interval, since_sent, silence, self._testing)
        if due is Due.DISCONNECT:
            self._hang_up("the gateway did not answer a TestRequest")
        elif due is Due.TEST_REQUEST:
            self._testing, self._heard_at = True, self.now
            self.send([(tags.MSG_TYPE, "1"), (tags.TEST_REQ_ID, "TEST")])
        elif due is Due.HEARTBEAT or 0 < interval <= since_sent:
            # Even while we test it: a gateway that a fault keeps silent still listens.
            self.send([(tags.MSG_TYPE, "0")])
