"""Cancelling a great many of one member's orders without holding up everyone else.

Up to SLICE orders are cancelled at once, in one command. More are first found and then cancelled a slice
at a time, one security after another. Nobody can tell the difference, because whatever could meet those
orders waits: requests in a security that is not finished, the feed, and the control API.
"""

from collections.abc import Callable
from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.model.member import Member
from ...engine.model.order import Order, Status
from ..session.registry import SessionRegistry

SLICE: Final = 500
_PAGES_A_SLICE: Final = 300  # Of the order index. Looking at an order costs a twentieth of cancelling it.


def _count_nothing(count: int) -> None:
    pass


@final
class _Job:
    def __init__(
        self,
        member: Member,
        symbol: str,
        buy: bool | None,
        cancel: Callable[[list[Order]], None],
        counted: Callable[[int], None],
    ) -> None:
        self.member: Final = member
        self._symbol: Final = symbol
        self._buy: Final = buy
        self.cancel: Final = cancel
        self.counted: Final = counted
        self.pages: list[int] = []  # Those yet to be searched, the oldest last.
        self.slices: Final[dict[str, list[list[Order]]]] = {}  # By symbol.
        self.count = 0

    def selects(self, order: Order) -> bool:
        return self._symbol in ("", order.terms.symbol) and (self._buy is None or order.buy == self._buy)

    def take(self, order: Order) -> None:
        if order.member is self.member and order.status is Status.OPEN and self.selects(order):
            symbol = order.terms.symbol
            slices = self.slices.get(symbol)
            if slices is None:
                slices = self.slices[symbol] = [[]]
            elif len(slices[-1]) == SLICE:
                slices.append([])
            slices[-1].append(order)
            self.count += 1


@final
class SlicedCancels:
    def __init__(self, registry: SessionRegistry, exchange: Exchange) -> None:
        self._registry: Final = registry
        self._exchange: Final = exchange
        self._jobs: Final[list[_Job]] = []

    def start(
        self,
        member: Member,
        symbol: str,
        cancel: Callable[[list[Order]], None],
        counted: Callable[[int], None] = _count_nothing,
        buy: bool | None = None,
    ) -> None:
        """Hand `cancel` the member's open orders: in one security unless `symbol` is empty, and on one
        side unless `buy` is None.

        `counted` hears how many they are before the first is cancelled.
        """
        job = _Job(member, symbol, buy, cancel, counted)
        if member.open_orders > SLICE:
            job.pages = self._exchange.state.order_index.page_numbers()[::-1]
            self._jobs.append(job)
            self._registry.cancelling = True
            return
        orders = [order for order in self._exchange.open_orders(member) if job.selects(order)]
        counted(len(orders))
        if orders:
            cancel(orders)

    def involves_member(self, member: Member) -> bool:
        return any(job.member is member for job in self._jobs)

    def involves_security(self, symbol: str) -> bool:
        """Until a search has ended, it may turn up any security."""
        return any(len(job.pages) > 0 or symbol in job.slices for job in self._jobs)

    def work(self) -> None:
        """Do one slice. Searches come first, since all requests wait for them."""
        job = next((job for job in self._jobs if job.pages), self._jobs[0])
        try:
            if job.pages:
                self._search(job)
            else:
                self._cancel(job)
        finally:
            if not job.pages and not job.slices:
                self._jobs.remove(job)
            self._registry.cancelling = len(self._jobs) > 0

    def finish(self) -> None:
        while self._jobs:
            self.work()

    def _search(self, job: _Job) -> None:
        for _ in range(min(_PAGES_A_SLICE, len(job.pages))):
            for order in self._exchange.state.order_index.page(job.pages.pop()):
                job.take(order)
        if not job.pages:
            job.counted(job.count)

    def _cancel(self, job: _Job) -> None:
        room = SLICE
        while room > 0 and job.slices:
            symbol = next(iter(job.slices))
            orders = job.slices[symbol].pop(0)
            if not job.slices[symbol]:
                del job.slices[symbol]
            room -= len(orders)
            if still_open := [order for order in orders if order.status is Status.OPEN]:
                job.cancel(still_open)
