"""Sorts a long queue into cohorts: the orders in it that no rule can tell apart, except by their age.

A rule can keep a whole queue from trading: its MinQty is too large, Trade-at bars its price, a Post Only
order locks it. Trying each order in turn would cost every later command the length of that queue. When the
oldest of a cohort cannot trade, neither can the others, so matching tries that one alone.

A book where the first order tried always trades never needs this, so it is built on demand. A queue is
sorted when first asked about, and its newcomers at each later question. An order that has left is dropped
when it is next met. Only one that changes where it stands must be reported, to `CohortIndex.refile`.
"""

from bisect import bisect_left
from heapq import heapify, heappop, heapreplace
from typing import Final, final

from ..model.ladder import Ladder, Level, QueueEntry
from ..model.order import Order, is_post_only
from ..model.terms import Routing
from .side import BookSide, shares_of

Likeness = tuple[int, ...]
SLACK: Final = 32  # What a cache here may grow by, beyond doubling, before it is cleaned.


def likeness(entry: QueueEntry) -> Likeness:
    """Everything about a resting order that bears on whether it trades, as either party.

    A new rule that reads something else of a resting order must add it here.
    """
    order = entry.order
    terms, asked, min_qty = order.terms, order.terms.instructions, order.min_qty()
    traits = [
        entry.level.key,
        order.display_price,
        order.discretion_limit,
        order.locking_price,
        int(order.sent_to_midpoint),
        int(order.bounded_price > order.ranked_price),
        int(order.effective_limit > order.ranked_price),
        terms.side,
        asked.peg,
        asked.offset,
        min_qty,
        shares_of(entry) if min_qty != 0 or asked.routing is Routing.PARTIAL_POST_ONLY else 0,
    ]
    if is_post_only(terms):
        traits += [asked.routing, asked.max_remove_pct, terms.limit, order.bounded_price, int(order.repriced)]
    return tuple(traits)


@final
class Cohort:
    def __init__(self, traits: Likeness) -> None:
        self._traits: Final = traits
        self._entries: Final[list[QueueEntry]] = []  # Oldest first, with some that have left.
        self._times: Final[list[int]] = []  # Their time priorities, which a departed order no longer has.
        self._start = 0  # All before this have left.
        self.most_shares = 0  # No member has more.

    def add(self, entry: QueueEntry) -> None:
        time = entry.order.time_priority
        index = bisect_left(self._times, time, self._start)
        if index == len(self._entries) or self._entries[index] is not entry:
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

    def _has(self, entry: QueueEntry) -> bool:
        return entry.is_queued() and likeness(entry) == self._traits

    def _drop_departed(self, index: int) -> int:
        """Returns the index of the first member at or after this one."""
        entries, end = self._entries, index
        while end < len(entries) and not self._has(entries[end]):
            end += 1
        if index == self._start:
            self._start = end
            return end
        del entries[index:end]
        del self._times[index:end]
        return index


@final
class SortedLevel:
    """The cohorts of one level. In the ladder of discretion they hold each order's ranked entries."""

    def __init__(self, book: BookSide, level: Level) -> None:
        self._book: Final = book
        self._level: Final = level
        self._cohorts: Final[dict[Likeness, Cohort]] = {}
        self._seen: Final[set[QueueEntry]] = set()
        self._add_newcomers()
        self._most_seen: Final = 2 * len(self._seen) + SLACK

    def is_overgrown(self) -> bool:
        return len(self._seen) > self._most_seen

    def cohorts(self) -> list[Cohort]:
        """Those that have a member."""
        self._add_newcomers()
        for traits in [traits for traits, cohort in self._cohorts.items() if cohort.first() is None]:
            del self._cohorts[traits]
        return list(self._cohorts.values())

    def file(self, entry: QueueEntry) -> None:
        by_discretion = self._level.ladder is self._book.discretionary
        for ranked in self._book.ranked_entries(entry.order) if by_discretion else [entry]:
            traits = likeness(ranked)
            if traits not in self._cohorts:
                self._cohorts[traits] = Cohort(traits)
            self._cohorts[traits].add(ranked)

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

    def __init__(self) -> None:
        self._levels: dict[Level, SortedLevel] = {}
        self._most_levels = SLACK

    def at(self, book: BookSide, level: Level) -> list[Cohort]:
        found = self._levels.get(level)
        if found is None or found.is_overgrown():
            if len(self._levels) > self._most_levels:
                self._levels = {other: kept for other, kept in self._levels.items() if other.head is not None}
                self._most_levels = 2 * len(self._levels) + SLACK
            found = self._levels[level] = SortedLevel(book, level)
        return found.cohorts()

    def from_key(self, book: BookSide, ladder: Ladder, key: int) -> list[Cohort]:
        """The cohorts queued at a key or above it."""
        cohorts: list[Cohort] = []
        level = ladder.best
        while level is not None and level.key >= key:
            cohorts += self.at(book, level)
            level = level.worse
        return cohorts

    def oldest_at(self, book: BookSide, level: Level) -> list[Order]:
        """One order of each kind at a level."""
        return [entry.order for cohort in self.at(book, level) if (entry := cohort.first()) is not None]

    def refile(self, order: Order) -> None:
        """Call it when an order keeps its place, but its shares or prices may have changed."""
        entry = order.entry if self._levels else None
        while entry is not None:
            found = self._levels.get(entry.level)
            if found is not None:
                found.file(entry)
            entry = entry.sibling

    def clear(self) -> None:
        self._levels = {}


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
