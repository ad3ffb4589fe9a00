"""Order entry: a client's message becomes a command, the command events, and the events reports.

| MsgType(35)        | Module            |
|--------------------|-------------------|
| D, F, G            | orders.py         |
| F with 7700, q     | mass_cancel.py    |
| H, AF              | order_status.py   |
| V                  | market_data.py    |
| x, e, g            | reference_data.py |

DontKnowTrade (Q) gets no answer, and any other type a BusinessMessageReject. Nothing here sends: every answer
is returned as a value.
"""

from collections import defaultdict
from typing import Final, final

from ...engine.book.security import Book
from ...engine.market import Market
from ...engine.model.events import Event, Kind
from ...engine.model.order import Order
from ...engine.model.reason import Cause, Reason
from ...engine.model.terms import Terms, TimeInForce
from ...fix import tags
from ...fix.clock import Clock
from ...fix.drafts import BUSINESS_OTHER, UNSUPPORTED_TYPE, business_reject, session_reject
from ...fix.message import Message
from ...fix.validation import WRONG_VALUE, Problem
from ...fix.values import quoted
from ..session.session import ClientSession, Report
from ..store.store import Store
from . import reports
from .echo import fields_of, memo_at_price
from .market_data import MarketData
from .mass_cancel import standard_mass_cancel, venue_mass_cancel
from .order_status import mass_status, status_report
from .orders import Orders
from .participant import Command, Participant
from .reasons import reason_of
from .reference_data import ReferenceData
from .risk import RISK, RiskControls, RiskState

_DISCONNECTED: Final = Reason(Cause.RULE, "Cancelled on disconnect")
_KILLED: Final = Reason(Cause.RULE, "Cancelled by the kill switch")
_STANDARD_REQUESTS: Final = ("H", "AF", "q", "x", "e", "g")
# In the store, by session number: orders before this id have lived overnight, and are yet to be restated.
_RENEWALS: Final = "renewal"
# Likewise: the journal's latest id when it last left with orders held, which a restart must still cancel.
DEPARTURES: Final = "departure"


def _is_spared(owner: Participant, terms: Terms) -> bool:
    """By cancel on disconnect."""
    is_for_auction = terms.time_in_force in (TimeInForce.AT_THE_OPEN, TimeInForce.AT_THE_CLOSE)
    return is_for_auction or (owner.spares_overnight and terms.instructions.overnight)


@final
class OrderEntry:
    def __init__(self, market: Market, store: Store, clock: Clock) -> None:
        self.accepted = 0
        self.fills = 0
        self.rejects: Final[dict[Cause, int]] = {}
        self._market: Final = market
        self._store: Final = store
        self._clock: Final = clock
        self._orders: Final = Orders(market)
        self._market_data: Final = MarketData(market, clock)
        self._reference_data: Final = ReferenceData(market)
        self._stored_risk: Final = store.kept(RISK, RiskState)
        self._renewals: Final = store.kept(_RENEWALS, int)
        self._participants: Final[dict[str, Participant]] = {}  # By name, which is also the member's.
        self._owners: Final[list[Participant | None]] = []  # The same, by the member's number.
        # By each name that `drop_copy_of` may use: the sessions that have it, and those that follow it.
        self._sources: Final[defaultdict[str, list[Participant]]] = defaultdict(list)
        self._followers: Final[defaultdict[str, list[Participant]]] = defaultdict(list)

    # The path of a request.

    def read(self, session: ClientSession, message: Message, again: bool = False) -> Command:
        """For a valid application message, as it arrives, or `again` if it was held over a restart."""
        participant = self._participants[session.name]
        command = Command(participant, message)
        if participant.rate is not None and not again:
            command.over_rate = participant.rate.exceeded(self._clock.elapsed())
        if command.msg_type == "D":
            self._orders.read_new(command)
        elif command.msg_type == "G" or (command.msg_type == "F" and not message.has(tags.MASS_CANCEL_INST)):
            command.is_order_request = message.has(tags.ORIG_CL_ORD_ID) or message.has(tags.ORDER_ID)
        return command

    def execute(self, command: Command, off_book: bool = False) -> list[Event]:
        """An answer that is no event waits in the command. `off_book` keeps a new order out of the book."""
        msg_type = command.msg_type
        if msg_type == "D":
            return self._orders.enter(command, off_book)
        if msg_type == "F" and command.message.has(tags.MASS_CANCEL_INST):
            return venue_mass_cancel(self._market, command)
        if msg_type in ("F", "G"):
            return self._orders.change(command)
        if msg_type == "q" and command.session.dialect.standard_requests:
            return standard_mass_cancel(self._market, command)
        command.replies += self._answer(command.participant, command.message)
        return []

    def report(self, events: list[Event], command: Command | None = None) -> list[Report]:
        """For each event's own client and its drop copies. The first event answers the command, if any."""
        told = [] if command is None else command.replies
        names, code, unreported = "", None, 0
        if command is not None:
            names, code, unreported = command.names, command.reject_code, command.unreported
        counts_gross = False
        for event in events:
            self._take_in(event)
            owner = self._owner_of(event)
            # The house has no session. A withheld acknowledgement goes to everyone later, with one ExecID.
            if owner is not None and not (unreported > 0 and event.kind is Kind.ACCEPTED):
                counts_gross = counts_gross or owner.risk.counts_gross
                if unreported <= 0:
                    self._tell(told, owner, owner, event, names, code)
                for copy in owner.copies:
                    if copy.copies_all or event.trade is not None:
                        copy.session.adopt_version(owner.session)
                        self._tell(told, copy, owner, event, names, code)
            names, unreported = "", unreported - 1
        if counts_gross:  # Last, since a report that fails undoes the command.
            self._count_gross(events)
        return told

    def updates(self) -> list[Report]:
        """What subscribers have yet to be told of books, trades, halts and hours."""
        if self._market_data.is_idle and self._reference_data.is_idle:
            return []
        moved = self._market.take_moved()
        return self._market_data.updates(moved) + self._reference_data.updates(moved)

    def _owner_of(self, event: Event) -> Participant | None:
        return self._owners[event.member.number] if event.member.number < len(self._owners) else None

    def _tell(
        self,
        told: list[Report],
        reader: Participant,
        owner: Participant,
        event: Event,
        names: str,
        code: int | None,
    ) -> None:
        report = reports.report_event(self._market, reader, owner, event, names, code)
        if report is not None:
            told.append(report)

    def _take_in(self, event: Event) -> None:
        if event.kind is Kind.ACCEPTED:
            self.accepted += 1
        elif event.kind is Kind.FILLED:
            self.fills += 1
        elif event.kind is Kind.REJECTED:
            self.rejects[event.reason.cause] = self.rejects.get(event.reason.cause, 0) + 1
        elif event.kind is Kind.RESTATED:  # The engine may have changed the price, and cannot write its echo.
            event.terms.memo = memo_at_price(event.terms.memo, event.terms.limit)

    def _count_gross(self, events: list[Event]) -> None:
        for event in events:
            owner = self._owner_of(event)
            if owner is not None and owner.risk.counts_gross:
                owner.risk.count(event)

    def _answer(self, asker: Participant, request: Message) -> list[Report]:
        """For the requests that change no order."""
        msg_type, session = request.msg_type, asker.session
        if msg_type == "Q":
            return []
        if msg_type == "V":  # A new subscriber must not be told of what came before its snapshot.
            return self.updates() + self._market_data.request(session, asker.member.venue, request)
        if msg_type in _STANDARD_REQUESTS and session.dialect.standard_requests:
            if msg_type == "H":
                return [status_report(self._market, asker, request)]
            if msg_type == "AF":
                return mass_status(self._market, asker, session.dialect.translated(request))
            return self._reference_data.request(session, asker.member.venue, request)
        taken = "D, F, G, H, AF, q, V, x, e and g" if session.dialect.standard_requests else "D, F, G and V"
        hint = "; --dialect standard answers it" if msg_type in _STANDARD_REQUESTS else ""
        text = f"A: MsgType(35) {quoted(msg_type)} is not supported: the venue takes {taken}{hint}"
        return [session.report(business_reject(request, UNSUPPORTED_TYPE, text, asker.max_text))]

    # For a scenario, which answers a step at a time, and ends with `execute`, `refuse` or `reject_by`.

    def holds(self, session: ClientSession, cl_ord_id: str) -> bool:
        return cl_ord_id in self._participants[session.name].held_orders

    def hold(self, command: Command) -> None:
        """Until it is answered, a held order is pending to any request that names it."""
        self._orders.hold(command)

    def release(self, command: Command) -> None:
        """Forget a command that will never be answered."""
        self._orders.release(command)

    def pending(self, command: Command) -> list[Report]:
        """Empty if its order is not open. Until the answer, the order's reports have a pending OrdStatus."""
        return self._orders.announce(command)

    def refuse(self, command: Command, text: str, code: int | None = None) -> list[Event]:
        """As `execute`, but the answer is a rejection. `code` is its 103 or 102."""
        command.reject_code = code
        if command.msg_type != "D":
            return self._orders.refuse_change(command, reason_of(text))
        command.refusal, command.is_announced = reason_of(text), True
        return self._orders.enter(command, False)

    def reject_by(self, command: Command, msg_type: str, text: str) -> list[Report]:
        """Answer with a Reject (3) or a BusinessMessageReject (j). The exchange never sees the command."""
        self._orders.hold(command)
        self._orders.release(command)
        session, message, max_text = command.session, command.message, command.participant.max_text
        if msg_type == "j":
            draft = business_reject(message, BUSINESS_OTHER, text, max_text)
        else:
            problem = Problem(WRONG_VALUE, None, text)
            draft = session_reject(message, problem, session.protocol.address, max_text)
        return [session.report(draft), *self._orders.end_pending_new(command, reason_of(text))]

    def acknowledgement(self, order: Order) -> list[Report]:
        """One that was withheld, with the totals of this moment."""
        owner, market = self._participants[order.member.name], self._market
        event = reports.standing(order, market.take_event_id(), market.now)
        return reports.tell_all(owner, event, reports.NEW, reports.status_of(owner, order))

    def find_order(self, command: Command) -> Order | None:
        """The order that a cancel or replace names, open or not."""
        return self._orders.find(command.participant, command.message)

    def fields_of(self, order: Order) -> Message:
        return fields_of(order)

    # For the session layer and the operator.

    def register(self, session: ClientSession) -> None:
        settings, market = session.settings, self._market
        firm, mpid = settings.firm or settings.name, settings.mpid or settings.name
        member = market.member(session.name, firm, mpid, settings.market_maker, market.venues[session.venue])
        member.done_for_day = settings.done_for_day
        stored = self._stored_risk.pop(str(session.number), None) or RiskState()
        joined = Participant(session, member, RiskControls(session, market, member, self._store, stored))
        self._owners.extend([None] * (member.number + 1 - len(self._owners)))
        self._participants[session.name] = self._owners[member.number] = joined
        # A SenderCompID stands for all the sessions that share it, on every venue.
        names = dict.fromkeys([session.name, settings.name, settings.sender])
        joined.copies.extend(dict.fromkeys([copy for name in names for copy in self._followers[name]]))
        for source in dict.fromkeys([each for name in settings.drop_copy_of for each in self._sources[name]]):
            source.copies.append(joined)
        for name in names:
            self._sources[name].append(joined)
        for name in settings.drop_copy_of:
            self._followers[name].append(joined)

    def logged_on(self, session: ClientSession) -> list[Report]:
        """After the first Logon of a new day, each order that lived overnight is restated."""
        owner, market, key = self._participants[session.name], self._market, str(session.number)
        owner.spares_overnight = False
        if key not in self._renewals:
            return []
        first_of_day = self._renewals.pop(key)
        self._store.forget(_RENEWALS, key)
        told = []
        for order in market.open_orders(owner.member):
            if order.id < first_of_day:
                event, status = (
                    reports.standing(order, market.take_event_id(), market.now),
                    reports.status_of(owner, order),
                )
                told += reports.tell_all(owner, event, reports.RESTATED, status, reports.RENEWED)
        return told

    def spare_overnight_orders(self, session: ClientSession) -> None:
        """Call it before the venue's own nightly Logout."""
        self._participants[session.name].spares_overnight = True

    def disconnected(self, session: ClientSession, stopping: bool) -> list[Event]:
        self._market_data.unsubscribe_all(session)
        self._reference_data.unsubscribe_all(session)
        if stopping or not session.settings.cancel_on_disconnect:
            return []
        owner = self._participants[session.name]
        if owner.held_orders:
            self._store.keep(DEPARTURES, str(session.number), self._store.journal.latest)
        return self.cancel_on_disconnect(session, self._market.open_orders(owner.member))

    def cancel_on_disconnect(self, session: ClientSession, orders: list[Order]) -> list[Event]:
        owner = self._participants[session.name]
        doomed = [order for order in orders if not _is_spared(owner, order.terms)]
        return self._market.cancel_orders(doomed, _DISCONNECTED)

    def kill(self, session: ClientSession) -> list[Event]:
        """Lock a session out and cancel its orders."""
        participant = self._participants[session.name]
        participant.risk.set_lockout(True)
        return self._market.cancel_all(participant.member, _KILLED)

    def lift_lockout(self, session: ClientSession) -> None:
        self._participants[session.name].risk.set_lockout(False)

    def books_followed_by(self, session: ClientSession) -> list[Book]:
        return self._market_data.books_followed_by(session)

    def is_locked_out(self, session: ClientSession) -> bool:
        return self._participants[session.name].risk.locked_out

    def gross_notional(self, session: ClientSession) -> int | None:
        """None for a session with no `max_gross_notional`, whose gross is not counted."""
        risk = self._participants[session.name].risk
        return risk.gross if risk.counts_gross else None

    def start_trading_day(self) -> None:
        for participant in self._participants.values():
            participant.risk.start_trading_day()
            if participant.member.open_orders:
                key = str(participant.session.number)
                self._renewals[key] = self._market.next_order_id
                self._store.keep(_RENEWALS, key, self._market.next_order_id)

    def clear_risk_state(self) -> None:
        """Before a reset that keeps sessions."""
        self._store.forget(RISK)
        self._store.forget(_RENEWALS)

    def take_subscriptions(self, earlier: "OrderEntry") -> None:
        """After a reset that keeps sessions."""
        self._market_data.take_over(earlier._market_data)
        self._reference_data.take_over(earlier._reference_data)
