"""A security: its group, its market state, the away quotes, the NBBO and the two sides of its book.

Market prices are held twice. The fields of `Security` are real prices, with 0 for none, as reports need them.
Each side's `view` has the same prices as the rules need them: negated for the sell side, and with MISSING or
UNBOUNDED for none, so that a comparison needs no special case.
"""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from ..model.order import Order
from ..model.packing import hide_from_collector
from ..model.policy import Policy
from ..model.prices import NO_PRICE
from ..model.side_view import MISSING, UNBOUNDED, mirror
from ..model.terms import Side
from ..model.trading_hours import Clock
from .cohort_index import CohortIndex
from .likeness import pricing_likeness, trading_likeness
from .reprice_index import RepriceIndex
from .side import BookSide


@final
class Quote:
    """One away venue's bid and offer. A price of 0 is no quote on that side."""

    def __init__(self, venue: str, bid: i64, bid_size: i64, ask: i64, ask_size: i64) -> None:
        self.venue: Final = venue
        self.bid: Final = bid if bid_size > 0 else NO_PRICE
        self.bid_size: Final = bid_size if bid > 0 else i64(0)
        self.ask: Final = ask if ask_size > 0 else NO_PRICE
        self.ask_size: Final = ask_size if ask > 0 else i64(0)


@final
class Security:
    def __init__(self, symbol: str, policy: Policy, clock: Clock) -> None:
        self.symbol: Final = symbol
        self.clock: Final = clock
        self.policy = policy  # The rulebook's switches and increments for its group.
        self.tier: i64 = 2  # 1 or 2. It sets a Market Maker Peg's Designated Percentage.
        self.halted = False
        self.short_sale_restricted = False
        self.leaving_test_group = False  # It closed under $1.00.
        # Limit Up-Limit Down price bands, as given. The views have them rounded inward.
        self.lower_band: i64 = 0
        self.upper_band: i64 = 0
        self.last_sale: i64 = 0
        # Oldest first. Never changed in place, so that a savepoint can share it.
        self.quotes: list[Quote] = []
        self.away_bid: i64 = 0
        self.away_offer: i64 = 0
        self.nbb: i64 = 0
        self.nbo: i64 = 0
        self.bids: Final = BookSide(True)
        self.asks: Final = BookSide(False)
        # Orders that trade alike, and orders that re-price alike, so that one can be tried for all.
        self.trading_cohorts: Final = CohortIndex(trading_likeness)
        self.pricing_cohorts: Final = CohortIndex(pricing_likeness)
        # The orders whose prices depend on the market, filed by the price that they follow.
        self.bid_reprice_index: Final = RepriceIndex()
        self.ask_reprice_index: Final = RepriceIndex()
        self.stale: list[Order] = []  # Orders that the next round of re-pricing must look at.
        self.market_moved = False  # Since the re-price indexes were last looked at.
        self.open_orders: i64 = 0
        self.version: i64 = 0  # Rises whenever the book may have changed.
        self.touched: i64 = 0  # The last command that changed its quotes, state or group.

    @property
    def tick(self) -> i64:
        """Its own increment from $1.00 up, or 0 if it has its group's."""
        return self.policy.tick

    @property
    def round_lot(self) -> i64:
        return self.bids.depth.round_lot

    def set_round_lot(self, shares: i64) -> None:
        if shares != self.round_lot:
            self.bids.depth.set_round_lot(shares)
            self.asks.depth.set_round_lot(shares)

    def book(self, buy: bool) -> BookSide:
        return self.bids if buy else self.asks

    def reprice_index(self, buy: bool) -> RepriceIndex:
        return self.bid_reprice_index if buy else self.ask_reprice_index

    def orders(self, buy: bool) -> Iterator[Order]:
        """One side's open orders in priority order, with the unpriced ones last."""
        return self.book(buy).orders()

    def displayed_depth(self, buy: bool, levels: i64) -> list[tuple[int, str, int]]:
        """Price, attribution and shares, best first. With `levels` of 0, every price."""
        return self.book(buy).depth.rows(levels)

    def away_quotes(self) -> list[tuple[str, int, int, int, int]]:
        return [(quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size) for quote in self.quotes]

    def is_quoted_away(self, buy: bool, price: i64) -> bool:
        """Whether any away venue bids a real price, or offers it."""
        for quote in self.quotes:  # noqa: SIM110 - compiled, a loop is faster
            if price == (quote.bid if buy else quote.ask):
                return True
        return False

    def restricts(self, order: Order) -> bool:
        return self.short_sale_restricted and order.terms.side is Side.SELL_SHORT

    def bounded_price(self, order: Order, price: i64) -> i64:
        """A price capped by the band, and for a restricted short sale kept an increment above the NBB."""
        view = self.book(order.buy).view
        price = min(price, view.band)
        # In the seller's view `nbo` is the NBB, and a step down is a step to a higher real price.
        if price >= view.nbo and self.restricts(order):
            return self.policy.step_down(view.nbo)
        return price

    def mark_stale(self, order: Order) -> None:
        if not order.stale:
            order.stale = True
            self.stale.append(order)

    def take_stale(self) -> list[Order]:
        """An order that is marked from here on belongs to the next round."""
        orders, self.stale = self.stale, []
        hide_from_collector(self.stale)
        for order in orders:
            order.stale = False
        return orders

    def set_quotes(self, quotes: list[Quote]) -> None:
        """Replace the away quotes, and work out the best of them. The NBBO waits for `refresh_nbbo`."""
        self.quotes = quotes
        hide_from_collector(quotes)
        self.market_moved = True
        if self.policy.trade_at:
            self.bids.highest_changed = (
                UNBOUNDED  # Any quote that went, best or not, may have barred a trade.
            )
        bid, offer = NO_PRICE, UNBOUNDED
        for quote in quotes:
            bid = max(bid, quote.bid)
            if quote.ask != 0:
                offer = min(offer, quote.ask)
        self.away_bid = bid
        self.away_offer = NO_PRICE if offer == UNBOUNDED else offer
        buying, selling = self.bids.view, self.asks.view
        buying.away_bid = MISSING if bid == 0 else bid
        buying.away_offer = offer
        selling.away_bid = -offer
        selling.away_offer = -buying.away_bid

    def refresh_nbbo(self) -> None:
        """The NBBO stands still between calls, so that an order is handled under one."""
        buying, selling = self.bids.view, self.asks.view
        nbb = max(buying.away_bid, self.bids.depth.protected)
        nbo = min(buying.away_offer, -self.asks.depth.protected)
        if nbb != buying.nbb or nbo != buying.nbo:
            self.market_moved = True
            buying.set_nbbo(nbb, nbo)
            selling.set_nbbo(-nbo, -nbb)
            self.nbb = NO_PRICE if nbb == MISSING else nbb
            self.nbo = NO_PRICE if nbo == UNBOUNDED else nbo

    def reprice_all(self) -> None:
        """Take in a change of group, market state or hours, which may move any order not at its limit."""
        self.market_moved = True
        for book, band in ((self.bids, self.upper_band), (self.asks, self.lower_band)):
            book.view.band = UNBOUNDED if band == 0 else self.policy.round_down(mirror(band, book.buy))
            self.reprice_index(book.buy).all_stale = True

    def clear(self) -> None:
        """Empty the book, breaking its reference cycles."""
        self.trading_cohorts.clear()
        self.pricing_cohorts.clear()
        for buy in (True, False):
            self.book(buy).clear()
            self.reprice_index(buy).clear()
        self.take_stale()
