"""Rule 11.21(a)(6)(D) and its exceptions."""

from tickgate.engine.model.terms import Peg, Retail, Sweep, TimeInForce

from ..mirrored_market import HIDDEN, IOC, ROUTABLE, on

in_group_three = on("edga,byx,bzx", "G3")
UNFILLED = ["s cancelled NO_LIQUIDITY"]


def hide_at_the_bid(desk, shares=100):
    desk.quote("10.00", "10.10")
    desk.buy("b", shares, "10.00", lasts=TimeInForce.GTX, **HIDDEN)


@on("edga,byx,bzx")
def test_it_holds_in_group_three_alone_and_both_orders_are_told(desk):
    hide_at_the_bid(desk)
    barred = desk.group == "G3"
    assert desk.sell("s", 100, "10.00", **IOC) == (UNFILLED if barred else ["b fill 100 10.00"])
    assert [desk.rule("(a)(6)(D)") in desk.story(name) for name in "bs"] == [barred, barred]


@in_group_three
def test_it_holds_in_regular_hours_alone(desk):
    desk.clock("09:00")
    hide_at_the_bid(desk, 200)
    assert desk.sell("early", 100, "10.00", **IOC) == ["b fill 100 10.00"]
    desk.clock("09:30")
    assert desk.sell("s", 100, "10.00", **IOC) == UNFILLED


@on("bzx", "G3")
def test_orders_that_it_keeps_apart_are_told_once_and_trade_when_it_lifts(desk):
    hide_at_the_bid(desk)
    assert desk.sell("s", 100, "10.00", lasts=TimeInForce.GTX, **HIDDEN) == []
    for ask in ("10.15", "10.20", "10.10"):
        assert desk.quote("10.00", ask) == []
    assert desk.story("s").count("Trade-at") == 1
    desk.clock("15:59")
    assert desk.clock("16:00") == ["b fill 100 10.00"]


@in_group_three
def test_displayed_shares_are_excepted_but_not_reserve(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 500, "10.00", max_floor=100)
    assert desk.sell("s", 300, "10.00", **IOC) == ["b fill 100 10.00", *UNFILLED]


@in_group_three
def test_a_trade_at_iso_is_excepted(desk):
    hide_at_the_bid(desk)
    assert desk.sell("s", 100, "10.00", sweep=Sweep.TRADE_AT_ISO) == ["b fill 100 10.00"]


@on("bzx", "G3")
def test_a_trade_at_iso_does_not_clear_its_own_side(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, "10.10", **HIDDEN)
    assert desk.sell("s", 100, "10.05", sweep=Sweep.TRADE_AT_ISO, **IOC) == UNFILLED
    assert desk.sell("lower", 100, "10.00") == ["b fill 100 10.025"]


@in_group_three
def test_a_plain_iso_is_excepted_only_better_than_its_limit(desk):
    hide_at_the_bid(desk)
    assert desk.sell("s", 100, "10.00", sweep=Sweep.ISO) == UNFILLED
    assert desk.sell("through", 100, "9.95", sweep=Sweep.ISO) == ["b fill 100 10.00"]


@in_group_three
def test_block_size_must_be_both_asked_and_found(desk):
    hide_at_the_bid(desk, 4_999)
    assert desk.sell("s", 5_000, "10.00", **IOC) == UNFILLED
    desk.buy("more", 1, "10.00", **HIDDEN)
    assert desk.sell("s", 4_999, "10.00", **IOC) == UNFILLED
    assert desk.sell("s", 5_000, "10.00", **IOC) == ["b fill 4999 10.00", "more fill 1 10.00"]


@on("edga", "G3", mirror=False)
def test_block_size_by_value(desk):
    desk.quote("50.00", "50.10")
    desk.buy("b", 3_000, "50.00", **HIDDEN)
    assert desk.sell("s", 1_999, "50.00", **IOC) == UNFILLED
    assert desk.sell("s", 2_000, "50.00", **IOC) == ["b fill 2000 50.00"]


@on("edga,byx", "G3")
def test_in_a_locked_market_only_orders_priced_for_the_midpoint_trade(desk):
    desk.quote("10.00", "10.00")
    desk.buy("exact", 100, "10.00", **HIDDEN)
    desk.buy("through", 100, "10.05", **HIDDEN)
    desk.buy("peg", 100, peg=Peg.MIDPOINT)
    assert desk.sell("s", 300, "10.00", **IOC) == ["through fill 100 10.00", "peg fill 100 10.00", *UNFILLED]


@on("bzx", "G3")
def test_an_improved_retail_order_is_excepted(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 100, "10.05", **HIDDEN)
    assert desk.sell("s", 100, "10.05", retail=Retail.TYPE_2) == ["b fill 100 10.05"]


@in_group_three
def test_a_crossed_away_market_lifts_it(desk):
    desk.quote("10.05", "10.00")
    desk.buy("b", 100, "10.00", **HIDDEN)
    assert desk.sell("s", 100, "10.00", **IOC) == ["b fill 100 10.00"]


@in_group_three
def test_routing_to_every_venue_at_the_price_lifts_it(desk):
    hide_at_the_bid(desk)
    desk.quote("10.00", "10.10", venue="NYSE")
    fills = ["s ARCA 100 10.00", "s NYSE 100 10.00", "b fill 50 10.00"]
    assert desk.sell("s", 250, "10.00", **ROUTABLE) == fills


@in_group_three
def test_an_excepted_order_is_found_behind_a_long_barred_queue(desk):
    desk.quote("10.00", "10.00")
    for number in range(40):
        desk.buy(f"b{number}", 10, "10.00", **HIDDEN)
    desk.buy("peg", 100, peg=Peg.MIDPOINT)
    assert desk.sell("s", 100, "10.00") == ["peg fill 100 10.00"]


@on("edga,byx", "G3")
def test_an_excepted_order_is_found_in_two_barred_queues_and_the_others_are_told(desk):
    desk.quote("9.90", "10.00")
    for number in range(3):
        desk.buy(f"b{number}", 100, "10.00", **HIDDEN)
        desk.sell(f"s{number}", 100, "10.00", **HIDDEN)
    desk.buy("through", 100, "10.05", **HIDDEN)
    assert desk.quote("10.00", "10.00") == ["s0 fill 100 10.00"]
    assert desk.queue() == ["b0", "b1", "b2"]
    assert all("Trade-at bars" in desk.story(name) for name in ("b0", "b2", "s1", "s2"))
