"""Events, written as ExecutionReports and their kin."""

from typing import Final, final

from mypy_extensions import i64

from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Event, Kind, Liquidity, Reason
from ...engine.model.order import Order, Status
from ...engine.model.prices import DECIMALS
from ...engine.model.terms import MAX_QUANTITY
from ..fix import tags
from ..fix.writer import Timestamps, Writer
from ..session.session import Session
from .participant import Participant

LETTERS: Final = {
    Cause.NO_CAPACITY: "C",
    Cause.DUPLICATE: "D",
    Cause.HALTED: "H",
    Cause.TOO_LATE: "J",
    Cause.RATE_LIMIT: "K",
    Cause.WOULD_LOCK: "L",
    Cause.SIZE: "M",
    Cause.NO_LIQUIDITY: "N",
    Cause.UNKNOWN_ORDER: "O",
    Cause.USER: "U",
    Cause.SELF_TRADE: "V",
    Cause.WOULD_REMOVE: "W",
    Cause.EXPIRED: "X",
    Cause.UNKNOWN_SYMBOL: "Y",
    Cause.TOO_MANY_ORDERS: "o",
    Cause.WOULD_REMOVE_ON_UNSLIDE: "w",
    Cause.REPLAY: "y",
}
_ORD_REJ_REASONS: Final = {
    Cause.UNKNOWN_SYMBOL: 1,
    Cause.CLOSED: 2,
    Cause.SIZE: 3,
    Cause.TOO_MANY_ORDERS: 3,
    Cause.RATE_LIMIT: 3,
    Cause.DUPLICATE: 6,
}
_CXL_REJ_REASONS: Final = {Cause.TOO_LATE: 0, Cause.UNKNOWN_ORDER: 1}

# OrdStatus(39), and ExecType(150) where it is the same.
_NEW: Final = b"0"
_PARTIAL: Final = b"1"
_FILLED: Final = b"2"
_CANCELLED: Final = b"4"
_REPLACED: Final = b"5"
_REJECTED: Final = b"8"


@final
class Outcome:
    """What a report says has happened, in each version's wire form: tags 20, 150 and 39."""

    def __init__(
        self, exec_type: bytes, status: bytes, in_44: bytes = b"", transaction: bytes = b"0"
    ) -> None:
        """`in_44` is FIX 4.4's ExecType if that differs, and then its OrdStatus if that does too."""
        self.in_42: Final = b"20=%b\x01150=%b\x0139=%b\x01" % (transaction, exec_type, status)
        self.in_44: Final = b"150=%b\x0139=%b\x01" % (in_44[:1] or exec_type, in_44[1:] or status)


_ACKNOWLEDGEMENT: Final = Outcome(_NEW, _NEW)
_PARTIAL_FILL: Final = Outcome(_PARTIAL, _PARTIAL, b"F")
_FULL_FILL: Final = Outcome(_FILLED, _FILLED, b"F")
_CANCELLATION: Final = Outcome(_CANCELLED, _CANCELLED)
_REPLACEMENT: Final = Outcome(_REPLACED, _REPLACED, _REPLACED + _NEW)
_PARTIAL_REPLACEMENT: Final = Outcome(_REPLACED, _PARTIAL)
_REJECTION: Final = Outcome(_REJECTED, _REJECTED)
_RESTATEMENT: Final = Outcome(b"D", _NEW)
_PARTIAL_RESTATEMENT: Final = Outcome(b"D", _PARTIAL)


def text_of(reason: Reason) -> str:
    return f"{LETTERS.get(reason.cause, 'A')}: {reason}"


def _open_status(filled: int) -> bytes:
    return _PARTIAL if filled else _NEW


def _contra_broker(name: str) -> bytes:
    return b"382=1\x01375=%b\x01" % name.encode()


def _liquidity(event: Event) -> bytes:
    if event.liquidity is Liquidity.ADDED:
        return b"A"
    return b"X" if event.liquidity is Liquidity.ROUTED else b"R"


@final
class Request:
    """The cancel or replace that a report answers."""

    def __init__(self, cl_ord_id: str, orig_cl_ord_id: str, is_replace: bool) -> None:
        self.cl_ord_id: Final = cl_ord_id
        self.orig_cl_ord_id: Final = orig_cl_ord_id
        self.is_replace: Final = is_replace


def send_cancel_reject(session: Session, request: Request, order: Order | None, reason: Reason) -> None:
    out = session.begin(b"9")
    out.text(tags.ORDER_ID, "NONE" if order is None else str(order.id))
    out.text(tags.CL_ORD_ID, request.cl_ord_id)
    out.text(tags.ORIG_CL_ORD_ID, request.orig_cl_ord_id or "NONE")
    if order is None:
        out.value(tags.ORD_STATUS, _REJECTED)
    elif order.status is Status.OPEN:
        out.value(tags.ORD_STATUS, _open_status(order.filled))
    else:
        out.value(tags.ORD_STATUS, _FILLED if order.status is Status.FILLED else _CANCELLED)
    out.number(tags.CXL_REJ_RESPONSE_TO, 2 if request.is_replace else 1)
    out.number(tags.CXL_REJ_REASON, _CXL_REJ_REASONS.get(reason.cause, 2))
    out.prose(tags.TEXT, text_of(reason))
    session.send()


@final
class ReportWriter:
    def __init__(self, exchange: Exchange, comp_id: str) -> None:
        self._exchange: Final = exchange
        self._our_side: Final = _contra_broker(comp_id)
        self._transact_times: Final = Timestamps()

    def send(self, participant: Participant, event: Event, request: Request | None) -> None:
        """Report to the order's own client, or to a drop copy."""
        kind = event.kind
        if kind is Kind.ACCEPTED:
            out = self._begin(participant, event, request, _ACKNOWLEDGEMENT)
            self._resting_prices(out, participant, event)
        elif kind is Kind.FILLED:
            out = self._begin(participant, event, request, _PARTIAL_FILL if event.leaves else _FULL_FILL)
            self._trade(out, participant, event)
        elif kind is Kind.CANCELLED:
            self._begin(participant, event, request, _CANCELLATION).prose(tags.TEXT, text_of(event.reason))
        elif kind is Kind.REPLACED:
            out = self._begin(
                participant, event, request, _PARTIAL_REPLACEMENT if event.filled else _REPLACEMENT
            )
            self._resting_prices(out, participant, event)
        elif kind is Kind.REJECTED:
            out = self._begin(participant, event, request, _REJECTION)
            out.number(tags.ORD_REJ_REASON, _ORD_REJ_REASONS.get(event.reason.cause, 0))
            out.prose(tags.TEXT, text_of(event.reason))
        elif kind is Kind.TRADE_BROKEN or kind is Kind.TRADE_CORRECTED:
            self._trade_change(participant, event)
        elif kind is Kind.DECREMENTED or (participant.restatements and kind is not Kind.NOTED):
            self._restatement(participant, event)
        else:
            return
        participant.session.send()

    def _open(self, participant: Participant, event: Event, msg_type: bytes) -> Writer:
        out = participant.session.begin(msg_type)
        if participant.is_drop_copy:
            out.text(tags.ON_BEHALF_OF_COMP_ID, event.member)
        out.number(tags.ORDER_ID, event.order_id)
        out.number(tags.EXEC_ID, event.id)
        out.value(tags.TRANSACT_TIME, self._transact_times.format(event.time))
        return out

    def _begin(
        self, participant: Participant, event: Event, request: Request | None, outcome: Outcome
    ) -> Writer:
        out = self._open(participant, event, b"8")
        if request is None:
            out.text(tags.CL_ORD_ID, event.terms.cl_ord_id)
        else:
            out.text(tags.CL_ORD_ID, request.cl_ord_id)
            out.text(tags.ORIG_CL_ORD_ID, request.orig_cl_ord_id)
        out.fields(outcome.in_44 if participant.session.address.is_44 else outcome.in_42)
        out.fields(event.terms.memo)
        if 0 < event.quantity <= MAX_QUANTITY:
            out.number(tags.ORDER_QTY, event.quantity)
        filled: i64 = event.filled
        out.number(tags.LEAVES_QTY, event.leaves)
        if filled:
            out.number(tags.CUM_QTY, filled)
            whole, rest = i64(event.notional) // filled, i64(event.notional) % filled
            out.money(tags.AVG_PX, whole * 10 + (rest * 10 + filled // 2) // filled, DECIMALS + 1)
        else:
            out.fields(b"14=0\x016=0\x01")
        return out

    def _resting_prices(self, out: Writer, participant: Participant, event: Event) -> None:
        if participant.extra_fields and event.price:
            out.money(tags.WORKING_PRICE, event.price, DECIMALS)
            if event.display_price:
                out.money(tags.INITIAL_DISPLAY_PRICE, event.display_price, DECIMALS)

    def _trade(self, out: Writer, participant: Participant, event: Event) -> None:
        out.number(tags.LAST_SHARES, event.shares)
        out.money(tags.LAST_PX, event.price, DECIMALS)
        out.fields(_contra_broker(event.venue) if event.venue != "" else self._our_side)
        if participant.vendor_tags:
            out.value(tags.TRADE_LIQUIDITY_INDICATOR, _liquidity(event))
        if participant.extra_fields:
            rulebook = self._exchange.rulebook
            fee = rulebook.add_fee if event.liquidity is Liquidity.ADDED else rulebook.remove_fee
            out.money(tags.ACCESS_FEE, fee * event.shares, DECIMALS)

    def _restatement(self, participant: Participant, event: Event) -> None:
        out = self._begin(participant, event, None, _PARTIAL_RESTATEMENT if event.filled else _RESTATEMENT)
        if event.kind is Kind.DECREMENTED:
            out.number(tags.EXEC_RESTATEMENT_REASON, 5)
        else:
            slid = (
                event.kind is Kind.SLID and participant.vendor_tags and not participant.session.address.is_44
            )
            out.number(tags.EXEC_RESTATEMENT_REASON, 6 if slid else 3)
        self._resting_prices(out, participant, event)

    def _trade_change(self, participant: Participant, event: Event) -> None:
        trade = self._exchange.trades.get(event.trade_id)
        assert trade is not None
        broken = event.kind is Kind.TRADE_BROKEN
        transaction = b"1" if broken else b"2"
        is_44 = participant.session.address.is_44
        if participant.venue_trade_breaks and not is_44:
            out = self._open(participant, event, b"UCC")
            out.text(tags.CL_ORD_ID, event.terms.cl_ord_id)
            out.value(tags.EXEC_TRANS_TYPE, transaction)
            for field in event.terms.memo.split(b"\x01"):
                if field.startswith((b"55=", b"65=", b"54=")):
                    out.fields(field + b"\x01")
            out.value(tags.TRADE_LIQUIDITY_INDICATOR, _liquidity(event))
            out.number(tags.LAST_SHARES, event.shares)
            out.money(tags.LAST_PX, trade.price if broken else trade.former_price, DECIMALS)
            out.value(tags.ORIG_TIME, Timestamps().format(trade.time))
            if not broken:
                out.money(tags.CORRECTED_PRICE, event.price, DECIMALS)
        else:
            closed = _FILLED if event.filled >= event.quantity else _CANCELLED
            status = _open_status(event.filled) if event.leaves else closed
            out = self._begin(
                participant, event, None, Outcome(status, status, b"H" if broken else b"G", transaction)
            )
            out.number(tags.LAST_SHARES, event.shares)
            out.money(tags.LAST_PX, event.price, DECIMALS)
        out.number(
            tags.EXEC_REF_ID,
            trade.buy_event_id if event.order_id == trade.buy_order_id else trade.sell_event_id,
        )
