"""What prices set off by themselves: price bands, pauses, and the short-sale restriction."""

from typing import Final

from ..book.security import Security, TradingState
from ..model.trading_hours import SECOND
from ..rules.auction_orders import MINUTE
from ..state.market_state import MarketState
from . import bands
from .status import announce, bands_in_words, day_of, halt, update

LIMIT_STATE: Final = 15 * SECOND
PAUSE: Final = 5 * MINUTE
LAST_PAUSE: Final = 10 * MINUTE  # One that begins this near the close lasts until then.

_PLAN: Final = "Limit Up-Limit Down Plan"
_RULE_201: Final = "Regulation SHO Rule 201"


def follow_sales(state: MarketState, security: Security) -> None:
    """Bring the reference price, the bands and the short-sale restriction up to date."""
    day, now = day_of(security), state.clock.now
    if (sales := bands.recent(day.sales, now)) is not day.sales:
        day = update(state, security, sales=sales)
    if state.clock.in_regular_hours():
        if not day.reference and day.previous_close:
            day = update(state, security, reference=day.previous_close, reference_since=state.clock.day.open)
        if not security.halted and (reference := bands.next_reference(day, now)) != day.reference:
            day = update(state, security, reference=reference, reference_since=now)
    lower, upper = _bands(security, bands.price_bands(day, security.tier, state.clock))
    restricted = day.restricted_days > 0
    if (lower, upper) != (security.lower_band, security.upper_band):
        state.touch_security(security)
        security.lower_band, security.upper_band = lower, upper
        announce(state, security, bands_in_words(security).capitalize(), _PLAN)
    if restricted != security.short_sale_restricted and "short_sale_restricted" not in day.by_hand:
        state.touch_security(security)
        security.short_sale_restricted = restricted
        text = "A fall of 10% restricts short sales" if restricted else "Short sales are free again"
        announce(state, security, text, _RULE_201)


def watch_limit_state(state: MarketState, security: Security) -> None:
    """A quote that stays at a band for 15 seconds pauses trading."""
    day, book, now, close = day_of(security), security.books[0], state.clock.now, state.clock.day.close
    is_at_band = 0 < security.upper_band <= book.nbb or 0 < book.nbo <= security.lower_band
    may_pause = state.clock.in_regular_hours() and not security.halted and "halted" not in day.by_hand
    since = (day.limit_state_since or now) if is_at_band and may_pause else 0
    if since and now >= since + LIMIT_STATE:
        update(
            state,
            security,
            limit_state_since=0,
            resumes_at=close if now >= close - LAST_PAUSE else now + PAUSE,
        )
        halt(state, security, TradingState.PAUSED, "Paused, after 15 seconds at a price band", _PLAN)
    elif since != day.limit_state_since:
        update(state, security, limit_state_since=since)


def _bands(security: Security, worked_out: tuple[int, int]) -> tuple[int, int]:
    """A band that was set by hand wins, and does away with the other if that would cross it."""
    by_hand = day_of(security).by_hand
    lower = security.lower_band if "lower_band" in by_hand else worked_out[0]
    upper = security.upper_band if "upper_band" in by_hand else worked_out[1]
    if 0 < upper < lower:
        return (lower, 0) if "lower_band" in by_hand else (0, upper)
    return lower, upper
