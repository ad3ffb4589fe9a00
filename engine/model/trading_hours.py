"""The exchange's clock, its trading day in New York, and the window of each time in force."""

from datetime import datetime, timedelta
from typing import Final, final
from zoneinfo import ZoneInfo

from .terms import Terms, TimeInForce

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

    def closes(self, terms: Terms, venue_index: int) -> int:
        lasts = terms.time_in_force
        if lasts is TimeInForce.DAY or lasts is TimeInForce.GTC:
            return self.close
        if lasts is TimeInForce.PRE or lasts is TimeInForce.RHO:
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

    def day_at(self, moment: int) -> TradingDay:
        """The New York day that holds a moment."""
        local = datetime.fromtimestamp(moment // SECOND, ZoneInfo("America/New_York"))
        start = local.replace(hour=0, minute=0, second=0, fold=0)
        times = [(6, 0), (7, 0), (8, 0), (9, 30), (9, 45), (15, 35), (16, 0), (24, 0)]
        moments = [_after(start, 60 * hours + minutes) for hours, minutes in times]
        return TradingDay(moments, [_after(start, minutes) for minutes in self.day_ends])

    def in_regular_hours(self) -> bool:
        return self.day.open <= self.now < self.day.close

    def is_midday(self) -> bool:
        return self.day.midday_starts <= self.now < self.day.midday_ends


def _after(midnight: datetime, minutes: int) -> int:
    """Adding to an aware datetime moves the wall clock, so the days when the clocks change are right."""
    return int((midnight + timedelta(minutes=minutes)).timestamp()) * SECOND
