"""What the passing of time does: orders expire, windows open, and a new trading day begins.

Time moves only when the market is told to move it, and may jump by hours or years. Three things can fall
due on the way: an order's ExpireTime, a boundary of the trading day such as the open or the close, and
midnight in New York. Each is handled with the clock set to its own moment, so its events bear that time.
"""

from bisect import bisect_right

from ..book.security import Book, Security
from ..matching.cascade import reprice_all, settle
from ..model.events import Kind, Status
from ..model.explanations import EXPIRED, WAITS_FOR_HOURS
from ..model.order import Order, Phase, oldest_first
from ..model.policy import Group
from ..model.prices import DOLLAR
from ..model.reason import Reason
from ..model.trading_hours import ALWAYS_OPEN, DAY, LATEST, NEVER
from ..state.market_state import MarketState
from .listings import refusal, regroup


def next_due(state: MarketState) -> int:
    """The time of the next expiry or boundary, or NEVER."""
    clock = state.clock
    boundary = NEVER if clock.day is ALWAYS_OPEN else clock.day.next_boundary(clock.now)
    return min(boundary, state.expiries[0][0]) if state.expiries else boundary


def advance(state: MarketState, now: int) -> None:
    _check_time(now)
    clock = state.clock
    if clock.day is not ALWAYS_OPEN:
        now = max(now, clock.now)
    midnights = 0
    while (due := next_due(state)) <= now:
        is_boundary = due == clock.day.next_boundary(clock.now)
        clock.now = max(clock.now, due)
        if due == clock.day.midnight:
            midnights += 1
            _start_day(state)
            if midnights == 2 and now - due > 2 * DAY:
                # A whole day has closed with no orders, so the days between hold nothing more.
                clock.now = now - DAY
                clock.day = clock.day_at(clock.now)
        elif is_boundary:
            _cross_boundary(state)
        else:
            cancel_together(state, _expired_orders(state), EXPIRED)
    clock.now = now


def follow_hours(state: MarketState, now: int) -> None:
    """Take up New York hours at a moment, as if every open order had been waiting for it."""
    _check_time(now)
    clock = state.clock
    clock.now, clock.day = now, clock.day_at(now)
    for security in state.securities.values():
        for book in security.books:
            for order in book.open_orders():
                if now >= clock.day.closes(order.terms, book.venue.index):
                    state.cancel(book, order, EXPIRED)
                elif now < clock.day.opens(order.terms) and order.phase is Phase.RESTING:
                    _return_to_waiting(state, book, order)
        reprice_all(state, security)


def cancel_together(state: MarketState, orders: list[Order], reason: Reason) -> None:
    """No book cascades until all have gone, so that none of them trades meanwhile."""
    securities: dict[Security, None] = {}
    for order in orders:
        if order.status is Status.OPEN:
            book = state.book_of(order)
            state.cancel(book, order, reason)
            book.unsettled, securities[book.security] = True, None
    for security in securities:
        for book in security.books:
            book.publish_quote()
        settle(state, security)


def _check_time(now: int) -> None:
    if not 0 <= now < LATEST:
        raise refusal("time must be in the years 1970 to 2099")


def _expired_orders(state: MarketState) -> list[Order]:
    expired = state.expiries[: bisect_right(state.expiries, (state.clock.now, state.next_order_id))]
    return oldest_first([state.index.orders[order_id] for _, order_id in expired])


def _cross_boundary(state: MarketState) -> None:
    """Orders expire before any is re-priced or let in, so that none trades at the moment it should end."""
    now, day = state.clock.now, state.clock.day
    for order in _expired_orders(state):
        state.cancel(state.book_of(order), order, EXPIRED)
    for security in state.securities.values():
        # The Pilot moves a security that closes under $1.00 to the Control Group, from the next day.
        if now == day.close and security.group >= Group.G1 and 0 < security.last_sale < DOLLAR:
            state.touch_security(security)
            security.leaving_test_group = True
        for book in security.books:
            if now == day.close or now == day.ends[book.venue.index]:
                for order in book.open_orders():
                    if now >= day.closes(order.terms, book.venue.index):
                        state.cancel(book, order, EXPIRED)
        reprice_all(state, security)


def _start_day(state: MarketState) -> None:
    state.clock.day = state.clock.day_at(state.clock.now)
    for security in state.securities.values():
        if security.leaving_test_group:
            regroup(state, security, Group.C, 0)


def _return_to_waiting(state: MarketState, book: Book, order: Order) -> None:
    """For a resting order whose window, by the new clock, has not opened yet."""
    if order.member.is_quote:  # The feed will quote again.
        state.cancel(book, order, EXPIRED)
        return
    state.touch(order)
    book.side(order.buy).remove(order)
    order.clear_prices()
    book.side(order.buy).place(order, Phase.WAITING)
    state.emit(book, order, Kind.NOTED, WAITS_FOR_HOURS)
