"""The `tickgate` command. Each subcommand imports its machinery when it runs, so `--help` is quick."""

import sys

import typer

from ..config.errors import ConfigError
from .certify import certify
from .demo import demo
from .dictionary import dictionary
from .load import load
from .quotes import quotes
from .rules import rules
from .securities import securities
from .send import send
from .serve import serve

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve)
app.command()(demo)
app.command()(send)
app.command()(rules)
app.command()(dictionary)
app.command()(securities)
app.command()(quotes)
app.command()(certify)
app.command()(load)


@app.callback()
def tickgate() -> None:
    """A FIX exchange gateway simulator: Bats EDGA, BYX and BZX under the Tick Size Pilot."""


def main() -> None:
    try:
        app()
    except ConfigError as error:
        print(f"tickgate: {error}", file=sys.stderr)
        sys.exit(2)
