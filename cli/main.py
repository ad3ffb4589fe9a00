"""The `tickgate` command. Each subcommand imports its machinery when it runs, so `--help` is quick."""

import typer

from .quotes import quotes
from .securities import securities

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(securities)
app.command()(quotes)


@app.callback()
def tickgate() -> None:
    """A FIX exchange gateway simulator: Bats EDGA, BYX and BZX under the Tick Size Pilot."""


def main() -> None:
    app()
