"""OrderCancelRequest (F) and OrderCancelReplaceRequest (G).

A request names its order by OrigClOrdID(41) or OrderID(37), and brings a new ClOrdID(11). It is answered by
an ExecutionReport with both ClOrdIDs, or by an OrderCancelReject (9), which leaves the order as it was unless
a replace had CancelOrigOnReject(9619)=Y.

ClOrdIDs form a chain. Once order A has been replaced by B, a request must say 41=B. One that says only 41=A
is rejected, with the order's real OrdStatus(39) and a Text that names B.
"""

from typing import Final, final

from mypy_extensions import i64

from ...engine.book.prefetch import prefetch_order
from ...engine.exchange import Exchange
from ...engine.matching.incoming import UNSLICED
from ...engine.model.events import Cause, Reason, Refusal
from ...engine.model.order import Order, Status
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from . import habits, outcomes
from .execution_reports import Request, send_cancel_reject
from .memo import check_parties, deliver_to, identifier
from .new_orders import check_not_replayed, over_rate
from .participant import Participant
from .report_routing import ReportRouter, status_event
from .requests import TermsReader, check_cl_ord_id

_REQUESTED: Final = Reason(Cause.USER, "Cancelled at the client's request")
_ORIGINAL_CANCELLED: Final = Reason(
    Cause.USER, "The replace was rejected, and had CancelOrigOnReject(9619)=Y"
)
_NOT_YET_ACKNOWLEDGED: Final = Reason(Cause.RULE, "The order has not been acknowledged yet")


def _request(message: Message, order: Order | None) -> Request:
    known_as = identifier(message, tags.ORIG_CL_ORD_ID) if order is None else order.terms.cl_ord_id
    return Request(identifier(message, tags.CL_ORD_ID), known_as, message.char(tags.MSG_TYPE) == ord("G"))


def _renamed_order(participant: Participant, message: Message) -> Order | None:
    """The order that OrigClOrdID(41) once named, if it is still open under a later ClOrdID."""
    order = participant.member.find(message.text(tags.ORIG_CL_ORD_ID))
    return order if order is not None and order.status is Status.OPEN else None


def _not_found(participant: Participant, message: Message) -> Reason:
    name = message.text(tags.ORIG_CL_ORD_ID)
    if (renamed := _renamed_order(participant, message)) is not None:
        text = f"OrigClOrdID(41) is out of date: the order is now {renamed.terms.cl_ord_id}"
        if 0 < participant.max_text < len(f"O: {text}"):  # A cut would take the part that matters.
            text = f"Order is now {renamed.terms.cl_ord_id}"
    elif name in participant.pending_new:
        return _NOT_YET_ACKNOWLEDGED
    elif participant.member.find(name) is not None:
        text = "OrigClOrdID(41) names an order that was rejected"
    elif name:
        text = f"This session has no order with OrigClOrdID(41) {quoted(message.value(tags.ORIG_CL_ORD_ID))}"
    else:
        text = f"This session has no order with OrderID(37) {quoted(message.value(tags.ORDER_ID))}"
    return Reason(Cause.UNKNOWN_ORDER, text)


@final
class CancelReplace:
    def __init__(self, exchange: Exchange, router: ReportRouter, reader: TermsReader) -> None:
        self._exchange: Final = exchange
        self._router: Final = router
        self._reader: Final = reader

    def find(self, participant: Participant, message: Message) -> Order | None:
        """The session's own order, by its present ClOrdID or else its OrderID.

        It may be closed, so that the answer can be "too late". A rejected order counts as unknown.
        """
        name = message.text(tags.ORIG_CL_ORD_ID)
        order = participant.member.find(name)
        if order is not None:
            prefetch_order(order)
        if order is None or (order.status is Status.OPEN and order.terms.cl_ord_id != name):
            order = self._exchange.order(message.integer(tags.ORDER_ID))
        if order is None or order.member is not participant.member or order.status is Status.REJECTED:
            return None
        return order

    def answer(
        self, participant: Participant, message: Message, with_pending: bool, slice_size: i64 = UNSLICED
    ) -> None:
        """Act on a request, or reject it. `with_pending` sends Pending Cancel or Pending Replace first."""
        order = self.find(participant, message)
        if order is None:
            self.reject(participant, message, None, _not_found(participant, message), None)
            return
        session = participant.session
        if text := habits.request_mismatch(message, order.terms):
            session.note("request_mismatch", text)
        if with_pending:
            self.send_pending(participant, message, order)
        if session.fault_injector is not None and order.status is Status.OPEN:
            self._fill_first(order, session.fault_injector.fill_first(message))
        try:
            self._change(participant, message, order, slice_size)
        except Refusal as refusal:
            self.reject(participant, message, order, refusal.reason, None)

    def send_pending(self, participant: Participant, message: Message, order: Order) -> bool:
        """A closed order has no pending state: the report would bring it back to life."""
        if order.status is not Status.OPEN:
            return False
        request = _request(message, order)
        standing = status_event(order, self._exchange.take_event_id(), self._exchange.now)
        outcome = outcomes.REPLACE_PENDING if request.is_replace else outcomes.CANCEL_PENDING
        # Drop copies get no OrderCancelReject, so for them this state might never end.
        self._router.writer.begin(participant, standing, request, outcome)
        participant.session.send()
        return True

    def reject(
        self,
        participant: Participant,
        message: Message,
        order: Order | None,
        reason: Reason,
        code: int | None,
        is_pending_new: bool = False,
    ) -> None:
        """Send an OrderCancelReject. `code` is a scenario's own CxlRejReason(102), in place of the usual."""
        request = _request(message, order)
        request.reject_code = code
        # OrdStatus(39)=8 would tell the client that an order which is still alive has gone.
        named = _renamed_order(participant, message) if order is None else order
        is_pending_new = is_pending_new or request.orig_cl_ord_id in participant.pending_new
        send_cancel_reject(participant, request, named, reason, deliver_to(message), is_pending_new)
        cancels = request.is_replace and message.flag(tags.CANCEL_ORIG_ON_REJECT)
        if cancels and order is not None and order.status is Status.OPEN:
            self._router.publish(self._exchange.cancel(order, _ORIGINAL_CANCELLED))

    def _fill_first(self, order: Order, shares: int | None) -> None:
        """An injected fault: the order fills just ahead of the request, as it can in a race at a venue."""
        if shares is not None and (order.real_ranked_price or order.terms.limit):
            self._router.publish(self._exchange.force_fill(order, min(shares, order.leaves), 0))

    def _change(self, participant: Participant, message: Message, order: Order, slice_size: i64) -> None:
        if order.status is not Status.OPEN:
            fate = "filled" if order.status is Status.FILLED else "cancelled"
            raise Refusal(Reason(Cause.TOO_LATE, f"Too late: the order is already {fate}"))
        check_cl_ord_id(message, participant.standard)
        request = _request(message, order)
        if not request.is_replace:
            self._cancel(participant, order, request, _REQUESTED)
            return
        check_not_replayed(participant, message)
        # Over the rate limit a replace becomes a cancel. A cancel is never limited.
        if participant.over_rate():
            self._cancel(participant, order, request, over_rate(participant))
            return
        if participant.standard and message.has(tags.NO_PARTY_IDS):
            check_parties(message)
        terms = self._reader.replacement(message, order.terms, participant.wanted_in_memo(), order.quantity)
        if text := habits.venue_refuses(message, terms):
            participant.session.note("venue_refuses", text)
        if participant.risk.has_limits:
            participant.risk.check_limits(terms, order)
        self._router.publish(self._exchange.replace(order, terms, slice_size), request)

    def _cancel(self, participant: Participant, order: Order, request: Request, reason: Reason) -> None:
        if request.cl_ord_id != order.terms.cl_ord_id and participant.member.in_use(request.cl_ord_id):
            raise Refusal(Reason(Cause.DUPLICATE, "ClOrdID(11) belongs to another open order"))
        self._router.publish(self._exchange.cancel(order, reason), request)
        self._exchange.remember(participant.member, request.cl_ord_id, order)
