"""Who sends orders, and the ClOrdIDs by which they know them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from .order_table import OrderTable
from .packing import hash_of

if TYPE_CHECKING:
    from .order import Order

HOUSE: Final = "(house)"
# One table of a million ClOrdIDs would stall the exchange each time that it grew, so a large one is split.
MOST_IN_ONE_TABLE: Final = 8192
SHARDS: Final = 64


def _has_no_archive(member: Member, cl_ord_id: str, archived: Order | None) -> Order | None:
    return None


@final
class Member:
    def __init__(
        self, name: str, find_archived: Callable[[Member, str, Order | None], Order | None] = _has_no_archive
    ) -> None:
        self.name: Final = name
        self.firm = name
        self.mpid = name
        self.market_maker = False
        self.open_orders: i64 = 0
        self._find_archived: Final = find_archived
        self._shards = [OrderTable()]  # One, or SHARDS of them.

    def find(self, cl_ord_id: str) -> Order | None:
        """The open or remembered order that has, or last had, this ClOrdID."""
        order = self.holder(cl_ord_id)
        if order is None or order.archived:
            return self._find_archived(self, cl_ord_id, order)
        return None if order.forgotten else order

    def in_use(self, cl_ord_id: str) -> bool:
        order = self.holder(cl_ord_id)
        return order is not None and order.answers_to(cl_ord_id)

    def holder(self, cl_ord_id: str) -> Order | None:
        order: Order | None = self._shard(cl_ord_id).get(cl_ord_id)
        return order

    def bind(self, cl_ord_id: str, order: Order) -> Order | None:
        """Returns the order that had the ClOrdID before."""
        table = self._shard(cl_ord_id)
        before: Order | None = table.put(cl_ord_id, order)
        if table.count > MOST_IN_ONE_TABLE and len(self._shards) == 1:
            self._split()
        return before

    def unbind(self, cl_ord_id: str) -> None:
        self._shard(cl_ord_id).remove(cl_ord_id, self.holder(cl_ord_id))

    def release(self, cl_ord_id: str, order: Order) -> None:
        """Free a ClOrdID, unless another order has taken it since."""
        self._shard(cl_ord_id).remove(cl_ord_id, order)

    def open(self) -> list[Order]:
        return [order for table in self._shards for name, order in table.items() if order.answers_to(name)]

    def clear(self) -> None:
        self._shards = [OrderTable()]

    def _shard(self, cl_ord_id: str) -> OrderTable:
        """By the hash's high bits, since a table goes by its low ones."""
        return self._shards[hash_of(cl_ord_id) >> 24 & (i64(len(self._shards)) - 1)]

    def _split(self) -> None:
        whole, self._shards = self._shards[0], [OrderTable() for _ in range(SHARDS)]
        for cl_ord_id, order in whole.items():
            self.bind(cl_ord_id, order)


RETAIL: Final = Member("RTAL")  # What an order attributed as retail shows in place of an MPID.
