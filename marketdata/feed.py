"""The feed task: it plays a source's rows when they are due, and can be paused, hurried and stepped."""

import asyncio
import math
import sys
import time
from collections.abc import Iterable
from typing import Final, Literal

import structlog
from pydantic import BaseModel, Field

from ..config.settings import FeedSettings, Speed
from .market_interface import Market
from .publisher import QuotePublisher
from .quote_replay import QuoteReplay
from .source import Source
from .synthetic import Synthetic
from .times import SECOND

__all__ = ["Feed", "FeedStatus", "Market"]

SHORTEST_WAIT: Final = 0.002  # Rows that are closer together than this share a turn.
STALL_WAIT: Final = 0.1

State = Literal["none", "loading", "running", "paused", "finished", "failed"]

log = structlog.get_logger()


class FeedStatus(BaseModel):
    """Where the feed has got to. Counts run from the last reset."""

    source: str | None = Field(default=None, description="`synthetic`, or a quote file's path.")
    state: State = Field(default="none", description="`none` if the config has no feed.")
    speed: Speed = Field(default=1.0, description="A multiple of real time, or `max` for flat out.")
    applied: int = Field(default=0, description="Rows applied.")
    rounded: int = Field(default=0, description="Quotes rounded outward to a security's increment.")
    skipped: dict[str, int] = Field(default={}, description="Rows left out, by cause.")
    lag_seconds: float = Field(default=0.0, description="How overdue the next row is.")
    time: str | None = Field(default=None, description="The time of the file's last row played.")
    error: str | None = Field(default=None, description="The file, line and cause of a bad row.")
    notes: list[str] = Field(default=[], description="What was assumed or passed over in reading the file.")


class Feed:
    """With no settings there is no feed, and every call does nothing."""

    def __init__(self, settings: FeedSettings | None, market: Market) -> None:
        """Raises ConfigError if the settings name a file that cannot be replayed."""
        self.released: set[str] = set()
        self._settings = settings or FeedSettings()
        self._market = market
        self._source: Source | None = None
        if settings is not None:
            publisher = QuotePublisher(market, self.released, settings.take)
            self._source = (
                QuoteReplay(settings.file, settings, publisher)
                if settings.file
                else Synthetic(settings, publisher)
            )
        self._paused = self._settings.paused
        self._speed = self._settings.speed
        # The source's time was `_position` when the monotonic clock read `_since`.
        self._position = 0
        self._since = time.monotonic()
        self._restarts = 0
        self._changed = asyncio.Event()

    def restart(self, released: Iterable[str] = ()) -> None:
        """Back to the first row and the config's pace, leaving alone the `released` symbols.

        It takes a turn of its own.
        """
        self.released = set(released)
        self._paused = self._settings.paused
        self._speed = self._settings.speed
        self._restarts += 1
        if self._source is not None:
            self._source.publisher = QuotePublisher(self._market, self.released, self._settings.take)
            self._restart_source(self._source)
            self._go_from(self._source.start_time)

    async def run(self) -> None:
        """Returns only if there is no feed. It outlives a file's end, since a restart may follow."""
        while (source := self._source) is not None:
            self._changed.clear()
            if source.loading and not self._delay():
                self._load(source)
                await asyncio.sleep(0)
            elif not source.loading and (source.ended or self._paused):
                await self._changed.wait()
            elif delay := self._delay():
                await asyncio.sleep(delay)
            elif source.next_time <= (now := self._now()):
                self._play(source, now, sys.maxsize)
                await self._wait(self._seconds_until(source.next_time))
            else:
                await self._wait(self._seconds_until(source.next_time))

    def close(self) -> None:
        if self._source is not None:
            if not self._source.ended:
                self._log_totals("feed stopped")
            self._source.close()
            self._source = None
            self._changed.set()

    def release(self, symbol: str) -> None:
        """Stop feeding a symbol and withdraw its quotes. Call it in a turn, before setting another quote."""
        if symbol not in self.released:
            self.released.add(symbol)
            if self._source is not None:
                self._source.release(symbol)

    def pause(self) -> None:
        self._go_from(self._reached())
        self._paused = True

    def resume(self) -> None:
        self._go_from(self._reached())
        self._paused = False

    def set_speed(self, speed: Speed) -> None:
        self._go_from(self._reached())
        self._speed = speed

    async def step(self, rows: int) -> None:
        """Pause, and play the next rows. The end of the file or a restart cuts it short."""
        self.pause()
        restarts = self._restarts
        while rows > 0 and restarts == self._restarts and (source := self._source) and not source.ended:
            if source.loading and not self._delay():
                self._load(source)
            elif not self._delay():
                rows -= self._play(source, math.inf, rows)
                self._go_from(max(self._position, source.last_time))
            await asyncio.sleep(self._delay())

    def status(self) -> FeedStatus:
        source = self._source
        if source is None:
            return FeedStatus()
        state = self._state(source)
        is_timed = state == "running" and self._speed != "max"
        return FeedStatus(
            source=self._settings.source,
            state=state,
            speed=self._speed,
            applied=source.publisher.applied,
            rounded=source.publisher.rounded,
            skipped=source.publisher.skipped,
            lag_seconds=max(0.0, -self._seconds_until(source.next_time)) if is_timed else 0.0,
            time=source.row_time(),
            error=source.error,
            notes=source.notes,
        )

    def _delay(self) -> float:
        """Seconds after which to look again at a market that can take no row now, or 0."""
        return STALL_WAIT if self._market.stalled else SHORTEST_WAIT if self._market.has_sliced_work else 0

    def _state(self, source: Source) -> State:
        if source.loading:
            return "loading"
        if source.ended:
            return "failed" if source.error else "finished"
        return "paused" if self._paused else "running"

    def _now(self) -> float:
        """The source's time that is due now."""
        if self._paused:
            return self._position
        if self._speed == "max":
            return math.inf
        return self._position + int((time.monotonic() - self._since) * self._speed * SECOND)

    def _reached(self) -> int:
        """A change of pace starts from here, so a feed that has fallen behind does not race on."""
        if self._source is None:
            return 0
        return int(min(self._now(), self._source.next_time))

    def _seconds_until(self, source_time: int) -> float:
        return 0.0 if self._speed == "max" else (source_time - self._now()) / SECOND / self._speed

    def _go_from(self, position: int) -> None:
        self._position = position
        self._since = time.monotonic()
        self._changed.set()

    async def _wait(self, seconds: float) -> None:
        if seconds <= 0:
            await asyncio.sleep(0)
            return
        timer = asyncio.get_running_loop().call_later(max(seconds, SHORTEST_WAIT), self._changed.set)
        try:
            await self._changed.wait()
        finally:
            timer.cancel()

    def _restart_source(self, source: Source) -> None:
        with self._market.turn():
            source.publisher.exchange = self._market.exchange
            source.restart()

    def _load(self, source: Source) -> None:
        try:
            source.load()
            if not source.loading:
                self._restart_source(source)
        except Exception as error:
            self._fail(source, error)
        self._go_from(source.start_time)
        self._log_if_ended(source)

    def _play(self, source: Source, until: float, most_rows: int) -> int:
        played = 0
        try:
            with self._market.turn():
                played = source.play_until(until, most_rows)
        except Exception as error:
            self._fail(source, error)
        self._log_if_ended(source)
        return played

    def _fail(self, source: Source, error: Exception) -> None:
        """Whatever goes wrong here stops the feed, never the gateway."""
        log.error("unexpected error in the feed", exc_info=error)
        source.error = f"unexpected {type(error).__name__}: {error}"
        source.loading = False
        source.ended = True

    def _log_if_ended(self, source: Source) -> None:
        if source.ended:
            self._log_totals("feed failed" if source.error else "feed finished")

    def _log_totals(self, event: str) -> None:
        totals = self.status().model_dump(
            include={"applied", "rounded", "skipped", "error"}, exclude_none=True
        )
        (log.error if "error" in totals else log.info)(event, **totals)
