"""Finds what an incoming order trades with next: by ranked price, then tier, then time.

Prices are in the resting side's view, so the taker is a sell. The search has two stages:

    1. Orders ranked at `taker.lowest` or above, best first. A retail taker meets RPI orders among them
    2. Orders whose discretion reaches `taker.lowest`, oldest first

An order that cannot trade, because of its MinQty or Trade-at for example, is passed by, and those behind it
are still tried. One that does trade leaves its queue or uses up the taker, so a search that has passed
nothing just takes the head of the ladder each time. Supplemental Pegs are met in routing.py.
"""

from typing import Final, final

from ..book.cohort import ANY_SIZE, CohortMerge
from ..book.side import level_price, priority, shares_of
from ..model.ladder import Ladder, QueueEntry
from ..model.side_view import unsigned
from ..rules import post_only, self_trade
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .trade_price import price_by_discretion, price_by_rank

# Only so many of the orders that it cannot trade with are told why. Then it passes whole cohorts.
MOST_NOTES: Final = 16


@final
class Cursor:
    """A place in a ladder, behind the entries that have been passed."""

    def __init__(self, ladder: Ladder) -> None:
        self._ladder: Final = ladder
        self._passed: QueueEntry | None = None
        # Once cohorts are being left out of `_passed`'s level.
        self._rest_of_level: CohortMerge | None = None

    def first(self, shares: int) -> QueueEntry | None:
        """Once it goes by cohorts, it also passes the orders whose MinQty is above `shares`."""
        passed, rest = self._passed, self._rest_of_level
        if passed is not None and rest is not None:
            entry = rest.first(shares)
            if entry is not None:
                return entry
            self._rest_of_level = None
            passed = self._passed = passed.level.tail
        # Self-trade prevention may have cancelled a passed entry's order. Then the search starts again.
        return passed.following() if passed is not None and passed.is_queued() else self._ladder.first()

    def skip(self, entry: QueueEntry) -> None:
        if self._rest_of_level is None:
            self._passed = entry
        else:
            self._rest_of_level.skip_first()

    def skip_cohort(self, taker: Taker, entry: QueueEntry) -> None:
        """Pass this entry, and take the rest of its level by cohorts, which can be passed whole."""
        if self._rest_of_level is not None:
            self._rest_of_level.skip_its_cohort()
            return
        self._passed = entry
        if entry.behind is not None:
            cohorts = taker.security.trading_cohorts.at(taker.book, entry.level)
            self._rest_of_level = CohortMerge(cohorts, entry.order.time_priority + 1)


@final
class MatchSearch:
    """With no `state` it is a trial, which changes nothing and leaves no notes."""

    def __init__(self, taker: Taker, state: MarketState | None) -> None:
        self.taker: Final = taker
        self.state: Final = state
        self.price: int = 0  # Of the match last returned.
        self.converts = False  # In that match, the resting order removes liquidity.
        # Most searches pass nothing by, and need none of these.
        self._ranked: Cursor | None = None
        self._rpi: Cursor | None = None
        self._discretionary: CohortMerge | None = None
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
        if self._discretionary is None:
            self._cursor(entry).skip(entry)
        else:
            self._discretionary.skip_first()

    def _cursor(self, entry: QueueEntry) -> Cursor:
        if entry.order.is_rpi():
            cursor = self._rpi = self._rpi or Cursor(self.taker.book.rpi)
        else:
            cursor = self._ranked = self._ranked or Cursor(self.taker.book.ranked)
        return cursor

    def _next_ranked(self) -> QueueEntry | None:
        # Once the second stage has begun, the first is over.
        if self._discretionary is not None:
            return None
        taker = self.taker
        entry = taker.book.ranked.first() if self._ranked is None else self._ranked.first(taker.shares)
        if taker.order.is_retail():
            rpi = taker.book.rpi.first() if self._rpi is None else self._rpi.first(taker.shares)
            if rpi is not None and (entry is None or priority(rpi) < priority(entry)):
                entry = rpi
        return entry if entry is not None and level_price(entry.level) >= taker.lowest else None

    def _next_by_discretion(self) -> QueueEntry | None:
        """Discretion comes after every order ranked where the taker may trade, and goes by time alone."""
        taker, merge = self.taker, self._discretionary
        if merge is None:
            if taker.book.discretionary.best_key < taker.lowest:
                return None
            cohorts = taker.security.trading_cohorts.from_key(
                taker.book, taker.book.discretionary, taker.lowest
            )
            merge = self._discretionary = CohortMerge(cohorts, 0)
        while (entry := merge.first(ANY_SIZE if self._misses < MOST_NOTES else taker.shares)) is not None:
            # Set aside the last obstacle, so that it is not noted against this order too.
            earlier = taker.take_obstacle()
            self.price = price_by_discretion(taker, entry)
            self._note(entry)
            taker.obstacle = taker.obstacle or earlier
            if self.price != 0:
                return self._if_willing(entry)
            if self._misses < MOST_NOTES:
                merge.skip_first()
            else:
                merge.skip_its_cohort()
            self._misses += 1
        return None

    def _if_willing(self, entry: QueueEntry) -> QueueEntry | None:
        """A Post Only order that will not take this price takes no worse one either."""
        taker = self.taker
        obstacle = post_only.objection(taker, self.price)
        # If the taker objects, the only trade left is one in which the resting order removes liquidity.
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
        if self._misses < MOST_NOTES:
            self._cursor(entry).skip(entry)
        else:
            self._cursor(entry).skip_cohort(self.taker, entry)

    def _note(self, entry: QueueEntry) -> None:
        """Record the taker's obstacle in both orders' histories."""
        taker = self.taker
        if self.state is not None and taker.obstacle is not None:
            self.state.note_obstacle(taker.security, taker.order, taker.obstacle)
            self.state.note_obstacle(taker.security, entry.order, taker.obstacle)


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
    # Leave the taker ready for the real search. Its `obstacle` stays, to explain a shortfall.
    taker.shares = order.leaves
    taker.clears_its_limit = taker.stopped_by_trade_at = False
    return shares, value
