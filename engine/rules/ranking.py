"""Where a resting order ranks, how far its discretion goes, and why. Written for a buy.

    displayed peg         its pegged price (pegs.py)
    displayed limit       its displayed price, unless it has slid (price_sliding.py)
    not displayed         its bounded price, capped by the away offer. Where Pilot paragraph (c)(5) holds,
                          one that is priced through the midpoint ranks there (pilot.py)

Among orders at one price, `tier_of` in book/side.py decides, and then time.
"""

from typing import Final

from ..book.security import Book
from ..model.explanations import (
    KEPT_OUT_OF_BOOK,
    NO_PRICE_LEFT,
    WAITS_FOR_CROSS,
    WAITS_FOR_HOURS,
    WAITS_FOR_STOP,
    WOULD_LOCK,
)
from ..model.order import Order, Phase
from ..model.prices import format_price
from ..model.reason import NO_REASON, Reason
from ..model.side_view import SideView, is_price
from ..model.terms import Display, Peg
from . import mdo, price_sliding
from .pegs import is_beyond_limit, pegged_price
from .pilot import c5_non_displayed_ranks_at_midpoint, c8_slid_order_follows_midpoint

WHY_UNPRICED: Final = {
    Phase.WAITING: WAITS_FOR_HOURS,
    Phase.STOPPED: WAITS_FOR_STOP,
    Phase.QUEUED: WAITS_FOR_CROSS,
    Phase.ACKNOWLEDGED: KEPT_OUT_OF_BOOK,
}


def update_bounded_price(book: Book, order: Order) -> Reason | None:
    """For a resting peg or non-displayed order. Returns the reason to cancel it, if it can stand nowhere."""
    if order.pegged:
        order.bounded_price = pegged_price(book, order)
        return book.policy.reasons.beyond_limit if is_beyond_limit(order) else None
    if order.displayed:
        return None  # price_sliding.py has set it, with its displayed price.
    before = order.bounded_price
    order.bounded_price = book.bounded_price(order, order.effective_limit)
    return reason_to_cancel_hidden(book, order, order.bounded_price > before)


def ranked_price(book: Book, order: Order) -> int:
    """The rank that follows from an order's bounded and displayed prices."""
    if order.bounded_price == 0:
        return 0
    if order.displayed:
        return order.bounded_price if order.pegged else price_sliding.ranked_price(book, order)
    view = book.side(order.buy).view
    if c5_non_displayed_ranks_at_midpoint(book.policy, view, order, order.bounded_price):
        return view.midpoint
    return min(order.bounded_price, view.away_offer)


def discretion_limit(book: Book, order: Order, rank: int) -> int:
    """The top of an order's discretion, which stops at the away offer; its rank if it has none."""
    amount = order.terms.instructions.discretion
    if rank == 0 or not order.terms.has_discretion:
        return rank
    price = mdo.discretion_limit(book, order) if order.terms.is_mdo else order.terms.side_limit + amount
    return max(rank, min(book.bounded_price(order, price), book.side(order.buy).view.away_offer))


def reason_to_cancel_hidden(book: Book, order: Order, newly_priced: bool) -> Reason | None:
    """The reason to cancel a non-displayed limit order, if there is one.

    `newly_priced` means on entry, or when its bounded price has risen. Only then does Cancel Back apply: if
    the away offer comes down through a resting order, the order follows it.
    """
    if not is_price(order.bounded_price, order.buy):
        return NO_PRICE_LEFT
    if newly_priced and order.terms.instructions.display is Display.HIDDEN_CANCEL_BACK:
        return WOULD_LOCK if order.bounded_price > book.side(order.buy).view.away_offer else None
    return None


def explain(book: Book, order: Order) -> Reason:
    """Why an open order is not simply resting at its limit."""
    if order.phase is Phase.OFF_BOOK:
        return NO_REASON
    if order.phase is not Phase.RESTING:
        return WHY_UNPRICED.get(order.phase, NO_REASON)
    if order.ranked_price == order.effective_limit and order.locking_price == 0 and not order.pegged:
        return NO_REASON
    policy, view = book.policy, book.side(order.buy).view
    reasons = policy.reasons
    if order.ranked_price == 0:
        return reasons.suspended
    if order.locking_price != 0:
        return _explain_slide(book, view, order)
    if c5_non_displayed_ranks_at_midpoint(policy, view, order, order.bounded_price):
        return reasons.hidden_at_midpoint
    if order.ranked_price != order.bounded_price:
        return reasons.at_away_quote
    if order.ranked_price == view.band:
        return reasons.mdo_at_band if order.terms.is_mdo else reasons.at_band
    if order.pegged:
        return _explain_peg(book, view, order)
    # Nothing else is left that could hold it back: it is a restricted short sale.
    return reasons.above_nbb


def _explain_slide(book: Book, view: SideView, order: Order) -> Reason:
    reasons = book.policy.reasons
    if order.is_price_adjusted():
        return reasons.price_adjusted
    if view.away_offer <= order.display_price:
        return reasons.slid_and_locked
    if not c8_slid_order_follows_midpoint(book.policy, order):
        return reasons.slid
    reason = reasons.slid_to_midpoint
    if order.ranked_price != view.midpoint:
        return reason
    # Its own display has moved the NBBO, so the one at its arrival would not explain its rank.
    return Reason(
        reason.cause, f"{reason.text} of {format_price(book.nbb)} x {format_price(book.nbo)}", reason.rule
    )


def _explain_peg(book: Book, view: SideView, order: Order) -> Reason:
    reasons, peg = book.policy.reasons, order.terms.instructions.peg
    if peg is Peg.MDO:
        return reasons.mdo_locked if view.nbb >= view.nbo else reasons.mdo_pegged
    if peg is Peg.MARKET_MAKER:
        return reasons.market_maker_pegged
    if peg is Peg.SUPPLEMENTAL:
        return reasons.supplemental_pegged
    return reasons.midpoint_pegged if order.terms.is_midpoint_peg else reasons.pegged
