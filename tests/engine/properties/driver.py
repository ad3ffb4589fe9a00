"""Plays commands on an exchange, and copies its events into plain values."""

from functools import cache
from typing import NamedTuple

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.exchange import Exchange
from tickgate.engine.model.events import Cause, Kind, Liquidity, Reason, Refusal
from tickgate.engine.model.policy import Group

from .commands import FIRST_MIDNIGHT, SYMBOL, Cancel, Quote, Regroup, Replace, SetClock, Status, Submit


class Venue(NamedTuple):
    rulebook: str  # A shipped name, or a path.
    maker_taker: bool = False
    mdo_in_pilot: bool = False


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
        return cls(*head, str(event.reason), *(getattr(event, name) for name in cls._fields[7:]))


@cache
def rulebook_of(venue):
    fees = {"add_fee": -200, "remove_fee": 300} if venue.maker_taker else {}
    return load_rulebook(venue.rulebook, mdo_in_pilot=venue.mdo_in_pilot, **fees)


class Driver:
    def __init__(self, venue):
        self.exchange = Exchange(rulebook_of(venue), FIRST_MIDNIGHT)
        self.order_ids = {}

    def play(self, command):
        """The command's reports, or None if it was refused."""
        try:
            reports = [Report.of(event) for event in self._events(command)]
        except Refusal:
            return None
        self.exchange.commit()
        self.order_ids.update((report.name, report.order_id) for report in reports)
        return reports

    def _events(self, command):
        exchange = self.exchange
        match command:
            case Submit():
                return exchange.submit(exchange.member(command.member, "", "", True), command.terms())
            case Cancel(name):
                return exchange.cancel(self._order(name), Reason(Cause.USER, "Cancelled on request"))
            case Replace(order):
                return exchange.replace(self._order(order.name), order.terms())
            case Quote(venue, bid, bid_size, ask, ask_size):
                return exchange.set_quote(SYMBOL, venue, bid, bid_size, ask, ask_size)
            case Status(changes):
                return exchange.set_status(SYMBOL, **changes)
            case Regroup(group, tier):
                return exchange.set_security(SYMBOL, Group[group.upper()], tier)
            case SetClock(time):
                return exchange.advance(time) if exchange.follows_hours else exchange.follow_hours(time)

    def _order(self, name):
        order = self.exchange.order(self.order_ids.get(name, 0))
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
