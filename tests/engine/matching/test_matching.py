"""The NBBO, priority, trade-through, the locked book, reserve, MinQty and self-trade prevention."""

import pytest

from tickgate.engine.model.terms import Display, OrderType, Peg, Routing, SelfTrade, Sweep

from ..mirrored_market import FOK, HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, on


@on("edga,bzx")
def test_our_round_lots_set_the_nbbo_and_pegs_never_do(market):
    market.quote("10.00", "10.30")
    market.buy("mid", 100, peg=Peg.MIDPOINT)
    market.buy("shown peg", 100, peg=Peg.PRIMARY, offset="0.05", display=Display.DISPLAYED_PEG)
    market.buy("odd", 60, "10.10")
    assert market.rests("mid")[0] == "10.15"
    market.buy("odd too", 40, "10.10")
    assert market.rests("mid")[0] == "10.20"
    market.cancel("odd")
    assert market.rests("mid")[0] == "10.15"


@on("edga", "none")
def test_the_tiers_at_one_price(market):
    market.quote("10.00", "10.20")
    market.buy("supplemental", 10, peg=Peg.SUPPLEMENTAL)
    market.buy("discretion", 10, "9.95", discretion="0.05")
    market.buy("reserve", 30, "10.00", max_floor=10)
    market.buy("midpoint", 10, "10.00", peg=Peg.MIDPOINT)
    market.buy("primary", 10, peg=Peg.PRIMARY)
    market.buy("hidden", 10, "10.00", **HIDDEN)
    market.buy("shown", 10, "10.00")
    order = ["reserve", "shown", "hidden", "primary", "midpoint", "reserve", "discretion", "supplemental"]
    assert [told.split()[0] for told in market.sell("s", 90, "10.00", **ROUTABLE)] == order


@on("edga,byx,bzx")
def test_no_trade_through_except_by_an_iso(market):
    market.quote("10.00", "10.10")
    market.sell("s", 100, "10.15")
    assert market.buy("b", 100, "10.15", **IOC) == ["b cancelled NO_LIQUIDITY"]
    assert "trade through" in market.reason("b").text
    assert market.buy("iso", 100, "10.15", sweep=Sweep.ISO) == ["s fill 100 10.15"]


@on("edga")
def test_a_crossed_away_market_allows_five_cents(market):
    market.sell("s1", 100, "10.15")
    market.sell("s2", 100, "10.20")
    market.quote("10.15", "10.10")
    assert market.buy("b", 200, "10.20", **IOC) == ["s1 fill 100 10.15", "b cancelled NO_LIQUIDITY"]


@on("edga", "none", mirror=False)
def test_a_crossed_away_market_allows_half_a_percent_of_a_high_price(market):
    market.sell("s1", 100, "100.50")
    market.sell("s2", 100, "100.51")
    market.quote("100.10", "100.00")
    assert market.buy("b", 200, "101.00", **IOC) == ["s1 fill 100 100.50", "b cancelled NO_LIQUIDITY"]


@on("edga")
def test_a_resting_order_trades_at_its_displayed_price_after_an_away_quote_crosses_it(market):
    market.buy("b", 50, "10.10")
    market.quote("9.95", "10.00")
    assert market.sell("s", 50, "10.10") == ["b fill 50 10.10"]


@on("edga,bzx", **MAKER_TAKER)
def test_a_locked_order_trades_at_its_back_off_price(market):
    market.buy("b", 200, "10.10", **HIDDEN)
    market.sell("lock", 100, "10.10", **POST_ONLY)
    assert market.sell("same", 100, "10.10", **IOC) == ["same cancelled NO_LIQUIDITY"]
    assert "backs off" in market.story("b")
    price = {"none": "10.095", "C": "10.095", "G1": "10.075"}.get(market.group, "10.05")
    assert market.sell("s", 100, "10.00") == [f"b fill 100 {price}"]
    assert market.rests("b") == ("10.10", None)


@on("bzx", "G2,G3")
def test_the_back_off_price_is_the_midpoint_when_that_is_higher(market):
    market.quote("10.05", "10.20")
    market.buy("b", 100, "10.10", **HIDDEN)
    market.sell("lock", 100, "10.10", **POST_ONLY)
    assert market.sell("s", 100, "10.05") == ["b fill 100 10.075"]


@on("bzx", "none", mirror=False)
def test_the_back_off_is_a_whole_increment_at_a_dollar(market):
    market.buy("b", 100, "1.00", **HIDDEN)
    market.sell("lock", 100, "1.00", **POST_ONLY)
    assert market.sell("s", 100, "0.99") == ["b fill 100 0.9999"]


@on("edga,bzx", "none,G2")
def test_repriced_orders_keep_their_order_and_the_later_one_removes(market):
    market.quote("10.00", "10.10")
    market.buy("b1", 100, peg=Peg.MIDPOINT)
    market.buy("b2", 100, peg=Peg.MIDPOINT)
    market.sell("s", 150, "10.10", **HIDDEN)
    assert market.quote("10.05", "10.25") == ["s fill 100 10.10", "s fill 50 10.10"]
    assert market.queue() == ["b2"]


@on("edga", "none")
def test_an_order_is_handled_under_the_nbbo_at_its_arrival(market):
    market.quote("9.00", "10.20")
    market.buy("top", 100, "10.00")
    market.buy("peg", 100, peg=Peg.PRIMARY)
    assert market.sell("s", 200, "9.00") == ["top fill 100 10.00", "peg fill 100 10.00"]


@on("edga")
def test_fill_or_kill_is_all_on_our_book_or_nothing(market):
    market.quote("9.90", "10.10")
    market.sell("s1", 60, "10.00")
    market.sell("s2", 60, "10.05")
    assert market.buy("big", 121, "10.10", **FOK, **ROUTABLE) == ["big cancelled NO_LIQUIDITY"]
    assert market.buy("b", 120, "10.10", **FOK) == ["s1 fill 60 10.00", "s2 fill 60 10.05"]


@on("edga", "none,G3")
def test_a_market_order_needs_an_nbo(market):
    market.sell("s", 100, "10.00", **HIDDEN)
    assert market.buy("b", 100, kind=OrderType.MARKET) == ["b cancelled NO_LIQUIDITY"]


@on("edga")
def test_a_reload_comes_last_and_goes_to_the_back(market):
    market.buy("reserve", 450, "10.00", max_floor=100)
    market.buy("plain", 100, "10.00")
    assert market.sell("s1", 40, "10.00") == ["reserve fill 40 10.00"]
    assert (market.queue(), market.orders["reserve"].displayed_shares) == (["reserve", "plain"], 60)
    market.sell("s2", 60, "10.00")
    assert (market.queue(), market.orders["reserve"].displayed_shares) == (["plain", "reserve"], 100)
    fills = ["plain fill 100 10.00", "reserve fill 100 10.00", "reserve fill 200 10.00"]
    assert market.sell("s3", 400, "10.00") == fills
    assert market.orders["reserve"].displayed_shares == 50


@on("edga")
def test_min_qty_adds_up_on_entry_and_is_ignored_on_other_orders(market):
    market.sell("s1", 100, "10.00")
    market.sell("s2", 100, "10.05")
    assert market.buy("b1", 300, "10.05", min_qty=201, **IOC) == ["b1 cancelled NO_LIQUIDITY"]
    assert "MinQty" in market.reason("b1").text
    assert market.buy("b2", 200, "10.05", min_qty=200, **IOC) == ["s1 fill 100 10.00", "s2 fill 100 10.05"]
    market.sell("s3", 100, "10.00")
    assert market.buy("shown", 50, "10.00", min_qty=500) == ["s3 fill 50 10.00"]
    assert market.buy("routable", 500, "10.00", min_qty=500, **HIDDEN, **ROUTABLE) == ["s3 fill 50 10.00"]


@on("edga")
def test_a_resting_min_qty_order_gives_way_and_shrinks(market):
    market.buy("least", 500, "10.05", min_qty=300, **HIDDEN)
    market.buy("plain", 100, "10.00")
    assert market.sell("s1", 100, "10.00") == ["plain fill 100 10.00"]
    assert market.sell("s2", 300, "10.05") == ["least fill 300 10.05"]
    assert market.sell("s3", 200, "10.05") == ["least fill 200 10.05"]


GONE = {name: f"{name} cancelled SELF_TRADE" for name in ("old", "new")}


@pytest.mark.parametrize(
    ("mode", "resting_mode", "shares", "outcome"),
    [
        ("CANCEL_NEWEST", "CANCEL_OLDEST", 100, [GONE["new"]]),
        ("CANCEL_OLDEST", "CANCEL_NEWEST", 100, [GONE["old"]]),
        ("CANCEL_BOTH", "CANCEL_NEWEST", 100, [GONE["old"], GONE["new"]]),
        ("CANCEL_SMALLEST", "CANCEL_NEWEST", 100, [GONE["new"]]),
        ("CANCEL_SMALLEST", "CANCEL_NEWEST", 200, [GONE["old"], GONE["new"]]),
        ("CANCEL_SMALLEST", "CANCEL_NEWEST", 300, [GONE["old"]]),
        ("DECREMENT", "CANCEL_NEWEST", 300, [GONE["old"], "new cut 100 of 100"]),
        ("DECREMENT_LEAVES", "CANCEL_NEWEST", 300, [GONE["old"], "new cut 100 of 300"]),
        ("DECREMENT", "DECREMENT_LEAVES", 50, ["old cut 150 of 150", GONE["new"]]),
        ("DECREMENT_LEAVES", "DECREMENT", 50, ["old cut 150 of 200", GONE["new"]]),
        ("DECREMENT", "CANCEL_NEWEST", 50, [GONE["old"], GONE["new"]]),
        ("DECREMENT", "DECREMENT", 200, [GONE["old"], GONE["new"]]),
        ("NONE", "CANCEL_BOTH", 100, ["old fill 100 10.00"]),
        ("CANCEL_BOTH", "NONE", 100, ["old fill 100 10.00"]),
    ],
)
@on("edga", "none")
def test_self_trade_modes(market, mode, resting_mode, shares, outcome):
    market.buy("old", 200, "10.00", self_trade=SelfTrade[resting_mode])
    assert market.sell("new", shares, "10.00", self_trade=SelfTrade[mode]) == outcome


@pytest.mark.parametrize(
    ("old", "new", "prevented"),
    [
        ({}, {"member": "SAME FIRM"}, True),
        ({}, {"member": "OTHER"}, False),
        ({"self_trade_by_mpid": True}, {"member": "SAME FIRM", "self_trade_by_mpid": True}, False),
        ({"self_trade_by_mpid": True}, {"self_trade_by_mpid": True}, True),
        ({"self_trade_by_mpid": True}, {}, False),
        ({"self_trade_group": "a"}, {}, True),
        ({"self_trade_group": "a"}, {"self_trade_group": "b"}, False),
    ],
)
@on("edga", "none")
def test_whose_orders_count_as_self_trades(market, old, new, prevented):
    market.engine.member("SAME FIRM", firm="ONE")
    market.buy("old", 100, "10.00", self_trade=SelfTrade.CANCEL_NEWEST, **old)
    outcome = market.sell("new", 100, "10.00", self_trade=SelfTrade.CANCEL_NEWEST, **new)
    assert outcome == [GONE["new"] if prevented else "old fill 100 10.00"]


@on("edga", "none")
def test_fill_or_kill_does_not_count_its_own_orders(market):
    oldest = {"self_trade": SelfTrade.CANCEL_OLDEST}
    market.buy("old", 100, "10.00", **oldest)
    market.buy("other", 100, "10.00", member="TWO")
    assert market.sell("big", 200, "10.00", **FOK, **oldest) == ["big cancelled NO_LIQUIDITY"]
    assert market.sell("s", 100, "10.00", **FOK, **oldest) == [GONE["old"], "other fill 100 10.00"]


@pytest.mark.parametrize("mode", [mode for mode in SelfTrade if mode is not SelfTrade.NONE])
@on("edga", "C")
def test_shares_that_self_trade_prevention_would_take_do_not_count_toward_a_fok(market, mode):
    market.sell("own", 100, "10.00", self_trade=mode)
    market.sell("other", 200, "10.00", member="TWO")
    assert market.buy("b", 300, "10.00", self_trade=mode, **FOK) == ["b cancelled NO_LIQUIDITY"]


@on("edga,bzx", "none", mirror=False)
def test_an_order_that_may_never_remove_does_not_whatever_the_fees_or_the_price(market):
    never = {"routing": Routing.NEVER_REMOVE}
    for price in ("10.00", "0.50"):
        market.sell(f"s{price}", 100, price)
        assert market.buy("b", 100, "10.50", **never) == ["b cancelled WOULD_REMOVE"]
    assert market.buy("rests", 100, "0.40", **never) == []


@on("bzx", "G2")
def test_max_remove_pct_counts_an_order_that_has_backed_off_to_the_limit(market):
    market.quote("9.70", "10.10")
    market.buy("b", 500, "10.00", **HIDDEN)
    market.sell("locks", 100, "10.00", **POST_ONLY)
    partial = {"routing": Routing.PARTIAL_POST_ONLY}
    assert market.sell("s", 1000, "9.95", max_remove_pct=49, **partial) == ["s cancelled WOULD_REMOVE"]
    assert market.sell("s", 1000, "9.95", max_remove_pct=50, **partial) == ["b fill 500 9.95"]
