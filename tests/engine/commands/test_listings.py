"""A security's own tick and round lot, the spellings of its symbol, and its place among the others."""

import pytest

from tickgate.engine.market import Market
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR, parse_price
from tickgate.engine.model.reason import Cause, Refusal
from tickgate.engine.model.terms import Peg, Side, Terms

from ..mirrored_market import POST_ONLY, SYMBOL, on, rulebook


def relist(market, tick="0", round_lot=100):
    return market.tell(market.engine.set_security(SYMBOL, Group.NONE, 2, parse_price(tick), round_lot))


@on("bzx", "none")
def test_a_tick_replaces_the_penny(market):
    relist(market, "0.005")
    market.quote("10.00", "10.015")
    assert market.buy("bad", 100, "10.002") == ["bad rejected RULE"]
    assert "$0.005, the security's tick" in market.reason("bad").text
    market.buy("slid", 100, "10.02")
    assert market.rests("slid") == ("10.015", "10.01")
    market.sell("lock", 100, "10.015", **POST_ONLY)
    assert market.sell("s", 50, "10.01") == ["slid fill 50 10.0125"]
    assert relist(market) == ["lock cancelled RULE"]


@on("edga", "none")
def test_an_mdo_trades_on_a_half_penny_tick(market):
    relist(market, "0.005")
    market.quote("10.005", "10.10")
    market.buy("mdo", 100, "10.05", peg=Peg.MDO)
    assert market.sell("s", 100, "10.005") == ["mdo fill 100 10.005"]


@on("edga", "none")
def test_a_midpoint_too_fine_to_write_is_rounded_away_from_the_other_side(market):
    relist(market, "0.00125")
    market.quote("10.00", "10.00125")
    market.buy("b", 100, peg=Peg.MIDPOINT)
    assert market.sell("s", 100, peg=Peg.MIDPOINT) == []
    assert (market.rests("b")[0], market.rests("s")[0]) == ("10.00062", "10.00063")


@on("edga", "none")
def test_the_round_lot_decides_what_joins_the_nbbo(market):
    market.quote("10.00", "10.10")
    market.buy("lot", 40, "10.02")
    market.buy("peg", 100, peg=Peg.PRIMARY)
    for round_lot, nbb in ((40, "10.02"), (100, "10.00")):
        relist(market, round_lot=round_lot)
        assert market.rests("peg")[0] == nbb


@on("edga", "none", mirror=False)
def test_both_are_stored_and_rolled_back(market):
    relist(market, "0.005", 40)
    market.buy("b", 40, "10.005")
    market.engine.set_security(SYMBOL, Group.NONE)
    market.engine.rollback()
    for security in (market.security, market.restarted().securities[SYMBOL]):
        assert (security.tick, security.round_lot, security.books[0].nbb) == (500, 40, parse_price("10.005"))


@pytest.mark.parametrize(
    ("group", "tick", "round_lot", "field"),
    [(Group.G1, 500, 100, "tick"), (Group.C, 3000, 100, "tick"), (Group.C, 0, 0, "round_lot")],
)
def test_a_bad_value_is_named_and_changes_nothing(group, tick, round_lot, field):
    engine = Market([rulebook("edga")], 0)
    with pytest.raises(Refusal, match=f"^{field}"):
        engine.set_security("NEW", group, 2, tick, round_lot)
    assert not engine.securities


@pytest.mark.parametrize("default_group", [None, Group.NONE])
@pytest.mark.parametrize("spelling", ["BOLT.B", "BOLT/B", "BOLT-B", "bolt b", "BOLT  B"])
def test_another_spelling_is_not_a_second_security(spelling, default_group):
    engine = Market([rulebook("edga")], 0, default_group=default_group)
    engine.set_security("BOLT B", Group.G3)
    (event,) = engine.submit(engine.member("ONE"), Terms("a", spelling, Side.BUY, 100, DOLLAR))
    assert event.reason.cause is Cause.UNKNOWN_SYMBOL
    assert event.reason.text.endswith("send BOLT B, as {Symbol}=BOLT with {SymbolSfx}=B")
    with pytest.raises(Refusal, match="send BOLT B"):
        engine.set_quote(spelling, "ARCA", DOLLAR, 100, 0, 0)
    with pytest.raises(Refusal, match="send BOLT B"):
        engine.set_status(spelling, halted=True)
    assert list(engine.securities) == ["BOLT B"]


def test_symbols_that_only_look_alike_are_admitted():
    engine = Market([rulebook("edga")], 0, default_group=Group.NONE)
    engine.set_status("BOLT.B", halted=True)
    engine.rollback()
    symbols = ["BOLT B", "BOLTB", "BCpC", "BCPC"]
    for symbol in symbols:
        engine.set_status(symbol, halted=True)
    assert list(engine.securities) == symbols


@pytest.mark.parametrize(("odd", "usual", "third"), [("ibm", "IBM", "Ibm"), ("BOLT.B", "BOLT B", "BOLT/B")])
def test_an_odd_spelling_that_was_admitted_does_not_shut_out_the_usual_one(odd, usual, third):
    engine = Market([rulebook("edga")], 0, default_group=Group.NONE)
    member = engine.member("ONE")
    events = [
        engine.submit(member, Terms(name, name, Side.BUY, 100, DOLLAR))[0] for name in (odd, usual, third)
    ]
    assert [event.reason.cause for event in events] == [Cause.NONE, Cause.NONE, Cause.UNKNOWN_SYMBOL]
    assert f"send {usual}" in events[2].reason.text
