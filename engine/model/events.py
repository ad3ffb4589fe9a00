"""What the exchange says back. Reports, reject texts and order histories are all drawn from events."""

from enum import IntEnum
from typing import Final, final

from mypy_extensions import i64

from .terms import Terms


class Kind(IntEnum):
    ACCEPTED = 0
    REJECTED = 1
    FILLED = 2
    CANCELLED = 3
    REPLACED = 4
    REPRICED = 5  # A peg followed its reference.
    SLID = 6  # Any other move of a resting order: a slide, a band, a reload.
    DECREMENTED = 7  # Cut by self-trade prevention.
    TRADE_BROKEN = 8
    TRADE_CORRECTED = 9
    NOTED = 10  # For the history alone, such as why the order did not trade.


class Cause(IntEnum):
    """Why an order was rejected or cancelled, in the venue's categories."""

    NONE = 0
    RULE = 1  # An exchange rule, an invalid field, a disconnect or an operator.
    CLOSED = 2
    NO_CAPACITY = 3
    DUPLICATE = 4
    HALTED = 5
    TOO_LATE = 6
    RATE_LIMIT = 7
    WOULD_LOCK = 8
    SIZE = 9
    NO_LIQUIDITY = 10
    UNKNOWN_ORDER = 11
    USER = 12
    SELF_TRADE = 13
    WOULD_REMOVE = 14
    EXPIRED = 15
    UNKNOWN_SYMBOL = 16
    TOO_MANY_ORDERS = 17
    WOULD_REMOVE_ON_UNSLIDE = 18
    REPLAY = 19
    RISK_LIMIT = 20
    LOCKED_OUT = 21
    FAT_FINGER = 22


class Liquidity(IntEnum):
    NONE = 0
    ADDED = 1
    REMOVED = 2
    ROUTED = 3


@final
class Reason:
    """An ASCII sentence with no full stop, and the rule behind it, such as "EDGA Rule 11.21(c)(2)"."""

    def __init__(self, cause: Cause, text: str, rule: str = "") -> None:
        self.cause: Final = cause
        self.text: Final = text
        self.rule: Final = rule

    def __str__(self) -> str:
        return f"{self.text} ({self.rule})" if self.rule else self.text


NO_REASON: Final = Reason(Cause.NONE, "")


@final
class Event:
    """One step in an order's life, with the order's totals just after it."""

    def __init__(
        self, event_id: i64, kind: Kind, time: i64, member: str, order_id: i64, terms: Terms, reason: Reason
    ) -> None:
        self.id: Final = event_id  # Unique; a report's ExecID.
        self.kind: Final = kind
        self.time: Final = time
        self.member: Final = member
        self.order_id: Final = order_id
        self.terms: Final = terms
        self.reason = reason  # On ACCEPTED and REPLACED, why the order rests where it does.
        self.quantity: i64 = 0  # The terms' quantity, less what self-trade prevention has cut from it.
        self.leaves: i64 = 0
        self.filled: i64 = 0
        self.notional: i64 = 0  # The sum of shares times price over all fills.
        self.nbb: i64 = 0
        self.nbo: i64 = 0
        # A trade's price. On other kinds, the ranked price at which the order rests after matching.
        self.price: i64 = 0
        self.display_price: i64 = 0
        self.shares: i64 = 0
        self.liquidity = Liquidity.NONE
        self.venue = ""  # The away venue of a routed fill.
        self.trade_id: i64 = 0
        self.previous: Event | None = None  # The step before, while the history keeps it.

    def take_totals(self, quantity: i64, leaves: i64, filled: i64, notional: i64) -> None:
        self.quantity = quantity
        self.leaves = leaves
        self.filled = filled
        self.notional = notional


class Refusal(Exception):
    """A command that was turned down, and changed nothing."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(str(reason))
        self.reason = reason
