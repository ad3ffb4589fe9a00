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
def test_where_a_peg_stands_and_that_it_needs_its_reference(desk, handling, prices):
    assert desk.buy("early", 100, **handling) == ["early rejected RULE"]
    desk.quote("10.00", "10.20")
    assert desk.buy("b", 100, **handling, **ROUTABLE) == []
    assert desk.rests("b") == prices
    desk.quote(None, None)
    assert desk.rests("b") == (None, None)
    desk.quote("10.00", "10.20")
    assert desk.rests("b") == prices


@on("edga,bzx")
def test_midpoint_pegs_in_locked_and_crossed_markets(desk):
    desk.quote("10.10", "10.00")
    desk.buy("plain", 100, peg=Peg.MIDPOINT)
    desk.buy("no lock", 100, peg=Peg.MIDPOINT_NO_LOCK)
    for bid, ask, plain, no_lock in (
        ("10.10", "10.00", None, None),
        ("10.00", "10.10", "10.05", "10.05"),
        ("10.05", "10.05", "10.05", None),
    ):
        desk.quote(bid, ask)
        assert (desk.rests("plain")[0], desk.rests("no lock")[0]) == (plain, no_lock)


@on("edga", "none")
def test_a_supplemental_peg_never_removes_and_never_meets_an_iso(desk):
    desk.quote("10.00", "10.10")
    desk.sell("hidden", 100, "10.00", **HIDDEN)
    assert desk.buy("b", 100, peg=Peg.SUPPLEMENTAL) == []
    assert desk.sell("iso", 100, "10.00", sweep=Sweep.ISO, **ROUTABLE, **IOC) == [
        "iso cancelled NO_LIQUIDITY"
    ]


@on("edga", "none", mirror=False)
def test_a_market_maker_peg_moves_only_at_its_defined_limit_or_the_reference(desk):
    desk.quote("10.00", "20.00")
    desk.buy("b", 100, **MARKET_MAKER)
    for bid, price in (
        ("10.21", "7.20"),
        ("7.21", "7.20"),
        ("10.22", "7.36"),
        ("7.36", "5.30"),
        ("0.90", "0.63"),
    ):
        desk.quote(bid, "20.00")
        assert desk.rests("b") == (price, price)


@on("edga", "none", tier=1)
def test_a_tier_one_market_maker_peg_stands_closer_at_midday(desk):
    desk.clock("09:40")
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, **MARKET_MAKER)
    assert desk.rests("b")[0] == "8.00"
    desk.clock("09:45")
    assert desk.rests("b")[0] == "9.20"
    desk.clock("15:35")
    desk.buy("late", 100, **MARKET_MAKER)
    assert (desk.rests("b")[0], desk.rests("late")[0]) == ("9.20", "8.00")


@on("edga", "none")
def test_a_market_maker_peg_uses_the_last_sale_and_never_passes_its_limit(desk):
    desk.status(last_sale=desk.price("10.00"))
    assert desk.buy("tight", 100, "7.15", **MARKET_MAKER) == ["tight rejected RULE"]
    assert desk.buy("b", 100, "7.20", **MARKET_MAKER) == []
    assert desk.status(last_sale=desk.price("11.00")) == ["b cancelled RULE"]


@on("edga,bzx", "none")
def test_discretion_on_entry_and_at_rest(desk):
    desk.quote("9.90", "10.04")
    desk.sell("near", 50, "10.03")
    desk.sell("far", 100, "10.05")
    assert desk.buy("b", 350, "10.00", discretion="0.05", **ROUTABLE) == ["near fill 50 10.03"]
    assert desk.sell("s1", 100, "9.95") == ["b fill 100 10.00"]
    assert desk.sell("s2", 100, "10.04") == ["b fill 100 10.04"]
    desk.quote("10.02", "10.04")
    assert desk.sell("s3", 100, "9.95") == ["b fill 100 10.02"]


@on("edga", "none", **MAKER_TAKER)
def test_discretion_stops_below_a_displayed_sell(desk):
    desk.buy("b", 200, "10.00", discretion="0.05")
    assert desk.sell("post", 100, "10.03", **POST_ONLY) == []
    assert desk.sell("s1", 100, "10.03", **IOC) == ["s1 cancelled NO_LIQUIDITY"]
    assert desk.sell("s2", 100, "10.02") == ["b fill 100 10.02"]


@on("byx")
def test_an_rpi_order_needs_a_retail_order_and_enough_improvement(desk):
    desk.quote("10.00", "10.05")
    desk.buy("little", 100, "10.004", **RPI)
    desk.buy("pegged", 100, peg=Peg.PRIMARY, offset="0.005", **RPI)
    desk.buy("none", 100, "10.00", **RPI)
    assert desk.sell("plain", 100, "10.00", **IOC) == ["plain cancelled NO_LIQUIDITY"]
    assert "only with retail orders (BYX Rule 11.24)" in desk.story("plain")
    little = [] if desk.group in ("G2", "G3") else ["little fill 100 10.004"]
    fills = ["pegged fill 100 10.005", *little, "s cancelled NO_LIQUIDITY"]
    assert desk.sell("s", 300, "10.00", retail=Retail.TYPE_1) == fills


@on("byx", "none")
def test_type_one_takes_all_improvement_and_type_two_goes_on(desk):
    desk.quote("10.00", "10.10")
    for retail, last in ((Retail.TYPE_1, "s cancelled NO_LIQUIDITY"), (Retail.TYPE_2, "at fill 100 10.00")):
        desk.buy("rpi", 100, "10.02", **RPI)
        desk.buy("odd", 50, "10.02")
        desk.buy("mid", 100, peg=Peg.MIDPOINT)
        desk.buy("at", 100, "10.00")
        fills = ["mid fill 100 10.05", "odd fill 50 10.02", "rpi fill 100 10.02", last]
        assert desk.sell("s", 350, "10.00", retail=retail) == fills


@on("byx", "none", mirror=False)
def test_an_rpi_order_never_removes_and_does_not_trade_under_a_dollar(desk):
    desk.quote("0.90", "0.95")
    desk.sell("hidden", 100, "0.91", **HIDDEN)
    assert desk.buy("b", 100, "0.92", **RPI) == []
    assert desk.sell("s", 100, "0.90", retail=Retail.TYPE_1) == ["s cancelled NO_LIQUIDITY"]


@on("byx", "none,C")
def test_an_rpi_order_above_the_nbo_does_not_back_off_and_trade(desk):
    desk.quote("10.00", "10.10")
    desk.sell("offer", 100, "10.05")
    desk.buy("above", 100, "10.051", **RPI)
    desk.buy("at", 100, "10.05", **RPI)
    fills = ["at fill 100 10.045", "s cancelled NO_LIQUIDITY"]
    assert desk.sell("s", 200, "10.00", retail=Retail.TYPE_1) == fills


@on("byx")
def test_an_rpi_order_follows_the_away_offer_and_trades_there(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.075", **RPI)
    desk.quote("10.00", "10.05")
    assert desk.rests("b") == ("10.05", None)
    assert desk.sell("s", 100, "10.00", retail=Retail.TYPE_1) == ["b fill 100 10.05"]
