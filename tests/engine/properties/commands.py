"""Commands as plain data, so that a script can be replayed, shortened and printed."""

from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from tickgate.engine.model.terms import Instructions, OrderType, Side, Terms, TimeInForce

SYMBOL = "ZXZZT"
DOLLAR = 100_000
NICKEL = 5_000
PENNY = 1_000
SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# Scripts end long before the clocks change, so every day has 24 hours.
FIRST_MIDNIGHT = int(datetime(2016, 11, 14, tzinfo=ZoneInfo("America/New_York")).timestamp()) * SECOND
GROUPS = ("none", "C", "G1", "G2", "G3")
TEST_GROUPS = ("G1", "G2", "G3")


def increment(group, price):
    if group in TEST_GROUPS:
        return NICKEL
    return PENNY if price >= DOLLAR else PENNY // 100


@dataclass(frozen=True)
class Submit:
    name: str
    member: str
    side: Side
    quantity: int
    limit: int
    order_type: OrderType = OrderType.LIMIT
    time_in_force: TimeInForce = TimeInForce.DAY
    handling: dict = field(default_factory=dict)

    def terms(self):
        return Terms(
            self.name,
            SYMBOL,
            self.side,
            self.quantity,
            self.limit,
            self.order_type,
            self.time_in_force,
            Instructions(**self.handling),
        )


@dataclass(frozen=True)
class Cancel:
    name: str


@dataclass(frozen=True)
class Replace:
    """The order as it should now stand. It keeps the name that it was submitted under."""

    order: Submit


@dataclass(frozen=True)
class Quote:
    venue: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int
    take: bool = False


@dataclass(frozen=True)
class Status:
    changes: dict


@dataclass(frozen=True)
class Regroup:
    group: str
    tier: int = 2


@dataclass(frozen=True)
class SetClock:
    time: int
