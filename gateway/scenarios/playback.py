"""One playing of a scenario's steps, for one request.

Every step is a command to the exchange or an answer from order entry, so the totals, the ExecIDs and the
journal are kept as for any other report. A script only chooses what comes next.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Final

from ...config.scenario_spec import ScenarioSpec, ScenarioStep
from ...engine.model.events import Cause, Reason, Refusal
from ...engine.model.order import Order, Status, is_market
from ...engine.model.prices import NICKEL, format_price
from ...engine.model.trades import Trade
from ...engine.rules.pilot import c3_midpoint_peg_may_trade_at
from ..dialect.held_request import HeldRequest
from ..dialect.order_entry import DISCONNECTED
from ..session.session import Session
from ..venue import Venue

# CxlRejReason(102), and the letter with which the venue starts Text(58) for it.
_TOO_LATE: Final = 0
_UNKNOWN_ORDER: Final = 1
_LETTERS: Final[dict[int | None, str]] = {_TOO_LATE: "J: ", _UNKNOWN_ORDER: "O: "}


class _NotApplicableError(Exception):
    """A step no longer applies, and has done nothing."""


class Script:
    """`skip` is told of each step that no longer applies, and why."""

    def __init__(
        self,
        spec: ScenarioSpec,
        venue: Venue,
        session: Session,
        request: HeldRequest,
        skip: Callable[[str], None],
    ) -> None:
        self.request = request
        self._spec = spec
        self._venue = venue
        self._session = session
        self._link = session.link
        self._skip = skip
        self._share_filled = Fraction(0)
        self._pauses = self._run()

    def play(self) -> ScenarioStep | float | None:
        """Call it in a turn. It goes on to a `wait` step, a delay in milliseconds, or the end."""
        pause = next(self._pauses, None)
        self._cancel_if_disconnected()
        return pause

    def abandon(self) -> None:
        """Play no more, and leave the request to the exchange if it is still unanswered."""
        if not self.request.answered:
            self.request.accept()
        elif self._spec.on == "order":
            self._acknowledge()
        self._cancel_if_disconnected()

    def _run(self) -> Iterator[ScenarioStep | float]:
        for number, step in enumerate(self._spec.steps, 1):
            if step.after_ms:
                yield step.after_ms
            if step.do == "wait":
                yield step
                continue
            try:
                _VERBS[step.do](self, step)
            except (_NotApplicableError, Refusal) as error:
                self._skip(f"step {number} ({step.do}): {error}")

    def _cancel_if_disconnected(self) -> None:
        """Cancel on disconnect cannot have seen an order that was opened after its client had gone."""
        order, gone = self.request.order, self._link is not None and self._link.closed
        applies = gone and self._spec.on == "order" and self._session.settings.cancel_on_disconnect
        if applies and order is not None and order.status is Status.OPEN:
            self._venue.publish(self._venue.exchange.cancel(order, DISCONNECTED))

    # The answer to the request.

    def _pending(self, step: ScenarioStep) -> None:
        _require(self.request.send_pending(), "the order is not open")

    def _ack(self, step: ScenarioStep) -> None:
        _require(self._acknowledge(), "the order has been answered or cancelled")

    def _acknowledge(self) -> bool:
        """A fill may have gone ahead of it. Then even a filled order has it, but not a cancelled one."""
        order = self.request.order
        return (order is None or order.status is not Status.CANCELLED) and self.request.acknowledge()

    def _accept(self, step: ScenarioStep) -> None:
        _require(self.request.accept(), "the request has been answered")

    def _reject(self, step: ScenarioStep) -> None:
        reason, text = step.reason, step.text or f"Rejected by the scenario {self._spec.name}"
        if self._spec.on != "order":
            order = self.request.order
            if reason is None and (order is None or order.status is not Status.OPEN):
                reason = _UNKNOWN_ORDER if order is None else _TOO_LATE
            if text[1:3] != ": ":
                text = _LETTERS.get(reason, "") + text
        _require(self.request.reject(text, reason), "the request has been answered")

    # What happens to the order.

    def _open_order(self, *, report: bool = True) -> Order:
        if self._spec.on == "order" and not self.request.answered:
            self.request.acknowledge(report=report)
        order = self.request.order
        if order is None or order.status is not Status.OPEN:
            raise _NotApplicableError("the order is not open")
        return order

    def _fill(self, step: ScenarioStep) -> None:
        ahead_of_ack = not self.request.answered and any(each.do == "ack" for each in self._spec.steps)
        order = self._open_order(report=not ahead_of_ack)
        try:
            self._trade(step, order)
        except (_NotApplicableError, Refusal):
            if ahead_of_ack:  # Or the order would be open, and its client would have heard nothing of it.
                self._acknowledge()
            raise

    def _trade(self, step: ScenarioStep, order: Order) -> None:
        security = self._venue.exchange.securities[order.terms.symbol]
        price = step.price or _limit(order) or (security.nbo if order.buy else security.nbb)
        _require(price > 0, "the order has no limit, and the NBBO has no other side")
        _require(not security.halted, "the security is halted")
        self._check_price(order, price)
        shares = min(self._shares(step, order), order.leaves)
        self._venue.publish(self._venue.exchange.force_fill(order, shares, price))

    def _shares(self, step: ScenarioStep, order: Order) -> int:
        if not isinstance(step.quantity, str):
            return step.quantity or order.leaves
        # The running total is what is rounded, so that percentages that add up to 100 leave nothing.
        before = int(self._share_filled * order.quantity)
        self._share_filled += step.share_of_order
        return max(int(self._share_filled * order.quantity) - before, 1)

    def _check_price(self, order: Order, price: int) -> None:
        security, limit = self._venue.exchange.securities[order.terms.symbol], _limit(order)
        policy, view, dollars = security.policy, security.bids.view, f"${format_price(price)}"
        within_limit = not limit or (price <= limit if order.buy else price >= limit)
        _require(within_limit, f"{dollars} is worse than the order's limit")
        may_trade = not policy.nickel_trades or price % NICKEL == 0 or price == view.midpoint
        _require(
            may_trade and (not order.is_midpoint_peg() or c3_midpoint_peg_may_trade_at(policy, view, price)),
            f"{dollars} is neither a multiple of $0.05 nor the midpoint, as it must be in {policy.place}",
        )

    def _cancel(self, step: ScenarioStep) -> None:
        self._close(Reason(Cause.RULE, step.text or "Cancelled by the exchange"))

    def _expire(self, step: ScenarioStep) -> None:
        self._close(Reason(Cause.EXPIRED, step.text or "Order expired"))

    def _close(self, reason: Reason) -> None:
        order = self._open_order()
        self._venue.publish(self._venue.exchange.cancel(order, reason))

    def _break(self, step: ScenarioStep) -> None:
        trade = self._last_fill()
        self._venue.publish(self._venue.exchange.break_trade(trade))

    def _correct(self, step: ScenarioStep) -> None:
        assert step.price is not None
        exchange, trade = self._venue.exchange, self._last_fill()
        for order_id in (trade.buy_order_id, trade.sell_order_id):
            if (order := exchange.order(order_id)) is not None:
                self._check_price(order, step.price)
        self._venue.publish(exchange.correct_trade(trade, step.price))

    def _last_fill(self) -> Trade:
        order, trades = self.request.order, self._venue.exchange.trades
        if order is not None and order.filled:
            for trade_id in reversed(range(trades.first_id, trades.next_id)):
                trade = trades.get(trade_id)
                if trade and not trade.broken and order.id in (trade.buy_order_id, trade.sell_order_id):
                    return trade
        raise _NotApplicableError("the order has no fill")

    def _disconnect(self, step: ScenarioStep) -> None:
        if self._session.link is None:
            raise _NotApplicableError("the client is not connected")
        self._session.link.close(f"the scenario {self._spec.name}")


_VERBS: Final[dict[str, Callable[[Script, ScenarioStep], None]]] = {
    "pending": Script._pending,
    "ack": Script._ack,
    "accept": Script._accept,
    "reject": Script._reject,
    "fill": Script._fill,
    "cancel": Script._cancel,
    "expire": Script._expire,
    "break": Script._break,
    "correct": Script._correct,
    "disconnect": Script._disconnect,
}


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise _NotApplicableError(otherwise)


def _limit(order: Order) -> int:
    return 0 if is_market(order.terms) else order.terms.limit
