"""Messages for people: each field with its name, and its value with its meaning."""

from collections.abc import Iterable
from typing import NamedTuple

from .dictionary import FIX42, FIX44, Dictionary, dictionary_for
from .message import SECRET_TAGS, Message


class DecodedField(NamedTuple):
    tag: int
    name: str
    value: str
    meaning: str


def split(data: bytes, scratch: Message) -> list[tuple[int, bytes]]:
    """The fields of a whole message, parsed in `scratch`."""
    scratch.parse(data, 0, len(data))
    return scratch.fields()


def decode(fields: Iterable[tuple[int, bytes]]) -> list[DecodedField]:
    """Name the fields of one message. Passwords are hidden."""
    fields = list(fields)
    dictionary = dictionary_for(FIX44 if (8, FIX44) in fields[:1] else FIX42)
    return [_decode(dictionary, tag, b"***" if tag in SECRET_TAGS else value) for tag, value in fields]


def _decode(dictionary: Dictionary, tag: int, value: bytes) -> DecodedField:
    text = value.decode("latin-1")
    field = dictionary.fields.get(tag)
    if field is None:
        return DecodedField(tag, "", text, "")
    if tag in (35, 372) and value in dictionary.layouts:
        return DecodedField(tag, field.name, text, dictionary.layouts[value].name)
    return DecodedField(tag, field.name, text, field.meanings.get(text, ""))
