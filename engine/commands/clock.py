"""What the passing of time does: orders expire, windows open, and a new trading day begins.

Time moves only when the market is told to move it, and may jump by hours or years. Four things can fall
due on the way: an order's ExpireTime, a boundary of the trading day such as the open or the close, midnight
in New York, and a moment of a day that runs itself, such as the end of a pause. Each is handled with the
clock set to its own moment, so its events bear that time.
"""

from bisect import bisect_right
from typing import Final

from ..book.security import Book, Security
from ..matching.cascade import reprice_all, settle
from ..model.events import Kind, Status
from ..model.explanations import DONE_FOR_DAY, EXPIRED, WAITS_FOR_HOURS
from ..model.order import Order, Phase, oldest_first
from ..model.policy import Group
from ..model.prices import DOLLAR
from ..model.reason import Reason
from ..model.terms import TimeInForce
from ..model.trading_hours import ALWAYS_OPEN, DAY, LATEST, NEVER
from ..state.market_state import MarketState
from .listings import refusal, regroup

QUIET_DAYS: Final = (
    7  # After so many with no command, a further day changes nothing, and a long jump skips it.
)


def next_due(state: MarketState) -> int:
    """The time of the next expiry or boundary, or NEVER."""
    clock = state.clock
    boundary = NEVER if clock.day is ALWAYS_OPEN else clock.day.next_boundary(clock.now)
    if state.day is not None:
        boundary = min(boundary, state.day.next_due())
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
            until = min(now, state.expiries[0][0]) if state.expiries else now
            if midnights >= QUIET_DAYS and until - due > 2 * DAY:
                clock.now = until - DAY
                clock.day = clock.day_at(clock.now)
                for security in state.securities.values():
                    reprice_all(state, security)
        elif is_boundary:
            _cross_boundary(state)
        else:
            cancel_together(state, _expired_orders(state), EXPIRED)
            if state.day is not None:
                state.day.do_what_is_due()
    clock.now = now


def follow_hours(state: MarketState, now: int) -> None:
    """Take up New York hours at a moment, as if every open order had been waiting for it."""
    _check_time(now)
    clock = state.clock
    clock.now, clock.day = now, clock.day_at(now)
    for security in state.securities.values():
        for book in security.books:
            _close_windows(state, book)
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
        if now == day.close and state.day is not None:
            state.day.close(security)
        # The Pilot moves a security that closes under $1.00 to the Control Group, from the next day.
        if now == day.close and security.group >= Group.G1 and 0 < security.last_sale < DOLLAR:
            state.touch_security(security)
            security.leaving_test_group = True
        for book in security.books:
            if now == day.close or now == day.ends[book.venue.index]:
                _close_windows(state, book)
        reprice_all(state, security)


def _start_day(state: MarketState) -> None:
    was_trading_day = state.clock.day.is_trading_day
    state.clock.day = state.clock.day_at(state.clock.now)
    for security in state.securities.values():
        if state.day is not None:
            state.day.pass_midnight(security, was_trading_day)
        if security.leaving_test_group:
            regroup(state, security, Group.C, 0)


def _close_windows(state: MarketState, book: Book) -> None:
    """Orders that are past their time expire, and those whose window will open again wait for that."""
    now, day, venue = state.clock.now, state.clock.day, book.venue.index
    for order in book.open_orders():
        if now >= day.closes(order.terms, venue):
            is_done = order.member.done_for_day and order.terms.time_in_force is TimeInForce.DAY
            state.cancel(book, order, DONE_FOR_DAY if is_done else EXPIRED)
        elif order.phase in (Phase.RESTING, Phase.QUEUED) and day.keeps_waiting(order.terms, venue, now):
            _return_to_waiting(state, book, order)


def _return_to_waiting(state: MarketState, book: Book, order: Order) -> None:
    """It keeps its time priority, and so its place among those that enter when the window opens."""
    if order.member.is_quote:  # The feed will quote again.
        state.cancel(book, order, EXPIRED)
        return
    state.touch(order)
    book.side(order.buy).remove(order)
    order.clear_prices()
    book.side(order.buy).place(order, Phase.WAITING)
    state.emit(book, order, Kind.NOTED, WAITS_FOR_HOURS)
