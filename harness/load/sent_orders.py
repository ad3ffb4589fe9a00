"""The generator's own picture of its securities and orders."""

from math import lcm
from typing import Final, final

from mypy_extensions import i64

from ...engine.model.policy import Group
from ...engine.model.prices import NICKEL, PENNY, PRICE_CEILING
from ...engine.model.side_view import unsigned

NO_REQUEST: Final = 0
NEW: Final = 1
CANCEL: Final = 2
REPLACE: Final = 3

# Values of ExecInst(18).
NO_PEG: Final = 0
PRIMARY_PEG: Final = 82
MIDPOINT_PEG: Final = 77
MARKET_PEG: Final = 80

NEAREST_LEVEL: Final = 2  # Resting orders stand this many increments or more from the price.


@final
class Instrument:
    def __init__(self, fields: bytes, group: Group, price: int, tick: int, midpoint_sells: bool) -> None:
        """`fields` name it on the wire. Its prices are whole cents, even where its `tick` is finer."""
        self.fields: Final = fields
        self.increment: Final[i64] = lcm(NICKEL if group >= Group.G1 else PENNY, tick or 1)
        # Some rulebook bars Market Pegs in each Pilot group: Rules 11.21(c)(2) and 11.27(c)(2).
        self.pegs: Final = [PRIMARY_PEG, MIDPOINT_PEG] + ([MARKET_PEG] if group is Group.NONE else [])
        self.midpoint_sells: Final = midpoint_sells  # MidPoint Pegs on both sides would trade, not rest.
        self.has_midpoint_pegs = False
        self.price = self.within_limits(price)  # Where it is believed to trade.
        self.bids: i64 = 0  # Our idle, displayed orders, which give pegs an NBBO to follow.
        self.offers: i64 = 0

    def follow(self, price: i64, round_up: bool) -> None:
        """A fill at a better price than its limit shows where the market has gone.

        But one inside our own spread may be with our own MidPoint Peg. Those are all on one side, so to
        follow them would walk the price away from the market, until our book crossed every quote.
        """
        if not self.has_midpoint_pegs or unsigned(price - self.price) >= NEAREST_LEVEL * self.increment:
            self.price = self.within_limits(price + -price % self.increment if round_up else price)

    def within_limits(self, price: i64) -> i64:
        price = max(self.increment, min(price, PRICE_CEILING - 1))
        return price - price % self.increment


@final
class SentOrder:
    def __init__(self, instrument: Instrument, sells: bool, quantity: i64, price: i64, peg: i64) -> None:
        self.instrument: Final = instrument
        self.sells: Final = sells
        self.peg: Final = peg
        self.id: i64 = 0  # Its ClOrdID.
        self.quantity = quantity
        self.price = price  # A peg's offset.
        self.filled: i64 = 0
        self.open = True
        self.counted = False  # Whether the resting count includes it.
        self.slot: i64 = -1  # Its place among the session's idle orders.
        # One request at a time is in flight for an order.
        self.request: i64 = NEW
        self.request_id: i64 = 0
        self.due: i64 = 0
        self.asked_quantity = quantity
        self.asked_price = price


@final
class RestingCount:
    """The orders that rest, or soon will, over all sessions."""

    def __init__(self) -> None:
        self.resting: i64 = 0
        self.pegs: i64 = 0

    def count(self, order: SentOrder, rests: bool) -> None:
        if order.counted != rests:
            order.counted = rests
            change: i64 = 1 if rests else -1
            self.resting += change
            if order.peg:
                self.pegs += change
