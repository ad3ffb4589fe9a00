"""Finds the bugs that nobody scripted: plays random episodes against a system, and shrinks one that fails."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from os import PathLike
from pathlib import Path

from ...gateway.runtime import run
from .events import CannotExploreError
from .options import prepare
from .reports import account_of, summary, write_reports
from .search import Search
from .system import System, Whereabouts

__all__ = ["CannotExploreError", "Search", "System", "explore"]


def explore(
    make_system: Callable[..., System],
    *,
    seed: int | None = None,
    seconds: float | None = None,
    episodes: int | None = None,
    settle: float = 1,
    timeout: float = 10,
    dialect: str | PathLike[str] | None = None,
    rulebook: str | PathLike[str] | None = None,
    profile: str | PathLike[str] | None = None,
    replay: str | PathLike[str] | None = None,
    report: str | PathLike[str] | None = None,
) -> Search:
    """As `tickgate explore`. `make_system(host, port, sender, comp_id)` is called for each fresh start.

    Raises AssertionError with the shrunk failure, or else CannotExploreError or ConfigError if it cannot run.
    """
    __tracebackhide__ = True

    def start(venue: Whereabouts) -> System:
        return make_system(*[each for each in astuple(venue) if each is not None])

    search, work = prepare(
        start, seed, seconds, episodes, settle, timeout, dialect, rulebook, profile, replay
    )
    if _loop_is_running():  # As in an async test.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(run, work).result()
    else:
        run(work)
    if report is not None:
        write_reports(search, Path(report))
    if search.failure is not None:
        raise AssertionError(f"explore found a failure. {summary(search)}\n\n{account_of(search.failure)}")
    return search


def _loop_is_running() -> bool:
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False
