"""What follows every change to a security: routing, re-pricing and trading, until nothing moves."""

from ..book.security import Security
from ..model.events import NO_REASON, Event, Kind, Reason
from ..model.order import Order, Phase, oldest_first
from ..model.reasons import HOURS_OPENED, JOINED_BOOK, STOP_TRIGGERED
from ..rules.ranking import explain
from ..state.market_state import Ledger
from .incoming import arrive
from .repricing import reprice
from .routing import route_aggressive_orders
from .uncrossing import uncross


def settle_book(ledger: Ledger, security: Security) -> None:
    _route_and_reprice(ledger, security, None)
    _come_to_rest(ledger, security)


def settle(ledger: Ledger, security: Security) -> None:
    settle_book(ledger, security)
    _run_stops(ledger, security)


def settle_around(ledger: Ledger, security: Security, newcomer: Order, acknowledgement: Event) -> None:
    """Settle after a new or replaced order, and complete its acknowledgement with where it came to rest.

    Whatever happens to it from there has an event of its own.
    """
    _route_and_reprice(ledger, security, newcomer)
    acknowledgement.price = newcomer.ranked_price
    acknowledgement.display_price = newcomer.display_price
    acknowledgement.reason = explain(security, newcomer)
    _come_to_rest(ledger, security)
    _run_stops(ledger, security)


def restate(ledger: Ledger, security: Security) -> None:
    """Settle after a change of group, market state or hours, and let in the orders whose time has come."""
    security.restate()
    settle(ledger, security)
    if security.halted:
        return
    clock = ledger.clock
    for order in oldest_first(security.bids.waiting.orders() + security.asks.waiting.orders()):
        if clock.now >= clock.day.opens(order.terms):
            _release(ledger, security, order, HOURS_OPENED)
            settle(ledger, security)


def _release(ledger: Ledger, security: Security, order: Order, reason: Reason) -> None:
    ledger.touch(order)
    security.book(order.buy).remove(order)
    ledger.emit(security, order, Kind.NOTED, reason)
    arrive(ledger, security, order)
    if order.phase is Phase.RESTING:
        standing = explain(security, order)
        ledger.emit(security, order, Kind.NOTED, JOINED_BOOK if standing is NO_REASON else standing)
    settle_book(ledger, security)


def _route_and_reprice(ledger: Ledger, security: Security, newcomer: Order | None) -> None:
    route_aggressive_orders(ledger, security, True)
    route_aggressive_orders(ledger, security, False)
    reprice(ledger, security, newcomer)


def _come_to_rest(ledger: Ledger, security: Security) -> None:
    security.version += 1
    while uncross(ledger, security) or security.unsettled:
        _route_and_reprice(ledger, security, None)


def _run_stops(ledger: Ledger, security: Security) -> None:
    """Run the stop orders that trades have elected, and those that theirs have."""
    bids, asks = security.bids, security.asks
    while not security.halted and (bids.elected.best is not None or asks.elected.best is not None):
        for order in oldest_first(bids.elected.orders() + asks.elected.orders()):
            _release(ledger, security, order, STOP_TRIGGERED)
