"""Regulation SHO Rule 201(b)(1)(iii)(A): a short sale that was displayed above the NBB."""

from tickgate.engine.model.terms import Display, Peg, Side, Sweep

from ..mirrored_market import HIDDEN, IOC, SYMBOL, on

anywhere = on("edga", "G1,G3", mirror=False)


def restrict(market):
    market.quote("10.00", "10.30")
    market.status(short_sale_restricted=True)


@anywhere
def test_only_a_displayed_limit_order_keeps_its_price_when_the_bid_rises(market):
    restrict(market)
    market.send("hidden", Side.SELL_SHORT, 100, "10.20", **HIDDEN)
    market.send("limit", Side.SELL_SHORT, 100, "10.10")
    market.send("peg", Side.SELL_SHORT, 100, "10.10", peg=Peg.PRIMARY, display=Display.DISPLAYED_PEG)
    market.quote("10.20", "10.30")
    assert [market.rests(name)[0] for name in ("limit", "hidden", "peg")] == ["10.10", "10.25", "10.25"]
    assert market.buy("b", 100, "10.10") == ["limit fill 100 10.10"]


@anywhere
def test_its_reserve_does_not_trade_there_and_reloads_above_the_bid(market):
    restrict(market)
    market.send("short", Side.SELL_SHORT, 300, "10.10", max_floor=100)
    market.quote("10.15", "10.30")
    assert market.buy("b", 300, "10.10", **IOC) == ["short fill 100 10.10", "b cancelled NO_LIQUIDITY"]
    assert market.rests("short") == ("10.20", "10.20")


@anywhere
def test_what_counts_is_the_bid_when_it_was_displayed_even_before_the_restriction(market):
    market.quote("10.00", "10.30")
    market.send("above", Side.SELL_SHORT, 100, "10.05")
    market.send("locking", Side.SELL_SHORT, 100, "10.00", sweep=Sweep.ISO)
    market.quote("10.10", "10.30")
    restored = market.restarted()
    for engine in (market.engine, restored):
        engine.set_status(SYMBOL, short_sale_restricted=True)
        asks = engine.book(SYMBOL).asks.orders()
        assert [market.text(order.real_display_price) for order in asks] == ["10.05", "10.15"]


@anywhere
def test_a_band_gives_it_a_new_price_which_is_above_the_bid(market):
    restrict(market)
    market.send("short", Side.SELL_SHORT, 100, "10.05")
    market.quote("10.15", "10.30")
    market.bands("10.10", "11.00")
    assert market.rests("short") == ("10.20", "10.20")
