"""Put a source's quotes and market states on the market, and count what could not go as it came."""

from operator import attrgetter
from typing import Final, final

import structlog

from ..engine.book.security import Quote, Security
from ..engine.market import Market
from ..engine.model.policy import Group
from ..engine.model.prices import NO_PRICE
from ..engine.model.reason import Refusal
from .market_interface import Gateway
from .quotefile import Row, Status

UNLISTED: Final = "unlisted_symbol"
RELEASED: Final = "quoted_through_api"
REFUSED: Final = "refused"

log = structlog.get_logger()


@final
class QuotePublisher:
    def __init__(self, gateway: Gateway, take: bool) -> None:
        self.gateway: Final = gateway
        self.take: Final = take
        self.start_over(set())

    def start_over(self, released: set[str]) -> None:
        """Call it after a reset too, which replaces the market."""
        self.market: Market = self.gateway.market
        self.released = released  # The symbols that are quoted by hand.
        self.applied = self.rounded = 0
        self.skipped: dict[str, int] = {}

    def apply(self, row: Row, take: bool, sold_at: int = 0) -> None:
        _, symbol, venue, bid, bid_size, ask, ask_size, status = row
        symbol = self.as_listed(symbol)
        if symbol in self.released:
            self.skip(RELEASED, symbol)
        elif symbol not in self.market.securities and self.market.default_group is None:
            self.skip(UNLISTED, symbol)
        else:
            try:
                # The state comes first, so that nothing trades on a quote that arrives with a halt.
                if status is not None:
                    self.set_status(symbol, status, sold_at)
                if venue:
                    self.quote(symbol, venue, bid, bid_size, ask, ask_size, take)
                self.applied += 1
            except Refusal as refusal:
                self.skip(REFUSED, symbol, str(refusal))

    def as_listed(self, symbol: str) -> str:
        """A file's BRK.B is the listed BRK B. Letter case is left alone, since CpK is not CPK."""
        securities = self.market.securities
        if symbol in securities or "." not in symbol:
            return symbol
        spaced = symbol.replace(".", " ")
        return spaced if spaced in securities else symbol

    def quote(
        self, symbol: str, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, take: bool
    ) -> None:
        """Prices off the increment are rounded outward, so that rounding never locks the market."""
        market = self.market
        security = market.securities.get(symbol)
        rulebook = market.first_venue.rulebook
        policy = security.books[0].policy if security else rulebook.policy(market.default_group or Group.NONE)
        bid_excess = bid % policy.increment(bid)
        ask_shortfall = -ask % policy.increment(ask)
        if bid_excess or ask_shortfall:
            if not self.rounded:
                log.info("feed rounds quotes outward to the increment", first_symbol=symbol)
            self.rounded += 1
            bid -= bid_excess
            ask += ask_shortfall
        self.gateway.publish(market.set_quote(symbol, venue, bid, bid_size, ask, ask_size, take))

    def set_status(self, symbol: str, status: Status, sold_at: int = 0) -> None:
        halted, restricted, lower_band, upper_band, last_sale, last_size = status
        events = self.market.set_status(
            symbol,
            halted=halted,
            short_sale_restricted=restricted,
            lower_band=lower_band,
            upper_band=upper_band,
            last_sale=last_sale,
            last_size=last_size or 0,
            sold_at=sold_at,
        )
        self.gateway.publish(events)

    def withdraw_quotes(self, symbol: str) -> None:
        """Until a symbol is released, every quote in it is the feed's.

        Each side's best goes last. Otherwise the NBBO would pass through prices that the source never had,
        and pegs could trade at them.
        """
        market = self.market
        security = market.securities.get(symbol)
        if security is None:
            return
        for quote in sorted(fed_quotes(security), key=attrgetter("bid")):
            if quote.bid:
                self.gateway.publish(
                    market.set_quote(symbol, quote.venue, NO_PRICE, 0, quote.ask, quote.ask_size)
                )
        for quote in sorted(fed_quotes(security), key=attrgetter("ask"), reverse=True):
            if quote.ask:
                self.gateway.publish(market.set_quote(symbol, quote.venue, NO_PRICE, 0, NO_PRICE, 0))

    def skip(self, cause: str, symbol: str, detail: str = "") -> None:
        """The first of each cause is logged at once, and the totals when the feed ends."""
        count = self.skipped.get(cause, 0)
        if not count:
            log.warning("feed skips rows", cause=cause, first_symbol=symbol, detail=detail)
        self.skipped[cause] = count + 1


def fed_quotes(security: Security) -> list[Quote]:
    """The quotes set from outside: the away venues', and those that stand as orders on our books."""
    quotes = list(security.quotes)
    for book in security.books:
        (bid, bid_size), (ask, ask_size) = (
            (
                max((each.terms.limit for each in orders), default=NO_PRICE),
                sum(each.leaves for each in orders),
            )
            for orders in (book.bids.quote_orders, book.asks.quote_orders)
        )
        quotes.append(Quote(book.venue.name, bid, bid_size, ask, ask_size, 0))
    return [quote for quote in quotes if quote.bid or quote.ask]
