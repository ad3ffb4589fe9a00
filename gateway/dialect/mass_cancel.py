"""Cancelling many of a session's orders at once.

| Asked by                     | The client gets                                                          |
|------------------------------|--------------------------------------------------------------------------|
| OrderMassCancelRequest (q)   | An OrderMassCancelReport (r) with the count, and a report for each order |
| F with MassCancelInst(7700)  | By its second character: M a report for each order, S one report with    |
|                              | the count, B both                                                        |
"""

from typing import Final

from ...engine.market import Market
from ...engine.model.events import Event
from ...engine.model.reason import Cause, Reason, Refusal
from ...fix import tags
from ...fix.values import quoted, write_timestamp
from ..session.session import Report
from . import reports
from .echo import LONGEST_NAME, NO_SYMBOL, name_in, route_back, symbol_fields
from .instructions import invalid
from .order_status import open_orders
from .participant import Command
from .reasons import text_of
from .terms import check_cl_ord_id, read_symbol

_MASS_CANCELLED: Final = Reason(Cause.USER, "Cancelled by the client's mass cancel")

# MassCancelRequestType(530) and MassCancelResponse(531).
_REFUSED: Final = "0"
_FOR_SECURITY: Final = "1"
_FOR_ALL: Final = "7"
# MassCancelRejectReason(532). Never 99: QuickFIX's FIX 4.4 dictionary allows the field one character.
_NOT_SUPPORTED: Final = 0
_UNKNOWN_SECURITY: Final = 1


def standard_mass_cancel(market: Market, command: Command) -> list[Event]:
    request, scope = command.message, command.message.get(tags.MASS_CANCEL_REQUEST_TYPE)
    symbol = "" if scope == _FOR_ALL else _symbol(command)
    try:
        check_cl_ord_id(command.session.dialect, request.get(tags.CL_ORD_ID))
        if scope not in (_FOR_SECURITY, _FOR_ALL):
            raise invalid("MassCancelRequestType(530) must be 1 (a security) or 7 (all orders)")
        if scope == _FOR_SECURITY:
            _check_symbol(market, symbol)
    except Refusal as refusal:
        code = _UNKNOWN_SECURITY if refusal.reason.cause is Cause.UNKNOWN_SYMBOL else _NOT_SUPPORTED
        why = f"532={code}\x01{text_of(refusal.reason, command.participant.max_text)}"
        command.replies.append(_mass_cancel_report(market, command, symbol, _REFUSED, why))
        return []
    orders = open_orders(market, command.participant, symbol, command.session.dialect.translated(request))
    events = market.cancel_orders(orders, _MASS_CANCELLED)
    command.replies.append(_mass_cancel_report(market, command, symbol, scope, f"533={_count(events)}\x01"))
    return events


def venue_mass_cancel(market: Market, command: Command) -> list[Event]:
    """MassCancelInst(7700) is a filter that we ignore, the kind of answer, and L for a lockout."""
    participant, request, dialect = command.participant, command.message, command.session.dialect
    instruction, mass_cancel_id = request.get(tags.MASS_CANCEL_INST), request.get(tags.MASS_CANCEL_ID)
    answer, lockout, symbol = instruction[1:2] or "M", instruction[2:3], _symbol(command)
    route, name = route_back(request), name_in(request, tags.CL_ORD_ID)
    try:
        check_cl_ord_id(dialect, request.get(tags.CL_ORD_ID))
        if len(mass_cancel_id) > LONGEST_NAME:
            raise invalid(f"MassCancelID(7695) has more than {LONGEST_NAME} characters")
        if answer not in "MSB" or lockout not in "NL":
            raise invalid(
                f"MassCancelInst(7700) {quoted(instruction)} is not a filter, M, S or B, and N or L"
            )
        if request.has(tags.SYMBOL) and not request.get(tags.SYMBOL):  # An F's 55 is not validated.
            raise invalid("Symbol(55) has no value")
        if symbol:
            _check_symbol(market, symbol)
    except Refusal as refusal:
        names = f"{name}\x0141={name_in(request, tags.ORIG_CL_ORD_ID) or 'NONE'}"
        reject = reports.cancel_reject(participant, route, names, False, None, False, refusal.reason, None)
        command.replies.append(reject)
        return []
    if lockout == "L":
        participant.risk.set_lockout(True)
    events = market.cancel_orders(open_orders(market, participant, symbol, None), _MASS_CANCELLED)
    # The summary is made of the venue's own tags, so without those every order is reported.
    if answer != "M" and dialect.vendor_tags:
        echo = f"7695={mass_cancel_id}\x01" if mass_cancel_id else ""
        more, exec_id = (
            f"11={name}\x01{echo}7696={_count(events)}\x01",
            market.take_event_id(),
        )
        outcome = dialect.outcome("M")
        summary = reports.report_without_order(
            participant, route, exec_id, market.now, outcome, reports.CANCELLED, symbol, "", more
        )
        command.replies.append(summary)
        command.unreported = _count(events) if answer == "S" else 0  # The cancels are the first events.
    return events


def _count(events: list[Event]) -> int:
    """An order that is locked into an auction stays."""
    return sum(event.reason is _MASS_CANCELLED for event in events)


def _symbol(command: Command) -> str:
    symbol = read_symbol(command.session.dialect.translated(command.message))
    return "" if symbol == NO_SYMBOL else symbol


def _check_symbol(market: Market, symbol: str) -> None:
    """A client that misspells a symbol must not be left to think that its orders have gone."""
    if not symbol:
        raise Refusal(Reason(Cause.UNKNOWN_SYMBOL, "MassCancelRequestType(530)=1 needs a Symbol(55)"))
    listed = market.listed_as(symbol)
    if listed != symbol and (listed is not None or market.default_group is None):
        hint = "" if listed is None else f": send {listed}"
        raise Refusal(Reason(Cause.UNKNOWN_SYMBOL, f"Symbol(55) {quoted(symbol)} is unknown{hint}"))


def _mass_cancel_report(market: Market, command: Command, symbol: str, response: str, more: str) -> Report:
    """Its OrderID(37) names the request, and is never an order's."""
    request, dialect, name = command.message, command.session.dialect, f"M{market.take_event_id()}"
    report_id = f"1369={name}\x01" if dialect.dictionary.allows("r", tags.MASS_ACTION_REPORT_ID) else ""
    fields = (
        f"{route_back(request)}11={name_in(request, tags.CL_ORD_ID)}\x0137={name}\x01{report_id}"
        f"530={request.get(tags.MASS_CANCEL_REQUEST_TYPE)}\x01531={response}\x01"
        f"{symbol_fields(dialect, symbol) if symbol else ''}60={write_timestamp(market.now)}\x01{more}"
    )
    return Report(command.session, "r", fields)
