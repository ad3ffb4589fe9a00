"""Work on a great many orders, done a slice in each turn so that it holds up nobody else.

A mass cancel or mass status of more than SLICE orders first finds them, and then takes one security after
another. An incoming order pauses after TRADES_A_SLICE trades, and goes on in the next turn. Whatever could
meet the orders involved waits: requests in a security that is not finished, the feed, the clock, scenarios'
timers and the control API. Jobs run in the order in which they came, so each security's events do too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Final, final

import structlog

from ...engine.exchange import Exchange
from ...engine.matching.paused_order import PausedOrder
from ...engine.model.events import Cause, Reason
from ...engine.model.member import Member
from ...engine.model.order import Order, Status
from ..session.registry import SessionRegistry
from .report_routing import ReportRouter

SLICE: Final = 500
TRADES_A_SLICE: Final = SLICE // 2  # Each has two reports.
_PAGES_A_SLICE: Final = 300  # Of the order index. Looking at an order costs a twentieth of cancelling it.
_INTERNAL_ERROR: Final = Reason(Cause.RULE, "Cancelled after an internal error")

log = structlog.get_logger()


def _count_nothing(count: int) -> None:
    pass


class _Job(ABC):
    def __init__(self, member: Member) -> None:
        self.member: Final = member

    def is_searching(self) -> bool:
        return False

    @abstractmethod
    def involves(self, symbol: str) -> bool: ...

    @abstractmethod
    def is_finished(self) -> bool: ...

    @abstractmethod
    def work(self) -> None:
        """Do one slice."""


@final
class _MassRequest(_Job):
    """A mass cancel or mass status: a search of the order index, and then `act` on what it found."""

    def __init__(
        self,
        exchange: Exchange,
        member: Member,
        symbol: str,
        buy: bool | None,
        act: Callable[[list[Order]], None],
        counted: Callable[[int], None],
    ) -> None:
        super().__init__(member)
        self._exchange: Final = exchange
        self._symbol: Final = symbol
        self._buy: Final = buy
        self._act: Final = act
        self._counted: Final = counted
        self.pages: list[int] = []  # Those yet to be searched, the oldest last.
        self._slices: Final[dict[str, list[list[Order]]]] = {}  # By symbol.
        self._count = 0

    def is_searching(self) -> bool:
        return len(self.pages) > 0

    def involves(self, symbol: str) -> bool:
        """Until its search has ended, that may turn up any security."""
        return self.is_searching() or symbol in self._slices

    def is_finished(self) -> bool:
        return not self.pages and not self._slices

    def work(self) -> None:
        if self.pages:
            self._search()
        else:
            self._act_on_slice()

    def selects(self, order: Order) -> bool:
        return self._symbol in ("", order.terms.symbol) and (self._buy is None or order.buy == self._buy)

    def take(self, order: Order) -> None:
        symbol = order.terms.symbol
        slices = self._slices.get(symbol)
        if slices is None:
            slices = self._slices[symbol] = [[]]
        elif len(slices[-1]) == SLICE:
            slices.append([])
        slices[-1].append(order)
        self._count += 1

    def _search(self) -> None:
        for _ in range(min(_PAGES_A_SLICE, len(self.pages))):
            for order in self._exchange.state.order_index.page(self.pages.pop()):
                if order.member is self.member and order.status is Status.OPEN and self.selects(order):
                    self.take(order)
        if not self.pages:
            self._counted(self._count)

    def _act_on_slice(self) -> None:
        room = SLICE
        while room > 0 and self._slices:
            symbol = next(iter(self._slices))
            orders = self._slices[symbol].pop(0)
            if not self._slices[symbol]:
                del self._slices[symbol]
            room -= len(orders)
            self._act(orders)


@final
class _LongOrder(_Job):
    """An order that has paused between its trades: see engine/matching/paused_order.py."""

    def __init__(self, exchange: Exchange, router: ReportRouter, paused: PausedOrder) -> None:
        super().__init__(paused.order.member)
        self._exchange: Final = exchange
        self._router: Final = router
        self._paused: Final = paused
        self._failed = False

    def involves(self, symbol: str) -> bool:
        return symbol == self._paused.order.terms.symbol

    def is_finished(self) -> bool:
        return self._failed or self._paused.finished

    def work(self) -> None:
        """A slice that fails might fail for ever, so the rest of the order is cancelled."""
        try:
            self._router.publish(self._exchange.resume(self._paused, TRADES_A_SLICE))
        except Exception:
            log.exception("an order could not go on trading", order_id=self._paused.order.id)
            self._failed = True
            self._exchange.rollback()
            self._router.publish(self._exchange.cancel_paused(self._paused, _INTERNAL_ERROR))


@final
class SlicedWork:
    def __init__(self, registry: SessionRegistry, exchange: Exchange, router: ReportRouter) -> None:
        self._registry: Final = registry
        self._exchange: Final = exchange
        self._router: Final = router
        self._jobs: Final[list[_Job]] = []

    def start(
        self,
        member: Member,
        symbol: str,
        act: Callable[[list[Order]], None],
        counted: Callable[[int], None] = _count_nothing,
        buy: bool | None = None,
    ) -> None:
        """Hand `act` the member's open orders: in one security unless `symbol` is empty, and on one
        side unless `buy` is None.

        `counted` hears how many they are before the first is handed over. Some may close meanwhile.
        """
        job = _MassRequest(self._exchange, member, symbol, buy, act, counted)
        if member.open_orders > SLICE:
            job.pages = self._exchange.state.order_index.page_numbers()[::-1]
            self._add(job)
            return
        orders = [order for order in self._exchange.open_orders(member) if job.selects(order)]
        counted(len(orders))
        at_once: list[Order] = []
        for order in orders:
            if self._has_paused_order(order.terms.symbol):  # A disconnect cannot wait, as a request does.
                job.take(order)
            else:
                at_once.append(order)
        if not job.is_finished():
            self._add(job)
        if at_once:
            act(at_once)

    def take_paused_order(self) -> None:
        """If the latest order stopped part-way through its trades, have it go on in slices."""
        paused = self._exchange.paused
        if paused is not None:
            self._exchange.paused = None
            self.add_paused_order(paused)

    def add_paused_order(self, paused: PausedOrder) -> None:
        if not paused.finished:
            self._add(_LongOrder(self._exchange, self._router, paused))

    def involves_member(self, member: Member) -> bool:
        return any(job.member is member for job in self._jobs)

    def involves_security(self, symbol: str) -> bool:
        return any(job.involves(symbol) for job in self._jobs)

    def work(self) -> None:
        """Do one slice. Searches come first, since all requests wait for them."""
        job = next((job for job in self._jobs if job.is_searching()), self._jobs[0])
        try:
            job.work()
        finally:
            if job.is_finished():
                self._jobs.remove(job)
            self._registry.has_sliced_work = len(self._jobs) > 0

    def finish(self) -> None:
        """Do all that is left at once, for a start, a reset or the end of the day, which cannot wait."""
        while self._jobs:
            self.work()

    def _add(self, job: _Job) -> None:
        self._jobs.append(job)
        self._registry.has_sliced_work = True

    def _has_paused_order(self, symbol: str) -> bool:
        return any(isinstance(job, _LongOrder) and job.involves(symbol) for job in self._jobs)
