"""Plays commands on a market, and copies its events into plain values."""

from functools import cache
from typing import NamedTuple

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.market import Market
from tickgate.engine.model.events import Kind
from tickgate.engine.model.policy import Group
from tickgate.engine.model.reason import Cause, Reason, Refusal
from tickgate.engine.model.trades import Liquidity

from .commands import FIRST_MIDNIGHT, SYMBOL, Cancel, Quote, Regroup, Replace, SetClock, Status, Submit


class Venue(NamedTuple):
    rulebook: str  # A shipped name or a path, or several with commas between.
    maker_taker: bool = False
    mdo_in_pilot: bool = False


THREE_VENUES = Venue("edga,byx,bzx", mdo_in_pilot=True)


class Report(NamedTuple):
    id: int
    kind: Kind
    time: int
    name: str
    order_id: int
    cause: Cause
    text: str
    quantity: int
    leaves: int
    filled: int
    notional: int
    nbb: int
    nbo: int
    price: int
    display_price: int
    shares: int
    liquidity: Liquidity
    venue: str
    trade_id: int

    @classmethod
    def of(cls, event):
        head = (event.id, event.kind, event.time, event.terms.cl_ord_id, event.order_id, event.reason.cause)
        trade = (event.trade.venue, event.trade.id) if event.trade else ("", 0)
        return cls(*head, str(event.reason), *(getattr(event, name) for name in cls._fields[7:-2]), *trade)


@cache
def rulebooks_of(venue):
    fees = {"add_fee": -200, "remove_fee": 300} if venue.maker_taker else {}
    return [
        load_rulebook(name, mdo_in_pilot=venue.mdo_in_pilot, **fees) for name in venue.rulebook.split(",")
    ]


class Driver:
    def __init__(self, venue):
        self.engine = Market(rulebooks_of(venue), FIRST_MIDNIGHT, away_venues=["ARCA"])
        self.order_ids = {}

    def play(self, command):
        """The command's reports, or None if it was refused."""
        try:
            reports = [Report.of(event) for event in self.events_of(command)]
        except Refusal:
            return None
        self.engine.commit()
        self.order_ids.update((report.name, report.order_id) for report in reports)
        return reports

    def events_of(self, command):
        market = self.engine
        match command:
            case Submit():
                venue = market.venues.get(command.member.partition("@")[2])
                return market.submit(market.member(command.member, "", "", True, venue), command.terms())
            case Cancel(name):
                return market.cancel(self._order(name), Reason(Cause.USER, "Cancelled on request"))
            case Replace(order):
                return market.replace(self._order(order.name), order.terms())
            case Quote(venue, bid, bid_size, ask, ask_size, take):
                return market.set_quote(SYMBOL, venue, bid, bid_size, ask, ask_size, take)
            case Status(changes):
                return market.set_status(SYMBOL, **changes)
            case Regroup(group, tier):
                return market.set_security(SYMBOL, Group[group.upper()], tier)
            case SetClock(time):
                return market.advance(time) if market.follows_hours else market.follow_hours(time)

    def _order(self, name):
        order = self.engine.order(self.order_ids.get(name, 0))
        if order is None:
            raise Refusal(Reason(Cause.UNKNOWN_ORDER, "Unknown order"))
        return order


def record(venue, script):
    """Each command with its reports."""
    driver = Driver(venue)
    return [(command, driver.play(command)) for command in script]


def shortened(script, fails):
    """A script that still fails, from which no command can be dropped. The first lists the security."""
    size = len(script) // 2
    while size:
        before = len(script)
        for start in reversed(range(1, len(script), size)):
            if fails(shorter := script[:start] + script[start + size :]):
                script = shorter
        if size > 1 or len(script) == before:
            size //= 2
    return script
