"""An order, cancel or replace whose answer a scenario has taken over, to give it a step at a time.

The request is kept as bytes, and parsed again at each step, since the steps may come in later turns. It gets
at most one real answer, from `accept`, `reject` or, for a new order, `acknowledge`. `send_pending` may come
before that. Until then the exchange knows nothing of it, so other requests can overtake it.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ...engine.exchange import Exchange
from ...engine.model.events import Kind
from ...engine.model.order import Order
from ..fix import tags
from ..fix.message import Message
from ..session.session import Session
from . import outcomes
from .cancel_replace import CancelReplace
from .memo import identifier
from .new_orders import NewOrders
from .participant import Participant
from .reason_codes import reason_of
from .report_routing import ReportRouter, status_event

_PENDING_KEPT: Final = 100_000  # For each session. A scenario may leave its orders pending for good.


@mypyc_attr(allow_interpreted_subclasses=True)
class Interceptor:
    def intercept(self, session: Session, message: Message) -> bool:
        """Whether it takes over the answer to this valid D, F or G."""
        return False


@final
class HeldRequest:
    """Each step returns False, and sends nothing, if it no longer applies."""

    def __init__(
        self,
        exchange: Exchange,
        router: ReportRouter,
        new_orders: NewOrders,
        cancel_replace: CancelReplace,
        scratch: Message,
        participant: Participant,
        message: Message,
    ) -> None:
        self._exchange: Final = exchange
        self._router: Final = router
        self._new_orders: Final = new_orders
        self._cancel_replace: Final = cancel_replace
        self._scratch: Final = scratch
        self._participant: Final = participant
        self._data: Final = message.raw()
        self._cl_ord_id: Final = identifier(message, tags.CL_ORD_ID)
        self._is_order: Final = message.char(tags.MSG_TYPE) == ord("D")
        self._pending_sent = False
        # The order is open, and its client has not been told.
        self._owes_acknowledgement = False
        self.answered = False
        # The order that a cancel or replace names. A new order has none until it is answered.
        self.order: Order | None = None if self._is_order else cancel_replace.find(participant, message)

    def send_pending(self) -> bool:
        if self.answered:
            return False
        participant, message = self._participant, self._message()
        if self._is_order:
            pending = participant.pending_new
            if len(pending) == _PENDING_KEPT:
                del pending[next(iter(pending))]  # The oldest.
            pending[self._cl_ord_id] = self._new_orders.send_pending(participant, message, 0)
        else:
            order = self._named_order(message)
            if order is None or not self._cancel_replace.send_pending(participant, message, order):
                return False
        self._pending_sent = True
        return True

    def acknowledge(self, report: bool = True) -> bool:
        """Check a new order as usual, and open it off the book.

        Without `report` the client does not hear of that until a second call, so a fill can come first.
        """
        if self._owes_acknowledgement and report and self.order is not None:
            self._owes_acknowledgement = False
            standing = status_event(self.order, self._exchange.take_event_id(), self._exchange.now)
            outcome = outcomes.Outcome(outcomes.NEW, outcomes.ord_status(self.order))
            self._router.writer.begin(self._participant, standing, None, outcome)
            self._participant.session.send()
            return True
        if not self._is_order or not self._take_answer():
            return False
        events = self._new_orders.enter(self._participant, self._message(), False)
        self._owes_acknowledgement = not report and events[0].kind is Kind.ACCEPTED
        self._router.publish(events, None, 1 if self._owes_acknowledgement else 0)
        self.order = self._exchange.order(events[0].order_id)
        return True

    def accept(self) -> bool:
        """Hand the request to the exchange, as if it had just come."""
        if not self._take_answer():
            return False
        participant, message = self._participant, self._message()
        with_pending = participant.pending_states and not self._pending_sent
        if self._is_order:
            order_id = self._exchange.next_order_id
            if with_pending:
                self._new_orders.send_pending(participant, message, order_id)
            self._router.publish(self._new_orders.enter(participant, message, True))
            self.order = self._exchange.order(order_id)
        else:
            self._named_order(message)
            self._cancel_replace.answer(participant, message, with_pending)
        return True

    def reject(self, text: str, code: int | None = None, *, pending_new: bool = False) -> bool:
        """`code` is 103 or 102. `pending_new` is for a cancel or replace whose order is still unanswered."""
        if not self._take_answer():
            return False
        participant, message, reason = self._participant, self._message(), reason_of(text)
        if self._is_order:
            order_id = self._exchange.next_order_id
            self._new_orders.reject(participant, message, reason, code)
            self.order = self._exchange.order(order_id)
        else:
            order = self._named_order(message)
            self._cancel_replace.reject(participant, message, order, reason, code, pending_new)
        return True

    def _take_answer(self) -> bool:
        """Take the request's one answer, if it is still to be given."""
        if self.answered:
            return False
        self.answered = True
        if self._is_order and self._pending_sent:
            self._participant.pending_new.pop(self._cl_ord_id, None)
        return True

    def _named_order(self, message: Message) -> Order | None:
        """It is looked for at each step: it may since have been acknowledged, or replaced."""
        order = self._cancel_replace.find(self._participant, message)
        if order is not None:
            self.order = order
        return order

    def _message(self) -> Message:
        self._scratch.parse(self._data, 0, len(self._data))
        return self._scratch
