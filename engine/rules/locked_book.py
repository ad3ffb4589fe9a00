"""A resting buy may not trade at or above a sell that we display. It stands at a back-off price instead.

A Post Only sell may be displayed at the price of a non-displayed buy, which locks our own book. A later sell
that traded with that buy at that price would jump the displayed one. So it must accept less: with the lock at
$10.02, outside the Pilot, it trades at $10.015.
"""

from ..book.security import Security
from ..book.side import DISPLAYED, NON_DISPLAYED, BookSide, level_price, level_tier
from ..model.ladder import Level
from ..model.order import Order
from ..model.prices import DOLLAR
from ..model.side_view import MISSING, UNBOUNDED, unsigned
from .pilot import c3_rules_out_half_increments
from .taker import Taker


def blocking_price(taker: Taker, maker: Order) -> int:
    """The lowest displayed sell. For a taker that rests, only those older than it count.

    It is in the resting buy's view, and UNBOUNDED if there is none. A price above the maker's discretion
    limit blocks nothing, so the ages of the orders there are not looked at.
    """
    best = taker.own.depth.best()
    if taker.incoming or -best > maker.discretion_limit:
        return -best
    return _lowest_displayed(taker.security, maker, taker.order.time_priority, [])


def later_blocking_orders(security: Security, maker: Order, time: int) -> list[Order]:
    """The displayed sells that can give a taker later than this time priority another blocking price."""
    later: list[Order] = []
    _lowest_displayed(security, maker, time, later)
    return later


def _lowest_displayed(security: Security, maker: Order, time: int, later: list[Order]) -> int:
    """Among the sells older than a time priority. The others that are met on the way join `later`."""
    sells, best = security.book(not maker.buy), MISSING
    level = sells.ranked.best
    # No order displays above its rank, so the walk can end at a level ranked no better than `best`.
    while level is not None and level_price(level) > best and -level_price(level) <= maker.discretion_limit:
        for order in _oldest_of_each_displayed_price(security, sells, level):
            if order.time_priority < time:
                best = max(best, order.display_price)
            else:
                later.append(order)
        level = level.worse
    return UNBOUNDED if best == MISSING else -best


def _oldest_of_each_displayed_price(security: Security, book: BookSide, level: Level) -> list[Order]:
    if level_tier(level) == NON_DISPLAYED:  # Slid orders rank here.
        return [entry.order for _, entry in security.trading_cohorts.at(book, level) if entry.order.displayed]
    return [level.head.order] if level_tier(level) == DISPLAYED and level.head is not None else []


def back_off_price(taker: Taker, maker: Order, block: int) -> int:
    """Half an increment below the blocking price, unless a rule on trading increments forbids that price.

    For two limit orders and a block at 10.10, it is 10.095 in the Control Group and 10.075 in Test Group
    One. In Test Groups Two and Three it is 10.05, or the midpoint if that lies between 10.05 and 10.10.
    """
    policy, order, midpoint = taker.policy, taker.order, taker.view.midpoint
    step_below = policy.step_down(block)
    if policy.nickel_trades or c3_rules_out_half_increments(policy, maker, order):
        return midpoint if step_below < midpoint < block else step_below
    if unsigned(block) <= DOLLAR or maker.is_mdo() or order.is_mdo():
        return step_below
    return (step_below + block) >> 1
