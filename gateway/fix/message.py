"""A parsed message: the positions of its fields in the bytes that it arrived in.

codec.c has C twins of `parse` and of the short accessors.
"""

from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import vec
from mypy_extensions import i32, i64

from .tags import ENCRYPTED_NEW_PASSWORD, ENCRYPTED_PASSWORD, NEW_PASSWORD, PASSWORD, RAW_DATA
from .values import MALFORMED, TimestampReader, read_decimal, read_int

SOH: Final = 1
MAX_BODY: Final = 65_536
TAG_CEILING: Final = 10_000  # No dictionary of ours defines a tag this high.

_EQUALS: Final = 61
_MINUS: Final = 45
_ZERO: Final = 48
_MAX_TAG: Final = 999_999_999
_SHORTEST_FIELD: Final = 3

# A data field may hold any byte, so the field before it gives its length.
_DATA_AFTER: Final = {93: 89, 1525: 1527, 1678: 1697} | {
    length: length + 1
    for lengths in (
        (90, 95, 212, *range(348, 365, 2), 445, 618, 621),
        (
            1184,
            1401,
            1403,
            1578,
            1664,
            1871,
            1874,
            2072,
            2074,
            2179,
            2287,
            2351,
            2494,
            2651,
            2715,
            2718,
            2721,
        ),
    )
    for length in lengths
}
_FIRST_LENGTH: Final = 90
_IS_LENGTH: Final = bytes([tag in _DATA_AFTER for tag in range(TAG_CEILING)])
SECRET_TAGS: Final = (RAW_DATA, PASSWORD, NEW_PASSWORD, ENCRYPTED_PASSWORD, ENCRYPTED_NEW_PASSWORD)
_SECRETS: Final = vec[i64](SECRET_TAGS)
_SECRET_LENGTHS: Final = [length for length, tag in _DATA_AFTER.items() if tag in SECRET_TAGS]


def holds(data: bytes, at: i64, wanted: bytes) -> bool:
    """Whether `wanted` stands at this place, as far as the data goes."""
    for offset in range(min(i64(len(wanted)), len(data) - at)):  # noqa: SIM110 (as in `has_any`)
        if data[at + offset] != wanted[offset]:
            return False
    return True


@final
class Message:
    """Reused from one message to the next, so that parsing allocates nothing."""

    def __init__(self) -> None:
        self.data = b""
        self.start: i64 = 0
        self.end: i64 = 0
        self.count: i64 = 0
        self.tags = vec[i32]()
        self.starts = vec[i64]()
        self.ends = vec[i64]()
        # By tag: one more than the index of its first field.
        self._first: Final = vec[i32]([0] * TAG_CEILING)
        self._timestamps: Final = TimestampReader()

    def parse(self, data: bytes, start: i64, end: i64) -> bool:
        """Take up the fields of data[start:end], which ends in SOH. False if one is not tag=value."""
        self._forget((end - start) // _SHORTEST_FIELD)
        self.data, self.start, self.end = data, start, end
        tags, starts, ends, first = self.tags, self.starts, self.ends, self._first
        data_tag: i64 = 0
        data_length: i64 = 0
        at = start
        while at < end:
            first_digit = at
            tag: i64 = 0
            digit = i64(data[at]) - _ZERO
            negative = digit == _MINUS - _ZERO  # A number, so it earns a Reject rather than silence.
            if negative:
                first_digit = at = at + 1
                digit = i64(data[at]) - _ZERO
            while 0 <= digit <= 9 and tag <= _MAX_TAG:
                tag = tag * 10 + digit
                at += 1
                digit = i64(data[at]) - _ZERO
            if digit != _EQUALS - _ZERO or at == first_digit or tag > _MAX_TAG:
                return False
            at += 1
            value = at
            if data_length > 0 and tag == data_tag:
                at += data_length
                if at >= end or data[at] != SOH:
                    return False
            else:
                while data[at] != SOH:
                    at += 1
            data_length = 0
            index = self.count
            self.count = index + 1
            tags[index] = i32(-tag if negative else tag)
            starts[index] = value
            ends[index] = at
            if 0 < tag < TAG_CEILING and not negative:
                if not first[tag]:
                    first[tag] = i32(index + 1)
                if tag >= _FIRST_LENGTH and _IS_LENGTH[tag]:
                    data_tag, data_length = _DATA_AFTER[tag], read_int(data, value, at)
            at += 1
        return True

    def _forget(self, room: i64) -> None:
        """Drop the last message's fields, and make room for as many as the next can have."""
        tags, first = self.tags, self._first
        for index in range(self.count):
            tag = i64(tags[index])
            if 0 < tag < TAG_CEILING:
                first[tag] = 0
        self.count = 0
        if room > len(tags):
            self._grow(room)

    def _grow(self, room: int) -> None:
        zeros = [0] * room
        self.tags, self.starts, self.ends = vec[i32](zeros), vec[i64](zeros), vec[i64](zeros)

    def index(self, tag: i64) -> i64:
        """Where the tag first stands among the fields, or -1."""
        return i64(self._first[tag]) - 1

    def has(self, tag: i64) -> bool:
        return self._first[tag] != 0

    def has_any(self, tags: vec[i64]) -> bool:
        for tag in tags:  # noqa: SIM110 (a generator would not compile to a plain loop)
            if self._first[tag]:
                return True
        return False

    def size(self, tag: i64) -> i64:
        index = self.index(tag)
        return i64(0) if index < 0 else self.ends[index] - self.starts[index]

    def value_at(self, index: i64) -> bytes:
        return self.data[self.starts[index] : self.ends[index]]

    def value(self, tag: i64) -> bytes:
        index = self.index(tag)
        return b"" if index < 0 else self.value_at(index)

    def text(self, tag: i64) -> str:
        """Latin-1 maps bytes to characters one for one, so whatever arrives can be echoed unchanged."""
        return self.value(tag).decode("latin-1")

    def char(self, tag: i64) -> i64:
        """The byte of a one-byte value; 0 if the field is missing or has another length."""
        index = self.index(tag)
        if index < 0 or self.ends[index] - self.starts[index] != 1:
            return 0
        return self.data[self.starts[index]]

    def flag(self, tag: i64) -> bool:
        return self.char(tag) == ord("Y")

    def integer(self, tag: i64) -> i64:
        index = self.index(tag)
        return MALFORMED if index < 0 else read_int(self.data, self.starts[index], self.ends[index])

    def decimal(self, tag: i64, decimals: i64) -> i64:
        """As `read_decimal`; 0 if the field is missing."""
        index = self.index(tag)
        if index < 0:
            return 0
        return read_decimal(self.data, self.starts[index], self.ends[index], decimals)

    def timestamp(self, tag: i64) -> i64:
        index = self.index(tag)
        return MALFORMED if index < 0 else self.timestamp_at(index)

    def timestamp_at(self, index: i64) -> i64:
        return self._timestamps.read(self.data, self.starts[index], self.ends[index])

    def equals(self, tag: i64, wanted: bytes) -> bool:
        index = self.index(tag)
        if index < 0 or self.ends[index] - self.starts[index] != len(wanted):
            return False
        return holds(self.data, self.starts[index], wanted)

    def has_only(self, tag: i64, allowed: bytes) -> bool:
        """Whether the table `allowed` marks every byte of a field's value."""
        return all(allowed[byte] for byte in self.value(tag))

    def fields(self) -> list[tuple[int, bytes]]:
        return [(int(self.tags[index]), self.value_at(index)) for index in range(self.count)]

    def raw(self) -> bytes:
        return self.data[self.start : self.end]

    def copy_to(self, out: BytesWriter) -> None:
        out.write(self.raw())

    def has_secrets(self) -> bool:
        return self.has_any(_SECRETS)

    def masked(self) -> bytes:
        """The message as it may be stored and shown: without its passwords."""
        if not self.has_secrets():
            return self.raw()
        fields = self.fields()
        masked = [(tag, b"***" if tag in SECRET_TAGS else value) for tag, value in fields]
        return b"".join(
            [b"%d=%b\x01" % (tag, b"3" if tag in _SECRET_LENGTHS else value) for tag, value in masked]
        )
