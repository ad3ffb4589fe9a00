"""Of two cohorts that meet, the oldest pairs whose sizes suit (book/size_ranges.py).

Sizes can interleave, as those of all-or-none orders do, so that every member must be tried. A book like that
can stay crossed all day. So a search is kept from one command to the next, and tries each member once.

A departure makes no new pair, and an order that arrives is the latest of all. Any other change gives its
cohort a new `revision`, and the search begins again.
"""

from typing import Final, final

from mypy_extensions import i64

from ..book.cohort import ANY_SIZE, Cohort
from ..book.side import shares_of
from ..model.ladder import QueueEntry

Pair = tuple[QueueEntry, QueueEntry]

MOST_SEARCHES: Final = 32  # That are kept for one cohort of takers.


def oldest_suited_pairs(
    takers: Cohort, makers: Cohort, since: int, until: int, least_shares: int
) -> list[Pair]:
    """The oldest taker's pair and the oldest maker's, each as a taker and a maker that is older.

    Only takers count that have `least_shares`, and a time priority from `since` to before `until`.
    """
    key = makers.revision, since, until, least_shares
    search = takers.searches.get(key)
    if not isinstance(search, PairSearch):
        if len(takers.searches) >= MOST_SEARCHES:
            takers.searches.clear()
        search = takers.searches[key] = PairSearch(since, until, least_shares)
    pair = search.of_oldest_taker(takers, makers)
    return [] if pair is None else [pair, search.of_oldest_maker(takers, makers, pair)]


@final
class PairSearch:
    def __init__(self, since: i64, until: i64, least_shares: i64) -> None:
        self._since: Final = since
        self._until: Final = until
        self._least_shares: Final = least_shares
        # These three are time priorities.
        self._next_taker = since  # No earlier taker is in a pair.
        self._next_maker: i64 = 0  # No earlier maker is in a pair with a taker from before...
        self._next_newcomer = since  # ...this.

    def of_oldest_taker(self, takers: Cohort, makers: Cohort) -> Pair | None:
        oldest = makers.first()
        if oldest is not None:
            self._next_taker = max(self._next_taker, oldest.order.time_priority)
        while taker := self._taker(takers, self._next_taker, makers.least_min_qty, makers.most_shares):
            maker = _oldest_to_suit(makers, taker)
            if maker is not None and maker.order.time_priority < taker.order.time_priority:
                return taker, maker
            self._next_taker = taker.order.time_priority + 1
        return None

    def of_oldest_maker(self, takers: Cohort, makers: Cohort, known: Pair) -> Pair:
        """It is the `known` pair, unless an older maker has one."""
        self._go_back_for_newcomers(takers, makers)
        while maker := makers.first(self._next_maker, takers.least_min_qty, takers.most_shares):
            time = maker.order.time_priority
            if time >= known[1].order.time_priority:
                break
            taker = self._taker(takers, max(self._since, time), maker.order.min_qty(), shares_of(maker))
            if taker is not None:
                return taker, maker
            self._next_maker = time + 1
        return known

    def _go_back_for_newcomers(self, takers: Cohort, makers: Cohort) -> None:
        """A new taker may suit a maker that has been passed."""
        while self._next_maker != 0 and (taker := self._taker(takers, self._next_newcomer, 0, ANY_SIZE)):
            maker = _oldest_to_suit(makers, taker)
            if maker is not None:
                self._next_maker = min(self._next_maker, maker.order.time_priority)
            self._next_newcomer = taker.order.time_priority + 1
        self._next_newcomer = max(self._since, takers.latest + 1)

    def _taker(self, takers: Cohort, since: i64, min_qty: i64, shares: i64) -> QueueEntry | None:
        taker = takers.first(since, max(self._least_shares, min_qty), shares)
        return taker if taker is not None and taker.order.time_priority < self._until else None


def _oldest_to_suit(cohort: Cohort, entry: QueueEntry) -> QueueEntry | None:
    return cohort.first(0, entry.order.min_qty(), shares_of(entry))
