"""`tickgate serve`."""

import gc
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..config.settings import Settings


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
) -> None:
    """Run the gateway until SIGTERM or Ctrl-C."""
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
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        print(f"tickgate ready fix={host}:{server.fix_port} http={host}:{server.http_port}", flush=True)
        await stop.wait()
