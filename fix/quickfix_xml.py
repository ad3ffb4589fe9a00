"""The dictionary as a QuickFIX XML data dictionary."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from . import tags
from .dictionary import APPL_VER_IDS, Dictionary, Entry, tags_in


def quickfix_xml(dictionary: Dictionary, *, transport: bool = False) -> str:
    """QuickFIX takes FIXT.1.1 in two files: the transport dictionary, and that of the application."""
    kind, major, minor = dictionary.begin_string.split(".")
    root = Element("fix", type=kind, major=major, minor=minor, servicepack="0")
    header, trailer, layouts = dictionary.header, dictionary.trailer, list(dictionary.layouts.values())
    defined = set(dictionary.fields)
    if dictionary.is_fixt:
        layouts = [layout for layout in layouts if layout.is_session == transport]
        if transport:
            defined = tags_in([*header, *trailer, *(entry for layout in layouts for entry in layout.body)])
        else:
            service_pack = str(APPL_VER_IDS.index(dictionary.appl_ver_id))
            root.attrib.update(type="FIX", major="5", minor="0", servicepack=service_pack)
            header = trailer = []
    _add_entries(SubElement(root, "header"), dictionary, header, dictionary.required_header)
    messages = SubElement(root, "messages")
    for layout in layouts:
        category = "admin" if layout.is_session else "app"
        message = SubElement(messages, "message", name=layout.name, msgtype=layout.msg_type, msgcat=category)
        _add_entries(message, dictionary, layout.body, layout.required)
    _add_entries(SubElement(root, "trailer"), dictionary, trailer, [tags.CHECK_SUM])
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for tag in sorted(defined):
        _add_field(fields, dictionary, tag)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode")


def _add_field(parent: Element, dictionary: Dictionary, tag: int) -> None:
    field = dictionary.fields[tag]
    has_words = field.type == "CHAR" and any(len(value) > 1 for value in field.named_values)
    kind = "STRING" if has_words else field.type
    element = SubElement(parent, "field", number=str(tag), name=field.name, type=kind)
    meanings = field.meanings
    values = sorted(field.values)
    if tag == tags.MSG_TYPE:
        meanings = {layout.msg_type: layout.name for layout in dictionary.layouts.values()}
        values = list(meanings)
    for value in values:
        words = meanings.get(value, f"value {value}")
        SubElement(element, "value", enum=value, description=re.sub(r"\W+", "_", words).upper())


def _add_entries(parent: Element, dictionary: Dictionary, entries: list[Entry], required: list[int]) -> None:
    for entry in entries:
        element = SubElement(
            parent,
            "group" if entry.members else "field",
            name=dictionary.fields[entry.tag].name,
            required="Y" if entry.is_required or entry.tag in required else "N",
        )
        _add_entries(element, dictionary, entry.members, [])
