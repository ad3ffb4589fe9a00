"""The exchange's commands and queries, apart from the trading rules."""

import gc
import sys

import pytest

from tickgate.engine.exchange import Exchange
from tickgate.engine.model.events import Cause, Kind, Liquidity, Reason, Refusal
from tickgate.engine.model.order import Status
from tickgate.engine.model.order_history import history
from tickgate.engine.model.policy import Group
from tickgate.engine.model.terms import Attribution, Peg, Side, Terms

from .mirrored_market import BY_REQUEST, HIDDEN, ROUTABLE, SYMBOL, at, on, rulebook

once = on("edga", "none", mirror=False)


@once
def test_a_plain_order_and_its_story(market):
    market.quote("9.90", "10.10")
    market.buy("b", 100, "10.00")
    assert [(event.kind, event.nbb, event.price) for event in history(market.orders["b"])] == [
        (Kind.ACCEPTED, 990_000, 1_000_000)
    ]
    market.sell("s", 30, "10.00")
    market.replace("b", "b2", 100, "10.10")
    market.quote("9.90", "10.20")
    market.cancel("b2")
    assert market.story("b") == (
        "Accepted: buy 100 TEST at 10.00. It rests ranked at 10.00, displayed at 10.00. "
        "Bought 30 at 10.00, adding liquidity; 70 left. "
        "Replaced: buy 100 TEST at 10.10. It rests ranked at 10.10, displayed at 10.09. "
        "Slid, so as not to lock or cross an away quote (EDGA Rule 11.6(l)(1)(B)). "
        "The away quote that held it back has moved away (EDGA Rule 11.6(l)(1)(B)). "
        "It rests ranked at 10.10, displayed at 10.10. "
        "Cancelled: Cancelled on request."
    )


@once
def test_a_long_history_keeps_its_first_and_latest_steps(market):
    market.quote("10.00", "12.00")
    market.buy("b", 100, peg=Peg.PRIMARY)
    for cents in range(1, 100):
        market.quote(f"10.{cents:02}", "12.00")
    first, gap, *latest = history(market.orders["b"])
    assert (first.kind, gap.kind) == (Kind.ACCEPTED, Kind.NOTED)
    assert 32 <= len(latest) < 48
    assert [event.price for event in latest] == list(range(1_100_000 - 1000 * len(latest), 1_100_000, 1000))


@once
def test_displayed_depth_shows_no_hidden_interest(market):
    market.buy("reserve", 500, "10.00", max_floor=100)
    market.buy("named", 30, "10.00", attribution=Attribution.MPID)
    market.buy("retail", 20, "10.00", attribution=Attribution.RETAIL)
    market.buy("hidden", 100, "10.01", attribution=Attribution.MPID, **HIDDEN)
    market.buy("lower", 100, "9.99")
    top = [(1_000_000, "", 100), (1_000_000, "ONE", 30), (1_000_000, "RTAL", 20)]
    assert market.security.displayed_depth(True, 1) == top
    assert market.security.displayed_depth(True, 0) == [*top, (999_000, "", 100)]


@once
def test_orders_cancelled_together_do_not_trade_meanwhile(market):
    market.quote("9.80", "10.20")
    market.buy("sets the nbb", 100, "10.00")
    market.buy("other", 50, "10.02")
    market.sell("peg", 50, peg=Peg.MIDPOINT, member="TWO")
    events = market.exchange.cancel_all(market.exchange.member("ONE"), BY_REQUEST)
    assert market.tell(events) == ["sets the nbb cancelled USER", "other cancelled USER"]
    assert market.tell(market.exchange.cancel_everything(BY_REQUEST)) == ["peg cancelled USER"]


@once
def test_a_callers_reject_is_remembered(market):
    member, terms = market.exchange.member("ONE"), market.terms("b", Side.BUY, 100, "10.00")
    [event] = market.exchange.reject(member, terms, Reason(Cause.RATE_LIMIT, "Too fast"))
    assert member.find("b") is market.exchange.order(event.order_id)
    assert (member.find("b").status, member.open_orders) == (Status.REJECTED, 0)


@once
def test_the_operator_fills_corrects_and_breaks(market):
    exchange = market.exchange
    market.buy("b", 100, "10.00")
    order = market.orders["b"]
    assert market.tell(exchange.force_fill(order, 30, 0)) == ["b fill 30 10.00"]
    market.sell("s", 20, "10.00", member="TWO")
    forced, traded = exchange.trades.get(1), exchange.trades.get(2)
    assert (forced.seller, forced.sell_order_id, traded.seller) == ("(house)", 0, "TWO")

    events = exchange.correct_trade(traded, 990_000)
    assert [(e.liquidity, e.price, e.notional) for e in events] == [
        (Liquidity.ADDED, 990_000, 49_800_000),
        (Liquidity.REMOVED, 990_000, 19_800_000),
    ]
    exchange.break_trade(traded)
    assert (order.filled, order.leaves, order.notional, traded.broken) == (30, 50, 30_000_000, True)
    with pytest.raises(Refusal, match="already broken"):
        exchange.break_trade(traded)
    with pytest.raises(Refusal, match="50 open shares"):
        exchange.force_fill(order, 51, 0)
    exchange.force_fill(order, 0, 1_234_567)
    assert order.status is Status.FILLED


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (lambda exchange: exchange.set_quote("NOPE", "ARCA", 0, 0, 0, 0), "NOPE is unknown"),
        (lambda exchange: exchange.set_quote(SYMBOL, "ARCA", 1_000_000, 1, 1_001_000, 1), "ask 10.01"),
        (lambda exchange: exchange.set_quote(SYMBOL, "ARCA", -5000, 1, 0, 0), "bid"),
        (lambda exchange: exchange.set_quote(SYMBOL, "ARCA", 5000, -1, 0, 0), "bid_size"),
        (lambda exchange: exchange.set_quote(SYMBOL, "A\x01", 5000, 1, 0, 0), "venue"),
        (lambda exchange: exchange.set_status(SYMBOL, halted=True, lower_band=9, upper_band=8), "lower_band"),
        (lambda exchange: exchange.set_security("", Group.C), "symbol"),
        (lambda exchange: exchange.set_security(SYMBOL, Group.C, 3), "tier"),
        (lambda exchange: exchange.follow_hours(2**62), "time"),
    ],
)
@on("edga", "G1", mirror=False)
def test_a_bad_command_is_refused_and_changes_nothing(market, command, words):
    with pytest.raises(Refusal, match=words):
        command(market.exchange)
    security = market.security
    assert (security.away_quotes(), security.halted, security.policy.group) == ([], False, Group.G1)


@once
def test_a_security_has_a_limited_number_of_venues(market):
    for number in range(64):
        market.quote("10.00", "10.10", venue=f"V{number}")
    with pytest.raises(Refusal, match="venue"):
        market.quote("10.00", "10.10", venue="MORE")
    market.quote(None, None, venue="V0")
    assert market.quote("10.00", "10.10", venue="MORE") == []


def test_a_default_group_admits_any_symbol_until_rolled_back():
    exchange = Exchange(rulebook("edga"), 0, default_group=Group.G2)
    assert exchange.submit(exchange.house, Terms("", "NEW", Side.BUY, 100, 5000))[0].kind is Kind.ACCEPTED
    assert exchange.securities["NEW"].policy.group is Group.G2
    exchange.rollback()
    assert (exchange.securities, exchange.next_order_id, exchange.house.open_orders) == ({}, 1, 0)


@once
def test_a_command_that_fails_half_way_rolls_back(market):
    exchange = market.exchange
    market.buy("b", 100, "10.00")
    exchange.set_security("OTHER", Group.C)
    exchange.submit(exchange.house, Terms("h", "OTHER", Side.BUY, 100, 5000))
    other = exchange.securities.pop("OTHER")
    with pytest.raises(KeyError):
        exchange.cancel_everything(BY_REQUEST)
    assert market.orders["b"].status is Status.CANCELLED
    exchange.securities["OTHER"] = other
    exchange.rollback()
    assert market.sell("s", 100, "10.00") == ["b fill 100 10.00"]


@once
def test_only_the_latest_closed_orders_and_trades_are_remembered(market):
    exchange, member = market.exchange, market.exchange.member("ONE")
    market.buy("old", 100, "9.00")
    market.quote("10.00", "10.10")
    market.buy("routed", 100, "10.10", **ROUTABLE)
    for number in range(100_000):
        exchange.reject(member, Terms(f"r{number}", SYMBOL, Side.BUY, 0, 0), BY_REQUEST)
    exchange.commit()
    assert (exchange.order(2), member.find("routed")) == (None, None)
    assert [member.find(name).id for name in ("old", "r0")] == [1, 3]
    assert next(exchange.orders()).id == 100_002
    with pytest.raises(Refusal, match="too long ago"):
        exchange.break_trade(exchange.trades.get(1))


def test_a_discarded_exchange_lets_go_of_its_orders():
    exchange = Exchange(rulebook("edga"), at("12:00"), default_group=Group.NONE)
    memo = bytes(range(9))
    before = sys.getrefcount(memo)
    for number in range(50):
        side = Side(number % 2)
        terms = Terms(f"o{number}", SYMBOL, side, 100, 1_000_000 + number % 7 * 1000, memo=memo)
        exchange.submit(exchange.member("ONE"), terms)
    exchange.discard()
    del exchange, terms
    gc.collect()
    assert sys.getrefcount(memo) == before
