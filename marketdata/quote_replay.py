"""A quote file as a source. It is read and sorted once, so a reset or a loop costs nothing."""

from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Final, final

import structlog

from ..config.errors import ConfigError
from ..config.tables import FeedSettings
from ..engine.model.events import Refusal
from .external_sort import ExternalSort
from .publisher import QuotePublisher
from .quotefile import Choices, Row, open_quotes
from .source import TURN_SECONDS, Source
from .times import DAY, LAST_EPOCH_SECOND, SECOND, format_time, same_day_at

LINES_READ_AT_START: Final = 20_000  # A short file is ready before the gateway listens.
GAP_BETWEEN_LAPS: Final = SECOND

log = structlog.get_logger()


@final
class QuoteReplay(Source):
    def __init__(self, path: Path, settings: FeedSettings, publisher: QuotePublisher) -> None:
        """Raises ConfigError if the file fails before its first good row."""
        super().__init__(publisher)
        self._path: Final = path
        self._settings: Final = settings
        self._drives_clock: Final = settings.drive_clock
        self._lines_read = 0
        self._rows_read = 0
        self._load_error: str | None = None
        self._rows: Iterator[Row] = iter(())
        self._row: Row | None = None
        self._played: Row | None = None
        self._first_time = 0
        self._shift = 0  # Each lap follows the one before in time.
        self._clock = 0
        self._clock_refused = False
        try:
            self._sorted: Final = ExternalSort()
        except OSError as error:
            raise ConfigError(self._no_room(error)) from None
        self._steps: Final = self._sorted.fill(self._read())
        self.loading = True
        self._read_the_top()

    def _read_the_top(self) -> None:
        while self.loading and self._lines_read < LINES_READ_AT_START:
            self.load()
        if self._load_error is not None and not self._rows_read:
            self.close()
            raise ConfigError(self._load_error)

    def load(self) -> None:
        deadline = perf_counter() + TURN_SECONDS
        try:
            for _ in self._steps:
                if perf_counter() > deadline:
                    return
        except OSError as error:
            self._load_error = self._no_room(error)
            self._rows_read = 0
        self.loading = False
        self.restart()

    def restart(self) -> None:
        self._shift = self._clock = self.last_time = 0
        self._clock_refused = False
        self._played = None
        self.error = self._load_error
        self.ended = not self.loading and not self._rows_read
        if self.loading or self.ended:
            return
        self._begin_lap()
        self._first_time = self.start_time = self.next_time
        start = self._settings.start
        if start is not None:
            seconds = start.hour * 3600 + start.minute * 60 + start.second
            self.start_time = max(self._first_time, same_day_at(self._first_time, seconds))

    def play(self) -> None:
        assert self._row is not None
        if self._drives_clock and self.next_time > self._clock:
            self._move_clock()
        self.publisher.apply(self._row)
        self._played = self._row
        if not self._take_next_row():
            self._end_lap()

    def row_time(self) -> str | None:
        return None if self._played is None else format_time(self._played[0])

    def close(self) -> None:
        self.ended = True
        self.loading = False
        self._sorted.close()

    def _read(self) -> Iterator[Row | None]:
        """The file's rows, up to the first bad one."""
        settings = self._settings
        choices = Choices(settings.symbols, settings.map, settings.date, settings.lot_size)
        try:
            with open_quotes(self._path, choices, _log_note) as file:
                for row in file.rows():
                    self._lines_read += 1
                    if row is not None:
                        if row[0] < DAY and self._drives_clock:
                            raise file.table.error("drive_clock needs the date of this time; set feed.date")
                        self._rows_read += 1
                    yield row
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

    def _no_room(self, error: OSError) -> str:
        return f"{self._path}: cannot keep a sorted copy in the temporary folder: {error.strerror}"

    def _begin_lap(self) -> None:
        self._rows = self._sorted.rows()
        self._take_next_row()

    def _take_next_row(self) -> bool:
        row = self._row = next(self._rows, None)
        if row is not None:
            self.next_time = row[0] + self._shift
        return row is not None

    def _end_lap(self) -> None:
        if not self._settings.loop or self.error is not None:
            self.ended = True
        elif self._drives_clock and self.last_time > LAST_EPOCH_SECOND * SECOND:
            self.error = f"{self._path}: the loop has driven the clock to the year 2100"
            self.ended = True
        else:
            self._shift = self.last_time + GAP_BETWEEN_LAPS - self._first_time
            self._begin_lap()

    def _move_clock(self) -> None:
        self._clock = self.next_time
        try:
            self.publisher.market.set_clock(self._clock)
        except Refusal as refusal:
            if not self._clock_refused:
                log.warning("feed leaves the clock where it is", detail=str(refusal))
            self._clock_refused = True


def _log_note(note: str) -> None:
    log.warning("quote file", note=note)
