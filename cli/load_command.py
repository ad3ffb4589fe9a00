"""`tickgate load`: drive a FIX acceptor, and report its rate and latency."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

FAILED = 1
COULD_NOT_RUN = 2
INTERRUPTED = 130


def _flag(panel: str) -> Any:
    def option(text: str, *names: str, default: str | None = None, **settings: Any) -> Any:
        return typer.Option(
            *names, help=text, show_default=default or False, rich_help_panel=panel, **settings
        )

    return option


_acceptor, _logon, _mix, _pace, _results = map(_flag, ["Acceptor", "Logon", "Mix", "Pace", "Results"])
_client = _flag("Your own client")


def load(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="With --merge: the JSON of earlier runs, or logs that hold it.", show_default=False
        ),
    ] = None,
    host: Annotated[
        str | None, _acceptor("The acceptor's host.", default="from --control, or 127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, _acceptor("Its FIX port.", default="from --control, or 9878", envvar="TICKGATE_FIX_PORT")
    ] = None,
    control: Annotated[
        str | None,
        _acceptor("A tickgate control API, to learn the port, CompID and securities from.", metavar="URL"),
    ] = None,
    wait: Annotated[
        float | None, _acceptor("Seconds to wait for --control to come up, and --at to log on.", default="0")
    ] = None,
    tls: Annotated[bool, _acceptor("Connect with TLS.", "--tls")] = False,
    tls_ca: Annotated[Path | None, _acceptor("Trust these certificates, not the system's.")] = None,
    tls_cert: Annotated[Path | None, _acceptor("A client certificate.")] = None,
    tls_key: Annotated[Path | None, _acceptor("Its key, if that is in another file.")] = None,
    timeout: Annotated[float | None, _acceptor("Seconds to wait for an answer.", default="10")] = None,
    fix: Annotated[
        str | None, _logon("FIX version: 4.2, 4.4, or 5.0SP2 over FIXT.1.1.", default="4.2")
    ] = None,
    sessions: Annotated[
        int | None, _logon("How many sessions.", default="one for each --sender, or 4")
    ] = None,
    sender: Annotated[
        list[str] | None, _logon("SenderCompID; repeat it, or give one stem to number.", default="LOAD1...")
    ] = None,
    target: Annotated[
        str | None,
        _logon("TargetCompID: the venue.", "--target", "--venue", default="from --control, or EDGA"),
    ] = None,
    sender_sub: Annotated[str | None, _logon("SenderSubID.")] = None,
    target_sub: Annotated[str | None, _logon("TargetSubID.")] = None,
    username: Annotated[str | None, _logon("Username(553).")] = None,
    password: Annotated[str | None, _logon("Password(554).", envvar="TICKGATE_PASSWORD")] = None,
    heartbeat: Annotated[int | None, _logon("HeartBtInt, in seconds.", default="30")] = None,
    symbol: Annotated[
        list[str] | None, _mix("SYMBOL, SYMBOL:GROUP or SYMBOL:GROUP:PRICE; may be repeated.", default="all")
    ] = None,
    price: Annotated[
        str | None, _mix("Where a security with no known quote trades.", default="10.00")
    ] = None,
    seed: Annotated[int | None, _mix("Seeds the mix.", default="1")] = None,
    resting: Annotated[int | None, _mix("Orders to keep on the book.", default="1000")] = None,
    cancels: Annotated[float | None, _mix("Percent of requests that are cancels.", default="30")] = None,
    replaces: Annotated[float | None, _mix("Percent of requests that are replaces.", default="20")] = None,
    pegs: Annotated[float | None, _mix("Percent of resting orders that are pegs.", default="10")] = None,
    limit_only: Annotated[bool, _mix("Send only limit orders, in pairs that trade.", "--limit-only")] = False,
    leave_orders: Annotated[bool, _mix("Do not cancel open orders at the end.", "--leave-orders")] = False,
    rate: Annotated[
        float | None, _pace("Requests a second, or where a ramp starts.", default="flat out")
    ] = None,
    ramp: Annotated[bool, _pace("Find the highest rate held under --max-p99.", "--ramp")] = False,
    duration: Annotated[
        float | None, _pace("Seconds to measure.", default="10; 2 for each ramp step")
    ] = None,
    requests: Annotated[int | None, _pace("Stop after this many requests.")] = None,
    window: Annotated[
        int | None, _pace("Unanswered requests allowed on a session.", default="100 flat out, else 1000")
    ] = None,
    at: Annotated[
        str | None, _client("Send no orders: aim fills at this session, at --rate.", metavar="SENDER")
    ] = None,
    market_data: Annotated[bool, _client("Aim market data at it, and not fills.", "--market-data")] = False,
    burst: Annotated[int | None, _client("Send this many at once, in place of --rate.")] = None,
    max_p50: Annotated[float | None, _results("Fail above this median latency.", metavar="MS")] = None,
    max_p99: Annotated[float | None, _results("Fail above this p99.", metavar="MS")] = None,
    max_p999: Annotated[float | None, _results("Fail above this p99.9.", metavar="MS")] = None,
    min_rate: Annotated[float | None, _results("Fail below this many requests a second.")] = None,
    max_rejects: Annotated[float | None, _results("Fail above this percent rejected.", default="1")] = None,
    json: Annotated[
        Path | None, _results("Write the result here as JSON; - is standard output.", dir_okay=False)
    ] = None,
    html: Annotated[Path | None, _results("Write a report with plots here.", dir_okay=False)] = None,
    merge: Annotated[
        bool, _results("Run nothing: join the runs in FILES into one report.", "--merge")
    ] = False,
) -> None:
    """Load any FIX acceptor with orders, or your own client with fills, and report rate and latency."""
    from ..harness.errors import LoadError
    from ..harness.load.merge import merge as merged
    from ..harness.load.plan import FROM_VARIABLES, THRESHOLDS, Plan, read_plan
    from ..harness.load.report import (
        STANDARD_OUTPUT,
        ProgressLine,
        check_writable,
        print_result,
        write_reports,
    )
    from ..harness.load.run import run, run_at_client

    if merge != bool(files):
        raise typer.BadParameter(
            "give it with the files to merge: --merge a.json b.json", param_hint="--merge"
        )
    try:
        plan = read_plan({name: context.params[name] for name in Plan.model_fields})
        check_writable(json, html)
        if files:
            for name in sorted(Plan.model_fields.keys() - THRESHOLDS - FROM_VARIABLES):
                if context.params[name]:
                    raise typer.BadParameter("a merge runs nothing", param_hint=f"--{name.replace('_', '-')}")
            result = merged(files, plan)
        elif at:
            result = run_at_client(plan)
        else:
            with closing(ProgressLine()) as progress:
                result = run(plan, progress)
        try:
            write_reports(result, json, html)  # First, since a closed pipe ends the printing.
        finally:
            print_result(result, to_stderr=json == STANDARD_OUTPUT)
    except LoadError as error:
        print(f"tickgate: {error}", file=sys.stderr)
        raise typer.Exit(COULD_NOT_RUN) from None
    if result.error:
        print(f"tickgate: {result.error}", file=sys.stderr)
    raise typer.Exit(0 if result.passed else INTERRUPTED if result.interrupted else FAILED)
