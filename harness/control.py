"""A typed method for each call of the control API. A change has been applied by the time its call returns."""

from datetime import datetime
from types import EllipsisType
from typing import Literal

from ..fix.dictionary import FIX44, dictionary_for
from ..fix.values import SOH
from ..gateway.api import models
from ..marketdata.feed import FeedStatus
from .client.fields import Fields, Price, from_wire, read_fields, to_wire
from .client.named_message import Message
from .control_scenarios import ScenarioControl
from .errors import GatewayError
from .transport import given, path_part

Clearable = Price | None | EllipsisType
OrderLike = Message | models.BookEntry | str  # An order as sent, a report or a view of it, or its OrderID.


class Control(ScenarioControl):
    def health(self) -> models.Health:
        return self._call(models.Health, "GET", "/health")

    def reset(self, *, keep_sessions: bool = False) -> None:
        """Back to the state at first start. Clients are dropped, unless sessions are kept."""
        self._request("POST", "/reset", {"keep_sessions": keep_sessions})

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._request("GET", "/metrics").text

    # The market

    def securities(
        self, prefix: str = "", *, group: str | None = None, offset: int = 0, limit: int | None = None
    ) -> list[models.SecurityView]:
        query = given(prefix=prefix, group=group, offset=offset, limit=limit)
        return self._call(list[models.SecurityView], "GET", "/securities", **query)

    def security(self, symbol: str) -> models.SecurityView:
        return self._call(models.SecurityView, "GET", f"/securities/{path_part(symbol)}")

    def set_security(
        self,
        symbol: str,
        group: str,
        *,
        tier: int | None = None,
        tick: Price | None = None,
        round_lot: int | None = None,
    ) -> models.SecurityView:
        """List a security, or move it to another group."""
        body = given(group=group, tier=tier, tick=tick, round_lot=round_lot)
        return self._call(models.SecurityView, "PUT", f"/securities/{path_part(symbol)}", body)

    def quote(
        self,
        symbol: str,
        bid: Price | None,
        ask: Price | None,
        *,
        bid_size: int = 100,
        ask_size: int = 100,
        venue: str = "ARCA",
    ) -> models.SecurityView:
        """Set an away venue's quote. None is no quote on that side."""
        body = given(bid=bid, ask=ask, bid_size=bid_size, ask_size=ask_size, venue=venue)
        return self._call(models.SecurityView, "PUT", f"/quotes/{path_part(symbol)}", body)

    def set_status(
        self,
        symbol: str,
        *,
        halted: bool | None = None,
        short_sale_restricted: bool | None = None,
        lower_band: Clearable = ...,
        upper_band: Clearable = ...,
        last_sale: Clearable = ...,
    ) -> models.SecurityView:
        """What is not given stays as it is. None clears a price."""
        prices = {"lower_band": lower_band, "upper_band": upper_band, "last_sale": last_sale}
        body = given(halted=halted, short_sale_restricted=short_sale_restricted)
        body |= {name: price for name, price in prices.items() if price is not ...}
        return self._call(models.SecurityView, "PATCH", f"/status/{path_part(symbol)}", body)

    def book(self, symbol: str, *, limit: int | None = None) -> models.Book:
        return self._call(models.Book, "GET", f"/books/{path_part(symbol)}", limit=limit)

    def clock(self) -> models.ClockView:
        return self._call(models.ClockView, "GET", "/clock")

    def set_clock(self, time: datetime | str) -> models.ClockView:
        """Freeze the exchange clock at a moment, which needs a time zone."""
        return self._call(models.ClockView, "PUT", "/clock", {"time": time})

    def feed(self) -> FeedStatus:
        return self._call(FeedStatus, "GET", "/feed")

    def set_feed(
        self, *, paused: bool | None = None, speed: float | Literal["max"] | None = None
    ) -> FeedStatus:
        return self._call(FeedStatus, "PATCH", "/feed", given(paused=paused, speed=speed))

    def step_feed(self, rows: int = 1) -> FeedStatus:
        """Pause the feed, and apply its next rows."""
        return self._call(FeedStatus, "POST", "/feed/step", {"rows": rows})

    # Orders and trades

    def house_order(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: int,
        price: Price | None = None,
        *,
        displayed: bool = True,
        time_in_force: Literal["day", "ioc", "fok", "gtx"] = "day",
    ) -> models.OrderStory:
        """An order of the exchange's own, to give a client something to trade with."""
        body = given(symbol=symbol, side=side, quantity=quantity, price=price)
        body |= {"displayed": displayed, "time_in_force": time_in_force}
        return self._call(models.OrderStory, "POST", "/orders", body)

    def orders(
        self,
        *,
        session: str | None = None,
        cl_ord_id: str | None = None,
        symbol: str | None = None,
        open: bool | None = None,
        before: str | None = None,
        limit: int | None = None,
    ) -> list[models.OrderView]:
        """Newest first."""
        query = given(session=session, cl_ord_id=cl_ord_id, symbol=symbol, open=open)
        return self._call(list[models.OrderView], "GET", "/orders", **query, before=before, limit=limit)

    def order(
        self, order: OrderLike | None = None, *, cl_ord_id: str | None = None, session: str | None = None
    ) -> models.OrderStory:
        """An order with its history, and the rule behind each step."""
        path = self._order_path(order, cl_ord_id)
        return self._call(models.OrderStory, "GET", path, cl_ord_id=cl_ord_id, session=session)

    def fill(
        self,
        order: OrderLike | None = None,
        quantity: int | None = None,
        price: Price | None = None,
        *,
        cl_ord_id: str | None = None,
        session: str | None = None,
    ) -> models.OrderStory:
        """Fill an order whatever the rules say: by default all that is left, at its own price."""
        path, body = f"{self._order_path(order, cl_ord_id)}/fill", given(quantity=quantity, price=price)
        return self._call(models.OrderStory, "POST", path, body, cl_ord_id=cl_ord_id, session=session)

    def cancel(
        self,
        order: OrderLike | None = None,
        text: str | None = None,
        *,
        cl_ord_id: str | None = None,
        session: str | None = None,
    ) -> models.OrderStory:
        """Cancel an order unasked."""
        path, body = f"{self._order_path(order, cl_ord_id)}/cancel", given(text=text)
        return self._call(models.OrderStory, "POST", path, body, cl_ord_id=cl_ord_id, session=session)

    def _order_path(self, order: OrderLike | None, cl_ord_id: str | None) -> str:
        if (order is None) == (cl_ord_id is None):
            raise TypeError("give either an order or its cl_ord_id")
        if isinstance(order, Message):
            order = self._order_id_of(order) if order.OrderID in (None, "NONE") else order.OrderID
        if isinstance(order, models.BookEntry):
            order = order.order_id
        return f"/orders/{'-' if order is None else path_part(order)}"

    def _order_id_of(self, message: Message) -> str:
        """A cancel or replace that has not been accepted names its order only by OrigClOrdID."""
        sender, sub_id = message.SenderCompID, message.SenderSubID
        if message.MsgType in ("8", "9"):
            sender, sub_id = message.TargetCompID, message.TargetSubID
        for name in filter(None, (message.OrigClOrdID, message.ClOrdID)):
            for session in (f"{sender}:{sub_id}", sender) if sub_id else (sender,):
                if found := self.orders(session=session, cl_ord_id=name, limit=1):
                    return found[0].order_id
        raise GatewayError(f"the gateway has no order from {sender} with ClOrdID {message.ClOrdID}")

    def trades(
        self,
        *,
        session: str | None = None,
        symbol: str | None = None,
        order_id: str | None = None,
        before: str | None = None,
        limit: int | None = None,
    ) -> list[models.TradeView]:
        """Newest first."""
        query = given(session=session, symbol=symbol, order_id=order_id, before=before, limit=limit)
        return self._call(list[models.TradeView], "GET", "/trades", **query)

    def break_trade(self, trade: models.TradeView | str) -> models.TradeView:
        return self._call(models.TradeView, "POST", f"{_trade_path(trade)}/break")

    def correct_trade(self, trade: models.TradeView | str, price: Price) -> models.TradeView:
        return self._call(models.TradeView, "POST", f"{_trade_path(trade)}/correct", {"price": price})

    # Sessions

    def sessions(
        self, prefix: str = "", *, offset: int = 0, limit: int | None = None
    ) -> list[models.SessionView]:
        query = given(prefix=prefix, offset=offset, limit=limit)
        return self._call(models.Sessions, "GET", "/sessions", **query).sessions

    def session(self, sender: str) -> models.SessionView:
        return self._call(models.SessionView, "GET", f"/sessions/{path_part(sender)}")

    def refused_logons(self) -> list[models.RefusedLogonView]:
        """Newest first."""
        return self._call(models.Sessions, "GET", "/sessions", limit=1).refused_logons

    def messages(
        self,
        *,
        session: str | None = None,
        direction: Literal["in", "out"] | None = None,
        type: str | None = None,
        cl_ord_id: str | None = None,
        contains: str | None = None,
        after: int | None = None,
        before: int | None = None,
        wait: float | None = None,
        limit: int | None = None,
    ) -> models.Messages:
        """A page of FIX traffic, decoded: newest first, or with `after`, oldest first."""
        query = given(session=session, direction=direction, type=type, cl_ord_id=cl_ord_id)
        query |= given(contains=contains, after=after, before=before, wait=wait, limit=limit)
        return self._call(models.Messages, "GET", "/messages", **query)

    def wire(
        self,
        session: str | None = None,
        *,
        direction: Literal["in", "out"] | None = None,
        contains: str | None = None,
        limit: int | None = None,
    ) -> list[models.WireMessage]:
        """What crossed the sockets, resends and dropped messages included. Oldest first."""
        query = given(session=session, direction=direction, contains=contains, limit=limit)
        return self._call(models.WireMessages, "GET", "/wire", **query).messages

    def wire_log(self, session: str | None = None) -> str:
        """The same, in the layout of QuickFIX's message log."""
        return self._request("GET", "/wire", session=session, format="log").text

    def send(self, sender: str, /, *tags: Fields, **fields: object) -> models.SentMessage:
        """Send a client any message, under a proper header. Fields are as for a client's `send`."""
        dictionary = dictionary_for(FIX44)
        pairs = [(tag, value) for tag, value in read_fields(dictionary, (*tags, fields)) if value is not None]
        text = "".join(f"{tag}={from_wire(to_wire(dictionary, tag, value))}{SOH}" for tag, value in pairs)
        return self._call(
            models.SentMessage, "POST", f"/sessions/{path_part(sender)}/send", {"message": text}
        )

    def kill(self, sender: str) -> models.SessionView:
        """Cancel a session's orders, and lock it out."""
        return self._call(models.SessionView, "POST", f"/sessions/{path_part(sender)}/kill")

    def lift_lockout(self, sender: str) -> models.SessionView:
        return self._call(models.SessionView, "DELETE", f"/sessions/{path_part(sender)}/kill")


def _trade_path(trade: models.TradeView | str) -> str:
    return f"/trades/{path_part(trade.trade_id if isinstance(trade, models.TradeView) else trade)}"
