"""MidPoint Discretionary Orders: EDGA Rule 11.8(e), written for a buy.

An MDO ranks at the NBB, and has discretion up to the midpoint. Its limit caps both. With the NBBO at 20.00 to
20.04, a buy limited to 20.05 ranks at 20.00, and pays 20.01 to a seller who asks that, but never over 20.02.
"""

from ..book.security import Book
from ..model.order import Order
from ..model.policy import Policy
from ..model.prices import DOLLAR
from ..model.side_view import MISSING, SideView
from ..model.terms import Attribution, Terms, TimeInForce


def problem(terms: Terms) -> str:
    """What the rule does not allow on this MDO, if anything."""
    instructions = terms.instructions
    if terms.limit == 0:
        return "An MDO needs a {Price}"
    if terms.is_immediate or terms.time_in_force is TimeInForce.GTC:  # (e)(1)
        return f"An MDO may not have a {{TimeInForce}} of {terms.time_in_force.name}"
    if terms.is_post_only:
        return "An MDO may not have a Post Only {RoutingInst}"
    if instructions.max_floor != 0 or instructions.min_qty != 0:  # (e)(2)
        return f"An MDO may not have a {'{MaxFloor}' if instructions.max_floor != 0 else '{MinQty}'}"
    if instructions.offset != 0:
        return "An MDO may not have a {PegDifference}"
    if instructions.discretion != 0:
        return "An MDO may not have a {DiscretionAmount}"
    if instructions.attribution is not Attribution.NONE and not terms.is_displayed:  # (e)(4)
        return "Only a displayed MDO may have an {AttributedQuote}"
    return ""


def pegged_price(policy: Policy, view: SideView, order: Order) -> int:
    """The NBB; under (e)(8), when the market is locked or crossed, the NBO or a step below it."""
    if view.nbb < view.nbo:
        return view.nbb
    return policy.step_down(view.nbo) if order.displayed else view.nbo


def discretion_limit(book: Book, order: Order) -> int:
    """The midpoint within the order's limit; nothing under (e)(6) and (e)(8)."""
    view = book.side(order.buy).view
    # The lower band is the other side's `band`, brought into this side's view.
    lower_band = -book.side(not order.buy).view.band
    if view.nbb >= view.nbo or view.band <= view.nbb or lower_band >= view.nbo:
        return MISSING
    return min(view.midpoint, order.effective_limit)


def may_trade_at(policy: Policy, view: SideView, price: int, contra: Order) -> bool:
    """From $1.00 up, a sub-penny trade is with a MidPoint Peg at the midpoint, or with another MDO."""
    if price % policy.penny == 0 or abs(price) < DOLLAR or contra.terms.is_mdo:
        return True
    return price == view.midpoint and contra.terms.is_midpoint_peg
