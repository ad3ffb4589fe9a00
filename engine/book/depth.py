"""What one side of a book displays, totalled by price.

It serves market data, which shows every displayed share, and the NBBO, which counts only round lots of
unpegged orders. With 60 shares bid at 10.05, and 70 and 30 at 10.00, `best` is 10.05 and `protected` is
10.00: odd lots add up within a price, but not across prices.

Prices are in the side's view, so an offer's is negative. `rows` and `take_changes` give real prices.
"""

from typing import Final, final

from ..model.ladder import Ladder, Level
from ..model.member import Member
from ..model.order import Order
from ..model.side_view import MISSING, unsigned

ROUND_LOT: Final = 100


@final
class Depth:
    def __init__(self) -> None:
        self._ladder: Final = Ladder
        self.round_lot: int = ROUND_LOT
        # Our part in the NBBO: the best price at which unpegged orders show a round lot between them.
        self.protected: int = MISSING
        # By price. A subscriber sets it, and None spares the work.
        self.changed: dict[int, Level] | None = None

    def best(self) -> int:
        """The best displayed price, odd lots and pegs included."""
        return max(MISSING, self._ladder.best_key)

    def protected_shares(self) -> int:
        return 0 if self.protected == MISSING else self._ladder.level(self.protected).unpegged_shares

    def set_round_lot(self, shares: int) -> None:
        self.round_lot = shares
        self.protected = _first_round_lot(self._ladder.best, shares)

    def add(self, order: Order, shares: int) -> None:
        """Count shares at an order's displayed price, or with a negative number stop counting them."""
        if order.display_price == 0 or shares == 0:
            return
        level = self._ladder.level(order.display_price)
        if self.changed is not None:
            self.changed[level.key] = level
        level.shares += shares
        member = order.attributed_to()
        if member is not None:
            _attribute(level, member, shares)
        if not order.pegged:
            level.unpegged_shares += shares
            if level.unpegged_shares >= self.round_lot:
                self.protected = max(self.protected, level.key)
            elif level.key == self.protected:
                self.protected = _first_round_lot(level.worse, self.round_lot)
        if level.shares == 0:
            self._ladder.drop(level)

    def rows(self, levels: int) -> list[tuple[int, str, int]]:
        """Price, attribution and shares for the best levels, or for all if `levels` is 0."""
        rows: list[tuple[int, str, int]] = []
        level = self._ladder.best
        count = 0
        while level is not None and (levels == 0 or count < levels):
            for name, shares in _by_attribution(level):
                rows.append((unsigned(level.key), name, shares))
            level = level.worse
            count += 1
        return rows

    def take_changes(self) -> list[tuple[int, list[tuple[str, int]]]]:
        """Each price that has changed since the last call, best first, with its shares by attribution.

        A price at which nothing is displayed any more comes with an empty list.
        """
        changed = self.changed
        if not changed:
            return []
        self.changed = {}
        return [(unsigned(key), _by_attribution(changed[key])) for key in sorted(changed, reverse=True)]

    def clear(self) -> None:
        level = self._ladder.best
        # A subscriber must hear that each of these prices has emptied.
        while level is not None and self.changed is not None:
            level.shares, level.attributed_shares = 0, None
            self.changed[level.key] = level
            level = level.worse
        self._ladder.clear()
        self.protected = MISSING


def _by_attribution(level: Level) -> list[tuple[str, int]]:
    """A level's shares under each MPID. The anonymous ones come first, under the empty name."""
    shares_by_name = {"": level.shares}
    for member, shares in (level.attributed_shares or {}).items():
        shares_by_name[member.mpid] = shares_by_name.get(member.mpid, 0) + shares
        shares_by_name[""] -= shares
    return [(name, shares_by_name[name]) for name in sorted(shares_by_name) if shares_by_name[name]]


def _attribute(level: Level, member: Member, shares: int) -> None:
    totals = level.attributed_shares
    if totals is None:
        totals = level.attributed_shares = {}
    totals[member] = totals.get(member, 0) + shares
    if totals[member] == 0:
        del totals[member]


def _first_round_lot(level: Level | None, round_lot: int) -> int:
    """The price of this level or the next worse one that has a round lot of unpegged shares, or MISSING."""
    while level is not None:
        if level.unpegged_shares >= round_lot:
            return level.key
        level = level.worse
    return MISSING
