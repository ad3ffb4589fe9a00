"""A security's own tick and round lot, the spellings of its symbol, and its place among the others."""

import pytest

from tickgate.engine.exchange import Exchange
from tickgate.engine.model.events import Cause, Refusal
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR, parse_price
from tickgate.engine.model.terms import Peg, Side, Terms

from ..mirrored_market import POST_ONLY, SYMBOL, on, restore, rulebook


def relist(market, tick="0", round_lot=100):
    return market.tell(market.exchange.set_security(SYMBOL, Group.NONE, 2, parse_price(tick), round_lot))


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
    relist(market)
    market.exchange.rollback()
    for security in (market.security, market.restarted().securities[SYMBOL]):
        assert (security.tick, security.round_lot, security.nbb) == (500, 40, parse_price("10.005"))


@pytest.mark.parametrize(
    ("group", "tick", "round_lot", "field"),
    [(Group.G1, 500, 100, "tick"), (Group.C, 3000, 100, "tick"), (Group.C, 0, 0, "round_lot")],
)
def test_a_bad_value_is_named_and_changes_nothing(group, tick, round_lot, field):
    exchange = Exchange(rulebook("edga"), 0)
    with pytest.raises(Refusal, match=f"^{field}"):
        exchange.set_security("NEW", group, 2, tick, round_lot)
    assert not exchange.securities


@pytest.mark.parametrize("default_group", [None, Group.NONE])
@pytest.mark.parametrize("spelling", ["BOLT.B", "BOLT/B", "BOLT-B", "bolt b", "BOLT  B"])
def test_another_spelling_is_not_a_second_security(spelling, default_group):
    exchange = Exchange(rulebook("edga"), 0, default_group=default_group)
    exchange.set_security("BOLT B", Group.G3)
    (event,) = exchange.submit(exchange.member("ONE"), Terms("a", spelling, Side.BUY, 100, DOLLAR))
    assert event.reason.cause is Cause.UNKNOWN_SYMBOL
    assert event.reason.text.endswith("send BOLT B, as 55=BOLT with 65=B")
    with pytest.raises(Refusal, match="send BOLT B"):
        exchange.set_quote(spelling, "ARCA", DOLLAR, 100, 0, 0)
    with pytest.raises(Refusal, match="send BOLT B"):
        exchange.set_status(spelling, halted=True)
    assert list(exchange.securities) == ["BOLT B"]


def test_symbols_that_only_look_alike_are_admitted():
    exchange = Exchange(rulebook("edga"), 0, default_group=Group.NONE)
    exchange.set_status("BOLT.B", halted=True)
    exchange.rollback()
    symbols = ["BOLT B", "BOLTB", "BCpC", "BCPC"]
    for symbol in symbols:
        exchange.set_status(symbol, halted=True)
    assert list(exchange.securities) == symbols


@on("edga", "none", mirror=False)
def test_a_restart_keeps_the_order_of_securities(market):
    exchange = market.exchange
    for symbol in "BCA":
        exchange.set_security(symbol, Group.C)
    recorder = market.recorder()
    recorder.start_snapshot()
    exchange.set_security("NEW", Group.C)
    exchange.set_status("A", halted=True)
    blobs = [recorder.changes(), *iter(lambda: recorder.snapshot_step(1), b"")]
    assert list(restore(exchange.rulebook, blobs).securities) == [SYMBOL, "B", "C", "A", "NEW"]
