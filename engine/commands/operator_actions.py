"""What the operator may do outside the trading rules: fill an order, and break or correct a trade."""

from ..matching.cascade import cascade
from ..model.reason import Cause, Reason, Refusal
from ..model.events import Kind
from ..model.trades import Liquidity
from ..model.member import HOUSE
from ..model.order import Order, is_market
from ..model.explanations import BY_OPERATOR
from ..model.trades import Trade
from ..state.market_state import MarketState
from .market_updates import check_price, refusal


def force_fill(state: MarketState, order: Order, shares: int, price: int) -> None:
    """Fill an order against the house, which has no order of its own. It sets no last sale."""
    if not 0 <= shares <= int(order.leaves):
        raise refusal(f"quantity must be from 1 to the order's {order.leaves} open shares")
    check_price("price", price)
    price = price or order.real_ranked_price or (0 if is_market(order.terms) else order.terms.limit)
    if price == 0:
        raise refusal("price is needed, since the order has none of its own")
    security = state.securities[order.terms.symbol]
    trade = state.new_trade(security, price, shares or order.leaves)
    trade.set_side(not order.buy, HOUSE, 0, 0, Liquidity.REMOVED)
    state.fill(security, order, trade, Liquidity.ADDED, False, BY_OPERATOR)
    cascade(state, security)


def break_trade(state: MarketState, trade: Trade) -> None:
    """The shares come off each order's totals, and do not reopen."""
    orders = _orders_of(state, trade)
    state.touch_trade(trade)
    trade.broken = True
    for order in orders:
        _adjust_totals(state, order, trade, Kind.TRADE_BROKEN, -trade.shares, -trade.price)


def correct_trade(state: MarketState, trade: Trade, price: int) -> None:
    """Change a trade's price, and with it each order's AvgPx."""
    # `check_price` lets 0 through as "none", and a correction must have a price.
    check_price("price", price or -1)
    orders = _orders_of(state, trade)
    state.touch_trade(trade)
    trade.former_price, trade.price = trade.price, price
    for order in orders:
        _adjust_totals(state, order, trade, Kind.TRADE_CORRECTED, 0, price - trade.former_price)


def _orders_of(state: MarketState, trade: Trade) -> list[Order]:
    """The trade's orders, back from the archive if need be. A side with no order of ours has id 0."""
    if trade.broken:
        raise Refusal(Reason(Cause.TOO_LATE, f"Trade {trade.id} is already broken"))
    orders = []
    for order_id in (trade.buy_order_id, trade.sell_order_id):
        order = state.order_index.revive(order_id)
        if order is not None:
            orders.append(order)
        elif order_id != 0:
            raise Refusal(Reason(Cause.TOO_LATE, f"Order {order_id} closed too long ago to be remembered"))
    return orders


def _adjust_totals(
    state: MarketState, order: Order, trade: Trade, kind: Kind, shares: int, price_change: int
) -> None:
    """`shares` is added to CumQty, and `price_change` to the value of each share of the trade."""
    state.touch(order)
    order.filled += shares
    order.notional += trade.shares * price_change
    liquidity = trade.buy_liquidity if order.buy else trade.sell_liquidity
    state.report(state.securities[trade.symbol], order, kind, trade, liquidity, BY_OPERATOR)
