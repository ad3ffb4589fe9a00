"""The invariants of one trade."""

from tickgate.engine.model.events import Kind
from tickgate.engine.model.terms import Retail, Sweep
from tickgate.engine.model.trades import Liquidity

from .commands import DOLLAR, NICKEL, PENNY
from .picture import MIDPOINT_PEGS, midpoint

BLOCK_SHARES = 5_000
BLOCK_VALUE = 100_000 * DOLLAR


class Violation(AssertionError):
    def __init__(self, invariant, details):
        super().__init__(f"{invariant}: {'; '.join(map(str, details))}")
        self.invariant = invariant


def require(holds, invariant, *details):
    if not holds:
        raise Violation(invariant, details)


def check_bounds(market, order, fill):
    """What holds for every fill, on our book or away."""
    price = fill.price
    require(not market.halted, "halt", fill)
    reach = order.limit and order.limit + order.sign * order.asked.discretion
    require(price > 0 and not order.beyond(price, max(reach, 0)), "limit", f"it reaches {reach}", fill)
    bands = market.lower_band, market.upper_band or price
    require(bands[0] <= price <= bands[1], "band", bands, fill)
    if market.restricts(order) and price <= max(fill.nbb, market.away(True)):
        require(market.keeps_short_price(order) and fill.shares <= order.shown, "short sale", fill)


class Trade:
    def __init__(self, market, maker, taker, fill, reports):
        self.market = market
        self.maker = maker
        self.taker = taker
        self.fill = fill  # The taker's.
        self.reports = reports  # All of the command's.
        self.price = fill.price

    def check(self):
        """Yields the name of each hard case that this trade is."""
        market = self.market
        yield f"trade in {market.group}"
        if not self.taker.arriving:
            yield "trade between resting orders"
        if self.fill.liquidity is Liquidity.ADDED:
            yield "conversion"
        if self.price < DOLLAR:
            yield "trade under $1.00"
        if not market.in_regular_hours():
            yield "trade outside regular hours"
        for order in (self.maker, self.taker):
            check_bounds(market, order, self.fill)
            yield from self.traits(order)
            if order.beyond(self.price, market.away(not order.buy)):
                yield self.excuse("trade-through", self.trade_through_exception(order))
        if self.price % NICKEL and self.trades_in_nickels():
            yield self.excuse("trade price", self.nickel_exception())
        quotes = market.away_prices(True) | market.away_prices(False)
        if market.group == "G3" and market.in_regular_hours() and self.price in quotes:
            yield self.excuse("Trade-at", self.trade_at_exception())

    def excuse(self, invariant, exception):
        require(exception, invariant, "no exception applies", self.fill)
        return f"{invariant}: {exception}"

    def traits(self, order):
        if order.asked.peg:
            yield f"trade by {order.asked.peg.name.lower()} peg"
        if order.asked.retail is Retail.RPI:
            yield "trade by RPI order"
        if order.asked.stop_price:
            yield "trade by stop order"
        if order.beyond(self.price, order.limit):
            yield "trade by discretion"
        if order is self.maker and order.beyond(order.ranked, self.price):
            yield "trade at a back-off price"
        if self.price in (self.market.lower_band, self.market.upper_band):
            yield "trade at a band"
        if self.market.restricts(order):
            yield "restricted short sale" if self.price > self.fill.nbb else "displayed short sale at the bid"

    def trade_through_exception(self, order):
        if order is self.taker and order.arriving and order.asked.sweep:
            return "ISO"
        if order.display and not order.beyond(self.price, order.display):
            return "displayed price"
        quote = self.market.away(not order.buy)
        if self.market.away_is_crossed() and abs(self.price - quote) <= max(NICKEL, quote // 200):
            return "crossed market"
        return None

    def trades_in_nickels(self):
        pegged = any(order.asked.peg in MIDPOINT_PEGS for order in (self.maker, self.taker))
        return self.market.group in ("G2", "G3") or (self.market.group == "G1" and pegged)

    def nickel_exception(self):
        if self.price == midpoint(self.fill):
            return "midpoint"
        return "retail" if self.improves_retail() else None

    def improves_retail(self):
        taker = self.taker
        quote = self.fill.nbo if taker.buy else self.fill.nbb
        return taker.retail and taker.arriving and quote and taker.sign * (quote - self.price) >= PENNY // 2

    def trade_at_exception(self):
        maker, taker = self.maker, self.taker
        shown = maker.shown_before if taker.fleeting else maker.shown
        if maker.display == self.price and self.fill.shares <= shown:
            return "displayed"
        if self.market.away_is_crossed():
            return "crossed market"
        if self.price == midpoint(self.fill) and any(map(self.priced_at_midpoint, (maker, taker))):
            return "midpoint"
        if not taker.arriving:
            return None
        if self.improves_retail():
            return "retail"
        if taker.limit and self.price not in self.market.away_prices(taker.buy):
            if taker.asked.sweep is Sweep.TRADE_AT_ISO:
                return "Trade-at ISO"
            if taker.asked.sweep is Sweep.ISO and taker.beyond(taker.limit, self.price):
                return "ISO"
        return "block" if self.is_block() else None

    def priced_at_midpoint(self, order):
        """A MidPoint Peg, or an order that was moved to the midpoint: slid, or priced through it."""
        moved = order.limit != self.price or order.display not in (0, self.price)
        return order.ranked == self.price and (moved or order.asked.peg in MIDPOINT_PEGS)

    def is_block(self):
        taker, name = self.taker, self.fill.name
        fills = [r for r in self.reports if r.kind is Kind.FILLED and r.name == name]
        here = [fill for fill in fills if fill.liquidity is not Liquidity.ROUTED]
        price = taker.limit or (self.fill.nbo if taker.buy else self.fill.nbb)
        sizes = (
            (taker.terms.quantity, taker.terms.quantity * price),
            (sum(fill.shares for fill in here), sum(fill.shares * fill.price for fill in here)),
        )
        return all(shares >= BLOCK_SHARES or value >= BLOCK_VALUE for shares, value in sizes)
