"""Cut a stream of bytes, arriving in any pieces, into checked messages."""

from enum import IntEnum
from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

from .message import MAX_BODY, SOH, Message, holds
from .tags import MSG_TYPE
from .values import read_digits

_BEGIN: Final = b"8=FIX"
_TRAILER: Final = b"\x0110="
_TRAILER_SIZE: Final = 7
_LONGEST_HEAD: Final = 48  # BeginString and BodyLength together, with room for leading zeros.
_EVERY_OTHER_BYTE: Final[i64] = 0x00FF00FF00FF00FF


class Frame(IntEnum):
    WHOLE = 0
    INCOMPLETE = 1
    GARBLED = 2
    OVERSIZED = 3


def _in_lanes(word: i64) -> i64:
    return (word & _EVERY_OTHER_BYTE) + (word >> 8 & _EVERY_OTHER_BYTE)


def checksum(data: bytes, start: i64, end: i64) -> i64:
    """CheckSum(10) of a span, a word at a step: each of four 16-bit lanes sums two of its eight bytes."""
    lanes: i64 = 0
    while start + 16 <= end:
        lanes += _in_lanes(read_i64_le(data, start)) + _in_lanes(read_i64_le(data, start + 8))
        lanes &= _EVERY_OTHER_BYTE
        start += 16
    if start + 8 <= end:
        lanes += _in_lanes(read_i64_le(data, start))
        start += 8
    total = lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48)
    while start < end:
        total += data[start]
        start += 1
    return total & 255


def _field_end(data: bytes, at: i64, end: i64) -> i64:
    while at < end and data[at] != SOH:
        at += 1
    return at


@final
class Framer:
    def __init__(self) -> None:
        self._data = b""
        self._at: i64 = 0
        self.problem = ""  # What was wrong with the latest garbled input. It never quotes that input.

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._at :] + data if self._at < len(self._data) else data
        self._at = 0

    def unread(self) -> int:
        return len(self._data) - self._at

    def read(self, message: Message) -> Frame:
        """Parse the next message into `message`. Garbled input is passed over."""
        data, start = self._data, self._at
        size: i64 = len(data)
        if not holds(data, start, _BEGIN):
            found: i64 = data.find(_BEGIN, start)
            resume = found if found >= 0 else max(start + 1, size - len(_BEGIN) + 1)
            return self._garbled(resume, "input does not begin with 8=FIX")
        head_limit = min(size, start + _LONGEST_HEAD)
        length_at = _field_end(data, start, head_limit) + 1
        body = _field_end(data, length_at, head_limit) + 1
        if body > head_limit and head_limit == size and size < start + _LONGEST_HEAD:
            return self._incomplete()
        length = read_digits(data, length_at + 2, body - 1) if holds(data, length_at, b"9=") else i64(-1)
        if length > MAX_BODY:
            return Frame.OVERSIZED
        if length < 0 or body > head_limit:
            return self._garbled(start + 1, "BodyLength(9) is not the second field, or is no number")
        return self._read_body(message, start, body + length)

    def put_back(self, message: Message) -> None:
        """Have the next `read` give again the message that the last one gave."""
        self._at = message.start

    def _read_body(self, message: Message, start: i64, trailer: i64) -> Frame:
        data = self._data
        size: i64 = len(data)
        if trailer + 3 > size:
            return self._incomplete()
        # With a wrong BodyLength, all up to the next trailer is lost, which may take another message too.
        found = trailer - 1
        if not holds(data, found, _TRAILER):
            found = data.find(_TRAILER, found)
        end = size + 1 if found < 0 else _field_end(data, found + 1, size) + 1
        if end > size:
            return Frame.OVERSIZED if size - trailer > MAX_BODY else self._incomplete()
        if found != trailer - 1:
            return self._garbled(end, "BodyLength(9) does not lead to CheckSum(10)")
        expected = checksum(data, start, trailer)
        if end - trailer != _TRAILER_SIZE or read_digits(data, trailer + 3, end - 1) != expected:
            return self._garbled(end, f"CheckSum(10) should be {expected:03d}")
        if not message.parse(data, start, end):
            return self._garbled(end, "a tag is no number, or a data field has the wrong length")
        if message.index(MSG_TYPE) != 2:
            return self._garbled(end, "MsgType(35) is not the third field")
        self._at = end
        return Frame.WHOLE

    def _incomplete(self) -> Frame:
        # An idle connection must not keep its last large read alive.
        self._data, self._at = self._data[self._at :], 0
        return Frame.INCOMPLETE

    def _garbled(self, resume: i64, problem: str) -> Frame:
        self._at, self.problem = resume, problem
        return Frame.GARBLED
