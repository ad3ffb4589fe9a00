"""Which sizes of order a set of resting orders can trade with.

An order will trade any number of shares from its MinQty up to its size: that is its range. Two orders suit
each other when each has at least the other's MinQty, which is to say that their ranges overlap. A buy of 500
with a MinQty of 300 suits a sell of 400 that is all or none, but neither a sell of 200 nor one of 900 with a
MinQty of 600.
"""

from bisect import bisect_left, bisect_right
from typing import Final, final

from mypy_extensions import i64

from ..model.ladder import QueueEntry
from .side import shares_of


def suits(entry: QueueEntry, min_qty: i64, shares: i64) -> bool:
    return shares_of(entry) >= min_qty and shares >= entry.order.min_qty()


@final
class SizeRanges:
    """The union of some ranges, as disjoint ranges in rising order."""

    def __init__(self) -> None:
        self.lows: Final[list[int]] = []
        self.highs: Final[list[int]] = []

    def add(self, low: int, high: int) -> None:
        start, end = bisect_left(self.highs, low), bisect_right(self.lows, high)
        if start < end:
            low, high = min(low, self.lows[start]), max(high, self.highs[end - 1])
        self.lows[start:end] = [low]
        self.highs[start:end] = [high]

    def overlaps(self, low: int, high: int) -> bool:
        return bisect_left(self.highs, low) < bisect_right(self.lows, high)
