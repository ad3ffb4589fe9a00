"""Rule 11.21(a)(6)(D) and its exceptions."""

from tickgate.engine.model.terms import Display, Peg, Retail, Sweep, TimeInForce

from ..mirrored_market import HIDDEN, IOC, ROUTABLE, on

in_group_three = on("edga,byx,bzx", "G3")
UNFILLED = ["s cancelled NO_LIQUIDITY"]


def hide_at_the_bid(market, shares=100):
    market.quote("10.00", "10.10")
    market.buy("b", shares, "10.00", lasts=TimeInForce.GTX, **HIDDEN)


@on("edga,byx,bzx")
def test_it_holds_in_group_three_alone_and_both_orders_are_told(market):
    hide_at_the_bid(market)
    barred = market.group == "G3"
    assert market.sell("s", 100, "10.00", **IOC) == (UNFILLED if barred else ["b fill 100 10.00"])
    assert [market.rule("(a)(6)(D)") in market.story(name) for name in "bs"] == [barred, barred]


@in_group_three
def test_it_holds_in_regular_hours_alone(market):
    market.clock("09:00")
    hide_at_the_bid(market, 200)
    assert market.sell("early", 100, "10.00", **IOC) == ["b fill 100 10.00"]
    market.clock("09:30")
    assert market.sell("s", 100, "10.00", **IOC) == UNFILLED


@on("bzx", "G3")
def test_orders_that_it_keeps_apart_are_told_once_and_trade_when_it_lifts(market):
    hide_at_the_bid(market)
    assert market.sell("s", 100, "10.00", lasts=TimeInForce.GTX, **HIDDEN) == []
    for ask in ("10.15", "10.20", "10.10"):
        assert market.quote("10.00", ask) == []
    assert market.story("s").count("Trade-at") == 1
    market.clock("15:59")
    assert market.clock("16:00") == ["b fill 100 10.00"]


@in_group_three
def test_displayed_shares_are_excepted_but_not_reserve(market):
    market.quote("10.00", "10.10")
    market.buy("b", 500, "10.00", max_floor=100)
    assert market.sell("s", 300, "10.00", **IOC) == ["b fill 100 10.00", *UNFILLED]


@in_group_three
def test_a_trade_at_iso_is_excepted(market):
    hide_at_the_bid(market)
    assert market.sell("s", 100, "10.00", sweep=Sweep.TRADE_AT_ISO) == ["b fill 100 10.00"]


@on("bzx", "G3")
def test_a_trade_at_iso_does_not_clear_its_own_side(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, "10.10", **HIDDEN)
    assert market.sell("s", 100, "10.05", sweep=Sweep.TRADE_AT_ISO, **IOC) == UNFILLED
    assert market.sell("lower", 100, "10.00") == ["b fill 100 10.025"]


@in_group_three
def test_a_plain_iso_is_excepted_only_better_than_its_limit(market):
    hide_at_the_bid(market)
    assert market.sell("s", 100, "10.00", sweep=Sweep.ISO) == UNFILLED
    assert market.sell("through", 100, "9.95", sweep=Sweep.ISO) == ["b fill 100 10.00"]


@in_group_three
def test_block_size_must_be_both_asked_and_found(market):
    hide_at_the_bid(market, 4_999)
    assert market.sell("s", 5_000, "10.00", **IOC) == UNFILLED
    market.buy("more", 1, "10.00", **HIDDEN)
    assert market.sell("s", 4_999, "10.00", **IOC) == UNFILLED
    assert market.sell("s", 5_000, "10.00", **IOC) == ["b fill 4999 10.00", "more fill 1 10.00"]


@on("edga", "G3", mirror=False)
def test_block_size_by_value(market):
    market.quote("50.00", "50.10")
    market.buy("b", 3_000, "50.00", **HIDDEN)
    assert market.sell("s", 1_999, "50.00", **IOC) == UNFILLED
    assert market.sell("s", 2_000, "50.00", **IOC) == ["b fill 2000 50.00"]


@on("edga,byx", "G3")
def test_in_a_locked_market_only_orders_priced_for_the_midpoint_trade(market):
    market.quote("10.00", "10.00")
    market.buy("exact", 100, "10.00", **HIDDEN)
    market.buy("through", 100, "10.05", **HIDDEN)
    market.buy("peg", 100, peg=Peg.MIDPOINT)
    assert market.sell("s", 300, "10.00", **IOC) == [
        "through fill 100 10.00",
        "peg fill 100 10.00",
        *UNFILLED,
    ]


@on("bzx", "G3")
def test_an_improved_retail_order_is_excepted(market):
    market.quote("10.00", "10.05")
    market.buy("b", 100, "10.05", **HIDDEN)
    assert market.sell("s", 100, "10.05", retail=Retail.TYPE_2) == ["b fill 100 10.05"]


@in_group_three
def test_a_crossed_away_market_lifts_it(market):
    market.quote("10.05", "10.00")
    market.buy("b", 100, "10.00", **HIDDEN)
    assert market.sell("s", 100, "10.00", **IOC) == ["b fill 100 10.00"]


@in_group_three
def test_routing_to_every_venue_at_the_price_lifts_it(market):
    hide_at_the_bid(market)
    market.quote("10.00", "10.10", venue="NYSE")
    fills = ["s ARCA 100 10.00", "s NYSE 100 10.00", "b fill 50 10.00"]
    assert market.sell("s", 250, "10.00", **ROUTABLE) == fills


@in_group_three
def test_an_excepted_order_is_found_behind_a_long_barred_queue(market):
    market.quote("10.00", "10.00")
    for number in range(40):
        market.buy(f"b{number}", 10, "10.00", **HIDDEN)
    market.buy("peg", 100, peg=Peg.MIDPOINT)
    assert market.sell("s", 100, "10.00") == ["peg fill 100 10.00"]


@on("edga,byx", "G3")
def test_an_excepted_order_is_found_in_two_barred_queues_and_the_others_are_told(market):
    market.quote("9.90", "10.00")
    for number in range(3):
        market.buy(f"b{number}", 100, "10.00", **HIDDEN)
        market.sell(f"s{number}", 100, "10.00", **HIDDEN)
    market.buy("through", 100, "10.05", **HIDDEN)
    assert market.quote("10.00", "10.00") == ["s0 fill 100 10.00"]
    assert market.queue() == ["b0", "b1", "b2"]
    assert all("Trade-at bars" in market.story(name) for name in ("b0", "b2", "s1", "s2"))


@on("edga,bzx", "G3")
def test_a_quote_behind_the_best_is_guarded_too(market):
    market.quote("10.05", "10.30", venue="NYSE")
    market.quote("10.00", "10.30", venue="NSDQ")
    market.buy("b", 200, "10.00", **HIDDEN)
    assert market.sell("iso", 100, "10.00", sweep=Sweep.ISO) == ["iso cancelled NO_LIQUIDITY"]
    assert market.sell("deeper", 100, "9.95", sweep=Sweep.ISO) == ["b fill 100 10.00"]
    assert market.sell("trade-at", 100, "10.00", sweep=Sweep.TRADE_AT_ISO) == ["b fill 100 10.00"]


@on("bzx", "G3")
def test_resting_orders_trade_when_a_quote_behind_the_best_goes(market):
    market.quote("10.05", "10.30", venue="NYSE")
    market.quote("10.00", "10.30", venue="NSDQ")
    market.buy("b", 100, "10.00", **HIDDEN)
    market.quote("9.90", "10.30", venue="NYSE")
    market.sell("s", 100, "10.00", display=Display.MULTIPLE_SLIDE)
    market.status(halted=True)
    for venue, bid in (("NSDQ", "9.90"), ("NYSE", "10.05"), ("NSDQ", "10.00")):
        market.quote(bid, "10.30", venue=venue)
    assert market.status(halted=False) == []
    assert market.quote("9.90", "10.30", venue="NSDQ") == ["b fill 100 10.00"]
