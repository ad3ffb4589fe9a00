"""Order entry: hands each application message to the module that answers its type.

| MsgType(35)        | Module            |
|--------------------|-------------------|
| D                  | new_orders.py     |
| F, G               | cancel_replace.py |
| F with 7700, q     | mass_cancel.py    |
| H, AF              | order_status.py   |
| V                  | market_data.py    |
| x, e, g            | reference_data.py |

H, AF, q, x, e and g are answered only in the standard dialect. Any other type gets a BusinessMessageReject. A
D, or an F or G for one order, is first offered to the `interceptor`, through which a scenario takes it over.
"""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Reason
from ...engine.model.order import Order
from ..fix import tags
from ..fix.dictionary import SESSION_TYPES
from ..fix.message import Message
from ..fix.validation import MISSING_TAG, Problem, quoted
from ..session.registry import Application, SessionRegistry
from ..session.rejects import UNSUPPORTED_TYPE, send_business_reject, send_reject
from ..session.session import Session
from . import habits
from .cancel_replace import CancelReplace
from .held_request import HeldRequest, Interceptor
from .market_data import MarketData
from .mass_cancel import MassCancels
from .new_orders import NewOrders, ignores_possible_resend
from .order_status import OrderStatus
from .participant import Participant
from .reference_data import ReferenceData
from .report_routing import ReportRouter
from .requests import TermsReader, read_symbol
from .sliced_work import TRADES_A_SLICE, SlicedWork

DISCONNECTED: Final = Reason(Cause.RULE, "Cancelled on disconnect")
_KILLED: Final = Reason(Cause.RULE, "Cancelled by the kill switch")
_STANDARD_TYPES: Final = (b"H", b"AF", b"q", b"x", b"e", b"g")
_NO_ORDER_NAMED: Final = Problem(
    MISSING_TAG, tags.ORIG_CL_ORD_ID, "OrigClOrdID(41) or OrderID(37) is required"
)


@final
class OrderEntry(Application):
    def __init__(self, registry: SessionRegistry, exchange: Exchange) -> None:
        router, reader = ReportRouter(registry, exchange), TermsReader(exchange.securities)
        self.router: Final = router
        self.market_data: Final = MarketData(exchange)
        self.reference_data: Final = ReferenceData(exchange)
        self.sliced_work: Final = SlicedWork(registry, exchange, router)
        self.interceptor: Interceptor | None = None
        self._exchange: Final = exchange
        self._new_orders: Final = NewOrders(exchange, router, reader)
        self._cancel_replace: Final = CancelReplace(exchange, router, reader)
        self._order_status: Final = OrderStatus(exchange, router, self.sliced_work)
        self._mass_cancels: Final = MassCancels(exchange, router, self.sliced_work)
        self._held_message: Final = Message()

    # For the session layer.

    def register(self, session: Session) -> None:
        self.router.register(session)

    def next_order_id(self) -> int:
        return self._exchange.next_order_id

    def catch_up(self) -> None:
        self.market_data.publish()
        self.reference_data.publish()

    def undo(self) -> None:
        self._exchange.rollback()
        self.sliced_work.take_paused_order()

    def on_disconnect(self, session: Session) -> None:
        self.market_data.unsubscribe_all(session)
        self.reference_data.unsubscribe_all(session)
        if session.settings.cancel_on_disconnect and not session.registry.stopping:
            self._mass_cancels.cancel_all(self._participant(session), DISCONNECTED)

    def must_wait(self, session: Session, message: Message) -> bool:
        """Whether the answer to a message could show that sliced work is only part done."""
        participant, msg_type = self._participant(session), message.value(tags.MSG_TYPE)
        if self.sliced_work.involves_member(participant.member):
            return True
        # TestRequest and Logout.
        if msg_type in (b"1", b"5"):  # Their answers follow every report that earlier input caused.
            return (
                participant.member.open_orders > 0
                or participant.is_drop_copy
                or self.market_data.has_subscriptions(session)
                or self.reference_data.has_subscriptions(session)
            )
        if msg_type == b"D":
            return self.sliced_work.involves_security(read_symbol(message))
        if msg_type in (b"F", b"G") and not message.has(tags.MASS_CANCEL_INST):
            order = self._cancel_replace.find(participant, message)
            return order is not None and self.sliced_work.involves_security(order.terms.symbol)
        # Any other request may look at any security.
        return msg_type not in SESSION_TYPES

    def handle(self, session: Session, message: Message) -> None:
        participant, kind = self._participant(session), message.char(tags.MSG_TYPE)
        if kind == ord("D"):
            self._new_order(participant, message)
        elif kind == ord("F") and message.has(tags.MASS_CANCEL_INST):
            self._mass_cancels.venue_request(participant, message)
        elif kind == ord("F") or kind == ord("G"):
            self._change(participant, message)
        elif kind == ord("V"):
            self.market_data.request(session, message)
        else:
            self._standard_request(participant, message)

    # For scenarios.

    def find_order(self, session: Session, message: Message) -> Order | None:
        """The order that a cancel or replace names, open or not."""
        return self._cancel_replace.find(self._participant(session), message)

    def hold(self, session: Session, message: Message) -> HeldRequest:
        return HeldRequest(
            self._exchange,
            self.router,
            self._new_orders,
            self._cancel_replace,
            self._held_message,
            self._participant(session),
            message,
        )

    # For the operator.

    def kill(self, session: Session) -> int:
        """Lock a session out and cancel its orders. Returns how many were open."""
        participant = self._participant(session)
        count = participant.member.open_orders
        participant.risk.set_lockout(True)
        self._mass_cancels.cancel_all(participant, _KILLED)
        return count

    def lift_lockout(self, session: Session) -> None:
        self._participant(session).risk.set_lockout(False)

    def is_locked_out(self, session: Session) -> bool:
        return self._participant(session).risk.locked_out

    def gross_notional(self, session: Session) -> int | None:
        """None for a session with no `max_gross_notional`, whose gross is not counted."""
        risk = self._participant(session).risk
        return risk.gross if risk.counts_gross else None

    def start_trading_day(self) -> None:
        for participant in self.router.participants.values():
            participant.risk.start_trading_day()

    def clear_risk_state(self) -> None:
        for participant in self.router.participants.values():
            participant.risk.set_lockout(False)
        self.start_trading_day()

    def _participant(self, session: Session) -> Participant:
        participant = self.router.participant(session.name)
        assert participant is not None
        return participant

    def _new_order(self, participant: Participant, message: Message) -> None:
        if message.flag(tags.POSS_RESEND) and ignores_possible_resend(participant, message):
            return
        if self._is_intercepted(participant.session, message):
            return
        if participant.pending_states:
            self._new_orders.send_pending(participant, message, self._exchange.next_order_id)
        self.router.publish(self._new_orders.enter(participant, message, True, TRADES_A_SLICE))
        self.sliced_work.take_paused_order()

    def _change(self, participant: Participant, message: Message) -> None:
        if not message.has(tags.ORIG_CL_ORD_ID) and not message.has(tags.ORDER_ID):
            send_reject(participant.session, message, _NO_ORDER_NAMED)
        elif not self._is_intercepted(participant.session, message):
            self._cancel_replace.answer(participant, message, participant.pending_states, TRADES_A_SLICE)
            self.sliced_work.take_paused_order()

    def _is_intercepted(self, session: Session, message: Message) -> bool:
        """The TransactTime is judged here, as the request arrives, since a scenario may never answer it."""
        if text := habits.transact_time(message):
            session.note("transact_time", text)
        return self.interceptor is not None and self.interceptor.intercept(session, message)

    def _standard_request(self, participant: Participant, message: Message) -> None:
        msg_type = message.value(tags.MSG_TYPE)
        if not participant.standard or msg_type not in _STANDARD_TYPES:
            _refuse_type(participant, message)
        elif msg_type == b"H":
            self._order_status.of_one(participant, message)
        elif msg_type == b"AF":
            self._order_status.of_all(participant, message)
        elif msg_type == b"q":
            self._mass_cancels.standard_request(participant, message)
        else:
            self.reference_data.request(participant.session, message)


def _refuse_type(participant: Participant, message: Message) -> None:
    msg_type = message.value(tags.MSG_TYPE)
    if participant.standard:
        taken = "D, F, G, H, AF, q, V, x, e and g"
    else:
        taken = "D, F, G and V" + ("; --dialect standard answers it" if msg_type in _STANDARD_TYPES else "")
    text = f"A: MsgType(35) {quoted(msg_type)} is not supported: the venue takes {taken}"
    send_business_reject(participant.session, message, UNSUPPORTED_TYPE, text)
