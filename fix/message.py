"""A FIX message, as an immutable value.

Values are text in Latin-1, which maps bytes to characters one for one. So lengths count bytes, and whatever
arrives can be echoed unchanged.
"""

import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Final, final

from librt.strings import BytesWriter, write_i32_le
from librt.vecs import vec
from mypy_extensions import i32, i64

from . import tags
from .values import MALFORMED, SOH, hide_secrets, read_decimal, read_int, read_timestamp

SECRET_TAGS: Final = frozenset(
    [tags.RAW_DATA, tags.PASSWORD, tags.NEW_PASSWORD, tags.ENCRYPTED_PASSWORD, tags.ENCRYPTED_NEW_PASSWORD]
)

# A data field may hold any byte, so the field before it gives its length. Most have the very next tag.
_LENGTHS: Final = (
    *(90, 95, 212, *range(348, 365, 2), 445, 618, 621, 1184, 1401, 1403, 1578, 1664, 1871, 1874, 2072, 2074),
    *(2179, 2287, 2351, 2494, 2651, 2715, 2718, 2721),
)
LENGTH_TAG_OF: Final = {89: 93, 1527: 1525, 1697: 1678} | {length + 1: length for length in _LENGTHS}
_FIRST_DATA_TAG: Final = 89
_LAST_DATA_TAG: Final = 2722
_MAX_TAG: Final = (1 << 31) - 1
_LISTED_TAGS: Final = 1024  # A shape finds those below this by index, which is quicker than a dict.
_SOH: Final = 1
_EQUALS: Final = 61
_MINUS: Final = 45
_ZERO: Final = 48


@final
class Shape:
    """The tags of a message, in order.

    A peer sends the same few shapes again and again. So messages share them, and whatever depends on the tags
    alone, such as most of validation, can be worked out once for each shape.
    """

    def __init__(self, packed_tags: bytes) -> None:
        self.tags: Final[list[int]] = [tag for (tag,) in struct.iter_unpack("<i", packed_tags)]
        # Where each tag first stands.
        self.places: Final = {tag: place for place, tag in reversed(list(enumerate(self.tags)))}
        self.has_secrets: Final = not SECRET_TAGS.isdisjoint(self.tags)
        self._listed: Final = vec[i64]([self.places.get(tag, -1) for tag in range(_LISTED_TAGS)])

    def place_of(self, tag: int) -> i64:
        """-1 if it has no such tag."""
        if 0 <= tag < _LISTED_TAGS:
            return self._listed[tag]
        return self.places.get(tag, -1)


_shape_of: Final = lru_cache(maxsize=512)(Shape)


@final
class Message:
    """Made by `parse` or `Message.of`. Of a tag that repeats, the accessors read the first."""

    def __init__(self, raw: bytes, shape: Shape, values: list[str]) -> None:
        self.raw: Final = raw
        self.shape: Final = shape
        self.values: Final = values  # In the order of `shape.tags`. Never change them.
        self.msg_type: Final[str] = self.get(tags.MSG_TYPE)

    @staticmethod
    def of(pairs: Iterable[tuple[int, str]]) -> "Message":
        """Exactly these fields: no header or trailer is added. Raises UnicodeError beyond Latin-1."""
        fields = list(pairs)
        shape = _shape_of(struct.pack(f"<{len(fields)}i", *[tag for tag, _ in fields]))
        return Message(join_fields(fields).encode("latin-1"), shape, [value for _, value in fields])

    def has(self, tag: int) -> bool:
        return self.shape.place_of(tag) >= 0

    def get(self, tag: int) -> str:
        """The value, or "" if the field is missing."""
        place = self.shape.place_of(tag)
        return "" if place < 0 else self.values[place]

    def flag(self, tag: int) -> bool:
        return self.get(tag) == "Y"

    def integer(self, tag: int) -> int:
        """MALFORMED if the field is missing, or is no integer."""
        return read_int(self.get(tag))

    def decimal(self, tag: int, places: int) -> int:
        """As `read_decimal`, but 0 if the field is missing."""
        value = self.get(tag)
        return read_decimal(value, places) if value else 0

    def timestamp(self, tag: int) -> int:
        """In nanoseconds; MALFORMED if the field is missing, or is no UTCTimestamp."""
        return read_timestamp(self.get(tag))

    def pairs(self) -> list[tuple[int, str]]:
        return list(zip(self.shape.tags, self.values, strict=True))

    def masked(self) -> bytes:
        """The message as it may be stored and shown: without its passwords."""
        # A Logon or a UserRequest with some wrong separators may have its password inside another field.
        if not self.shape.has_secrets and self.msg_type != "A" and self.msg_type != "BE":
            return self.raw
        hidden = {LENGTH_TAG_OF.get(tag): "3" for tag in SECRET_TAGS} | dict.fromkeys(SECRET_TAGS, "***")
        return Message.of([(tag, hidden.get(tag) or hide_secrets(value)) for tag, value in self.pairs()]).raw

    def __str__(self) -> str:
        return self.masked().decode("latin-1").replace(SOH, "|")

    def __repr__(self) -> str:
        return f"<Message {self}>"


def join_fields(pairs: Iterable[tuple[int, str]]) -> str:
    """Fields in wire form."""
    return "".join([f"{tag}={value}\x01" for tag, value in pairs])


def parse(raw: bytes) -> Message:
    """Read fields, without a look at BodyLength(9) or CheckSum(10). Raises ValueError with the reason.

    message = *(tag "=" value SOH)
    tag     = ["-"] 1*DIGIT     ; A negative tag is a number, so it earns a Reject and not silence.
    value   = *(any byte but SOH) / as many bytes as the field before gives, for a data field
    """
    text, found = raw.decode("latin-1"), BytesWriter()
    values: list[str] = []
    size: i64 = len(raw)
    at: i64 = 0
    previous: i64 = 0
    if not size or raw[size - 1] != _SOH:
        raise ValueError("the last field is not ended")
    while at < size:
        is_negative = raw[at] == _MINUS
        at = first_digit = at + 1 if is_negative else at
        tag: i64 = 0
        digit: i64 = raw[at] - _ZERO
        while 0 <= digit <= 9 and tag <= _MAX_TAG:
            tag = tag * 10 + digit
            at += 1
            digit = raw[at] - _ZERO
        if digit != _EQUALS - _ZERO or at == first_digit or tag > _MAX_TAG:
            raise ValueError("a tag is no number")
        at = start = at + 1
        while raw[at] != _SOH:
            at += 1
        if _FIRST_DATA_TAG <= tag <= _LAST_DATA_TAG and previous == LENGTH_TAG_OF.get(tag, -1):
            at = _end_of_data(text, start, at, read_int(values[-1]))
        previous = -tag if is_negative else tag
        write_i32_le(found, i32(previous))
        values.append(text[start:at])
        at += 1
    return Message(raw, _shape_of(found.getvalue()), values)


def _end_of_data(text: str, start: int, next_separator: int, length: int) -> int:
    if length == MALFORMED or length <= 0:
        return next_separator
    if text[start + length : start + length + 1] != SOH:
        raise ValueError("a data field has the wrong length")
    return start + length
