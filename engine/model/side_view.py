"""The market as one side of the book sees it, so that every rule is written once, for a buy.

The sell side sees each price negated. Its own quote is then the "bid", a higher price is a more
aggressive one, and rounding down moves away from the other side, exactly as for a buy. A price
passes from one side's view to the other's by changing its sign.
"""

from typing import Final, final

UNBOUNDED: Final = 1 << 50  # Above every price: no limit, no offer, no band.
MISSING: Final = -(1 << 50)  # Below every price: no bid, no midpoint.


def mirror(price: int, buy: bool) -> int:
    """A real price in a side's view, or the other way round."""
    return price if buy else -price


def is_price(price: int, buy: bool) -> bool:
    """Whether a price in a side's view is really above $0."""
    return mirror(price, buy) > 0


@final
class SideView:
    def __init__(self) -> None:
        self.away_bid = MISSING
        self.away_offer = UNBOUNDED
        self.nbb = MISSING
        self.nbo = UNBOUNDED
        self.midpoint = MISSING
        self.band = UNBOUNDED  # The upper price band, rounded down to the increment.
