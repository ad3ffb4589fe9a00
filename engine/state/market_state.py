"""The exchange's state, and the few ways in which it changes: each emits its event and can be undone.

Whatever changes an order, a security or a trade first calls `touch`, `touch_security` or `touch_trade`.
That saves a copy for a rollback, and lists the thing for storage.

Commands are numbered, and an order or security remembers the number of the last one that touched it. So the
copy is made once in a command, however often the thing changes, and nothing has to be unmarked afterwards.

A new order's life, in calls: `new_order`, `bind` and `open`; any number of `fill` and `cut`; and a last
`fill` or a `cancel`, which `retire` it. A rejected order is retired without being opened.
"""

import sys
from typing import Final, final

from mypy_extensions import i64

from ..book.security import Security
from ..model.events import Event, Kind, Liquidity, Reason
from ..model.ladder import TIMER, Ladder, leave
from ..model.member import HOUSE, Member
from ..model.order import Order, Phase, Status, oldest_first
from ..model.order_history import MOST_STEPS, has_long_chain, pack_chain, shorten_chain
from ..model.policy import Policy
from ..model.reasons import Obstacle
from ..model.side_view import mirror
from ..model.spelling import spelling_key
from ..model.terms import Terms
from ..model.trades import Trade, Trades
from ..model.trading_hours import Clock, has_expire_time
from .order_index import Alias, OrderIndex
from .savepoint import Savepoint, SecurityCopy, Unrecorded


@final
class MarketState:
    def __init__(self, now: i64, refill_quotes: bool) -> None:
        self.refill_quotes: Final = refill_quotes  # Routing does not use up away quotes.
        self.clock: Final = Clock(now)
        self.securities: Final[dict[str, Security]] = {}
        self.spellings: Final[dict[str, str]] = {}  # The first listed symbol with each spelling key.
        self.order_index: Final = OrderIndex()
        # Owns the orders that no client sent.
        self.house: Final = Member(HOUSE, self.order_index.find_archived)
        self.members: Final[dict[str, Member]] = {HOUSE: self.house}
        self.trades: Final = Trades()
        self.expiries: Final = Ladder(TIMER)  # By ExpireTime, negated so that the soonest is first.
        self.next_order_id: i64 = 1
        self.next_event_id: i64 = 1  # An event's id is the ExecID(17) of its report.
        self.next_time_priority: i64 = 1  # A counter stands in for a timestamp, so no two orders tie.
        self.command: i64 = 0
        self.events: list[Event] = []
        self.savepoint: Final = Savepoint()
        self.unrecorded: Unrecorded | None = None  # None until a Recorder is attached.
        self.originals: list[dict[int, Order]] = []  # One for each reader that is part-way through a book.
        self.commit()

    def begin(self) -> list[Event]:
        """Start a command. Returns the list that its events will join."""
        self.commit()
        self._empty_events()
        return self.events

    def _empty_events(self) -> None:
        """Its C twin uses the old list again, if no caller has kept it."""
        self.events = []

    def commit(self) -> None:
        """Put the latest command beyond undoing. Only now is anything old archived or forgotten."""
        self.command += 1
        savepoint = self.savepoint
        savepoint.clear()
        self.order_index.archive_oldest()
        self.trades.forget_oldest()
        savepoint.now = self.clock.now
        savepoint.day = self.clock.day
        savepoint.next_order_id = self.next_order_id
        savepoint.next_event_id = self.next_event_id
        savepoint.next_trade_id = self.trades.next_id
        savepoint.next_time_priority = self.next_time_priority
        savepoint.closed_count = len(self.order_index.closed)
        savepoint.alias_count = len(self.order_index.aliases)

    def touch(self, order: Order) -> None:
        if order.touched == self.command:
            return
        if has_long_chain(order):  # Now, since the order is in the cache and all its steps are committed.
            pack_chain(order)
        # An order that this command made needs no copy: a rollback just forgets it.
        if order.id < self.savepoint.next_order_id:
            copy = order.copy()
            self.savepoint.orders.append(copy)
            for originals in self.originals:
                originals.setdefault(order.id, copy)
        unrecorded = self.unrecorded
        if unrecorded is not None and order.touched < unrecorded.since:
            unrecorded.orders.append(order)
        order.touched = self.command

    def touch_security(self, security: Security) -> None:
        if security.touched == self.command:
            return
        self.savepoint.securities.append(SecurityCopy(security))
        unrecorded = self.unrecorded
        if unrecorded is not None and security.touched < unrecorded.since:
            unrecorded.securities.append(security)
        security.touched = self.command

    def touch_trade(self, trade: Trade) -> None:
        self._savepoint_with_extras().trades.append((trade, trade.price, trade.broken))
        if self.unrecorded is not None:
            self.unrecorded.amended_trades.append(trade)

    def touch_counters(self) -> None:
        if self.unrecorded is not None:
            self.unrecorded.counters = True

    def take_event_id(self) -> i64:
        """An id for a report that has no event. It may be sent at once, so no rollback hands it out again."""
        self.next_event_id += 1
        self.savepoint.next_event_id = self.next_event_id
        self.touch_counters()
        return self.next_event_id - 1

    def register_member(self, name: str, firm: str, mpid: str, market_maker: bool) -> Member:
        member = self.members.get(name)
        if member is None:
            member = self.members[name] = Member(name, self.order_index.find_archived)
        elif firm == member.firm and mpid == member.mpid and market_maker == member.market_maker:
            return member
        member.firm, member.mpid, member.market_maker = firm, mpid, market_maker
        if self.unrecorded is not None:
            self.unrecorded.members.append(member)
        return member

    def open_orders(self, member: Member | None) -> list[Order]:
        """One member's open orders, or everyone's, in time order."""
        if member is not None and member.open_orders == 0:
            return []
        if member is not None and member is not self.house:
            return oldest_first(member.open())
        # The house's orders need no ClOrdID, so it keeps no list of them.
        orders = [order for order in self.order_index.all() if order.status is Status.OPEN]
        return oldest_first([order for order in orders if member is None or order.member is member])

    def discard(self) -> None:
        self.commit()
        self.expiries.clear()
        for security in self.securities.values():
            security.clear()
        for member in self.members.values():
            member.clear()
        self.order_index.clear()

    def take_time_priority(self) -> i64:
        self.next_time_priority += 1
        return self.next_time_priority - 1

    def add_security(self, symbol: str, policy: Policy) -> Security:
        security = Security(sys.intern(symbol), policy, self.clock)  # So that look-ups compare no text.
        self._savepoint_with_extras().new_symbols.append(symbol)
        self.securities[security.symbol] = security
        self.spellings.setdefault(spelling_key(symbol), security.symbol)
        self.touch_security(security)
        return security

    def reorder_securities(self, symbols: list[str]) -> None:
        """Put the securities in this order, which is the order in which a change of hours re-prices them."""
        self.spellings.clear()
        for symbol in symbols:
            self.securities[symbol] = self.securities.pop(symbol)
            self.spellings.setdefault(spelling_key(symbol), symbol)

    def remove_security(self, symbol: str) -> None:
        self.securities.pop(symbol, None)
        if self.spellings.get(spelling_key(symbol)) == symbol:
            del self.spellings[spelling_key(symbol)]

    def new_order(self, member: Member, terms: Terms) -> Order:
        order = Order(self.next_order_id, member, terms)
        self.next_order_id += 1
        self.order_index.add(order)
        self.touch(order)
        return order

    def open(self, security: Security, order: Order) -> None:
        """Count an accepted order as open, and start its expiry timer. It is not in the book yet."""
        order.member.open_orders += 1
        security.open_orders += 1
        self.set_timer(order)

    def set_timer(self, order: Order) -> None:
        if has_expire_time(order.terms):
            self.expiries.add(order, -order.terms.instructions.expire_time)

    def bind(self, member: Member, cl_ord_id: str, order: Order) -> bool:
        """Let a ClOrdID find an order, unless it is an open order's own."""
        if not cl_ord_id:
            return False
        before = member.bind(cl_ord_id, order)
        if before is not None and before.answers_to(cl_ord_id):
            member.bind(cl_ord_id, before)
            return False
        if before is not None or order.id < self.savepoint.next_order_id:
            self._savepoint_with_extras().cl_ord_ids.append((member, cl_ord_id, before))
        return True

    def remember(self, member: Member, cl_ord_id: str, order: Order) -> None:
        """Bind a ClOrdID that is not the order's present one: an earlier one, or a cancel request's."""
        if self.bind(member, cl_ord_id, order):
            alias = Alias(member, cl_ord_id, order, self.take_time_priority())
            self.order_index.aliases.append(alias)
            if self.unrecorded is not None:
                self.unrecorded.aliases.append(alias)

    def emit(self, security: Security | None, order: Order, kind: Kind, reason: Reason) -> Event:
        """Add a step to a touched order's history."""
        event = Event(
            self.next_event_id, kind, self.clock.now, order.member.name, order.id, order.terms, reason
        )
        self.next_event_id += 1
        event.take_totals(order.quantity, order.leaves, order.filled, order.notional)
        event.price = order.real_ranked_price
        event.display_price = order.real_display_price
        if security is not None:
            event.nbb = security.nbb
            event.nbo = security.nbo
        event.previous = order.last_event
        order.last_event = event
        order.steps += 1
        if order.steps > MOST_STEPS:
            shorten_chain(order)
        self.events.append(event)
        return event

    def note_obstacle(self, security: Security, order: Order, obstacle: Obstacle) -> None:
        """Say in an order's history why it did not trade, but only once for each kind of obstacle."""
        if order.obstacles_noted & obstacle.bit == 0:
            self.touch(order)
            order.obstacles_noted |= obstacle.bit
            self.emit(security, order, Kind.NOTED, obstacle.note)

    def cancel(self, security: Security, order: Order, reason: Reason) -> None:
        self.touch(order)
        self._close(security, order, Status.CANCELLED)
        self.emit(security, order, Kind.CANCELLED, reason)

    def retire(self, order: Order, status: Status) -> None:
        """Close an order that is in no queue. Its time priority now says when it closed."""
        order.status = status
        order.leaves = 0
        order.clear_prices()
        order.time_priority = self.take_time_priority()
        self.order_index.closed.append(order)

    def cut(self, security: Security, order: Order, shares: i64, reserve_first: bool) -> None:
        """Take away some of an order's open shares, but not all. It keeps its place."""
        self.touch(order)
        security.book(order.buy).shrink(order, shares, reserve_first)
        security.trading_cohorts.refile(order)
        if order.reserve == order.leaves:
            security.mark_stale(order)  # For its reload.

    def new_trade(self, security: Security, price: i64, shares: i64) -> Trade:
        trade = Trade(self.trades.next_id, self.clock.now, security.symbol, price, shares)
        self.trades.add(trade)
        return trade

    def fill(
        self,
        security: Security,
        order: Order,
        trade: Trade,
        liquidity: Liquidity,
        reserve: bool,
        reason: Reason,
    ) -> None:
        """Give one order its side of a trade, from its reserve or from its other shares."""
        self.touch(order)
        order.filled += trade.shares
        order.notional += trade.shares * trade.price
        if trade.shares == order.leaves:
            self._close(security, order, Status.FILLED)
        else:
            self.cut(security, order, trade.shares, reserve)
        event = self.report(security, order, Kind.FILLED, trade, liquidity, reason)
        trade.set_side(order.buy, order.member.name, order.id, event.id, liquidity)

    def report(
        self, security: Security, order: Order, kind: Kind, trade: Trade, liquidity: Liquidity, reason: Reason
    ) -> Event:
        """Emit an event about a trade. Its `price` is the trade's, and not the order's rank."""
        event = self.emit(security, order, kind, reason)
        event.price = trade.price
        event.display_price = 0
        event.shares = trade.shares
        event.liquidity = liquidity
        event.venue = trade.venue
        event.trade_id = trade.id
        return event

    def record_sale(self, security: Security, price: i64) -> None:
        """A last sale, ours or the feed's. In regular hours it elects the stop orders that it reaches."""
        if price != security.last_sale:
            self.touch_security(security)
            security.last_sale = price
            security.market_moved = True  # A Market Maker Peg may be following it.
        self._elect(security, True, price)
        self._elect(security, False, price)

    def _elect(self, security: Security, buy: bool, price: i64) -> None:
        """Queue the stop orders that a sale reaches. They run once the present order has finished."""
        book = security.book(buy)
        if book.stopped.best is None or price == 0 or not self.clock.in_regular_hours():
            return
        for order in book.stopped.orders_from(-mirror(price, buy)):
            self.touch(order)
            book.remove(order)
            order.triggered = True
            order.phase = Phase.ELECTED
            book.place(order)

    def _close(self, security: Security, order: Order, status: Status) -> None:
        if order.entry is not None:
            security.book(order.buy).remove(order)
            leave(order, TIMER)
        order.phase = Phase.OFF_BOOK
        order.member.open_orders -= 1
        security.open_orders -= 1
        self.retire(order, status)

    def _savepoint_with_extras(self) -> Savepoint:
        """The savepoint, marked so that `clear` looks at the lists that most commands leave empty."""
        self.savepoint.has_extras = True
        return self.savepoint
