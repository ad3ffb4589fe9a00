"""Replacing an order's terms, with or without its place in the queue.

It keeps its place if its price is the same and its open shares do not rise. Otherwise it leaves the book, the
book moves on without it, and it arrives as a new order would.
"""

from ..book.security import Book
from ..matching.cascade import cascade, cascade_after_entry, cascade_book
from ..matching.incoming import arrive, keep_out_of_book
from ..model.events import Kind, Status
from ..model.explanations import REPLACED_AWAY, SHORT_AFTER_BREAK
from ..model.order import Order, Phase
from ..model.reason import NO_REASON
from ..model.terms import Terms
from ..rules import short_sale
from ..state.market_state import MarketState


def within_bounds(old: Terms, new: Terms) -> Terms:
    """The new terms, less any change that a replace may not make. Those from `Terms.amended` have none."""
    asked = new.instructions
    if asked is old.instructions and new.time_in_force is old.time_in_force:
        return new
    return old.amended(
        new.cl_ord_id,
        new.side,
        new.quantity,
        new.order_type,
        new.limit,
        asked.stop_price,
        asked.max_floor,
        new.memo,
    )


def _same_price(old: Terms, new: Terms) -> bool:
    return new.order_type is old.order_type and (new.limit == old.limit or new.is_market)


def only_lowers_quantity(order: Order, new: Terms) -> bool:
    """Such a replace may keep the order's ClOrdID."""
    old = order.terms
    unchanged = _same_price(old, new) and new.side is old.side and new.instructions is old.instructions
    return unchanged and new.quantity < order.quantity


def leaves_after(order: Order, new: Terms) -> int:
    """The change in OrderQty applies to the open shares, so cut or broken shares do not come back.

    An order for 500 with 200 filled has 300 open. Replaced to 400 it has 200. Replaced to 200 or less it has
    none, and the caller cancels it.
    """
    return order.leaves + new.quantity - order.quantity


def amend(state: MarketState, book: Book, order: Order, terms: Terms, kind: Kind) -> None:
    """Apply checked terms that leave some shares open."""
    old, leaves, phase, side = order.terms, leaves_after(order, terms), order.phase, book.side(order.buy)
    state.touch(order)
    keeps_place = _same_price(old, terms) and leaves <= order.leaves and phase is not Phase.ACKNOWLEDGED
    if (
        not keeps_place or phase is Phase.STOPPED
    ):  # A stop order is filed by its stop price, which may change.
        side.remove(order)
        order.leaves = leaves
    elif leaves < order.leaves:
        state.cut(book, order, order.leaves - leaves, True)
    state.set_terms(order, terms)
    event = state.emit(book, order, kind, NO_REASON)
    if phase is Phase.ACKNOWLEDGED:
        order.clear_prices()
        keep_out_of_book(state, book, order)
    elif not keeps_place:
        order.clear_prices()
        order.obstacles_noted = 0
        # The old order may have set the NBBO, which the new one must not be priced against.
        cascade_book(state, book)
        arrive(state, book, order)
    elif phase is Phase.STOPPED:
        side.place(order, Phase.STOPPED)
    elif phase is Phase.RESTING:
        if terms.side is not old.side:
            short_sale.note_display(book, order)
            book.stale[order] = None  # The short-sale restriction may now hold it, or let it go.
        side.regroup(order)
    cascade_after_entry(state, book, order, event)


def close(state: MarketState, book: Book, order: Order, terms: Terms, fills_out: bool) -> None:
    """Apply checked terms that leave no shares open."""
    if fills_out and terms.quantity <= order.filled:
        state.touch(order)
        state.set_terms(order, terms)
        if order.had_break:
            state.close(book, order, Status.CANCELLED, SHORT_AFTER_BREAK)
        else:
            state.close(book, order, Status.FILLED, NO_REASON)
        order.quantity = order.filled
        state.emit(book, order, Kind.REPLACED, NO_REASON)
    else:
        state.add_alias(order.member, terms.cl_ord_id, order)
        state.cancel(book, order, REPLACED_AWAY)
    cascade(state, book)
