"""A session's rate of application messages, as the venue counts it."""

from typing import Final, final

from ...fix.values import SECOND

VENUE_RATE: Final = 5000


@final
class RateWindow:
    """A second begins with the first message after the last one ended."""

    def __init__(self, limit: int) -> None:
        self.limit: Final = limit
        self.count = 0
        self._ends = 0

    def exceeded(self, now: int) -> bool:
        """Count a message, and say whether it is over the limit."""
        if now >= self._ends:
            self._ends, self.count = now + SECOND, 0
        self.count += 1
        return self.count > self.limit
