"""Routing to the away offer, written for a buy: venue by venue, the oldest quote first.

A venue that we simulate gets a real order: an IOC ISO for up to its quoted size, which meets its book under
its rules. One trade has both clients, so neither side can stand without the other.

A venue of the feed fills at once, at its quoted price. The shares come off its quote until it quotes again,
unless `refill_quotes` is set. That trade is not ours, so it sets no last sale and elects no stop order.
"""

from typing import Final

from ..book.security import Book, Quote
from ..book.side import DISPLAYED, SUPPLEMENTAL, TIER_BITS, BookSide, priority
from ..model.order import Order
from ..model.reason import NO_REASON
from ..model.side_view import UNBOUNDED
from ..model.terms import Instructions, OrderType, Sweep, Terms, TimeInForce
from ..model.trades import Liquidity, Trade
from ..rules import trade_at
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .execution import execute, trade_with
from .match_search import MatchSearch
from .repricing import reprice
from .uncrossing import uncross

# Quotes that refill are hit again and again. The last time round takes whatever is left.
MOST_REFILLS: Final = 100
ISO: Final = Instructions(sweep=Sweep.ISO)
TRADE_AT_ISO: Final = Instructions(sweep=Sweep.TRADE_AT_ISO)


def can_route(book: Book, order: Order, limit: int) -> bool:
    """Whether there is an away offer within `limit` and both bands. A restricted short sale never routes."""
    view = book.side(order.buy).view
    if view.away_offer > limit or view.away_offer == UNBOUNDED or book.restricts(order):
        return False
    return -book.side(not order.buy).view.band <= view.away_offer <= view.band


def route(state: MarketState, book: Book, order: Order) -> bool:
    """Take the away offer. Returns False if no share was to be had, though it still stands."""
    view, security, leaves = book.side(order.buy).view, book.security, order.leaves
    away_offer, price = view.away_offer, abs(view.away_offer)
    quotes = [quote for quote in security.quotes if price == (quote.ask if order.buy else quote.bid)]
    targets: dict[Quote | Book, int] = {quote: quote.time_priority for quote in quotes}
    for other in security.books:
        if other is not book and price == (other.quoted_offer if order.buy else other.quoted_bid):
            targets[other] = _quoted_since(other.side(not order.buy))
    for target in sorted(targets, key=targets.__getitem__):
        if isinstance(target, Book):
            _send(state, book, order, target, price)
        else:
            take_quote(state, book, order, target, Liquidity.ROUTED)
    for times in range(2, MOST_REFILLS + 1) if state.refill_quotes else ():
        for quote in quotes:
            take_quote(state, book, order, quote, Liquidity.ROUTED, times == MOST_REFILLS)
    return order.leaves < leaves or view.away_offer != away_offer


def take_quote(
    state: MarketState, book: Book, order: Order, quote: Quote, liquidity: Liquidity, in_full: bool = False
) -> Trade | None:
    """Fill an order from a quote of the feed. A resting order gives its reserve first."""
    price, size = (quote.ask, quote.ask_size) if order.buy else (quote.bid, quote.bid_size)
    shares = order.leaves if in_full else min(order.leaves, size)
    if shares == 0:
        return None
    trade = state.new_trade(book.security.symbol, quote.venue, price, shares)
    state.fill(book, order, trade, liquidity, True, NO_REASON)
    if not state.refill_quotes:
        bid_size = quote.bid_size - (0 if order.buy else shares)
        ask_size = quote.ask_size - (shares if order.buy else 0)
        left = Quote(quote.venue, quote.bid, bid_size, quote.ask, ask_size, quote.time_priority)
        state.set_quotes(book.security, [left if each is quote else each for each in book.security.quotes])
    return trade


def _quoted_since(side: BookSide) -> int:
    """A book's quote is as old as the first order that is displayed and ranked at its price."""
    level = side.ranked.levels.get((side.depth.protected << TIER_BITS) + DISPLAYED)
    return 0 if level is None else level.first().order.time_priority


def _send(state: MarketState, book: Book, order: Order, there: Book, price: int) -> None:
    """The order that the other venue gets lives only for its search, so it needs no id."""
    if order.leaves == 0:
        return
    _come_to_rest(state, there)
    quoted, size = there.side(not order.buy).depth.protected_row()
    if quoted != price:
        return
    sweep = TRADE_AT_ISO if trade_at.is_in_force(there) else ISO
    shares, symbol = min(order.leaves, size), order.terms.symbol
    terms = Terms("", symbol, order.terms.side, shares, price, OrderType.LIMIT, TimeInForce.IOC, sweep)
    search = MatchSearch(
        Taker(there, Order(0, state.houses[there.venue.index], terms, state.clock.now), True)
    )
    search.run()
    for match in search.matches:
        trade = trade_with(state, search.taker, match)
        state.fill(book, order, trade, Liquidity.ROUTED, True, NO_REASON)
    _come_to_rest(state, there)


def _come_to_rest(state: MarketState, book: Book) -> None:
    """Bring a book's quote up to date. Its own routing and stop orders wait for the cascade."""
    reprice(state, book, None)
    while uncross(state, book) or book.stale:
        reprice(state, book, None)
    book.publish_quote()
    book.unsettled = True


def meet_supplemental_pegs(state: MarketState, taker: Taker) -> None:
    """Supplemental Pegs at the away price take an order about to be routed, if they can take it all."""
    # In the pegs' view the taker is a sell, about to be routed to the away bid.
    level = taker.contra.supplemental.levels.get((taker.view.away_bid << TIER_BITS) + SUPPLEMENTAL)
    if level is None:
        return
    shares = 0
    for entry in level.entries:
        shares += entry.order.leaves
        if shares >= taker.order.leaves:
            search = MatchSearch(taker)
            search.take_supplemental_pegs(level)
            for match in search.matches:
                execute(state, taker, match, False)
            return
    state.note_obstacle(taker.book, taker.order, taker.policy.reasons.obstacles.supplemental)


def route_aggressive_orders(state: MarketState, book: Book, side: BookSide) -> None:
    """Resting Aggressive and Super Aggressive orders go to an away quote that reaches their limit."""
    if side.aggressive.best_key < side.view.away_offer or book.security.halted:
        return
    book.refresh_nbbo()
    while (order := _next_to_route(book, side)) is not None and route(state, book, order):
        pass


def _next_to_route(book: Book, side: BookSide) -> Order | None:
    """The first in the book's priority, of those that can route."""
    oldest = [cohort.oldest() for cohort in side.aggressive.cohorts_from(side.view.away_offer)]
    able = [entry for entry in oldest if can_route(book, entry.order, entry.order.terms.side_limit)]
    return min(able, key=priority).order if able else None
