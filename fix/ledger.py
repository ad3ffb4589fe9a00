"""One session's orders, followed from its requests and reports in any version of FIX and either dialect.

    ledger = Ledger()
    ledger.sent(request)               # each message of the client's
    update = ledger.received(report)   # each of the venue's
    update.order.working, update.order.filled, ledger.positions["ACME"]

Traffic may begin anywhere, repeat itself, and come in the order of a resend. An order's shares are therefore
added up from its fills, and LeavesQty is believed only where a venue's own policy decides it.
"""

from collections import deque
from typing import Final, final

from . import tags
from .message import Message
from .order_state import (
    ACKNOWLEDGED,
    BROKEN,
    CANCEL_REJECTED,
    CANCELLED,
    CORRECTED,
    DONE_FOR_DAY,
    EXPIRED,
    FILLED,
    PENDING,
    REFUSED,
    REJECTED,
    REPLACED,
    RESTATED,
    STATUS,
    Fill,
    Order,
    Request,
    Update,
    is_resent,
    outcome_of,
    price_in,
    security_of,
    shares_in,
)

LONGEST_HISTORY: Final = 200  # Requests, and reports, that a bounded ledger keeps of one order.
MOST_UNANSWERED: Final = 200_000  # Requests. In a log of one direction none is ever answered.

# The outcomes that answer each kind of request.
_ANSWERS: Final = {
    "D": frozenset([ACKNOWLEDGED, REJECTED, REFUSED, FILLED, CANCELLED, EXPIRED, DONE_FOR_DAY]),
    "F": frozenset([CANCELLED, CANCEL_REJECTED, REJECTED, REFUSED]),
    "G": frozenset([REPLACED, CANCELLED, CANCEL_REJECTED, REJECTED, REFUSED]),
}


@final
class Ledger:
    def __init__(self, most_closed: int | None = None) -> None:
        """With `most_closed`, memory is bounded by the open orders and that many of the latest to close."""
        self.positions: Final[dict[str, int]] = {}  # Shares bought less sold, by security.
        self.forgotten = 0  # Orders.
        self._most_closed: Final = most_closed
        self._orders: Final[dict[Order, None]] = {}
        self._closed: Final[deque[Order]] = deque()
        self._by_cl_ord_id: Final[dict[str, Order]] = {}
        self._by_order_id: Final[dict[str, Order]] = {}
        self._unanswered: Final[dict[int, Request]] = {}  # By MsgSeqNum, which is all that a Reject names.

    @property
    def orders(self) -> list[Order]:
        return list(self._orders)

    def find(self, cl_ord_id: str) -> Order | None:
        """The latest order to have gone by this ClOrdID, or to have had a request with it."""
        return self._by_cl_ord_id.get(cl_ord_id)

    def order_named_in(self, request: Message) -> Order | None:
        """The order that a cancel or a replace is for."""
        order = self._by_cl_ord_id.get(request.get(tags.ORIG_CL_ORD_ID))
        return order or self._by_order_id.get(request.get(tags.ORDER_ID))

    def sent(self, message: Message) -> Request | None:
        """None unless it is an order, a cancel or a replace. A resent one gives its first Request again."""
        kind, name = message.msg_type, message.get(tags.CL_ORD_ID)
        number = message.integer(tags.MSG_SEQ_NUM)
        if kind not in _ANSWERS or not name or message.has(tags.MASS_CANCEL_INST):
            self._unanswered.pop(number, None)  # The numbers have restarted.
            return None
        user = self._by_cl_ord_id.get(name)
        if user is not None and is_resent(message):
            for first in reversed(user.requests):
                # One that the session refused may be tried again, but not under its old number.
                if first.cl_ord_id == name and (first.answer != REFUSED or first.number == number):
                    return first if first.answer else self._await(first, number)
        if kind != "D":
            order = self.order_named_in(message) or self._add(message.get(tags.ORIG_CL_ORD_ID), message)
        elif user is not None and not user.fate and not user.is_inferred:
            order = user  # A duplicate. It becomes an order of its own only if the venue takes it.
        else:
            order = self._add(name, message)
        request = Request(message, number, order)
        self._attach(request, order)
        order.in_flight.append(request)
        if user is not None and user is not order and user.ref == name and _is_only_named(user):
            self._adopt_requests(user, order)
        if user is None or user.fate or user not in self._orders:
            self._by_cl_ord_id[name] = order
        return self._await(request, number)

    def received(self, message: Message) -> Update | None:
        """None if it is about no order: a Heartbeat, or the rejection of a request that was not seen."""
        outcome = outcome_of(message)
        if not outcome:
            return None
        request = self._refused_request(message) if outcome == REFUSED else None
        order = self._order_reported(message, outcome) if request is None else request.order
        if order is None:
            return None
        exec_id = message.get(tags.EXEC_ID)
        is_trade = outcome in (FILLED, BROKEN, CORRECTED)
        if exec_id in order.executions and (is_trade or is_resent(message)):
            repeat = Update(outcome, order)
            repeat.is_repeat = True
            return repeat
        request = request or _request_answered(order, message.get(tags.CL_ORD_ID), outcome)
        if outcome == ACKNOWLEDGED:
            order = self._order_acknowledged(order, request, message)
        update = Update(outcome, order)
        if request is not None:
            self._answer(request, update)
        self._apply(message, update)
        if exec_id and outcome != STATUS:
            order.executions[exec_id] = update.fill
        order.reports.append(message.raw)
        if self._most_closed is not None and len(order.reports) > LONGEST_HISTORY:
            del order.reports[1]
        return update

    def forget(self, order: Order) -> None:
        if order not in self._orders:
            return
        del self._orders[order]
        if not _is_only_named(order):
            self.forgotten += 1
        self._release(order.ref, order)
        self._release(order.cl_ord_id, order)
        for request in order.requests:
            self._release(request.cl_ord_id, order)
        if self._by_order_id.get(order.order_id) is order:
            del self._by_order_id[order.order_id]
        if not order.in_flight:
            order.requests.clear()  # They refer back to the order, which would wait for the cycle collector.

    # Which order, and which request.

    def _add(self, ref: str, message: Message) -> Order:
        order = Order(ref, message)
        self._orders[order] = None
        if ref:
            self._by_cl_ord_id[ref] = order
        return order

    def _attach(self, request: Request, order: Order) -> None:
        if request.msg_type == "D" and not order.requests:
            order.quantity, order.price, order.is_inferred = request.quantity, request.price, False
        request.order = order
        order.requests.append(request)
        if self._most_closed is not None and len(order.requests) > LONGEST_HISTORY:
            old = order.requests.pop(1)
            if old in order.in_flight:
                order.in_flight.remove(old)
                self._stop_awaiting(old)
            if old.cl_ord_id not in (order.cl_ord_id, order.ref):
                self._release(old.cl_ord_id, order)

    def _adopt_requests(self, named: Order, order: Order) -> None:
        """Requests came before the one that they name, which had been lost and is now resent."""
        self.forget(named)
        for request in named.in_flight:
            self._attach(request, order)
            order.in_flight.append(request)
            self._by_cl_ord_id[request.cl_ord_id] = order

    def _release(self, cl_ord_id: str, order: Order) -> None:
        if self._by_cl_ord_id.get(cl_ord_id) is order:
            del self._by_cl_ord_id[cl_ord_id]

    def _await(self, request: Request, number: int) -> Request:
        self._stop_awaiting(request)
        request.number = number
        self._unanswered[number] = request
        if self._most_closed is not None and len(self._unanswered) > MOST_UNANSWERED:
            for old in list(self._unanswered.values())[: MOST_UNANSWERED // 2]:
                self._stop_awaiting(old)
                if not old.order.is_acknowledged:
                    self.forget(old.order)
        return request

    def _stop_awaiting(self, request: Request) -> None:
        if self._unanswered.get(request.number) is request:
            del self._unanswered[request.number]

    def _refused_request(self, reject: Message) -> Request | None:
        request = self._unanswered.get(reject.integer(tags.REF_SEQ_NUM))
        if request is None:
            name = reject.get(tags.BUSINESS_REJECT_REF_ID)
            order = self._by_cl_ord_id.get(name)
            request = None if order is None else _request_answered(order, name, REFUSED)
        is_its_type = request is not None and reject.get(tags.REF_MSG_TYPE) in ("", request.msg_type)
        return request if is_its_type else None

    def _order_reported(self, report: Message, outcome: str) -> Order | None:
        name = report.get(tags.CL_ORD_ID)
        named, numbered = self._by_cl_ord_id.get(name), self._by_order_id.get(report.get(tags.ORDER_ID))
        if named is None:
            known = numbered or self._by_cl_ord_id.get(report.get(tags.ORIG_CL_ORD_ID))
            if known is not None or outcome in (REFUSED, CANCEL_REJECTED, STATUS):
                return known
            return self._add(report.get(tags.ORIG_CL_ORD_ID) or name, report)  # As on a drop copy.
        if numbered is None or numbered is named or not numbered.has_gone_by(name):
            return named
        # Two orders have had this ClOrdID. Some venues use an OrderID again too, once its order has closed.
        is_live = not numbered.fate and outcome != REJECTED
        return numbered if is_live or outcome in (BROKEN, CORRECTED) or is_resent(report) else named

    def _order_acknowledged(self, order: Order, request: Request | None, report: Message) -> Order:
        """A venue that takes a ClOrdID twice has two orders."""
        if request is not None and request not in order.requests[:1]:
            second = self._add(request.cl_ord_id, report)
            order.requests[:] = [other for other in order.requests if other is not request]
            order.in_flight.remove(request)
            second.in_flight.append(request)
            self._attach(request, second)
            return second
        if request is None and order.order_id and report.get(tags.ORDER_ID) not in ("", order.order_id):
            return self._add(report.get(tags.CL_ORD_ID), report)
        return order

    def _answer(self, request: Request, update: Update) -> None:
        request.answer, update.request = update.outcome, request
        update.order.in_flight.remove(request)
        self._stop_awaiting(request)

    # What each report does.

    def _apply(self, report: Message, update: Update) -> None:
        order, outcome = update.order, update.outcome
        if outcome in (REJECTED, REFUSED, CANCEL_REJECTED):
            self._reject(report, update)
        elif outcome in (BROKEN, CORRECTED):
            self._amend_trade(report, update)
        elif outcome not in (PENDING, STATUS):
            fate, was_acknowledged = order.fate, order.is_acknowledged
            if order.is_inferred and not was_acknowledged:
                _learn_terms(order, report, outcome)
            self._identify(order, report)
            if outcome == FILLED:
                self._fill(report, update)
            elif outcome in (REPLACED, RESTATED):
                _change_terms(report, update)
            elif outcome != ACKNOWLEDGED:
                self._close(order, outcome)
            if report.get(tags.ORD_STATUS) == "2" or (order.quantity and not order.working):
                self._close(order, FILLED if outcome == FILLED or order.filled else CANCELLED)
            update.discrepancy = _discrepancy(report, update, fate, was_acknowledged)

    def _identify(self, order: Order, report: Message) -> None:
        """Some venues give an order a new OrderID at each replace."""
        order.is_acknowledged = True
        order_id = report.get(tags.ORDER_ID)
        if order_id != order.order_id and order_id not in ("", "NONE"):
            if self._by_order_id.get(order.order_id) is order:
                del self._by_order_id[order.order_id]
            order.order_id = order_id
            self._by_order_id[order_id] = order

    def _reject(self, report: Message, update: Update) -> None:
        order, request = update.order, update.request
        if request is not None:
            if request.msg_type == "D" and request in order.requests[:1]:
                self._close(order, REJECTED)
            elif _is_only_named(order) and not order.in_flight:
                self.forget(order)  # There is no sign that it ever was an order.
        elif update.outcome == CANCEL_REJECTED:
            update.is_repeat = is_resent(report)
            update.discrepancy = "an OrderCancelReject came with no cancel or replace in flight"
        elif report.get(tags.ORD_STATUS) == "8" and order.order_id in ("", report.get(tags.ORDER_ID)):
            self._close(order, REJECTED)  # Some venues reject an order that they have acknowledged.

    def _fill(self, report: Message, update: Update) -> None:
        shares, price = shares_in(report, tags.LAST_SHARES), price_in(report, tags.LAST_PX)
        update.fill = Fill(report.get(tags.EXEC_ID), shares, price)
        self._book(update.order, shares, price)

    def _amend_trade(self, report: Message, update: Update) -> None:
        """The venue's own message (UCC) has the trade as it was, and the new price in a field of its own."""
        order, is_ucc = update.order, report.msg_type == "UCC"
        shares, price = shares_in(report, tags.LAST_SHARES), price_in(report, tags.LAST_PX)
        fill = update.fill = order.executions.get(report.get(tags.EXEC_REF_ID))
        before = order.filled
        if fill is None or fill.is_broken:
            if fill is None and update.outcome == BROKEN and order.is_inferred and self.forgotten:
                self._move_position(order, -shares)  # Its fill was counted before the order was forgotten.
            update.discrepancy = "ExecRefID(19) names no unbroken fill of this order"
        elif update.outcome == BROKEN:
            self._book(order, -fill.shares, fill.price)
            fill.is_broken = True
        else:
            self._book(order, -fill.shares, fill.price)
            fill.shares = shares or fill.shares
            fill.price = (price_in(report, tags.CORRECTED_PRICE) if is_ucc else price) or fill.price
            self._book(order, fill.shares, fill.price)
        order.withheld += before - order.filled
        if _believe_leaves(order, report) and order.fate == FILLED and not is_resent(report):
            order.fate = ""  # Some venues reopen the shares of a broken trade.

    def _book(self, order: Order, shares: int, price: int) -> None:
        order.filled += shares
        order.value += shares * price
        self._move_position(order, shares)

    def _move_position(self, order: Order, shares: int) -> None:
        position = self.positions.get(order.symbol, 0)
        self.positions[order.symbol] = position + shares if order.is_buy else position - shares

    def _close(self, order: Order, fate: str) -> None:
        if order.fate:
            return
        order.fate = fate
        if self._most_closed is not None:
            self._closed.append(order)
            if len(self._closed) > self._most_closed:
                oldest = self._closed.popleft()
                if oldest.fate and not oldest.in_flight:  # A late cancel has yet to be rejected.
                    self.forget(oldest)


def _is_only_named(order: Order) -> bool:
    return order.is_inferred and not order.is_acknowledged


def _request_answered(order: Order, cl_ord_id: str, outcome: str) -> Request | None:
    for request in order.in_flight:
        if request.cl_ord_id == cl_ord_id and outcome in _ANSWERS[request.msg_type]:
            is_duplicate = request.msg_type == "D" and request not in order.requests[:1]
            if not is_duplicate or outcome in (ACKNOWLEDGED, REJECTED, REFUSED):
                return request
    return None


def _learn_terms(order: Order, report: Message, outcome: str) -> None:
    order.symbol, order.side = security_of(report), report.get(tags.SIDE)
    order.quantity, order.price = shares_in(report, tags.ORDER_QTY), price_in(report, tags.PRICE)
    just_filled = shares_in(report, tags.LAST_SHARES) if outcome == FILLED else 0
    order.unseen = max(shares_in(report, tags.CUM_QTY) - just_filled, 0)


def _change_terms(report: Message, update: Update) -> None:
    order, request, number = update.order, update.request, report.integer(tags.MSG_SEQ_NUM)
    if number < order.terms_number and report.flag(tags.POSS_DUP_FLAG):
        return  # A resend has brought it after a later change.
    order.terms_number = number
    if request is not None:
        order.quantity, order.price = request.quantity or order.quantity, request.price or order.price
        order.side = request.side or order.side
    if update.outcome == REPLACED:
        order.cl_ord_id = report.get(tags.CL_ORD_ID) or order.cl_ord_id
    order.quantity = shares_in(report, tags.ORDER_QTY) or order.quantity
    order.price = price_in(report, tags.PRICE) or order.price
    _believe_leaves(order, report)


def _believe_leaves(order: Order, report: Message) -> bool:
    """Returns whether the report leaves any shares open."""
    if not (report.has(tags.LEAVES_QTY) and report.has(tags.CUM_QTY)):
        return False
    leaves = shares_in(report, tags.LEAVES_QTY)
    order.withheld = order.quantity - shares_in(report, tags.CUM_QTY) - leaves
    return leaves > 0


def _discrepancy(report: Message, update: Update, former_fate: str, was_acknowledged: bool) -> str:
    order = update.order
    if former_fate:
        return f"a report came after it was {former_fate}"
    if update.outcome == ACKNOWLEDGED and was_acknowledged:
        return "it was acknowledged twice, or after a fill"
    if order.is_inferred:
        return ""
    if update.fill is not None and not 0 < update.fill.shares <= _open_before(update.fill, order):
        found = report.get(tags.LAST_SHARES)[:20]
        return f"LastShares(32) is {found!r} with {_open_before(update.fill, order)} shares open"
    if report.decimal(tags.CUM_QTY, 0) != order.filled:
        return f"CumQty(14) is {report.get(tags.CUM_QTY)[:20]!r}, but its fills add up to {order.filled}"
    if (not order.fate or order.fate == FILLED) and report.decimal(tags.LEAVES_QTY, 0) != order.working:
        return f"LeavesQty(151) is {report.get(tags.LEAVES_QTY)[:20]!r}, expected {order.working}"
    return ""


def _open_before(fill: Fill, order: Order) -> int:
    return order.quantity - order.withheld - order.filled + fill.shares
