"""The Trade-at Prohibition, Rule 11.21(a)(6)(D) and 11.27(a)(6)(D), for a resting buy and a seller.

Routing needs no exception here: it uses up the away quote, and with it the bar.
"""

from typing import Final

from .book import in_reserve
from .ladder import Entry
from .order import Order, is_market
from .pilot import c5_non_displayed_ranks_at_midpoint, c8_slid_order_follows_midpoint
from .prices import DOLLAR
from .retail import PILOT_IMPROVEMENT, improves_by
from .security import Security
from .taker import Taker
from .terms import Sweep

BLOCK_SHARES: Final = 5_000
BLOCK_VALUE: Final = 100_000 * DOLLAR


def is_in_force(security: Security) -> bool:
    return security.policy.trade_at and security.clock.in_regular_hours()


def covers(taker: Taker, price: int) -> bool:
    view = taker.view
    if price != view.away_bid and price != view.away_offer:
        return False
    return is_in_force(taker.security) and not view.away_is_crossed()


def bars(taker: Taker, entry: Entry, price: int) -> bool:
    return covers(taker, price) and not _is_excepted(taker, entry, price)


def _is_excepted(taker: Taker, entry: Entry, price: int) -> bool:
    maker, order, view = entry.order, taker.order, taker.view
    if maker.shown == price and not in_reserve(entry):
        return True
    if price == view.midpoint and _is_priced_for_midpoint(taker.security, maker):
        return True
    if not taker.incoming:
        return price == view.midpoint and _is_priced_for_midpoint(taker.security, order)
    if taker.block_size or (order.is_retail() and improves_by(view, price, PILOT_IMPROVEMENT)):
        return True
    # A sweep clears the quotes that the seller could hit, never those on its own side.
    sweep = order.terms.instructions.sweep
    return price != view.away_offer and (
        sweep is Sweep.TRADE_AT_ISO or (sweep is Sweep.ISO and price > taker.limit)
    )


def _is_priced_for_midpoint(security: Security, order: Order) -> bool:
    policy, view = security.policy, security.book(order.buy).view
    if order.is_midpoint_peg() or c5_non_displayed_ranks_at_midpoint(policy, view, order):
        return True
    return c8_slid_order_follows_midpoint(policy, order) and order.rank == view.midpoint


def is_block(shares: int, value: int) -> bool:
    return shares >= BLOCK_SHARES or value >= BLOCK_VALUE


def asks_for_block(security: Security, order: Order) -> bool:
    """The first test of Block Size. The second is what the order can trade at once."""
    price = order.terms.limit
    if price == 0 or is_market(order.terms):
        price = security.nbo if order.buy else security.nbb
    return is_block(order.leaves, order.leaves * price)
