"""ExecutionReports and their kin.

A report is written from its event and not from the order, which may have moved on. An order that fills twice
in one command gets two reports, each with the CumQty(14) and LeavesQty(151) of its own moment.

ExecType(150) is the event, and OrdStatus(39) is the order's state after it. The versions differ in these:

| Event                   | FIX 4.2                     | Later versions, which have no tag 20 |
|-------------------------|-----------------------------|--------------------------------------|
| A fill                  | 150=1 or 2                  | 150=F                                |
| A replace, with no fill | 150=5, 39=5                 | 150=5, 39=0                          |
| A status reply          | 20=3, and 150 as 39         | 150=I                                |
| A break, a correction   | 20=1, 20=2, and 150 as 39   | 150=H, 150=G                         |
"""

from typing import Final, final

from librt.vecs import vec

from ...engine.market import Market
from ...engine.model.events import Event, Kind, Status
from ...engine.model.order import Order
from ...engine.model.prices import AVERAGE_DECIMALS, DECIMALS, average_price
from ...engine.model.reason import Cause, Reason
from ...engine.model.terms import MAX_QUANTITY, Terms
from ...engine.model.trades import Liquidity
from ...fix import tags
from ...fix.values import write_decimal, write_timestamp
from ..session.session import Report
from .dialect import Dialect, Outcome
from .echo import NO_SYMBOL, UNDISCLOSED_SIDE, echo_of, side_in, symbol_fields
from .participant import Participant
from .reasons import CXL_REJ_REASONS, ORD_REJ_REASONS, text_of

# OrdStatus(39), and ExecType(150) where it is the same.
NEW: Final = "0"
PARTLY_FILLED: Final = "1"
FILLED: Final = "2"
DONE_FOR_DAY: Final = "3"
CANCELLED: Final = "4"
REPLACED: Final = "5"
PENDING_CANCEL: Final = "6"
REJECTED: Final = "8"
PENDING_NEW: Final = "A"
EXPIRED: Final = "C"
RESTATED: Final = "D"
PENDING_REPLACE: Final = "E"

# ExecRestatementReason(378). The last is the venue's own in FIX 4.2, and means a halt in later versions.
RENEWED: Final = "378=1\x01"
_REPRICED: Final = "378=3\x01"
_PARTIAL_DECLINE: Final = "378=5\x01"
_SLID: Final = "378=6\x01"

_TRADE_LIQUIDITY_INDICATORS: Final = {
    Liquidity.ADDED: "9730=A\x01",
    Liquidity.REMOVED: "9730=R\x01",
    Liquidity.ROUTED: "9730=X\x01",
    Liquidity.AUCTION: "9730=C\x01",
}
_LAST_LIQUIDITY_INDS: Final = {
    Liquidity.ADDED: "851=1\x01",
    Liquidity.REMOVED: "851=2\x01",
    Liquidity.ROUTED: "851=3\x01",
    Liquidity.AUCTION: "851=4\x01",
}


@final
class _Shares:
    """A field that counts shares. The usual counts are written once, which is ten times quicker."""

    def __init__(self, tag: int) -> None:
        self._tag: Final = tag
        self._usual: Final = vec[str]([f"{tag}={shares}\x01" for shares in range(2001)])

    def of(self, shares: int) -> str:
        return self._usual[shares] if 0 <= shares < len(self._usual) else f"{self._tag}={shares}\x01"


@final
class _Price:
    """A field with a price. The latest is kept as it was written, since both sides of a trade need it."""

    def __init__(self, opening: str, places: int) -> None:
        self._opening: Final = opening
        self._places: Final = places
        self._latest = (-1, "")  # One value, since gateways in different threads share it.

    def of(self, price: int) -> str:
        latest, written = self._latest
        if price != latest:
            written = f"{self._opening}{write_decimal(price, self._places)}\x01"
            self._latest = price, written
        return written


_ORDER_QTY: Final = _Shares(tags.ORDER_QTY)
_LEAVES_QTY: Final = _Shares(tags.LEAVES_QTY)
_CUM_QTY: Final = _Shares(tags.CUM_QTY)
_LAST_SHARES: Final = _Shares(tags.LAST_SHARES)
_LAST_PX: Final = _Price("31=", DECIMALS)
_AVG_PX: Final = _Price("\x016=", AVERAGE_DECIMALS)  # It ends the field before it.


def ord_status(dialect: Dialect, status: Status, filled: int, reason: Reason) -> str:
    """An order's one status, whichever message gives it. `reason` is why it closed."""
    if status is Status.OPEN:
        return PARTLY_FILLED if filled else NEW
    if status is not Status.CANCELLED:
        return FILLED if status is Status.FILLED else REJECTED
    if reason.cause is Cause.DONE_FOR_DAY:
        return DONE_FOR_DAY
    return EXPIRED if reason.cause is Cause.EXPIRED and dialect.standard_reports else CANCELLED


def status_of(reader: Participant, order: Order) -> str:
    return ord_status(reader.session.dialect, order.status, order.filled, order.reason)


def unless_pending(reader: Participant, order_id: int, status: str) -> str:
    """In FIX's order of precedence a pending cancel comes first, and a pending replace next."""
    changes = reader.pending_changes.get(order_id)
    if changes is None:
        return status
    return PENDING_CANCEL if "F" in changes else PENDING_REPLACE


def standing(order: Order, exec_id: int, now: int) -> Event:
    """For a report that has no event: the order as it stands."""
    event = Event(exec_id, Kind.NOTED, now, order.member, order.id, order.terms, order.reason)
    event.quantity, event.leaves = order.quantity, order.leaves
    event.filled, event.notional = order.filled, order.notional
    return event


def standing_of_new(owner: Participant, terms: Terms, order_id: int, exec_id: int, now: int) -> Event:
    """The same for an order that the exchange has yet to see. With an `order_id` of 0, it has no OrderID."""
    event = standing(Order(order_id, owner.member, terms, now), exec_id, now)
    event.leaves = terms.quantity if terms.quantity <= MAX_QUANTITY else 0
    return event


def execution_report(
    reader: Participant,
    owner: Participant,
    event: Event,
    outcome: Outcome,
    status: str,
    names: str = "",
    more: str = "",
) -> Report:
    """All that every report of an order has, and `more`. The reader is its owner, or a drop copy.

    `names` takes the place of the order's own ClOrdID(11), and goes on to OrigClOrdID(41).
    """
    common, others = event.terms.memo
    route = "" if reader is owner else owner.on_behalf_of
    if len(others):
        deliver_to, echoed = echo_of(reader.session.dialect, others)
        route, more = route or deliver_to, echoed + more
    if reader.pending_changes:
        status = unless_pending(reader, event.order_id, status)
    if event.time != reader.transact_time:  # All the events of a turn have one time.
        reader.transact_time = event.time
        reader.before_cl_ord_id = f"\x0160={write_timestamp(event.time)}\x0111="
    order_id = str(event.order_id) if event.order_id else "NONE"
    # A rejected order may have had no valid OrderQty to echo.
    quantity = _ORDER_QTY.of(event.quantity) if 0 < event.quantity <= MAX_QUANTITY else ""
    average = _AVG_PX.of(average_price(event.notional, event.filled)) if event.filled else "\x016=0\x01"
    fields = (
        f"37={order_id}\x0117={event.id}{reader.before_cl_ord_id}{names or event.terms.cl_ord_id}"
        f"{outcome.fields}{status}{average}{quantity}{_LEAVES_QTY.of(event.leaves)}"
        f"{_CUM_QTY.of(event.filled)}{common}{more}"
    )
    if route:
        fields = route + fields
    return Report(
        reader.session, "8", fields if outcome.additions is None else outcome.additions.over(fields)
    )


def tell_all(owner: Participant, event: Event, exec_type: str, status: str, more: str = "") -> list[Report]:
    """Report an order as it stands, to its client and to the drop copies that take everything."""
    told = []
    for reader in [owner, *[copy for copy in owner.copies if copy.copies_all]]:
        reader.session.adopt_version(owner.session)
        outcome = reader.session.dialect.outcome(exec_type, "ack" if exec_type == NEW else "all")
        told.append(execution_report(reader, owner, event, outcome, status, "", more))
    return told


def report_without_order(
    reader: Participant,
    route: str,
    exec_id: int,
    now: int,
    outcome: Outcome,
    status: str,
    symbol: str,
    side: str,
    more: str,
) -> Report:
    """An ExecutionReport with the fields that FIX requires all the same."""
    fields = (
        f"{route}37=NONE\x0117={exec_id}\x0160={write_timestamp(now)}{outcome.fields}{status}\x01"
        f"{symbol_fields(reader.session.dialect, symbol or NO_SYMBOL)}54={side or UNDISCLOSED_SIDE}\x01"
        f"151=0\x0114=0\x016=0\x01{more}"
    )
    return Report(
        reader.session, "8", fields if outcome.additions is None else outcome.additions.over(fields)
    )


def report_event(
    market: Market, reader: Participant, owner: Participant, event: Event, names: str, reject_code: int | None
) -> Report | None:
    """None for an event that the reader is not told of."""
    dialect, kind = reader.session.dialect, event.kind
    status = ord_status(dialect, event.status, event.filled, event.reason)
    if kind is Kind.ACCEPTED:
        outcome, more = dialect.acknowledged, _resting_prices(dialect, event)
    elif kind is Kind.FILLED:
        outcome, more = dialect.partly_filled if event.leaves else dialect.filled, _trade(dialect, event)
    elif kind is Kind.CANCELLED:
        outcome = dialect.cancelled if status == CANCELLED else dialect.outcome(status, "cancel")
        more = text_of(event.reason, reader.max_text)
    elif kind is Kind.REPLACED:
        outcome, more = dialect.replaced, _resting_prices(dialect, event)
        status = REPLACED if status == NEW and not dialect.is_44 else status
    elif kind is Kind.REJECTED:
        return _rejection(market, reader, owner, event, reject_code)
    elif kind is Kind.TRADE_BROKEN or kind is Kind.TRADE_CORRECTED:
        return _trade_change(market, reader, owner, event)
    # The market's own new prices are reported only on request. Any other change always is.
    elif (
        kind is Kind.DECREMENTED or kind is Kind.RESTATED or (reader.restatements and kind is not Kind.NOTED)
    ):
        outcome = dialect.outcome(RESTATED)
        more = _restatement_reason(dialect, event) + _resting_prices(dialect, event)
    else:
        return None
    return execution_report(reader, owner, event, outcome, status, names, more)


def why_rejected(reader: Participant, reason: Reason, code: int | None = None) -> str:
    usual = ORD_REJ_REASONS.get(reason.cause, 0)
    return _reject_code(reader, tags.ORD_REJ_REASON, usual, code) + text_of(reason, reader.max_text)


def cancel_reject(
    reader: Participant,
    route: str,
    names: str,
    is_replace: bool,
    order: Order | None,
    is_held: bool,
    reason: Reason,
    code: int | None,
) -> Report:
    """`route` is the request's. If it has none, the order's is used."""
    if order is None:
        about = f"37=NONE\x0111={names}\x0139={PENDING_NEW if is_held else REJECTED}\x01"
    else:
        route = route or echo_of(reader.session.dialect, order.terms.memo[1])[0]
        status = unless_pending(reader, order.id, status_of(reader, order))
        about = f"37={order.id}\x0111={names}\x0139={status}\x01"
    why = _reject_code(reader, tags.CXL_REJ_REASON, CXL_REJ_REASONS.get(reason.cause, 2), code)
    fields = f"{route}{about}434={2 if is_replace else 1}\x01{why}{text_of(reason, reader.max_text)}"
    return Report(reader.session, "9", fields)


def _reject_code(reader: Participant, tag: int, usual: int, own: int | None) -> str:
    """A scenario's own code if the reader's dictionary defines it, and otherwise the usual one."""
    field = reader.session.dialect.dictionary.fields.get(tag)
    if field is None:
        return ""
    is_defined = own is not None and (not field.is_listed or str(own) in field.standard_values)
    return f"{tag}={own if is_defined else usual}\x01"


def _resting_prices(dialect: Dialect, event: Event) -> str:
    """Where the order ranks, and where it is displayed."""
    if not dialect.extra_fields or not event.price:
        return ""
    displayed = f"9691={write_decimal(event.display_price, DECIMALS)}\x01" if event.display_price else ""
    return f"9690={write_decimal(event.price, DECIMALS)}\x01{displayed}"


def _trade(dialect: Dialect, event: Event) -> str:
    trade, liquidity = event.trade, ""
    assert trade is not None
    if dialect.vendor_tags:
        liquidity = _TRADE_LIQUIDITY_INDICATORS[event.liquidity]
    elif dialect.last_liquidity_ind and (event.liquidity is not Liquidity.AUCTION or dialect.is_fixt):
        liquidity = _LAST_LIQUIDITY_INDS[event.liquidity]  # FIX 4.4 has no value for an auction.
    if dialect.extra_fields:
        rulebook = event.member.venue.rulebook
        fee = rulebook.add_fee if event.liquidity is Liquidity.ADDED else rulebook.remove_fee
        liquidity += f"9621={write_decimal(fee * event.shares, DECIMALS)}\x01"
    shares, price = _LAST_SHARES.of(event.shares), _LAST_PX.of(event.price)
    if dialect.names_contra_broker:
        return f"{shares}{price}382=1\x01375={trade.venue}\x01{liquidity}"
    return f"{shares}{price}{liquidity}"


def _restatement_reason(dialect: Dialect, event: Event) -> str:
    before = event.previous
    is_cut = event.kind is Kind.RESTATED and before is not None and event.quantity < before.quantity
    if is_cut or event.kind is Kind.DECREMENTED:
        return _PARTIAL_DECLINE
    return _SLID if event.kind is Kind.SLID and dialect.vendor_tags and not dialect.is_44 else _REPRICED


def _rejection(
    market: Market, reader: Participant, owner: Participant, event: Event, code: int | None
) -> Report:
    """In FIX's order state matrices, a duplicate's rejection shows the order that has the ClOrdID."""
    dialect, status, more = reader.session.dialect, REJECTED, why_rejected(reader, event.reason, code)
    if dialect.standard_reports and event.reason.cause is Cause.DUPLICATE:
        holder = market.holder(owner.member, event.terms.cl_ord_id)
        if holder is not None:
            event, status = standing(holder, event.id, event.time), status_of(reader, holder)
        elif (held := owner.held_orders.get(event.terms.cl_ord_id)) is not None:
            event, status = standing_of_new(owner, held, 0, event.id, event.time), PENDING_NEW
    return execution_report(reader, owner, event, dialect.outcome(REJECTED, "reject"), status, "", more)


def _trade_change(market: Market, reader: Participant, owner: Participant, event: Event) -> Report:
    """A break or a correction. ExecRefID(19) names this order's latest report of the trade."""
    dialect, trade, is_break = reader.session.dialect, event.trade, event.kind is Kind.TRADE_BROKEN
    assert trade is not None
    transaction, price = "1" if is_break else "2", write_decimal(event.price, DECIMALS)
    about = f"19={event.ref_id}\x0132={event.shares}\x01"
    if not dialect.venue_trade_breaks:
        order = market.order(event.order_id)
        status = ord_status(dialect, event.status, event.filled, (order or event).reason)
        outcome = dialect.outcome("H" if is_break else "G", "all", status, transaction)
        return execution_report(reader, owner, event, outcome, status, "", f"{about}31={price}\x01")
    route = echo_of(dialect, event.terms.memo[1])[0] if reader is owner else owner.on_behalf_of
    prices = price if is_break else f"{write_decimal(trade.former_price, DECIMALS)}\x019620={price}"
    named = symbol_fields(dialect, event.terms.symbol)
    fields = (
        f"{route}37={event.order_id}\x0117={event.id}\x0160={write_timestamp(event.time)}\x01"
        f"11={event.terms.cl_ord_id}\x0120={transaction}\x01{named}54={side_in(event.terms.memo)}\x01"
        f"{_TRADE_LIQUIDITY_INDICATORS[event.liquidity]}{about}31={prices}\x01"
        f"42={write_timestamp(trade.time)}\x01"
    )
    return Report(reader.session, "UCC", fields)
