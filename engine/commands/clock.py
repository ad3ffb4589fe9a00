"""What the passing of time does: orders expire, windows open, and a new trading day begins.

Time moves only when the exchange is told to move it, and may jump by hours or years. Three things can fall
due on the way: an order's ExpireTime, a boundary of the trading day such as the open or the close, and
midnight in New York. Each is handled with the clock set to its own moment, so its events bear that time.
"""

from ..book.security import Security
from ..matching.cascade import cascade, reprice_all
from ..matching.incoming import place_in_phase
from ..model.reason import Cause, Reason, Refusal
from ..model.events import Kind
from ..model.order import Order, Phase, oldest_first
from ..model.events import Status
from ..model.policy import Group, Rulebook
from ..model.prices import DOLLAR
from ..model.explanations import EXPIRED, WAITS_FOR_HOURS
from ..model.trading_hours import ALWAYS_OPEN, DAY, LATEST, NEVER, trading_day
from ..state.market_state import MarketState
from .market_updates import open_orders, regroup


def next_due(state: MarketState) -> int:
    """The time of the next expiry or boundary, or NEVER. The keys of `expiries` are negated times."""
    clock, soonest = state.clock, state.expiries.best
    boundary = NEVER if clock.day is ALWAYS_OPEN else clock.day.next_boundary(clock.now)
    return boundary if soonest is None else min(boundary, -soonest.key)


def check_time(now: int) -> None:
    if not 0 <= now < LATEST:
        raise Refusal(Reason(Cause.RULE, "time must be in the years 1970 to 2099"))


def advance(state: MarketState, rulebook: Rulebook, now: int) -> None:
    clock = state.clock
    midnights = 0
    while (due := next_due(state)) <= now:
        is_boundary = due == clock.day.next_boundary(clock.now)
        clock.now = max(clock.now, due)
        if due == clock.day.midnight:
            midnights += 1
            _start_day(state, rulebook)
            if midnights == 2 and now - due > 2 * DAY:
                # A whole day has closed with no orders, so the days between hold nothing more.
                clock.now = now - DAY
                clock.day = trading_day(clock.now, rulebook.day_end)
        elif is_boundary:
            _cross_boundary(state)
        else:
            cancel_together(state, oldest_first(state.expiries.orders_from(-due)), EXPIRED)
    clock.now = now


def follow_hours(state: MarketState, rulebook: Rulebook, now: int) -> None:
    """Take up New York hours at a moment, as if every open order had been waiting for it."""
    clock = state.clock
    clock.now = now
    clock.day = trading_day(now, rulebook.day_end)
    state.touch_counters()
    for security in state.securities.values():
        for order in open_orders(security):
            if now >= clock.day.closes(order.terms):
                state.cancel(security, order, EXPIRED)
            elif now < clock.day.opens(order.terms) and order.phase is Phase.RESTING:
                _return_to_waiting(state, security, order)
        reprice_all(state, security)


def cancel_together(state: MarketState, orders: list[Order], reason: Reason) -> None:
    """No book cascades until all have gone, so that none of them trades meanwhile."""
    securities: dict[str, Security] = {}
    for order in orders:
        if order.status is Status.OPEN and not order.forgotten:
            security = securities[order.terms.symbol] = state.securities[order.terms.symbol]
            state.cancel(security, order, reason)
    for security in securities.values():
        cascade(state, security)


def _cross_boundary(state: MarketState) -> None:
    """Orders expire before any is re-priced or let in, so that none trades at the moment it should end."""
    now, day = state.clock.now, state.clock.day
    state.touch_counters()
    for order in oldest_first(state.expiries.orders_from(-now)):
        state.cancel(state.securities[order.terms.symbol], order, EXPIRED)
    for security in state.securities.values():
        # The Pilot moves a security that closes under $1.00 to the Control Group, from the next day.
        if now == day.close and security.policy.in_test_group and 0 < security.last_sale < DOLLAR:
            state.touch_security(security)
            security.leaving_test_group = True
        if now == day.close or now == day.end:
            for order in open_orders(security):
                if now >= day.closes(order.terms):
                    state.cancel(security, order, EXPIRED)
        reprice_all(state, security)


def _start_day(state: MarketState, rulebook: Rulebook) -> None:
    state.clock.day = trading_day(state.clock.now, rulebook.day_end)
    state.touch_counters()
    for security in state.securities.values():
        if security.leaving_test_group:
            regroup(state, security, rulebook.policy(Group.C))


def _return_to_waiting(state: MarketState, security: Security, order: Order) -> None:
    """For a resting order whose window, by the new clock, has not opened yet."""
    state.touch(order)
    security.book(order.buy).remove(order)
    order.clear_prices()
    place_in_phase(security, order, Phase.WAITING)
    state.emit(security, order, Kind.NOTED, WAITS_FOR_HOURS)
