"""The initiator's side of the FIX session protocol, without I/O: bytes and the time go in, and out come
bytes to write and messages to read.

An inbound message is sorted by its MsgSeqNum:

    expected   acted on and delivered
    too high   kept until one ResendRequest has filled the gap
    too low    ignored if it is a possible duplicate; otherwise Logout and disconnect

A garbled message is passed over, and so becomes a gap. Logon, Logout, ResendRequest and a SequenceReset that
is no gap fill are acted on at once, since each may be the way out of a gap.
"""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from enum import Enum, auto
from typing import Final

from simplefix import FixParser
from simplefix.errors import ParsingError

from .fields import Pairs, over, to_wire
from .message import Message, printable
from .options import ClientOptions, dictionary_of

HOUSEKEEPING: Final = frozenset(["0", "1", "2", "4", "A"])
_NEVER_RESENT: Final = HOUSEKEEPING | {"5"}
_TEST_AFTER: Final = 1.2  # Heartbeat intervals of silence.
_GIVE_UP_AFTER: Final = 2.4
_PIECE: Final = 4096  # simplefix copies all of its buffer for each field that it reads.


class State(Enum):
    CLOSED = auto()
    LOGGING_ON = auto()
    LOGGED_ON = auto()
    LOGGING_OUT = auto()


def _number(message: Message, tag: int) -> int:
    value: bytes = message.get(tag) or b""
    return int(value) if value.isdigit() and len(value) < 19 else 0


def _is_sound(message: Message) -> bool:
    data = message.encode(raw=True)
    return bool(message.get(10) == b"%03d" % (sum(data[:-7]) % 256) and 35 in message and 34 in message)


class Session:
    def __init__(self, options: ClientOptions, deliver: Callable[[Message], None]) -> None:
        self.dictionary = dictionary_of(options.version)
        self.state = State.CLOSED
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
        self.state = State.LOGGING_ON
        terms: Pairs = [(98, 0), (108, self._options.heartbeat), (141, reset or None)]
        self.send([(35, "A"), *terms, (554, self._options.password)])

    def close(self, why: str) -> None:
        if self.state is not State.CLOSED:
            self.state, self.why_closed = State.CLOSED, why

    def send(self, fields: Pairs) -> Message:
        """Header fields override the usual ones. With its own MsgSeqNum, a message uses up no number."""
        message = self._build(fields)
        if all(tag != 34 for tag, _ in fields):
            if message.MsgType not in _NEVER_RESENT:
                self._sent[self.next_out] = message
            self.next_out += 1
        if message.MsgType == "5" and self.state is State.LOGGED_ON:
            self.state = State.LOGGING_OUT
        self.output += message.encode()
        self._spoke_at = self.now
        return message

    def _build(self, fields: Pairs) -> Message:
        options = self._options
        usual = {
            8: self.dictionary.begin_string,
            49: options.sender,
            56: options.target,
            34: self.next_out,
            50: options.sender_sub_id,
            57: options.target_sub_id,
            52: datetime.now(UTC),
        }
        pairs = [(tag, value) for tag, value in over(usual, fields) if value is not None]
        pairs.sort(key=lambda pair: (pair[0] != 8, pair[0] != 35, pair[0] not in self._header_tags))
        message = Message((tag, to_wire(self.dictionary, tag, value)) for tag, value in pairs)
        if 35 not in message or 8 not in message:
            raise ValueError("a message needs MsgType(35), and cannot do without BeginString(8)")
        return message

    def receive(self, data: bytes) -> None:
        for message in self._parse(data):
            if self.state is not State.CLOSED:
                self._heard_at, self._testing = self.now, False
                self._sort(message)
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

    def _sort(self, message: Message) -> None:
        number, kind = _number(message, 34), message.MsgType
        if kind == "5":
            self.next_in += number == self.next_in
            self._act(message)
        elif kind == "4" and message.GapFillFlag != "Y":
            self._act(message)
        elif number < self.next_in:
            if message.PossDupFlag != "Y":
                self._hang_up(f"MsgSeqNum too low, expecting {self.next_in} but received {number}")
        elif number == self.next_in:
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
            self.send([(35, "2"), (7, self.next_in), (16, 0)])

    def _take_early(self) -> None:
        """Those that a gap fill has jumped over are taken too: one may be the answer to a TestRequest."""
        while self._early and (number := min(self._early)) <= self.next_in:
            self.next_in = max(self.next_in, number + 1)
            if (message := self._early.pop(number)) is not None:
                self._act(message)

    def _act(self, message: Message) -> None:
        match message.MsgType:
            case "A" if self.state is State.LOGGING_ON:
                self.state, self._interval = State.LOGGED_ON, _number(message, 108)
            case "1":
                self.send([(35, "0"), (112, message.get(112))])
            case "2":
                self._resend(max(_number(message, 7), 1), _number(message, 16) or self.next_out)
            case "4":
                self.next_in = max(self.next_in, _number(message, 36))
            case "5":
                self._answer_logout(message)
        self._deliver(message)

    def _answer_logout(self, logout: Message) -> None:
        why = printable(logout.Text or "no reason was given")
        if self.state is State.LOGGING_ON:
            self.close(f"its Logon was refused: {why}")
        elif self.state is State.LOGGING_OUT:
            self.close("it has logged out")
        else:
            self.send([(35, "5")])
            self.close(f"the gateway logged it out: {why}")

    def _resend(self, first: int, last: int) -> None:
        last = min(last, self.next_out - 1)
        for number in sorted(number for number in self._sent if first <= number <= last):
            self._fill_gap(first, number)
            original = self._sent[number]
            kept: Pairs = [(int(tag), value) for tag, value in original.pairs if tag != b"52"]
            self.send(over({43: True, 122: original.get(52)}, kept))
            first = number + 1
        self._fill_gap(first, last + 1)

    def _fill_gap(self, first: int, following: int) -> None:
        if first < following:
            now = datetime.now(UTC)
            self.send([(35, "4"), (34, first), (43, True), (122, now), (123, True), (36, following)])

    def _hang_up(self, why: str) -> None:
        self.send([(35, "5"), (58, why)])
        self.close(f"it hung up: {why}")

    def tick(self) -> None:
        if self.state is not State.LOGGED_ON or not self._interval:
            return
        silence = (self.now - self._heard_at) / self._interval
        if silence >= _GIVE_UP_AFTER and self._testing:
            self._hang_up("the gateway did not answer a TestRequest")
        elif silence >= _TEST_AFTER and not self._testing:
            # Counted from now: after a pause, in a debugger say, the answer still gets its full time.
            self._testing, self._heard_at = True, self.now - _TEST_AFTER * self._interval
            self.send([(35, "1"), (112, "TEST")])
        elif self.now - self._spoke_at >= self._interval:
            self.send([(35, "0")])
