"""A trade between two orders, or between an order and a party that has none."""

from enum import IntEnum
from typing import Final, final


class Liquidity(IntEnum):
    """The numbers are stored in journals."""

    NONE = 0
    ADDED = 1
    REMOVED = 2
    ROUTED = 3
    AUCTION = 4


@final
class Trade:
    """A side that is a quote of the feed, or the operator, has an order id of 0."""

    def __init__(self, trade_id: int, time: int, symbol: str, venue: str, price: int, shares: int) -> None:
        # Its state, all of which survives a restart.
        self.id: Final = trade_id
        self.time: Final = time
        self.symbol: Final = symbol
        self.venue: Final = venue  # Where it took place.
        self.price = price
        self.former_price = price  # Before its latest correction.
        self.shares: Final = shares
        self.broken = False
        self.buyer = ""
        self.seller = ""
        self.buy_order_id = 0
        self.sell_order_id = 0
        self.buy_event_id = 0  # Each side's latest event about it: the fill, or a correction.
        self.sell_event_id = 0
        self.buy_liquidity = Liquidity.NONE
        self.sell_liquidity = Liquidity.NONE
        # Whether it became the last sale, and if so the price and the trade of the one that it displaced.
        self.is_sale = False
        self.prior_sale = 0
        self.prior_sale_id = 0

        self.buy_earlier_id = 0  # Each order's trade before this one.
        self.sell_earlier_id = 0
