"""A hash table from ClOrdID to order, with linear probing (Knuth, volume 3, section 6.4, Algorithms L and R).

Every order joins one and leaves it again. A dict makes each look-up wait for three reads of memory in turn,
and copies itself whenever deletions have used up its room. Here a look-up that finds nothing reads one place,
and a deletion leaves no mark.
"""

from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from .packing import hash_of, hide_from_collector, prefetch_item

_EMPTY: Final[i64] = -1  # Python gives nothing this hash.
_FEWEST_SLOTS: Final = 16


@final
class OrderTable:
    """It is at most half full, so that runs of taken slots are short."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self._hashes = vec[i64]([_EMPTY] * _FEWEST_SLOTS)
        self._pairs: list[Any] = [None] * (2 * _FEWEST_SLOTS)  # For each slot, a ClOrdID and then its order.

    def get(self, cl_ord_id: str) -> Any:
        slot = self._find(cl_ord_id)
        return None if self._hashes[slot] == _EMPTY else self._pairs[2 * slot + 1]

    def put(self, cl_ord_id: str, order: object) -> Any:
        """Returns the order that the ClOrdID found before, or None."""
        slot = self._find(cl_ord_id)
        before = self._pairs[2 * slot + 1]
        if before is None:
            self.count += 1
        self._fill(slot, hash_of(cl_ord_id), cl_ord_id, order)
        if 2 * self.count > len(self._hashes):
            self._resize(2 * len(self._hashes))
        return before

    def remove(self, cl_ord_id: str, order: object) -> None:
        """Remove a ClOrdID if it finds this order."""
        slot = self._find(cl_ord_id)
        if self._hashes[slot] == _EMPTY or self._pairs[2 * slot + 1] is not order:
            return
        self._fill(self._close_gap(slot), _EMPTY, None, None)
        self.count -= 1
        if 16 * self.count < len(self._hashes) - _FEWEST_SLOTS:
            self._resize(len(self._hashes) >> 1)

    def items(self) -> list[tuple[str, Any]]:
        """In an order that differs from one process to the next."""
        pairs = self._pairs
        return [(pairs[at], pairs[at + 1]) for at in range(0, len(pairs), 2) if pairs[at] is not None]

    def _find(self, cl_ord_id: str) -> i64:
        """The slot that has a ClOrdID, or else the empty one that would take it."""
        hashed, mask = hash_of(cl_ord_id), i64(len(self._hashes)) - 1
        slot = hashed & mask
        prefetch_item(self._pairs, 2 * slot)
        while (found := self._hashes[slot]) != _EMPTY:
            if found == hashed:
                name: str = self._pairs[2 * slot]
                if name == cl_ord_id:
                    break
            slot = (slot + 1) & mask
        return slot

    def _close_gap(self, gap: i64) -> i64:
        """Move back each entry whose search would now stop short at the gap. Returns the slot left over."""
        mask = i64(len(self._hashes)) - 1
        slot = (gap + 1) & mask
        while (hashed := self._hashes[slot]) != _EMPTY:
            if (slot - hashed) & mask >= (slot - gap) & mask:
                self._fill(gap, hashed, self._pairs[2 * slot], self._pairs[2 * slot + 1])
                gap = slot
            slot = (slot + 1) & mask
        return gap

    def _fill(self, slot: i64, hashed: i64, cl_ord_id: object, order: object) -> None:
        self._hashes[slot] = hashed
        self._pairs[2 * slot] = cl_ord_id
        self._pairs[2 * slot + 1] = order

    def _resize(self, slots: int) -> None:
        hashes, pairs = self._hashes, self._pairs
        self._hashes, self._pairs = vec[i64]([_EMPTY] * slots), [None] * (2 * slots)
        hide_from_collector(self._pairs)
        for old in range(i64(len(hashes))):
            if hashes[old] != _EMPTY:
                self._fill(self._find(pairs[2 * old]), hashes[old], pairs[2 * old], pairs[2 * old + 1])
