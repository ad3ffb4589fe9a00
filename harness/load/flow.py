"""The seeded mix: what each session asks for next.

Cancels and new resting orders share one part of the mix, and the resting count decides which is sent, so the
book keeps its size whatever fills. Orders that are meant to trade go in pairs: a buy, then a sell like it.
"""

import time
from random import Random
from typing import Final, final

from mypy_extensions import i64

from .sent_orders import (
    CANCEL,
    MARKET_PEG,
    MIDPOINT_PEG,
    NEAREST_LEVEL,
    NO_PEG,
    REPLACE,
    Instrument,
    RestingCount,
    SentOrder,
)

BUILD: Final = 0
TRADE: Final = 1
CLEAR: Final = 2

LOT: Final = 100
MOST_LOTS: Final = 5
LEVELS: Final = 20
PEG_LEVELS: Final = 4
SLACK: Final = 100  # How far over its size the book may grow before cancels displace the rest of the mix.


@final
class Flow:
    def __init__(
        self,
        instruments: list[Instrument],
        seed: int,
        resting: int,
        cancels: float,
        replaces: float,
        pegs: float,
    ) -> None:
        """The shares are percentages: of requests, and for pegs, of resting orders."""
        self.book_size: Final = RestingCount()
        self.phase: i64 = TRADE
        self._instruments: Final = instruments
        self._random: Final = Random(seed).random
        self._resting: Final[i64] = resting
        self._turnover: Final = 2 * cancels / 100
        self._replaces: Final = replaces / 100
        self._pegs: Final = pegs / 100
        self._unpaired: SentOrder | None = None
        # ClOrdIDs are used up more slowly than this clock runs, so no later run repeats one.
        self._last_id: i64 = time.time_ns() // 100

    def next_request(self, idle_orders: list[SentOrder]) -> SentOrder | None:
        """An order with its request filled in. None when the book is being cleared and none is left."""
        if self.phase == TRADE:
            order = self._draw(idle_orders)
        elif self.phase == BUILD:
            order = self._resting_order()
        elif idle_orders:
            order = idle_orders[-1]
            order.request = CANCEL
        else:
            return None
        self._last_id += 1
        order.request_id = self._last_id
        return order

    def _draw(self, idle_orders: list[SentOrder]) -> SentOrder:
        draw = self._random()
        excess = self.book_size.resting - self._resting
        turns_over = draw < self._turnover or (self._turnover > 0 and excess > SLACK)
        if turns_over and excess < 0:
            return self._resting_order()
        if not idle_orders or not (turns_over or draw < self._turnover + self._replaces):
            return self._trading_order()
        order = idle_orders[self._below(len(idle_orders))]
        if turns_over:
            order.request = CANCEL
        else:
            order.request = REPLACE
            order.asked_quantity = order.filled + self._quantity()
            moves = not order.peg and self._below(2) == 0
            order.asked_price = self._resting_price(order.instrument, order.sells) if moves else order.price
        return order

    def _trading_order(self) -> SentOrder:
        buy = self._unpaired
        if buy is not None:
            self._unpaired = None
            return SentOrder(buy.instrument, True, buy.quantity, buy.instrument.price, NO_PEG)
        instrument = self._instrument()
        buy = self._unpaired = SentOrder(instrument, False, self._quantity(), instrument.price, NO_PEG)
        return buy

    def _resting_order(self) -> SentOrder:
        instrument, sells, book_size = self._instrument(), self._below(2) == 0, self.book_size
        # A peg with no NBBO is rejected, and routing may have used up the away quote.
        if (
            int(book_size.pegs) < self._pegs * int(book_size.resting)
            and instrument.bids
            and instrument.offers
        ):
            order = self._peg(instrument, sells)
        else:
            order = SentOrder(
                instrument, sells, self._quantity(), self._resting_price(instrument, sells), NO_PEG
            )
        book_size.count(order, True)
        return order

    def _peg(self, instrument: Instrument, sells: bool) -> SentOrder:
        peg = instrument.pegs[self._below(len(instrument.pegs))]
        if peg == MIDPOINT_PEG:
            instrument.has_midpoint_pegs = True
            return SentOrder(instrument, instrument.midpoint_sells, self._quantity(), 0, peg)
        behind = self._below(PEG_LEVELS) + (NEAREST_LEVEL if peg == MARKET_PEG else 0)
        offset = behind * instrument.increment if instrument.price > 2 * LEVELS * instrument.increment else 0
        return SentOrder(instrument, sells, self._quantity(), offset if sells else -offset, peg)

    def _resting_price(self, instrument: Instrument, sells: bool) -> i64:
        distance = (NEAREST_LEVEL + self._below(LEVELS)) * instrument.increment
        return instrument.within_limits(instrument.price + distance if sells else instrument.price - distance)

    def _instrument(self) -> Instrument:
        return self._instruments[self._below(len(self._instruments))]

    def _quantity(self) -> i64:
        return LOT * (1 + self._below(MOST_LOTS))

    def _below(self, count: int) -> i64:
        return int(self._random() * count)
