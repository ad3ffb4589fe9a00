"""Entries queued under integer keys, highest key first. Every index of a book is one of these."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator
from typing import Final, final

from ..model.order import Entry, Order
from ..model.side_view import MISSING
from .cohorts import Cohort, Cohorts

NO_KEY: Final = MISSING << 8  # Below any price, with its tier or without.
# From this length a queue is an OrderedDict. A plain dict costs half as much, but is slow to find its first
# entry after many have left.
_LONG_QUEUE: Final = 64


@final
class Level:
    """The queue at one key."""

    def __init__(self, key: int) -> None:
        self.key: Final = key
        self.entries: dict[Entry, None] = {}
        self.grouped: Cohorts | None = None  # Most queues are never asked for their cohorts.

    def first(self) -> Entry:
        return next(iter(self.entries))

    def cohorts(self) -> list[Cohort]:
        if self.grouped is None:
            self.grouped = Cohorts(self.entries)
        return self.grouped.all()


@final
class Ladder:
    def __init__(self) -> None:
        self.levels: Final[dict[int, Level]] = {}
        self.keys: Final[list[int]] = []  # In rising order.
        self.best_key = NO_KEY

    def has_entries(self) -> bool:
        return self.best_key != NO_KEY

    def first(self) -> Entry | None:
        return self.levels[self.best_key].first() if self.keys else None

    def add(self, entry: Entry, key: int) -> None:
        """Put an entry at the back of a queue."""
        level = self.levels.get(key)
        if level is None:
            level = self.levels[key] = Level(key)
            if key > self.best_key:
                self.keys.append(key)
                self.best_key = key
            else:
                insort(self.keys, key)
        level.entries[entry] = None
        if len(level.entries) == _LONG_QUEUE and not isinstance(level.entries, OrderedDict):
            level.entries = OrderedDict(level.entries)
        if level.grouped is not None:
            level.grouped.add(entry)

    def remove(self, entry: Entry, key: int) -> None:
        level = self.levels[key]
        del level.entries[entry]
        if level.grouped is not None:
            level.grouped.remove(entry)
        if not level.entries:
            del self.levels[key]
            if key == self.best_key:
                self.keys.pop()
                self.best_key = self.keys[-1] if self.keys else NO_KEY
            else:
                self.keys.pop(bisect_left(self.keys, key))

    def regroup(self, entry: Entry, key: int) -> None:
        """For an entry that keeps its place, though its order has changed."""
        grouped = self.levels[key].grouped
        if grouped is not None:
            grouped.refile(entry)

    def levels_from(self, key: int) -> list[Level]:
        """Those at a key or above it, best first."""
        levels = []
        for each in reversed(self.keys):
            if each < key:
                break
            levels.append(self.levels[each])
        return levels

    def cohorts_from(self, key: int) -> list[Cohort]:
        return [cohort for level in self.levels_from(key) for cohort in level.cohorts()]

    def orders_from(self, key: int) -> list[Order]:
        return [entry.order for level in self.levels_from(key) for entry in level.entries]

    def entries(self) -> Iterator[Entry]:
        for key in reversed(self.keys):
            yield from self.levels[key].entries

    def clear(self) -> None:
        self.levels.clear()
        self.keys.clear()
        self.best_key = NO_KEY
