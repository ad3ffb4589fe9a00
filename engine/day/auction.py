"""An auction on the listing venue: its price, and who fills first.

With a reference of 10.03, take a market buy of 300, and sells of 200 at 10.00 and 200 at 10.05:

| Price          | Buys | Sells | Shares | Imbalance |
|----------------|------|-------|--------|-----------|
| 10.00 to 10.04 | 300  | 200   | 200    | 100       |
| 10.05 and up   | 300  | 400   | 300    | -100      |

The most shares trade from 10.05 up, where the imbalance is all the same, and 10.05 is nearest the reference.
"""

from bisect import bisect_left
from itertools import accumulate
from statistics import median_low
from typing import Final, NamedTuple

from ..book.security import Book
from ..model.policy import Policy
from ..model.prices import DOLLAR
from ..model.side_view import MISSING, UNBOUNDED
from ..model.terms import TimeInForce
from ..security_day import AuctionKind, SecurityDay
from .cross import Lot, lots_for

_DISPLAYED: Final = 0
_NON_DISPLAYED: Final = 1
_RESERVE: Final = 2


class Indication(NamedTuple):
    """What an auction would do now."""

    kind: AuctionKind
    price: int  # 0 if nothing would trade.
    shares: int
    imbalance: int  # The shares to buy less those to sell, at the price or else at the reference.
    reference: int


class Auction:
    def __init__(self, book: Book, day: SecurityDay, kind: AuctionKind, house_takes: bool) -> None:
        """With a scripted price, or if the `house_takes`, every order that can trade at its price fills."""
        self.own_orders: Final = _own_orders(book, kind)
        self.lots: Final = _in_priority(lots_for(book, self.own_orders))
        self.with_house: Final = house_takes or day.scripted_price != 0
        self._buys, self._sells = (_Interest(self.lots, buy) for buy in (True, False))
        reference = _reference(book, day, self.lots)
        price = day.scripted_price or reference
        if reference and not self.with_house:
            price = min(
                self._candidates(book.policy, reference), key=lambda each: self._rank(each, reference)
            )
        buys, sells = self._shares_at(price) if price else (0, 0)
        shares = max(buys, sells) if self.with_house else min(buys, sells)
        if not shares and not day.scripted_price:
            price, (buys, sells) = 0, self._shares_at(reference)
        self.indication: Final = Indication(kind, price, shares, buys - sells, reference)

    def _shares_at(self, price: int) -> tuple[int, int]:
        return self._buys.shares_at(price), self._sells.shares_at(-price)

    def _rank(self, price: int, reference: int) -> tuple[int, int, int]:
        """The lowest wins: the most shares, then the least imbalance, then the nearest to the reference."""
        buys, sells = self._shares_at(price)
        return -min(buys, sells), abs(buys - sells), abs(price - reference)

    def _candidates(self, policy: Policy, reference: int) -> list[int]:
        """Shares change only at a limit, so the best increment is next to a limit or the collar's edge."""
        percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
        low, high = reference - reference * percent // 100, reference + reference * percent // 100
        edges = {low, high} | {abs(lot.price) for lot in self.lots}
        steps = (policy.step_down, policy.round_down, policy.step_up)
        nearby = {step(edge) for edge in edges if low <= edge <= high for step in steps}
        return [reference, *sorted(price for price in nearby if low <= price <= high)]


class _Interest:
    """The shares that one side would trade at each price, in its own view."""

    def __init__(self, lots: list[Lot], buy: bool) -> None:
        ours = sorted((lot.price, lot.shares) for lot in lots if lot.order.buy is buy)
        self._prices = [price for price, _ in ours]
        self._shares_below = [0, *accumulate(shares for _, shares in ours)]

    def shares_at(self, price: int) -> int:
        return self._shares_below[-1] - self._shares_below[bisect_left(self._prices, price)]


def _own_orders(book: Book, kind: AuctionKind) -> TimeInForce | None:
    """A security that is halted at 09:30 has its opening auction when the halt ends."""
    if kind == "close":
        return TimeInForce.AT_THE_CLOSE
    return TimeInForce.AT_THE_OPEN if kind == "open" or book.clock.in_regular_hours() else None


def _reference(book: Book, day: SecurityDay, lots: list[Lot]) -> int:
    """A security that has never had a price goes by its orders' limits."""
    if (midpoint := book.bids.view.midpoint) != MISSING:
        return midpoint
    limits = [abs(lot.price) for lot in lots if lot.price < UNBOUNDED - 1]
    return book.security.last_sale or day.previous_close or median_low(limits or [0])


def _in_priority(lots: list[Lot]) -> list[Lot]:
    """Market orders, then better prices. At one price: displayed and auction orders, hidden, reserve."""
    ranked = []
    for lot in lots:
        order, terms = lot.order, lot.order.terms
        floor = terms.instructions.max_floor
        if order.displayed and not (terms.is_for_auction or terms.is_market) and 0 < floor < lot.shares:
            shown = lot.shares - order.reserve if order.ranked_price else floor
            ranked.append((_RESERVE, Lot(order, lot.price, lot.shares - shown, is_reserve=True)))
            lot.shares = shown
        is_first = order.displayed or terms.is_for_auction or terms.is_market
        ranked.append((_DISPLAYED if is_first else _NON_DISPLAYED, lot))
    # The sort is stable, and the lots came oldest first.
    ranked.sort(key=lambda each: (-(UNBOUNDED if each[1].order.terms.is_market else each[1].price), each[0]))
    return [lot for _, lot in ranked if lot.shares]
