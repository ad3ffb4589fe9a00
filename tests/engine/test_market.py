"""The market's commands and queries, apart from the trading rules."""

import gc

import pytest

from tickgate.engine.market import Market
from tickgate.engine.model.events import Kind, Status
from tickgate.engine.model.order_history import history
from tickgate.engine.model.policy import Group
from tickgate.engine.model.reason import Cause, Reason, Refusal
from tickgate.engine.model.terms import Attribution, Peg, Side, Terms
from tickgate.engine.model.trades import Liquidity

from .mirrored_market import BY_REQUEST, HIDDEN, ROUTABLE, SYMBOL, on, rulebook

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
    assert market.book.bids.depth.rows(1) == top
    assert market.book.bids.depth.rows(0) == [*top, (999_000, "", 100)]


@once
def test_orders_cancelled_together_do_not_trade_meanwhile(market):
    market.quote("9.80", "10.20")
    market.buy("sets the nbb", 100, "10.00")
    market.buy("other", 50, "10.02")
    market.sell("peg", 50, peg=Peg.MIDPOINT, member="TWO")
    events = market.engine.cancel_all(market.engine.member("ONE"), BY_REQUEST)
    assert market.tell(events) == ["sets the nbb cancelled USER", "other cancelled USER"]
    assert market.tell(market.engine.cancel_everything(BY_REQUEST)) == ["peg cancelled USER"]


@once
def test_a_callers_reject_is_remembered(market):
    member, terms = market.engine.member("ONE"), market.terms("b", Side.BUY, 100, "10.00")
    [event] = market.engine.reject(member, terms, Reason(Cause.RATE_LIMIT, "Too fast"))
    assert market.find("b") is market.engine.order(event.order_id)
    assert (market.find("b").status, member.open_orders) == (Status.REJECTED, 0)


@once
def test_the_operator_fills_corrects_and_breaks(market):
    engine = market.engine
    market.buy("b", 100, "10.00")
    order = market.orders["b"]
    assert market.tell(engine.force_fill(order, 30, 0)) == ["b fill 30 10.00"]
    market.sell("s", 20, "10.00", member="TWO")
    forced, traded = engine.trades.get(1), engine.trades.get(2)
    assert (forced.seller, forced.sell_order_id, traded.seller) == ("(house)", 0, "TWO")

    events = engine.correct_trade(traded, 990_000)
    assert [(e.liquidity, e.price, e.notional) for e in events] == [
        (Liquidity.ADDED, 990_000, 49_800_000),
        (Liquidity.REMOVED, 990_000, 19_800_000),
    ]
    engine.break_trade(traded)
    assert (order.filled, order.leaves, order.notional, traded.broken) == (30, 50, 30_000_000, True)
    with pytest.raises(Refusal, match="already broken"):
        engine.break_trade(traded)
    with pytest.raises(Refusal, match="50 open shares"):
        engine.force_fill(order, 51, 0)
    engine.force_fill(order, 0, 1_234_567)
    assert (order.status, order.filled) == (Status.CANCELLED, 80)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (lambda engine: engine.set_quote("NOPE", "ARCA", 0, 0, 0, 0), "NOPE is unknown"),
        (lambda engine: engine.set_quote(SYMBOL, "ARCA", 1_000_000, 1, 1_001_000, 1), "ask 10.01"),
        (lambda engine: engine.set_quote(SYMBOL, "ARCA", -5000, 1, 0, 0), "bid"),
        (lambda engine: engine.set_quote(SYMBOL, "ARCA", 5000, -1, 0, 0), "bid_size"),
        (lambda engine: engine.set_quote(SYMBOL, "A\x01", 5000, 1, 0, 0), "venue"),
        (lambda engine: engine.set_status(SYMBOL, halted=True, lower_band=9, upper_band=8), "lower_band"),
        (lambda engine: engine.set_security("", Group.C), "symbol"),
        (lambda engine: engine.set_security(SYMBOL, Group.C, 3), "tier"),
        (lambda engine: engine.follow_hours(2**62), "time"),
    ],
)
@on("edga", "G1", mirror=False)
def test_a_bad_command_is_refused_and_changes_nothing(market, command, words):
    with pytest.raises(Refusal, match=words):
        command(market.engine)
    security = market.security
    assert (security.quotes, security.halted, security.group) == ([], False, Group.G1)


@once
def test_a_security_has_a_limited_number_of_venues(market):
    for number in range(64):
        market.quote("10.00", "10.10", venue=f"V{number}")
    with pytest.raises(Refusal, match="venue"):
        market.quote("10.00", "10.10", venue="MORE")
    market.quote(None, None, venue="V0")
    assert market.quote("10.00", "10.10", venue="MORE") == []


def test_a_default_group_admits_any_symbol_until_rolled_back():
    engine = Market([rulebook("edga")], 0, default_group=Group.G2)
    assert engine.submit(engine.house(), Terms("", "NEW", Side.BUY, 100, 5000))[0].kind is Kind.ACCEPTED
    assert engine.securities["NEW"].group is Group.G2
    engine.rollback()
    assert (engine.securities, engine.next_order_id, engine.house().open_orders) == ({}, 1, 0)


@once
def test_a_command_that_fails_half_way_rolls_back(market):
    engine = market.engine
    market.buy("b", 100, "10.00")
    engine.set_security("OTHER", Group.C)
    engine.submit(engine.house(), Terms("h", "OTHER", Side.BUY, 100, 5000))
    engine.commit()
    other = engine.securities.pop("OTHER")
    with pytest.raises(KeyError):
        engine.cancel_everything(BY_REQUEST)
    assert market.orders["b"].status is Status.CANCELLED
    engine.securities["OTHER"] = other
    engine.rollback()
    assert market.sell("s", 100, "10.00") == ["b fill 100 10.00"]


@once
def test_only_the_latest_closed_orders_and_trades_are_remembered(market):
    engine, member = market.engine, market.engine.member("ONE")
    market.buy("old", 100, "9.00")
    market.quote("10.00", "10.10")
    market.buy("routed", 100, "10.10", **ROUTABLE)
    for number in range(100_000):
        engine.reject(member, Terms(f"r{number}", SYMBOL, Side.BUY, 0, 0), BY_REQUEST)
    engine.commit()
    assert (engine.order(2), market.find("routed")) == (None, None)
    assert [market.find(name).id for name in ("old", "r0")] == [1, 3]
    assert (member.last_forgotten_id, len(engine.orders)) == (2, 100_001)
    with pytest.raises(Refusal, match="too long ago"):
        engine.break_trade(engine.trades.get(1))


@once
def test_rollback_undoes_every_command_since_the_last_commit(market):
    engine = market.engine
    market.buy("b", 100, "10.00")
    engine.force_fill(market.orders["b"], 30, 0)
    engine.cancel(market.orders["b"], BY_REQUEST)
    engine.rollback()
    assert (market.orders["b"].leaves, engine.trades, market.queue()) == (100, {}, ["b"])


@once
def test_a_closed_order_is_in_no_reference_cycle(market):
    market.quote("9.90", "10.10")
    gc.collect()
    for number in range(50):
        market.buy(f"b{number}", 300, "10.20", max_floor=100)
        market.sell(f"s{number}", 300, "9.90")
    for remembered in (market.orders, market.engine.orders, market.engine.state.index.closed):
        remembered.clear()
    assert gc.collect() == 0


@once
def test_a_correction_names_the_latest_report_of_its_trade(market):
    market.buy("b", 100, "10.00")
    market.sell("s", 100, "10.00")
    fill, trade = market.orders["b"].last_event, market.engine.trades[1]
    first, second = (market.engine.correct_trade(trade, price)[0] for price in (999_000, 998_000))
    broken = market.engine.break_trade(trade)[0]
    assert [event.ref_id for event in (first, second, broken)] == [fill.id, first.id, second.id]
    assert (
        broken.status is market.orders["b"].status is market.restarted().order(1).status is Status.CANCELLED
    )


@once
def test_the_last_sale_is_the_latest_trade_that_stands(market):
    engine = market.engine
    market.status(last_sale=market.price("9.50"))
    for price in ("10.01", "10.02", "10.03"):
        market.buy(f"b{price}", 100, price)
        market.sell(f"s{price}", 100, price)
    sales = []
    for action, number in (("correct", 1), ("break", 2), ("correct", 3), ("break", 3), ("break", 1)):
        trade = engine.trades[number]
        engine.break_trade(trade) if action == "break" else engine.correct_trade(trade, trade.price + 10_000)
        sales.append(market.text(market.security.last_sale))
    assert sales == ["10.03", "10.03", "10.13", "10.11", "9.50"]


@once
def test_nothing_is_filled_by_force_in_a_halt(market):
    market.buy("b", 100, "10.00")
    market.status(halted=True)
    with pytest.raises(Refusal, match="halted"):
        market.engine.force_fill(market.orders["b"], 0, 0)


@once
def test_a_restatement_keeps_its_place_unless_the_price_changes(market):
    for name in "ab":
        market.buy(name, 100, "10.00")
    order = market.orders["a"]
    market.engine.force_fill(order, 10, 0)
    [event] = market.engine.restate(order, 60, 0)
    assert (event.kind, event.quantity, event.leaves, market.queue()) == (Kind.RESTATED, 60, 50, ["a", "b"])
    market.engine.restate(order, 0, market.price("9.99"))
    assert (market.queue(), market.rests("a")) == (["b", "a"], ("9.99", "9.99"))
    assert [trade.shares for trade in market.engine.trades_of(order)] == [10]
    for quantity, price, words in (
        (10, 0, "from 11 to 60"),
        (61, 0, "from 11 to 60"),
        (0, 999_500, "multiple"),
    ):
        with pytest.raises(Refusal, match=words):
            market.engine.restate(order, quantity, price)


@once
def test_a_replace_down_to_the_filled_shares_may_fill_the_order_out(market):
    market.buy("b", 100, "10.00")
    market.sell("s", 60, "10.00")
    [event] = market.engine.replace(market.orders["b"], market.terms("b2", Side.BUY, 50, "10.00"), True)
    assert (event.kind, event.status, event.quantity, event.leaves) == (Kind.REPLACED, Status.FILLED, 60, 0)
    assert market.find("b") is market.find("b2")


@once
def test_every_order_that_had_a_cl_ord_id_is_found(market):
    market.buy("b", 100, "10.00")
    market.buy("b", 100, "10.00")
    market.sell("s", 100, "10.00")
    market.buy("b", 100, "10.00")
    for engine in (market.engine, market.restarted()):
        assert [order.id for order in engine.all_called(engine.members["ONE"], "b")] == [1, 2, 4]
        assert [order.id for order in engine.all_called(engine.members["ONE"], "s")] == [3]
