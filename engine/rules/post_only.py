"""Post Only and Partial Post Only at Limit: when they remove liquidity, and when they may rest.

A Post Only order that meets a resting order faces three questions, in this order:

    objection   Is the price good enough to make up for the fees? Then it trades like any other order
    converts    Will the resting order remove liquidity instead? Then they trade, with the roles swapped
    may_rest    Can it rest without crossing an order or locking a displayed one? If not, it is cancelled

A function that takes a `Taker` works in the resting side's view: the Post Only order is a sell.
"""

from ..book.security import Security
from ..book.side import best_price, level_price, shares_of
from ..model.order import Order
from ..model.prices import DOLLAR
from ..model.explanations import Obstacle
from ..model.side_view import unsigned
from ..model.terms import Routing, Sweep
from .pilot import c2_market_peg_converts
from .taker import Taker


def objection(taker: Taker, price: int) -> Obstacle | None:
    """Why the taker would rather not remove liquidity at a price, if it is a Post Only order.

    On BZX removing costs $0.005 a share more than adding, so a sell at 20.00 takes a bid of 20.01 but not one
    of 20.00. EDGA and BYX pay the remover, so there it takes both.
    """
    routing, obstacles = taker.order.terms.instructions.routing, taker.policy.reasons.obstacles
    if routing is Routing.POST_ONLY:
        # Rule 11.6(n)(4): under $1.00, or when removing is worth at least as much as posting.
        removes = unsigned(price) < DOLLAR or price - taker.policy.removal_cost >= taker.limit
        return None if removes else obstacles.post_only
    # It takes any price better than its limit. Once passed, the test at its limit holds for every fill there.
    if routing is Routing.PARTIAL_POST_ONLY and price <= taker.limit and not taker.clears_its_limit:
        taker.clears_its_limit = shares_to_clear(taker, price) <= taker.shares
        return None if taker.clears_its_limit else obstacles.partial_post_only
    return None


def shares_to_clear(taker: Taker, price: int) -> int:
    """The least that a Partial Post Only order must have left to take all the shares at a price.

    They may be no more than MaxRemovePct of it: at 30%, it needs 1,000 to take 300. Orders that reach the
    price only by discretion count too. The count stops once the answer is above the taker's own shares.
    """
    percent = taker.order.terms.instructions.max_remove_pct
    if percent == 100:
        return 0
    room = taker.shares * percent // 100
    resting = 0
    level = taker.book.ranked.best
    while level is not None and level_price(level) > price:
        level = level.worse
    entry = None if level is None else level.head
    while entry is not None and level_price(entry.level) == price and resting <= room:
        resting += shares_of(entry)
        entry = entry.following()
    entry = taker.book.discretionary.first()
    while entry is not None and entry.level.key >= price and resting <= room:
        if entry.order.ranked_price < price:
            resting += entry.order.leaves
        entry = entry.following()
    if resting > room:
        return taker.shares + 1
    return -(-resting * 100 // percent) if resting != 0 else resting


def posting_price(security: Security, order: Order) -> int:
    """Where a lock or a cross is judged, in the order's own view.

    An order goes no further than the away offer, unless it is a displayed ISO that has yet to rest.
    """
    if order.displayed and order.terms.instructions.sweep is not Sweep.NONE and order.ranked_price == 0:
        return order.bounded_price
    return min(order.bounded_price, security.book(order.buy).view.away_offer)


def may_rest(security: Security, order: Order) -> bool:
    """It may lock non-displayed and slid orders, but not cross them, nor lock a displayed price."""
    contra, price = security.book(not order.buy), -posting_price(security, order)
    return contra.depth.best() < price and best_price(contra.ranked) <= price


def may_rest_against(security: Security, order: Order, other: Order) -> bool:
    """For a re-priced order. It may rank above the away offer, but never locks a displayed price there."""
    price = posting_price(security, order)
    locks_displayed = other.display_price != 0 and other.display_price >= -max(price, order.ranked_price)
    return other.ranked_price <= -price and not locks_displayed


def converts(taker: Taker, maker: Order, price: int) -> bool:
    """Whether a resting order takes the Post Only order that locks it: Rule 11.6(n)(2)."""
    if price != maker.ranked_price or price != -posting_price(taker.security, taker.order):
        return False
    super_aggressive = maker.terms.instructions.routing is Routing.SUPER_AGGRESSIVE
    return super_aggressive or c2_market_peg_converts(taker.policy, maker)
