"""Who hears of each event: the order's own client, its drop copies, its risk controls, and the counters."""

from typing import Final, final

import structlog
from mypy_extensions import i64

from ...engine.exchange import Exchange
from ...engine.model.events import NO_REASON, Cause, Event, Kind
from ...engine.model.order import Order
from ...engine.model.terms import MAX_QUANTITY, Terms
from ..fix import tags
from ..session.registry import SessionRegistry
from ..session.session import Session
from .execution_reports import ReportWriter, Request
from .memo import join_fields
from .outcomes import Outcome
from .participant import Participant

log = structlog.get_logger()


def status_event(order: Order, exec_id: int, now: int) -> Event:
    """For a report that has no event: the order as it stands."""
    event = Event(exec_id, Kind.NOTED, now, order.member.name, order.id, order.terms, NO_REASON)
    event.take_totals(order.quantity, order.leaves, order.filled, order.notional)
    return event


def status_event_of_new(
    participant: Participant, terms: Terms, order_id: int, exec_id: int, now: int
) -> Event:
    """The same for an order that the exchange has yet to see. With an `order_id` of 0, it has no OrderID."""
    event = Event(exec_id, Kind.NOTED, now, participant.member.name, order_id, terms, NO_REASON)
    event.take_totals(terms.quantity, terms.quantity if terms.quantity <= MAX_QUANTITY else 0, 0, 0)
    return event


def _choose_version(copy: Session, source: Session) -> None:
    """A drop copy that has not logged on yet is written to in its source's FIX version."""
    if not copy.version_is_fixed:
        copy.adopt_version(source.address.begin_string)


@final
class ReportRouter:
    def __init__(self, registry: SessionRegistry, exchange: Exchange) -> None:
        # By session name, which is also the member's name.
        self.participants: Final[dict[str, Participant]] = {}
        self.writer: Final = ReportWriter(exchange, registry.comp_id)
        self.accepted: i64 = 0
        self.fills: i64 = 0
        self.rejects: Final[dict[Cause, int]] = {}
        self._registry: Final = registry
        self._exchange: Final = exchange
        self._drop_copies: Final[list[Participant]] = []
        self._latest: Participant | None = None
        self._counts_gross = False  # For any session.

    def register(self, session: Session) -> None:
        participant = Participant(session, self._exchange)
        for copy in self._drop_copies:
            self._connect(participant, copy)
        if participant.is_drop_copy:
            self._drop_copies.append(participant)
            for source in self.participants.values():
                self._connect(source, participant)
        self._latest = self.participants[session.name] = participant
        self._counts_gross = self._counts_gross or participant.risk.counts_gross

    def participant(self, name: str) -> Participant | None:
        """Orders and reports come in runs for one client, so the latest is tried first."""
        if self._latest is None or self._latest.session.name is not name:
            self._latest = self.participants.get(name)
        return self._latest

    def publish(self, events: list[Event], request: Request | None = None, withheld: i64 = 0) -> None:
        """Report all the events of one command, or none.

        The first answers `request`, if there is one. The first `withheld` go only to drop copies.

        If a report cannot be written, those already sent are taken back, and the exception reaches a caller
        that undoes the command. Otherwise the command is committed.
        """
        self._registry.savepoint()
        try:
            for event in events:
                self._report(event, request, withheld <= 0)
                request = None
                withheld -= 1
        except Exception:
            self._registry.retract()
            raise
        self._exchange.commit()
        if self._counts_gross:
            self._count_gross(events)

    def announce(self, participant: Participant, standing: Event, outcome: Outcome) -> None:
        """Send a report that has no event, to the client and to the drop copies that take everything."""
        self.writer.begin(participant, standing, None, outcome)
        participant.session.send()
        for copy in participant.copies:
            if copy.copies_all:
                _choose_version(copy.session, participant.session)
                self.writer.begin(copy, standing, None, outcome)
                copy.session.send()

    def _connect(self, source: Participant, copy: Participant) -> None:
        if copy.follows(source):
            source.add_copy(copy)
            settings = source.session.settings
            names = [(tags.ON_BEHALF_OF_COMP_ID, settings.sender.encode())]
            if settings.sender_sub_id:
                names.append((tags.ON_BEHALF_OF_SUB_ID, settings.sender_sub_id.encode()))
            self.writer.sources[settings.name] = join_fields(names)

    def _report(self, event: Event, request: Request | None, to_client: bool) -> None:
        kind = event.kind
        if kind is Kind.ACCEPTED:
            self.accepted += 1
        elif kind is Kind.FILLED:
            self.fills += 1
        elif kind is Kind.REJECTED:
            self._count_reject(event)
        participant = self.participant(event.member)
        # The house has no session, so its orders are reported to nobody.
        if participant is not None:
            if to_client:
                self.writer.send(participant, event, request)
            for copy in participant.copies:
                self._copy(participant.session, copy, event, request)

    def _copy(self, source: Session, copy: Participant, event: Event, request: Request | None) -> None:
        # Fills, breaks and corrections are the events that have a trade id.
        if copy.copies_all or event.trade_id:
            _choose_version(copy.session, source)
            self.writer.send(copy, event, request)

    def _count_gross(self, events: list[Event]) -> None:
        for event in events:
            participant = self.participant(event.member)
            if participant is not None and participant.risk.counts_gross:
                participant.risk.count(event)

    def _count_reject(self, event: Event) -> None:
        cause = event.reason.cause
        self.rejects[cause] = self.rejects.get(cause, 0) + 1
        log.info(
            "order rejected", session=event.member, cl_ord_id=event.terms.cl_ord_id, why=str(event.reason)
        )
