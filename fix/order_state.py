"""What a ledger knows of an order, and what each kind of report means, in words that all versions share."""

from typing import Any, Final, final

from . import tags
from .message import Message, parse

PLACES: Final = 9  # Prices and values are whole billionths of a dollar, so that sums are exact.

# What a report says has happened. Those that end an order are also its `fate`.
PENDING: Final = "pending"
ACKNOWLEDGED: Final = "acknowledged"
FILLED: Final = "filled"
REPLACED: Final = "replaced"
RESTATED: Final = "restated"
CANCELLED: Final = "cancelled"
EXPIRED: Final = "expired"
DONE_FOR_DAY: Final = "done for the day"
REJECTED: Final = "rejected"
BROKEN: Final = "trade broken"
CORRECTED: Final = "trade corrected"
CANCEL_REJECTED: Final = "cancel or replace rejected"
REFUSED: Final = "refused by the session"  # A Reject or a BusinessMessageReject.
STATUS: Final = "status"

_BY_MSG_TYPE: Final = {"9": CANCEL_REJECTED, "3": REFUSED, "j": REFUSED}
_BY_EXEC_TRANS_TYPE: Final = {"1": BROKEN, "2": CORRECTED, "3": STATUS}
_BY_EXEC_TYPE: Final = {
    "0": ACKNOWLEDGED,
    "1": FILLED,
    "2": FILLED,
    "3": DONE_FOR_DAY,
    "4": CANCELLED,
    "5": REPLACED,
    "6": PENDING,
    "8": REJECTED,
    "A": PENDING,
    "C": EXPIRED,
    "D": RESTATED,
    "E": PENDING,
    "F": FILLED,
    "G": CORRECTED,
    "H": BROKEN,
}


def outcome_of(message: Message) -> str:
    """What a message from the venue says has happened to an order. Empty if it is about no order."""
    if message.msg_type not in ("8", "UCC"):
        return _BY_MSG_TYPE.get(message.msg_type, "")
    transaction = message.get(tags.EXEC_TRANS_TYPE)
    if transaction in _BY_EXEC_TRANS_TYPE:
        return _BY_EXEC_TRANS_TYPE[transaction]
    # FIX 4.0 has no ExecType, whose values began as those of OrdStatus.
    return _BY_EXEC_TYPE.get(message.get(tags.EXEC_TYPE) or message.get(tags.ORD_STATUS), STATUS)


def is_resent(message: Message) -> bool:
    return message.flag(tags.POSS_DUP_FLAG) or message.flag(tags.POSS_RESEND)


def security_of(message: Message) -> str:
    """`55=GEF 65=B` is the security `GEF B`."""
    suffix = message.get(tags.SYMBOL_SFX)
    return f"{message.get(tags.SYMBOL)} {suffix}" if suffix else message.get(tags.SYMBOL)


def shares_in(message: Message, tag: int) -> int:
    """0 if the field is absent or is no whole number. So too for `price_in`."""
    return max(message.decimal(tag, 0), 0)


def price_in(message: Message, tag: int) -> int:
    return max(message.decimal(tag, PLACES), 0)


@final
class Fill:
    def __init__(self, exec_id: str, shares: int, price: int) -> None:
        self.exec_id: Final = exec_id
        self.shares = shares  # These two are as last corrected.
        self.price = price
        self.is_broken = False


@final
class Request:
    """A NewOrderSingle, a cancel or a replace."""

    def __init__(self, message: Message, number: int, order: "Order") -> None:
        self.raw: Final = message.raw
        self.msg_type: Final = message.msg_type
        self.cl_ord_id: Final = message.get(tags.CL_ORD_ID)
        self.quantity: Final = shares_in(message, tags.ORDER_QTY)
        self.price: Final = price_in(message, tags.PRICE)
        self.side: Final = message.get(tags.SIDE)
        self.number = number  # The MsgSeqNum that it was last sent under.
        self.order = order
        self.answer = ""  # The outcome of the report that answered it.
        self.memo: Any = None  # For the ledger's user.

    @property
    def message(self) -> Message:
        return parse(self.raw)

    @property
    def is_rejected(self) -> bool:
        return self.answer in (REJECTED, CANCEL_REJECTED, REFUSED)


@final
class Order:
    """Its terms are those that the venue last accepted. One that no message has shown is empty, or 0."""

    def __init__(self, ref: str, message: Message) -> None:
        self.ref: Final = ref  # Its first ClOrdID.
        self.cl_ord_id = ref
        self.order_id = ""
        self.symbol = security_of(message)
        self.side = message.get(tags.SIDE)
        self.quantity = 0
        self.price = 0
        self.terms_number = 0  # The MsgSeqNum of the report that last changed those.
        self.filled = 0  # These two count unbroken fills only.
        self.value = 0
        self.withheld = 0  # Shares that are neither filled nor working, such as those of a broken trade.
        self.unseen = 0  # Shares that filled before the traffic began.
        self.fate = ""  # The outcome that ended it.
        self.is_acknowledged = False
        self.is_inferred = True  # Its NewOrderSingle was not seen.
        self.requests: Final[list[Request]] = []
        self.in_flight: Final[list[Request]] = []
        self.reports: Final[list[bytes]] = []
        self.executions: Final[dict[str, Fill | None]] = {}  # Each ExecID, and the fill that it is about.
        self.memo: Any = None  # For the ledger's user.

    @property
    def working(self) -> int:
        """The shares that may still fill."""
        return 0 if self.fate else max(self.quantity - self.filled - self.withheld - self.unseen, 0)

    @property
    def is_buy(self) -> bool:
        return self.side in ("1", "3")

    @property
    def fills(self) -> list[Fill]:
        """Oldest first, and broken ones too."""
        return [fill for name, fill in self.executions.items() if fill is not None and fill.exec_id == name]

    @property
    def standing(self) -> Request | None:
        """The latest order or replace that was not rejected. FIX has the next request name this one."""
        for request in reversed(self.requests):
            if request.msg_type != "F" and not request.is_rejected:
                return request
        return self.requests[0] if self.requests else None

    def has_gone_by(self, cl_ord_id: str) -> bool:
        return cl_ord_id == self.ref or any(request.cl_ord_id == cl_ord_id for request in self.requests)


@final
class Update:
    """What one report did to its order."""

    def __init__(self, outcome: str, order: Order) -> None:
        self.outcome: Final = outcome
        self.order: Final = order
        self.request: Request | None = None  # The one that it answers.
        self.fill: Fill | None = None  # The one that it makes, breaks or corrects.
        self.is_repeat = False  # It has come before, and so changed nothing.
        self.discrepancy = ""  # How it disagrees with the reports before it.
