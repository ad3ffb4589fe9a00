"""Numbers as bytes, for the state log and for what is remembered but seldom read.

A number, which must be under 2**62, is a varint: zigzag (0, -1, 1, -2 become 0, 1, 2, 3), then seven bits a
byte, lowest first, with the top bit set on all but the last. Bytes are their length and then themselves,
and a text is its UTF-8 bytes. ../twins.c has C twins of the functions that write.
"""

from typing import Any, Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64


def write_number(out: BytesWriter, value: i64) -> None:
    # Compiled code runs the C twin, so this is written to be quick when interpreted: `u8()` would be a call.
    number: int = value
    rest = number << 1 if number >= 0 else (-number << 1) - 1
    while rest > 127:
        out.append(rest & 127 | 128)
        rest >>= 7
    out.append(rest)


def write_bytes(out: BytesWriter, value: bytes) -> None:
    write_number(out, len(value))
    out.write(value)


def write_text(out: BytesWriter, value: str) -> None:
    write_bytes(out, value.encode())


def view_of(out: BytesWriter) -> bytes | memoryview:
    """What has been written, good only until the next write. Its C twin makes no copy."""
    return out.getvalue()


def hash_of(text: str) -> i64:
    """Its C twin spares the hash, which has 64 bits, a Python int."""
    return hash(text)


def hide_from_collector(items: list[Any]) -> None:
    """For a list that is in no cycle, and is long or is one of thousands, so that collections stay short.

    Only its C twin can do it. Uncompiled, the collector sees every order anyway.
    """


def prefetch_item(items: list[Any], index: i64) -> None:
    """Its C twin has the processor start to fetch that part of a long list."""


@final
class Packed:
    """Numbers and bytes, and beside them the shared objects that they go with, such as a rule's reason."""

    def __init__(self, data: bytes, objects: list[Any]) -> None:
        self.data: Final = data
        self.objects: Final = objects
        hide_from_collector(objects)


@final
class Unpacker:
    """Data that ends too soon raises IndexError."""

    def __init__(self, packed: Packed, at: i64 = 0, object_at: i64 = 0) -> None:
        self._data: Final = packed.data
        self._objects: Final = packed.objects
        self._at = at
        self._object_at = object_at

    def has_more(self) -> bool:
        return self._at < len(self._data)

    def number(self) -> i64:
        data, at = self._data, self._at
        byte = i64(data[at])
        value, shift = byte & 127, i64(7)
        while byte > 127:
            if shift > 56:
                raise OverflowError("the number is over 63 bits")
            at += 1
            byte = data[at]
            value |= (byte & 127) << shift
            shift += 7
        self._at = at + 1
        return -((value + 1) >> 1) if value & 1 else value >> 1

    def data(self) -> bytes:
        length = self.number()
        self._at += length
        if length < 0 or self._at > len(self._data):
            raise IndexError("the bytes run past the end")
        return self._data[self._at - length : self._at]

    def shared(self) -> Any:
        self._object_at += 1
        return self._objects[self._object_at - 1]
