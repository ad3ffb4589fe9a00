"""How the venues of one market meet each other, the feed, and their own quotes in it."""

import pytest

from tickgate.engine.market import Market
from tickgate.engine.model.events import Kind
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import format_price, parse_price
from tickgate.engine.model.terms import (
    Display,
    Instructions,
    OrderType,
    Peg,
    Routing,
    Side,
    Terms,
    TimeInForce,
)

from .mirrored_market import BY_REQUEST, SYMBOL, at, restarted, rulebook

IOC = TimeInForce.IOC


class Venues:
    def __init__(self, names=("edga", "byx", "bzx"), group=Group.C):
        self.engine = Market([rulebook(name) for name in names], at("12:00"), away_venues=["ARCA"])
        self.engine.set_security(SYMBOL, group)
        self.orders = {}

    def send(self, side, venue, name, shares, price, lasts=TimeInForce.DAY, kind=OrderType.LIMIT, **handling):
        member = self.engine.member(f"ONE@{venue}", venue=self.engine.venues[venue])
        terms = Terms(name, SYMBOL, side, shares, parse_price(price), kind, lasts, Instructions(**handling))
        events = self.engine.submit(member, terms)
        self.orders[name] = self.engine.order(events[0].order_id)
        return self.tell(events)

    def buy(self, *order, **handling):
        return self.send(Side.BUY, *order, **handling)

    def sell(self, *order, **handling):
        return self.send(Side.SELL, *order, **handling)

    def quote(self, venue, bid, ask, size=100, take=False):
        return self.tell(
            self.engine.set_quote(SYMBOL, venue, parse_price(bid), size, parse_price(ask), size, take)
        )

    def tell(self, events):
        """What the clients' orders traded, and which of them ended unfilled."""
        self.engine.commit()
        return [
            f"{event.terms.cl_ord_id} {event.shares} at {format_price(event.price)} on {event.trade.venue}"
            if event.trade
            else f"{event.terms.cl_ord_id} {event.kind.name.lower()}"
            for event in events
            if event.terms.cl_ord_id and event.kind in (Kind.FILLED, Kind.CANCELLED, Kind.REJECTED)
        ]

    def shown(self, venue, buy):
        orders = self.engine.book(SYMBOL, self.engine.venues[venue]).side(buy).orders()
        return [
            (each.terms.cl_ord_id or "quote", each.leaves, format_price(each.real_display_price))
            for each in orders
        ]


@pytest.fixture
def venues():
    return Venues()


def test_a_routed_order_takes_each_price_that_comes_to_be_quoted(venues):
    venues.sell("EDGA", "first", 100, "10.05")
    venues.sell("EDGA", "second", 100, "10.10")
    venues.sell("BATS", "here", 100, "10.15")
    assert venues.buy("BATS", "b", 300, "10.15") == [
        "first 100 at 10.05 on EDGA",
        "b 100 at 10.05 on EDGA",
        "second 100 at 10.10 on EDGA",
        "b 100 at 10.10 on EDGA",
        "here 100 at 10.15 on BATS",
        "b 100 at 10.15 on BATS",
    ]


def test_a_routed_order_meets_the_other_book_under_its_rules(venues):
    venues.sell("EDGA", "shown", 100, "10.05")
    venues.sell("EDGA", "hidden", 60, "10.04", display=Display.NON_DISPLAYED)
    fills = venues.buy("BATS", "b", 100, "10.05")
    assert fills[::2] == ["hidden 60 at 10.04 on EDGA", "shown 40 at 10.05 on EDGA"]


def test_routing_takes_the_oldest_quote_first(venues):
    venues.sell("BYXX", "old", 100, "10.05")
    venues.quote("ARCA", "10.00", "10.05")
    venues.sell("EDGA", "new", 100, "10.05")
    venues.engine = restarted(venues.engine)
    fills = [fill for fill in venues.buy("BATS", "b", 300, "10.05") if fill.startswith("b ")]
    assert [fill.split()[-1] for fill in fills] == ["BYXX", "ARCA", "EDGA"]


def test_a_break_of_a_routed_trade_reaches_both_clients(venues):
    venues.sell("EDGA", "s", 100, "10.05")
    venues.buy("BATS", "b", 100, "10.05")
    [trade] = venues.engine.trades.values()
    assert [event.member.name for event in venues.engine.break_trade(trade)] == ["ONE@BATS", "ONE@EDGA"]


def test_an_order_slides_behind_another_venues_quote_until_it_goes(venues):
    venues.sell("EDGA", "s", 100, "10.05")
    venues.buy("BATS", "b", 100, "10.05", routing=Routing.BOOK_ONLY)
    assert venues.shown("BATS", True) == [("b", 100, "10.04")]
    venues.engine.cancel(venues.orders["s"], BY_REQUEST)
    assert venues.shown("BATS", True) == [("b", 100, "10.05")]


def test_a_sale_on_one_venue_elects_a_stop_on_another(venues):
    venues.sell("BYXX", "above", 100, "10.10")
    venues.buy("BYXX", "stop", 100, "0", kind=OrderType.STOP, stop_price=parse_price("10.05"))
    venues.sell("EDGA", "s", 100, "10.05")
    assert venues.buy("EDGA", "b", 100, "10.05")[-1] == "stop 100 at 10.10 on BYXX"


def test_shares_of_the_feed_are_gone_for_all(venues):
    venues.quote("ARCA", "10.00", "10.05", 300)
    assert venues.buy("EDGA", "a", 100, "10.05", IOC) == ["a 100 at 10.05 on ARCA"]
    assert venues.buy("ARCA", "b", 100, "10.10", IOC) == ["b 100 at 10.05 on ARCA"]
    assert venues.buy("BATS", "c", 200, "10.05", IOC) == ["c 100 at 10.05 on ARCA", "c cancelled"]


def test_an_away_venue_takes_only_ioc_limit_orders_that_reach_its_quote(venues):
    venues.quote("ARCA", "10.00", "10.05")
    assert venues.buy("ARCA", "low", 100, "10.04", IOC) == ["low cancelled"]
    assert venues.buy("ARCA", "day", 100, "10.05") == ["day rejected"]
    assert "ARCA is an away venue" in venues.orders["day"].reason.text


def test_each_venue_keeps_its_own_hours(venues):
    venues.engine.follow_hours(at("16:30"))
    for venue in ("EDGA", "BATS"):
        venues.buy(venue, venue, 100, "10.00", TimeInForce.GTX)
    assert venues.tell(venues.engine.advance(at("17:00"))) == ["BATS cancelled"]


@pytest.mark.parametrize(
    "rulebooks, away", [(["edga", "edga"], []), (["bzx"], ["BZX"]), (["edga"], ["X", "X"])]
)
def test_a_venue_may_be_listed_only_once(rulebooks, away):
    with pytest.raises(ValueError, match="listed twice"):
        Market([rulebook(name) for name in rulebooks], 0, away_venues=away)


def test_a_venues_own_quote_keeps_its_place_and_changes_size_from_the_back():
    venues = Venues(["edga"])
    venues.quote("EDGA", "10.00", "10.05", 300)
    venues.buy("EDGA", "b", 100, "10.00")
    venues.quote("EDGA", "10.00", "10.05", 500)
    assert [order[:2] for order in venues.shown("EDGA", True)] == [("quote", 300), ("b", 100), ("quote", 200)]
    venues.engine = restarted(venues.engine)
    venues.quote("EDGA", "10.00", "10.05", 250)
    assert [order[:2] for order in venues.shown("EDGA", True)] == [("quote", 250), ("b", 100)]
    assert venues.engine.book(SYMBOL).away_quotes() == []


def test_a_quote_that_never_traded_is_not_remembered(venues):
    for cents in range(20):
        venues.quote("BZX", f"10.{cents:02}", "10.50")
    assert len(venues.engine.orders) == 2


@pytest.mark.parametrize("display", [Display.DEFAULT, Display.NON_DISPLAYED])
def test_it_takes_a_clients_order_only_with_take(venues, display):
    venues.sell("EDGA", "s", 100, "10.05", display=display)
    assert venues.quote("EDGA", "10.07", "10.10") == []
    assert venues.shown("EDGA", True) == [("quote", 100, "10.04")]
    assert venues.quote("EDGA", "10.07", "10.10", take=True) == ["s 100 at 10.05 on EDGA"]
    assert venues.shown("EDGA", True) == [("quote", 100, "10.07")]


def test_it_never_slides_routes_or_trades_with_another_quote(venues):
    venues.quote("ARCA", "10.00", "10.05")
    venues.quote("BYXX", "10.00", "10.05")
    venues.quote("EDGA", "10.10", "10.10", take=True)
    venues.quote("ARCA", "10.20", "10.25", take=True)
    assert (venues.shown("EDGA", True), venues.shown("EDGA", False)) == (
        [("quote", 100, "10.10")],
        [("quote", 100, "10.11")],
    )
    assert venues.engine.trades == {}


def test_a_peg_moves_out_of_its_way(venues):
    venues.quote("EDGA", "10.00", "10.04")
    venues.sell("EDGA", "peg", 100, "0", peg=Peg.MIDPOINT)
    assert venues.quote("EDGA", "10.10", "10.14") == []
    assert (venues.shown("EDGA", True), venues.orders["peg"].real_ranked_price) == (
        [("quote", 100, "10.10")],
        1_012_000,
    )


def test_it_stops_short_of_a_clients_order_when_a_band_or_a_new_group_moves_it(venues):
    venues.engine.set_status(SYMBOL, upper_band=parse_price("11.00"))
    venues.quote("EDGA", "11.50", "11.55")
    venues.sell("EDGA", "s", 100, "11.20")
    assert venues.tell(venues.engine.set_status(SYMBOL, upper_band=0)) == []
    assert venues.shown("EDGA", True) == [("quote", 100, "11.19")]
    assert venues.tell(venues.engine.set_security(SYMBOL, Group.G2)) == []
    assert venues.shown("EDGA", True) == [("quote", 100, "11.15")]
