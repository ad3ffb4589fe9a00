"""A security, which all venues share, and each venue's book for it.

Market prices are held twice. The fields here are real prices, with 0 for none, as reports need them. Each
side's `view` has the same prices as the rules need them: negated for the sell side, and with MISSING or
UNBOUNDED for none, so that a comparison needs no special case.
"""

from enum import IntEnum
from typing import Final, final

from mypy_extensions import mypyc_attr

from ..model.member import Venue
from ..model.order import Order, oldest_first
from ..model.policy import Group
from ..model.prices import NO_PRICE
from ..model.side_view import MISSING, UNBOUNDED, mirror
from ..model.terms import Side
from ..model.trading_hours import Clock
from ..security_day import SecurityDay
from .depth import ROUND_LOT
from .side import BookSide


class TradingState(IntEnum):
    """The numbers are stored in journals."""

    TRADING = 0
    HALTED = 1
    PAUSED = 2  # Under Limit Up-Limit Down.


@final
class Quote:
    """One venue's protected bid and offer. A price of 0 is no quote on that side."""

    def __init__(
        self, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, time_priority: int
    ) -> None:
        self.venue: Final = venue
        self.bid: Final = bid if bid_size > 0 else NO_PRICE
        self.bid_size: Final = bid_size if bid > 0 else 0
        self.ask: Final = ask if ask_size > 0 else NO_PRICE
        self.ask_size: Final = ask_size if ask > 0 else 0
        self.time_priority: Final = time_priority  # Routing takes the oldest quote first.


@final
@mypyc_attr(free_list_len=1)
class Security:
    def __init__(self, symbol: str) -> None:
        # Its state, all of which survives a restart.
        self.symbol: Final = symbol
        self.group = Group.NONE
        self.tier = 2  # 1 or 2. It sets a Market Maker Peg's Designated Percentage.
        self.tick = 0  # Its own increment from $1.00 up, or 0 if it has its group's.
        self.round_lot = ROUND_LOT
        self.admitted = False  # It joined the default group on first use, and nobody listed it.
        self.state = TradingState.TRADING
        self.halt_stands = False  # The latest halt is the operator's or a file's, and no timer's to end.
        self.short_sale_restricted = False
        self.leaving_test_group = False  # It closed under $1.00.
        self.lower_band = 0  # Limit Up-Limit Down price bands, as given. The views have them rounded inward.
        self.upper_band = 0
        self.last_sale = 0
        self.last_sale_id = 0  # The trade that set it, or 0 if it came from outside.
        self.quotes: list[Quote] = []  # The feed's, oldest first. Never changed in place: copies share it.
        self.day: SecurityDay | None = None  # None unless the day runs itself.

        self.books: list[Book] = []  # By the venues' indexes.
        # Price and shares of each sale that the feed reports. A subscriber sets it, and empties it.
        self.reported_sales: list[tuple[int, int]] | None = None

    @property
    def halted(self) -> bool:
        return self.state is not TradingState.TRADING

    def copy(self) -> "Security":
        """A copy that has no books."""
        copy = Security(self.symbol)
        copy.assign(self)
        return copy

    def assign(self, other: "Security") -> None:
        """Take on all the state that a command may change."""
        self.group = other.group
        self.tier = other.tier
        self.tick = other.tick
        self.round_lot = other.round_lot
        self.admitted = other.admitted
        self.state = other.state
        self.halt_stands = other.halt_stands
        self.short_sale_restricted = other.short_sale_restricted
        self.leaving_test_group = other.leaving_test_group
        self.lower_band = other.lower_band
        self.upper_band = other.upper_band
        self.last_sale = other.last_sale
        self.last_sale_id = other.last_sale_id
        self.quotes = other.quotes
        self.day = other.day

    def protected_quotes(self) -> list[Quote]:
        """Every venue's: ours in the market's order, and then the feed's."""
        return [book.protected_quote() for book in self.books] + self.quotes


@final
class Book:
    def __init__(self, security: Security, venue: Venue, clock: Clock) -> None:
        self.security: Final = security
        self.venue: Final = venue
        self.clock: Final = clock
        self.policy = venue.rulebook.policy(security.group, security.tick)
        self.bids: Final = BookSide(True)
        self.asks: Final = BookSide(False)
        self.away_bid = 0
        self.away_offer = 0
        self.nbb = 0
        self.nbo = 0
        # The prices of its protected quote, as the other venues last saw them.
        self.quoted_bid = 0
        self.quoted_offer = 0
        # What matching/cascade.py has yet to deal with.
        self.unsettled = False
        self.market_moved = False
        self.stale: dict[Order, None] = {}  # Orders that the next round of re-pricing must look at.

    @property
    def open_count(self) -> int:
        return self.bids.order_count + self.asks.order_count

    def side(self, buy: bool) -> BookSide:
        return self.bids if buy else self.asks

    def open_orders(self) -> list[Order]:
        """Oldest first, with those that are kept out of the book."""
        return oldest_first(self.bids.open_orders() + self.asks.open_orders())

    def protected_quote(self) -> Quote:
        bid, bid_size = self.bids.depth.protected_row()
        ask, ask_size = self.asks.depth.protected_row()
        return Quote(self.venue.name, bid, bid_size, ask, ask_size, 0)

    def away_quotes(self) -> list[Quote]:
        return [quote for quote in self.security.protected_quotes() if quote.venue != self.venue.name]

    def is_quoted_away(self, buy: bool, price: int) -> bool:
        """Whether any other venue bids a real price, or offers it."""
        for quote in self.security.quotes:
            if price == (quote.bid if buy else quote.ask):
                return True
        for book in self.security.books:
            if book is not self and price == (book.quoted_bid if buy else book.quoted_offer):
                return True
        return False

    def restricts(self, order: Order) -> bool:
        return self.security.short_sale_restricted and order.terms.side is Side.SELL_SHORT

    def bounded_price(self, order: Order, price: int) -> int:
        """A price capped by the band, and for a restricted short sale kept an increment above the NBB."""
        view = (self.bids if order.buy else self.asks).view
        price = min(price, view.band)
        # In the seller's view `nbo` is the NBB, and a step down is a step to a higher real price.
        if price >= view.nbo and self.restricts(order):
            return self.policy.step_down(view.nbo)
        return price

    def market_maker_reference(self, buy: bool) -> int:
        """The NBB, or failing that the last sale."""
        nbb, last_sale = (self.bids if buy else self.asks).view.nbb, self.security.last_sale
        return nbb if nbb != MISSING or last_sale == 0 else last_sale if buy else -last_sale

    def sides_meet(self) -> bool:
        """Sell prices are negated, so a bid and an offer meet when their sum is 0 or more."""
        return self.bids.highest_price() + self.asks.highest_price() >= 0

    def has_movable_orders(self) -> bool:
        """An order that is displayed at its limit is moved by a market state, but not by a quote."""
        bids, asks = self.bids, self.asks
        if bids.hidden_count or asks.hidden_count or bids.followers or asks.followers:
            return True
        has_discretion = bids.discretionary.has_entries() or asks.discretionary.has_entries()
        return has_discretion or bids.all_stale or self.security.short_sale_restricted

    def catch_up(self, side: BookSide) -> None:
        """Note that a side's orders are priced for the present market, in which any of them might trade."""
        view, seen = side.view, side.seen
        seen.nbb, seen.nbo, seen.midpoint = view.nbb, view.nbo, view.midpoint
        seen.away_bid, seen.away_offer = view.away_bid, view.away_offer
        side.seen_reference = self.market_maker_reference(side.buy)
        side.all_stale, side.highest_changed = False, UNBOUNDED

    def publish_quote(self) -> None:
        """Show the other venues our protected quote, if its prices have changed."""
        bid, offer = self.bids.depth.protected, self.asks.depth.protected
        bid, offer = NO_PRICE if bid == MISSING else bid, NO_PRICE if offer == MISSING else -offer
        if bid != self.quoted_bid or offer != self.quoted_offer:
            self.quoted_bid, self.quoted_offer = bid, offer
            for book in self.security.books:
                if book is not self:
                    book.refresh_away_quotes()

    def refresh_away_quotes(self) -> None:
        """Take in a change to any other venue's quote. The NBBO waits for `refresh_nbbo`."""
        bid, offer = NO_PRICE, UNBOUNDED
        for quote in self.security.quotes:
            bid, offer = max(bid, quote.bid), min(offer, quote.ask or UNBOUNDED)
        for book in self.security.books:
            if book is not self:
                bid, offer = max(bid, book.quoted_bid), min(offer, book.quoted_offer or UNBOUNDED)
        self.away_bid = bid
        self.away_offer = NO_PRICE if offer == UNBOUNDED else offer
        buying, selling = self.bids.view, self.asks.view
        buying.away_bid = bid or MISSING
        buying.away_offer = offer
        selling.away_bid = -offer
        selling.away_offer = -buying.away_bid
        self.unsettled = self.market_moved = True
        if self.policy.trade_at:  # Any quote that went, best or not, may have barred a trade.
            self.bids.highest_changed = UNBOUNDED

    def refresh_nbbo(self) -> None:
        """The NBBO stands still between calls, so that an order is handled under one."""
        buying, selling = self.bids.view, self.asks.view
        nbb = max(buying.away_bid, self.bids.depth.protected)
        nbo = min(buying.away_offer, -self.asks.depth.protected)
        if nbb != buying.nbb or nbo != buying.nbo:
            self.market_moved = True
            buying.nbb, buying.nbo, selling.nbb, selling.nbo = nbb, nbo, -nbo, -nbb
            has_midpoint = MISSING < nbb <= nbo < UNBOUNDED
            # Each side rounds a midpoint that needs a sixth decimal away from the other.
            buying.midpoint = (nbb + nbo) >> 1 if has_midpoint else MISSING
            selling.midpoint = -(nbb + nbo) >> 1 if has_midpoint else MISSING
            self.nbb = NO_PRICE if nbb == MISSING else nbb
            self.nbo = NO_PRICE if nbo == UNBOUNDED else nbo

    def refresh_security(self) -> None:
        """Take in a change of listing, market state or hours, which may move any order not at its limit."""
        security = self.security
        self.policy = self.venue.rulebook.policy(security.group, security.tick)
        self.unsettled = self.market_moved = True
        for side, band in ((self.bids, security.upper_band), (self.asks, security.lower_band)):
            side.view.band = UNBOUNDED if band == 0 else self.policy.round_down(mirror(band, side.buy))
            side.depth.set_round_lot(security.round_lot)
            side.all_stale = True
