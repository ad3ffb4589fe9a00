"""Whose input is handled next.

The first client to speak is served at once. Those who speak while the gateway is busy wait in line and share
turns, so that they share a journal write too. Between turns the loop runs the feed, the timers and the API.
"""

import asyncio
import time
from collections import deque
from typing import Final, Protocol

from .venue import Venue

# Short turns keep others from waiting, and let a client work on its first answers while we make the rest.
MESSAGES_A_TURN: Final = 64
STALL_RETRY: Final = 0.1


class Speaker(Protocol):
    def work(self, messages: int) -> int:
        """Handle up to so many messages, and say how many that was."""

    def turn_ended(self) -> bool:
        """The answers are stored and on their way. True to go to the back of the line."""


class Rota:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._line: deque[Speaker] = deque()
        self._busy = False

    def join(self, speaker: Speaker) -> None:
        self._line.append(speaker)
        if not self._busy:
            self._serve()

    def _serve(self) -> None:
        self._busy = bool(self._line)
        if not self._busy:
            return
        if self._venue.stalled:
            asyncio.get_running_loop().call_later(STALL_RETRY, self._serve)
            return
        served: list[Speaker] = []
        try:
            self._take_turn(served)
        finally:
            self._line.extend([speaker for speaker in served if speaker.turn_ended()])
            asyncio.get_running_loop().call_soon(self._serve)

    def _take_turn(self, served: list[Speaker]) -> None:
        venue, line, handled = self._venue, self._line, 0
        with venue.turn():
            # A departure ends the turn, so that its orders are cancelled before anyone can meet them.
            while line and handled < MESSAGES_A_TURN and not (served and venue.board.departures):
                served.append(line.popleft())
                handled += served[-1].work(MESSAGES_A_TURN)
        venue.turn_times.add(time.monotonic_ns() - venue.board.elapsed)
