"""The market as one side of the book sees it, so that every rule is written once, for a buy.

The sell side sees each price negated. Its own quote is then the "bid", a higher price is a more
aggressive one, and rounding down moves away from the other side, exactly as for a buy. A price
passes from one side's view to the other's by changing its sign.
"""

from typing import Final, final

from mypy_extensions import i64

UNBOUNDED: Final[i64] = 1 << 50  # Above every price: no limit, no offer, no band.
MISSING: Final[i64] = -(1 << 50)  # Below every price: no bid, no midpoint.


def mirror(price: i64, buy: bool) -> i64:
    """A real price in a side's view, or the other way round."""
    return price if buy else -price


def unsigned(price: i64) -> i64:
    return price if price >= 0 else -price


def is_price(price: i64, buy: bool) -> bool:
    """Whether a price in a side's view is really above $0."""
    return mirror(price, buy) > 0


@final
class SideView:
    def __init__(self) -> None:
        self.away_bid: i64 = MISSING
        self.away_offer: i64 = UNBOUNDED
        self.nbb: i64 = MISSING
        self.nbo: i64 = UNBOUNDED
        self.midpoint: i64 = MISSING
        self.band: i64 = UNBOUNDED  # The upper price band, rounded down to the increment.

    def set_nbbo(self, nbb: i64, nbo: i64) -> None:
        self.nbb = nbb
        self.nbo = nbo
        self.midpoint = (nbb + nbo) >> 1 if MISSING < nbb <= nbo < UNBOUNDED else MISSING

    def away_is_crossed(self) -> bool:
        return self.away_bid > self.away_offer
