"""Under random flow: a restored or rolled-back exchange carries on as the original does."""

import os
import random

import pytest

from tests.engine.properties.commands import FIRST_MIDNIGHT, GROUPS, SYMBOL
from tests.engine.properties.driver import Driver, Venue, rulebook_of
from tests.engine.properties.flow import Flow
from tickgate.engine.exchange import Exchange
from tickgate.engine.matching.cascade import reprice_all
from tickgate.engine.model.events import Refusal
from tickgate.engine.model.order_history import history
from tickgate.engine.storage.recorder import Recorder, Restorer

SEEDS = range(int(os.environ.get("TICKGATE_SEEDS", "12")))
VENUES = [Venue("edga", True, True), Venue("byx"), Venue("bzx"), Venue("edga"), Venue("byx", True)]
ORDER_FIELDS = "id status quantity leaves filled notional ranked_price display_price displayed_shares"
TRADE_FIELDS = "id time price shares buy_order_id sell_order_id buy_event_id sell_event_id buyer seller venue"
SECURITY_FIELDS = "tier halted short_sale_restricted lower_band upper_band last_sale nbb nbo open_orders"


def scenario(seed, steps=250):
    chance = random.Random(seed)
    return chance, chance.choice(VENUES), Flow(seed, chance.choice(GROUPS)).script(steps)


def fields(thing, names):
    return [getattr(thing, name) for name in names.split()]


def state(exchange):
    """All that the queries show."""
    return {
        "clock": (exchange.now, exchange.follows_hours, exchange.next_due, exchange.next_order_id),
        "orders": [fields(order, ORDER_FIELDS) for order in exchange.orders()],
        "found": [order.member.find(order.terms.cl_ord_id).id for order in exchange.orders()],
        "open": {name: member.open_orders for name, member in exchange.members.items() if member.open_orders},
        "trades": [fields(exchange.trades.get(n), TRADE_FIELDS) for n in range(1, exchange.trades.next_id)],
        "securities": [
            (
                fields(security, SECURITY_FIELDS),
                security.policy.group,
                security.away_quotes(),
                [[order.id for order in security.orders(buy)] for buy in (True, False)],
                [security.displayed_depth(buy, 0) for buy in (True, False)],
            )
            for security in exchange.securities.values()
        ],
    }


def histories(exchange):
    return [[(event.id, event.kind) for event in history(order)] for order in exchange.orders()]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_restored_exchange_carries_on_as_the_original(seed):
    chance, venue, script = scenario(seed)
    original = Driver(venue)
    recorder = Recorder(original.exchange.state)
    snapshot_at, stop_at = sorted(chance.sample(range(1, 200), 2))
    blobs = []
    for step, command in enumerate(script[:stop_at]):
        original.play(command)
        if step == snapshot_at and seed % 3:
            blobs.clear()
            recorder.start_snapshot()
        blobs.append(chance.choice((recorder.changes, lambda: recorder.snapshot_step(1), bytes))())
    blobs += [*iter(lambda: recorder.snapshot_step(50), b""), recorder.changes()]

    restored = Driver(venue)
    restored.exchange = Exchange(rulebook_of(venue), FIRST_MIDNIGHT)
    restored.order_ids = dict(original.order_ids)
    restorer = Restorer(restored.exchange.state, restored.exchange.rulebook)
    for blob in blobs:
        restorer.load(blob)
    restorer.finish()
    assert restored.exchange.advance(original.exchange.now) == []

    assert state(restored.exchange) == state(original.exchange)
    for command in script[stop_at:]:
        assert restored.play(command) == original.play(command)
    assert state(restored.exchange) == state(original.exchange)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rolled_back_exchange_carries_on_as_if_nothing_had_happened(seed):
    chance, venue, script = scenario(seed, 150)
    steady, hesitant = Driver(venue), Driver(venue)
    for step, command in enumerate(script):
        try:
            hesitant._events(chance.choice(script[step : step + 5]))
        except Refusal:
            assert state(hesitant.exchange) == state(steady.exchange)
        hesitant.exchange.rollback()
        assert hesitant.play(command) == steady.play(command)
    assert state(hesitant.exchange) == state(steady.exchange)
    assert histories(hesitant.exchange) == histories(steady.exchange)


@pytest.mark.parametrize("seed", SEEDS)
def test_looking_at_every_order_finds_nothing_more_to_do(seed):
    """Re-pricing and uncrossing visit few orders. Those that they skip must have had no move to make."""
    _, venue, script = scenario(seed)
    driver = Driver(venue)
    state = driver.exchange.state
    for command in script:
        driver.play(command)
        security = driver.exchange.securities[SYMBOL]
        orders = [*security.orders(True), *security.orders(False)]
        reaches = [order.discretion_limit for order in orders]
        events = state.begin()
        for order in orders:
            security.mark_stale(order)
        reprice_all(state, security)
        assert [(event.order_id, event.kind, event.reason.text) for event in events] == []
        assert [order.discretion_limit for order in orders] == reaches
