"""One side of a book: its orders by ranked price, then tier, then time.

Price and tier share one integer key, `price << TIER_BITS | tier`, so a single ladder sorts by both, and each
of its levels is a queue in time order. Sell prices are negated (model/side_view.py), so the highest key
trades first on either side.

An order may have two entries. A buy of 500 at 10.00 with MaxFloor 100 has one for its 100 displayed shares,
and one in the RESERVE tier for the other 400. A non-displayed buy at 10.00 trades between the two.
"""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import Final, final

from ..model.order import Entry, Follows, Order, Phase, oldest_first
from ..model.side_view import MISSING, SideView, mirror
from ..model.terms import Peg
from .depth import Depth
from .ladder import NO_KEY, Ladder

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
    terms = order.terms
    # Rule 11.9(a)(2)(C)(i): at its pegged price an MDO is a limit order.
    if not order.pegged or terms.is_mdo or terms.is_rpi:
        return NON_DISPLAYED
    if terms.instructions.peg is Peg.SUPPLEMENTAL:
        return SUPPLEMENTAL
    return MIDPOINT if terms.is_midpoint_peg else PEGGED


def priority(entry: Entry) -> tuple[int, int]:
    """A sort key: the lowest trades first."""
    return -entry.key, entry.order.time_priority


@final
class BookSide:
    def __init__(self, buy: bool) -> None:
        self.buy: Final = buy
        self.view: Final = SideView()
        self.depth: Final = Depth()
        # By price and tier. Most orders can meet neither RPI orders nor Supplemental Pegs, so those
        # are kept out of their way.
        self.ranked: Final = Ladder()
        self.rpi: Final = Ladder()
        self.supplemental: Final = Ladder()
        # Ranked entries, listed again.
        self.discretionary: Final = Ladder()  # By discretion limit.
        self.aggressive: Final = Ladder()  # By limit.
        # Orders with no price.
        self.stopped: Final = Ladder()  # The nearest stop price first.
        self.elected: Final[dict[Order, None]] = {}
        self.unpriced: Final[dict[Order, None]] = {}  # Suspended, waiting, or kept out of the book.
        self.order_count = 0  # In any phase.
        self.hidden_count = 0  # Of those, the ones that are not displayed.
        self.quote_orders: Final[dict[Order, None]] = {}  # Those that stand for the feed's quote.
        # The highest discretion limit of any order that has come, gone or shrunk since the last uncrossing.
        self.highest_changed = MISSING
        # For matching/followers.py: the followers of each price, and the market that they are priced for.
        self.followers: Final[dict[Follows, Ladder]] = {}
        self.seen: Final = SideView()
        self.seen_reference = MISSING
        self.all_stale = False

    def highest_price(self) -> int:
        """The most that an order here may pay, with discretion. RPI and Supplemental Pegs do not count."""
        return max(self.ranked.best_key >> TIER_BITS, self.discretionary.best_key)

    def place(self, order: Order, phase: Phase) -> None:
        """File an order where its phase and prices say, behind those already there."""
        order.phase = phase
        entry = order.entry
        if entry is None:
            entry = order.entry = Entry(order, False)
            self.order_count += 1
            self.hidden_count += 0 if order.displayed else 1
            if order.member.is_quote:
                self.quote_orders[order] = None
        if phase is Phase.RESTING and order.ranked_price != 0:
            self._queue(entry, tier_of(order))
            if order.reserve != 0:
                order.reserve_entry = Entry(order, True)
                self._queue(order.reserve_entry, RESERVE)
            self._add_shares(order, order.leaves - order.reserve)
        elif phase is Phase.STOPPED:
            self.stopped.add(entry, self._stop_key(order.terms.instructions.stop_price))
        else:
            (self.elected if phase is Phase.ELECTED else self.unpriced)[order] = None

    def dequeue(self, order: Order) -> None:
        """Take an order out of its queues and the depth, to be placed again."""
        entry = order.entry
        assert entry is not None
        if order.phase is Phase.RESTING and order.ranked_price != 0:
            self._add_shares(order, order.reserve - order.leaves)
            self._unqueue(entry)
            self._drop_reserve(order)
        elif order.phase is Phase.STOPPED:
            self.stopped.remove(entry, self._stop_key(order.terms.instructions.stop_price))
        else:
            del (self.elected if order.phase is Phase.ELECTED else self.unpriced)[order]

    def remove(self, order: Order) -> None:
        """Take an order off the book."""
        self.dequeue(order)
        self.unfollow(order)
        if order.member.is_quote:
            del self.quote_orders[order]
        order.phase, order.entry = Phase.OFF_BOOK, None
        self.order_count -= 1
        self.hidden_count -= 0 if order.displayed else 1

    def shrink(self, order: Order, shares: int, reserve_first: bool) -> None:
        """Take some of an order's shares, leaving the rest where they stand."""
        if reserve_first:
            from_reserve = min(shares, order.reserve)
        else:
            from_reserve = max(0, shares - (order.leaves - order.reserve))
        order.leaves -= shares
        order.reserve -= from_reserve
        if order.ranked_price == 0 or order.entry is None:
            return
        self._add_shares(order, from_reserve - shares)
        if order.reserve == 0:
            self._drop_reserve(order)
        elif order.reserve == order.leaves:
            self._unqueue(order.entry)
        self.regroup(order)

    def show(self, order: Order, price: int) -> None:
        """Move an order's displayed price, ahead of its rank.

        A round of re-pricing needs the new NBBO, and so every displayed price, before it can rank anything.
        """
        shares = order.leaves - order.reserve
        self.depth.add(order, -shares)
        order.display_price = price
        self.depth.add(order, shares)

    def set_discretion_limit(self, order: Order, discretion_limit: int) -> None:
        """Change how far an order's discretion goes, leaving its rank and its time alone."""
        before, order.discretion_limit = order.discretion_limit, discretion_limit
        for entry in self._queued_entries(order):
            if before > order.ranked_price:
                self.discretionary.remove(entry, before)
            if discretion_limit > order.ranked_price:
                self.discretionary.add(entry, discretion_limit)
        self.highest_changed = max(self.highest_changed, discretion_limit)

    def follow(self, order: Order, reference: Follows, key: int) -> None:
        """File a resting order among the followers of a price."""
        entry = order.entry
        assert entry is not None
        if entry.follows is not reference or entry.follow_key != key:
            self.unfollow(order)
            entry.follows, entry.follow_key = reference, key
            if reference not in self.followers:
                self.followers[reference] = Ladder()
            self.followers[reference].add(entry, key)

    def unfollow(self, order: Order) -> None:
        entry = order.entry
        if entry is not None and entry.follows is not None:
            ladder = self.followers[entry.follows]
            ladder.remove(entry, entry.follow_key)
            if not ladder.keys:
                del self.followers[entry.follows]
            entry.follows, entry.follow_key = None, 0

    def regroup(self, order: Order) -> None:
        """Call it when a resting order has changed, so that it is in the right cohorts."""
        self._regroup(order.entry)
        self._regroup(order.reserve_entry)

    def stops_reached(self, last_sale: int) -> list[Order]:
        return self.stopped.orders_from(self._stop_key(last_sale))

    def orders(self, most: int | None = None) -> list[Order]:
        """The orders in the book, or the first so many, in priority order, with the unpriced ones last."""
        return list(islice(self._in_priority(), most))

    def open_orders(self) -> list[Order]:
        ladders = (self.ranked, self.rpi, self.supplemental, self.stopped)
        queued = {order: None for ladder in ladders for order in ladder.orders_from(NO_KEY)}
        return [*queued, *self.unpriced, *self.elected]

    def clear(self) -> None:
        self.depth.clear()
        for ladder in (
            self.ranked,
            self.rpi,
            self.supplemental,
            self.discretionary,
            self.aggressive,
            self.stopped,
        ):
            ladder.clear()
        for orders in (self.elected, self.unpriced, self.quote_orders):
            orders.clear()
        self.followers.clear()
        self.order_count = self.hidden_count = 0

    def _in_priority(self) -> Iterator[Order]:
        priced = [ladder.entries() for ladder in (self.ranked, self.rpi, self.supplemental)]
        for entry in heapq.merge(*priced, key=priority):
            if not entry.in_reserve:
                yield entry.order
        for order in oldest_first([*self.unpriced, *self.elected, *self.stopped.orders_from(NO_KEY)]):
            if order.phase is not Phase.ACKNOWLEDGED:
                yield order

    def _stop_key(self, price: int) -> int:
        """Negated, so that the lowest buy stop, which a rising price reaches first, has the best key."""
        return -mirror(price, self.buy)

    def _ladder_of(self, entry: Entry) -> Ladder:
        if entry.key & TIER_MASK == SUPPLEMENTAL:
            return self.supplemental
        return self.rpi if entry.order.terms.is_rpi else self.ranked

    def _queue(self, entry: Entry, tier: int) -> None:
        order = entry.order
        entry.key = (order.ranked_price << TIER_BITS) + tier
        self._ladder_of(entry).add(entry, entry.key)
        if order.discretion_limit > order.ranked_price:
            self.discretionary.add(entry, order.discretion_limit)
        if order.terms.is_aggressive:
            self.aggressive.add(entry, order.terms.side_limit)

    def _unqueue(self, entry: Entry) -> None:
        order = entry.order
        if entry.key == 0:
            return
        self._ladder_of(entry).remove(entry, entry.key)
        if order.discretion_limit > order.ranked_price:
            self.discretionary.remove(entry, order.discretion_limit)
        if order.terms.is_aggressive:
            self.aggressive.remove(entry, order.terms.side_limit)
        entry.key = 0

    def _regroup(self, entry: Entry | None) -> None:
        if entry is None:
            return
        order = entry.order
        if entry.follows is not None:
            self.followers[entry.follows].regroup(entry, entry.follow_key)
        if entry.key != 0:
            self._ladder_of(entry).regroup(entry, entry.key)
            if order.discretion_limit > order.ranked_price:
                self.discretionary.regroup(entry, order.discretion_limit)
            if order.terms.is_aggressive:
                self.aggressive.regroup(entry, order.terms.side_limit)

    def _queued_entries(self, order: Order) -> list[Entry]:
        return [entry for entry in (order.entry, order.reserve_entry) if entry is not None and entry.key != 0]

    def _drop_reserve(self, order: Order) -> None:
        if order.reserve_entry is not None:
            self._unqueue(order.reserve_entry)
            order.reserve_entry = None

    def _add_shares(self, order: Order, shares: int) -> None:
        """Also tell uncrossing how far into the other side this change could have made a trade possible."""
        self.depth.add(order, shares)
        self.highest_changed = max(self.highest_changed, order.discretion_limit)
