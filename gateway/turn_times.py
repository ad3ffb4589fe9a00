"""How long turns take: the time that an order spends in the gateway."""

from typing import Final, final

# Upper bounds in nanoseconds, from 10 microseconds to a second.
BOUNDS: Final[list[int]] = [step * 10**power for power in range(4, 9) for step in (1, 2, 5)] + [10**9]
STALL: Final = 20_000_000


@final
class TurnTimes:
    def __init__(self) -> None:
        self.counts: Final = [0] * (len(BOUNDS) + 1)
        self.total = 0
        self.longest = 0
        self.stalls = 0

    def add(self, duration: int) -> None:
        """A turn that handled clients' input."""
        bucket = 0
        while bucket < len(BOUNDS) and duration > BOUNDS[bucket]:
            bucket += 1
        self.counts[bucket] += 1
        self.total += duration

    def note_any_turn(self, duration: int) -> None:
        """Any turn keeps clients waiting: the feed's, a timer's or the API's too."""
        self.longest = max(self.longest, duration)
        if duration > STALL:
            self.stalls += 1
