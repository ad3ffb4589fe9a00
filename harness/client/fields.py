"""Fields as people write them: by tag or by name, with a wire value, a Python value or a meaning."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Final, TypeAlias

from simplefix import FixMessage

from ...fix import tags
from ...fix.dictionary import Dictionary
from ...fix.names import tag_of, wire_value
from ...fix.text import separator_of, split_fields
from ...fix.values import SOH

Price = str | int | float | Decimal
Fields: TypeAlias = str | Mapping[Any, object] | FixMessage
Pairs = list[tuple[int, object]]  # As a user gave them.
WirePairs = list[tuple[int, str | None]]  # In wire form. None leaves out a field that would be filled in.

# What a session puts around any message that it sends.
ENVELOPE: Final = frozenset(
    [tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM, tags.MSG_SEQ_NUM, tags.SENDING_TIME]
) | {tags.SENDER_COMP_ID, tags.SENDER_SUB_ID, tags.TARGET_COMP_ID, tags.TARGET_SUB_ID}
_SESSION_HEADER: Final = ENVELOPE | {
    *(tags.POSS_DUP_FLAG, tags.POSS_RESEND, tags.ORIG_SENDING_TIME, tags.LAST_MSG_SEQ_NUM_PROCESSED),
    *(tags.SENDER_LOCATION_ID, tags.TARGET_LOCATION_ID, tags.SIGNATURE_LENGTH, tags.SIGNATURE),
    tags.APPL_VER_ID,
}
_SPACE_BEFORE_A_TAG: Final = re.compile(r"\s+(?=[0-9]+=)")


def read_fields(dictionary: Dictionary, parts: Iterable[Fields]) -> Pairs:
    return [(tag_of(dictionary, key), value) for part in parts for key, value in _items(part)]


def _items(part: Fields) -> Iterable[tuple[object, object]]:
    if isinstance(part, str):
        return split_fields(part if separator_of(part) in part else _SPACE_BEFORE_A_TAG.sub("|", part))
    if isinstance(part, Mapping):
        return part.items()
    if isinstance(part, FixMessage):
        return [(int(tag), value) for tag, value in part.pairs]
    raise TypeError(f"fields are tag=value text, a dict or a FixMessage, not {type(part).__name__}")


def wire_fields(dictionary: Dictionary, parts: Iterable[Fields]) -> WirePairs:
    return [
        (tag, None if value is None else to_wire(dictionary, tag, value).decode("latin-1"))
        for tag, value in read_fields(dictionary, parts)
    ]


def to_wire(dictionary: Dictionary, tag: int, value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    if isinstance(value, bool):
        return b"Y" if value else b"N"
    if isinstance(value, datetime):
        return value.astimezone(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3].encode()
    if isinstance(value, float | Decimal):
        return format(Decimal(str(value)), "f").encode()
    text = str(value)
    if SOH in text:
        raise ValueError(f"{dictionary.label(tag)} holds SOH, which would end it; a data field takes bytes")
    return wire_value(dictionary, tag, text).encode("utf-8", "surrogateescape")


def from_wire(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def over(defaults: Mapping[int, str | None], given: WirePairs) -> WirePairs:
    """The given fields in their own order, which a repeating group needs, after the defaults they leave."""
    taken = dict(given)
    return [(tag, value) for tag, value in defaults.items() if tag not in taken] + given


def without_session_header(logged: Iterable[tuple[int, str]]) -> WirePairs:
    """A logged message, less the fields that belong to the session that it was taken from."""
    return [(tag, value) for tag, value in logged if tag not in _SESSION_HEADER]
