"""The `tickgate` command. Each subcommand imports its machinery when it runs, so `--help` is quick."""

import atexit
import gc
import os
import re
import sys
from typing import Annotated, Final

import typer

from ..config.config_error import ConfigError
from .audit_command import audit
from .certify_command import certify
from .demo_command import demo
from .dictionary_command import dictionary
from .explore_command import explore
from .help import PlainCommand, PlainGroup
from .load_command import load
from .quotes_command import quotes
from .repair_command import repair
from .replay_command import replay
from .rules_command import rules
from .securities_command import securities
from .send_command import send
from .serve_command import serve

# A Kubernetes Service named tickgate-fix gives every pod TICKGATE_FIX_PORT=tcp://10.0.0.7:9878.
SERVICE_LINK: Final = re.compile(r"(tcp|udp|sctp)://\S+")

app = typer.Typer(cls=PlainGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    *(serve, demo, send, rules, dictionary, securities, quotes),
    *(replay, audit, certify, explore, load, repair),
):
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
    # Imports make many objects and free few. The collector need not visit them as they come, nor at exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    try:
        app()
    except ConfigError as error:
        print(f"tickgate: {error}", file=sys.stderr)
        sys.exit(2)
