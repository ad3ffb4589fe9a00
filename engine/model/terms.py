"""What a member asks for. Terms never change once submitted: a replace brings new ones.

The numbers of these enumerations are stored in journals, so they are never reused or reordered.
"""

from enum import IntEnum
from typing import Final, final

from mypy_extensions import i64

from .prices import NO_PRICE

MAX_QUANTITY: Final = 999_999


class Side(IntEnum):
    BUY = 0
    SELL = 1
    SELL_SHORT = 2
    SELL_SHORT_EXEMPT = 3


class OrderType(IntEnum):
    LIMIT = 0  # Pegs too: their limit is an optional cap.
    MARKET = 1
    STOP = 2
    STOP_LIMIT = 3


class TimeInForce(IntEnum):
    DAY = 0
    GTC = 1
    IOC = 2
    FOK = 3
    GTX = 4
    GTD = 5
    RHO = 6
    PRE = 7
    PTX = 8
    PTD = 9


class Peg(IntEnum):
    NONE = 0
    PRIMARY = 1
    MARKET = 2
    MIDPOINT = 3
    MIDPOINT_NO_LOCK = 4
    ALTERNATE_MIDPOINT = 5
    MARKET_MAKER = 6
    SUPPLEMENTAL = 7
    MDO = 8


def pegs_to_midpoint(peg: Peg) -> bool:
    return peg is Peg.MIDPOINT or peg is Peg.MIDPOINT_NO_LOCK or peg is Peg.ALTERNATE_MIDPOINT


class Sweep(IntEnum):
    NONE = 0
    ISO = 1
    TRADE_AT_ISO = 2


class Routing(IntEnum):
    ROUTABLE = 0
    BOOK_ONLY = 1
    POST_ONLY = 2
    PARTIAL_POST_ONLY = 3
    SUPER_AGGRESSIVE = 4
    AGGRESSIVE = 5


class Display(IntEnum):
    """Whether an order shows, and what it does when it would lock or cross an away quote."""

    DEFAULT = 0
    SINGLE_SLIDE = 1
    MULTIPLE_SLIDE = 2
    SLIDE_ON_LOCK_ONLY = 3
    PRICE_ADJUST = 4
    MULTIPLE_PRICE_ADJUST = 5
    CANCEL_BACK = 6
    NON_DISPLAYED = 7
    HIDDEN_CANCEL_BACK = 8
    DISPLAYED_PEG = 9


class Retail(IntEnum):
    NONE = 0
    TYPE_1 = 1
    TYPE_2 = 2
    RPI = 3


class SelfTrade(IntEnum):
    NONE = 0
    CANCEL_NEWEST = 1
    CANCEL_OLDEST = 2
    CANCEL_BOTH = 3
    CANCEL_SMALLEST = 4
    DECREMENT = 5
    DECREMENT_LEAVES = 6


class Attribution(IntEnum):
    NONE = 0
    MPID = 1
    RETAIL = 2


@final
class Instructions:
    """The optional handling of an order. Orders with the same handling may share one of these."""

    def __init__(
        self,
        *,
        peg: Peg = Peg.NONE,
        offset: i64 = 0,
        sweep: Sweep = Sweep.NONE,
        routing: Routing = Routing.ROUTABLE,
        max_remove_pct: i64 = 0,
        display: Display = Display.DEFAULT,
        discretion: i64 = 0,
        retail: Retail = Retail.NONE,
        min_qty: i64 = 0,
        max_floor: i64 = 0,
        stop_price: i64 = 0,
        expire_time: i64 = 0,
        self_trade: SelfTrade = SelfTrade.NONE,
        self_trade_by_mpid: bool = False,
        self_trade_group: str = "",
        attribution: Attribution = Attribution.NONE,
    ) -> None:
        self.peg: Final = peg
        self.offset: Final = offset
        self.sweep: Final = sweep
        self.routing: Final = routing
        self.max_remove_pct: Final = max_remove_pct
        self.display: Final = display
        self.discretion: Final = discretion
        self.retail: Final = retail
        self.min_qty: Final = min_qty
        self.max_floor: Final = max_floor
        self.stop_price: Final = stop_price
        self.expire_time: Final = expire_time  # Nanoseconds since the epoch, as every time here is.
        self.self_trade: Final = self_trade
        self.self_trade_by_mpid: Final = self_trade_by_mpid  # Otherwise by firm.
        self.self_trade_group: Final = self_trade_group
        self.attribution: Final = attribution
        # Whether no rule has a check or a price of its own for these instructions. Most orders are so.
        self.plain: Final = (
            peg is Peg.NONE
            and sweep is Sweep.NONE
            and retail is Retail.NONE
            and routing is not Routing.PARTIAL_POST_ONLY
            and not (offset or max_remove_pct or discretion or min_qty or max_floor)
        )

    def amended(self, stop_price: i64, max_floor: i64) -> "Instructions":
        """These instructions with the two that a replace may change."""
        if stop_price == self.stop_price and max_floor == self.max_floor:
            return self
        return Instructions(
            peg=self.peg,
            offset=self.offset,
            sweep=self.sweep,
            routing=self.routing,
            max_remove_pct=self.max_remove_pct,
            display=self.display,
            discretion=self.discretion,
            retail=self.retail,
            min_qty=self.min_qty,
            max_floor=max_floor,
            stop_price=stop_price,
            expire_time=self.expire_time,
            self_trade=self.self_trade,
            self_trade_by_mpid=self.self_trade_by_mpid,
            self_trade_group=self.self_trade_group,
            attribution=self.attribution,
        )


NO_INSTRUCTIONS: Final = Instructions()


@final
class Terms:
    """An order as it was asked for. Nothing here has been checked against a rule yet."""

    def __init__(
        self,
        cl_ord_id: str,
        symbol: str,
        side: Side,
        quantity: i64,
        limit: i64,
        order_type: OrderType = OrderType.LIMIT,
        time_in_force: TimeInForce = TimeInForce.DAY,
        instructions: Instructions = NO_INSTRUCTIONS,
        memo: bytes = b"",
    ) -> None:
        self.cl_ord_id: Final = cl_ord_id
        self.symbol: Final = symbol
        self.side: Final = side
        self.quantity: Final = quantity
        self.limit: Final = limit
        self.order_type: Final = order_type
        self.time_in_force: Final = time_in_force
        self.instructions: Final = instructions
        self.memo = memo  # The caller's own note, set before it submits. It is stored, and never read.

    def amended(
        self,
        cl_ord_id: str,
        side: Side | None,
        quantity: i64,
        order_type: OrderType | None,
        limit: i64,
        stop_price: i64,
        max_floor: i64,
    ) -> "Terms":
        """The terms after a replace. It may ask for these changes, and inherits everything else.

        None, or a price or MaxFloor of 0, is a field that the replace leaves out. A price that the new order
        type has no use for is dropped.
        """
        kind, old = self.order_type if order_type is None else order_type, self.instructions
        has_limit = kind is OrderType.LIMIT or kind is OrderType.STOP_LIMIT
        has_stop = kind is OrderType.STOP or kind is OrderType.STOP_LIMIT
        return Terms(
            cl_ord_id,
            self.symbol,
            self.side if side is None else side,
            quantity,
            (limit or self.limit) if has_limit else NO_PRICE,
            kind,
            self.time_in_force,
            old.amended((stop_price or old.stop_price) if has_stop else NO_PRICE, max_floor or old.max_floor),
            self.memo,
        )
