"""Stored state. state/test_market_state.py restores under random flow."""

import pytest

from tickgate.engine.exchange import Exchange
from tickgate.engine.model.order_history import describe, history
from tickgate.engine.model.terms import Peg, Side
from tickgate.engine.storage.recorder import Recorder, Restorer

from ..mirrored_market import SYMBOL, MirroredMarket, at, on, rulebook

once = on("edga", "G3", mirror=False)

# What `trade` recorded in the first release. Every later one must read it.
FORMAT_1 = bytes.fromhex(
    "04064f4e45064f4e45064f4e4502060854455354080400000098fe7a02084152434180897ac801a0a57bc8010802064f4e45"
    "046232085445535400b004c0c17c000022000000020000000000c80100000000000000000064b0a585300a000204cc03e802"
    "c0c17cc0c17c90d77a90d77a90d77aa0a57b000804064f4e4502730854455354026490d77a00002000000002000000000000"
    "00000000000000020064b0a5853008000806064f4e4506706567085445535402c8010000002202904e000200000000000000"
    "000000000000000000000e000200c801008080808080808004aff37baff37b00aff37b00000c064f4e450262020c0a028080"
    "c0c593eefb8229085445535498fe7a640000064f4e45020602064f4e45040804028080c0c593eefb82290208100410"
)


def trade(market):
    market.clock("12:00")
    market.quote("10.00", "10.10")
    market.buy("b", 300, "10.20", max_floor=100)
    market.sell("s", 50, "10.05")
    market.replace("b", "b2", 280, "10.20")
    market.sell("peg", 100, peg=Peg.PRIMARY, offset="0.05")


def restored(*blobs):
    exchange = Exchange(rulebook("edga"), 0)
    restorer = Restorer(exchange.state, exchange.rulebook)
    for blob in blobs:
        restorer.load(blob)
    restorer.finish()
    return exchange


def test_format_1_is_still_read():
    exchange = restored(FORMAT_1)
    order, security = exchange.members["ONE"].find("b"), exchange.securities[SYMBOL]
    assert (order.terms.cl_ord_id, order.leaves, order.displayed_shares) == ("b2", 230, 50)
    assert (order.real_ranked_price, order.real_display_price) == (1_005_000, 1_005_000)
    assert [order.real_ranked_price for order in security.orders(False)] == [1_015_000]
    assert security.away_quotes() == [("ARCA", 1_000_000, 100, 1_010_000, 100)]
    assert (exchange.trades.get(1).price, exchange.now, exchange.follows_hours) == (
        1_007_500,
        at("12:00"),
        True,
    )
    assert [describe(event)[:8] for event in history(order)] == ["Restored"]


def test_format_1_is_still_written():
    market = MirroredMarket("edga", "G3", False, {})
    recorder = Recorder(market.exchange.state)
    trade(market)
    assert recorder.changes() == FORMAT_1


@once
def test_nothing_is_recorded_when_only_the_time_moves_or_a_command_is_undone(market):
    market.exchange.member("ONE", market_maker=True)
    recorder = Recorder(market.exchange.state)
    market.exchange.advance(at("13:00"))
    market.buy("b", 100, "10.00")
    market.exchange.rollback()
    assert recorder.changes() == b""


@once
def test_a_rejected_order_is_stored_whatever_it_held(market):
    recorder = Recorder(market.exchange.state)
    market.send("\xe9\u20ac", Side.BUY, 2**62 - 1, "-1")
    terms = restored(recorder.changes()).order(1).terms
    assert (terms.cl_ord_id, terms.quantity, terms.limit) == ("\xe9\u20ac", 2**62 - 1, -100_000)


@pytest.mark.parametrize("blob", [FORMAT_1[:-1], FORMAT_1[:90], b"\x7e"])
def test_damage_is_refused(blob):
    with pytest.raises(ValueError, match="stored record"):
        restored(blob)
