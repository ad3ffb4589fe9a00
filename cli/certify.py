"""`tickgate certify`."""

import math
import random
import sys
from pathlib import Path
from typing import Annotated, Final

import typer

UNATTENDED_STEP_LIMIT: Final = 60.0
UNATTENDED_TIME_LIMIT: Final = 900.0


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value <= 604_800:
        raise typer.BadParameter("should be above 0 seconds, and at most a week")
    return value


def certify(
    sender: Annotated[str, typer.Option(help="The client's SenderCompID.")] = "BROKER1",
    rulebook: Annotated[str | None, typer.Option(help="edga, byx, bzx, or a rulebook file.")] = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file, for TLS and session options.")] = None,
    host: Annotated[str | None, typer.Option(show_default="127.0.0.1")] = None,
    fix_port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="9878")] = None,
    http_port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="9880")] = None,
    steps: Annotated[list[Path] | None, typer.Option(help="A file of your own steps, to add.")] = None,
    only: Annotated[list[str] | None, typer.Option(help="Play just these, such as 'logon,barred-*'.")] = None,
    skip: Annotated[list[str] | None, typer.Option(help="Leave these steps out.")] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List the steps, and exit.")] = False,
    unattended: Annotated[
        bool | None,
        typer.Option(
            "--unattended/--attended",
            help="Go on after a failure, or pause there.",
            show_default="attended on a terminal",
        ),
    ] = None,
    step_limit: Annotated[
        float | None,
        typer.Option(help="Seconds for a step.", show_default="60 unattended", callback=_seconds),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds in all.", show_default="900 unattended", callback=_seconds)
    ] = None,
    report: Annotated[Path, typer.Option(help="The folder for the reports.")] = Path("certification"),
    seed: Annotated[int | None, typer.Option(help="Repeat a run's sizes and prices.")] = None,
) -> None:
    """Certify a FIX client: ask it to do things, play the other side, and grade it.

    Exits with 0 if every mandatory step passed, 1 if one failed, and 3 if one was not played.
    """
    from ..config.settings import load_settings
    from ..config.values import check_comp_id
    from ..gateway.runtime import run
    from ..harness.certify import command, plain, step_files
    from ..harness.certify.certification import Manner

    flags = {"rulebook": rulebook, "host": host, "fix_port": fix_port, "http_port": http_port}
    try:
        check_comp_id(sender)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--sender") from None
    settings = command.strict_venue(load_settings(config, flags), sender)
    planned = step_files.load_plan(settings, steps or [])
    try:
        selected = step_files.selection(planned, only or ["*"], skip or [])
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--only or --skip") from None
    if list_only:
        plain.list_steps([each for each in planned if each.step.id in selected])
        return
    attended = sys.stdin.isatty() and sys.stdout.isatty() if unattended is None else not unattended
    manner = Manner(
        attended,
        random.randrange(1_000_000) if seed is None else seed,
        step_limit or (math.inf if attended else UNATTENDED_STEP_LIMIT),
        time_limit or (math.inf if attended else UNATTENDED_TIME_LIMIT),
    )
    raise typer.Exit(run(command.certify(settings, planned, selected, manner, report)))
