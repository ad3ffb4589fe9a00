"""An order's history says where it stood, and why it did or did not trade."""

import pytest

from tickgate.engine.model.order_history import history
from tickgate.engine.model.terms import OrderType, Peg, Retail, Sweep, TimeInForce

from ..mirrored_market import HIDDEN, IOC, POST_ONLY, on

once = on("bzx", "none", mirror=False)


@once
def test_it_names_the_instructions(market):
    market.buy("b", 500, "10.00", max_floor=100, sweep=Sweep.ISO, lasts=TimeInForce.GTX, **POST_ONLY)
    assert market.story("b").startswith("Accepted: buy 500 TEST at 10.00, ISO, Post Only, MaxFloor 100, GTX.")


@once
def test_an_order_that_waited_says_where_it_came_to_rest(market):
    market.clock("09:00")
    market.buy("hours", 100, "10.00", lasts=TimeInForce.RHO)
    market.buy("stop", 100, "10.00", kind=OrderType.STOP_LIMIT, stop_price="9.90")
    market.clock("09:30")
    market.status(last_sale=market.price("9.90"))
    rests = "It joined the book. It rests ranked at 10.00, displayed at 10.00."
    assert market.story("hours").endswith(f"Waiting for its hours. Its hours have begun. {rests}")
    assert market.story("stop").endswith(f"A sale reached its stop price. {rests}")


@on("edga", "none,G2")
def test_an_acknowledgement_says_where_the_order_rested_before_a_stop_took_it(market):
    market.sell("s", 100, "10.00")
    market.sell("stop", 100, kind=OrderType.STOP, stop_price="10.00")
    assert market.buy("b", 200, "10.05") == ["s fill 100 10.00", "b fill 100 10.05"]
    accepted = history(market.orders["b"])[0]
    assert (market.text(accepted.price), market.text(accepted.display_price)) == ("10.05", "10.05")


@pytest.mark.parametrize(
    ("bid", "resting", "incoming", "ground"),
    [
        ("10.00", {}, {}, "the shares were displayed"),
        ("10.05", {"peg": Peg.MIDPOINT}, {}, "an order priced for the midpoint"),
        ("10.00", HIDDEN, {"sweep": Sweep.TRADE_AT_ISO}, "the incoming order has swept"),
    ],
)
@on("bzx", "G3")
def test_it_names_the_exception_to_trade_at(market, bid, resting, incoming, ground):
    market.quote(bid, "10.05")
    market.buy("b", 100, bid, **resting)
    assert market.sell("s", 100, bid, **incoming) == [f"b fill 100 {bid}"]
    assert f"Excepted from Trade-at: {ground}" in market.story("s")


@pytest.mark.parametrize(
    ("resting", "incoming", "status", "why"),
    [
        ({"price": "9.95"}, {}, {}, "would trade through an away quote"),
        ({"min_qty": 200, **HIDDEN}, {}, {}, "MinQty cannot be met"),
        ({}, {"price": "10.05", **POST_ONLY}, {}, "better off resting than removing"),
        ({}, {}, {"lower_band": 1_010_000, "upper_band": 1_100_000}, "outside the price bands"),
        ({"retail": Retail.RPI}, {}, {}, "only with retail orders"),
        ({"peg": Peg.SUPPLEMENTAL}, {}, {}, "only an order about to be routed"),
        ({"price": "10.00"}, {"retail": Retail.TYPE_1}, {}, "only at prices better than the NBBO"),
    ],
)
@on("byx", "none", mirror=False, add_fee=-200, remove_fee=300)
def test_both_orders_are_told_why_they_did_not_trade(market, resting, incoming, status, why):
    market.quote("10.00", "10.20")
    market.status(**status)
    market.buy("b", 200, **{"price": "10.05"} | resting)
    assert market.sell("s", 100, **{"price": "9.90"} | incoming, **IOC) == ["s cancelled NO_LIQUIDITY"]
    assert all("No trade: " in story and why in story for story in map(market.story, "bs"))


@on("bzx", "G3", mirror=False)
def test_it_names_the_nbbo_that_a_slid_orders_own_display_made(market):
    market.quote("10.00", "10.15")
    market.buy("b", 100, "10.15")
    assert "ranked at 10.125" in market.story("b") and "midpoint of 10.10 x 10.15" in market.story("b")
