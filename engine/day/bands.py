"""The arithmetic of the Limit Up-Limit Down Plan: a security's reference price, and the bands around it.

| Previous close | Tier 1                       | Tier 2 |
|----------------|------------------------------|--------|
| over $3.00     | 5%                           | 10%    |
| $0.75 to $3.00 | 20%                          | 20%    |
| under $0.75    | the lesser of $0.15 and 75%, in both  |

A tier 2 security that closed at $10.00 has bands of $8.00 and $12.00 at the open, when the percentage is
doubled, and of $9.00 and $11.00 from 09:45.
"""

from typing import Final

from ..model.prices import DOLLAR, PENNY
from ..model.trading_hours import SECOND, Clock
from ..security_day import SecurityDay

WINDOW: Final = 300 * SECOND  # The sales whose mean may become the reference.
HOLD: Final = 30 * SECOND  # The least time for which a reference stands.
NARROWER_FROM: Final = 1_582_520_400 * SECOND  # 2020-02-24, since when fewer bands are doubled.

Sales = tuple[tuple[int, int, int], ...]


def price_bands(day: SecurityDay, tier: int, clock: Clock) -> tuple[int, int]:
    """The lower and the upper, to the nearest cent. 0 is none."""
    reference, close = day.reference, day.previous_close or day.reference
    if not reference or not clock.in_regular_hours():
        return 0, 0
    if close > 3 * DOLLAR:
        hundredths = reference * (5 if tier == 1 else 10)
    elif close >= 75 * PENNY:
        hundredths = reference * 20
    else:
        hundredths = min(100 * 15 * PENNY, reference * 75)
    if _is_doubled(clock, tier == 2 and close > 3 * DOLLAR):
        hundredths *= 2
    return max(0, _nearest_cent(100 * reference - hundredths)), max(
        PENNY, _nearest_cent(100 * reference + hundredths)
    )


def with_sale(sales: Sales, price: int, now: int) -> Sales:
    second = now - now % SECOND
    if sales and sales[-1][0] == second:
        return (*sales[:-1], (second, sales[-1][1] + price, sales[-1][2] + 1))
    return (*sales, (second, price, 1))


def recent(sales: Sales, now: int) -> Sales:
    if sales and sales[0][0] + WINDOW <= now:
        return tuple(each for each in sales if each[0] + WINDOW > now)
    return sales


def next_reference(day: SecurityDay, now: int) -> int:
    """The plain mean of the recent sales, if that is 1% or more away and the present one has had its time."""
    if not day.sales or now < day.reference_since + HOLD:
        return day.reference
    total, count = sum(each[1] for each in day.sales), sum(each[2] for each in day.sales)
    has_moved = 100 * abs(total - count * day.reference) >= count * day.reference
    return (2 * total + count) // (2 * count) if has_moved else day.reference


def _is_doubled(clock: Clock, is_tier_2_over_3: bool) -> bool:
    if clock.now < NARROWER_FROM:
        return not clock.is_midday()
    return clock.now >= clock.day.midday_ends and not is_tier_2_over_3


def _nearest_cent(hundredths: int) -> int:
    return (hundredths + 50 * PENNY) // (100 * PENNY) * PENNY
