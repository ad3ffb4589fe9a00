"""Orders, cancels and replaces, against what the traffic has shown of the orders that they name.

A request and a report may cross, and a log that was written at the venue then shows the report first. So a
request is held to a report only once the client must have read it:

    a replace was accepted     at once, unless the request's SendingTime is earlier. FIX has a client name
                               the last ClOrdID that it sent, so a sound one has no need of the answer
    a replace was rejected     after a second
    the order closed           after five seconds
"""

from dataclasses import dataclass
from typing import Final, NamedTuple

from ...fix import order_state, tags
from ...fix.ledger import Ledger
from ...fix.message import Message, parse
from ...fix.order_state import FILLED, REPLACED, Order, Request, Update, is_resent, security_of, shares_in
from ...fix.values import SECOND, quoted
from . import checks, coverage
from .cl_ord_ids import ClOrdIds, Period
from .findings import Occurrence
from .terms_checks import TermsChecks
from .trail import CROSSING_TIME, Trail

_LONG_SINCE: Final = 5 * SECOND
_SELLS: Final = frozenset("256")
_EXERCISED: Final = {
    order_state.REJECTED: coverage.ORDER_REJECT,
    order_state.CANCEL_REJECTED: coverage.CANCEL_REJECT,
    order_state.RESTATED: coverage.RESTATEMENT,
    order_state.BROKEN: coverage.TRADE_BREAK,
    order_state.CORRECTED: coverage.TRADE_BREAK,
}


class _Moment(NamedTuple):
    serial: int
    time: int


_NEVER: Final = _Moment(0, 0)


@dataclass(slots=True)
class _OrderMemo:
    period: Period
    replaced: _Moment = _NEVER
    closed: _Moment = _NEVER
    is_ambiguous: bool = False  # One of its ClOrdIDs was used twice, so reports may be about another.


@dataclass(slots=True)
class _RequestMemo:
    suspicion: Occurrence | None  # Confirmed if the venue rejects the request.
    answered: _Moment = _NEVER


class RequestChecks:
    def __init__(self, trail: Trail, ledger: Ledger) -> None:
        self._trail: Final = trail
        self._ledger: Final = ledger
        self._terms: Final = TermsChecks(trail)
        self._cl_ord_ids: Final = ClOrdIds(trail)
        self.recovering_until = 0  # Reports from before this time may have reached the client only then.
        self.has_lost_requests = False  # So the client may know of ClOrdIDs that the traffic does not show.

    def request(self, message: Message, number: int, period: Period) -> None:
        trail, ledger, ids = self._trail, self._ledger, self._cl_ord_ids
        name, kind = message.get(tags.CL_ORD_ID), message.msg_type
        self._terms.check_habits(message)
        ids.enter(period)
        user = ledger.find(name)
        if ids.is_sent_again(message, number, user):
            return
        is_used = ids.use(name, number)
        if kind == "D" and user is not None and user.memo.period != period and not trail.context.from_journal:
            ledger.forget(user)  # It may have closed unseen.
        names_order = message.has(tags.ORIG_CL_ORD_ID) or message.has(tags.ORDER_ID)
        if kind in "FG" and not names_order and not message.has(tags.MASS_CANCEL_INST):
            trail.found(checks.MALFORMED_MESSAGE, tags.ORIG_CL_ORD_ID, "OrigClOrdID(41) is required")
            return
        translated = trail.dialect.translated(message)
        request = ledger.sent(translated)
        if is_used and not (request is not None and _only_lowers_quantity(request, message)):
            text = f"ClOrdID(11) {quoted(name)} has been used before in this session"
            trail.found(checks.DUPLICATE_CL_ORD_ID, tags.CL_ORD_ID, text)
            for order in (user, None if request is None or kind == "D" else request.order):
                if order is not None and order.memo is not None:
                    order.memo.is_ambiguous = True
        if request is not None and request.memo is None:  # A mass cancel is no request about one order.
            memo = request.order.memo = request.order.memo or _OrderMemo(period)
            if kind != "D":
                self._check_change(translated, request, memo, period)
            request.memo = _RequestMemo(self._terms.check_terms(message, request))

    def _check_change(self, message: Message, request: Request, memo: _OrderMemo, period: Period) -> None:
        order, named = request.order, message.get(tags.ORIG_CL_ORD_ID)
        self._trail.exercised.add(coverage.REPLACE if request.msg_type == "G" else coverage.CANCEL)
        is_unknown = memo.period != period and not self._trail.context.from_journal
        if is_unknown or order.is_inferred:
            self._trail.unchecked.add(coverage.UNKNOWN_ORDERS)
        if is_unknown or memo.is_ambiguous:
            return
        if order.is_acknowledged or not order.is_inferred:
            self._check_identity(message, request)
        if is_resent(message):
            return  # It was decided on when it was first sent.
        if order.fate:
            self._check_closed(order, memo, tags.ORIG_CL_ORD_ID if named else tags.ORDER_ID)
        elif named and order.cl_ord_id and named != order.cl_ord_id:
            self._check_earlier_name(order, memo, named)
        elif request.msg_type == "F" and request.quantity not in (0, order.quantity, order.working):
            self._check_quantity(order, memo, request.quantity)

    def _check_identity(self, message: Message, request: Request) -> None:
        """A share class may be a suffix, or follow a space. A request need not repeat the suffix."""
        order, named = request.order, security_of(message)
        root = order.symbol.partition(" ")[0]
        if order.symbol and message.has(tags.SYMBOL) and named not in (order.symbol, root):
            tag = tags.SYMBOL_SFX if message.get(tags.SYMBOL) == root else tags.SYMBOL
            self._mismatch(tag, named, order.symbol)
        if order.side and request.side not in ("", order.side):
            # A replace may turn one kind of sell into another, and a cancel may cross its answer.
            is_replaced = any(each.msg_type == "G" for each in order.requests)
            if not (is_replaced and _SELLS.issuperset([request.side, order.side])):
                self._mismatch(tags.SIDE, request.side, order.side)

    def _mismatch(self, tag: int, given: str, expected: str) -> None:
        text = f"{self._trail.label(tag)} is {quoted(given)}, and the order's is {quoted(expected)}"
        self._trail.found(checks.REQUEST_MISMATCH, tag, text)

    def _check_closed(self, order: Order, memo: _OrderMemo, tag: int) -> None:
        trail = self._trail
        if memo.closed.serial and self._has_had(memo.closed, _LONG_SINCE) and not _may_work_again(order):
            ago = (trail.time - memo.closed.time) // SECOND
            text = f"{trail.label(tag)} names an order that was reported {order.fate} {ago} s before"
            trail.found(checks.CLOSED_ORDER, tag, text)

    def _check_earlier_name(self, order: Order, memo: _OrderMemo, named: str) -> None:
        earlier = next((each for each in reversed(order.requests) if each.cl_ord_id == named), None)
        if earlier is None:
            if named != order.ref and (order.is_inferred or self.has_lost_requests):
                return
        elif not earlier.answer:
            return  # It is chained on a request that is still pending.
        if earlier is not None and earlier.is_rejected:
            why, is_known = "names a request that was rejected", self._has_read_answer(earlier)
        else:
            why, is_known = "is not the order's latest ClOrdID", self._has_read(memo.replaced, 0)
        if is_known:
            text = f"OrigClOrdID(41) {quoted(named)} {why}: the order is {quoted(order.cl_ord_id)}"
            self._trail.found(checks.STALE_ORIG_CL_ORD_ID, tags.ORIG_CL_ORD_ID, text)

    def _check_quantity(self, order: Order, memo: _OrderMemo, quantity: int) -> None:
        """Clients differ on what a cancel's OrderQty holds, so only one that is out of date is wrong."""
        asked = [each for each in order.requests if each.msg_type != "F" and each.quantity == quantity]
        if not asked or any(not each.answer or each.cl_ord_id == order.cl_ord_id for each in asked):
            return
        if any(shares_in(parse(report), tags.LEAVES_QTY) == quantity for report in order.reports[-1:]):
            return
        if asked[-1].is_rejected:
            why, is_known = "as in a replace that was rejected", self._has_read_answer(asked[-1])
        else:
            why, is_known = "as before the last replace", self._has_read(memo.replaced, CROSSING_TIME)
        if is_known and all(self._has_read_answer(each) for each in asked):
            text = f"OrderQty(38) is {quantity}, {why}: the order is for {order.quantity}"
            self._trail.found(checks.STALE_QUANTITY, tags.ORDER_QTY, text)

    def _has_read_answer(self, request: Request) -> bool:
        return self._has_read(request.memo.answered, CROSSING_TIME)

    def _has_read(self, report: _Moment, allowance: int) -> bool:
        trail = self._trail
        is_proven = trail.context.reads_at_once and report.serial < trail.read_through
        return is_proven or self._has_had(report, allowance)

    def _has_had(self, report: _Moment, allowance: int) -> bool:
        trail = self._trail
        return trail.time >= max(max(report.time, self.recovering_until) + allowance, trail.in_doubt_until)

    def answer(self, message: Message) -> None:
        update = self._ledger.received(self._trail.dialect.translated(message))
        if update is None or update.is_repeat:
            return
        self._note_exercised(update, message)
        self._cl_ord_ids.answered(update, message)
        now, request = _Moment(self._trail.serial, self._trail.time), update.request
        if request is not None and request.memo is not None:
            if request.is_rejected and request.memo.suspicion is not None:
                self._trail.confirm(request.memo.suspicion)
            request.memo = _RequestMemo(None, now)
        memo = update.order.memo = update.order.memo or _OrderMemo(self._cl_ord_ids.period)
        if update.outcome == REPLACED:
            memo.replaced = now
        if not (update.order.fate and memo.closed.serial):
            memo.closed = now if update.order.fate else _NEVER

    def _note_exercised(self, update: Update, report: Message) -> None:
        if update.outcome == FILLED:
            self._trail.exercised.add(coverage.FILL if update.order.fate else coverage.PARTIAL_FILL)
        elif update.outcome == order_state.CANCELLED and not report.has(tags.ORIG_CL_ORD_ID):
            self._trail.exercised.add(coverage.UNSOLICITED_CANCEL)
        elif update.outcome in _EXERCISED:
            self._trail.exercised.add(_EXERCISED[update.outcome])


def outlasts_the_day(order: Order) -> bool:
    return any(first.message.get(tags.TIME_IN_FORCE) in ("1", "6") for first in order.requests[:1])


def _may_work_again(order: Order) -> bool:
    """FIX lets a replace add shares to a filled order."""
    if order.fate == FILLED:
        return any(shares_in(parse(report), tags.LEAVES_QTY) for report in order.reports[-1:])
    return order.fate == order_state.DONE_FOR_DAY and outlasts_the_day(order)


def _only_lowers_quantity(request: Request, message: Message) -> bool:
    """The one request that may keep its order's ClOrdID."""
    order = request.order
    if request.msg_type != "G" or request.cl_ord_id != (message.get(tags.ORIG_CL_ORD_ID) or order.cl_ord_id):
        return False
    pending = [each for each in order.in_flight if each.msg_type == "G" and each is not request]
    before = pending[-1] if pending else order
    keeps_price = not before.price or request.price in (0, before.price)
    return keeps_price and (not before.quantity or request.quantity < before.quantity)
