"""Order entry: each application message becomes one command to the exchange, or one refusal."""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Reason, Refusal
from ...engine.model.order import Order, Status
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import MISSING_TAG, Problem, quoted
from ..session.registry import Application, SessionRegistry
from ..session.rejects import UNSUPPORTED_TYPE, send_business_reject, send_reject
from ..session.session import Session
from .execution_reports import Request, send_cancel_reject
from .instructions import ignored_exec_inst, invalid
from .market_data import MarketData
from .participant import Participant
from .report_routing import ReportRouter
from .requests import TermsReader, check_cl_ord_id, identifier

_REQUESTED: Final = Reason(Cause.USER, "Cancelled at the client's request")
_ORIGINAL_CANCELLED: Final = Reason(
    Cause.USER, "The replace was rejected, and had CancelOrigOnReject(9619)=Y"
)
_DISCONNECTED: Final = Reason(Cause.RULE, "Cancelled on disconnect")
_REPLAYED: Final = Reason(Cause.REPLAY, "The venue takes no order with PossDupFlag(43)=Y")
_NO_CAPACITY: Final = (
    "An order has no OrderCapacity (47 in FIX 4.2, 528 in FIX 4.4), which the venue requires"
)


@final
class OrderEntry(Application):
    def __init__(self, registry: SessionRegistry, exchange: Exchange) -> None:
        self.router: Final = ReportRouter(registry, exchange)
        self.market_data: Final = MarketData(exchange)
        self._exchange: Final = exchange
        self._reader: Final = TermsReader()

    def register(self, session: Session) -> None:
        self.router.register(session)

    def next_order_id(self) -> int:
        return self._exchange.next_order_id

    def catch_up(self) -> None:
        self.market_data.publish()

    def undo(self) -> None:
        self._exchange.rollback()

    def on_disconnect(self, session: Session) -> None:
        self.market_data.unsubscribe_all(session)
        member = self.router.participants[session.name].member
        if session.settings.cancel_on_disconnect and member.open_orders and not session.registry.stopping:
            self.router.publish(self._exchange.cancel_all(member, _DISCONNECTED))

    def handle(self, session: Session, message: Message) -> None:
        participant, kind = self.router.participant(session.name), message.char(tags.MSG_TYPE)
        assert participant is not None
        if kind == ord("D"):
            self._new_order(participant, message)
        elif kind == ord("F") or kind == ord("G"):
            self._change(participant, message, is_replace=kind == ord("G"))
        elif kind == ord("V"):
            self.market_data.request(session, message)
        else:
            msg_type = quoted(message.value(tags.MSG_TYPE))
            text = f"A: MsgType(35) {msg_type} is not supported: the venue takes D, F, G and V"
            send_business_reject(session, message, UNSUPPORTED_TYPE, text)

    def _new_order(self, participant: Participant, message: Message) -> None:
        if message.flag(tags.POSS_RESEND) and self._ignores_possible_resend(participant, message):
            return
        try:
            self._check_session_rules(participant, message)
            terms = self._reader.new_order(message)
            self._check_capacity(participant, message)
        except Refusal as refusal:
            rejected = self._reader.rejected_order(message)
            self.router.publish(self._exchange.reject(participant.member, rejected, refusal.reason))
            return
        if message.has(tags.EXEC_INST) and (ignored := ignored_exec_inst(message)):
            participant.session.note(
                "ignored_exec_inst", f"ExecInst(18) {quoted(b' '.join(ignored))} was ignored"
            )
        self.router.publish(self._exchange.submit(participant.member, terms))

    def _ignores_possible_resend(self, participant: Participant, message: Message) -> bool:
        participant.session.note(
            "poss_resend", "A new order has PossResend(97)=Y, and the venue ignores those"
        )
        seen = participant.member.find(identifier(message, tags.CL_ORD_ID))
        return participant.strict or (seen is not None and seen.id >= participant.session.first_order_id)

    def _check_session_rules(self, participant: Participant, message: Message) -> None:
        if participant.is_drop_copy:
            raise invalid("A drop copy session may not send orders")
        self._check_not_replayed(participant, message)
        if participant.over_rate():
            raise Refusal(_over_rate(participant))
        fault_injector = participant.session.fault_injector
        if fault_injector is not None and (text := fault_injector.rejection(message)) is not None:
            raise invalid(text)

    def _check_not_replayed(self, participant: Participant, message: Message) -> None:
        if message.flag(tags.POSS_DUP_FLAG):
            participant.session.note(
                "poss_dup", "An order has PossDupFlag(43)=Y, and the venue rejects those"
            )
            if participant.strict:
                raise Refusal(_REPLAYED)

    def _check_capacity(self, participant: Participant, message: Message) -> None:
        tag = 528 if participant.session.address.is_44 and message.has(tags.ORDER_CAPACITY) else 47
        capacity = message.char(tag)
        if not capacity:
            participant.session.note("no_capacity", _NO_CAPACITY)
            if participant.strict:
                raise Refusal(Reason(Cause.NO_CAPACITY, _NO_CAPACITY))
        elif capacity != ord("A") and capacity != ord("P") and capacity != ord("R"):
            raise invalid(f"OrderCapacity({tag}) {message.text(tag)} is not one of A P R")

    def _change(self, participant: Participant, message: Message, *, is_replace: bool) -> None:
        session = participant.session
        if not message.has(tags.ORIG_CL_ORD_ID) and not message.has(tags.ORDER_ID):
            send_reject(
                session,
                message,
                Problem(MISSING_TAG, tags.ORIG_CL_ORD_ID, "OrigClOrdID(41) or OrderID(37) is required"),
            )
            return
        order = self._find(participant, message)
        known_as = identifier(message, tags.ORIG_CL_ORD_ID) if order is None else order.terms.cl_ord_id
        request = Request(identifier(message, tags.CL_ORD_ID), known_as, is_replace)
        if order is None:
            send_cancel_reject(session, request, None, _unknown_order(participant, message))
            return
        if session.fault_injector is not None and order.status is Status.OPEN:
            self._fill_first(order, session.fault_injector.fill_first(message))
        try:
            self._change_order(participant, message, order, request)
        except Refusal as refusal:
            send_cancel_reject(session, request, order, refusal.reason)
            if is_replace and message.flag(tags.CANCEL_ORIG_ON_REJECT) and order.status is Status.OPEN:
                self.router.publish(self._exchange.cancel(order, _ORIGINAL_CANCELLED))

    def _find(self, participant: Participant, message: Message) -> Order | None:
        """The session's own order, by its present ClOrdID or else its OrderID."""
        name = message.text(tags.ORIG_CL_ORD_ID)
        order = participant.member.find(name)
        if order is None or (order.status is Status.OPEN and order.terms.cl_ord_id != name):
            order = self._exchange.order(message.integer(tags.ORDER_ID))
        if order is None or order.member is not participant.member or order.status is Status.REJECTED:
            return None
        return order

    def _fill_first(self, order: Order, shares: int | None) -> None:
        if shares is not None and (order.real_ranked_price or order.terms.limit):
            self.router.publish(self._exchange.force_fill(order, min(shares, order.leaves), 0))

    def _change_order(
        self, participant: Participant, message: Message, order: Order, request: Request
    ) -> None:
        if order.status is not Status.OPEN:
            fate = "filled" if order.status is Status.FILLED else "cancelled"
            raise Refusal(Reason(Cause.TOO_LATE, f"Too late: the order is already {fate}"))
        check_cl_ord_id(message)
        if not request.is_replace:
            self._cancel(participant, order, request, _REQUESTED)
            return
        self._check_not_replayed(participant, message)
        if participant.over_rate():
            self._cancel(participant, order, request, _over_rate(participant))
        else:
            terms = self._reader.replacement(message, order.terms)
            self.router.publish(self._exchange.replace(order, terms), request)

    def _cancel(self, participant: Participant, order: Order, request: Request, reason: Reason) -> None:
        other = participant.member.find(request.cl_ord_id)
        is_open = other is not None and other.status is Status.OPEN
        if (
            other is not None
            and other is not order
            and is_open
            and other.terms.cl_ord_id == request.cl_ord_id
        ):
            raise Refusal(Reason(Cause.DUPLICATE, "ClOrdID(11) belongs to another open order"))
        self.router.publish(self._exchange.cancel(order, reason), request)
        self._exchange.remember(participant.member, request.cl_ord_id, order)


def _over_rate(participant: Participant) -> Reason:
    return Reason(
        Cause.RATE_LIMIT, f"The session is over its limit of {participant.max_rate} orders a second"
    )


def _unknown_order(participant: Participant, message: Message) -> Reason:
    named = participant.member.find(message.text(tags.ORIG_CL_ORD_ID))
    if named is not None and named.status is Status.OPEN:
        text = f"OrigClOrdID(41) is out of date: the order is now {named.terms.cl_ord_id}"
    elif named is not None:
        text = "OrigClOrdID(41) names an order that was rejected"
    else:
        label, tag = ("OrigClOrdID(41)", 41) if message.has(tags.ORIG_CL_ORD_ID) else ("OrderID(37)", 37)
        text = f"This session has no order with {label} {quoted(message.value(tag))}"
    return Reason(Cause.UNKNOWN_ORDER, text)
