"""Routes for orders and trades, and what an operator can do to them."""

from functools import partial
from typing import Annotated, Final

from fastapi import APIRouter, Depends, HTTPException, Path, Query
from pydantic import BeforeValidator

from ...engine.market import Market
from ...engine.model.events import Kind, Status
from ...engine.model.member import Member
from ...engine.model.order import Order
from ...engine.model.reason import Cause, Reason
from ...engine.model.terms import Display, Instructions, OrderType, Routing, Side, Terms, TimeInForce
from ...engine.model.trades import Trade
from ..gateway import Gateway
from . import models, views
from .common import STALLED, Folding, Running, SessionFilter, change, errors, session_called, venue_called
from .models.order_answers import OrderStatus
from .search import RESUMABLE, Search

router = APIRouter(tags=["orders"])

NO_ORDER: Final = {404: "There is no such order, or it closed too long ago."}
CLOSED: Final = {409: "The order is no longer open."}
NO_TRADE: Final = {404: "There is no such trade, or it was too long ago."}

_OR_ANY: Final = BeforeValidator(lambda text: text or None)  # An empty filter is none.
SymbolFilter = Annotated[str, Query(description="Only in this security.")]
VenueFilter = Annotated[str, Query(description="Only on the venue with this CompID.")]
TradeId = Annotated[str, Path(description="As `GET /trades` or an order's history gives it.")]


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else 0


async def _named_order(
    gateway: Running,
    order_id: Annotated[str, Path(description="Its OrderID(37), or `-` to name it by `cl_ord_id`.")],
    session: Annotated[str, Query(description="With `-`: whose, if several have that ClOrdID.")] = "",
    cl_ord_id: Annotated[str, Query(description="With `-`: its ClOrdID(11), or an earlier one.")] = "",
) -> Order:
    market = gateway.market
    if session and session not in market.members:
        session = session_called(gateway, session).name
    if order_id != "-":
        order = market.order(_number(order_id))
        if order is not None and session not in ("", order.member.name):
            raise HTTPException(422, f"session: order {order.id} is not {session}'s")
        if order is not None and cl_ord_id and order not in market.all_called(order.member, cl_ord_id):
            raise HTTPException(422, f"cl_ord_id: it is not that of order {order.id}")
        field, name, found = "order_id", order_id, [order]
    elif not cl_ord_id:
        raise HTTPException(422, "cl_ord_id: it is needed when the order_id is -")
    else:
        field, name = "cl_ord_id", cl_ord_id
        found = [market.find(member, cl_ord_id) for member in _members(market, session)]
    match [order for order in found if order is not None]:
        case []:
            raise HTTPException(404, f"{field}: {name[:64]} is no open order, nor one of the latest closed")
        case [order]:
            return order
        case several:
            raise HTTPException(
                422, f"session: it is needed, since {len(several)} sessions have that ClOrdID"
            )


NamedOrder = Annotated[Order, Depends(_named_order)]


def _members(market: Market, session: str) -> list[Member]:
    if not session:
        return list(market.members.values())
    return [market.members[session]] if session in market.members else []


def _check_open(order: Order) -> None:
    if order.status is not Status.OPEN:
        raise HTTPException(409, f"order_id: order {order.id} is already {order.status.name.lower()}")


def _trade(gateway: Gateway, trade_id: str) -> Trade:
    trade = gateway.market.trades.get(_number(trade_id))
    if trade is None:
        raise HTTPException(404, f"trade_id: {trade_id[:20]} is not one of the latest trades")
    return trade


@router.get("/orders", responses=RESUMABLE)
async def find_orders(
    gateway: Running,
    search: Search,
    fold: Folding,
    session: SessionFilter = "",
    cl_ord_id: Annotated[str, Query(description="Only those with this ClOrdID(11).")] = "",
    symbol: SymbolFilter = "",
    open: Annotated[bool | None, Query(description="Only open orders, or only closed ones."), _OR_ANY] = None,
    status: Annotated[OrderStatus | None, Query(description="Only those in this state."), _OR_ANY] = None,
    venue: VenueFilter = "",
) -> list[models.OrderView]:
    """Open orders and the latest closed ones, newest first. An order answers to its earlier ClOrdIDs too."""
    market = gateway.market

    def wanted(order: Order) -> bool:
        return (
            (not session or fold(session) == fold(order.member.name))
            and (not symbol or fold(symbol) == fold(order.terms.symbol))
            and venue in ("", order.member.venue.name)
            and open in (None, order.status is Status.OPEN)
            and (status is None or status == order.status.name.lower())
            and (bool(session) or not order.member.is_quote)  # A feed's quotes would crowd out all the rest.
        )

    def is_called(order: Order) -> bool:
        return not cl_ord_id or fold(cl_ord_id) == fold(order.terms.cl_ord_id)

    members = _members(market, session) if cl_ord_id else []
    page = search.among(
        {each.id for member in members for each in market.all_called(member, cl_ord_id) if wanted(each)}
    )
    if not cl_ord_id or (not page and fold is str.lower):
        view = partial(views.order_view, market)
        return await search.newest(
            market.orders, market.next_order_id, lambda o: is_called(o) and wanted(o), view
        )
    return [views.order_view(market, market.orders[order_id]) for order_id in page]


@router.get("/orders/{order_id}", responses=errors(NO_ORDER))
async def get_order(gateway: Running, order: NamedOrder) -> models.OrderStory:
    """An order and its history: each step with the NBBO then and the rule behind it."""
    return views.order_story(gateway.market, order)


@router.post("/orders", responses=errors(STALLED))
async def place_house_order(gateway: Running, body: models.HouseOrderBody) -> models.OrderStory:
    """An order of the exchange's own, to give a client something to trade with."""
    with change(gateway) as market:
        terms = Terms(
            f"house-{market.next_order_id}",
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
        events = market.submit(market.house(venue_called(market, body.venue)), terms)
        if events[0].kind is Kind.REJECTED:
            raise HTTPException(422, f"{_field_refused(events[0].reason)}: {events[0].reason}")
        gateway.publish(events)
    return views.order_story(market, market.orders[events[0].order_id])


def _field_refused(reason: Reason) -> str:
    fields = {Cause.RULE: "price", Cause.CLOSED: "time_in_force", Cause.TOO_MANY_ORDERS: "quantity"}
    return fields.get(reason.cause, "symbol")


@router.post("/orders/{order_id}/fill", responses=errors(NO_ORDER, CLOSED, STALLED))
async def fill_order(
    gateway: Running, order: NamedOrder, body: models.FillBody | None = None
) -> models.OrderStory:
    """Fill an order against the exchange itself, whatever the rules say."""
    body = body or models.FillBody()
    with change(gateway) as market:
        _check_open(order)
        gateway.publish(market.force_fill(order, body.quantity or 0, body.price or 0))
    return views.order_story(market, order)


@router.post("/orders/{order_id}/cancel", responses=errors(NO_ORDER, CLOSED, STALLED))
async def cancel_order(
    gateway: Running, order: NamedOrder, body: models.CancelBody | None = None
) -> models.OrderStory:
    """Cancel an order unasked."""
    with change(gateway) as market:
        _check_open(order)
        gateway.publish(market.cancel(order, Reason(Cause.RULE, (body or models.CancelBody()).text)))
    return views.order_story(market, order)


@router.get("/trades", responses=RESUMABLE)
async def find_trades(
    gateway: Running,
    search: Search,
    fold: Folding,
    session: SessionFilter = "",
    symbol: SymbolFilter = "",
    order_id: Annotated[str, Query(description="Only this order's.")] = "",
    venue: VenueFilter = "",
) -> list[models.TradeView]:
    """Trades on our books and routed fills, newest first."""
    market = gateway.market

    def wanted(trade: Trade) -> bool:
        return (
            (not symbol or fold(symbol) == fold(trade.symbol))
            and (not session or fold(session) in (fold(trade.buyer), fold(trade.seller)))
            and venue in ("", trade.venue)
            and (not order_id or order_id in (str(trade.buy_order_id), str(trade.sell_order_id)))
        )

    order = market.order(_number(order_id))
    if order is None:
        return await search.newest(
            market.trades, market.next_trade_id, wanted, partial(views.trade_view, market)
        )
    page = search.among(trade.id for trade in market.trades_of(order) if wanted(trade))
    return [views.trade_view(market, market.trades[trade_id]) for trade_id in page]


@router.post("/trades/{trade_id}/break", responses=errors(NO_TRADE, STALLED))
async def break_trade(gateway: Running, trade_id: TradeId) -> models.TradeView:
    """Break a trade, and tell both sides. Its shares do not reopen."""
    with change(gateway) as market:
        gateway.publish(market.break_trade(_trade(gateway, trade_id)))
    return views.trade_view(market, _trade(gateway, trade_id))


@router.post("/trades/{trade_id}/correct", responses=errors(NO_TRADE, STALLED))
async def correct_trade(gateway: Running, trade_id: TradeId, body: models.CorrectionBody) -> models.TradeView:
    """Change a trade's price, and tell both sides."""
    with change(gateway) as market:
        gateway.publish(market.correct_trade(_trade(gateway, trade_id), body.price))
    return views.trade_view(market, _trade(gateway, trade_id))
