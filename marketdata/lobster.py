"""LOBSTER splits a day in two: row N of the order book file happened at row N of the message file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Final

from ..config.config_error import ConfigError
from .cells import lobster_price, size, tidy
from .layout import TableLayout
from .table import Note, open_table
from .times import TimeReader

SYMBOL_IN_NAME: Final = re.compile(r"([A-Za-z][A-Za-z.]*)_\d{4}-\d\d-\d\d")


def _is_message(row: list[str]) -> bool:
    return len(row) in (6, 7) and re.fullmatch(r"\d[\d.,E+ ]*", tidy(row[0])) is not None


TIMES: Final = TableLayout(
    name="a LOBSTER message file", required={"time": "Time", "type": "Type Event_Type"}
)
MESSAGES: Final = replace(
    TIMES,
    required={**TIMES.required, "order": "Order_ID ID", "size": "Size", "price": "Price"},
    headerless=_is_message,
)
EXECUTIONS: Final = (4, 5, 6)  # The types for a displayed order, a hidden one, and an auction.

Message = tuple[int, int, int]  # Its time, and if it is a trade, its price and shares.

_type_of: Final = lru_cache(size)


def symbol_in_name(path: Path) -> str | None:
    found = SYMBOL_IN_NAME.search(path.name)
    return found[1].upper().replace(".", " ") if found else None


def partner(path: Path, own_word: str, other_word: str) -> Path | None:
    """The other file of the pair, compressed or not."""
    name, replaced = re.subn(own_word, other_word, _plain_name(path))
    if not replaced or not path.parent.is_dir():
        return None
    return min((file for file in path.parent.iterdir() if _plain_name(file) == name), default=None)


def _plain_name(path: Path) -> str:
    return re.sub(r"\.(gz|bz2|xz|zst)$", "", path.name.lower())


def book_file(path: Path) -> Path:
    """Either file of a pair stands for the pair."""
    is_message_file = re.search(r"_message_\d+\.", path.name.lower())
    return (partner(path, "message", "orderbook") if is_message_file else None) or path


def messages(book: Path, reader: TimeReader, note: Note) -> Iterator[Message]:
    path = partner(book, "orderbook", "message")
    if path is None:
        raise ConfigError(
            f"{book}: this looks like a LOBSTER order book file, whose times are in its message file; "
            "put that beside it, with the same name but 'message' for 'orderbook'"
        )
    with open_table(path, [MESSAGES, TIMES], note) as table:
        at = table.places

        def parse(row: list[str]) -> Message:
            time = reader.read(row[at["time"]])
            if table.layout is MESSAGES and _type_of(row[at["type"]]) in EXECUTIONS:
                return time, lobster_price(row[at["price"]]), size(row[at["size"]])
            return time, 0, 0

        yield from filter(None, table.read(parse))
