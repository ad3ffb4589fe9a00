"""An order that a client sends straight to an away venue, which fills it from its quote."""

from ..book.security import Book
from ..matching.routing import take_quote
from ..model.explanations import NOTHING_MORE
from ..model.order import Order
from ..model.side_view import mirror
from ..model.trades import Liquidity
from ..state.market_state import MarketState


def fill_from_quote(state: MarketState, book: Book, order: Order) -> None:
    """It is an IOC limit order. The book is the first venue's, and gives only the bands and the NBBO."""
    highest = book.bounded_price(order, order.effective_limit)
    lowest = -book.side(not order.buy).view.band
    for quote in book.security.quotes:
        price, size = (quote.ask, quote.ask_size) if order.buy else (quote.bid, quote.bid_size)
        in_reach = quote.venue == order.member.venue.name and lowest <= mirror(price, order.buy) <= highest
        if in_reach and size >= min(order.leaves, order.terms.instructions.min_qty):
            trade = take_quote(state, book, order, quote, Liquidity.REMOVED)
            if trade is not None:
                state.print_trade(book.security, trade)
    if order.leaves != 0:
        state.cancel(book, order, NOTHING_MORE)
