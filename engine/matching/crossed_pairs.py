"""The pairs of resting orders that uncrossing must try, in priority order, without trying every pair.

Of two cohorts (book/cohorts.py) that meet, a few pairs stand for all. Each cohort has a turn at removing
liquidity, as the one with the later order. What can then tell one of its pairs from another is:

| Difference                           | The pairs that stand for the rest                                 |
|--------------------------------------|-------------------------------------------------------------------|
| MinQty                               | The oldest orders that have the other cohort's MinQty             |
| Displayed orders older than a taker  | The same again, for the takers between each of those and the next |
| A re-priced Post Only's cancellation | The oldest pair of all, since sizes play no part in it            |

Sell prices are negated, so a bid and an offer meet when their prices add up to 0 or more. A pair is only a
candidate: uncrossing.py decides whether it trades, and stops asking at the first that does.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

from ..book.cohorts import Cohort
from ..book.security import Book
from ..book.side import TIER_BITS, BookSide
from ..model.order import Entry
from ..model.side_view import UNBOUNDED
from ..rules.locked_book import later_blocking_orders

Pair = tuple[Entry, Entry]
SortKey = tuple[int, int, int]  # From `_sort_key`. The lowest goes first.


def crossed_pairs(book: Book) -> Iterator[Pair]:
    """Bids and offers that meet, by the bid's priority and then the offer's. The book must stand still."""
    lowest_bid = -book.asks.highest_price()
    bid, ask = book.bids.ranked.first(), book.asks.ranked.first()
    if bid is not None and ask is not None and bid.order.ranked_price + ask.order.ranked_price >= 0:
        yield bid, ask  # Most often these trade, and no queue need be sorted.
    sellers = _reaching(book.asks, -book.bids.highest_price())
    # With the sellers in order of MinQty, one look says whether any of them suits a buyer's size.
    sizes = sorted([_sizes_taken(oldest) for _, oldest in sellers])
    least, most = [low for low, _ in sizes], [0, *accumulate([high for _, high in sizes], max)]
    waiting: list[tuple[SortKey, SortKey, Pair]] = []  # Sorted, with the first last.
    # A cohort's pairs may use a later member than its oldest. Such a pair waits until no cohort that is still
    # to come could have a bid ahead of it.
    for buyers, oldest in sorted(
        _reaching(book.bids, lowest_bid), key=lambda each: _sort_key(each[1], lowest_bid)
    ):
        while waiting and waiting[-1][0] < _sort_key(oldest, lowest_bid):
            yield waiting.pop()[2]
        low, high = _sizes_taken(oldest)
        for offers, oldest_offer in sellers if most[bisect_right(least, high)] >= low else []:
            if oldest.order.discretion_limit + oldest_offer.order.discretion_limit >= 0:
                taken_by_sellers = [(bid, ask) for ask, bid in _pairs_taken_by(book, offers, buyers)]
                for pair in dict.fromkeys(_pairs_taken_by(book, buyers, offers) + taken_by_sellers):
                    lowest_ask = -pair[0].order.discretion_limit
                    waiting.append((_sort_key(pair[0], lowest_bid), _sort_key(pair[1], lowest_ask), pair))
        waiting.sort(key=lambda item: (item[0], item[1]), reverse=True)
    while waiting:
        yield waiting.pop()[2]


def _reaching(side: BookSide, price: int) -> list[tuple[Cohort, Entry]]:
    """The cohorts ranked at a price or above, or that reach it by discretion, each with its oldest member."""
    by_discretion = [
        each for each in side.discretionary.cohorts_from(price) if each.oldest().order.ranked_price < price
    ]
    return [
        (cohort, cohort.oldest()) for cohort in side.ranked.cohorts_from(price << TIER_BITS) + by_discretion
    ]


def _sort_key(entry: Entry, price: int) -> SortKey:
    """Orders ranked at a price or above come in priority order, then those that reach it by discretion."""
    order = entry.order
    if order.ranked_price >= price:
        return 0, -entry.key, order.time_priority
    return 1, order.time_priority, -entry.key


def _may_be_cancelled(entry: Entry) -> bool:
    return entry.order.terms.is_post_only and entry.order.repriced


def _sizes_taken(oldest: Entry) -> tuple[int, int]:
    """The least and the most that a cohort's members may trade. Those with a MinQty are all of one size."""
    min_qty = oldest.order.min_qty()
    return (min_qty, oldest.shares()) if min_qty != 0 and not _may_be_cancelled(oldest) else (0, UNBOUNDED)


def _pairs_taken_by(book: Book, takers: Cohort, makers: Cohort) -> list[Pair]:
    """Each is a taker, and then a maker that is older."""
    oldest = makers.oldest()
    later = _first(takers, oldest.order.time_priority, 0)
    if later is None:
        return []
    pairs = [(later, oldest)] if _may_be_cancelled(later) else []
    maker = _first(makers, 0, later.order.min_qty())
    if maker is None:
        return pairs
    since = maker.order.time_priority
    blocking = later_blocking_orders(book, maker.order, since)
    for until in [*sorted([order.time_priority + 1 for order in blocking]), UNBOUNDED]:
        taker = _first(takers, since, maker.order.min_qty())
        if taker is None:
            break
        pairs.append((taker, maker))
        since = until
    return pairs


def _first(cohort: Cohort, since: int, least_shares: int) -> Entry | None:
    """The oldest member from this time priority on that has so many shares."""
    if cohort.latest >= since:
        for entry in cohort.entries:
            if entry.order.time_priority >= since and entry.shares() >= least_shares:
                return entry
    return None
