"""Long queues are sorted into cohorts. No order in one may be overlooked, and none is visited in vain."""

import sys

import pytest

from tickgate.engine.matching import cascade
from tickgate.engine.model.terms import Display, Peg, Routing

from ..mirrored_market import HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, SYMBOL, MirroredMarket, on

LONG = 40
counts_calls = pytest.mark.skipif(
    not cascade.__file__.endswith(".py"), reason="calls in compiled code cannot be counted"
)


def queue(send, prefix, count, shares, price, **handling):
    for number in range(count):
        send(f"{prefix}{number}", shares, price, **handling)


@on("edga", "none")
def test_an_incoming_order_finds_the_few_that_suit_it_in_time_order(market):
    for number in range(2 * LONG):
        min_qty = {30: 100, 50: 0, 70: 100}.get(number, 1000)
        market.buy(f"b{number}", 1000 if min_qty == 1000 else 100, "10.00", min_qty=min_qty, **HIDDEN)
    market.buy("worse", 100, "9.99")
    market.cancel("b50")
    fills = ["b30 fill 100 10.00", "b70 fill 100 10.00", "worse fill 100 9.99"]
    assert market.sell("s", 300, "9.99", **IOC) == fills


@on("edga", "none")
def test_among_min_qtys_that_all_differ_an_order_finds_the_one_that_it_just_meets(market):
    for number in range(LONG):
        market.buy(f"b{number}", 1000, "10.00", min_qty=500 - number, **HIDDEN)
    assert market.sell("short", 500 - LONG, "10.00", **HIDDEN) == []
    assert market.sell("s", 501 - LONG, "10.00", **IOC) == [f"b{LONG - 1} fill {501 - LONG} 10.00"]


@on("edga", "none")
def test_a_min_qty_that_shrinks_lets_its_order_out_of_its_cohort(market):
    queue(market.buy, "b", LONG, 1000, "10.10", min_qty=1000, **HIDDEN)
    queue(market.sell, "s", LONG, 100, "10.00", min_qty=100, **HIDDEN)
    assert market.replace("b25", "small", 100, "10.10") == ["small fill 100 10.10"]
    assert market.orders["s0"].filled == 100


@on("edga", "none")
def test_discretion_goes_by_time_however_far_each_order_reaches(market):
    for number in range(LONG):
        market.buy(f"b{number}", 100, "9.95", discretion=("0.10", "0.05", "0.02")[number % 3])
    assert market.sell("s", 400, "10.00") == [f"b{number} fill 100 10.00" for number in (0, 1, 3, 4)]


@on("edga", "none")
def test_a_quote_moves_the_one_order_in_a_long_queue_that_follows_it(market):
    market.quote("10.00", "10.10")
    queue(market.buy, "early", LONG, 100, "10.20", display=Display.PRICE_ADJUST)
    market.buy("slid", 100, "10.20")
    queue(market.buy, "late", LONG, 100, "10.20", display=Display.PRICE_ADJUST)
    for offer, ranked in (("10.09", "10.09"), ("10.10", "10.10"), ("10.05", "10.09")):
        market.quote("10.00", offer)
        assert market.rests("slid") == (ranked, "10.09")


SHAPES = {
    "Post Only": ({"price": "10.05", **HIDDEN}, lambda m: m.sell("", 100, "10.05", **POST_ONLY)),
    "discretion": ({"price": "10.00", "discretion": "0.10"}, lambda m: m.sell("", 100, "10.05")),
    "Supplemental Pegs": ({"peg": Peg.SUPPLEMENTAL}, lambda m: m.sell("", 100, "10.00", **ROUTABLE)),
    "MinQty": (
        {"price": "10.10", "min_qty": 200, **HIDDEN},
        lambda m: m.sell("", 100, "10.05", min_qty=100, **HIDDEN),
    ),
    "Aggressive": ({"price": "10.10", "routing": Routing.AGGRESSIVE}, lambda m: m.quote("10.00", "10.10")),
    "pegs at their limit": (
        {"price": "10.00", "peg": Peg.PRIMARY},
        lambda m: [m.quote(*quote) for quote in (("10.00", "10.00"), ("10.10", "10.20"))],
    ),
    "slid": (
        {"price": "10.30"},
        lambda m: [m.quote("10.00", offer) for offer in ("10.10", "10.11")],
    ),
}


EVERY_MIN_QTY_DIFFERENT = {
    "an order that passes": lambda m: m.sell("", 100, "10.05", **IOC),
    "an order that rests across them": lambda m: m.sell("", 100, "10.05", **HIDDEN),
}


def count_calls(action):
    counted = []
    sys.setprofile(lambda frame, event, _: counted.append(event))
    try:
        action()
    finally:
        sys.setprofile(None)
    return counted.count("call")


def calls(size, resting, command):
    """The Python functions that the command calls, once the queue has been sorted."""
    market = MirroredMarket("edga", "none", False, MAKER_TAKER)
    market.exchange.members["ONE"] = market.exchange.house  # Its orders need no ClOrdID.
    market.quote("10.00", "10.20")
    for number in range(size):
        market.buy("", **({"shares": 200} | resting if isinstance(resting, dict) else resting(number)))
    for _ in range(3):
        command(market)
    count = count_calls(lambda: command(market))
    market.exchange.discard()
    return count


@counts_calls
@pytest.mark.parametrize("shape", SHAPES)
def test_the_work_does_not_grow_with_the_queue(shape):
    assert calls(10 * LONG, *SHAPES[shape]) <= 1.2 * calls(LONG, *SHAPES[shape])


@counts_calls
@pytest.mark.parametrize("command", EVERY_MIN_QTY_DIFFERENT)
def test_nor_with_the_number_of_min_qtys_that_are_too_large(command):
    def resting(number):
        return {"shares": 1000, "price": "10.10", "min_qty": 200 + number, **HIDDEN}

    shape = resting, EVERY_MIN_QTY_DIFFERENT[command]
    assert calls(10 * LONG, *shape) <= 1.2 * calls(LONG, *shape)


@counts_calls
def test_slides_that_are_cancelled_on_widening_do_not_each_visit_every_min_qty():
    def calls_for_each(size):
        market = MirroredMarket("bzx", "G3", False, MAKER_TAKER)
        market.quote("10.00", "10.10")
        for number in range(size):
            market.buy(f"b{number}", 100, "10.10")
            market.sell(f"s{number}", 1000, "10.10", min_qty=200 + number, **HIDDEN)
        count = count_calls(lambda: market.quote("10.05", "10.15"))
        assert market.exchange.securities[SYMBOL].open_orders == size
        return count / size

    assert calls_for_each(10 * LONG) <= 1.2 * calls_for_each(LONG)
