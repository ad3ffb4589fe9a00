"""`tickgate audit`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from .replay_command import read_pairs

FOUND_ERRORS = 1


def audit(
    logs: Annotated[list[Path], typer.Argument(help="FIX message logs; - for standard input.")],
    sender: Annotated[
        str | None, typer.Option(help="The client's SenderCompID.", show_default="every client in the log")
    ] = None,
    securities: Annotated[
        Path | None, typer.Option(help="A securities list, to check increments and barred orders by.")
    ] = None,
    rulebook: Annotated[str, typer.Option(help="With --securities: edga, byx, bzx or a file.")] = "edga",
    dialect: Annotated[
        str | None,
        typer.Option(help="bats, standard or a dialect file.", show_default="as the Logon chooses"),
    ] = None,
    quotes: Annotated[Path | None, typer.Option(help="A quote file, to judge ISOs' sweeps by.")] = None,
    venues: Annotated[
        list[str] | None,
        typer.Option(
            "--venue", metavar="COMPID=NAME", help="The quote file's name for a venue. May be repeated."
        ),
    ] = None,
    sweep_window_ms: Annotated[
        int, typer.Option(min=1, max=60_000, help="How far apart sweeps may be.")
    ] = 1000,
    lot_size: Annotated[int | None, typer.Option(min=1, help="Shares in one unit of a quote's size.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(help="Also write it to this file, as a page.")] = None,
) -> None:
    """Check a FIX client from its log. Exits 1 if it finds an error."""
    from ..config.dialect import load_dialect
    from ..config.sessions import SessionOptions
    from ..gateway.audit.trail import AuditContext
    from ..harness.audit.audit_report import print_report, write_page
    from ..harness.audit.log_audit import audit_logs, policies
    from ..harness.audit.log_sweeps import QuoteOptions
    from ..marketdata.securities import read_securities
    from .progress import print_note

    if html is not None and html.resolve() in [
        each.resolve() for each in (*logs, securities, quotes) if each
    ]:
        raise typer.BadParameter("it would overwrite a file that is to be read", param_hint="--html")
    if quotes is None and (venues or lot_size):
        raise typer.BadParameter("--venue and --lot-size describe a quote file", param_hint="--quotes")
    names = read_pairs(venues or [], "--venue", "COMPID=NAME")
    quote_options = (
        None if quotes is None else QuoteOptions(quotes, names, sweep_window_ms, lot_size, print_note)
    )
    listed = None if securities is None else read_securities(securities, None, None, print_note)
    settings = SessionOptions(dialect=dialect and load_dialect(dialect).name)
    context = AuditContext(
        settings=settings, policy_of=None if listed is None else policies(listed, rulebook)
    )
    record = audit_logs(logs, sender, context, quote_options)
    if as_json:
        print(json.dumps(record, indent=1))
    else:
        print_report(record)
    if html is not None:
        write_page(record, html)
    if record["errors"]:
        raise typer.Exit(FOUND_ERRORS)
