"""Framing: BeginString(8) and BodyLength(9) before a message's fields, and CheckSum(10) after them."""

from typing import Final, final

from mypy_extensions import i64
from zlib_ng.zlib_ng import adler32

from . import tags
from .message import NO_SHAPE, Message, parse
from .values import read_digits

MAX_BODY: Final = 65_536

_BEGIN: Final = b"8=FIX"
_TRAILER: Final = b"\x0110="
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_USUAL_LENGTHS: Final = [b"%d\x01" % length for length in range(1000)]
_TRAILER_SIZE: Final = 7
_LONGEST_HEAD: Final = 48  # BeginString and BodyLength together, with room for leading zeros.
_SOH: Final = 1
_adler32: Final = adler32
_ADLER_SPAN: Final = 256


class GarbledError(Exception):
    """Input that is no message has been passed over. The text says why, and never quotes the input."""


class OversizedError(GarbledError):
    """The stream cannot be read any further."""

    def __init__(self) -> None:
        super().__init__(f"a message is longer than the limit of {MAX_BODY} for BodyLength(9)")


def checksum(data: bytes) -> i64:
    """The sum of the bytes, modulo 256.

    Adler-32's low half is their sum modulo 65,521, which 256 bytes cannot reach. It is many times quicker
    than `sum`.
    """
    total: i64 = 0
    start: i64 = 0
    while start < len(data):
        total += _adler32(data if len(data) <= _ADLER_SPAN else data[start : start + _ADLER_SPAN], 0)
        start += _ADLER_SPAN
    return total & 255


def opening(begin_string: str) -> bytes:
    """What every message of a FIX version starts with, up to the value of BodyLength(9)."""
    return f"8={begin_string}\x019=".encode("latin-1")


def write_length(length: int) -> bytes:
    """The value of BodyLength(9), and the SOH after it."""
    return _USUAL_LENGTHS[length] if length < len(_USUAL_LENGTHS) else b"%d\x01" % length


def with_checksum(data: bytes) -> bytes:
    return data + _TRAILERS[checksum(data)]


def frame(begin_string: str, body: str) -> bytes:
    """A whole message from its fields, from MsgType(35) on."""
    return with_checksum(opening(begin_string) + write_length(len(body)) + body.encode("latin-1"))


def _holds(data: bytes, at: i64, wanted: bytes) -> bool:
    """Whether `wanted` stands at this place, as far as the data goes."""
    size: i64 = min(len(wanted), len(data) - at)
    offset: i64 = 0
    while offset < size and data[at + offset] == wanted[offset]:
        offset += 1
    return offset >= size


def _after_field(data: bytes, at: i64, limit: i64) -> i64:
    """The place after the next SOH, or one beyond `limit` if none comes before that."""
    while at < limit and data[at] != _SOH:
        at += 1
    return at + 1


@final
class Framer:
    """Cuts a stream of bytes, arriving in any pieces, into checked messages."""

    def __init__(self) -> None:
        self._data = b""
        self._at: i64 = 0
        self._shape = NO_SHAPE  # Of the latest message.

    def feed(self, data: bytes) -> None:
        self._data, self._at = self._data[self._at :] + data if self.unread() else data, 0

    def unread(self) -> int:
        return len(self._data) - self._at

    def read(self) -> Message | None:
        """The next message, or None until more has come. After a GarbledError, reading may go on."""
        start, trailer = self._at, self._find_trailer()
        end = self._find_end(trailer) if trailer else trailer
        if not end:
            self.feed(b"")  # An idle connection must not keep its last large read alive.
            return None
        self._at = end
        raw, expected = self._data[start:end], checksum(self._data[start:trailer])
        if end - trailer != _TRAILER_SIZE or not raw.endswith(_TRAILERS[expected]):
            raise GarbledError(f"CheckSum(10) should be {expected:03d}")
        try:
            message = parse(raw, self._shape)
        except ValueError as error:
            raise GarbledError(str(error)) from None
        if message.shape.tags[2] != tags.MSG_TYPE:
            raise GarbledError("MsgType(35) is not the third field")
        self._shape = message.shape
        return message

    def _find_trailer(self) -> i64:
        """Where BodyLength says that CheckSum begins; 0 if it has yet to come."""
        data, start = self._data, self._at
        size: i64 = len(data)
        if not _holds(data, start, _BEGIN):
            found = data.find(_BEGIN, start)
            resume = found if found >= 0 else max(start + 1, size - len(_BEGIN) + 1)
            raise self._garbled(resume, "input does not begin with 8=FIX")
        limit = min(start + _LONGEST_HEAD, size)
        length_at = _after_field(data, start + len(_BEGIN), limit)
        body = _after_field(data, length_at, limit)
        if body > limit and size < start + _LONGEST_HEAD:
            return 0
        digits = data[length_at + 2 : body - 1].decode("latin-1")
        if (
            body > limit
            or not _holds(data, length_at, b"9=")
            or (length := read_digits(digits, 0, len(digits))) < 0
        ):
            raise self._garbled(start + 1, "BodyLength(9) is not the second field, or is no number")
        if length > MAX_BODY:
            raise OversizedError
        return body + length

    def _find_end(self, trailer: i64) -> i64:
        """Where the message ends; 0 if that has yet to come."""
        data = self._data
        size: i64 = len(data)
        if trailer + len(b"10=") > size:
            return 0
        # With a wrong BodyLength, all up to the next trailer is lost, which may take another message too.
        found = trailer - 1
        if not _holds(data, found, _TRAILER):
            found = data.find(_TRAILER, trailer)
        end = size + 1 if found < 0 else _after_field(data, found + len(_TRAILER), size)
        if end > size and size - trailer > MAX_BODY:
            raise OversizedError
        if end > size:
            return 0
        if found != trailer - 1:
            raise self._garbled(end, "BodyLength(9) does not lead to CheckSum(10)")
        return end

    def _garbled(self, resume: i64, problem: str) -> GarbledError:
        self._at = resume
        return GarbledError(problem)
