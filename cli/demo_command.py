"""`tickgate demo`."""

from typing import Annotated

import typer

from .session_flags import running_a_client


def demo(
    rulebook: Annotated[
        str | None,
        typer.Option(help="edga, byx, bzx, or a rulebook file.", show_default="edga; bzx with --day"),
    ] = None,
    day: Annotated[
        bool, typer.Option("--day", help="Play a trading day, from the open to the close.")
    ] = False,
) -> None:
    """Start an exchange, trade against it over FIX, and explain each reply."""
    from ..harness.demo import run_day, run_demo

    with running_a_client():
        if day:
            run_day(rulebook or "bzx")
        else:
            run_demo(rulebook or "edga")
