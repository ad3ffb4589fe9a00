"""One session's open orders. Each report is matched to its request, and its quantities are checked."""

from typing import Final, final

from mypy_extensions import i64

from ...engine.model.prices import DECIMALS
from ...gateway.fix import tags
from ...gateway.fix.message import Message
from .counters import QUANTITY, Counters
from .sent_orders import CANCEL, NEW, NO_REQUEST, REPLACE, RestingCount, SentOrder

# Values of ExecType(150).
ACKNOWLEDGED: Final = 48
PARTIAL_FILL: Final = 49
FILL: Final = 50
DONE_FOR_DAY: Final = 51
CANCELLED: Final = 52
REPLACED: Final = 53
REJECTED: Final = 56
EXPIRED: Final = 67
TRADE: Final = 70

NEW_EXECUTION: Final = 48  # ExecTransType(20)
TOO_LATE: Final = 48  # CxlRejReason(102)


@final
class OrderTracker:
    def __init__(self, session: str, counters: Counters, book_size: RestingCount) -> None:
        self.idle_orders: Final[list[SentOrder]] = []  # Open, with no request in flight.
        self.in_flight: i64 = 0
        self.waiting_since: i64 = 0  # The latest answer, or the first request after it.
        self._session: Final = session
        self._counters: Final = counters
        self._book_size: Final = book_size
        self._orders: Final[dict[int, SentOrder]] = {}  # By ClOrdID, a request's included.
        self._first_id: i64 = 0

    def expect(self, order: SentOrder, due: i64, now: i64) -> None:
        """Note the request that is being sent for this order."""
        order.due = due
        self._orders[order.request_id] = order
        if not self.in_flight:
            self.waiting_since = now
            if not self._first_id:
                self._first_id = order.request_id
        self.in_flight += 1
        self._leave_idle(order)
        if order.request == NEW:
            order.id = order.request_id
            self._counters.orders += 1
            if order.peg:
                self._counters.pegs += 1
        elif order.request == CANCEL:
            self._counters.cancels += 1
            self._book_size.count(order, False)
        else:
            self._counters.replaces += 1

    def take_report(self, report: Message, now: i64) -> None:
        if report.has(tags.EXEC_TRANS_TYPE) and report.char(tags.EXEC_TRANS_TYPE) != NEW_EXECUTION:
            return
        kind, cl_ord_id = report.char(tags.EXEC_TYPE), report.integer(tags.CL_ORD_ID)
        fills = kind in (FILL, PARTIAL_FILL, TRADE)
        ends = kind in (CANCELLED, EXPIRED, DONE_FOR_DAY)
        if not (fills or ends or kind in (ACKNOWLEDGED, REPLACED, REJECTED)):
            return  # Pending states and restatements answer nothing.
        order = self._find(cl_ord_id)
        if order is None:
            return
        asked = order.request != NO_REQUEST and cl_ord_id == order.request_id
        if kind == REJECTED:
            self._counters.reject(report)
            if order.request == NEW or not asked:
                self._close(order)
        elif not order.open:
            self._discrepancy(cl_ord_id, "a report came after it was filled or cancelled")
        else:
            if fills:
                self._fill(order, report)
            elif kind == REPLACED and asked and order.request == REPLACE:
                self._replace(order)
            elif kind == ACKNOWLEDGED and order.request != NEW:
                self._discrepancy(cl_ord_id, "it was acknowledged twice, or after a fill")
            self._check_quantities(order, report, ends)
            if ends or order.filled >= order.quantity:
                self._close(order)
        # A fill may carry the ClOrdID of a cancel or replace that is still to be answered.
        if asked and (order.request == NEW or not fills):
            self._answer(order, now)

    def take_cancel_reject(self, reject: Message, now: i64) -> None:
        cl_ord_id = reject.integer(tags.CL_ORD_ID)
        order = self._find(cl_ord_id)
        if order is None:
            return
        if order.request < CANCEL or cl_ord_id != order.request_id:
            self._discrepancy(cl_ord_id, "an OrderCancelReject came with no cancel or replace in flight")
            return
        if not order.open or reject.char(tags.CXL_REJ_REASON) == TOO_LATE:
            self._counters.too_late += 1
        else:
            self._counters.reject(reject)
        self._answer(order, now)

    def _find(self, cl_ord_id: i64) -> SentOrder | None:
        order = self._orders.get(cl_ord_id)
        # Lower numbers belong to orders that the session had open before this run.
        if order is None and 0 < self._first_id <= cl_ord_id:
            self._discrepancy(
                cl_ord_id, "a report came after it was filled or cancelled, or it was never sent"
            )
        return order

    def _fill(self, order: SentOrder, report: Message) -> None:
        shares, price = report.decimal(tags.LAST_SHARES, 0), report.decimal(tags.LAST_PX, DECIMALS)
        if shares <= 0 or shares > order.quantity - order.filled:
            left = order.quantity - order.filled
            self._discrepancy(
                order.id,
                f"LastShares(32) is {self._counters.quote(report, tags.LAST_SHARES)} with {left} shares open",
            )
            return
        order.filled += shares
        self._counters.fills += 1
        self._counters.shares += shares
        if price != order.price and price > 0 and not order.peg:
            order.instrument.follow(price, not order.sells)

    def _replace(self, order: SentOrder) -> None:
        del self._orders[order.id]
        order.id, order.quantity, order.price = order.request_id, order.asked_quantity, order.asked_price

    def _check_quantities(self, order: SentOrder, report: Message, ends: bool) -> None:
        left = max(order.quantity - order.filled, 0)
        if report.decimal(tags.CUM_QTY, 0) != order.filled:
            found = self._counters.quote(report, tags.CUM_QTY)
            self._discrepancy(order.id, f"CumQty(14) is {found}, but its fills add up to {order.filled}")
        elif not ends and report.decimal(tags.LEAVES_QTY, 0) != left:
            self._discrepancy(
                order.id,
                f"LeavesQty(151) is {self._counters.quote(report, tags.LEAVES_QTY)}, expected {left}",
            )

    def _answer(self, order: SentOrder, now: i64) -> None:
        self._counters.answer(now - order.due)
        self.in_flight -= 1
        self.waiting_since = now
        order.request = NO_REQUEST
        if order.request_id != order.id or not order.open:
            self._orders.pop(order.request_id, None)
        if order.open:
            self._book_size.count(order, True)
            order.slot = len(self.idle_orders)
            self.idle_orders.append(order)
            _count_displayed(order, 1)

    def _close(self, order: SentOrder) -> None:
        order.open = False
        self._orders.pop(order.id, None)
        self._book_size.count(order, False)
        self._leave_idle(order)

    def _leave_idle(self, order: SentOrder) -> None:
        if order.slot >= 0:
            last = self.idle_orders.pop()
            if last is not order:
                self.idle_orders[order.slot] = last
                last.slot = order.slot
            order.slot = -1
            _count_displayed(order, -1)

    def _discrepancy(self, cl_ord_id: i64, what: str) -> None:
        self._counters.discrepancy(QUANTITY, f"{self._session}, order {cl_ord_id}: {what}")


def _count_displayed(order: SentOrder, change: i64) -> None:
    if order.peg:
        return
    if order.sells:
        order.instrument.offers += change
    else:
        order.instrument.bids += change
