"""The market as records. state/test_market_state.py restores under random flow."""

import msgspec

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.market import Market
from tickgate.engine.model.policy import Group
from tickgate.engine.model.terms import Instructions, Peg, Side, Terms
from tickgate.engine.storage.recorder import Recorder
from tickgate.engine.storage.records import MarketRecord, decode_instructions, encode_instructions
from tickgate.engine.storage.restorer import restore


def empty_market():
    return Market([load_rulebook("edga")], 0)


def listed_market():
    market = empty_market()
    market.set_security("TEST", Group.C)
    market.member("ONE")
    market.commit()
    return market


def test_nothing_is_recorded_when_only_the_time_moves_or_a_command_is_undone():
    market, records = listed_market(), []
    recorder = Recorder(market)
    market.advance(10**9)
    market.commit()
    market.submit(market.member("ONE"), Terms("a", "TEST", Side.BUY, 100, 1_000_000))
    market.rollback()
    recorder.add_changes(records)
    assert records == []


def test_a_rejected_order_is_stored_whatever_it_held():
    market, records = listed_market(), []
    recorder = Recorder(market)
    recorder.begin_snapshot(records)
    market.submit(market.member("ONE"), Terms("\xe9\u20ac", "?", Side.BUY, 2**62 - 1, -100_000))
    market.commit()
    recorder.add_changes(records)
    restore(
        again := empty_market(),
        msgspec.msgpack.decode(msgspec.msgpack.encode(records), type=list[MarketRecord]),
        "EDGA",
    )
    order = again.order(1)
    assert (order.terms.cl_ord_id, order.terms.quantity, order.terms.limit) == (
        "\xe9\u20ac",
        2**62 - 1,
        -100_000,
    )
    assert str(order.reason) == str(market.order(1).reason) != ""


def test_instructions_come_back_with_their_types():
    instructions = Instructions(peg=Peg.PRIMARY, offset=-500, self_trade_by_mpid=True, self_trade_group="7")
    decoded = decode_instructions(encode_instructions(instructions))
    assert repr(decoded) == repr(instructions) and decoded.peg is Peg.PRIMARY
