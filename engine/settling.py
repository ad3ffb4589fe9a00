"""What follows every change to a security: routing, re-pricing and trading, until nothing moves."""

from .arrival import arrive
from .events import NO_REASON, Kind, Reason
from .ledger import Ledger
from .order import Order, Phase, oldest_first
from .reasons import HOURS_OPENED, STOP_TRIGGERED
from .repricing import reprice
from .routing import route_aggressive_orders
from .security import Security
from .standing import explain
from .uncrossing import uncross


def settle_book(ledger: Ledger, security: Security, newcomer: Order | None) -> None:
    security.version += 1
    while True:
        route_aggressive_orders(ledger, security, True)
        route_aggressive_orders(ledger, security, False)
        reprice(ledger, security, newcomer)
        newcomer = None
        if not uncross(ledger, security) and not security.unsettled:
            return


def settle(ledger: Ledger, security: Security, newcomer: Order | None = None) -> None:
    """Settle the book, then run the stop orders that its trades have elected, and those that theirs have."""
    settle_book(ledger, security, newcomer)
    bids, asks = security.bids, security.asks
    while not security.halted and (bids.elected.best is not None or asks.elected.best is not None):
        for order in oldest_first(bids.elected.orders() + asks.elected.orders()):
            _release(ledger, security, order, STOP_TRIGGERED)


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
    if order.phase is Phase.RESTING and explain(security, order) is not NO_REASON:
        ledger.emit(security, order, Kind.NOTED, explain(security, order))
    settle_book(ledger, security, None)
