"""Reads the records that format.py describes.

Fields have no names or offsets, so each method must read in exactly the order in which record_writer.py
writes. That includes the order of the arguments within a call.
"""

from typing import Final, final

from mypy_extensions import i64

from ..book.depth import ROUND_LOT
from ..book.security import Quote, Security
from ..model.events import Liquidity
from ..model.member import Member
from ..model.order import Order, Phase, Status
from ..model.packing import Packed, Unpacker
from ..model.terms import (
    Attribution,
    Display,
    Instructions,
    OrderType,
    Peg,
    Retail,
    Routing,
    SelfTrade,
    Side,
    Sweep,
    Terms,
    TimeInForce,
)
from ..model.trades import Trade
from .format import (
    AT_LIMIT,
    DISPLAYED_AT_NBB,
    HALTED,
    LEAVING,
    REPRICED,
    RESTRICTED,
    SENT_TO_MIDPOINT,
    TRIGGERED,
)

# Indexing a list is far quicker than calling an enumeration.
SIDES: Final = list(Side)
ORDER_TYPES: Final = list(OrderType)
TIMES_IN_FORCE: Final = list(TimeInForce)
STATUSES: Final = list(Status)
PHASES: Final = list(Phase)
LIQUIDITIES: Final = list(Liquidity)


@final
class RecordReader:
    """Reads the fields that follow a tag. A blob that ends too soon raises IndexError."""

    def __init__(self) -> None:
        self._source = Unpacker(Packed(b"", []))
        # A million orders share a few symbols, names and instructions.
        self._names: Final[dict[bytes, str]] = {}
        self._decoded: Final[dict[bytes, Instructions]] = {}

    def start(self, blob: bytes) -> None:
        self._source = Unpacker(Packed(blob, []))

    def has_more(self) -> bool:
        return self._source.has_more()

    def number(self) -> i64:
        return self._source.number()

    def text(self) -> str:
        return self.data().decode()

    def name(self) -> str:
        """A text that recurs, such as a symbol. Equal ones share one string."""
        encoded = self.data()
        name = self._names.get(encoded)
        if name is None:
            name = self._names[encoded] = encoded.decode()
        return name

    def data(self) -> bytes:
        return self._source.data()

    def security_state(self, security: Security) -> None:
        """What follows a security's symbol and group."""
        security.tier = self.number()
        security.set_round_lot(ROUND_LOT)  # A TICK record follows if it has another.
        flags = self.number()
        security.halted = flags & HALTED != 0
        security.short_sale_restricted = flags & RESTRICTED != 0
        security.leaving_test_group = flags & LEAVING != 0
        security.lower_band = self.number()
        security.upper_band = self.number()
        security.last_sale = self.number()
        security.set_quotes([self._quote() for _ in range(self.number())])

    def order(self, order_id: int, member: Member) -> Order:
        """What follows an order's id and member."""
        order = Order(order_id, member, self._terms())
        if self._progress(order):
            order.effective_limit = self.number()
            order.bounded_price = self.number()
            order.ranked_price = self.number()
            order.display_price = self.number()
            order.discretion_limit = self.number()
            order.locking_price = self.number()
            order.pegged_at = self.number()
        return order

    def progress(self, earlier: Order) -> Order:
        """What follows the id in a PROGRESS record."""
        order = Order(earlier.id, earlier.member, earlier.terms)
        if self._progress(order):
            order.effective_limit += int(self.number())
            ranked = order.ranked_price = int(self.number())
            order.bounded_price = self._price_relative_to(ranked)
            order.display_price = self._price_relative_to(ranked)
            order.discretion_limit = self._price_relative_to(ranked)
            order.locking_price = self._price_relative_to(ranked)
            order.pegged_at = self._price_relative_to(ranked)
        return order

    def _price_relative_to(self, ranked: int) -> int:
        stored = int(self.number())
        return 0 if stored == 0 else ranked + (stored >> 1)

    def _progress(self, order: Order) -> bool:
        """From the status to the reserve. Returns whether its prices follow."""
        order.status = STATUSES[self.number()]
        # Stored as a difference from the terms' quantity, which only a self-trade decrement makes other than
        # 0.
        order.quantity += self.number()
        order.filled = self.number()
        order.notional = self.number()
        order.time_priority = self.number()
        order.obstacles_noted = self.number()
        order.leaves = 0
        return order.status is Status.OPEN and self._open_state(order)

    def trade(self) -> Trade:
        trade = Trade(self.number(), self.number(), self.name(), self.number(), self.number())
        trade.venue = self.name()
        trade.broken = self.number() != 0
        for buy in (True, False):
            trade.set_side(buy, self.name(), self.number(), self.number(), LIQUIDITIES[self.number()])
        return trade

    def instructions(self) -> Instructions:
        peg, offset, sweep, routing, max_remove_pct, display, discretion = [self.number() for _ in range(7)]
        retail, min_qty, max_floor, stop_price, expire_time, mode, by_mpid = [self.number() for _ in range(7)]
        group, attribution = self.text(), self.number()
        return Instructions(
            peg=Peg(peg),
            offset=offset,
            sweep=Sweep(sweep),
            routing=Routing(routing),
            max_remove_pct=max_remove_pct,
            display=Display(display),
            discretion=discretion,
            retail=Retail(retail),
            min_qty=min_qty,
            max_floor=max_floor,
            stop_price=stop_price,
            expire_time=expire_time,
            self_trade=SelfTrade(mode),
            self_trade_by_mpid=by_mpid != 0,
            self_trade_group=group,
            attribution=Attribution(attribution),
        )

    def _quote(self) -> Quote:
        return Quote(self.name(), self.number(), self.number(), self.number(), self.number())

    def _terms(self) -> Terms:
        cl_ord_id, symbol, side = self.text(), self.name(), SIDES[self.number()]
        quantity, limit = self.number(), self.number()
        order_type, time_in_force = ORDER_TYPES[self.number()], TIMES_IN_FORCE[self.number()]
        encoded = self.data()
        instructions = self._decoded.get(encoded)
        if instructions is None:
            reader = RecordReader()
            reader.start(encoded)
            instructions = self._decoded[encoded] = reader.instructions()
        return Terms(
            cl_ord_id, symbol, side, quantity, limit, order_type, time_in_force, instructions, self.data()
        )

    def _open_state(self, order: Order) -> bool:
        """The fields that only an open order has. Returns whether its prices follow."""
        order.phase = PHASES[self.number()]
        flags = self.number()
        order.triggered = flags & TRIGGERED != 0
        order.repriced = flags & REPRICED != 0
        order.sent_to_midpoint = flags & SENT_TO_MIDPOINT != 0
        order.displayed_at_nbb = flags & DISPLAYED_AT_NBB != 0
        order.leaves = self.number()
        order.reserve = self.number()
        if flags & AT_LIMIT:
            order.bounded_price = order.ranked_price = order.discretion_limit = order.effective_limit
            order.display_price = order.effective_limit if order.displayed else 0
        return not flags & AT_LIMIT
