"""Events, written as ExecutionReports and their kin.

A report is written from its event and not from the order, which may have moved on. An order that fills twice
in one command gets two reports, each with the CumQty(14) and LeavesQty(151) of its own moment.

Every report of an order has the same parts, in this order:

    header, with DeliverTo or, for a drop copy, OnBehalfOf     Session.begin, `_open`
    OrderID(37), ExecID(17), TransactTime(60)                  `_open`
    ClOrdID(11), and OrigClOrdID(41) if it answers an F or G   `begin`
    ExecTransType(20), ExecType(150), OrdStatus(39)            outcomes.py
    the order's own fields, echoed                             memo.py, echo.py
    OrderQty(38), LeavesQty(151), CumQty(14), AvgPx(6)         `begin`
    what this kind of event adds                               `send`
"""

from typing import Final, final

from mypy_extensions import i64

from ...engine.exchange import Exchange
from ...engine.model.events import Event, Kind, Liquidity, Reason
from ...engine.model.order import Order
from ...engine.model.prices import DECIMALS
from ...engine.model.terms import MAX_QUANTITY
from ..fix import tags
from ..fix.dictionary import dictionary_for
from ..fix.writer import Timestamps, Writer, as_prose
from . import outcomes
from .echo import UNDISCLOSED_SIDE, Echo
from .memo import memo_field
from .outcomes import Outcome
from .participant import Participant
from .reason_codes import cxl_rej_reason, ord_rej_reason, text_of
from .symbols import NO_SYMBOL, write_symbol

# ExecRestatementReason(378). The last is the venue's own in FIX 4.2, and means a halt from 4.4 on.
_REPRICED: Final = 3
_PARTIAL_DECLINE: Final = 5
_SLID: Final = 6

# Fields that never vary, ready for the wire.
_ONE_CONTRA_BROKER: Final = b"%d=1\x01%d=" % (tags.NO_CONTRA_BROKERS, tags.CONTRA_BROKER)
_NOTHING_FILLED: Final = b"%d=0\x01%d=0\x01" % (tags.CUM_QTY, tags.AVG_PX)
_NOTHING_OPEN_OR_FILLED: Final = b"%d=0\x01%b" % (tags.LEAVES_QTY, _NOTHING_FILLED)
_VENUE_ADDED: Final = b"%d=A\x01" % tags.TRADE_LIQUIDITY_INDICATOR
_VENUE_REMOVED: Final = b"%d=R\x01" % tags.TRADE_LIQUIDITY_INDICATOR
_VENUE_ROUTED: Final = b"%d=X\x01" % tags.TRADE_LIQUIDITY_INDICATOR
_STANDARD_ADDED: Final = b"%d=1\x01" % tags.LAST_LIQUIDITY_IND
_STANDARD_REMOVED: Final = b"%d=2\x01" % tags.LAST_LIQUIDITY_IND
_STANDARD_ROUTED: Final = b"%d=3\x01" % tags.LAST_LIQUIDITY_IND


def _average_price(notional: i64, shares: i64) -> i64:
    """With one more decimal than a price, rounded half up. Dividing first keeps it within 64 bits."""
    whole = notional // shares
    rest = notional - whole * shares
    return whole * 10 if rest == 0 else whole * 10 + (rest * 10 + shares // 2) // shares


def _contra_broker(name: str) -> bytes:
    return b"%b%b\x01" % (_ONE_CONTRA_BROKER, name.encode())


def _trade_liquidity_indicator(event: Event) -> bytes:
    if event.liquidity is Liquidity.ADDED:
        return _VENUE_ADDED
    return _VENUE_ROUTED if event.liquidity is Liquidity.ROUTED else _VENUE_REMOVED


def _last_liquidity_ind(event: Event) -> bytes:
    if event.liquidity is Liquidity.ADDED:
        return _STANDARD_ADDED
    return _STANDARD_ROUTED if event.liquidity is Liquidity.ROUTED else _STANDARD_REMOVED


@final
class Request:
    """The request that a report answers. A new order has no OrigClOrdID."""

    def __init__(self, cl_ord_id: str, orig_cl_ord_id: str, is_replace: bool) -> None:
        self.cl_ord_id: Final = cl_ord_id
        self.orig_cl_ord_id: Final = orig_cl_ord_id
        self.is_replace: Final = is_replace
        self.reject_code: int | None = None  # A scenario's own 102 or 103.


def _write_reject_code(
    out: Writer, participant: Participant, tag: int, usual: int, request: Request | None
) -> None:
    """A scenario's own code if this FIX version defines it, and otherwise the usual one."""
    code = None if request is None else request.reject_code
    if code is not None:
        field = dictionary_for(participant.session.address.begin_string).fields[tag]
        if b"%d" % code in field.standard_values:
            out.number(tag, code)
            return
    out.number(tag, usual)


def send_cancel_reject(
    participant: Participant,
    request: Request,
    order: Order | None,
    reason: Reason,
    route: bytes,
    is_pending_new: bool = False,
) -> None:
    """`route` is the request's DeliverTo. If it has none, the order's is used."""
    out = participant.session.begin(b"9")
    echo = None if order is None or route else participant.echo(order.terms)
    out.fields(route if echo is None else echo.route)
    out.text(tags.ORDER_ID, "NONE" if order is None else str(order.id))
    out.text(tags.CL_ORD_ID, request.cl_ord_id)
    out.text(tags.ORIG_CL_ORD_ID, request.orig_cl_ord_id or "NONE")
    if order is None:
        out.value(tags.ORD_STATUS, outcomes.PENDING_NEW if is_pending_new else outcomes.REJECTED)
    else:
        out.value(tags.ORD_STATUS, outcomes.ord_status(order))
    out.number(tags.CXL_REJ_RESPONSE_TO, 2 if request.is_replace else 1)
    _write_reject_code(out, participant, tags.CXL_REJ_REASON, cxl_rej_reason(reason), request)
    out.prose(tags.TEXT, text_of(reason, participant.max_text))
    participant.session.send()


@final
class ReportWriter:
    def __init__(self, exchange: Exchange, comp_id: str) -> None:
        self.sources: Final[dict[str, bytes]] = {}  # By session: the OnBehalfOf that names it in drop copies.
        self._exchange: Final = exchange
        self._our_side: Final = _contra_broker(comp_id)
        self._transact_times: Final = Timestamps()
        self._latest_reason: Reason | None = None
        self._latest_text = b""

    def send(self, participant: Participant, event: Event, request: Request | None) -> None:
        """Report to the order's own client, or to a drop copy."""
        kind = event.kind
        if kind is Kind.ACCEPTED:
            out = self.begin(participant, event, request, outcomes.ACKNOWLEDGEMENT)
            self._resting_prices(out, participant, event)
        elif kind is Kind.FILLED:
            out = self.begin(
                participant, event, request, outcomes.PARTIAL_FILL if event.leaves else outcomes.FULL_FILL
            )
            self._trade(out, participant, event)
        elif kind is Kind.CANCELLED:
            out = self.begin(participant, event, request, outcomes.CANCELLATION)
            self._cancellation_text(out, event.reason, participant.max_text)
        elif kind is Kind.REPLACED:
            out = self.begin(
                participant,
                event,
                request,
                outcomes.PARTIAL_REPLACEMENT if event.filled else outcomes.REPLACEMENT,
            )
            self._resting_prices(out, participant, event)
        elif kind is Kind.REJECTED:
            out = self.begin(participant, event, request, outcomes.REJECTION)
            _write_reject_code(out, participant, tags.ORD_REJ_REASON, ord_rej_reason(event.reason), request)
            out.prose(tags.TEXT, text_of(event.reason, participant.max_text))
        elif kind is Kind.TRADE_BROKEN or kind is Kind.TRADE_CORRECTED:
            self._trade_change(participant, event)
        # A cut changes LeavesQty, so it is always reported. A new price is reported only on request.
        elif kind is Kind.DECREMENTED or (participant.restatements and kind is not Kind.NOTED):
            self._restatement(participant, event)
        else:
            return
        participant.session.send()

    def begin(
        self, participant: Participant, event: Event, request: Request | None, outcome: Outcome
    ) -> Writer:
        """Start an ExecutionReport with all that every report of an order has."""
        terms = event.terms
        echo = participant.echo(terms)
        out = self._open(participant, event, b"8", echo)
        if request is None:
            out.text(tags.CL_ORD_ID, terms.cl_ord_id)
        else:
            out.text(tags.CL_ORD_ID, request.cl_ord_id)
            if request.orig_cl_ord_id:
                out.text(tags.ORIG_CL_ORD_ID, request.orig_cl_ord_id)
        out.fields(outcome.wire_form(participant.session.address.is_44, participant.standard))
        out.fields(terms.memo if echo is None else echo.body)
        # A rejected order may have had no valid OrderQty to echo.
        if 0 < event.quantity <= MAX_QUANTITY:
            out.number(tags.ORDER_QTY, event.quantity)
        filled = event.filled
        out.number(tags.LEAVES_QTY, event.leaves)
        if filled:
            out.number(tags.CUM_QTY, filled)
            out.money(tags.AVG_PX, _average_price(event.notional, filled), DECIMALS + 1)
        else:
            out.fields(_NOTHING_FILLED)
        return out

    def begin_without_order(
        self, participant: Participant, route: bytes, exec_id: int, outcome: Outcome, symbol: str, side: bytes
    ) -> Writer:
        """Start an ExecutionReport that is about no order, with the fields that FIX requires all the same."""
        address = participant.session.address
        out = participant.session.begin(b"8")
        out.fields(route)
        out.value(tags.ORDER_ID, b"NONE")
        out.number(tags.EXEC_ID, exec_id)
        self.write_transact_time(out)
        out.fields(outcome.wire_form(address.is_44, participant.standard))
        write_symbol(out, symbol or NO_SYMBOL, address.is_fixt)
        out.value(tags.SIDE, side or UNDISCLOSED_SIDE)
        out.fields(_NOTHING_OPEN_OR_FILLED)
        return out

    def write_transact_time(self, out: Writer) -> None:
        out.value(tags.TRANSACT_TIME, self._transact_times.format(self._exchange.now))

    def _open(self, participant: Participant, event: Event, msg_type: bytes, echo: Echo | None) -> Writer:
        out = participant.session.begin(msg_type)
        if participant.is_drop_copy:
            out.fields(self.sources.get(event.member, b""))
            if echo is not None and event.member == participant.member.name:
                out.fields(echo.route)
        elif echo is not None:
            out.fields(echo.route)
        if event.order_id:
            out.number(tags.ORDER_ID, event.order_id)
        else:
            out.value(tags.ORDER_ID, b"NONE")
        out.number(tags.EXEC_ID, event.id)
        out.value(tags.TRANSACT_TIME, self._transact_times.format(event.time))
        return out

    def _cancellation_text(self, out: Writer, reason: Reason, longest: int) -> None:
        """Nearly every cancellation has the same reason as the one before it."""
        if longest:
            out.prose(tags.TEXT, text_of(reason, longest))
            return
        if reason is not self._latest_reason:
            self._latest_reason, self._latest_text = reason, as_prose(text_of(reason))
        out.value(tags.TEXT, self._latest_text)

    def _resting_prices(self, out: Writer, participant: Participant, event: Event) -> None:
        """Where the order ranks, and where it is displayed, for a session with `extra_fields`."""
        if participant.extra_fields and event.price:
            out.money(tags.WORKING_PRICE, event.price, DECIMALS)
            if event.display_price:
                out.money(tags.INITIAL_DISPLAY_PRICE, event.display_price, DECIMALS)

    def _trade(self, out: Writer, participant: Participant, event: Event) -> None:
        out.number(tags.LAST_SHARES, event.shares)
        out.money(tags.LAST_PX, event.price, DECIMALS)
        out.fields(_contra_broker(event.venue) if event.venue != "" else self._our_side)
        if participant.vendor_tags:
            out.fields(_trade_liquidity_indicator(event))
        elif participant.standard and participant.session.address.is_44:
            out.fields(_last_liquidity_ind(event))
        if participant.extra_fields:
            rulebook = self._exchange.rulebook
            fee = rulebook.add_fee if event.liquidity is Liquidity.ADDED else rulebook.remove_fee
            out.money(tags.ACCESS_FEE, fee * event.shares, DECIMALS)

    def _restatement(self, participant: Participant, event: Event) -> None:
        out = self.begin(
            participant, event, None, outcomes.PARTIAL_RESTATEMENT if event.filled else outcomes.RESTATEMENT
        )
        if event.kind is Kind.DECREMENTED:
            out.number(tags.EXEC_RESTATEMENT_REASON, _PARTIAL_DECLINE)
        else:
            slid = (
                event.kind is Kind.SLID and participant.vendor_tags and not participant.session.address.is_44
            )
            out.number(tags.EXEC_RESTATEMENT_REASON, _SLID if slid else _REPRICED)
        self._resting_prices(out, participant, event)

    def _trade_change(self, participant: Participant, event: Event) -> None:
        """A break or a correction, as the venue's own message (UCC) in FIX 4.2 or as an ExecutionReport.

        Either way ExecRefID(19) is the ExecID of this order's report of the fill.
        """
        trade = self._exchange.trades.get(event.trade_id)
        assert trade is not None
        broken = event.kind is Kind.TRADE_BROKEN
        transaction = b"1" if broken else b"2"  # ExecTransType(20): Cancel or Correct.
        is_44 = participant.session.address.is_44
        if participant.venue_trade_breaks and not is_44:
            out = self._open(participant, event, b"UCC", participant.echo(event.terms))
            out.text(tags.CL_ORD_ID, event.terms.cl_ord_id)
            out.value(tags.EXEC_TRANS_TYPE, transaction)
            for tag in (tags.SYMBOL, tags.SYMBOL_SFX, tags.SIDE):
                if value := memo_field(event.terms.memo, tag):
                    out.value(tag, value)
            out.fields(_trade_liquidity_indicator(event))
            out.number(tags.LAST_SHARES, event.shares)
            out.money(tags.LAST_PX, trade.price if broken else trade.former_price, DECIMALS)
            out.value(tags.ORIG_TIME, Timestamps().format(trade.time))
            if not broken:
                out.money(tags.CORRECTED_PRICE, event.price, DECIMALS)
        else:
            out = self.begin(participant, event, None, outcomes.trade_change(event, transaction))
            out.number(tags.LAST_SHARES, event.shares)
            out.money(tags.LAST_PX, event.price, DECIMALS)
        out.number(
            tags.EXEC_REF_ID,
            trade.buy_event_id if event.order_id == trade.buy_order_id else trade.sell_event_id,
        )
