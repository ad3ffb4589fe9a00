"""The price at which a taker and one resting buy may trade. A price of 0 is no trade.

Prices are in the resting side's view. The caller has found the pair; this module applies the rules that can
still bar the trade or move its price. `taker.stopped` records which one barred it, and returns the 0.
"""

from ..model.explanations import Obstacle
from ..model.order import Entry, Order
from ..model.prices import NICKEL, NO_PRICE
from ..model.side_view import UNBOUNDED
from . import mdo, short_sale, trade_at
from .locked_book import back_off_price, blocking_price
from .pilot import c3_midpoint_peg_may_trade_at
from .retail import PILOT_IMPROVEMENT, improves_by, rpi_may_trade_at
from .taker import Taker


def price_by_rank(taker: Taker, entry: Entry) -> int:
    """For a resting order ranked where the taker may trade: that price, or its back-off price."""
    maker, view, obstacles = entry.order, taker.view, taker.policy.reasons.obstacles
    if (obstacle := _party_obstacle(taker, entry)) is not None:
        return taker.stopped(obstacle)
    # Two things keep a buy from its ranked price but let it trade below: a sell that we display there or
    # lower, and Trade-at at the away offer. Trade-at at any other quote simply bars the trade.
    price = maker.ranked_price
    block = blocking_price(taker, maker) if -taker.own.depth.best <= price else UNBOUNDED
    cause = obstacles.locked_book
    if price < block and price == view.away_offer and trade_at.bars(taker, entry, price):
        block, cause = price, obstacles.trade_at
    if price >= block:
        price = back_off_price(taker, maker, block)
        if price < taker.lowest or price == 0:
            return taker.stopped(cause)
    if trade_at.bars(taker, entry, price):
        return taker.stopped(obstacles.trade_at)
    if entry.in_reserve and short_sale.bars(taker.book, entry, price):
        return taker.stopped(obstacles.short_sale)
    obstacle = _price_obstacle(taker, maker, price)
    return price if obstacle is None else taker.stopped(obstacle)


def price_by_discretion(taker: Taker, entry: Entry) -> int:
    """For a resting order with discretion: the lowest price above its rank that the taker may accept.

    A buy ranked at 10.00 with discretion to 10.05 pays 10.02 to a seller who asks 10.02. The price is rounded
    up to the increment unless it is a midpoint at which both may trade, and steps over any price that
    Trade-at bars.
    """
    maker, policy, obstacles = entry.order, taker.policy, taker.policy.reasons.obstacles
    if (obstacle := _party_obstacle(taker, entry)) is not None:
        return taker.stopped(obstacle)
    price = max(taker.lowest, maker.ranked_price + 1)
    if price != taker.view.midpoint or _price_obstacle(taker, maker, price) is not None:
        price = policy.round_up(price)
    while trade_at.bars(taker, entry, price):
        price, obstacle = policy.step_up(price), obstacles.trade_at
    if price > maker.discretion_limit:
        obstacle = obstacle or _price_obstacle(taker, maker, maker.discretion_limit)
        return NO_PRICE if obstacle is None else taker.stopped(obstacle)
    return taker.stopped(obstacles.locked_book) if price >= blocking_price(taker, maker) else price


def _party_obstacle(taker: Taker, entry: Entry) -> Obstacle | None:
    """What keeps two orders apart at any price. A resting order's MinQty must be met by the other alone."""
    maker, order, obstacles = entry.order, taker.order, taker.policy.reasons.obstacles
    if order.member.is_quote or (taker.for_quote and maker.member.is_quote):
        return obstacles.quote
    if taker.shares < maker.min_qty() or (not taker.incoming and entry.shares() < order.min_qty()):
        return obstacles.min_qty
    return None


def _price_obstacle(taker: Taker, maker: Order, price: int) -> Obstacle | None:
    """The rules on trading increments."""
    policy, view, order = taker.policy, taker.view, taker.order
    obstacles = policy.reasons.obstacles
    if maker.terms.is_rpi and not rpi_may_trade_at(policy, view, maker.ranked_price, price):
        return obstacles.rpi_ineligible
    # A multiple of $0.05 satisfies every rule below.
    if price % NICKEL == 0:
        return None
    has_midpoint_peg = maker.terms.is_midpoint_peg or order.terms.is_midpoint_peg
    if has_midpoint_peg and not c3_midpoint_peg_may_trade_at(policy, view, price):
        return obstacles.midpoint_peg_off_nickel
    if policy.nickel_trades and price != view.midpoint:
        improved = taker.incoming and order.terms.is_retail and improves_by(view, price, PILOT_IMPROVEMENT)
        if not improved:
            return obstacles.off_nickel
    if maker.terms.is_mdo and not mdo.may_trade_at(policy, view, price, order):
        return obstacles.mdo_sub_penny
    if order.terms.is_mdo and not mdo.may_trade_at(policy, view, price, maker):
        return obstacles.mdo_sub_penny
    return None
