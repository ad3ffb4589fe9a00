"""A FIX message as evidence: its fields by tag, and in words that are safe to print."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Final

from ...gateway.fix import tags
from ...gateway.fix.decoding import DecodedField, decode
from ...gateway.fix.dictionary import FIX42, SESSION_TYPES, Format, dictionary_for

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
SEQUENCE_RESET: Final = "4"
REJECT: Final = "3"
BUSINESS_REJECT: Final = "j"
LOGOUT: Final = "5"
LOGON: Final = "A"
NEW_ORDER: Final = "D"
EXECUTION_REPORT: Final = "8"
CANCEL_REJECT: Final = "9"
CHANGES: Final = ("F", "G")
# What changes an order, and what answers that. A client may ask for a status or a quote whenever it likes.
ORDER_REQUESTS: Final = (NEW_ORDER, *CHANGES, "q")
ORDER_REPORTS: Final = (EXECUTION_REPORT, CANCEL_REJECT, "UCC")

LONGEST_VALUE: Final = 300
_NUMBER: Final = re.compile(r"-?(\d{1,20}\.?\d{0,20}|\.\d{1,20})", re.ASCII)
_FIGURE: Final = re.compile(r"-?\$?(\d{1,15}|\d{1,3}(,\d{3}){1,4})(\.\d{0,20})?", re.ASCII)
_ENVELOPE: Final = frozenset(
    [
        *(tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM, tags.MSG_TYPE, tags.SENDING_TIME),
        *(tags.SENDER_COMP_ID, tags.SENDER_SUB_ID, tags.TARGET_COMP_ID, tags.TARGET_SUB_ID),
    ]
)
_NOT_IN_BRIEF: Final = _ENVELOPE | {tags.TRANSACT_TIME, tags.ORIG_SENDING_TIME}
_NOT_IN_GIST: Final = _NOT_IN_BRIEF | {
    *(tags.MSG_SEQ_NUM, tags.ENCRYPT_METHOD, tags.HANDL_INST, tags.ORD_TYPE, tags.RULE_80A),
    *(tags.ORDER_CAPACITY, tags.ORDER_ID, tags.EXEC_ID, tags.EXEC_TRANS_TYPE, tags.ORD_STATUS, tags.AVG_PX),
    *(tags.NO_CONTRA_BROKERS, tags.CONTRA_BROKER, tags.TRADE_LIQUIDITY_INDICATOR),
}


def printable(text: str) -> str:
    """Control characters would steer a terminal, and XML cannot hold them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(value: str) -> str:
    return printable(value[:LONGEST_VALUE]) + ("..." if len(value) > LONGEST_VALUE else "")


def format_of(tag: int) -> Format:
    known = dictionary_for(FIX42).fields.get(tag)
    return Format.TEXT if known is None else known.format


def number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def figure(given: object) -> Decimal:
    """A number as a person copies it from a screen, such as `1,200` or `$9,970.50`. Raises ValueError."""
    text = str(given).strip() if isinstance(given, str | int | float) else ""
    if not _FIGURE.fullmatch(text):
        raise ValueError("should be a number, such as 300 or 9,970.50")
    return Decimal(re.sub("[$,]", "", text))


def label(tag: int) -> str:
    return dictionary_for(FIX42).label(tag)


def meaning(tag: int, value: str) -> str:
    return decode([(tag, value.encode("latin-1", "replace"))])[0].meaning


def is_session_type(msg_type: str) -> bool:
    return msg_type.encode() in SESSION_TYPES


@dataclass(frozen=True)
class Observation:
    """A finding of the gateway's or of the audit's, as a run keeps it."""

    kind: str
    text: str
    severity: str = "note"
    count: int = 1
    tag: int = 0


@dataclass(eq=False)
class RecordedMessage:
    """A message that the venue read or wrote."""

    time: datetime
    from_client: bool
    fields: list[DecodedField]
    values: dict[int, str]  # With those that it implies, such as a TimeInForce left at its default.
    routine: bool = False  # It sets up the step, or checks that the client has caught up.
    claimed: bool = False  # It has served as evidence, and cannot serve twice.
    wrong_tags: set[int] = field(default_factory=set)
    errors: list[Observation] = field(default_factory=list)  # The audit's, less those that a step asked for.

    @property
    def type(self) -> str:
        return self.values[tags.MSG_TYPE]

    @property
    def name(self) -> str:
        return meaning(tags.MSG_TYPE, self.type) or f"MsgType {shortened(self.type)}"

    @property
    def is_resent(self) -> bool:
        return self.values.get(tags.POSS_DUP_FLAG) == "Y"

    @property
    def text(self) -> str:
        return shortened(self.values.get(tags.TEXT, "no Text(58)"))

    @property
    def wire(self) -> str:
        return "|".join(_pairs(self.fields))

    @property
    def brief(self) -> str:
        return " | ".join([self.name, *_pairs(f for f in self.fields if f.tag not in _NOT_IN_BRIEF)])

    @property
    def gist(self) -> str:
        telling = [f for f in self.fields if f.tag not in _NOT_IN_GIST]
        return ", ".join(f"{f.name or f.tag} {f.meaning or shortened(f.value)}" for f in telling[:20])


def _pairs(fields: Iterable[DecodedField]) -> list[str]:
    return [f"{f.tag}={shortened(f.value)}" for f in fields]
