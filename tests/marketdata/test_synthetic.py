from collections import Counter
from decimal import Decimal

import pytest

from tickgate.engine.model.events import Kind
from tickgate.engine.model.policy import Group
from tickgate.engine.model.terms import OrderType, Side, Terms

EVERYTHING = {"locked": 0.05, "crossed": 0.05, "one_sided": 0.05, "halts": 0.01, "orders": 0.3}
LEAVING_TRACES = pytest.mark.parametrize("keys", [{"orders": 0.5}, {"halts": 0.5, "halt_seconds": 600}])


def has_traces(bare, symbol):
    return bare.market.securities[symbol].halted or symbol in bare.resting_symbols()


async def quotes_seen(bare, feed, rows, symbol="NICKEL"):
    seen = []
    for _ in range(rows):
        await feed.step(1)
        seen.append(bare.away(symbol))
    return seen


def shape(quote):
    if None in quote:
        return "one_sided"
    bid, ask = map(Decimal, quote)
    return "locked" if bid == ask else "crossed" if bid > ask else "normal"


@pytest.mark.parametrize(("symbol", "increment"), [("ACME", "0.01"), ("NICKEL", "0.05")])
async def test_the_market_moves_but_stays_orderly_tight_and_near_its_price(
    bare, start_feed, symbol, increment
):
    feed = start_feed(paused=True)
    seen = await quotes_seen(bare, feed, 3000, symbol)
    spreads = [(Decimal(ask) - Decimal(bid)) / Decimal(increment) for bid, ask in seen]
    assert 1 <= min(spreads) <= sum(spreads) / len(spreads) < 2
    assert len(set(seen)) > 10
    assert all(Decimal("9.5") < Decimal(bid) < Decimal("10.5") for bid, _ in seen)
    assert feed.status().rounded == 0


@pytest.mark.parametrize("side", [Side.BUY, Side.SELL])
async def test_a_market_order_fills_from_the_first_moment(bare, start_feed, side):
    feed = start_feed(paused=True)
    for number in range(200):
        last = bare.submit(Terms(str(number), "NICKEL", side, 500, 0, OrderType.MARKET))[-1]
        assert (last.kind, last.leaves) == (Kind.FILLED, 0)
        await feed.step(2)
    assert {event.trade.venue for event in bare.events if event.kind is Kind.FILLED} == {
        "ARCA",
        "NSDQ",
        "NYSE",
    }


async def test_a_seed_gives_the_same_market_after_a_restart(bare, start_feed):
    async def story(feed):
        return await quotes_seen(bare, feed, 300), [(event.kind, event.price) for event in bare.events]

    feed = start_feed(paused=True, seed=7, **EVERYTHING)
    first = await story(feed)
    bare.reset()
    feed.restart()
    assert await story(feed) == first
    bare.reset()
    assert await story(start_feed(paused=True, seed=8, **EVERYTHING)) != first


@pytest.mark.parametrize("venues", [["ARCA"], ["ARCA", "NYSE", "IEX"]])
@pytest.mark.parametrize("oddity", ["locked", "crossed", "one_sided"])
async def test_each_oddity_comes_at_its_rate_and_alone(bare, start_feed, oddity, venues):
    feed = start_feed(paused=True, venues=venues, **{oddity: 0.2})
    shapes = Counter(map(shape, await quotes_seen(bare, feed, 2000)))
    assert shapes.keys() == {"normal", oddity}
    assert 300 < shapes[oddity] < 500


@pytest.mark.parametrize("price", ["0.0001", "0.99", "9999999.99"])
async def test_any_price_can_be_quoted(bare, start_feed, price):
    feed = start_feed(paused=True, price=price, **EVERYTHING)
    await feed.step(3000)
    assert (feed.status().error, feed.status().applied) == (None, 3000)


async def test_a_halt_ends_after_its_time(bare, start_feed):
    feed = start_feed(paused=True, symbols=["ACME"], halts=0.02, halt_seconds=1, rate=10)
    halted = ""
    for _ in range(1000):
        await feed.step(1)
        halted += "H" if bare.market.securities["ACME"].halted else " "
    assert min(len(halt) for halt in halted.rstrip("H").split()) == 10
    assert bare.away("NICKEL") == (None, None)


async def test_background_orders_rest_trade_and_stay_few(bare, start_feed):
    feed = start_feed(paused=True, orders=0.5)
    await feed.step(2000)
    kinds = Counter(event.kind for event in bare.events)
    assert kinds[Kind.FILLED] > 50
    assert kinds[Kind.REJECTED] == 0
    assert 0 < len(bare.resting_symbols()) <= 16


@LEAVING_TRACES
async def test_a_released_symbol_is_left_clear_and_open(bare, start_feed, keys):
    feed = start_feed(paused=True, **keys)
    await feed.step(100)
    assert has_traces(bare, "NICKEL")
    with bare.turn:
        feed.release("NICKEL")
        bare.publish(bare.market.set_quote("NICKEL", "ARCA", 500_000, 100, 505_000, 100))
        feed.release("NICKEL")
    assert set(await quotes_seen(bare, feed, 100)) == {("5.00", "5.05")}
    assert not has_traces(bare, "NICKEL")


async def test_a_restart_keeps_symbols_released(bare, start_feed):
    feed = start_feed(paused=True)
    with bare.turn:
        feed.release("NICKEL")
    bare.reset()
    feed.restart()
    assert set(await quotes_seen(bare, feed, 10)) == {(None, None)}
    assert bare.away("ACME") != (None, None)


async def test_a_new_security_and_a_new_group_are_quoted(bare, start_feed):
    feed = start_feed(paused=True)
    await feed.step(50)
    bare.market.set_security("FRESH", Group.G2)
    bare.market.set_security("ACME", Group.G1)
    await feed.step(3)
    assert bare.away("ACME") == ("10.00", "10.05")
    assert shape(bare.away("FRESH")) == "normal"


@LEAVING_TRACES
async def test_starting_on_a_recovered_exchange_clears_the_earlier_runs_traces(bare, start_feed, keys):
    feed = start_feed(paused=True, **keys)
    await feed.step(100)
    assert has_traces(bare, "NICKEL")
    feed.restart()
    assert not has_traces(bare, "NICKEL")


async def test_quotes_follow_a_securitys_tick_and_round_lot(bare, start_feed):
    bare.market.set_security("ACME", Group.C, 2, 500, 1)
    feed = start_feed(paused=True, symbols=["ACME"])
    assert any(
        bid.endswith("5") and len(bid.split(".")[1]) == 3
        for bid, _ in await quotes_seen(bare, feed, 50, "ACME")
    )
    assert all(10 <= quote.bid_size <= 50 for quote in bare.market.securities["ACME"].quotes)
    assert feed.status().rounded == 0


@pytest.mark.parametrize("every_venue", [False, True])
@pytest.mark.parametrize("side", [Side.BUY, Side.SELL])
@pytest.mark.parametrize(("symbol", "increment"), [("ACME", 1000), ("NICKEL", 5000)])
async def test_with_take_an_order_near_the_market_fills_soon(
    bare, start_feed, symbol, increment, side, every_venue
):
    feed = start_feed(paused=True, take=True, every_venue=every_venue, symbols=[symbol])
    book = bare.market.book(symbol)
    for number in range(12):
        await feed.step(100)
        behind = number % 3 * increment
        price = book.away_bid - behind if side is Side.BUY else book.away_offer + behind
        order = bare.market.order(bare.submit(Terms(str(number), symbol, side, 300, price))[0].order_id)
        await feed.step(80)  # 20 s of the demo market.
        assert order.filled == 300


async def test_take_leaves_the_quotes_as_they_were_while_no_order_is_near(bare, start_feed):
    without = await quotes_seen(bare, start_feed(paused=True), 300)
    bare.reset()
    feed = start_feed(paused=True, take=True)
    bare.submit(Terms("FAR", "NICKEL", Side.BUY, 100, 900_000))
    assert await quotes_seen(bare, feed, 300) == without


async def test_with_every_venue_an_iso_finds_shares_on_each_book_until_a_release(bare, start_feed):
    bare.reset(venues=["edga", "byx"], away_venues=["IEX"])
    feed = start_feed(paused=True, every_venue=True, take=True)
    security = bare.market.securities["NICKEL"]
    for _ in range(200):
        await feed.step(1)
        quoting = {quote.venue for quote in security.protected_quotes() if quote.bid and quote.ask}
        assert quoting == {"EDGA", "BYXX", "IEX", "ARCA", "NSDQ", "NYSE"}
    assert not bare.market.trades
    with bare.turn:
        feed.release("NICKEL")
    assert not any(quote.bid or quote.ask for quote in security.protected_quotes())
