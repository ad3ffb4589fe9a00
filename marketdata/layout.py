"""Find where a table starts in a file, what separates its cells, and which known layout it has."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from ..config.config_error import ConfigError
from .cells import tidy

SEPARATORS: Final = ",|\t;"
MAX_TITLE_LINES: Final = 100


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    """A kind of table. Each role maps to its column's names, separated by spaces."""

    name: str
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    # For a table that needs no header: whether a row is one of its rows, with the required columns first.
    headerless: Callable[[list[str]], bool] | None = None
    free_form: bool = False  # Its users choose its columns, so a cell may be absent and a name misspelt.

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The place of each role that the header has."""
        keys = [column_key(name) for name in header]
        places = {}
        for role, names in {**self.required, **self.optional}.items():
            present = [key for key in map(column_key, names.split()) if key in keys]
            if present:
                places[role] = keys.index(present[0])
        return places

    def missing(self, header: Sequence[str]) -> list[str]:
        places = self.find(header)
        return [names.split()[0] for role, names in self.required.items() if role not in places]


@dataclass(frozen=True)
class Start:
    """The top of a table. `title_lines` come before its header, or before its first row if it has none."""

    layout: TableLayout
    separator: str
    header: list[str]
    title_lines: int
    has_header: bool = True


def column_key(name: str) -> str:
    """Bid_Price, "bid price" and BidPrice are one column."""
    return re.sub(r"[^a-z0-9]", "", tidy(name).lower())


def is_comment(text: str) -> bool:
    """#N/A and #REF! are a spreadsheet's errors, which must not pass for comments."""
    return text.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


def find_start(path: Path, lines: list[str], layouts: Sequence[TableLayout]) -> Start:
    bare = _start_with_no_header(lines, layouts)
    for number, separator, cells in _readings(lines):
        for layout in layouts:
            # Below other symbols, SYM is one of them and no header.
            is_row = bare and number > bare.title_lines and layout.headerless and layout.headerless(cells)
            if layout.required and not layout.missing(cells) and not is_row:
                return Start(layout, separator, cells, number)
    if bare is None:
        raise _unrecognised(path, lines, layouts)
    return bare


def _start_with_no_header(lines: list[str], layouts: Sequence[TableLayout]) -> Start | None:
    """With no header to mark the start, a bad first row must not pass for a title."""
    others: list[int] = []
    for number, separator, cells in _readings(lines):
        while not cells[-1].strip():
            cells.pop()
        for layout in layouts:
            if layout.headerless and layout.headerless(cells) and len(others) < 10:
                names = [names.split()[0] for names in layout.required.values()]
                header = names + [f"column {place + 1}" for place in range(len(names), len(cells))]
                return Start(layout, separator, header, min([number, *others]), has_header=False)
        if not _is_title(lines[number]):
            others.append(number)
    return None


def _is_title(line: str) -> bool:
    """Whether a line is blank, a comment, prose, or a lone cell that is not a number or a symbol."""
    cells = [cell for cell in re.split(f"[{SEPARATORS}]", line) if cell.strip(' \n"')]
    if not cells or is_comment(line) or re.search(r"[^\W\d]{3}:? +[^\W\d]{3}", cells[0]):
        return True
    return len(cells) == 1 and not re.fullmatch(r"[A-Z\d .-]+", cells[0].strip())


def _readings(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each line, split by each separator that gives it two cells or more. A line with none is one cell."""
    for number, line in enumerate(lines):
        separators = [separator for separator in SEPARATORS if separator in line]
        for separator in separators or ",":
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            if any(cell.strip() for cell in cells) and (len(cells) > 1 or not separators):
                yield number, separator, cells


def _unrecognised(path: Path, lines: list[str], layouts: Sequence[TableLayout]) -> ConfigError:
    if not any(line.strip() for line in lines):
        return ConfigError(f"{path}: the file is empty")
    if re.match(r"\s*\[\s*\{", "".join(lines)):
        return ConfigError(f"{path}, line 1: this is a JSON array; write one object on each line instead")
    near = [
        (len(missing) / len(layout.required), number, layout.name, missing)
        for number, _, cells in _readings(lines)
        for layout in layouts
        if len(missing := layout.missing(cells)) <= len(layout.required) / 2
    ]
    if near:
        _, number, name, missing = min(near)
        return ConfigError(
            f"{path}, line {number + 1}: this looks like {name}, but has no {' or '.join(missing)} column"
        )
    known = ", ".join(dict.fromkeys(layout.name for layout in layouts))
    return ConfigError(
        f"{path}, line 1: no known header in the first {MAX_TITLE_LINES} lines; expected one of: {known}"
    )
