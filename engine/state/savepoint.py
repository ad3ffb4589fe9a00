"""What has changed since the last commit, so that it can be undone, or else stored."""

from typing import Final, final

from ..book.security import Security
from ..model.member import Member
from ..model.order import Order
from ..model.trades import Trade
from ..model.trading_hours import ALWAYS_OPEN
from .order_index import Alias


@final
class Savepoint:
    """The counters as of the last commit, and the earlier state of whatever has changed since.

    Queues and indexes are not saved: commands/recovery.py builds them again from the orders.
    """

    def __init__(self) -> None:
        self.now = 0
        self.day = ALWAYS_OPEN
        self.next_order_id = 1
        self.next_event_id = 1
        self.next_trade_id = 1
        self.next_time_priority = 1
        self.orders: Final[dict[Order, Order]] = {}  # Each with its copy.
        self.securities: Final[dict[Security, Security | None]] = {}  # With None if it is new.
        self.trades: Final[dict[Trade, tuple[int, bool, int, int]]] = {}  # Price, break and event ids.
        self.to_tidy: Final[list[Order]] = []  # What a commit will shorten the history of, or forget.

    def clear(self) -> None:
        self.orders.clear()
        self.securities.clear()
        self.trades.clear()
        self.to_tidy.clear()


@final
class Changes:
    """All that has changed since storage, after a commit, last cleared this. Counters are not listed."""

    def __init__(self) -> None:
        self.new_orders: Final[list[Order]] = []
        self.amended: Final[list[Order]] = []  # They have new terms.
        self.orders: Final[list[Order]] = []  # That were there before a commit, each as often as it changed.
        self.trades: Final[list[Trade]] = []  # New, broken or corrected.
        self.securities: Final[dict[Security, None]] = {}
        self.members: Final[dict[Member, None]] = {}
        self.aliases: Final[list[Alias]] = []

    def add(self, savepoint: Savepoint) -> None:
        """What a commit has changed. New orders, terms, trades and aliases are listed as they are made."""
        if savepoint.orders:
            for order in savepoint.orders:
                self.orders.append(order)
        if savepoint.securities:
            for security in savepoint.securities:
                self.securities[security] = None
        if savepoint.trades:
            self.trades.extend(savepoint.trades)

    def undo_since(self, savepoint: Savepoint) -> None:
        self.new_orders[:] = [order for order in self.new_orders if order.id < savepoint.next_order_id]
        self.amended[:] = [order for order in self.amended if order.id < savepoint.next_order_id]
        self.trades[:] = [trade for trade in self.trades if trade.id < savepoint.next_trade_id]
        self.aliases[:] = [each for each in self.aliases if each.time_priority < savepoint.next_time_priority]

    def clear(self) -> None:
        self.new_orders.clear()
        self.amended.clear()
        self.orders.clear()
        self.trades.clear()
        self.securities.clear()
        self.members.clear()
        self.aliases.clear()
