"""A market of one or more venues: commands go in, and events come out. The same commands, the same events.

This is the engine's one way in. It does no I/O and reads no clock: the time is given to `advance`. The venues
share ids, the clock, the securities with their market states, and the feed's quotes. Each has its own
rulebook, members and books.

Each method that returns events is one atomic command. It checks its arguments, makes its change, and lets
matching/cascade.py work out what follows on every venue. `rollback` undoes all commands since the last
`commit`, which the gateway does if it fails to report their events.

A bad new order is not an error: it gets an id and a REJECTED event. Any other bad request raises `Refusal`,
and has changed nothing. Prices are integers in units of $0.00001, and times nanoseconds since the epoch.
"""

from collections.abc import Iterable
from typing import Final, final

from .book.depth import ROUND_LOT
from .book.security import Book, Security, TradingState
from .commands import away_orders, clock, listings, operator_actions, quotes, recovery, replace
from .day.calendar import closing_minute
from .day.day import Day
from .matching.cascade import cascade, cascade_after_entry
from .matching.incoming import arrive, keep_out_of_book
from .model.events import Event, Kind, Status
from .model.explanations import TOO_LATE
from .model.member import Member, Venue
from .model.order import Order, oldest_first
from .model.policy import Group, Rulebook
from .model.reason import NO_REASON, Cause, Reason, Refusal
from .model.terms import Terms
from .model.trades import Trade
from .model.trading_hours import ALWAYS_OPEN
from .rules import auction_orders, order_checks
from .state.market_state import MarketState
from .state.order_index import Alias
from .state.savepoint import Changes

DUPLICATE: Final = Reason(Cause.DUPLICATE, "{ClOrdID} is already that of an open order")
NO_CL_ORD_ID: Final = Reason(Cause.RULE, "{ClOrdID} is empty")


@final
class Market:
    def __init__(
        self,
        rulebooks: list[Rulebook],
        now: int,
        *,
        away_venues: Iterable[str] = (),
        default_group: Group | None = None,
        refill_quotes: bool = False,
        max_open_orders: int = 2_000_000,
        runs_day: bool = False,
        house_takes: bool = False,
    ) -> None:
        """Raises ValueError if two venues have one name. For the last two arguments, see day/day.py."""
        self.state: Final = MarketState(rulebooks, list(away_venues), now, default_group, refill_quotes)
        self.default_group: Final = default_group  # If set, an unknown symbol is listed in it on first use.
        self.max_open_orders: Final = max_open_orders  # For each member.
        self.venues: Final = self.state.venues  # By CompID: those that we simulate, and then the away venues.
        self.first_venue: Final = self.state.simulated[0]
        self.securities: Final = self.state.securities
        self.members: Final = self.state.members
        self.orders: Final = self.state.index.orders  # Open and remembered, by id.
        self.trades: Final = self.state.index.trades
        self._moved: Final[dict[Security, None]] = {}
        self._requoted: Final[dict[Security, None]] = {}
        self.day: Final = Day(self.state, house_takes) if runs_day else None
        if runs_day:
            self.state.day, self.state.clock.closing_minute = self.day, closing_minute
            self.follow_hours(now)
            self.commit()

    # Orders.

    def submit(self, member: Member, terms: Terms) -> list[Event]:
        return self._enter(member, terms, True)

    def acknowledge(self, member: Member, terms: Terms) -> list[Event]:
        """Check and accept an order as `submit` does, but keep it out of the book, even when replaced."""
        return self._enter(member, terms, False)

    def reject(self, member: Member, terms: Terms, reason: Reason) -> list[Event]:
        """Record an order that the caller has refused, so that it has an id and a history."""
        events = self.state.begin()
        self.state.reject(member, terms, reason)
        return events

    def cancel(self, order: Order, reason: Reason) -> list[Event]:
        """The reason's cause tells an expiry, or Done For Day, from any other cancel."""
        events = self._begin_on(order)
        book = self.state.book_of(order)
        if reason.cause is Cause.USER and (locked := self._why_locked(order)) is not None:
            raise Refusal(locked)
        self.state.cancel(book, order, reason)
        cascade(self.state, book)
        return events

    def cancel_orders(self, orders: list[Order], reason: Reason) -> list[Event]:
        """Cancel those that are still open. None of them trades because another has gone."""
        events = self.state.begin()
        if reason.cause is Cause.USER:
            orders = [order for order in orders if self._why_locked(order) is None]
        clock.cancel_together(self.state, orders, reason)
        return events

    def cancel_all(self, member: Member, reason: Reason) -> list[Event]:
        return self.cancel_orders(self.open_orders(member), reason)

    def cancel_everything(self, reason: Reason) -> list[Event]:
        return self.cancel_orders(oldest_first(list(self.orders.values())), reason)

    def replace(self, order: Order, terms: Terms, fills_out: bool = False) -> list[Event]:
        """The first event is REPLACED, or CANCELLED if the new quantity leaves no shares open.

        With `fills_out`, an order that is replaced down to its filled shares is REPLACED, and ends as filled.
        """
        events = self._begin_on(order)
        member, book = order.member, self.state.book_of(order)
        if terms.symbol == order.terms.symbol:  # Another symbol is refused below.
            terms = replace.within_bounds(order.terms, terms)
        # A replace needs a ClOrdID that no open order has, but may keep its own if it only lowers OrderQty.
        keeps_id = terms.cl_ord_id == order.terms.cl_ord_id and replace.only_lowers_quantity(order, terms)
        reason = (
            self._why_locked(order)
            or (None if keeps_id else self._check_id(member, terms))
            or order_checks.check_amendment(order.terms, terms)
            or order_checks.check(book, member, terms)
        )
        if reason is not None:
            raise Refusal(reason)
        if replace.leaves_after(order, terms) > 0:
            replace.amend(self.state, book, order, terms, Kind.REPLACED)
        else:
            replace.close(self.state, book, order, terms, fills_out)
        return events

    def remember(self, member: Member, cl_ord_id: str, order: Order) -> None:
        """Let a cancel request's own ClOrdID find its order."""
        self.state.add_alias(member, cl_ord_id, order)

    def take_event_id(self) -> int:
        """A unique ExecID for a report that has no event."""
        self.state.next_event_id += 1
        return self.state.next_event_id - 1

    # The market.

    def set_security(
        self, symbol: str, group: Group, tier: int = 2, tick: int = 0, round_lot: int = ROUND_LOT
    ) -> list[Event]:
        """List a security, or change one. A `tick` of 0 leaves it its group's increment."""
        events = self.state.begin()
        listings.set_security(self.state, symbol, group, tier, tick, round_lot)
        return events

    def set_quote(
        self, symbol: str, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, take: bool = False
    ) -> list[Event]:
        """A price or a size of 0 is no quote on that side. One of our own venues' becomes house orders.

        With `take`, the venue first takes the displayed orders that its quote would lock or cross.
        """
        events = self.state.begin()
        quotes.set_quote(self.state, symbol, venue, bid, bid_size, ask, ask_size, take)
        return events

    def set_status(
        self,
        symbol: str,
        *,
        halted: bool | None = None,
        short_sale_restricted: bool | None = None,
        lower_band: int | None = None,
        upper_band: int | None = None,
        last_sale: int | None = None,
        last_size: int = 0,
        sold_at: int = 0,  # For a day that runs itself: the sale's time, if that was before its start.
    ) -> list[Event]:
        """None leaves a state as it is, and a price of 0 clears it. A sale with a size is printed."""
        events = self.state.begin()
        if self.day is not None:
            self.day.set_status(
                symbol, halted, short_sale_restricted, lower_band, upper_band, last_sale, sold_at
            )
        else:
            trading = None if halted is None else TradingState.HALTED if halted else TradingState.TRADING
            listings.set_status(
                self.state, symbol, trading, short_sale_restricted, lower_band, upper_band, last_sale
            )
        if halted is not None:
            self.securities[symbol].halt_stands = halted
        tape = self.securities[symbol].reported_sales
        if tape is not None and last_sale and last_size > 0:
            tape.append((last_sale, last_size))
        return events

    def begin_halt(self, symbol: str) -> list[Event]:
        """One that `end_halt` may end."""
        events = self.set_status(symbol, halted=True)
        self.securities[symbol].halt_stands = False
        return events

    def end_halt(self, symbol: str) -> list[Event]:
        """It leaves a pause, a circuit breaker, and any halt that `set_status` has made since."""
        if self.securities[symbol].halt_stands:
            return self.state.begin()
        return self.set_status(symbol, halted=False) if self.day is None else self.day.end_halt(symbol)

    # Time.

    @property
    def now(self) -> int:
        return self.state.clock.now

    @property
    def next_due(self) -> int:
        """When `advance` will next have something to do: an ExpireTime, or a change of hours."""
        return clock.next_due(self.state)

    @property
    def follows_hours(self) -> bool:
        """False until `follow_hours` is called. Till then it is always regular hours."""
        return self.state.clock.day is not ALWAYS_OPEN

    @property
    def next_midnight(self) -> int:
        return self.state.clock.day.midnight

    def advance(self, now: int) -> list[Event]:
        """Set the time, doing all that is due on the way. Once it follows hours, it never goes back."""
        events = self.state.begin()
        clock.advance(self.state, now)
        return events

    def follow_hours(self, now: int) -> list[Event]:
        """Start keeping New York's trading hours at this time, which may be before the present one."""
        events = self.state.begin()
        clock.follow_hours(self.state, now)
        return events

    # The operator.

    def force_fill(self, order: Order, shares: int, price: int) -> list[Event]:
        """Fill against the house. With 0 shares, all; with a price of 0, its ranked price or its limit."""
        events = self._begin_on(order)
        operator_actions.force_fill(self.state, order, shares, price)
        return events

    def restate(self, order: Order, quantity: int, price: int) -> list[Event]:
        """Lower an order's quantity, or change its limit, unasked. A 0 leaves that one as it is."""
        events = self._begin_on(order)
        operator_actions.restate(self.state, order, quantity, price)
        return events

    def break_trade(self, trade: Trade) -> list[Event]:
        """Take a trade's shares off both orders' CumQty. They are not open again."""
        events = self.state.begin()
        operator_actions.break_trade(self.state, trade)
        return events

    def correct_trade(self, trade: Trade, price: int) -> list[Event]:
        events = self.state.begin()
        operator_actions.correct_trade(self.state, trade, price)
        return events

    # Undo and storage.

    def commit(self) -> None:
        """Put the commands so far beyond the reach of `rollback`. Only now is anything old forgotten."""
        self.state.commit()

    def rollback(self) -> None:
        """Undo every command since the last commit, whether or not it finished."""
        recovery.roll_back(self.state)
        if self.day is not None:
            self.day.reschedule()

    def record_changes(self) -> Changes:
        """From now on, each commit adds what it changed to the result."""
        changes = self.state.changes = Changes()
        return changes

    def restore(self, orders: list[Order], aliases: list[Alias], trades: list[Trade]) -> list[Event]:
        """Take in stored state, once the securities, members, counters and clock are set. No rule runs.

        There are events only if an older release stopped part of the way through an order's trades.
        """
        if self.day is not None:
            self.day.reschedule()
        return recovery.restore(self.state, orders, aliases, trades)

    def continue_ids(self, earlier: "Market") -> None:
        """On a new market: take up order, event and trade ids where another left off."""
        state = self.state
        state.next_order_id = earlier.state.next_order_id
        state.next_event_id = earlier.state.next_event_id
        state.next_trade_id = state.index.first_trade_id = earlier.state.next_trade_id
        state.commit()

    # Queries.

    @property
    def next_order_id(self) -> int:
        return self.state.next_order_id

    @property
    def next_trade_id(self) -> int:
        return self.state.next_trade_id

    def member(
        self,
        name: str,
        firm: str = "",
        mpid: str = "",
        market_maker: bool = False,
        venue: Venue | None = None,
    ) -> Member:
        """Get or make a member, by default of the first venue. Its firm and MPID default to its name."""
        return self.state.register_member(
            name, venue or self.first_venue, firm or name, mpid or name, market_maker
        )

    def house(self, venue: Venue | None = None) -> Member:
        """The owner of the operator's orders on a venue that we simulate."""
        return self.state.houses[(venue or self.first_venue).index]

    def book(self, symbol: str, venue: Venue | None = None) -> Book | None:
        security = self.securities.get(symbol)
        return None if security is None else security.books[(venue or self.first_venue).index]

    def order(self, order_id: int) -> Order | None:
        return self.orders.get(order_id)

    def find(self, member: Member, cl_ord_id: str) -> Order | None:
        """The open or remembered order that has, or last had, this ClOrdID."""
        return self.state.index.find(member, cl_ord_id)

    def holder(self, member: Member, cl_ord_id: str) -> Order | None:
        """The open order that has this ClOrdID now. It costs much less than a `find` that finds none."""
        return self.state.index.open[member.number].get(cl_ord_id)

    def all_called(self, member: Member, cl_ord_id: str) -> list[Order]:
        """What `find` gives, and the remembered orders that ended with this ClOrdID too, oldest first."""
        found = self.find(member, cl_ord_id)
        ids = {*self.state.index.former_holders(member, cl_ord_id), 0 if found is None else found.id}
        orders = [self.orders[order_id] for order_id in sorted(ids) if order_id in self.orders]
        return [order for order in orders if order is found or order.terms.cl_ord_id == cl_ord_id]

    def open_orders(self, member: Member) -> list[Order]:
        """Oldest first."""
        return oldest_first(self.state.index.open_orders(member))

    def trades_of(self, order: Order) -> list[Trade]:
        """Those that are remembered, oldest first."""
        trades = []
        trade = self.trades.get(order.last_trade_id)
        while trade is not None:
            trades.append(trade)
            trade = self.trades.get(trade.buy_earlier_id if order.buy else trade.sell_earlier_id)
        return trades[::-1]

    def take_moved(self) -> list[Security]:
        """The securities whose books, quotes or states may have changed since the last call."""
        return self._take_from(self._moved)

    def take_requoted(self) -> list[Security]:
        """As `take_moved`, for a second reader, which follows the protected quotes."""
        return self._take_from(self._requoted)

    def _take_from(self, unread: dict[Security, None]) -> list[Security]:
        if self.state.moved:
            self._moved.update(self.state.moved)
            self._requoted.update(self.state.moved)
            self.state.moved.clear()
        securities = list(unread)
        unread.clear()
        return securities

    def listed_as(self, symbol: str) -> str | None:
        """The listed symbol that this one is or spells another way, as `BOLT.B` does `BOLT B`."""
        return listings.listed_as(self.state, symbol)

    def _enter(self, member: Member, terms: Terms, into_book: bool) -> list[Event]:
        state = self.state
        events = state.begin()
        security = self.securities.get(terms.symbol)
        if security is None:
            if not listings.admits(state, terms.symbol):
                return self.reject(member, terms, listings.why_unknown(state, terms.symbol))
            security = listings.admit(state, terms.symbol)
        book, terms.symbol = security.books[member.venue.index], security.symbol
        reason = (
            self._check_id(member, terms)
            or self._check_room(member)
            or order_checks.check(book, member, terms)
        )
        if reason is not None:
            return self.reject(member, terms, reason)
        order = state.open(member, terms)
        # The acknowledgement comes before any fill. Its prices are filled in once the order has rested.
        event = state.emit(book, order, Kind.ACCEPTED, NO_REASON)
        if not into_book:
            keep_out_of_book(state, book, order)
        elif member.venue.away:
            away_orders.fill_from_quote(state, book, order)
        else:
            arrive(state, book, order)
        cascade_after_entry(state, book, order, event)
        return events

    def _begin_on(self, order: Order) -> list[Event]:
        """Begin a command that needs an open order."""
        if order.status is not Status.OPEN:
            raise Refusal(TOO_LATE)
        return self.state.begin()

    def _why_locked(self, order: Order) -> Reason | None:
        """Close to its auction, an order is beyond its member's reach."""
        return (
            auction_orders.why_locked(self.state.book_of(order), order)
            if order.terms.is_for_auction
            else None
        )

    def _check_id(self, member: Member, terms: Terms) -> Reason | None:
        if not terms.cl_ord_id:
            return None if member.is_house else NO_CL_ORD_ID
        return DUPLICATE if terms.cl_ord_id in self.state.index.open[member.number] else None

    def _check_room(self, member: Member) -> Reason | None:
        if member.open_orders < self.max_open_orders:
            return None
        return Reason(Cause.TOO_MANY_ORDERS, f"The session already has {self.max_open_orders} open orders")
