"""What one side of a book displays, totalled by price.

It serves market data, which shows every displayed share, and the protected quote, which counts only round
lots of unpegged orders. With 60 shares bid at 10.05, and 70 and 30 at 10.00, `best` is 10.05 and `protected`
is 10.00: odd lots add up within a price, but not across prices.

Prices are in the side's view, so an offer's is negative. Whatever returns rows gives real prices.
"""

from bisect import bisect_left, insort
from typing import Final, final

from ..model.member import Member
from ..model.order import RETAIL_NAME, Order
from ..model.side_view import MISSING
from ..model.terms import Attribution

ROUND_LOT: Final = 100


@final
class Totals:
    def __init__(self) -> None:
        self.shares = 0
        self.unpegged_shares = 0
        self.attributed: dict[Member | None, int] | None = None  # None is the key of retail orders.


@final
class Depth:
    def __init__(self) -> None:
        self._totals: Final[dict[int, Totals]] = {}
        self._prices: Final[list[int]] = []  # In rising order.
        self.round_lot = ROUND_LOT
        self.best = MISSING  # Odd lots and pegs included.
        self.protected = MISSING
        self.changed: set[int] | None = None  # Prices. A subscriber sets it, and None spares the work.

    def add(self, order: Order, shares: int) -> None:
        """Count shares at an order's displayed price, or with a negative number stop counting them."""
        price = order.display_price
        if price == 0 or shares == 0:
            return
        totals = self._totals.get(price)
        if totals is None:
            totals = self._totals[price] = Totals()
            if price > self.best:
                self._prices.append(price)
                self.best = price
            else:
                insort(self._prices, price)
        if self.changed is not None:
            self.changed.add(price)
        totals.shares += shares
        if order.terms.instructions.attribution is not Attribution.NONE:
            _attribute(totals, order, shares)
        if totals.shares == 0:
            self._drop(price)
        if not order.pegged:
            totals.unpegged_shares += shares
            if totals.unpegged_shares >= self.round_lot:
                self.protected = max(self.protected, price)
            elif price == self.protected:
                self._find_protected()

    def set_round_lot(self, shares: int) -> None:
        self.round_lot = shares
        self._find_protected()

    def protected_row(self) -> tuple[int, int]:
        """The protected quote's price and shares, or zeros."""
        if self.protected == MISSING:
            return 0, 0
        return abs(self.protected), self._totals[self.protected].unpegged_shares

    def rows(self, levels: int) -> list[tuple[int, str, int]]:
        """Price, attribution and shares for the best levels, or for all if `levels` is 0."""
        prices = reversed(self._prices[-levels:])
        return [(abs(price), name, shares) for price in prices for name, shares in self._by_name(price)]

    def take_changes(self) -> list[tuple[int, list[tuple[str, int]]]]:
        """Each price that has changed since the last call, best first, with its shares by attribution.

        A price at which nothing is displayed any more comes with an empty list.
        """
        changed = self.changed
        if not changed:
            return []
        self.changed = set()
        return [(abs(price), self._by_name(price)) for price in sorted(changed, reverse=True)]

    def clear(self) -> None:
        if self.changed is not None:
            self.changed.update(self._prices)
        self._totals.clear()
        self._prices.clear()
        self.best = self.protected = MISSING

    def _drop(self, price: int) -> None:
        del self._totals[price]
        if price == self.best:
            self._prices.pop()
            self.best = self._prices[-1] if self._prices else MISSING
        else:
            self._prices.pop(bisect_left(self._prices, price))

    def _find_protected(self) -> None:
        for price in reversed(self._prices):
            if self._totals[price].unpegged_shares >= self.round_lot:
                self.protected = price
                return
        self.protected = MISSING

    def _by_name(self, price: int) -> list[tuple[str, int]]:
        """The shares under each MPID. The anonymous ones come first, under the empty name."""
        totals = self._totals.get(price)
        if totals is None:
            return []
        by_name = {"": totals.shares}
        for member, shares in (totals.attributed or {}).items():
            name = RETAIL_NAME if member is None else member.mpid
            by_name[name] = by_name.get(name, 0) + shares
            by_name[""] -= shares
        return [(name, by_name[name]) for name in sorted(by_name) if by_name[name]]


def _attribute(totals: Totals, order: Order, shares: int) -> None:
    member = order.member if order.terms.instructions.attribution is Attribution.MPID else None
    if totals.attributed is None:
        totals.attributed = {}
    totals.attributed[member] = totals.attributed.get(member, 0) + shares
