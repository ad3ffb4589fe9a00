"""An order that is looking for liquidity, as the orders that it meets see it.

Every price here is in the resting side's view, so the rules that read it speak of a resting buy and
a taker that sells.

A sell limited to 10.00 has a `limit` of 10.00, and may trade with bids at or above it. For a buy limited to
10.00 it is -10.00, and an offer at 9.95 is a "bid" of -9.95, which is above that too.

`lowest` is what the search goes by. It is above `limit` where an away quote, a band, a collar or the
short-sale restriction holds the order back, and below it where the order has discretion.
"""

from typing import Final, final

from ..book.security import Security
from ..model.order import Order, limit_of
from ..model.explanations import Obstacle


@final
class Taker:
    def __init__(self, security: Security, order: Order, incoming: bool) -> None:
        self.security: Final = security
        self.policy: Final = security.policy
        self.order: Final = order
        self.own: Final = security.book(order.buy)
        self.book: Final = security.book(not order.buy)  # The other side, where the makers rest.
        self.view: Final = self.book.view
        self.limit: Final = -(order.bounded_price if order.pegged else limit_of(order.terms))
        self.lowest = self.limit  # The lowest price that it may accept.
        self.shares = order.leaves  # What it may trade in the next fill.
        self.obstacle: Obstacle | None = None  # Why it last failed to trade.
        self.incoming: Final = incoming  # Otherwise it rests, and has the later timestamp.
        self.block_size = False  # It has the Block Size exception to Trade-at.
        self.clears_its_limit = False  # A Partial Post Only order has passed its test.
        self.stopped_by_trade_at = False  # At any point in its search. A plain ISO is then cancelled.

    def take_obstacle(self) -> Obstacle | None:
        """Forget why it last failed to trade, and return that."""
        obstacle, self.obstacle = self.obstacle, None
        return obstacle

    def stopped(self, obstacle: Obstacle) -> int:
        """Remember why there is no trade, and return no price."""
        self.obstacle = obstacle
        if obstacle is self.policy.reasons.obstacles.trade_at:
            self.stopped_by_trade_at = True
        return 0
