"""Routing, halts, bands, the short-sale restriction, stops, hours and changes of group."""

import pytest

from tickgate.engine.model.prices import parse_price
from tickgate.engine.model.reason import Refusal
from tickgate.engine.model.terms import Display, OrderType, Peg, Routing, Side, Sweep, TimeInForce

from ..mirrored_market import HIDDEN, IOC, ROUTABLE, at, on

STOP = {"kind": OrderType.STOP}
GTX = {"lasts": TimeInForce.GTX}


@on("edga")
def test_routing_takes_the_older_quote_first_and_returns_to_our_book(market):
    market.quote("9.00", "10.05", venue="NYSE")
    market.quote("9.00", "10.05", venue="ARCA")
    market.quote("9.00", "10.05", venue="NYSE")
    market.quote("9.00", "10.15", venue="NSDQ")
    market.sell("s", 100, "10.10")
    fills = ["b ARCA 100 10.05", "b NYSE 100 10.05", "s fill 100 10.10", "b NSDQ 40 10.15"]
    assert market.buy("b", 340, "10.15", **ROUTABLE) == fills
    assert market.text(market.security.last_sale) == "10.10"
    assert market.buy("rest", 100, "10.15", **ROUTABLE) == ["rest NSDQ 60 10.15"]
    assert market.rests("rest") == ("10.15", "10.15")


@on("edga", "none,G3", refill_quotes=True)
def test_quotes_that_refill(market):
    market.quote("10.00", "10.05")
    assert market.buy("b", 250, "10.05", **ROUTABLE) == ["b ARCA 100 10.05"] * 2 + ["b ARCA 50 10.05"]
    assert len(market.buy("huge", 999_999, "10.05", **ROUTABLE)) == 100
    assert market.orders["huge"].leaves == 0


@pytest.mark.parametrize("routing", [Routing.SUPER_AGGRESSIVE, Routing.AGGRESSIVE, Routing.ROUTABLE])
@on("edga", "none,G3")
def test_only_aggressive_orders_route_once_they_rest(market, routing):
    market.buy("b", 100, "10.00", routing=routing)
    assert market.quote("9.90", "10.00") == ([] if routing is Routing.ROUTABLE else ["b ARCA 100 10.00"])


@on("edga,bzx")
def test_a_halt(market):
    market.quote("10.00", "10.10")
    market.buy("peg", 100, peg=Peg.MIDPOINT)
    market.buy("other", 100, "9.00")
    market.sell("s", 50, "10.15")
    market.status(halted=True)
    assert market.buy("b", 100, "10.00") == ["b rejected HALTED"]
    with pytest.raises(Refusal, match="halted"):
        market.replace("other", "new", 50, "9.00")
    assert market.cancel("other") == ["other cancelled USER"]
    assert market.quote("10.10", "10.30") == []
    assert market.rests("peg") == ("10.20", None)
    assert "halted" in market.story("peg")
    assert market.status(halted=False) == ["s fill 50 10.15"]


@on("edga,bzx", "G1,G2")
def test_an_order_stands_at_the_band_and_follows_it_back(market):
    market.sell("s", 100, "10.15")
    market.bands("9.00", "10.13")
    assert market.buy("b", 200, "10.20") == []
    assert market.rests("b") == ("10.10", "10.10")
    market.bands("9.00", "10.00")
    assert market.rests("b") == ("10.00", "10.00")
    assert market.bands(None, None) == ["s fill 100 10.15"]
    assert market.rests("b") == ("10.20", "10.20")


@on("edga", "G1")
def test_a_price_from_a_band_faces_the_away_quote_even_on_an_iso(market):
    market.quote("10.00", "10.10")
    market.bands("9.00", "10.05")
    market.buy("iso", 100, "10.20", sweep=Sweep.ISO)
    market.buy("back", 100, "10.20", display=Display.CANCEL_BACK)
    assert market.bands("9.00", "11.00") == ["back cancelled WOULD_LOCK"]
    assert market.rests("iso") == ("10.10", "10.05")


@on("edga", "none")
def test_nothing_routes_outside_the_bands(market):
    market.bands("10.00", "11.00")
    market.quote("9.80", "9.90")
    assert market.buy("b", 100, "10.50", **ROUTABLE, **IOC) == ["b cancelled NO_LIQUIDITY"]


@on("edga,bzx", "G1,G3", mirror=False)
def test_the_short_sale_restriction(market):
    market.quote("10.00", "10.20")
    market.buy("b", 100, "10.00")
    market.buy("mid", 50, peg=Peg.MIDPOINT)
    market.status(short_sale_restricted=True)
    assert market.send("short", Side.SELL_SHORT, 150, "9.90", **ROUTABLE) == ["mid fill 50 10.10"]
    assert market.rests("short") == ("10.05", "10.05")
    assert market.send("exempt", Side.SELL_SHORT_EXEMPT, 100, "10.00") == ["b fill 100 10.00"]
    for bid, price in (("10.10", "10.05"), ("9.90", "9.95"), ("9.50", "9.90")):
        market.quote(bid, "10.20")
        assert market.rests("short") == (price, price)


@on("edga", "none,G3")
def test_stops_wait_for_a_later_sale_and_run_in_time_order(market):
    market.status(last_sale=market.price("10.20"))
    market.buy("second", 100, "10.15", kind=OrderType.STOP_LIMIT, stop_price="10.10")
    market.buy("first", 100, stop_price="10.05", **STOP)
    assert market.rests("first") == (None, None)
    market.sell("s1", 100, "10.05")
    market.sell("s2", 150, "10.10")
    fills = ["s1 fill 100 10.05", "s2 fill 100 10.10", "s2 fill 50 10.10"]
    assert market.buy("b", 100, "10.05") == fills
    assert market.rests("second") == ("10.15", "10.15")


@on("edga", "none")
def test_stops_need_regular_hours_and_wait_out_a_halt(market):
    market.clock("09:00")
    market.sell("s", 100, "10.00")
    market.buy("stop", 100, stop_price="10.00", **STOP)
    assert market.status(last_sale=market.price("10.00")) == market.clock("09:30") == []
    assert market.status(halted=True, last_sale=market.price("10.00")) == []
    assert market.status(halted=False) == ["s fill 100 10.00"]


@pytest.mark.parametrize(
    ("lasts", "opens", "closes"),
    [
        ("DAY", "07:00", "16:00"),
        ("GTC", "07:00", "16:00"),
        ("PRE", "08:00", "16:00"),
        ("RHO", "09:30", "16:00"),
        ("GTX", "07:00", None),
        ("PTX", "08:00", None),
        ("GTD", "07:00", "16:30"),
        ("PTD", "08:00", "16:30"),
    ],
)
@on("edga,byx", "none", mirror=False)
def test_the_window_of_each_time_in_force(market, lasts, opens, closes):
    closes = closes or ("20:00" if market.name == "edga" else "17:00")
    handling = {"lasts": TimeInForce[lasts], "expire_time": at("16:30")}
    market.clock("05:59")
    assert market.buy("early", 100, "10.00", **handling) == ["early rejected CLOSED"]
    market.clock("06:00")
    market.buy("b", 100, "10.00", **handling)
    market.engine.advance(at(opens) - 1)
    assert market.rests("b") == (None, None)
    market.clock(opens)
    assert market.engine.advance(at(closes) - 1) == []
    assert market.rests("b") == ("10.00", "10.00")
    assert market.clock("23:00") == ["b cancelled EXPIRED"]
    assert market.orders["b"].last_event.time == at(closes)
    assert market.buy("late", 100, "10.00", **handling) == ["late rejected CLOSED"]


@on("edga", "none")
def test_immediate_and_market_orders_have_their_hours(market):
    market.clock("06:30")
    assert market.buy("b", 100, "10.00", **IOC) == ["b rejected CLOSED"]
    market.clock("16:00")
    assert market.buy("b", 100, "10.00", **IOC) == ["b cancelled NO_LIQUIDITY"]
    assert market.buy("b", 100, kind=OrderType.MARKET, **IOC) == ["b rejected CLOSED"]


@on("edga", "none", mirror=False)
def test_the_default_clock_is_always_open_but_expire_time_works(market):
    market.buy("day", 100, "10.00")
    market.buy("timed", 100, "10.00", lasts=TimeInForce.GTD, expire_time=at("03:00", "2016-11-03"))
    assert market.engine.next_due == at("03:00", "2016-11-03")
    assert market.tell(market.engine.advance(at("03:00", "2016-11-05"))) == ["timed cancelled EXPIRED"]
    assert market.queue() == ["day"]


@on("edga", "none")
def test_taking_up_hours_applies_them_to_open_orders(market):
    market.buy("regular", 100, "10.00", lasts=TimeInForce.RHO)
    market.clock("08:00")
    assert market.rests("regular") == (None, None)
    market.clock("09:30")
    assert market.rests("regular") == ("10.00", "10.00")


@pytest.mark.parametrize(("sale", "leaves"), [("0.95", True), ("1.00", False)])
@pytest.mark.parametrize("day", ["2016-11-02", "2090-07-01"])
@on("edga", "none,G2", mirror=False)
def test_closing_under_a_dollar_leaves_the_test_group_next_day(market, sale, leaves, day):
    market.clock("15:00")
    market.status(last_sale=parse_price(sale))
    market.clock("23:59")
    assert market.security.group.label == market.group
    market.clock("00:00", day)
    assert market.security.group.label == ("C" if leaves and market.group == "G2" else market.group)
    assert market.engine.next_midnight - market.engine.now == 86_400 * 10**9


@on("edga", "none")
def test_a_new_group_drops_what_does_not_fit_and_slides_afresh(market):
    market.quote("9.99", "10.10")
    market.buy("slid", 100, "10.30")
    market.quote("9.99", "10.20")
    market.buy("penny", 100, "9.01")
    market.buy("discretion", 100, "9.00", discretion="0.05")
    market.buy("hidden", 100, "9.00", **HIDDEN)
    assert market.regroup("G1") == ["penny cancelled RULE", "discretion cancelled RULE"]
    assert market.rests("slid") == ("10.20", "10.15")
    assert sorted((market.book.away_bid, market.book.away_offer)) == [0, market.price("10.20")]


@on("edga", "none,G3")
def test_a_routed_fill_is_no_last_sale_and_elects_no_stop(market):
    market.quote("10.00", "10.10", size=500)
    market.buy("stop", 100, stop_price="10.10", **STOP)
    assert market.buy("b", 100, "10.10", **ROUTABLE) == ["b ARCA 100 10.10"]
    assert market.security.last_sale == 0
