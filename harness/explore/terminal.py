"""What `tickgate explore` shows: a progress bar, and then the verdict."""

import asyncio
import shlex
import signal
import sys
from collections.abc import Coroutine
from pathlib import Path
from typing import Final

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ...config.config_error import ConfigError
from ...gateway.runtime import run
from .events import CannotExploreError
from .reports import FAILURE_FILE, account_of, summary, write_reports
from .search import Search

DEFAULT_FOLDER: Final = Path("exploration")
INTERRUPTED: Final = 130


def run_at_terminal(
    search: Search,
    work: Coroutine[None, None, None],
    command: list[str],
    folder: Path | None,
    folder_on_failure: Path | None,
) -> int:
    """Returns the exit status. Raises ConfigError if it could not run."""
    if folder is not None:
        _make(folder)
    try:
        is_whole = run(_with_progress(search, work))
    except CannotExploreError as error:
        raise ConfigError(str(error)) from None
    if search.failure is None:
        print(f"{'No failure was found' if is_whole else 'Interrupted'}. {summary(search)}")
    else:
        folder = folder or folder_on_failure
        print(f"A failure was found. {summary(search)}\n\n{account_of(search.failure)}\n")
    if folder is not None:
        try:
            write_reports(search, folder)
        except OSError as error:
            raise ConfigError(f"cannot write the reports in {folder}: {error.strerror}") from None
        print(f"The report is {folder / 'report.html'}")
        if search.failure is not None:
            again = ["tickgate", "explore", "--replay", str(folder / FAILURE_FILE), "--", *command]
            print(f"To play it again: {shlex.join(again)}")
    return 1 if search.failure is not None else 0 if is_whole else INTERRUPTED


def _make(folder: Path) -> None:
    """Before the search, so that a wrong path does not cost its result."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(f"cannot make the folder {folder}: {error.strerror}") from None


async def _with_progress(search: Search, work: Coroutine[None, None, None]) -> bool:
    """False if a signal cut it short. The adapter is ended even then."""
    task, loop = asyncio.create_task(work), asyncio.get_running_loop()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: loop.call_soon_threadsafe(task.cancel))
    columns = BarColumn(), TextColumn("{task.description}")
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, disable=not sys.stderr.isatty()) as progress:
        bar = progress.add_task("starting the adapter", total=1)
        while not (await asyncio.wait([task], timeout=0.2))[0]:
            if search.failure is not None:
                doing = (
                    f"shrinking a failure: {len(search.failure.scenes)} events, after {search.tries} tries"
                )
                progress.update(bar, description=doing)
            elif search.episodes:
                pairs = f"{search.coverage.reached} of {len(search.coverage.counts)} pairs"
                doing = f"{search.episodes:,} episodes, {search.events:,} events, {pairs}"
                progress.update(bar, description=doing, completed=search.progress)
    if not task.cancelled():
        task.result()
    return not task.cancelled()
