"""The cycle collector's schedule, for a process that is nothing but a gateway."""

import gc
import sys

from ..fix.values import SECOND
from .turn import Turn


class Collector:
    """Runs the cycle collector in place of the interpreter.

    The order path makes no cycles, but it keeps many objects, and left to itself the collector would visit
    each of them several times. That took a sixth of the gateway's time, in pauses of over 100 ms. So new
    objects are looked at only while the gateway is quiet, and all of them only when memory has doubled.
    """

    _INTERVAL = 0.2
    _QUIET = 0.05  # The share of an interval that its turns may take.

    def __init__(self) -> None:
        self.longest = 0.0  # Seconds.
        self._blocks = 0  # The fewest in use since the latest full collection.
        self._worked = 0

    def take_over(self, turn: Turn) -> None:
        gc.freeze()
        self._blocks = sys.getallocatedblocks()
        if self._blocks:
            gc.disable()
            self._tend(turn)
        else:  # This Python's allocator keeps no count.
            gc.enable()

    def _tend(self, turn: Turn) -> None:
        turn.clock.call_later(self._INTERVAL, lambda: self._tend(turn))
        started, blocks = turn.clock.elapsed(), sys.getallocatedblocks()
        if blocks > 2 * self._blocks:
            gc.unfreeze()
            gc.collect()
            self._blocks = sys.getallocatedblocks()
        elif turn.times.total - self._worked < self._QUIET * self._INTERVAL * SECOND:
            gc.collect()
        gc.freeze()
        self._blocks, self._worked = min(self._blocks, blocks), turn.times.total
        self.longest = max(self.longest, (turn.clock.elapsed() - started) / SECOND)


COLLECTOR = Collector()
