"""The Trade-at Prohibition, Rule 11.21(a)(6)(D) and 11.27(a)(6)(D), for a resting buy and a seller.

In regular hours we may not trade at the price of an away venue's protected quote, unless that market is
crossed. `covers` says whether a price is such a one, and `exception` tries the ways out, in this order:

    displayed   the resting shares are themselves displayed at that price
    midpoint    the price is the midpoint, and a resting order is priced for it
    block       the incoming order is of Block Size, and can trade that much at once
    retail      the incoming order is retail, and gets the Pilot's price improvement
    swept       the incoming order is an ISO whose sender has taken the away quote

Routing needs no exception here: it uses up the away quote, and with it the bar.

With an away bid of 20.00, a non-displayed buy of ours at 20.00 cannot trade with an ordinary sell. The seller
must first route to that bid, or send a Trade-at ISO to say that it has taken the bid itself.
"""

from typing import Final

from ..book.security import Book
from ..model.order import Entry, Order
from ..model.prices import DOLLAR
from ..model.reason import Reason
from ..model.terms import Sweep
from .pegs import price_before_away_offer
from .pilot import c5_non_displayed_ranks_at_midpoint, c8_slid_order_follows_midpoint
from .retail import PILOT_IMPROVEMENT, improves_by
from .taker import Taker

BLOCK_SHARES: Final = 5_000
BLOCK_VALUE: Final = 100_000 * DOLLAR


def is_in_force(book: Book) -> bool:
    return book.policy.trade_at and book.clock.in_regular_hours()


def covers(taker: Taker, price: int) -> bool:
    """Each venue's bid and offer is a protected quote, whether or not it is the best."""
    book, view = taker.book, taker.view
    if not is_in_force(book) or view.away_bid < price < view.away_offer or view.away_bid > view.away_offer:
        return False
    return book.is_quoted_away(True, abs(price)) or book.is_quoted_away(False, abs(price))


def bars(taker: Taker, entry: Entry, price: int) -> bool:
    return covers(taker, price) and exception(taker, entry, price) is None


def exception(taker: Taker, entry: Entry, price: int) -> Reason | None:
    """The ground on which a trade at an away quote's price may take place, if there is one."""
    maker, order, view, reasons = entry.order, taker.order, taker.view, taker.policy.reasons
    if maker.display_price == price and not entry.in_reserve:
        return reasons.as_displayed
    if price == view.midpoint and (
        is_priced_for_midpoint(taker.book, maker)
        or (not taker.incoming and is_priced_for_midpoint(taker.book, order))
    ):
        return reasons.as_midpoint
    if not taker.incoming:
        return None
    if taker.block_size:
        return reasons.as_block
    if order.terms.is_retail and improves_by(view, price, PILOT_IMPROVEMENT):
        return reasons.as_retail
    sweep = order.terms.instructions.sweep
    # A plain ISO vouches only for the quotes better than its limit. A Trade-at ISO covers its limit too.
    swept = sweep is Sweep.TRADE_AT_ISO or (sweep is Sweep.ISO and price > taker.limit)
    # A sweep clears the quotes that the seller could hit, never those on its own side.
    if swept and not taker.book.is_quoted_away(order.buy, abs(price)):
        return reasons.as_swept
    return None


def is_priced_for_midpoint(book: Book, order: Order) -> bool:
    """A MidPoint Peg, or an order that Pilot paragraph (c)(5) or (c)(8) has moved to the midpoint."""
    policy, view = book.policy, book.side(order.buy).view
    # In a locked NBBO the away offer caps a peg at the midpoint, though its own price may be higher.
    hidden_peg = order.pegged and not order.displayed
    price = price_before_away_offer(book, order) if hidden_peg else order.bounded_price
    if order.terms.is_midpoint_peg or c5_non_displayed_ranks_at_midpoint(policy, view, order, price):
        return True
    return c8_slid_order_follows_midpoint(policy, order) and order.ranked_price == view.midpoint


def is_block(shares: int, value: int) -> bool:
    return shares >= BLOCK_SHARES or value >= BLOCK_VALUE


def asks_for_block(book: Book, order: Order) -> bool:
    """The first test of Block Size. The second is what the order can trade at once."""
    price = order.terms.limit
    if price == 0 or order.terms.is_market:
        price = book.nbo if order.buy else book.nbb
    return is_block(order.leaves, order.leaves * price)
