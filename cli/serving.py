"""Run a gateway as this whole process, until it is told to stop."""

import asyncio
import signal
import sys
from collections.abc import Callable
from typing import Final

import structlog

from ..config.settings import Settings
from ..gateway.collector import COLLECTOR
from ..gateway.logs import configure_logging
from ..gateway.runtime import allow_many_sockets, run
from ..gateway.server import Server

NAMES_SHOWN: Final = 5
STOP_SIGNALS: Final = [
    number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGBREAK")
]

OnReady = Callable[[Callable[[], object]], object]


def run_gateway(settings: Settings, token: str | None, on_ready: OnReady = lambda stop: None) -> None:
    """`on_ready` is given a function that stops the gateway from any thread."""
    configure_logging()
    allow_many_sockets()
    run(_serve(settings, token, on_ready))


async def _serve(settings: Settings, token: str | None, on_ready: OnReady) -> None:
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()

    def stop(*signal_details: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(stopped.set)

    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    async with Server(settings, token) as server:
        COLLECTOR.take_over(server.gateway.turn)
        if not server.gateway.market.securities and settings.default_group is None:
            structlog.get_logger().warning(
                "no securities are listed, so every order will be rejected",
                advice="set [[securities]], securities_file or default_group, or PUT /securities/{symbol}",
            )
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        print(f"tickgate ready fix={host}:{server.fix_port} http={host}:{server.http_port}", flush=True)
        if sys.stderr.isatty():
            print(_directions(server, host), file=sys.stderr, flush=True)
        on_ready(stop)
        await stopped.wait()


def _directions(server: Server, host: str) -> str:
    """What a person needs in order to connect. Standard output has the ready line alone, for programs."""
    host = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    settings, market = server.settings, server.gateway.market
    addresses = ", backup ".join(f"{host}:{port}" for port in server.acceptor.ports)
    rows = {
        "Console": f"http://{host}:{server.http_port}/",
        "FIX": addresses + (", with TLS" if settings.tls else ""),
        "TargetCompID": ", ".join(market.venues),
        "SenderCompID": _first_few([session.name for session in settings.sessions]) or "any",
        "Symbols": (_first_few(list(market.securities)) or "none")
        if settings.default_group is None
        else "any",
    }
    return "".join(f"\n  {name:<14}{value}" for name, value in rows.items()) + "\n"


def _first_few(names: list[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
