"""What follows every change to a security: routing, re-pricing and trading, until nothing moves.

One change can set off others. A new quote moves a peg, the peg meets a resting order, their trade takes
away our best bid, that moves other pegs, and the sale elects a stop order. So every command ends here, in
a loop, and the book that it leaves has no move or trade still to make.

    route -> re-price -> uncross -+-> elect stops -> done
      ^                           |         |
      +---- a trade, a cancel ----+         | each stop arrives as a new order
      +-------------------------------------+

| Step     | What happens                                                  | In            |
|----------|---------------------------------------------------------------|---------------|
| Route    | Resting Aggressive orders take an away quote that has reached | routing.py    |
|          | their limit. They go first, or they would slide instead       |               |
| Re-price | The NBBO is brought up to date, and every order that it moves | repricing.py  |
|          | takes its new place. Nothing trades                           |               |
| Uncross  | Resting orders that now meet trade, all under that one NBBO.  | uncrossing.py |
|          | Nothing moves                                                 |               |
| Stops    | Stop orders that a sale has reached arrive, oldest first      | incoming.py   |

The loop ends because each time round uses up shares, cancels an order, or finishes a move that the round
before put off. For most commands each step finds at once that it has nothing to do.
"""

from ..book.security import Security
from ..model.reason import NO_REASON, Reason
from ..model.events import Event, Kind
from ..model.order import Order, Phase, oldest_first
from ..model.explanations import HOURS_OPENED, JOINED_BOOK, STOP_TRIGGERED
from ..rules.ranking import explain
from ..state.market_state import MarketState
from .incoming import arrive
from .repricing import reprice
from .routing import route_aggressive_orders
from .uncrossing import uncross


def cascade_book(state: MarketState, security: Security) -> None:
    """Without the stop orders, which wait until the order being handled has finished."""
    route_and_reprice(state, security, None)
    _uncross_and_reprice(state, security)


def cascade(state: MarketState, security: Security) -> None:
    cascade_book(state, security)
    _run_stops(state, security)


def cascade_after_entry(
    state: MarketState, security: Security, newcomer: Order, acknowledgement: Event
) -> None:
    """After a new or replaced order. Its acknowledgement is completed with where it came to rest.

    Whatever happens to it from there has an event of its own.
    """
    route_and_reprice(state, security, newcomer)
    acknowledgement.price = newcomer.real_ranked_price
    acknowledgement.display_price = newcomer.real_display_price
    acknowledgement.reason = explain(security, newcomer)
    uncross_and_run_stops(state, security)


def uncross_and_run_stops(state: MarketState, security: Security) -> None:
    _uncross_and_reprice(state, security)
    _run_stops(state, security)


def reprice_all(state: MarketState, security: Security) -> None:
    """After a change of group, market state or hours. It also lets in the orders whose hours have begun."""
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
    """Let a waiting or elected order arrive. It is already acknowledged, so these steps are only notes."""
    state.touch(order)
    security.book(order.buy).remove(order)
    state.emit(security, order, Kind.NOTED, reason)
    arrive(state, security, order)
    if order.phase is Phase.RESTING:
        why = explain(security, order)
        state.emit(security, order, Kind.NOTED, JOINED_BOOK if why is NO_REASON else why)
    cascade_book(state, security)


def route_and_reprice(state: MarketState, security: Security, newcomer: Order | None) -> None:
    route_aggressive_orders(state, security, security.bids)
    route_aggressive_orders(state, security, security.asks)
    reprice(state, security, newcomer)


def _uncross_and_reprice(state: MarketState, security: Security) -> None:
    security.version += 1
    # An order is still stale here if a fill used up its displayed shares, or its move was put off.
    while uncross(state, security) or security.stale:
        route_and_reprice(state, security, None)


def _run_stops(state: MarketState, security: Security) -> None:
    """Run the stop orders that trades have elected, and those that theirs have."""
    bids, asks = security.bids, security.asks
    while not security.halted and (bids.elected.best is not None or asks.elected.best is not None):
        for order in oldest_first(bids.elected.orders() + asks.elected.orders()):
            _release(state, security, order, STOP_TRIGGERED)
