"""A quote from the feed or the operator, written for its bid.

An away venue's quote is stored with the security, for all our venues to see. But a venue is never away from
itself: the quote of one that we simulate becomes displayed house orders on its book, which clients queue
behind and trade with. They never route, slide, or trade with another quote's orders.

Regulation NMS Rule 610(d) keeps a venue from locking a protected quote, so a real one sends an ISO ahead of
its new quote. With `take` the house sends that ISO, and every rule applies to it as to any other.
"""

from typing import Final

from ..book.security import Book, Quote, Security
from ..book.side import BookSide
from ..matching.cascade import settle
from ..matching.incoming import arrive, rest_or_cancel
from ..matching.routing import ISO
from ..model.events import Kind
from ..model.policy import Group, Policy
from ..model.prices import format_price
from ..model.reason import Cause, Reason
from ..model.side_view import is_price, mirror
from ..model.terms import MAX_QUANTITY, OrderType, Side, Terms, TimeInForce
from ..rules.price_sliding import orders_met, standing_price
from ..state.market_state import MarketState
from . import listings

MOST_VENUES: Final = 64
LARGEST_QUOTE: Final = 1_000_000_000_000
STANDS_FOR_QUOTE: Final = Reason(Cause.NONE, "It stands for the venue's own quote in the feed")
QUOTE_CHANGED: Final = Reason(Cause.USER, "The venue's own quote in the feed changed")


def set_quote(
    state: MarketState, symbol: str, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, take: bool
) -> None:
    security, ours = listings.find(state, symbol), state.by_feed_name.get(venue)
    rulebook = (ours or state.simulated[0]).rulebook
    if security is None:
        policy = rulebook.policy(state.default_group or Group.NONE)
    else:
        policy = rulebook.policy(security.group, security.tick)
    _check_side(policy, "bid", bid, bid_size)
    _check_side(policy, "ask", ask, ask_size)
    listings.check_name("venue", venue)
    security = security or listings.admit(state, symbol)
    others = [other for other in security.quotes if other.venue != venue and (other.bid or other.ask)]
    if ours is None and len(others) >= MOST_VENUES:
        raise listings.refusal(f"venue is one more than the {MOST_VENUES} that may quote a security")
    quote = Quote(venue, bid, bid_size, ask, ask_size, state.take_time_priority())
    own_book = None if ours is None else security.books[ours.index]
    if take and not security.halted:
        _sweep_ahead_of(state, security, quote, own_book)
    if own_book is None:
        state.set_quotes(security, [*others, quote])
    else:
        _stand_for(state, own_book, quote)
    settle(state, security)


def _check_side(policy: Policy, field: str, price: int, size: int) -> None:
    listings.check_price(field, price)
    if not policy.on_increment(price):
        text = f"{field} {format_price(price)} is not {policy.increment_in_words(price)}"
        raise listings.refusal(text, policy.rules["increment"])
    if not 0 <= size <= LARGEST_QUOTE:
        raise listings.refusal(f"{field}_size must be from 0 to {LARGEST_QUOTE:,} shares")


def _sweep_ahead_of(state: MarketState, security: Security, quote: Quote, own_book: Book | None) -> None:
    """The old quotes still stand, so pegs are taken where they were displayed."""
    for side, price, size in ((Side.BUY, quote.bid, quote.bid_size), (Side.SELL, quote.ask, quote.ask_size)):
        shares, buy = min(size, MAX_QUANTITY), side is Side.BUY
        # The best-priced books first, since the quote's size is all that it takes from them together.
        for book in sorted(security.books, key=lambda book: -book.side(not buy).depth.best):
            if shares != 0 and _would_meet_client(book, buy, mirror(price, buy), book is own_book):
                terms = Terms("", security.symbol, side, shares, price, OrderType.LIMIT, TimeInForce.IOC, ISO)
                order = state.open(state.houses[book.venue.index], terms)
                text = f"Sent for {quote.venue}, whose new quote would lock or cross a displayed order"
                state.emit(book, order, Kind.ACCEPTED, Reason(Cause.NONE, text))
                arrive(state, book, order, for_quote=True)
                book.unsettled = True
                shares -= order.filled


def _would_meet_client(book: Book, buy: bool, price: int, sees_hidden: bool) -> bool:
    contra = book.side(not buy)
    if not sees_hidden and contra.depth.best < -price:
        return False
    return any(
        not order.member.is_quote and (sees_hidden or (order.displayed and order.display_price >= -price))
        for order in orders_met(contra, price)
    )


def _stand_for(state: MarketState, book: Book, quote: Quote) -> None:
    """Both sides' old prices go before either new one comes, so that the quote is not in its own way."""
    sides = (book.bids, quote.bid, quote.bid_size), (book.asks, quote.ask, quote.ask_size)
    for side, price, _ in sides:
        for order in [order for order in side.quote_orders if order.terms.limit != price]:
            state.cancel(book, order, QUOTE_CHANGED)
    day = state.clock.day
    for side, price, size in sides:
        if price != 0 and day.early <= state.clock.now < day.ends[book.venue.index]:
            _resize(state, book, side, price, min(size, MAX_QUANTITY))
    book.unsettled = True


def _resize(state: MarketState, book: Book, side: BookSide, price: int, size: int) -> None:
    """Added size joins the back of the queue, and a smaller size comes off the newest shares."""
    standing = standing_price(book, side.buy, mirror(price, side.buy))
    for order in [order for order in side.quote_orders if order.effective_limit < standing]:
        state.cancel(book, order, QUOTE_CHANGED)  # What it stood away from has gone.
    excess = sum([order.leaves for order in side.quote_orders]) - size
    while excess > 0:
        newest = next(reversed(side.quote_orders))
        shares = min(excess, newest.leaves)
        excess -= shares
        if shares == newest.leaves:
            state.cancel(book, newest, QUOTE_CHANGED)
        else:
            state.cut(book, newest, shares, False)
            newest.quantity -= shares
            state.emit(book, newest, Kind.RESTATED, QUOTE_CHANGED)
    if excess < 0 and is_price(standing, side.buy):
        kind = Side.BUY if side.buy else Side.SELL
        terms = Terms("", book.security.symbol, kind, -excess, price, OrderType.LIMIT, TimeInForce.GTX, ISO)
        order = state.open(state.quoters[book.venue.index], terms)
        event = state.emit(book, order, Kind.ACCEPTED, STANDS_FOR_QUOTE)
        order.time_priority = state.take_time_priority()
        order.effective_limit, order.bounded_price = standing, book.bounded_price(order, standing)
        rest_or_cancel(state, book, order, None)
        event.price, event.display_price = order.real_ranked_price, order.real_display_price
