"""Order entry: each application message becomes one command to the exchange, or one refusal."""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Reason, Refusal
from ...engine.model.order import Order, Status
from ..fix.message import Message
from ..fix.validation import MISSING_TAG, Problem, quoted
from ..session.registry import Application, Switchboard
from ..session.rejects import UNSUPPORTED_TYPE, send_business_reject, send_reject
from ..session.session import Session
from .execution_reports import Request, send_cancel_reject
from .instructions import ignored_exec_inst, invalid
from .market_data import MarketData
from .participant import Client
from .report_routing import Reporter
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
class OrderDesk(Application):
    def __init__(self, board: Switchboard, exchange: Exchange) -> None:
        self.reporter: Final = Reporter(board, exchange)
        self.market_data: Final = MarketData(exchange)
        self._exchange: Final = exchange
        self._reader: Final = TermsReader()

    def enrol(self, session: Session) -> None:
        self.reporter.enrol(session)

    def next_order_id(self) -> int:
        return self._exchange.next_order_id

    def catch_up(self) -> None:
        self.market_data.publish()

    def undo(self) -> None:
        self._exchange.rollback()

    def departed(self, session: Session) -> None:
        self.market_data.unsubscribe_all(session)
        member = self.reporter.clients[session.name].member
        if session.settings.cancel_on_disconnect and member.open_orders and not session.board.stopping:
            self.reporter.publish(self._exchange.cancel_all(member, _DISCONNECTED))

    def handle(self, session: Session, message: Message) -> None:
        client, kind = self.reporter.client(session.name), message.char(35)
        assert client is not None
        if kind == ord("D"):
            self._new_order(client, message)
        elif kind == ord("F") or kind == ord("G"):
            self._change(client, message, is_replace=kind == ord("G"))
        elif kind == ord("V"):
            self.market_data.request(session, message)
        else:
            text = (
                f"A: MsgType(35) {quoted(message.value(35))} is not supported: the venue takes D, F, G and V"
            )
            send_business_reject(session, message, UNSUPPORTED_TYPE, text)

    def _new_order(self, client: Client, message: Message) -> None:
        if message.flag(97) and self._ignores_possible_resend(client, message):
            return
        try:
            self._check_session_rules(client, message)
            terms = self._reader.new_order(message)
            self._check_capacity(client, message)
        except Refusal as refusal:
            rejected = self._reader.rejected_order(message)
            self.reporter.publish(self._exchange.reject(client.member, rejected, refusal.reason))
            return
        if message.has(18) and (ignored := ignored_exec_inst(message)):
            client.session.note("ignored_exec_inst", f"ExecInst(18) {quoted(b' '.join(ignored))} was ignored")
        self.reporter.publish(self._exchange.submit(client.member, terms))

    def _ignores_possible_resend(self, client: Client, message: Message) -> bool:
        client.session.note("poss_resend", "A new order has PossResend(97)=Y, and the venue ignores those")
        seen = client.member.find(identifier(message, 11))
        return client.strict or (seen is not None and seen.id >= client.session.first_order_id)

    def _check_session_rules(self, client: Client, message: Message) -> None:
        if client.is_drop_copy:
            raise invalid("A drop copy session may not send orders")
        self._check_not_replayed(client, message)
        if client.over_rate():
            raise Refusal(_over_rate(client))
        saboteur = client.session.saboteur
        if saboteur is not None and (text := saboteur.rejection(message)) is not None:
            raise invalid(text)

    def _check_not_replayed(self, client: Client, message: Message) -> None:
        if message.flag(43):
            client.session.note("poss_dup", "An order has PossDupFlag(43)=Y, and the venue rejects those")
            if client.strict:
                raise Refusal(_REPLAYED)

    def _check_capacity(self, client: Client, message: Message) -> None:
        tag = 528 if client.session.address.is_44 and message.has(528) else 47
        capacity = message.char(tag)
        if not capacity:
            client.session.note("no_capacity", _NO_CAPACITY)
            if client.strict:
                raise Refusal(Reason(Cause.NO_CAPACITY, _NO_CAPACITY))
        elif capacity != ord("A") and capacity != ord("P") and capacity != ord("R"):
            raise invalid(f"OrderCapacity({tag}) {message.text(tag)} is not one of A P R")

    def _change(self, client: Client, message: Message, *, is_replace: bool) -> None:
        session = client.session
        if not message.has(41) and not message.has(37):
            send_reject(
                session, message, Problem(MISSING_TAG, 41, "OrigClOrdID(41) or OrderID(37) is required")
            )
            return
        order = self._find(client, message)
        known_as = identifier(message, 41) if order is None else order.terms.cl_ord_id
        request = Request(identifier(message, 11), known_as, is_replace)
        if order is None:
            send_cancel_reject(session, request, None, _unknown_order(client, message))
            return
        if session.saboteur is not None and order.status is Status.OPEN:
            self._fill_first(order, session.saboteur.fill_first(message))
        try:
            self._change_order(client, message, order, request)
        except Refusal as refusal:
            send_cancel_reject(session, request, order, refusal.reason)
            if is_replace and message.flag(9619) and order.status is Status.OPEN:
                self.reporter.publish(self._exchange.cancel(order, _ORIGINAL_CANCELLED))

    def _find(self, client: Client, message: Message) -> Order | None:
        """The session's own order, by its present ClOrdID or else its OrderID."""
        name = message.text(41)
        order = client.member.find(name)
        if order is None or (order.status is Status.OPEN and order.terms.cl_ord_id != name):
            order = self._exchange.order(message.integer(37))
        if order is None or order.member is not client.member or order.status is Status.REJECTED:
            return None
        return order

    def _fill_first(self, order: Order, shares: int | None) -> None:
        if shares is not None and (order.ranked_price or order.terms.limit):
            self.reporter.publish(self._exchange.force_fill(order, min(shares, order.leaves), 0))

    def _change_order(self, client: Client, message: Message, order: Order, request: Request) -> None:
        if order.status is not Status.OPEN:
            fate = "filled" if order.status is Status.FILLED else "cancelled"
            raise Refusal(Reason(Cause.TOO_LATE, f"Too late: the order is already {fate}"))
        check_cl_ord_id(message)
        if not request.is_replace:
            self._cancel(client, order, request, _REQUESTED)
            return
        self._check_not_replayed(client, message)
        if client.over_rate():
            self._cancel(client, order, request, _over_rate(client))
        else:
            terms = self._reader.replacement(message, order.terms)
            self.reporter.publish(self._exchange.replace(order, terms), request)

    def _cancel(self, client: Client, order: Order, request: Request, reason: Reason) -> None:
        other = client.member.find(request.cl_ord_id)
        is_open = other is not None and other.status is Status.OPEN
        if (
            other is not None
            and other is not order
            and is_open
            and other.terms.cl_ord_id == request.cl_ord_id
        ):
            raise Refusal(Reason(Cause.DUPLICATE, "ClOrdID(11) belongs to another open order"))
        self.reporter.publish(self._exchange.cancel(order, reason), request)
        self._exchange.remember(client.member, request.cl_ord_id, order)


def _over_rate(client: Client) -> Reason:
    return Reason(Cause.RATE_LIMIT, f"The session is over its limit of {client.max_rate} orders a second")


def _unknown_order(client: Client, message: Message) -> Reason:
    named = client.member.find(message.text(41))
    if named is not None and named.status is Status.OPEN:
        text = f"OrigClOrdID(41) is out of date: the order is now {named.terms.cl_ord_id}"
    elif named is not None:
        text = "OrigClOrdID(41) names an order that was rejected"
    else:
        label, tag = ("OrigClOrdID(41)", 41) if message.has(41) else ("OrderID(37)", 37)
        text = f"This session has no order with {label} {quoted(message.value(tag))}"
    return Reason(Cause.UNKNOWN_ORDER, text)
