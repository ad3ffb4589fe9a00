"""The message that users see: simplefix's, with its fields readable by name."""

from collections.abc import Iterable, Sized
from typing import Any, Final, TypeVar

from simplefix import FixMessage

from ...fix import tags
from ...fix.decoding import DecodedField, decode
from ...fix.dictionary import BEGIN_STRINGS, FIX42, dictionary_for
from ...fix.message import Message as Parsed
from ...fix.names import tag_of
from .fields import ENVELOPE, from_wire

Spelt = TypeVar("Spelt", bound=Sized)

# The same on every message of a session, or of no interest to a reader.
_UNREMARKABLE: Final = (ENVELOPE - {tags.MSG_SEQ_NUM}) | {tags.MSG_TYPE}


class Message(FixMessage):  # type: ignore[misc]  # simplefix has no type hints.
    """`message.LastPx` and `message.text(31)` are the field's text, or None if it is absent."""

    def text(self, field: int | str) -> str | None:
        version = from_wire(self.begin_string or b"")
        value = self.get(tag_of(dictionary_for(version if version in BEGIN_STRINGS else FIX42), field))
        return None if value is None else from_wire(value)

    def __getattr__(self, name: str) -> Any:
        if not name[:1].isupper():
            raise AttributeError(f"Message has no attribute {name!r}; fields go by FIX names, as in ClOrdID")
        try:
            return self.text(name)
        except ValueError as error:
            raise AttributeError(str(error)) from None

    def __repr__(self) -> str:
        fields = decode(parsed_of(self).pairs())
        return " ".join([name_of(fields), *map(spell, content(fields))])

    def __str__(self) -> str:
        return "|".join(f"{field.tag}={printable(field.value)}" for field in decode(parsed_of(self).pairs()))


def named(parsed: Parsed) -> Message:
    message = Message()
    message.pairs = [(b"%d" % tag, value.encode("latin-1")) for tag, value in parsed.pairs()]
    message.begin_string, message.message_type = message.get(tags.BEGIN_STRING), message.get(tags.MSG_TYPE)
    return message


def parsed_of(message: Message) -> Parsed:
    """In the form that the rest of the project works with."""
    return Parsed.of((int(tag), value.decode("latin-1")) for tag, value in message.pairs)


def cl_ord_id_of(order: Message | str) -> str:
    """In wire form."""
    name = order.get(tags.CL_ORD_ID) if isinstance(order, Message) else order
    if not isinstance(name, str | bytes):
        raise ValueError(f"{order!r} names no order: give the order, a report of it, or its ClOrdID")
    return (name.encode() if isinstance(name, str) else name).decode("latin-1")


def name_of(fields: Iterable[DecodedField]) -> str:
    names = (field.meaning or f"35={field.value}" for field in fields if field.tag == tags.MSG_TYPE)
    return printable(next(names, "Message"))


def outcome_of(fields: Iterable[DecodedField]) -> str:
    """` (Fill)`, to follow a report's name: its ExecType is what a reader looks for first."""
    return next(
        (f" ({field.meaning})" for field in fields if field.tag == tags.EXEC_TYPE and field.meaning), ""
    )


def content(fields: Iterable[DecodedField]) -> list[DecodedField]:
    return [field for field in fields if field.tag not in _UNREMARKABLE]


def printable(text: str) -> str:
    """With control characters escaped, so that a peer's text cannot work the terminal or forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def spell_value(field: DecodedField) -> str:
    return printable(field.value) + (f" ({field.meaning})" if field.meaning else "")


def spell_label(field: DecodedField) -> str:
    return f"{field.name}({field.tag})=" if field.name else f"{field.tag}="


def spell(field: DecodedField) -> str:
    """`Side(54)=1 (Buy)`."""
    return spell_label(field) + spell_value(field)


def rows(fields: Iterable[Spelt], width: int) -> list[list[Spelt]]:
    """Fields in rows that fit the width with two spaces between, so that no line breaks within one."""
    filled: list[list[Spelt]] = []
    room = 0
    for field in fields:
        if not filled or len(field) > room:
            filled.append([])
            room = width
        filled[-1].append(field)
        room -= len(field) + 2
    return filled
