"""The client's traffic, read back from the journal and put through the audit's checks."""

from typing import Final

from ...gateway.api.views import moment
from ...gateway.audit import checks
from ...gateway.audit.context import AuditContext
from ...gateway.audit.session_audit import SessionAudit
from ...gateway.fix import tags
from ...gateway.fix.decoding import decode, split
from ...gateway.fix.message import Message
from ...gateway.store.journal import Journal
from ...gateway.store.message_search import MessageSearch, StoredMessage
from .traffic import CHANGES, EXECUTION_REPORT, NEW_ORDER, Observation, RecordedMessage, printable

MESSAGES_A_READ: Final = 1000
MOST_ERRORS: Final = 1_000_000  # Of one kind. Past its limit the audit only counts, and no step would fail.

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


class TrafficRecorder:
    """It follows one session from the journal's present end."""

    def __init__(self, journal: Journal, session_number: int) -> None:
        self._journal = journal
        self._search = MessageSearch(session_number, True, True, [])
        self._place = journal.end
        self._scratch = Message()
        self._audit = SessionAudit(AuditContext(from_journal=True, most_listed=MOST_ERRORS))
        self._cl_ord_ids: dict[str, str] = {}  # By OrderID.

    def read(self) -> list[RecordedMessage]:
        """Some of the messages that the journal has gained; none only if there are no more."""
        found: list[RecordedMessage] = []
        while self._place < self._journal.end and len(found) < MESSAGES_A_READ:
            stored, reached = self._search.after(self._journal, self._place, MESSAGES_A_READ)
            self._place = stored[-1].id if len(stored) == MESSAGES_A_READ else reached
            found += map(self._record, stored)
        return found

    def _record(self, stored: StoredMessage) -> RecordedMessage:
        fields = decode(split(stored.data, self._scratch))
        values: dict[int, str] = {}
        for field in fields:
            values.setdefault(field.tag, field.value)
        if not stored.inbound and values[tags.MSG_TYPE] == EXECUTION_REPORT and tags.CL_ORD_ID in values:
            self._cl_ord_ids[values.get(tags.ORDER_ID, "")] = values[tags.CL_ORD_ID]
        values = self._implied(values) | values
        if tags.SYMBOL in values and tags.SYMBOL_SFX in values:
            values[tags.SYMBOL] += f" {values[tags.SYMBOL_SFX]}"
        return RecordedMessage(
            moment(stored.time), stored.inbound, fields, values, errors=self._check(stored)
        )

    def _implied(self, values: dict[int, str]) -> dict[int, str]:
        """The venue takes some things in two forms, so a step that asks for one must take the other."""
        implied = {tags.TIME_IN_FORCE: "0"} if values[tags.MSG_TYPE] == NEW_ORDER else {}
        if tags.DISCRETION_OFFSET in values:
            implied[tags.DISCRETION_AMOUNT] = values[tags.DISCRETION_OFFSET].lstrip("-")
        if values[tags.MSG_TYPE] in CHANGES and values.get(tags.ORDER_ID) in self._cl_ord_ids:
            implied[tags.ORIG_CL_ORD_ID] = self._cl_ord_ids[values[tags.ORDER_ID]]
        return implied

    def _check(self, stored: StoredMessage) -> list[Observation]:
        """The scratch message still holds it."""
        findings, known = self._audit.findings, len(self._audit.findings)
        self._audit.feed(self._scratch, stored.inbound, stored.id)
        return [
            Observation(each.kind, printable(each.text), each.severity, tag=each.tag)
            for each in findings[known:]
            if each.kind in FLAWS and each.severity == checks.ERROR
        ]
