"""The seeded mix: what each session asks for next, and the generator's picture of its book.

Cancels and new resting orders share one part of the mix, and the resting count decides which is sent, so the
book keeps its size whatever fills. Orders that are meant to trade go in pairs: a buy, then a sell like it.
"""

import time
from math import lcm
from random import Random
from typing import Final, final

from ...engine.model.policy import Group
from ...engine.model.prices import NICKEL, PENNY, PRICE_CEILING
from ...fix.dictionary import FIXT11

# The phases of a run.
BUILD: Final = 0
TRADE: Final = 1
CLEAR: Final = 2

# Values of ExecInst(18).
PRIMARY_PEG: Final = "R"
MIDPOINT_PEG: Final = "M"
MARKET_PEG: Final = "P"

LOT: Final = 100
MOST_LOTS: Final = 5
NEAREST_LEVEL: Final = 2  # Resting orders stand this many increments or more from the price.
LEVELS: Final = 20
PEG_LEVELS: Final = 4
SLACK: Final = 100  # How far over its size the book may grow before cancels displace the rest of the mix.


@final
class Instrument:
    def __init__(
        self, symbol: str, group: Group, price: int, tick: int, version: str, peg_sells: bool
    ) -> None:
        """Its prices are whole cents, even where its `tick` is finer."""
        # FIX 5.0's SymbolSfx(65) has no value for a share class.
        self.fields: Final = f"55={symbol}\x01".replace(" ", " " if version == FIXT11 else "\x0165=", 1)
        self.increment: Final = lcm(NICKEL if group >= Group.G1 else PENNY, tick or 1)
        # Some rulebook bars Market Pegs in each Pilot group: Rules 11.21(c)(2) and 11.27(c)(2).
        self.pegs: Final = [PRIMARY_PEG, MIDPOINT_PEG] + ([MARKET_PEG] if group is Group.NONE else [])
        self.midpoint_sells: Final = peg_sells  # MidPoint Pegs on both sides would trade, not rest.
        self.has_midpoint_pegs = False
        self.price = self.within_limits(price)  # Where it is believed to trade.
        self.bids = self.offers = 0  # Our idle, displayed orders, which give pegs an NBBO to follow.

    def follow(self, price: int, round_up: bool) -> None:
        """A fill at a better price than its limit shows where the market has gone.

        But one inside our own spread may be with our own MidPoint Peg. Those are all on one side, so to
        follow them would walk the price away from the market, until our book crossed every quote.
        """
        if not self.has_midpoint_pegs or abs(price - self.price) >= NEAREST_LEVEL * self.increment:
            self.price = self.within_limits(price + -price % self.increment if round_up else price)

    def within_limits(self, price: int) -> int:
        price = max(self.increment, min(price, PRICE_CEILING - 1))
        return price - price % self.increment


@final
class MixOrder:
    """What the mix knows of an order. The session's ledger has its fills and its fate."""

    def __init__(self, instrument: Instrument, sells: bool, quantity: int, price: int, peg: str = "") -> None:
        self.instrument: Final = instrument
        self.sells: Final = sells
        self.peg: Final = peg
        self.quantity = quantity  # To leave open. These two are as last asked for.
        self.price = price  # A peg's offset.
        self.cl_ord_id = ""
        self.request = "D"  # The MsgType of its latest request. One at a time is in flight.
        self.due = 0
        self.is_counted = False  # Among the resting orders.
        self.slot = -1  # Its place among its session's idle orders.


@final
class IdleOrders:
    """A session's open orders that have no request in flight, in a list from which to draw at random."""

    def __init__(self) -> None:
        self.orders: Final[list[MixOrder]] = []

    def add(self, order: MixOrder) -> None:
        order.slot = len(self.orders)
        self.orders.append(order)
        _count_displayed(order, 1)

    def discard(self, order: MixOrder) -> None:
        if order.slot >= 0:
            last = self.orders.pop()
            if last is not order:
                self.orders[order.slot], last.slot = last, order.slot
            order.slot = -1
            _count_displayed(order, -1)


def _count_displayed(order: MixOrder, change: int) -> None:
    if not order.peg:
        order.instrument.offers += change if order.sells else 0
        order.instrument.bids += 0 if order.sells else change


@final
class Flow:
    def __init__(
        self,
        instruments: list[Instrument],
        seed: int,
        size: int,
        cancels: float,
        replaces: float,
        pegs: float,
    ) -> None:
        """The shares are percentages: of requests, and for pegs, of resting orders."""
        self.resting = self.resting_pegs = 0  # The orders that rest, or soon will, over all sessions.
        self.phase = TRADE
        self._instruments: Final = instruments
        self._random: Final = Random(seed).random
        self._size: Final = size
        self._turnover: Final = 2 * cancels / 100
        self._replaces: Final = replaces / 100
        self._pegs: Final = pegs / 100
        self._unpaired: MixOrder | None = None
        # ClOrdIDs are used up more slowly than this clock runs, so no later run repeats one.
        self.first_id: Final = time.time_ns() // 100
        self.last_id = self.first_id

    def next_request(self, idle: IdleOrders) -> MixOrder | None:
        """An order with its request filled in. None when the book is being cleared and none is left."""
        if self.phase == TRADE:
            order = self._draw(idle.orders)
        elif self.phase == BUILD:
            order = self._resting_order()
        elif idle.orders:
            order = self._cancel(idle.orders[-1])
        else:
            return None
        idle.discard(order)
        self.last_id += 1
        return order

    def count(self, order: MixOrder, rests: bool) -> None:
        if order.is_counted != rests:
            order.is_counted, change = rests, 1 if rests else -1
            self.resting += change
            self.resting_pegs += change if order.peg else 0

    def _draw(self, idle: list[MixOrder]) -> MixOrder:
        draw, excess = self._random(), self.resting - self._size
        turns_over = draw < self._turnover or (self._turnover > 0 and excess > SLACK)
        if turns_over and excess < 0:
            return self._resting_order()
        if not idle or not (turns_over or draw < self._turnover + self._replaces):
            return self._trading_order()
        order = idle[self._below(len(idle))]
        if turns_over:
            return self._cancel(order)
        order.request, order.quantity = "G", self._quantity()
        if not order.peg and self._below(2) == 0:
            order.price = self._resting_price(order.instrument, order.sells)
        return order

    def _cancel(self, order: MixOrder) -> MixOrder:
        order.request = "F"
        self.count(order, False)
        return order

    def _trading_order(self) -> MixOrder:
        buy, self._unpaired = self._unpaired, None
        if buy is not None:
            return MixOrder(buy.instrument, True, buy.quantity, buy.instrument.price)
        instrument = self._instrument()
        self._unpaired = MixOrder(instrument, False, self._quantity(), instrument.price)
        return self._unpaired

    def _resting_order(self) -> MixOrder:
        instrument, sells = self._instrument(), self._below(2) == 0
        # A peg with no NBBO is rejected, and routing may have used up the away quote.
        if self.resting_pegs < self._pegs * self.resting and instrument.bids and instrument.offers:
            order = self._peg(instrument, sells)
        else:
            order = MixOrder(instrument, sells, self._quantity(), self._resting_price(instrument, sells))
        self.count(order, True)
        return order

    def _peg(self, instrument: Instrument, sells: bool) -> MixOrder:
        peg = instrument.pegs[self._below(len(instrument.pegs))]
        if peg == MIDPOINT_PEG:
            instrument.has_midpoint_pegs = True
            return MixOrder(instrument, instrument.midpoint_sells, self._quantity(), 0, peg)
        behind = self._below(PEG_LEVELS) + (NEAREST_LEVEL if peg == MARKET_PEG else 0)
        offset = behind * instrument.increment if instrument.price > 2 * LEVELS * instrument.increment else 0
        return MixOrder(instrument, sells, self._quantity(), offset if sells else -offset, peg)

    def _resting_price(self, instrument: Instrument, sells: bool) -> int:
        distance = (NEAREST_LEVEL + self._below(LEVELS)) * instrument.increment
        return instrument.within_limits(instrument.price + distance if sells else instrument.price - distance)

    def _instrument(self) -> Instrument:
        return self._instruments[self._below(len(self._instruments))]

    def _quantity(self) -> int:
        return LOT * (1 + self._below(MOST_LOTS))

    def _below(self, count: int) -> int:
        return int(self._random() * count)
