"""Changing a security's day and its market state, and telling its orders."""

from typing import Any

from msgspec.structs import replace

from ..book.security import Security, TradingState
from ..matching.cascade import reprice_all
from ..model.events import Kind
from ..model.prices import format_price
from ..model.reason import Cause, Reason
from ..security_day import SecurityDay
from ..state.market_state import MarketState


def day_of(security: Security) -> SecurityDay:
    assert security.day is not None
    return security.day


def update(state: MarketState, security: Security, **changes: Any) -> SecurityDay:
    state.touch_security(security)
    security.day = day = replace(day_of(security), **changes)
    return day


def halt(state: MarketState, security: Security, how: TradingState, text: str, rule: str) -> None:
    state.touch_security(security)
    security.state = how
    announce(state, security, text, rule)


def announce(state: MarketState, security: Security, text: str, rule: str) -> None:
    tell_orders(state, security, Reason(Cause.NONE, text, rule))
    reprice_all(state, security)


def tell_orders(state: MarketState, security: Security, reason: Reason) -> None:
    for book in security.books:
        for order in book.open_orders():
            if not order.member.is_quote:
                state.touch(order)
                state.emit(book, order, Kind.NOTED, reason)


def bands_in_words(security: Security) -> str:
    if not (security.lower_band or security.upper_band):
        return "there are no price bands"
    lower, upper = (
        format_price(band) if band else "none" for band in (security.lower_band, security.upper_band)
    )
    return f"the price bands are {lower} and {upper}"


def status_in_words(security: Security) -> str:
    halted = "trading is halted, " if security.halted else ""
    restricted = "short sales are restricted, " if security.short_sale_restricted else ""
    return halted + restricted + bands_in_words(security)
