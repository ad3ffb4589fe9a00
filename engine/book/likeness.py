"""What makes two resting orders alike, so that they belong to one cohort (cohort.py).

A new rule that reads something else of a resting order must add it here. Otherwise an order could be passed
over because an older one, wrongly taken for its like, could not trade or had no move to make.
"""

from ..model.ladder import REPRICE, QueueEntry
from ..model.order import Order, is_post_only

Likeness = tuple[int, ...]


def trading_likeness(entry: QueueEntry) -> Likeness:
    """All that bears on whether an order trades, as either party, but for its size and its MinQty."""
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
    ]
    if is_post_only(terms):
        traits += [asked.routing, asked.max_remove_pct, terms.limit, order.bounded_price, int(order.repriced)]
    return tuple(traits)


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
