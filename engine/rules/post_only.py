"""Post Only and Partial Post Only at Limit: when they remove liquidity, and when they may rest.

A Post Only order that meets a resting order faces three questions, in this order:

    objection   Is the price good enough to make up for the fees? Then it trades like any other order
    converts    Will the resting order remove liquidity instead? Then they trade, with the roles swapped
    may_rest    Can it rest without crossing an order or locking a displayed one? If not, it is cancelled

A function that takes a `Taker` works in the resting side's view: the Post Only order is a sell.
"""

from collections.abc import Iterator

from ..book.security import Book
from ..book.side import TIER_BITS
from ..model.explanations import Obstacle
from ..model.order import Entry, Order
from ..model.prices import DOLLAR
from ..model.terms import Routing, Sweep
from .pilot import c2_market_peg_converts
from .taker import Taker
from .trade_price import price_by_rank


def objection(taker: Taker, price: int) -> Obstacle | None:
    """Why the taker would rather not remove liquidity at a price, if it is a Post Only order.

    On BZX removing costs $0.005 a share more than adding, so a sell at 20.00 takes a bid of 20.01 but not one
    of 20.00. EDGA and BYX pay the remover, so there it takes both.
    """
    routing, obstacles = taker.order.terms.instructions.routing, taker.policy.reasons.obstacles
    if routing is Routing.NEVER_REMOVE:
        return obstacles.never_removes
    if routing is Routing.POST_ONLY:
        # Rule 11.6(n)(4): under $1.00, or when removing is worth at least as much as posting.
        removes = abs(price) < DOLLAR or price - taker.policy.removal_cost >= taker.limit
        return None if removes else obstacles.post_only
    # It takes any price better than its limit. Once passed, the test at its limit holds for every fill there.
    if routing is Routing.PARTIAL_POST_ONLY and price <= taker.limit and not taker.clears_its_limit:
        taker.clears_its_limit = _may_clear(taker, price)
        return None if taker.clears_its_limit else obstacles.partial_post_only
    return None


def _may_clear(taker: Taker, price: int) -> bool:
    """Whether the shares at a price are no more than MaxRemovePct of the taker's: at 30%, 300 of 1,000."""
    percent = taker.order.terms.instructions.max_remove_pct
    if percent == 100:
        return True
    room = taker.shares * percent // 100
    for entry in _standing_at(taker, price):
        if entry not in taker.met:
            room -= entry.shares()
            if room < 0:
                return False
    return True


def _standing_at(taker: Taker, price: int) -> Iterator[Entry]:
    """The entries that are ranked at a price, have backed off to it, or reach it by discretion."""
    for level in taker.contra.ranked.levels_from(price << TIER_BITS):
        if level.key >> TIER_BITS == price:
            yield from level.entries
        else:
            for cohort in level.cohorts():
                if _backs_off_to(taker, cohort.oldest(), price):
                    yield from cohort.entries
    for cohort in taker.contra.discretionary.cohorts_from(price):
        if cohort.oldest().order.ranked_price < price:
            yield from cohort.entries


def _backs_off_to(taker: Taker, entry: Entry, price: int) -> bool:
    """Asking leaves no mark on the taker."""
    obstacle, stopped_by_trade_at = taker.obstacle, taker.stopped_by_trade_at
    backs_off = price_by_rank(taker, entry) == price
    taker.obstacle, taker.stopped_by_trade_at = obstacle, stopped_by_trade_at
    return backs_off


def posting_price(book: Book, order: Order) -> int:
    """Where a lock or a cross is judged, in the order's own view.

    An order goes no further than the away offer, unless it is a displayed ISO that has yet to rest.
    """
    if order.displayed and order.terms.instructions.sweep is not Sweep.NONE and order.ranked_price == 0:
        return order.bounded_price
    return min(order.bounded_price, book.side(order.buy).view.away_offer)


def may_rest(book: Book, order: Order) -> bool:
    """It may lock non-displayed and slid orders, but not cross them, nor lock a displayed price."""
    contra, price = book.side(not order.buy), -posting_price(book, order)
    return contra.depth.best < price and contra.ranked.best_key >> TIER_BITS <= price


def may_rest_against(book: Book, order: Order, other: Order) -> bool:
    """For a re-priced order. It may rank above the away offer, but never locks a displayed price there."""
    price = posting_price(book, order)
    locks_displayed = other.display_price != 0 and other.display_price >= -max(price, order.ranked_price)
    return other.ranked_price <= -price and not locks_displayed


def converts(taker: Taker, maker: Order, price: int) -> bool:
    """Whether a resting order takes the Post Only order that locks it: Rule 11.6(n)(2)."""
    if price != maker.ranked_price or price != -posting_price(taker.book, taker.order):
        return False
    routing = maker.terms.instructions.routing
    is_market_peg = routing is not Routing.NEVER_REMOVE and c2_market_peg_converts(taker.policy, maker)
    return routing is Routing.SUPER_AGGRESSIVE or is_market_peg
