"""Closed orders and long histories are packed as bytes, and read back as they were."""

import random
from collections import defaultdict

import pytest

from tests.engine.mirrored_market import BY_REQUEST, SYMBOL, on
from tests.engine.properties.commands import FIRST_MIDNIGHT
from tests.engine.properties.driver import Driver, rulebook_of
from tests.engine.state.test_market_state import ORDER_FIELDS, fields, scenario, state
from tickgate.engine.exchange import Exchange
from tickgate.engine.model.events import Kind, Liquidity, Refusal
from tickgate.engine.model.order_history import KEPT_STEPS, MOST_STEPS, history
from tickgate.engine.model.reasons import STEPS_DROPPED
from tickgate.engine.model.terms import Instructions, Peg, Routing, Side, Terms
from tickgate.engine.state.archive import CAPACITY, HashChains
from tickgate.engine.state.order_index import RECENT
from tickgate.engine.storage.recorder import Recorder, Restorer

EVENT_FIELDS = (
    "id kind time member order_id quantity leaves filled notional nbb nbo price display_price shares "
    "liquidity venue trade_id reason"
)
TERMS_FIELDS = "cl_ord_id symbol side quantity limit order_type time_in_force instructions memo"
once = on("edga", "none", mirror=False)


def told(event):
    return fields(event, EVENT_FIELDS) + fields(event.terms, TERMS_FIELDS)


def push_into_archive(exchange):
    """Close enough other orders, and give up enough other ClOrdIDs."""
    member = exchange.member("FILLER")
    for number in range(2 * RECENT):
        (event,) = exchange.reject(member, Terms(f"r{number}", SYMBOL, Side.BUY, 0, 0), BY_REQUEST)
        exchange.remember(member, f"a{number}", exchange.order(event.order_id))
    exchange.commit()


@pytest.mark.parametrize("seed", range(8))
def test_every_order_reads_back_with_the_events_that_it_had(seed):
    _, venue, script = scenario(seed, 500)
    driver, emitted, objects = Driver(venue), defaultdict(list), {}
    exchange = driver.exchange
    for command in script:
        try:
            events = driver._events(command)
        except Refusal:
            continue
        for event in events:
            emitted[event.order_id].append(told(event))
            objects[event.order_id] = exchange.order(event.order_id)
    push_into_archive(exchange)
    assert sum(order.archived for order in objects.values()) > 20
    for order_id, steps in emitted.items():
        order = exchange.order(order_id)
        assert fields(order, ORDER_FIELDS) == fields(objects[order_id], ORDER_FIELDS)
        found = [told(event) for event in history(order)]
        assert (found[0], found[-KEPT_STEPS:]) == (steps[0], steps[-KEPT_STEPS:])
        assert found == steps or len(steps) > MOST_STEPS


@once
def test_a_peg_that_moves_all_day_keeps_its_first_step_and_its_latest(market):
    market.quote("10.00", "20.00")
    market.buy("peg", 100, peg=Peg.PRIMARY)
    for move in range(1, 200):
        market.quote(f"{10 + move / 100:.2f}", "20.00")
        steps = history(market.orders["peg"])
        assert steps[0].kind is Kind.ACCEPTED and min(move + 1, KEPT_STEPS) <= len(steps) <= MOST_STEPS
        latest = [market.text(step.price) for step in steps[-min(move, KEPT_STEPS) :]]
        assert latest == [f"{10 + earlier / 100:.2f}" for earlier in range(move - len(latest) + 1, move + 1)]


@pytest.mark.parametrize("seed", range(4))
@once
def test_a_long_history_of_every_kind_of_step_reads_back_after_each(market, seed):
    exchange, luck, steps = market.exchange, random.Random(seed), []
    member, price = exchange.member("M"), market.price("10.00")
    routable = Instructions(routing=Routing.AGGRESSIVE)
    events = exchange.submit(member, Terms("0", SYMBOL, Side.BUY, 900_000, price, instructions=routable))
    order = exchange.order(events[0].order_id)

    def sell(shares):
        return exchange.submit(exchange.house, Terms("", SYMBOL, Side.SELL, shares, price))

    def replace():
        return exchange.replace(order, order.terms.amended("0", None, order.quantity - 1, None, 0, 0, 0))

    def route():
        return exchange.set_quote(SYMBOL, luck.choice(["ARCA", "NYSE"]), 0, 0, price, 100)

    for _ in range(200):
        steps += [told(event) for event in events if event.order_id == order.id]
        found = [told(event) for event in history(order)]
        if len(steps) <= MOST_STEPS:
            assert found == steps
        else:
            assert KEPT_STEPS + 2 <= len(found) <= MOST_STEPS and history(order)[1].reason is STEPS_DROPPED
            assert [found[0], *found[2:]] == [steps[0], *steps[2 - len(found) :]]
        if luck.random() < 0.2:
            sell(1)
            exchange.rollback()
        events = luck.choice([lambda: sell(luck.randint(1, 300)), replace, route])()
    assert {event.liquidity for event in history(order)} == {
        Liquidity.NONE,
        Liquidity.ADDED,
        Liquidity.ROUTED,
    }


@once
def test_a_cl_ord_id_finds_the_last_archived_order_to_give_it_up(market):
    exchange = market.exchange
    one, other = exchange.member("ONE"), exchange.member("OTHER")

    def rest(member, name):
        (event,) = exchange.submit(member, Terms(name, SYMBOL, Side.BUY, 100, market.price("9.00")))
        return exchange.order(event.order_id)

    exchange.cancel(rest(one, "x"), BY_REQUEST)
    replaced = rest(one, "x")
    exchange.replace(replaced, Terms("y", SYMBOL, Side.BUY, 50, market.price("9.00")))
    exchange.cancel(theirs := rest(other, "x"), BY_REQUEST)
    push_into_archive(exchange)
    assert (one.find("x"), other.find("x").id, other.find("y")) == (replaced, theirs.id, None)
    exchange.cancel(last := rest(one, "x"), BY_REQUEST)
    push_into_archive(exchange)
    assert one.find("x").id == last.id


@once
def test_a_break_reaches_an_archived_order_and_can_be_undone(market):
    exchange = market.exchange
    market.buy("b", 100, "10.00")
    market.sell("s", 100, "10.00")
    push_into_archive(exchange)
    exchange.break_trade(exchange.trades.get(1))
    exchange.rollback()
    assert exchange.order(1).filled == 100
    exchange.break_trade(exchange.trades.get(1))
    push_into_archive(exchange)
    assert (exchange.order(1).filled, history(exchange.order(1))[-1].kind) == (0, Kind.TRADE_BROKEN)


@pytest.mark.parametrize("seed", range(4))
def test_a_snapshot_has_the_orders_that_move_to_the_archive_while_it_is_taken(seed):
    _, venue, script = scenario(seed, 600)
    driver = Driver(venue)
    exchange, recorder, blobs = driver.exchange, Recorder(driver.exchange.state), []
    for step, command in enumerate(script):
        driver.play(command)
        if step % 100 == 99:
            push_into_archive(exchange)
        blobs.append(recorder.changes())
        if step == 300:
            blobs.clear()
            recorder.start_snapshot()
        if step % 40 == 0:
            blobs.append(recorder.snapshot_step(1))
    blobs += iter(lambda: recorder.snapshot_step(50), b"")
    restored = Exchange(rulebook_of(venue), FIRST_MIDNIGHT)
    restorer = Restorer(restored.state, restored.rulebook)
    for blob in blobs:
        restorer.load(blob)
    restorer.finish()
    restored.advance(exchange.now)
    assert state(restored) == state(exchange)
    assert restored.members["FILLER"].find("a0").id == exchange.members["FILLER"].find("a0").id


def test_a_look_up_finds_the_newest_record_however_long_ago_the_last_one_was():
    chains, number, newest = HashChains(), 0, {}
    for added in (10, 1000, 2 * CAPACITY + 7, 3):
        for _ in range(added):
            number += 1
            key = number % 5000 << 13  # Keys repeat, and share few buckets.
            chains.add(key, number)
            newest[key] = number
        oldest = max(1, number - 2000)
        for key in range(0, 5000 << 13, 7 << 13):
            assert chains.find(key, oldest) == (newest[key] if newest.get(key, 0) >= oldest else 0)
