"""Routes for orders and trades, and what an operator can do to them."""

from fastapi import APIRouter, HTTPException

from ...engine.model.events import Cause, Kind, Reason
from ...engine.model.order import Order, Status
from ...engine.model.terms import Display, Instructions, OrderType, Routing, Side, Terms, TimeInForce
from ...engine.model.trades import Trade
from ..controls import Controls
from . import models, views
from .common import Gateway, change
from .search import Search

router = APIRouter(tags=["orders"])


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else 0


def _order(gateway: Controls, order_id: str) -> Order:
    order = gateway.venue.exchange.order(_number(order_id))
    if order is None:
        raise HTTPException(404, f"order_id: {order_id[:20]} is no open order, nor one of the latest closed")
    return order


def _open_order(gateway: Controls, order_id: str) -> Order:
    order = _order(gateway, order_id)
    if order.status is not Status.OPEN:
        raise HTTPException(409, f"order_id: order {order_id} is already {order.status.name.lower()}")
    return order


def _trade(gateway: Controls, trade_id: str) -> Trade:
    trade = gateway.venue.exchange.trades.get(_number(trade_id))
    if trade is None:
        raise HTTPException(404, f"trade_id: {trade_id[:20]} is not one of the latest trades")
    return trade


@router.get("/orders")
async def find_orders(
    gateway: Gateway,
    search: Search,
    session: str = "",
    cl_ord_id: str = "",
    symbol: str = "",
    open: bool | None = None,
) -> list[models.OrderView]:
    """Newest first. An order answers to its earlier ClOrdIDs too."""
    exchange = gateway.venue.exchange
    renamed = {member.find(cl_ord_id) for member in exchange.members.values()} if cl_ord_id else set()

    def wanted(order: Order) -> bool:
        return (
            session in ("", order.member.name)
            and (cl_ord_id in ("", order.terms.cl_ord_id) or order in renamed)
            and symbol in ("", order.terms.symbol)
            and open in (None, order.status is Status.OPEN)
        )

    found = await search.newest(range(1, exchange.next_order_id), exchange.order, wanted)
    return [views.order_view(order) for order in found]


@router.get("/orders/{order_id}")
async def get_order(gateway: Gateway, order_id: str) -> models.OrderStory:
    return views.order_story(_order(gateway, order_id))


@router.post("/orders")
async def place_house_order(gateway: Gateway, body: models.HouseOrderBody) -> models.OrderStory:
    """An order of the exchange's own, to give a client something to trade with."""
    with change(gateway.venue) as exchange:
        terms = Terms(
            f"house-{exchange.next_order_id}",
            body.symbol,
            Side[body.side.upper()],
            body.quantity,
            body.price or 0,
            OrderType.LIMIT if body.price else OrderType.MARKET,
            TimeInForce[body.time_in_force.upper()],
            Instructions(
                routing=Routing.BOOK_ONLY,
                display=Display.DEFAULT if body.displayed else Display.NON_DISPLAYED,
            ),
        )
        events = exchange.submit(exchange.house, terms)
        if events[0].kind is Kind.REJECTED:
            raise HTTPException(422, f"{_field_at_fault(events[0].reason)}: {events[0].reason}")
        gateway.venue.publish(events)
    return await get_order(gateway, str(events[0].order_id))


def _field_at_fault(reason: Reason) -> str:
    fields = {Cause.RULE: "price", Cause.CLOSED: "time_in_force", Cause.TOO_MANY_ORDERS: "quantity"}
    return fields.get(reason.cause, "symbol")


@router.post("/orders/{order_id}/fill")
async def fill_order(
    gateway: Gateway, order_id: str, body: models.FillBody | None = None
) -> models.OrderStory:
    """Fill an order against the house, whatever the rules say."""
    body = body or models.FillBody()
    with change(gateway.venue) as exchange:
        order = _open_order(gateway, order_id)
        gateway.venue.publish(exchange.force_fill(order, body.quantity or 0, body.price or 0))
    return views.order_story(order)


@router.post("/orders/{order_id}/cancel")
async def cancel_order(
    gateway: Gateway, order_id: str, body: models.CancelBody | None = None
) -> models.OrderStory:
    """Cancel an order unasked."""
    with change(gateway.venue) as exchange:
        order = _open_order(gateway, order_id)
        gateway.venue.publish(exchange.cancel(order, Reason(Cause.RULE, (body or models.CancelBody()).text)))
    return views.order_story(order)


@router.get("/trades")
async def find_trades(
    gateway: Gateway, search: Search, session: str = "", symbol: str = "", order_id: str = ""
) -> list[models.TradeView]:
    """Newest first."""
    tape = gateway.venue.exchange.trades

    def wanted(trade: Trade) -> bool:
        return (
            symbol in ("", trade.symbol)
            and session in ("", trade.buyer, trade.seller)
            and order_id in ("", str(trade.buy_order_id), str(trade.sell_order_id))
        )

    found = await search.newest(range(tape.first_id, tape.next_id), tape.get, wanted)
    return [views.trade_view(trade) for trade in found]


@router.post("/trades/{trade_id}/break")
async def break_trade(gateway: Gateway, trade_id: str) -> models.TradeView:
    with change(gateway.venue) as exchange:
        gateway.venue.publish(exchange.break_trade(_trade(gateway, trade_id)))
    return views.trade_view(_trade(gateway, trade_id))


@router.post("/trades/{trade_id}/correct")
async def correct_trade(gateway: Gateway, trade_id: str, body: models.CorrectionBody) -> models.TradeView:
    with change(gateway.venue) as exchange:
        gateway.venue.publish(exchange.correct_trade(_trade(gateway, trade_id), body.price))
    return views.trade_view(_trade(gateway, trade_id))
