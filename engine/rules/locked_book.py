"""A resting buy may not trade at or above a sell that we display. It stands at a back-off price instead.

A Post Only sell may be displayed at the price of a non-displayed buy, which locks our own book. A later sell
that traded with that buy at that price would jump the displayed one. So it must accept less: with the lock at
$10.02, outside the Pilot, it trades at $10.015.
"""

from ..book.ladder import Level
from ..book.security import Book
from ..book.side import DISPLAYED, NON_DISPLAYED, TIER_BITS, TIER_MASK
from ..model.order import Order
from ..model.prices import DOLLAR
from ..model.side_view import MISSING, UNBOUNDED
from .pilot import c3_rules_out_half_increments
from .taker import Taker


def blocking_price(taker: Taker, maker: Order) -> int:
    """The lowest displayed sell. For a taker that rests, only those older than it count.

    It is in the resting buy's view, and UNBOUNDED if there is none. A price above the maker's discretion
    limit blocks nothing, so the ages of the orders there are not looked at.
    """
    best = taker.own.depth.best
    if taker.incoming or -best > maker.discretion_limit:
        return -best
    return _lowest_displayed(taker.book, maker, taker.order.time_priority, [])


def later_blocking_orders(book: Book, maker: Order, time: int) -> list[Order]:
    """The displayed sells that can give a taker later than this time priority another blocking price."""
    later: list[Order] = []
    _lowest_displayed(book, maker, time, later)
    return later


def _lowest_displayed(book: Book, maker: Order, time: int, later: list[Order]) -> int:
    """Among the sells older than a time priority. The others that are met on the way join `later`."""
    sells, best = book.side(not maker.buy), MISSING
    for key in reversed(sells.ranked.keys):
        # No order displays above its rank, so the walk can end at a level ranked no better than `best`.
        if key >> TIER_BITS <= best or -(key >> TIER_BITS) > maker.discretion_limit:
            break
        for order in _oldest_of_each_displayed_price(sells.ranked.levels[key]):
            if order.time_priority < time:
                best = max(best, order.display_price)
            else:
                later.append(order)
    return UNBOUNDED if best == MISSING else -best


def _oldest_of_each_displayed_price(level: Level) -> list[Order]:
    if level.key & TIER_MASK == NON_DISPLAYED:  # Slid orders rank here.
        oldest = [cohort.oldest().order for cohort in level.cohorts()]
        return [order for order in oldest if order.displayed]
    return [level.first().order] if level.key & TIER_MASK == DISPLAYED else []


def back_off_price(taker: Taker, maker: Order, block: int) -> int:
    """Half an increment below the blocking price, unless a rule on trading increments forbids that price.

    For two limit orders and a block at 10.10, it is 10.095 in the Control Group and 10.075 in Test Group
    One. In Test Groups Two and Three it is 10.05, or the midpoint if that lies between 10.05 and 10.10.
    """
    policy, order, midpoint = taker.policy, taker.order, taker.view.midpoint
    step_below = policy.step_down(block)
    if policy.nickel_trades or c3_rules_out_half_increments(policy, maker, order):
        return midpoint if step_below < midpoint < block else step_below
    if abs(block) <= DOLLAR or maker.terms.is_mdo or order.terms.is_mdo:
        return step_below
    return (step_below + block) >> 1
