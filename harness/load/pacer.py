"""When requests go, and on which session.

At a fixed rate each request has a due time that nothing moves, and its latency counts from then. An acceptor
that stalls is thus charged for every request that the stall held up, not only for those it had been sent.
"""

import time
from collections import deque
from typing import Final, final

from mypy_extensions import i64

from ...gateway.fix.values import SECOND
from .latencies import COARSE, Latencies
from .network import Transport

NEVER: Final[i64] = 1 << 61
BURST: Final = 256  # Requests between two looks at the answers.
SHARERS: Final = 4  # A backlog is split between this many sessions or so, to save system calls.
UNSENT_GROUPS: Final = 1000


@final
class Pacer:
    def __init__(self, transports: list[Transport], window: i64, rate: float, limit: i64) -> None:
        """Send `limit` requests, with at most `window` unanswered on a transport. A rate of 0 is flat out."""
        self.start: Final[i64] = time.monotonic_ns()
        self.sent: i64 = 0
        self.held: i64 = 0  # Requests that came due while every window was full.
        self.lag: Final = Latencies(COARSE)  # How late requests went though a window had room.
        self._window: Final = window
        self._interval: Final = SECOND / rate if rate else 0.0
        self._limit = limit
        self._rotation: Final = deque(transports)  # The transports with room in their windows.
        self._freed_at = self.start
        for transport in transports:
            transport.queued = True

    def stop(self, now: i64) -> None:
        """Send no more. What was due by now and has not gone is left for `charge_unsent`."""
        self._rotation.clear()
        self._limit = max(self._due_by(now), self.sent) if self._interval else self.sent

    def charge_unsent(self, latencies: Latencies, now: i64) -> int:
        """Leaving these out would flatter the acceptor. Each has waited until now, at the least."""
        group = (self._limit - self.sent) // UNSENT_GROUPS + 1
        index = self.sent
        while index < self._limit:
            count = min(group, self._limit - index)
            index += count
            latencies.add(max(now - self._due(index - 1), 0), count)
        return self._limit - self.sent

    def finished(self) -> bool:
        return self.sent >= self._limit

    def next_due(self) -> i64:
        return self._due(self.sent) if self._rotation and self.sent < self._limit else NEVER

    def offer(self, transport: Transport) -> None:
        """Take a transport back once answers have made room on it."""
        if not transport.queued and transport.initiator.tracker.in_flight < self._window:
            if not self._rotation:
                self._freed_at = time.monotonic_ns()
            transport.queued = True
            self._rotation.append(transport)

    def release(self) -> None:
        """Send some of what is due."""
        now: i64 = time.monotonic_ns()
        backlog = self._due_by(now) - self.sent
        share = max(backlog // SHARERS, 1) if self._interval and len(self._rotation) > 1 else backlog
        goal = self.sent + min(backlog, BURST)
        while self.sent < goal and self._rotation:
            transport = self._rotation.popleft()
            room = self._window - transport.initiator.tracker.in_flight
            count = min(min(share, room), goal - self.sent)
            transport.queued = self._send(transport, count) and count < room
            if transport.queued:
                self._rotation.append(transport)

    def _send(self, transport: Transport, count: i64) -> bool:
        initiator, goal = transport.initiator, self.sent + count
        now: i64 = time.monotonic_ns()
        initiator.stamp_sending_time(now)
        while self.sent < goal:
            due = min(self._due(self.sent), now) if self._interval else now
            if not initiator.request(due, now):
                break
            self.sent += 1
            if self._interval:
                self.lag.add(now - max(due, self._freed_at), 1)
                if due < self._freed_at:
                    self.held += 1
        transport.flush()
        return self.sent == goal

    def _due(self, index: i64) -> i64:
        return self.start + int(int(index) * self._interval)

    def _due_by(self, now: i64) -> i64:
        if not self._interval:
            return self._limit
        return min(self._limit, i64(int(int(now - self.start) / self._interval)) + 1)
