"""The one reader of data files: delimited text or JSON Lines, as a stream of rows of cells.

Titles, comments and trailers are passed over with a note. Any other row that cannot be read is an error.
"""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Final, TypeVar, final

from ..config.config_error import ConfigError
from ..config.text import TextFile, open_text
from .cells import excerpt, tidy
from .layout import MAX_TITLE_LINES, Start, TableLayout, column_key, find_start, is_comment

MAX_LINE: Final = 65_536
SAMPLE_LINES: Final = 2000
MAX_NOTES: Final = 20
TRAILER_WORD: Final = re.compile(r"(end|end[ _]file|eof|trailer|(grand )?totals?)\b.*|```", re.IGNORECASE)
SENTENCE: Final = re.compile(r"[a-z]{3}:? .*([a-z]{3}|\d)|\d (rows?|records?)", re.IGNORECASE)
JSON: Final = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

Parsed = TypeVar("Parsed")
Note = Callable[[str], object]


@final
class DataTable:
    def __init__(self, path: Path, file: TextFile, layouts: Sequence[TableLayout], note: Note) -> None:
        self.path: Final = path
        self.file: Final = file
        self.line = 0
        self.trailer: list[str] = []
        self._note: Final = note
        self._notes = 0
        self._error_if_rows_follow: ConfigError | None = None
        lines = self._lines()
        top = list(islice(lines, MAX_TITLE_LINES))
        first = next((line.lstrip() for line in top if line.strip() and not is_comment(line)), "")
        is_json = first.startswith("{")
        start = _json_start(first, layouts) if is_json else find_start(path, top, layouts)
        self.layout: Final = start.layout
        self.header: Final = start.header
        self.places: Final = start.layout.find(start.header)
        self._pass_over_title(top, start)
        self._separator: Final = start.separator
        self._rest: Iterator[str] = chain(top[self.line :], lines)

    def sample(self) -> list[list[str]]:
        """The first rows, for a reader that must look ahead. `read` still gives them, and judges them."""
        lines = list(islice(self._rest, SAMPLE_LINES))
        self._rest = chain(lines, self._rest)
        line, rows = self.line, []
        with suppress(ConfigError):
            for cells in self._rows(iter(lines)):
                with suppress(ValueError):
                    rows.append(self._fitted(cells))
        self.line = line
        return rows

    def read(self, parse: Callable[[list[str]], Parsed | None]) -> Iterator[Parsed | None]:
        """`parse` of each row, which may raise ValueError. A line that is passed over gives None."""
        width = len(self.header)
        for cells in self._rows(self._rest):
            parsed: Parsed | None = None
            try:
                if len(cells) != width:
                    cells = self._fitted(cells)
                parsed = parse(cells)
            except ValueError as error:
                self._pass_over(cells, self.error(str(error)))
            else:
                if self._error_if_rows_follow is not None:
                    raise self._error_if_rows_follow
            yield parsed

    def error(self, cause: str) -> ConfigError:
        return ConfigError(f"{self.path}, line {self.line}: {cause}")

    def note(self, text: str) -> None:
        self._notes += 1
        if self._notes <= MAX_NOTES:
            self._note(f"{self.path}, line {self.line}: {text}")
        elif self._notes == MAX_NOTES + 1:
            self._note(f"{self.path}: notes after the first {MAX_NOTES} are not shown")

    def _lines(self) -> Iterator[str]:
        for number, line in enumerate(self.file.lines(MAX_LINE + 1)):
            if len(line) > MAX_LINE:
                raise ConfigError(f"{self.path}, line {number + 1}: longer than {MAX_LINE:,} characters")
            yield line

    def _pass_over_title(self, top: list[str], start: Start) -> None:
        for line in top[: start.title_lines]:
            self.line += 1
            if title := line.strip(f' \n"{start.separator}'):
                self.note(f"skipped {excerpt(title)} above the table")
        self.line += start.has_header
        keys = [column_key(name) for name in self.header]
        for place in self.places.values():
            if keys.count(keys[place]) > 1:
                raise self.error(f"there are two {excerpt(self.header[place])} columns")

    def _rows(self, lines: Iterator[str]) -> Iterator[list[str]]:
        return self._delimited_rows(lines, self._separator) if self._separator else self._json_rows(lines)

    def _delimited_rows(self, lines: Iterator[str], separator: str) -> Iterator[list[str]]:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        above = self.line
        try:
            for cells in reader:
                self.line += 1
                last_line = above + reader.line_num
                if last_line > self.line and any(
                    _holds_a_row(cell, separator, len(self.header)) for cell in cells
                ):
                    raise self.error("a quotation mark is not closed")
                yield cells
                self.line = last_line
        except csv.Error as error:
            self.line += 1
            raise self.error(f"a quotation mark is not closed ({error})") from None

    def _json_rows(self, lines: Iterator[str]) -> Iterator[list[str]]:
        places: dict[str, int] = {}
        for line in lines:
            self.line += 1
            if not line.strip() or is_comment(line):
                yield [line]
                continue
            try:
                fields = _json_fields(line)
            except ValueError as error:
                raise self.error(str(error)) from None
            cells = [""] * len(self.header)
            for key, value in fields.items():
                place = places.get(key)
                if place is None:
                    place = places[key] = self._place_of_key(key, len(places))
                if place >= 0 and value is not None:
                    cells[place] = str(value)
            yield cells

    def _place_of_key(self, key: str, keys_seen: int) -> int:
        if keys_seen >= 1000:
            raise self.error("the file has more than 1,000 different keys")
        roles = list(self.layout.find([key]))
        if self.layout.free_form:
            if roles:
                return self.places[roles[0]]
            self.note(f"the key {excerpt(key)} is not read")
        elif key in self.header:
            return self.header.index(key)
        elif roles:
            raise self.error(f"this record has {excerpt(key)}, which the first one lacks")
        return -1

    def _fitted(self, cells: list[str]) -> list[str]:
        width = len(self.header)
        if "".join(self.header[len(cells) :] + cells[width:]).strip():
            raise ValueError(f"the table has {width} columns, but this row has {len(cells)}")
        return cells[:width] + [""] * (width - len(cells))

    def _pass_over(self, cells: list[str], error: ConfigError) -> None:
        """Raise `error`, unless this line was never meant as a row."""
        filled = [tidy(cell) for cell in cells if tidy(cell).strip("\x1a")]  # Ctrl-Z ends a DOS file.
        if not filled:
            return
        if is_comment(filled[0]):
            self.note(f"skipped the comment {excerpt(filled[0])}")
        elif list(map(column_key, cells)) == list(map(column_key, self.header)):
            self.note("skipped a repeat of the header")
            self._error_if_rows_follow = None
        elif _is_trailer(filled):
            self.note(f"skipped the trailer {excerpt(' '.join(filled))}")
            self.trailer = filled
            self._error_if_rows_follow = self._error_if_rows_follow or error
        else:
            raise error from None


def _json_fields(line: str) -> dict[str, object]:
    """Databento nests a record's header and its levels. They get the names that its CSV gives them."""
    try:
        fields = JSON.decode(line)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not one JSON object: {getattr(error, 'msg', error)}") from None
    match fields:
        case {"hd": dict(header), "levels": [dict(top), *_]}:
            return {**fields, **header, **{f"{key}_00": value for key, value in top.items()}}
        case dict():
            return fields
    raise ValueError("not one JSON object")


def _json_start(first_line: str, layouts: Sequence[TableLayout]) -> Start:
    """A vendor's records all have the keys of the first. In the last layout, our own, any may be left out."""
    with suppress(ValueError):
        keys = list(_json_fields(first_line))
        for layout in layouts:
            if not layout.free_form and not layout.missing(keys):
                return Start(layout, "", keys, 0, has_header=False)
    header = [names.split()[0] for names in {**layouts[-1].required, **layouts[-1].optional}.values()]
    return Start(layouts[-1], "", header, 0, has_header=False)


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and cell.count(separator) >= width - 1


def _is_trailer(filled: list[str]) -> bool:
    if "END" in (filled[0].upper(), filled[-1].upper()):  # It has been a ticker too.
        return sum(re.search("[A-Za-z]", cell) is not None for cell in filled) == 1
    if TRAILER_WORD.fullmatch(filled[0]) or TRAILER_WORD.fullmatch(filled[-1]):
        return True
    return len(filled) == 1 and SENTENCE.search(filled[0]) is not None


@contextmanager
def open_table(path: Path, layouts: Sequence[TableLayout], note: Note) -> Iterator[DataTable]:
    with open_text(path) as file:
        yield DataTable(path, file, layouts, note)
