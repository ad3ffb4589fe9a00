"""NewOrderSingle (D), OrderCancelRequest (F) and OrderCancelReplaceRequest (G).

A message here has passed validation, so whatever is wrong with it gets a rejecting ExecutionReport or an
OrderCancelReject (9). A refused order still goes to the exchange as rejected, so that it has an OrderID and a
history like any other.

ClOrdIDs form a chain. Once order A has been replaced by B, a request must say 41=B. One that says only 41=A
is rejected, with the order's real OrdStatus(39) and a Text that names B.
"""

from typing import Final, final

from ...engine.market import DUPLICATE, Market
from ...engine.model.events import Event, Status
from ...engine.model.order import Order
from ...engine.model.reason import Cause, Reason, Refusal
from ...engine.model.terms import Terms, TimeInForce
from ...fix import tags
from ...fix.drafts import session_reject
from ...fix.message import Message
from ...fix.validation import MISSING_TAG, Problem
from ...fix.values import quoted
from ..session.session import Report
from . import reports
from .echo import LONGEST_NAME, name_in, route_back
from .instructions import invalid
from .order_status import status_report
from .participant import Command, Participant
from .terms import check_cl_ord_id, read_rejected, read_replacement, read_terms

NO_CAPACITY: Final = "An order has no OrderCapacity (47 in FIX 4.2, 528 in FIX 4.4), which the venue requires"
_GTC_AS_DAY: Final = (
    "The venue ends GTC and GTD orders with the day. With carry_gtc they would live overnight"
)
_MOST_UNANSWERED: Final = 100_000  # For each session. A scenario may leave its requests pending for good.

_REQUESTED: Final = Reason(Cause.USER, "Cancelled at the client's request")
_ORIGINAL_CANCELLED: Final = Reason(
    Cause.USER, "The replace was rejected, and had CancelOrigOnReject(9619)=Y"
)
_NOT_YET_ACKNOWLEDGED: Final = Reason(Cause.RULE, "The order has not been acknowledged yet")
_HELD_DUPLICATE: Final = Reason(Cause.DUPLICATE, "ClOrdID(11) is already that of a pending order")
_REPLAYED: Final = Reason(Cause.REPLAY, "The venue takes no order with PossDupFlag(43)=Y")
_MAY_BE_A_REPEAT: Final = Reason(
    Cause.DUPLICATE,
    "This order has PossResend(97)=Y, and may repeat one that is too old to look up: send it as a new order",
)
_NO_ORDER_NAMED: Final = Problem(
    MISSING_TAG, tags.ORIG_CL_ORD_ID, "OrigClOrdID(41) or OrderID(37) is required"
)


def _over_rate(participant: Participant) -> Reason:
    limit = 0 if participant.rate is None else participant.rate.limit
    return Reason(Cause.RATE_LIMIT, f"The session is over its limit of {limit} messages a second")


def _check_capacity(participant: Participant, sent: Message) -> None:
    """Capacity is Rule80A(47) in FIX 4.2. Later versions have OrderCapacity(528), and may use either."""
    dialect = participant.session.dialect
    if dialect.standard_meanings and not participant.strict:
        return  # Capacity changes nothing here, and other venues take the rest of FIX's values.
    order = dialect.translated(sent)
    tag = tags.ORDER_CAPACITY if dialect.is_44 and order.has(tags.ORDER_CAPACITY) else tags.RULE_80A
    capacity = order.get(tag)
    if not capacity and participant.strict:
        raise Refusal(Reason(Cause.NO_CAPACITY, NO_CAPACITY))
    if capacity and capacity not in ("A", "P", "R"):
        raise invalid(f"OrderCapacity({tag}) {quoted(capacity)} is not one of A P R")


def _would_outlive_the_day(market: Market, terms: Terms) -> bool:
    """Whether a GTC or GTD order asks for more than today, and will not get it."""
    ends_today = terms.has_expire_time and terms.instructions.expire_time <= market.next_midnight
    return market.follows_hours and not ends_today and not terms.instructions.overnight


def _names(request: Message, order: Order | None) -> str:
    known_as = name_in(request, tags.ORIG_CL_ORD_ID) if order is None else order.terms.cl_ord_id
    return f"{name_in(request, tags.CL_ORD_ID)}\x0141={known_as or 'NONE'}"


@final
class Orders:
    def __init__(self, market: Market) -> None:
        self._market: Final = market

    # New orders.

    def read_new(self, command: Command) -> None:
        participant, message, dialect = command.participant, command.message, command.session.dialect
        is_resent = message.flag(tags.POSS_RESEND)
        if is_resent and (participant.strict or self._has_seen(participant, message)):
            return
        command.is_order_request = True
        try:
            if participant.is_drop_copy:
                raise invalid("A drop copy session may not send orders")
            if participant.strict and message.flag(tags.POSS_DUP_FLAG):
                raise Refusal(_REPLAYED)
            if command.over_rate:
                raise Refusal(_over_rate(participant))
            if is_resent and participant.member.last_forgotten_id >= max(command.session.first_order_id, 1):
                raise Refusal(_MAY_BE_A_REPEAT)
            check_cl_ord_id(dialect, message.get(tags.CL_ORD_ID))
            terms = read_terms(dialect, message)
            _check_capacity(participant, message)
            if participant.held_orders and terms.cl_ord_id in participant.held_orders:
                command.is_order_request = False
                raise Refusal(_HELD_DUPLICATE)
            command.terms = terms
        except Refusal as refusal:
            command.terms, command.refusal = read_rejected(dialect, message), refusal.reason

    def _has_seen(self, participant: Participant, order: Message) -> bool:
        """FIX leaves it to the application to tell whether it has had a message with PossResend(97)=Y."""
        name = name_in(order, tags.CL_ORD_ID)
        seen = self._market.find(participant.member, name)
        is_recent = seen is not None and seen.id >= participant.session.first_order_id
        return is_recent or name in participant.held_orders

    def enter(self, command: Command, off_book: bool) -> list[Event]:
        """The first event is the order's acceptance or its rejection. A repeat has none."""
        participant, terms, market = command.participant, command.terms, self._market
        if terms is None:
            if command.session.dialect.standard_reports and not participant.strict:
                command.replies.append(status_report(market, participant, command.message))
            return []
        if participant.pending_states and not command.is_announced:
            command.replies += self._announce_new(command, market.next_order_id)
        if command.is_held:
            self.release(command)
        reason = command.refusal
        if reason is None and participant.risk.has_checks:
            reason = participant.risk.check_new(terms, command.message)
        if reason is not None:
            return market.reject(participant.member, terms, reason)
        is_long = terms.time_in_force is TimeInForce.GTC or terms.has_expire_time
        if is_long and _would_outlive_the_day(market, terms):
            command.session.note("gtc_as_day", _GTC_AS_DAY)
        if off_book:
            return market.acknowledge(participant.member, terms)
        return market.submit(participant.member, terms)

    # Cancels and replaces.

    def find(self, participant: Participant, request: Message) -> Order | None:
        """The session's own order, by its present ClOrdID or else its OrderID.

        It may be closed, so that the answer can be "too late". A rejected order counts as unknown.
        """
        name = request.get(tags.ORIG_CL_ORD_ID)
        order = self._market.find(participant.member, name)
        if order is None or (order.status is Status.OPEN and order.terms.cl_ord_id != name):
            order = self._market.order(request.integer(tags.ORDER_ID))
        if order is None or order.member is not participant.member or order.status is Status.REJECTED:
            return None
        return order

    def change(self, command: Command) -> list[Event]:
        participant, request = command.participant, command.message
        if not command.is_order_request:
            address = command.session.protocol.address
            draft = session_reject(request, _NO_ORDER_NAMED, address, participant.max_text)
            command.replies.append(command.session.report(draft))
            return []
        order = self.find(participant, request)
        if order is None:
            return self.refuse_change(command, self._why_not_found(participant, request))
        if participant.pending_states and not command.is_announced:
            command.replies += self.announce(command)
        if command.pending_order_id:
            self.release(command)
        names = _names(request, order)
        try:
            events = self._change(command, order)
        except Refusal as refusal:
            return self.refuse_change(command, refusal.reason)
        command.names = names
        return events

    def _change(self, command: Command, order: Order) -> list[Event]:
        participant, request, dialect = command.participant, command.message, command.session.dialect
        if order.status is not Status.OPEN:
            fate = "filled" if order.status is Status.FILLED else "cancelled"
            raise Refusal(Reason(Cause.TOO_LATE, f"Too late: the order is already {fate}"))
        name = request.get(tags.CL_ORD_ID)
        check_cl_ord_id(dialect, name)
        if participant.held_orders and name in participant.held_orders:
            raise Refusal(_HELD_DUPLICATE)
        if command.msg_type == "F":
            return self._cancel(participant, order, name, _REQUESTED)
        if participant.strict and request.flag(tags.POSS_DUP_FLAG):
            raise Refusal(_REPLAYED)
        if command.over_rate:  # A cancel is never limited, and a replace becomes one.
            return self._cancel(participant, order, name, _over_rate(participant))
        terms = read_replacement(dialect, request, order)
        if (
            participant.risk.has_checks
            and (reason := participant.risk.check_limits(terms, order)) is not None
        ):
            raise Refusal(reason)
        return self._market.replace(order, terms, dialect.standard_reports)

    def _cancel(self, participant: Participant, order: Order, name: str, reason: Reason) -> list[Event]:
        holder = self._market.holder(participant.member, name)
        if holder is not None and holder is not order:
            raise Refusal(DUPLICATE)
        events = self._market.cancel(order, reason)
        self._market.remember(participant.member, name, order)
        return events

    def refuse_change(self, command: Command, reason: Reason) -> list[Event]:
        participant, request = command.participant, command.message
        self.release(command)
        order, is_replace = self.find(participant, request), command.msg_type == "G"
        # OrdStatus(39)=8 would tell the client that an order which is still alive has gone.
        shown = order or self._renamed(participant, request)
        is_held = request.get(tags.ORIG_CL_ORD_ID) in participant.held_orders
        route, names, code = route_back(request), _names(request, order), command.reject_code
        reject = reports.cancel_reject(participant, route, names, is_replace, shown, is_held, reason, code)
        command.replies.append(reject)
        self._chain(command)
        cancels = is_replace and command.session.dialect.translated(request).flag(tags.CANCEL_ORIG_ON_REJECT)
        if cancels and order is not None:
            return self._market.cancel_orders([order], _ORIGINAL_CANCELLED)  # If it may still be cancelled.
        return []

    def _chain(self, command: Command) -> None:
        """A client may chain its next request to one that is refused or unanswered, and mean this order."""
        participant, request = command.participant, command.message
        order = self.find(participant, request) or self._renamed(participant, request)
        name = request.get(tags.CL_ORD_ID)
        is_free = len(name) <= LONGEST_NAME and self._market.find(participant.member, name) is None
        if is_free and order is not None and order.status is Status.OPEN:
            self._market.remember(participant.member, name, order)

    def _renamed(self, participant: Participant, request: Message) -> Order | None:
        """The order that OrigClOrdID(41) belongs to, if it is still open under another ClOrdID."""
        order = self._market.find(participant.member, request.get(tags.ORIG_CL_ORD_ID))
        return order if order is not None and order.status is Status.OPEN else None

    def _why_not_found(self, participant: Participant, request: Message) -> Reason:
        name = request.get(tags.ORIG_CL_ORD_ID)
        if (renamed := self._renamed(participant, request)) is not None:
            text = f"OrigClOrdID(41) is out of date: the order is now {renamed.terms.cl_ord_id}"
            if 0 < participant.max_text < len(f"O: {text}"):  # A cut would take the part that matters.
                text = f"Order is now {renamed.terms.cl_ord_id}"
        elif name in participant.held_orders:
            return _NOT_YET_ACKNOWLEDGED
        elif self._market.find(participant.member, name) is not None:
            text = "OrigClOrdID(41) names an order that was rejected"
        elif name:
            text = f"This session has no order with OrigClOrdID(41) {quoted(name)}"
        else:
            text = f"This session has no order with OrderID(37) {quoted(request.get(tags.ORDER_ID))}"
        return Reason(Cause.UNKNOWN_ORDER, text)

    # Requests that wait for their answer.

    def hold(self, command: Command) -> None:
        held, terms = command.participant.held_orders, command.terms
        if terms is None:
            self._chain(command)
        elif terms.cl_ord_id not in held:
            held[terms.cl_ord_id], command.is_held = terms, True
            if len(held) > _MOST_UNANSWERED:
                del held[next(iter(held))]

    def announce(self, command: Command) -> list[Report]:
        """Pending New, Pending Cancel or Pending Replace."""
        participant, market, pending = command.participant, self._market, command.participant.pending_changes
        if command.msg_type == "D":
            return self._announce_new(command, 0)
        order = self.find(participant, command.message)
        if order is None or order.status is not Status.OPEN:
            return []  # The report would bring a closed order back to life.
        if not command.pending_order_id:
            pending.setdefault(order.id, []).append(command.msg_type)
            if len(pending) > _MOST_UNANSWERED:
                del pending[next(iter(pending))]
        command.is_announced, command.pending_order_id = True, order.id
        status = reports.PENDING_REPLACE if command.msg_type == "G" else reports.PENDING_CANCEL
        event, names = (
            reports.standing(order, market.take_event_id(), market.now),
            _names(command.message, order),
        )
        # Drop copies get no OrderCancelReject, so for them this state might never end.
        outcome = command.session.dialect.outcome(status)
        return [reports.execution_report(participant, participant, event, outcome, status, names)]

    def _announce_new(self, command: Command, order_id: int) -> list[Report]:
        """`order_id` is the one that the order is about to get, or 0 if others may come first."""
        owner, market = command.participant, self._market
        assert command.terms is not None
        command.is_announced = True
        event = reports.standing_of_new(owner, command.terms, order_id, market.take_event_id(), market.now)
        return reports.tell_all(owner, event, reports.PENDING_NEW, reports.PENDING_NEW)

    def end_pending_new(self, command: Command, reason: Reason) -> list[Report]:
        """Drop copies do not see a Reject, so those that had a Pending New get a rejection in its place."""
        owner, market, told = command.participant, self._market, []
        copies = [copy for copy in owner.copies if copy.copies_all]
        if copies and command.is_announced and command.terms is not None:
            event = reports.standing_of_new(owner, command.terms, 0, market.take_event_id(), market.now)
            event.leaves, status = 0, reports.REJECTED
            for copy in copies:
                outcome, why = (
                    copy.session.dialect.outcome(status, "reject"),
                    reports.why_rejected(copy, reason),
                )
                told.append(reports.execution_report(copy, owner, event, outcome, status, "", why))
        return told

    def release(self, command: Command) -> None:
        """The request is being answered, so it is no longer held or pending."""
        participant = command.participant
        if command.is_held and command.terms is not None:
            participant.held_orders.pop(command.terms.cl_ord_id, None)
        changes = participant.pending_changes.get(command.pending_order_id, [])
        if command.msg_type in changes:
            changes.remove(command.msg_type)
            if not changes:
                del participant.pending_changes[command.pending_order_id]
        command.is_held, command.pending_order_id = False, 0
