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

from enum import IntEnum, auto
from typing import Final, final

from mypy_extensions import mypyc_attr

from .events import Event, Status
from .member import Member
from .reason import NO_REASON
from .terms import Attribution, Display, Peg, Terms, TimeInForce

RETAIL_NAME: Final = "RTAL"  # What an order attributed as retail shows in place of an MPID.


class Phase(IntEnum):
    """The numbers are stored in journals."""

    OFF_BOOK = 0  # Arriving, or closed.
    RESTING = 1  # In the book. With no ranked price, it is a suspended peg.
    WAITING = 2  # For its hours.
    STOPPED = 3  # For a sale at its stop price.
    ELECTED = 4  # That sale has come, and the order is next to arrive.
    ACKNOWLEDGED = 5  # Open, but kept out of the book: only the operator fills it.
    QUEUED = 6  # For an auction, an opening, or the end of a halt.


class Follows(IntEnum):
    """The price whose change can move a resting order: see matching/followers.py."""

    NBB = auto()
    NBO = auto()
    MIDPOINT = auto()
    UNLOCKED_MIDPOINT = auto()  # No-lock MidPoint Pegs.
    SUPPLEMENTAL = auto()  # Supplemental Pegs, which follow the NBB too.
    ALTERNATE_AT_LIMIT = auto()  # Alternate MidPoint Pegs that their limits hold.
    MARKET_MAKER = auto()
    AWAY_OFFER = auto()
    BAND = auto()
    ANY_QUOTE = auto()


@final
@mypyc_attr(free_list_len=1)
class Order:
    # Uncompiled, an object with this many fields would otherwise take five times the memory.
    __slots__ = (
        "bounded_price", "buy", "discretion_limit", "display_price", "displayed", "displayed_at_nbb",
        "effective_limit", "entry", "filled", "had_break", "id", "last_event", "last_trade_id", "leaves",
        "locking_price", "member", "notional", "obstacles_noted", "pegged", "pegged_at", "phase",
        "quantity", "ranked_price", "reason", "repriced", "reserve", "reserve_entry", "sent_to_midpoint",
        "status", "steps", "terms", "time", "time_priority", "triggered",
    )  # fmt: skip

    def __init__(self, order_id: int, member: Member, terms: Terms, time: int) -> None:
        # Its state, all of which survives a restart.
        self.id: Final = order_id
        self.member: Final = member
        self.terms = terms
        self.time: Final = time  # When it was accepted or rejected.
        self.status = Status.OPEN
        self.reason = NO_REASON  # Why it was rejected or cancelled.
        self.phase = Phase.OFF_BOOK
        self.quantity = terms.quantity
        self.leaves = terms.quantity
        self.reserve = 0  # The part of the leaves that waits for a reload.
        self.filled = 0
        self.notional = 0
        self.effective_limit = terms.side_limit
        self.bounded_price = 0
        self.ranked_price = 0
        self.display_price = 0
        self.discretion_limit = 0
        self.locking_price = 0
        self.pegged_at = 0
        self.time_priority = 0  # The lower goes first. Once it is closed, the lower is forgotten first.
        self.obstacles_noted = 0  # The obstacles that its history already tells of.
        self.triggered = False  # Its stop price has been reached.
        self.repriced = False  # It has moved or reloaded since it arrived.
        self.sent_to_midpoint = False  # A Post Only order has moved its slid rank there.
        self.displayed_at_nbb = False  # A short sale that was not above the NBB when last displayed.
        self.had_break = False  # One of its trades was broken.

        # What no replace can change.
        self.buy: Final = terms.buy
        self.displayed: Final = terms.is_displayed
        self.pegged: Final = terms.instructions.peg is not Peg.NONE

        # Its history is a chain back from its last event, and its trades one back from its last trade.
        self.last_event: Event | None = None
        self.steps = 0
        self.last_trade_id = 0

        # Its places in the book, while it has them.
        self.entry: Entry | None = None
        self.reserve_entry: Entry | None = None

    def copy(self) -> "Order":
        """A copy that is in no queue."""
        copy = Order(self.id, self.member, self.terms, self.time)
        copy.assign(self)
        return copy

    def assign(self, other: "Order") -> None:
        """Take on all the state that a command may change."""
        self.terms = other.terms
        self.status = other.status
        self.reason = other.reason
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
        self.triggered = other.triggered
        self.repriced = other.repriced
        self.sent_to_midpoint = other.sent_to_midpoint
        self.displayed_at_nbb = other.displayed_at_nbb
        self.had_break = other.had_break
        self.last_event = other.last_event
        self.steps = other.steps
        self.last_trade_id = other.last_trade_id

    def add_step(self, event: Event) -> None:
        """Complete an event with the order's state, and add it to its history."""
        event.status = self.status
        event.quantity = self.quantity
        event.leaves = self.leaves
        event.filled = self.filled
        event.notional = self.notional
        event.price = abs(self.ranked_price)
        event.display_price = abs(self.display_price)
        event.previous, self.last_event = self.last_event, event
        self.steps += 1

    def clear_prices(self) -> None:
        """Forget every price, ready to arrive afresh."""
        self.effective_limit = self.terms.side_limit
        self.bounded_price = self.ranked_price = self.display_price = self.discretion_limit = 0
        self.locking_price = self.pegged_at = self.reserve = 0
        self.repriced = self.sent_to_midpoint = self.displayed_at_nbb = False

    @property
    def real_ranked_price(self) -> int:
        return abs(self.ranked_price)

    @property
    def real_display_price(self) -> int:
        return abs(self.display_price)

    @property
    def displayed_shares(self) -> int:
        return self.leaves - self.reserve if self.display_price != 0 else 0

    def attribution(self) -> str:
        """The name that shows beside it in the book: an MPID, "RTAL" or nothing."""
        attribution = self.terms.instructions.attribution
        if attribution is Attribution.NONE or not self.displayed:
            return ""
        return self.member.mpid if attribution is Attribution.MPID else RETAIL_NAME

    def is_at_limit(self) -> bool:
        """Whether it rests just as it asked. Then it follows no price, and only a cap can move it."""
        if self.pegged or self.locking_price != 0 or self.ranked_price != self.effective_limit:
            return False
        amount = self.terms.instructions.discretion
        return amount == 0 or self.discretion_limit == self.terms.side_limit + amount

    def is_hidden_limit(self) -> bool:
        return not (self.displayed or self.pegged or self.terms.is_rpi)

    def never_removes(self) -> bool:
        return self.terms.is_rpi or self.terms.instructions.peg is Peg.SUPPLEMENTAL

    def is_price_adjusted(self) -> bool:
        display = self.terms.instructions.display
        return display is Display.PRICE_ADJUST or display is Display.MULTIPLE_PRICE_ADJUST

    def is_slid(self) -> bool:
        return self.locking_price != 0 and not self.is_price_adjusted()

    def min_qty(self) -> int:
        """The MinQty in force: it shrinks to the shares left, and most orders ignore it."""
        terms = self.terms
        wanted = terms.instructions.min_qty
        if (
            wanted == 0
            or terms.is_routable
            or (self.displayed and terms.time_in_force is not TimeInForce.IOC)
        ):
            return 0
        return min(wanted, self.leaves)

    def reload(self) -> None:
        """Show MaxFloor shares, and keep the rest in reserve."""
        max_floor = self.terms.instructions.max_floor
        self.reserve = self.leaves - max_floor if self.displayed and 0 < max_floor < self.leaves else 0


@final
@mypyc_attr(free_list_len=1)
class Entry:
    """Shares of an order that queue together. Its reserve has an entry of its own, and fills apart."""

    def __init__(self, order: Order, in_reserve: bool) -> None:
        self.order: Final = order
        self.in_reserve: Final = in_reserve
        self.key = 0  # Its price and tier (book/side.py), or 0 while it is in no queue.
        # What it follows, and its key among those followers (matching/followers.py).
        self.follows: Follows | None = None
        self.follow_key = 0

    def shares(self) -> int:
        order = self.order
        return order.reserve if self.in_reserve else order.leaves - order.reserve


def _time_priority(order: Order) -> int:
    return order.time_priority


def oldest_first(orders: list[Order]) -> list[Order]:
    """Sort in place by timestamp."""
    if len(orders) > 1:
        orders.sort(key=_time_priority)
    return orders
