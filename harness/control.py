"""A typed method for each call of the control API. A change has been applied by the time its call returns."""

from collections.abc import Mapping
from datetime import datetime
from types import EllipsisType
from typing import Any, Literal, Unpack

from ..config.fault_spec import FaultType
from ..fix.dictionary import FIX44, dictionary_for
from ..fix.values import SOH
from ..gateway.api import models
from ..gateway.audit.books import Reconciliation
from ..marketdata.feed_status import FeedStatus
from .client.fields import Fields, Price, from_wire, read_fields, to_wire
from .client.named_message import Message
from .errors import GatewayError
from .transport import ControlTransport, given, path_part
from .trigger_arguments import FaultSettings, ScenarioSettings, StepLike, match_body

Clearable = Price | None | EllipsisType
OrderLike = Message | models.BookEntry | str  # An order as sent, a report or a view of it, or its OrderID.


class Control:
    def __init__(self, url: str, token: str | None) -> None:
        self._api = ControlTransport(url, token)
        self.url: str = self._api.url

    def health(self) -> models.Health:
        return self._api.call(models.Health, "GET", "/health")

    def reset(self, *, keep_sessions: bool = False) -> None:
        """Back to the state at first start. Clients are dropped, unless sessions are kept."""
        self._api.request("POST", "/reset", {"keep_sessions": keep_sessions})

    def failover(self, *, down_ms: float = 0) -> models.Health:
        """Drop every connection with no Logout. The answer's `active_port` takes Logons from then on."""
        return self._api.call(models.Health, "POST", "/failover", {"down_ms": down_ms})

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._api.request("GET", "/metrics").text

    # The market

    def securities(
        self, prefix: str = "", *, group: str | None = None, offset: int = 0, limit: int | None = None
    ) -> list[models.SecurityView]:
        query = given(prefix=prefix, group=group, offset=offset, limit=limit)
        return self._api.call(list[models.SecurityView], "GET", "/securities", **query)

    def security(self, symbol: str, *, venue: str | None = None) -> models.SecurityView:
        return self._api.call(models.SecurityView, "GET", f"/securities/{path_part(symbol)}", venue=venue)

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
        return self._api.call(models.SecurityView, "PUT", f"/securities/{path_part(symbol)}", body)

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
        return self._api.call(models.SecurityView, "PUT", f"/quotes/{path_part(symbol)}", body)

    def withdraw_quote(self, symbol: str, venue: str = "ARCA") -> models.SecurityView:
        return self._api.call(models.SecurityView, "DELETE", f"/quotes/{path_part(symbol)}", venue=venue)

    def set_status(
        self,
        symbol: str,
        *,
        halted: bool | None = None,
        short_sale_restricted: bool | None = None,
        lower_band: Clearable = ...,
        upper_band: Clearable = ...,
        last_sale: Clearable = ...,
        last_size: int | None = None,
    ) -> models.SecurityView:
        """What is not given stays as it is. None clears a price."""
        prices = {"lower_band": lower_band, "upper_band": upper_band, "last_sale": last_sale}
        body = given(halted=halted, short_sale_restricted=short_sale_restricted, last_size=last_size)
        body |= {name: price for name, price in prices.items() if price is not ...}
        return self._api.call(models.SecurityView, "PATCH", f"/status/{path_part(symbol)}", body)

    def book(self, symbol: str, *, venue: str | None = None, limit: int | None = None) -> models.Book:
        return self._api.call(models.Book, "GET", f"/books/{path_part(symbol)}", venue=venue, limit=limit)

    def clock(self) -> models.ClockView:
        return self._api.call(models.ClockView, "GET", "/clock")

    def set_clock(
        self, time: datetime | str | None = None, *, speed: float | None = None
    ) -> models.ClockView:
        """Move the exchange clock to a moment, which needs a time zone. `speed` needs a [day] table."""
        return self._api.call(models.ClockView, "PUT", "/clock", given(time=time, speed=speed))

    def auction(self, symbol: str) -> models.AuctionView:
        return self._api.call(models.AuctionView, "GET", f"/auctions/{path_part(symbol)}")

    def script_auction(self, symbol: str, price: Price | None) -> models.AuctionView:
        """Have the next auction print at this price, against the house."""
        return self._api.call(models.AuctionView, "PUT", f"/auctions/{path_part(symbol)}", {"price": price})

    def circuit_breaker(self, level: int) -> models.ClockView:
        return self._api.call(models.ClockView, "POST", "/circuit-breaker", {"level": level})

    def feed(self) -> FeedStatus:
        return self._api.call(FeedStatus, "GET", "/feed")

    def set_feed(
        self, *, paused: bool | None = None, speed: float | Literal["max"] | None = None
    ) -> FeedStatus:
        return self._api.call(FeedStatus, "PATCH", "/feed", given(paused=paused, speed=speed))

    def step_feed(self, rows: int = 1) -> FeedStatus:
        """Pause the feed, and apply its next rows."""
        return self._api.call(FeedStatus, "POST", "/feed/step", {"rows": rows})

    # Orders and trades

    def house_order(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: int,
        price: Price | None = None,
        *,
        venue: str | None = None,
        displayed: bool = True,
        time_in_force: Literal["day", "ioc", "fok", "gtx"] = "day",
    ) -> models.OrderStory:
        """An order of the exchange's own, to give a client something to trade with."""
        body = given(symbol=symbol, side=side, quantity=quantity, price=price, venue=venue)
        body |= {"displayed": displayed, "time_in_force": time_in_force}
        return self._api.call(models.OrderStory, "POST", "/orders", body)

    def orders(
        self,
        *,
        session: str | None = None,
        cl_ord_id: str | None = None,
        symbol: str | None = None,
        open: bool | None = None,
        venue: str | None = None,
        before: str | None = None,
        limit: int | None = None,
    ) -> list[models.OrderView]:
        """Newest first."""
        query = given(session=session, cl_ord_id=cl_ord_id, symbol=symbol, open=open, venue=venue)
        return self._api.call(list[models.OrderView], "GET", "/orders", **query, before=before, limit=limit)

    def order(
        self, order: OrderLike | None = None, *, cl_ord_id: str | None = None, session: str | None = None
    ) -> models.OrderStory:
        """An order with its history, and the rule behind each step."""
        path = self._order_path(order, cl_ord_id)
        return self._api.call(models.OrderStory, "GET", path, cl_ord_id=cl_ord_id, session=session)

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
        return self._api.call(models.OrderStory, "POST", path, body, cl_ord_id=cl_ord_id, session=session)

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
        return self._api.call(models.OrderStory, "POST", path, body, cl_ord_id=cl_ord_id, session=session)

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
        sender, sub_id, venue = message.SenderCompID, message.SenderSubID, message.TargetCompID
        if message.MsgType in ("8", "9"):
            sender, sub_id, venue = message.TargetCompID, message.TargetSubID, message.SenderCompID
        senders = [f"{sender}:{sub_id}", sender] if sub_id else [sender]
        for name in filter(None, (message.OrigClOrdID, message.ClOrdID)):
            found = self.orders(cl_ord_id=name, venue=venue, limit=1000)
            for order in found:
                if order.session.removesuffix(f"@{venue}") in senders:
                    return order.order_id
        raise GatewayError(f"the gateway has no order from {sender} with ClOrdID {message.ClOrdID}")

    def trades(
        self,
        *,
        session: str | None = None,
        symbol: str | None = None,
        order_id: str | None = None,
        venue: str | None = None,
        before: str | None = None,
        limit: int | None = None,
    ) -> list[models.TradeView]:
        """Newest first."""
        query = given(session=session, symbol=symbol, order_id=order_id, venue=venue)
        return self._api.call(list[models.TradeView], "GET", "/trades", **query, before=before, limit=limit)

    def break_trade(self, trade: models.TradeView | str) -> models.TradeView:
        return self._api.call(models.TradeView, "POST", f"{_trade_path(trade)}/break")

    def correct_trade(self, trade: models.TradeView | str, price: Price) -> models.TradeView:
        return self._api.call(models.TradeView, "POST", f"{_trade_path(trade)}/correct", {"price": price})

    # Sessions

    def sessions(
        self, prefix: str = "", *, offset: int = 0, limit: int | None = None
    ) -> list[models.SessionView]:
        query = given(prefix=prefix, offset=offset, limit=limit)
        return self._api.call(models.Sessions, "GET", "/sessions", **query).sessions

    def session(self, sender: str) -> models.SessionView:
        return self._api.call(models.SessionView, "GET", f"/sessions/{path_part(sender)}")

    def refused_logons(self) -> list[models.RefusedLogonView]:
        """Newest first."""
        return self._api.call(models.Sessions, "GET", "/sessions", limit=1).refused_logons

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
        return self._api.call(models.Messages, "GET", "/messages", **query)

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
        return self._api.call(models.WireMessages, "GET", "/wire", **query).messages

    def wire_log(self, session: str | None = None) -> str:
        """The same, in the layout of QuickFIX's message log."""
        return self._api.request("GET", "/wire", session=session, format="log").text

    def send(self, sender: str, /, *tags: Fields, **fields: object) -> models.SentMessage:
        """Send a client any message, under a proper header. Fields are as for a client's `send`."""
        dictionary = dictionary_for(FIX44)
        pairs = [(tag, value) for tag, value in read_fields(dictionary, (*tags, fields)) if value is not None]
        text = "".join(f"{tag}={from_wire(to_wire(dictionary, tag, value))}{SOH}" for tag, value in pairs)
        return self._api.call(
            models.SentMessage, "POST", f"/sessions/{path_part(sender)}/send", {"message": text}
        )

    def reconcile(self, sender: str, books: Mapping[str, Any]) -> Reconciliation:
        """Compare a client's `orders` and `positions` with the venue's."""
        return self._api.call(Reconciliation, "POST", f"/sessions/{path_part(sender)}/reconcile", dict(books))

    def set_numbers(
        self, sender: str, *, next_in: int | None = None, next_out: int | None = None
    ) -> models.SessionView:
        body = given(next_in=next_in, next_out=next_out)
        return self._api.call(models.SessionView, "PUT", f"/sessions/{path_part(sender)}/numbers", body)

    def kill(self, sender: str) -> models.SessionView:
        """Cancel a session's orders, and lock it out."""
        return self._api.call(models.SessionView, "POST", f"/sessions/{path_part(sender)}/kill")

    def lift_lockout(self, sender: str) -> models.SessionView:
        return self._api.call(models.SessionView, "DELETE", f"/sessions/{path_part(sender)}/kill")

    def start_stream(
        self, sender: str, count: int, *, kind: str = "fills", rate: float | None = None
    ) -> models.StreamView:
        """Aim `fills` or `market_data` at a client, at a rate or all at once."""
        body = {"kind": kind, "count": count, "rate": rate}
        return self._api.call(models.StreamView, "PUT", f"/streams/{path_part(sender)}", body)

    def stream(self, sender: str, *, after: int = 0) -> models.StreamView:
        return self._api.call(models.StreamView, "GET", f"/streams/{path_part(sender)}", after=after)

    def stop_stream(self, sender: str) -> models.StreamView:
        return self._api.call(models.StreamView, "DELETE", f"/streams/{path_part(sender)}")

    # Scripted behaviour

    def add_scenario(
        self, *script: StepLike, match: Fields = "", **settings: Unpack[ScenarioSettings]
    ) -> models.ScenarioView:
        """Give the steps in order, or as `steps`, or name a `preset`. With none, there is no answer."""
        __tracebackhide__ = True
        steps = [{"do": s} if isinstance(s, str) else dict(s) for s in (*script, *settings.get("steps", ()))]
        body = {**settings, "match": match_body(match), "steps": steps}
        if not steps:
            del body["steps"]  # A preset has its own.
        return self._api.call(models.ScenarioView, "POST", "/scenarios", body)

    def scenarios(self) -> list[models.ScenarioView]:
        return self._api.call(list[models.ScenarioView], "GET", "/scenarios")

    def scenario(self, scenario: models.ScenarioView | str) -> models.ScenarioView:
        return self._api.call(models.ScenarioView, "GET", _scenario_path(scenario))

    def scenario_presets(self) -> list[models.ScenarioPreset]:
        return self._api.call(list[models.ScenarioPreset], "GET", "/scenario-presets")

    def release(self, scenario: models.ScenarioView | str) -> models.ScenarioView:
        """Let the scripts that stand at a `wait` go on."""
        return self._api.call(models.ScenarioView, "POST", f"{_scenario_path(scenario)}/release")

    def remove_scenario(self, scenario: models.ScenarioView | str) -> None:
        self._api.request("DELETE", _scenario_path(scenario))

    def clear_scenarios(self, session: str | None = None) -> None:
        self._api.request("DELETE", "/scenarios", session=session)

    def add_fault(
        self, session: str, type: FaultType, *, match: Fields = "", **settings: Unpack[FaultSettings]
    ) -> models.FaultView:
        """`match` is written as fields are for `expect`. Settings are the API's."""
        __tracebackhide__ = True
        body = {"session": session, "type": type, "match": match_body(match), **settings}
        return self._api.call(models.FaultView, "POST", "/faults", body)

    def faults(self) -> list[models.FaultView]:
        return self._api.call(list[models.FaultView], "GET", "/faults")

    def fault(self, name: str) -> models.FaultView:
        return self._api.call(models.FaultView, "GET", f"/faults/{path_part(name)}")

    def remove_fault(self, name: str) -> None:
        self._api.request("DELETE", f"/faults/{path_part(name)}")

    def clear_faults(self, session: str | None = None) -> None:
        self._api.request("DELETE", "/faults", session=session)

    def begin_chaos(
        self, seed: int = 1, *, rate: float | None = None, kinds: list[str] | None = None
    ) -> None:
        """Answer a share of all requests with random races."""
        self._api.request("PUT", "/chaos", given(seed=seed, rate=rate, kinds=kinds))

    def chaos(self) -> list[dict[str, Any]]:
        """What chaos has played, each as the keys of a scenario or a fault."""
        return self._api.call(list[dict[str, Any]], "GET", "/chaos")

    def end_chaos(self) -> None:
        """Play out what is pending and lift its halts, so that books can be compared."""
        self._api.request("DELETE", "/chaos")


def _scenario_path(scenario: models.ScenarioView | str) -> str:
    return f"/scenarios/{path_part(scenario.name if isinstance(scenario, models.ScenarioView) else scenario)}"


def _trade_path(trade: models.TradeView | str) -> str:
    return f"/trades/{path_part(trade.trade_id if isinstance(trade, models.TradeView) else trade)}"
