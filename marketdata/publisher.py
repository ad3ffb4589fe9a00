"""Put a source's quotes and market states on the exchange, and count what could not go as it came."""

from operator import attrgetter
from typing import Final, final

import structlog

from ..engine.exchange import Exchange
from ..engine.model.events import Refusal
from ..engine.model.policy import Group
from ..engine.model.prices import NO_PRICE
from .market_interface import Market
from .quotefile import Row, Status

UNLISTED: Final = "unlisted_symbol"
RELEASED: Final = "quoted_through_api"
REFUSED: Final = "refused"

log = structlog.get_logger()


@final
class QuotePublisher:
    """Lasts from one restart of the feed to the next."""

    def __init__(self, market: Market, released: set[str], take: bool) -> None:
        self.market: Final = market
        self.exchange: Exchange = market.exchange
        self.released: Final = released
        self.take: Final = take
        self.applied = 0
        self.rounded = 0
        self.skipped: Final[dict[str, int]] = {}

    def apply(self, row: Row, take: bool) -> None:
        _, symbol, venue, bid, bid_size, ask, ask_size, status = row
        symbol = self.as_listed(symbol)
        if symbol in self.released:
            self.skip(RELEASED, symbol)
        elif symbol not in self.exchange.securities and self.exchange.default_group is None:
            self.skip(UNLISTED, symbol)
        else:
            try:
                # The state comes first, so that nothing trades on a quote that arrives with a halt.
                if status is not None:
                    self.set_status(symbol, status)
                if venue:
                    self.quote(symbol, venue, bid, bid_size, ask, ask_size, take)
                self.applied += 1
            except Refusal as refusal:
                self.skip(REFUSED, symbol, str(refusal))

    def as_listed(self, symbol: str) -> str:
        """A file's BRK.B is the listed BRK B. Letter case is left alone, since CpK is not CPK."""
        securities = self.exchange.securities
        if symbol in securities or "." not in symbol:
            return symbol
        spaced = symbol.replace(".", " ")
        return spaced if spaced in securities else symbol

    def quote(
        self, symbol: str, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, take: bool
    ) -> None:
        """Prices off the increment are rounded outward, so that rounding never locks the market."""
        exchange = self.exchange
        security = exchange.securities.get(symbol)
        policy = (
            security.policy if security else exchange.rulebook.policy(exchange.default_group or Group.NONE)
        )
        bid_excess = bid % policy.increment(bid)
        ask_shortfall = -ask % policy.increment(ask)
        if bid_excess or ask_shortfall:
            if not self.rounded:
                log.info("feed rounds quotes outward to the increment", first_symbol=symbol)
            self.rounded += 1
            bid -= bid_excess
            ask += ask_shortfall
        self.market.publish(exchange.set_quote(symbol, venue, bid, bid_size, ask, ask_size, take))

    def set_status(self, symbol: str, status: Status) -> None:
        halted, restricted, lower_band, upper_band, last_sale = status
        events = self.exchange.set_status(
            symbol,
            halted=halted,
            short_sale_restricted=restricted,
            lower_band=lower_band,
            upper_band=upper_band,
            last_sale=last_sale,
        )
        self.market.publish(events)

    def withdraw_quotes(self, symbol: str) -> None:
        """Until a symbol is released, every away quote in it is the feed's.

        Each side's best goes last. Otherwise the NBBO would pass through prices that the source never had,
        and pegs could trade at them.
        """
        exchange = self.exchange
        security = exchange.securities.get(symbol)
        if security is None:
            return
        for quote in sorted(security.quotes, key=attrgetter("bid")):
            if quote.bid:
                self.market.publish(
                    exchange.set_quote(symbol, quote.venue, NO_PRICE, 0, quote.ask, quote.ask_size)
                )
        for quote in sorted(security.quotes, key=attrgetter("ask"), reverse=True):
            if quote.ask:
                self.market.publish(exchange.set_quote(symbol, quote.venue, NO_PRICE, 0, NO_PRICE, 0))

    def skip(self, cause: str, symbol: str, detail: str = "") -> None:
        """The first of each cause is logged at once, and the totals when the feed ends."""
        count = self.skipped.get(cause, 0)
        if not count:
            log.warning("feed skips rows", cause=cause, first_symbol=symbol, detail=detail)
        self.skipped[cause] = count + 1
