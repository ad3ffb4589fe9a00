"""Routes for securities, quotes, market states, books, the clock and the feed."""

from datetime import timedelta
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from ...config.settings import GroupName, Symbol
from ...engine.book.security import Security
from ...marketdata.feed import FeedStatus
from ..controls import Controls
from . import models, views
from .common import Gateway, Offset, change

router = APIRouter(tags=["market"])


def _security(gateway: Controls, symbol: str) -> Security:
    security = gateway.venue.exchange.securities.get(symbol)
    if security is None:
        raise HTTPException(404, f"symbol: {symbol} is not listed; PUT /securities/{{symbol}} adds one")
    return security


@router.get("/securities")
async def list_securities(
    gateway: Gateway,
    prefix: str = "",
    group: GroupName | None = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
) -> list[models.SecurityView]:
    listed = gateway.venue.exchange.securities.values()
    found = (s for s in listed if s.symbol.startswith(prefix) and group in (None, s.policy.group))
    return [views.security_view(security) for security in islice(found, offset, offset + limit)]


@router.get("/securities/{symbol:path}")
async def get_security(gateway: Gateway, symbol: Symbol) -> models.SecurityView:
    return views.security_view(_security(gateway, symbol))


@router.put("/securities/{symbol:path}")
async def put_security(gateway: Gateway, symbol: Symbol, body: models.SecurityBody) -> models.SecurityView:
    with change(gateway.venue) as exchange:
        known = exchange.securities.get(symbol)
        tier = body.tier or (known.tier if known else 2)
        gateway.venue.publish(exchange.set_security(symbol, body.group, tier))
    return await get_security(gateway, symbol)


@router.put("/quotes/{symbol:path}")
async def put_quote(gateway: Gateway, symbol: Symbol, body: models.QuoteBody) -> models.SecurityView:
    """Set one away venue's quote. The feed leaves the symbol alone from then on."""
    venue = gateway.venue
    quote = (symbol, body.venue, body.bid or 0, body.bid_size, body.ask or 0, body.ask_size)
    with change(venue) as exchange:
        if venue.settings.feed and symbol not in gateway.feed.released:
            exchange.set_quote(*quote)  # Tried first, because a bad quote must not stop the feed.
            exchange.rollback()
            gateway.feed.release(symbol)
            venue.quote_manually(symbol)
        venue.publish(exchange.set_quote(*quote))
    return await get_security(gateway, symbol)


@router.patch("/status/{symbol:path}")
async def patch_status(gateway: Gateway, symbol: Symbol, body: models.StatusBody) -> models.SecurityView:
    def price(name: str) -> int | None:
        return (getattr(body, name) or 0) if name in body.model_fields_set else None

    with change(gateway.venue) as exchange:
        events = exchange.set_status(
            symbol,
            halted=body.halted,
            short_sale_restricted=body.short_sale_restricted,
            lower_band=price("lower_band"),
            upper_band=price("upper_band"),
            last_sale=price("last_sale"),
        )
        gateway.venue.publish(events)
    return await get_security(gateway, symbol)


@router.get("/books/{symbol:path}")
async def get_book(
    gateway: Gateway, symbol: Symbol, limit: Annotated[int, Query(ge=1, le=1_000_000)] = 100_000
) -> models.Book:
    """Each side in priority order, up to `limit` orders."""
    return views.book_view(_security(gateway, symbol), limit)


@router.get("/clock")
async def get_clock(gateway: Gateway) -> models.Clock:
    venue = gateway.venue
    return models.Clock(
        time=views.moment(venue.exchange.now), mode="frozen" if venue.frozen_time else venue.settings.clock
    )


@router.put("/clock")
async def put_clock(gateway: Gateway, body: models.ClockBody) -> models.Clock:
    with change(gateway.venue):
        gateway.venue.set_clock((body.time - views.EPOCH) // timedelta(microseconds=1) * 1000)
    return await get_clock(gateway)


@router.get("/feed")
async def get_feed(gateway: Gateway) -> FeedStatus:
    return gateway.feed.status()


def _require_feed(gateway: Controls) -> None:
    if gateway.venue.settings.feed is None:
        raise HTTPException(409, "there is no feed: the config has no [feed] table")


@router.patch("/feed")
async def patch_feed(gateway: Gateway, body: models.FeedBody) -> FeedStatus:
    _require_feed(gateway)
    if body.speed is not None:
        gateway.feed.set_speed(body.speed)
    if body.paused is not None:
        (gateway.feed.pause if body.paused else gateway.feed.resume)()
    return gateway.feed.status()


@router.post("/feed/step")
async def step_feed(gateway: Gateway, body: models.StepBody | None = None) -> FeedStatus:
    """Pause the feed, and apply its next rows."""
    _require_feed(gateway)
    await gateway.feed.step(body.rows if body else 1)
    return gateway.feed.status()
