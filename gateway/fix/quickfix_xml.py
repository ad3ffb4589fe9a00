"""The dictionary as a QuickFIX XML data dictionary."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from .dictionary import SESSION_TYPES, Dictionary, Entry


def quickfix_xml(dictionary: Dictionary) -> str:
    _, major, minor = dictionary.begin_string.decode().split(".")
    root = Element("fix", type="FIX", major=major, minor=minor, servicepack="0")
    _add_entries(SubElement(root, "header"), dictionary, dictionary.header, dictionary.required_header)
    messages = SubElement(root, "messages")
    for msg_type, layout in dictionary.layouts.items():
        category = "admin" if msg_type in SESSION_TYPES else "app"
        message = SubElement(messages, "message", name=layout.name, msgtype=layout.msg_type, msgcat=category)
        _add_entries(message, dictionary, layout.body, layout.required)
    _add_entries(SubElement(root, "trailer"), dictionary, dictionary.trailer, [10])
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for tag, field in sorted(dictionary.fields.items()):
        element = SubElement(fields, "field", number=str(tag), name=field.name, type=field.type)
        meanings = field.meanings
        values = sorted(value.decode() for value in field.values)
        if tag == 35:
            meanings = {layout.msg_type: layout.name for layout in dictionary.layouts.values()}
            values = list(meanings)
        for value in values:
            words = meanings.get(value, f"value {value}")
            SubElement(element, "value", enum=value, description=re.sub(r"\W+", "_", words).upper())
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode")


def _add_entries(parent: Element, dictionary: Dictionary, entries: list[Entry], required: list[int]) -> None:
    for entry in entries:
        element = SubElement(
            parent,
            "group" if entry.members else "field",
            name=dictionary.fields[entry.tag].name,
            required="Y" if entry.tag in required else "N",
        )
        _add_entries(element, dictionary, entry.members, [])
