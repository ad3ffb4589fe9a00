"""Trades, and the exchange's memory of the latest ones."""

from typing import Final, final

from mypy_extensions import i64

from .events import Liquidity
from .packing import hide_from_collector

REMEMBERED: Final = 100_000
PAGE_BITS: Final = 7  # New trades reuse the memory of a dropped page, and a small one is still in the cache.
PAGE_MASK: Final = 127


@final
class Trade:
    """A side that is an away venue or the operator has an order id of 0."""

    def __init__(self, trade_id: i64, time: i64, symbol: str, price: i64, shares: i64) -> None:
        self.id: Final = trade_id
        self.time: Final = time
        self.symbol: Final = symbol
        self.price = price
        self.former_price = price  # Before its latest correction, for the report of that correction alone.
        self.shares: Final = shares
        self.buy_order_id: i64 = 0
        self.sell_order_id: i64 = 0
        self.buy_event_id: i64 = 0
        self.sell_event_id: i64 = 0
        self.buy_liquidity = Liquidity.NONE
        self.sell_liquidity = Liquidity.NONE
        self.buyer = ""
        self.seller = ""
        self.venue = ""  # The away venue of a routed fill.
        self.broken = False

    def set_side(self, buy: bool, member: str, order_id: i64, event_id: i64, liquidity: Liquidity) -> None:
        if buy:
            self.buyer = member
            self.buy_order_id = order_id
            self.buy_event_id = event_id
            self.buy_liquidity = liquidity
        else:
            self.seller = member
            self.sell_order_id = order_id
            self.sell_event_id = event_id
            self.sell_liquidity = liquidity


@final
class Trades:
    """The last 100,000 trades, by consecutive ids. Old ones are dropped a page at a time."""

    def __init__(self) -> None:
        self.next_id: i64 = 1
        self._start: i64 = 1  # The id of the first trade in the first page.
        self._pages: Final[list[list[Trade]]] = []

    @property
    def first_id(self) -> i64:
        """The oldest id that is remembered."""
        return max(self._start, self.next_id - REMEMBERED)

    def get(self, trade_id: int) -> Trade | None:
        if not int(self.first_id) <= trade_id < int(self.next_id):  # A caller's id may be of any size.
            return None
        index = trade_id - self._start
        return self._pages[index >> PAGE_BITS][index & PAGE_MASK]

    def add(self, trade: Trade) -> None:
        if (self.next_id - self._start) & PAGE_MASK == 0:
            self._pages.append([])
            hide_from_collector(self._pages[-1])
        self._pages[-1].append(trade)
        self.next_id += 1

    def forget_oldest(self) -> None:
        if self.next_id - self._start > REMEMBERED + PAGE_MASK:
            self._pages.pop(0)
            self._start += PAGE_MASK + 1

    def truncate(self, next_id: i64) -> None:
        while self.next_id > next_id:
            self._pages[-1].pop()
            if not self._pages[-1]:
                self._pages.pop()
            self.next_id -= 1

    def restart(self, next_id: i64) -> None:
        self._pages.clear()
        self._start = self.next_id = next_id
