"""Increments, and the other checks on a new order."""

import pytest

from tickgate.engine.model.prices import PRICE_CEILING
from tickgate.engine.model.terms import OrderType, Peg, Retail, Routing, Side, Sweep, Terms, TimeInForce

from ..mirrored_market import IOC, POST_ONLY, SYMBOL, on

MARKET = {"kind": OrderType.MARKET}


@on("edga,byx,bzx")
def test_a_price_off_the_increment_cites_its_rule(market):
    paragraph = {"G1": "(a)(4)", "G2": "(a)(5)", "G3": "(a)(6)"}.get(market.group)
    general = "EDGA Rule 11.6(i)" if market.name == "edga" else f"{market.name.upper()} Rule 11.11"
    price = "10.01" if paragraph else "10.001"
    assert market.buy("b", 100, price) == ["b rejected RULE"]
    assert market.buy("stop", 100, kind=OrderType.STOP, stop_price=price) == ["stop rejected RULE"]
    assert (
        market.reason("b").rule
        == market.reason("stop").rule
        == (market.rule(paragraph) if paragraph else general)
    )


@on("edga", mirror=False)
def test_increments_under_a_dollar(market):
    assert market.buy("b", 100, "0.5001") == ([] if market.group in ("none", "C") else ["b rejected RULE"])
    assert market.buy("half", 100, "0.50005") == ["half rejected RULE"]
    assert market.buy("nickel", 100, "0.55") == []


@on("edga", "none", mirror=False)
def test_the_increment_below_a_dollar_is_a_hundredth_of_a_cent(market):
    market.quote("0.90", "1.00")
    market.buy("b", 100, "1.00")
    assert market.rests("b") == ("1.00", "0.9999")


@on("edga", "G1", mirror=False)
def test_nothing_stands_at_zero(market):
    market.quote(None, "0.05")
    assert market.buy("b", 100, "0.05") == ["b cancelled WOULD_LOCK"]
    assert market.buy("peg", 100, peg=Peg.MARKET, offset="-0.05") == []
    assert market.rests("peg") == (None, None)
    market.quote(None, "0.10")
    assert market.rests("peg") == ("0.05", None)


@pytest.mark.parametrize(
    ("order", "field"),
    [
        ({"shares": 0}, "OrderQty"),
        ({"price": None}, "Price"),
        ({"kind": OrderType.STOP_LIMIT}, "StopPx"),
        ({"lasts": TimeInForce.GTD}, "ExpireTime"),
        ({"offset": "0.01"}, "PegDifference"),
        ({"peg": Peg.MIDPOINT, "offset": "0.01"}, "PegDifference"),
        ({"max_remove_pct": 5}, "MaxRemovePct"),
        ({"routing": Routing.PARTIAL_POST_ONLY, "max_remove_pct": 101}, "MaxRemovePct"),
        ({"min_qty": -1}, "MinQty"),
        ({"max_floor": -1}, "MaxFloor"),
        ({"discretion": "100.00"}, "DiscretionAmount"),
        ({"discretion": "0.005"}, "DiscretionAmount"),
        ({"discretion": "0.01"} | IOC, "DiscretionAmount"),
        ({"discretion": "0.01"} | POST_ONLY, "DiscretionAmount"),
        ({"discretion": "0.01", "peg": Peg.PRIMARY}, "DiscretionAmount"),
        ({"discretion": "0.01"} | MARKET, "DiscretionAmount"),
        (MARKET | POST_ONLY, "RoutingInst"),
        (MARKET | {"sweep": Sweep.TRADE_AT_ISO}, "ExecInst"),
        (MARKET | {"peg": Peg.MIDPOINT}, "OrdType"),
        ({"retail": Retail.RPI, "price": "10.0001"}, "Price"),
        ({"retail": Retail.RPI, "peg": Peg.MIDPOINT}, "ExecInst"),
    ],
)
@on("byx", "none", mirror=False)
def test_a_reject_names_the_field(market, order, field):
    market.quote("9.90", "10.10")
    assert market.buy("b", **{"shares": 100, "price": "10.00"} | order) == ["b rejected RULE"]
    assert "{" + field + "}" in market.reason("b").text


@on("edga,byx,bzx", "none")
def test_orders_that_only_some_venues_have(market):
    market.quote("9.90", "10.10")
    market.buy("rpi", 100, "10.001", retail=Retail.RPI)
    market.buy("partial", 100, "9.95", routing=Routing.PARTIAL_POST_ONLY)
    market.buy("retail", 100, "9.90", retail=Retail.TYPE_2)
    offered = {"edga": ["retail"], "byx": ["rpi", "partial", "retail"], "bzx": ["partial", "retail"]}
    assert market.queue() == offered[market.name]
    outcome = "cancelled NO_LIQUIDITY" if market.name == "byx" else "rejected RULE"
    assert market.buy("b", 100, "9.90", retail=Retail.TYPE_1) == [f"b {outcome}"]


@on("edga", "none", max_open_orders=2)
def test_limits_and_duplicates(market):
    assert market.buy("big", 1_000_000, "10.00") == ["big rejected SIZE"]
    assert market.buy("b1", 999_999, "10.00") == []
    first = market.orders["b1"]
    assert market.buy("b1", 100, "10.00") == ["b1 rejected DUPLICATE"]
    assert market.find("b1") is first
    assert market.buy("big", 100, "10.00") == []
    assert market.buy("b3", 100, "10.00") == ["b3 rejected TOO_MANY_ORDERS"]
    assert market.buy("b3", 100, "10.00", member="TWO") == []


@on("edga", "none", mirror=False)
def test_unknown_symbols_wild_prices_and_market_makers(market):
    member = market.engine.member("PLAIN")
    for terms, outcome in (
        (Terms("b", "NOPE", Side.BUY, 100, 1000), "UNKNOWN_SYMBOL"),
        (Terms("b", SYMBOL, Side.BUY, 100, PRICE_CEILING), "RULE"),
        (Terms("b", SYMBOL, Side.BUY, 100, -1000), "RULE"),
    ):
        assert market.tell(market.engine.submit(member, terms)) == [f"b rejected {outcome}"]
    market.quote("10.00", "10.10")
    assert market.buy("mm", 100, member="PLAIN", peg=Peg.MARKET_MAKER) == ["mm rejected RULE"]
