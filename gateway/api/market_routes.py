"""Routes for securities, quotes, market states, books and the feed."""

from typing import Annotated, Final

from fastapi import APIRouter, HTTPException, Path, Query, Response
from pydantic_core import to_json

from ...config.field_types import GroupName, Symbol
from ...engine.book.depth import ROUND_LOT
from ...engine.book.security import Book
from ...engine.model.policy import Group
from ...marketdata.feed_status import FeedStatus
from ...marketdata.publisher import fed_quotes
from ..gateway import Gateway
from . import models, views
from .common import STALLED, Folding, Offset, Running, VenueName, change, errors, venue_called

router = APIRouter(tags=["market"])

UNLISTED: Final = {404: "The symbol is not listed."}
NO_FEED: Final = {409: "The gateway has no feed, or it follows the day's clock."}

SymbolInPath = Annotated[Symbol, Path(description="With a space before any suffix, as in `GEF B`.")]


def _book(gateway: Gateway, symbol: str, venue: str) -> Book:
    book = gateway.market.book(symbol, venue_called(gateway.market, venue))
    if book is None:
        raise HTTPException(404, f"symbol: {symbol} is not listed; PUT /securities/{{symbol}} adds one")
    return book


@router.get("/securities")
async def list_securities(
    gateway: Running,
    fold: Folding,
    prefix: Annotated[str, Query(description="Only symbols that start with this.")] = "",
    group: Annotated[GroupName | None, Query(description="Only this group of the Pilot.")] = None,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most to return.")] = 10_000,
    venue: VenueName = "",
) -> list[models.SecurityView]:
    """The securities, in the order that they were listed. One that is the very `prefix` comes first."""
    listed, index = gateway.market.securities.values(), venue_called(gateway.market, venue).index
    found = [s for s in listed if fold(s.symbol).startswith(fold(prefix)) and group in (None, s.group)]
    found.sort(key=lambda security: fold(security.symbol) != fold(prefix))
    return [views.security_view(gateway, each.books[index]) for each in found[offset : offset + limit]]


@router.get("/securities/{symbol:path}", responses=errors(UNLISTED))
async def get_security(gateway: Running, symbol: SymbolInPath, venue: VenueName = "") -> models.SecurityView:
    """A security's group, the orders that it bars, its market state and its quotes, on one venue."""
    return views.security_view(gateway, _book(gateway, symbol, venue))


@router.put("/securities/{symbol:path}", responses=errors(STALLED))
async def set_security(
    gateway: Running, symbol: SymbolInPath, body: models.SecurityBody
) -> models.SecurityView:
    """List a security, or change one."""
    with change(gateway) as market:
        known = market.securities.get(symbol)
        tier = body.tier or (known.tier if known else 2)
        round_lot = body.round_lot or (known.round_lot if known else ROUND_LOT)
        # A Test Group has an increment of its own, so a security that joins one leaves its tick behind.
        keeps_tick = "tick" not in body.model_fields_set and body.group < Group.G1
        tick = known.tick if known and keeps_tick else body.tick or 0
        gateway.publish(market.set_security(symbol, body.group, tier, tick, round_lot))
    return await get_security(gateway, symbol)


@router.put("/quotes/{symbol:path}", responses=errors(UNLISTED, STALLED))
async def set_quote(gateway: Running, symbol: SymbolInPath, body: models.QuoteBody) -> models.SecurityView:
    """Set one venue's quote. The feed leaves the symbol alone from then on."""
    quote = (symbol, body.venue, body.bid or 0, body.bid_size, body.ask or 0, body.ask_size)
    with change(gateway) as market:
        if gateway.feed.quotes(symbol):
            market.set_quote(*quote)  # Tried first, because a bad quote must not stop the feed.
            market.rollback()
            gateway.feed.release(symbol)
        gateway.publish(market.set_quote(*quote))
    return await get_security(gateway, symbol)


@router.delete("/quotes/{symbol:path}", responses=errors({404: "There is no such quote."}, STALLED))
async def withdraw_quote(
    gateway: Running, symbol: SymbolInPath, venue: Annotated[str, Query(description="Whose quote.")] = "ARCA"
) -> models.SecurityView:
    """Withdraw one venue's quote. The feed goes on, and may quote that venue again."""
    if ours := gateway.market.state.by_feed_name.get(venue):
        venue = ours.name
    quoting = [quote.venue for quote in fed_quotes(_book(gateway, symbol, "").security)]
    if venue not in quoting:
        others = f"those that do are {', '.join(quoting)}" if quoting else "no venue does"
        raise HTTPException(404, f"venue: {venue[:64]} does not quote {symbol}; {others}")
    with change(gateway) as market:
        gateway.publish(market.set_quote(symbol, venue, 0, 0, 0, 0))
    return await get_security(gateway, symbol)


@router.patch("/status/{symbol:path}", responses=errors(UNLISTED, STALLED))
async def set_status(gateway: Running, symbol: SymbolInPath, body: models.StatusBody) -> models.SecurityView:
    """Halt a security, restrict its short sales, or set its bands or last sale."""

    def price(name: str) -> int | None:
        return (getattr(body, name) or 0) if name in body.model_fields_set else None

    with change(gateway) as market:
        events = market.set_status(
            symbol,
            halted=body.halted,
            short_sale_restricted=body.short_sale_restricted,
            lower_band=price("lower_band"),
            upper_band=price("upper_band"),
            last_sale=price("last_sale"),
            last_size=body.last_size or 0,
        )
        gateway.publish(events)
    return await get_security(gateway, symbol)


@router.get("/books/{symbol:path}", response_model=models.Book, responses=errors(UNLISTED))
async def get_book(
    gateway: Running,
    symbol: SymbolInPath,
    limit: Annotated[
        int, Query(ge=1, le=1_000_000, description="The most orders to return for each side.")
    ] = 100_000,
    venue: VenueName = "",
) -> Response:
    """Each side in priority order, up to `limit` orders."""
    return Response(to_json(views.book(_book(gateway, symbol, venue), limit)), media_type="application/json")


@router.get("/feed")
async def get_feed(gateway: Running) -> FeedStatus:
    """How far the quote feed has got."""
    return gateway.feed.status()


def _require_feed(gateway: Gateway) -> None:
    if gateway.settings.feed is None:
        raise HTTPException(409, "there is no feed: the config has no [feed] table")
    if gateway.feed.follows_day:
        raise HTTPException(409, "with [day], the feed follows the exchange clock: use PUT /clock")


@router.patch("/feed", responses=errors(NO_FEED))
async def set_feed(gateway: Running, body: models.FeedBody) -> FeedStatus:
    """Pause or resume the feed, or change its speed."""
    _require_feed(gateway)
    gateway.feed.set_pace(paused=body.paused, speed=body.speed)
    return gateway.feed.status()


@router.post("/feed/step", responses=errors(NO_FEED))
async def step_feed(gateway: Running, body: models.StepBody | None = None) -> FeedStatus:
    """Pause the feed, and apply its next rows."""
    _require_feed(gateway)
    await gateway.feed.step(body.rows if body else 1)
    return gateway.feed.status()
