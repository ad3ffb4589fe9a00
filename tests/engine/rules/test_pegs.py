"""Pegs, discretion and retail orders."""

import pytest

from tickgate.engine.model.terms import Display, Peg, Retail, Sweep

from ..mirrored_market import HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, on

RPI = {"retail": Retail.RPI}
MARKET_MAKER = {"peg": Peg.MARKET_MAKER}


@pytest.mark.parametrize(
    ("handling", "prices"),
    [
        ({"peg": Peg.PRIMARY}, ("10.00", None)),
        ({"peg": Peg.PRIMARY, "offset": "0.07"}, ("10.05", None)),
        ({"peg": Peg.PRIMARY, "offset": "-0.01"}, ("9.95", None)),
        ({"peg": Peg.PRIMARY, "offset": "0.50"}, ("10.20", None)),
        ({"peg": Peg.PRIMARY, "offset": "0.50", "display": Display.DISPLAYED_PEG}, ("10.15", "10.15")),
        ({"peg": Peg.MARKET}, ("10.20", None)),
        ({"peg": Peg.MARKET, "offset": "-0.05", "display": Display.DISPLAYED_PEG}, ("10.15", None)),
        ({"peg": Peg.MARKET, "price": "10.05"}, ("10.05", None)),
        ({"peg": Peg.MIDPOINT}, ("10.10", None)),
        ({"peg": Peg.MIDPOINT, "price": "10.05"}, ("10.05", None)),
        ({"peg": Peg.SUPPLEMENTAL}, ("10.00", None)),
        ({"peg": Peg.SUPPLEMENTAL, "price": "9.95"}, (None, None)),
    ],
)
@on("edga", "G1")
def test_where_a_peg_stands_and_that_it_needs_its_reference(market, handling, prices):
    assert market.buy("early", 100, **handling) == ["early rejected RULE"]
    market.quote("10.00", "10.20")
    assert market.buy("b", 100, **handling, **ROUTABLE) == []
    assert market.rests("b") == prices
    market.quote(None, None)
    assert market.rests("b") == (None, None)
    market.quote("10.00", "10.20")
    assert market.rests("b") == prices


@on("edga,bzx")
def test_midpoint_pegs_in_locked_and_crossed_markets(market):
    market.quote("10.10", "10.00")
    market.buy("plain", 100, peg=Peg.MIDPOINT)
    market.buy("no lock", 100, peg=Peg.MIDPOINT_NO_LOCK)
    for bid, ask, plain, no_lock in (
        ("10.10", "10.00", None, None),
        ("10.00", "10.10", "10.05", "10.05"),
        ("10.05", "10.05", "10.05", None),
    ):
        market.quote(bid, ask)
        assert (market.rests("plain")[0], market.rests("no lock")[0]) == (plain, no_lock)


@on("edga", "none")
def test_a_supplemental_peg_never_removes_and_never_meets_an_iso(market):
    market.quote("10.00", "10.10")
    market.sell("hidden", 100, "10.00", **HIDDEN)
    assert market.buy("b", 100, peg=Peg.SUPPLEMENTAL) == []
    assert market.sell("iso", 100, "10.00", sweep=Sweep.ISO, **ROUTABLE, **IOC) == [
        "iso cancelled NO_LIQUIDITY"
    ]


@on("edga", "none", mirror=False)
def test_a_market_maker_peg_moves_only_at_its_defined_limit_or_the_reference(market):
    market.quote("10.00", "20.00")
    market.buy("b", 100, **MARKET_MAKER)
    for bid, price in (
        ("10.21", "7.20"),
        ("7.21", "7.20"),
        ("10.22", "7.36"),
        ("7.36", "5.30"),
        ("0.90", "0.63"),
    ):
        market.quote(bid, "20.00")
        assert market.rests("b") == (price, price)


@on("edga", "none", tier=1)
def test_a_tier_one_market_maker_peg_stands_closer_at_midday(market):
    market.clock("09:40")
    market.quote("10.00", "10.10")
    market.buy("b", 100, **MARKET_MAKER)
    assert market.rests("b")[0] == "8.00"
    market.clock("09:45")
    assert market.rests("b")[0] == "9.20"
    market.clock("15:35")
    market.buy("late", 100, **MARKET_MAKER)
    assert (market.rests("b")[0], market.rests("late")[0]) == ("9.20", "8.00")


@on("edga", "none")
def test_a_market_maker_peg_uses_the_last_sale_and_never_passes_its_limit(market):
    market.status(last_sale=market.price("10.00"))
    assert market.buy("tight", 100, "7.15", **MARKET_MAKER) == ["tight rejected RULE"]
    assert market.buy("b", 100, "7.20", **MARKET_MAKER) == []
    assert market.status(last_sale=market.price("11.00")) == ["b cancelled RULE"]


@on("edga,bzx", "none")
def test_discretion_on_entry_and_at_rest(market):
    market.quote("9.90", "10.04")
    market.sell("near", 50, "10.03")
    market.sell("far", 100, "10.05")
    assert market.buy("b", 350, "10.00", discretion="0.05", **ROUTABLE) == ["near fill 50 10.03"]
    assert market.sell("s1", 100, "9.95") == ["b fill 100 10.00"]
    assert market.sell("s2", 100, "10.04") == ["b fill 100 10.04"]
    market.quote("10.02", "10.04")
    assert market.sell("s3", 100, "9.95") == ["b fill 100 10.02"]


@on("edga", "none", **MAKER_TAKER)
def test_discretion_stops_below_a_displayed_sell(market):
    market.buy("b", 200, "10.00", discretion="0.05")
    assert market.sell("post", 100, "10.03", **POST_ONLY) == []
    assert market.sell("s1", 100, "10.03", **IOC) == ["s1 cancelled NO_LIQUIDITY"]
    assert market.sell("s2", 100, "10.02") == ["b fill 100 10.02"]


@on("byx")
def test_an_rpi_order_needs_a_retail_order_and_enough_improvement(market):
    market.quote("10.00", "10.05")
    market.buy("little", 100, "10.004", **RPI)
    market.buy("pegged", 100, peg=Peg.PRIMARY, offset="0.005", **RPI)
    market.buy("none", 100, "10.00", **RPI)
    assert market.sell("plain", 100, "10.00", **IOC) == ["plain cancelled NO_LIQUIDITY"]
    assert "only with retail orders (BYX Rule 11.24)" in market.story("plain")
    little = [] if market.group in ("G2", "G3") else ["little fill 100 10.004"]
    fills = ["pegged fill 100 10.005", *little, "s cancelled NO_LIQUIDITY"]
    assert market.sell("s", 300, "10.00", retail=Retail.TYPE_1) == fills


@on("byx", "none")
def test_type_one_takes_all_improvement_and_type_two_goes_on(market):
    market.quote("10.00", "10.10")
    for retail, last in ((Retail.TYPE_1, "s cancelled NO_LIQUIDITY"), (Retail.TYPE_2, "at fill 100 10.00")):
        market.buy("rpi", 100, "10.02", **RPI)
        market.buy("odd", 50, "10.02")
        market.buy("mid", 100, peg=Peg.MIDPOINT)
        market.buy("at", 100, "10.00")
        fills = ["mid fill 100 10.05", "odd fill 50 10.02", "rpi fill 100 10.02", last]
        assert market.sell("s", 350, "10.00", retail=retail) == fills


@on("byx", "none", mirror=False)
def test_an_rpi_order_never_removes_and_does_not_trade_under_a_dollar(market):
    market.quote("0.90", "0.95")
    market.sell("hidden", 100, "0.91", **HIDDEN)
    assert market.buy("b", 100, "0.92", **RPI) == []
    assert market.sell("s", 100, "0.90", retail=Retail.TYPE_1) == ["s cancelled NO_LIQUIDITY"]


@on("byx", "none,C")
def test_an_rpi_order_above_the_nbo_does_not_back_off_and_trade(market):
    market.quote("10.00", "10.10")
    market.sell("offer", 100, "10.05")
    market.buy("above", 100, "10.051", **RPI)
    market.buy("at", 100, "10.05", **RPI)
    fills = ["at fill 100 10.045", "s cancelled NO_LIQUIDITY"]
    assert market.sell("s", 200, "10.00", retail=Retail.TYPE_1) == fills


@on("byx")
def test_an_rpi_order_follows_the_away_offer_and_trades_there(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.075", **RPI)
    market.quote("10.00", "10.05")
    assert market.rests("b") == ("10.05", None)
    assert market.sell("s", 100, "10.00", retail=Retail.TYPE_1) == ["b fill 100 10.05"]
