"""Under random flow: a restored or rolled-back market carries on as the original does."""

import os
import random

import pytest

from tests.engine.mirrored_market import restored
from tests.engine.properties.commands import GROUPS, SYMBOL
from tests.engine.properties.driver import THREE_VENUES, Driver, Venue
from tests.engine.properties.flow import Flow, MarketFlow
from tickgate.engine.matching.cascade import reprice_all
from tickgate.engine.model.order_history import history
from tickgate.engine.model.reason import Refusal
from tickgate.engine.storage.recorder import Recorder

SEEDS = range(int(os.environ.get("TICKGATE_SEEDS", "12")))
VENUES = [Venue("edga", True, True), Venue("byx"), Venue("bzx"), Venue("edga"), Venue("byx", True)]
ORDER_FIELDS = "id status quantity leaves filled notional ranked_price display_price displayed_shares"
TRADE_FIELDS = "id time price shares buy_order_id sell_order_id buy_event_id sell_event_id buyer seller venue"
SECURITY_FIELDS = "tier halted short_sale_restricted lower_band upper_band last_sale group"


def scenario(seed, steps=250):
    chance = random.Random(seed)
    if seed % 2:
        return chance, THREE_VENUES, MarketFlow(seed, chance.choice(GROUPS)).script(steps)
    return chance, chance.choice(VENUES), Flow(seed, chance.choice(GROUPS)).script(steps)


def fields(thing, names):
    return [getattr(thing, name) for name in names.split()]


def sides(security):
    return [side for book in security.books for side in (book.bids, book.asks)]


def state(engine):
    """All that the queries show."""
    return {
        "clock": (engine.now, engine.follows_hours, engine.next_due, engine.next_order_id),
        "orders": [fields(order, ORDER_FIELDS) for order in engine.orders.values()],
        "found": [
            engine.find(order.member, order.terms.cl_ord_id).id
            for order in engine.orders.values()
            if order.terms.cl_ord_id
        ],
        "open": {name: member.open_orders for name, member in engine.members.items() if member.open_orders},
        "trades": [fields(trade, TRADE_FIELDS) for trade in engine.trades.values()],
        "securities": [
            (
                fields(security, SECURITY_FIELDS),
                [fields(quote, "venue bid bid_size ask ask_size") for quote in security.protected_quotes()],
                [fields(book, "nbb nbo open_count") for book in security.books],
                [[order.id for order in side.orders()] for side in sides(security)],
                [side.depth.rows(0) for side in sides(security)],
            )
            for security in engine.securities.values()
        ],
    }


def histories(engine):
    return [[(event.id, event.kind) for event in history(order)] for order in engine.orders.values()]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_restored_market_carries_on_as_the_original(seed):
    chance, venue, script = scenario(seed)
    original = Driver(venue)
    recorder, records = Recorder(original.engine), []
    recorder.begin_snapshot(records)
    snapshot_at, stop_at = sorted(chance.sample(range(1, 200), 2))
    for step, command in enumerate(script[:stop_at]):
        original.play(command)
        original.engine.commit()
        if chance.random() < 0.5 or step == snapshot_at:
            recorder.add_changes(records)
            recorder.add_slice(records, 2)
        if step == snapshot_at and seed % 3:
            records.clear()
            recorder.begin_snapshot(records)
    recorder.add_changes(records)
    recorder.add_slice(records, 10**9)
    again = Driver(venue)
    again.engine, again.order_ids = restored(original.engine, records), dict(original.order_ids)
    assert again.engine.advance(original.engine.now) == []
    assert state(again.engine) == state(original.engine)
    for command in script[stop_at:]:
        assert again.play(command) == original.play(command)
    assert state(again.engine) == state(original.engine)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rolled_back_market_carries_on_as_if_nothing_had_happened(seed):
    chance, venue, script = scenario(seed, 150)
    steady, hesitant = Driver(venue), Driver(venue)
    for step, command in enumerate(script):
        try:
            hesitant.events_of(chance.choice(script[step : step + 5]))
        except Refusal:
            assert state(hesitant.engine) == state(steady.engine)
        hesitant.engine.rollback()
        assert hesitant.play(command) == steady.play(command)
    assert state(hesitant.engine) == state(steady.engine)
    assert histories(hesitant.engine) == histories(steady.engine)


@pytest.mark.parametrize("seed", SEEDS)
def test_looking_at_every_order_finds_nothing_more_to_do(seed):
    """Re-pricing and uncrossing visit few orders. Those that they skip must have had no move to make."""
    _, venue, script = scenario(seed)
    driver = Driver(venue)
    state = driver.engine.state
    for command in script:
        driver.play(command)
        security = driver.engine.securities[SYMBOL]
        orders = [order for side in sides(security) for order in side.orders()]
        reaches = [order.discretion_limit for order in orders]
        events = state.begin()
        for order in orders:
            state.book_of(order).stale[order] = None
        reprice_all(state, security)
        assert [(event.order_id, event.kind, event.reason.text) for event in events] == []
        assert [order.discretion_limit for order in orders] == reaches
