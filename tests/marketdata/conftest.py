import pytest

from tests.marketdata.samples import OPEN
from tickgate.config.rulebook import load_rulebook
from tickgate.config.tables import FeedSettings
from tickgate.engine.market import Market
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import format_price
from tickgate.engine.model.reason import Cause, Reason, Refusal
from tickgate.fix.clock import VirtualClock
from tickgate.marketdata.feed import Feed


class BareGateway:
    """A real market, and stand-ins for the turn, the exchange clock and the store.

    ACME trades in pennies, and NICKEL in nickels.
    """

    def __init__(self):
        self.clock = VirtualClock()
        self.turn = self.exchange_clock = self.store = self
        self.stalled = self.in_turn = False
        self.clock_settings = []
        self.stored = {}
        self.reset()

    def reset(self, venues=("edga",), **options):
        self.market = Market([load_rulebook(name) for name in venues], OPEN, **options)
        self.events = []
        self.market.set_security("ACME", Group.C)
        self.market.set_security("NICKEL", Group.G3)

    def __enter__(self):
        assert not self.in_turn
        self.in_turn = True

    def __exit__(self, *exception):
        self.in_turn = False

    def publish(self, events):
        assert self.in_turn
        self.market.commit()
        self.events.extend(events)

    def set(self, time):
        assert self.in_turn
        if self.clock_settings and time < self.clock_settings[-1]:
            raise Refusal(Reason(Cause.RULE, "The clock only moves forward"))
        self.clock_settings.append(time)

    def rewind(self, time):
        assert self.in_turn
        if self.clock_settings and time < self.clock_settings[-1]:
            self.clock_settings.append(time)

    def keep(self, kind, key, value):
        self.stored.setdefault(kind, {})[key] = value

    def kept(self, kind, value_type):
        return self.stored.get(kind, {})

    def forget(self, kind):
        self.stored.pop(kind, None)

    def submit(self, terms):
        with self.turn:
            events = self.market.submit(self.market.member("CLIENT"), terms)
            self.publish(events)
        return events

    def away(self, symbol):
        book = self.market.book(symbol)
        return tuple(format_price(price) if price else None for price in (book.away_bid, book.away_offer))

    def resting_symbols(self):
        return [order.terms.symbol for order in self.market.open_orders(self.market.house())]


@pytest.fixture
def bare():
    return BareGateway()


@pytest.fixture
def start_feed(bare):
    started = []

    def start(**keys):
        started.append(Feed(FeedSettings(**keys), bare, bare.market.securities.values()))
        started[-1].restart()
        return started[-1]

    yield start
    for feed in started:
        feed.close()
