"""What makes two resting orders alike, so that they belong to one cohort (cohorts.py).

A new rule that reads something else of a resting order must add it here. Otherwise an order could be passed
over because an older one, wrongly taken for its like, could not trade or had no move to make.
"""

from typing import Final

from ..model.ladder import REPRICE, QueueEntry
from ..model.order import Order, is_post_only
from ..model.terms import Routing
from .side import shares_of

Likeness = tuple[int, ...]

MEETS_ANY_SIZE: Final = -1


def trading_likeness(entry: QueueEntry) -> Likeness:
    """All that bears on whether an order trades, as either party. Its size is asked about apart."""
    order = entry.order
    terms, asked = order.terms, order.terms.instructions
    traits = [
        entry.level.key,
        order.display_price,
        order.discretion_limit,
        order.locking_price,
        int(order.sent_to_midpoint),
        int(order.bounded_price > order.ranked_price),
        int(order.effective_limit > order.ranked_price),
        terms.side,
        asked.peg,
        asked.offset,
        order.min_qty(),
    ]
    if is_post_only(terms):
        traits += [asked.routing, asked.max_remove_pct, terms.limit, order.bounded_price, int(order.repriced)]
        traits.append(shares_of(entry) if asked.routing is Routing.PARTIAL_POST_ONLY else 0)
    return tuple(traits)


def least_contra_shares(order: Order) -> int:
    """The smallest order that can do anything to this one, which is the same for all that trade alike.

    A re-priced Post Only order may be cancelled for meeting another, whatever the size or MinQty of either.
    """
    return MEETS_ANY_SIZE if is_post_only(order.terms) and order.repriced else order.min_qty()


def pricing_likeness(entry: QueueEntry) -> Likeness:
    """All that bears on where an order goes when the market changes."""
    order = entry.order
    terms, asked, trigger = order.terms, order.terms.instructions, order.entry_for(REPRICE)
    traits = prices_of(order)
    traits += [
        terms.side,
        terms.limit,
        asked.peg,
        asked.offset,
        asked.display,
        asked.discretion,
        asked.retail,
    ]
    traits += [int(order.displayed_at_nbb), 0 if trigger is None else id(trigger.level)]
    return tuple(traits)


def prices_of(order: Order) -> list[int]:
    """All that re-pricing may change."""
    return [
        order.effective_limit,
        order.bounded_price,
        order.ranked_price,
        order.display_price,
        order.discretion_limit,
        order.locking_price,
        order.pegged_at,
        int(order.sent_to_midpoint),
    ]
