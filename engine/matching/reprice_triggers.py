"""Finds the orders that a change in the market can move, without visiting the others.

An order moves for one of two reasons. It follows a price: then it is in the RepriceIndex, under that price.
Or a cap has come down on it (the away offer, the midpoint, a band, the short-sale restriction): then it is
at the top of the book. Either way whole queues are found, and in a long one only the cohorts that will
really move are marked.
"""

from typing import Final

from ..book.likeness import prices_of
from ..book.reprice_index import RepriceIndex
from ..book.security import Security
from ..book.side import DISPLAYED, RESERVE, BookSide, level_price, level_tier
from ..model.ladder import REPRICE, UNUSED, Ladder, Level, leave
from ..model.order import Order, limit_of
from ..model.side_view import MISSING, UNBOUNDED, SideView
from ..model.terms import Peg
from ..rules import price_sliding, ranking
from ..rules.pegs import has_drifted, market_maker_reference, offset_of, unlocked_midpoint
from ..rules.pilot import c5_applies, c5_highest_non_displayed_rank, c8_slid_order_follows_midpoint

SHORT_QUEUE: Final = 8  # Up to this length, marking every order costs less than asking which will move.


def index_order(security: Security, order: Order) -> None:
    """File a resting order under whatever it follows now."""
    if _is_at_limit(order):
        leave(order, REPRICE)
        return
    ladder, key = _trigger(security, order)
    if not _is_filed(order, ladder, key):
        security.reprice_index(order.buy).ever_used = True
        leave(order, REPRICE)
        ladder.add(order, key)


def _is_at_limit(order: Order) -> bool:
    """Then it follows nothing, and only a cap can move it."""
    if order.pegged or order.locking_price != 0 or order.ranked_price != order.effective_limit:
        return False
    amount = order.terms.instructions.discretion
    return amount == 0 or order.discretion_limit == limit_of(order.terms) + amount


def _trigger(security: Security, order: Order) -> tuple[Ladder, int]:
    """The ladder for the price that an order follows, and its key there."""
    reprice_index, view = security.reprice_index(order.buy), security.book(order.buy).view
    if order.pegged:
        return _peg_trigger(security, reprice_index, view, order)
    if security.restricts(order) or c8_slid_order_follows_midpoint(security.policy, order):
        return reprice_index.any_quote, UNBOUNDED
    has_discretion = order.terms.instructions.discretion != 0
    if (
        order.ranked_price != order.bounded_price
        and c5_applies(security.policy, order)
        and not has_discretion
    ):
        return reprice_index.midpoint, UNBOUNDED
    if order.locking_price != 0 or order.discretion_limit >= view.away_offer or has_discretion:
        return reprice_index.away_offer, UNBOUNDED
    return reprice_index.band, UNBOUNDED


def _peg_trigger(
    security: Security, reprice_index: RepriceIndex, view: SideView, order: Order
) -> tuple[Ladder, int]:
    peg = order.peg()
    key = order.effective_limit - offset_of(order)
    if peg is Peg.MIDPOINT_NO_LOCK:  # Its midpoint is inside the NBBO, so no restriction can hold it.
        return reprice_index.unlocked_midpoint, key
    if peg is Peg.MARKET_MAKER:
        if order.pegged_at == 0:  # It has no reference, and any that comes will count as a drift.
            return reprice_index.market_makers, UNBOUNDED
        if order.ranked_price == order.pegged_at:
            return reprice_index.market_makers, order.pegged_at
        return reprice_index.any_quote, UNBOUNDED
    if _awaits_reference(view, order):
        return _reference_ladder(reprice_index, order), key
    if peg is Peg.ALTERNATE_MIDPOINT and order.ranked_price == order.effective_limit:
        return reprice_index.pegs_at_limit, key
    if peg is Peg.ALTERNATE_MIDPOINT or _may_be_restricted(security, view, order):
        return reprice_index.any_quote, UNBOUNDED
    if peg is Peg.MIDPOINT:
        return reprice_index.midpoint, key
    if _is_capped(view, order):
        return reprice_index.any_quote, UNBOUNDED
    if order.displayed or peg is Peg.MDO:
        return reprice_index.any_quote, max(key, order.effective_limit)
    return _reference_ladder(reprice_index, order), key


def _reference_ladder(reprice_index: RepriceIndex, order: Order) -> Ladder:
    if order.is_midpoint_peg():
        return reprice_index.midpoint
    if order.peg() is Peg.SUPPLEMENTAL:
        return reprice_index.supplemental
    return reprice_index.nbo if order.peg() is Peg.MARKET else reprice_index.nbb


def _awaits_reference(view: SideView, order: Order) -> bool:
    """Whether a peg is suspended, and must stay so until the one price that it follows has changed."""
    peg = order.peg()
    if order.ranked_price != 0:
        return False
    if order.is_midpoint_peg():
        return view.midpoint == MISSING
    if peg is Peg.MARKET:
        return view.nbo == UNBOUNDED
    return view.nbb == MISSING or (peg is Peg.SUPPLEMENTAL and view.nbb > order.effective_limit)


def _may_be_restricted(security: Security, view: SideView, order: Order) -> bool:
    """Whether the short-sale restriction may be what keeps a peg from its target."""
    if not security.restricts(order):
        return False
    if order.bounded_price == order.effective_limit or view.nbo == UNBOUNDED:
        return False
    return order.ranked_price == 0 or order.bounded_price >= security.policy.step_down(view.nbo)


def _is_capped(view: SideView, order: Order) -> bool:
    """Whether something besides its reference and its limit may be setting a peg's price."""
    peg = order.peg()
    if order.ranked_price == 0:
        return peg is not Peg.SUPPLEMENTAL
    if order.ranked_price != order.bounded_price:
        return True
    return order.ranked_price >= view.away_offer and (peg is not Peg.MARKET or offset_of(order) > 0)


def _is_filed(order: Order, ladder: Ladder, key: int) -> bool:
    entry = order.entry_for(REPRICE)
    return entry is not None and entry.level.ladder is ladder and entry.level.key == key


def mark_movable(security: Security, buy: bool) -> None:
    """Mark as stale the orders on one side that the market may have moved since the last call."""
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
        # Beyond its limit a Supplemental Peg is suspended, just as it is with no NBB.
        lowest_quoted = max(view.nbb, seen.nbb) if lowest_nbb == MISSING else lowest_nbb
        _mark_from(security, reprice_index.supplemental, lowest_quoted)
    if view.nbo != seen.nbo:
        gone = view.nbo == UNBOUNDED or seen.nbo == UNBOUNDED
        _mark_from(security, reprice_index.nbo, MISSING if gone else lowest_nbo)
    lowest_midpoint = min(view.midpoint, seen.midpoint)
    if view.midpoint != seen.midpoint:
        _mark_from(security, reprice_index.midpoint, lowest_midpoint)
    unlocked, was_unlocked = unlocked_midpoint(view), unlocked_midpoint(seen)
    if unlocked != was_unlocked:
        _mark_from(security, reprice_index.unlocked_midpoint, min(unlocked, was_unlocked))
    _mark_from(security, reprice_index.pegs_at_limit, min(lowest_midpoint, lowest_nbb))
    if view.away_offer != seen.away_offer:
        _mark_from(security, reprice_index.away_offer, MISSING)
        if view.midpoint == MISSING:  # Then the orders that (c)(5) would rank there follow the away offer.
            _mark_from(security, reprice_index.midpoint, UNBOUNDED)
    _mark_from(security, reprice_index.any_quote, min(lowest_nbb, lowest_nbo))


def _mark_market_makers(
    security: Security, reprice_index: RepriceIndex, view: SideView, reference: int
) -> None:
    if reference == MISSING and reprice_index.seen_reference == MISSING:
        return
    level = reprice_index.market_makers.best
    while level is not None:
        if (
            reference == MISSING
            or level.key >= view.away_offer
            or has_drifted(security, level.key, reference)
        ):
            _mark_queue(security, level)
        level = level.worse


def _mark_capped(security: Security, book: BookSide) -> None:
    view = book.view
    for_all = view.band
    if security.short_sale_restricted and not book.buy:
        for_all = min(for_all, view.nbo - 1)
    for_hidden = min(for_all, view.away_offer)
    if book.rpi is not UNUSED or book.supplemental is not UNUSED or book.discretionary is not UNUSED:
        _mark_above(security, book.rpi, for_all, for_hidden)
        _mark_above(security, book.supplemental, for_all, for_hidden)
        _mark_from(security, book.discretionary, for_hidden + 1)
    for_hidden = min(for_hidden, c5_highest_non_displayed_rank(security.policy, view))
    _mark_above(security, book.ranked, for_all, for_hidden)


def _mark_above(security: Security, ladder: Ladder, for_all: int, for_hidden: int) -> None:
    level = ladder.best
    while level is not None and level_price(level) > for_hidden:
        if level_price(level) > for_all or (level_tier(level) != DISPLAYED and level_tier(level) != RESERVE):
            _mark_queue(security, level)
        level = level.worse


def _mark_from(security: Security, ladder: Ladder, key: int) -> None:
    level = ladder.best
    while level is not None and level.key >= key:
        _mark_queue(security, level)
        level = level.worse


def _mark_queue(security: Security, level: Level) -> None:
    """Pegs mostly move all together, and then sorting them into cohorts would be wasted.

    So the whole queue is marked, unless a sample would stay: the 1st order, the 2nd, the 4th, and so on.
    """
    entry = level.head
    position: int = 1
    is_long = _is_long(level)
    while entry is not None:
        if is_long and position & (position - 1) == 0 and not _would_change(security, entry.order):
            _mark_cohorts(security, security.book(entry.order.buy), level)
            return
        security.mark_stale(entry.order)
        entry, position = entry.behind, position + 1
    security.pricing_cohorts.forget(level)


def _mark_cohorts(security: Security, book: BookSide, level: Level) -> None:
    for cohort, oldest in security.pricing_cohorts.at(book, level):
        if _would_change(security, oldest.order):
            for order in cohort.orders():
                security.mark_stale(order)


def _is_long(level: Level) -> bool:
    entry, length = level.head, 0
    while entry is not None and length <= SHORT_QUEUE:
        entry, length = entry.behind, length + 1
    return length > SHORT_QUEUE


def _would_change(security: Security, order: Order) -> bool:
    """Takes a copy through the steps of a round of re-pricing, under the present NBBO."""
    copy = order.copy()
    if copy.displayed and not copy.pegged:
        if price_sliding.follow_away_offer(security, copy) is not None:
            return True
        copy.display_price = price_sliding.displayed_price(security, copy)
    if ranking.update_bounded_price(security, copy) is not None:
        return True
    copy.ranked_price = ranking.ranked_price(security, copy)
    copy.discretion_limit = ranking.discretion_limit(security, copy, copy.ranked_price)
    if prices_of(copy) != prices_of(order):
        return True
    if _is_at_limit(order):
        return order.entry_for(REPRICE) is not None
    if order.pegged and _is_filed(order, security.reprice_index(order.buy).any_quote, UNBOUNDED):
        return False  # Every change finds it there, so a quote that comes and goes need not file it again.
    ladder, key = _trigger(security, order)
    return not _is_filed(order, ladder, key)
