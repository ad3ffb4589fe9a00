"""Whose input is handled next.

The first client to speak is served at once. Those who speak while the gateway is busy wait in line and share
turns, so that they share a journal write too. Between turns the loop runs the feed, the timers and the API.
"""

import asyncio
import os
import time
from abc import ABC, abstractmethod
from typing import Final, final

from .venue import Venue

# Short turns keep others from waiting, and let a client work on its first answers while we make the rest.
MESSAGES_A_TURN: Final = 64
# But among many clients each turn ends with many writes, to them and to those that they have traded with.
MESSAGES_A_SHARED_TURN: Final = 128
CROWD: Final = 4  # Clients in line.
STALL_RETRY: Final = 0.1
# Waking a sleeping process can take longer than an order does. So while input comes briskly, the loop
# polls for a moment after each turn before it sleeps. Both are in nanoseconds.
BRISK: Final = 1_000_000
LINGER: Final = 300_000


class InputSource(ABC):
    @abstractmethod
    def work(self, messages: int) -> int:
        """Handle up to so many messages, and say how many that was."""

    @abstractmethod
    def turn_ended(self) -> bool:
        """The answers are stored and on their way. True to go to the back of the line."""


@final
class Scheduler:
    def __init__(self, venue: Venue) -> None:
        self._venue: Final = venue
        self._loop: Final = asyncio.get_running_loop()
        self._line: Final[list[InputSource]] = []
        self._busy = False  # A turn has been taken in this pass of the loop, or others are waiting.
        self._awake = False  # `_next_pass` is scheduled.
        self._last_turn_ended = 0
        self._linger_until = 0

    def join(self, source: InputSource) -> None:
        self._line.append(source)
        if not self._awake:
            self._awake = True
            self._loop.call_soon(self._next_pass)
        if not self._busy:
            self._serve()

    def is_crowded(self) -> bool:
        return len(self._line) >= CROWD

    def _next_pass(self) -> None:
        self._busy = False
        if not self._line and time.monotonic_ns() >= self._linger_until:
            self._awake = False
            return
        if self._venue.stalled:
            self._loop.call_later(STALL_RETRY, self._next_pass)
        else:
            self._loop.call_soon(self._next_pass)
        if self._line:
            self._serve()
        else:
            os.sched_yield()  # In case the client is waiting for this core.

    def _serve(self) -> None:
        self._busy = True
        if self._venue.stalled:
            return
        served: list[InputSource] = []
        try:
            self._take_turn(served)
        finally:
            self._line.extend([source for source in served if source.turn_ended()])
        began, ended = self._venue.registry.elapsed, time.monotonic_ns()
        self._venue.turn_times.add(ended - began)
        self._linger_until = ended + LINGER if began - self._last_turn_ended < BRISK else 0
        self._last_turn_ended = ended

    def _take_turn(self, served: list[InputSource]) -> None:
        handled = 0
        with self._venue.turn():
            while self._line and handled < MESSAGES_A_SHARED_TURN:
                served.append(self._line.pop(0))
                handled += served[-1].work(MESSAGES_A_TURN)
                if self._venue.registry.disconnected:
                    break  # The turn's end cancels that client's orders, before anyone can meet them.
