"""A MirroredMarket whose day runs itself."""

from datetime import datetime

from tickgate.engine.market import Market
from tickgate.engine.model.events import Kind
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import format_price, parse_price
from tickgate.engine.model.terms import OrderType, TimeInForce
from tickgate.engine.model.trading_hours import NEW_YORK

from ..mirrored_market import SYMBOL, MirroredMarket, rulebook

RHO = {"lasts": TimeInForce.RHO}
ON_OPEN = {"lasts": TimeInForce.AT_THE_OPEN}
ON_CLOSE = {"lasts": TimeInForce.AT_THE_CLOSE}
MARKET = {"kind": OrderType.MARKET}
GTC = {"lasts": TimeInForce.GTC, "overnight": True}


def moment(time, day="2016-11-01"):
    return int(datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=NEW_YORK).timestamp()) * 10**9


class DayMarket(MirroredMarket):
    def __init__(self, start, day="2016-11-01", *, venues="bzx", close="10.00", auctions=False, **options):
        group, tier = options.pop("group", "C"), options.pop("tier", 2)
        self.mirrored, self.orders = False, {}
        rulebooks = [rulebook(name) for name in venues.split(",")]
        self.engine = Market(rulebooks, moment(start, day), runs_day=True, **options)
        self.day = self.engine.day
        self.engine.set_security(SYMBOL, Group[group], tier)
        self.tell(self.day.list_security(SYMBOL, parse_price(close) if close else 0, auctions))
        self.security = self.engine.securities[SYMBOL]
        self.book = self.security.books[0]

    def clock(self, time, day="2016-11-01"):
        return self.tell(self.engine.advance(moment(time, day)))

    def sale(self, price):
        return self.status(last_sale=parse_price(price))

    def limits(self):
        return tuple(
            band and format_price(band) for band in (self.security.lower_band, self.security.upper_band)
        )

    def tell(self, events):
        """Every fill of every order, and how each one ended."""
        self.engine.commit()
        return [
            f"{event.terms.cl_ord_id} {event.shares} {format_price(event.price)}"
            if event.kind is Kind.FILLED
            else f"{event.terms.cl_ord_id} {event.kind.name.lower()} {event.reason.cause.name}"
            for event in events
            if event.kind in (Kind.FILLED, Kind.CANCELLED, Kind.REJECTED)
        ]
