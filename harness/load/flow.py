"""The seeded mix: what each session asks for next.

Cancels and new resting orders share one part of the mix, and the census decides which is sent, so the
book keeps its size whatever fills. Orders that are meant to trade go in pairs: a buy, then a sell like it.
"""

import time
from random import Random
from typing import Final, final

from mypy_extensions import i64

from .sent_orders import CANCEL, MARKET_PEG, MIDPOINT_PEG, NO_PEG, REPLACE, Census, Order, Stock

BUILD: Final = 0
TRADE: Final = 1
CLEAR: Final = 2

LOT: Final = 100
MOST_LOTS: Final = 5
NEAREST_LEVEL: Final = 2  # Resting orders stand this many increments or more from the price.
LEVELS: Final = 20
PEG_LEVELS: Final = 4
SLACK: Final = 100  # How far over its size the book may grow before cancels displace the rest of the mix.


@final
class Flow:
    def __init__(
        self, stocks: list[Stock], seed: int, resting: int, cancels: float, replaces: float, pegs: float
    ) -> None:
        """The shares are percentages: of requests, and for pegs, of resting orders."""
        self.census: Final = Census()
        self.phase: i64 = TRADE
        self._stocks: Final = stocks
        self._random: Final = Random(seed).random
        self._resting: Final[i64] = resting
        self._turnover: Final = 2 * cancels / 100
        self._replaces: Final = replaces / 100
        self._pegs: Final = pegs / 100
        self._unpaired: Order | None = None
        # ClOrdIDs are used up more slowly than this clock runs, so no later run repeats one.
        self._last_id: i64 = time.time_ns() // 100

    def next_request(self, settled: list[Order]) -> Order | None:
        """An order with its request filled in. None when the book is being cleared and none is left."""
        if self.phase == TRADE:
            order = self._draw(settled)
        elif self.phase == BUILD:
            order = self._resting_order()
        elif settled:
            order = settled[-1]
            order.request = CANCEL
        else:
            return None
        self._last_id += 1
        order.request_id = self._last_id
        return order

    def _draw(self, settled: list[Order]) -> Order:
        draw = self._random()
        excess = self.census.resting - self._resting
        turns_over = draw < self._turnover or (self._turnover > 0 and excess > SLACK)
        if turns_over and excess < 0:
            return self._resting_order()
        if not settled or not (turns_over or draw < self._turnover + self._replaces):
            return self._trading_order()
        order = settled[self._below(len(settled))]
        if turns_over:
            order.request = CANCEL
        else:
            order.request = REPLACE
            order.asked_quantity = order.filled + self._quantity()
            moves = not order.peg and self._below(2) == 0
            order.asked_price = self._resting_price(order.stock, order.sells) if moves else order.price
        return order

    def _trading_order(self) -> Order:
        buy = self._unpaired
        if buy is not None:
            self._unpaired = None
            return Order(buy.stock, True, buy.quantity, buy.stock.price, NO_PEG)
        stock = self._stock()
        buy = self._unpaired = Order(stock, False, self._quantity(), stock.price, NO_PEG)
        return buy

    def _resting_order(self) -> Order:
        stock, sells, census = self._stock(), self._below(2) == 0, self.census
        # A peg with no NBBO is rejected, and routing may have used up the away quote.
        if int(census.pegs) < self._pegs * int(census.resting) and stock.bids and stock.offers:
            order = self._peg(stock, sells)
        else:
            order = Order(stock, sells, self._quantity(), self._resting_price(stock, sells), NO_PEG)
        census.count(order, True)
        return order

    def _peg(self, stock: Stock, sells: bool) -> Order:
        peg = stock.pegs[self._below(len(stock.pegs))]
        if peg == MIDPOINT_PEG:
            return Order(stock, stock.midpoint_sells, self._quantity(), 0, peg)
        behind = self._below(PEG_LEVELS) + (NEAREST_LEVEL if peg == MARKET_PEG else 0)
        offset = behind * stock.increment if stock.price > 2 * LEVELS * stock.increment else 0
        return Order(stock, sells, self._quantity(), offset if sells else -offset, peg)

    def _resting_price(self, stock: Stock, sells: bool) -> i64:
        distance = (NEAREST_LEVEL + self._below(LEVELS)) * stock.increment
        return stock.within_limits(stock.price + distance if sells else stock.price - distance)

    def _stock(self) -> Stock:
        return self._stocks[self._below(len(self._stocks))]

    def _quantity(self) -> i64:
        return LOT * (1 + self._below(MOST_LOTS))

    def _below(self, count: int) -> i64:
        return int(self._random() * count)
