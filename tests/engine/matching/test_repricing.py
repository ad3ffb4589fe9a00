"""Resting orders that a change in the market moves, or brings together."""

from tickgate.engine.model.terms import Display, Peg, Routing

from ..mirrored_market import HIDDEN, MAKER_TAKER, POST_ONLY, on


@on("edga", "G3")
def test_a_peg_priced_through_a_locked_midpoint_is_excepted_from_trade_at(market):
    market.quote("10.00", "10.05", venue="NYSE")
    market.sell("s", 200, "10.05", **HIDDEN)
    market.buy("at", 100, "10.05", peg=Peg.PRIMARY, offset="0.10")
    market.buy("through", 100, peg=Peg.PRIMARY, offset="0.10")
    assert market.quote("10.05", "10.10") == ["s fill 100 10.05"]
    assert (market.orders["at"].filled, market.orders["through"].filled) == (0, 100)


@on("byx", "G1", **MAKER_TAKER)
def test_a_super_aggressive_order_takes_a_post_only_order_that_moves_onto_it(market):
    market.quote("10.00", "10.30")
    market.sell("s", 100, "10.15", routing=Routing.SUPER_AGGRESSIVE)
    market.buy("b", 100, peg=Peg.PRIMARY, offset="0.10", **POST_ONLY)
    assert market.quote("10.05", "10.30") == ["b fill 100 10.15"]


@on("edga", "G3")
def test_a_moved_post_only_order_is_judged_at_the_away_offer(market):
    market.quote("10.00", "10.20")
    market.sell("s", 100, peg=Peg.PRIMARY)
    market.buy("b", 100, "10.20", **POST_ONLY)
    assert market.quote("9.85", "10.10") == []
    assert (market.rests("b"), market.rests("s")) == (("10.15", "10.15"), ("10.10", None))


@on("byx", "G1")
def test_displayed_orders_that_lock_each_other_trade_before_any_back_off(market):
    market.quote("10.00", "10.30")
    market.buy("limit", 100, "10.25")
    market.bands("9.00", "10.10")
    market.buy("slides", 100, "10.40")
    market.sell("s", 200, "10.15")
    assert market.bands("9.00", "11.00") == ["s fill 100 10.15", "s fill 100 10.15"]


@on("byx", "none")
def test_a_band_at_a_slid_orders_displayed_price_leaves_it_there(market):
    market.quote("9.86", "9.88")
    market.buy("b", 100, "9.91")
    market.quote("9.85", "9.87")
    market.bands("9.00", "9.87")
    assert market.rests("b") == ("9.87", "9.87")


@on("edga", "G3")
def test_a_new_slide_that_raises_the_midpoint_stays_behind_the_orders_that_it_moves(market):
    market.quote("10.00", "10.20")
    market.buy("old", 100, "10.30", **HIDDEN)
    market.buy("new", 100, "10.30", display=Display.SINGLE_SLIDE)
    assert (market.queue(), market.rests("old")[0]) == (["old", "new"], "10.175")
