"""Rule 11.21(c) and 11.27(c), paragraph by paragraph, numbered as on EDGA and BYX."""

import pytest

from tickgate.engine.model.terms import Display, OrderType, Peg, Retail, Routing

from ..mirrored_market import HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, on

MARKET = {"kind": OrderType.MARKET}
MULTIPLE = {"display": Display.MULTIPLE_SLIDE}


def assert_barred(desk, paragraph, **handling):
    # With no quote and a price off the increment, it is still the bar that is cited.
    assert desk.buy("b", 100, "10.001", **handling) == ["b rejected RULE"]
    assert desk.reason("b").rule == desk.rule(paragraph)
    assert "not accepted in" in desk.reason("b").text


@on("edga,byx,bzx", mirror=False)
def test_c1_a_buy_stops_five_percent_above_the_nbo(desk):
    desk.quote("19.00", "30.00")
    for name, price in (("s1", "20.10"), ("s2", "21.10"), ("s3", "21.15")):
        desk.sell(name, 100, price)
    assert desk.buy("b", 300, **MARKET) == [
        "s1 fill 100 20.10",
        "s2 fill 100 21.10",
        "b cancelled NO_LIQUIDITY",
    ]
    rounds = desk.group != "none" and (desk.group != "C" or desk.name == "bzx")
    assert (desk.reason("b").rule == desk.rule("(c)(1)")) == rounds


@on("edga,byx,bzx", mirror=False)
def test_c1_a_sell_stops_five_percent_below_the_nbb(desk):
    desk.quote("10.00", "30.00")
    for name, price in (("b1", "20.10"), ("b2", "19.10"), ("b3", "19.05")):
        desk.buy(name, 100, price)
    assert desk.sell("s", 300, **MARKET) == [
        "b1 fill 100 20.10",
        "b2 fill 100 19.10",
        "s cancelled NO_LIQUIDITY",
    ]


@on("edga,byx,bzx")
def test_c1_the_collar_is_at_least_fifty_cents(desk):
    desk.quote("8.00", "9.00", size=50)
    desk.sell("s1", 100, "9.50")
    desk.sell("s2", 100, "9.60")
    fills = ["b ARCA 50 9.00", "s1 fill 100 9.50", "b cancelled NO_LIQUIDITY"]
    assert desk.buy("b", 300, **MARKET, **ROUTABLE) == fills


@pytest.mark.parametrize(
    ("side", "other", "nbbo", "locked", "backed_off"),
    [("buy", "sell", "20.10", "21.10", "21.125"), ("sell", "buy", "20.10", "19.10", "19.075")],
)
@on("edga,byx,bzx", "G1", mirror=False, **MAKER_TAKER)
def test_c1_the_price_is_rounded_for_the_five_percent_test(desk, side, other, nbbo, locked, backed_off):
    getattr(desk, other)("hidden", 100, locked, **HIDDEN)
    getattr(desk, side)("lock", 50, locked, **POST_ONLY)
    desk.quote(*((None, nbbo) if side == "buy" else (nbbo, None)))
    assert getattr(desk, side)("m", 200, **MARKET, **ROUTABLE)[-1] == f"hidden fill 100 {backed_off}"


@pytest.mark.parametrize(
    ("side", "other", "nbbo", "locked", "backed_off"),
    [("buy", "sell", "20.00", "21.00", "21.005"), ("sell", "buy", "20.00", "19.00", "18.995")],
)
@on("edga,byx,bzx", "none,C", mirror=False, **MAKER_TAKER)
def test_c1_outside_the_test_groups_only_bzx_rounds(desk, side, other, nbbo, locked, backed_off):
    getattr(desk, other)("hidden", 100, locked, **HIDDEN)
    getattr(desk, side)("lock", 50, locked, **POST_ONLY)
    desk.quote(*((None, nbbo) if side == "buy" else (nbbo, None)))
    rounds = (desk.name, desk.group) == ("bzx", "C")
    last = f"hidden fill 100 {backed_off}" if rounds else "m cancelled NO_LIQUIDITY"
    assert getattr(desk, side)("m", 200, **MARKET, **ROUTABLE)[-1] == last


@on("edga,byx", "G1,G2", **MAKER_TAKER)
def test_c2_a_market_peg_takes_a_post_only_order_that_locks_it(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, "10.10", peg=Peg.MARKET)
    assert desk.sell("s", 100, "10.05", **POST_ONLY) == ["s fill 100 10.05"]
    assert desk.rule("(c)(2)") in desk.story("b")


@on("byx", "G1,G2")
def test_c2_a_market_peg_takes_a_partial_post_only_order_too(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, peg=Peg.MARKET)
    assert desk.sell("s", 300, "10.05", routing=Routing.PARTIAL_POST_ONLY) == ["s fill 100 10.05"]
    assert desk.rests("s") == ("10.05", "10.05")


@on("edga,byx", "G1,G2", **MAKER_TAKER)
def test_c2_no_market_peg_converts_behind_another_order(desk):
    desk.quote("10.00", "10.05")
    desk.buy("peg", 100, peg=Peg.MARKET)
    desk.buy("hidden", 100, "10.05", **HIDDEN)
    assert desk.sell("s", 100, "10.05", **POST_ONLY) == []


@on("edga,byx", "none,C", **MAKER_TAKER)
@on("bzx", "none")
def test_c2_no_market_peg_converts_outside_the_test_groups(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, peg=Peg.MARKET)
    assert desk.sell("s", 100, "10.05", **POST_ONLY) == []
    assert desk.rests("b") == ("10.05", None)


@on("edga,byx", "G3")
@on("bzx", "C,G1,G2,G3")
def test_c2_market_pegs_are_barred(desk):
    assert_barred(desk, "(c)(2)", peg=Peg.MARKET)


@on("edga,byx,bzx")
def test_c3_a_midpoint_peg_is_entered_in_nickels_in_the_test_groups(desk):
    desk.quote("10.00", "10.10")
    if desk.buy("b", 100, "10.03", peg=Peg.MIDPOINT):
        assert desk.reason("b").rule == desk.rule("(c)(3)")
    assert (desk.queue() == ["b"]) == (desk.group in ("none", "C"))


@on("edga,byx,bzx")
def test_c3_a_midpoint_peg_trades_at_a_midpoint_off_the_increment(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, peg=Peg.MIDPOINT)
    assert desk.sell("s", 100, "10.00") == ["b fill 100 10.025"]


@on("edga,byx,bzx", "G1,G2,G3")
def test_c3_a_midpoint_peg_trades_in_nickels_better_than_the_midpoint(desk):
    desk.quote("10.00", "10.25")
    desk.sell("s", 50, "10.05")
    assert desk.buy("b", 50, peg=Peg.MIDPOINT) == ["s fill 50 10.05"]


@on("edga,byx,bzx", "G1", **MAKER_TAKER)
def test_c3_a_midpoint_peg_takes_no_half_increment_in_test_group_one(desk):
    desk.quote("9.50", "10.50")
    desk.buy("b", 200, "10.10", **HIDDEN)
    desk.sell("lock", 50, "10.10", **POST_ONLY)
    assert desk.sell("peg", 100, peg=Peg.MIDPOINT) == ["b fill 100 10.05"]
    assert desk.sell("limit", 100, "10.05") == ["b fill 100 10.075"]


@on("edga,byx", "G1,G2,G3")
@on("bzx", "C,G1,G2,G3")
def test_c3_alternate_midpoint_pegs_are_barred(desk):
    assert_barred(desk, "(c)(3)", peg=Peg.ALTERNATE_MIDPOINT)


@on("edga,byx", "none,C")
@on("bzx", "none")
def test_c3_alternate_midpoint_pegs_elsewhere(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, peg=Peg.ALTERNATE_MIDPOINT)
    assert desk.rests("b") == ("10.01", None)
    desk.quote("10.00", "10.01")
    assert desk.rests("b") == ("10.005", None)


@on("edga,byx,bzx", "C,G1,G2,G3")
def test_c4_discretionary_orders_are_barred(desk):
    assert_barred(desk, "(c)(4)", discretion="0.05")


@on("edga,byx,bzx", "none")
def test_c4_discretionary_orders_outside_the_pilot(desk):
    desk.buy("b", 100, "10.00", discretion="0.05")
    assert desk.sell("s", 100, "10.03") == ["b fill 100 10.03"]


@on("edga,byx", "G3")
def test_c5_a_non_displayed_order_follows_the_midpoint_up_to_its_limit(desk):
    desk.quote("10.00", "10.15")
    desk.buy("b", 100, "10.10", **HIDDEN)
    desk.buy("peg", 100, peg=Peg.PRIMARY, offset="0.10")
    assert desk.rests("b") == desk.rests("peg") == ("10.075", None)
    assert desk.rule("(c)(5)") in desk.story("b")
    desk.quote("10.00", "10.30")
    assert desk.rests("b") == desk.rests("peg") == ("10.10", None)
    desk.quote("10.00", "10.05")
    assert desk.rests("b") == ("10.025", None)
    desk.quote(None, "10.05")
    assert desk.rests("b") == ("10.05", None)


@on("edga,byx", "G3")
def test_c5_it_first_trades_up_to_its_own_price(desk):
    desk.quote("10.00", "10.15")
    desk.sell("s", 100, "10.10", **HIDDEN)
    assert desk.buy("b", 200, "10.10", **HIDDEN) == ["s fill 100 10.10"]
    assert desk.rests("b") == ("10.075", None)


@on("byx", "G3")
def test_c5_leaves_rpi_orders_alone(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, "10.04", retail=Retail.RPI)
    assert desk.rests("b") == ("10.04", None)


@on("edga,byx", "none,C,G1,G2")
@on("bzx")
def test_c5_elsewhere_a_non_displayed_order_ranks_at_its_limit(desk):
    desk.quote("10.00", "10.15")
    desk.buy("b", 100, "10.10", **HIDDEN)
    assert desk.rests("b") == ("10.10", None)


@on("edga,byx,bzx", mirror=False)
def test_c6_market_maker_pegs_round_toward_the_market(desk):
    desk.quote("10.05", "10.15")
    desk.buy("b", 100, peg=Peg.MARKET_MAKER)
    desk.sell("s", 100, peg=Peg.MARKET_MAKER)
    bid, ask = ("7.24", "12.99") if desk.group in ("none", "C") else ("7.25", "12.95")
    assert (desk.rests("b"), desk.rests("s")) == ((bid, bid), (ask, ask))
    cites = desk.group != "none" and (desk.group != "C" or desk.name == "bzx")
    assert (desk.rule("(c)(5)" if desk.name == "bzx" else "(c)(6)") in desk.story("b")) == cites


@on("edga,byx", "G3")
@on("bzx", "C,G1,G2,G3")
def test_c7_supplemental_pegs_are_barred(desk):
    assert_barred(desk, "(c)(6)" if desk.name == "bzx" else "(c)(7)", peg=Peg.SUPPLEMENTAL)


@on("edga,byx", "none,C,G1,G2")
@on("bzx", "none")
def test_c7_supplemental_pegs_elsewhere(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 200, peg=Peg.SUPPLEMENTAL)
    assert desk.sell("book", 100, "10.00", **IOC) == ["book cancelled NO_LIQUIDITY"]
    assert desk.sell("s", 100, "10.00", **ROUTABLE) == ["b fill 100 10.00"]
    assert desk.sell("big", 150, "10.00", **ROUTABLE, **IOC) == [
        "big ARCA 100 10.00",
        "big cancelled NO_LIQUIDITY",
    ]


def sliding_rule(desk):
    return desk.rule("(c)(7)" if desk.name == "bzx" else "(c)(8)")


@on("edga,byx,bzx", "G3")
def test_c8_a_slid_order_ranks_at_the_midpoint(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.20")
    assert desk.rests("b") == ("10.075", "10.05")
    assert sliding_rule(desk) in desk.story("b")
    desk.quote("10.10", "10.10")
    assert desk.rests("b") == ("10.10", "10.05")
    desk.quote("10.15", "10.10")
    assert desk.rests("b") == ("10.05", "10.05")


@on("edga,byx,bzx", "G3")
def test_c8_a_slid_odd_lot_never_ranks_below_its_displayed_price(desk):
    desk.quote("9.50", "10.10")
    desk.buy("b", 50, "10.10")
    assert desk.rests("b") == ("10.05", "10.05")


@on("edga,byx,bzx", "none,C,G1,G2")
def test_c8_elsewhere_a_slid_order_ranks_at_the_locking_price(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.20")
    assert desk.rests("b") == ("10.10", "10.09" if desk.group in ("none", "C") else "10.05")


def lock_a_slid_order_with_a_hidden_one(desk, **handling):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.10", **handling)
    # Outside Test Group Three only a Post Only order rests at the slid order's locking price.
    assert desk.sell("s", 100, "10.10", **HIDDEN, **({} if desk.group == "G3" else POST_ONLY)) == []


@on("edga,byx", "G3")
@on("bzx", "C,G1,G2,G3")
def test_c8_a_single_slide_is_cancelled_on_widening(desk):
    lock_a_slid_order_with_a_hidden_one(desk)
    assert desk.quote("10.00", "10.15") == ["b cancelled WOULD_REMOVE_ON_UNSLIDE"]
    assert desk.reason("b").rule == sliding_rule(desk)
    assert desk.rests("s") == ("10.10", None)


@on("edga,byx", "none,C,G1,G2", **MAKER_TAKER)
@on("bzx", "none")
def test_c8_elsewhere_a_single_slide_trades_on_widening(desk):
    lock_a_slid_order_with_a_hidden_one(desk)
    assert desk.quote("10.00", "10.15") == ["s fill 100 10.10"]


@on("edga,byx,bzx", **MAKER_TAKER)
def test_c8_a_multiple_slide_trades_on_widening(desk):
    lock_a_slid_order_with_a_hidden_one(desk, **MULTIPLE)
    assert desk.quote("10.00", "10.15") == ["s fill 100 10.10"]


@on("edga,byx", "G3")
def test_c8_what_a_multiple_slide_leaves_moves_to_the_midpoint(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.10", **MULTIPLE)
    desk.sell("s", 300, "10.10", **HIDDEN)
    assert desk.quote("10.00", "10.30") == ["s fill 100 10.10"]
    assert desk.rests("s") == ("10.15", None)


@on("edga,byx", "G3")
def test_c8_a_multiple_slide_holds_back_only_orders_at_its_locking_price(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 200, "10.20", **MULTIPLE)
    desk.sell("at", 100, "10.10", **HIDDEN)
    desk.sell("above", 100, "10.15", **HIDDEN)
    assert desk.quote("10.00", "10.30") == ["at fill 100 10.10"]
    assert desk.rests("above") == ("10.25", None)


@on("edga,byx,bzx", "G3")
def test_c8_a_peg_at_the_locking_price_cancels_nothing(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.10")
    desk.sell("s", 100, peg=Peg.PRIMARY)
    assert desk.quote("10.00", "10.15") == []
    assert desk.rests("b") == ("10.10", "10.10")


@on("edga,byx,bzx", "none,C,G1,G2", **MAKER_TAKER)
def test_c8_a_post_only_order_moves_a_slid_order_to_the_midpoint_on_bzx(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.10")
    assert desk.sell("s", 100, "10.10", **POST_ONLY) == []
    moved = {"C": "10.095", "G1": "10.075", "G2": "10.075"} if desk.name == "bzx" else {}
    assert desk.rests("b")[0] == moved.get(desk.group, "10.10")
    desk.cancel("s")
    assert desk.rests("b")[0] == moved.get(desk.group, "10.10")
    desk.quote("10.00", "10.15")
    assert desk.rests("b") == ("10.10", "10.10")
