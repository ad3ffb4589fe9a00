"""Finds orders by id and by ClOrdID: every open one, and the latest closed ones.

A closed order stays an object for a short while, in which its reports are written and a trade break is most
likely. Then it moves to the archive, and from there it is forgotten. Former ClOrdIDs go the same way.
"""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from ..model.member import Member
from ..model.order import Order
from ..model.order_page import PAGE_BITS, PAGE_MASK, OrderPage
from .archive import AliasArchive, OrderArchive

REMEMBERED: Final = 100_000
# Closed orders that stay objects. As many again gather, and are archived together while still in the cache.
RECENT: Final = 16
ARCHIVE_AT_ONCE: Final = 512  # After a mass cancel, the excess goes a little at a time.
_HIGHEST_ID: Final = 1 << 61


@final
class Alias:
    """A ClOrdID that an order once had, or that a request to cancel it had."""

    def __init__(self, member: Member, cl_ord_id: str, order: Order, time_priority: i64) -> None:
        self.member: Final = member
        self.cl_ord_id: Final = cl_ord_id
        self.order: Final = order
        self.time_priority: Final = time_priority


@final
class OrderIndex:
    def __init__(self) -> None:
        self._pages: Final[dict[int, OrderPage]] = {}
        self._filling = OrderPage(-1)  # The page that the latest order joined.
        self.closed: Final[list[Order]] = []
        self.aliases: Final[list[Alias]] = []
        self.archived_orders = OrderArchive()
        self.archived_aliases = AliasArchive()

    def add(self, order: Order) -> None:
        number = order.id >> PAGE_BITS
        if number != self._filling.number or self._filling.count == 0:
            if number not in self._pages:
                self._pages[number] = OrderPage(number)
            self._filling = self._pages[number]
        self._filling.slots[order.id & PAGE_MASK] = order
        self._filling.count += 1
        order.page = self._filling

    def get(self, order_id: int) -> Order | None:
        """An archived order comes as a copy. To change one, use `revive`."""
        order = self._unarchived(order_id)
        if order is None and (number := self._archive_number(order_id)):
            return self.archived_orders.read(number)
        return order

    def revive(self, order_id: int) -> Order | None:
        number = self._archive_number(order_id)
        return self.archived_orders.revive(number) if number else self._unarchived(order_id)

    def find_archived(self, member: Member, cl_ord_id: str, archived: Order | None) -> Order | None:
        """For `Member.find`. Where several orders have had one ClOrdID, it finds the last to give it up."""
        if archived is not None:
            return self.get(archived.id)
        number = self.archived_orders.number_named(member, cl_ord_id, self.oldest_order) if cl_ord_id else 0
        order = self.archived_orders.read(number) if number else None
        if number := self.archived_aliases.number_named(member, cl_ord_id, self.oldest_alias):
            _, _, order_id, time_priority = self.archived_aliases.read(number)
            if order is None or time_priority > order.time_priority:
                return self.get(order_id)
        return order

    @property
    def oldest_order(self) -> int:
        """The number of the oldest archived order that is remembered."""
        return max(1, self.archived_orders.end + len(self.closed) - REMEMBERED)

    @property
    def oldest_alias(self) -> int:
        return max(1, self.archived_aliases.end + len(self.aliases) - REMEMBERED)

    def truncate(self, closed_count: int, alias_count: int) -> None:
        del self.closed[closed_count:]
        del self.aliases[alias_count:]

    def archive_oldest(self) -> None:
        if len(self.closed) >= 2 * RECENT:
            self._archive_orders(min(len(self.closed) - RECENT, ARCHIVE_AT_ONCE))
        if len(self.aliases) >= 2 * RECENT:
            self._archive_aliases(min(len(self.aliases) - RECENT, ARCHIVE_AT_ONCE))

    def forget(self, order: Order) -> None:
        """For an order whose command is undone."""
        order.forgotten = True
        self._remove(order)

    def page_numbers(self) -> list[int]:
        return sorted(self._pages)

    def page(self, number: int) -> list[Order]:
        """The open and lately closed orders in one page, oldest first."""
        page = self._pages.get(number)
        return [] if page is None else [order for order in page.slots if order is not None]

    def all(self) -> list[Order]:
        """The open and lately closed orders."""
        return [order for page in self._pages.values() for order in page.slots if order is not None]

    def newest_first(self) -> Iterator[Order]:
        archive = self.archived_orders
        archived = [archive.read(number) for number in range(self.oldest_order, archive.end)]
        return iter(sorted(self.all() + archived, key=lambda order: -order.id))

    def clear(self) -> None:
        for page in self._pages.values():
            page.slots.clear()  # Orders point back to their pages.
        self._pages.clear()
        self._filling = OrderPage(-1)
        self.truncate(0, 0)
        self.archived_orders, self.archived_aliases = OrderArchive(), AliasArchive()

    def _unarchived(self, order_id: int) -> Order | None:
        page = self._pages.get(order_id >> PAGE_BITS)
        order: Order | None = None if page is None else page.slots[order_id & PAGE_MASK]
        return order

    def _archive_number(self, order_id: int) -> int:
        return (
            self.archived_orders.number_of(order_id, self.oldest_order) if 0 < order_id < _HIGHEST_ID else 0
        )

    def _archive_orders(self, count: i64) -> None:
        for index in range(count):
            order = self.closed[index]
            self.archived_orders.add(order)
            order.archived = True
            self._remove(order)
        del self.closed[:count]

    def _archive_aliases(self, count: i64) -> None:
        for index in range(count):
            alias = self.aliases[index]
            self.archived_aliases.add(alias.member, alias.cl_ord_id, alias.order.id, alias.time_priority)
            if alias.order.terms.cl_ord_id != alias.cl_ord_id:
                alias.member.release(alias.cl_ord_id, alias.order)
        del self.aliases[:count]

    def _remove(self, order: Order) -> None:
        order.member.release(order.terms.cl_ord_id, order)
        page, order.page = order.page, None
        assert page is not None
        page.slots[order.id & PAGE_MASK] = None
        page.count -= 1
        if page.count == 0:
            del self._pages[page.number]
