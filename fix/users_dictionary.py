"""A user's own QuickFIX data dictionary, read as the standard for its version of FIX."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final, NoReturn
from xml.parsers import expat

from . import tags
from .dictionary import (
    APPL_VER_IDS,
    FIX42,
    FIX43,
    FIX44,
    FIXT11,
    NO_TAG,
    SESSION_TYPES,
    Entry,
    Field,
    Standard,
    dictionary_for,
    standard_for,
    tags_in,
    without_repeats,
)
from .values import quoted, read_int

MOST_ELEMENTS: Final = 250_000  # QuickFIX's largest dictionary, FIX50SP2.xml, has 26,000.
DEEPEST: Final = 32  # Elements within elements, and components or groups within others.
MOST_FIELDS: Final = 50_000  # In one message, once its components are expanded.

_DECLARATION: Final = re.compile(r"<\?xml [^>\n]*>")  # The text is decoded already, whatever this says.
_VERSIONS: Final = {"4.2": FIX42, "4.3": FIX43, "4.4": FIX44, "5.0": FIXT11}


class DictionaryError(ValueError):
    """The text begins with the line, where one is to blame."""


@dataclass
class _Element:
    kind: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)

    def refuse(self, why: str) -> NoReturn:
        name = f" name={quoted(self.attributes['name'])}" if "name" in self.attributes else ""
        raise DictionaryError(f"line {self.line}: <{self.kind[:40]}{name}> {why}")

    def __getitem__(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            self.refuse(f"has no {attribute}")
        return self.attributes[attribute]

    def within(self, kind: str) -> list["_Element"]:
        """The children of its child of this kind, if it has one."""
        return [each for child in self.children if child.kind == kind for each in child.children]


def _parse(text: str) -> _Element:
    """With expat itself, since ElementTree keeps no line numbers and expands entities."""
    parser, path, count = expat.ParserCreate(), [_Element("", {}, 0)], 0

    def start(kind: str, attributes: dict[str, str]) -> None:
        nonlocal count
        element, count = _Element(kind, attributes, parser.CurrentLineNumber), count + 1
        if len(path) > DEEPEST:
            element.refuse(f"is nested over {DEEPEST} deep")
        if count > MOST_ELEMENTS:
            element.refuse(f"is beyond the limit of {MOST_ELEMENTS:,} elements")
        path[-1].children.append(element)
        path.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise DictionaryError(
            f"line {parser.CurrentLineNumber}: entities such as {quoted(name)} are not read"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(_DECLARATION.sub("", text, 1), True)
    except expat.ExpatError as error:
        raise DictionaryError(
            f"line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return path[0].children[0]


def _version(root: _Element) -> tuple[str, str]:
    """Its BeginString, and from FIX 5.0 its ApplVerID."""
    if root.kind != "fix":
        root.refuse("is not the <fix> of a QuickFIX data dictionary")
    if root.attributes.get("type") == "FIXT":
        root.refuse("is a transport dictionary: name the application's, such as FIX50SP2.xml")
    version, service_pack = f"{root['major']}.{root['minor']}", root.attributes.get("servicepack", "0")
    if version not in _VERSIONS or service_pack not in ("0", "1", "2"):
        root.refuse(f"is for FIX {version[:16]}, and the gateway serves FIX 4.2 to 5.0 SP2")
    return _VERSIONS[version], APPL_VER_IDS[int(service_pack)] if version == "5.0" else ""


def _field(element: _Element) -> Field:
    tag = read_int(element["number"].strip())
    if not 0 < tag < NO_TAG:
        element.refuse(f"has the number {quoted(element['number'])}, which is no tag")
    meanings = {value["enum"]: value.attributes.get("description", "") for value in element.children}
    is_open = element.attributes.get("allowOtherValues") == "true"  # QuickFIX/J's.
    found = Field(tag, element["name"], element["type"].upper(), () if is_open else meanings)
    found.meanings = {value: words.replace("_", " ").capitalize() for value, words in meanings.items()}
    return found


class _Expander:
    """Turns names into tags, and puts each component's fields in its place."""

    def __init__(self, root: _Element) -> None:
        self.fields: dict[str, Field] = {}
        for element in root.within("fields"):
            found = _field(element)
            if self.fields.setdefault(found.name, found).tag != found.tag:
                element.refuse("is defined twice")
        self._components = {element["name"]: element for element in root.within("components")}
        self._left = 0

    def expand(self, elements: list[_Element]) -> list[Entry]:
        self._left = MOST_FIELDS
        return without_repeats(self._entries(elements, True, 0))

    def _entries(self, elements: list[_Element], may_require: bool, depth: int) -> Iterator[Entry]:
        for element in elements:
            self._left -= 1
            if self._left < 0:
                element.refuse(f"takes a message beyond the limit of {MOST_FIELDS:,} fields")
            if depth > DEEPEST:
                element.refuse(f"is within itself, or nested over {DEEPEST} deep")
            is_required = may_require and element.attributes.get("required", "N").upper() == "Y"
            if element.kind == "component":
                component = self._components.get(element["name"]) or element.refuse("is not in <components>")
                yield from self._entries(component.children, is_required, depth + 1)
            elif element.kind in ("field", "group"):
                named = self.fields.get(element["name"]) or element.refuse("is not in <fields>")
                members = without_repeats(self._entries(element.children, True, depth + 1))
                yield Entry(named.tag, members, is_required)
            else:
                element.refuse("is not a field, a group or a component")


def read_users_dictionary(text: str) -> Standard:
    """Only the types of message that the gateway reads or writes are expanded. Raises DictionaryError.

    What the file leaves out of the session layer, as one for FIX 5.0 leaves all, comes from our own tables.
    """
    root = _parse(text)
    begin_string, appl_ver_id = _version(root)
    expander, ours = _Expander(root), standard_for(FIX44 if begin_string == FIX43 else begin_string)
    messages = {element["msgtype"]: element.children for element in root.within("messages")}
    if not messages.get("D"):
        root.refuse("has no NewOrderSingle (D) in <messages>")
    bodies = {name: ours.bodies[name] for name in SESSION_TYPES if name not in messages}
    header = expander.expand(root.within("header")) or ours.header
    trailer = expander.expand(root.within("trailer")) or ours.trailer
    borrowed = tags_in([*header, *trailer, *[entry for body in bodies.values() for entry in body]])
    fields = {tag: ours.fields[tag] for tag in borrowed if tag in ours.fields}
    fields |= {each.tag: each for each in expander.fields.values()}
    if appl_ver_id:
        fields[tags.APPL_VER_ID] = Field(tags.APPL_VER_ID, "ApplVerID", "STRING", [appl_ver_id])
    served = dictionary_for(FIX44).layouts
    bodies |= {name: expander.expand(body) for name, body in messages.items() if name in served}
    return Standard(
        begin_string,
        appl_ver_id,
        fields,
        frozenset(fields),
        SESSION_TYPES.union(messages),
        header,
        trailer,
        bodies,
        ours.last_session_tag,
        is_users=True,
    )
