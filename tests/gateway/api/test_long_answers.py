"""Answers whose work grows with the market: each is whole, and lets the clients trade meanwhile."""

import asyncio
import json
import random
import time

import httpx
import pytest
from fastapi import Request

from tickgate.config.rulebook import load_rulebook
from tickgate.config.settings import Settings
from tickgate.engine.exchange import Exchange
from tickgate.engine.model.events import Cause, Reason
from tickgate.engine.model.order import Status
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR, PENNY
from tickgate.engine.model.terms import Display, Instructions, OrderType, Peg, Side, Terms, TimeInForce
from tickgate.gateway.api import models, slicing, views
from tickgate.gateway.api.book_snapshot import book_response
from tickgate.gateway.api.middleware import StallTimer
from tickgate.gateway.server import Server

KINDS = [
    (OrderType.LIMIT, Instructions()),
    (OrderType.LIMIT, Instructions(display=Display.NON_DISPLAYED)),
    (OrderType.LIMIT, Instructions(max_floor=100)),
    (OrderType.LIMIT, Instructions(peg=Peg.PRIMARY)),
    (OrderType.LIMIT, Instructions(peg=Peg.MIDPOINT)),
    (OrderType.LIMIT, Instructions(peg=Peg.SUPPLEMENTAL)),
    (OrderType.STOP_LIMIT, Instructions(stop_price=20 * DOLLAR)),
]


class BusyMarket:
    def __init__(self, orders):
        self.random = random.Random(1)
        self.exchange = Exchange(load_rulebook("edga"), time.time_ns())
        for symbol in ("A", "B"):
            self.exchange.set_security(symbol, Group.NONE)
        self.quote()
        for _ in range(orders):
            self.order()

    def quote(self):
        bid = 10 * DOLLAR - self.random.randint(1, 5) * PENNY
        self.exchange.set_quote("A", "ARCA", bid, 100, bid + 10 * PENNY, 100)

    def order(self):
        exchange, choice = self.exchange, self.random.choice
        side, (order_type, instructions) = choice([Side.BUY, Side.SELL]), choice(KINDS)
        price = 10 * DOLLAR + self.random.randint(-1, 20) * (-PENNY if side is Side.BUY else PENNY)
        name = f'"\\\xe9{exchange.next_order_id}'
        terms = Terms(name, choice("AAAB"), side, 300, price, order_type, TimeInForce.DAY, instructions)
        choice([exchange.submit] * 20 + [exchange.acknowledge])(exchange.member("FIRM"), terms)

    def cancel(self):
        order = self.exchange.order(self.random.randrange(1, self.exchange.next_order_id))
        if order.status is Status.OPEN:
            self.exchange.cancel(order, Reason(Cause.RULE, "Cancelled"))

    def move(self):
        self.random.choice([self.order, self.cancel] * 20 + [self.quote])()

    def side(self, buy):
        return [
            json.loads(views.book_entry_json(order)) for order in self.exchange.securities["A"].orders(buy)
        ]


async def body_of(response):
    parts = []

    async def send(message):
        parts.append(message.get("body", b""))

    await response({}, None, send)
    return b"".join(parts)


@pytest.mark.parametrize("limit", [5, 300, 100_000])
async def test_a_book_is_shown_as_it_stood_when_it_was_asked_for(monkeypatch, limit):
    market, pauses = BusyMarket(4000), []
    bids, asks = market.side(True), market.side(False)

    async def receive():  # It is asked at each pause whether the caller has left.
        pauses.append([market.move() for _ in range(30 if len(pauses) < 20 else 0)])
        return {"type": "http.request"}

    monkeypatch.setattr(slicing, "SLICE", 0)
    request = Request({"type": "http"}, receive)
    body = await body_of(
        await book_response(request, market.exchange, market.exchange.securities["A"], limit)
    )
    book = models.Book.model_validate_json(body).model_dump()
    assert book == json.loads(body)
    assert (book["bids"], book["asks"], book["truncated"]) == (bids[:limit], asks[:limit], limit < len(bids))
    assert len(bids) > 1000 and market.side(True) != bids
    assert market.exchange.state.originals == []


def test_a_long_book_comes_whole_over_http(gateway):
    peer = gateway.logon()
    peer.socket.sendall(b"".join(peer.encode("D", peer.order_body(f"44={9 + n % 2}")) for n in range(1500)))
    peer.drain()
    found = [int(entry["order_id"]) for entry in gateway.get("/books/ZVZZT")["bids"]]
    assert found == [*range(2, 1501, 2), *range(1, 1501, 2)]


def test_a_house_order_that_sweeps_in_slices_is_answered_once_it_has_finished(gateway):
    peer = gateway.logon()
    peer.socket.sendall(b"".join(peer.encode("D", peer.order_body("38=1|44=9")) for _ in range(1500)))
    peer.drain()
    order = gateway.call("POST", "/orders", {"symbol": "ZVZZT", "side": "sell", "quantity": 1507, "price": 9})
    assert (order["filled"], order["status"]) == (1500, "open")
    assert [entry["order_id"] for entry in gateway.get("/books/ZVZZT")["asks"]] == [order["order_id"]]


async def test_a_handlers_work_counts_as_a_stall_and_its_waiting_does_not(monkeypatch):
    now, stalls = [0], []

    async def app(scope, receive, send):
        now[0] += 3
        await asyncio.sleep(0)
        now[0] += 40
        try:
            await asyncio.Event().wait()
        finally:
            now[0] += 5

    monkeypatch.setattr(time, "monotonic_ns", lambda: now[0])
    task = asyncio.create_task(StallTimer(app, stalls.append)({}, None, None))
    for _ in range(3):
        await asyncio.sleep(0)
        now[0] += 1000
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert stalls == [3, 40, 5]


async def test_the_longest_turn_takes_in_a_route_that_holds_the_loop(monkeypatch):
    server, real_time, lost = Server(Settings(fix_port=0, http_port=0)), time.monotonic_ns, []
    monkeypatch.setattr(time, "monotonic_ns", lambda: real_time() + sum(lost))

    @server.app.get("/slow")
    async def slow():
        lost.append(1000 * 10**9)

    async with (
        server,
        httpx.AsyncClient(base_url=f"http://127.0.0.1:{server.http_port}", trust_env=False) as http,
    ):
        await http.get("/slow")
        assert "\ntickgate_longest_turn_seconds 100" in (await http.get("/metrics")).text
