import asyncio
from contextlib import contextmanager

import pytest

from tests.marketdata.samples import OPEN
from tickgate.config.rulebook import load_rulebook
from tickgate.config.settings import FeedSettings
from tickgate.engine.exchange import Exchange
from tickgate.engine.model.events import Cause, Reason, Refusal
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import format_price
from tickgate.marketdata.feed import Feed


class BareMarket:
    """A real exchange with no gateway round it. ACME trades in pennies, and NICKEL in nickels."""

    def __init__(self):
        self.stalled = self.has_sliced_work = False
        self.in_turn = False
        self.clock_settings = []
        self.reset()

    def reset(self, **options):
        self.exchange = Exchange(load_rulebook("edga"), OPEN, **options)
        self.events = []
        self.exchange.set_security("ACME", Group.C)
        self.exchange.set_security("NICKEL", Group.G3)

    @contextmanager
    def turn(self):
        assert not self.in_turn
        self.in_turn = True
        try:
            yield
        finally:
            self.in_turn = False

    def publish(self, events):
        assert self.in_turn
        self.events.extend(events)

    def set_clock(self, time):
        assert self.in_turn
        if self.clock_settings and time < self.clock_settings[-1]:
            raise Refusal(Reason(Cause.RULE, "The clock only moves forward"))
        self.clock_settings.append(time)

    def rewind_clock(self, time):
        assert self.in_turn
        if self.clock_settings and time < self.clock_settings[-1]:
            self.clock_settings.append(time)

    def submit(self, terms):
        with self.turn():
            events = self.exchange.submit(self.exchange.member("CLIENT"), terms)
            self.publish(events)
        return events

    def away(self, symbol):
        security = self.exchange.securities[symbol]
        return tuple(
            format_price(price) if price else None for price in (security.away_bid, security.away_offer)
        )

    def resting_symbols(self):
        return [order.terms.symbol for order in self.exchange.house.open()]

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():
                await asyncio.sleep(0)


@pytest.fixture
def market():
    return BareMarket()


@pytest.fixture
async def start_feed(market):
    started = []

    def start(**keys):
        feed = Feed(FeedSettings(**keys), market)
        feed.restart()
        started.append((feed, asyncio.create_task(feed.run())))
        return feed

    yield start
    for feed, task in started:
        feed.close()
        await task
