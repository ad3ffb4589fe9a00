"""A FIX message as evidence: its fields by tag, and in words that are safe to print."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Final

from ...gateway.fix.decoding import DecodedField, decode
from ...gateway.fix.dictionary import FIX42, SESSION_TYPES, Format, dictionary_for

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECTS: Final = ("3", "j")
LOGOUT: Final = "5"
LOGON: Final = "A"

LONGEST_VALUE: Final = 300
_NUMBER: Final = re.compile(r"-?(\d{1,20}\.?\d{0,20}|\.\d{1,20})", re.ASCII)
_ENVELOPE: Final = frozenset([8, 9, 10, 35, 49, 50, 52, 56, 57, 60, 122])
_ROUTINE: Final = _ENVELOPE | {6, 17, 20, 21, 34, 37, 39, 40, 47, 98, 375, 382, 528, 9730}


def printable(text: str) -> str:
    """Control characters would steer a terminal, and XML cannot hold them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(value: str) -> str:
    return printable(value[:LONGEST_VALUE]) + ("..." if len(value) > LONGEST_VALUE else "")


def format_of(tag: int) -> Format:
    known = dictionary_for(FIX42).fields.get(tag)
    return Format.TEXT if known is None else known.format


def number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def label(tag: int) -> str:
    return dictionary_for(FIX42).label(tag)


def meaning(tag: int, value: str) -> str:
    return decode([(tag, value.encode("latin-1", "replace"))])[0].meaning


def is_session_type(msg_type: str) -> bool:
    return msg_type.encode() in SESSION_TYPES


@dataclass(eq=False)
class Seen:
    """A message that the venue read or wrote."""

    time: datetime
    from_client: bool
    fields: list[DecodedField]
    values: dict[int, str]  # With those that it implies, such as a TimeInForce left at its default.
    routine: bool = False  # It sets up the step, or checks that the client has caught up.
    claimed: bool = False  # It has served as evidence, and cannot serve twice.
    faulty_tags: set[int] = field(default_factory=set)

    @property
    def type(self) -> str:
        return self.values[35]

    @property
    def name(self) -> str:
        return meaning(35, self.type) or f"MsgType {shown(self.type)}"

    @property
    def is_resent(self) -> bool:
        return self.values.get(43) == "Y"

    @property
    def text(self) -> str:
        return shown(self.values.get(58, "no Text(58)"))

    @property
    def wire(self) -> str:
        return "|".join(_pairs(self.fields))

    @property
    def brief(self) -> str:
        return " | ".join([self.name, *_pairs(f for f in self.fields if f.tag not in _ENVELOPE)])

    @property
    def gist(self) -> str:
        telling = [f for f in self.fields if f.tag not in _ROUTINE]
        return ", ".join(f"{f.name or f.tag} {f.meaning or shown(f.value)}" for f in telling[:20])


def _pairs(fields: Iterable[DecodedField]) -> list[str]:
    return [f"{f.tag}={shown(f.value)}" for f in fields]
