"""When requests go, and on which session.

At a fixed rate each request has a due time that nothing moves, and its latency counts from then. An acceptor
that stalls is thus charged for every request that the stall held up, not only for those it had been sent.
"""

from collections import deque
from time import perf_counter_ns
from typing import Final, final

from ...fix.values import SECOND
from .latencies import COARSE, Latencies
from .network import Connection

NEVER: Final = 1 << 61
BURST: Final = 256  # Requests between two looks at the answers.
SHARERS: Final = 4  # A backlog is split between this many sessions or so, to save system calls.
UNSENT_GROUPS: Final = 1000


@final
class Pacer:
    def __init__(self, connections: list[Connection], window: int, rate: float, limit: int) -> None:
        """Send `limit` requests, with at most `window` unanswered on a session. A rate of 0 is flat out."""
        self.start: Final = perf_counter_ns()
        self.end = self.start  # When it stopped sending.
        self.sent = 0
        self.held = 0  # Requests that came due while every window was full.
        self.lag: Final = Latencies(COARSE)  # How late requests went though a window had room.
        self._window: Final = window
        self._interval: Final = SECOND / rate if rate else 0.0
        self._limit = limit
        self._rotation: Final = deque(connections)  # Those with room in their windows.
        self._freed_at = self.start
        for connection in connections:
            connection.in_rotation = True

    def stop(self, now: int) -> None:
        """Send no more. What was due by now and has not gone is left for `charge_unsent`."""
        self._rotation.clear()
        self.end = now
        self._limit = max(self._due_by(now), self.sent) if self._interval else self.sent

    def charge_unsent(self, latencies: Latencies, now: int) -> int:
        """Leaving these out would flatter the acceptor. Each has waited until now, at the least."""
        group = (self._limit - self.sent) // UNSENT_GROUPS + 1
        for first in range(self.sent, self._limit, group):
            count = min(group, self._limit - first)
            latencies.add(max(now - self._due(first + count - 1), 0), count)
        return self._limit - self.sent

    def finished(self) -> bool:
        return self.sent >= self._limit

    def next_due(self) -> int:
        return self._due(self.sent) if self._rotation and self.sent < self._limit else NEVER

    def offer(self, connection: Connection) -> None:
        """Take a connection back once answers have made room on it."""
        if not connection.in_rotation and connection.session.in_flight < self._window:
            if not self._rotation:
                self._freed_at = perf_counter_ns()
            connection.in_rotation = True
            self._rotation.append(connection)

    def release(self) -> None:
        """Send some of what is due."""
        backlog = self._due_by(perf_counter_ns()) - self.sent
        share = max(backlog // SHARERS, 1) if self._interval and len(self._rotation) > 1 else backlog
        goal = self.sent + min(backlog, BURST)
        while self.sent < goal and self._rotation:
            connection = self._rotation.popleft()
            room = self._window - connection.session.in_flight
            count = min(share, room, goal - self.sent)
            connection.in_rotation = self._send(connection, count) and count < room
            if connection.in_rotation:
                self._rotation.append(connection)

    def _send(self, connection: Connection, count: int) -> bool:
        """False if the flow ran dry for this session."""
        session, goal, now = connection.session, self.sent + count, perf_counter_ns()
        while self.sent < goal:
            due = min(self._due(self.sent), now) if self._interval else now
            if not session.request(due, now):
                break
            self.sent += 1
            if self._interval:
                self.lag.add(now - max(due, self._freed_at))
                if due < self._freed_at:
                    self.held += 1
        connection.flush()
        return self.sent == goal

    def _due(self, index: int) -> int:
        return self.start + int(index * self._interval)

    def _due_by(self, now: int) -> int:
        return (
            min(self._limit, int((now - self.start) / self._interval) + 1) if self._interval else self._limit
        )
