"""Stored state. test_state.py restores under random flow."""

import pytest

from tickgate.engine.exchange import Exchange
from tickgate.engine.history import describe, history
from tickgate.engine.records import Recorder, Restorer
from tickgate.engine.terms import Peg, Side

from .desk import SYMBOL, Desk, at, on, rulebook

once = on("edga", "G3", mirror=False)

# What `trade` recorded in the first release. Every later one must read it.
FORMAT_1 = bytes.fromhex(
    "04069e019c018a01069e019c018a01069e019c018a01020608a8018a01a601a801080400000098fe7a02088201a401860182"
    "0180897ac801a0a57bc8010802069e019c018a0104c4016408a8018a01a601a80100b004c0c17c0000220000000200000000"
    "00c80100000000000000000064b0a585300a000204cc03e802c0c17cc0c17c90d77a90d77a90d77aa0a57b000804069e019c"
    "018a0102e60108a8018a01a601a801026490d77a0000200000000200000000000000000000000000020064b0a58530080008"
    "06069e019c018a0106e001ca01ce0108a8018a01a601a80102c8010000002202904e00020000000000000000000000000000"
    "0000000e000200c801008080808080808004aff37baff37b00aff37b00000c069e019c018a0102c401020c0a028080c0c593"
    "eefb822908a8018a01a601a80198fe7a640000069e019c018a01020602069e019c018a01040804028080c0c593eefb822902"
    "08100410"
)


def trade(desk):
    desk.clock("12:00")
    desk.quote("10.00", "10.10")
    desk.buy("b", 300, "10.20", max_floor=100)
    desk.sell("s", 50, "10.05")
    desk.replace("b", "b2", 280, "10.20")
    desk.sell("peg", 100, peg=Peg.PRIMARY, offset="0.05")


def restored(*blobs):
    exchange = Exchange(rulebook("edga"), 0)
    restorer = Restorer(exchange)
    for blob in blobs:
        restorer.load(blob)
    restorer.finish()
    return exchange


def test_format_1_is_still_read():
    exchange = restored(FORMAT_1)
    order, security = exchange.members["ONE"].find("b"), exchange.securities[SYMBOL]
    assert (order.terms.cl_ord_id, order.leaves, order.displayed_shares) == ("b2", 230, 50)
    assert (order.ranked_price, order.display_price) == (1_005_000, 1_005_000)
    assert [order.ranked_price for order in security.orders(False)] == [1_015_000]
    assert security.away_quotes() == [("ARCA", 1_000_000, 100, 1_010_000, 100)]
    assert (exchange.trades.get(1).price, exchange.now, exchange.follows_hours) == (
        1_007_500,
        at("12:00"),
        True,
    )
    assert [describe(event)[:8] for event in history(order)] == ["Restored"]


def test_format_1_is_still_written():
    desk = Desk("edga", "G3", False, {})
    recorder = Recorder(desk.exchange)
    trade(desk)
    assert recorder.changes() == FORMAT_1


@once
def test_nothing_is_recorded_when_only_the_time_moves_or_a_command_is_undone(desk):
    desk.exchange.member("ONE", market_maker=True)
    recorder = Recorder(desk.exchange)
    desk.exchange.advance(at("13:00"))
    desk.buy("b", 100, "10.00")
    desk.exchange.rollback()
    assert recorder.changes() == b""


@once
def test_a_rejected_order_is_stored_whatever_it_held(desk):
    recorder = Recorder(desk.exchange)
    desk.send("\xe9\udc80", Side.BUY, 10**30, "-1")
    terms = restored(recorder.changes()).order(1).terms
    assert (terms.cl_ord_id, terms.quantity, terms.limit) == ("\xe9\udc80", 10**30, -100_000)


@pytest.mark.parametrize("blob", [FORMAT_1[:-1], FORMAT_1[:90], b"\x7e"])
def test_damage_is_refused(blob):
    with pytest.raises(ValueError, match="stored record"):
        restored(blob)
