"""The message that users see: simplefix's, with its fields readable by name."""

from collections.abc import Iterable, Sized
from typing import Any, Final, TypeVar

from simplefix import FixMessage

from ...gateway.fix import tags
from ...gateway.fix.decoding import DecodedField, decode
from ...gateway.fix.dictionary import BEGIN_STRINGS, FIX42, dictionary_for
from ...gateway.fix.names import tag_of
from .fields import ENVELOPE, from_wire

Spelt = TypeVar("Spelt", bound=Sized)

# The same on every message of a session, or of no interest to a reader.
_UNREMARKABLE: Final = (ENVELOPE - {tags.MSG_SEQ_NUM}) | {tags.MSG_TYPE}


class Message(FixMessage):  # type: ignore[misc]  # simplefix has no type hints.
    """`message.LastPx` and `message.text(31)` are the field's text, or None if it is absent."""

    def __init__(self, pairs: Iterable[tuple[int | bytes, bytes]] = ()) -> None:
        super().__init__()
        for tag, value in pairs:
            self.append_pair(tag, value)

    def text(self, field: int | str) -> str | None:
        dictionary = dictionary_for(self.begin_string if self.begin_string in BEGIN_STRINGS else FIX42)
        value = self.get(tag_of(dictionary, field))
        return None if value is None else from_wire(value)

    def __getattr__(self, name: str) -> Any:
        if not name[:1].isupper():
            raise AttributeError(f"Message has no attribute {name!r}; fields go by FIX names, as in ClOrdID")
        try:
            return self.text(name)
        except ValueError as error:
            raise AttributeError(str(error)) from None

    def __repr__(self) -> str:
        return " ".join([name_of(self), *map(spell, content(decoded(self)))])

    def __str__(self) -> str:
        return "|".join(f"{field.tag}={printable(field.value)}" for field in decoded(self))


def decoded(message: Message) -> list[DecodedField]:
    return decode((int(tag), value) for tag, value in message.pairs)


def name_of(message: Message) -> str:
    return next(
        (printable(f.meaning or f"35={f.value}") for f in decoded(message) if f.tag == tags.MSG_TYPE),
        "Message",
    )


def outcome_of(fields: Iterable[DecodedField]) -> str:
    """` (Fill)`, to follow a report's name: its ExecType is what a reader looks for first."""
    return next(
        (f" ({field.meaning})" for field in fields if field.tag == tags.EXEC_TYPE and field.meaning), ""
    )


def content(fields: Iterable[DecodedField]) -> list[DecodedField]:
    return [field for field in fields if field.tag not in _UNREMARKABLE]


def printable(text: str) -> str:
    """With control characters escaped, so that a peer's text cannot work the terminal or forge a line."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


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
    for field in fields:
        if filled and sum(len(earlier) + 2 for earlier in filled[-1]) + len(field) <= width:
            filled[-1].append(field)
        else:
            filled.append([field])
    return filled
