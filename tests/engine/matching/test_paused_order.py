"""Orders that trade in slices, under random flow. TICKGATE_SEEDS sets the number of scripts."""

import os
import random

import pytest

from tests.engine.properties.commands import (
    DOLLAR,
    FIRST_MIDNIGHT,
    GROUPS,
    SYMBOL,
    Quote,
    Regroup,
    Replace,
    Submit,
)
from tests.engine.properties.driver import Driver, Report, Venue
from tests.engine.properties.flow import Flow
from tickgate.engine.exchange import Exchange
from tickgate.engine.matching.cascade import reprice_all
from tickgate.engine.model.events import Cause, Kind, Reason
from tickgate.engine.model.order import Phase, Status
from tickgate.engine.model.policy import Group
from tickgate.engine.model.side_view import UNBOUNDED
from tickgate.engine.model.terms import Display, Instructions, OrderType, Routing, Side, Terms, TimeInForce
from tickgate.engine.storage.recorder import Recorder, Restorer

SEEDS = range(int(os.environ.get("TICKGATE_SEEDS", "40")))
VENUES = [Venue("edga", True, True), Venue("byx"), Venue("bzx"), Venue("edga"), Venue("byx", True)]
ELSEWHERE = Terms("", "OTHER", Side.BUY, 100, DOLLAR, OrderType.LIMIT, TimeInForce.DAY, Instructions())
GIVEN_UP = Reason(Cause.RULE, "Given up")


def scenario(seed):
    chance = random.Random(seed)
    return chance, chance.choice(VENUES), Flow(seed, chance.choice(GROUPS)).script(150)


def begin(driver, command, slice_size=1):
    """An order's first slice: its events, and the order if it has paused."""
    exchange = driver.exchange
    if isinstance(command, Replace):
        events = exchange.replace(
            exchange.order(driver.order_ids[command.order.name]), command.order.terms(), slice_size
        )
    else:
        events = exchange.submit(exchange.member(command.member, "", "", True), command.terms(), slice_size)
        driver.order_ids[command.name] = events[0].order_id
    paused, exchange.paused = exchange.paused, None
    return events, paused


def finish(exchange, paused):
    events = []
    while not paused.finished:
        events += exchange.resume(paused, 1)
    return events


def without_ids(reports):
    return reports and [report._replace(id=0) for report in reports]


def restored(exchange):
    recorder, copy = Recorder(exchange.state), Exchange(exchange.rulebook, FIRST_MIDNIGHT)
    recorder.start_snapshot()
    restorer = Restorer(copy.state, copy.rulebook)
    for blob in iter(lambda: recorder.snapshot_step(50), b""):
        restorer.load(blob)
    restorer.finish()
    return copy


def test_the_slices_together_are_the_whole_command():
    pauses = rested = 0
    for seed in SEEDS:
        chance, venue, script = scenario(seed)
        whole, sliced = Driver(venue), Driver(venue)
        exchange = sliced.exchange
        for command in script:
            expected = whole.play(command)
            if not isinstance(command, Submit | Replace) or expected is None:
                assert without_ids(sliced.play(command)) == without_ids(expected), seed
                continue
            events, paused = begin(sliced, command, chance.choice((1, 1, 2)))
            reports = [Report.of(event) for event in events]
            while paused and not paused.finished:
                pauses += 1
                exchange.set_security("OTHER", Group.NONE)
                exchange.submit(exchange.house, ELSEWHERE)
                exchange.rollback()
                reports += [Report.of(event) for event in exchange.resume(paused, 1)]
            if paused:
                reports, came_to_rest = with_the_price_in_the_acknowledgement(reports, expected)
                rested += came_to_rest
            assert without_ids(reports) == without_ids(expected), seed
    assert pauses > rested > len(SEEDS) / 2


def with_the_price_in_the_acknowledgement(reports, expected):
    """A paused order's acknowledgement has no price. If the order rests, one more event gives that."""
    first, *rest = reports
    assert (first.price, first.display_price) == (0, 0)
    if len(reports) == len(expected):
        return reports, False
    pairs = zip(without_ids(rest), [*without_ids(expected[1:]), None], strict=True)
    resting = rest.pop(next(n for n, (ours, theirs) in enumerate(pairs) if ours != theirs))
    assert resting.order_id == first.order_id
    assert resting.kind in (Kind.NOTED, Kind.SLID, Kind.REPRICED)
    why = first if resting.kind is Kind.NOTED else resting
    first = first._replace(
        price=resting.price, display_price=resting.display_price, cause=why.cause, text=why.text
    )
    return [first, *rest], True


def restart(driver, paused):
    driver.exchange = restored(driver.exchange)
    [paused] = driver.exchange.interrupted_orders()
    return finish(driver.exchange, paused)


def undo_a_slice(driver, paused):
    driver.exchange.resume(paused, 1)
    driver.exchange.rollback()
    return finish(driver.exchange, paused)


def give_up(driver, paused):
    driver.exchange.resume(paused, 1)
    driver.exchange.rollback()
    return list(driver.exchange.cancel_paused(paused, GIVEN_UP))


def intrude(driver, paused):
    exchange = driver.exchange
    resting = list(exchange.securities[SYMBOL].orders(not paused.order.buy))
    return exchange.cancel_orders(resting[:2], GIVEN_UP) + finish(exchange, paused)


@pytest.mark.parametrize("interrupt", [restart, undo_a_slice, give_up, intrude])
def test_an_interrupted_order_leaves_a_book_with_nothing_more_to_do(interrupt):
    interruptions = 0
    for seed in SEEDS[: len(SEEDS) // 2]:
        _, venue, script = scenario(seed)
        driver = Driver(venue)
        for command in script:
            if not isinstance(command, Submit):
                driver.play(command)
            elif paused := begin(driver, command)[1]:
                interruptions += 1
                events = interrupt(driver, paused)
                assert all(event.shares > 0 for event in events if event.kind is Kind.FILLED), seed
                check_settled(driver.exchange, seed)
    assert interruptions > len(SEEDS) / 2


def check_settled(exchange, seed):
    state, security = exchange.state, exchange.securities[SYMBOL]
    in_book = [*security.orders(True), *security.orders(False)]
    open_ids = {order.id for order in exchange.orders() if order.status is Status.OPEN}
    assert {order.id for order in in_book} == open_ids, seed
    assert security.open_orders == len(open_ids), seed
    assert all(order.reserve < order.leaves for order in in_book), seed
    events = state.begin()
    for order in in_book:
        if order.phase is Phase.RESTING:
            security.mark_stale(order)
    security.bids.highest_changed = UNBOUNDED
    reprice_all(state, security)
    assert [event.kind for event in events if event.kind is not Kind.NOTED] == [], seed


def market(group, offers, **handling):
    driver = Driver(Venue("edga"))
    driver.play(Regroup(group, 2))
    for number, (shares, price) in enumerate(offers):
        driver.play(Submit(f"s{number}", "ONE", Side.SELL, shares, price, handling=handling))
    return driver


def test_a_fill_or_kill_order_never_pauses():
    order = Submit("b", "TWO", Side.BUY, 500, 10 * DOLLAR, time_in_force=TimeInForce.FOK)
    events, paused = begin(market("none", [(100, 10 * DOLLAR)] * 5), order)
    assert (paused, events[-1].filled) == (None, 500)


def test_an_order_pauses_only_once_it_has_its_min_qty():
    handling = {"min_qty": 300, "routing": Routing.BOOK_ONLY}
    order = Submit("b", "TWO", Side.BUY, 500, 10 * DOLLAR, time_in_force=TimeInForce.IOC, handling=handling)
    _, paused = begin(market("none", [(100, 10 * DOLLAR)] * 5), order)
    assert paused.order.filled == 300


def test_an_order_that_trades_at_a_quote_as_a_block_never_pauses():
    driver = market("G3", [(1000, 10 * DOLLAR)] * 5, display=Display.NON_DISPLAYED)
    driver.play(Quote("ARCA", 9 * DOLLAR, 100, 10 * DOLLAR, 100))
    order = Submit("b", "TWO", Side.BUY, 5000, 10 * DOLLAR, handling={"routing": Routing.BOOK_ONLY})
    events, paused = begin(driver, order)
    assert (paused, events[-1].filled) == (None, 5000)


def test_a_market_order_keeps_its_collar_across_a_restart():
    driver = market("none", [(100, dimes * DOLLAR // 10) for dimes in (100, 104, 108)])
    _, paused = begin(driver, Submit("b", "TWO", Side.BUY, 300, 0, OrderType.MARKET))
    last = restart(driver, paused)[-1]
    assert (last.kind, last.filled) == (Kind.CANCELLED, 200)
