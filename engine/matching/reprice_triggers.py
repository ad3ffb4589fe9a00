"""Finds the orders that a change in the market can move, without visiting the others.

An order moves for one of two reasons. It follows a price: then it is on the watchlist, under that
price. Or a cap has come down on it (the away offer, the midpoint, a band, the short-sale
restriction): then it is at the top of the book.
"""

from ..book.reprice_index import RepriceIndex
from ..book.security import Security
from ..book.side import DISPLAYED, RESERVE, BookSide, level_price, level_tier
from ..model.ladder import REPRICE, Ladder, QueueEntry, leave
from ..model.order import Order, limit_of
from ..model.side_view import MISSING, UNBOUNDED, SideView
from ..model.terms import Peg
from ..rules.pegs import has_drifted, market_maker_reference, offset_of
from ..rules.pilot import c5_highest_non_displayed_rank, c8_slid_order_follows_midpoint


def index_order(security: Security, order: Order) -> None:
    """File a resting order under whatever it follows now."""
    reprice_index, view = security.reprice_index(order.buy), security.book(order.buy).view
    amount = order.terms.instructions.discretion
    if (
        not order.pegged
        and order.locking_price == 0
        and order.ranked_price == order.effective_limit
        and _has_full_discretion(order, amount)
    ):
        leave(order, REPRICE)
        return
    reprice_index.ever_used = True
    if order.pegged:
        _index_peg(security, reprice_index, view, order)
    elif security.restricts(order) or c8_slid_order_follows_midpoint(security.policy, order):
        _file(reprice_index.any_quote, order, UNBOUNDED)
    elif order.locking_price != 0 or order.discretion_limit >= view.away_offer or amount != 0:
        _file(reprice_index.away_offer, order, UNBOUNDED)
    elif order.ranked_price != order.bounded_price:
        _file(reprice_index.midpoint, order, UNBOUNDED)
    else:
        _file(reprice_index.band, order, UNBOUNDED)


def _has_full_discretion(order: Order, discretion: int) -> bool:
    return discretion == 0 or order.discretion_limit == limit_of(order.terms) + discretion


def _index_peg(security: Security, reprice_index: RepriceIndex, view: SideView, order: Order) -> None:
    peg = order.peg()
    key = order.effective_limit - offset_of(order)
    if security.restricts(order) or peg is Peg.ALTERNATE_MIDPOINT:
        _file(reprice_index.any_quote, order, UNBOUNDED)
    elif order.is_midpoint_peg():
        _file(reprice_index.midpoint, order, key)
    elif _is_capped(view, order):
        _file(reprice_index.any_quote, order, UNBOUNDED)
    elif peg is Peg.MARKET_MAKER:
        _file(reprice_index.market_makers, order, order.pegged_at)
    elif order.displayed or peg is Peg.MDO:
        _file(reprice_index.any_quote, order, max(key, order.effective_limit))
    else:
        _file(reprice_index.nbo if peg is Peg.MARKET else reprice_index.nbb, order, key)


def _is_capped(view: SideView, order: Order) -> bool:
    """Whether something besides its reference and its limit may be setting a peg's price."""
    peg = order.peg()
    if order.ranked_price == 0:
        return peg is not Peg.SUPPLEMENTAL
    if peg is Peg.MARKET_MAKER:
        return order.ranked_price != order.pegged_at
    if order.ranked_price != order.bounded_price:
        return True
    return order.ranked_price >= view.away_offer and (peg is not Peg.MARKET or offset_of(order) > 0)


def _file(ladder: Ladder, order: Order, key: int) -> None:
    entry = order.entry
    while entry is not None:
        if entry.level.ladder is ladder and entry.level.key == key:
            return
        entry = entry.sibling
    leave(order, REPRICE)
    ladder.add(order, key)


def mark_movable(security: Security, buy: bool) -> None:
    """List as unsettled the orders on one side that the market may have moved since the last call."""
    reprice_index, book = security.reprice_index(buy), security.book(buy)
    reference = market_maker_reference(security, buy)
    if reprice_index.is_current(book.view, reference):
        return
    if reprice_index.all_stale:
        for ladder in reprice_index.ladders():
            _mark_from(security, ladder, MISSING << 1)
    elif reprice_index.ever_used:
        _mark_followers(security, reprice_index, book.view)
        _mark_market_makers(security, reprice_index, book.view, reference)
    _mark_capped(security, book)
    book.highest_changed = UNBOUNDED
    reprice_index.catch_up(book.view, reference)


def _mark_followers(security: Security, reprice_index: RepriceIndex, view: SideView) -> None:
    seen = reprice_index.seen
    lowest_nbb, lowest_nbo = min(view.nbb, seen.nbb), min(view.nbo, seen.nbo)
    if view.nbb != seen.nbb:
        _mark_from(security, reprice_index.nbb, lowest_nbb)
    if view.nbo != seen.nbo:
        gone = view.nbo == UNBOUNDED or seen.nbo == UNBOUNDED
        _mark_from(security, reprice_index.nbo, MISSING if gone else lowest_nbo)
    if (view.nbb == view.nbo) != (seen.nbb == seen.nbo):
        _mark_from(security, reprice_index.midpoint, MISSING)  # For the no-lock variant.
    elif view.midpoint != seen.midpoint:
        _mark_from(security, reprice_index.midpoint, min(view.midpoint, seen.midpoint))
    if view.away_offer != seen.away_offer:
        _mark_from(security, reprice_index.away_offer, MISSING)
    _mark_from(security, reprice_index.any_quote, min(lowest_nbb, lowest_nbo))


def _mark_market_makers(
    security: Security, reprice_index: RepriceIndex, view: SideView, reference: int
) -> None:
    level = reprice_index.market_makers.best
    while level is not None:
        if (
            reference == MISSING
            or level.key >= view.away_offer
            or has_drifted(security, level.key, reference)
        ):
            _mark_queue(security, level.head)
        level = level.worse


def _mark_capped(security: Security, book: BookSide) -> None:
    view = book.view
    for_all = view.band
    if security.short_sale_restricted and not book.buy:
        for_all = min(for_all, view.nbo - 1)
    for_hidden = min(for_all, view.away_offer)
    _mark_above(security, book.rpi, for_all, for_hidden)
    _mark_above(security, book.supplemental, for_all, for_hidden)
    _mark_from(security, book.discretionary, for_hidden + 1)
    for_hidden = min(for_hidden, c5_highest_non_displayed_rank(security.policy, view))
    _mark_above(security, book.ranked, for_all, for_hidden)


def _mark_above(security: Security, ladder: Ladder, for_all: int, for_hidden: int) -> None:
    level = ladder.best
    while level is not None and level_price(level) > for_hidden:
        if level_price(level) > for_all or (level_tier(level) != DISPLAYED and level_tier(level) != RESERVE):
            _mark_queue(security, level.head)
        level = level.worse


def _mark_from(security: Security, ladder: Ladder, key: int) -> None:
    level = ladder.best
    while level is not None and level.key >= key:
        _mark_queue(security, level.head)
        level = level.worse


def _mark_queue(security: Security, entry: QueueEntry | None) -> None:
    while entry is not None:
        security.mark_stale(entry.order)
        entry = entry.behind
