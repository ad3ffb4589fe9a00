"""What the operator may do outside the rules: fill or restate an order, and break or correct a trade."""

from ..matching.cascade import cascade, settle
from ..model.events import Kind, Status
from ..model.explanations import BY_OPERATOR, SHORT_AFTER_BREAK
from ..model.order import Order
from ..model.reason import Cause, Reason, Refusal
from ..model.terms import OrderType
from ..model.trades import Liquidity, Trade
from ..rules.order_checks import HALTED, check_increments
from ..state.market_state import MarketState
from .listings import check_price, refusal
from .replace import amend, leaves_after


def force_fill(state: MarketState, order: Order, shares: int, price: int) -> None:
    """Fill an order against the house, which has no order of its own. It sets no last sale."""
    book, venue = state.book_of(order), order.member.venue
    if book.security.halted:
        raise Refusal(HALTED)
    if not 0 <= shares <= order.leaves:
        raise refusal(f"quantity must be from 1 to the order's {order.leaves} open shares")
    check_price("price", price)
    price = price or order.real_ranked_price or (0 if order.terms.is_market else order.terms.limit)
    if price == 0:
        raise refusal("price is needed, since the order has none of its own")
    trade = state.new_trade(order.terms.symbol, venue.name, price, shares or order.leaves)
    if order.buy:
        trade.seller, trade.sell_liquidity = state.houses[venue.index].name, Liquidity.REMOVED
    else:
        trade.buyer, trade.buy_liquidity = state.houses[venue.index].name, Liquidity.REMOVED
    state.fill(book, order, trade, Liquidity.ADDED, False, BY_OPERATOR)
    cascade(state, book)


def restate(state: MarketState, order: Order, quantity: int, price: int) -> None:
    """As a replace would: a lower quantity keeps the order's place, and at a new price it arrives afresh."""
    book, old = state.book_of(order), order.terms
    check_price("price", price)
    if price != 0 and old.order_type is not OrderType.LIMIT and old.order_type is not OrderType.STOP_LIMIT:
        raise refusal("price cannot be restated on an order that has no limit")
    terms = old.amended(old.cl_ord_id, None, quantity or order.quantity, None, price, 0, 0)
    if terms.quantity > order.quantity or leaves_after(order, terms) < 1:
        raise refusal(f"quantity must be from {order.quantity - order.leaves + 1} to {order.quantity}")
    reason = check_increments(book.policy, terms)
    if reason is None and terms.limit != old.limit and book.security.halted:
        reason = HALTED
    if reason is not None:
        raise Refusal(reason)
    amend(state, book, order, terms, Kind.RESTATED)


def break_trade(state: MarketState, trade: Trade) -> None:
    """The shares come off each order's totals, and do not reopen. So neither order can end as filled."""
    orders = _begin_on(state, trade)
    trade.broken = True
    for order in orders:
        order.filled -= trade.shares
        order.notional -= trade.shares * trade.price
        order.had_break = True
        if order.status is Status.FILLED:
            order.status, order.reason = Status.CANCELLED, SHORT_AFTER_BREAK
        state.report(state.book_of(order), order, Kind.TRADE_BROKEN, trade, BY_OPERATOR)
    _review_last_sale(state, trade)


def correct_trade(state: MarketState, trade: Trade, price: int) -> None:
    """Change a trade's price, and with it each order's average price."""
    check_price("price", price or -1)  # That check lets 0 through as "none", and a correction needs a price.
    orders = _begin_on(state, trade)
    trade.former_price, trade.price = trade.price, price
    for order in orders:
        order.notional += trade.shares * (price - trade.former_price)
        state.report(state.book_of(order), order, Kind.TRADE_CORRECTED, trade, BY_OPERATOR)
    _review_last_sale(state, trade)


def _begin_on(state: MarketState, trade: Trade) -> list[Order]:
    """Touch a trade and its orders, and return those. A side with no order of ours has id 0."""
    if trade.broken:
        raise Refusal(Reason(Cause.TOO_LATE, f"Trade {trade.id} is already broken"))
    order_ids = [order_id for order_id in (trade.buy_order_id, trade.sell_order_id) if order_id != 0]
    for order_id in order_ids:
        if order_id not in state.index.orders:
            raise Refusal(Reason(Cause.TOO_LATE, f"Order {order_id} closed too long ago to be remembered"))
    state.savepoint.trades.setdefault(trade, (trade.price, False, trade.buy_event_id, trade.sell_event_id))
    orders = [state.index.orders[order_id] for order_id in order_ids]
    for order in orders:
        state.touch(order)
    return orders


def _review_last_sale(state: MarketState, trade: Trade) -> None:
    """The last sale is the latest trade that stands. This is no new sale, so it elects no stop order."""
    security = state.securities[trade.symbol]
    if security.last_sale_id != trade.id:
        return
    price, trade_id = trade.price, trade.id
    while (sale := state.index.trades.get(trade_id)) is not None and sale.broken:
        price, trade_id = sale.prior_sale, sale.prior_sale_id
    state.set_last_sale(security, price if sale is None else sale.price, trade_id)
    settle(state, security)
