"""OrderStatusRequest (H) and OrderMassStatusRequest (AF).

Both are answered with ExecutionReports that change nothing, and that no drop copy gets. An unknown order, or
a mass request that matches none, gets one with OrdStatus(39)=8.
"""

from typing import Final

from ...engine.market import Market
from ...engine.model.events import Status
from ...engine.model.order import Order
from ...engine.model.reason import Cause, Reason
from ...fix import tags
from ...fix.drafts import BUSINESS_OTHER, business_reject, session_reject
from ...fix.message import Message
from ...fix.validation import MISSING_TAG, Problem
from ..session.session import Report
from . import reports
from .dialect import Outcome
from .echo import LONGEST_NAME, name_in, route_back
from .participant import Participant
from .terms import read_symbol

_EXEC_ID: Final = 0  # FIX gives every status report this one.
_FEW_ORDERS: Final = 50
_UNKNOWN_ORDER: Final = 5  # OrdRejReason(103).
# MassStatusReqType(585).
_FOR_SECURITY: Final = 1
_FOR_ALL: Final = 7

_NO_SUCH_ORDER: Final = Reason(Cause.UNKNOWN_ORDER, "This session has no such order")
_NONE_OPEN: Final = Reason(Cause.UNKNOWN_ORDER, "No open order matches the request")
_NO_ORDER_NAMED: Final = Problem(MISSING_TAG, tags.CL_ORD_ID, "ClOrdID(11) or OrderID(37) is required")


def status_report(market: Market, asker: Participant, request: Message) -> Report:
    """The answer to an H, or to a resent order."""
    session, name = asker.session, name_in(request, tags.CL_ORD_ID)
    if not name and not request.has(tags.ORDER_ID):
        return session.report(
            session_reject(request, _NO_ORDER_NAMED, session.protocol.address, asker.max_text)
        )
    echoes = request.has(tags.ORD_STATUS_REQ_ID) and session.dialect.dictionary.allows(
        "8", tags.ORD_STATUS_REQ_ID
    )
    more = f"790={name_in(request, tags.ORD_STATUS_REQ_ID)}\x01" if echoes else ""
    # An OrderID is surer than a ClOrdID, which a later order may have used again.
    order = market.order(request.integer(tags.ORDER_ID))
    if order is None or order.member is not asker.member:
        order = market.find(asker.member, name)
    held = asker.held_orders.get(name)
    if held is not None and (order is None or order.status is not Status.OPEN):
        event, status = reports.standing_of_new(asker, held, 0, _EXEC_ID, market.now), reports.PENDING_NEW
        return reports.execution_report(asker, asker, event, _outcome(asker, status), status, "", more)
    if order is not None:
        return _known(market, asker, order, more)
    return _unknown(market, asker, request, _NO_SUCH_ORDER, f"11={name}\x01{more}" if name else more)


def mass_status(market: Market, asker: Participant, request: Message) -> list[Report]:
    scope, request_id = request.integer(tags.MASS_STATUS_REQ_TYPE), request.get(tags.MASS_STATUS_REQ_ID)
    if problem := _mass_status_problem(request, scope):
        return [
            asker.session.report(business_reject(request, BUSINESS_OTHER, f"A: {problem}", asker.max_text))
        ]
    orders = open_orders(market, asker, read_symbol(request) if scope == _FOR_SECURITY else "", request)
    more = last = ""
    if asker.session.dialect.dictionary.allows("8", tags.TOT_NUM_REPORTS):  # FIX 4.3 has none of these.
        more, last = f"584={request_id}\x01911={len(orders)}\x01", "912=Y\x01"
    if not orders:
        return [_unknown(market, asker, request, _NONE_OPEN, more + last)]
    return [_known(market, asker, order, more + last if order is orders[-1] else more) for order in orders]


def open_orders(market: Market, owner: Participant, symbol: str, request: Message | None) -> list[Order]:
    """Those in one security, or with no symbol in all. A request's Side(54) narrows them to buys or sells."""
    side = "" if request is None else request.get(tags.SIDE)
    unwanted = False if side in ("1", "3") else True if side in ("2", "4", "5", "6") else None
    book = market.book(symbol, owner.member.venue)
    if book is not None and owner.member.open_orders > _FEW_ORDERS:  # It may ask about each symbol in turn.
        orders = [order for order in book.open_orders() if order.member is owner.member]
    else:
        orders = market.open_orders(owner.member)
    return [order for order in orders if order.buy is not unwanted and symbol in ("", order.terms.symbol)]


def _mass_status_problem(request: Message, scope: int) -> str:
    if scope not in (_FOR_SECURITY, _FOR_ALL):
        return "MassStatusReqType(585) must be 1 (a security) or 7 (all orders)"
    if scope == _FOR_SECURITY and not request.has(tags.SYMBOL):
        return "MassStatusReqType(585)=1 needs a Symbol(55)"
    if len(request.get(tags.MASS_STATUS_REQ_ID)) > LONGEST_NAME:
        return f"MassStatusReqID(584) has more than {LONGEST_NAME} characters"
    return ""


def _outcome(asker: Participant, status: str) -> Outcome:
    return asker.session.dialect.outcome("I", "all", status, "3")


def _known(market: Market, asker: Participant, order: Order, more: str) -> Report:
    status = reports.unless_pending(asker, order.id, reports.status_of(asker, order))
    if order.status is Status.REJECTED and order.reason.cause is not Cause.NONE:
        more = reports.why_rejected(asker, order.reason) + more
    event = reports.standing(order, _EXEC_ID, market.now)
    return reports.execution_report(asker, asker, event, _outcome(asker, status), status, "", more)


def _unknown(market: Market, asker: Participant, request: Message, reason: Reason, more: str) -> Report:
    more = reports.why_rejected(asker, reason, _UNKNOWN_ORDER) + more
    symbol, side = read_symbol(request), request.get(tags.SIDE)
    if request.msg_type == "AF":
        symbol = side = ""
    outcome = _outcome(asker, reports.REJECTED)
    return reports.report_without_order(
        asker, route_back(request), _EXEC_ID, market.now, outcome, reports.REJECTED, symbol, side, more
    )
