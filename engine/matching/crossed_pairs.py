"""The pairs of resting orders that uncrossing must try, in priority order, without trying every pair.

Of two cohorts (book/cohorts.py) that meet, two pairs stand for all: their oldest members, and the later of
those two with the first of the other cohort that is later still. Each side then has one turn at removing
liquidity, with the order that the fewest older displayed orders can block.

Sell prices are negated, so a bid and an offer meet when their prices add up to 0 or more. A pair is only a
candidate: uncrossing.py decides whether it trades, and stops asking at the first that does.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from ..book.cohorts import ANY_SIZE, Cohort
from ..book.likeness import MEETS_ANY_SIZE, least_contra_shares
from ..book.security import Security
from ..book.side import TIER_BITS, BookSide
from ..model.ladder import QueueEntry

Pair = tuple[QueueEntry, QueueEntry]
SortKey = tuple[int, int, int]  # A sort key, from `_sort_key`. The lowest goes first.


@final
class Candidate:
    """A cohort whose rank or discretion reaches the other side."""

    def __init__(self, cohort: Cohort, oldest: QueueEntry) -> None:
        self.cohort: Final = cohort
        self.oldest: Final = oldest
        self.min_qty: Final = oldest.order.min_qty()
        self.may_be_cancelled: Final = least_contra_shares(oldest.order) == MEETS_ANY_SIZE


@final
class SizeTable:
    """Says at once whether any of one side's cohorts suits a size and a MinQty.

    Two orders suit each other when each has at least the other's MinQty. The cohorts are sorted by MinQty, so
    a binary search finds those whose MinQty is met, and a running maximum gives the largest order in them.
    """

    def __init__(self, candidates: list[Candidate]) -> None:
        self._min_qtys: Final[list[int]] = []
        self._most_shares: Final = [0]  # Among the first so many.
        for min_qty, shares in sorted([(each.min_qty, each.cohort.most_shares) for each in candidates]):
            self._min_qtys.append(min_qty)
            self._most_shares.append(max(self._most_shares[-1], shares))

    def suits(self, other: Candidate) -> bool:
        count = bisect_right(self._min_qtys, other.cohort.most_shares)
        return count != 0 and self._most_shares[count] >= other.min_qty


def crossed_pairs(security: Security) -> Iterator[Pair]:
    """Bids and offers that meet, by the bid's priority and then the offer's. The book must stand still."""
    lowest_bid = -security.asks.highest_price()
    bid, ask = security.bids.ranked.first(), security.asks.ranked.first()
    if bid is not None and ask is not None and bid.order.ranked_price + ask.order.ranked_price >= 0:
        yield bid, ask  # Most often these trade, and no queue need be sorted.
    if _sizes_keep_apart(security):
        return
    bids = _candidates(security, security.bids, lowest_bid)
    asks = _candidates(security, security.asks, -security.bids.highest_price())
    sizes, cancellable = SizeTable(asks), [each for each in asks if each.may_be_cancelled]
    waiting: list[tuple[SortKey, SortKey, Pair]] = []  # Sorted, with the first last.
    # A cohort's pairs may use a later member than its oldest. Such a pair waits until no cohort that is still
    # to come could have a bid ahead of it.
    for buyer in sorted(bids, key=lambda each: _sort_key(each.oldest, lowest_bid)):
        while waiting and waiting[-1][0] < _sort_key(buyer.oldest, lowest_bid):
            yield waiting.pop()[2]
        for seller in asks if buyer.may_be_cancelled or sizes.suits(buyer) else cancellable:
            for pair in _representatives(buyer, seller):
                lowest_ask = -pair[0].order.discretion_limit
                waiting.append((_sort_key(pair[0], lowest_bid), _sort_key(pair[1], lowest_ask), pair))
        waiting.sort(key=lambda item: (item[0], item[1]), reverse=True)
    while waiting:
        yield waiting.pop()[2]


def _sizes_keep_apart(security: Security) -> bool:
    """Whether every MinQty on one side is above every size on the other. It visits no cohort."""
    bids_need, largest_bid = _size_bounds(security, security.bids, -security.asks.highest_price())
    asks_need, largest_ask = _size_bounds(security, security.asks, -security.bids.highest_price())
    return min(bids_need, asks_need) != MEETS_ANY_SIZE and (
        bids_need > largest_ask or asks_need > largest_bid
    )


def _size_bounds(security: Security, book: BookSide, price: i64) -> tuple[int, int]:
    bounds = security.trading_cohorts.size_bounds(book, book.ranked, price << TIER_BITS)
    bounds += security.trading_cohorts.size_bounds(book, book.discretionary, price)
    return min([ANY_SIZE, *[need for need, _ in bounds]]), max([0, *[largest for _, largest in bounds]])


def _candidates(security: Security, book: BookSide, price: i64) -> list[Candidate]:
    """The cohorts ranked at `price` or above, and then those that reach it only by discretion."""
    candidates: list[Candidate] = []
    for cohort in security.trading_cohorts.from_key(book, book.ranked, price << TIER_BITS):
        oldest = cohort.first()
        if oldest is not None:
            candidates.append(Candidate(cohort, oldest))
    for cohort in security.trading_cohorts.from_key(book, book.discretionary, price):
        oldest = cohort.first()
        if oldest is not None and oldest.order.ranked_price < price:
            candidates.append(Candidate(cohort, oldest))
    return candidates


def _sort_key(entry: QueueEntry, price: i64) -> SortKey:
    """Orders ranked at a price or above come in priority order, then those that reach it by discretion."""
    order = entry.order
    if order.ranked_price >= price:
        return 0, -entry.level.key, order.time_priority
    return 1, order.time_priority, -entry.level.key


def _representatives(buyer: Candidate, seller: Candidate) -> list[Pair]:
    """The pairs that stand for two cohorts. There are none if even their discretion does not meet."""
    if buyer.oldest.order.discretion_limit + seller.oldest.order.discretion_limit < 0:
        return []
    pairs = _oldest_pairs(buyer.cohort, seller.min_qty, seller.cohort, buyer.min_qty)
    if (buyer.may_be_cancelled or seller.may_be_cancelled) and (buyer.min_qty != 0 or seller.min_qty != 0):
        pairs += _oldest_pairs(buyer.cohort, 0, seller.cohort, 0)
    return pairs


def _oldest_pairs(bids: Cohort, bid_shares: i64, asks: Cohort, ask_shares: i64) -> list[Pair]:
    """Among the members with at least those shares."""
    bid, ask = bids.first(0, bid_shares), asks.first(0, ask_shares)
    if bid is None or ask is None:
        return []
    if bid.order.time_priority > ask.order.time_priority:
        later = asks.first(bid.order.time_priority, ask_shares)
        return [(bid, ask)] if later is None else [(bid, ask), (bid, later)]
    later = bids.first(ask.order.time_priority, bid_shares)
    return [(bid, ask)] if later is None else [(bid, ask), (later, ask)]
