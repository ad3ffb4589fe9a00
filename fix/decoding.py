"""Messages for people: each field with its name, and its value with its meaning."""

from collections.abc import Iterable
from typing import NamedTuple

from . import tags
from .dictionary import BEGIN_STRINGS, FIX42, Dictionary, dictionary_for
from .message import SECRET_TAGS


class DecodedField(NamedTuple):
    tag: int
    name: str
    value: str
    meaning: str


def decode(pairs: Iterable[tuple[int, str]]) -> list[DecodedField]:
    """Name the fields of one message. Passwords are hidden."""
    fields = list(pairs)
    begin_string = dict(fields[:1]).get(tags.BEGIN_STRING, FIX42)
    dictionary = dictionary_for(begin_string if begin_string in BEGIN_STRINGS else FIX42)
    return [_decode(dictionary, tag, "***" if tag in SECRET_TAGS else value) for tag, value in fields]


def _decode(dictionary: Dictionary, tag: int, value: str) -> DecodedField:
    field = dictionary.fields.get(tag)
    if field is None:
        return DecodedField(tag, "", value, "")
    if tag in (tags.MSG_TYPE, tags.REF_MSG_TYPE) and value in dictionary.layouts:
        return DecodedField(tag, field.name, value, dictionary.layouts[value].name)
    return DecodedField(tag, field.name, value, field.meanings.get(value, ""))
