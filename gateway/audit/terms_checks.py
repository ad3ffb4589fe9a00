"""What an order or a replace asks for, judged by FIX, by the venue's habits and by the Pilot's rules."""

from typing import Final

from ...engine.model.reason import Reason, Refusal
from ...engine.model.terms import Peg, Terms
from ...engine.rules.order_checks import check_bars, check_increments
from ...fix import tags
from ...fix.message import Message
from ...fix.order_state import Request
from ...fix.values import MALFORMED, SECOND, quoted
from ..dialect.instructions import ignored_exec_inst
from ..dialect.orders import NO_CAPACITY
from ..dialect.reasons import in_fix_words
from ..dialect.terms import check_cl_ord_id, read_terms
from . import checks, coverage, venue_habits
from .checks import ERROR
from .findings import Occurrence
from .trail import Trail, tag_named_in

_DAY: Final = 86_400 * SECOND
_QUANTITIES: Final = (tags.ORDER_QTY, 152, 516)  # With CashOrderQty and OrderPercent.
_EXERCISED: Final = {
    tags.ORD_TYPE: {
        "1": coverage.MARKET_ORDER,
        "2": coverage.LIMIT_ORDER,
        "3": coverage.STOP_ORDER,
        "4": coverage.STOP_ORDER,
        "P": coverage.PEGGED_ORDER,
    },
    tags.SIDE: dict.fromkeys("56", coverage.SHORT_SALE),
    tags.TIME_IN_FORCE: dict.fromkeys("34", coverage.IMMEDIATE_ORDER),
}


class TermsChecks:
    def __init__(self, trail: Trail) -> None:
        self._trail: Final = trail

    def check_habits(self, request: Message) -> None:
        """Of any request, even one that is sent again."""
        trail, kind = self._trail, request.msg_type
        written = request.get(tags.TRANSACT_TIME)
        if written[:8] != request.get(tags.SENDING_TIME)[:8]:
            times = request.timestamp(tags.TRANSACT_TIME), request.timestamp(tags.SENDING_TIME)
            if (
                MALFORMED not in times
                and abs(times[0] - times[1]) > _DAY
                and not request.flag(tags.POSS_DUP_FLAG)
            ):
                text = f"TransactTime(60) {written} is over a day from SendingTime(52)"
                trail.found(checks.TRANSACT_TIME, tags.TRANSACT_TIME, text)
        if kind in "DG" and request.flag(tags.POSS_DUP_FLAG):
            text = "An order has PossDupFlag(43)=Y, and the venue rejects those"
            trail.habit(checks.POSS_DUP, tags.POSS_DUP_FLAG, text)
        if kind == "D" and request.flag(tags.POSS_RESEND):
            text = "A new order has PossResend(97)=Y, and the venue ignores those"
            trail.habit(checks.POSS_RESEND, tags.POSS_RESEND, text)

    def check_terms(self, message: Message, request: Request) -> Occurrence | None:
        """Returns a breach of the Pilot's rules that stands only if the venue rejects the request."""
        trail, order = self._trail, request.order
        translated = trail.dialect.translated
        if request.msg_type == "D":
            self._check_new_order(translated(message))
        elif request.msg_type == "G" and not order.is_inferred:
            first = order.requests[0].message
            if tag := venue_habits.fixed_field_changed(translated(message), translated(first)):
                text = f"A replace changes {trail.label(tag)}, which keeps the value that its order has"
                trail.habit(checks.FIXED_FIELD, tag, text)
            message = venue_habits.as_replaced(first, message)
        try:
            check_cl_ord_id(trail.dialect, request.cl_ord_id)
        except Refusal as refusal:
            self._venue_refuses(refusal.reason)
        if request.msg_type == "F":
            return None
        if what := venue_habits.refused(translated(message)):
            trail.habit(checks.VENUE_REFUSES, tag_named_in(what), f"The venue refuses {what}")
        terms = self._read_terms(message)
        return None if terms is None else self._check_pilot_rules(message, terms)

    def _check_new_order(self, order: Message) -> None:
        trail, order_type = self._trail, order.get(tags.ORD_TYPE)
        for tag, features in _EXERCISED.items():
            if (feature := features.get(order.get(tag))) is not None:
                trail.exercised.add(feature)
        is_limit = order_type == "4" or (order_type == "2" and not order.has(tags.EXEC_INST))
        if is_limit and not order.has(tags.PRICE):
            trail.found(checks.MALFORMED_MESSAGE, tags.PRICE, "Price(44) is required on a limit order")
        if order_type in ("3", "4") and not order.has(tags.STOP_PX):
            trail.found(checks.MALFORMED_MESSAGE, tags.STOP_PX, "StopPx(99) is required on a stop order")
        if not any(map(order.has, _QUANTITIES)):
            trail.found(checks.MALFORMED_MESSAGE, tags.ORDER_QTY, "OrderQty(38) is required")
        if not order.has(tags.RULE_80A) and not order.has(tags.ORDER_CAPACITY):
            tag = tags.ORDER_CAPACITY if trail.dialect.is_44 else tags.RULE_80A
            trail.habit(checks.NO_CAPACITY, tag, NO_CAPACITY)
        if order.has(tags.EXEC_INST) and (ignored := ignored_exec_inst(trail.dialect, order)):
            text = f"The venue ignores ExecInst(18) {quoted(' '.join(ignored))}"
            trail.habit(checks.IGNORED_EXEC_INST, tags.EXEC_INST, text)

    def _read_terms(self, message: Message) -> Terms | None:
        trail = self._trail
        try:
            terms = read_terms(trail.dialect, message) if message.get(tags.SYMBOL) else None
        except Refusal as refusal:
            terms = None
            if not any(found.severity == ERROR for found in trail.confirmed):
                self._venue_refuses(refusal.reason)
        if terms is None and trail.context.policy_of is not None:
            trail.unchecked.add(coverage.FOREIGN_TERMS)
        if terms is not None and terms.instructions.peg is not Peg.NONE:
            trail.exercised.add(coverage.PEGGED_ORDER)
        return terms

    def _venue_refuses(self, reason: Reason) -> None:
        """A running gateway has said so itself, in its reject."""
        if not self._trail.context.from_journal:
            text = _in_words(reason)
            self._trail.habit(checks.VENUE_REFUSES, tag_named_in(text), text)

    def _check_pilot_rules(self, message: Message, terms: Terms) -> Occurrence | None:
        """A running gateway's security may have changed group since. So there, the venue must agree."""
        trail, policy_of = self._trail, self._trail.context.policy_of
        policy = None if policy_of is None else policy_of(terms.symbol)
        if policy is None:
            trail.unchecked.add(coverage.NO_SECURITIES if policy_of is None else coverage.UNLISTED_SYMBOLS)
            return None
        if (reason := check_bars(policy, terms)) is not None:
            check, tag = checks.BARRED_ORDER, _barred_tag(message, terms)
        elif (reason := check_increments(policy, terms)) is not None:
            check, tag = checks.OFF_INCREMENT, tag_named_in(_in_words(reason))
        else:
            return None
        check = check._replace(rule=reason.rule or check.rule)
        breach = trail.draft(check, tag, f"{terms.symbol}: {_in_words(reason)}")
        if trail.context.from_journal:
            return breach
        trail.confirm(breach)
        return None


def _in_words(reason: Reason) -> str:
    """Without its rule, which a finding holds apart."""
    return in_fix_words(Reason(reason.cause, reason.text))


def _barred_tag(message: Message, terms: Terms) -> int:
    if terms.instructions.peg is not Peg.NONE:
        return tags.EXEC_INST
    return tags.DISCRETION_OFFSET if message.has(tags.DISCRETION_OFFSET) else tags.DISCRETION_AMOUNT
