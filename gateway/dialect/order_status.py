"""OrderStatusRequest (H) and OrderMassStatusRequest (AF), which the standard dialect answers.

Both are answered with ExecutionReports that change nothing: ExecTransType(20)=3 in FIX 4.2, and
ExecType(150)=I later. An unknown order, or a mass request that matches none, gets one with OrdStatus(39)=8.
"""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Reason
from ...engine.model.order import Order, Status
from ...engine.model.terms import Terms
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import MISSING_TAG, Problem
from ..fix.writer import Writer
from ..session.rejects import BUSINESS_OTHER, send_business_reject, send_reject
from . import outcomes
from .execution_reports import ReportWriter
from .memo import LONGEST_ECHO, deliver_to, identifier
from .participant import Participant
from .reason_codes import ord_rej_reason, text_of
from .report_routing import ReportRouter, status_event, status_event_of_new
from .requests import read_symbol
from .sliced_work import SlicedWork

_STATUS_EXEC_ID: Final = 0  # FIX gives every status report this one.
_UNKNOWN_ORDER: Final = 5  # OrdRejReason(103).
# MassStatusReqType(585).
_FOR_SECURITY: Final = 1
_FOR_ALL: Final = 7

_NO_SUCH_ORDER: Final = Reason(Cause.UNKNOWN_ORDER, "This session has no such order")
_NONE_OPEN: Final = Reason(Cause.UNKNOWN_ORDER, "No open order matches the request")


def _mass_status_problem(message: Message) -> str:
    scope = message.integer(tags.MASS_STATUS_REQ_TYPE)
    if scope != _FOR_SECURITY and scope != _FOR_ALL:
        return "MassStatusReqType(585) must be 1 (a security) or 7 (all orders)"
    if scope == _FOR_SECURITY and not message.has(tags.SYMBOL):
        return "MassStatusReqType(585)=1 needs a Symbol(55)"
    if message.size(tags.MASS_STATUS_REQ_ID) > LONGEST_ECHO:
        return f"MassStatusReqID(584) has more than {LONGEST_ECHO} characters"
    return ""


def wanted_side(message: Message) -> bool | None:
    """Whether a mass request's Side(54) narrows it to buys or to sells of any kind; None for both."""
    side = message.text(tags.SIDE)
    return True if side in ("1", "3") else False if side in ("2", "4", "5", "6") else None


@final
class _StatusWriter:
    """Writes the answers to one request."""

    def __init__(
        self, exchange: Exchange, writer: ReportWriter, participant: Participant, request: Message
    ) -> None:
        self.participant: Final = participant
        self._exchange: Final = exchange
        self._writer: Final = writer
        self._route: Final = deliver_to(request)

    def begin(self, order: Order) -> Writer:
        standing = status_event(order, _STATUS_EXEC_ID, self._exchange.now)
        outcome = outcomes.status_reply(outcomes.ord_status(order))
        out = self._writer.begin(self.participant, standing, None, outcome)
        last = order.last_event
        if order.status is Status.REJECTED and last is not None and last.reason.cause is not Cause.NONE:
            out.number(tags.ORD_REJ_REASON, ord_rej_reason(last.reason))
            out.prose(tags.TEXT, text_of(last.reason, self.participant.max_text))
        return out

    def begin_pending(self, terms: Terms) -> Writer:
        standing = status_event_of_new(self.participant, terms, 0, _STATUS_EXEC_ID, self._exchange.now)
        return self._writer.begin(
            self.participant, standing, None, outcomes.status_reply(outcomes.PENDING_NEW)
        )

    def begin_unknown(self, symbol: str, side: bytes, reason: Reason) -> Writer:
        outcome = outcomes.status_reply(outcomes.REJECTED)
        out = self._writer.begin_without_order(
            self.participant, self._route, _STATUS_EXEC_ID, outcome, symbol, side
        )
        out.number(tags.ORD_REJ_REASON, _UNKNOWN_ORDER)
        out.prose(tags.TEXT, text_of(reason, self.participant.max_text))
        return out


@final
class _MassStatus:
    """One mass status. It keeps what it needs of its request, since a large one outlasts the message."""

    def __init__(self, writer: _StatusWriter, request: Message) -> None:
        self._writer: Final = writer
        self._request_id: Final = request.value(tags.MASS_STATUS_REQ_ID)
        self._total = 0
        self._sent = 0

    def begin(self, total: int) -> None:
        self._total = total
        if not total:
            self._send(self._writer.begin_unknown("", b"", _NONE_OPEN))

    def report(self, orders: list[Order]) -> None:
        for order in orders:
            self._send(self._writer.begin(order))

    def _send(self, out: Writer) -> None:
        self._sent += 1
        out.value(tags.MASS_STATUS_REQ_ID, self._request_id)
        out.number(tags.TOT_NUM_REPORTS, self._total)
        if self._sent >= self._total:
            out.value(tags.LAST_RPT_REQUESTED, b"Y")
        self._writer.participant.session.send()


@final
class OrderStatus:
    """Status reports go to the client that asked, and to no drop copy."""

    def __init__(self, exchange: Exchange, router: ReportRouter, sliced_work: SlicedWork) -> None:
        self._exchange: Final = exchange
        self._writer: Final = router.writer
        self._sliced_work: Final = sliced_work

    def of_one(self, participant: Participant, message: Message) -> None:
        if not message.has(tags.CL_ORD_ID) and not message.has(tags.ORDER_ID):
            problem = Problem(MISSING_TAG, tags.CL_ORD_ID, "ClOrdID(11) or OrderID(37) is required")
            send_reject(participant.session, message, problem)
            return
        writer = _StatusWriter(self._exchange, self._writer, participant, message)
        name = message.text(tags.CL_ORD_ID)
        order, pending = self._find(participant, message), participant.pending_new.get(name)
        # An order that a scenario holds pending is newer than any closed one with the same ClOrdID.
        if pending is not None and (order is None or order.status is not Status.OPEN):
            out = writer.begin_pending(pending)
        elif order is not None:
            out = writer.begin(order)
        else:
            out = writer.begin_unknown(read_symbol(message), message.value(tags.SIDE), _NO_SUCH_ORDER)
            if name:
                out.text(tags.CL_ORD_ID, identifier(message, tags.CL_ORD_ID))
        out.echo(message, tags.ORD_STATUS_REQ_ID)
        participant.session.send()

    def of_all(self, participant: Participant, message: Message) -> None:
        if problem := _mass_status_problem(message):
            send_business_reject(participant.session, message, BUSINESS_OTHER, f"A: {problem}")
            return
        symbol = read_symbol(message) if message.integer(tags.MASS_STATUS_REQ_TYPE) == _FOR_SECURITY else ""
        job = _MassStatus(_StatusWriter(self._exchange, self._writer, participant, message), message)
        self._sliced_work.start(participant.member, symbol, job.report, job.begin, wanted_side(message))

    def _find(self, participant: Participant, message: Message) -> Order | None:
        """An OrderID is surer than a ClOrdID, which a later order may have used again."""
        order = self._exchange.order(message.integer(tags.ORDER_ID))
        if order is not None and order.member is participant.member:
            return order
        return participant.member.find(message.text(tags.CL_ORD_ID))
