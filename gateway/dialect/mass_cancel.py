"""Cancelling many of a session's orders: by FIX's request (q), by the venue's (F with 7700), or unasked.

| Asked by                     | The client gets                                                          |
|------------------------------|--------------------------------------------------------------------------|
| OrderMassCancelRequest (q)   | An OrderMassCancelReport (r) with the count, and a report for each order |
| F with MassCancelInst(7700)  | By its second character: M a report for each order, S one report with    |
|                              | the count, B both                                                        |
| A disconnect, or the kill    | A report for each order                                                  |
| switch                       |                                                                          |

The count is sent before the orders are cancelled. A large job takes several turns: see sliced_work.py.
"""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Reason, Refusal
from ...engine.model.order import Order, Status
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.writer import Writer
from . import outcomes
from .execution_reports import Request, send_cancel_reject
from .instructions import invalid
from .memo import LONGEST_ECHO, deliver_to, identifier
from .order_status import wanted_side
from .participant import Participant
from .reason_codes import text_of
from .report_routing import ReportRouter
from .requests import check_cl_ord_id, read_symbol
from .sliced_work import SlicedWork
from .symbols import NO_SYMBOL, write_symbol

_MASS_CANCELLED: Final = Reason(Cause.USER, "Cancelled by the client's mass cancel")

# MassCancelRequestType(530) and MassCancelResponse(531).
_REFUSED: Final = b"0"
_FOR_SECURITY: Final = b"1"
_FOR_ALL: Final = b"7"
# MassCancelRejectReason(532). Never 99: QuickFIX's FIX 4.4 dictionary allows the field one character.
_NOT_SUPPORTED: Final = 0
_UNKNOWN_SECURITY: Final = 1


@final
class _MassCancel:
    """One mass cancel. It keeps what it needs of its request, since a large one outlasts the message."""

    def __init__(self, exchange: Exchange, router: ReportRouter, participant: Participant) -> None:
        self._exchange: Final = exchange
        self._router: Final = router
        self.participant: Final = participant
        self.reason = _MASS_CANCELLED
        self.reports_each = True
        self.symbol = ""
        self.route = b""
        self.cl_ord_id = ""
        self.mass_cancel_id = ""
        self.scope = b""

    def read(self, message: Message) -> None:
        self.route = deliver_to(message)
        self.cl_ord_id = identifier(message, tags.CL_ORD_ID)
        self.mass_cancel_id = identifier(message, tags.MASS_CANCEL_ID)
        self.scope = message.value(tags.MASS_CANCEL_REQUEST_TYPE)
        if self.scope != _FOR_ALL and not message.equals(tags.SYMBOL, NO_SYMBOL.encode()):
            self.symbol = read_symbol(message)

    def check(self, message: Message) -> None:
        check_cl_ord_id(message, self.participant.standard)
        if message.size(tags.MASS_CANCEL_ID) > LONGEST_ECHO:
            raise invalid(f"MassCancelID(7695) has more than {LONGEST_ECHO} characters")

    def cancel(self, orders: list[Order]) -> None:
        if still_open := [order for order in orders if order.status is Status.OPEN]:
            events = self._exchange.cancel_orders(still_open, self.reason)
            # The cancels are the first events, so only they are withheld. Drop copies get them all the same.
            self._router.publish(events, None, 0 if self.reports_each else len(still_open))

    def send_summary(self, count: int) -> None:
        out = self._router.writer.begin_without_order(
            self.participant,
            self.route,
            self._exchange.take_event_id(),
            outcomes.MASS_CANCELLATION,
            self.symbol,
            b"",
        )
        out.text(tags.CL_ORD_ID, self.cl_ord_id)
        if self.mass_cancel_id:
            out.text(tags.MASS_CANCEL_ID, self.mass_cancel_id)
        out.number(tags.CANCELLED_ORDER_COUNT, count)
        self.participant.session.send()

    def send_report(self, count: int) -> None:
        self._begin_report(self.scope).number(tags.TOTAL_AFFECTED_ORDERS, count)
        self.participant.session.send()

    def send_refusal(self, reason: Reason) -> None:
        out = self._begin_report(_REFUSED)
        is_symbol = reason.cause is Cause.UNKNOWN_SYMBOL
        out.number(tags.MASS_CANCEL_REJECT_REASON, _UNKNOWN_SECURITY if is_symbol else _NOT_SUPPORTED)
        out.prose(tags.TEXT, text_of(reason, self.participant.max_text))
        self.participant.session.send()

    def _begin_report(self, response: bytes) -> Writer:
        """An OrderMassCancelReport. Its OrderID(37) names the request, and is never an order's."""
        session, name = self.participant.session, f"M{self._exchange.take_event_id()}"
        out = session.begin(b"r")
        out.fields(self.route)
        out.text(tags.CL_ORD_ID, self.cl_ord_id)
        out.text(tags.ORDER_ID, name)
        if session.address.is_fixt:
            out.text(tags.MASS_ACTION_REPORT_ID, name)
        out.value(tags.MASS_CANCEL_REQUEST_TYPE, self.scope)
        out.value(tags.MASS_CANCEL_RESPONSE, response)
        if self.symbol:
            write_symbol(out, self.symbol, session.address.is_fixt)
        self._router.writer.write_transact_time(out)
        return out


@final
class MassCancels:
    def __init__(self, exchange: Exchange, router: ReportRouter, sliced_work: SlicedWork) -> None:
        self._exchange: Final = exchange
        self._router: Final = router
        self._sliced_work: Final = sliced_work

    def cancel_all(self, participant: Participant, reason: Reason) -> None:
        job = _MassCancel(self._exchange, self._router, participant)
        job.reason = reason
        self._sliced_work.start(participant.member, "", job.cancel)

    def standard_request(self, participant: Participant, message: Message) -> None:
        job = _MassCancel(self._exchange, self._router, participant)
        job.read(message)
        try:
            job.check(message)
            if job.scope != _FOR_SECURITY and job.scope != _FOR_ALL:
                raise invalid("MassCancelRequestType(530) must be 1 (a security) or 7 (all orders)")
            if job.scope == _FOR_SECURITY:
                self._check_symbol(job.symbol)
        except Refusal as refusal:
            job.send_refusal(refusal.reason)
            return
        self._sliced_work.start(
            participant.member, job.symbol, job.cancel, job.send_report, wanted_side(message)
        )

    def venue_request(self, participant: Participant, message: Message) -> None:
        """MassCancelInst(7700) is a filter that we ignore, the kind of answer, and L for a lockout."""
        job = _MassCancel(self._exchange, self._router, participant)
        job.read(message)
        instruction = message.value(tags.MASS_CANCEL_INST)
        answer, lockout = instruction[1:2] or b"M", instruction[2:3]
        try:
            job.check(message)
            if answer not in (b"M", b"S", b"B") or lockout not in (b"", b"N", b"L"):
                raise invalid(
                    f"MassCancelInst(7700) {quoted(instruction)} is not a filter, M, S or B, and N or L"
                )
            if message.has(tags.SYMBOL) and not message.size(tags.SYMBOL):  # An F's 55 is not validated.
                raise invalid("Symbol(55) has no value")
            if job.symbol:
                self._check_symbol(job.symbol)
        except Refusal as refusal:
            request = Request(job.cl_ord_id, identifier(message, tags.ORIG_CL_ORD_ID), False)
            send_cancel_reject(participant, request, None, refusal.reason, job.route)
            return
        if lockout == b"L":
            participant.risk.set_lockout(True)
        # The summary is made of the venue's own tags, so without those every order is reported.
        if answer == b"M" or not participant.vendor_tags:
            self._sliced_work.start(participant.member, job.symbol, job.cancel)
        else:
            job.reports_each = answer == b"B"
            self._sliced_work.start(participant.member, job.symbol, job.cancel, job.send_summary)

    def _check_symbol(self, symbol: str) -> None:
        """A client that misspells a symbol must not be left to think that its orders have gone."""
        exchange = self._exchange
        listed = exchange.listed_as(symbol)
        if not symbol:
            raise Refusal(Reason(Cause.UNKNOWN_SYMBOL, "MassCancelRequestType(530)=1 needs a Symbol(55)"))
        if listed != symbol and (listed is not None or exchange.default_group is None):
            hint = "" if listed is None else f": send {listed}"
            name = quoted(symbol.encode("latin-1"))
            raise Refusal(Reason(Cause.UNKNOWN_SYMBOL, f"Symbol(55) {name} is unknown{hint}"))
