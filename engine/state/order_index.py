"""Finds orders by id and by ClOrdID, and trades by id: all open orders, and the latest of everything else.

Every order closes, and few closed ones are ever asked for by ClOrdID. So the ClOrdIDs that have been given up
are indexed only when one is looked for.
"""

from collections import deque
from itertools import islice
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
        self.open: Final[dict[Member, dict[str, Order]]] = {}  # By their present ClOrdIDs.
        self.closed: Final[deque[Order]] = deque()  # In the order in which they closed.
        self.aliases: Final[deque[Alias]] = deque()
        # The ids of the orders that gave up each ClOrdID, in turn, from the oldest so many of each of those.
        self._given_up: Final[dict[Member, dict[str, list[int]]]] = {}
        self._closed_indexed = 0
        self._aliases_indexed = 0

    def open_orders(self, member: Member) -> list[Order]:
        if member.is_house and member.open_orders != 0:  # Its orders need no ClOrdID.
            return [
                each for each in self.orders.values() if each.member is member and each.status is Status.OPEN
            ]
        return list(self.open[member].values())

    def find(self, member: Member, cl_ord_id: str) -> Order | None:
        order = self.open[member].get(cl_ord_id)
        if order is None and (ids := self.former_holders(member, cl_ord_id)):
            return self.orders.get(ids[-1])
        return order

    def former_holders(self, member: Member, cl_ord_id: str) -> list[int]:
        """The ids of the orders that have given up a ClOrdID, with the latest to do so last."""
        closed = islice(reversed(self.closed), len(self.closed) - self._closed_indexed)
        news = [Alias(each.member, each.terms.cl_ord_id, each.id, each.time_priority) for each in closed]
        news += islice(reversed(self.aliases), len(self.aliases) - self._aliases_indexed)
        for alias in sorted(news, key=_time_priority):
            self._given_up.setdefault(alias.member, {}).setdefault(alias.cl_ord_id, []).append(alias.order_id)
        self._closed_indexed, self._aliases_indexed = len(self.closed), len(self.aliases)
        return self._given_up.get(member, {}).get(cl_ord_id, []) if cl_ord_id else []

    def forget_oldest(self, next_trade_id: int) -> None:
        while len(self.closed) > REMEMBERED:
            order = self.closed.popleft()
            del self.orders[order.id]
            self._forget(order.member, order.terms.cl_ord_id, order.id, self._closed_indexed > 0)
            self._closed_indexed = max(0, self._closed_indexed - 1)
        while len(self.aliases) > REMEMBERED:
            alias = self.aliases.popleft()
            self._forget(alias.member, alias.cl_ord_id, alias.order_id, self._aliases_indexed > 0)
            self._aliases_indexed = max(0, self._aliases_indexed - 1)
        while self.first_trade_id < next_trade_id - REMEMBERED:
            self.trades.pop(self.first_trade_id, None)
            self.first_trade_id += 1

    def undo_since(self, time_priority: int) -> None:
        """Call it while the orders that have closed since are still closed."""
        while self.closed and self.closed[-1].time_priority >= time_priority:
            self.closed.pop()
        while self.aliases and self.aliases[-1].time_priority >= time_priority:
            self.aliases.pop()
        if self._closed_indexed > len(self.closed) or self._aliases_indexed > len(self.aliases):
            self._given_up.clear()
            self._closed_indexed = self._aliases_indexed = 0

    def _forget(self, member: Member, cl_ord_id: str, order_id: int, is_indexed: bool) -> None:
        member.last_forgotten_id = max(member.last_forgotten_id, order_id)
        if is_indexed:
            given_up = self._given_up[member]
            given_up[cl_ord_id].remove(order_id)
            if not given_up[cl_ord_id]:
                del given_up[cl_ord_id]
