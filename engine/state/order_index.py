"""Finds orders by id and by ClOrdID: every open one, and the latest closed ones."""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import mypyc_attr

from ..model.member import Member
from ..model.order import Order

REMEMBERED: Final = 100_000
FORGET_AT_ONCE: Final = 256  # After a mass cancel, the excess goes a little at a time.
PAGE_BITS: Final = 8
PAGE_MASK: Final = 255


@final
@mypyc_attr(acyclic=True)
class Alias:
    """A ClOrdID that an order once had, or that a request to cancel it had."""

    def __init__(self, member: Member, cl_ord_id: str, order: Order, stamp: int) -> None:
        self.member: Final = member
        self.cl_ord_id: Final = cl_ord_id
        self.order: Final = order
        self.time_priority: Final = stamp


@final
class OrderIndex:
    def __init__(self) -> None:
        # Small tables under the high bits of the id: growing one never stalls the exchange.
        self._newest: dict[int, Order] = {}
        self._newest_number = 0
        self._pages: Final[dict[int, dict[int, Order]]] = {0: self._newest}
        self.closed: Final[deque[Order]] = deque()
        self.aliases: Final[deque[Alias]] = deque()
        self.closed_count = 0
        self.alias_count = 0

    def add(self, order: Order) -> None:
        number = order.id >> PAGE_BITS
        if number != self._newest_number:
            self._newest = self._pages.setdefault(number, {})
            self._newest_number = number
        self._newest[order.id & PAGE_MASK] = order

    def get(self, order_id: int) -> Order | None:
        page = self._pages.get(order_id >> PAGE_BITS)
        return None if page is None else page.get(order_id & PAGE_MASK)

    def add_closed(self, order: Order) -> None:
        self.closed.append(order)
        self.closed_count += 1

    def add_alias(self, alias: Alias) -> None:
        self.aliases.append(alias)
        self.alias_count += 1

    def truncate(self, closed_count: int, alias_count: int) -> None:
        for _ in range(self.closed_count - closed_count):
            self.closed.pop()
        for _ in range(self.alias_count - alias_count):
            self.aliases.pop()
        self.closed_count = closed_count
        self.alias_count = alias_count

    def forget_oldest(self) -> None:
        for _ in range(min(self.closed_count - REMEMBERED, FORGET_AT_ONCE)):
            self.closed_count -= 1
            self.forget(self.closed.popleft())
        while self.alias_count > REMEMBERED:
            self.alias_count -= 1
            alias = self.aliases.popleft()
            if alias.order.terms.cl_ord_id != alias.cl_ord_id:
                alias.member.release(alias.cl_ord_id, alias.order)

    def forget(self, order: Order) -> None:
        order.forgotten = True
        order.member.release(order.terms.cl_ord_id, order)
        number = order.id >> PAGE_BITS
        page = self._pages[number]
        del page[order.id & PAGE_MASK]
        if page is self._newest:
            return
        left = len(page)
        if left == 0:
            del self._pages[number]
        elif left == 4 or left == 32:
            # A table never shrinks by itself, and one long-lived order would keep it whole.
            self._pages[number] = {slot: kept for slot, kept in page.items()}  # noqa: C416

    def page_numbers(self) -> list[int]:
        return sorted(self._pages)

    def page(self, number: int) -> list[Order]:
        """The orders in one page, oldest first."""
        page = self._pages.get(number)
        return [] if page is None else list(page.values())

    def all(self) -> list[Order]:
        return [order for page in self._pages.values() for order in page.values()]

    def newest_first(self) -> Iterator[Order]:
        for number in reversed(self.page_numbers()):
            yield from reversed(self.page(number))

    def clear(self) -> None:
        self._newest.clear()
        self._pages.clear()
        self._pages[self._newest_number] = self._newest
        self.truncate(0, 0)
