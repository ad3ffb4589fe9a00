"""With `take`, an away venue takes the displayed orders that its new quote would lock or cross."""

import pytest

from tickgate.engine.model.reason import Refusal
from tickgate.engine.model.terms import Display, Peg

from ..mirrored_market import HIDDEN, on


@on("edga", "none,G3")
def test_the_venue_takes_orders_at_their_own_prices_up_to_its_size(market):
    market.quote("9.90", "10.20")
    for name, price in (("best", "10.05"), ("next", "10.00"), ("clear", "9.95")):
        market.buy(name, 100, price)
    assert market.quote("9.90", "10.10", 150, take=True) == []
    assert market.quote("9.90", "10.00", 150, take=True) == ["best fill 100 10.05", "next fill 50 10.00"]
    assert market.rests("next") == ("10.00", "10.00")
    assert market.engine.house().open_orders == 0


@on("edga", "none")
def test_only_a_displayed_order_draws_the_sweep_which_then_meets_hidden_ones_too(market):
    market.quote("9.90", "10.20")
    market.buy("hidden", 100, "10.10", **HIDDEN)
    assert market.quote("9.90", "10.05", take=True) == []
    market.buy("peg", 100, peg=Peg.PRIMARY, display=Display.DISPLAYED_PEG)
    assert market.quote("9.80", "9.90", 200, take=True) == ["hidden fill 100 10.05", "peg fill 100 9.90"]


@on("bzx", "G3")
def test_trade_at_holds_against_the_sweep(market):
    market.quote("10.00", "10.20", venue="NYSE")
    market.buy("b", 500, "10.00", max_floor=100)
    assert market.quote("9.90", "10.00", 300, take=True) == ["b fill 100 10.00", " cancelled NO_LIQUIDITY"]


@on("edga", "none")
def test_nothing_is_taken_in_a_halt_or_by_a_refused_quote(market):
    market.buy("b", 100, "10.00")
    with pytest.raises(Refusal, match="venue"):
        market.quote("9.90", "10.00", venue="", take=True)
    market.status(halted=True)
    assert market.quote("9.90", "10.00", take=True) == []
    assert market.orders["b"].leaves == 100
