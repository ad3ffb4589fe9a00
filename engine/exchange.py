"""The exchange: commands go in, and events come out. The same commands always give the same events.

This is the engine's one way in. It does no I/O and reads no clock: the time is given to `advance`.

Each method that returns events is one command. It starts by committing the command before it, checks its
arguments, makes its change, and lets matching/cascade.py work out what follows. Until the next commit
`rollback` can undo it, which the gateway does if it fails to report the events.

A bad new order is not an error: it gets an OrderID and a REJECTED event. Any other bad request raises
`Refusal`. Prices are integers in units of $0.00001 (model/prices.py).
"""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from .book.depth import ROUND_LOT
from .book.prefetch import prefetch_book, prefetch_price
from .book.security import Quote, Security
from .commands import clock, market_updates, operator_actions, replace
from .commands.rollback import roll_back
from .matching.cascade import cascade, cascade_after_entry, reprice_all
from .matching.incoming import UNSLICED, arrive, keep_out_of_book
from .matching.paused_order import PausedOrder, is_paused
from .model.events import NO_REASON, Cause, Event, Kind, Reason, Refusal
from .model.member import Member
from .model.order import Order, Status, limit_of
from .model.policy import Group, Policy, Rulebook
from .model.reasons import REPLACED_AWAY, TOO_LATE
from .model.spelling import how_to_send, spelling_key
from .model.terms import Side, Terms
from .model.trades import Trade
from .model.trading_hours import ALWAYS_OPEN
from .rules import order_checks
from .state.market_state import MarketState

MOST_SECURITIES: Final = 20_000
DUPLICATE: Final = Reason(Cause.DUPLICATE, "ClOrdID(11) is already that of an open order")
NO_CL_ORD_ID: Final = Reason(Cause.RULE, "ClOrdID(11) is empty")


@final
class Exchange:
    """Times are nanoseconds since the epoch. A command that raises Refusal has changed nothing."""

    def __init__(
        self,
        rulebook: Rulebook,
        now: int,
        *,
        default_group: Group | None = None,
        refill_quotes: bool = False,
        max_open_orders: int = 2_000_000,
    ) -> None:
        self.rulebook: Final = rulebook
        self.default_group: Final = default_group  # If set, an unknown symbol is listed in it on first use.
        self.max_open_orders: Final = max_open_orders  # For each member.
        self.state: Final = MarketState(now, refill_quotes)
        self.securities: Final = self.state.securities
        self.members: Final = self.state.members
        self.trades: Final = self.state.trades
        self.house: Final = self.state.house
        self.paused: PausedOrder | None = None  # Left by `submit` or `replace`, for the caller to take.
        self._latest: Security | None = None  # The last to be traded, whose book is in the processor's cache.

    # Orders.

    def submit(self, member: Member, terms: Terms, slice_size: i64 = UNSLICED) -> list[Event]:
        """An order that meets `slice_size` others may be left `paused`: see matching/paused_order.py."""
        return self._enter(member, terms, True, slice_size)

    def resume(self, paused: PausedOrder, slice_size: i64) -> list[Event]:
        """Run a paused order's next slice. The caller repeats this until it has `finished`."""
        events = self.state.begin()
        if not paused.finished:
            paused.resume(self.state, slice_size)
        return events

    def cancel_paused(self, paused: PausedOrder, reason: Reason) -> list[Event]:
        events = self._begin_on(paused.order)
        paused.cancel(self.state, reason)
        return events

    def acknowledge(self, member: Member, terms: Terms) -> list[Event]:
        """Check and accept an order as `submit` does, but keep it out of the book, even when replaced."""
        return self._enter(member, terms, False, UNSLICED)

    def reject(self, member: Member, terms: Terms, reason: Reason) -> list[Event]:
        """Record an order that the caller has refused, so that it has an id and a history."""
        events = self.state.begin()
        self._reject(member, terms, reason)
        return events

    def cancel(self, order: Order, reason: Reason) -> list[Event]:
        events = self._begin_on(order)
        security = self.securities[order.terms.symbol]
        self._prefetch(security, order.terms)
        self.state.cancel(security, order, reason)
        cascade(self.state, security)
        return events

    def cancel_orders(self, orders: list[Order], reason: Reason) -> list[Event]:
        """Cancel those that are still open. None of them trades because another has gone."""
        events = self.state.begin()
        clock.cancel_together(self.state, orders, reason)
        return events

    def cancel_all(self, member: Member, reason: Reason) -> list[Event]:
        return self.cancel_orders(self.open_orders(member), reason)

    def cancel_everything(self, reason: Reason) -> list[Event]:
        return self.cancel_orders(self.state.open_orders(None), reason)

    def replace(self, order: Order, terms: Terms, slice_size: i64 = UNSLICED) -> list[Event]:
        """The first event is REPLACED, or CANCELLED if the new quantity leaves no shares open."""
        events = self._begin_on(order)
        member, security = order.member, self.securities[order.terms.symbol]
        self._prefetch(security, order.terms)
        if terms.symbol == order.terms.symbol:  # Another symbol is refused below.
            terms = replace.within_bounds(order.terms, terms)
        # A replace needs a ClOrdID that no open order has, but may keep its own if it only lowers OrderQty.
        keeps_id = terms.cl_ord_id == order.terms.cl_ord_id and replace.only_lowers_quantity(order, terms)
        reason = (
            (DUPLICATE if member.in_use(terms.cl_ord_id) and not keeps_id else self._check_id(member, terms))
            or order_checks.check_amendment(order.terms, terms)
            or order_checks.check(security, member, terms)
        )
        if reason is not None:
            raise Refusal(reason)
        if replace.leaves_after(order, terms) > 0:
            self.paused = replace.amend(self.state, security, order, terms, slice_size)
        else:
            self.state.remember(member, terms.cl_ord_id, order)
            self.state.cancel(security, order, REPLACED_AWAY)
            cascade(self.state, security)
        return events

    def remember(self, member: Member, cl_ord_id: str, order: Order) -> None:
        """Let a cancel request's own ClOrdID find its order. This counts as part of the latest command."""
        self.state.remember(member, cl_ord_id, order)

    def take_event_id(self) -> int:
        """A unique, stored ExecID for a report that has no event."""
        return self.state.take_event_id()

    # The market.

    def set_security(
        self, symbol: str, group: Group, tier: int = 2, tick: int = 0, round_lot: int = ROUND_LOT
    ) -> list[Event]:
        """List a security, or change one. A `tick` of 0 leaves it its group's increment."""
        state = self.state
        events = state.begin()
        market_updates.check_name("symbol", symbol)
        market_updates.check_listing(group, tier, tick, round_lot)
        policy = self.rulebook.policy(group, tick)
        if symbol not in self.securities and len(self.securities) >= MOST_SECURITIES:
            raise market_updates.refusal(f"symbol is one more than the {MOST_SECURITIES} that may be listed")
        security = self.securities.get(symbol) or state.add_security(symbol, policy)
        state.touch_security(security)
        security.tier = tier
        security.set_round_lot(round_lot)
        if policy is security.policy:
            reprice_all(state, security)
        else:
            market_updates.regroup(state, security, policy)
        return events

    def set_quote(
        self, symbol: str, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, take: bool = False
    ) -> list[Event]:
        """A price or a size of 0 is no quote on that side.

        With `take`, the venue first sweeps our book if its quote would lock or cross a displayed order.
        """
        events = self.state.begin()
        security = self._listed(symbol)
        policy = self._default_policy() if security is None else security.policy
        market_updates.check_quote_side(policy, "bid", bid, bid_size)
        market_updates.check_quote_side(policy, "ask", ask, ask_size)
        if security is None:
            market_updates.check_name("venue", venue)
            security = self.state.add_security(symbol, policy)
        market_updates.set_quote(self.state, security, Quote(venue, bid, bid_size, ask, ask_size), take)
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
    ) -> list[Event]:
        """None leaves a state as it is, and a price of 0 clears it."""
        state = self.state
        events = state.begin()
        security = self._listed(symbol)
        lower = (0 if security is None else security.lower_band) if lower_band is None else lower_band
        upper = (0 if security is None else security.upper_band) if upper_band is None else upper_band
        market_updates.check_price("lower_band", lower)
        market_updates.check_price("upper_band", upper)
        market_updates.check_price("last_sale", last_sale or 0)
        if 0 < upper < lower:
            raise market_updates.refusal("lower_band may not be above upper_band")
        security = security or state.add_security(symbol, self._default_policy())
        state.touch_security(security)
        before = (security.halted, security.short_sale_restricted, security.lower_band, security.upper_band)
        security.lower_band, security.upper_band = lower, upper
        if halted is not None:
            security.halted = halted
        if short_sale_restricted is not None:
            security.short_sale_restricted = short_sale_restricted
        if last_sale is not None:
            state.record_sale(security, last_sale)
        # A last sale alone calls for no review of the whole book.
        if before == (security.halted, security.short_sale_restricted, lower, upper):
            cascade(state, security)
        else:
            reprice_all(state, security)
        return events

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
        clock.check_time(now)
        clock.advance(self.state, self.rulebook, max(now, self.now) if self.follows_hours else now)
        return events

    def follow_hours(self, now: int) -> list[Event]:
        """Start keeping New York's trading hours at this time, which may be before the present one."""
        events = self.state.begin()
        clock.check_time(now)
        clock.follow_hours(self.state, self.rulebook, now)
        return events

    # The operator.

    def force_fill(self, order: Order, shares: int, price: int) -> list[Event]:
        """Fill against the house. With 0 shares, all; with a price of 0, its ranked price or its limit."""
        events = self._begin_on(order)
        operator_actions.force_fill(self.state, order, shares, price)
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

    def rollback(self) -> None:
        """Undo the latest command, whether or not it finished. A second call does nothing."""
        self._latest = None  # It may have been listed by that command.
        roll_back(self.state)

    def commit(self) -> None:
        """Put the latest command beyond the reach of `rollback`, as starting the next one does."""
        self.state.commit()

    def continue_ids(self, earlier: "Exchange") -> None:
        """On a new exchange: take up order, event and trade ids where another left off."""
        self.state.next_order_id = earlier.state.next_order_id
        self.state.next_event_id = earlier.state.next_event_id
        self.trades.restart(earlier.trades.next_id)
        self.commit()

    def discard(self) -> None:
        """Break the reference cycles, which the garbage collector cannot see. Call it before letting go."""
        self.state.discard()

    # Queries.

    @property
    def next_order_id(self) -> int:
        return self.state.next_order_id

    def member(self, name: str, firm: str = "", mpid: str = "", market_maker: bool = False) -> Member:
        """Get or make a member, and set its attributes. Its firm and MPID default to its name."""
        return self.state.register_member(name, firm or name, mpid or name, market_maker)

    def order(self, order_id: int) -> Order | None:
        return self.state.order_index.get(order_id)

    def orders(self) -> Iterator[Order]:
        """The open and remembered orders, newest first."""
        return self.state.order_index.newest_first()

    def open_orders(self, member: Member) -> list[Order]:
        """Oldest first."""
        return self.state.open_orders(member)

    def interrupted_orders(self) -> list[PausedOrder]:
        """On a restored exchange: the orders that were paused when it was stored."""
        orders = [order for order in self.state.order_index.all() if is_paused(order)]
        return [PausedOrder(self.securities[order.terms.symbol], order, None) for order in orders]

    def keep_originals(self) -> dict[int, Order]:
        """For a reader that works in slices and needs one consistent picture.

        Until `drop_originals`, the result gains a copy of each order as it stood before its first change.
        """
        self.commit()
        originals: dict[int, Order] = {}
        self.state.originals.append(originals)
        return originals

    def drop_originals(self, originals: dict[int, Order]) -> None:
        self.state.originals = [other for other in self.state.originals if other is not originals]

    def listed_as(self, symbol: str) -> str | None:
        """The listed symbol that this one is or spells another way, as `BOLT.B` does `BOLT B`."""
        return symbol if symbol in self.securities else self.state.spellings.get(spelling_key(symbol))

    def _enter(self, member: Member, terms: Terms, into_book: bool, slice_size: i64) -> list[Event]:
        state = self.state
        events = state.begin()
        security = self._latest
        if security is None or security.symbol is not terms.symbol:
            security = self.securities.get(terms.symbol)
        if security is None:
            if not self._admits(terms.symbol):
                self._reject(member, terms, self._unknown(terms.symbol))
                return events
            security = state.add_security(terms.symbol, self._default_policy())
        self._prefetch(security, terms)
        reason = self._check_sender(member, terms) or order_checks.check(security, member, terms)
        if reason is not None:
            self._reject(member, terms, reason)
            return events
        order = state.new_order(member, terms)
        state.bind(member, terms.cl_ord_id, order)
        state.open(security, order)
        # The acknowledgement comes before any fill. Its prices are filled in once the order has rested.
        event = state.emit(security, order, Kind.ACCEPTED, NO_REASON)
        if not into_book:
            keep_out_of_book(state, security, order)
        elif (search := arrive(state, security, order, slice_size)) is not None:
            self.paused = PausedOrder(security, order, search)
            return events
        cascade_after_entry(state, security, order, event)
        return events

    def _prefetch(self, security: Security, terms: Terms) -> None:
        if security is not self._latest:
            self._latest = security
            prefetch_book(security)
            prefetch_price(security.book(terms.side is Side.BUY), limit_of(terms))

    def _begin_on(self, order: Order) -> list[Event]:
        """Begin a command that needs an open order."""
        events = self.state.begin()
        if order.status is not Status.OPEN or order.forgotten:
            raise Refusal(TOO_LATE)
        return events

    def _reject(self, member: Member, terms: Terms, reason: Reason) -> None:
        state = self.state
        order = state.new_order(member, terms)
        state.retire(order, Status.REJECTED)
        state.bind(member, terms.cl_ord_id, order)
        state.emit(self.securities.get(terms.symbol), order, Kind.REJECTED, reason)

    def _check_sender(self, member: Member, terms: Terms) -> Reason | None:
        if member.in_use(terms.cl_ord_id):
            return DUPLICATE
        if int(member.open_orders) >= self.max_open_orders:
            return Reason(
                Cause.TOO_MANY_ORDERS, f"The session already has {self.max_open_orders} open orders"
            )
        return self._check_id(member, terms)

    def _check_id(self, member: Member, terms: Terms) -> Reason | None:
        return None if terms.cl_ord_id or member is self.house else NO_CL_ORD_ID

    def _listed(self, symbol: str) -> Security | None:
        """None for a symbol that the default group has yet to admit."""
        security = self.securities.get(symbol)
        if security is None and not self._admits(symbol):
            raise Refusal(self._unknown(symbol))
        return security

    def _admits(self, symbol: str) -> bool:
        """Whether an unlisted symbol may join the default group. Another spelling of a listed one may not."""
        return (
            self.default_group is not None
            and len(self.securities) < MOST_SECURITIES
            and market_updates.is_name(symbol)
            and self.listed_as(symbol) is None
        )

    def _default_policy(self) -> Policy:
        return self.rulebook.policy(self.default_group or Group.NONE)

    def _unknown(self, symbol: str) -> Reason:
        name = f" {symbol}" if market_updates.is_name(symbol) else ""
        listed = self.listed_as(symbol)
        if listed is not None:
            return Reason(Cause.UNKNOWN_SYMBOL, f"Symbol(55){name} is unknown: send {how_to_send(listed)}")
        full = self.default_group is not None and len(self.securities) >= MOST_SECURITIES
        more = f", and no more than {MOST_SECURITIES} may be listed" if full else ""
        return Reason(Cause.UNKNOWN_SYMBOL, f"Symbol(55){name} is unknown{more}")
