"""Who hears of each event: the order's own client, its drop copies, the log and the counters."""

from typing import Final, final

import structlog

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Event, Kind
from ..session.registry import SessionRegistry
from ..session.session import Session
from .execution_reports import ReportWriter, Request
from .participant import Participant

log = structlog.get_logger()


@final
class ReportRouter:
    def __init__(self, registry: SessionRegistry, exchange: Exchange) -> None:
        self.participants: Final[dict[str, Participant]] = {}
        self.accepted = 0
        self.fills = 0
        self.rejects: Final[dict[Cause, int]] = {}
        self._registry: Final = registry
        self._exchange: Final = exchange
        self._writer: Final = ReportWriter(exchange, registry.comp_id)
        self._copies: Final[dict[str, list[Participant]]] = {}
        self._latest: Participant | None = None

    def register(self, session: Session) -> None:
        participant = Participant(session, self._exchange, self._copies.setdefault(session.name, []))
        self._latest = self.participants[session.name] = participant
        for source in set(session.settings.drop_copy_of) - {session.name}:
            self._copies.setdefault(source, []).append(participant)

    def participant(self, name: str) -> Participant | None:
        """Orders and reports come in runs for one client, so the latest is tried first."""
        if self._latest is None or self._latest.session.name is not name:
            self._latest = self.participants.get(name)
        return self._latest

    def publish(self, events: list[Event], request: Request | None = None) -> None:
        """Report all the events of one command, or none. The first answers `request`, if there is one."""
        self._registry.savepoint()
        try:
            for event in events:
                self._report(event, request)
                request = None
        except Exception:
            self._registry.retract()
            raise
        self._exchange.commit()

    def _report(self, event: Event, request: Request | None) -> None:
        kind = event.kind
        if kind is Kind.ACCEPTED:
            self.accepted += 1
        elif kind is Kind.FILLED:
            self.fills += 1
        elif kind is Kind.REJECTED:
            self._count_reject(event)
        participant = self.participant(event.member)
        if participant is not None:
            self._writer.send(participant, event, request)
            for copy in participant.copies:
                self._copy(participant.session, copy, event, request)

    def _copy(self, source: Session, copy: Participant, event: Event, request: Request | None) -> None:
        if copy.copies_all or event.trade_id:
            if not copy.session.version_is_fixed:
                copy.session.adopt_version(source.address.begin_string)
            self._writer.send(copy, event, request)

    def _count_reject(self, event: Event) -> None:
        cause = event.reason.cause
        self.rejects[cause] = self.rejects.get(cause, 0) + 1
        log.info(
            "order rejected", session=event.member, cl_ord_id=event.terms.cl_ord_id, why=str(event.reason)
        )
