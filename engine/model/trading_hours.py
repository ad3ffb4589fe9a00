"""The exchange's clock, its trading day in New York, and the window of each time in force."""

from datetime import date, datetime, timedelta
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

    def __init__(self, boundaries: list[int]) -> None:
        self.boundaries: Final = boundaries
        self.entry: Final = boundaries[0]
        self.early: Final = boundaries[1]
        self.pre_market: Final = boundaries[2]
        self.open: Final = boundaries[3]
        self.midday_starts: Final = boundaries[4]  # Tier 1 Market Maker Pegs stand closer at midday.
        self.midday_ends: Final = boundaries[5]
        self.close: Final = boundaries[6]
        self.end: Final = boundaries[7]
        self.midnight: Final = boundaries[8]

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

    def closes(self, terms: Terms) -> int:
        lasts = terms.time_in_force
        if lasts is TimeInForce.DAY or lasts is TimeInForce.GTC:
            return self.close
        if lasts is TimeInForce.PRE or lasts is TimeInForce.RHO:
            return self.close
        return min(terms.instructions.expire_time, self.end) if has_expire_time(terms) else self.end


ALWAYS_OPEN: Final = TradingDay([-NEVER] * 5 + [NEVER] * 4)


def has_expire_time(terms: Terms) -> bool:
    return terms.time_in_force is TimeInForce.GTD or terms.time_in_force is TimeInForce.PTD


def trading_day(now: int, day_end: int) -> TradingDay:
    """The New York day that holds a moment. `day_end` is in minutes after midnight."""
    zone = ZoneInfo("America/New_York")
    today: date = datetime.fromtimestamp(now // SECOND, zone).date()
    start = datetime(today.year, today.month, today.day, tzinfo=zone)
    times = [(6, 0), (7, 0), (8, 0), (9, 30), (9, 45), (15, 35), (16, 0), (0, day_end), (24, 0)]
    # Adding to an aware datetime moves the wall clock, so the days when the clocks change are right.
    moments = [start + timedelta(hours=hours, minutes=minutes) for hours, minutes in times]
    return TradingDay([int(moment.timestamp()) * SECOND for moment in moments])


@final
class Clock:
    def __init__(self, now: int) -> None:
        self.now = now
        self.day = ALWAYS_OPEN

    def in_regular_hours(self) -> bool:
        return self.day.open <= self.now < self.day.close

    def is_midday(self) -> bool:
        return self.day.midday_starts <= self.now < self.day.midday_ends
