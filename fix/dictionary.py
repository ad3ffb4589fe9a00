"""The data dictionary: what a version of FIX defines, with the venue's fields and messages laid over it."""

import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any, Final, final

FIX42: Final = "FIX.4.2"
FIX43: Final = "FIX.4.3"
FIX44: Final = "FIX.4.4"
FIXT11: Final = "FIXT.1.1"
FIX50SP2: Final = "9"  # As ApplVerID(1128) names it.
APPL_VER_IDS: Final = ("7", "8", FIX50SP2)  # FIX 5.0, by service pack.
BEGIN_STRINGS: Final = (FIX42, FIX44, FIXT11)  # Those that need no dictionary from the user.
SESSION_TYPES: Final = frozenset(["0", "1", "2", "3", "4", "5", "A"])

FIRST_USER_TAG: Final = 5000
NO_TAG: Final = 1 << 31  # Above every tag.
_FIRST_EXTENSION_TAG: Final = 40_000  # Where FIX 5.0 SP2's own tags resume.
_TABLES: Final = {FIX42: "fix42.toml", FIX44: "fix44.toml", FIXT11: "fix50sp2.toml"}
_SPELLINGS: Final = {
    "42": FIX42,
    "43": FIX43,
    "44": FIX44,
    **dict.fromkeys(["50", "50SP0", "50SP1", "50SP2", "T11"], FIXT11),
}
# FIX leaves these fields' values, from the given one up, for two parties to agree on.
_FIRST_PRIVATE_VALUES: Final = {
    **dict.fromkeys([22, 305, 336, 456, 458, 585, 603, 606, 625, 865], 100),
    847: 1000,
    803: 4000,
    805: 4000,
}


class Format(IntEnum):
    TEXT = 0
    CHAR = 1
    BOOLEAN = 2
    INT = 3
    DECIMAL = 4
    TIMESTAMP = 5
    DATE = 6
    LIST = 7
    TIME = 8


_FORMATS: Final = {
    "CHAR": Format.CHAR,
    "BOOLEAN": Format.BOOLEAN,
    "UTCTIMESTAMP": Format.TIMESTAMP,
    "UTCTIMEONLY": Format.TIME,
    **dict.fromkeys(["LOCALMKTDATE", "UTCDATE", "UTCDATEONLY"], Format.DATE),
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
    def __init__(self, tag: int, name: str, kind: str, standard_values: Iterable[str] = ()) -> None:
        self.tag: Final = tag
        self.name: Final = name
        self.type: Final = kind
        self.format: Final = _FORMATS.get(kind, Format.TEXT)
        self.first_private_value: Final = _FIRST_PRIVATE_VALUES.get(tag, 0)
        self.standard_values: Final = frozenset(standard_values)
        self.is_listed: Final = len(self.standard_values) > 0  # If not, any value of its type will do.
        self.values = self.standard_values  # With the venue's.
        self.named_values: Collection[str] = ()  # A dialect file's, which need not be of the field's type.
        self.meanings: dict[str, str] = {}


@final
class Entry:
    """A field's place in a message. The count of a repeating group has the group's fields as members."""

    def __init__(self, tag: int, members: list["Entry"], is_required: bool = False) -> None:
        self.tag: Final = tag
        self.members: Final = members
        self.is_required: Final = is_required
        self.member_by_tag: Final = {member.tag: member for member in members}


def tags_in(entries: Iterable[Entry]) -> set[int]:
    """The tags of these entries and of their groups' members."""
    return {tag for entry in entries for tag in (entry.tag, *tags_in(entry.members))}


def without_repeats(entries: Iterable[Entry]) -> list[Entry]:
    first: dict[int, Entry] = {}
    for entry in entries:
        first.setdefault(entry.tag, entry)
    return list(first.values())


@dataclass(frozen=True, eq=False)
class Standard:
    """What one version of FIX defines, by our tables or by a user's dictionary."""

    begin_string: str
    appl_ver_id: str  # Empty before FIX 5.0.
    fields: dict[int, Field]
    tags: frozenset[int]  # Our tables describe only some of these.
    msg_types: frozenset[str]
    header: list[Entry]
    trailer: list[Entry]
    bodies: dict[str, list[Entry]]
    last_session_tag: int = NO_TAG
    is_users: bool = False  # Then it has the last word on what comes in.


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(files("tickgate.fix").joinpath(name).read_text(encoding="utf-8"))


def _read_fields(table: dict[str, str]) -> dict[int, Field]:
    words = {int(tag): definition.split() for tag, definition in table.items()}
    return {tag: Field(tag, name, kind, values) for tag, (name, kind, *values) in words.items()}


def _read_entries(text: str, known: Collection[int]) -> list[Entry]:
    """From the notation that dialect.toml explains, less the tags that are not known."""

    def entries(tokens: Iterator[str]) -> Iterator[Entry]:
        while (token := next(tokens, "]")) != "]":
            entry = Entry(int(token.rstrip("[")), list(entries(tokens)) if token.endswith("[") else [])
            if entry.tag in known:
                yield entry

    return without_repeats(entries(iter(re.findall(r"\d+\[?|\]", text))))


def _expand(body: str, components: dict[str, str]) -> str:
    """Put each component's fields in the place of its name."""
    return re.sub(r"[A-Za-z]\w*", lambda name: _expand(components[name[0]], components), body)


@cache
def standard_for(begin_string: str) -> Standard:
    """One of BEGIN_STRINGS. Its table is read when it is first used."""
    table = _read(_TABLES[begin_string])
    fields, components = _read_fields(table["fields"]), table.get("components", {})
    return Standard(
        begin_string,
        FIX50SP2 if begin_string == FIXT11 else "",
        fields,
        frozenset(range(1, table["last_tag"] + 1)).difference(map(int, table["unused_tags"].split())),
        frozenset(table["msg_types"].split()),
        _read_entries(table["header"], fields),
        _read_entries(table["trailer"], fields),
        {name: _read_entries(_expand(body, components), fields) for name, body in table["bodies"].items()},
        table.get("last_session_tag", NO_TAG),
    )


@final
class Layout:
    """What one type of message may and must hold."""

    def __init__(
        self, dictionary: "Dictionary", msg_type: str, spec: dict[str, Any], body: list[Entry]
    ) -> None:
        self.msg_type: Final = msg_type
        self.name: Final[str] = spec["name"]
        self.outbound: Final[bool] = spec.get("outbound", False)
        self.standard_only: Final[bool] = spec.get("standard_only", False)
        self.is_session: Final = msg_type in SESSION_TYPES
        self.body: Final = body
        self.ignored_from = NO_TAG  # From this tag up, one that the message lacks is ignored.
        self.reads_only: list[int] = []
        required = [*spec.get("required", []), *[entry.tag for entry in body if entry.is_required]]
        if self.is_session or not dictionary.is_users:
            if spec.get("ignores_unknown"):
                self.ignored_from = FIRST_USER_TAG
            elif dictionary.is_fixt and not self.is_session:
                self.ignored_from = _FIRST_EXTENSION_TAG
            self.reads_only = spec.get("reads_only", [])
            required += spec.get("usually_required", [])
        self.required: Final[list[int]] = [
            tag for tag in dict.fromkeys(dictionary.required_header + required) if tag in dictionary.fields
        ]
        parts = ((HEADER, dictionary.header), (BODY, body), (TRAILER, dictionary.trailer))
        self.places: Final = {entry.tag: place for place, entries in parts for entry in entries}
        self.groups: Final = {entry.tag: entry for _, entries in parts for entry in entries if entry.members}
        self.tags: Final = frozenset(tags_in(body))


@final
class Dictionary:
    """`named` holds the tags that a dialect file adds to requests and reports, each with its values."""

    def __init__(self, standard: Standard, named: Mapping[int, Collection[str]] | None = None) -> None:
        venue, named = _read("dialect.toml"), named or {}
        self.begin_string: Final = standard.begin_string
        self.appl_ver_id: Final = standard.appl_ver_id
        self.is_44: Final = standard.begin_string != FIX42  # FIX 4.3 reports as 4.4 does.
        self.is_fixt: Final = standard.begin_string == FIXT11
        self.is_users: Final = standard.is_users
        self.fields: Final = _merge_fields(standard, venue, named)
        self.tags: Final = standard.tags.union(self.fields)
        self.last_session_tag: Final = standard.last_session_tag
        self.header: Final = standard.header
        self.trailer: Final = standard.trailer
        required = [entry.tag for entry in standard.header if entry.is_required]
        self.required_header: Final[list[int]] = list(dict.fromkeys(venue["required_header"] + required))
        self.msg_types: Final = standard.msg_types.union(
            [name for name in venue["messages"] if name.startswith("U")]
        )
        self.layouts: Final[dict[str, Layout]] = {}
        for msg_type, spec in venue["messages"].items():
            if msg_type in self.msg_types:
                body = self._body(standard, venue, msg_type)
                if msg_type == "8" or not (spec.get("outbound") or msg_type in SESSION_TYPES):
                    placed = tags_in([*self.header, *body, *self.trailer])
                    body += [Entry(tag, []) for tag in named if tag not in placed]
                self.layouts[msg_type] = Layout(self, msg_type, spec, body)

    def _body(self, standard: Standard, venue: dict[str, Any], msg_type: str) -> list[Entry]:
        messages, body = venue["messages"], standard.bodies.get(msg_type, [])
        also = messages[msg_type].get("also", "")
        added = f"{messages[msg_type].get('body', '')} {messages.get(also, {}).get('body', '')}"
        if standard.is_users and body:
            return without_repeats(body + _read_entries(added, [int(tag) for tag in venue["fields"]]))
        return without_repeats(body + standard.bodies.get(also, []) + _read_entries(added, self.fields))

    def allows(self, msg_type: str, tag: int) -> bool:
        """Whether the body of this type of message has the field."""
        return msg_type in self.layouts and tag in self.layouts[msg_type].tags

    def defines(self, tag: int, layout: Layout) -> bool:
        """Whether a tag that this message lacks is at least a tag of its protocol."""
        if layout.is_session and tag > self.last_session_tag:
            return any(other.is_session and tag in other.tags for other in self.layouts.values())
        return tag in self.tags

    def came_later(self, tag: int, msg_type: str) -> bool:
        """Whether it took a later version of FIX to define the tag, or to put it in this type of message."""
        for begin_string in BEGIN_STRINGS:
            if begin_string > self.begin_string:
                later = standard_for(begin_string)
                is_new = (tag in later.tags or tag >= _FIRST_EXTENSION_TAG) and tag not in self.tags
                if is_new or tag in tags_in(later.header + later.bodies.get(msg_type, [])):
                    return True
        return False

    def label(self, tag: int) -> str:
        """The field as errors name it: `Price(44)`."""
        field = self.fields.get(tag)
        return f"tag {tag}" if field is None else f"{field.name}({tag})"


def _merge_fields(
    standard: Standard, venue: dict[str, Any], named: Mapping[int, Collection[str]]
) -> dict[int, Field]:
    sources = _read_fields(venue["fields"]) | standard.fields
    fields = {}
    for tag in dict.fromkeys([*sources, *named]):
        source = sources.get(tag) or _from_any_version(tag)
        listed = source.standard_values.union(named.get(tag, ())) if source.is_listed else frozenset()
        field = fields[tag] = Field(tag, source.name, source.type, listed)
        field.named_values = named.get(tag, ())
        pairs = [meaning.strip().partition(" ") for meaning in venue["meanings"].get(str(tag), "").split(";")]
        field.meanings = source.meanings | {value: words for value, _, words in pairs if value}
        if field.is_listed and not standard.is_users:
            field.values = listed.union(field.meanings)
    return fields


def _from_any_version(tag: int) -> Field:
    """A field that only a dialect file names. It may hold any text."""
    known = (standard_for(begin_string).fields.get(tag) for begin_string in BEGIN_STRINGS)
    field = next(filter(None, known), None) if tag < FIRST_USER_TAG else None
    return Field(tag, f"Tag{tag}" if field is None else field.name, "STRING")


@cache
def dictionary_for(begin_string: str) -> Dictionary:
    """A BeginString that we have no table for gets that of FIX 4.2."""
    return Dictionary(standard_for(begin_string)) if begin_string in _TABLES else dictionary_for(FIX42)


def begin_string_of(version: str) -> str:
    """The BeginString of a version as people write it: 4.2, FIX.4.4, 5.0, FIX50SP2, FIXT.1.1 and so on."""
    begin_string = _SPELLINGS.get(_plain(version))
    if begin_string is None:
        raise ValueError(f"the FIX version {version[:32]!r} is not 4.2, 4.4 or 5.0SP2 (FIXT.1.1)")
    return begin_string


def appl_ver_id_of(version: str) -> str:
    """Empty unless the version names a service pack. People who write 5.0 alone often mean the latest."""
    return {"50SP0": "7", "50SP1": "8", "50SP2": FIX50SP2}.get(_plain(version), "")


def _plain(version: str) -> str:
    return re.sub(r"^FIX|[. _-]", "", version.strip().upper())
