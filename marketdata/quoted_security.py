"""The synthetic feed's state, as it is stored. It stays uncompiled, since msgspec reads its annotations."""

import msgspec

from ..engine.model.terms import Side


class QuotedSecurity(msgspec.Struct, eq=False):
    """One security's venues, with prices counted in its increment. They never lock one another."""

    symbol: str
    increment: int
    home: int
    level: int  # The inside bid that the venues are drawn to.
    bids: list[int]
    asks: list[int]
    orders: list[tuple[int, Side, int]]  # Id, side and price, the oldest first.
    disturbed: bool = False  # The exchange shows something else, until this security's next row.
    halted_until: int = 0
