"""The audit of a running gateway's sessions. It reads the journal afterwards, so orders pay nothing.

It keeps up by itself with light traffic. Once a load has left it behind, it reads only when it is asked.

Findings are stored, with how far the journal had been read. After a restart it is read again from its start,
for the orders and sequence numbers, and only what comes after that place adds findings.
"""

import asyncio
from collections import deque
from typing import Final

import msgspec
import structlog

from ...engine.model.policy import Policy
from ...fix.clock import Timer
from ...fix.ledger import Ledger
from ...fix.message import Message, parse
from ...fix.values import MILLISECOND, SECOND
from ..session.registry import Sessions
from ..session.session import ClientSession
from ..store.journal import StoredMessage
from ..turn import Turn
from . import checks
from .books import Books, Reconciliation, reconcile
from .findings import Finding, Findings, Occurrence
from .session_audit import SessionAudit
from .sweep_watch import SweepWatch
from .trail import AuditContext

MOST_LISTED: Final = 100  # Occurrences of one finding.
PATIENCE: Final = 2.0  # Seconds that a caller waits for the audit, unless it says otherwise.

_SLICE: Final = 10  # Messages, between which the gateway gets on with its work.
_READ_AHEAD: Final = 500
_LIGHT_TRAFFIC: Final = 2000  # Messages in a second.
_FINDINGS: Final = "findings"  # Their kind in the store, where the key is the session's number.
_PROGRESS: Final = "audit"
_OF_THE_LATEST_MESSAGE: Final = (checks.GTC_AS_DAY, checks.RESEND_BEYOND)

log = structlog.get_logger()


class IncompleteBooksError(Exception):
    """The venue's figures are not all known, so no comparison could be trusted. The text says why."""


class Progress(msgspec.Struct):
    """Ids in the journal."""

    after: int = 0  # The latest reset.
    through: int = 0  # The last message whose findings are stored.


class _Audited:
    def __init__(self, audit: SessionAudit, findings: Findings, after: int) -> None:
        self.audit = audit
        self.findings: Final = findings
        self.after: Final = after  # None of the session's messages has an id as low as this.
        self.is_whole = True  # None has left the journal unread.
        self.was_disturbed = False  # By a fault, which may then be why nothing came from the client.
        self.disturbances: Final = deque[int](maxlen=10_000)  # Each as the id of the message before it.


class LiveAudit:
    def __init__(self, turn: Turn, sessions: Sessions) -> None:
        self._turn: Final = turn
        self._sessions: Final = sessions
        self._journal: Final = turn.store.journal
        self._stored: Final = turn.store.kept(_FINDINGS, list[Finding])
        self._audited: Final[dict[int, _Audited]] = {}
        self._changed: Final[set[int]] = set()
        self._unread: Final = deque[StoredMessage]()
        self._progress = turn.store.kept(_PROGRESS, Progress).get("", Progress())
        self._place = self._last_seen_end = self._progress.after
        self._timer: Timer | None = None
        self.sweeps: Final = SweepWatch(turn, sessions.settings.sweep_window_ms * MILLISECOND, self.record)
        turn.on_end = self.sweeps.end_turn

    def start(self) -> None:
        self._timer = self._turn.clock.call_later(1, self._keep_up)

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._keep()

    def reset(self) -> None:
        self._place = self._last_seen_end = self._journal.latest
        self._progress = Progress(self._place, self._place)
        for each in (self._stored, self._audited, self._changed, self._unread):
            each.clear()
        self.sweeps.reset()
        self._turn.store.forget(_FINDINGS)
        self._turn.store.keep(_PROGRESS, "", self._progress)

    # What the gateway tells it.

    def note(self, session: ClientSession, kind: str, text: str) -> None:
        """What the traffic alone would not show: a finding, or that a fault has `DISTURBED` the session."""
        audited = self._of(session)
        if kind == checks.DISTURBED:
            audited.disturbances.append(self._journal.latest)
            audited.was_disturbed = True
            return
        check = checks.CHECKS[kind]
        if check is checks.SILENT and audited.was_disturbed:
            check = check._replace(severity=checks.NOTE)
        found = Occurrence(*check, 0, "", text, self._turn.now.utc)
        if check in _OF_THE_LATEST_MESSAGE and (pending := self._journal.pending) and pending[-1][2]:
            found.place, found.number = self._journal.latest, pending[-1][1]
        if self.record(session, found).count < MOST_LISTED:
            self._keep()

    def record(self, session: ClientSession, found: Occurrence) -> Finding:
        finding = self._of(session).findings.add(found)
        self._changed.add(session.number)
        if finding.count == 1:
            level = log.warning if found.kind == checks.CLIENT_REJECT.kind else log.info
            level("finding", session=session.name, kind=found.kind, text=found.text)
        return finding

    # What it is asked.

    async def catch_up(self, patience: float = PATIENCE, session: ClientSession | None = None) -> bool:
        """Audit what the journal holds now, for up to `patience` seconds.

        False if some is left, or if an ISO of the session's firm, or of any, may yet get its sweeps.
        """
        clock, goal = self._turn.clock, self._journal.end
        deadline = clock.elapsed() + patience * SECOND
        while not self._read_towards(goal) and clock.elapsed() < deadline:
            await asyncio.sleep(0)
        firms = self.sweeps.settle()
        self._keep()
        is_waiting = bool(firms) if session is None else self._turn.market.members[session.name].firm in firms
        return self._place >= min(goal, self._journal.end) and not is_waiting

    def findings(self, session: ClientSession) -> list[Finding]:
        """As far as the journal has been read."""
        audited = self._of(session)
        return audited.findings.including(audited.audit.overdue())

    def ledger(self, session: ClientSession) -> Ledger:
        return self._of(session).audit.ledger

    async def reconcile(self, session: ClientSession, books: Books) -> Reconciliation:
        """Raises IncompleteBooksError."""
        await self.catch_up(float("inf"))
        audited = self._of(session)
        if not audited.is_whole:
            raise IncompleteBooksError(
                "some of this session's reports left the journal before they were read"
            )
        if books.orders is not None and audited.audit.ledger.forgotten:
            most = audited.audit.trail.context.most_closed
            raise IncompleteBooksError(
                f"over {most:,} of its orders have closed: only positions can be compared"
            )
        # The journal also has orders that were never acted on, such as one that a gap fill passed over.
        ledger, order_entry = audited.audit.ledger, self._turn.order_entry
        taken = [order for order in ledger.orders if order.reports or order_entry.holds(session, order.ref)]
        return reconcile(books, ledger, orders=taken)

    # Reading the journal.

    def _keep_up(self) -> None:
        for session in self._sessions:
            self._of(session)
        self.sweeps.settle()
        end = self._last_seen_end = self._journal.end
        self._work_in_background(end if end - self._place <= _LIGHT_TRAFFIC else 0)

    def _work_in_background(self, goal: int) -> None:
        if self._read_towards(goal):
            self._keep()
            self.start()
        else:
            self._timer = self._turn.clock.call_later(0.001, lambda: self._work_in_background(goal))

    def _read_towards(self, goal: int) -> bool:
        """One slice; returns whether the goal is reached. Several callers may take turns."""
        for _ in range(_SLICE):
            if self._place >= min(goal, self._journal.end):
                return True
            if not self._unread:
                if self._place < self._journal.start:
                    self._skip_to(self._journal.start)
                    continue
                self._unread.extend(self._journal.read(self._place, self._place + _READ_AHEAD))
            if self._unread and self._unread[0].id == self._place + 1:
                self._audit(self._unread.popleft())
            else:  # The journal is damaged here.
                readable = self._unread[0].id - 1 if self._unread else self._place + _READ_AHEAD
                self._skip_to(min(readable, self._journal.end))
        return False

    def _audit(self, stored: StoredMessage) -> None:
        self._place = stored.id
        session = self._sessions.by_number.get(stored.session)
        if session is None:
            return
        audited = self._of(session)
        while audited.disturbances and audited.disturbances[0] < stored.id:
            audited.disturbances.popleft()
            audited.audit.disturb()
        found = audited.audit.feed(parse(stored.raw), stored.inbound, stored.id, stored.time)
        for each in found if stored.id > self._progress.through else ():
            self.record(session, each)

    def _skip_to(self, place: int) -> None:
        """The journal has dropped what was not yet read. Findings stay, and its sessions are met afresh."""
        lost, self._place = place - max(self._place, self._progress.through), place
        for session in self._sessions:
            if (audited := self._of(session)).after < place:
                audited.audit, audited.is_whole = self._new_audit(session), False
                if lost > 0:
                    text = f"{lost:,} messages, of all sessions, left the journal before they were audited"
                    self.record(session, Occurrence(*checks.NOT_AUDITED, 0, "", text, self._turn.now.utc))

    def _keep(self) -> None:
        """The findings and the progress go into one write, or a restart would count some twice."""
        if self._changed or self._place > self._progress.through:
            self._progress.through = max(self._progress.through, self._place)
            self._turn.store.keep(_PROGRESS, "", self._progress)
            for number in self._changed:
                self._turn.store.keep(_FINDINGS, str(number), self._audited[number].findings.listed)
            self._changed.clear()

    def _of(self, session: ClientSession) -> _Audited:
        if session.number not in self._audited:
            findings = Findings(MOST_LISTED, self._stored.pop(str(session.number), None))
            self._audited[session.number] = _Audited(self._new_audit(session), findings, self._last_seen_end)
        return self._audited[session.number]

    def _new_audit(self, session: ClientSession) -> SessionAudit:
        def policy_of(symbol: str) -> Policy | None:
            book = self._turn.market.book(symbol, self._turn.market.venues[session.venue])
            return None if book is None else book.policy

        def sent_under(number: int) -> Message | None:
            stored = session.log.read(number, number)[0] if 0 < number < session.log.next_out else []
            return parse(stored[0][1]) if stored else None

        return SessionAudit(
            AuditContext(
                settings=session.settings, policy_of=policy_of, sent_under=sent_under, from_journal=True
            )
        )
