"""A quote file as a source. It is read and sorted once, so a reset or a loop costs nothing.

Every lap, the first included, starts from the same market: none of the file's quotes, none of its market
states and, with `drive_clock`, the time of its first row. A data folder may have kept all three.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Final, final

import structlog

from ..config.config_error import ConfigError
from ..config.tables import FeedSettings, SecuritySettings
from ..engine.book.depth import ROUND_LOT
from ..engine.model.reason import Refusal
from .external_sort import ExternalSort
from .publisher import QuotePublisher
from .quotefile import NO_STATUS, QuoteChoices, Row, Status, open_quotes
from .source import Source
from .times import DAY, SECOND, format_time, same_day_at

LINES_READ_AT_START: Final = 20_000  # A short file is ready before the gateway listens.
LINES_A_TURN: Final = 128
GAP_BETWEEN_LAPS: Final = SECOND
NOON: Final = 12 * 3600  # In seconds. No change to or from summer time falls near it.

log = structlog.get_logger()


@final
class QuoteReplay(Source):
    def __init__(
        self, settings: FeedSettings, publisher: QuotePublisher, listed: Iterable[SecuritySettings]
    ) -> None:
        """Raises ConfigError if the file fails before its first good row."""
        super().__init__(publisher)
        self._path: Final = Path(settings.source)
        self._settings: Final = settings
        self._drives_clock: Final = settings.drive_clock
        self._lines_read = 0
        self._rows_read = 0
        self._load_error: str | None = None
        self._rows: Iterator[Row] = iter(())
        self._row: Row | None = None
        self._played: Row | None = None
        self._undoing: Final[dict[str, Status | None]] = {}  # For each symbol, what undoes the file's states.
        self._start = 0  # The file's time from which rows keep their pace.
        self._shift = 0  # From the file's time to the feed's, which runs on from lap to lap.
        self._rewinds = False
        self._clock = 0
        self._clock_refused = False
        self._sorted: Final = ExternalSort()
        self._steps: Final = self._read(_round_lots(listed))
        self.loading = True
        self._read_the_top()

    def _read_the_top(self) -> None:
        while self.loading and self._lines_read < LINES_READ_AT_START:
            self.load()
        if self._load_error is not None and not self._rows_read:
            self.close()
            raise ConfigError(self._load_error)

    def load(self) -> None:
        try:
            if len(list(islice(self._steps, LINES_A_TURN))) == LINES_A_TURN:
                return
        except sqlite3.Error as error:
            self._load_error = f"{self._path}: cannot keep a sorted copy in the temporary folder: {error}"
            self._rows_read = 0
        self.loading = False

    def restart(self) -> None:
        self.last_time = 0
        self._played = None
        self.error = self._load_error
        self.ended = not self.loading and not self._rows_read
        if self.loading or self.ended:
            return
        self._start = self._sorted.span()[0]
        start = self._settings.start
        if start is not None:
            seconds = start.hour * 3600 + start.minute * 60 + start.second
            self._start = max(self._start, same_day_at(self._start, seconds))
        self._begin_lap(self._start)
        while self.uncleared:  # At once, since a paused feed must not show the last run's market.
            self.clear(self.uncleared.pop())
        self._rewind_clock()

    def follow_day(self, origin: int, resumed_at: int | None) -> None:
        """A file that does not span the clock's first date is moved there, and keeps its times of day."""
        self.error, self.ended, self._played = self._load_error, not self._rows_read, None
        if self.ended:
            return
        first, last, today = (same_day_at(time, NOON) for time in (*self._sorted.span(), origin))
        self._shift = 0 if first <= today <= last else today - first
        self._start = origin - self._shift
        self._rows = self._sorted.rows(-1 if resumed_at is None else resumed_at - self._shift)
        self.ended = not self._take_next_row()

    def play(self) -> None:
        row = self._row
        assert row is not None
        if self._rewinds:
            self._rewind_clock()
        if self._drives_clock and row[0] > self._clock:
            self._move_clock(row[0])
        # Rows before the start only set the scene: no order should fill at their prices.
        is_past = row[0] < self._start
        self.publisher.apply(row, self.publisher.take and not is_past, row[0] + self._shift if is_past else 0)
        self._played = row
        if not self._take_next_row():
            self._end_lap()

    def clear(self, symbol: str) -> None:
        """Quotes go before a halt is lifted, so that nothing trades on them."""
        publisher, undoing = self.publisher, self._undoing[symbol]
        listed = publisher.as_listed(symbol)
        if listed in publisher.market.securities and listed not in publisher.released:
            publisher.withdraw_quotes(listed)
            if undoing is not None:
                publisher.set_status(listed, undoing)

    def row_time(self) -> str | None:
        return None if self._played is None else format_time(self._played[0])

    def close(self) -> None:
        self.ended = True
        self.loading = False
        self._sorted.close()

    def _read(self, round_lots: dict[str, int]) -> Iterator[None]:
        """Store one of the file's rows at each step, up to the first bad one."""
        settings = self._settings
        choices = QuoteChoices(settings.symbols, settings.map, settings.date, settings.lot_size, round_lots)
        try:
            with open_quotes(self._path, choices, self._note) as file:
                for row in file.rows():
                    self._lines_read += 1
                    if row is not None:
                        if row[0] < DAY and self._drives_clock:
                            raise file.table.error("drive_clock needs the date of this time; set feed.date")
                        self._rows_read += 1
                        self._sorted.add(row)
                        if row[7] is not None or row[1] not in self._undoing:
                            self._undoing[row[1]] = _undoing(self._undoing.get(row[1]), row[7])
                    yield None
                log.info(
                    "quote file read",
                    file=str(self._path),
                    format=file.table.layout.name,
                    rows=self._rows_read,
                    rows_of_other_symbols=file.not_chosen,
                )
        except ConfigError as error:
            self._load_error = str(error)
            if self._rows_read:
                log.warning("feed will stop at a bad row", error=self._load_error)

    def _note(self, note: str) -> None:
        self.notes.append(note)
        log.warning("quote file", note=note)

    def _begin_lap(self, due: int) -> None:
        self._shift = due - self._start
        self.start_time = due
        self.uncleared = list(self._undoing)
        self._rewinds = True
        self._rows = self._sorted.rows()
        self._take_next_row()

    def _take_next_row(self) -> bool:
        row = self._row = next(self._rows, None)
        if row is not None:
            self.next_time = max(row[0], self._start) + self._shift
        return row is not None

    def _end_lap(self) -> None:
        if self._settings.loop and self.error is None:
            self._begin_lap(self.last_time + GAP_BETWEEN_LAPS)
        else:
            self.ended = True

    def _rewind_clock(self) -> None:
        assert self._row is not None
        self._rewinds = self._clock_refused = False
        self._clock = 0
        if self._drives_clock:
            self.publisher.gateway.exchange_clock.rewind(self._row[0])

    def _move_clock(self, time: int) -> None:
        self._clock = time
        try:
            self.publisher.gateway.exchange_clock.set(time)
        except Refusal as refusal:
            if not self._clock_refused:
                log.warning("feed leaves the clock where it is", detail=str(refusal))
            self._clock_refused = True


def _undoing(so_far: Status | None, status: Status | None) -> Status | None:
    """Only what the file sets is undone, so a halt from the control API outlasts a file that has none."""
    if status is None:
        return so_far
    halted, restricted, lower_band, upper_band, last_sale, _ = so_far or NO_STATUS
    return (
        halted if status[0] is None else False,
        restricted if status[1] is None else False,
        lower_band if status[2] is None else 0,
        upper_band if status[3] is None else 0,
        last_sale if status[4] is None else 0,
        None,
    )


def _round_lots(securities: Iterable[SecuritySettings]) -> dict[str, int]:
    return {
        spelling: security.round_lot
        for security in securities
        if security.round_lot != ROUND_LOT
        for spelling in (security.symbol, security.symbol.replace(" ", "."))
    }
