"""A cross: many orders trade at one price. Who takes part, and the trades themselves.

Prices are in each order's own side's view, so a higher one is keener on either side.
"""

from collections import deque
from dataclasses import dataclass

from ..book.security import Book
from ..model.order import Order, Phase
from ..model.reason import Reason
from ..model.side_view import MISSING, mirror
from ..model.terms import Peg, TimeInForce
from ..model.trades import Liquidity
from ..rules.auction_orders import awaits_cross
from ..rules.pegs import pegged_price
from ..state.market_state import MarketState


@dataclass(slots=True)
class Lot:
    """Shares of one order that have one place in the queue."""

    order: Order
    price: int  # The most that it will pay.
    shares: int
    is_reserve: bool = False

    def can_trade_at(self, price: int) -> bool:
        return self.price >= mirror(price, self.order.buy)


def lots_for(book: Book, auction_orders: TimeInForce | None) -> list[Lot]:
    """A lot for each order that may take part, oldest first: the book, the queue, and the auction's own."""
    lots = []
    for order in book.open_orders():
        is_own = order.terms.time_in_force is auction_orders
        if (is_own or is_ready(book, order)) and _may_cross(order) and (price := _price(book, order)):
            lots.append(Lot(order, price, order.leaves))
    return lots


def is_ready(book: Book, order: Order) -> bool:
    """Whether nothing but a halt could keep the order from trading."""
    if awaits_cross(book, order.terms):
        return False
    return not book.clock.day.keeps_waiting(order.terms, book.venue.index, book.clock.now)


def match_at_midpoint(
    state: MarketState, book: Book, midpoint: int, reason: Reason, *, with_resting: bool
) -> int:
    """The queue, by time alone. Returns the shares traded."""
    lots = [
        lot
        for lot in lots_for(book, None)
        if (with_resting or lot.order.phase is Phase.QUEUED) and not lot.order.terms.is_post_only
    ]
    return execute(state, book, lots, midpoint, reason, with_house=False)


def execute(
    state: MarketState, book: Book, lots: list[Lot], price: int, reason: Reason, *, with_house: bool
) -> int:
    """Pair off the lots that can trade, in order. The house may take the rest. Returns the shares."""
    buys, sells = (
        deque(lot for lot in lots if lot.order.buy is buy and lot.can_trade_at(price))
        for buy in (True, False)
    )
    house, traded = state.houses[book.venue.index].name, 0
    while (buys and sells) or (with_house and (buys or sells)):
        queues = [queue for queue in (buys, sells) if queue]
        shares = min(queue[0].shares for queue in queues)
        trade = state.new_trade(book.security.symbol, book.venue.name, price, shares)
        trade.buyer = trade.seller = house  # Until an order takes that side.
        trade.buy_liquidity = trade.sell_liquidity = Liquidity.AUCTION
        for queue in queues:
            lot = queue[0]
            state.fill(book, lot.order, trade, Liquidity.AUCTION, lot.is_reserve, reason)
            lot.shares -= shares
            if not lot.shares:
                queue.popleft()
        state.print_trade(book.security, trade)
        book.unsettled = True
        traded += shares
    return traded


def _may_cross(order: Order) -> bool:
    """A cross could give a MinQty order too few shares. RPI and Supplemental Pegs pick their takers."""
    is_live = order.phase in (Phase.RESTING, Phase.QUEUED, Phase.WAITING)
    return is_live and not order.never_removes() and not order.min_qty()


def _price(book: Book, order: Order) -> int:
    """Its limit, whatever a slide or a band has made of it, or else where its peg is. 0 if it has none."""
    view, price = book.side(order.buy).view, order.effective_limit
    if order.pegged and order.phase is Phase.RESTING:
        price = order.bounded_price
    elif order.pegged:
        price = 0 if order.terms.instructions.peg is Peg.MARKET_MAKER else pegged_price(book, order)
    elif order.terms.instructions.late and view.nbb != MISSING:
        price = min(price, view.nbb)
    # In a seller's view `nbo` is the NBB, which a restricted short sale must stay above.
    return min(price, view.nbo - 1) if price and book.restricts(order) else price
