"""The feed: it plays a source's rows when they are due, and can be paused, hurried and stepped.

It keeps its own pace, by timers. But with a [day] table, the exchange clock plays each row at its time.
"""

import asyncio
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Final

import structlog

from ..config.field_types import Speed
from ..config.tables import FeedSettings, SecuritySettings
from ..fix.clock import Timer
from .feed_status import FeedStatus, State
from .market_interface import Gateway
from .publisher import QuotePublisher
from .quote_replay import QuoteReplay
from .source import Source
from .synthetic import Synthetic
from .times import SECOND

ROWS_A_TURN: Final = 32  # Orders wait while the feed has the loop.
SHORTEST_WAIT: Final = 0.002  # Rows that are closer together than this share a turn.
STALL_WAIT: Final = 0.1
RELEASED: Final = "manual_symbol"  # The kind, in the store, of the symbols that are quoted by hand.
ORIGIN: Final = "feed_origin"  # That of the exchange's time at which the feed began to follow the day.

log = structlog.get_logger()


class Feed:
    """With no settings there is no feed, and every call does nothing."""

    def __init__(
        self, settings: FeedSettings | None, gateway: Gateway, listed: Iterable[SecuritySettings] = ()
    ) -> None:
        """Raises ConfigError if the settings name a file that cannot be replayed."""
        self._settings: Final = settings or FeedSettings()
        self._gateway: Final = gateway
        self._publisher: Final = QuotePublisher(gateway, self._settings.take)
        self._source: Source | None = None
        if settings is not None and settings.file:
            self._source = QuoteReplay(settings, self._publisher, listed)
        elif settings is not None:
            self._source = Synthetic(settings, self._publisher)
        self._paused = self._settings.paused
        self._speed = self._settings.speed
        # The source's time was `_position` when the clock's elapsed time was `_since`.
        self._position = self._since = 0
        self._restarts = 0
        self._timer: Timer | None = None

    def restart(self) -> None:
        """Back to the first row and the config's pace. It takes a turn of its own."""
        self._paused, self._speed = self._settings.paused, self._settings.speed
        self._restarts += 1
        if (source := self._source) is not None:
            self._publisher.start_over(set(self._gateway.store.kept(RELEASED, bool)))
            with self._turn(source):
                self._begin(source)
            self._go_from(source.start_time)

    def reset(self) -> None:
        """Restart, and take back the symbols that were released."""
        self._gateway.store.forget(RELEASED)
        self._gateway.store.forget(ORIGIN)
        self.restart()

    @property
    def follows_day(self) -> bool:
        return self._gateway.market.day is not None

    @property
    def loading(self) -> bool:
        return self._source is not None and self._source.loading

    @property
    def next_due(self) -> int:
        """While it follows the day, the exchange's time of the next row."""
        source = self._source
        return sys.maxsize if source is None or source.ended or source.loading else source.next_time

    def play_due(self) -> None:
        """While it follows the day, and in a turn: play every row up to the market's time."""
        if (source := self._source) is not None:
            with self._guarded(source):
                source.play_until(self._gateway.market.now, sys.maxsize)

    def _begin(self, source: Source) -> None:
        if source.loading:
            return
        if not self.follows_day:
            source.restart()
            return
        store, now = self._gateway.store, self._gateway.market.now
        origin = store.kept(ORIGIN, int).get("")
        store.keep(ORIGIN, "", origin or now)
        source.follow_day(origin or now, None if origin is None else now)
        source.play_until(now, sys.maxsize)

    def close(self) -> None:
        if self._source is not None:
            if not self._source.ended:
                self._log_totals("feed stopped")
            self._source.close()
            self._source = None
            self._set_timer()

    def quotes(self, symbol: str) -> bool:
        """Whether there is a feed, and the symbol has not been released from it."""
        return self._source is not None and symbol not in self._publisher.released

    def release(self, symbol: str) -> None:
        """Stop feeding a symbol and withdraw its quotes. Call it in a turn, before setting another quote."""
        if self._source is not None and self.quotes(symbol):
            self._publisher.released.add(symbol)
            self._gateway.store.keep(RELEASED, symbol, True)
            self._source.release(symbol)

    def set_pace(self, *, paused: bool | None = None, speed: Speed | None = None) -> None:
        """A feed that has fallen behind goes on from its next row, and does not race to catch up."""
        reached = int(min(self._now(), self._source.next_time)) if self._source else 0
        self._paused = self._paused if paused is None else paused
        self._speed = speed or self._speed
        self._go_from(reached)

    async def step(self, rows: int) -> None:
        """Pause, and play the next rows. The end of the file or a restart cuts it short."""
        self.set_pace(paused=True)
        restarts = self._restarts
        while rows > 0 and restarts == self._restarts and (source := self._source) and not source.ended:
            if self._gateway.turn.stalled:
                await self._gateway.clock.sleep(STALL_WAIT)
            elif source.loading:
                self._load(source)
            else:
                with self._turn(source):
                    rows -= source.play_until(math.inf, min(rows, ROWS_A_TURN))
                self._go_from(max(self._position, source.last_time))
            await asyncio.sleep(0)

    def status(self) -> FeedStatus:
        source = self._source
        if source is None:
            return FeedStatus()
        return FeedStatus(
            source=self._settings.source,
            state=self._state(source),
            speed=self._speed,
            applied=self._publisher.applied,
            rounded=self._publisher.rounded,
            skipped=self._publisher.skipped,
            lag_seconds=max(0.0, -self._seconds_until(source.next_time)) if self._keeps_pace(source) else 0.0,
            time=source.row_time(),
            error=source.error,
            notes=source.notes,
        )

    def _state(self, source: Source) -> State:
        if source.loading:
            return "loading"
        if source.ended:
            return "failed" if source.error else "finished"
        return "paused" if self._paused else "running"

    def _keeps_pace(self, source: Source) -> bool:
        return self._state(source) == "running" and not self.follows_day

    def _now(self) -> float:
        """The source's time that is due now."""
        if self._paused:
            return self._position
        if self._speed == "max":
            return math.inf
        return self._position + int((self._gateway.clock.elapsed() - self._since) * self._speed)

    def _seconds_until(self, source_time: int) -> float:
        return 0.0 if self._speed == "max" else (source_time - self._now()) / SECOND / self._speed

    def _go_from(self, position: int) -> None:
        self._position, self._since = position, self._gateway.clock.elapsed()
        self._set_timer()

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        source = self._source
        if source is None or not (source.loading or self._keeps_pace(source)):
            return
        wait = 0.0 if source.loading else self._seconds_until(source.next_time)
        wait = STALL_WAIT if self._gateway.turn.stalled else max(wait, SHORTEST_WAIT) if wait > 0 else 0
        self._timer = self._gateway.clock.call_later(wait, lambda: self._work(source))

    def _work(self, source: Source) -> None:
        if not self._gateway.turn.stalled:
            if source.loading:
                self._load(source)
            else:
                with self._turn(source):
                    source.play_until(self._now(), ROWS_A_TURN)
        self._set_timer()

    def _load(self, source: Source) -> None:
        with self._turn(source):
            source.load()
            self._begin(source)
        self._go_from(source.start_time)

    @contextmanager
    def _turn(self, source: Source) -> Iterator[None]:
        with self._gateway.turn, self._guarded(source):
            yield

    @contextmanager
    def _guarded(self, source: Source) -> Iterator[None]:
        """Whatever goes wrong in it stops the feed, never the gateway."""
        try:
            yield
        except Exception as error:
            self._gateway.market.rollback()
            log.exception("unexpected error in the feed")
            source.error = f"unexpected {type(error).__name__}: {error}"
            source.loading, source.ended = False, True
        if source.ended:
            self._log_totals("feed failed" if source.error else "feed finished")

    def _log_totals(self, event: str) -> None:
        totals = self.status().model_dump(
            include={"applied", "rounded", "skipped", "error"}, exclude_none=True
        )
        (log.error if "error" in totals else log.info)(event, **totals)
