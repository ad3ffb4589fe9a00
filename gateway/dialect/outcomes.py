"""What an ExecutionReport says has happened: ExecTransType(20), ExecType(150) and OrdStatus(39).

ExecType is the event, and OrdStatus is the order's state after it. The versions differ in these:

| Event                   | FIX 4.2                     | FIX 4.4 and later, which have no tag 20 |
|-------------------------|-----------------------------|-----------------------------------------|
| A fill                  | 150=1 or 2, as 39           | 150=F                                   |
| A replace, with no fill | 150=5, 39=5                 | 150=5, 39=0                             |
| A status reply          | 20=3, and 150 as 39         | 150=I                                   |
| A break, a correction   | 20=1, 20=2, and 150 as 39   | 150=H, 150=G                            |

An `Outcome` holds these fields as ready bytes for each version.
"""

from typing import Final, final

from ...engine.model.events import Event, Kind
from ...engine.model.order import Order, Status
from ...engine.model.order_history import history
from ...engine.model.terms import SelfTrade
from ..fix import tags

# OrdStatus(39), and ExecType(150) where it is the same.
NEW: Final = b"0"
PARTIAL: Final = b"1"
FILLED: Final = b"2"
CANCELLED: Final = b"4"
REPLACED: Final = b"5"
PENDING_CANCEL: Final = b"6"
REJECTED: Final = b"8"
PENDING_NEW: Final = b"A"
PENDING_REPLACE: Final = b"E"

_TRADE_TYPES: Final = (b"F", b"G", b"H")  # From FIX 4.4: a fill, a correction and a break.
_NO_LAST_FILL: Final = b"%d=0\x01%d=0\x01" % (tags.LAST_SHARES, tags.LAST_PX)


def _exec_type_and_status(exec_type: bytes, status: bytes) -> bytes:
    return b"%d=%b\x01%d=%b\x01" % (tags.EXEC_TYPE, exec_type, tags.ORD_STATUS, status)


@final
class Outcome:
    def __init__(
        self, exec_type: bytes, status: bytes, in_44: bytes = b"", transaction: bytes = b"0"
    ) -> None:
        """`in_44` is FIX 4.4's ExecType if that differs, and then its OrdStatus if that does too."""
        transaction_field = b"%d=%b\x01" % (tags.EXEC_TRANS_TYPE, transaction)
        self._in_42: Final = transaction_field + _exec_type_and_status(exec_type, status)
        self._in_44: Final = _exec_type_and_status(in_44[:1] or exec_type, in_44[1:] or status)
        # Clients that began with FIX 4.1, which required LastShares and LastPx, read them on every report.
        self._in_standard_42: Final = self._in_42 + (b"" if in_44 in _TRADE_TYPES else _NO_LAST_FILL)

    def wire_form(self, is_44: bool, standard: bool) -> bytes:
        if is_44:
            return self._in_44
        return self._in_standard_42 if standard else self._in_42


ACKNOWLEDGEMENT: Final = Outcome(NEW, NEW)
PARTIAL_FILL: Final = Outcome(PARTIAL, PARTIAL, b"F")
FULL_FILL: Final = Outcome(FILLED, FILLED, b"F")
CANCELLATION: Final = Outcome(CANCELLED, CANCELLED)
REPLACEMENT: Final = Outcome(REPLACED, REPLACED, REPLACED + NEW)
PARTIAL_REPLACEMENT: Final = Outcome(REPLACED, PARTIAL)
REJECTION: Final = Outcome(REJECTED, REJECTED)
RESTATEMENT: Final = Outcome(b"D", NEW)
PARTIAL_RESTATEMENT: Final = Outcome(b"D", PARTIAL)
ORDER_PENDING: Final = Outcome(PENDING_NEW, PENDING_NEW)
CANCEL_PENDING: Final = Outcome(PENDING_CANCEL, PENDING_CANCEL)
REPLACE_PENDING: Final = Outcome(PENDING_REPLACE, PENDING_REPLACE)
MASS_CANCELLATION: Final = Outcome(b"M", CANCELLED)


def ord_status(order: Order) -> bytes:
    if order.status is Status.OPEN:
        return PARTIAL if order.filled else NEW
    if order.status is not Status.FILLED:
        return REJECTED if order.status is Status.REJECTED else CANCELLED
    if order.filled >= order.quantity:
        return FILLED
    # A broken trade's shares do not reopen, so its report has called the order cancelled. The only other
    # way to be filled short of OrderQty is a cut by self-trade prevention.
    may_be_cut = order.terms.instructions.self_trade is not SelfTrade.NONE
    was_broken = any(step.kind is Kind.TRADE_BROKEN for step in history(order))
    return FILLED if may_be_cut and not was_broken else CANCELLED


def status_reply(status: bytes) -> Outcome:
    return Outcome(status, status, b"I", b"3")


def trade_change(event: Event, transaction: bytes) -> Outcome:
    """For a break or a correction. An order that a break leaves closed and short of OrderQty is cancelled."""
    if event.leaves:
        status = PARTIAL if event.filled else NEW
    else:
        status = FILLED if event.filled >= event.quantity else CANCELLED
    return Outcome(status, status, b"H" if event.kind is Kind.TRADE_BROKEN else b"G", transaction)
