"""Orders that would lock or cross an away quote, and Post Only orders."""

import pytest

from tickgate.engine.model.terms import Display, Peg, Retail, Routing, Sweep

from ..mirrored_market import HIDDEN, MAKER_TAKER, POST_ONLY, on

PARTIAL = {"routing": Routing.PARTIAL_POST_ONLY}
SUPER_AGGRESSIVE = {"routing": Routing.SUPER_AGGRESSIVE}


@pytest.mark.parametrize(
    ("display", "path"),
    [
        (Display.DEFAULT, ["10.10 10.05", "10.05 10.05", "10.10 10.10", "10.10 10.10"]),
        (Display.SINGLE_SLIDE, ["10.10 10.05", "10.05 10.05", "10.10 10.10", "10.10 10.10"]),
        (Display.MULTIPLE_SLIDE, ["10.10 10.05", "10.05 10.05", "10.20 10.15", "10.25 10.25"]),
        (Display.PRICE_ADJUST, ["10.05 10.05", "10.05 10.05", "10.10 10.10", "10.10 10.10"]),
        (Display.MULTIPLE_PRICE_ADJUST, ["10.05 10.05", "10.05 10.05", "10.15 10.15", "10.25 10.25"]),
        (Display.NON_DISPLAYED, ["10.10 None", "10.00 None", "10.20 None", "10.25 None"]),
    ],
)
@on("edga,bzx", "G1,G2")
def test_how_each_instruction_follows_the_away_offer(market, display, path):
    market.quote("9.00", "10.10")
    market.buy("b", 100, "10.25", display=display)
    for ask, expected in zip(("10.10", "10.00", "10.20", None), path, strict=True):
        market.quote("9.00", ask)
        assert "{} {}".format(*market.rests("b")) == expected


@pytest.mark.parametrize(
    ("display", "locks", "crosses"),
    [
        (Display.CANCEL_BACK, True, True),
        (Display.SLIDE_ON_LOCK_ONLY, False, True),
        (Display.HIDDEN_CANCEL_BACK, False, True),
    ],
)
@on("edga")
def test_which_instructions_cancel(market, display, locks, crosses):
    market.quote("10.00", "10.10")
    for price, cancels in (("10.05", False), ("10.10", locks), ("10.15", crosses)):
        assert market.buy(price, 100, price, display=display) == [f"{price} cancelled WOULD_LOCK"] * cancels


@on("bzx")
def test_a_displayed_iso_rests_at_its_limit_and_a_hidden_one_does_not(market):
    market.quote("10.00", "10.10")
    market.buy("shown", 100, "10.15", sweep=Sweep.ISO)
    market.buy("hidden", 100, "10.15", sweep=Sweep.ISO, **HIDDEN)
    market.quote("10.00", "10.05")
    assert (market.rests("shown"), market.rests("hidden")) == (("10.15", "10.15"), ("10.05", None))


@on("edga,byx,bzx")
def test_post_only_removes_when_the_fees_favour_it(market):
    market.buy("b", 100, "10.00")
    expected = "s cancelled WOULD_REMOVE" if market.name == "bzx" else "b fill 50 10.00"
    assert market.sell("s", 50, "10.00", **POST_ONLY) == [expected]
    assert market.sell("better", 50, "9.95", **POST_ONLY) == ["b fill 50 10.00"]


@on("bzx", "none", mirror=False)
def test_post_only_always_removes_under_a_dollar(market):
    market.buy("b", 100, "0.9999")
    assert market.sell("s", 100, "0.9999", **POST_ONLY) == ["b fill 100 0.9999"]


@on("bzx", "none", add_fee=-1000, remove_fee=1000)
def test_post_only_may_lock_a_hidden_order_but_not_cross_it(market):
    market.buy("b", 100, "10.00", **HIDDEN)
    assert market.sell("cross", 100, "9.99", **POST_ONLY) == ["cross cancelled WOULD_REMOVE"]
    assert market.sell("lock", 100, "10.00", **POST_ONLY) == []
    assert market.quote("9.00", "11.00") == []
    assert market.rests("lock") == ("10.00", "10.00")


@on("bzx")
def test_super_aggressive_orders_convert_up_to_the_first_that_cannot(market):
    market.buy("first", 100, "10.00", **SUPER_AGGRESSIVE)
    market.buy("aggressive", 100, "10.00", routing=Routing.AGGRESSIVE)
    market.buy("behind", 100, "10.00", **SUPER_AGGRESSIVE)
    assert market.sell("s", 300, "10.00", **POST_ONLY) == ["s fill 100 10.00", "s cancelled WOULD_REMOVE"]
    assert market.queue() == ["aggressive", "behind"]


@pytest.mark.parametrize(
    ("percent", "shares", "takes"), [(0, 9000, 0), (10, 1100, 100), (10, 1099, 0), (100, 150, 50)]
)
@on("byx,bzx", "none,G3")
def test_partial_post_only_at_limit(market, percent, shares, takes):
    market.sell("better", 100, "10.00")
    market.sell("at", 100, "10.05")
    rest = f"at fill {takes} 10.05" if takes else "b cancelled WOULD_REMOVE"
    assert market.buy("b", shares, "10.05", max_remove_pct=percent, **PARTIAL) == [
        "better fill 100 10.00",
        rest,
    ]


@pytest.mark.parametrize(
    ("contra", "outcome"),
    [({}, ["b cancelled WOULD_REMOVE_ON_UNSLIDE"]), (HIDDEN, [])],
    ids=["shown", "hidden"],
)
@on("edga", "none,G1", **MAKER_TAKER)
def test_a_repriced_post_only_order_faces_the_fee_test_again(market, contra, outcome):
    market.quote("10.00", "10.10")
    market.sell("s", 100, "10.15", **contra)
    market.buy("b", 100, "10.15", display=Display.MULTIPLE_SLIDE, **POST_ONLY)
    assert market.quote("10.00", "10.20") == outcome


@on("edga", "none,G1")
def test_a_repriced_post_only_order_removes_when_the_fees_favour_it(market):
    market.quote("10.00", "10.10")
    market.sell("s", 100, "10.15")
    market.buy("b", 100, "10.15", display=Display.MULTIPLE_SLIDE, **POST_ONLY)
    assert market.quote("10.00", "10.20") == ["s fill 100 10.15"]


@on("bzx", "none")
def test_a_peg_that_moves_onto_a_post_only_order_takes_it(market):
    market.quote("10.00", "10.20")
    market.sell("s", 50, "10.15", **POST_ONLY)
    market.buy("b", 50, peg=Peg.MIDPOINT)
    assert market.quote("10.10", "10.20") == ["s fill 50 10.15"]


@on("byx", "none,G2", **MAKER_TAKER)
def test_post_only_ignores_rpi_orders_and_supplemental_pegs(market):
    market.quote("10.00", "10.20")
    market.buy("rpi", 100, "10.10", retail=Retail.RPI)
    market.buy("supplemental", 100, peg=Peg.SUPPLEMENTAL)
    assert market.sell("s", 100, "10.00", **POST_ONLY) == []


@on("bzx", "none,G1")
def test_post_only_is_judged_at_the_away_offer_unless_it_is_a_displayed_iso(market):
    market.quote("10.00", "10.05")
    market.sell("s", 100, "10.10")
    assert market.buy("slid", 100, "10.10", **POST_ONLY) == []
    assert market.buy("iso", 100, "10.10", sweep=Sweep.ISO, **POST_ONLY) == ["iso cancelled WOULD_REMOVE"]


@on("edga,bzx")
def test_a_post_only_peg_faces_the_fee_test_at_its_pegged_price(market):
    market.quote("10.00", "10.10")
    market.sell("s", 100, peg=Peg.MIDPOINT)
    fills = [] if market.name == "bzx" else ["s fill 100 10.05"]
    assert market.buy("b", 100, "10.50", peg=Peg.MIDPOINT, **POST_ONLY) == fills


@on("bzx", "none,G2")
def test_a_post_only_order_that_moves_in_a_halt_is_judged_when_it_ends(market):
    market.quote("10.00", "10.10")
    market.sell("s", 100, "10.15")
    market.buy("b", 100, "10.15", display=Display.MULTIPLE_SLIDE, **POST_ONLY)
    market.status(halted=True)
    assert market.quote("10.00", "10.20") == []
    assert market.status(halted=False) == ["b cancelled WOULD_REMOVE_ON_UNSLIDE"]


@on("edga,bzx", "G3")
def test_a_post_only_order_that_reloads_onto_a_resting_order_faces_the_fee_test(market):
    market.buy("b", 200, "10.10", max_floor=100, **POST_ONLY)
    market.quote("10.00", "10.10")
    then = "b cancelled WOULD_REMOVE_ON_UNSLIDE" if market.name == "bzx" else "s fill 100 10.10"
    assert market.sell("s", 300, "10.10") == ["b fill 100 10.10", then]


@on("bzx", "none")
def test_a_resting_remover_never_passes_over_a_better_displayed_order(market):
    market.quote("9.90", "10.02")
    market.sell("worse", 100, "10.03")
    market.buy("b", 100, "10.00", discretion="0.05")
    market.sell("better", 100, "10.02", **POST_ONLY)
    assert market.quote("9.90", "10.10") == []
    assert "a better-priced displayed order comes first" in market.story("b")
    assert market.cancel("better") == ["better cancelled USER", "worse fill 100 10.03"]
