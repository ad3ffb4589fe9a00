"""Of two cohorts that meet, the oldest pairs whose sizes suit (book/size_ranges.py).

Sizes can interleave, as those of all-or-none orders do, so that every member must be tried. A book like that
can stay crossed all day. So a search is kept from one command to the next, and tries each member once.

A departure makes no new pair, and an order that arrives is the latest of all. An order that has changed, as
by a partial fill, may suit one that the search has passed. It is tried by itself until it is in no pair.
"""

from typing import Final, final

from mypy_extensions import i64

from ..book.cohort import ANY_SIZE, Cohort
from ..book.side import shares_of
from ..model.ladder import QueueEntry

Pair = tuple[QueueEntry, QueueEntry]

MOST_SEARCHES: Final = 32  # That are kept for one cohort of takers.
MOST_CHANGED: Final = 32  # Changed orders that are in pairs. With more, the search begins again.


def oldest_suited_pairs(
    takers: Cohort, makers: Cohort, since: int, until: int, least_shares: int
) -> list[Pair]:
    """The oldest taker's pair and the oldest maker's, each as a taker and a maker that is older.

    Only takers count that have `least_shares`, and a time priority from `since` to before `until`.
    """
    key = makers.revision, since, until, least_shares
    search = takers.searches.get(key)
    if not isinstance(search, PairSearch) or search.has_too_many_changed():
        if len(takers.searches) >= MOST_SEARCHES:
            takers.searches.clear()
        search = takers.searches[key] = PairSearch(takers, makers, since, until, least_shares)
    pairs = search.of_changed(takers, makers)
    pair = search.of_oldest_taker(takers, makers)
    if pair is not None:
        pairs += [pair, search.of_oldest_maker(takers, makers, pair)]
    return [min(pairs, key=_by_taker), min(pairs, key=_by_maker)] if pairs else []


@final
class ChangedMembers:
    """Those of one cohort that have changed since a search began, and may be in a pair."""

    def __init__(self, cohort: Cohort) -> None:
        self.times: Final[set[int]] = set()
        self._read = len(cohort.changed)

    def take(self, cohort: Cohort) -> list[QueueEntry]:
        """The caller puts back in `times` those that it finds in a pair."""
        self.times.update(cohort.changed[self._read :])
        self._read = len(cohort.changed)
        found = [(time, cohort.first(time)) for time in self.times]
        self.times.clear()
        return [entry for time, entry in found if entry is not None and entry.order.time_priority == time]


@final
class PairSearch:
    def __init__(self, takers: Cohort, makers: Cohort, since: i64, until: i64, least_shares: i64) -> None:
        self._since: Final = since
        self._until: Final = until
        self._least_shares: Final = least_shares
        self._changed_takers: Final = ChangedMembers(takers)
        self._changed_makers: Final = ChangedMembers(makers)
        # These three are time priorities, and say nothing of a pair that has a changed member.
        self._next_taker = since  # No earlier taker is in a pair.
        self._next_maker: i64 = 0  # No earlier maker is in a pair with a taker from before...
        self._next_newcomer = since  # ...this.

    def has_too_many_changed(self) -> bool:
        return len(self._changed_takers.times) + len(self._changed_makers.times) > MOST_CHANGED

    def of_changed(self, takers: Cohort, makers: Cohort) -> list[Pair]:
        """Each changed member with the oldest order that suits it."""
        pairs: list[Pair] = []
        for changed in self._changed_takers.take(takers):
            time = changed.order.time_priority
            counts = self._since <= time < self._until and shares_of(changed) >= self._least_shares
            if counts and (maker := _maker_for(makers, changed)):
                pairs.append((changed, maker))
                self._changed_takers.times.add(time)
        for changed in self._changed_makers.take(makers):
            if taker := self._taker_for(takers, changed):
                pairs.append((taker, changed))
                self._changed_makers.times.add(changed.order.time_priority)
        return pairs

    def of_oldest_taker(self, takers: Cohort, makers: Cohort) -> Pair | None:
        oldest = makers.first()
        if oldest is not None:
            self._next_taker = max(self._next_taker, oldest.order.time_priority)
        while taker := self._taker(takers, self._next_taker, makers.least_min_qty, makers.most_shares):
            if maker := _maker_for(makers, taker):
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
            if taker := self._taker_for(takers, maker):
                return taker, maker
            self._next_maker = time + 1
        return known

    def _go_back_for_newcomers(self, takers: Cohort, makers: Cohort) -> None:
        """A new taker may suit a maker that has been passed."""
        while self._next_maker != 0 and (taker := self._taker(takers, self._next_newcomer, 0, ANY_SIZE)):
            if maker := _maker_for(makers, taker):
                self._next_maker = min(self._next_maker, maker.order.time_priority)
            self._next_newcomer = taker.order.time_priority + 1
        self._next_newcomer = max(self._since, takers.latest + 1)

    def _taker_for(self, takers: Cohort, maker: QueueEntry) -> QueueEntry | None:
        since = max(self._since, maker.order.time_priority)
        return self._taker(takers, since, maker.order.min_qty(), shares_of(maker))

    def _taker(self, takers: Cohort, since: i64, min_qty: i64, shares: i64) -> QueueEntry | None:
        taker = takers.first(since, max(self._least_shares, min_qty), shares)
        return taker if taker is not None and taker.order.time_priority < self._until else None


def _maker_for(makers: Cohort, taker: QueueEntry) -> QueueEntry | None:
    maker = makers.first(0, taker.order.min_qty(), shares_of(taker))
    return maker if maker is not None and maker.order.time_priority < taker.order.time_priority else None


def _by_taker(pair: Pair) -> tuple[int, int]:
    return pair[0].order.time_priority, pair[1].order.time_priority


def _by_maker(pair: Pair) -> tuple[int, int]:
    return pair[1].order.time_priority, pair[0].order.time_priority
