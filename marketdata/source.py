"""What the feed asks of a source of quotes."""

from abc import ABC, abstractmethod
from typing import Final

from .publisher import QuotePublisher


class Source(ABC):
    """A series of rows, each with a time in nanoseconds."""

    def __init__(self, publisher: QuotePublisher) -> None:
        self.publisher: Final = publisher
        self.loading = False
        self.ended = False
        self.error: str | None = None  # Why it ends early.
        self.start_time = 0  # Rows up to this time are due at once.
        self.last_time = 0
        self.next_time = 0
        self.uncleared: list[str] = []  # Symbols to `clear` before the next row.
        self.notes: Final[list[str]] = []  # What was assumed or passed over in reading.

    def play_until(self, time: float, most_rows: int) -> int:
        """Play some of the rows that are due by `time`. Returns how many."""
        played = 0
        for _ in range(most_rows):
            if self.ended or self.next_time > time:
                break
            if self.uncleared:
                self.clear(self.uncleared.pop())
            else:
                self.last_time = self.next_time
                self.play()
                played += 1
        return played

    @abstractmethod
    def restart(self) -> None:
        """Go back to the first row. Called inside a turn."""

    @abstractmethod
    def follow_day(self, origin: int, resumed_at: int | None) -> None:
        """In place of `restart`: give rows the exchange's time, for a clock that started at `origin`.

        After a stop at `resumed_at`, the market already has every row up to then.
        """

    @abstractmethod
    def play(self) -> None:
        """Apply the next row, and set `next_time` or `ended`."""

    def load(self) -> None:
        """Do one turn's worth of the work that must come before the first row. `restart` follows the last."""
        self.loading = False

    def clear(self, symbol: str) -> None:
        """Take back what earlier rows have put in a security."""
        self.publisher.withdraw_quotes(symbol)

    def release(self, symbol: str) -> None:
        """Leave a security to quotes that are set by hand."""
        self.publisher.withdraw_quotes(symbol)

    def row_time(self) -> str | None:
        """The last row's time, if it is a time of day."""
        return None

    def close(self) -> None:
        self.ended = True
