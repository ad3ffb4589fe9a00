"""Random orders of every type on three venues. TICKGATE_MARKET_SCRIPTS sets the number of scripts.

After each command: no share has filled twice, no trade went through a protected quote or against Trade-at
without an exception, and the venues are at rest. The other venues' quotes are worked out here, from the
orders that they display.
"""

import os
from collections import Counter

import pytest

from tickgate.engine.model.events import Kind, Status
from tickgate.engine.model.reason import Refusal
from tickgate.engine.model.terms import Side, Sweep
from tickgate.engine.model.trades import Liquidity

from .commands import DOLLAR, GROUPS, SYMBOL, Submit
from .driver import THREE_VENUES, Driver
from .flow import MarketFlow

SCRIPTS = int(os.environ.get("TICKGATE_MARKET_SCRIPTS", "72"))
LEAST = {"routed to a book": 50, "routed to the feed": 50, "with a quote's order": 20, "Trade-at excepted": 5}


def protected_quotes(engine):
    """Shares by venue, side and price, for each venue's best round lot and each quote of the feed."""
    shown = Counter()
    for order in engine.orders.values():
        if order.status is Status.OPEN and order.displayed_shares and not order.pegged:
            shown[order.member.venue.name, order.buy, order.real_display_price] += order.displayed_shares
    quotes = Counter()
    for venue, buy in {key[:2] for key in shown}:
        lots = [key for key, shares in shown.items() if key[:2] == (venue, buy) and shares >= 100]
        if lots:
            best = (max if buy else min)(lots)
            quotes[best] = shown[best]
    for quote in engine.securities[SYMBOL].quotes:
        quotes[quote.venue, True, quote.bid] = quote.bid_size
        quotes[quote.venue, False, quote.ask] = quote.ask_size
    return +quotes


def check_shares(engine, events):
    """Each order's fills are its trades, and a trade on one of our books has both its sides."""
    fills = [event for event in events if event.kind is Kind.FILLED]
    for trade, sides in Counter(event.trade for event in fills).items():
        assert sides == (2 if trade.venue in ("EDGA", "BYXX", "BATS") else 1)
    for event in fills:
        order = engine.order(event.order_id)
        trades = [
            each for each in engine.trades.values() if order.id in (each.buy_order_id, each.sell_order_id)
        ]
        assert sum(trade.shares for trade in trades) == order.filled
        assert event.filled + event.leaves <= event.quantity


def check_prices(engine, before, after, events, seen):
    """A quote counts if it stood both before the command and after it. Returns what the feed gave."""
    taken, fills = Counter(), [event for event in events if event.kind is Kind.FILLED]
    bids, offers = ([price for _, bid, price in before | after if bid == side] for side in (True, False))
    is_crossed = max(bids, default=0) > min(offers, default=10**15)
    for event in fills:
        trade, buy = event.trade, event.terms.buy
        if not trade.is_sale or event.member.venue.away:
            taken[trade.venue, not buy, trade.price] += trade.shares
            seen["routed to the feed"] += 1
            continue
        seen["routed to a book"] += event.liquidity is Liquidity.ROUTED
        seen["with a quote's order"] += event.member.is_quote
        if is_crossed or event.nbb > event.nbo > 0:
            continue
        standing = [key for key in before.keys() & after.keys() if key[0] != trade.venue]
        through = [
            key for key in standing if key[1] != buy and (key[2] - trade.price) * (1 if buy else -1) < 0
        ]
        if through and event.terms.instructions.sweep is Sweep.NONE:
            assert was_displayed_there(event), (through, trade.price)
        in_force = engine.book(SYMBOL).policy.trade_at and not in_late_hours(engine, event)
        maker, taker = (each for each in fills if each.trade is trade)
        if in_force and event is taker and any(price == trade.price for _, _, price in standing):
            assert is_excepted_from_trade_at(maker, taker), (standing, trade.price)
            seen["Trade-at excepted"] += 1
    return taken


def is_excepted_from_trade_at(maker, taker):
    """Which orders may use each exception is checked on one venue, in trades.py."""
    terms = taker.terms
    is_block = terms.quantity >= 5_000 or terms.quantity * (terms.limit or taker.price) >= 100_000 * DOLLAR
    has_swept = terms.instructions.sweep is not Sweep.NONE or taker.liquidity is Liquidity.ROUTED
    at_midpoint = 2 * maker.price == maker.nbb + maker.nbo
    return was_displayed_there(maker) or at_midpoint or is_block or has_swept or terms.is_retail


def was_displayed_there(event):
    """A resting order may always trade up to its displayed price."""
    step = event.previous
    while step is not None and not step.display_price:
        step = step.previous
    return step is not None and (
        event.price <= step.display_price if event.terms.buy else event.price >= step.display_price
    )


def in_late_hours(engine, event):
    day = engine.state.clock.day_at(event.time)
    return engine.follows_hours and not day.open <= event.time < day.close


def check_at_rest(engine, quotes):
    """Every venue sees the others' quotes, and a review of every book finds nothing to do."""
    security = engine.securities[SYMBOL]
    for book in security.books:
        bids, offers = (
            [price for venue, bid, price in quotes if bid == side and venue != book.venue.name]
            for side in (True, False)
        )
        assert (book.away_bid, book.away_offer) == (max(bids, default=0), min(offers, default=0))
    events = engine.set_security(SYMBOL, security.group, security.tier)
    assert [event.kind for event in events if event.kind is not Kind.NOTED] == []
    engine.commit()


def play(seed, seen):
    driver = Driver(THREE_VENUES)
    first, *script = MarketFlow(seed, (*GROUPS, "G3")[seed % 6]).script(120)
    driver.play(first)
    engine = driver.engine
    for command in script:
        before = protected_quotes(engine)
        try:
            events = driver.events_of(command)
        except Refusal:
            continue
        driver.order_ids.update((event.terms.cl_ord_id, event.order_id) for event in events)
        after = protected_quotes(engine)
        check_shares(engine, events)
        taken = check_prices(engine, before, after, events, seen)
        if isinstance(command, Submit):
            assert all(before[key] - shares == after[key] for key, shares in taken.items())
        check_at_rest(engine, after)


def test_three_venues_respect_each_others_quotes():
    seen = Counter()
    for seed in range(SCRIPTS):
        try:
            play(seed, seen)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert {case: seen[case] for case, least in LEAST.items() if seen[case] < least} == {}


def test_venues_that_cannot_see_each_other_are_caught():
    """A checker that is shown a better offer than the venues knew of must object to the trade."""
    driver = Driver(THREE_VENUES)
    first, *_ = MarketFlow(0, "C").script(2)
    driver.play(first)
    driver.play(Submit("s", "ONE@BATS", Side.SELL, 100, 1_015_000))
    events = driver.events_of(Submit("b", "ONE@BATS", Side.BUY, 100, 1_015_000))
    quotes = Counter({("EDGA", False, 1_005_000): 100})
    with pytest.raises(AssertionError, match="EDGA"):
        check_prices(driver.engine, quotes, quotes, events, Counter())
