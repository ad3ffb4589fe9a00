"""A whole certification, from its settings to its exit code."""

import asyncio
import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import Final

from ...config.settings import Settings
from ...gateway.logs import configure_logging
from ...gateway.server import Server
from .certification import Certification, RunOptions
from .checklist import Checklist
from .counterparty import Counterparty
from .plain import PlainLines, say, summarise
from .reports import LOG, prepare_folder, report_data, unwritable, write_reports
from .routes import routes
from .sittings import SavedRun, Sitting
from .step_files import PlannedStep

EXIT_CODES: Final = {"passed": 0, "failed": 1, "incomplete": 3}  # 2 is for a bad flag or file.
READER_PATIENCE: Final = 4.0  # Seconds for a program or a console that has yet to read the verdict.
LINGER: Final = 2.0  # And then for it to fetch the report.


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
        run = Certification(
            plan, Counterparty(server.gateway, server.app, sitting.profile, token), options, saved
        )
        run.begin(selected)
        server.app.include_router(routes(run))
        with _on_interrupt(lambda: run.finish("it was interrupted")):
            async with server:
                say(f"tickgate ready {_addresses(server)}")
                try:
                    await _conduct(run, _addresses(server))
                finally:
                    write_reports(report_data(run), folder)
                summarise(run)
                await _linger(run)
    return EXIT_CODES[run.state]


@contextlib.contextmanager
def _on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, a kill and a closed terminal all leave the reports written."""
    loop = asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    usual = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(action)) for number in numbers
    }
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


async def _linger(run: Certification) -> None:
    venue = run.venue
    deadline = venue.seconds + READER_PATIENCE
    while not run.verdict_was_read and venue.seconds < deadline:
        await venue.clock.sleep(0.1)
    await venue.clock.sleep(LINGER)


def _addresses(server: Server) -> str:
    host = f"[{server.settings.host}]" if ":" in server.settings.host else server.settings.host
    backup = "".join(f" backup={host}:{port}" for port in server.acceptor.ports[1:])
    return f"fix={host}:{server.fix_port} http={host}:{server.http_port}{backup}"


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
