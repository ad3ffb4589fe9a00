"""What follows every change to a security: routing, re-pricing and trading, until nothing moves."""

from ..book.security import Security
from ..model.events import NO_REASON, Event, Kind, Reason
from ..model.order import Order, Phase, oldest_first
from ..model.reasons import HOURS_OPENED, JOINED_BOOK, STOP_TRIGGERED
from ..rules.ranking import explain
from ..state.market_state import MarketState
from .incoming import arrive
from .repricing import reprice
from .routing import route_aggressive_orders
from .uncrossing import uncross


def cascade_book(state: MarketState, security: Security) -> None:
    _route_and_reprice(state, security, None)
    _uncross_and_reprice(state, security)


def cascade(state: MarketState, security: Security) -> None:
    cascade_book(state, security)
    _run_stops(state, security)


def cascade_after_entry(
    state: MarketState, security: Security, newcomer: Order, acknowledgement: Event
) -> None:
    """Settle after a new or replaced order, and complete its acknowledgement with where it came to rest.

    Whatever happens to it from there has an event of its own.
    """
    _route_and_reprice(state, security, newcomer)
    acknowledgement.price = newcomer.real_ranked_price
    acknowledgement.display_price = newcomer.real_display_price
    acknowledgement.reason = explain(security, newcomer)
    _uncross_and_reprice(state, security)
    _run_stops(state, security)


def reprice_all(state: MarketState, security: Security) -> None:
    """Settle after a change of group, market state or hours, and let in the orders whose time has come."""
    security.reprice_all()
    cascade(state, security)
    if security.halted:
        return
    clock = state.clock
    for order in oldest_first(security.bids.waiting.orders() + security.asks.waiting.orders()):
        if clock.now >= clock.day.opens(order.terms):
            _release(state, security, order, HOURS_OPENED)
            cascade(state, security)


def _release(state: MarketState, security: Security, order: Order, reason: Reason) -> None:
    state.touch(order)
    security.book(order.buy).remove(order)
    state.emit(security, order, Kind.NOTED, reason)
    arrive(state, security, order)
    if order.phase is Phase.RESTING:
        standing = explain(security, order)
        state.emit(security, order, Kind.NOTED, JOINED_BOOK if standing is NO_REASON else standing)
    cascade_book(state, security)


def _route_and_reprice(state: MarketState, security: Security, newcomer: Order | None) -> None:
    route_aggressive_orders(state, security, True)
    route_aggressive_orders(state, security, False)
    reprice(state, security, newcomer)


def _uncross_and_reprice(state: MarketState, security: Security) -> None:
    security.version += 1
    while uncross(state, security) or security.stale:
        _route_and_reprice(state, security, None)


def _run_stops(state: MarketState, security: Security) -> None:
    """Run the stop orders that trades have elected, and those that theirs have."""
    bids, asks = security.bids, security.asks
    while not security.halted and (bids.elected.best is not None or asks.elected.best is not None):
        for order in oldest_first(bids.elected.orders() + asks.elected.orders()):
            _release(state, security, order, STOP_TRIGGERED)
