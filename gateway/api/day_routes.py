"""Routes for the exchange clock, and for a trading day that runs itself."""

from datetime import timedelta
from typing import Final

from fastapi import APIRouter, HTTPException

from ...engine.day.day import Day
from ...engine.security_day import SecurityDay
from ..gateway import Gateway
from . import models, views
from .common import STALLED, Running, change, errors
from .market_routes import UNLISTED, SymbolInPath

router = APIRouter(tags=["trading day"])

NO_DAY: Final = {409: "The config has no [day] table."}


def _day(gateway: Gateway) -> Day:
    if gateway.market.day is None:
        raise HTTPException(409, "this call needs a [day] table in the config, or --day")
    return gateway.market.day


@router.get("/clock")
async def get_clock(gateway: Running) -> models.ClockView:
    """The exchange's time."""
    clock, day = gateway.exchange_clock, gateway.market.day
    return models.ClockView(
        time=views.moment(gateway.market.now),
        mode=clock.mode,
        speed=0 if clock.frozen_time else clock.speed,
        phase=None if day is None else day.phase,
    )


@router.put("/clock", responses=errors(STALLED))
async def set_clock(gateway: Running, body: models.ClockBody) -> models.ClockView:
    """Go to a time, doing all that falls due on the way. Without [day], the clock then stands there."""
    moment = None if body.time is None else (body.time - views.EPOCH) // timedelta(microseconds=1) * 1000
    with change(gateway) as market:
        if market.day is not None and moment is not None and moment < market.now:
            raise HTTPException(422, "time: it is before the exchange clock, which only moves forward")
        if body.speed is not None:
            gateway.exchange_clock.set_speed(body.speed)
    if moment is not None:
        await gateway.exchange_clock.move_to(moment)
    return await get_clock(gateway)


@router.get("/auctions/{symbol:path}", responses=errors(UNLISTED, NO_DAY))
async def get_auction(gateway: Running, symbol: SymbolInPath) -> models.AuctionView:
    """What the next auction would do if it were held now, and what the last one did."""
    coming = _day(gateway).indication(symbol)
    state = gateway.market.securities[symbol].day or SecurityDay()
    last = state.last_auction
    return models.AuctionView(
        symbol=symbol,
        kind=coming.kind,
        price=views.price(coming.price),
        shares=coming.shares,
        imbalance=coming.imbalance,
        reference=views.price(coming.reference),
        scripted_price=views.price(state.scripted_price),
        last=None
        if last is None
        else models.AuctionResult(
            kind=last.kind, time=views.moment(last.time), price=views.price(last.price), shares=last.shares
        ),
    )


@router.put("/auctions/{symbol:path}", responses=errors(UNLISTED, NO_DAY, STALLED))
async def script_auction(
    gateway: Running, symbol: SymbolInPath, body: models.AuctionBody
) -> models.AuctionView:
    """Have the next auction print at a price. The house fills every order that can trade there."""
    with change(gateway):
        gateway.publish(_day(gateway).script_auction(symbol, body.price or 0))
    return await get_auction(gateway, symbol)


@router.post("/circuit-breaker", responses=errors(NO_DAY, STALLED))
async def break_circuit(gateway: Running, body: models.CircuitBreakerBody) -> models.ClockView:
    """Halt every security: for 15 minutes at level 1 or 2, and for the day at level 3."""
    with change(gateway):
        gateway.publish(_day(gateway).break_circuit(body.level))
    return await get_clock(gateway)
