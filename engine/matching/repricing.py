"""One round of re-pricing: all the new prices are worked out before any order takes its new place.

Prices depend on the NBBO, and our own displayed orders are part of the NBBO. A round breaks that circle by
moving the orders in the order of their dependence. Pegs never set the NBBO, so one pass is enough.

| Step           | Which orders               | What is set           | Why now                           |
|----------------|----------------------------|-----------------------|-----------------------------------|
| 1. `_reload`   | Reserve orders that show   | The displayed shares  | They may make a round lot again   |
|                | nothing                    |                       |                                   |
| 2. `_display`  | Displayed limit bids       | display_price         | They follow only the away quotes  |
| 3. `_display`  | Displayed limit offers     | display_price         | A restricted short sale stands    |
|                |                            |                       | above the bids of step 2          |
| 4. `_rank`     | All, oldest first          | ranked_price,         | The NBBO, and so the midpoint, is |
|                |                            | discretion_limit      | now final                         |

Only orders marked stale take part. Before steps 2, 3 and 4 the NBBO is refreshed, and followers.py
marks the orders that its change can move. An order whose ranked or displayed price changes gets a new time
priority in step 4, so those that move together keep their order, behind those that were already there.
"""

from typing import Final, final

from ..book.security import Book
from ..model.events import Kind
from ..model.order import Order, Phase, oldest_first
from ..model.reason import NO_REASON, Reason
from ..rules import price_sliding, ranking, short_sale
from ..rules.pilot import c8_multiple_slide_trades_on_widening
from ..state.market_state import MarketState
from .followers import file_follower, mark_movable


def reprice(state: MarketState, book: Book, newcomer: Order | None) -> None:
    """A `newcomer` has only just come to rest, so its acknowledgement tells of its move, not an event."""
    if not book.stale:
        _find_movable(book)
    if book.stale:
        RepricingRound(state, book, newcomer).run()


def _find_movable(book: Book) -> None:
    """Refresh the NBBO, and mark as stale the orders that a change in the market can move."""
    book.refresh_nbbo()
    if book.market_moved:
        book.market_moved = False
        mark_movable(book, book.bids)
        mark_movable(book, book.asks)


def _sets_nbbo(order: Order, buy: bool) -> bool:
    return order.buy == buy and order.displayed and not order.pegged and order.phase is Phase.RESTING


@final
class RepricingRound:
    def __init__(self, state: MarketState, book: Book, newcomer: Order | None) -> None:
        self.state: Final = state
        self.book: Final = book
        self.newcomer: Final = newcomer
        self.redisplayed: Final[dict[int, Reason]] = {}  # By order id, with the reason if it is known.
        self.unlocked: Final[set[int]] = set()  # Multiple slides' old locking prices, in the other view.

    def run(self) -> None:
        book = self.book
        for order in book.stale:
            if order.phase is Phase.RESTING and order.reserve == order.leaves:
                self._reload(order)
        # Displayed limit orders make the NBBO, so they move first: bids, then the short sales that
        # stand above those bids.
        for buy in (True, False):
            _find_movable(book)
            for order in oldest_first([order for order in book.stale if _sets_nbbo(order, buy)]):
                self._display(order)
        _find_movable(book)
        # An order that is marked from here on belongs to the next round.
        orders, book.stale = oldest_first(list(book.stale)), {}
        for order in orders:
            if order.phase is Phase.RESTING:
                self._rank(order)

    def _reload(self, order: Order) -> None:
        """The new shares join the depth now, for the NBBO. `_move` gives them their place in the queue."""
        self.state.touch(order)
        order.reload()
        self.book.side(order.buy).depth.add(order, order.leaves - order.reserve)
        self.redisplayed[order.id] = self.book.policy.reasons.reloaded

    def _display(self, order: Order) -> None:
        book = self.book
        self.state.touch(order)
        if order.id in self.redisplayed:  # Reloaded.
            short_sale.note_display(book, order)
        locking_price, was_slid = order.locking_price, order.is_slid()
        cancel_reason = price_sliding.follow_away_offer(book, order)
        if cancel_reason is not None:
            self.state.cancel(book, order, cancel_reason)
            return
        price = price_sliding.displayed_price(book, order)
        if price == order.display_price:
            return
        book.side(order.buy).show(order, price)
        short_sale.note_display(book, order)
        # It has unslid if it is now displayed at the price that it would have locked, or beyond.
        unslid = was_slid and price >= locking_price
        self.redisplayed[order.id] = book.policy.reasons.unslid if unslid else NO_REASON
        if (
            unslid
            and price_sliding.moves_repeatedly(order)
            and c8_multiple_slide_trades_on_widening(book.policy)
        ):
            self.unlocked.add(-locking_price)

    def _rank(self, order: Order) -> None:
        book = self.book
        self.state.touch(order)
        cancel_reason = ranking.update_bounded_price(book, order)
        if cancel_reason is not None:
            self.state.cancel(book, order, cancel_reason)
            return
        rank = ranking.ranked_price(book, order)
        if rank != order.ranked_price and self._stays_this_round(order):
            book.stale[order] = None
            book.side(order.buy).regroup(order)
            return
        discretion_limit = ranking.discretion_limit(book, order, rank)
        # A new rank, displayed price or reload costs an order its place. A change in discretion does not.
        if rank != order.ranked_price or (self.redisplayed and order.id in self.redisplayed):
            self._move(order, rank, discretion_limit)
        elif discretion_limit != order.discretion_limit:
            book.side(order.buy).set_discretion_limit(order, discretion_limit)
        file_follower(book, order)

    def _stays_this_round(self, order: Order) -> bool:
        """Under (c)(8) a multiple slide trades where a single one is cancelled.

        So a non-displayed order at its locking price does not retreat to the midpoint until the next round.
        """
        if not (order.is_hidden_limit() and order.ranked_price in self.unlocked):
            return False
        return order.ranked_price <= min(order.bounded_price, self.book.side(order.buy).view.away_offer)

    def _move(self, order: Order, rank: int, discretion_limit: int) -> None:
        """Put an order at the back of the queue for its rank, and report the move."""
        book = self.book
        reasons = book.policy.reasons
        side = book.side(order.buy)
        cause = self.redisplayed.get(order.id, NO_REASON) if self.redisplayed else NO_REASON
        only_reloaded = cause is reasons.reloaded and rank == order.ranked_price
        side.dequeue(order)
        order.ranked_price = rank
        order.discretion_limit = discretion_limit
        if order.pegged and order.displayed:
            order.display_price = rank
        order.time_priority = self.state.take_time_priority()
        order.repriced = True
        side.place(order, Phase.RESTING)
        if order is self.newcomer:
            return
        reason = cause if only_reloaded else ranking.explain(book, order)
        if reason is NO_REASON:
            reason = reasons.at_limit if cause is NO_REASON else cause
        kind = Kind.REPRICED if order.pegged and not only_reloaded else Kind.SLID
        self.state.emit(book, order, kind, reason)
