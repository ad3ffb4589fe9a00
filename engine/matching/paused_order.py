"""A new or replaced order that trades with a great many others, a slice of them in each command.

Between slices the order is open but off the book, and its security is in the middle of a command: the NBBO
is still that of the order's arrival, and nothing has been re-priced or reloaded. So the caller keeps other
commands out of that security. The slices' events are then those of one whole command, with one exception.
The acknowledgement has gone before the order can rest, so it has no price, and a later event gives that.

The order's place in the book's queues is not stored. After a restart, a rollback, or a command that reached
the security all the same, the book cascades and the order arrives afresh with its open shares.
"""

from typing import Final, final

from mypy_extensions import i64

from ..book.security import Security
from ..model.events import NO_REASON, Kind, Reason
from ..model.order import Order, Phase, Status
from ..model.reasons import JOINED_BOOK
from ..model.side_view import UNBOUNDED
from ..rules.ranking import explain
from ..state.market_state import MarketState
from .cascade import cascade, cascade_book, route_and_reprice, uncross_and_run_stops
from .incoming import arrive, match_order
from .match_search import MatchSearch


def is_paused(order: Order) -> bool:
    """Between commands, no other open order is off the book."""
    return order.status is Status.OPEN and order.phase is Phase.OFF_BOOK and not order.forgotten


@final
class PausedOrder:
    def __init__(self, security: Security, order: Order, search: MatchSearch | None) -> None:
        self.order: Final = order
        self._security: Final = security
        self._search = search  # None after a restart.
        self._version = security.version  # Of the book that the search knows.

    @property
    def finished(self) -> bool:
        return not is_paused(self.order)

    def resume(self, state: MarketState, slice_size: i64) -> None:
        security, order, search = self._security, self.order, self._search
        state.touch(order)
        if search is not None and security.version == self._version:
            self._search = match_order(state, search, slice_size)
        else:
            self._review_book()
            cascade_book(state, security)
            self._search = arrive(state, security, order, slice_size)
            self._version = security.version
        if self._search is None:
            route_and_reprice(state, security, order)
            self._report_resting(state)
            uncross_and_run_stops(state, security)

    def cancel(self, state: MarketState, reason: Reason) -> None:
        state.cancel(self._security, self.order, reason)
        self._review_book()
        cascade(state, self._security)

    def _review_book(self) -> None:
        """A rebuilt book does not know what the earlier slices left to be re-priced or uncrossed."""
        self._security.reprice_all()
        self._security.bids.highest_changed = UNBOUNDED

    def _report_resting(self, state: MarketState) -> None:
        """Give the prices that the acknowledgement could not."""
        security, order = self._security, self.order
        if order.phase is not Phase.RESTING:
            return
        why = explain(security, order)
        if why is NO_REASON:
            state.emit(security, order, Kind.NOTED, JOINED_BOOK)
        else:
            state.emit(security, order, Kind.REPRICED if order.pegged else Kind.SLID, why)
