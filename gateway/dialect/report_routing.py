"""Who hears of each event: the order's own client, its drop copies, the log and the counters."""

from typing import Final, final

import structlog

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Event, Kind
from ..session.registry import Switchboard
from ..session.session import Session
from .execution_reports import ReportWriter, Request
from .participant import Client

log = structlog.get_logger()


@final
class Reporter:
    def __init__(self, board: Switchboard, exchange: Exchange) -> None:
        self.clients: Final[dict[str, Client]] = {}
        self.accepted = 0
        self.fills = 0
        self.rejects: Final[dict[Cause, int]] = {}
        self._board: Final = board
        self._exchange: Final = exchange
        self._writer: Final = ReportWriter(exchange, board.comp_id)
        self._copies: Final[dict[str, list[Client]]] = {}
        self._latest: Client | None = None

    def enrol(self, session: Session) -> None:
        client = Client(session, self._exchange, self._copies.setdefault(session.name, []))
        self._latest = self.clients[session.name] = client
        for source in set(session.settings.drop_copy_of) - {session.name}:
            self._copies.setdefault(source, []).append(client)

    def client(self, name: str) -> Client | None:
        """Orders and reports come in runs for one client, so the latest is tried first."""
        if self._latest is None or self._latest.session.name is not name:
            self._latest = self.clients.get(name)
        return self._latest

    def publish(self, events: list[Event], request: Request | None = None) -> None:
        """Report all the events of one command, or none. The first answers `request`, if there is one."""
        self._board.savepoint()
        try:
            for event in events:
                self._report(event, request)
                request = None
        except Exception:
            self._board.retract()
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
        client = self.client(event.member)
        if client is not None:
            self._writer.send(client, event, request)
            for copy in client.copies:
                self._copy(client.session, copy, event, request)

    def _copy(self, source: Session, copy: Client, event: Event, request: Request | None) -> None:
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
