"""Write messages field by field."""

import time
from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from .framing import checksum
from .message import SOH, TAG_CEILING, Message
from .values import MILLISECOND

_ZERO: Final = 48
_TAGS: Final = [b"%d=" % tag for tag in range(TAG_CEILING)]
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_MILLISECONDS: Final = [b".%03d" % count for count in range(1000)]


def frame(begin_string: bytes, body: bytes) -> bytes:
    """Wrap fields, from MsgType(35) on, in BeginString, BodyLength and CheckSum."""
    data = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return data + _TRAILERS[checksum(data, 0, len(data))]


def _digits(out: BytesWriter, value: i64, width: i64) -> None:
    if value >= 10 or width > 1:
        _digits(out, value // 10, width - 1)
    out.append(_ZERO + value % 10)


@final
class Timestamps:
    """Formats UTC times with three decimals, and remembers the last: most neighbours share it."""

    def __init__(self) -> None:
        self._millisecond = -1
        self._second = -1
        self._whole_seconds = b""
        self._text = b""

    def format(self, nanoseconds: int) -> bytes:
        millisecond = nanoseconds // MILLISECOND
        if millisecond != self._millisecond:
            second = millisecond // 1000
            if second != self._second:
                self._whole_seconds = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second)).encode()
            self._millisecond, self._second = millisecond, second
            self._text = self._whole_seconds + _MILLISECONDS[millisecond % 1000]
        return self._text


@final
class Writer:
    """Reused from one message to the next: `begin`, the fields, then `finish`."""

    def __init__(self) -> None:
        self._out = BytesWriter()
        self._begin_string = b""
        self._body: i64 = 0

    def clear(self) -> None:
        """Start on bare fields, which `written` returns."""
        self._out.truncate(0)

    def written(self) -> bytes:
        return self._out.getvalue()

    def begin(self, begin_string: bytes, msg_type: bytes) -> None:
        self.clear()
        self.value(8, begin_string)
        self._out.write(b"9=000\x01")
        self._begin_string, self._body = begin_string, len(self._out)
        self.value(35, msg_type)

    def finish(self) -> bytes:
        out, body = self._out, self._body
        length = len(out) - body
        if length < 100 or length > 999:  # It does not fit the three digits that `begin` left for it.
            return frame(self._begin_string, out.getvalue()[body:])
        out[body - 4] = u8(_ZERO + length // 100)
        out[body - 3] = u8(_ZERO + length // 10 % 10)
        out[body - 2] = u8(_ZERO + length % 10)
        out.write(_TRAILERS[checksum(out.getvalue(), 0, len(out))])
        return out.getvalue()

    def fields(self, fields: bytes) -> None:
        """Fields that are already in wire form."""
        self._out.write(fields)

    def value(self, tag: i64, value: bytes) -> None:
        out = self._out
        out.write(_TAGS[tag])
        out.write(value)
        out.append(SOH)

    def text(self, tag: i64, value: str) -> None:
        """An identifier that came from a FIX field, or was checked as one."""
        self.value(tag, value.encode("latin-1"))

    def prose(self, tag: i64, value: str) -> None:
        """Free text from anywhere, which must not be able to end the field."""
        self.value(tag, value.encode("ascii", "replace").replace(b"\x01", b"?"))

    def echo(self, message: Message, tag: i64) -> None:
        """Copy a field of the message, if it has it."""
        index = message.index(tag)
        if index >= 0:
            out, data = self._out, message.data
            out.write(_TAGS[tag])
            for at in range(message.starts[index], message.ends[index] + 1):
                out.append(data[at])

    def number(self, tag: i64, value: i64) -> None:
        out = self._out
        out.write(_TAGS[tag])
        if value < 0:
            out.append(ord("-"))
            value = -value
        _digits(out, value, 1)
        out.append(SOH)

    def money(self, tag: i64, value: i64, decimals: i64) -> None:
        """`value / 10**decimals`, with two decimals or as many more as it needs."""
        out = self._out
        out.write(_TAGS[tag])
        if value < 0:
            out.append(ord("-"))
            value = -value
        while decimals > 2 and value % 10 == 0:
            value //= 10
            decimals -= 1
        scale: i64 = 1
        for _ in range(decimals):
            scale *= 10
        _digits(out, value // scale, 1)
        out.append(ord("."))
        _digits(out, value % scale, decimals)
        out.append(SOH)
