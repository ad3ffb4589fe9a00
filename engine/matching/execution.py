"""Making a trade between two of our orders, and saying why it took place."""

from ..book.side import in_reserve, shares_of
from ..model.reason import NO_REASON, Reason
from ..model.trades import Liquidity
from ..model.ladder import QueueEntry
from ..model.order import Order
from ..model.side_view import unsigned
from ..model.terms import Peg, Routing
from ..rules import self_trade, trade_at
from ..rules.taker import Taker
from ..state.market_state import MarketState


def execute(
    state: MarketState, taker: Taker, entry: QueueEntry, price: int, converts: bool, from_reserve: bool
) -> None:
    """Trade a taker's shares with one entry, unless self-trade prevention steps in.

    `price` is in the resting side's view. With `converts` the roles are swapped: the resting order removes
    liquidity, and the Post Only taker adds it. `from_reserve` says that the taker's shares come from its
    reserve, which only a taker that rests can have.
    """
    security, order, maker = taker.security, taker.order, entry.order
    if self_trade.applies(order, maker):
        self_trade.prevent(state, security, order, maker)
        return
    reason = _conversion(taker, maker) if converts else _trade_reason(taker, entry, price)
    trade = state.new_trade(security, unsigned(price), min(taker.shares, shares_of(entry)))
    state.fill(
        security, maker, trade, Liquidity.REMOVED if converts else Liquidity.ADDED, in_reserve(entry), reason
    )
    state.fill(
        security, order, trade, Liquidity.ADDED if converts else Liquidity.REMOVED, from_reserve, reason
    )
    state.record_sale(security, trade.price)


def _conversion(taker: Taker, maker: Order) -> Reason:
    reasons = taker.policy.reasons
    super_aggressive = maker.terms.instructions.routing is Routing.SUPER_AGGRESSIVE
    return reasons.by_super_aggressive if super_aggressive else reasons.by_market_peg


def _trade_reason(taker: Taker, entry: QueueEntry, price: int) -> Reason:
    """The rule to cite in both orders' histories. An ordinary trade needs none."""
    maker, reasons = entry.order, taker.policy.reasons
    if price > maker.ranked_price:
        return reasons.by_mdo_discretion if maker.is_mdo() else reasons.by_discretion
    if price < maker.ranked_price:
        return reasons.at_back_off
    if maker.is_rpi():
        return reasons.by_rpi
    if maker.peg() is Peg.SUPPLEMENTAL:
        return reasons.by_supplemental
    if trade_at.covers(taker, price):
        return trade_at.exception(taker, entry, price) or NO_REASON
    return NO_REASON if taker.incoming else reasons.by_repricing
