"""NewOrderSingle (D): the session's own checks, and then the exchange's.

The message has passed validation, so whatever is wrong with it now gets a rejecting ExecutionReport, and not
a session Reject. An order that is refused here is still given to the exchange as rejected, so that it has an
OrderID and a history like any other.
"""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.matching.incoming import UNSLICED
from ...engine.model.events import Cause, Event, Reason, Refusal
from ...engine.model.terms import Terms
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from . import habits, outcomes
from .execution_reports import Request
from .instructions import ignored_exec_inst, invalid
from .memo import check_parties, identifier
from .participant import Participant
from .report_routing import ReportRouter, status_event_of_new
from .requests import TermsReader, check_cl_ord_id

_REPLAYED: Final = Reason(Cause.REPLAY, "The venue takes no order with PossDupFlag(43)=Y")


def ignores_possible_resend(participant: Participant, message: Message) -> bool:
    """Whether a new order with PossResend(97)=Y gets no answer.

    FIX leaves it to the application to tell whether it has had such a message. We have if its ClOrdID was
    seen since the sequence numbers last restarted, or is pending. A strict session ignores them all, as the
    venue does.
    """
    participant.session.note("poss_resend", "A new order has PossResend(97)=Y, and the venue ignores those")
    name = identifier(message, tags.CL_ORD_ID)
    seen = participant.member.find(name)
    if seen is not None and seen.id >= participant.session.first_order_id:
        return True
    return participant.strict or name in participant.pending_new


def check_not_replayed(participant: Participant, message: Message) -> None:
    """For an order or a replace with PossDupFlag(43)=Y whose number was due, so that it is new to us."""
    if message.flag(tags.POSS_DUP_FLAG):
        participant.session.note("poss_dup", "An order has PossDupFlag(43)=Y, and the venue rejects those")
        if participant.strict:
            raise Refusal(_REPLAYED)


def over_rate(participant: Participant) -> Reason:
    return Reason(
        Cause.RATE_LIMIT, f"The session is over its limit of {participant.max_rate} orders a second"
    )


def _check_session_rules(participant: Participant, message: Message) -> None:
    if participant.is_drop_copy:
        raise invalid("A drop copy session may not send orders")
    check_not_replayed(participant, message)
    if participant.over_rate():
        raise Refusal(over_rate(participant))
    if participant.risk.locked_out:
        participant.risk.check_lockout(message.has(tags.RISK_RESET))
    fault_injector = participant.session.fault_injector
    if fault_injector is not None and (text := fault_injector.rejection(message)) is not None:
        raise invalid(text)
    check_cl_ord_id(message, participant.standard)
    if participant.standard and message.has(tags.NO_PARTY_IDS):
        check_parties(message)


def _check_capacity(participant: Participant, message: Message) -> None:
    """Capacity is Rule80A(47) in FIX 4.2. Later versions have OrderCapacity(528), and may use either."""
    is_44 = participant.session.address.is_44
    tag = tags.ORDER_CAPACITY if is_44 and message.has(tags.ORDER_CAPACITY) else tags.RULE_80A
    capacity = message.char(tag)
    if not capacity:
        participant.session.note("no_capacity", habits.NO_CAPACITY)
        if participant.strict:
            raise Refusal(Reason(Cause.NO_CAPACITY, habits.NO_CAPACITY))
    elif capacity != ord("A") and capacity != ord("P") and capacity != ord("R"):
        text = f"OrderCapacity({tag}) {message.text(tag)} is not one of A P R"
        # Capacity changes nothing here, and other venues take the rest of FIX's values.
        if participant.strict or not participant.standard:
            raise invalid(text)
        participant.session.note("venue_refuses", text)


@final
class NewOrders:
    def __init__(self, exchange: Exchange, router: ReportRouter, reader: TermsReader) -> None:
        self._exchange: Final = exchange
        self._router: Final = router
        self._reader: Final = reader

    def enter(
        self, participant: Participant, message: Message, into_book: bool, slice_size: int = UNSLICED
    ) -> list[Event]:
        """Returns the events to publish. The first is the order's acceptance or its rejection."""
        try:
            _check_session_rules(participant, message)
            terms = self._reader.new_order(message, participant.wanted_in_memo(), participant.standard)
            _check_capacity(participant, message)
            if text := habits.venue_refuses(message, terms):
                participant.session.note("venue_refuses", text)
            if participant.risk.has_limits:
                participant.risk.check_limits(terms, None)
        except Refusal as refusal:
            return self._reject(participant, message, refusal.reason)
        if message.has(tags.EXEC_INST) and (ignored := ignored_exec_inst(message)):
            participant.session.note(
                "ignored_exec_inst", f"ExecInst(18) {quoted(b' '.join(ignored))} was ignored"
            )
        if into_book:
            return self._exchange.submit(participant.member, terms, slice_size)
        return self._exchange.acknowledge(participant.member, terms)

    def send_pending(self, participant: Participant, message: Message, order_id: int) -> Terms:
        """`order_id` is the one that the order is about to get, or 0 if others may come first."""
        # The order has not been checked yet, so it is read in the way that cannot fail.
        terms, exchange = self._reader.rejected_order(message, participant.wanted_in_memo()), self._exchange
        standing = status_event_of_new(participant, terms, order_id, exchange.take_event_id(), exchange.now)
        self._router.announce(participant, standing, outcomes.ORDER_PENDING)
        return terms

    def reject(self, participant: Participant, message: Message, reason: Reason, code: int | None) -> None:
        request = Request(identifier(message, tags.CL_ORD_ID), "", False)
        request.reject_code = code
        self._router.publish(self._reject(participant, message, reason), request)

    def _reject(self, participant: Participant, message: Message, reason: Reason) -> list[Event]:
        terms = self._reader.rejected_order(message, participant.wanted_in_memo())
        return self._exchange.reject(participant.member, terms, reason)
