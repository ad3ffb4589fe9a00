"""Finds orders by id and by ClOrdID, and trades by id: all open orders, and the latest of everything else."""

from collections import deque
from typing import Final, final

from ..model.events import Status
from ..model.member import Member
from ..model.order import Order
from ..model.trades import Trade

REMEMBERED: Final = 100_000  # Closed orders, and as many former ClOrdIDs and trades.


@final
class Alias:
    """A ClOrdID that an order once had, or that a request to cancel it had."""

    def __init__(self, member: Member, cl_ord_id: str, order_id: int, time_priority: int) -> None:
        self.member: Final = member
        self.cl_ord_id: Final = cl_ord_id
        self.order_id: Final = order_id
        self.time_priority: Final = time_priority


@final
class OrderIndex:
    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}  # In order of id.
        self.trades: Final[dict[int, Trade]] = {}
        self.cl_ord_ids: Final[dict[Member, dict[str, Order]]] = {}
        # The ids of all orders that have had a ClOrdID, where there is more than one.
        self.namesakes: Final[dict[tuple[Member, str], dict[int, None]]] = {}
        self.closed: Final[deque[Order]] = deque()  # In the order in which they closed.
        self.aliases: Final[deque[Alias]] = deque()
        self.first_trade_id = 1

    def remember_closed(self, order: Order) -> None:
        # A feed replaces its quotes all day, and those that never traded must not crowd out real orders.
        if order.member.is_quote and order.last_trade_id == 0:
            del self.orders[order.id]
            return
        self.closed.append(order)
        if len(self.closed) > REMEMBERED:
            oldest = self.closed.popleft()
            del self.orders[oldest.id]
            self._release(oldest.member, oldest.terms.cl_ord_id, oldest.id)

    def remember_alias(self, alias: Alias) -> None:
        self.aliases.append(alias)
        if len(self.aliases) > REMEMBERED:
            oldest = self.aliases.popleft()
            order = self.orders.get(oldest.order_id)
            if order is None or order.terms.cl_ord_id != oldest.cl_ord_id:
                self._release(oldest.member, oldest.cl_ord_id, oldest.order_id)

    def forget_trades_before(self, trade_id: int) -> None:
        while self.first_trade_id < trade_id:
            self.trades.pop(self.first_trade_id, None)
            self.first_trade_id += 1

    def open_orders(self, member: Member) -> list[Order]:
        if member.open_orders == 0:
            return []
        if member.is_house:  # Its orders need no ClOrdID.
            return [
                each for each in self.orders.values() if each.member is member and each.status is Status.OPEN
            ]
        return [order for cl_ord_id, order in self.cl_ord_ids[member].items() if order.answers_to(cl_ord_id)]

    def _release(self, member: Member, cl_ord_id: str, order_id: int) -> None:
        """Free a ClOrdID, unless another order has taken it since."""
        member.last_forgotten_id = max(member.last_forgotten_id, order_id)
        bound = self.cl_ord_ids[member]
        order = bound.get(cl_ord_id)
        if order is not None and order.id == order_id:
            del bound[cl_ord_id]
        if self.namesakes and (ids := self.namesakes.get((member, cl_ord_id))) is not None:
            ids.pop(order_id, None)
            if not ids:
                del self.namesakes[member, cl_ord_id]
