"""Rule 11.21(c) and 11.27(c), paragraph by paragraph, numbered as on EDGA and BYX."""

import pytest

from tickgate.engine.model.terms import Display, OrderType, Peg, Retail, Routing

from ..mirrored_market import HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, on

MARKET = {"kind": OrderType.MARKET}
MULTIPLE = {"display": Display.MULTIPLE_SLIDE}


def assert_barred(market, paragraph, **handling):
    # With no quote and a price off the increment, it is still the bar that is cited.
    assert market.buy("b", 100, "10.001", **handling) == ["b rejected RULE"]
    assert market.reason("b").rule == market.rule(paragraph)
    assert "not accepted in" in market.reason("b").text


@on("edga,byx,bzx", mirror=False)
def test_c1_a_buy_stops_five_percent_above_the_nbo(market):
    market.quote("19.00", "30.00")
    for name, price in (("s1", "20.10"), ("s2", "21.10"), ("s3", "21.15")):
        market.sell(name, 100, price)
    assert market.buy("b", 300, **MARKET) == [
        "s1 fill 100 20.10",
        "s2 fill 100 21.10",
        "b cancelled NO_LIQUIDITY",
    ]
    rounds = market.group != "none" and (market.group != "C" or market.name == "bzx")
    assert (market.reason("b").rule == market.rule("(c)(1)")) == rounds


@on("edga,byx,bzx", mirror=False)
def test_c1_a_sell_stops_five_percent_below_the_nbb(market):
    market.quote("10.00", "30.00")
    for name, price in (("b1", "20.10"), ("b2", "19.10"), ("b3", "19.05")):
        market.buy(name, 100, price)
    assert market.sell("s", 300, **MARKET) == [
        "b1 fill 100 20.10",
        "b2 fill 100 19.10",
        "s cancelled NO_LIQUIDITY",
    ]


@on("edga,byx,bzx")
def test_c1_the_collar_is_at_least_fifty_cents(market):
    market.quote("8.00", "9.00", size=50)
    market.sell("s1", 100, "9.50")
    market.sell("s2", 100, "9.60")
    fills = ["b ARCA 50 9.00", "s1 fill 100 9.50", "b cancelled NO_LIQUIDITY"]
    assert market.buy("b", 300, **MARKET, **ROUTABLE) == fills


@pytest.mark.parametrize(
    ("side", "other", "nbbo", "locked", "backed_off"),
    [("buy", "sell", "20.10", "21.10", "21.125"), ("sell", "buy", "20.10", "19.10", "19.075")],
)
@on("edga,byx,bzx", "G1", mirror=False, **MAKER_TAKER)
def test_c1_the_price_is_rounded_for_the_five_percent_test(market, side, other, nbbo, locked, backed_off):
    getattr(market, other)("hidden", 100, locked, **HIDDEN)
    getattr(market, side)("lock", 50, locked, **POST_ONLY)
    market.quote(*((None, nbbo) if side == "buy" else (nbbo, None)))
    assert getattr(market, side)("m", 200, **MARKET, **ROUTABLE)[-1] == f"hidden fill 100 {backed_off}"


@pytest.mark.parametrize(
    ("side", "other", "nbbo", "locked", "backed_off"),
    [("buy", "sell", "20.00", "21.00", "21.005"), ("sell", "buy", "20.00", "19.00", "18.995")],
)
@on("edga,byx,bzx", "none,C", mirror=False, **MAKER_TAKER)
def test_c1_outside_the_test_groups_only_bzx_rounds(market, side, other, nbbo, locked, backed_off):
    getattr(market, other)("hidden", 100, locked, **HIDDEN)
    getattr(market, side)("lock", 50, locked, **POST_ONLY)
    market.quote(*((None, nbbo) if side == "buy" else (nbbo, None)))
    rounds = (market.name, market.group) == ("bzx", "C")
    last = f"hidden fill 100 {backed_off}" if rounds else "m cancelled NO_LIQUIDITY"
    assert getattr(market, side)("m", 200, **MARKET, **ROUTABLE)[-1] == last


@on("edga,byx", "G1,G2", **MAKER_TAKER)
def test_c2_a_market_peg_takes_a_post_only_order_that_locks_it(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, "10.10", peg=Peg.MARKET)
    assert market.sell("s", 100, "10.05", **POST_ONLY) == ["s fill 100 10.05"]
    assert market.rule("(c)(2)") in market.story("b")


@on("byx", "G1,G2")
def test_c2_a_market_peg_takes_a_partial_post_only_order_too(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, peg=Peg.MARKET)
    assert market.sell("s", 300, "10.05", routing=Routing.PARTIAL_POST_ONLY) == ["s fill 100 10.05"]
    assert market.rests("s") == ("10.05", "10.05")


@on("edga,byx", "G1,G2", **MAKER_TAKER)
def test_c2_no_market_peg_converts_behind_another_order(market):
    market.quote("10.00", "10.05")
    market.buy("peg", 100, peg=Peg.MARKET)
    market.buy("hidden", 100, "10.05", **HIDDEN)
    assert market.sell("s", 100, "10.05", **POST_ONLY) == []


@on("edga,byx", "none,C", **MAKER_TAKER)
@on("bzx", "none")
def test_c2_no_market_peg_converts_outside_the_test_groups(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, peg=Peg.MARKET)
    assert market.sell("s", 100, "10.05", **POST_ONLY) == []
    assert market.rests("b") == ("10.05", None)


@on("edga,byx", "G3")
@on("bzx", "C,G1,G2,G3")
def test_c2_market_pegs_are_barred(market):
    assert_barred(market, "(c)(2)", peg=Peg.MARKET)


@on("edga,byx,bzx")
def test_c3_a_midpoint_peg_is_entered_in_nickels_in_the_test_groups(market):
    market.quote("10.00", "10.10")
    if market.buy("b", 100, "10.03", peg=Peg.MIDPOINT):
        assert market.reason("b").rule == market.rule("(c)(3)")
    assert (market.queue() == ["b"]) == (market.group in ("none", "C"))


@on("edga,byx,bzx")
def test_c3_a_midpoint_peg_trades_at_a_midpoint_off_the_increment(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, peg=Peg.MIDPOINT)
    assert market.sell("s", 100, "10.00") == ["b fill 100 10.025"]


@on("edga,byx,bzx", "G1,G2,G3")
def test_c3_a_midpoint_peg_trades_in_nickels_better_than_the_midpoint(market):
    market.quote("10.00", "10.25")
    market.sell("s", 50, "10.05")
    assert market.buy("b", 50, peg=Peg.MIDPOINT) == ["s fill 50 10.05"]


@on("edga,byx,bzx", "G1", **MAKER_TAKER)
def test_c3_a_midpoint_peg_takes_no_half_increment_in_test_group_one(market):
    market.quote("9.50", "10.50")
    market.buy("b", 200, "10.10", **HIDDEN)
    market.sell("lock", 50, "10.10", **POST_ONLY)
    assert market.sell("peg", 100, peg=Peg.MIDPOINT) == ["b fill 100 10.05"]
    assert market.sell("limit", 100, "10.05") == ["b fill 100 10.075"]


@on("edga,byx", "G1,G2,G3")
@on("bzx", "C,G1,G2,G3")
def test_c3_alternate_midpoint_pegs_are_barred(market):
    assert_barred(market, "(c)(3)", peg=Peg.ALTERNATE_MIDPOINT)


@on("edga,byx", "none,C")
@on("bzx", "none")
def test_c3_alternate_midpoint_pegs_elsewhere(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, peg=Peg.ALTERNATE_MIDPOINT)
    assert market.rests("b") == ("10.01", None)
    market.quote("10.00", "10.01")
    assert market.rests("b") == ("10.005", None)


@on("edga,byx,bzx", "C,G1,G2,G3")
def test_c4_discretionary_orders_are_barred(market):
    assert_barred(market, "(c)(4)", discretion="0.05")


@on("edga,byx,bzx", "none")
def test_c4_discretionary_orders_outside_the_pilot(market):
    market.buy("b", 100, "10.00", discretion="0.05")
    assert market.sell("s", 100, "10.03") == ["b fill 100 10.03"]


@on("edga,byx", "G3")
def test_c5_a_non_displayed_order_follows_the_midpoint_up_to_its_limit(market):
    market.quote("10.00", "10.15")
    market.buy("b", 100, "10.10", **HIDDEN)
    market.buy("peg", 100, peg=Peg.PRIMARY, offset="0.10")
    assert market.rests("b") == market.rests("peg") == ("10.075", None)
    assert market.rule("(c)(5)") in market.story("b")
    market.quote("10.00", "10.30")
    assert market.rests("b") == market.rests("peg") == ("10.10", None)
    market.quote("10.00", "10.05")
    assert market.rests("b") == ("10.025", None)
    market.quote(None, "10.05")
    assert market.rests("b") == ("10.05", None)


@on("edga,byx", "G3")
def test_c5_it_first_trades_up_to_its_own_price(market):
    market.quote("10.00", "10.15")
    market.sell("s", 100, "10.10", **HIDDEN)
    assert market.buy("b", 200, "10.10", **HIDDEN) == ["s fill 100 10.10"]
    assert market.rests("b") == ("10.075", None)


@on("byx", "G3")
def test_c5_leaves_rpi_orders_alone(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, "10.04", retail=Retail.RPI)
    assert market.rests("b") == ("10.04", None)


@on("edga,byx", "none,C,G1,G2")
@on("bzx")
def test_c5_elsewhere_a_non_displayed_order_ranks_at_its_limit(market):
    market.quote("10.00", "10.15")
    market.buy("b", 100, "10.10", **HIDDEN)
    assert market.rests("b") == ("10.10", None)


@on("edga,byx,bzx", mirror=False)
def test_c6_market_maker_pegs_round_toward_the_market(market):
    market.quote("10.05", "10.15")
    market.buy("b", 100, peg=Peg.MARKET_MAKER)
    market.sell("s", 100, peg=Peg.MARKET_MAKER)
    bid, ask = ("7.24", "12.99") if market.group in ("none", "C") else ("7.25", "12.95")
    assert (market.rests("b"), market.rests("s")) == ((bid, bid), (ask, ask))
    cites = market.group != "none" and (market.group != "C" or market.name == "bzx")
    assert (market.rule("(c)(5)" if market.name == "bzx" else "(c)(6)") in market.story("b")) == cites


@on("edga,byx", "G3")
@on("bzx", "C,G1,G2,G3")
def test_c7_supplemental_pegs_are_barred(market):
    assert_barred(market, "(c)(6)" if market.name == "bzx" else "(c)(7)", peg=Peg.SUPPLEMENTAL)


@on("edga,byx", "none,C,G1,G2")
@on("bzx", "none")
def test_c7_supplemental_pegs_elsewhere(market):
    market.quote("10.00", "10.05")
    market.buy("b", 200, peg=Peg.SUPPLEMENTAL)
    assert market.sell("book", 100, "10.00", **IOC) == ["book cancelled NO_LIQUIDITY"]
    assert market.sell("s", 100, "10.00", **ROUTABLE) == ["b fill 100 10.00"]
    assert market.sell("big", 150, "10.00", **ROUTABLE, **IOC) == [
        "big ARCA 100 10.00",
        "big cancelled NO_LIQUIDITY",
    ]


def sliding_rule(market):
    return market.rule("(c)(7)" if market.name == "bzx" else "(c)(8)")


@on("edga,byx,bzx", "G3")
def test_c8_a_slid_order_ranks_at_the_midpoint(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.20")
    assert market.rests("b") == ("10.075", "10.05")
    assert sliding_rule(market) in market.story("b")
    market.quote("10.10", "10.10")
    assert market.rests("b") == ("10.10", "10.05")
    market.quote("10.15", "10.10")
    assert market.rests("b") == ("10.05", "10.05")


@on("edga,byx,bzx", "G3")
def test_c8_a_slid_odd_lot_never_ranks_below_its_displayed_price(market):
    market.quote("9.50", "10.10")
    market.buy("b", 50, "10.10")
    assert market.rests("b") == ("10.05", "10.05")


@on("edga,byx,bzx", "none,C,G1,G2")
def test_c8_elsewhere_a_slid_order_ranks_at_the_locking_price(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.20")
    assert market.rests("b") == ("10.10", "10.09" if market.group in ("none", "C") else "10.05")


def lock_a_slid_order_with_a_hidden_one(market, **handling):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.10", **handling)
    # Outside Test Group Three only a Post Only order rests at the slid order's locking price.
    assert market.sell("s", 100, "10.10", **HIDDEN, **({} if market.group == "G3" else POST_ONLY)) == []


@on("edga,byx", "G3")
@on("bzx", "C,G1,G2,G3")
def test_c8_a_single_slide_is_cancelled_on_widening(market):
    lock_a_slid_order_with_a_hidden_one(market)
    assert market.quote("10.00", "10.15") == ["b cancelled WOULD_REMOVE_ON_UNSLIDE"]
    assert market.reason("b").rule == sliding_rule(market)
    assert market.rests("s") == ("10.10", None)


@on("edga,byx", "none,C,G1,G2", **MAKER_TAKER)
@on("bzx", "none")
def test_c8_elsewhere_a_single_slide_trades_on_widening(market):
    lock_a_slid_order_with_a_hidden_one(market)
    assert market.quote("10.00", "10.15") == ["s fill 100 10.10"]


@on("edga,byx,bzx", **MAKER_TAKER)
def test_c8_a_multiple_slide_trades_on_widening(market):
    lock_a_slid_order_with_a_hidden_one(market, **MULTIPLE)
    assert market.quote("10.00", "10.15") == ["s fill 100 10.10"]


@on("edga,byx", "G3")
def test_c8_what_a_multiple_slide_leaves_moves_to_the_midpoint(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.10", **MULTIPLE)
    market.sell("s", 300, "10.10", **HIDDEN)
    assert market.quote("10.00", "10.30") == ["s fill 100 10.10"]
    assert market.rests("s") == ("10.15", None)


@on("edga,byx", "G3")
def test_c8_a_multiple_slide_holds_back_only_orders_at_its_locking_price(market):
    market.quote("10.00", "10.10")
    market.buy("b", 200, "10.20", **MULTIPLE)
    market.sell("at", 100, "10.10", **HIDDEN)
    market.sell("above", 100, "10.15", **HIDDEN)
    assert market.quote("10.00", "10.30") == ["at fill 100 10.10"]
    assert market.rests("above") == ("10.25", None)


@on("edga,byx,bzx", "G3")
def test_c8_a_peg_at_the_locking_price_cancels_nothing(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.10")
    market.sell("s", 100, peg=Peg.PRIMARY)
    assert market.quote("10.00", "10.15") == []
    assert market.rests("b") == ("10.10", "10.10")


@on("edga,byx,bzx", "none,C,G1,G2", **MAKER_TAKER)
def test_c8_a_post_only_order_moves_a_slid_order_to_the_midpoint_on_bzx(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.10")
    assert market.sell("s", 100, "10.10", **POST_ONLY) == []
    moved = {"C": "10.095", "G1": "10.075", "G2": "10.075"} if market.name == "bzx" else {}
    assert market.rests("b")[0] == moved.get(market.group, "10.10")
    market.cancel("s")
    assert market.rests("b")[0] == moved.get(market.group, "10.10")
    market.quote("10.00", "10.15")
    assert market.rests("b") == ("10.10", "10.10")
