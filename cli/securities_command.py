"""`tickgate securities`: show what a securities list holds, as the gateway would read it."""

import csv
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def securities(
    file: Annotated[
        Path, typer.Argument(help="FINRA's Pilot list, or a table of symbols, with or without groups.")
    ],
    changes: Annotated[Path | None, typer.Option(help="FINRA's changes file, applied to the list.")] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Leave out changes after this date."),
    ] = None,
) -> None:
    """Read a securities list, and print each symbol and its group as CSV."""
    from ..marketdata.securities import read_securities
    from .progress import print_note

    listed = read_securities(file, changes, until.date() if until else None, print_note)
    output = csv.writer(sys.stdout, lineterminator="\n")
    output.writerow(["symbol", "group"])
    output.writerows([security.symbol, security.group.label] for security in listed.values())
