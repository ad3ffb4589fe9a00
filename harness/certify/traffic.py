"""The client's traffic as evidence: each message in words that are safe to print, and what it adds up to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Final

from ...config.sessions import SessionOptions
from ...fix import tags
from ...fix.decoding import DecodedField, decode
from ...fix.ledger import Ledger
from ...fix.message import Message, parse
from ...fix.values import SECOND
from ...gateway.audit import checks
from ...gateway.audit.session_audit import SessionAudit
from ...gateway.audit.trail import AuditContext
from ...gateway.dialect.dialect import Dialect
from ..client.named_message import printable

NEW_ORDER: Final = "D"
CANCEL: Final = "F"
REPLACE: Final = "G"
# What changes an order, and what answers that. A client may ask for a status or a quote whenever it likes.
ORDER_REQUESTS: Final = (NEW_ORDER, CANCEL, REPLACE, "q")
ORDER_REPORTS: Final = ("8", "9", "UCC")

LONGEST_VALUE: Final = 300

# The audit's errors that fail whichever step they come in, each with the flaw that it shows. For its other
# errors the venue itself refuses the message, or a step provokes the flaw and sees more than a log can.
FLAWS: Final = {
    checks.REQUEST_MISMATCH.kind: "The client sends a cancel or replace with another symbol or side "
    "than the order's.",
    checks.TRANSACT_TIME.kind: "The client sends a TransactTime(60) that is far from the present.",
    checks.DUPLICATE_CL_ORD_ID.kind: "The client uses a ClOrdID(11) twice in a session.",
    checks.STALE_ORIG_CL_ORD_ID.kind: "The client names an order by a ClOrdID that is not its latest.",
    checks.STALE_QUANTITY.kind: "The client keeps the old quantity after a replace, "
    "or keeps the terms of a rejected replace.",
    checks.CLOSED_ORDER.kind: "The client takes a closed order for an open one.",
    checks.RESENT_WITHOUT_POSS_DUP.kind: "The client resends an order without PossDupFlag(43)=Y.",
    checks.RESEND_STORM.kind: "The client sends many ResendRequests for one gap. It should send one, "
    "and keep what comes meanwhile.",
    checks.FAST_HEARTBEATS.kind: "The client sends heartbeats far faster than the HeartBtInt(108) "
    "in the venue's Logon.",
}

_NOT_IN_BRIEF: Final = {
    *(tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM, tags.MSG_TYPE, tags.SENDING_TIME),
    *(tags.SENDER_COMP_ID, tags.SENDER_SUB_ID, tags.TARGET_COMP_ID, tags.TARGET_SUB_ID),
    *(tags.TRANSACT_TIME, tags.ORIG_SENDING_TIME),
}
_NOT_IN_GIST: Final = _NOT_IN_BRIEF | {
    *(tags.MSG_SEQ_NUM, tags.ENCRYPT_METHOD, tags.HANDL_INST, tags.ORD_TYPE, tags.RULE_80A),
    *(tags.ORDER_CAPACITY, tags.ORDER_ID, tags.EXEC_ID, tags.EXEC_TRANS_TYPE, tags.ORD_STATUS, tags.AVG_PX),
    *(tags.NO_CONTRA_BROKERS, tags.CONTRA_BROKER, tags.TRADE_LIQUIDITY_INDICATOR),
}


def shortened(value: str) -> str:
    return printable(value[:LONGEST_VALUE]) + ("..." if len(value) > LONGEST_VALUE else "")


def meaning(tag: int, value: str) -> str:
    return decode([(tag, value)])[0].meaning


def label(tag: int) -> str:
    name = decode([(tag, "")])[0].name
    return f"{name}({tag})" if name else f"tag {tag}"


def moment(nanoseconds: int) -> datetime:
    return datetime.fromtimestamp(nanoseconds / SECOND, UTC)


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
    implied: dict[int, str] = field(
        default_factory=dict
    )  # Fields as the venue reads them, where that differs.
    routine: bool = False  # It sets up the step, checks that the client has caught up, or is a legal habit.
    claimed: bool = False  # It has served as evidence, and cannot serve twice.
    wrong_tags: set[int] = field(default_factory=set)
    errors: list[Observation] = field(default_factory=list)  # The audit's, less those that a step asked for.

    @cached_property
    def fix(self) -> Message:
        written = [(each.tag, each.value) for each in self.fields if each.tag not in self.implied]
        return Message.of([*written, *self.implied.items()])

    @property
    def type(self) -> str:
        return self.fix.msg_type

    @property
    def name(self) -> str:
        return meaning(tags.MSG_TYPE, self.type) or f"MsgType {shortened(self.type)}"

    @property
    def is_resent(self) -> bool:
        return self.fix.flag(tags.POSS_DUP_FLAG)

    @property
    def text(self) -> str:
        return shortened(self.fix.get(tags.TEXT) or "no Text(58)")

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


class Recorder:
    """Follows one session: the ledger of what its client has been told, and the audit's checks."""

    def __init__(self, ledger: Ledger, options: SessionOptions) -> None:
        self._ledger = ledger
        self._audit = SessionAudit(AuditContext(settings=options, from_journal=True, reads_at_once=True))
        self._notes: list[Observation] = []

    def record(self, time: int, from_client: bool, raw: bytes, dialect: Dialect) -> RecordedMessage:
        message = parse(raw)
        recorded = RecordedMessage(moment(time), from_client, decode(message.pairs()))
        if not from_client:
            self._ledger.received(message)
        elif request := self._ledger.sent(read := dialect.translated(message)):
            recorded.implied = dict(set(read.pairs()) - set(message.pairs()))
            # The venue takes an OrderID in place of an OrigClOrdID, so a step that asks for one takes both.
            if request.msg_type != NEW_ORDER and not message.has(tags.ORIG_CL_ORD_ID):
                recorded.implied[tags.ORIG_CL_ORD_ID] = request.order.cl_ord_id
        found = [
            Observation(f.kind, printable(f.text), f.severity, tag=f.tag)
            for f in self._audit.feed(message, from_client)
        ]
        recorded.errors = [each for each in found if each.kind in FLAWS and each.severity == checks.ERROR]
        self._notes += [each for each in found if each.severity == checks.NOTE and from_client]
        return recorded

    def take_notes(self) -> list[Observation]:
        notes, self._notes = self._notes, []
        return notes
