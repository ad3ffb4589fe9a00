"""`tickgate serve`."""

import gc
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..config.config_error import ConfigError

if TYPE_CHECKING:
    from ..config.settings import Settings
    from ..gateway.server import Server

NAMES_SHOWN = 5


def serve(
    config: Annotated[Path | None, typer.Option(help="A TOML file. Without one, the demo market.")] = None,
    rulebook: Annotated[str | None, typer.Option(help="edga, byx, bzx, or a rulebook file.")] = None,
    host: Annotated[str | None, typer.Option(show_default="127.0.0.1")] = None,
    fix_port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="9878")] = None,
    http_port: Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="9880")] = None,
    data: Annotated[Path | None, typer.Option(help="A folder in which state outlives the process.")] = None,
    dialect: Annotated[
        str | None,
        typer.Option(help="bats, or standard for a client with a stock dictionary.", show_default="bats"),
    ] = None,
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
    gc.disable()  # Start-up makes much and frees little. `tune_collector` turns the collector on again.
    from ..config.settings import load_settings
    from ..gateway.logs import configure_logging
    from ..gateway.runtime import allow_many_sockets, run

    flags = {"rulebook": rulebook, "host": host, "fix_port": fix_port, "http_port": http_port, "data": data}
    configure_logging()
    allow_many_sockets()
    run(_serve(load_settings(config, flags | {"dialect": dialect}, assignments or [])))


async def _serve(settings: "Settings") -> None:
    import asyncio
    import signal

    from ..gateway.runtime import tune_collector
    from ..gateway.server import Server

    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with Server(settings, os.environ.get("TICKGATE_TOKEN")) as server:
        tune_collector()
        _warn_if_empty(server)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        print(f"tickgate ready fix={host}:{server.fix_port} http={host}:{server.http_port}", flush=True)
        if sys.stderr.isatty():
            print(_directions(server, host), file=sys.stderr, flush=True)
        await stop.wait()


def _warn_if_empty(server: "Server") -> None:
    import structlog

    if not server.venue.exchange.securities and server.settings.default_group is None:
        structlog.get_logger().warning(
            "no securities are listed, so every order will be rejected",
            advice="set [[securities]], securities_file or default_group, or PUT /securities/{symbol}",
        )


def _directions(server: "Server", host: str) -> str:
    """What a person needs in order to connect. Standard output has the ready line alone, for programs."""
    host = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    senders = [session.name for session in server.settings.sessions]
    symbols = list(server.venue.exchange.securities)
    any_symbol = server.settings.default_group is not None
    rows = {
        "Console": f"http://{host}:{server.http_port}/",
        "FIX": f"{host}:{server.fix_port}" + (", with TLS" if server.settings.tls else ""),
        "TargetCompID": server.venue.comp_id,
        "SenderCompID": _first_few(senders) or "any",
        "Symbols": "any" if any_symbol else _first_few(symbols) or "none",
    }
    return "".join(f"\n  {name:<14}{value}" for name, value in rows.items()) + "\n"


def _first_few(names: list[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
