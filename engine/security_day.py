"""What a trading day that runs itself remembers of each security. The rules that use it are in day/.

It is a value: a change makes a new one, so undo and storage need know nothing of its fields.
"""

from enum import IntEnum
from typing import Literal, NamedTuple

import msgspec

AuctionKind = Literal["open", "close", "halt"]
Setting = Literal["halted", "short_sale_restricted", "lower_band", "upper_band"]


class Stage(IntEnum):
    """The numbers are stored in journals."""

    BEFORE_OPEN = 0
    OPENING = 1  # From 09:30, while the opening at the midpoint waits for an NBBO.
    OPEN = 2


class AuctionResult(NamedTuple):
    kind: AuctionKind
    time: int
    price: int
    shares: int


class SecurityDay(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """A price or a time of 0 is none."""

    auctions: bool = False  # It is listed on the first of our venues that holds auctions.
    stage: Stage = Stage.BEFORE_OPEN
    previous_close: int = 0
    closing_price: int = 0
    scripted_price: int = 0  # For its next auction.
    last_auction: AuctionResult | None = None
    reference: int = 0  # The price that its bands are around.
    reference_since: int = 0
    # The last five minutes' sales, a second at a time: its start, the sum of its prices, their number.
    sales: tuple[tuple[int, int, int], ...] = ()
    limit_state_since: int = 0
    resumes_at: int = 0  # When its halt ends by itself.
    breaker_until: int = 0
    restricted_days: int = 0  # The trading days of short-sale restriction that are left, with this one.
    by_hand: frozenset[Setting] = frozenset()  # What the operator or a quote file has set today.
