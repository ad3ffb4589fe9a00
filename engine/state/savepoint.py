"""What the latest command overwrote, so that it can be undone, and what storage has yet to be told."""

from typing import Final, final

from mypy_extensions import i64

from ..book.security import Security
from ..model.member import Member
from ..model.order import Order
from ..model.trades import Trade
from ..model.trading_hours import ALWAYS_OPEN
from .order_index import Alias


@final
class SecurityCopy:
    """A copy of a security's group, market state and away quotes."""

    def __init__(self, security: Security) -> None:
        self.security: Final = security
        self.policy: Final = security.policy
        self.tier: Final = security.tier
        self.round_lot: Final = security.round_lot
        self.halted: Final = security.halted
        self.short_sale_restricted: Final = security.short_sale_restricted
        self.leaving_test_group: Final = security.leaving_test_group
        self.lower_band: Final = security.lower_band
        self.upper_band: Final = security.upper_band
        self.last_sale: Final = security.last_sale
        self.quotes: Final = security.quotes
        self.touched: Final = security.touched

    def restore(self) -> None:
        security = self.security
        security.policy = self.policy
        security.tier = self.tier
        security.set_round_lot(self.round_lot)
        security.halted = self.halted
        security.short_sale_restricted = self.short_sale_restricted
        security.leaving_test_group = self.leaving_test_group
        security.lower_band = self.lower_band
        security.upper_band = self.upper_band
        security.last_sale = self.last_sale
        security.touched = self.touched
        security.set_quotes(self.quotes)


@final
class Savepoint:
    """The counters as of the last commit, and the earlier state of whatever has changed since.

    Queues and indexes are not saved: commands/rollback.py builds them again from the orders.
    """

    def __init__(self) -> None:
        self.now: i64 = 0
        self.day = ALWAYS_OPEN
        self.next_order_id: i64 = 1
        self.next_event_id: i64 = 1
        self.next_trade_id: i64 = 1
        self.next_time_priority: i64 = 1
        self.closed_count: i64 = 0  # The lengths to which the order index's lists are cut back.
        self.alias_count: i64 = 0
        self.orders: Final[list[Order]] = []  # Copies. An order that the command made needs none.
        self.securities: Final[list[SecurityCopy]] = []
        self.has_extras = False  # Whether any list below has something in it.
        self.new_symbols: Final[list[str]] = []
        # Each with the order that it found before, if any.
        self.cl_ord_ids: Final[list[tuple[Member, str, Order | None]]] = []
        self.trades: Final[list[tuple[Trade, int, bool]]] = []  # Each with its earlier price and `broken`.

    def clear(self) -> None:
        if self.orders:
            self.orders.clear()
        if self.securities:
            self.securities.clear()
        if self.has_extras:
            self.has_extras = False
            self.new_symbols.clear()
            self.cl_ord_ids.clear()
            self.trades.clear()


@final
class Unrecorded:
    """What has changed since a Recorder last asked. New trades are known by their ids."""

    def __init__(self, command: i64) -> None:
        self.since = command  # Anything last touched before this command is not listed yet.
        self.orders: list[Order] = []
        self.securities: list[Security] = []
        self.members: Final[list[Member]] = []
        self.aliases: list[Alias] = []
        self.amended_trades: Final[list[Trade]] = []
        self.counters = False  # An id or the trading day has moved on, though perhaps nothing else has.

    def is_empty(self) -> bool:
        """A trade, new or amended, always changes an order too."""
        return not (self.orders or self.securities or self.members or self.aliases or self.counters)

    def withdraw(self, next_order_id: i64, next_time_priority: i64, symbols: list[str]) -> None:
        """Leave out what a command made before it was undone."""
        self.orders = [order for order in self.orders if order.id < next_order_id]
        self.aliases = [alias for alias in self.aliases if alias.time_priority < next_time_priority]
        self.securities = [security for security in self.securities if security.symbol not in symbols]
