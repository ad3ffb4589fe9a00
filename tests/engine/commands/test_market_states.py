"""Routing, halts, bands, the short-sale restriction, stops, hours and changes of group."""

import pytest

from tickgate.engine.model.events import Refusal
from tickgate.engine.model.prices import parse_price
from tickgate.engine.model.terms import Display, OrderType, Peg, Routing, Side, Sweep, TimeInForce

from ..mirrored_market import HIDDEN, IOC, ROUTABLE, at, on

STOP = {"kind": OrderType.STOP}
GTX = {"lasts": TimeInForce.GTX}


@on("edga")
def test_routing_takes_the_older_quote_first_and_returns_to_our_book(desk):
    desk.quote("9.00", "10.05", venue="NYSE")
    desk.quote("9.00", "10.05", venue="ARCA")
    desk.quote("9.00", "10.05", venue="NYSE")
    desk.quote("9.00", "10.15", venue="NSDQ")
    desk.sell("s", 100, "10.10")
    fills = ["b ARCA 100 10.05", "b NYSE 100 10.05", "s fill 100 10.10", "b NSDQ 40 10.15"]
    assert desk.buy("b", 340, "10.15", **ROUTABLE) == fills
    assert desk.text(desk.security.last_sale) == "10.10"
    assert desk.buy("rest", 100, "10.15", **ROUTABLE) == ["rest NSDQ 60 10.15"]
    assert desk.rests("rest") == ("10.15", "10.15")


@on("edga", "none,G3", refill_quotes=True)
def test_quotes_that_refill(desk):
    desk.quote("10.00", "10.05")
    assert desk.buy("b", 250, "10.05", **ROUTABLE) == ["b ARCA 100 10.05"] * 2 + ["b ARCA 50 10.05"]
    assert len(desk.buy("huge", 999_999, "10.05", **ROUTABLE)) == 100
    assert desk.orders["huge"].leaves == 0


@pytest.mark.parametrize("routing", [Routing.SUPER_AGGRESSIVE, Routing.AGGRESSIVE, Routing.ROUTABLE])
@on("edga", "none,G3")
def test_only_aggressive_orders_route_once_they_rest(desk, routing):
    desk.buy("b", 100, "10.00", routing=routing)
    assert desk.quote("9.90", "10.00") == ([] if routing is Routing.ROUTABLE else ["b ARCA 100 10.00"])


@on("edga,bzx")
def test_a_halt(desk):
    desk.quote("10.00", "10.10")
    desk.buy("peg", 100, peg=Peg.MIDPOINT)
    desk.buy("other", 100, "9.00")
    desk.sell("s", 50, "10.15")
    desk.status(halted=True)
    assert desk.buy("b", 100, "10.00") == ["b rejected HALTED"]
    with pytest.raises(Refusal, match="halted"):
        desk.replace("other", "new", 50, "9.00")
    assert desk.cancel("other") == ["other cancelled USER"]
    assert desk.quote("10.10", "10.30") == []
    assert desk.rests("peg") == ("10.20", None)
    assert "halted" in desk.story("peg")
    assert desk.status(halted=False) == ["s fill 50 10.15"]


@on("edga,bzx", "G1,G2")
def test_an_order_stands_at_the_band_and_follows_it_back(desk):
    desk.sell("s", 100, "10.15")
    desk.bands("9.00", "10.13")
    assert desk.buy("b", 200, "10.20") == []
    assert desk.rests("b") == ("10.10", "10.10")
    desk.bands("9.00", "10.00")
    assert desk.rests("b") == ("10.00", "10.00")
    assert desk.bands(None, None) == ["s fill 100 10.15"]
    assert desk.rests("b") == ("10.20", "10.20")


@on("edga", "G1")
def test_a_price_from_a_band_faces_the_away_quote_even_on_an_iso(desk):
    desk.quote("10.00", "10.10")
    desk.bands("9.00", "10.05")
    desk.buy("iso", 100, "10.20", sweep=Sweep.ISO)
    desk.buy("back", 100, "10.20", display=Display.CANCEL_BACK)
    assert desk.bands("9.00", "11.00") == ["back cancelled WOULD_LOCK"]
    assert desk.rests("iso") == ("10.10", "10.05")


@on("edga", "none")
def test_nothing_routes_outside_the_bands(desk):
    desk.bands("10.00", "11.00")
    desk.quote("9.80", "9.90")
    assert desk.buy("b", 100, "10.50", **ROUTABLE, **IOC) == ["b cancelled NO_LIQUIDITY"]


@on("edga,bzx", "G1,G3", mirror=False)
def test_the_short_sale_restriction(desk):
    desk.quote("10.00", "10.20")
    desk.buy("b", 100, "10.00")
    desk.buy("mid", 50, peg=Peg.MIDPOINT)
    desk.status(short_sale_restricted=True)
    assert desk.send("short", Side.SELL_SHORT, 150, "9.90", **ROUTABLE) == ["mid fill 50 10.10"]
    assert desk.rests("short") == ("10.05", "10.05")
    assert desk.send("exempt", Side.SELL_SHORT_EXEMPT, 100, "10.00") == ["b fill 100 10.00"]
    for bid, price in (("10.10", "10.05"), ("9.90", "9.95"), ("9.50", "9.90")):
        desk.quote(bid, "10.20")
        assert desk.rests("short") == (price, price)


@on("edga", "none,G3")
def test_stops_wait_for_a_later_sale_and_run_in_time_order(desk):
    desk.status(last_sale=desk.price("10.20"))
    desk.buy("second", 100, "10.15", kind=OrderType.STOP_LIMIT, stop_price="10.10")
    desk.buy("first", 100, stop_price="10.05", **STOP)
    assert desk.rests("first") == (None, None)
    desk.sell("s1", 100, "10.05")
    desk.sell("s2", 150, "10.10")
    fills = ["s1 fill 100 10.05", "s2 fill 100 10.10", "s2 fill 50 10.10"]
    assert desk.buy("b", 100, "10.05") == fills
    assert desk.rests("second") == ("10.15", "10.15")


@on("edga", "none")
def test_stops_need_regular_hours_and_wait_out_a_halt(desk):
    desk.clock("09:00")
    desk.sell("s", 100, "10.00")
    desk.buy("stop", 100, stop_price="10.00", **STOP)
    assert desk.status(last_sale=desk.price("10.00")) == desk.clock("09:30") == []
    assert desk.status(halted=True, last_sale=desk.price("10.00")) == []
    assert desk.status(halted=False) == ["s fill 100 10.00"]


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
def test_the_window_of_each_time_in_force(desk, lasts, opens, closes):
    closes = closes or ("20:00" if desk.name == "edga" else "17:00")
    handling = {"lasts": TimeInForce[lasts], "expire_time": at("16:30")}
    desk.clock("05:59")
    assert desk.buy("early", 100, "10.00", **handling) == ["early rejected CLOSED"]
    desk.clock("06:00")
    desk.buy("b", 100, "10.00", **handling)
    desk.exchange.advance(at(opens) - 1)
    assert desk.rests("b") == (None, None)
    desk.clock(opens)
    assert desk.exchange.advance(at(closes) - 1) == []
    assert desk.rests("b") == ("10.00", "10.00")
    assert desk.clock("23:00") == ["b cancelled EXPIRED"]
    assert desk.orders["b"].last_event.time == at(closes)
    assert desk.buy("late", 100, "10.00", **handling) == ["late rejected CLOSED"]


@on("edga", "none")
def test_immediate_and_market_orders_have_their_hours(desk):
    desk.clock("06:30")
    assert desk.buy("b", 100, "10.00", **IOC) == ["b rejected CLOSED"]
    desk.clock("16:00")
    assert desk.buy("b", 100, "10.00", **IOC) == ["b cancelled NO_LIQUIDITY"]
    assert desk.buy("b", 100, kind=OrderType.MARKET, **IOC) == ["b rejected CLOSED"]


@on("edga", "none", mirror=False)
def test_the_default_clock_is_always_open_but_expire_time_works(desk):
    desk.buy("day", 100, "10.00")
    desk.buy("timed", 100, "10.00", lasts=TimeInForce.GTD, expire_time=at("03:00", "2016-11-03"))
    assert desk.exchange.next_due == at("03:00", "2016-11-03")
    assert desk.tell(desk.exchange.advance(at("03:00", "2016-11-05"))) == ["timed cancelled EXPIRED"]
    assert desk.queue() == ["day"]


@on("edga", "none")
def test_taking_up_hours_applies_them_to_open_orders(desk):
    desk.buy("regular", 100, "10.00", lasts=TimeInForce.RHO)
    desk.clock("08:00")
    assert desk.rests("regular") == (None, None)
    desk.clock("09:30")
    assert desk.rests("regular") == ("10.00", "10.00")


@pytest.mark.parametrize(("sale", "leaves"), [("0.95", True), ("1.00", False)])
@pytest.mark.parametrize("day", ["2016-11-02", "2090-07-01"])
@on("edga", "none,G2", mirror=False)
def test_closing_under_a_dollar_leaves_the_test_group_next_day(desk, sale, leaves, day):
    desk.clock("15:00")
    desk.status(last_sale=parse_price(sale))
    desk.clock("23:59")
    assert desk.security.policy.group.label == desk.group
    desk.clock("00:00", day)
    assert desk.security.policy.group.label == ("C" if leaves and desk.group == "G2" else desk.group)
    assert desk.exchange.next_midnight - desk.exchange.now == 86_400 * 10**9


@on("edga", "none")
def test_a_new_group_drops_what_does_not_fit_and_slides_afresh(desk):
    desk.quote("9.99", "10.10")
    desk.buy("slid", 100, "10.30")
    desk.quote("9.99", "10.20")
    desk.buy("penny", 100, "9.01")
    desk.buy("discretion", 100, "9.00", discretion="0.05")
    desk.buy("hidden", 100, "9.00", **HIDDEN)
    assert desk.regroup("G1") == ["penny cancelled RULE", "discretion cancelled RULE"]
    assert desk.rests("slid") == ("10.20", "10.15")
    assert sorted((desk.security.away_bid, desk.security.away_offer)) == [0, desk.price("10.20")]


@on("edga", "none,G3")
def test_a_routed_fill_is_no_last_sale_and_elects_no_stop(desk):
    desk.quote("10.00", "10.10", size=500)
    desk.buy("stop", 100, stop_price="10.10", **STOP)
    assert desk.buy("b", 100, "10.10", **ROUTABLE) == ["b ARCA 100 10.10"]
    assert desk.security.last_sale == 0
