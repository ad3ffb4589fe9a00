"""A whole certification, from its settings to its exit code."""

import asyncio
import os
import signal
import sys
import time
from typing import Final

from ...config.settings import Settings
from ...gateway.logs import configure_logging
from ...gateway.server import Server
from .certification import Certification, RunOptions
from .checklist import Checklist
from .counterparty import Counterparty
from .plain import PlainLines, say, summarise
from .report_data import report_data
from .reports import LOG, prepare_folder, unwritable, write_reports
from .routes import routes
from .saved_run import SavedRun, Sitting
from .step_files import PlannedStep

EXIT_CODES: Final = {"passed": 0, "failed": 1, "incomplete": 3}  # 2 is for a bad flag or file.
# Seconds that the venue stays up at the end; and the most, for a program that has yet to read the verdict.
LINGER: Final = 1.5
LONGEST_LINGER: Final = 5.0


async def certify(
    settings: Settings,
    plan: list[PlannedStep],
    selected: list[str],
    options: RunOptions,
    saved: SavedRun,
    sitting: Sitting,
) -> int:
    token, folder = os.environ.get("TICKGATE_TOKEN"), saved.folder
    server = Server(settings, token)
    prepare_folder(folder, keep_log=bool(saved.sittings))
    try:
        saved.begin(sitting)
    except OSError as error:
        raise unwritable(folder, error) from None
    with (folder / LOG).open("a", encoding="utf-8") as log:
        configure_logging(log)
        run = Certification(plan, Counterparty(server, sitting.profile, token), options, saved)
        run.begin(selected)
        server.app.include_router(routes(run))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, run.finish, "it was interrupted")
        async with server:
            say(f"tickgate ready {_addresses(server)}")
            try:
                await _conduct(run, _addresses(server))
            finally:
                write_reports(report_data(run), folder)
            summarise(run, folder)
            await _linger(run)
    return EXIT_CODES[run.state]


async def _linger(run: Certification) -> None:
    deadline = time.monotonic() + LONGEST_LINGER
    await asyncio.sleep(LINGER)
    while not run.verdict_was_read and time.monotonic() < deadline:
        await asyncio.sleep(0.1)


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
