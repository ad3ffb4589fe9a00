"""The New York Stock Exchange's calendar, which the whole market keeps."""

from datetime import date
from functools import cache


def closing_minute(day: date) -> int:
    """When regular hours end, in minutes after midnight; 0 on a weekend or a holiday."""
    closed, half_days = _days_off(day.year)
    if day.weekday() >= 5 or day in closed:
        return 0
    return 13 * 60 if day in half_days else 16 * 60


@cache
def _days_off(year: int) -> tuple[set[date], set[date]]:
    from holidays import financial_holidays  # Slow to import, and most gateways never need it.

    closed, half_days = (
        set(financial_holidays("NYSE", years=year, categories=category))
        for category in ("public", "half_day")
    )
    return closed, half_days
