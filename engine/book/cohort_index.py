"""Sorts long queues into cohorts (cohort.py).

A book where the first order tried always trades never needs them, so they are built on demand. A queue is
sorted when first asked about, and its newcomers at each later question. An order that is still queued, but
has changed, must be given to `refile`.
"""

from collections.abc import Callable, Iterator
from typing import Final, final

from ..model.ladder import Ladder, Level, QueueEntry
from ..model.order import Order
from .cohort import Cohort
from .likeness import Likeness
from .side import BookSide

SLACK: Final = 32  # What a cache here may grow by, beyond doubling, before it is cleaned.


@final
class SortedLevel:
    """The cohorts of one level. Where a ladder lists ranked orders again, they hold the ranked entries."""

    def __init__(self, likeness: Callable[[QueueEntry], Likeness], book: BookSide, level: Level) -> None:
        self._likeness: Final = likeness
        self._book: Final = book
        self._level: Final = level
        self._by_traits: Final[dict[Likeness, Cohort]] = {}
        self._cohorts: Final[list[Cohort]] = []
        self._seen: Final[set[QueueEntry]] = set()
        self._add_newcomers()
        self._most_seen: Final = 2 * len(self._seen) + SLACK

    def is_overgrown(self) -> bool:
        return len(self._seen) > self._most_seen

    def cohorts(self) -> Iterator[tuple[Cohort, QueueEntry]]:
        """Each with its oldest member. Those that have none are dropped on the way."""
        self._add_newcomers()
        for index in range(len(self._cohorts) - 1, -1, -1):
            cohort = self._cohorts[index]
            oldest = cohort.first()
            if oldest is None:
                del self._cohorts[index], self._by_traits[cohort.traits]
            else:
                yield cohort, oldest

    def refile(self, entry: QueueEntry) -> None:
        for listed in self._listed_for(entry):
            self._file(listed).note_change(listed.order.time_priority)

    def _add_newcomers(self) -> None:
        newcomers: list[QueueEntry] = []
        entry = self._level.tail
        while entry is not None and entry not in self._seen:
            newcomers.append(entry)
            entry = entry.ahead
        for entry in reversed(newcomers):
            self._seen.add(entry)
            for listed in self._listed_for(entry):
                self._file(listed)

    def _listed_for(self, entry: QueueEntry) -> list[QueueEntry]:
        book, ladder = self._book, self._level.ladder
        lists_again = ladder is book.discretionary or ladder is book.aggressive
        return book.ranked_entries(entry.order) if lists_again else [entry]

    def _file(self, entry: QueueEntry) -> Cohort:
        traits = self._likeness(entry)
        cohort = self._by_traits.get(traits)
        if cohort is None:
            cohort = self._by_traits[traits] = Cohort(self._likeness, traits)
            self._cohorts.append(cohort)
        cohort.add(entry)
        return cohort


@final
class CohortIndex:
    """The sorted levels of both sides of one book."""

    def __init__(self, likeness: Callable[[QueueEntry], Likeness]) -> None:
        self._likeness: Final = likeness
        self._levels: dict[Level, SortedLevel] = {}
        self._most_levels = SLACK

    def at(self, book: BookSide, level: Level) -> Iterator[tuple[Cohort, QueueEntry]]:
        """A level's cohorts, in no order, each with its oldest member."""
        return self._sorted(book, level).cohorts()

    def from_key(self, book: BookSide, ladder: Ladder, key: int) -> list[tuple[Cohort, QueueEntry]]:
        """The same, for every level at a key or above it."""
        cohorts: list[tuple[Cohort, QueueEntry]] = []
        level = ladder.best
        while level is not None and level.key >= key:
            cohorts += self.at(book, level)
            level = level.worse
        return cohorts

    def refile(self, order: Order) -> None:
        """Call it when a resting order's shares or prices may have changed."""
        entry = order.entry if self._levels else None
        while entry is not None:
            found = self._levels.get(entry.level)
            if found is not None:
                found.refile(entry)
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
