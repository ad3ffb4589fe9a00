"""`tickgate audit`."""

import json
from pathlib import Path
from typing import Annotated

import typer

FOUND_ERRORS = 1


def audit(
    log: Annotated[Path, typer.Argument(help="A FIX message log, plain or gzip; - for standard input.")],
    sender: Annotated[
        str | None, typer.Option(help="The client's SenderCompID.", show_default="every client in the log")
    ] = None,
    securities: Annotated[
        Path | None, typer.Option(help="A securities list, to check increments and barred orders by.")
    ] = None,
    rulebook: Annotated[str, typer.Option(help="With --securities: edga, byx, bzx or a file.")] = "edga",
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(help="Also write it to this file, as a page.")] = None,
) -> None:
    """Check a FIX client from its log. Exits 1 if it finds an error."""
    from ..harness.audit.audit_report import print_report, write_page
    from ..harness.audit.log_audit import audit_log, under_rulebook
    from ..marketdata.securities import read_securities
    from .progress import print_note

    if html is not None and html.resolve() in [each.resolve() for each in (log, securities) if each]:
        raise typer.BadParameter("it would overwrite a file that is to be read", param_hint="--html")
    listed = None if securities is None else read_securities(securities, None, None, print_note)
    record = audit_log(log, sender, None if listed is None else under_rulebook(listed, rulebook))
    if as_json:
        print(json.dumps(record, indent=1))
    else:
        print_report(record)
    if html is not None:
        write_page(record, html)
    if record["errors"]:
        raise typer.Exit(FOUND_ERRORS)
