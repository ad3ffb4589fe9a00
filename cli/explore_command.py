"""`tickgate explore`."""

from pathlib import Path
from typing import Annotated

import typer


def explore(
    command: Annotated[list[str], typer.Argument(help="Your system's adapter, and its arguments, after --.")],
    seed: Annotated[int | None, typer.Option(help="Repeat a run's episodes.")] = None,
    seconds: Annotated[float | None, typer.Option(help="How long to search.", show_default="60")] = None,
    episodes: Annotated[int | None, typer.Option(help="Stop after this many.")] = None,
    settle: Annotated[float, typer.Option(help="Seconds for your books to catch up.")] = 1,
    timeout: Annotated[float, typer.Option(help="Seconds for an answer. A Logon has 3.5 times that.")] = 10,
    dialect: Annotated[
        str | None, typer.Option(help="bats, standard, or a dialect file.", show_default="by the Logon")
    ] = None,
    rulebook: Annotated[str | None, typer.Option(help="edga, byx, bzx, or a rulebook file.")] = None,
    profile: Annotated[
        Path | None, typer.Option(help="A certification profile, for your symbols and prices.")
    ] = None,
    replay: Annotated[Path | None, typer.Option(help="Play one failure's file again.")] = None,
    report: Annotated[
        Path | None,
        typer.Option(help="The folder for the reports.", show_default="exploration, on a failure"),
    ] = None,
) -> None:
    """Play random races against your system, and shrink the first that corrupts its books.

    Exits with 0 if it found nothing, 1 on a failure, and 2 if it could not run.
    """
    from ..harness.explore.adapter import Adapter
    from ..harness.explore.options import prepare
    from ..harness.explore.terminal import DEFAULT_FOLDER, run_at_terminal

    search, work = prepare(
        lambda venue: Adapter(command, venue.as_variables()),
        *(seed, seconds, episodes, settle, timeout, dialect, rulebook, profile, replay),
    )
    raise typer.Exit(run_at_terminal(search, work, command, report, None if replay else DEFAULT_FOLDER))
