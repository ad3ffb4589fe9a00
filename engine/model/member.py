"""Who sends orders, and the ClOrdIDs by which they know them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final, final

from mypy_extensions import i64

if TYPE_CHECKING:
    from .order import Order

HOUSE: Final = "(house)"
# One table of a million ClOrdIDs would stall the exchange each time that it grew, so a large one is split.
MOST_IN_ONE_TABLE: Final = 8192
SHARDS: Final = 64


def _new_shard() -> dict[str, Order]:
    # Once it has held a key that is no string, a CPython dict keeps each hash beside its key, and so
    # no longer reads old, uncached strings to probe or to grow.
    shard: dict[Any, Any] = {None: None}
    del shard[None]
    return shard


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
        self._table = _new_shard()  # The only one, while there are no shards.
        self._shards: Final[list[dict[str, Order]]] = []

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
        return self._shard(cl_ord_id).get(cl_ord_id)

    def bind(self, cl_ord_id: str, order: Order) -> None:
        self._shard(cl_ord_id)[cl_ord_id] = order
        if len(self._table) > MOST_IN_ONE_TABLE:
            self._split()

    def unbind(self, cl_ord_id: str) -> None:
        self._shard(cl_ord_id).pop(cl_ord_id, None)

    def release(self, cl_ord_id: str, order: Order) -> None:
        """Free a ClOrdID, unless another order has taken it since."""
        shard = self._shard(cl_ord_id)
        if shard.get(cl_ord_id) is order:
            del shard[cl_ord_id]

    def open(self) -> list[Order]:
        tables = [self._table, *self._shards]
        return [order for table in tables for name, order in table.items() if order.answers_to(name)]

    def clear(self) -> None:
        self._table.clear()
        self._shards.clear()

    def _shard(self, cl_ord_id: str) -> dict[str, Order]:
        """ClOrdIDs mostly count upward. Leaving out the last digits keeps a run of them in one warm table."""
        if not self._shards:
            return self._table
        mixed: i64 = 0
        index = i64(len(cl_ord_id)) - 3
        while index >= 0:  # Every third character: any counter of three digits has one among them.
            mixed = (mixed * 11 + i64(ord(cl_ord_id[index]))) & (SHARDS - 1)
            index -= 3
        return self._shards[mixed]

    def _split(self) -> None:
        table, self._table = self._table, _new_shard()
        self._shards.extend([_new_shard() for _ in range(SHARDS)])
        for cl_ord_id, order in table.items():
            self.bind(cl_ord_id, order)


RETAIL: Final = Member("RTAL")  # What an order attributed as retail shows in place of an MPID.
