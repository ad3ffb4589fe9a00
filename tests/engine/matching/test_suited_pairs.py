"""The search that is kept between commands, beside one that tries every pair each time."""

import random

import pytest

from tickgate.engine.matching.suited_pairs import oldest_suited_pairs
from tickgate.engine.model.side_view import UNBOUNDED

from ..mirrored_market import HIDDEN, MirroredMarket


def change_the_book(market, chance, cuts, deepest_cut):
    """Trade-at bars every trade at 10.00, so each side is one cohort that only grows, shrinks and changes."""
    resting = [name for name, order in market.orders.items() if order.leaves > 1]
    action = chance.choices(["send", "cancel", "cut"], [10, 2, cuts])[0] if resting else "send"
    if action == "send":
        shares = chance.randint(100, 400)
        send, min_qty = chance.choice([market.buy, market.sell]), shares - chance.choice([0, 0, 1, 3])
        send(f"o{len(market.orders)}", shares, "10.00", min_qty=min_qty, **HIDDEN)
    elif action == "cancel":
        market.cancel(chance.choice(resting))
    else:
        name = chance.choice(resting)
        leaves = market.orders[name].leaves
        market.replace(name, name, chance.randint(max(1, leaves - deepest_cut), leaves - 1), "10.00")


def by_every_pair(takers, makers, since, until, least_shares):
    pairs = [
        (taker.time_priority, maker.time_priority)
        for taker in takers
        if since <= taker.time_priority < until and taker.leaves >= least_shares
        for maker in makers
        if maker.time_priority < taker.time_priority
        and max(taker.min_qty(), maker.min_qty()) <= min(taker.leaves, maker.leaves)
    ]
    return pairs and [min(pairs), min(pairs, key=lambda pair: pair[::-1])]


def compare_searches(seed, steps, cuts=1, deepest_cut=400, cancels_pairs=False):
    """Returns how often the oldest taker's pair was not the oldest maker's."""
    market, chance = MirroredMarket("bzx", "G3", False, {}), random.Random(seed)
    market.quote("10.00", "10.20")
    security, found_two = market.security, 0
    for _ in range(steps):
        change_the_book(market, chance, cuts, deepest_cut)
        sides = [
            security.trading_cohorts.from_key(book, book.ranked, -UNBOUNDED)
            for book in (security.bids, security.asks)
        ]
        if not all(sides):
            continue
        [(makers, _)], [(takers, _)] = sides
        found = []
        for limits in ((0, UNBOUNDED, 0), (30, 120, 0), (0, UNBOUNDED, 250)):
            pairs = oldest_suited_pairs(takers, makers, *limits)
            times = [(taker.order.time_priority, maker.order.time_priority) for taker, maker in pairs]
            assert times == by_every_pair(takers.orders(), makers.orders(), *limits)
            found_two += len(set(times)) == 2
            found += pairs
        if cancels_pairs and found and chance.random() < 0.1:  # Or the first pair would hide every later one.
            market.cancel(chance.choice(found[0]).order.terms.cl_ord_id)
    return found_two


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_oldest_takers_pair_and_the_oldest_makers(seed):
    assert compare_searches(seed, 150)


@pytest.mark.parametrize(("cuts", "steps"), [(2, 200), (30, 600), (100, 1000)])
def test_the_same_while_orders_that_it_has_passed_shrink_a_little(cuts, steps):
    assert sum(compare_searches(seed, steps, cuts, deepest_cut=5, cancels_pairs=True) for seed in range(12))
