"""Finds orders by id and by ClOrdID, and trades by id: all open orders, and the latest of everything else.

Every order closes, and many clients never name a closed one. So the ClOrdIDs that have been given up are
indexed only from the first time that one is looked for.
"""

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


def _time_priority(alias: Alias) -> int:
    return alias.time_priority


@final
class OrderIndex:
    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}  # In order of id.
        self.trades: Final[dict[int, Trade]] = {}
        self.first_trade_id = 1
        self.open: Final[list[dict[str, Order]]] = []  # By member's number, and then by present ClOrdID.
        self.closed: Final[deque[Order]] = deque()  # In the order in which they closed.
        self.aliases: Final[deque[Alias]] = deque()
        # The ids of the orders that gave up each ClOrdID, in turn, by member's number; or not yet any.
        self._given_up: list[dict[str, list[int]]] = []
        # Compiled code would look a deque's method up by name at each call.
        self._append_closed: Final = self.closed.append
        self._pop_closed: Final = self.closed.popleft

    def add_member(self) -> None:
        self.open.append({})
        if self._given_up:
            self._given_up.append({})

    def add_closed(self, order: Order) -> None:
        self._append_closed(order)
        if self._given_up:
            self._give_up(order.member, order.terms.cl_ord_id, order.id)

    def add_alias(self, alias: Alias) -> None:
        self.aliases.append(alias)
        if self._given_up:
            self._give_up(alias.member, alias.cl_ord_id, alias.order_id)

    def open_orders(self, member: Member) -> list[Order]:
        if member.is_house and member.open_orders != 0:  # Its orders need no ClOrdID.
            return [
                each for each in self.orders.values() if each.member is member and each.status is Status.OPEN
            ]
        return list(self.open[member.number].values())

    def find(self, member: Member, cl_ord_id: str) -> Order | None:
        order = self.open[member.number].get(cl_ord_id)
        if order is None and (ids := self.former_holders(member, cl_ord_id)):
            return self.orders.get(ids[-1])
        return order

    def former_holders(self, member: Member, cl_ord_id: str) -> list[int]:
        """The ids of the orders that have given up a ClOrdID, with the latest to do so last."""
        if not self._given_up:
            self._given_up = [{} for _ in self.open]
            closed = [Alias(it.member, it.terms.cl_ord_id, it.id, it.time_priority) for it in self.closed]
            for alias in sorted([*closed, *self.aliases], key=_time_priority):
                self._give_up(alias.member, alias.cl_ord_id, alias.order_id)
        return self._given_up[member.number].get(cl_ord_id, [])

    def forget_oldest(self, next_trade_id: int) -> None:
        while len(self.closed) > REMEMBERED:
            order = self._pop_closed()
            del self.orders[order.id]
            self._forget(order.member, order.terms.cl_ord_id, order.id)
        while len(self.aliases) > REMEMBERED:
            alias = self.aliases.popleft()
            self._forget(alias.member, alias.cl_ord_id, alias.order_id)
        while self.first_trade_id < next_trade_id - REMEMBERED:
            self.trades.pop(self.first_trade_id, None)
            self.first_trade_id += 1

    def undo_since(self, time_priority: int) -> None:
        """Call it while the orders that have closed since are still closed."""
        while self.closed and self.closed[-1].time_priority >= time_priority:
            self.closed.pop()
            self._given_up = []
        while self.aliases and self.aliases[-1].time_priority >= time_priority:
            self.aliases.pop()
            self._given_up = []

    def _give_up(self, member: Member, cl_ord_id: str, order_id: int) -> None:
        if cl_ord_id:
            self._given_up[member.number].setdefault(cl_ord_id, []).append(order_id)

    def _forget(self, member: Member, cl_ord_id: str, order_id: int) -> None:
        member.last_forgotten_id = max(member.last_forgotten_id, order_id)
        if self._given_up and cl_ord_id:
            given_up = self._given_up[member.number]
            if len(given_up[cl_ord_id]) == 1:
                del given_up[cl_ord_id]
            else:
                given_up[cl_ord_id].remove(order_id)
