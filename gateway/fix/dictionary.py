"""The data dictionary: each FIX version with the dialect laid over it, as tables for quick look-up."""

import re
import tomllib
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from .message import TAG_CEILING

FIX42: Final = b"FIX.4.2"
FIX44: Final = b"FIX.4.4"
SESSION_TYPES: Final = frozenset([b"0", b"1", b"2", b"3", b"4", b"5", b"A"])


class Format(IntEnum):
    TEXT = 0
    CHAR = 1
    BOOLEAN = 2
    INT = 3
    DECIMAL = 4
    TIMESTAMP = 5
    DATE = 6
    LIST = 7


_FORMATS: Final = {
    "CHAR": Format.CHAR,
    "BOOLEAN": Format.BOOLEAN,
    "UTCTIMESTAMP": Format.TIMESTAMP,
    "LOCALMKTDATE": Format.DATE,
    "MULTIPLEVALUESTRING": Format.LIST,
    **dict.fromkeys(["INT", "LENGTH", "SEQNUM", "NUMINGROUP", "DAYOFMONTH"], Format.INT),
    **dict.fromkeys(["FLOAT", "PRICE", "PRICEOFFSET", "QTY", "AMT", "PERCENTAGE"], Format.DECIMAL),
}

# Where a tag may stand in a message, in the order that the parts come. 0 is nowhere.
HEADER: Final = 1
BODY: Final = 2
TRAILER: Final = 3


@final
class Field:
    def __init__(self, tag: int, definition: str, meanings: str) -> None:
        name, kind, *values = definition.split()
        self.tag: Final = tag
        self.name: Final = name
        self.type: Final = kind
        self.format: Final = _FORMATS.get(kind, Format.TEXT)
        pairs = [meaning.strip().partition(" ") for meaning in meanings.split(";") if meaning]
        self.meanings: Final = {value: words for value, _, words in pairs}
        # Empty if any value will do. The dialect's own fields are judged with the order, not here.
        self.values: Final = frozenset([value.encode() for value in [*values, *self.meanings] if values])
        self.is_listed: Final = len(self.values) > 0
        self.chars: Final = bytes([not values or bytes([byte]) in self.values for byte in range(128)])


@final
class Entry:
    """A field's place in a message. The count of a repeating group has the group's fields as members."""

    def __init__(self, tag: int, members: list["Entry"]) -> None:
        self.tag: Final = tag
        self.members: Final = members


def _is_free_text(field: Field | None) -> bool:
    return field is not None and field.format is Format.TEXT and not field.is_listed


def _entries(tokens: Iterator[str], fields: dict[int, Field]) -> list[Entry]:
    entries = []
    for token in tokens:
        if token == "]":
            break
        tag = int(token.rstrip("["))
        members = _entries(tokens, fields) if token.endswith("[") else []
        if tag in fields:
            entries.append(Entry(tag, members))
    return entries


def _read_entries(text: str, fields: dict[int, Field]) -> list[Entry]:
    entries = _entries(iter(re.findall(r"\d+\[?|\]", text)), fields)
    return list({entry.tag: entry for entry in entries}.values())


@final
class Layout:
    """What one type of message may and must hold."""

    def __init__(self, dictionary: "Dictionary", msg_type: str, spec: dict[str, Any], body: str) -> None:
        self.msg_type: Final = msg_type
        self.name: Final[str] = spec["name"]
        self.outbound: Final[bool] = spec.get("outbound", False)
        self.ignores_unknown: Final[bool] = spec.get("ignores_unknown", False)
        self.reads_only: Final[list[int]] = spec.get("reads_only", [])
        self.required: Final[list[int]] = dictionary.required_header + spec.get("required", [])
        self.required_tags: Final = vec[i64](self.required)
        self.body: Final = _read_entries(body, dictionary.fields)
        places = bytearray(TAG_CEILING)
        groups = bytearray(TAG_CEILING)
        self.groups: Final[dict[int, Entry]] = {}
        for place, entries in ((HEADER, dictionary.header), (BODY, self.body), (TRAILER, dictionary.trailer)):
            for entry in entries:
                places[entry.tag] = place
                if entry.members:
                    groups[entry.tag] = True
                    self.groups[entry.tag] = entry
        self.places: Final = bytes(places)
        self.opens_group: Final = bytes(groups)


@final
class Dictionary:
    def __init__(self, begin_string: bytes, standard: dict[str, Any], dialect: dict[str, Any]) -> None:
        self.begin_string: Final = begin_string
        self.is_44: Final = begin_string == FIX44
        self.fields: Final = {
            int(tag): Field(int(tag), definition, dialect["meanings"].get(tag, ""))
            for tag, definition in (dialect["fields"] | standard["fields"]).items()
        }
        self.by_tag: Final[list[Field | None]] = [self.fields.get(tag) for tag in range(TAG_CEILING)]
        self.is_free_text: Final = bytes([_is_free_text(field) for field in self.by_tag])
        unused = {int(tag) for tag in standard["unused_tags"].split()}
        self.tags: Final = (frozenset(range(1, standard["last_tag"] + 1)) - unused).union(self.fields)
        self.required_header: Final[list[int]] = dialect["required_header"]
        self.header: Final = _read_entries(standard["header"], self.fields)
        self.trailer: Final = _read_entries(standard["trailer"], self.fields)
        self.layouts: Final[dict[bytes, Layout]] = {}
        self.msg_types: Final = frozenset(
            [name.encode() for name in [*standard["msg_types"].split(), *dialect["messages"]]]
        )

    def label(self, tag: int) -> str:
        """The field as errors name it: `Price(44)`."""
        field = self.fields.get(tag)
        return f"tag {tag}" if field is None else f"{field.name}({tag})"


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(files("tickgate.gateway.fix").joinpath(name).read_text(encoding="utf-8"))


@cache
def dictionary_for(begin_string: bytes) -> Dictionary:
    standard = _read("fix44.toml" if begin_string == FIX44 else "fix42.toml")
    dialect = _read("dialect.toml")
    dictionary = Dictionary(begin_string, standard, dialect)
    messages = dialect["messages"]
    for msg_type, spec in messages.items():
        sources = [name for name in (msg_type, spec.get("also")) if name]
        body = " ".join([f"{standard['bodies'].get(s, '')} {messages[s].get('body', '')}" for s in sources])
        dictionary.layouts[msg_type.encode()] = Layout(dictionary, msg_type, spec, body)
    return dictionary
