"""A typed method for each call of the control API. A change has been applied by the time its call returns."""

import json
from datetime import datetime
from functools import cache
from types import EllipsisType
from typing import Any, Final, Literal, TypedDict, TypeVar, Unpack
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError

from ..gateway.api import models
from ..gateway.faults import FaultType
from ..gateway.fix.dictionary import FIX44, dictionary_for
from ..marketdata.feed import FeedStatus
from .client.fields import Fields, Price, from_wire, read_fields, to_wire
from .client.message import Message
from .errors import GatewayError

T = TypeVar("T")
Clearable = Price | None | EllipsisType
OrderLike = Message | models.BookEntry | str  # An order as sent, a report or a view of it, or its OrderID.

PATIENCE: Final = 60.0


class FaultSettings(TypedDict, total=False):
    name: str
    times: int
    probability: float
    seed: int
    direction: Literal["in", "out"]
    ms: float
    jitter_ms: float
    size: int
    text: str
    begin: int
    next_in: int
    next_out: int
    quantity: int


@cache
def _adapter(answer: Any) -> TypeAdapter[Any]:
    return TypeAdapter(answer)


def _given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _part(name: object) -> str:
    """A name as one segment of a path. Dots are escaped too, or `..` would climb out of it."""
    return quote(str(name), safe="").replace(".", "%2E")


class Control:
    def __init__(self, url: str, token: str | None) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            self._http = httpx.Client(
                base_url=self.url,
                headers={"authorization": f"Bearer {token}"} if token else {},
                timeout=PATIENCE,
                trust_env=False,  # A proxy that is set for the internet cannot reach a local gateway.
                verify=not self.url.startswith("http://"),  # Loading the trust store takes a while.
            )
        except httpx.InvalidURL as error:
            raise GatewayError(f"{url!r} is not a URL: {error}") from None

    def _request(self, method: str, path: str, body: object = None, **query: object) -> httpx.Response:
        __tracebackhide__ = True
        if self._http.is_closed:
            raise GatewayError(f"the gateway at {self.url} has been closed")
        content = None if body is None else json.dumps(body, default=str)
        try:
            response = self._http.request(method, path, content=content, params=_given(**query))
        except httpx.HTTPError as error:
            raise GatewayError(f"no answer from the control API at {self.url}: {error}") from None
        if not response.is_success:
            raise GatewayError(f"{method} {path}: {_detail(response)}", response.status_code)
        return response

    def _call(self, answer: type[T], method: str, path: str, body: object = None, **query: object) -> T:
        __tracebackhide__ = True
        content = self._request(method, path, body, **query).content
        try:
            parsed: T = _adapter(answer).validate_json(content)  # type: ignore[arg-type]
        except ValidationError:
            raise GatewayError(f"{self.url}{path} did not answer as this version of tickgate does") from None
        return parsed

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
        query = _given(prefix=prefix, group=group, offset=offset, limit=limit)
        return self._call(list[models.SecurityView], "GET", "/securities", **query)

    def security(self, symbol: str) -> models.SecurityView:
        return self._call(models.SecurityView, "GET", f"/securities/{_part(symbol)}")

    def set_security(self, symbol: str, group: str, *, tier: int | None = None) -> models.SecurityView:
        """List a security, or move it to another group."""
        body = _given(group=group, tier=tier)
        return self._call(models.SecurityView, "PUT", f"/securities/{_part(symbol)}", body)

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
        body = _given(bid=bid, ask=ask, bid_size=bid_size, ask_size=ask_size, venue=venue)
        return self._call(models.SecurityView, "PUT", f"/quotes/{_part(symbol)}", body)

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
        body = _given(halted=halted, short_sale_restricted=short_sale_restricted)
        body |= {name: price for name, price in prices.items() if price is not ...}
        return self._call(models.SecurityView, "PATCH", f"/status/{_part(symbol)}", body)

    def book(self, symbol: str, *, limit: int | None = None) -> models.Book:
        return self._call(models.Book, "GET", f"/books/{_part(symbol)}", limit=limit)

    def clock(self) -> models.Clock:
        return self._call(models.Clock, "GET", "/clock")

    def set_clock(self, time: datetime | str) -> models.Clock:
        """Freeze the exchange clock at a moment, which needs a time zone."""
        return self._call(models.Clock, "PUT", "/clock", {"time": time})

    def feed(self) -> FeedStatus:
        return self._call(FeedStatus, "GET", "/feed")

    def set_feed(
        self, *, paused: bool | None = None, speed: float | Literal["max"] | None = None
    ) -> FeedStatus:
        return self._call(FeedStatus, "PATCH", "/feed", _given(paused=paused, speed=speed))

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
        body = _given(symbol=symbol, side=side, quantity=quantity, price=price)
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
        query = _given(session=session, cl_ord_id=cl_ord_id, symbol=symbol, open=open)
        return self._call(list[models.OrderView], "GET", "/orders", **query, before=before, limit=limit)

    def order(self, order: OrderLike) -> models.OrderStory:
        """An order with its history, and the rule behind each step."""
        return self._call(models.OrderStory, "GET", self._order_path(order))

    def fill(
        self, order: OrderLike, quantity: int | None = None, price: Price | None = None
    ) -> models.OrderStory:
        """Fill an order whatever the rules say: by default all that is left, at its own price."""
        body = _given(quantity=quantity, price=price)
        return self._call(models.OrderStory, "POST", f"{self._order_path(order)}/fill", body)

    def cancel(self, order: OrderLike, text: str | None = None) -> models.OrderStory:
        """Cancel an order unasked."""
        return self._call(models.OrderStory, "POST", f"{self._order_path(order)}/cancel", _given(text=text))

    def _order_path(self, order: OrderLike) -> str:
        if isinstance(order, Message):
            order = order.OrderID or self._order_id_of(order)
        return f"/orders/{_part(order.order_id if isinstance(order, models.BookEntry) else order)}"

    def _order_id_of(self, request: Message) -> str:
        sender, name = request.SenderCompID, request.ClOrdID
        if not (found := self.orders(session=sender, cl_ord_id=name, limit=1) if name else []):
            raise GatewayError(f"the gateway has no order from {sender} with ClOrdID {name}")
        return found[0].order_id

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
        query = _given(session=session, symbol=symbol, order_id=order_id, before=before, limit=limit)
        return self._call(list[models.TradeView], "GET", "/trades", **query)

    def break_trade(self, trade: models.TradeView | str) -> models.TradeView:
        return self._call(models.TradeView, "POST", f"{_trade_path(trade)}/break")

    def correct_trade(self, trade: models.TradeView | str, price: Price) -> models.TradeView:
        return self._call(models.TradeView, "POST", f"{_trade_path(trade)}/correct", {"price": price})

    # Sessions

    def sessions(
        self, prefix: str = "", *, offset: int = 0, limit: int | None = None
    ) -> list[models.SessionView]:
        query = _given(prefix=prefix, offset=offset, limit=limit)
        return self._call(models.Sessions, "GET", "/sessions", **query).sessions

    def session(self, sender: str) -> models.SessionView:
        return self._call(models.SessionView, "GET", f"/sessions/{_part(sender)}")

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
        limit: int | None = None,
    ) -> models.Messages:
        """A page of FIX traffic, decoded: newest first, or with `after`, oldest first."""
        query = _given(session=session, direction=direction, type=type, cl_ord_id=cl_ord_id)
        query |= _given(contains=contains, after=after, before=before, limit=limit)
        return self._call(models.Messages, "GET", "/messages", **query)

    def add_fault(
        self, session: str, type: FaultType, *, match: Fields = "", **settings: Unpack[FaultSettings]
    ) -> models.FaultView:
        """`match` is written as fields are for `expect`, and compared exactly. Settings are the API's."""
        dictionary = dictionary_for(FIX44)
        tags = {t: from_wire(to_wire(dictionary, t, value)) for t, value in read_fields(dictionary, [match])}
        body = {"session": session, "type": type, "match": tags, **settings}
        return self._call(models.FaultView, "POST", "/faults", body)

    def faults(self) -> list[models.FaultView]:
        return self._call(list[models.FaultView], "GET", "/faults")

    def fault(self, name: str) -> models.FaultView:
        return self._call(models.FaultView, "GET", f"/faults/{_part(name)}")

    def remove_fault(self, name: str) -> None:
        self._request("DELETE", f"/faults/{_part(name)}")

    def clear_faults(self) -> None:
        self._request("DELETE", "/faults")


def _trade_path(trade: models.TradeView | str) -> str:
    return f"/trades/{_part(trade.trade_id if isinstance(trade, models.TradeView) else trade)}"


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{response.status_code} {response.text[:200]}"
