"""The venue's side of the story: its journal, as the audit and the ledger read it."""

import re
from typing import Final

from ...fix.message import parse
from ...gateway.audit.books import Books, Difference, reconcile
from ...gateway.audit.checks import ERROR
from ...gateway.audit.findings import Finding, Occurrence
from ...gateway.audit.session_audit import SessionAudit
from ...gateway.audit.trail import AuditContext
from ...gateway.gateway import Gateway
from ...gateway.session.session import ClientSession
from ...gateway.store.journal import StoredMessage
from .events import VerdictError

# The explorer's TestRequests and their answers: half of all traffic, and none of the client's doing.
_BARRIER: Final = re.compile(rb"\x0135=[01]\x01.*\x01112=\d+\x01")
_REQUEST: Final = re.compile(rb"\x0135=[DFG]\x01")
_NEVER: Final = 1 << 63


class Record:
    """The gateway's own audit must guess from the time what a client has read. This one is told."""

    def __init__(self, gateway: Gateway, session: ClientSession, refs: dict[str, str]) -> None:
        gateway.audit.stop()
        self._gateway = gateway
        self._session = session
        self._refs = refs
        context = AuditContext(
            settings=session.settings, from_journal=True, reads_at_once=True, most_closed=None
        )
        self._audit = SessionAudit(context)
        self._audit.trail.in_doubt_until = _NEVER
        self._place = self._last_in = 0

    def catch_up(self) -> None:
        """Raises VerdictError at an error of the audit's."""
        journal = self._gateway.store.journal
        messages, self._place = journal.read(self._place, journal.end), journal.end
        found = [
            occurrence
            for each in messages
            if self._counts(each)
            for occurrence in self._audit.feed(parse(each.raw), each.inbound)
        ]
        noted = self._gateway.audit.findings(self._session)  # Such as garbled input, which no journal has.
        findings: list[Occurrence | Finding] = [*found, *noted]
        for each in findings:
            if each.severity == ERROR:
                raise VerdictError("audit", f"{each.text} ({each.kind}; {each.rule})")

    def _counts(self, stored: StoredMessage) -> bool:
        """A copy of a request that the venue has had is ignored by it, and so here."""
        is_copy = stored.inbound and stored.number <= self._last_in and b"\x0143=Y\x01" in stored.raw
        if _BARRIER.search(stored.raw) or is_copy:
            return False
        if stored.inbound and _REQUEST.search(stored.raw):
            self._last_in = stored.number
        return True

    def mark_as_read(self) -> None:
        self._audit.trail.read_through = self._audit.trail.serial + 1

    def differences(self, books: Books) -> list[Difference]:
        return reconcile(books, self._audit.ledger, self._refs).differences
