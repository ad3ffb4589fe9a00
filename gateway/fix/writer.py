"""Write messages field by field. codec.c has C twins of the methods that reports use."""

import time
from typing import Final, final

from librt.strings import (
    BytesWriter,
    read_i16_le,
    read_i32_le,
    read_i64_le,
    write_i16_le,
    write_i32_le,
    write_i64_le,
)
from librt.vecs import vec
from mypy_extensions import i64, u8

from .framing import checksum
from .message import SOH, Message
from .values import MILLISECOND

_ZERO: Final = 48
_USUAL_ROOM: Final = 1100
_FOUR_DIGITS: Final = b"".join([b"%04d" % number for number in range(10_000)])
_POWERS_OF_TEN: Final = vec[i64]([10**power for power in range(19)])
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_MILLISECONDS: Final = [b".%03d" % count for count in range(1000)]


def frame(begin_string: bytes, body: bytes) -> bytes:
    """Wrap fields, from MsgType(35) on, in BeginString, BodyLength and CheckSum."""
    data = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return data + _TRAILERS[checksum(data, 0, len(data))]


def opening(begin_string: bytes) -> bytes:
    """What every message of a FIX version starts with, up to the value of MsgType(35).

    Most BodyLengths have three digits, and the C twin of `seal` writes those over the zeros.
    """
    return b"8=%b\x019=000\x0135=" % begin_string


def as_prose(text: str) -> bytes:
    """Free text from anywhere, which must not be able to end its field."""
    return text.encode("ascii", "replace").replace(b"\x01", b"?")


def _digits(out: BytesWriter, value: i64) -> None:
    if value < 10:
        out.append(u8(_ZERO + value))
    elif value < 1000:
        if value >= 100:
            out.append(u8(_FOUR_DIGITS[4 * value + 1]))
        write_i16_le(out, read_i16_le(_FOUR_DIGITS, 4 * value + 2))
    else:
        if value >= 10_000:
            _digits(out, value // 10_000)
        write_i32_le(out, read_i32_le(_FOUR_DIGITS, 4 * (value % 10_000)))


def _tag(out: BytesWriter, tag: i64) -> None:
    if 10 <= tag < 100:  # Most are, and this spares them a call.
        write_i16_le(out, read_i16_le(_FOUR_DIGITS, 4 * tag + 2))
    else:
        _digits(out, tag)
    out.append(ord("="))


@final
class Timestamps:
    """Formats UTC times with three decimals, and remembers the last: most neighbours share it."""

    def __init__(self) -> None:
        self._millisecond: i64 = -1
        self._second: i64 = -1
        self._whole_seconds = b""
        self._text = b""

    def format(self, nanoseconds: i64) -> bytes:
        millisecond = nanoseconds // MILLISECOND
        if millisecond != self._millisecond:
            second = millisecond // 1000
            if second != self._second:
                self._whole_seconds = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(int(second))).encode()
            self._millisecond, self._second = millisecond, second
            self._text = self._whole_seconds + _MILLISECONDS[millisecond % 1000]
        return self._text


@final
class Writer:
    """Reused from one message to the next: `begin`, the fields, then `seal` or `finish`."""

    def __init__(self) -> None:
        self._out: Final = BytesWriter()
        self._body: i64 = 0
        self._out.write(bytes(_USUAL_ROOM))  # The C twins use the room that there is, and never grow it.
        self.clear()

    def clear(self) -> None:
        """Start on bare fields, which `written` returns."""
        self._out.truncate(0)

    def written(self) -> bytes:
        return self._out.getvalue()

    def begin(self, opening: bytes, msg_type: bytes) -> None:
        out = self._out
        out.truncate(0)
        out.write(opening)
        self._body = len(out) - len(b"35=")
        out.write(msg_type)
        out.append(SOH)

    def seal(self) -> i64:
        """Fill in BodyLength, add CheckSum, and return the size of the whole message."""
        data = self._out.getvalue()
        self.clear()
        self.fields(frame(data[2 : data.index(SOH)], data[self._body :]))
        return len(self._out)

    def finish(self) -> bytes:
        self.seal()
        return self.written()

    def copy_to(self, out: BytesWriter) -> None:
        out.write(self.written())

    def fields(self, fields: bytes) -> None:
        """Fields that are already in wire form."""
        self._out.write(fields)

    def value(self, tag: i64, value: bytes) -> None:
        out = self._out
        _tag(out, tag)
        out.write(value)
        out.append(SOH)

    def text(self, tag: i64, value: str) -> None:
        """An identifier that came from a FIX field, or was checked as one."""
        self.value(tag, value.encode("latin-1"))

    def prose(self, tag: i64, value: str) -> None:
        self.value(tag, as_prose(value))

    def echo(self, message: Message, tag: i64) -> None:
        """Copy a field of the message, if it has it."""
        index = message.index(tag)
        if index >= 0:
            out, data = self._out, message.data
            _tag(out, tag)
            at, end = message.starts[index], message.ends[index] + 1
            while at < end:  # Eight bytes at a step. The seven of CheckSum(10) keep this within the data.
                write_i64_le(out, read_i64_le(data, at))
                at += 8
            out.truncate(len(out) - (at - end))

    def number(self, tag: i64, value: i64) -> None:
        out = self._out
        _tag(out, tag)
        if value < 0:
            out.append(ord("-"))
            value = -value
        _digits(out, value)
        out.append(SOH)

    def money(self, tag: i64, value: i64, decimals: i64) -> None:
        """`value / 10**decimals`, with two decimals or as many more as it needs."""
        out = self._out
        _tag(out, tag)
        if value < 0:
            out.append(ord("-"))
            value = -value
        scale = _POWERS_OF_TEN[decimals]
        _digits(out, value // scale)
        point = len(out)
        _digits(out, scale + value % scale)  # The leading 1 keeps the zeros after it, and becomes the point.
        out[point] = u8(ord("."))
        end = len(out)
        while end > point + 3 and out[end - 1] == _ZERO:
            end -= 1
        out.truncate(end)
        out.append(SOH)
