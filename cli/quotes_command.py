"""`tickgate quotes`: show what a quote file holds, as the feed would read it."""

import csv
import sys
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import typer

LINES_BETWEEN_UPDATES = 10_000


def quotes(
    file: Annotated[
        Path, typer.Argument(help="TAQ, WRDS, LOBSTER, Databento, Polygon or plain; may be compressed.")
    ],
    symbol: Annotated[
        list[str] | None,
        typer.Option(
            help="Only this symbol; may be repeated. It also names the symbol of a file that has none."
        ),
    ] = None,
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The date of times that give none."),
    ] = None,
    lot_size: Annotated[int | None, typer.Option(min=1, help="Shares in one unit of size.")] = None,
) -> None:
    """Read a quote file, and print the away quote after each row as CSV."""
    from ..engine.model.prices import format_price
    from ..marketdata.away import AwayQuotes
    from ..marketdata.quotefile import QuoteChoices, open_quotes
    from ..marketdata.times import format_time
    from .progress import file_progress, print_note

    away = AwayQuotes()
    dollars = lru_cache(16_384)(lambda price: format_price(price) if price else "")
    choices = QuoteChoices(symbol or (), date=date.date() if date else None, lot_size=lot_size)
    with open_quotes(file, choices, print_note) as quote_file, file_progress(quote_file.table.path) as show:
        output = csv.writer(sys.stdout, lineterminator="\n")
        output.writerow(["time", "symbol", "bid", "ask"])
        for count, row in enumerate(quote_file.rows(), 1):
            if row is not None:
                bid, ask = away.after(row)
                output.writerow([format_time(row[0]), row[1], dollars(bid), dollars(ask)])
            if count % LINES_BETWEEN_UPDATES == 0:
                show(quote_file.table.file.bytes_read())
