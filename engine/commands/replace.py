"""Replacing an order's terms, with or without its place in the queue.

It keeps its place if its price is the same and its open shares do not rise. Otherwise it leaves the book, the
book moves on without it, and it arrives as a new order would.
"""

from ..book.security import Security
from ..matching.cascade import cascade_after_entry, cascade_book
from ..matching.incoming import UNSLICED, arrive, keep_out_of_book, place_in_phase
from ..matching.paused_order import PausedOrder
from ..model.reason import NO_REASON
from ..model.events import Kind
from ..model.order import Order, Phase, is_market
from ..model.terms import Terms
from ..rules import short_sale
from ..state.market_state import MarketState


def within_bounds(old: Terms, new: Terms) -> Terms:
    """The new terms, less any change that a replace may not make. Those from `Terms.amended` have none."""
    asked = new.instructions
    if asked is old.instructions and new.time_in_force is old.time_in_force:
        return new
    terms = old.amended(
        new.cl_ord_id, new.side, new.quantity, new.order_type, new.limit, asked.stop_price, asked.max_floor
    )
    terms.memo = new.memo
    return terms


def same_price(old: Terms, new: Terms) -> bool:
    return new.order_type is old.order_type and (new.limit == old.limit or is_market(new))


def only_lowers_quantity(order: Order, new: Terms) -> bool:
    """Such a replace may keep the order's ClOrdID."""
    old = order.terms
    unchanged = same_price(old, new) and new.side is old.side and new.instructions is old.instructions
    return unchanged and new.quantity < order.quantity


def leaves_after(order: Order, new: Terms) -> int:
    """The change in OrderQty applies to the open shares, so cut or broken shares do not come back.

    An order for 500 with 200 filled has 300 open. Replaced to 400 it has 200. Replaced to 200 or less it has
    none, and the caller cancels it.
    """
    return order.leaves + new.quantity - order.quantity


def amend(
    state: MarketState, security: Security, order: Order, terms: Terms, slice_size: int
) -> PausedOrder | None:
    """Apply checked terms that leave some shares open. Returns the order if it has paused between trades."""
    old, leaves = order.terms, leaves_after(order, terms)
    state.touch(order)
    keeps_place = same_price(old, terms) and leaves <= order.leaves
    acknowledged = order.phase is Phase.ACKNOWLEDGED
    book = security.book(order.buy)
    if not keeps_place:
        book.remove(order)
        order.leaves = leaves
    elif leaves < order.leaves:
        state.cut(security, order, order.leaves - leaves, True)
    order.quantity = terms.quantity
    _rename(state, order, terms)
    event = state.emit(security, order, Kind.REPLACED, NO_REASON)
    if acknowledged:
        book.remove(order)
        order.clear_prices()
        keep_out_of_book(state, security, order)
    elif not keeps_place:
        order.clear_prices()
        order.obstacles_noted = 0
        # The old order may have set the NBBO, which the new one must not be priced against.
        cascade_book(state, security)
        # An order pauses once its fills meet its MinQty, and earlier fills would count towards that.
        search = arrive(state, security, order, UNSLICED if order.filled and order.min_qty() else slice_size)
        if search is not None:
            return PausedOrder(security, order, search)
    elif order.phase is Phase.STOPPED:
        book.remove(order)
        # Its stop price, by which it is filed, may have changed.
        place_in_phase(security, order, Phase.STOPPED)
    elif terms.side is not old.side:
        short_sale.note_display(security, order)
        security.mark_stale(order)  # The short-sale restriction may now hold it, or let it go.
    cascade_after_entry(state, security, order, event)
    return None


def _rename(state: MarketState, order: Order, terms: Terms) -> None:
    """Give the order its new terms. Its old ClOrdID still finds it, so a late request can be told the new."""
    retired = order.terms.cl_ord_id
    if terms.cl_ord_id != retired:
        state.bind(order.member, terms.cl_ord_id, order)
    order.terms = terms
    if terms.cl_ord_id != retired:
        state.remember(order.member, retired, order)
