"""One side of a security's book: its orders by ranked price, then tier, then time.

Price and tier share one integer key, `price << TIER_BITS | tier`, so a single ladder (model/ladder.py) sorts
by both, and each of its levels is a queue in time order. Sell prices are negated (model/side_view.py), so the
highest key trades first on either side.

An order may have several entries. A buy of 500 at 10.00 with MaxFloor 100 has one for its 100 displayed
shares, and one in the RESERVE tier for the other 400. A non-displayed buy at 10.00 trades between the two.
"""

import heapq
from collections.abc import Iterator
from typing import Final, final

from ..model.ladder import PLACE, REPRICE, UNUSED, Ladder, Level, QueueEntry, leave, withdraw
from ..model.order import Order, Phase, is_routable, limit_of, oldest_first
from ..model.side_view import MISSING, SideView, mirror
from ..model.terms import Peg, Routing
from .depth import Depth

# The tiers at one price; the highest trades first. Discretion comes between the last two.
DISPLAYED: Final = 6
NON_DISPLAYED: Final = 5
PEGGED: Final = 4
MIDPOINT: Final = 3
RESERVE: Final = 2
SUPPLEMENTAL: Final = 1
TIER_BITS: Final = 3
TIER_MASK: Final = 7


def tier_of(order: Order) -> int:
    """DISPLAYED means displayed at its ranked price. A slid order that ranks above that is NON_DISPLAYED."""
    if order.display_price == order.ranked_price:
        return DISPLAYED
    peg = order.peg()
    # Rule 11.9(a)(2)(C)(i): at its pegged price an MDO is a limit order.
    if peg is Peg.NONE or peg is Peg.MDO or order.is_rpi():
        return NON_DISPLAYED
    if peg is Peg.SUPPLEMENTAL:
        return SUPPLEMENTAL
    return MIDPOINT if order.is_midpoint_peg() else PEGGED


def level_price(level: Level) -> int:
    return level.key >> TIER_BITS


def level_tier(level: Level) -> int:
    return level.key & TIER_MASK


def best_price(ladder: Ladder) -> int:
    """The best ranked price in a ladder of prices and tiers."""
    return MISSING if ladder.best is None else ladder.best_key >> TIER_BITS


def in_reserve(entry: QueueEntry) -> bool:
    return level_tier(entry.level) == RESERVE


def shares_of(entry: QueueEntry) -> int:
    """Displayed and reserve shares have separate entries, and fill in separate trades."""
    order = entry.order
    return order.reserve if in_reserve(entry) else order.leaves - order.reserve


def priority(entry: QueueEntry) -> tuple[int, int]:
    """A sort key: the lowest trades first."""
    return -entry.level.key, entry.order.time_priority


def _join(ladder: Ladder, order: Order, key: int) -> Ladder:
    """Queue an order. Returns the ladder to keep, which is a new one in place of UNUSED."""
    if ladder is UNUSED:
        ladder = Ladder(PLACE)
    ladder.add(order, key)
    return ladder


@final
class BookSide:
    def __init__(self, buy: bool) -> None:
        self.buy: Final = buy
        self.view: Final = SideView()
        self.depth: Final = Depth()
        # By price and tier. Most orders can meet neither RPI orders nor Supplemental Pegs, so those
        # are kept out of their way.
        self.ranked: Final = Ladder(PLACE)
        self.rpi = UNUSED
        self.supplemental = UNUSED
        # Ranked orders, listed again.
        self.discretionary = UNUSED  # By discretion limit.
        self.aggressive = UNUSED  # By limit.
        # Orders with no price.
        self.suspended = UNUSED
        self.waiting = UNUSED
        self.stopped = UNUSED  # The nearest stop price first.
        self.elected = UNUSED
        self.acknowledged = UNUSED  # Not in the book at all. They are here so that they expire.
        # The highest discretion limit of any order that has come, gone or shrunk since the last uncrossing.
        self.highest_changed: int = MISSING

    def highest_price(self) -> int:
        """The most that an order here may pay, with discretion. RPI and Supplemental Pegs do not count."""
        return max(best_price(self.ranked), self.discretionary.best_key)

    def place(self, order: Order) -> None:
        """File an order where its phase and prices say, behind those already there."""
        phase = order.phase
        if phase is Phase.RESTING:
            if order.ranked_price == 0:
                self.suspended = _join(self.suspended, order, 0)
            else:
                self._rank(order)
        elif phase is Phase.STOPPED:
            # Negated, so that the lowest buy stop, which a rising price reaches first, has the best key.
            self.stopped = _join(self.stopped, order, -mirror(order.terms.instructions.stop_price, self.buy))
        elif phase is Phase.WAITING:
            self.waiting = _join(self.waiting, order, 0)
        elif phase is Phase.ACKNOWLEDGED:
            self.acknowledged = _join(self.acknowledged, order, 0)
        else:
            self.elected = _join(self.elected, order, 0)

    def dequeue(self, order: Order) -> None:
        """Take an order out of its queues and the depth, to be placed again. Its phase stays as it is."""
        if order.phase is Phase.RESTING and order.ranked_price != 0:
            self.depth.add(order, order.reserve - order.leaves)
            self._note_change(order)
        leave(order, PLACE)

    def remove(self, order: Order) -> None:
        """Take an order off the book, and out of the re-price index too."""
        self.dequeue(order)
        leave(order, REPRICE)
        order.phase = Phase.OFF_BOOK

    def shrink(self, order: Order, shares: int, reserve_first: bool) -> None:
        """Take some of an order's shares, leaving the rest where they stand."""
        if reserve_first:
            from_reserve = min(shares, order.reserve)
        else:
            from_reserve = max(0, shares - (order.leaves - order.reserve))
        had_reserve = order.reserve != 0
        order.leaves -= shares
        order.reserve -= from_reserve
        if order.ranked_price == 0:
            return
        self.depth.add(order, from_reserve - shares)
        self._note_change(order)
        # The caller never takes every share, so only an order with two entries can have emptied one.
        if had_reserve:
            for entry in self.ranked_entries(order):
                if shares_of(entry) == 0:
                    withdraw(entry)

    def show(self, order: Order, price: int) -> None:
        """Move an order's displayed price, ahead of its rank.

        A round of re-pricing needs the new NBBO, and so every displayed price, before it can rank anything.
        """
        shares = order.leaves - order.reserve
        self.depth.add(order, -shares)
        order.display_price = price
        self.depth.add(order, shares)

    def ranked_entries(self, order: Order) -> list[QueueEntry]:
        """An order's entry in the ranked ladder, and then its reserve's."""
        entries: list[QueueEntry] = []
        entry = order.entry
        while entry is not None:
            if entry.level.ladder is self.ranked:
                entries.insert(0, entry)
            entry = entry.sibling
        return entries

    def orders(self) -> Iterator[Order]:
        """Every order once, in priority order, with the unpriced ones last."""
        priced = [ladder.entries() for ladder in (self.ranked, self.rpi, self.supplemental)]
        for entry in heapq.merge(*priced, key=priority):
            if not in_reserve(entry):
                yield entry.order
        unpriced = (self.suspended, self.waiting, self.stopped, self.elected)
        yield from oldest_first([order for ladder in unpriced for order in ladder.orders()])

    def clear(self) -> None:
        self.depth.clear()
        for ladder in (self.ranked, self.rpi, self.supplemental, self.discretionary, self.aggressive):
            ladder.clear()
        for ladder in (self.suspended, self.waiting, self.stopped, self.elected, self.acknowledged):
            ladder.clear()

    def _rank(self, order: Order) -> None:
        tier = tier_of(order)
        price_key = order.ranked_price << TIER_BITS
        if tier == SUPPLEMENTAL:
            self.supplemental = _join(self.supplemental, order, price_key + tier)
        elif order.is_rpi():
            self.rpi = _join(self.rpi, order, price_key + tier)
        else:
            self.ranked.add(order, price_key + tier)
            if order.reserve != 0:
                self.ranked.add(order, price_key + RESERVE)
        if order.discretion_limit > order.ranked_price:
            self.discretionary = _join(self.discretionary, order, order.discretion_limit)
        routing = order.terms.instructions.routing
        if (routing is Routing.SUPER_AGGRESSIVE or routing is Routing.AGGRESSIVE) and is_routable(
            order.terms
        ):
            self.aggressive = _join(self.aggressive, order, limit_of(order.terms))
        self.depth.add(order, order.leaves - order.reserve)
        self._note_change(order)

    def set_discretion_limit(self, order: Order, discretion_limit: int) -> None:
        """Change how far an order's discretion goes, leaving its rank and its time alone."""
        entry = order.entry
        while entry is not None and entry.level.ladder is not self.discretionary:
            entry = entry.sibling
        if entry is not None:
            withdraw(entry)
        order.discretion_limit = discretion_limit
        if discretion_limit > order.ranked_price:
            self.discretionary = _join(self.discretionary, order, discretion_limit)
        self._note_change(order)

    def _note_change(self, order: Order) -> None:
        """Tell uncrossing how far into the other side this change could have made a trade possible."""
        self.highest_changed = max(self.highest_changed, order.discretion_limit)
