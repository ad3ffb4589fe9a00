"""An order that is looking for liquidity, as the orders that it meets see it.

Every price here is in the resting side's view, so the rules that read it speak of a resting buy and
a taker that sells.

A sell limited to 10.00 has a `limit` of 10.00, and may trade with bids at or above it. For a buy limited to
10.00 it is -10.00, and an offer at 9.95 is a "bid" of -9.95, which is above that too.

`lowest` is what the search goes by. It is above `limit` where an away quote, a band, a collar or the
short-sale restriction holds the order back, and below it where the order has discretion.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ..book.security import Book
from ..model.explanations import Obstacle
from ..model.order import Entry, Order
from ..model.prices import NICKEL
from ..model.side_view import UNBOUNDED, SideView
from ..model.terms import Retail, Sweep
from . import ranking

CROSSED_MARKET_PER_MILLE: Final = 5  # The margin in a crossed market is 0.5%, or $0.05 if that is more.


@final
@mypyc_attr(free_list_len=1)
class Taker:
    def __init__(self, book: Book, order: Order, incoming: bool) -> None:
        self.book: Final = book
        self.policy: Final = book.policy
        self.order: Final = order
        self.incoming: Final = incoming  # Otherwise it rests, and has the later timestamp.
        self.own: Final = book.bids if order.buy else book.asks
        self.contra: Final = book.asks if order.buy else book.bids  # Where the makers rest.
        self.view: Final = self.contra.view
        self.limit: Final = -(order.bounded_price if order.pegged else order.terms.side_limit)
        # The lowest price that it may accept.
        self.lowest: Final = -(
            _highest_price(book, self.own.view, order) if incoming else order.discretion_limit
        )
        self.shares = order.leaves  # What it may trade in the next fill.
        self.met: Final[set[Entry]] = set()  # Those that its search has used up.
        self.obstacle: Obstacle | None = None  # Why it last failed to trade.
        self.block_size = False  # It has the Block Size exception to Trade-at.
        self.for_quote = False  # It is sent for a quote of the feed, and so passes another quote's orders.
        self.clears_its_limit = False  # A Partial Post Only order has passed its test.
        self.stopped_by_trade_at = False  # At any point in its search. A plain ISO is then cancelled.

    def stopped(self, obstacle: Obstacle) -> int:
        """Remember why there is no trade, and return no price."""
        self.obstacle = obstacle
        if obstacle is self.policy.reasons.obstacles.trade_at:
            self.stopped_by_trade_at = True
        return 0


def _highest_price(book: Book, view: SideView, order: Order) -> int:
    """The most that an incoming buy may pay on our book, in its own view."""
    instructions = order.terms.instructions
    price = order.bounded_price if order.pegged else min(order.effective_limit, view.band)
    if instructions.sweep is Sweep.NONE:
        price = min(price, _trade_through_limit(view))
    if order.terms.has_discretion:
        price = ranking.discretion_limit(book, order, price)
    # A Type 1 retail order and a restricted short sale both need a price strictly inside the NBO. One unit
    # less is enough, since resting orders may be at any fraction of the increment.
    if instructions.retail is Retail.TYPE_1:
        return -UNBOUNDED if view.nbo == UNBOUNDED else min(price, view.nbo - 1)
    return min(price, view.nbo - 1) if book.restricts(order) else price


def _trade_through_limit(view: SideView) -> int:
    """Regulation NMS Rule 611. Its (b)(4) excepts a crossed market, where we allow a margin."""
    if view.away_bid <= view.away_offer:
        return view.away_offer
    return view.away_offer + max(NICKEL, abs(view.away_offer) * CROSSED_MARKET_PER_MILLE // 1000)
