"""A cohort: the orders in one queue that no rule can tell apart, except by their age and their size.

A rule can keep a whole queue from trading: Trade-at bars its price, or a Post Only order locks it. A new
quote can leave a whole queue of slid orders where it is. Trying each order in turn would cost every command
the length of that queue, so the oldest of a cohort is tried for all of it.

MinQty is the one rule that reads sizes, so a cohort can also find its oldest member that suits an order
(size_ranges.py). Its members lie in time order, in chunks that each know which sizes they suit.

An order that has left is dropped when it is next met. Until then its size still counts, which can waste a
look but never changes an answer.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heapreplace
from typing import Final, final

from mypy_extensions import i64

from ..model.ladder import QueueEntry
from ..model.order import Order
from ..model.terms import MAX_QUANTITY
from .likeness import Likeness
from .side import shares_of
from .size_ranges import SizeRanges, suits

ANY_SIZE: Final = MAX_QUANTITY
CHUNK_LENGTH: Final = 48


@final
class Chunk:
    def __init__(self) -> None:
        self.entries: Final[list[QueueEntry]] = []
        self.times: Final[list[int]] = []  # Their time priorities, which a departed order no longer has.
        self.sizes = SizeRanges()

    def add(self, entry: QueueEntry) -> None:
        time = entry.order.time_priority
        index = bisect_left(self.times, time)
        if index == len(self.entries) or self.entries[index] is not entry or self.times[index] != time:
            self.entries.insert(index, entry)
            self.times.insert(index, time)
        self.sizes.add(entry.order.min_qty(), shares_of(entry))

    def measure_again(self) -> None:
        self.sizes = SizeRanges()
        for entry in self.entries:
            self.sizes.add(entry.order.min_qty(), shares_of(entry))


@final
class Cohort:
    def __init__(self, likeness: Callable[[QueueEntry], Likeness], traits: Likeness) -> None:
        self._likeness: Final = likeness
        self.traits: Final = traits
        self._chunks: Final[list[Chunk]] = []
        self._ends: Final[list[int]] = []  # The latest time priority that belongs in each.
        # No member's range goes beyond these.
        self.least_min_qty: i64 = ANY_SIZE
        self.most_shares: i64 = 0
        self.latest: i64 = 0  # The highest time priority that a member has had.
        # For matching/suited_pairs.py: its searches with these as the takers, and a name for these as makers.
        self.searches: Final[dict[tuple[object, int, int, int], object]] = {}
        self.revision = object()
        self.changed: Final[list[int]] = []  # The time priorities given to `note_change` in this revision.

    def add(self, entry: QueueEntry) -> None:
        """A new member, or one whose size has changed."""
        time, chunks = entry.order.time_priority, self._chunks
        index = bisect_left(self._ends, time)
        if index == len(chunks):
            if chunks and len(chunks[-1].entries) < CHUNK_LENGTH:
                index -= 1
                self._ends[index] = time
            else:
                chunks.append(Chunk())
                self._ends.append(time)
        chunks[index].add(entry)
        self.latest = max(self.latest, time)
        self.least_min_qty = min(self.least_min_qty, entry.order.min_qty())
        self.most_shares = max(self.most_shares, shares_of(entry))

    def note_change(self, time: int) -> None:
        """Call it after adding an order that is not the newest in the book."""
        self.changed.append(time)
        if len(self.changed) > CHUNK_LENGTH * len(self._chunks):  # Now it costs no more to search afresh.
            self.changed.clear()
            self.searches.clear()
            self.revision = object()

    def first(self, since: i64 = 0, min_qty: i64 = 0, shares: i64 = ANY_SIZE) -> QueueEntry | None:
        """The oldest member, from this time priority on, that suits an order of this MinQty and size."""
        if min_qty > self.most_shares or shares < self.least_min_qty:
            return None
        index = start = bisect_left(self._ends, since)
        while index < len(self._chunks):
            chunk = self._chunks[index]
            if chunk.sizes.overlaps(min_qty, shares):
                entry = self._first_in(chunk, since, min_qty, shares)
                if entry is not None:
                    return entry
            if chunk.entries:
                index += 1
            else:
                del self._chunks[index], self._ends[index]
        if start == 0:
            self._measure_again()
        return None

    def orders(self) -> list[Order]:
        return [
            entry.order
            for chunk in self._chunks
            for entry, time in zip(chunk.entries, chunk.times)  # noqa: B905 - compiled, `strict` is slow
            if self._is_member(entry, time)
        ]

    def _first_in(self, chunk: Chunk, since: i64, min_qty: i64, shares: i64) -> QueueEntry | None:
        index = start = bisect_left(chunk.times, since)
        while index < len(chunk.entries):
            entry = chunk.entries[index]
            if entry.is_queued() and not suits(entry, min_qty, shares):
                index += 1
            elif self._is_member(entry, chunk.times[index]):
                return entry
            else:
                del chunk.entries[index], chunk.times[index]
        if start == 0:  # So its sizes were out of date.
            chunk.measure_again()
        return None

    def _is_member(self, entry: QueueEntry, time: i64) -> bool:
        unmoved = entry.is_queued() and entry.order.time_priority == time
        return unmoved and self._likeness(entry) == self.traits

    def _measure_again(self) -> None:
        self.least_min_qty, self.most_shares = ANY_SIZE, 0
        for chunk in self._chunks:
            self.least_min_qty = min(self.least_min_qty, chunk.sizes.lows[0])
            self.most_shares = max(self.most_shares, chunk.sizes.highs[-1])


@final
class CohortMerge:
    """The members of some cohorts in time order, from which a whole cohort can be left out at one step."""

    def __init__(self, cohorts: Iterable[tuple[Cohort, QueueEntry]], since: int) -> None:
        self._cohorts: Final[list[Cohort]] = []
        # For each cohort: a time at or before that of its next member, its level's key negated, its index.
        # The key puts an order's displayed shares before its reserve.
        self._heap: Final[list[tuple[int, int, int]]] = []
        for cohort, oldest in cohorts:
            self._heap.append((max(since, oldest.order.time_priority), -oldest.level.key, len(self._cohorts)))
            self._cohorts.append(cohort)
        heapify(self._heap)

    def first(self, shares: i64) -> QueueEntry | None:
        """Members whose MinQty is above `shares` are passed for good, so it may fall but not rise."""
        heap = self._heap
        while heap:
            time, key, index = heap[0]
            entry = self._cohorts[index].first(time, 0, shares)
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
