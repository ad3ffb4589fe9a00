"""The exchange's clock, its trading day in New York, and the window of each time in force."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Final, final
from zoneinfo import ZoneInfo

from .terms import Terms, TimeInForce

NEW_YORK: Final = ZoneInfo("America/New_York")
SECOND: Final = 1_000_000_000
DAY: Final = 86_400 * SECOND
NEVER: Final = (1 << 62) - 1  # Early in 2116.
LATEST: Final = 4_102_444_800 * SECOND  # The start of 2100: no clock is set past it.


@final
class TradingDay:
    """The boundaries of the day's sessions: the moments at which the rules change."""

    def __init__(self, moments: list[int], ends: list[int]) -> None:
        self.boundaries: Final = sorted({*moments, *ends})
        self.entry: Final = moments[0]
        self.early: Final = moments[1]
        self.pre_market: Final = moments[2]
        self.open: Final = moments[3]
        self.midday_starts: Final = moments[4]  # Tier 1 Market Maker Pegs stand closer at midday.
        self.midday_ends: Final = moments[5]
        self.close: Final = moments[6]
        self.midnight: Final = moments[7]
        self.ends: Final = ends  # Of each venue's post-market session.
        self.is_trading_day: Final = self.entry < self.midnight

    def next_boundary(self, now: int) -> int:
        for boundary in self.boundaries:
            if boundary > now:
                return boundary
        return NEVER

    def opens(self, terms: Terms) -> int:
        lasts = terms.time_in_force
        if lasts is TimeInForce.RHO:
            return self.open
        if lasts is TimeInForce.PRE or lasts is TimeInForce.PTX or lasts is TimeInForce.PTD:
            return self.pre_market
        return self.early

    def keeps_waiting(self, terms: Terms, venue_index: int, now: int) -> bool:
        """Whether an open order's window has yet to open: today's, or tomorrow's if it lives overnight."""
        if now < self.opens(terms):
            return True
        return terms.instructions.overnight and now >= self._window_ends(terms, venue_index)

    def closes(self, terms: Terms, venue_index: int) -> int:
        """When the order expires."""
        if terms.instructions.overnight:
            return terms.instructions.expire_time if terms.has_expire_time else NEVER
        return self._window_ends(terms, venue_index)

    def _window_ends(self, terms: Terms, venue_index: int) -> int:
        lasts = terms.time_in_force
        if lasts is TimeInForce.DAY or lasts is TimeInForce.GTC:
            return self.close
        if lasts is TimeInForce.PRE or lasts is TimeInForce.RHO or terms.is_for_auction:
            return self.close
        end = self.ends[venue_index]
        return min(terms.instructions.expire_time, end) if terms.has_expire_time else end


MOST_VENUES: Final = 16  # That one market may simulate.
ALWAYS_OPEN: Final = TradingDay([-NEVER] * 5 + [NEVER] * 3, [NEVER] * MOST_VENUES)


@final
class Clock:
    def __init__(self, now: int, day_ends: list[int]) -> None:
        self.now = now
        self.day = ALWAYS_OPEN
        self.day_ends: Final = day_ends  # Each venue's, in minutes after midnight.
        # When a date's regular hours end, or 0 if it has none. Without a calendar, all days are alike.
        self.closing_minute: Callable[[date], int] | None = None

    def day_at(self, moment: int) -> TradingDay:
        """The New York day that holds a moment."""
        local = datetime.fromtimestamp(moment // SECOND, NEW_YORK)
        start = local.replace(hour=0, minute=0, second=0, fold=0)
        close = 16 * 60 if self.closing_minute is None else self.closing_minute(start.date())
        times = [6 * 60, 7 * 60, 8 * 60, 9 * 60 + 30, 9 * 60 + 45, close - 25, close, 24 * 60]
        ends = [end + close - 16 * 60 for end in self.day_ends]  # On a half day they move with the close.
        if close == 0:
            times, ends = [24 * 60] * len(times), [24 * 60] * len(ends)
        return TradingDay([_after(start, each) for each in times], [_after(start, each) for each in ends])

    def in_regular_hours(self) -> bool:
        return self.day.open <= self.now < self.day.close

    def is_midday(self) -> bool:
        return self.day.midday_starts <= self.now < self.day.midday_ends


def _after(midnight: datetime, minutes: int) -> int:
    """Adding to an aware datetime moves the wall clock, so the days when the clocks change are right."""
    return int((midnight + timedelta(minutes=minutes)).timestamp()) * SECOND
