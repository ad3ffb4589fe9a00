"""The market as an outsider can rebuild it, from the commands given and the reports returned.

A price of 0 is a missing one. The checker takes from the engine only the names in its enumerations.
"""

from collections import Counter
from types import SimpleNamespace

from tickgate.engine.model.terms import OrderType, Peg, Retail, Side, Sweep, TimeInForce

from .commands import DAY, DOLLAR, FIRST_MIDNIGHT, HOUR, MINUTE, TEST_GROUPS, increment

MIDPOINT_PEGS = (Peg.MIDPOINT, Peg.MIDPOINT_NO_LOCK, Peg.ALTERNATE_MIDPOINT)
PLAIN = {
    "peg": Peg.NONE,
    "sweep": Sweep.NONE,
    "retail": Retail.NONE,
    "discretion": 0,
    "max_floor": 0,
    "min_qty": 0,
    "stop_price": 0,
}


class Order:
    def __init__(self, terms):
        self.amend(terms)
        self.leaves = terms.quantity
        self.filled = 0
        self.notional = 0
        self.ranked = 0
        self.display = 0
        self.shown = 0
        self.shown_before = 0  # When the present command began.
        # A new reserve order can rest and then trade within one command, and those fills come out of what it
        # shows. The reports do not tell them from fills on arrival, so it may show this much less.
        self.in_doubt = 0
        self.quantity = terms.quantity  # Less what self-trade prevention has cut from it.
        self.redisplayed = False  # In the present command.
        self.displayed_above_bid = False
        self.arriving = True  # It may be an incoming order in the present command.

    def amend(self, terms):
        self.terms = terms
        self.asked = SimpleNamespace(**PLAIN | terms.handling)
        self.buy = terms.side is Side.BUY
        self.sign = 1 if self.buy else -1
        self.limit = 0 if terms.order_type in (OrderType.MARKET, OrderType.STOP) else terms.limit
        self.retail = self.asked.retail in (Retail.TYPE_1, Retail.TYPE_2)
        immediate = terms.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)
        # It is over within the command that brings it.
        self.fleeting = terms.order_type is OrderType.MARKET or (immediate and not self.asked.stop_price)

    def beyond(self, price, bound):
        """Whether a price is above a bound for a buy, or below it for a sell."""
        return bound != 0 and self.sign * price > self.sign * bound

    def use_shown(self, shares, other):
        """Returns the displayed shares that a fill takes: none, if too few for the other's MinQty."""
        if self.shown < other.asked.min_qty and self.shown < shares:
            return 0
        self.shown = max(0, self.shown - shares)
        return shares

    def stand(self, ranked, display):
        self.redisplayed |= display != self.display or self.shown <= self.in_doubt
        self.ranked, self.display = ranked, display
        if display and self.shown <= self.in_doubt:  # It has been reloaded, or may have been.
            reload = min(self.leaves, self.asked.max_floor or self.leaves)
            self.in_doubt = max(self.shown, reload) if self.shown else 0
            self.shown = max(self.shown, reload)


class Picture:
    def __init__(self):
        self.group = "none"
        self.orders = {}  # The open ones, by name.
        self.quotes = {}  # By venue, then by whether it is the bid: price and size.
        self.halted = False
        self.short_sale_restricted = False
        self.lower_band = 0
        self.upper_band = 0
        self.last_sale = 0
        self.now = None  # Until the clock is set, it is always regular hours.
        self.closed_under_a_dollar = False

    def set_quote(self, quote):
        self.quotes[quote.venue] = {True: [quote.bid, quote.bid_size], False: [quote.ask, quote.ask_size]}

    def set_group(self, group):
        if group != self.group:
            self.closed_under_a_dollar = False
        self.group = group
        for sides in self.quotes.values():
            for bid, (price, _) in sides.items():
                if price % increment(group, price):
                    sides[bid] = [0, 0]

    def pass_time(self, time):
        while self.now is not None and self.now < time:
            midnight = self.now - (self.now - FIRST_MIDNIGHT) % DAY
            close = midnight + 16 * HOUR
            self.now = min(time, close if self.now < close else midnight + DAY)
            if self.now == close:
                self.closed_under_a_dollar = self.group in TEST_GROUPS and 0 < self.last_sale < DOLLAR
            elif self.now == midnight + DAY and self.closed_under_a_dollar:
                self.set_group("C")

    def in_regular_hours(self):
        return self.now is None or 570 * MINUTE <= (self.now - FIRST_MIDNIGHT) % DAY < 16 * HOUR

    def away(self, bid):
        return best(bid, self.away_prices(bid))

    def away_prices(self, bid):
        return {sides[bid][0] for sides in self.quotes.values() if sides[bid][1]}

    def restricts(self, order):
        return self.short_sale_restricted and order.terms.side is Side.SELL_SHORT

    def keeps_short_price(self, order):
        """Rule 201(b)(1)(iii)(A): a limit order that was above the bid when it was displayed."""
        above = order.display > self.away(True) if order.redisplayed else order.displayed_above_bid
        return above and order.ranked == order.display and order.asked.peg is Peg.NONE

    def away_is_crossed(self):
        return 0 < self.away(False) < self.away(True)

    def displayed(self, bid):
        return best(bid, (order.display for order in self.orders.values() if order.buy == bid))

    def may_be_national(self, bid, price):
        """Whether a price is the NBB or NBO, whichever way the shares in doubt went."""
        surest, likeliest = self.national(bid, doubting=True), self.national(bid, doubting=False)
        return best(bid, [surest, price]) == price and best(bid, [likeliest, price]) == likeliest

    def national(self, bid, doubting):
        """Only round lots of unpegged orders add to the away quote."""
        shares = Counter()
        for order in self.orders.values():
            if order.buy == bid and order.asked.peg is Peg.NONE:
                shares[order.display] += max(0, order.shown - order.in_doubt) if doubting else order.shown
        return best(bid, [self.away(bid), *(price for price, total in shares.items() if total >= 100)])


def best(bid, prices):
    return (max if bid else min)(filter(None, prices), default=0)


def midpoint(report):
    return (report.nbb + report.nbo) // 2 if 0 < report.nbb <= report.nbo else 0
