"""Finds the orders that a change in the market can move, without visiting the others.

An order moves for one of two reasons. It follows a price: then it is filed among that price's followers,
by the highest value of the price at which its own limit does not stop it. Or a cap has come down on it (the
away offer, the midpoint, a band, the short-sale restriction): then it is at the top of the book. Either way
whole queues are found, and in a long one only the cohorts that will really move are marked.
"""

from typing import Final

from ..book.cohorts import ORDER_FIELDS
from ..book.ladder import NO_KEY, Ladder, Level
from ..book.security import Book
from ..book.side import DISPLAYED, RESERVE, TIER_BITS, TIER_MASK, BookSide
from ..model.order import Entry, Follows, Order
from ..model.side_view import MISSING, UNBOUNDED, SideView
from ..model.terms import Peg
from ..rules import price_sliding, ranking
from ..rules.pegs import has_drifted, offset_of, unlocked_midpoint
from ..rules.pilot import c5_applies, c5_highest_non_displayed_rank, c8_slid_order_follows_midpoint

SHORT_QUEUE: Final = 8  # Up to this length, marking every order costs less than asking which will move.


def file_follower(book: Book, order: Order) -> None:
    """File a resting order, new or changed, under whatever it follows now."""
    side = book.side(order.buy)
    if order.is_at_limit():
        side.unfollow(order)
    else:
        reference, key = _followed(book, order)
        side.follow(order, reference, key)
    side.regroup(order)


def _followed(book: Book, order: Order) -> tuple[Follows, int]:
    """The price that an order follows, and its key among that price's followers."""
    view = book.side(order.buy).view
    if order.pegged:
        return _followed_by_peg(book, view, order)
    if book.restricts(order) or c8_slid_order_follows_midpoint(book.policy, order):
        return Follows.ANY_QUOTE, UNBOUNDED
    has_discretion = order.terms.instructions.discretion != 0
    if order.ranked_price != order.bounded_price and c5_applies(book.policy, order) and not has_discretion:
        return Follows.MIDPOINT, UNBOUNDED
    if order.locking_price != 0 or order.discretion_limit >= view.away_offer or has_discretion:
        return Follows.AWAY_OFFER, UNBOUNDED
    return Follows.BAND, UNBOUNDED


def _followed_by_peg(book: Book, view: SideView, order: Order) -> tuple[Follows, int]:
    peg = order.terms.instructions.peg
    key = order.effective_limit - offset_of(order)
    if peg is Peg.MIDPOINT_NO_LOCK:  # Its midpoint is inside the NBBO, so no restriction can hold it.
        return Follows.UNLOCKED_MIDPOINT, key
    if peg is Peg.MARKET_MAKER:
        if order.pegged_at == 0:  # It has no reference, and any that comes will count as a drift.
            return Follows.MARKET_MAKER, UNBOUNDED
        if order.ranked_price == order.pegged_at:
            return Follows.MARKET_MAKER, order.pegged_at
        return Follows.ANY_QUOTE, UNBOUNDED
    if _awaits_reference(view, order):
        return _reference(order), key
    if peg is Peg.ALTERNATE_MIDPOINT and order.ranked_price == order.effective_limit:
        return Follows.ALTERNATE_AT_LIMIT, key
    if peg is Peg.ALTERNATE_MIDPOINT or _may_be_restricted(book, view, order):
        return Follows.ANY_QUOTE, UNBOUNDED
    if peg is Peg.MIDPOINT:
        return Follows.MIDPOINT, key
    if _is_capped(view, order):
        return Follows.ANY_QUOTE, UNBOUNDED
    if order.displayed or peg is Peg.MDO:
        return Follows.ANY_QUOTE, max(key, order.effective_limit)
    return _reference(order), key


def _reference(order: Order) -> Follows:
    if order.terms.is_midpoint_peg:
        return Follows.MIDPOINT
    if order.terms.instructions.peg is Peg.SUPPLEMENTAL:
        return Follows.SUPPLEMENTAL
    return Follows.NBO if order.terms.instructions.peg is Peg.MARKET else Follows.NBB


def _awaits_reference(view: SideView, order: Order) -> bool:
    """Whether a peg is suspended, and must stay so until the one price that it follows has changed."""
    peg = order.terms.instructions.peg
    if order.ranked_price != 0:
        return False
    if order.terms.is_midpoint_peg:
        return view.midpoint == MISSING
    if peg is Peg.MARKET:
        return view.nbo == UNBOUNDED
    return view.nbb == MISSING or (peg is Peg.SUPPLEMENTAL and view.nbb > order.effective_limit)


def _may_be_restricted(book: Book, view: SideView, order: Order) -> bool:
    """Whether the short-sale restriction may be what keeps a peg from its target."""
    if not book.restricts(order):
        return False
    if order.bounded_price == order.effective_limit or view.nbo == UNBOUNDED:
        return False
    return order.ranked_price == 0 or order.bounded_price >= book.policy.step_down(view.nbo)


def _is_capped(view: SideView, order: Order) -> bool:
    """Whether something besides its reference and its limit may be setting a peg's price."""
    peg = order.terms.instructions.peg
    if order.ranked_price == 0:
        return peg is not Peg.SUPPLEMENTAL
    if order.ranked_price != order.bounded_price:
        return True
    return order.ranked_price >= view.away_offer and (peg is not Peg.MARKET or offset_of(order) > 0)


def mark_movable(book: Book, side: BookSide) -> None:
    """Mark as stale the orders on one side that the market may have moved since the last call."""
    view, seen, reference = side.view, side.seen, book.market_maker_reference(side.buy)
    same_nbbo = view.nbb == seen.nbb and view.nbo == seen.nbo and reference == side.seen_reference
    if (
        same_nbbo
        and view.away_offer == seen.away_offer
        and view.away_bid == seen.away_bid
        and not side.all_stale
    ):
        return
    if side.all_stale:
        for ladder in side.followers.values():
            _mark_from(book, ladder, NO_KEY)
    elif side.followers:
        _mark_followers(book, side)
        _mark_market_makers(book, side, reference)
    _mark_capped(book, side)
    book.catch_up(side)


def _mark_followers(book: Book, side: BookSide) -> None:
    view, seen, followers = side.view, side.seen, side.followers
    lowest_nbb, lowest_nbo = min(view.nbb, seen.nbb), min(view.nbo, seen.nbo)
    if view.nbb != seen.nbb:
        _mark_from(book, followers.get(Follows.NBB), lowest_nbb)
        # Beyond its limit a Supplemental Peg is suspended, just as it is with no NBB.
        lowest_quoted = max(view.nbb, seen.nbb) if lowest_nbb == MISSING else lowest_nbb
        _mark_from(book, followers.get(Follows.SUPPLEMENTAL), lowest_quoted)
    if view.nbo != seen.nbo:
        gone = view.nbo == UNBOUNDED or seen.nbo == UNBOUNDED
        _mark_from(book, followers.get(Follows.NBO), MISSING if gone else lowest_nbo)
    lowest_midpoint = min(view.midpoint, seen.midpoint)
    if view.midpoint != seen.midpoint:
        _mark_from(book, followers.get(Follows.MIDPOINT), lowest_midpoint)
    unlocked, was_unlocked = unlocked_midpoint(view), unlocked_midpoint(seen)
    if unlocked != was_unlocked:
        _mark_from(book, followers.get(Follows.UNLOCKED_MIDPOINT), min(unlocked, was_unlocked))
    _mark_from(book, followers.get(Follows.ALTERNATE_AT_LIMIT), min(lowest_midpoint, lowest_nbb))
    if view.away_offer != seen.away_offer:
        _mark_from(book, followers.get(Follows.AWAY_OFFER), MISSING)
        if view.midpoint == MISSING:  # Then the orders that (c)(5) would rank there follow the away offer.
            _mark_from(book, followers.get(Follows.MIDPOINT), UNBOUNDED)
    _mark_from(book, followers.get(Follows.ANY_QUOTE), min(lowest_nbb, lowest_nbo))


def _mark_market_makers(book: Book, side: BookSide, reference: int) -> None:
    """They are filed by the price at which they were last pegged."""
    ladder = side.followers.get(Follows.MARKET_MAKER)
    if ladder is None or (reference == MISSING and side.seen_reference == MISSING):
        return
    for level in ladder.levels.values():
        if (
            reference == MISSING
            or level.key >= side.view.away_offer
            or has_drifted(book, level.key, reference)
        ):
            _mark_queue(book, level)


def _mark_capped(book: Book, side: BookSide) -> None:
    view = side.view
    for_all = view.band
    if book.security.short_sale_restricted and not side.buy:
        for_all = min(for_all, view.nbo - 1)
    for_hidden = min(for_all, view.away_offer)
    _mark_above(book, side.rpi, for_all, for_hidden)
    _mark_above(book, side.supplemental, for_all, for_hidden)
    _mark_from(book, side.discretionary, for_hidden + 1)
    _mark_above(book, side.ranked, for_all, min(for_hidden, c5_highest_non_displayed_rank(book.policy, view)))


def _mark_above(book: Book, ladder: Ladder, for_all: int, for_hidden: int) -> None:
    if ladder.best_key >> TIER_BITS <= for_hidden:
        return
    for key in reversed(ladder.keys):
        price, tier = key >> TIER_BITS, key & TIER_MASK
        if price <= for_hidden:
            break
        if price > for_all or (tier != DISPLAYED and tier != RESERVE):
            _mark_queue(book, ladder.levels[key])


def _mark_from(book: Book, ladder: Ladder | None, key: int) -> None:
    if ladder is not None and ladder.best_key >= key:
        for level in ladder.levels_from(key):
            _mark_queue(book, level)


def _mark_queue(book: Book, level: Level) -> None:
    """Pegs mostly move all together, and then keeping them in cohorts would be wasted.

    So the whole queue is marked, unless a sample would stay: the 1st order, the 2nd, the 4th, and so on.
    """
    is_long = len(level.entries) > SHORT_QUEUE
    for position, entry in enumerate(level.entries, 1):
        if is_long and position & (position - 1) == 0 and not _would_change(book, entry):
            _mark_cohorts(book, level)
            return
        book.stale[entry.order] = None
    level.grouped = None


def _mark_cohorts(book: Book, level: Level) -> None:
    for cohort in level.cohorts():
        oldest = cohort.oldest()
        # A stale order may already differ from its cohort, and so cannot answer for it.
        if oldest.order in book.stale or _would_change(book, oldest):
            for entry in cohort.entries:
                book.stale[entry.order] = None


def _would_change(book: Book, entry: Entry) -> bool:
    """Takes a copy through the steps of a round of re-pricing, under the present NBBO."""
    order, copy = entry.order, entry.order.copy()
    if copy.displayed and not copy.pegged:
        if price_sliding.follow_away_offer(book, copy) is not None:
            return True
        copy.display_price = price_sliding.displayed_price(book, copy)
    if ranking.update_bounded_price(book, copy) is not None:
        return True
    copy.ranked_price = ranking.ranked_price(book, copy)
    copy.discretion_limit = ranking.discretion_limit(book, copy, copy.ranked_price)
    if ORDER_FIELDS(copy) != ORDER_FIELDS(order):
        return True
    filed = order.entry or entry  # A reserve's own entry follows nothing.
    if order.is_at_limit():
        return filed.follows is not None
    if order.pegged and filed.follows is Follows.ANY_QUOTE and filed.follow_key == UNBOUNDED:
        return False  # Every change finds it there, so a quote that comes and goes need not file it again.
    reference, key = _followed(book, order)
    return filed.follows is not reference or filed.follow_key != key
