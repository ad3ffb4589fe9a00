"""`tickgate demo`."""

import sys
from typing import Annotated

import typer


def demo(rulebook: Annotated[str, typer.Option(help="edga, byx, bzx, or a rulebook file.")] = "edga") -> None:
    """Start an exchange, trade against it over FIX, and explain each reply."""
    from ..harness.demo import run_demo
    from ..harness.errors import GatewayError, SessionError

    try:
        run_demo(rulebook)
    except (GatewayError, SessionError) as error:
        print(f"tickgate: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
