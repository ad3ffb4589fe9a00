"""The `tickgate` command. Each subcommand imports its machinery when it runs, so `--help` is quick."""

import os
import re
import sys
from typing import Annotated, Final

import typer

from ..config.errors import ConfigError
from .audit import audit
from .certify import certify
from .demo import demo
from .dictionary import dictionary
from .help import PlainCommand, PlainGroup
from .load import load
from .quotes import quotes
from .replay import replay
from .rules import rules
from .securities import securities
from .send import send
from .serve import serve

# A Kubernetes Service named tickgate-fix gives every pod TICKGATE_FIX_PORT=tcp://10.0.0.7:9878.
SERVICE_LINK: Final = re.compile(r"(tcp|udp|sctp)://\S+")

app = typer.Typer(cls=PlainGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (serve, demo, send, rules, dictionary, securities, quotes, replay, audit, certify, load):
    app.command(cls=PlainCommand)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tickgate {version('tickgate')}")
        raise typer.Exit


@app.callback()
def tickgate(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """A FIX exchange gateway simulator: Bats EDGA, BYX and BZX under the Tick Size Pilot."""
    for name, value in list(os.environ.items()):
        if name.startswith("TICKGATE_") and SERVICE_LINK.fullmatch(value):
            del os.environ[name]


def main() -> None:
    try:
        app()
    except ConfigError as error:
        print(f"tickgate: {error}", file=sys.stderr)
        sys.exit(2)
