"""Whose input is handled next.

The first client to speak is served at once. Those who speak while the gateway is busy wait in line and share
turns, so that they share a journal write too. Between turns the loop runs the feed, the timers and the API.
"""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from typing import Final, final

from .turn import Turn

# Short turns keep others from waiting, and let a client work on its first answers while we make the rest.
MESSAGES_A_TURN: Final = 64
# But among many clients each turn ends with many writes, to them and to those that they have traded with.
MESSAGES_A_SHARED_TURN: Final = 128
CROWD: Final = 4  # Clients in line.
STALL_RETRY: Final = 0.1


class InputSource(ABC):
    @abstractmethod
    def work(self, messages: int) -> int:
        """Handle up to so many messages, and say how many that was."""

    @abstractmethod
    def turn_ended(self) -> bool:
        """The answers are stored and on their way. True to go to the back of the line."""


@final
class Scheduler:
    def __init__(self, turn: Turn) -> None:
        self._turn: Final = turn
        self._call_soon: Final = asyncio.get_running_loop().call_soon
        self._line: Final[deque[InputSource]] = deque()
        self._busy = False  # A turn has been taken in this pass of the loop, and `_next_pass` is scheduled.

    def join(self, source: InputSource) -> None:
        self._line.append(source)
        if not self._busy:
            self._next_pass()

    def is_crowded(self) -> bool:
        return len(self._line) >= CROWD

    def _next_pass(self) -> None:
        self._busy = len(self._line) > 0
        if self._busy and self._turn.stalled:
            self._turn.clock.call_later(STALL_RETRY, self._next_pass)
        elif self._busy:
            served: list[InputSource] = []
            try:
                self._take_turn(served)
            finally:
                self._call_soon(self._next_pass)
                self._line.extend([source for source in served if source.turn_ended()])

    def _take_turn(self, served: list[InputSource]) -> None:
        handled = 0
        with self._turn:
            # After a disconnect, the turn's end cancels that client's orders before anyone can meet them.
            while self._line and handled < MESSAGES_A_SHARED_TURN and not self._turn.disconnected:
                served.append(self._line.popleft())
                handled += served[-1].work(MESSAGES_A_TURN)
