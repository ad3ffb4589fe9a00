"""Routes for orders and trades, and what an operator can do to them."""

from dataclasses import dataclass
from typing import Annotated, Final

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Kind, Reason
from ...engine.model.order import Order, Status
from ...engine.model.terms import Display, Instructions, OrderType, Routing, Side, Terms, TimeInForce
from ...engine.model.trades import Trade
from ..controls import Controls
from ..dialect.sliced_work import TRADES_A_SLICE
from . import models, views
from .common import STALLED, Gateway, SessionFilter, change, errors, no_such_session, sliced_work_finished
from .models.order_answers import OrderStatus
from .search import RESUMABLE, Search

router = APIRouter(tags=["orders"])

NO_ORDER: Final = {404: "There is no such order, or it closed too long ago."}
CLOSED: Final = {409: "The order is no longer open."}
NO_TRADE: Final = {404: "There is no such trade, or it was too long ago."}

SymbolFilter = Annotated[str, Query(description="Only in this security.")]
TradeId = Annotated[str, Path(description="As `GET /trades` or an order's history gives it.")]


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else 0


@dataclass
class OrderName:
    """An order as a request names it: by its OrderID, or by a dash and its ClOrdID."""

    order_id: str
    session: str
    cl_ord_id: str

    def find(self, exchange: Exchange) -> Order:
        order = (
            self._by_cl_ord_id(exchange) if self.order_id == "-" else exchange.order(_number(self.order_id))
        )
        if order is None:
            field, value = (
                ("cl_ord_id", self.cl_ord_id) if self.order_id == "-" else ("order_id", self.order_id)
            )
            raise HTTPException(404, f"{field}: {value[:64]} is no open order, nor one of the latest closed")
        return order

    def find_open(self, exchange: Exchange) -> Order:
        order = self.find(exchange)
        if order.status is not Status.OPEN:
            raise HTTPException(409, f"order_id: order {order.id} is already {order.status.name.lower()}")
        return order

    def _by_cl_ord_id(self, exchange: Exchange) -> Order | None:
        if not self.cl_ord_id:
            raise HTTPException(422, "cl_ord_id: it is needed when the order_id is -")
        if self.session and self.session not in exchange.members:
            raise no_such_session(self.session)
        found = _called(exchange, self.session, self.cl_ord_id)
        if len(found) > 1:
            raise HTTPException(422, f"session: it is needed, since {len(found)} sessions have that ClOrdID")
        return found[0] if found else None


def _called(exchange: Exchange, session: str, cl_ord_id: str) -> list[Order]:
    """The order that has, or last had, a ClOrdID: in one session, or with no session named, in each."""
    members = (member for member in exchange.members.values() if session in ("", member.name))
    return [order for member in members if (order := member.find(cl_ord_id)) is not None]


async def _order_name(
    order_id: Annotated[str, Path(description="Its OrderID(37), or `-` to name it by `cl_ord_id`.")],
    session: Annotated[str, Query(description="With `-`: whose, if several have that ClOrdID.")] = "",
    cl_ord_id: Annotated[str, Query(description="With `-`: its ClOrdID(11), or an earlier one.")] = "",
) -> OrderName:
    return OrderName(order_id, session, cl_ord_id)


NamedOrder = Annotated[OrderName, Depends(_order_name)]


def _trade(gateway: Controls, trade_id: str) -> Trade:
    trade = gateway.venue.exchange.trades.get(_number(trade_id))
    if trade is None:
        raise HTTPException(404, f"trade_id: {trade_id[:20]} is not one of the latest trades")
    return trade


@router.get("/orders", response_model=list[models.OrderView], responses=RESUMABLE)
async def find_orders(
    gateway: Gateway,
    search: Search,
    session: SessionFilter = "",
    cl_ord_id: Annotated[str, Query(description="Only those with this ClOrdID(11).")] = "",
    symbol: SymbolFilter = "",
    open: Annotated[bool | None, Query(description="Only open orders, or only closed ones.")] = None,
    status: Annotated[OrderStatus | None, Query(description="Only those in this state.")] = None,
) -> Response:
    """Open orders and the latest closed ones, newest first. An order answers to its earlier ClOrdIDs too."""
    exchange = gateway.venue.exchange
    renamed = {order.id for order in _called(exchange, session, cl_ord_id)} if cl_ord_id else set()

    def wanted(order: Order) -> bool:
        return (
            session in ("", order.member.name)
            and (cl_ord_id in ("", order.terms.cl_ord_id) or order.id in renamed)
            and symbol in ("", order.terms.symbol)
            and open in (None, order.status is Status.OPEN)
            and status in (None, order.status.name.lower())
        )

    return await search.newest(range(1, exchange.next_order_id), exchange.order, wanted, views.order_view)


@router.get("/orders/{order_id}", responses=errors(NO_ORDER))
async def get_order(gateway: Gateway, name: NamedOrder) -> models.OrderStory:
    """An order and its history: each step with the NBBO then and the rule behind it."""
    return views.order_story(name.find(gateway.venue.exchange))


@router.post("/orders", responses=errors(STALLED))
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
        events = exchange.submit(exchange.house, terms, TRADES_A_SLICE)
        if events[0].kind is Kind.REJECTED:
            raise HTTPException(422, f"{_field_refused(events[0].reason)}: {events[0].reason}")
        gateway.venue.publish(events)
        gateway.venue.order_entry.sliced_work.take_paused_order()
    await sliced_work_finished(gateway.venue)
    return await get_order(gateway, OrderName(str(events[0].order_id), "", ""))


def _field_refused(reason: Reason) -> str:
    fields = {Cause.RULE: "price", Cause.CLOSED: "time_in_force", Cause.TOO_MANY_ORDERS: "quantity"}
    return fields.get(reason.cause, "symbol")


@router.post("/orders/{order_id}/fill", responses=errors(NO_ORDER, CLOSED, STALLED))
async def fill_order(
    gateway: Gateway, name: NamedOrder, body: models.FillBody | None = None
) -> models.OrderStory:
    """Fill an order against the exchange itself, whatever the rules say."""
    body = body or models.FillBody()
    with change(gateway.venue) as exchange:
        order = name.find_open(exchange)
        gateway.venue.publish(exchange.force_fill(order, body.quantity or 0, body.price or 0))
    return views.order_story(order)


@router.post("/orders/{order_id}/cancel", responses=errors(NO_ORDER, CLOSED, STALLED))
async def cancel_order(
    gateway: Gateway, name: NamedOrder, body: models.CancelBody | None = None
) -> models.OrderStory:
    """Cancel an order unasked."""
    with change(gateway.venue) as exchange:
        order = name.find_open(exchange)
        gateway.venue.publish(exchange.cancel(order, Reason(Cause.RULE, (body or models.CancelBody()).text)))
    return views.order_story(order)


@router.get("/trades", response_model=list[models.TradeView], responses=RESUMABLE)
async def find_trades(
    gateway: Gateway,
    search: Search,
    session: SessionFilter = "",
    symbol: SymbolFilter = "",
    order_id: Annotated[str, Query(description="Only this order's.")] = "",
) -> Response:
    """Trades on our book and routed fills, newest first."""
    tape = gateway.venue.exchange.trades

    def wanted(trade: Trade) -> bool:
        return (
            symbol in ("", trade.symbol)
            and session in ("", trade.buyer, trade.seller)
            and order_id in ("", str(trade.buy_order_id), str(trade.sell_order_id))
        )

    return await search.newest(range(tape.first_id, tape.next_id), tape.get, wanted, views.trade_view)


@router.post("/trades/{trade_id}/break", responses=errors(NO_TRADE, STALLED))
async def break_trade(gateway: Gateway, trade_id: TradeId) -> models.TradeView:
    """Break a trade, and tell both sides. Its shares do not reopen."""
    with change(gateway.venue) as exchange:
        gateway.venue.publish(exchange.break_trade(_trade(gateway, trade_id)))
    return views.trade_view(_trade(gateway, trade_id))


@router.post("/trades/{trade_id}/correct", responses=errors(NO_TRADE, STALLED))
async def correct_trade(gateway: Gateway, trade_id: TradeId, body: models.CorrectionBody) -> models.TradeView:
    """Change a trade's price, and tell both sides."""
    with change(gateway.venue) as exchange:
        gateway.venue.publish(exchange.correct_trade(_trade(gateway, trade_id), body.price))
    return views.trade_view(_trade(gateway, trade_id))
