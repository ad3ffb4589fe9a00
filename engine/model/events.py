"""What the exchange says back. Reports, reject texts and order histories are all drawn from events."""

from enum import IntEnum
from typing import Final, final

from .member import Member
from .reason import Reason
from .terms import Terms
from .trades import Liquidity, Trade


class Status(IntEnum):
    """The numbers are stored in journals."""

    OPEN = 0
    FILLED = 1
    CANCELLED = 2  # Also an order that closed short of its quantity because a trade was broken.
    REJECTED = 3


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
    RESTATED = 11  # The operator changed its quantity or its price.


@final
class Event:
    """One step in an order's life, with the order's state just after it."""

    def __init__(
        self,
        event_id: int,
        kind: Kind,
        time: int,
        member: Member,
        order_id: int,
        terms: Terms,
        reason: Reason,
    ) -> None:
        self.id: Final = event_id  # Unique across the market; a report's ExecID.
        self.kind: Final = kind
        self.time: Final = time
        self.member: Final = member
        self.order_id: Final = order_id
        self.terms: Final = terms
        self.reason = reason  # On ACCEPTED and REPLACED, why the order rests where it does.
        self.status = Status.OPEN
        self.quantity = 0  # The terms' quantity, less what self-trade prevention has cut from it.
        self.leaves = 0
        self.filled = 0
        self.notional = 0  # The sum of shares times price over all fills.
        self.nbb = 0
        self.nbo = 0
        # A trade's price. On other kinds, the ranked price at which the order rests after matching.
        self.price = 0
        self.display_price = 0
        # On FILLED, TRADE_BROKEN and TRADE_CORRECTED:
        self.trade: Trade | None = None
        self.shares = 0
        self.liquidity = Liquidity.NONE
        self.ref_id = 0  # The order's event before this one about the same trade.
        self.previous: Event | None = None  # The step before, while the history keeps it.
