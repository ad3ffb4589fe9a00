"""Orders queued under integer keys, highest key first. Every index of a book is one of these.

Joining a queue or leaving it costs the same however many orders there are, because an order points to its
own entries, and each entry back to it. That is why this module and order.py name each other's classes, as
order.py and member.py do: the engine's one import cycle, which exists only for the type checker. mypyc
needs the concrete class to read a field directly.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final, final

from librt.vecs import append, pop, vec

from .side_view import MISSING

if TYPE_CHECKING:
    from .member import Member
    from .order import Order

# What a ladder is for. An order leaves several ladders at once by a sum of these.
PLACE: Final = 1  # Where it stands in the book.
REPRICE: Final = 2  # The price that it follows.
TIMER: Final = 4  # When it expires.

NO_KEY: Final = MISSING << 8  # Below any price, with its tier or without.
BLOCK_SIZE: Final = 64
BELOW_ALL: Final = -(1 << 62)


@final
class QueueEntry:
    """One order's place in one queue."""

    def __init__(self, order: Order, level: Level) -> None:
        self.order: Final = order
        self.level: Final = level
        self.ahead: QueueEntry | None = level.tail
        self.behind: QueueEntry | None = None
        self.sibling: QueueEntry | None = order.entry  # The same order's entry in some other queue.

    def is_queued(self) -> bool:
        return self.ahead is not None or self.level.head is self

    def following(self) -> QueueEntry | None:
        """The next entry in the whole ladder."""
        if self.behind is not None:
            return self.behind
        worse = self.level.worse
        return None if worse is None else worse.head


@final
class Level:
    """The queue at one key. A ladder of displayed depth has no entries, and keeps the totals instead."""

    def __init__(self, ladder: Ladder, key: int) -> None:
        self.ladder: Final = ladder
        self.key: Final = key
        self.better: Level | None = None
        self.worse: Level | None = None
        self.head: QueueEntry | None = None
        self.tail: QueueEntry | None = None
        self.shares = 0
        self.unpegged_shares = 0
        self.attributed_shares: dict[Member, int] | None = None

    def add_orders_to(self, orders: list[Order]) -> None:
        entry = self.head
        while entry is not None:
            orders.append(entry.order)
            entry = entry.behind


@final
class Block:
    """A run of levels in rising order. Their keys lie side by side, so that a search need not visit them.

    ../twins.c has C twins of `insert` and `remove`.
    """

    def __init__(self, floor: int, levels: list[Level]) -> None:
        self.floor = floor  # The lowest key that belongs here.
        self.levels = vec[Level](levels)  # A list would be reallocated each time that it emptied.
        self._keys = vec[int]([level.key for level in levels])

    def position(self, key: int) -> int:
        """The index of the first level at or above a key."""
        low = 0
        high = len(self._keys)
        while low < high:
            middle = (low + high) >> 1
            if self._keys[middle] < key:
                low = middle + 1
            else:
                high = middle
        return low

    def insert(self, index: int, level: Level) -> None:
        keys = self._keys = append(self._keys, 0)
        levels = self.levels = append(self.levels, level)
        at: int = len(keys) - 1
        while at > index:
            keys[at], levels[at] = keys[at - 1], levels[at - 1]
            at -= 1
        keys[index], levels[index] = level.key, level

    def remove(self, index: int) -> None:
        self._keys, _key = pop(self._keys, index)
        self.levels, _level = pop(self.levels, index)

    def split(self) -> Block:
        """Give up the upper half."""
        upper = Block(self._keys[BLOCK_SIZE], list(self.levels[BLOCK_SIZE:]))
        self._keys = self._keys[:BLOCK_SIZE]
        self.levels = self.levels[:BLOCK_SIZE]
        return upper


@final
class Ladder:
    def __init__(self, purpose: int) -> None:
        self.purpose: Final = purpose
        self.best: Level | None = None
        self.best_key: int = NO_KEY
        # The levels in rising order, for search. Short blocks keep an insertion from moving them all.
        self._blocks: Final[list[Block]] = []
        self._top: Block | None = None  # The last block, and in most books the only one.

    def first(self) -> QueueEntry | None:
        best = self.best
        return None if best is None else best.head

    def add(self, order: Order, key: int) -> None:
        """Put an order at the back of a queue."""
        level = self.level(key)
        entry = QueueEntry(order, level)
        tail = level.tail
        if tail is None:
            level.head = entry
        else:
            tail.behind = entry
        level.tail = entry
        order.entry = entry

    def remove(self, entry: QueueEntry) -> None:
        level, ahead, behind = entry.level, entry.ahead, entry.behind
        if ahead is None:
            level.head = behind
        else:
            ahead.behind = behind
        if behind is None:
            level.tail = ahead
        else:
            behind.ahead = ahead
        entry.ahead = entry.behind = None
        if level.head is None:
            self.drop(level)

    def orders_from(self, key: int) -> list[Order]:
        """The orders queued at a key or above it."""
        orders: list[Order] = []
        level = self.best
        while level is not None and level.key >= key:
            level.add_orders_to(orders)
            level = level.worse
        return orders

    def orders(self) -> list[Order]:
        return self.orders_from(NO_KEY)

    def entries(self) -> Iterator[QueueEntry]:
        entry = self.first()
        while entry is not None:
            yield entry
            entry = entry.following()

    def level(self, key: int) -> Level:
        """The level at a key, made if there is none."""
        if key == self.best_key and self.best is not None:
            return self.best
        block = self._block(key)
        levels, index = block.levels, block.position(key)
        if index < len(levels):
            better = levels[index]
            if better.key == key:
                return better
            level = self._link(key, better.worse, better)
        elif len(levels) > 0:
            worse = levels[index - 1]
            level = self._link(key, worse, worse.better)
        else:
            level = self._link(key, None, None)
        block.insert(index, level)
        if len(block.levels) > 2 * BLOCK_SIZE:
            self._blocks.insert(self._block_number(key) + 1, block.split())
            self._top = self._blocks[-1]
        return level

    def drop(self, level: Level) -> None:
        block = self._block(level.key)
        block.remove(block.position(level.key))
        if len(block.levels) == 0 and len(self._blocks) > 1:
            self._blocks.pop(self._block_number(level.key))
            self._blocks[0].floor = BELOW_ALL
            self._top = self._blocks[-1]
        better, worse = level.better, level.worse
        if better is None:
            self._lead_with(worse)
        else:
            better.worse = worse
        if worse is not None:
            worse.better = better
        level.better = level.worse = None

    def clear(self) -> None:
        """Unlink everything, one link at a time: the garbage collector never sees these objects."""
        level = self.best
        self._lead_with(None)
        while level is not None:
            entry = level.head
            level.head = level.tail = None
            while entry is not None:
                behind = entry.behind
                entry.order.entry = entry.ahead = entry.behind = None
                entry = behind
            worse = level.worse
            level.better = level.worse = None
            level = worse
        self._blocks.clear()
        self._top = None

    def _lead_with(self, level: Level | None) -> None:
        self.best = level
        self.best_key = NO_KEY if level is None else level.key

    def _link(self, key: int, worse: Level | None, better: Level | None) -> Level:
        level = Level(self, key)
        level.worse = worse
        level.better = better
        if worse is not None:
            worse.better = level
        if better is None:
            self._lead_with(level)
        else:
            better.worse = level
        return level

    def _block(self, key: int) -> Block:
        top = self._top
        if top is None:
            top = self._top = Block(BELOW_ALL, [])
            self._blocks.append(top)
        return top if key >= top.floor else self._blocks[self._block_number(key)]

    def _block_number(self, key: int) -> int:
        """The last block whose floor is at or below a key."""
        low, high = 0, int(len(self._blocks)) - 1
        while low < high:
            middle = (low + high + 1) >> 1
            if self._blocks[middle].floor <= key:
                low = middle
            else:
                high = middle - 1
        return low


# Most of a book's ladders are never used. They share this one until they are, since reading the many
# empty ladders of a security that is not in the processor's cache would cost more than matching does.
UNUSED: Final = Ladder


def leave(order: Order, purposes: int) -> None:
    """Take an order out of every ladder that has one of these purposes."""
    entry = order.entry
    while entry is not None:
        sibling = entry.sibling
        if entry.level.ladder.purpose & purposes:
            withdraw(entry)
        entry = sibling


def withdraw(entry: QueueEntry) -> None:
    """Take one entry out of its ladder."""
    entry.level.ladder.remove(entry)
    order = entry.order
    other = order.entry
    if other is entry:
        order.entry = entry.sibling
    else:
        while other is not None and other.sibling is not entry:
            other = other.sibling
        if other is not None:
            other.sibling = entry.sibling
    entry.sibling = None
