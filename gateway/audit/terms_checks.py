"""What an order or a replace asks for, judged by the dialect's and the engine's own rules."""

from typing import Final, final

from ...engine.model.events import Reason, Refusal
from ...engine.model.terms import Peg, Terms
from ...engine.rules.order_checks import check_amendment, check_bars, check_increments
from ..dialect import habits
from ..dialect.instructions import ignored_exec_inst
from ..dialect.requests import check_cl_ord_id
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.values import SECOND
from . import checks, coverage
from .checks import AuditCheck
from .context import AuditContext
from .order_records import Amendment, OrderRecord
from .trail import AuditFinding, Trail, tag_named_in

_CASH_ORDER_QTY: Final = 152
_ORDER_PERCENT: Final = 516
_ORDER_TYPES: Final = {
    ord("1"): coverage.MARKET_ORDER,
    ord("2"): coverage.LIMIT_ORDER,
    ord("3"): coverage.STOP_ORDER,
    ord("4"): coverage.STOP_ORDER,
    ord("P"): coverage.PEGGED_ORDER,
}


@final
class TermsChecks:
    def __init__(self, context: AuditContext, trail: Trail) -> None:
        self._context: Final = context
        self._trail: Final = trail
        self._second = 0
        self._orders_in_second = 0

    def check_request(self, message: Message) -> None:
        if text := habits.transact_time(message):
            self._trail.found(checks.TRANSACT_TIME, tags.TRANSACT_TIME, text)
        try:
            check_cl_ord_id(message)
        except Refusal as refusal:
            self._venue_refuses(refusal.reason.text)

    def check_habits(self, message: Message, *, is_new: bool) -> None:
        """Of an order or a replace."""
        trail = self._trail
        self._check_rate()
        if message.flag(tags.POSS_DUP_FLAG):
            text = "An order has PossDupFlag(43)=Y, and the venue rejects those"
            trail.found(checks.POSS_DUP, tags.POSS_DUP_FLAG, text)
        if not is_new:
            return
        if message.flag(tags.POSS_RESEND):
            text = "A new order has PossResend(97)=Y, and the venue ignores those"
            trail.found(checks.POSS_RESEND, tags.POSS_RESEND, text)
        if not message.has(tags.RULE_80A) and not message.has(tags.ORDER_CAPACITY):
            tag = tags.ORDER_CAPACITY if trail.dictionary.is_44 else tags.RULE_80A
            trail.found(checks.NO_CAPACITY, tag, habits.NO_CAPACITY)
        if message.has(tags.EXEC_INST) and (ignored := ignored_exec_inst(message)):
            text = f"The venue ignores ExecInst(18) {quoted(b' '.join(ignored))}"
            trail.found(checks.IGNORED_EXEC_INST, tags.EXEC_INST, text)

    def _check_rate(self) -> None:
        second = self._trail.time // SECOND
        self._orders_in_second = self._orders_in_second + 1 if second == self._second else 1
        self._second = second
        if self._orders_in_second == habits.VENUE_RATE + 1:
            text = f"SendingTime(52) shows over {habits.VENUE_RATE:,} orders in a second, the venue's limit"
            self._trail.found(checks.OVER_RATE, tags.SENDING_TIME, text)

    def check_order(self, message: Message, order: OrderRecord) -> None:
        self._note_exercised(message)
        self._check_conditional_fields(message)
        if not order.symbol:
            self._trail.unchecked.add(coverage.FOREIGN_TERMS)
            return
        try:
            terms = order.terms = self._context.reader.new_order(message)
        except Refusal as refusal:
            self._unreadable(refusal.reason)
            return
        if terms.instructions.peg is not Peg.NONE:
            self._trail.exercised.add(coverage.PEGGED_ORDER)
        self._venue_refuses(habits.venue_refuses(message, terms))
        order.suspicion = self._check_pilot_rules(message, terms)

    def check_replacement(self, message: Message, order: OrderRecord, amendment: Amendment) -> None:
        old = order.terms
        try:
            if old is not None:
                terms = self._context.reader.replacement(message, old)
            elif order.is_inferred and message.size(tags.SYMBOL):
                terms = self._context.reader.new_order(message)
            else:
                return
        except Refusal as refusal:
            self._unreadable(refusal.reason)
            return
        amendment.terms = terms
        amendment.suspicion = self._check_pilot_rules(message, terms)
        self._venue_refuses(habits.venue_refuses(message, terms))
        if old is not None:
            reason = check_amendment(old, terms)
            text = habits.request_mismatch(message, old) if reason is None else reason.text
            if tag_named_in(text) not in (tags.SYMBOL, tags.SIDE):  # Those are errors at any venue.
                self._venue_refuses(text)

    def _note_exercised(self, message: Message) -> None:
        exercised, order_type = self._trail.exercised, _ORDER_TYPES.get(message.char(tags.ORD_TYPE))
        if order_type is not None:
            exercised.add(order_type)
        side, time_in_force = message.char(tags.SIDE), message.char(tags.TIME_IN_FORCE)
        if side == ord("5") or side == ord("6"):
            exercised.add(coverage.SHORT_SALE)
        if time_in_force == ord("3") or time_in_force == ord("4"):
            exercised.add(coverage.IMMEDIATE_ORDER)

    def _check_conditional_fields(self, message: Message) -> None:
        order_type = message.char(tags.ORD_TYPE)
        is_limit = (order_type == ord("2") and not message.has(tags.EXEC_INST)) or order_type == ord("4")
        if is_limit and not message.has(tags.PRICE):
            self._trail.found(checks.MALFORMED_MESSAGE, tags.PRICE, "Price(44) is required on a limit order")
        if (order_type == ord("3") or order_type == ord("4")) and not message.has(tags.STOP_PX):
            self._trail.found(
                checks.MALFORMED_MESSAGE, tags.STOP_PX, "StopPx(99) is required on a stop order"
            )
        if not (message.has(tags.ORDER_QTY) or message.has(_CASH_ORDER_QTY) or message.has(_ORDER_PERCENT)):
            self._trail.found(checks.MALFORMED_MESSAGE, tags.ORDER_QTY, "OrderQty(38) is required")

    def _unreadable(self, reason: Reason) -> None:
        findings = self._trail.findings
        if not (findings and findings[-1].line == self._trail.line and findings[-1].severity == checks.ERROR):
            self._venue_refuses(reason.text)
        if self._context.securities is not None:
            self._trail.unchecked.add(coverage.FOREIGN_TERMS)

    def _venue_refuses(self, text: str) -> None:
        if text:
            self._trail.found(checks.VENUE_REFUSES, tag_named_in(text), text)

    def _check_pilot_rules(self, message: Message, terms: Terms) -> AuditFinding | None:
        """A running gateway's security may have changed group since. So there, the venue must agree."""
        securities = self._context.securities
        security = None if securities is None else securities.get(terms.symbol)
        if security is None:
            self._trail.unchecked.add(
                coverage.NO_SECURITIES if securities is None else coverage.UNLISTED_SYMBOLS
            )
            return None
        if (reason := check_bars(security.policy, terms)) is not None:
            finding = self._breach(checks.BARRED_ORDER, _barred_tag(message, terms), reason, terms)
        elif (reason := check_increments(security.policy, terms)) is not None:
            finding = self._breach(checks.OFF_INCREMENT, tag_named_in(reason.text), reason, terms)
        else:
            return None
        if self._context.from_journal:
            return finding
        self._trail.confirm(finding)
        return None

    def _breach(self, check: AuditCheck, tag: int, reason: Reason, terms: Terms) -> AuditFinding:
        finding = self._trail.draft(check, tag, f"{terms.symbol}: {reason.text}")
        finding.rule = reason.rule or finding.rule
        return finding


def _barred_tag(message: Message, terms: Terms) -> int:
    if terms.instructions.peg is not Peg.NONE:
        return tags.EXEC_INST
    return tags.DISCRETION_OFFSET if message.has(tags.DISCRETION_OFFSET) else tags.DISCRETION_AMOUNT
