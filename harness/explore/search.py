"""A run: episodes until one fails or the time is up, and then the shrinking of that failure."""

import asyncio
import math
import random
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from typing import Final

import structlog
from structlog.typing import EventDict

from .coverage import Coverage
from .episodes import Episodes
from .events import CannotExploreError, Event, Failure, VerdictError
from .judge import Observed
from .plan import LOGON_FACTOR, Patience, Plan
from .player import Player
from .shrink import Shrinker
from .system import Driver, Starter
from .venue import new_venue

DEFAULT_SECONDS: Final = 60.0
ORDERS_FOR_EACH_START: Final = 100  # The whole of the books are compared each time, so they must stay small.
SHRINK_SECONDS: Final = 120.0
MOST_REFUSALS: Final = 20  # Of orders, before the system has sent any.


class Search:
    """Its counts may be read while it runs, and after it is interrupted."""

    def __init__(self, starter: Starter, plan: Plan, seed: int | None, settle: float, timeout: float) -> None:
        self.seed = random.randrange(1_000_000) if seed is None else seed
        self.episodes = 0
        self.events = 0
        self.tries = 0  # At shrinking.
        self.seconds = 0.0  # Until the first failure, or the end.
        self.progress = 0.0  # From 0 to 1.
        self.coverage = Coverage(plan)
        self.observed = Observed()
        self.failure: Failure | None = None
        self._has_traded = False
        self._starter = starter
        self.plan = plan
        self._patience = Patience(timeout, timeout * LOGON_FACTOR, settle)

    async def explore(self, seconds: float | None, episodes: int | None) -> None:
        """Until either limit. Raises CannotExploreError."""
        began, source = time.monotonic(), Episodes(self.plan, self.seed, self.coverage)
        seconds = DEFAULT_SECONDS if seconds is None and episodes is None else seconds

        def goes_on() -> bool:
            self.seconds = time.monotonic() - began
            self.progress = max(self.seconds / (seconds or math.inf), self.episodes / (episodes or math.inf))
            return self.progress < 1 or not self.episodes

        last_episode = 0
        while self.failure is None and goes_on():
            async with self._fresh_start(self._patience, self.coverage.reach) as (player, failures):
                while len(player.tickets.by_ref) < ORDERS_FOR_EACH_START and goes_on():
                    last_episode = len(player.scenes)
                    self.episodes += 1
                    try:
                        await source.play_one(player)
                    finally:
                        self.events += len(player.scenes) - last_episode
                        self.seconds = time.monotonic() - began
                    self._check_that_it_trades(player, is_last=not goes_on())
                await self._linger(player)
            self.failure = failures[0] if failures else None
        if self.failure is not None and self.failure.scenes:
            await self._shrink(self.failure, last_episode)

    async def replay(self, events: list[Event]) -> None:
        """Raises CannotExploreError."""
        began, self.episodes = time.monotonic(), 1
        self.failure = await self._attempt(events, self._patience, is_replay=True)
        self.seconds = time.monotonic() - began

    async def _shrink(self, first: Failure, last_episode: int) -> None:
        """A try that waited the whole time for a system that is merely wrong would be slow. So the tries are
        brisk, and their result is played once more with all patience.
        """
        brisk = self._patience.shortened_to(self.observed.slowest)
        with suppress(TimeoutError, CannotExploreError):  # The failure stands, whatever becomes of a try.
            async with asyncio.timeout(SHRINK_SECONDS):
                for patience in (brisk, self._patience):
                    shrunk = await self._shrunk(first, last_episode, patience)
                    if shrunk is not None and patience is brisk and shrunk.verdict.kind in ("books", "terms"):
                        shrunk = await self._attempt(shrunk.events, self._patience)
                    if shrunk is not None:
                        self.failure, shrunk.note = shrunk, ""
                        return
                self.failure, first.note = (
                    first,
                    "It did not recur on a fresh start, so it depends on timing.",
                )

    async def _shrunk(self, first: Failure, last_episode: int, patience: Patience) -> Failure | None:
        async def attempt(events: list[Event]) -> Failure | None:
            self.failure, shrinker.best.note = shrinker.best, "Shrinking was cut short."
            self.tries += 1
            return await self._attempt(events, patience)

        shrinker = Shrinker(first, attempt)
        return shrinker.best if await shrinker.shrink(last_episode) else None

    async def _attempt(
        self, events: list[Event], patience: Patience, *, is_replay: bool = False
    ) -> Failure | None:
        reach = self.coverage.reach if is_replay else lambda state, event: None
        async with self._fresh_start(patience, reach) as (player, failures):
            for event in events:
                await player.play(event)
            await player.finish()
            if is_replay:
                self._check_that_it_trades(player, is_last=True)
            await self._linger(player)
        self.events += len(player.scenes) * is_replay
        return failures[0] if failures else None

    async def _linger(self, player: Player) -> None:
        """Books that are kept in the background may agree only because they are not yet up to date."""
        await asyncio.sleep(self._patience.shortened_to(self.observed.slowest).settle / 2)
        await player.judge.judge()

    def _check_that_it_trades(self, player: Player, *, is_last: bool) -> None:
        """A search in which no order is ever open would pass any system."""
        self._has_traded = self._has_traded or player.has_had_open_order
        if not self._has_traded and len(player.refusals) >= (1 if is_last else MOST_REFUSALS):
            raise CannotExploreError(
                f"every order was refused, the last {player.refusals[-1][:300]}. "
                "A profile can name the symbols and prices that your system takes"
            )

    @asynccontextmanager
    async def _fresh_start(
        self, patience: Patience, reach: Callable[[str, str], None]
    ) -> AsyncIterator[tuple[Player, list[Failure]]]:
        """A new venue, and a new system that is logged on. A verdict ends the block, and is listed."""
        failures: list[Failure] = []
        with _quiet_gateway():
            async with new_venue(self.plan) as venue:
                driver = Driver(replace(patience, logon=self._patience.logon), lambda: venue.is_logged_on)
                player = Player(self.plan, venue, driver, patience, self.observed, reach)
                try:
                    await driver.start(self._starter, venue.whereabouts)
                    await player.judge.wait_for_logon(self._patience.logon)
                    yield player, failures
                except VerdictError as verdict:
                    if verdict.kind in ("crash", "hang"):
                        verdict.args = (f"{verdict}{driver.last_words()}",)
                    if not venue.session.logged_on_at:
                        raise CannotExploreError(f"the system did not start: {verdict}") from None
                    failures.append(player.failure(verdict))
                finally:
                    await driver.close()


@contextmanager
def _quiet_gateway() -> Iterator[None]:
    """The system may use structlog too, so only this thread's lines are dropped, and never an error."""
    ours, processors = threading.get_ident(), structlog.get_config()["processors"]

    def drop(logger: object, level: str, line: EventDict) -> EventDict:
        if threading.get_ident() == ours and level in ("info", "warning"):
            raise structlog.DropEvent
        return line

    processors.insert(0, drop)
    try:
        yield
    finally:
        processors.remove(drop)
