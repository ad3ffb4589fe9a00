"""The pairs of resting orders that uncrossing must try, in priority order, without trying every pair.

Of two cohorts (book/cohort.py) that meet, a few pairs stand for all. Each cohort has a turn at removing
liquidity, as the one with the later order. What can then tell one of its pairs from another is:

| Difference                           | The pairs that stand for the rest                                  |
|--------------------------------------|--------------------------------------------------------------------|
| MinQty                               | The oldest taker's and the oldest maker's: see suited_pairs.py     |
| Displayed orders older than a taker  | The same again, for the takers between each of those and the next  |
| Partial Post Only's test at a limit  | The same again, for the takers that are large enough to pass it    |
| A re-priced Post Only's cancellation | The oldest pair of all, since sizes play no part in it             |

Sell prices are negated, so a bid and an offer meet when their prices add up to 0 or more. A pair is only a
candidate: uncrossing.py decides whether it trades, and stops asking at the first that does.
"""

from collections.abc import Iterator
from typing import Final, final

from ..book.cohort import Cohort
from ..book.security import Security
from ..book.side import TIER_BITS, BookSide
from ..book.size_ranges import SizeRanges
from ..model.ladder import QueueEntry
from ..model.order import Order, is_post_only
from ..model.side_view import UNBOUNDED
from ..model.terms import Routing
from ..rules.locked_book import later_blocking_orders
from ..rules.post_only import shares_to_clear
from ..rules.taker import Taker
from .suited_pairs import Pair, oldest_suited_pairs

SortKey = tuple[int, int, int]  # A sort key, from `_sort_key`. The lowest goes first.


@final
class Candidate:
    """A cohort whose rank or discretion reaches the other side."""

    def __init__(self, cohort: Cohort, oldest: QueueEntry) -> None:
        self.cohort: Final = cohort
        self.oldest: Final = oldest
        self.may_be_cancelled: Final = is_post_only(oldest.order.terms) and oldest.order.repriced


def crossed_pairs(security: Security) -> Iterator[Pair]:
    """Bids and offers that meet, by the bid's priority and then the offer's. The book must stand still."""
    lowest_bid = -security.asks.highest_price()
    bid, ask = security.bids.ranked.first(), security.asks.ranked.first()
    if bid is not None and ask is not None and bid.order.ranked_price + ask.order.ranked_price >= 0:
        yield bid, ask  # Most often these trade, and no queue need be sorted.
    bids = _candidates(security, security.bids, lowest_bid)
    asks = _candidates(security, security.asks, -security.bids.highest_price())
    cancellable, sizes = [each for each in asks if each.may_be_cancelled], SizeRanges()
    for seller in asks:
        sizes.add(seller.cohort.least_min_qty, seller.cohort.most_shares)
    waiting: list[tuple[SortKey, SortKey, Pair]] = []  # Sorted, with the first last.
    # A cohort's pairs may use a later member than its oldest. Such a pair waits until no cohort that is still
    # to come could have a bid ahead of it.
    for buyer in sorted(bids, key=lambda each: _sort_key(each.oldest, lowest_bid)):
        while waiting and waiting[-1][0] < _sort_key(buyer.oldest, lowest_bid):
            yield waiting.pop()[2]
        may_suit = sizes.overlaps(buyer.cohort.least_min_qty, buyer.cohort.most_shares)
        for seller in asks if may_suit or buyer.may_be_cancelled else cancellable:
            for pair in _representatives(security, buyer, seller):
                lowest_ask = -pair[0].order.discretion_limit
                waiting.append((_sort_key(pair[0], lowest_bid), _sort_key(pair[1], lowest_ask), pair))
        waiting.sort(key=lambda item: (item[0], item[1]), reverse=True)
    while waiting:
        yield waiting.pop()[2]


def _candidates(security: Security, book: BookSide, price: int) -> list[Candidate]:
    """The cohorts ranked at `price` or above, and then those that reach it only by discretion."""
    ranked = security.trading_cohorts.from_key(book, book.ranked, price << TIER_BITS)
    discretionary = security.trading_cohorts.from_key(book, book.discretionary, price)
    return [Candidate(cohort, oldest) for cohort, oldest in ranked] + [
        Candidate(cohort, oldest) for cohort, oldest in discretionary if oldest.order.ranked_price < price
    ]


def _sort_key(entry: QueueEntry, price: int) -> SortKey:
    """Orders ranked at a price or above come in priority order, then those that reach it by discretion."""
    order = entry.order
    if order.ranked_price >= price:
        return 0, -entry.level.key, order.time_priority
    return 1, order.time_priority, -entry.level.key


def _representatives(security: Security, buyer: Candidate, seller: Candidate) -> list[Pair]:
    """The pairs that stand for two cohorts. There are none if even their discretion does not meet."""
    if buyer.oldest.order.discretion_limit + seller.oldest.order.discretion_limit < 0:
        return []
    taken_by_seller = [(bid, ask) for ask, bid in _pairs_taken_by(security, seller, buyer)]
    return list(dict.fromkeys(_pairs_taken_by(security, buyer, seller) + taken_by_seller))


def _pairs_taken_by(security: Security, takers: Candidate, makers: Candidate) -> list[Pair]:
    """Each is a taker, and then a maker that is older."""
    later = takers.cohort.first(makers.oldest.order.time_priority)
    if later is None:
        return []
    pairs = [(later, makers.oldest)] if takers.may_be_cancelled else []
    blocking = later_blocking_orders(security, makers.oldest.order, later.order.time_priority)
    since = 0
    for until in [*sorted([order.time_priority + 1 for order in blocking]), UNBOUNDED]:
        for least_shares in _sizes_that_matter(security, takers.cohort, later.order):
            pairs += oldest_suited_pairs(takers.cohort, makers.cohort, since, until, least_shares)
        since = until
    return pairs


def _sizes_that_matter(security: Security, cohort: Cohort, member: Order) -> list[int]:
    """The sizes from which a cohort's takers fare alike. Only Partial Post Only has more than one."""
    if member.terms.instructions.routing is not Routing.PARTIAL_POST_ONLY:
        return [0]
    taker = Taker(security, member, False)
    taker.shares = cohort.most_shares
    return [0, shares_to_clear(taker, taker.limit)]
