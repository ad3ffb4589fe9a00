"""The one source of the time and of timers. It is passed in, so that tests can run on a virtual one."""

import asyncio
import heapq
import itertools
import time
from collections.abc import Callable
from typing import Final, final

from .values import SECOND, write_timestamp


@final
class Instant:
    """One reading of a clock, which a whole turn shares."""

    def __init__(self, utc: int, elapsed: int) -> None:
        self.utc: Final = utc  # Nanoseconds from 1970.
        self.elapsed: Final = elapsed  # Nanoseconds for timers, which setting the system's time leaves alone.
        self.timestamp: Final = write_timestamp(utc)  # As SendingTime(52).


@final
class Timer:
    def __init__(self, due: int, action: Callable[[], object]) -> None:
        self.due: Final = due
        self.action: Callable[[], object] | None = action
        self.handle: asyncio.Handle | None = None

    def cancel(self) -> None:
        self.action = None
        if self.handle is not None:
            self.handle.cancel()


class Clock:
    """Real time, with the running event loop's timers."""

    def now(self) -> int:
        return time.time_ns()

    def elapsed(self) -> int:
        return time.monotonic_ns()

    def read(self) -> Instant:
        return Instant(self.now(), self.elapsed())

    def call_later(self, seconds: float, action: Callable[[], object]) -> Timer:
        """Never early, and never from within this call."""
        timer = Timer(self.elapsed() + round(seconds * SECOND), action)
        self._schedule(timer)
        return timer

    async def sleep(self, seconds: float) -> None:
        woken = asyncio.Event()
        timer = self.call_later(seconds, woken.set)
        try:
            await woken.wait()
        finally:
            timer.cancel()

    def _schedule(self, timer: Timer) -> None:
        loop, left = asyncio.get_running_loop(), timer.due - self.elapsed()
        if left > 0:  # uvloop counts in whole milliseconds, and may be early.
            timer.handle = loop.call_later(max(left / SECOND, 0.001), self._schedule, timer)
        elif timer.handle is None:
            timer.handle = loop.call_soon(self._schedule, timer)
        elif timer.action is not None:
            timer.action()


@final
class VirtualClock(Clock):
    """Stands still until `advance` is called. It starts at `utc`, or else at the real time."""

    def __init__(self, utc: int = 0) -> None:
        self._start: Final = utc or time.time_ns()
        self._elapsed = 0
        self._timers: Final[list[tuple[int, int, Timer]]] = []
        self._serials: Final = itertools.count()

    def now(self) -> int:
        return self._start + self._elapsed

    def elapsed(self) -> int:
        return self._elapsed

    def advance(self, seconds: float = 0) -> None:
        """Run each timer that falls due on the way, at its own time."""
        goal = self._elapsed + round(seconds * SECOND)
        while self._timers and self._timers[0][0] <= goal:
            due, _, timer = heapq.heappop(self._timers)
            self._elapsed = max(due, self._elapsed)
            if timer.action is not None:
                timer.action()
        self._elapsed = max(goal, self._elapsed)

    def _schedule(self, timer: Timer) -> None:
        heapq.heappush(self._timers, (timer.due, next(self._serials), timer))
