"""A market for rule tests. A test is written for a buy, and runs again with everything mirrored.

In the mirrored run each buy is a sell, bids are offers, and prices are reflected about $10.00.
Outcomes are told in the test's own terms, such as "b1 fill 100 10.05".
"""

from dataclasses import replace
from datetime import datetime
from functools import cache

import msgspec

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.market import Market
from tickgate.engine.model.events import Kind
from tickgate.engine.model.order_history import describe, history
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR, format_price, parse_price
from tickgate.engine.model.reason import Cause, Reason
from tickgate.engine.model.terms import Display, Instructions, OrderType, Routing, Side, Terms, TimeInForce
from tickgate.engine.model.trades import Liquidity
from tickgate.engine.storage.recorder import Recorder
from tickgate.engine.storage.records import MarketRecord
from tickgate.engine.storage.restorer import restore

SYMBOL = "TEST"
ALL_GROUPS = "none,C,G1,G2,G3"
BY_REQUEST = Reason(Cause.USER, "Cancelled on request")
MAKER_TAKER = {"add_fee": -200, "remove_fee": 300}

HIDDEN = {"display": Display.NON_DISPLAYED}
POST_ONLY = {"routing": Routing.POST_ONLY}
ROUTABLE = {"routing": Routing.ROUTABLE}
IOC = {"lasts": TimeInForce.IOC}
FOK = {"lasts": TimeInForce.FOK}

rulebook = cache(load_rulebook)


def at(time, day="2016-11-01"):
    return int(datetime.fromisoformat(f"{day}T{time}:00-04:00").timestamp()) * 10**9


def restored(engine, records):
    """A new market of the same venues, from stored records."""
    away = [name for name, venue in engine.venues.items() if venue.away]
    new = Market([venue.rulebook for venue in engine.state.simulated], 0, away_venues=away)
    stored = msgspec.msgpack.decode(msgspec.msgpack.encode(records), type=list[MarketRecord])
    assert restore(new, stored, new.first_venue.name) == []
    return new


def restarted(engine):
    """A new market, from a snapshot of this one."""
    engine.commit()
    recorder, records = Recorder(engine), []
    recorder.begin_snapshot(records)
    assert recorder.add_slice(records, 10**9)
    return restored(engine, records)


def on(rulebooks, groups=ALL_GROUPS, *, mirror=True, **settings):
    """Marks a test to be given a `market` for each rulebook, group and side. Marks may be stacked."""

    def mark(test):
        sides = (False, True) if mirror else (False,)
        new = [(r, g, s, settings) for r in rulebooks.split(",") for g in groups.split(",") for s in sides]
        test.markets = new + getattr(test, "markets", [])
        return test

    return mark


class MirroredMarket:
    def __init__(self, name, group, mirrored, settings):
        settings = dict(settings)
        options = {key: settings.pop(key) for key in ("refill_quotes", "max_open_orders") if key in settings}
        tier = settings.pop("tier", 2)
        self.name, self.group, self.mirrored = name, group, mirrored
        self.engine = Market([rulebook(name, **settings)], at("12:00"), **options)
        self.engine.set_security(SYMBOL, Group[group.upper()], tier)
        self.security = self.engine.securities[SYMBOL]
        self.book = self.security.books[0]
        self.orders = {}

    def rule(self, paragraph):
        """The full citation of a paragraph of the Pilot rule."""
        return f"{self.name.upper()} Rule {'11.21' if self.name == 'edga' else '11.27'}{paragraph}"

    def price(self, text):
        return self._reflect(parse_price(text)) if text else 0

    def text(self, price):
        return format_price(self._reflect(price)) if price else None

    def terms(self, name, side, shares, price=None, lasts=TimeInForce.DAY, kind=OrderType.LIMIT, **handling):
        if self.mirrored and side is not Side.SELL_SHORT:  # A short sale has no mirror image.
            side = Side.SELL if side is Side.BUY else Side.BUY
        for key, read in (("stop_price", self.price), ("discretion", parse_price), ("offset", self._offset)):
            if key in handling:
                handling[key] = read(handling[key])
        instructions = Instructions(**{"routing": Routing.BOOK_ONLY} | handling)
        return Terms(name, SYMBOL, side, shares, self.price(price), kind, lasts, instructions)

    def send(self, name, side, shares, price=None, member="ONE", **handling):
        """The outcomes after the acknowledgement, or the reject."""
        sender = self.engine.members.get(member) or self.engine.member(member, market_maker=True)
        events = self.engine.submit(sender, self.terms(name, side, shares, price, **handling))
        self.orders[name] = self.engine.order(events[0].order_id)
        return self.tell(events)

    def buy(self, name, shares, price=None, **handling):
        return self.send(name, Side.BUY, shares, price, **handling)

    def sell(self, name, shares, price=None, **handling):
        return self.send(name, Side.SELL, shares, price, **handling)

    def cancel(self, name):
        return self.tell(self.engine.cancel(self.orders[name], BY_REQUEST))

    def replace(self, old, new, shares, price, side=None, kind=None, **changes):
        order = self.orders[new] = self.orders[old]
        terms, was = order.terms, order.terms.instructions
        stop_price = self.price(changes.get("stop_price")) or was.stop_price
        instructions = replace(was, stop_price=stop_price, max_floor=changes.get("max_floor", was.max_floor))
        side, kind = terms.side if side is None else side, terms.order_type if kind is None else kind
        terms = Terms(new, SYMBOL, side, shares, self.price(price), kind, terms.time_in_force, instructions)
        return self.tell(self.engine.replace(order, terms))

    def quote(self, bid, ask, size=100, venue="ARCA", take=False):
        bid, ask = (self.price(side) for side in ((ask, bid) if self.mirrored else (bid, ask)))
        return self.tell(self.engine.set_quote(SYMBOL, venue, bid, size, ask, size, take))

    def bands(self, lower, upper):
        lower, upper = (self.price(band) for band in ((upper, lower) if self.mirrored else (lower, upper)))
        return self.status(lower_band=lower, upper_band=upper)

    def status(self, **changes):
        return self.tell(self.engine.set_status(SYMBOL, **changes))

    def regroup(self, group):
        return self.tell(self.engine.set_security(SYMBOL, Group[group.upper()]))

    def clock(self, time, day="2016-11-01"):
        move = self.engine.advance if self.engine.follows_hours else self.engine.follow_hours
        return self.tell(move(at(time, day)))

    def restarted(self):
        return restarted(self.engine)

    def find(self, name, member="ONE"):
        return self.engine.find(self.engine.members[member], name)

    def rests(self, name):
        """An open order's ranked and displayed prices."""
        order = self.orders[name]
        assert order in self.book.side(order.buy).orders(), self.story(name)
        return self.text(order.real_ranked_price), self.text(order.real_display_price)

    def queue(self):
        """The buys, in priority order."""
        return [order.terms.cl_ord_id for order in self.book.side(not self.mirrored).orders()]

    def story(self, name):
        return " ".join(map(describe, history(self.orders[name])))

    def reason(self, name):
        return self.orders[name].last_event.reason

    def tell(self, events):
        """A fill is told once, by the order that added liquidity or was routed."""
        self.engine.commit()
        told = []
        for event in events:
            name, kind = event.terms.cl_ord_id, event.kind
            if kind is Kind.FILLED and event.liquidity is not Liquidity.REMOVED:
                verb = event.trade.venue if event.liquidity is Liquidity.ROUTED else "fill"
                told.append(f"{name} {verb} {event.shares} {self.text(event.price)}")
            elif kind in (Kind.CANCELLED, Kind.REJECTED):
                told.append(f"{name} {kind.name.lower()} {event.reason.cause.name}")
            elif kind is Kind.DECREMENTED:
                told.append(f"{name} cut {event.leaves} of {event.quantity}")
        return told

    def _reflect(self, price):
        return 20 * DOLLAR - price if self.mirrored else price

    def _offset(self, text):
        return -parse_price(text) if self.mirrored else parse_price(text)
