"""Where each kind of peg stands, written for a buy. A price of 0 suspends the order.

| Peg                | Its target                                                      |
|--------------------|-----------------------------------------------------------------|
| PRIMARY            | The NBB plus its offset, rounded down                           |
| MARKET             | The NBO plus its offset, rounded down                           |
| MIDPOINT           | The midpoint                                                    |
| MIDPOINT_NO_LOCK   | The midpoint, and none while the NBBO is locked                 |
| ALTERNATE_MIDPOINT | The lower of the midpoint and one increment above the NBB       |
| SUPPLEMENTAL       | The NBB, and none while that is above its limit                 |
| MDO                | See mdo.py                                                      |
| MARKET_MAKER       | A percentage below the NBB, set again only once it has drifted  |

The target is then capped by the order's limit, the band, the short-sale restriction and the away offer.
"""

from typing import Final

from ..book.security import Book
from ..model.order import Order
from ..model.prices import DOLLAR, NO_PRICE
from ..model.side_view import MISSING, UNBOUNDED, SideView, is_price, mirror
from ..model.terms import Peg
from . import mdo
from .pilot import c6_market_maker_peg_price
from .retail import RPI_INCREMENT

# A Market Maker Peg's Designated Percentage, in tenths. Its Defined Limit is a step further out.
TIER_1_MIDDAY: Final = 80
TIER_1: Final = 200
TIER_2: Final = 280
TIER_2_UNDER_A_DOLLAR: Final = 300
DEFINED_LIMIT_STEP: Final = 15


def has_reference(book: Book, buy: bool, peg: Peg) -> bool:
    """Whether the prices that this peg follows exist. The midpoint pegs need both sides, even if crossed."""
    view = book.side(buy).view
    if peg is Peg.MARKET_MAKER:
        return book.market_maker_reference(buy) != MISSING
    if peg is Peg.MARKET:
        return view.nbo != UNBOUNDED
    if peg is Peg.PRIMARY or peg is Peg.SUPPLEMENTAL or peg is Peg.MDO:
        return view.nbb != MISSING
    return view.nbb != MISSING and view.nbo != UNBOUNDED


def price_before_away_offer(book: Book, order: Order) -> int:
    """The peg's price within its limit, the band and the short-sale restriction, or MISSING."""
    if not has_reference(book, order.buy, order.terms.instructions.peg):
        return MISSING
    target = _target(book, book.side(order.buy).view, order)
    return book.bounded_price(order, min(target, order.effective_limit))


def pegged_price(book: Book, order: Order) -> int:
    """The peg's bounded price, or 0. It also updates a Market Maker Peg's `pegged_at`."""
    view = book.side(order.buy).view
    price = price_before_away_offer(book, order)
    if price == MISSING:
        order.pegged_at = 0
        return 0
    # A non-displayed order may lock an away quote, and a displayed one may not.
    if price >= view.away_offer:
        price = book.policy.step_down(view.away_offer) if order.displayed else view.away_offer
    return price if is_price(price, order.buy) else NO_PRICE


def _target(book: Book, view: SideView, order: Order) -> int:
    peg = order.terms.instructions.peg
    if peg is Peg.PRIMARY or peg is Peg.MARKET:
        price = (view.nbb if peg is Peg.PRIMARY else view.nbo) + offset_of(order)
        return price - price % RPI_INCREMENT if order.terms.is_rpi else book.policy.round_down(price)
    if peg is Peg.MIDPOINT:
        return view.midpoint
    if peg is Peg.MIDPOINT_NO_LOCK:
        return unlocked_midpoint(view)
    if peg is Peg.ALTERNATE_MIDPOINT:
        return min(view.midpoint, book.policy.step_up(view.nbb))
    if peg is Peg.SUPPLEMENTAL:
        return view.nbb if view.nbb <= order.effective_limit else MISSING
    if peg is Peg.MDO:
        return mdo.pegged_price(book.policy, view, order)
    reference = book.market_maker_reference(order.buy)
    if order.pegged_at == 0 or has_drifted(book, order.pegged_at, reference):
        order.pegged_at = market_maker_price(book, reference)
    return order.pegged_at


def unlocked_midpoint(view: SideView) -> int:
    return MISSING if view.nbb == view.nbo else view.midpoint


def offset_of(order: Order) -> int:
    """PegDifference in the order's view. It is added to the real price on a sell too."""
    return mirror(order.terms.instructions.offset, order.buy)


def market_maker_price(book: Book, reference: int) -> int:
    return c6_market_maker_peg_price(book.policy, reference, _designated(book, reference))


def has_drifted(book: Book, price: int, reference: int) -> bool:
    """Whether a Market Maker Peg has reached its Defined Limit, or the reference itself.

    In tier 2, a buy at 14.50 stays while the NBB is 20.50, which is 29.3% away. At 20.60 it is 29.6% away,
    past the limit of 29.5%, and is priced again.
    """
    defined_limit = _designated(book, reference) + DEFINED_LIMIT_STEP
    return price >= reference or (reference - price) * 1000 >= abs(reference) * defined_limit


def is_beyond_limit(order: Order) -> bool:
    """A Market Maker Peg is cancelled where another peg would stop at its limit."""
    return order.pegged_at != 0 and order.pegged_at > order.effective_limit


def _designated(book: Book, reference: int) -> int:
    """The Designated Percentage, in tenths of a percent."""
    if book.security.tier == 1:
        return TIER_1_MIDDAY if book.clock.is_midday() else TIER_1
    return TIER_2 if abs(reference) >= DOLLAR else TIER_2_UNDER_A_DOLLAR
