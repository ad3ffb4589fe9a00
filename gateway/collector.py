"""The cycle collector's schedule, for a process that is nothing but a gateway.

The order path makes no cycles, but it keeps many objects, and left to itself the collector would visit each
of them several times. That took a sixth of the gateway's time, in pauses of over 100 ms. So new objects are
looked at only while the gateway is quiet. All of them are looked at once memory has doubled, and even then,
since a large market takes most of a second, the collection waits for a good moment.
"""

import gc
import sys
from typing import Final

from ..fix.values import SECOND
from .turn import Turn

_INTERVAL: Final = 0.2  # Seconds.
_QUIET: Final = 0.05  # The share of an interval that turns may take.
_LULL: Final = 10 * SECOND  # A quiet spell this long is a good moment, and so is a reset.
_LONGEST_WAIT: Final = 900 * SECOND


class Collector:
    def __init__(self) -> None:
        self.longest = 0.0  # Seconds.
        self._blocks = 0  # The fewest in use since the latest full collection.
        self._worked = self._busy_at = self._small_at = 0
        self._market: object = None

    def take_over(self, turn: Turn) -> None:
        gc.freeze()
        self._blocks, self._market = sys.getallocatedblocks(), turn.market
        if self._blocks:
            gc.disable()
            self._tend(turn)
        else:  # This Python's allocator keeps no count.
            gc.enable()

    def _tend(self, turn: Turn) -> None:
        turn.clock.call_later(_INTERVAL, lambda: self._tend(turn))
        now, blocks, was_reset = (
            turn.clock.elapsed(),
            sys.getallocatedblocks(),
            turn.market is not self._market,
        )
        if turn.times.total - self._worked >= _QUIET * _INTERVAL * SECOND:
            self._busy_at = now
        self._worked, self._market = turn.times.total, turn.market
        if blocks <= 2 * self._blocks:
            self._blocks, self._small_at = min(self._blocks, blocks), now
        elif was_reset or now - self._busy_at >= _LULL or now - self._small_at >= _LONGEST_WAIT:
            gc.unfreeze()
            gc.collect()
            self._blocks = sys.getallocatedblocks()
        if self._busy_at != now:
            gc.collect()
        gc.freeze()
        self.longest = max(self.longest, (turn.clock.elapsed() - now) / SECOND)


COLLECTOR = Collector()
