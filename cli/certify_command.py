"""`tickgate certify`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Final

import typer

DEFAULT_SENDER: Final = "BROKER1"
DEFAULT_FOLDER: Final = Path("certification")
UNATTENDED_STEP_LIMIT: Final = 60.0
UNATTENDED_TIME_LIMIT: Final = 900.0


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value <= 604_800:
        raise typer.BadParameter("should be above 0 seconds, and at most a week")
    return value


def certify(
    sender: Annotated[
        str | None, typer.Option(help="The client's SenderCompID.", show_default=DEFAULT_SENDER)
    ] = None,
    profile: Annotated[
        Path | None, typer.Option(help="Fit the run to your system: its symbols, and what it supports.")
    ] = None,
    write_profile: Annotated[
        Path | None, typer.Option(help="Make a profile, by questions or as a template, and exit.")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(help="Carry on with the run that has this report folder.")
    ] = None,
    dialect: Annotated[
        str | None, typer.Option(help="bats, standard, or a dialect file.", show_default="bats")
    ] = None,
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
    report: Annotated[
        Path | None, typer.Option(help="The folder for the reports.", show_default=str(DEFAULT_FOLDER))
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Repeat a run's sizes and prices.")] = None,
) -> None:
    """Certify a FIX client: ask it to do things, play the other side, and grade it.

    Exits with 0 if every mandatory step passed, 1 if one failed, and 3 if one was not played.
    """
    from ..config.field_types import check_comp_id
    from ..gateway.runtime import run
    from ..harness.certify import command, plain, profile_writer, sittings, step_files
    from ..harness.certify.certification import RunOptions

    try:
        check_comp_id(DEFAULT_SENDER if sender is None else sender)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--sender") from None
    at_a_terminal = sys.stdin.isatty() and sys.stdout.isatty()
    if write_profile is not None:
        profile_writer.write_profile(write_profile, sender or DEFAULT_SENDER, by_questions=at_a_terminal)
        plain.say(f"Wrote {write_profile}. Check it, then run: tickgate certify --profile {write_profile}")
        return
    if resume is not None and report is not None and resume.resolve() != report.resolve():
        raise typer.BadParameter("a resumed run's reports stay in its own folder", param_hint="--report")
    saved = sittings.SavedRun.load(resume) if resume else sittings.SavedRun(report or DEFAULT_FOLDER)
    choices = sittings.Choices(sender, rulebook, dialect, seed, profile, config, steps or [])
    ports = {"host": host, "fix_port": fix_port, "http_port": http_port}
    settings, sitting = sittings.prepare_sitting(choices, ports, saved, DEFAULT_SENDER)
    planned = step_files.load_plan(settings, sitting.steps, sitting.profile)
    try:
        selected = step_files.selection(planned, only or ["*"], skip or [])
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--only or --skip") from None
    if list_only:
        plain.list_steps([each for each in planned if each.step.id in selected])
        return
    attended = at_a_terminal if unattended is None else not unattended
    if attended and resume is None:
        sittings.protect_earlier_run(saved.folder)
    options = RunOptions(
        attended,
        sitting.seed,
        step_limit or (math.inf if attended else UNATTENDED_STEP_LIMIT),
        time_limit or (math.inf if attended else UNATTENDED_TIME_LIMIT),
    )
    raise typer.Exit(run(command.certify(settings, planned, selected, options, saved, sitting)))
