"""Routes for securities, quotes, market states, books, the clock and the feed."""

from datetime import timedelta
from typing import Annotated, Final

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response

from ...config.field_types import GroupName, Symbol
from ...engine.book.depth import ROUND_LOT
from ...engine.book.security import Security
from ...engine.model.policy import Group
from ...marketdata.feed import FeedStatus
from ..controls import Controls
from . import models, views
from .book_snapshot import book_response
from .common import STALLED, Gateway, Offset, change, errors
from .slicing import json_array, sliced_response

router = APIRouter(tags=["market"])

UNLISTED: Final = {404: "The symbol is not listed."}
NO_FEED: Final = {409: "The gateway has no feed."}

SymbolInPath = Annotated[Symbol, Path(description="With a space before any suffix, as in `GEF B`.")]


def _security(gateway: Controls, symbol: str) -> Security:
    security = gateway.venue.exchange.securities.get(symbol)
    if security is None:
        raise HTTPException(404, f"symbol: {symbol} is not listed; PUT /securities/{{symbol}} adds one")
    return security


@router.get("/securities", response_model=list[models.SecurityView])
async def list_securities(
    gateway: Gateway,
    request: Request,
    prefix: Annotated[str, Query(description="Only symbols that start with this.")] = "",
    group: Annotated[GroupName | None, Query(description="Only this group of the Pilot.")] = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most to return.")] = 10_000,
) -> Response:
    """The securities, in the order that they were listed."""
    listed = gateway.venue.exchange.securities.values()
    found = [s for s in listed if s.symbol.startswith(prefix) and group in (None, s.policy.group)]
    return await sliced_response(
        request, json_array(map(views.security_view, found[offset : offset + limit]))
    )


@router.get("/securities/{symbol:path}", responses=errors(UNLISTED))
async def get_security(gateway: Gateway, symbol: SymbolInPath) -> models.SecurityView:
    """A security's group, the orders that it bars, its market state and its quotes."""
    return views.security_view(_security(gateway, symbol))


@router.put("/securities/{symbol:path}", responses=errors(STALLED))
async def set_security(
    gateway: Gateway, symbol: SymbolInPath, body: models.SecurityBody
) -> models.SecurityView:
    """List a security, or change one."""
    with change(gateway.venue) as exchange:
        known = exchange.securities.get(symbol)
        tier = body.tier or (known.tier if known else 2)
        round_lot = body.round_lot or (known.round_lot if known else ROUND_LOT)
        # A Test Group has an increment of its own, so a security that joins one leaves its tick behind.
        keeps_tick = "tick" not in body.model_fields_set and body.group < Group.G1
        tick = known.tick if known and keeps_tick else body.tick or 0
        gateway.venue.publish(exchange.set_security(symbol, body.group, tier, tick, round_lot))
    return await get_security(gateway, symbol)


@router.put("/quotes/{symbol:path}", responses=errors(UNLISTED, STALLED))
async def set_quote(gateway: Gateway, symbol: SymbolInPath, body: models.QuoteBody) -> models.SecurityView:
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


@router.patch("/status/{symbol:path}", responses=errors(UNLISTED, STALLED))
async def set_status(gateway: Gateway, symbol: SymbolInPath, body: models.StatusBody) -> models.SecurityView:
    """Halt a security, restrict its short sales, or set its bands or last sale."""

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


@router.get("/books/{symbol:path}", response_model=models.Book, responses=errors(UNLISTED))
async def get_book(
    gateway: Gateway,
    request: Request,
    symbol: SymbolInPath,
    limit: Annotated[
        int, Query(ge=1, le=1_000_000, description="The most orders to return for each side.")
    ] = 100_000,
) -> Response:
    """Each side in priority order, up to `limit` orders."""
    while True:
        exchange = gateway.venue.exchange
        response = await book_response(request, exchange, _security(gateway, symbol), limit)
        if gateway.venue.exchange is exchange:  # Otherwise a reset emptied the book as it was read.
            return response


@router.get("/clock")
async def get_clock(gateway: Gateway) -> models.ClockView:
    """The exchange's time."""
    venue = gateway.venue
    return models.ClockView(
        time=views.moment(venue.exchange.now), mode="frozen" if venue.frozen_time else venue.settings.clock
    )


@router.put("/clock", responses=errors(STALLED))
async def set_clock(gateway: Gateway, body: models.ClockBody) -> models.ClockView:
    """Freeze the clock at a moment, with that moment's hours. After the first call it only moves forward."""
    with change(gateway.venue):
        gateway.venue.set_clock((body.time - views.EPOCH) // timedelta(microseconds=1) * 1000)
    return await get_clock(gateway)


@router.get("/feed")
async def get_feed(gateway: Gateway) -> FeedStatus:
    """How far the quote feed has got."""
    return gateway.feed.status()


def _require_feed(gateway: Controls) -> None:
    if gateway.venue.settings.feed is None:
        raise HTTPException(409, "there is no feed: the config has no [feed] table")


@router.patch("/feed", responses=errors(NO_FEED))
async def set_feed(gateway: Gateway, body: models.FeedBody) -> FeedStatus:
    """Pause or resume the feed, or change its speed."""
    _require_feed(gateway)
    if body.speed is not None:
        gateway.feed.set_speed(body.speed)
    if body.paused is not None:
        (gateway.feed.pause if body.paused else gateway.feed.resume)()
    return gateway.feed.status()


@router.post("/feed/step", responses=errors(NO_FEED))
async def step_feed(gateway: Gateway, body: models.StepBody | None = None) -> FeedStatus:
    """Pause the feed, and apply its next rows."""
    _require_feed(gateway)
    await gateway.feed.step(body.rows if body else 1)
    return gateway.feed.status()
