"""An incoming order's way down the other side of the book: by ranked price, then tier, then time."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ..book.side import BookSide, level_price, priority, shares_of
from ..model.ladder import Ladder, QueueEntry
from ..model.order import oldest_first
from ..model.side_view import unsigned
from ..rules import post_only, self_trade
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .trade_price import price_by_discretion, price_by_rank

# When a whole queue is barred, only the orders at its front are told why, so that its length costs nothing.
MOST_NOTES: Final = 16


def discretionary_entries(book: BookSide, price: int) -> list[QueueEntry]:
    """The orders whose discretion reaches a price, in time order."""
    orders = oldest_first(book.discretionary.orders_from(price))
    return [entry for order in orders for entry in book.ranked_entries(order)]


@final
@mypyc_attr(acyclic=True)
class MatchSearch:
    """With no ledger it is a trial, which changes nothing and leaves no notes."""

    def __init__(self, taker: Taker, state: MarketState | None) -> None:
        self.taker: Final = taker
        self.state: Final = state
        self.price = 0  # Of the match last returned.
        self.converts = False  # In that match, the resting order removes liquidity.
        self._passed: QueueEntry | None = None
        self._passed_rpi: QueueEntry | None = None
        self._discretionary: list[QueueEntry] | None = None
        self._misses = 0
        self._may_convert = True

    def next_match(self) -> QueueEntry | None:
        """The next entry that the taker can trade with. The caller uses it up, or calls `pass_by`."""
        entry = self._next_ranked()
        while entry is not None:
            self.price = price_by_rank(self.taker, entry)
            if self.price != 0:
                return self._if_willing(entry)
            self._miss(entry)
            entry = self._next_ranked()
        return self._next_by_discretion()

    def pass_by(self, entry: QueueEntry) -> None:
        if entry.order.is_rpi():
            self._passed_rpi = entry
        else:
            self._passed = entry

    def _next_ranked(self) -> QueueEntry | None:
        if self._discretionary is not None:
            return None
        taker = self.taker
        entry = _after(taker.book.ranked, self._passed)
        if taker.order.is_retail():
            rpi = _after(taker.book.rpi, self._passed_rpi)
            if rpi is not None and (entry is None or priority(rpi) < priority(entry)):
                entry = rpi
        return entry if entry is not None and level_price(entry.level) >= taker.lowest else None

    def _next_by_discretion(self) -> QueueEntry | None:
        taker = self.taker
        if self._discretionary is None:
            if taker.book.discretionary.best_key < taker.lowest:
                return None
            self._discretionary = discretionary_entries(taker.book, taker.lowest)
            self._discretionary.reverse()
        while self._discretionary:
            entry = self._discretionary.pop()
            if shares_of(entry) != 0:
                earlier = taker.take_obstacle()
                self.price = price_by_discretion(taker, entry)
                self._note(entry)
                taker.obstacle = taker.obstacle or earlier
                if self.price != 0:
                    return self._if_willing(entry)
        return None

    def _if_willing(self, entry: QueueEntry) -> QueueEntry | None:
        """A Post Only order that will not take this price takes no worse one either."""
        taker = self.taker
        obstacle = post_only.objection(taker, self.price)
        self.converts = obstacle is not None
        if obstacle is None or (self._may_convert and post_only.converts(taker, entry.order, self.price)):
            return entry
        taker.stopped(obstacle)
        self._note(entry)
        return None

    def _miss(self, entry: QueueEntry) -> None:
        self._note(entry)
        self._misses += 1
        if not entry.order.is_rpi():
            self._may_convert = False  # Nothing behind an order that cannot trade converts.
        last = entry.level.tail
        skips_queue = self.taker.stopped_by_price and self._misses >= MOST_NOTES
        self.pass_by(last if skips_queue and last is not None else entry)

    def _note(self, entry: QueueEntry) -> None:
        taker = self.taker
        if self.state is not None and taker.obstacle is not None:
            self.state.note_obstacle(taker.security, taker.order, taker.obstacle)
            self.state.note_obstacle(taker.security, entry.order, taker.obstacle)


def _after(ladder: Ladder, passed: QueueEntry | None) -> QueueEntry | None:
    # An entry that has since left the book has no neighbours, so the walk starts again.
    return ladder.first() if passed is None or shares_of(passed) == 0 else passed.following()


def trial(taker: Taker) -> tuple[int, int]:
    """The shares that the taker could trade on our book at once, and their value."""
    order, search = taker.order, MatchSearch(taker, None)
    shares = value = 0
    met: set[QueueEntry] = set()  # The book is left as it is, so an order can come up twice.
    while taker.shares > 0:
        entry = search.next_match()
        if entry is None:
            break
        search.pass_by(entry)
        if entry in met:
            continue
        if self_trade.applies(order, entry.order):
            met.update(taker.book.ranked_entries(entry.order))
            lost, _ = self_trade.losses(order, taker.shares, entry.order)
            taker.shares -= lost
        else:
            met.add(entry)
            traded = min(taker.shares, shares_of(entry))
            shares += traded
            value += traded * unsigned(search.price)
            taker.shares -= traded
    taker.shares = order.leaves
    taker.clears_its_limit = taker.stopped_by_trade_at = False
    return shares, value
