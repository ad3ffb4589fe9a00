"""Self-trade prevention. The mode of the order that would remove liquidity decides.

The modes are those of PreventMemberMatch. When a new order for 300 meets a resting one for 500:

| Mode            | The newest loses | The oldest loses                                     |
|-----------------|------------------|------------------------------------------------------|
| CANCEL_NEWEST   | 300              | 0                                                    |
| CANCEL_OLDEST   | 0                | 500                                                  |
| CANCEL_BOTH     | 300              | 500                                                  |
| CANCEL_SMALLEST | 300              | 0                                                    |
| DECREMENT       | 300              | 300 if it too asks for a decrement, and 500 if not   |

DECREMENT lowers OrderQty along with LeavesQty. DECREMENT_LEAVES lowers only LeavesQty.
"""

from ..book.security import Book
from ..model.events import Kind
from ..model.explanations import SELF_TRADE
from ..model.order import Order
from ..model.terms import SelfTrade
from ..state.market_state import MarketState


def applies(newest: Order, oldest: Order) -> bool:
    """Both must ask for it at one level, firm or MPID. Groups matter only if both orders name one."""
    ours, theirs = newest.terms.instructions, oldest.terms.instructions
    if ours.self_trade is SelfTrade.NONE or theirs.self_trade is SelfTrade.NONE:
        return False
    if ours.self_trade_by_mpid != theirs.self_trade_by_mpid:
        return False
    if ours.self_trade_group and theirs.self_trade_group and ours.self_trade_group != theirs.self_trade_group:
        return False
    if ours.self_trade_by_mpid:
        return newest.member.mpid == oldest.member.mpid
    return newest.member.firm == oldest.member.firm


def losses(newest: Order, shares: int, oldest: Order) -> tuple[int, int]:
    """The shares that each order loses, when the newest has `shares` left."""
    mode, resting = newest.terms.instructions.self_trade, oldest.leaves
    if mode is SelfTrade.CANCEL_NEWEST:
        return shares, 0
    if mode is SelfTrade.CANCEL_OLDEST:
        return 0, resting
    if mode is SelfTrade.CANCEL_SMALLEST:
        return shares if shares <= resting else 0, resting if resting <= shares else 0
    if mode is SelfTrade.CANCEL_BOTH or (resting > shares and not _decrements(oldest)):
        return shares, resting
    return min(shares, resting), min(shares, resting)


def prevent(state: MarketState, book: Book, newest: Order, oldest: Order) -> None:
    """In place of a trade: cancel an order that loses all its shares, and cut one that loses some."""
    newest_loses, oldest_loses = losses(newest, newest.leaves, oldest)
    cuts_quantity = newest.terms.instructions.self_trade is not SelfTrade.DECREMENT_LEAVES
    for order, shares in ((oldest, oldest_loses), (newest, newest_loses)):
        if shares == order.leaves:
            state.cancel(book, order, SELF_TRADE)
        elif shares != 0:
            state.cut(book, order, shares, True)
            if cuts_quantity:
                order.quantity -= shares
            state.emit(book, order, Kind.DECREMENTED, SELF_TRADE)


def _decrements(order: Order) -> bool:
    mode = order.terms.instructions.self_trade
    return mode is SelfTrade.DECREMENT or mode is SelfTrade.DECREMENT_LEAVES
