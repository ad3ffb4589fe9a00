"""A FIX message, as an immutable value.

Values are text in Latin-1, which maps bytes to characters one for one. So lengths count bytes, and whatever
arrives can be echoed unchanged.
"""

import struct
from collections.abc import Container, Iterable
from functools import lru_cache
from typing import Any, Final, final

from librt.strings import BytesWriter, StringWriter, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from . import tags
from .dictionary import SESSION_TYPES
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
_LAST_DATA_TAG: Final = 2722
_LENGTH_TAGS: Final = vec[i64]([LENGTH_TAG_OF.get(tag, MALFORMED) for tag in range(_LAST_DATA_TAG + 1)])
_CHARACTERS: Final = vec[str]([chr(code) for code in range(256)])  # Half of all values are one of these.
_MAX_TAG: Final = (1 << 31) - 1
_LISTED_TAGS: Final = 1024
_USUAL_FIELDS: Final = 32
_BETWEEN_VALUES: Final = "\u241f"  # It is beyond Latin-1, so even a data field cannot hold it.
_SOH: Final = 1
_EQUALS: Final = 61
_MINUS: Final = 45
_ZERO: Final = 48
_NINE: Final = 57


@final
class Shape:
    """The type of a message, and its tags in order.

    A peer sends the same few shapes again and again. So messages share them, and whatever depends on the
    shape alone, such as most of validation, can be worked out once and kept with it.
    """

    def __init__(self, msg_type: str, packed_tags: bytes) -> None:
        self.msg_type: Final = msg_type
        self.is_session_level: Final = msg_type in SESSION_TYPES
        self.packed_tags: Final = packed_tags
        self.tags: Final[list[int]] = [tag for (tag,) in struct.iter_unpack("<q", packed_tags)]
        # Where each tag first stands. For the usual tags there is a list too, which is quicker.
        self.places: Final = {tag: place for place, tag in reversed(list(enumerate(self.tags)))}
        self.listed: Final = vec[i64]([self.places.get(tag, -1) for tag in range(_LISTED_TAGS)])
        # A Logon or a UserRequest with some wrong separators may have its password inside another field.
        self.has_secrets: Final = msg_type in ("A", "BE") or not SECRET_TAGS.isdisjoint(self.tags)
        self.derived: Final[dict[object, Any]] = {}  # What others have worked out, each under its own key.

    @staticmethod
    def of(msg_type: str, listed_tags: list[int]) -> "Shape":
        return _shape_of(msg_type, struct.pack(f"<{len(listed_tags)}q", *listed_tags))


_shape_of: Final = lru_cache(maxsize=512)(Shape)
NO_SHAPE: Final = Shape("", b"")


@final
@mypyc_attr(free_list_len=1)
class Message:
    """Made by `parse` or `Message.of`. Of a tag that repeats, the accessors read the first."""

    def __init__(self, raw: bytes, shape: Shape, values: vec[str]) -> None:
        self.raw: Final = raw
        self.shape: Final = shape
        self.values: Final = values  # In the order of `shape.tags`. Never change them.
        self.msg_type: Final = shape.msg_type

    @staticmethod
    def of(pairs: Iterable[tuple[int, str]]) -> "Message":
        """Exactly these fields: no header or trailer is added. Raises UnicodeError beyond Latin-1."""
        fields = list(pairs)
        shape = Shape.of(dict(reversed(fields)).get(tags.MSG_TYPE, ""), [tag for tag, _ in fields])
        return Message(join_fields(fields).encode("latin-1"), shape, vec[str]([value for _, value in fields]))

    def has(self, tag: int) -> bool:
        return self.shape.listed[tag] >= 0 if 0 <= tag < _LISTED_TAGS else tag in self.shape.places

    def get(self, tag: int) -> str:
        """The value, or "" if the field is missing."""
        if 0 <= tag < _LISTED_TAGS:
            place: i64 = self.shape.listed[tag]
        else:
            place = self.shape.places.get(tag, -1)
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
        if not self.shape.has_secrets:
            return self.raw
        hidden = {LENGTH_TAG_OF.get(tag): "3" for tag in SECRET_TAGS} | dict.fromkeys(SECRET_TAGS, "***")
        return Message.of([(tag, hidden.get(tag) or hide_secrets(value)) for tag, value in self.pairs()]).raw

    def __str__(self) -> str:
        return self.masked().decode("latin-1").replace(SOH, "|")

    def __repr__(self) -> str:
        return f"<Message {self}>"


@final
class Selection:
    """Some of the fields of one shape, whose values together make a key for a cache."""

    def __init__(self, shape: Shape, wanted: Container[int]) -> None:
        self.tags: Final = [tag for tag in shape.places if tag in wanted]
        self._places: Final = vec[i64]([shape.places[tag] for tag in self.tags])

    def key(self, message: Message) -> str:
        """Call it only if there are any `tags`."""
        key = message.values[self._places[0]]
        for at in range(1, len(self._places)):
            key = f"{key}{_BETWEEN_VALUES}{message.values[self._places[at]]}"
        return key

    def fields(self, key: str) -> Message:
        return Message.of(zip(self.tags, key.split(_BETWEEN_VALUES), strict=True))


def join_fields(pairs: Iterable[tuple[int, str]]) -> str:
    """Fields in wire form."""
    return "".join([f"{tag}={value}\x01" for tag, value in pairs])


def write_field(fields: StringWriter, opening: str, value: str) -> None:
    """`opening` is the tag and its equals sign."""
    fields.write(opening)
    fields.write(value)
    fields.append(_SOH)


def parse(raw: bytes, likely: Shape = NO_SHAPE) -> Message:
    """Read fields, without a look at BodyLength(9) or CheckSum(10). Raises ValueError with the reason.

    message = *(tag "=" value SOH)
    tag     = ["-"] 1*DIGIT     ; A negative tag is a number, so it earns a Reject and not silence.
    value   = *(any byte but SOH) / as many bytes as the field before gives, for a data field

    A right guess at its shape, `likely`, saves looking that up.
    """
    text, found, values = raw.decode("latin-1"), BytesWriter(), vec[str](capacity=_USUAL_FIELDS)
    size: i64 = len(raw)
    at: i64 = 0
    previous: i64 = 0
    msg_type: str | None = None
    if not size or raw[size - 1] != _SOH:
        raise ValueError("the last field is not ended")
    while at < size:
        byte: i64 = raw[at]
        is_negative = byte == _MINUS
        if is_negative:
            at += 1
            byte = raw[at]
        first_digit = at
        tag: i64 = 0
        while _ZERO <= byte <= _NINE and tag <= _MAX_TAG:
            tag = tag * 10 + byte - _ZERO
            at += 1
            byte = raw[at]
        if byte != _EQUALS or at == first_digit or tag > _MAX_TAG:
            raise ValueError("a tag is no number")
        at = start = at + 1
        while raw[at] != _SOH:
            at += 1
        if is_negative:
            tag = -tag
        elif tag <= _LAST_DATA_TAG and previous == _LENGTH_TAGS[tag]:
            at = _end_of_data(text, start, at, read_int(values[-1]))
        value = _CHARACTERS[raw[start]] if at == start + 1 else text[start:at]
        if tag == tags.MSG_TYPE and msg_type is None:
            msg_type = value
        write_i64_le(found, tag)
        values = append(values, value)
        previous = tag
        at += 1
    msg_type, packed_tags = msg_type or "", found.getvalue()
    is_as_guessed = packed_tags == likely.packed_tags and msg_type == likely.msg_type
    return Message(raw, likely if is_as_guessed else _shape_of(msg_type, packed_tags), values)


def _end_of_data(text: str, start: int, next_separator: int, length: int) -> int:
    if length == MALFORMED or length <= 0:
        return next_separator
    if text[start + length : start + length + 1] != SOH:
        raise ValueError("a data field has the wrong length")
    return start + length
