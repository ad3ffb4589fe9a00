"""Orders, cancels and replaces, against what the traffic has shown of the orders that they name.

A request and a report may cross, and a log that was written at the venue then shows the report first. So a
request is held to a report only once the client must have read it:

    a replace was accepted     at once, unless the request's SendingTime is earlier. FIX has a client name
                               the last ClOrdID that it sent, so a sound one has no need of the answer
    a replace was rejected     after a second, or once the client has answered a later TestRequest
    the order closed           after five seconds
"""

from typing import Final, final

from ...engine.model.prices import DECIMALS
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.values import SECOND
from . import checks, coverage
from .context import AuditContext
from .obligation import CROSSING_TIME
from .order_records import Amendment, OrderRecord, OrderRecords
from .terms_checks import TermsChecks
from .trail import Trail

_LONG_SINCE: Final = 5 * SECOND
_RECENT: Final = 256  # Requests that a session Reject can be traced back to.
_SELLS: Final = b"256"
_FATES: Final = {ord("2"): "filled", ord("4"): "cancelled", ord("8"): "rejected", ord("C"): "expired"}
_OPEN_STATES: Final = b"015"


def _shares(message: Message, tag: int) -> int:
    return max(int(message.decimal(tag, 0)), 0)


@final
class RequestChecks:
    def __init__(self, context: AuditContext, trail: Trail) -> None:
        self._trail: Final = trail
        self.terms: Final = TermsChecks(context, trail)
        self.orders: Final = OrderRecords(context.retention)
        self.period = 0  # It changes when the numbers restart, and with the day.
        self.recovering_until = 0  # Reports from before this time may have reached the client only then.
        self._recent_numbers: Final = [0] * _RECENT
        self._recent_names: Final = [b""] * _RECENT

    def new_order(self, message: Message, number: int) -> None:
        name = message.value(tags.CL_ORD_ID)
        self.terms.check_habits(message, is_new=True)
        earlier = self._user_of(name)
        if earlier is not None:
            if self._is_resent(message, number, name):
                return
            self._used_twice(name)
            if not earlier.closed_line:
                earlier.is_ambiguous = True
                return
        order = self.orders.add(name, self.period)
        order.symbol, order.suffix = message.value(tags.SYMBOL), message.value(tags.SYMBOL_SFX)
        order.side, order.price = message.char(tags.SIDE), message.decimal(tags.PRICE, DECIMALS)
        order.quantity = _shares(message, tags.ORDER_QTY)
        self.terms.check_order(message, order)
        self._remember(number, name)

    def mass_cancel(self, message: Message, number: int) -> None:
        """It names no order, but uses up a ClOrdID."""
        name = message.value(tags.CL_ORD_ID)
        earlier = self._user_of(name)
        if earlier is None:
            self.orders.add(name, self.period).is_mass_cancel = True
            self._remember(number, name)
        elif not self._is_resent(message, number, name):
            self._used_twice(name)

    def change(self, message: Message, number: int, *, is_replace: bool) -> None:
        name, named = message.value(tags.CL_ORD_ID), message.value(tags.ORIG_CL_ORD_ID)
        self._trail.exercised.add(coverage.REPLACE if is_replace else coverage.CANCEL)
        if is_replace:
            self.terms.check_habits(message, is_new=False)
        earlier = self._user_of(name)
        if earlier is not None and self._is_resent(message, number, name):
            return
        order = self._named_order(message, named)
        quantity, price = _shares(message, tags.ORDER_QTY), message.decimal(tags.PRICE, DECIMALS)
        amendment = Amendment(name, is_replace, quantity, message.char(tags.SIDE), price)
        if earlier is not None and not (earlier is order and _only_lowers_quantity(order, amendment, named)):
            self._used_twice(name)
            earlier.is_ambiguous = order.is_ambiguous = True
        elif not order.is_ambiguous:
            self._check_change(message, order, amendment, named)
        if is_replace:
            self.terms.check_replacement(message, order, amendment)
        self.orders.amend(order, amendment)
        self._remember(number, name)

    def _remember(self, number: int, name: bytes) -> None:
        self._recent_numbers[number % _RECENT], self._recent_names[number % _RECENT] = number, name

    def _user_of(self, name: bytes) -> OrderRecord | None:
        """The order for which the client has already sent this ClOrdID, in the present period."""
        order = self.orders.by_name.get(name)
        if order is None or order.period != self.period:
            return None
        return None if order.is_inferred and order.amendment(name) is None else order

    def _is_resent(self, message: Message, number: int, name: bytes) -> bool:
        """One that comes again under its old number without the flag is the sequence checks' to report."""
        slot = number % _RECENT
        is_copy = self._recent_numbers[slot] == number and self._recent_names[slot] == name
        return is_copy or message.flag(tags.POSS_DUP_FLAG) or message.flag(tags.POSS_RESEND)

    def _used_twice(self, name: bytes) -> None:
        text = f"ClOrdID(11) {quoted(name)} has been used before in this session"
        self._trail.found(checks.DUPLICATE_CL_ORD_ID, tags.CL_ORD_ID, text)

    def _named_order(self, message: Message, named: bytes) -> OrderRecord:
        order = self.orders.by_name.get(named) or self.orders.by_order_id.get(message.value(tags.ORDER_ID))
        if order is None or order.period != self.period:
            # An order of an earlier period may have changed or closed unseen, so it is learnt afresh.
            self._trail.unchecked.add(coverage.UNKNOWN_ORDERS)
            former, order = order, self.orders.add(named, self.period)
            order.is_inferred = True
            if former is not None:
                self.orders.forget(former)
                order.terms = former.terms
        return order

    def _check_change(self, message: Message, order: OrderRecord, amendment: Amendment, named: bytes) -> None:
        self._check_identity(message, order, amendment)
        if message.flag(tags.POSS_DUP_FLAG):
            return  # It was decided on when it was first sent.
        if order.closed_line:
            self._check_closed(order, tags.ORIG_CL_ORD_ID if named else tags.ORDER_ID)
        elif named and order.name and named != order.name:
            self._check_earlier_name(order, named)
        elif not amendment.is_replace and amendment.quantity and amendment.quantity != order.quantity:
            self._check_quantity(order, amendment.quantity)

    def _check_identity(self, message: Message, order: OrderRecord, amendment: Amendment) -> None:
        if order.symbol and message.has(tags.SYMBOL) and not _has_symbol(message, order):
            tag = tags.SYMBOL_SFX if message.equals(tags.SYMBOL, order.symbol) else tags.SYMBOL
            self._mismatch(message, tag, order.suffix if tag == tags.SYMBOL_SFX else order.symbol)
        if order.side and amendment.side and amendment.side != order.side:
            among_sells = amendment.side in _SELLS and order.side in _SELLS
            # A replace may turn one kind of sell into another, and a cancel may cross its answer.
            if not (among_sells and (amendment.is_replace or order.amendments is not None)):
                self._mismatch(message, tags.SIDE, bytes([order.side]))

    def _mismatch(self, message: Message, tag: int, expected: bytes) -> None:
        label = self._trail.dictionary.label(tag)
        text = f"{label} is {quoted(message.value(tag))}, and the order's is {quoted(expected)}"
        self._trail.found(checks.REQUEST_MISMATCH, tag, text)

    def _check_closed(self, order: OrderRecord, tag: int) -> None:
        trail = self._trail
        if trail.time - max(order.closed_time, self.recovering_until) >= _LONG_SINCE:
            text = (
                f"{trail.dictionary.label(tag)} names an order that was reported {order.fate} "
                f"{(trail.time - order.closed_time) // SECOND} s before"
            )
            trail.found(checks.CLOSED_ORDER, tag, text)

    def _check_earlier_name(self, order: OrderRecord, named: bytes) -> None:
        trail, amendment = self._trail, order.amendment(named)
        if amendment is not None and not amendment.answer_line:
            return  # Chained on a request that is still pending.
        if amendment is None and order.is_inferred and named != order.first_name:
            return  # It may be a name from before the traffic began.
        if amendment is not None and amendment.is_rejected:
            if not self._has_read(amendment.answer_line, amendment.answer_time, CROSSING_TIME):
                return
            why = "names a request that was rejected"
        elif self._has_read(order.replaced_line, order.replaced_time, 0):
            why = "is not the order's latest ClOrdID"
        else:
            return
        text = f"OrigClOrdID(41) {quoted(named)} {why}: the order is {quoted(order.name)}"
        trail.found(checks.STALE_ORIG_CL_ORD_ID, tags.ORIG_CL_ORD_ID, text)

    def _check_quantity(self, order: OrderRecord, quantity: int) -> None:
        """Clients differ on what a cancel's OrderQty holds, so only one that is out of date is wrong."""
        if quantity == order.leaves or order.amendments is None:
            return
        has_read = self._has_read(order.replaced_line, order.replaced_time, CROSSING_TIME)
        why = "as before the last replace" if has_read and quantity == order.former_quantity else ""
        for earlier in order.amendments:
            if earlier.is_replace and earlier.quantity == quantity:
                if not earlier.answer_line:
                    return
                if earlier.is_rejected and self._has_read(
                    earlier.answer_line, earlier.answer_time, CROSSING_TIME
                ):
                    why = "as in a replace that was rejected"
        if why:
            text = f"OrderQty(38) is {quantity}, {why}: the order is for {order.quantity}"
            self._trail.found(checks.STALE_QUANTITY, tags.ORDER_QTY, text)

    def _has_read(self, line: int, time: int, allowance: int) -> bool:
        trail = self._trail
        return line < trail.read_through or trail.time - max(time, self.recovering_until) >= allowance

    def report(self, message: Message) -> None:
        name, exec_type = message.value(tags.CL_ORD_ID), message.char(tags.EXEC_TYPE)
        self._note_exercised(message, exec_type)
        order = self.orders.by_name.get(name)
        if order is None or order.is_mass_cancel:
            order = self.orders.by_order_id.get(message.value(tags.ORDER_ID))
        if order is None or exec_type == ord("I") or message.char(tags.EXEC_TRANS_TYPE) == ord("3"):
            return
        status, amendment = message.char(tags.ORD_STATUS), order.amendment(name)
        if status == ord("8") and amendment is not None:
            self._refused(amendment)
            return
        order.is_answered = True
        if not message.equals(tags.ORDER_ID, order.order_id) and status != ord("8"):
            self.orders.identify(order, message.value(tags.ORDER_ID))
        order.leaves = _shares(message, tags.LEAVES_QTY)
        if amendment is not None and not amendment.answer_line and _accepts(amendment, exec_type, status):
            self._accepted(order, amendment)
        self._follow_status(order, status)

    def _follow_status(self, order: OrderRecord, status: int) -> None:
        fate = _FATES.get(status)
        if fate is None:
            if order.closed_line and order.leaves and status in _OPEN_STATES:
                order.closed_line = 0  # Some venues reopen the shares of a broken trade.
        elif not order.closed_line:
            if status == ord("8") and order.suspicion is not None:
                self._trail.confirm(order.suspicion)
            self.orders.close(order, fate, self._trail.line, self._trail.time)

    def _accepted(self, order: OrderRecord, amendment: Amendment) -> None:
        trail = self._trail
        amendment.answer_line, amendment.answer_time = trail.line, trail.time
        if amendment.is_replace and not order.is_superseded(amendment):
            order.name, order.replaced_line, order.replaced_time = amendment.name, trail.line, trail.time
            order.former_quantity, order.quantity = order.quantity, amendment.quantity or order.quantity
            order.side, order.price = amendment.side or order.side, amendment.price or order.price
            order.terms, amendment.terms = amendment.terms or order.terms, None

    def _note_exercised(self, message: Message, exec_type: int) -> None:
        exercised, correction = self._trail.exercised, message.char(tags.EXEC_TRANS_TYPE)
        if exec_type == ord("G") or exec_type == ord("H") or correction == ord("1") or correction == ord("2"):
            exercised.add(coverage.TRADE_BREAK)
        elif exec_type == ord("1") or exec_type == ord("2") or exec_type == ord("F"):
            exercised.add(
                coverage.FILL if message.char(tags.ORD_STATUS) == ord("2") else coverage.PARTIAL_FILL
            )
        elif exec_type == ord("8"):
            exercised.add(coverage.ORDER_REJECT)
        elif exec_type == ord("D"):
            exercised.add(coverage.RESTATEMENT)
        elif exec_type == ord("4") and not message.has(tags.ORIG_CL_ORD_ID):
            exercised.add(coverage.UNSOLICITED_CANCEL)

    def cancel_reject(self, message: Message) -> None:
        self._trail.exercised.add(coverage.CANCEL_REJECT)
        name = message.value(tags.CL_ORD_ID)
        order = self.orders.by_name.get(name)
        if order is not None and (amendment := order.amendment(name)) is not None:
            self._refused(amendment)

    def session_reject(self, message: Message) -> None:
        """The request never reached the venue's books, so its ClOrdID may be sent again."""
        self._trail.exercised.add(coverage.SESSION_REJECT)
        number = message.integer(tags.REF_SEQ_NUM)
        name = message.value(tags.BUSINESS_REJECT_REF_ID)
        if number > 0 and self._recent_numbers[number % _RECENT] == number:
            name = self._recent_names[number % _RECENT]
        order = self.orders.by_name.get(name)
        if order is None:
            return
        amendment = order.amendment(name)
        if amendment is not None:
            self._refused(amendment)
        if (amendment is not None and name != order.name) or not order.is_answered:
            self.orders.release(order, name)

    def _refused(self, amendment: Amendment) -> None:
        if not amendment.answer_line:
            amendment.is_rejected, amendment.terms = True, None
            amendment.answer_line, amendment.answer_time = self._trail.line, self._trail.time
            if amendment.suspicion is not None:
                self._trail.confirm(amendment.suspicion)


def _accepts(amendment: Amendment, exec_type: int, status: int) -> bool:
    """FIX 4.0 has no ExecType."""
    return (exec_type or status) == (ord("5") if amendment.is_replace else ord("4"))


def _only_lowers_quantity(order: OrderRecord, amendment: Amendment, named: bytes) -> bool:
    """The one request that may keep its order's ClOrdID."""
    if not amendment.is_replace or amendment.name != (named or order.name):
        return False
    pending = order.amendment(amendment.name)
    is_chained = pending is not None and not pending.answer_line
    quantity = pending.quantity if pending is not None and is_chained else order.quantity
    price = pending.price if pending is not None and is_chained else order.price
    keeps_price = not price or not amendment.price or amendment.price == price
    return keeps_price and (not quantity or amendment.quantity < quantity)


def _has_symbol(message: Message, order: OrderRecord) -> bool:
    """A share class may be a suffix, or follow a space. A request need not repeat the suffix."""
    if message.equals(tags.SYMBOL, order.symbol):
        return not message.has(tags.SYMBOL_SFX) or message.equals(tags.SYMBOL_SFX, order.suffix)
    spelt = message.value(tags.SYMBOL) + b" " + message.value(tags.SYMBOL_SFX)
    return spelt.strip() == (order.symbol + b" " + order.suffix).strip()
