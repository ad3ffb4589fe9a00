"""One session's open orders. Each report is matched to its request, and its quantities are checked."""

from typing import Final, final

from mypy_extensions import i64

from ...engine.model.prices import DECIMALS
from ...gateway.fix.message import Message
from .counters import QUANTITY, Tally
from .sent_orders import CANCEL, NEW, NO_REQUEST, REPLACE, Census, Order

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
class Ledger:
    def __init__(self, session: str, tally: Tally, census: Census) -> None:
        self.settled: Final[list[Order]] = []  # Open, with no request in flight.
        self.in_flight: i64 = 0
        self.waiting_since: i64 = 0  # The latest answer, or the first request after it.
        self._session: Final = session
        self._tally: Final = tally
        self._census: Final = census
        self._orders: Final[dict[int, Order]] = {}  # By ClOrdID, a request's included.
        self._first_id: i64 = 0

    def expect(self, order: Order, due: i64, now: i64) -> None:
        """Note the request that is being sent for this order."""
        order.due = due
        self._orders[order.request_id] = order
        if not self.in_flight:
            self.waiting_since = now
            if not self._first_id:
                self._first_id = order.request_id
        self.in_flight += 1
        self._unsettle(order)
        if order.request == NEW:
            order.id = order.request_id
            self._tally.orders += 1
            if order.peg:
                self._tally.pegs += 1
        elif order.request == CANCEL:
            self._tally.cancels += 1
            self._census.count(order, False)
        else:
            self._tally.replaces += 1

    def take_report(self, report: Message, now: i64) -> None:
        if report.has(20) and report.char(20) != NEW_EXECUTION:
            return
        kind, cl_ord_id = report.char(150), report.integer(11)
        fills = kind in (FILL, PARTIAL_FILL, TRADE)
        ends = kind in (CANCELLED, EXPIRED, DONE_FOR_DAY)
        if not (fills or ends or kind in (ACKNOWLEDGED, REPLACED, REJECTED)):
            return  # Pending states and restatements answer nothing.
        order = self._find(cl_ord_id)
        if order is None:
            return
        asked = order.request != NO_REQUEST and cl_ord_id == order.request_id
        if kind == REJECTED:
            self._tally.reject(report)
            if order.request == NEW or not asked:
                self._close(order)
        elif not order.open:
            self._fault(cl_ord_id, "a report came after it was filled or cancelled")
        else:
            if fills:
                self._fill(order, report)
            elif kind == REPLACED and asked and order.request == REPLACE:
                self._replace(order)
            elif kind == ACKNOWLEDGED and order.request != NEW:
                self._fault(cl_ord_id, "it was acknowledged twice, or after a fill")
            self._check_quantities(order, report, ends)
            if ends or order.filled >= order.quantity:
                self._close(order)
        # A fill may carry the ClOrdID of a cancel or replace that is still to be answered.
        if asked and (order.request == NEW or not fills):
            self._answer(order, now)

    def take_cancel_reject(self, reject: Message, now: i64) -> None:
        cl_ord_id = reject.integer(11)
        order = self._find(cl_ord_id)
        if order is None:
            return
        if order.request < CANCEL or cl_ord_id != order.request_id:
            self._fault(cl_ord_id, "an OrderCancelReject came with no cancel or replace in flight")
            return
        if not order.open or reject.char(102) == TOO_LATE:
            self._tally.too_late += 1
        else:
            self._tally.reject(reject)
        self._answer(order, now)

    def _find(self, cl_ord_id: i64) -> Order | None:
        order = self._orders.get(cl_ord_id)
        # Lower numbers belong to orders that the session had open before this run.
        if order is None and 0 < self._first_id <= cl_ord_id:
            self._fault(cl_ord_id, "a report came after it was filled or cancelled, or it was never sent")
        return order

    def _fill(self, order: Order, report: Message) -> None:
        shares, price = report.decimal(32, 0), report.decimal(31, DECIMALS)
        if shares <= 0 or shares > order.quantity - order.filled:
            left = order.quantity - order.filled
            self._fault(
                order.id, f"LastShares(32) is {self._tally.quote(report, 32)} with {left} shares open"
            )
            return
        order.filled += shares
        self._tally.fills += 1
        self._tally.shares += shares
        # A fill at a better price than the limit shows where the market has gone.
        if price != order.price and price > 0 and not order.peg:
            order.stock.move_to(price, not order.sells)

    def _replace(self, order: Order) -> None:
        del self._orders[order.id]
        order.id, order.quantity, order.price = order.request_id, order.asked_quantity, order.asked_price

    def _check_quantities(self, order: Order, report: Message, ends: bool) -> None:
        left = max(order.quantity - order.filled, 0)
        if report.decimal(14, 0) != order.filled:
            found = self._tally.quote(report, 14)
            self._fault(order.id, f"CumQty(14) is {found}, but its fills add up to {order.filled}")
        elif not ends and report.decimal(151, 0) != left:
            self._fault(order.id, f"LeavesQty(151) is {self._tally.quote(report, 151)}, expected {left}")

    def _answer(self, order: Order, now: i64) -> None:
        self._tally.answer(now - order.due)
        self.in_flight -= 1
        self.waiting_since = now
        order.request = NO_REQUEST
        if order.request_id != order.id or not order.open:
            self._orders.pop(order.request_id, None)
        if order.open:
            self._census.count(order, True)
            order.slot = len(self.settled)
            self.settled.append(order)
            _show(order, 1)

    def _close(self, order: Order) -> None:
        order.open = False
        self._orders.pop(order.id, None)
        self._census.count(order, False)
        self._unsettle(order)

    def _unsettle(self, order: Order) -> None:
        if order.slot >= 0:
            last = self.settled.pop()
            if last is not order:
                self.settled[order.slot] = last
                last.slot = order.slot
            order.slot = -1
            _show(order, -1)

    def _fault(self, cl_ord_id: i64, what: str) -> None:
        self._tally.fault(QUANTITY, f"{self._session}, order {cl_ord_id}: {what}")


def _show(order: Order, change: i64) -> None:
    if order.peg:
        return
    if order.sells:
        order.stock.offers += change
    else:
        order.stock.bids += change
