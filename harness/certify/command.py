"""A whole certification, from its settings to its exit code."""

import asyncio
import os
import signal
import sys
from pathlib import Path
from typing import Final

from ...config.demo import DEMO_SECURITIES
from ...config.settings import SessionSettings, Settings
from ...gateway.logs import configure_logging
from ...gateway.server import Server
from .certification import Certification, Manner
from .checklist import Checklist
from .counterparty import Counterparty
from .plain import PlainLines, say, summarise
from .progress import record
from .reports import LOG, prepare_folder, write_reports
from .routes import routes
from .step_files import Planned

EXIT_CODES: Final = {"passed": 0, "failed": 1, "incomplete": 3}  # 2 is for a bad flag or file.
LINGER: Final = 1.5  # Seconds in which a program that polls can still read the verdict.

_KEPT: Final = (
    "rulebook",
    "comp_id",
    "mdo_in_pilot",
    "host",
    "fix_port",
    "http_port",
    "fees",
    "tls",
    "limits",
)
_AS_AT_THE_VENUE: Final = {
    "strict": True,
    "cancel_on_disconnect": True,
    "reset_on_logon": False,
    "drop_copy_of": [],
}


def strict_venue(settings: Settings, sender: str) -> Settings:
    """The user's way of connecting, with one strict session and a market that only the steps move."""
    session = settings.session(sender) or SessionSettings(sender=sender).over(settings.session_defaults)
    return Settings(
        **{key: getattr(settings, key) for key in _KEPT},
        securities=DEMO_SECURITIES,
        sessions=[session.model_copy(update=_AS_AT_THE_VENUE)],
    )


async def certify(
    settings: Settings, plan: list[Planned], selected: list[str], manner: Manner, folder: Path
) -> int:
    token = os.environ.get("TICKGATE_TOKEN")
    server = Server(settings, token)
    prepare_folder(folder)
    with (folder / LOG).open("w", encoding="utf-8") as log:
        configure_logging(log)
        run = Certification(plan, Counterparty(server, settings.sessions[0].sender, token), manner)
        run.select(selected)
        server.app.include_router(routes(run))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, run.finish, "it was interrupted")
        async with server:
            say(f"tickgate ready {_addresses(server)}")
            try:
                await _conduct(run, _addresses(server))
            finally:
                write_reports(record(run), folder)
            summarise(run, folder)
            await asyncio.sleep(LINGER)
    return EXIT_CODES[run.state]


def _addresses(server: Server) -> str:
    host = f"[{server.settings.host}]" if ":" in server.settings.host else server.settings.host
    return f"fix={host}:{server.fix_port} http={host}:{server.http_port}"


async def _conduct(run: Certification, addresses: str) -> None:
    is_live = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    display = asyncio.create_task((Checklist(run, addresses) if is_live else PlainLines(run)).follow())
    display.add_done_callback(lambda _: run.finish("the display failed"))
    try:
        await run.run()
    finally:
        display.cancel()
        await asyncio.wait([display])
    if not display.cancelled():
        display.result()
