"""An order's live state, and its seven prices.

The member gives a limit, or a peg. Rules then pull the order back from it, one after another, and each step
has a field, so that the order can return when that rule lets go:

    limit -> effective_limit -> bounded_price -> display_price, ranked_price -> discretion_limit

| Field            | What it is                                             | Set in                 |
|------------------|--------------------------------------------------------|------------------------|
| effective_limit  | Its limit, a market order's collar, or the price at    | matching/incoming.py,  |
|                  | which a single slide ended. UNBOUNDED if it has none   | rules/price_sliding.py |
| bounded_price    | That, or a peg's price within it, capped by the price  | book/security.py,      |
|                  | band and the short-sale restriction                    | rules/pegs.py          |
| locking_price    | The away offer that it would have locked, while it is  | rules/price_sliding.py |
|                  | slid or price adjusted                                 |                        |
| display_price    | What the market sees: the bounded price, or an         | rules/price_sliding.py |
|                  | increment below the locking price                      |                        |
| ranked_price     | Where it queues, and trades                            | rules/ranking.py       |
| discretion_limit | The most that it will pay, resting: its ranked price,  | rules/ranking.py       |
|                  | unless it has discretion                               |                        |
| pegged_at        | Where a Market Maker Peg stays until it has drifted    | rules/pegs.py          |

For a resting order display_price <= ranked_price <= bounded_price <= effective_limit, and for a plain limit
order all four are its limit. Take a buy at 10.20, with the away market 10.00 to 10.10:

| As                         | bounded | locking | display | ranked |
|----------------------------|---------|---------|---------|--------|
| Displayed, in G1           | 10.20   | 10.10   | 10.05   | 10.10  |
| Displayed, in G3           | 10.20   | 10.10   | 10.05   | 10.075 |
| Non-displayed, in G1       | 10.20   | 0       | 0       | 10.10  |
| Displayed, upper band 9.95 | 9.95    | 0       | 9.95    | 9.95   |

A price that an order does not have is 0. A sell holds every price negated (side_view.py), so that all of
this is true of it too. `real_ranked_price` and `real_display_price` undo that.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Final, final

from mypy_extensions import i64

from .events import Event
from .ladder import QueueEntry
from .member import RETAIL, Member
from .order_page import OrderPage
from .packed_steps import EarlierSteps
from .side_view import UNBOUNDED, mirror, unsigned
from .terms import (
    Attribution,
    Display,
    OrderType,
    Peg,
    Retail,
    Routing,
    Side,
    Sweep,
    Terms,
    TimeInForce,
    pegs_to_midpoint,
)


class Status(IntEnum):
    """The numbers of this and of Phase are stored in journals."""

    OPEN = 0
    FILLED = 1
    CANCELLED = 2
    REJECTED = 3


class Phase(IntEnum):
    OFF_BOOK = 0  # Arriving, or closed.
    RESTING = 1  # In the book. With no ranked price, it is a suspended peg.
    WAITING = 2  # For its hours.
    STOPPED = 3  # For a sale at its stop price.
    ELECTED = 4  # That sale has come, and the order is next to arrive.
    ACKNOWLEDGED = 5  # Open, but kept out of the book: only the operator fills it.


def is_displayed(terms: Terms) -> bool:
    instructions = terms.instructions
    peg, display = instructions.peg, instructions.display
    if instructions.retail is Retail.RPI:
        return False
    if peg is Peg.NONE or peg is Peg.MDO:
        return display is not Display.NON_DISPLAYED and display is not Display.HIDDEN_CANCEL_BACK
    return peg is Peg.MARKET_MAKER or (peg is Peg.PRIMARY and display is Display.DISPLAYED_PEG)


def is_post_only(terms: Terms) -> bool:
    routing = terms.instructions.routing
    return routing is Routing.POST_ONLY or routing is Routing.PARTIAL_POST_ONLY


def is_market(terms: Terms) -> bool:
    """A market order, or a stop order that will become one."""
    return terms.order_type is OrderType.MARKET or terms.order_type is OrderType.STOP


def is_stop(terms: Terms) -> bool:
    return terms.order_type is OrderType.STOP or terms.order_type is OrderType.STOP_LIMIT


def is_immediate(terms: Terms) -> bool:
    return terms.time_in_force is TimeInForce.IOC or terms.time_in_force is TimeInForce.FOK


def is_routable(terms: Terms) -> bool:
    instructions = terms.instructions
    return not (
        instructions.routing is Routing.BOOK_ONLY
        or is_post_only(terms)
        or instructions.peg is not Peg.NONE
        or instructions.sweep is not Sweep.NONE
        or instructions.retail is Retail.RPI
        or instructions.retail is Retail.TYPE_1
        or terms.time_in_force is TimeInForce.FOK
    )


def limit_of(terms: Terms) -> i64:
    if terms.limit == 0 or is_market(terms):
        return UNBOUNDED
    return mirror(terms.limit, terms.side is Side.BUY)


@final
class Order:
    def __init__(self, order_id: i64, member: Member, terms: Terms) -> None:
        self.id: Final = order_id
        self.member: Final = member
        self.terms = terms
        self.status = Status.OPEN
        self.phase = Phase.OFF_BOOK
        self.quantity = terms.quantity
        self.leaves = terms.quantity
        self.reserve: i64 = 0  # The part of the leaves that waits for a reload.
        self.filled: i64 = 0
        self.notional: i64 = 0
        self.effective_limit = limit_of(terms)
        self.bounded_price: i64 = 0
        self.ranked_price: i64 = 0
        self.display_price: i64 = 0
        self.discretion_limit: i64 = 0
        self.locking_price: i64 = 0
        self.pegged_at: i64 = 0
        self.time_priority: i64 = 0  # The lower goes first. Once it is closed, the lower is forgotten first.
        self.obstacles_noted: i64 = 0  # The obstacles that its history already tells of.
        self.last_event: Event | None = None  # Its history is a chain back from here, and then:
        self.earlier_steps: EarlierSteps | None = None
        self.steps: i64 = 0  # The length of that chain.
        self.recorded_terms: Terms | None = None  # Those that storage has.
        self.touched: i64 = 0  # The last command that changed it.
        self.entry: QueueEntry | None = None
        self.page: OrderPage | None = None  # Until it is archived.
        self.buy: Final = terms.side is Side.BUY
        self.displayed: Final = is_displayed(terms)
        self.pegged: Final = terms.instructions.peg is not Peg.NONE
        self.triggered = False  # Its stop price has been reached.
        self.repriced = False  # It has moved or reloaded since it arrived.
        self.sent_to_midpoint = False  # A Post Only order has moved its slid rank there.
        self.displayed_at_nbb = False  # A short sale that was not above the NBB when last displayed.
        self.stale = False  # It is listed for the next round of re-pricing.
        self.archived = False  # This object is no longer the one that its id finds.
        self.forgotten = False

    def copy(self) -> Order:
        """A copy that is in no queue."""
        copy = Order(self.id, self.member, self.terms)
        copy.assign(self)
        return copy

    def entry_for(self, purpose: i64) -> QueueEntry | None:
        """Its latest entry in a ladder with this purpose."""
        entry = self.entry
        while entry is not None and entry.level.ladder.purpose != purpose:
            entry = entry.sibling
        return entry

    def assign(self, other: Order) -> None:
        """Take on all the state that a command may change."""
        self.terms = other.terms
        self.status = other.status
        self.phase = other.phase
        self.quantity = other.quantity
        self.leaves = other.leaves
        self.reserve = other.reserve
        self.filled = other.filled
        self.notional = other.notional
        self.effective_limit = other.effective_limit
        self.bounded_price = other.bounded_price
        self.ranked_price = other.ranked_price
        self.display_price = other.display_price
        self.discretion_limit = other.discretion_limit
        self.locking_price = other.locking_price
        self.pegged_at = other.pegged_at
        self.time_priority = other.time_priority
        self.obstacles_noted = other.obstacles_noted
        self.last_event = other.last_event
        self.steps = other.steps
        self.touched = other.touched
        self.triggered = other.triggered
        self.repriced = other.repriced
        self.sent_to_midpoint = other.sent_to_midpoint
        self.displayed_at_nbb = other.displayed_at_nbb

    def clear_prices(self) -> None:
        """Forget every price, ready to arrive afresh."""
        self.effective_limit = limit_of(self.terms)
        self.bounded_price = self.ranked_price = self.display_price = self.discretion_limit = 0
        self.locking_price = self.pegged_at = self.reserve = 0
        self.repriced = self.sent_to_midpoint = self.displayed_at_nbb = False

    @property
    def real_ranked_price(self) -> i64:
        return unsigned(self.ranked_price)

    @property
    def real_display_price(self) -> i64:
        return unsigned(self.display_price)

    @property
    def displayed_shares(self) -> i64:
        return self.leaves - self.reserve if self.display_price != 0 else i64(0)

    def attribution(self) -> str:
        """The name that shows beside it in the book: an MPID, "RTAL" or nothing."""
        member = self.attributed_to()
        return "" if member is None else member.mpid

    def attributed_to(self) -> Member | None:
        attribution = self.terms.instructions.attribution
        if attribution is Attribution.NONE or not self.displayed:
            return None
        return self.member if attribution is Attribution.MPID else RETAIL

    def answers_to(self, cl_ord_id: str) -> bool:
        """Whether it is open, and this is its present ClOrdID."""
        return self.status is Status.OPEN and self.terms.cl_ord_id == cl_ord_id

    def peg(self) -> Peg:
        return self.terms.instructions.peg

    def is_midpoint_peg(self) -> bool:
        return pegs_to_midpoint(self.peg())

    def is_mdo(self) -> bool:
        return self.peg() is Peg.MDO

    def is_rpi(self) -> bool:
        return self.terms.instructions.retail is Retail.RPI

    def is_retail(self) -> bool:
        retail = self.terms.instructions.retail
        return retail is Retail.TYPE_1 or retail is Retail.TYPE_2

    def is_hidden_limit(self) -> bool:
        return not (self.displayed or self.pegged or self.is_rpi())

    def never_removes(self) -> bool:
        return self.is_rpi() or self.peg() is Peg.SUPPLEMENTAL

    def is_price_adjusted(self) -> bool:
        display = self.terms.instructions.display
        return display is Display.PRICE_ADJUST or display is Display.MULTIPLE_PRICE_ADJUST

    def is_slid(self) -> bool:
        return self.locking_price != 0 and not self.is_price_adjusted()

    def min_qty(self) -> i64:
        """The MinQty in force: it shrinks to the shares left, and most orders ignore it."""
        terms = self.terms
        wanted = terms.instructions.min_qty
        if wanted == 0 or is_routable(terms):
            return 0
        if self.displayed and terms.time_in_force is not TimeInForce.IOC:
            return 0
        return min(wanted, self.leaves)

    def reload(self) -> None:
        """Show MaxFloor shares, and keep the rest in reserve."""
        max_floor = self.terms.instructions.max_floor
        self.reserve = self.leaves - max_floor if self.displayed and 0 < max_floor < self.leaves else i64(0)


def _time_priority(order: Order) -> i64:
    return order.time_priority


def oldest_first(orders: list[Order]) -> list[Order]:
    """Sort in place by timestamp."""
    if len(orders) > 1:
        orders.sort(key=_time_priority)
    return orders
