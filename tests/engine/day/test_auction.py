"""Auctions: their orders and cut-offs, their price against a naive search, and the house's part."""

import os
import random
from collections import Counter

import pytest

from tickgate.engine.model.events import Kind
from tickgate.engine.model.prices import DOLLAR, format_price, parse_price
from tickgate.engine.model.reason import Refusal
from tickgate.engine.model.terms import Peg, Side

from ..mirrored_market import BY_REQUEST, HIDDEN, POST_ONLY, SYMBOL
from .market import MARKET, ON_CLOSE, ON_OPEN, RHO, DayMarket, moment

AUCTIONS = int(os.environ.get("TICKGATE_AUCTIONS", "400"))


def naive_price(orders, reference, increment):
    """Every price in the collar. Each order is (buy, limit or None, shares, ...)."""
    percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
    prices, price = [reference], reference * 9 // 10 // 5000 * 5000
    while 100 * price <= reference * (100 + percent):
        if 100 * price >= reference * (100 - percent):
            prices.append(price)
        price += increment(price)

    def merit(price):
        buys = sum(o[2] for o in orders if o[0] and (o[1] is None or o[1] >= price))
        sells = sum(o[2] for o in orders if not o[0] and (o[1] is None or o[1] <= price))
        return min(buys, sells), -abs(buys - sells), -abs(price - reference)

    best = max(prices, key=merit)
    return best, merit(best)[0]


def random_auction(luck):
    """Orders gather in a halt, so that the book's kinds take part unmatched beside the auction's own."""
    group, near = luck.choice([("C", 1), ("C", 10), ("C", 25), ("G2", 10), ("G3", 30), ("G3", 60)])
    market = DayMarket("09:00", auctions=True, group=group, close=f"{near}.0{luck.choice('037')}")

    def increment(price):
        return 5000 if group != "C" else 1000 if price >= DOLLAR else 10

    reference = market.security.day.previous_close
    if luck.random() < 0.5 and near > 1:
        market.quote(f"{near}.00", f"{near}.{luck.choice([15, 20])}")
        reference = (market.book.nbb + market.book.nbo) // 2
    market.status(halted=True)
    orders = {}
    for number in range(luck.randint(1, 14)):
        buy, shares = luck.random() < 0.5, luck.choice([100, 100, 200, luck.randint(1, 900)])
        limit = int(near * DOLLAR * (1 + luck.uniform(-1, 1) * luck.choice([0.004, 0.02, 0.12])))
        limit -= limit % increment(limit)
        kind = luck.choice([ON_OPEN, ON_OPEN | MARKET, RHO, {}, HIDDEN, {"max_floor": 100}])
        limit = None if "kind" in kind else limit
        side = Side.BUY if buy else Side.SELL
        assert market.send(f"o{number}", side, shares, limit and format_price(limit), **kind) == []
        shown = min(shares, 100) if "max_floor" in kind else shares
        orders[f"o{number}"] = (buy, limit, shares, shown, kind is HIDDEN)
    market.clock("09:31")
    return market, orders, naive_price(orders.values(), reference, increment)


def naive_fills(orders, price, shares):
    """Market orders, better prices, and then displayed, hidden and reserve shares, each by time."""
    lots = []
    for age, (name, (buy, limit, total, shown, hidden)) in enumerate(orders.items()):
        keenness = float("inf") if limit is None else (limit - price) * (1 if buy else -1)
        lots += [
            (-keenness, int(hidden), age, name, buy, shown),
            (-keenness, 2, age, name, buy, total - shown),
        ]
    left, fills = {True: shares, False: shares}, Counter()
    for keenness, *_, name, buy, size in sorted(lots):
        if keenness <= 0:
            taken = min(size, left[buy])
            fills[name] += taken
            left[buy] -= taken
    assert left == {True: 0, False: 0}
    return +fills


def test_the_auction_agrees_with_a_search_of_every_price():
    seen = Counter()
    for seed in range(AUCTIONS):
        market, orders, (price, shares) = random_auction(random.Random(seed))
        indication = market.day.indication(SYMBOL)
        events = market.engine.set_status(SYMBOL, halted=False)
        fills = [event for event in events if event.kind is Kind.FILLED and event.liquidity.name == "AUCTION"]
        assert (indication.price, indication.shares) == (price if shares else 0, shares), seed
        assert {event.price for event in fills} <= {price}, seed
        filled = Counter()
        for event in fills:
            filled[event.terms.cl_ord_id] += event.shares
        assert filled == naive_fills(orders, price, shares), seed
        assert not any(order.terms.is_for_auction for order in market.book.open_orders()), seed
        seen["none" if not shares else "reference" if price == indication.reference else "other"] += 1
    assert min(seen[kind] for kind in ("none", "reference", "other")) > AUCTIONS // 20


@pytest.mark.parametrize(
    ("kind", "day", "times"),
    [
        (ON_OPEN, "2016-11-01", ("09:27:59", "09:28", "09:30")),
        (ON_CLOSE, "2016-11-01", ("15:54:59", "15:55", "16:00")),
        (ON_CLOSE, "2016-11-25", ("12:54:59", "12:55", "13:00")),
    ],
)
def test_the_cut_offs(kind, day, times):
    market = DayMarket(times[0], day, auctions=True)
    market.quote("10.00", "10.04")
    assert market.buy("early", 100, "10.00", late=True, **kind) == ["early rejected CLOSED"]
    assert market.sell("a", 300, **kind, **MARKET) == market.replace("a", "b", 200, None) == []
    market.clock(times[1], day)
    assert market.buy("c", 100, "10.00", **kind) == ["c rejected CLOSED"]
    assert market.buy("d", 100, late=True, **kind, **MARKET) == ["d rejected RULE"]
    assert market.buy("late", 100, "10.50", late=True, **kind) == []
    for refused in (lambda: market.cancel("late"), lambda: market.replace("b", "e", 100, None)):
        with pytest.raises(Refusal, match="minutes before its auction"):
            refused()
    assert market.tell(market.engine.cancel_all(market.orders["b"].member, BY_REQUEST)) == []
    # The late buy stands at the NBB.
    assert market.clock(times[2], day) == ["late 100 10.00", "b 100 10.00", "b cancelled EXPIRED"]
    assert "which was at 10.00 (BZX Rule 11.23)" in market.story("b")
    assert market.buy("f", 100, "10.00", late=True, **kind) == ["f rejected CLOSED"]


def test_an_auction_order_needs_the_setting_and_the_listing_venue():
    market = DayMarket("12:00")
    assert market.buy("a", 100, "10.00", **ON_CLOSE) == ["a rejected RULE"]
    assert "auctions = true" in market.story("a")
    market = DayMarket("12:00", venues="edga,bzx", auctions=True)
    market.engine.member("TWO", venue=market.engine.venues["BATS"])
    assert market.buy("a", 100, "10.00", **ON_CLOSE) == ["a rejected RULE"]
    assert market.buy("b", 100, "10.00", member="TWO", **ON_CLOSE) == []
    for handling in (POST_ONLY, {"peg": Peg.MIDPOINT}, {"min_qty": 100}):
        assert market.buy("c", 100, "10.00", member="TWO", **ON_CLOSE, **handling) == ["c rejected RULE"]


def test_the_close_takes_the_book_before_it_expires_and_becomes_the_previous_close():
    market = DayMarket("15:00", auctions=True)
    market.sell("hidden", 100, "10.10", **HIDDEN)
    market.sell("reserve", 300, "10.10", max_floor=100)
    market.sell("own", 100, "10.10", **ON_CLOSE)
    market.buy("b", 400, **ON_CLOSE, **MARKET)
    sells = [line for line in market.clock("16:00") if not line.startswith("b ")]
    assert sells == [f"{name} 100 10.10" for name in ("reserve", "own", "hidden", "reserve")] + [
        "reserve cancelled EXPIRED"
    ]
    market.sale("12.00")
    market.clock("10:00", "2016-11-02")
    assert market.limits() == ("9.09", "11.11")


def test_a_script_prints_once_and_the_house_takes_all_that_can_trade():
    market = DayMarket("09:00", auctions=True)
    market.buy("yes", 300, "12.00", **ON_OPEN)
    market.buy("no", 100, "11.99", **ON_OPEN)
    market.sell("s", 100, **ON_OPEN, **MARKET)
    market.buy("lone", 100, **ON_CLOSE, **MARKET)
    market.tell(market.day.script_auction(SYMBOL, parse_price("12.00")))
    assert market.day.indication(SYMBOL)[:4] == ("open", 12 * DOLLAR, 300, 200)
    assert market.clock("09:30") == ["yes 100 12.00", "s 100 12.00", "yes 200 12.00", "no cancelled EXPIRED"]
    assert market.security.day.last_auction == ("open", moment("09:30"), 12 * DOLLAR, 300)
    assert market.limits() == ("9.60", "14.40")
    assert market.clock("16:00") == ["lone cancelled EXPIRED"]


def test_with_take_the_house_trades_at_the_reference():
    market = DayMarket("15:00", auctions=True, house_takes=True)
    market.quote("10.00", "10.05")
    market.buy("lone", 100, **ON_CLOSE, **MARKET)
    assert market.clock("16:00") == ["lone 100 10.025"]


def test_a_restricted_short_sale_does_not_trade_at_the_bid():
    market = DayMarket("15:00", auctions=True)
    market.quote("10.00", "10.04")
    market.status(short_sale_restricted=True)
    market.send("short", Side.SELL_SHORT, 100, **ON_CLOSE, **MARKET)
    market.buy("b", 100, "10.00", **ON_CLOSE)
    assert market.clock("16:00") == ["short cancelled EXPIRED", "b cancelled EXPIRED"]


def test_a_halt_at_the_close_bars_the_auction_and_a_pause_ends_in_it():
    for paused, outcome in ((False, "b cancelled EXPIRED"), (True, "b 100 12.00")):
        market = DayMarket("15:50", auctions=True, house_takes=True)
        market.buy("b", 100, **ON_CLOSE, **MARKET)
        market.quote("12.00", "12.00") if paused else market.status(halted=True)
        market.clock("15:59:59")
        assert market.security.halted and market.clock("16:00") == [outcome]
        assert market.security.halted is not paused
