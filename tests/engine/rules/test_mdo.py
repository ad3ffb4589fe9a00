"""EDGA Rule 11.8(e), paragraph by paragraph."""

import pytest

from tickgate.engine.model.terms import Attribution, Peg, Routing, TimeInForce

from ..mirrored_market import HIDDEN, IOC, ROUTABLE, at, on

MDO = {"peg": Peg.MDO}
admitted = on("edga", mdo_in_pilot=True)


@on("edga", "C,G1,G2,G3")
def test_e_is_barred_in_pilot_securities(desk):
    assert desk.buy("b", 100, "10.10", **MDO) == ["b rejected RULE"]
    assert desk.reason("b").rule == "EDGA Rule 11.21(c)(4)"


@on("byx,bzx", mdo_in_pilot=True)
def test_e_exists_only_on_edga(desk):
    desk.quote("10.00", "10.10")
    assert desk.buy("b", 100, "10.10", **MDO) == ["b rejected RULE"]
    assert "no MidPoint Discretionary" in desk.reason("b").text


@admitted
def test_e_pegs_to_the_nbb_within_its_limit_and_never_sets_it(desk):
    desk.quote("10.00", "10.20")
    desk.buy("b", 100, "10.05", **MDO)
    assert desk.rests("b") == ("10.00", "10.00")
    desk.quote("10.10", "10.20")
    assert desk.rests("b") == ("10.05", "10.05")
    desk.quote("9.90", "10.20")
    assert desk.rests("b") == ("9.90", "9.90")
    desk.quote(None, "10.20")
    assert desk.rests("b") == (None, None)


@admitted
def test_e_has_discretion_to_the_midpoint_within_its_limit(desk):
    desk.quote("10.00", "10.20")
    desk.buy("low", 100, "10.05", **MDO)
    desk.buy("high", 100, "10.20", **MDO)
    assert desk.sell("s1", 100, "10.15", **IOC) == ["s1 cancelled NO_LIQUIDITY"]
    assert desk.sell("s2", 200, "10.10", **IOC) == ["high fill 100 10.10", "s2 cancelled NO_LIQUIDITY"]
    assert desk.sell("s3", 100, "10.05") == ["low fill 100 10.05"]
    assert "11.8(e)" in desk.story("low")


@admitted
def test_e_uses_its_discretion_on_entry_and_when_the_midpoint_moves(desk):
    desk.quote("10.00", "10.20")
    desk.sell("s1", 50, "10.05")
    desk.sell("s2", 100, "10.15", **HIDDEN)
    assert desk.buy("b", 150, "10.20", **MDO) == ["s1 fill 50 10.05"]
    assert desk.quote("10.10", "10.20") == ["s2 fill 100 10.15"]


@admitted
def test_e_trades_sub_penny_with_a_midpoint_peg_or_another_mdo(desk):
    desk.quote("10.00", "10.05")
    desk.buy("b", 200, "10.05", **MDO)
    assert desk.sell("peg", 100, peg=Peg.MIDPOINT) == ["b fill 100 10.025"]
    assert desk.sell("mdo", 100, "10.00", **MDO) == ["b fill 100 10.025"]


@on("edga", "G3", mdo_in_pilot=True)
def test_e_trades_sub_penny_with_nothing_else(desk):
    desk.quote("10.00", "10.05")
    desk.sell("s", 100, "10.00", **HIDDEN)
    assert desk.rests("s") == ("10.025", None)
    assert desk.buy("b", 100, "10.05", **MDO) == []
    assert "sub-penny" in desk.story("b")


@pytest.mark.parametrize(
    ("handling", "field"),
    [
        ({"routing": Routing.POST_ONLY}, "9303"),
        ({"offset": "0.05"}, "211"),
        ({"discretion": "0.05"}, "9622"),
        ({"price": None}, "44"),
    ],
)
@on("edga", "none")
def test_e_takes_no_other_modifiers(desk, handling, field):
    desk.quote("10.00", "10.10")
    assert desk.buy("b", 100, **{"price": "10.10"} | handling, **MDO) == ["b rejected RULE"]
    assert f"({field})" in desk.reason("b").text


@pytest.mark.parametrize("lasts", list(TimeInForce), ids=lambda lasts: lasts.name)
@on("edga", "none,G3", mdo_in_pilot=True)
def test_e1_time_in_force(desk, lasts):
    desk.quote("10.00", "10.10")
    outcome = desk.buy("b", 100, "10.10", lasts=lasts, expire_time=at("15:00"), **MDO)
    assert outcome == (["b rejected RULE"] if lasts.name in ("IOC", "FOK", "GTC") else [])


@admitted
def test_e2_size(desk):
    desk.quote("10.00", "10.10")
    assert [desk.buy(f"b{shares}", shares, "10.10", **MDO) for shares in (7, 100, 107)] == [[], [], []]
    assert desk.buy("reserve", 500, "10.10", max_floor=100, **MDO) == ["reserve rejected RULE"]
    assert desk.buy("least", 500, "10.10", min_qty=100, **MDO) == ["least rejected RULE"]


@pytest.mark.parametrize("time", ["07:30", "08:30", "12:00", "17:00"])
@admitted
def test_e3_trades_in_every_session(desk, time):
    desk.clock(time)
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.10", lasts=TimeInForce.GTX, **MDO)
    assert desk.sell("s", 100, "10.05", **IOC) == ["b fill 100 10.05"]


@admitted
def test_e4_display_attribution_and_priority(desk):
    desk.quote("10.00", "10.10")
    desk.buy("peg", 100, peg=Peg.PRIMARY)
    desk.buy("hidden", 100, "10.10", **MDO, **HIDDEN)
    desk.buy("limit", 100, "10.00", **HIDDEN)
    desk.buy("plain", 100, "10.10", **MDO)
    desk.buy("named", 200, "10.10", attribution=Attribution.MPID, **MDO)
    assert desk.queue() == ["plain", "named", "hidden", "limit", "peg"]
    assert [row[1:] for row in desk.security.displayed_depth(not desk.mirrored, 0)] == [
        ("", 100),
        ("ONE", 200),
    ]
    assert desk.buy("b", 100, "10.10", attribution=Attribution.MPID, **MDO, **HIDDEN) == ["b rejected RULE"]


@admitted
def test_e5_never_routes(desk):
    desk.quote("10.00", "10.00")
    assert desk.buy("b", 100, "10.10", **MDO, **ROUTABLE, **HIDDEN) == []
    assert desk.rests("b") == ("10.00", None)


@admitted
def test_e6_price_bands(desk):
    desk.quote("10.00", "10.10")
    desk.buy("b", 100, "10.10", **MDO)
    desk.bands("9.00", "9.95")
    assert desk.rests("b") == ("9.95", "9.95")
    assert "11.8(e)(6)" in desk.story("b")
    desk.bands("9.00", "10.00")
    assert desk.sell("s1", 100, "10.05", **IOC) == ["s1 cancelled NO_LIQUIDITY"]
    desk.bands("9.00", "11.00")
    assert desk.sell("s2", 100, "10.05", **IOC) == ["b fill 100 10.05"]


@admitted
def test_e7_a_new_pegged_price_is_a_new_timestamp(desk):
    desk.quote("9.95", "10.20")
    desk.buy("mdo", 100, "10.20", **MDO, **HIDDEN)
    desk.buy("limit", 100, "10.00", **HIDDEN)
    desk.quote("10.00", "10.20")
    desk.buy("later", 100, "10.00", **HIDDEN)
    desk.quote("10.00", "10.30")  # Only its discretion changes.
    assert desk.queue() == ["limit", "mdo", "later"]


@admitted
def test_e8_a_locked_or_crossed_market(desk):
    desk.quote("10.00", "10.10")
    desk.buy("shown", 100, "10.20", **MDO)
    desk.buy("hidden", 100, "10.20", **MDO, **HIDDEN)
    below = "10.04" if desk.group in ("none", "C") else "10.00"
    for bid in ("10.05", "10.15"):
        desk.quote(bid, "10.05")
        assert (desk.rests("shown"), desk.rests("hidden")) == ((below, below), ("10.05", None))
        assert desk.sell("s", 100, "10.10", **IOC) == ["s cancelled NO_LIQUIDITY"]
    assert "11.8(e)(8)" in desk.story("hidden")
