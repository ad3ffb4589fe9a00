"""Framing: BeginString(8) and BodyLength(9) before a message's fields, and CheckSum(10) after them."""

import re
import zlib
from typing import Final, final

from . import tags
from .message import Message, parse

MAX_BODY: Final = 65_536

_BEGIN: Final = b"8=FIX"
_TRAILER: Final = b"\x0110="
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_TRAILER_SIZE: Final = 7
_LONGEST_HEAD: Final = 48  # BeginString and BodyLength together, with room for leading zeros.
_match_head: Final = re.compile(rb"8=FIX[^\x01]{0,12}\x019=(\d{1,24})\x01").match
_adler32: Final = zlib.adler32
_ADLER_SPAN: Final = 256


class GarbledError(Exception):
    """Input that is no message has been passed over. The text says why, and never quotes the input."""


class OversizedError(GarbledError):
    """The stream cannot be read any further."""

    def __init__(self) -> None:
        super().__init__(f"a message is longer than the limit of {MAX_BODY} for BodyLength(9)")


def checksum(data: bytes, end: int) -> int:
    """The sum of `data[:end]`, modulo 256.

    Adler-32's low half is the sum of the bytes modulo 65,521, which 256 bytes cannot reach. It is several
    times quicker than `sum`.
    """
    total = start = 0
    while start < end:
        total += _adler32(data[start : min(start + _ADLER_SPAN, end)], 0)
        start += _ADLER_SPAN
    return total & 255


def frame(begin_string: str, body: str) -> bytes:
    """A whole message from its fields in wire form, from MsgType(35) on."""
    data = f"8={begin_string}\x019={len(body)}\x01{body}".encode("latin-1")
    return data + _TRAILERS[checksum(data, len(data))]


@final
class Framer:
    """Cuts a stream of bytes, arriving in any pieces, into checked messages."""

    def __init__(self) -> None:
        self._data = b""
        self._at = 0

    def feed(self, data: bytes) -> None:
        self._data, self._at = self._data[self._at :] + data, 0

    def unread(self) -> int:
        return len(self._data) - self._at

    def read(self) -> Message | None:
        """The next message, or None until more has come. After a GarbledError, reading may go on."""
        data, start = self._data, self._at
        head = _match_head(data, start)
        end = self._pass_over_headless() if head is None else self._end_of(head.end() + int(head[1]))
        if not end:
            self.feed(b"")  # An idle connection must not keep its last large read alive.
            return None
        self._at = end
        raw = data[start:end]
        expected = checksum(raw, end - start - _TRAILER_SIZE)
        if not raw.endswith(_TRAILERS[expected]):
            raise GarbledError(f"CheckSum(10) should be {expected:03d}")
        try:
            message = parse(raw)
        except ValueError as error:
            raise GarbledError(str(error)) from None
        if message.shape.tags[2] != tags.MSG_TYPE:
            raise GarbledError("MsgType(35) is not the third field")
        return message

    def _end_of(self, trailer: int) -> int:
        """Where the message ends whose BodyLength leads to `trailer`; 0 if that has yet to come."""
        data = self._data
        if trailer - self._at > MAX_BODY and trailer - self._body_start() > MAX_BODY:
            raise OversizedError
        # With a wrong BodyLength, all up to the next trailer is lost, which may take another message too.
        found = data.find(_TRAILER, trailer - 1)
        end = data.find(b"\x01", found + 1) + 1 if found >= 0 else 0
        if not end and len(data) - trailer > MAX_BODY:
            raise OversizedError
        if end and found != trailer - 1:
            raise self._garbled(end, "BodyLength(9) does not lead to CheckSum(10)")
        if end and end - trailer != _TRAILER_SIZE:
            expected = checksum(data[self._at : trailer], trailer - self._at)
            raise self._garbled(end, f"CheckSum(10) should be {expected:03d}")
        return end

    def _body_start(self) -> int:
        return self._data.index(b"\x01", self._data.index(b"\x01", self._at) + 1) + 1

    def _pass_over_headless(self) -> int:
        """What waits has no whole BeginString and BodyLength. Returns 0 if it may yet come to have them."""
        data, start = self._data, self._at
        head = data[start : start + _LONGEST_HEAD]
        if not _BEGIN.startswith(head[: len(_BEGIN)]):
            found = data.find(_BEGIN, start)
            resume = found if found >= 0 else max(start + 1, len(data) - len(_BEGIN) + 1)
            raise self._garbled(resume, "input does not begin with 8=FIX")
        if len(head) == _LONGEST_HEAD or head.count(b"\x01") > 1:
            raise self._garbled(start + 1, "BodyLength(9) is not the second field, or is no number")
        return 0

    def _garbled(self, resume: int, problem: str) -> GarbledError:
        self._at = resume
        return GarbledError(problem)
