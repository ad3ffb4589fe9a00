"""Fields as people write them: by tag or by name, with a wire value, a Python value or a meaning."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from typing import Any, Final, TypeAlias

from simplefix import FixMessage

from ...gateway.fix.dictionary import FIX42, FIX44, Dictionary, dictionary_for

Price = str | int | float | Decimal
Fields: TypeAlias = str | Mapping[Any, object] | FixMessage
Pairs = list[tuple[int, object]]

SOH: Final = "\x01"


@cache
def _tags_by_name(dictionary: Dictionary) -> dict[str, int]:
    """Either version's name will do, so that one test serves both: LastShares is LastQty."""
    both = (dictionary_for(FIX42), dictionary_for(FIX44))
    tags = {field.name: tag for source in (*both, dictionary) for tag, field in source.fields.items()}
    return tags | {"OrderCapacity": 528 if dictionary.is_44 else 47}


def tag_of(dictionary: Dictionary, key: object) -> int:
    name = str(key).strip()
    if name.isascii() and name.isdigit():
        return int(name)
    tags = _tags_by_name(dictionary)
    if name not in tags:
        spellings = {known.lower(): known for known in tags}
        nearest = difflib.get_close_matches(name.lower().replace("_", ""), spellings, n=1)
        hint = f"did you mean {spellings[nearest[0]]}?" if nearest else "give its name or its tag number"
        raise ValueError(f"{name[:64]!r} is not a FIX field; {hint}")
    return tags[name]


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
    tags = {tag for tag, _ in given}
    return [(tag, value) for tag, value in defaults.items() if tag not in tags] + given


def _plain(words: str) -> str:
    return re.sub(r"[\W_]", "", words).lower().replace("canceled", "cancelled")


@cache
def _values_by_meaning(dictionary: Dictionary, tag: int) -> dict[str, str]:
    field = dictionary.fields.get(tag)
    meanings = field.meanings if field else {}
    if tag in (35, 372):
        meanings = {layout.msg_type: layout.name for layout in dictionary.layouts.values()}
    return {_plain(words): value for value, words in reversed(meanings.items())}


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
    return _values_by_meaning(dictionary, tag).get(_plain(text), text).encode("utf-8", "surrogateescape")


def from_wire(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")
