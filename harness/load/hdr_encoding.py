"""HdrHistogram's V2 interchange form, so that other tools can read a run's latencies, and we can merge them.

It is base64 of a short header and a zlib stream. The stream holds a second header, then each bucket's count
as a ZigZag LEB128 number, where a negative number stands for so many empty buckets. `Latencies(FINE)`
numbers its buckets as a histogram of three significant digits does.
"""

import base64
import struct
import zlib
from collections.abc import Iterator
from typing import Final

from .latencies import FINE, LONGEST, Latencies

OUTER: Final = struct.Struct(">II")  # Cookie, length.
INNER: Final = struct.Struct(">IIIIQQd")  # Cookie, length, offset, digits, lowest, highest, scale.
OUTER_COOKIE: Final = 0x1C849314
INNER_COOKIE: Final = 0x1C849313
SIGNIFICANT_DIGITS: Final = 3
MOST_BYTES: Final = 1 << 20  # Every bucket at its longest takes a third of this.
MOST_BITS: Final = 56  # Of one count, which leaves room to add up a great many.


def encode(latencies: Latencies) -> str:
    counts, following = bytearray(), 0
    for top, count in latencies.buckets():
        index = latencies.index_of(top)
        if empty := index - following:
            counts += _varint(-empty if empty > 1 else 0)
        counts += _varint(count)
        following = index + 1
    header = INNER.pack(INNER_COOKIE, len(counts), 0, SIGNIFICANT_DIGITS, 1, LONGEST, 1.0)
    stream = zlib.compress(header + counts)
    return base64.b64encode(OUTER.pack(OUTER_COOKIE, len(stream)) + stream).decode()


def decode(text: str) -> list[tuple[int, int]]:
    """The longest duration and the count of each bucket in use. Raises ValueError."""
    try:
        data = base64.b64decode(text, validate=True)
        inflater = zlib.decompressobj()
        payload = inflater.decompress(data[OUTER.size :], MOST_BYTES)
        cookie, length, _, digits, lowest, _, _ = INNER.unpack_from(payload)
    except (ValueError, zlib.error, struct.error):
        raise ValueError("its histogram is damaged") from None
    if not inflater.eof or (cookie, digits, lowest, length) != (
        INNER_COOKIE,
        SIGNIFICANT_DIGITS,
        1,
        len(payload) - INNER.size,
    ):
        raise ValueError("its histogram is not one that tickgate writes")
    scale, buckets, index = Latencies(FINE), [], 0
    for number in _varints(payload[INNER.size :]):
        if number > 0:
            if index > scale.index_of(LONGEST):
                raise ValueError("its histogram is damaged")
            buckets.append((int(scale.top_of(index)), number))
        index += max(-number, 1)
    return buckets


def _varint(number: int) -> bytes:
    rest, data = 2 * number if number >= 0 else -2 * number - 1, bytearray()
    while rest > 0x7F:
        data.append(rest & 0x7F | 0x80)
        rest >>= 7
    return bytes([*data, rest])


def _varints(data: bytes) -> Iterator[int]:
    value = shift = 0
    for byte in data:
        value |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            yield -(value + 1) // 2 if value & 1 else value // 2
            value = shift = 0
        elif shift >= MOST_BITS:
            raise ValueError("its histogram is damaged")
