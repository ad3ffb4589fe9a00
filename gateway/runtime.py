"""What a process that is nothing but a gateway may change about itself."""

import asyncio
import contextlib
import gc
import sys
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


class CollectorWatch:
    """Notes the longest pause for garbage collection."""

    def __init__(self) -> None:
        self.longest = 0.0
        self._started = 0.0

    def __call__(self, phase: str, info: object) -> None:
        if phase == "start":
            self._started = time.perf_counter()
        else:
            self.longest = max(self.longest, time.perf_counter() - self._started)


COLLECTOR = CollectorWatch()


def run(main: Coroutine[Any, Any, T]) -> T:
    """Run on uvloop, or on plain asyncio where that is missing."""
    try:
        import uvloop
    except ImportError:
        return asyncio.run(main)
    return uvloop.run(main)


def allow_many_sockets() -> None:
    """Windows has no such limit to raise."""
    if sys.platform != "win32":
        with contextlib.suppress(ImportError, ValueError, OSError):
            import resource

            _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard if hard > 0 else 10_240, hard))


def tune_collector() -> None:
    """Keep the collector's pauses short.

    What start-up made is put out of its sight, and young collections are small. A full one visits every
    price level, so it waits for some 500,000 new containers: orders make none, and a whole market's
    books about a fifth of that.
    """
    gc.freeze()
    gc.set_threshold(300, 2, 400)
    gc.enable()
    gc.callbacks.append(COLLECTOR)
