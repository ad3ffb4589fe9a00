"""Routing, written for a buy. An away venue fills at once, at its quoted price and up to its quoted size.

Nothing is sent anywhere. The fill is made here, and its shares come off the stored quote until the venue
quotes again, unless `refill_quotes` is set. It is the away venue's trade, so it sets no last sale and elects
no stop order.
"""

from typing import Final

from ..book.cohort import CohortMerge
from ..book.security import Quote, Security
from ..book.side import BookSide, level_price, priority
from ..model.reason import NO_REASON
from ..model.trades import Liquidity
from ..model.ladder import Level
from ..model.order import Order, limit_of
from ..model.side_view import UNBOUNDED, unsigned
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .execution import execute
from .trade_price import price_by_rank

# Quotes that refill are hit again and again. The last time round takes whatever is left.
MOST_REFILLS: Final = 100


def can_route(security: Security, order: Order, limit: int) -> bool:
    """Whether there is an away offer within `limit` and both bands. A restricted short sale never routes."""
    view = security.book(order.buy).view
    if view.away_offer > limit or view.away_offer == UNBOUNDED or security.restricts(order):
        return False
    return -security.book(not order.buy).view.band <= view.away_offer <= view.band


def route(state: MarketState, security: Security, order: Order) -> None:
    """Take the away offer, venue by venue, the oldest quote first."""
    price = unsigned(security.book(order.buy).view.away_offer)
    if not state.refill_quotes:
        state.touch_security(security)
        security.set_quotes([_hit(state, security, order, quote, price, 0) for quote in security.quotes])
        return
    times = 0
    while order.leaves != 0:
        times += 1
        for quote in security.quotes:
            _hit(state, security, order, quote, price, order.leaves if times == MOST_REFILLS else 0)


def _hit(state: MarketState, security: Security, order: Order, quote: Quote, price: int, extra: int) -> Quote:
    """Returns what is left of the quote.

    `extra` is shares that the venue fills beyond its quoted size. A resting order gives its reserve first.
    """
    if order.leaves == 0 or price != (quote.ask if order.buy else quote.bid):
        return quote
    shares = min(order.leaves, (quote.ask_size if order.buy else quote.bid_size) + extra)
    trade = state.new_trade(security, price, shares)
    trade.venue = quote.venue
    state.fill(security, order, trade, Liquidity.ROUTED, True, NO_REASON)
    if order.buy:
        return Quote(quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size - shares)
    return Quote(quote.venue, quote.bid, quote.bid_size - shares, quote.ask, quote.ask_size)


def meet_supplemental_pegs(state: MarketState, taker: Taker) -> None:
    """Supplemental Pegs at the away price take an order about to be routed, if they can take it all."""
    order = taker.order
    # In the pegs' view the taker is a sell, about to be routed to the away bid.
    level = taker.book.supplemental.best
    while level is not None and level_price(level) > taker.view.away_bid:
        level = level.worse
    if level is None or level_price(level) != taker.view.away_bid:
        return
    if not _has_shares(level, order.leaves):
        state.note_obstacle(taker.security, order, taker.policy.reasons.obstacles.supplemental)
        return
    pegs = CohortMerge(taker.security.trading_cohorts.at(taker.book, level), 0)
    while order.leaves != 0 and (entry := pegs.first(order.leaves)) is not None:
        taker.shares = order.leaves
        if price_by_rank(taker, entry) == entry.order.ranked_price:
            execute(state, taker, entry, entry.order.ranked_price, False, False)
        else:
            pegs.skip_its_cohort()


def _has_shares(level: Level, shares: int) -> bool:
    entry = level.head
    while entry is not None and shares > 0:
        shares -= entry.order.leaves
        entry = entry.behind
    return shares <= 0


def route_aggressive_orders(state: MarketState, security: Security, book: BookSide) -> None:
    """Resting Aggressive and Super Aggressive orders go to an away quote that reaches their limit."""
    if book.aggressive.best_key < book.view.away_offer or security.halted:
        return
    security.refresh_nbbo()
    while (order := _next_to_route(security, book)) is not None:
        route(state, security, order)


def _next_to_route(security: Security, book: BookSide) -> Order | None:
    """The first in the book's priority, of those that can route."""
    cohorts = security.trading_cohorts.from_key(book, book.aggressive, book.view.away_offer)
    able = [entry for _, entry in cohorts if can_route(security, entry.order, limit_of(entry.order.terms))]
    return min(able, key=priority).order if able else None
