"""The data dictionary: each FIX version with the dialect laid over it, as tables for quick look-up."""

import re
import tomllib
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any, Final, final

FIX42: Final = "FIX.4.2"
FIX44: Final = "FIX.4.4"
FIXT11: Final = "FIXT.1.1"
FIX50SP2: Final = "9"  # As ApplVerID(1128) names it. It is the one version that we carry over FIXT.1.1.
BEGIN_STRINGS: Final = (FIX42, FIX44, FIXT11)
SESSION_TYPES: Final = frozenset(["0", "1", "2", "3", "4", "5", "A"])

FIRST_USER_TAG: Final = 5000
_FIRST_EXTENSION_TAG: Final = 40_000  # Where FIX 5.0 SP2's own tags resume.
_NO_TAG: Final = 1 << 31
_TABLES: Final = {FIX42: "fix42.toml", FIX44: "fix44.toml", FIXT11: "fix50sp2.toml"}
_SPELLINGS: Final = {"42": FIX42, "44": FIX44, "50": FIXT11, "50SP2": FIXT11, "T11": FIXT11}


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
    **dict.fromkeys(["MULTIPLEVALUESTRING", "MULTIPLECHARVALUE", "MULTIPLESTRINGVALUE"], Format.LIST),
    **dict.fromkeys(["INT", "LENGTH", "SEQNUM", "NUMINGROUP", "DAYOFMONTH", "TAGNUM"], Format.INT),
    **dict.fromkeys(["FLOAT", "PRICE", "PRICEOFFSET", "QTY", "AMT", "PERCENTAGE"], Format.DECIMAL),
}

# Where a tag may stand in a message, in the order that the parts come.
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
        self.standard_values: Final = frozenset(values)  # Without the dialect's.
        # Empty if any value will do. The dialect's own fields are judged with the order, not here.
        self.values: Final = frozenset([*values, *self.meanings] if values else [])
        self.is_listed: Final = len(self.values) > 0


@final
class Entry:
    """A field's place in a message. The count of a repeating group has the group's fields as members."""

    def __init__(self, tag: int, members: list["Entry"]) -> None:
        self.tag: Final = tag
        self.members: Final = members
        self.member_by_tag: Final = {member.tag: member for member in members}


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


def _expand(body: str, components: dict[str, str]) -> str:
    """Put each component's fields in the place of its name."""
    pieces = re.split(r"([A-Za-z]\w*)", body)
    return "".join(
        [_expand(components[piece], components) if piece in components else piece for piece in pieces]
    )


def tags_in(entries: list[Entry]) -> set[int]:
    """The tags of these entries and of their groups' members."""
    return {entry.tag for entry in entries}.union(*[tags_in(entry.members) for entry in entries])


@final
class Layout:
    """What one type of message may and must hold."""

    def __init__(self, dictionary: "Dictionary", msg_type: str, spec: dict[str, Any], body: str) -> None:
        self.msg_type: Final = msg_type
        self.name: Final[str] = spec["name"]
        self.outbound: Final[bool] = spec.get("outbound", False)
        self.standard_only: Final[bool] = spec.get("standard_only", False)
        self.is_session: Final = msg_type in SESSION_TYPES
        # From this tag up, one that the message lacks is ignored.
        extension = _FIRST_EXTENSION_TAG if dictionary.is_fixt and not self.is_session else _NO_TAG
        self.ignored_from: Final[int] = FIRST_USER_TAG if spec.get("ignores_unknown") else extension
        self.reads_only: Final[list[int]] = spec.get("reads_only", [])
        self.required: Final[list[int]] = dictionary.required_header + [
            tag for tag in spec["required"] if tag in dictionary.fields
        ]
        self.body: Final = _read_entries(body, dictionary.fields)
        parts = ((HEADER, dictionary.header), (BODY, self.body), (TRAILER, dictionary.trailer))
        self.places: Final = {entry.tag: place for place, entries in parts for entry in entries}
        self.groups: Final = {entry.tag: entry for _, entries in parts for entry in entries if entry.members}


@final
class Dictionary:
    def __init__(self, begin_string: str, standard: dict[str, Any], dialect: dict[str, Any]) -> None:
        self.begin_string: Final = begin_string
        self.is_44: Final = begin_string != FIX42  # FIX 4.4 or later.
        self.is_fixt: Final = begin_string == FIXT11
        self.fields: Final = {
            int(tag): Field(int(tag), definition, dialect["meanings"].get(tag, ""))
            for tag, definition in (dialect["fields"] | standard["fields"]).items()
        }
        unused = {int(tag) for tag in standard["unused_tags"].split()}
        self.tags: Final = (frozenset(range(1, standard["last_tag"] + 1)) - unused).union(self.fields)
        self.last_session_tag: Final[int] = standard.get("last_session_tag", _NO_TAG)
        self.required_header: Final[list[int]] = dialect["required_header"]
        self.header: Final = _read_entries(standard["header"], self.fields)
        self.trailer: Final = _read_entries(standard["trailer"], self.fields)
        self.layouts: Final[dict[str, Layout]] = {}
        venue_types = [name for name in dialect["messages"] if name.startswith("U")]
        self.msg_types: Final = frozenset(standard["msg_types"].split() + venue_types)

    def defines(self, tag: int, layout: Layout) -> bool:
        """Whether a tag that this message lacks is at least a tag of its protocol."""
        if layout.is_session and tag > self.last_session_tag:
            return any(other.is_session and tag in tags_in(other.body) for other in self.layouts.values())
        return tag in self.tags

    def label(self, tag: int) -> str:
        """The field as errors name it: `Price(44)`."""
        field = self.fields.get(tag)
        return f"tag {tag}" if field is None else f"{field.name}({tag})"


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(files("tickgate.fix").joinpath(name).read_text(encoding="utf-8"))


@cache
def dictionary_for(begin_string: str) -> Dictionary:
    """A version's tables are read when it is first used. An unknown BeginString gets those of FIX 4.2."""
    begin_string = begin_string if begin_string in _TABLES else FIX42
    standard = _read(_TABLES[begin_string])
    dialect = _read("dialect.toml")
    dictionary = Dictionary(begin_string, standard, dialect)
    messages = dialect["messages"]
    for msg_type, spec in messages.items():
        if msg_type in dictionary.msg_types:
            sources = [name for name in (msg_type, spec.get("also")) if name]
            body = " ".join(
                [f"{standard['bodies'].get(s, '')} {messages[s].get('body', '')}" for s in sources]
            )
            body = _expand(body, standard.get("components", {}))
            required = standard.get("required", {}).get(msg_type, []) + spec.get("required", [])
            layout = Layout(dictionary, msg_type, spec | {"required": list(dict.fromkeys(required))}, body)
            dictionary.layouts[msg_type] = layout
    return dictionary


def begin_string_of(version: str) -> str:
    """The BeginString of a version as people write it: 4.2, FIX.4.4, 5.0, FIX50SP2, FIXT.1.1 and so on."""
    begin_string = _SPELLINGS.get(re.sub(r"^FIX|[. _-]", "", version.strip().upper()))
    if begin_string is None:
        raise ValueError(f"the FIX version {version[:32]!r} is not 4.2, 4.4 or 5.0SP2 (FIXT.1.1)")
    return begin_string
