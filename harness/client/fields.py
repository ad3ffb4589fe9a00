"""Fields as people write them: by tag or by name, with a wire value, a Python value or a meaning."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Final, TypeAlias

from simplefix import FixMessage

from ...gateway.fix import tags
from ...gateway.fix.dictionary import Dictionary
from ...gateway.fix.names import tag_of, wire_value

Price = str | int | float | Decimal
Fields: TypeAlias = str | Mapping[Any, object] | FixMessage
Pairs = list[tuple[int, object]]

SOH: Final = "\x01"

_LAST_MSG_SEQ_NUM_PROCESSED: Final = 369

# What a session puts around any message that it sends.
ENVELOPE: Final = frozenset(
    [tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM, tags.MSG_SEQ_NUM, tags.SENDING_TIME]
) | {tags.SENDER_COMP_ID, tags.SENDER_SUB_ID, tags.TARGET_COMP_ID, tags.TARGET_SUB_ID}
_SESSION_HEADER: Final = ENVELOPE | {
    *(tags.POSS_DUP_FLAG, tags.POSS_RESEND, tags.ORIG_SENDING_TIME, _LAST_MSG_SEQ_NUM_PROCESSED),
    *(tags.SENDER_LOCATION_ID, tags.TARGET_LOCATION_ID, tags.SIGNATURE_LENGTH, tags.SIGNATURE),
    tags.APPL_VER_ID,
}


def read_fields(dictionary: Dictionary, parts: Iterable[Fields]) -> Pairs:
    return [(tag_of(dictionary, key), value) for part in parts for key, value in _items(part)]


def _split(text: str) -> list[str]:
    """Logs show SOH as ^A or |. Text that has none of the three may have a space before each tag number."""
    separator = next((each for each in (SOH, "^A", "|") if each in text), None)
    return text.split(separator) if separator else re.split(r"\s+(?=[0-9]+=)", text)


def _items(part: Fields) -> Iterator[tuple[object, object]]:
    if isinstance(part, str):
        for field in filter(str.strip, _split(part)):
            key, equals, value = field.partition("=")
            if not equals:
                raise ValueError(f"{field[:64]!r} is not a field: write tag=value, with | between fields")
            yield key, value
    elif isinstance(part, Mapping):
        yield from part.items()
    elif isinstance(part, FixMessage):
        yield from ((int(tag), value) for tag, value in part.pairs)
    else:
        raise TypeError(f"fields are tag=value text, a dict or a FixMessage, not {type(part).__name__}")


def over(defaults: Mapping[int, object], given: Pairs) -> Pairs:
    """The given fields in their own order, which a repeating group needs, after the defaults they leave."""
    taken = {tag for tag, _ in given}
    return [(tag, value) for tag, value in defaults.items() if tag not in taken] + given


def without_session_header(logged: Iterable[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
    """A logged message, less the fields that belong to the session that it was taken from."""
    return [(tag, value) for tag, value in logged if tag not in _SESSION_HEADER]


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
