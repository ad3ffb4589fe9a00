"""Turn the rows of a quote file, in any format, into one kind of row."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from statistics import mean
from typing import Final, final

from ..config.config_error import ConfigError
from ..engine.book.depth import ROUND_LOT
from ..engine.model.prices import NO_PRICE
from . import cells, lobster
from .formats import FORMATS, LOBSTER, STATUS_ROLES, QuoteFormat
from .table import DataTable, Note, open_table
from .times import DAY, TimeReader, date_in_name

# halted, short_sale_restricted, lower_band, upper_band, last_sale, last_size. None leaves one as it is.
Status = tuple[bool | None, bool | None, int | None, int | None, int | None, int | None]
# time, symbol, venue, bid, bid size, ask, ask size, status. A row with no venue carries only a status.
# Rows are bare tuples because millions of them go to disk and back.
Row = tuple[int, str, str, int, int, int, int, Status | None]

NO_STATUS: Final[Status] = (None, None, None, None, None, None)
NO_COLUMN: Final = -1
ONE_LOT: Final = -1  # A size that a file leaves out.
CACHED_CELLS: Final = 16_384
UNKNOWN_UNIT: Final = (
    "the first rows do not show whether sizes are in round lots or in shares; "
    "set feed.lot_size (--lot-size) to 100 or 1"
)
UNDATED_SIZES: Final = (
    "the file gives no date, so its sizes are taken as round lots, which they were before 2025-11-03; "
    "for a later file set feed.date (--date), or feed.lot_size = 1"
)


@final
class QuoteChoices:
    """What a user may say about a file. `symbols` and the keys of `renamed` are the file's own.

    `round_lots` holds the securities whose round lot is not 100 shares, by the symbol that is replayed.
    """

    def __init__(
        self,
        symbols: Sequence[str] = (),
        renamed: Mapping[str, str] | None = None,
        date: datetime.date | None = None,
        lot_size: int | None = None,
        round_lots: Mapping[str, int] | None = None,
    ) -> None:
        self.symbols: Final = symbols
        self.renamed: Final = renamed or {}
        self.date: Final = date
        self.lot_size: Final = lot_size
        self.round_lots: Final = round_lots or {}


@final
class QuoteFile:
    def __init__(self, table: DataTable, choices: QuoteChoices, note: Note) -> None:
        form = table.layout
        assert isinstance(form, QuoteFormat)
        if form.refusal:
            raise ConfigError(f"{table.path}: {form.refusal}")
        self.table: Final = table
        self.not_chosen = 0
        self._format: Final = form
        self._times: Final = TimeReader(
            form.numeric_time, form.zone, choices.date or date_in_name(table.path.name)
        )
        self._messages: Final = lobster.messages(table.path, self._times, note) if form is LOBSTER else None
        self._lot_size = choices.lot_size if form.takes_lot_size else None
        self._unit_is_unknown = form.lots_may_be_shares and not self._lot_size
        self._round_lots: Final = choices.round_lots
        self._lots_until: Final = form.lots_until

        try:
            self._renamed: Final = {form.symbol(old): new for old, new in choices.renamed.items()}
            self._chosen: Final = {form.symbol(symbol) for symbol in choices.symbols}
        except ValueError as error:
            raise ConfigError(f"{table.path}: cannot choose its symbols: {error}") from None
        self._seen: Final[set[str]] = set()
        self._only_symbol: Final = "" if "symbol" in table.places else self._implied_symbol()

        # A file repeats a few thousand spellings, so each is read once.
        self._price: Final[Callable[[str], int]] = lru_cache(CACHED_CELLS)(form.price)
        self._size: Final[Callable[[str], int]] = lru_cache(CACHED_CELLS)(self._read_size)
        self._venue: Final[Callable[[str], str]] = lru_cache(CACHED_CELLS)(form.venue)
        self._symbol: Final[Callable[[str], str]] = lru_cache(CACHED_CELLS)(self._read_symbol)

        def place(role: str) -> int:
            return table.places.get(role, NO_COLUMN)

        self._date_at: Final = place("date")
        self._time_at: Final = place("time")
        self._symbol_at: Final = place("symbol")
        self._suffix_at: Final = place("suffix")
        self._venue_at: Final = place("venue")
        self._bid_at: Final = place("bid")
        self._bid_size_at: Final = place("bid_size")
        self._ask_at: Final = place("ask")
        self._ask_size_at: Final = place("ask_size")
        self._status_at: Final = [place(role) for role in STATUS_ROLES]
        self._has_status: Final = max(self._status_at) != NO_COLUMN
        self._reading_at = NO_COLUMN
        self._dated: bool | None = None
        unread = [place for place, name in enumerate(table.header) if name.strip()] if form.free_form else []
        self._unread: Final = [place for place in unread if place not in table.places.values()]
        self._first_unread: Final[dict[int, str]] = {}

    def rows(self) -> Iterator[Row | None]:
        """The rows in the file's order, and None for each line that is left out."""
        self._note_unread_columns()
        if self._unit_is_unknown:
            self._settle_unit()
        elif self._lots_until and not self._lot_size and self._names_its_venues():
            self._lot_size = 1
        yield from self.table.read(self._row)
        if self._messages is not None and next(self._messages, None) is not None:
            raise self.table.error("the order book file ends here, but its message file has more rows")
        if not self._seen and not self.not_chosen:
            raise ConfigError(f"{self.table.path}: there are no quotes below the header")
        absent = ", ".join(sorted((self._chosen | self._renamed.keys()) - self._seen))
        if not self._seen:
            raise ConfigError(f"{self.table.path}: there are no rows for {absent}")
        if absent:
            self.table.note(f"the file ends with no rows for {absent}")

    def _note_unread_columns(self) -> None:
        """In our own format, an unknown column is more likely a misspelling than a vendor's extra."""
        for place in self._unread:
            self.table.note(f"the column {cells.excerpt(self.table.header[place])} is not read")
        if self._only_symbol and self._unread:
            self.table.note(f"no column is named symbol, so every row is taken as {self._only_symbol}")

    def _names_its_venues(self) -> bool:
        """A plain file may chance on TAQ's column names. TAQ itself has a letter for each venue."""
        return all(len(cells.tidy(row[self._venue_at])) != 1 for row in self.table.sample())

    def _settle_unit(self) -> None:
        """In shares, nearly every size of an older quote is a multiple of 100. In lots, few are."""
        sizes = []
        for row in self.table.sample():
            with suppress(ValueError):
                sizes += [cells.size(row[self._bid_size_at]), cells.size(row[self._ask_size_at])]
        in_shares = [size % ROUND_LOT == 0 for size in sizes if size]
        self._unit_is_unknown = not in_shares or 0.2 < mean(in_shares) < 0.8
        if not self._unit_is_unknown and mean(in_shares) > 0.5:
            self._lot_size = 1

    def _check_one_symbol(self, row: list[str]) -> None:
        """An unread column that has the given symbol in some rows only is the symbol column, misnamed."""
        for place in self._unread:
            cell = row[place].strip().upper()
            first = self._first_unread.setdefault(place, cell)
            if cell != first and self._only_symbol.upper() in (cell, first):
                raise self.table.error(
                    f"the column {cells.excerpt(self.table.header[place])} holds {cells.excerpt(first)} and "
                    f"{cells.excerpt(cell)}, whose quotes would be merged; name it symbol"
                )

    def _implied_symbol(self) -> str:
        named = lobster.symbol_in_name(self.table.path) if self._format is LOBSTER else None
        given = self._chosen | self._renamed.keys()
        if named is None and len(given) != 1:
            raise ConfigError(
                f"{self.table.path}: the file names no symbol; give one with --symbol or feed.symbols"
            )
        return named or given.pop()

    def _row(self, row: list[str]) -> Row | None:
        try:
            return self._read_row(row)
        except ValueError as error:
            raise ValueError(f"{self.table.header[self._reading_at].strip()}: {error}") from None

    def _cell(self, row: list[str], place: int) -> str:
        if place == NO_COLUMN:
            return ""
        self._reading_at = place  # For an error to name its column.
        return row[place]

    def _read_row(self, row: list[str]) -> Row | None:
        time, sale = (
            (self._read_time(row), None) if self._messages is None else self._message(self._messages, row)
        )
        if self._only_symbol:
            self._check_one_symbol(row)
        name = self._only_symbol or self._cell(row, self._symbol_at)
        if self._suffix_at != NO_COLUMN and (suffix := row[self._suffix_at]) and not cells.is_absent(suffix):
            name = f"{name} {suffix}"
        symbol = self._symbol(name)
        if not symbol:
            self.not_chosen += 1
            return None
        status = self._read_status(row) if self._has_status else sale
        if (
            self._has_status
            and status is not None
            and cells.is_absent(row[self._bid_at])
            and cells.is_absent(row[self._ask_at])
        ):
            return time, symbol, "", NO_PRICE, 0, NO_PRICE, 0, status
        has_venue = self._venue_at != NO_COLUMN
        venue = self._venue(self._cell(row, self._venue_at)) if has_venue else self._format.only_venue
        round_lot = self._round_lots.get(symbol, ROUND_LOT) if self._round_lots else ROUND_LOT
        unit = self._lot_size or (round_lot if time < self._lots_until else 1)
        bid, bid_size = self._read_side(row, self._bid_at, self._bid_size_at, unit, round_lot)
        ask, ask_size = self._read_side(row, self._ask_at, self._ask_size_at, unit, round_lot)
        if self._unit_is_unknown and unit > 1 and (bid or ask):
            raise self.table.error(UNKNOWN_UNIT)
        return time, symbol, venue, bid, bid_size, ask, ask_size, status

    def _message(self, messages: Iterator[lobster.Message], row: list[str]) -> tuple[int, Status | None]:
        self._price(self._cell(row, self._ask_at))  # A line that is not a row must not use up a message.
        for time, price, shares in messages:
            return time, (None, None, None, None, price, shares) if shares else None
        raise self.table.error("the message file has no row to give this one's time")

    def _read_time(self, row: list[str]) -> int:
        if self._date_at != NO_COLUMN:
            self._times.set_date(row[self._date_at])
        time = self._times.read(self._cell(row, self._time_at))
        if (time >= DAY) != self._dated:
            if self._dated is not None:
                raise ValueError("some times in this file have a date and some have none")
            self._dated = time >= DAY
            if not self._dated and self._lots_until and not self._lot_size:
                self.table.note(UNDATED_SIZES)
        return time

    def _read_symbol(self, cell: str) -> str:
        """The symbol to replay it as, or "" if it is not chosen."""
        symbol = self._format.symbol(cell)
        if (spaced := symbol.replace(".", " ")) in self._chosen or spaced in self._renamed:
            symbol = spaced
        # A symbol that another is mapped onto would otherwise get the quotes of both.
        displaced = symbol in self._renamed.values()
        if symbol not in self._renamed and (displaced or (self._chosen and symbol not in self._chosen)):
            return ""
        self._seen.add(symbol)
        return self._renamed.get(symbol, symbol)

    def _read_side(
        self, row: list[str], price_at: int, size_at: int, unit: int, round_lot: int
    ) -> tuple[int, int]:
        price = self._price(self._cell(row, price_at))
        size = self._size(self._cell(row, size_at)) if price else 0
        shares = round_lot if size == ONE_LOT else size * unit
        return (price, min(shares, cells.MAX_SIZE)) if shares else (NO_PRICE, 0)

    def _read_size(self, cell: str) -> int:
        if self._format.free_form and cells.is_absent(cell):
            return ONE_LOT
        return cells.size(cell)

    def _read_status(self, row: list[str]) -> Status | None:
        if not any(row[place] for place in self._status_at if place != NO_COLUMN):
            return None
        halted, restricted = [self._given(row, place, cells.flag) for place in self._status_at[:2]]
        lower, upper, last_sale = [self._given(row, place, self._price) for place in self._status_at[2:5]]
        last_size = self._given(row, self._status_at[5], cells.size)
        if last_size and not last_sale:
            raise ValueError("a trade's size needs its price, in last_sale")
        status = _as_flag(halted), _as_flag(restricted), lower, upper, last_sale, last_size or None
        return None if status == NO_STATUS else status

    def _given(self, row: list[str], place: int, read: Callable[[str], int]) -> int | None:
        cell = self._cell(row, place)
        return None if cells.is_absent(cell) else read(cell)


def _as_flag(value: int | None) -> bool | None:
    return None if value is None else bool(value)


@contextmanager
def open_quotes(path: Path, choices: QuoteChoices, note: Note) -> Iterator[QuoteFile]:
    with open_table(lobster.book_file(path), FORMATS, note) as table:
        yield QuoteFile(table, choices, note)
