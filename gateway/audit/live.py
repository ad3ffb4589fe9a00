"""The audit of a running gateway's sessions. It reads the journal when it is asked, so orders pay nothing."""

import asyncio
import time
from collections.abc import Iterator
from typing import Final

from ..fix.dictionary import dictionary_for
from ..fix.message import Message
from ..session.session import Session
from ..store.journal import Batch
from ..store.records import INBOUND, OUTBOUND, RecordCursor
from ..venue import Venue
from . import checks
from .checks import CHECKS, ERROR, NOTE, AuditCheck
from .context import AuditContext
from .session_audit import SessionAudit
from .trail import AuditFinding, tag_named_in

_SLICE: Final = 0.001  # Seconds.
_PATIENCE: Final = 2.0

# The gateway records these as they happen, and knows the session's settings. The audit's would be doubles.
_GATEWAYS_OWN: Final = frozenset(
    [check.kind for check in CHECKS.values() if check.severity == NOTE]
    + [checks.REQUEST_MISMATCH.kind, checks.TRANSACT_TIME.kind]
)


class LiveAudit:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._message = Message()
        self._start_over(venue.opened_at)

    def _start_over(self, place: int) -> None:
        self._exchange = self._venue.exchange  # Each reset makes a new one.
        self._context = AuditContext(self._exchange.securities, from_journal=True, most_listed=1)
        self._audits: dict[int, SessionAudit] = {}
        self._epochs: dict[int, int] = {}
        self._place = place
        self._line = 0
        self._steps: Iterator[bool] = iter(())

    async def catch_up(self, patience: float = _PATIENCE) -> bool:
        """Audit what the journal holds now. False if some is left after `patience` seconds."""
        exchange, goal = self._venue.exchange, self._venue.journal.end
        deadline = time.monotonic() + patience
        while not self._work_towards(goal):
            if time.monotonic() >= deadline:
                return False
            await asyncio.sleep(0)
            if exchange is not self._venue.exchange:
                exchange, goal = self._venue.exchange, self._venue.journal.end
        return True

    def _work_towards(self, goal: int) -> bool:
        """One slice. Its state is all here, so that several callers may take turns."""
        if self._exchange is not self._venue.exchange:
            self._start_over(self._venue.opened_at)
        slice_ends = time.monotonic() + _SLICE
        while self._place < goal:
            if not next(self._steps, False):
                self._steps = self._audit_span()
            if time.monotonic() >= slice_ends:
                break
        return self._place >= goal

    def _audit_span(self) -> Iterator[bool]:
        journal = self._venue.journal
        if self._place < journal.start:
            self._skip_to(journal.start)
        stop = journal.span_end(self._place)
        for batch in journal.read(self._place, stop):
            yield from self._audit_batch(batch)
            self._place = batch.end
        self._place = max(self._place, stop)

    def _skip_to(self, place: int) -> None:
        """The journal has dropped what was not yet read. Findings stay, and sessions are met afresh."""
        self._place = place
        for number, old in self._audits.items():
            audit = self._audits[number] = SessionAudit(self._context)
            audit.findings.extend(old.findings)

    def _audit_batch(self, batch: Batch) -> Iterator[bool]:
        record, message = RecordCursor(batch.payload), self._message
        while record.advance():
            if record.kind in (INBOUND, OUTBOUND):
                data = record.payload()
                if message.parse(data, 0, len(data)):
                    self._line += 1
                    self._audit_of(record).feed(message, record.kind == INBOUND, self._line)
                yield True

    def _audit_of(self, record: RecordCursor) -> SessionAudit:
        audit = self._audits.get(record.session)
        if audit is None:
            audit = self._audits[record.session] = SessionAudit(self._context)
        if self._epochs.get(record.session) != record.epoch:
            self._epochs[record.session] = record.epoch
            audit.sequence.restart()
        return audit

    def findings(self, session: Session) -> list[AuditFinding]:
        """The gateway's own and the audit's, one for each kind."""
        audit = self._audits.get(session.number) if self._exchange is self._venue.exchange else None
        audited: dict[str, AuditFinding] = {}
        for finding in [] if audit is None else audit.findings + audit.overdue():
            if (first := audited.get(finding.kind)) is None:
                audited[finding.kind] = _copy_of(finding)
            else:
                first.count += finding.count
                first.last_time = max(first.last_time, finding.last_time)
        own = [_graded(session, kind, audited.get(kind)) for kind in session.findings.by_kind]
        others = audited.keys() - _GATEWAYS_OWN - session.findings.by_kind.keys()
        return own + [finding for kind, finding in audited.items() if kind in others]


def _copy_of(finding: AuditFinding) -> AuditFinding:
    check = AuditCheck(finding.kind, finding.severity, finding.rule)
    copy = AuditFinding(check, finding.line, finding.first_time, finding.tag, finding.field, finding.text)
    copy.count, copy.last_time = finding.count, finding.last_time
    return copy


def _graded(session: Session, kind: str, audited: AuditFinding | None) -> AuditFinding:
    """A finding of the gateway's own, with a severity and a rule."""
    recorded = session.findings.by_kind[kind]
    check = CHECKS.get(kind, AuditCheck(kind, NOTE, checks.VENUE_REFUSES.rule))
    if check is checks.REQUEST_MISMATCH and audited is None:
        check = AuditCheck(kind, NOTE, checks.VENUE_REFUSES.rule)  # A field that FIX lets a replace change.
    text = audited.text if audited is not None and check.severity == ERROR else recorded.text
    tag = tag_named_in(text) or (0 if audited is None else audited.tag)
    field = dictionary_for(session.address.begin_string).label(tag) if tag else ""
    finding = AuditFinding(check, 0, recorded.first_time, tag, field, text)
    finding.count, finding.last_time = recorded.count, recorded.last_time
    return finding
