"""`tickgate serve`."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from ..config.config_error import ConfigError


def serve(
    config: Annotated[Path | None, typer.Option(help="A TOML file. Without one, the demo market.")] = None,
    rulebook: Annotated[str | None, typer.Option(help="edga, byx, bzx, or a rulebook file.")] = None,
    venues: Annotated[str | None, typer.Option(help="Several rulebooks in one market: edga,byx,bzx.")] = None,
    host: Annotated[str | None, typer.Option(show_default="127.0.0.1")] = None,
    fix_port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="9878")] = None,
    http_port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="9880")] = None,
    data: Annotated[Path | None, typer.Option(help="A folder in which state outlives the process.")] = None,
    dialect: Annotated[
        str | None,
        typer.Option(help="bats, standard, or a dialect file.", show_default="as each Logon suggests"),
    ] = None,
    chaos: Annotated[
        int | None, typer.Option(metavar="SEED", help="Answer some requests with random races.")
    ] = None,
    day: Annotated[
        str | None, typer.Option(metavar="START", help="Play a trading day from then: 2016-11-01T09:25.")
    ] = None,
    speed: Annotated[float | None, typer.Option(help="How fast that day runs.", show_default="1")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Any config key, as in feed.speed=10; may be repeated."
        ),
    ] = None,
    stray: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
) -> None:
    """Run the gateway until SIGTERM or Ctrl-C."""
    if stray:  # Typer would print it, and it may be the password of `--set password = secret`.
        raise ConfigError("serve takes only options; write --config FILE, and --set KEY=VALUE with no spaces")
    gc.disable()  # Start-up makes much and frees little. The gateway runs the collector from then on.
    from ..config.settings import load_settings
    from .serving import run_gateway

    flags: dict[str, object] = {
        "rulebook": rulebook,
        "venues": venues,
        "dialect": dialect,
        "chaos": chaos,
        "data": data,
    }
    flags |= {"host": host, "fix_port": fix_port, "http_port": http_port, "day": day, "speed": speed}
    run_gateway(load_settings(config, flags, assignments or []), os.environ.get("TICKGATE_TOKEN"))
