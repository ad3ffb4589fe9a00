"""EDGA Rule 11.8(e), paragraph by paragraph."""

import pytest

from tickgate.engine.model.terms import Attribution, Peg, Routing, TimeInForce

from ..mirrored_market import HIDDEN, IOC, ROUTABLE, at, on

MDO = {"peg": Peg.MDO}
admitted = on("edga", mdo_in_pilot=True)


@on("edga", "C,G1,G2,G3")
def test_e_is_barred_in_pilot_securities(market):
    assert market.buy("b", 100, "10.10", **MDO) == ["b rejected RULE"]
    assert market.reason("b").rule == "EDGA Rule 11.21(c)(4)"


@on("byx,bzx", mdo_in_pilot=True)
def test_e_exists_only_on_edga(market):
    market.quote("10.00", "10.10")
    assert market.buy("b", 100, "10.10", **MDO) == ["b rejected RULE"]
    assert "no MidPoint Discretionary" in market.reason("b").text


@admitted
def test_e_pegs_to_the_nbb_within_its_limit_and_never_sets_it(market):
    market.quote("10.00", "10.20")
    market.buy("b", 100, "10.05", **MDO)
    assert market.rests("b") == ("10.00", "10.00")
    market.quote("10.10", "10.20")
    assert market.rests("b") == ("10.05", "10.05")
    market.quote("9.90", "10.20")
    assert market.rests("b") == ("9.90", "9.90")
    market.quote(None, "10.20")
    assert market.rests("b") == (None, None)


@admitted
def test_e_has_discretion_to_the_midpoint_within_its_limit(market):
    market.quote("10.00", "10.20")
    market.buy("low", 100, "10.05", **MDO)
    market.buy("high", 100, "10.20", **MDO)
    assert market.sell("s1", 100, "10.15", **IOC) == ["s1 cancelled NO_LIQUIDITY"]
    assert market.sell("s2", 200, "10.10", **IOC) == ["high fill 100 10.10", "s2 cancelled NO_LIQUIDITY"]
    assert market.sell("s3", 100, "10.05") == ["low fill 100 10.05"]
    assert "11.8(e)" in market.story("low")


@admitted
def test_e_uses_its_discretion_on_entry_and_when_the_midpoint_moves(market):
    market.quote("10.00", "10.20")
    market.sell("s1", 50, "10.05")
    market.sell("s2", 100, "10.15", **HIDDEN)
    assert market.buy("b", 150, "10.20", **MDO) == ["s1 fill 50 10.05"]
    assert market.quote("10.10", "10.20") == ["s2 fill 100 10.15"]


@admitted
def test_e_trades_sub_penny_with_a_midpoint_peg_or_another_mdo(market):
    market.quote("10.00", "10.05")
    market.buy("b", 200, "10.05", **MDO)
    assert market.sell("peg", 100, peg=Peg.MIDPOINT) == ["b fill 100 10.025"]
    assert market.sell("mdo", 100, "10.00", **MDO) == ["b fill 100 10.025"]


@on("edga", "G3", mdo_in_pilot=True)
def test_e_trades_sub_penny_with_nothing_else(market):
    market.quote("10.00", "10.05")
    market.sell("s", 100, "10.00", **HIDDEN)
    assert market.rests("s") == ("10.025", None)
    assert market.buy("b", 100, "10.05", **MDO) == []
    assert "sub-penny" in market.story("b")


@pytest.mark.parametrize(
    ("handling", "field"),
    [
        ({"routing": Routing.POST_ONLY}, "RoutingInst"),
        ({"offset": "0.05"}, "PegDifference"),
        ({"discretion": "0.05"}, "DiscretionAmount"),
        ({"price": None}, "Price"),
    ],
)
@on("edga", "none")
def test_e_takes_no_other_modifiers(market, handling, field):
    market.quote("10.00", "10.10")
    assert market.buy("b", 100, **{"price": "10.10"} | handling, **MDO) == ["b rejected RULE"]
    assert "{" + field + "}" in market.reason("b").text


@pytest.mark.parametrize("lasts", list(TimeInForce)[: TimeInForce.AT_THE_OPEN], ids=lambda lasts: lasts.name)
@on("edga", "none,G3", mdo_in_pilot=True)
def test_e1_time_in_force(market, lasts):
    market.quote("10.00", "10.10")
    outcome = market.buy("b", 100, "10.10", lasts=lasts, expire_time=at("15:00"), **MDO)
    assert outcome == (["b rejected RULE"] if lasts.name in ("IOC", "FOK", "GTC") else [])


@admitted
def test_e2_size(market):
    market.quote("10.00", "10.10")
    assert [market.buy(f"b{shares}", shares, "10.10", **MDO) for shares in (7, 100, 107)] == [[], [], []]
    assert market.buy("reserve", 500, "10.10", max_floor=100, **MDO) == ["reserve rejected RULE"]
    assert market.buy("least", 500, "10.10", min_qty=100, **MDO) == ["least rejected RULE"]
    assert str(market.reason("least")) == "An MDO may not have a MinQty (EDGA Rule 11.8(e))"


@pytest.mark.parametrize("time", ["07:30", "08:30", "12:00", "17:00"])
@admitted
def test_e3_trades_in_every_session(market, time):
    market.clock(time)
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.10", lasts=TimeInForce.GTX, **MDO)
    assert market.sell("s", 100, "10.05", **IOC) == ["b fill 100 10.05"]


@admitted
def test_e4_display_attribution_and_priority(market):
    market.quote("10.00", "10.10")
    market.buy("peg", 100, peg=Peg.PRIMARY)
    market.buy("hidden", 100, "10.10", **MDO, **HIDDEN)
    market.buy("limit", 100, "10.00", **HIDDEN)
    market.buy("plain", 100, "10.10", **MDO)
    market.buy("named", 200, "10.10", attribution=Attribution.MPID, **MDO)
    assert market.queue() == ["plain", "named", "hidden", "limit", "peg"]
    assert [row[1:] for row in market.book.side(not market.mirrored).depth.rows(0)] == [
        ("", 100),
        ("ONE", 200),
    ]
    assert market.buy("b", 100, "10.10", attribution=Attribution.MPID, **MDO, **HIDDEN) == ["b rejected RULE"]


@admitted
def test_e5_never_routes(market):
    market.quote("10.00", "10.00")
    assert market.buy("b", 100, "10.10", **MDO, **ROUTABLE, **HIDDEN) == []
    assert market.rests("b") == ("10.00", None)


@admitted
def test_e6_price_bands(market):
    market.quote("10.00", "10.10")
    market.buy("b", 100, "10.10", **MDO)
    market.bands("9.00", "9.95")
    assert market.rests("b") == ("9.95", "9.95")
    assert "11.8(e)(6)" in market.story("b")
    market.bands("9.00", "10.00")
    assert market.sell("s1", 100, "10.05", **IOC) == ["s1 cancelled NO_LIQUIDITY"]
    market.bands("9.00", "11.00")
    assert market.sell("s2", 100, "10.05", **IOC) == ["b fill 100 10.05"]


@admitted
def test_e7_a_new_pegged_price_is_a_new_timestamp(market):
    market.quote("9.95", "10.20")
    market.buy("mdo", 100, "10.20", **MDO, **HIDDEN)
    market.buy("limit", 100, "10.00", **HIDDEN)
    market.quote("10.00", "10.20")
    market.buy("later", 100, "10.00", **HIDDEN)
    market.quote("10.00", "10.30")  # Only its discretion changes.
    assert market.queue() == ["limit", "mdo", "later"]


@admitted
def test_e8_a_locked_or_crossed_market(market):
    market.quote("10.00", "10.10")
    market.buy("shown", 100, "10.20", **MDO)
    market.buy("hidden", 100, "10.20", **MDO, **HIDDEN)
    below = "10.04" if market.group in ("none", "C") else "10.00"
    for bid in ("10.05", "10.15"):
        market.quote(bid, "10.05")
        assert (market.rests("shown"), market.rests("hidden")) == ((below, below), ("10.05", None))
        assert market.sell("s", 100, "10.10", **IOC) == ["s cancelled NO_LIQUIDITY"]
    assert "11.8(e)(8)" in market.story("hidden")
