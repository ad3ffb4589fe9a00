"""What a member asks for. Terms never change once submitted: a replace brings new ones.

The numbers of these enumerations are stored in journals, so they are never reused or reordered.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Final, final

from .prices import NO_PRICE
from .side_view import UNBOUNDED

MAX_QUANTITY: Final = 999_999

# The caller's own note on an order, such as the fields that its reports echo. It is stored, and never read.
Memo = tuple[str, str]
NO_MEMO: Final[Memo] = ("", "")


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
    AT_THE_OPEN = 10
    AT_THE_CLOSE = 11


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
    NEVER_REMOVE = 6  # Post Only, whatever the fees or the price.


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
@dataclass(frozen=True, kw_only=True, eq=False)
class Instructions:
    """The optional handling of an order. Like orders share one, which caches know by its identity."""

    peg: Peg = Peg.NONE
    offset: int = 0
    sweep: Sweep = Sweep.NONE
    routing: Routing = Routing.ROUTABLE
    max_remove_pct: int = 0
    display: Display = Display.DEFAULT
    discretion: int = 0
    retail: Retail = Retail.NONE
    min_qty: int = 0
    max_floor: int = 0
    stop_price: int = 0
    expire_time: int = 0  # Nanoseconds since the epoch, as every time here is.
    self_trade: SelfTrade = SelfTrade.NONE
    self_trade_by_mpid: bool = False  # Otherwise by firm.
    self_trade_group: str = ""
    attribution: Attribution = Attribution.NONE
    late: bool = False  # A late limit order for an auction.
    overnight: bool = False  # A GTC or GTD order that outlives the trading day.


NO_INSTRUCTIONS: Final = Instructions()


@final
class Terms:
    """An order as it was asked for. Nothing here has been checked against a rule yet."""

    def __init__(
        self,
        cl_ord_id: str,
        symbol: str,
        side: Side,
        quantity: int,
        limit: int,
        order_type: OrderType = OrderType.LIMIT,
        time_in_force: TimeInForce = TimeInForce.DAY,
        instructions: Instructions = NO_INSTRUCTIONS,
        memo: Memo = NO_MEMO,
    ) -> None:
        self.cl_ord_id: Final = cl_ord_id
        self.symbol = symbol  # The market puts its own string in its place, so that orders share one.
        self.side: Final = side
        self.quantity: Final = quantity
        self.limit: Final = limit
        self.order_type: Final = order_type
        self.time_in_force: Final = time_in_force
        self.instructions: Final = instructions
        self.memo = memo  # It may be set until the terms are submitted.

        # What follows from those, in the words that the rules use.
        peg, retail, routing = instructions.peg, instructions.retail, instructions.routing
        self.buy: Final = side is Side.BUY
        self.is_market: Final = order_type is OrderType.MARKET or order_type is OrderType.STOP
        self.is_stop: Final = order_type is OrderType.STOP or order_type is OrderType.STOP_LIMIT
        self.is_immediate: Final = time_in_force is TimeInForce.IOC or time_in_force is TimeInForce.FOK
        self.has_expire_time: Final = time_in_force is TimeInForce.GTD or time_in_force is TimeInForce.PTD
        self.is_for_auction: Final = (
            time_in_force is TimeInForce.AT_THE_OPEN or time_in_force is TimeInForce.AT_THE_CLOSE
        )
        self.is_rpi: Final = retail is Retail.RPI
        self.is_retail: Final = retail is Retail.TYPE_1 or retail is Retail.TYPE_2
        self.is_mdo: Final = peg is Peg.MDO
        self.is_midpoint_peg: Final = (
            peg is Peg.MIDPOINT or peg is Peg.MIDPOINT_NO_LOCK or peg is Peg.ALTERNATE_MIDPOINT
        )
        self.is_post_only: Final = (
            routing is Routing.POST_ONLY
            or routing is Routing.PARTIAL_POST_ONLY
            or routing is Routing.NEVER_REMOVE
        )
        self.is_routable: Final = not (
            routing is Routing.BOOK_ONLY
            or self.is_post_only
            or peg is not Peg.NONE
            or instructions.sweep is not Sweep.NONE
            or self.is_rpi
            or retail is Retail.TYPE_1
            or time_in_force is TimeInForce.FOK
        )
        self.is_aggressive: Final = self.is_routable and (
            routing is Routing.AGGRESSIVE or routing is Routing.SUPER_AGGRESSIVE
        )
        self.has_discretion: Final = instructions.discretion != 0 or self.is_mdo
        self.is_displayed: Final = not self.is_rpi and _is_displayed(peg, instructions.display)
        # The limit as its side of the book sees it (side_view.py).
        self.side_limit: Final = UNBOUNDED if limit == 0 or self.is_market else limit if self.buy else -limit

    def amended(
        self,
        cl_ord_id: str,
        side: Side | None,
        quantity: int,
        order_type: OrderType | None,
        limit: int,
        stop_price: int,
        max_floor: int,
        memo: Memo | None = None,
    ) -> "Terms":
        """The terms after a replace. It may ask for these changes, and inherits everything else.

        None, or a price or MaxFloor of 0, is a field that the replace leaves out. A price that the new order
        type has no use for is dropped.
        """
        kind, instructions = self.order_type if order_type is None else order_type, self.instructions
        has_limit = kind is OrderType.LIMIT or kind is OrderType.STOP_LIMIT
        has_stop = kind is OrderType.STOP or kind is OrderType.STOP_LIMIT
        stop_price = (stop_price or instructions.stop_price) if has_stop else NO_PRICE
        max_floor = max_floor or instructions.max_floor
        if stop_price != instructions.stop_price or max_floor != instructions.max_floor:
            instructions = replace(instructions, stop_price=stop_price, max_floor=max_floor)
        return Terms(
            cl_ord_id,
            self.symbol,
            self.side if side is None else side,
            quantity,
            (limit or self.limit) if has_limit else NO_PRICE,
            kind,
            self.time_in_force,
            instructions,
            self.memo if memo is None else memo,
        )


def _is_displayed(peg: Peg, display: Display) -> bool:
    if peg is Peg.NONE or peg is Peg.MDO:
        return display is not Display.NON_DISPLAYED and display is not Display.HIDDEN_CANCEL_BACK
    return peg is Peg.MARKET_MAKER or (peg is Peg.PRIMARY and display is Display.DISPLAYED_PEG)
