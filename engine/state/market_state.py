"""The market's state, and the few ways in which it changes: each emits its event and can be undone.

Whatever changes an order or a security first calls `touch` or `touch_security`. That saves a copy for a
rollback, and so lists the thing for storage.

An order's life, in calls: `open`; any number of `fill` and `cut`; and a last `fill` or a `cancel`.
"""

from bisect import bisect_left, insort
from typing import Final, Protocol, final

from ..book.security import Book, Quote, Security
from ..model.events import Event, Kind, Status
from ..model.explanations import SHORT_AFTER_BREAK, Obstacle
from ..model.member import HOUSE, QUOTE, Member, Venue
from ..model.order import Order, Phase
from ..model.order_history import MOST_STEPS, shorten_history
from ..model.policy import Group, Rulebook
from ..model.reason import NO_REASON, Reason
from ..model.spelling import spelling_key
from ..model.terms import Terms
from ..model.trades import Liquidity, Trade
from ..model.trading_hours import MOST_VENUES, Clock
from .order_index import Alias, OrderIndex
from .savepoint import Changes, Savepoint


class DayRules(Protocol):
    """What the engine tells a day that runs itself, and asks of it. See day/day.py."""

    @property
    def house_takes(self) -> bool: ...
    def admit(self, security: Security) -> None: ...
    def note_sale(self, security: Security, price: int) -> None: ...
    def review(self, security: Security) -> None: ...
    def next_due(self) -> int: ...
    def do_what_is_due(self) -> None: ...
    def close(self, security: Security) -> None: ...
    def pass_midnight(self, security: Security, was_trading_day: bool) -> None: ...


def _venues(rulebooks: list[Rulebook], away_names: list[str]) -> list[Venue]:
    if not 1 <= len(rulebooks) <= MOST_VENUES:
        raise ValueError(f"a market has 1 to {MOST_VENUES} venues")
    venues = [Venue(rulebook.comp_id, index, rulebook, False) for index, rulebook in enumerate(rulebooks)]
    venues += [Venue(name, 0, rulebooks[0], True) for name in away_names]
    names = [venue.name for venue in venues]
    for name in names:
        if names.count(name) > 1 or (
            name in away_names and any(name in each.feed_names for each in rulebooks)
        ):
            raise ValueError(f"the venue {name} is listed twice")
    return venues


def is_spent_quote(order: Order) -> bool:
    """A feed replaces its quotes all day. Those that never traded must not crowd out real orders."""
    return order.member.is_quote and order.status is not Status.OPEN and order.last_trade_id == 0


@final
class MarketState:
    def __init__(
        self,
        rulebooks: list[Rulebook],
        away_venues: list[str],
        now: int,
        default_group: Group | None,
        refill_quotes: bool,
    ) -> None:
        self.default_group: Final = default_group
        self.refill_quotes: Final = refill_quotes  # Routing does not use up the feed's quotes.
        self.venues: Final = {venue.name: venue for venue in _venues(rulebooks, away_venues)}
        self.simulated: Final = [venue for venue in self.venues.values() if not venue.away]
        self.by_feed_name: Final = {
            name: venue for venue in reversed(self.simulated) for name in venue.rulebook.feed_names
        } | {venue.name: venue for venue in self.simulated}
        self.clock: Final = Clock(now, [rulebook.day_end for rulebook in rulebooks])
        self.securities: Final[dict[str, Security]] = {}
        self.spellings: Final[dict[str, Security]] = {}  # By spelling key.
        self.members: Final[dict[str, Member]] = {}
        self.index: Final = OrderIndex()
        self.expiries: Final[list[tuple[int, int]]] = []  # ExpireTime and order id, sorted.
        self.next_order_id = 1
        self.next_event_id = 1
        self.next_trade_id = 1
        self.next_time_priority = 1  # A counter stands in for a timestamp, so no two orders tie.
        self.events: list[Event] = []
        self.moved: Final[dict[Security, None]] = {}
        self.day: DayRules | None = None
        self.changes: Changes | None = None  # None until storage asks.
        self.savepoint: Final = Savepoint()
        # By venue: the owners of the operator's orders, and of those that stand for the feed's quotes.
        self.houses: Final = [self._add_house(HOUSE, venue) for venue in self.simulated]
        self.quoters: Final = [self._add_house(QUOTE, venue) for venue in self.simulated]
        self.commit()

    # Commands and their undo.

    def begin(self) -> list[Event]:
        """Start a command. Returns the list that its events will join."""
        self.events = []
        return self.events

    def commit(self) -> None:
        savepoint = self.savepoint
        if savepoint.orders or savepoint.securities or savepoint.to_tidy:
            if self.changes is not None:
                self.changes.add(savepoint)
            for order in savepoint.to_tidy:
                shorten_history(order)
                if is_spent_quote(order):
                    self.index.orders.pop(order.id, None)
            savepoint.clear()
        self.index.forget_oldest(self.next_trade_id)
        savepoint.now = self.clock.now
        savepoint.day = self.clock.day
        savepoint.next_order_id = self.next_order_id
        savepoint.next_event_id = self.next_event_id
        savepoint.next_trade_id = self.next_trade_id
        savepoint.next_time_priority = self.next_time_priority

    def touch(self, order: Order) -> None:
        """An order made since the last commit needs no copy: a rollback just forgets it."""
        savepoint = self.savepoint
        if order.id < savepoint.next_order_id and order not in savepoint.orders:
            savepoint.orders[order] = order.copy()

    def touch_security(self, security: Security) -> None:
        if security not in self.savepoint.securities:
            self.savepoint.securities[security] = security.copy()

    # Members and securities.

    def register_member(self, name: str, venue: Venue, firm: str, mpid: str, market_maker: bool) -> Member:
        member = self.members.get(name)
        if member is None:
            member = self.members[name] = Member(name, len(self.members), venue)
            self.index.add_member()
        elif (firm, mpid, market_maker) == (member.firm, member.mpid, member.market_maker):
            return member
        member.firm, member.mpid, member.market_maker = firm, mpid, market_maker
        if self.changes is not None:
            self.changes.members[member] = None
        return member

    def _add_house(self, kind: str, venue: Venue) -> Member:
        name = kind if venue.index == 0 else f"{kind}@{venue.name}"
        member = self.register_member(name, venue, name, name, False)
        member.is_house, member.is_quote = True, kind == QUOTE
        return member

    def add_security(self, security: Security) -> None:
        if self.day is not None and security.day is None:
            self.day.admit(security)
        security.books = [Book(security, venue, self.clock) for venue in self.simulated]
        self.securities[security.symbol] = security
        self.savepoint.securities[security] = None
        self.note_spelling(security)

    def note_spelling(self, security: Security) -> None:
        """Of those that spell one symbol, refusals name the first, unless it was only admitted."""
        key = spelling_key(security.symbol)
        if key not in self.spellings or self.spellings[key].admitted:
            self.spellings[key] = security

    def set_quotes(self, security: Security, quotes: list[Quote]) -> None:
        self.touch_security(security)
        security.quotes = quotes
        for book in security.books:
            book.refresh_away_quotes()

    def book_of(self, order: Order) -> Book:
        return self.securities[order.terms.symbol].books[order.member.venue.index]

    # Orders.

    def take_time_priority(self) -> int:
        self.next_time_priority += 1
        return self.next_time_priority - 1

    def open(self, member: Member, terms: Terms) -> Order:
        """Make an order, and count it as open. It is not in the book yet."""
        order = self._new_order(member, terms)
        self.count_open(order)
        return order

    def reject(self, member: Member, terms: Terms, reason: Reason) -> None:
        order, security = self._new_order(member, terms), self.securities.get(terms.symbol)
        self._retire(order, Status.REJECTED, reason)
        self.emit(
            None if security is None else security.books[member.venue.index], order, Kind.REJECTED, reason
        )

    def count_open(self, order: Order) -> None:
        """Let its ClOrdID find it, and start its expiry timer."""
        terms = order.terms
        order.member.open_orders += 1
        if terms.cl_ord_id:
            self.index.open[order.member.number][terms.cl_ord_id] = order
        if terms.has_expire_time:
            insort(self.expiries, (terms.instructions.expire_time, order.id))

    def set_terms(self, order: Order, terms: Terms) -> None:
        """For a touched, open order. Its old ClOrdID still finds it, so a late request is told the new."""
        if terms.cl_ord_id != order.terms.cl_ord_id:
            self.add_alias(order.member, order.terms.cl_ord_id, order)
        self._count_closed(order)
        order.terms, order.quantity = terms, terms.quantity
        if self.changes is not None:
            self.changes.amended.append(order)
        self.count_open(order)

    def add_alias(self, member: Member, cl_ord_id: str, order: Order) -> None:
        """Let a ClOrdID that is not the order's own find it: an earlier one, or a cancel request's."""
        if cl_ord_id:
            alias = Alias(member, cl_ord_id, order.id, self.take_time_priority())
            self.index.add_alias(alias)
            if self.changes is not None:
                self.changes.aliases.append(alias)

    def emit(self, book: Book | None, order: Order, kind: Kind, reason: Reason) -> Event:
        """Add a step to a touched order's history."""
        event = Event(self.next_event_id, kind, self.clock.now, order.member, order.id, order.terms, reason)
        self.next_event_id += 1
        order.add_step(event)
        if order.steps > MOST_STEPS:
            self.savepoint.to_tidy.append(order)
        if book is not None:
            event.nbb = book.nbb
            event.nbo = book.nbo
        self.events.append(event)
        return event

    def note_obstacle(self, book: Book, order: Order, obstacle: Obstacle) -> None:
        """Say in an order's history why it did not trade, but only once for each kind of obstacle."""
        if order.obstacles_noted & obstacle.bit == 0 and order.status is Status.OPEN:
            self.touch(order)
            order.obstacles_noted |= obstacle.bit
            self.emit(book, order, Kind.NOTED, obstacle.note)

    def cancel(self, book: Book, order: Order, reason: Reason) -> None:
        self.touch(order)
        self.close(book, order, Status.CANCELLED, reason)
        self.emit(book, order, Kind.CANCELLED, reason)

    def close(self, book: Book, order: Order, status: Status, reason: Reason) -> None:
        """For a touched order."""
        if order.phase is not Phase.OFF_BOOK:
            book.side(order.buy).remove(order)
        self._count_closed(order)
        self._retire(order, status, reason)

    def cut(self, book: Book, order: Order, shares: int, reserve_first: bool) -> None:
        """Take away some of an order's open shares, but not all. It keeps its place."""
        self.touch(order)
        book.side(order.buy).shrink(order, shares, reserve_first)
        if order.reserve == order.leaves:
            book.stale[order] = None  # For its reload.

    def _new_order(self, member: Member, terms: Terms) -> Order:
        order = Order(self.next_order_id, member, terms, self.clock.now)
        self.next_order_id += 1
        self.index.orders[order.id] = order
        if self.changes is not None:
            self.changes.new_orders.append(order)
        return order

    def _count_closed(self, order: Order) -> None:
        terms = order.terms
        order.member.open_orders -= 1
        if terms.cl_ord_id:
            del self.index.open[order.member.number][terms.cl_ord_id]
        if terms.has_expire_time:
            del self.expiries[bisect_left(self.expiries, (terms.instructions.expire_time, order.id))]

    def _retire(self, order: Order, status: Status, reason: Reason) -> None:
        """Its time priority now says when it closed."""
        order.status, order.reason, order.leaves = status, reason, 0
        order.clear_prices()
        order.time_priority = self.take_time_priority()
        if is_spent_quote(order):
            self.savepoint.to_tidy.append(order)
        else:
            self.index.add_closed(order)

    # Trades.

    def new_trade(self, symbol: str, venue: str, price: int, shares: int) -> Trade:
        trade = Trade(self.next_trade_id, self.clock.now, symbol, venue, price, shares)
        self.next_trade_id += 1
        self.index.trades[trade.id] = trade
        if self.changes is not None:
            self.changes.trades.append(trade)
        return trade

    def fill(
        self, book: Book, order: Order, trade: Trade, liquidity: Liquidity, reserve: bool, reason: Reason
    ) -> None:
        """Give one order its side of a trade, from its reserve or from its other shares."""
        self.touch(order)
        order.filled += trade.shares
        order.notional += trade.shares * trade.price
        earlier_id, order.last_trade_id = order.last_trade_id, trade.id
        if trade.shares < order.leaves:
            self.cut(book, order, trade.shares, reserve)
        elif order.had_break:
            self.close(book, order, Status.CANCELLED, SHORT_AFTER_BREAK)
        else:
            self.close(book, order, Status.FILLED, NO_REASON)
        if order.buy:
            trade.buyer, trade.buy_order_id = order.member.name, order.id
            trade.buy_liquidity, trade.buy_earlier_id = liquidity, earlier_id
        else:
            trade.seller, trade.sell_order_id = order.member.name, order.id
            trade.sell_liquidity, trade.sell_earlier_id = liquidity, earlier_id
        self.report(book, order, Kind.FILLED, trade, reason)

    def report(self, book: Book, order: Order, kind: Kind, trade: Trade, reason: Reason) -> None:
        """Emit an event about a trade. Its `price` is the trade's, and not the order's rank."""
        event = self.emit(book, order, kind, reason)
        event.trade, event.shares, event.price, event.display_price = trade, trade.shares, trade.price, 0
        if order.buy:
            event.liquidity, event.ref_id = trade.buy_liquidity, trade.buy_event_id
            trade.buy_event_id = event.id
        else:
            event.liquidity, event.ref_id = trade.sell_liquidity, trade.sell_event_id
            trade.sell_event_id = event.id

    def print_trade(self, security: Security, trade: Trade) -> None:
        """Make a trade the last sale."""
        trade.is_sale, trade.prior_sale, trade.prior_sale_id = True, security.last_sale, security.last_sale_id
        self.record_sale(security, trade.price, trade.id)

    def record_sale(self, security: Security, price: int, trade_id: int) -> None:
        """In regular hours a sale elects the stop orders that it reaches, on every venue."""
        self.set_last_sale(security, price, trade_id)
        if self.day is not None and price != 0:
            self.day.note_sale(security, price)
        for book in security.books:
            has_stops = book.bids.stopped.has_entries() or book.asks.stopped.has_entries()
            if has_stops and price and self.clock.in_regular_hours():
                for order in book.bids.stops_reached(price) + book.asks.stops_reached(price):
                    self._elect(book, order)

    def set_last_sale(self, security: Security, price: int, trade_id: int) -> None:
        self.touch_security(security)
        if price != security.last_sale:
            for book in security.books:
                book.unsettled = book.market_moved = True  # A Market Maker Peg may be following it.
        security.last_sale, security.last_sale_id = price, trade_id

    def _elect(self, book: Book, order: Order) -> None:
        """It runs once the present order has finished."""
        self.touch(order)
        side = book.side(order.buy)
        side.remove(order)
        order.triggered = book.unsettled = True
        side.place(order, Phase.ELECTED)
