"""Sorts a long queue into cohorts: the orders in it that no rule can tell apart, except by their age.

A rule can keep a whole queue from trading: its MinQty is too large, Trade-at bars its price, a Post Only
order locks it. A new quote can leave a whole queue of slid orders where it is. Trying each order in turn
would cost every command the length of that queue, so the oldest of a cohort is tried for all of it.

A book where the first order tried always trades never needs this, so it is built on demand. A queue is
sorted when first asked about, and its newcomers at each later question. An order that has left its cohort
is dropped when it is next met. One that is still queued, but has changed, must be given to `refile`.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from heapq import heapify, heappop, heapreplace
from typing import Final, final

from ..model.ladder import Ladder, Level, QueueEntry
from ..model.order import Order
from ..model.terms import MAX_QUANTITY
from .likeness import Likeness, least_contra_shares
from .side import BookSide, shares_of

SLACK: Final = 32  # What a cache here may grow by, beyond doubling, before it is cleaned.
ANY_SIZE: Final = MAX_QUANTITY


@final
class Cohort:
    def __init__(self, likeness: Callable[[QueueEntry], Likeness], traits: Likeness) -> None:
        self._likeness: Final = likeness
        self.traits: Final = traits
        self._entries: Final[list[QueueEntry]] = []  # Oldest first, with some that have left.
        self._times: Final[list[int]] = []  # Their time priorities, which a departed order no longer has.
        self._start = 0  # All before this have left.
        self.most_shares = 0  # No member has more.

    def add(self, entry: QueueEntry) -> None:
        time = entry.order.time_priority
        index = bisect_left(self._times, time, self._start)
        if index == len(self._entries) or self._entries[index] is not entry or self._times[index] != time:
            self._entries.insert(index, entry)
            self._times.insert(index, time)
            self.most_shares = max(self.most_shares, shares_of(entry))

    def first(self, since: int = 0, shares: int = 0) -> QueueEntry | None:
        """The oldest member with at least this time priority and this many shares."""
        if shares > self.most_shares:
            return None
        index = self._drop_departed(bisect_left(self._times, since, self._start))
        while index < len(self._entries):
            if shares_of(self._entries[index]) >= shares:
                return self._entries[index]
            index = self._drop_departed(index + 1)
        if since == 0:
            self.most_shares = max(0, shares - 1)
        return None

    def orders(self) -> list[Order]:
        orders: list[Order] = []
        index = self._drop_departed(self._start)
        while index < len(self._entries):
            orders.append(self._entries[index].order)
            index = self._drop_departed(index + 1)
        return orders

    def _is_member(self, index: int) -> bool:
        entry = self._entries[index]
        unmoved = entry.is_queued() and entry.order.time_priority == self._times[index]
        return unmoved and self._likeness(entry) == self.traits

    def _drop_departed(self, index: int) -> int:
        """Returns the index of the first member at or after this one."""
        entries, end = self._entries, index
        while end < len(entries) and not self._is_member(end):
            end += 1
        if index == self._start and 2 * end <= len(entries):
            self._start = end  # Closing the gap at every fill would move the whole list each time.
            return end
        if index == self._start:
            index = self._start = 0
        del entries[index:end]
        del self._times[index:end]
        return index


@final
class SortedLevel:
    """The cohorts of one level. Where a ladder lists ranked orders again, they hold the ranked entries."""

    def __init__(self, likeness: Callable[[QueueEntry], Likeness], book: BookSide, level: Level) -> None:
        self._likeness: Final = likeness
        self._book: Final = book
        self._level: Final = level
        self._cohorts: Final[dict[Likeness, Cohort]] = {}
        # The same, by their `least_contra_shares`, so that a small order need not see them all.
        self._by_need: Final[list[Cohort]] = []
        self._needs: Final[list[int]] = []
        self._most_shares = 0  # No entry has more.
        self._seen: Final[set[QueueEntry]] = set()
        self._add_newcomers()
        self._most_seen: Final = 2 * len(self._seen) + SLACK

    def is_overgrown(self) -> bool:
        return len(self._seen) > self._most_seen

    def cohorts(self, contra_shares: int) -> list[Cohort]:
        """Those that have a member, and for which an order of that size is not too small."""
        self._add_newcomers()
        for index in reversed(range(bisect_right(self._needs, contra_shares))):
            if self._by_need[index].first() is None:
                self._drop_cohort(index)
        return self._by_need[: bisect_right(self._needs, contra_shares)]

    def size_bounds(self) -> tuple[int, int]:
        """The lowest `least_contra_shares` here, and a size that no entry exceeds."""
        self._add_newcomers()
        while self._by_need and self._by_need[0].first() is None:
            self._drop_cohort(0)
        return self._needs[0] if self._needs else ANY_SIZE, self._most_shares

    def has_hidden_limit(self) -> bool:
        """The search is from the end, since any order with a MinQty is non-displayed."""
        self._add_newcomers()
        for index in range(len(self._by_need) - 1, -1, -1):
            oldest = self._by_need[index].first()
            if oldest is None:
                self._drop_cohort(index)
            elif oldest.order.is_hidden_limit():
                return True
        return False

    def file(self, entry: QueueEntry) -> None:
        book, ladder = self._book, self._level.ladder
        lists_again = ladder is book.discretionary or ladder is book.aggressive
        for ranked in book.ranked_entries(entry.order) if lists_again else [entry]:
            traits = self._likeness(ranked)
            if traits not in self._cohorts:
                self._add_cohort(Cohort(self._likeness, traits), least_contra_shares(ranked.order))
            self._cohorts[traits].add(ranked)
            self._most_shares = max(self._most_shares, shares_of(ranked))

    def _add_cohort(self, cohort: Cohort, need: int) -> None:
        index = bisect_right(self._needs, need)
        self._cohorts[cohort.traits] = cohort
        self._by_need.insert(index, cohort)
        self._needs.insert(index, need)

    def _drop_cohort(self, index: int) -> None:
        del self._cohorts[self._by_need.pop(index).traits], self._needs[index]

    def _add_newcomers(self) -> None:
        newcomers: list[QueueEntry] = []
        entry = self._level.tail
        while entry is not None and entry not in self._seen:
            newcomers.append(entry)
            entry = entry.ahead
        for entry in reversed(newcomers):
            self._seen.add(entry)
            self.file(entry)


@final
class CohortIndex:
    """The sorted levels of both sides of one book."""

    def __init__(self, likeness: Callable[[QueueEntry], Likeness]) -> None:
        self._likeness: Final = likeness
        self._levels: dict[Level, SortedLevel] = {}
        self._most_levels = SLACK

    def at(self, book: BookSide, level: Level, contra_shares: int = ANY_SIZE) -> list[Cohort]:
        return self._sorted(book, level).cohorts(contra_shares)

    def size_bounds(self, book: BookSide, ladder: Ladder, key: int) -> list[tuple[int, int]]:
        """Those of each level at a key or above it."""
        bounds: list[tuple[int, int]] = []
        level = ladder.best
        while level is not None and level.key >= key:
            bounds.append(self._sorted(book, level).size_bounds())
            level = level.worse
        return bounds

    def from_key(self, book: BookSide, ladder: Ladder, key: int) -> list[Cohort]:
        """The cohorts queued at a key or above it."""
        cohorts: list[Cohort] = []
        level = ladder.best
        while level is not None and level.key >= key:
            cohorts += self.at(book, level)
            level = level.worse
        return cohorts

    def oldest_from(self, book: BookSide, ladder: Ladder, key: int) -> list[QueueEntry]:
        """One entry of each kind at a key or above it."""
        return [entry for cohort in self.from_key(book, ladder, key) if (entry := cohort.first()) is not None]

    def oldest_at(self, book: BookSide, level: Level, contra_shares: int) -> list[Order]:
        """One order of each kind at a level, but for those that need a larger order than that."""
        cohorts = self.at(book, level, contra_shares)
        return [entry.order for cohort in cohorts if (entry := cohort.first()) is not None]

    def has_hidden_limit(self, book: BookSide, level: Level) -> bool:
        return self._sorted(book, level).has_hidden_limit()

    def refile(self, order: Order) -> None:
        """Call it when a resting order's shares or prices may have changed."""
        entry = order.entry if self._levels else None
        while entry is not None:
            found = self._levels.get(entry.level)
            if found is not None:
                found.file(entry)
            entry = entry.sibling

    def forget(self, level: Level) -> None:
        self._levels.pop(level, None)

    def clear(self) -> None:
        self._levels = {}

    def _sorted(self, book: BookSide, level: Level) -> SortedLevel:
        found = self._levels.get(level)
        if found is None or found.is_overgrown():
            if len(self._levels) > self._most_levels:
                self._levels = {other: kept for other, kept in self._levels.items() if other.head is not None}
                self._most_levels = 2 * len(self._levels) + SLACK
            found = self._levels[level] = SortedLevel(self._likeness, book, level)
        return found


@final
class CohortMerge:
    """The members of some cohorts in time order, from which a whole cohort can be left out at one step."""

    def __init__(self, cohorts: list[Cohort], since: int) -> None:
        self._cohorts: Final = cohorts
        # For each cohort: a time at or before that of its next member, its level's key negated, its index.
        # The key puts an order's displayed shares before its reserve.
        self._heap: Final[list[tuple[int, int, int]]] = []
        for index, cohort in enumerate(cohorts):
            entry = cohort.first(since)
            if entry is not None:
                self._heap.append((entry.order.time_priority, -entry.level.key, index))
        heapify(self._heap)

    def first(self) -> QueueEntry | None:
        heap = self._heap
        while heap:
            time, key, index = heap[0]
            entry = self._cohorts[index].first(time)
            if entry is None:
                heappop(heap)
            elif entry.order.time_priority == time:
                return entry
            else:
                heapreplace(heap, (entry.order.time_priority, key, index))
        return None

    def skip_first(self) -> None:
        time, key, index = self._heap[0]
        heapreplace(self._heap, (time + 1, key, index))

    def skip_its_cohort(self) -> None:
        heappop(self._heap)
