"""Regulation SHO Rule 201: the exception for a short sale that is already displayed.

`Security.bounded_price` keeps a restricted short sale above the NBB. Under 17 CFR 242.201(b)(1)(iii)(A), one
that was above the NBB when it was displayed may keep that price, and trade there, when the NBB rises.

Prices are in the seller's view, where the NBB is `nbo` and "at or below it" is `>=`.
"""

from ..book.security import Book
from ..model.order import Entry, Order
from ..model.terms import Side


def note_display(book: Book, order: Order) -> None:
    """Call it when an order displays new shares or a new price, whether or not the restriction is on."""
    if order.terms.side is Side.SELL_SHORT and order.display_price != 0:
        # The view's NBB dates from the order's arrival, and may be a bid that it has since taken.
        nbb = min(book.asks.view.away_offer, -book.bids.depth.protected)
        order.displayed_at_nbb = order.display_price >= nbb


def keeps_displayed_price(book: Book, order: Order) -> bool:
    """For a displayed limit order. A band or a new increment still moves it."""
    view = book.asks.view
    return (
        book.restricts(order)
        and not order.displayed_at_nbb
        and view.nbo <= order.display_price <= view.band
        and book.policy.on_increment(order.display_price)
    )


def bars(book: Book, entry: Entry, price: int) -> bool:
    """The exception covers displayed shares alone, so the reserve behind them may not trade."""
    return book.restricts(entry.order) and entry.in_reserve and price >= book.asks.view.nbo
