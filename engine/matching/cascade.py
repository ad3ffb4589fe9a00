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

A book that has come to rest shows the other venues its protected quote. Those that this or a sale has
unsettled then cascade too, in the market's order, until all are at rest.
"""

from ..book.security import Book, Security
from ..model.events import Event, Kind
from ..model.explanations import HOURS_OPENED, JOINED_BOOK, STOP_TRIGGERED
from ..model.order import Order, Phase, oldest_first
from ..model.reason import NO_REASON, Reason
from ..rules.ranking import explain
from ..state.market_state import MarketState
from .incoming import arrive
from .repricing import reprice
from .routing import route_aggressive_orders
from .uncrossing import uncross


def cascade(state: MarketState, book: Book) -> None:
    """After a change to one book, which goes first."""
    cascade_book(state, book)
    _run_stops(state, book)
    settle(state, book.security)


def cascade_after_entry(state: MarketState, book: Book, newcomer: Order, acknowledgement: Event) -> None:
    """After a new or replaced order. Its acknowledgement is completed with where it came to rest.

    Whatever happens to it from there has an event of its own.
    """
    _route_and_reprice(state, book, newcomer)
    if newcomer.phase is not Phase.OFF_BOOK:
        acknowledgement.price = abs(newcomer.ranked_price)
        acknowledgement.display_price = abs(newcomer.display_price)
        acknowledgement.reason = NO_REASON if newcomer.is_at_limit() else explain(book, newcomer)
    else:
        acknowledgement.price = acknowledgement.display_price = 0
    _uncross_and_reprice(state, book)
    _run_stops(state, book)
    settle(state, book.security)


def cascade_book(state: MarketState, book: Book) -> None:
    """Without the stop orders and the other venues, which wait until the order being handled has finished."""
    _route_and_reprice(state, book, None)
    _uncross_and_reprice(state, book)


def settle(state: MarketState, security: Security) -> None:
    """Bring all of a security's books to rest."""
    state.moved[security] = None
    moved = True
    while moved:
        moved = False
        for book in security.books:
            if book.unsettled:
                moved = True
                cascade_book(state, book)
                _run_stops(state, book)
    if state.day is not None:
        state.day.review(security)


def reprice_all(state: MarketState, security: Security) -> None:
    """After a change of group, market state or hours. It also lets in the orders whose hours have begun."""
    for book in security.books:
        book.refresh_security()
    for book in security.books:
        book.publish_quote()
    settle(state, security)
    if security.halted:
        return
    clock = state.clock
    unpriced = [
        order for book in security.books for side in (book.bids, book.asks) for order in side.unpriced
    ]
    for order in oldest_first(unpriced):
        is_early = clock.day.keeps_waiting(order.terms, order.member.venue.index, clock.now)
        if order.phase is Phase.WAITING and not is_early:
            release(state, state.book_of(order), order, HOURS_OPENED)
            cascade(state, state.book_of(order))


def release(state: MarketState, book: Book, order: Order, reason: Reason) -> None:
    """Let a waiting or elected order arrive. It is already acknowledged, so these steps are only notes."""
    state.touch(order)
    book.side(order.buy).remove(order)
    state.emit(book, order, Kind.NOTED, reason)
    arrive(state, book, order)
    if order.phase is Phase.RESTING:
        why = explain(book, order)
        state.emit(book, order, Kind.NOTED, JOINED_BOOK if why is NO_REASON else why)
    cascade_book(state, book)


def _route_and_reprice(state: MarketState, book: Book, newcomer: Order | None) -> None:
    if book.bids.aggressive.has_entries() or book.asks.aggressive.has_entries():
        route_aggressive_orders(state, book, book.bids)
        route_aggressive_orders(state, book, book.asks)
    if book.stale or book.has_movable_orders():
        reprice(state, book, newcomer)
        return
    book.refresh_nbbo()
    if book.market_moved:
        book.market_moved = False
        book.catch_up(book.bids)
        book.catch_up(book.asks)


def _uncross_and_reprice(state: MarketState, book: Book) -> None:
    # An order is still stale here if a fill used up its displayed shares, or its move was put off.
    while (book.sides_meet() and uncross(state, book)) or book.stale:
        _route_and_reprice(state, book, None)
    book.publish_quote()


def _run_stops(state: MarketState, book: Book) -> None:
    """Run the stop orders that trades have elected, and those that theirs have. The book is then at rest."""
    while (book.bids.elected or book.asks.elected) and not book.security.halted:
        for order in oldest_first([*book.bids.elected, *book.asks.elected]):
            release(state, book, order, STOP_TRIGGERED)
    book.unsettled = False
