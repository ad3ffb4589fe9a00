"""Dialect files: the two that ship, and a user's, which is laid over one of them."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Final, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from ..fix import tags
from ..fix.dictionary import (
    BEGIN_STRINGS,
    FIRST_USER_TAG,
    NO_TAG,
    Dictionary,
    Standard,
    dictionary_for,
    standard_for,
)
from ..fix.dictionary import Field as FixField
from ..fix.message import LENGTH_TAG_OF, SECRET_TAGS
from ..fix.text import split_fields
from ..fix.users_dictionary import DictionaryError, read_users_dictionary
from ..fix.validation import is_sound
from ..fix.values import quoted, read_int
from .config_error import ConfigError
from .files import place_of, read_toml, validated
from .tables import Table
from .text import open_text

SHIPPED_DIALECTS: Final = ("bats", "standard")
_LONGEST_DICTIONARY: Final = 16_000_000  # Characters. QuickFIX's longest has 1,500,000.
_FOLDER: Final = Path(__file__).with_name("dialects")
# What says which order a report is about and how that order stands.
_OURS_TO_WRITE: Final = frozenset([6, 11, 14, 17, 19, 20, 31, 32, 37, 38, 39, 41, 60, 150, 151])
# The order's own, and the reasons. A file may add these, but their echo is ours.
_NOT_FOR_ECHO: Final = SECRET_TAGS | {tags.TEXT, tags.ORD_REJ_REASON, tags.EXEC_RESTATEMENT_REASON}

ReportKind = Literal["all", "ack", "fill", "cancel", "replace", "reject"]
Fields = tuple[tuple[int, str], ...]


def _tag(value: object) -> int:
    tag = read_int(str(value).strip())
    if not 0 < tag < NO_TAG:
        raise ValueError(f"{quoted(str(value))} is not a tag number")
    return tag


def _value(value: object) -> str:
    text = "NY"[value] if isinstance(value, bool) else str(value)
    if not isinstance(value, str | int) or not re.fullmatch(r"[ -~]{1,256}", text):
        raise ValueError("a value is a whole number, or 1 to 256 printable ASCII characters in quotes")
    return text


def _fields(text: object) -> Fields:
    """A tag alone stands for that tag with any value, and is read as having an empty one."""
    if isinstance(text, int) or (isinstance(text, str) and text.strip().isdigit()):
        return ((_tag(text), ""),)
    if not isinstance(text, str):
        raise ValueError('should be fields in quotes, such as "59=0"')
    return tuple((_tag(tag), _value(value)) for tag, value in split_fields(text))


def _one_field(text: object) -> tuple[int, str]:
    fields = _fields(text)
    if len(fields) != 1:
        raise ValueError('should be one field, such as "59=S"')
    return fields[0]


Tag = Annotated[int, BeforeValidator(_tag)]


class DialectFile(Table):
    """docs/dialects.md describes each key."""

    base: Literal["bats", "standard"] = "standard"
    dictionary: Annotated[str, Field(min_length=1)] | None = None
    require: list[Tag] = Field(default_factory=list)
    echo: list[Tag] = Field(default_factory=list)
    read: dict[
        Annotated[tuple[int, str], BeforeValidator(_one_field)], Annotated[Fields, BeforeValidator(_fields)]
    ] = Field(default_factory=dict)
    add: dict[ReportKind, dict[Tag, Annotated[str, BeforeValidator(_value)]]] = Field(default_factory=dict)

    longest_cl_ord_id: Annotated[StrictInt, Field(ge=1, le=64)]
    not_in_cl_ord_id: str
    vendor_tags: StrictBool
    echo_terms: StrictBool
    standard_meanings: StrictBool
    standard_reports: StrictBool
    standard_requests: StrictBool

    def named(self) -> dict[int, set[str]]:
        """The tags and values that it defines."""
        named: dict[int, set[str]] = {tag: set() for tag in [*self.require, *self.echo]}
        for tag, value in [*self.read, *[field for fields in self.add.values() for field in fields.items()]]:
            named.setdefault(tag, set()).update([value] if value else [])
        return named


@dataclass(frozen=True, eq=False)
class DialectSpec:
    """A dialect as it was loaded, for every version of FIX."""

    name: str
    file: DialectFile
    own: Standard | None  # The user's dictionary.

    def has_own(self, begin_string: str, appl_ver_id: str = "") -> bool:
        """Whether the user's dictionary is for this version. With no ApplVerID, any FIX 5.0 will do."""
        own = self.own
        return own is not None and own.begin_string == begin_string and appl_ver_id in ("", own.appl_ver_id)

    def dictionary(self, begin_string: str, appl_ver_id: str = "") -> Dictionary:
        """A version that it does not admit gets the base's nearest, or else that of FIX 4.2."""
        if self.own is not None and self.has_own(begin_string, appl_ver_id):
            return _dictionary(self, self.own)
        base = dictionary_for(begin_string)
        return _dictionary(self, standard_for(base.begin_string)) if self.file.named() else base


@cache
def _dictionary(spec: DialectSpec, standard: Standard) -> Dictionary:
    return Dictionary(standard, spec.file.named())


# By name or path: each dialect as it was last loaded, and what its files then held.
_loaded: Final[dict[str, tuple[DialectSpec, list[bytes | None]]]] = {}


def load_dialect(name_or_path: str) -> DialectSpec:
    """A shipped dialect by name, or a file as it now is. Raises ConfigError."""
    spec, contents = _loaded.get(name_or_path, (None, []))
    if spec is None or _contents(spec) != contents:
        spec = _read_dialect(name_or_path)
        _loaded[name_or_path] = spec, _contents(spec)
    return spec


def loaded_dialect(name_or_path: str) -> DialectSpec:
    """As it was last loaded, so that a file which is being edited cannot fail a Logon."""
    return _loaded[name_or_path][0] if name_or_path in _loaded else load_dialect(name_or_path)


def _contents(spec: DialectSpec) -> list[bytes | None]:
    paths = [] if spec.name in SHIPPED_DIALECTS else [Path(spec.name)]
    if paths and spec.file.dictionary is not None:
        paths.append(paths[0].parent / spec.file.dictionary)
    return [path.read_bytes() if path.is_file() else None for path in paths]


def _read_dialect(name_or_path: str) -> DialectSpec:
    if (name := name_or_path.lower()) in SHIPPED_DIALECTS:
        table = read_toml(_FOLDER / f"{name}.toml")
        return DialectSpec(name, DialectFile.model_validate({"base": name, **table}), None)
    path = Path(name_or_path)
    if not path.is_file():
        raise ConfigError(f"dialect {name_or_path!r} is not {' or '.join(SHIPPED_DIALECTS)}, nor a file")
    table = read_toml(path)
    if not table:
        raise ConfigError(f"{path}: the dialect file is empty")
    base = load_dialect("bats" if table.get("base") == "bats" else "standard")
    file = validated(DialectFile, base.file.model_dump() | table, lambda key: place_of(path, key))
    own = None if file.dictionary is None else _read_dictionary(path, path.parent / file.dictionary)
    spec = DialectSpec(name_or_path, file, own)
    for key, why in _mistakes(spec):
        raise ConfigError(f"{place_of(path, (key,))}: {key}: {why}")
    return spec


def _read_dictionary(dialect: Path, path: Path) -> Standard:
    if not path.is_file():
        raise ConfigError(f"{place_of(dialect, ('dictionary',))}: dictionary: {path} is not a file")
    with open_text(path) as file:
        text = file.read(_LONGEST_DICTIONARY)
    try:
        return read_users_dictionary(text)
    except DictionaryError as error:
        raise ConfigError(f"{path}: {error}") from None


def _is_ours(field: FixField, value: str) -> bool:
    """The venue's own fields list no values, but those with meanings are read by their first character."""
    is_meant = field.tag < FIRST_USER_TAG or not field.meanings or value[0] in field.meanings
    return is_meant and is_sound(field, value)


def _mistakes(spec: DialectSpec) -> list[tuple[str, str]]:
    """Each key that could never work as it is written, and why."""
    file, found = spec.file, []
    latest = dictionary_for(BEGIN_STRINGS[-1])
    dictionary = spec.dictionary(spec.own.begin_string) if spec.own else latest
    order, report = dictionary.layouts["D"], dictionary.layouts.get("8", dictionary.layouts["D"])
    envelope = {entry.tag for entry in [*dictionary.header, *dictionary.trailer]}
    added = [tag for fields in file.add.values() for tag in fields]
    for key, listed, layouts in (("echo", file.echo, [order, report]), ("add", added, [report])):
        grouped = {tag for each in layouts for tag in [*each.groups, *(each.tags - set(each.places))]}
        for tag in listed:
            if tag in _OURS_TO_WRITE or tag in envelope or (key == "echo" and tag in _NOT_FOR_ECHO):
                found.append((key, f"{dictionary.label(tag)} is the gateway's own to write"))
            elif tag in grouped:
                found.append((key, f"{dictionary.label(tag)} belongs to a repeating group"))
    for before, tag in pairwise([0, *file.echo]):
        if (length := LENGTH_TAG_OF.get(tag, before)) != before:
            found.append(("echo", f"{dictionary.label(tag)} must follow its length, tag {length}"))
    for fields in file.add.values():
        for data, length in LENGTH_TAG_OF.items():
            if data in fields and read_int(fields.get(length, "")) != len(fields[data]):
                found.append(("add", f"{dictionary.label(data)} needs its length in tag {length}"))
    for (tag, value), ours in file.read.items():
        for each in [tag, *dict(ours)]:
            if each in envelope or each in (tags.CL_ORD_ID, tags.ORDER_ID, tags.ORIG_CL_ORD_ID):
                found.append(("read", f"{dictionary.label(each)} cannot be translated"))
        for our_tag, our_value in ours:
            field = latest.fields.get(our_tag) if latest.allows("G", our_tag) else None
            if field is None:
                found.append(("read", f"tag {our_tag} is no field of an order that the gateway knows"))
            elif value and not our_value:
                found.append(("read", f"{latest.label(our_tag)} needs a value"))
            elif our_value and not _is_ours(field, our_value):
                found.append(("read", f"{quoted(our_value)} is no value of {latest.label(our_tag)}"))
    return found
