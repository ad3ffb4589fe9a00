"""One request that has been taken from the exchange, and each thing that a step can do with it.

Every step is a command to the market or an answer from order entry, so totals, ExecIDs and the journal are
kept as for any other report. A request gets one real answer: `ack`, `accept` or `reject`. Until then the
market knows nothing of it, so other requests can overtake it.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Final

import msgspec

from ...config.scenario_spec import ScenarioStep
from ...engine.book.security import Book
from ...engine.model.events import Event, Kind, Status
from ...engine.model.order import Order
from ...engine.model.prices import NICKEL, format_price
from ...engine.model.reason import Cause, Reason, Refusal
from ...engine.model.trades import Trade
from ...engine.rules.pilot import c3_midpoint_peg_may_trade_at
from ...fix import tags
from ...fix.message import parse
from ...fix.order_state import security_of
from ..audit.checks import DISTURBED
from ..dialect.participant import Command
from ..session.session import ClientSession, Report
from ..turn import Turn
from .extra_fields import with_fields

_ENDINGS: Final = {
    "cancel": (Cause.RULE, "Cancelled by the exchange"),
    "expire": (Cause.EXPIRED, "Order expired"),
    "done_for_day": (Cause.DONE_FOR_DAY, "Done for the day"),
}
# CxlRejReason(102), and the letter with which the venue starts Text(58) for it.
_TOO_LATE: Final = 0
_UNKNOWN_ORDER: Final = 1
_LETTERS: Final[dict[int | None, str]] = {_TOO_LATE: "J: ", _UNKNOWN_ORDER: "O: "}
_PLAIN_ACCEPT: Final = ScenarioStep(do="accept")


class SkippedError(Exception):
    """A step no longer applies, and has done nothing."""


class Debts(msgspec.Struct):
    """What a script that stops now would leave undone. It is stored, so that a restart can do it."""

    session: int  # Its number, since its name changes if another venue becomes the first.
    request: bytes
    is_unanswered: bool = False
    unacknowledged_order: int = 0
    halted_symbol: str = ""
    is_announced: bool = False
    place: int = 0  # The journal's latest id when the request came.


class Script:
    """Call its methods in a turn. With `fills_first`, a new order's fills may go ahead of its `ack`."""

    def __init__(self, turn: Turn, command: Command, author: str, *, fills_first: bool = False) -> None:
        self.command = command
        self.is_answered = False
        self.is_pending = False  # Its client has had a pending report.
        self._turn = turn
        self._session = command.session
        self._link = command.session.link
        self._place = turn.store.journal.latest
        self._left_before_restart = False
        self._author = author  # Such as "the scenario slow-fills".
        self._is_order = command.msg_type == "D"
        self._fills_first = fills_first
        self._order: Order | None = None
        self._owes_ack = False  # The order is open, and its client has not been told.
        self._halted_symbol = ""
        self._share_filled = Fraction(0)
        self._fill_reports: dict[int, Report] = {}  # By the trade's id.

    @classmethod
    def from_debts(cls, turn: Turn, session: ClientSession, debts: Debts, left_at: int) -> "Script":
        """`left_at` is the place in the journal at which its client last disconnected."""
        script = cls(turn, turn.order_entry.read(session, parse(debts.request), again=True), "a scenario")
        script.command.is_announced = debts.is_announced
        script.is_answered, script._halted_symbol = not debts.is_unanswered, debts.halted_symbol
        script._order = turn.market.order(debts.unacknowledged_order)
        script._owes_ack, script._left_before_restart = script._order is not None, left_at >= debts.place
        return script

    @property
    def debts(self) -> Debts | None:
        if self.is_answered and not self._owes_ack and not self._halted_symbol:
            return None
        owed = self._order.id if self._order is not None and self._owes_ack else 0
        return Debts(
            *(self._session.number, self.command.message.masked(), not self.is_answered, owed),
            *(self._halted_symbol, self.command.is_announced, self._place),
        )

    @property
    def order(self) -> Order | None:
        """That of a cancel or replace is looked for each time: it may since have been acknowledged."""
        if not self._is_order and not self.is_answered:
            self._order = self._turn.order_entry.find_order(self.command) or self._order
        return self._order

    def play(self, step: ScenarioStep) -> None:
        """Raises SkippedError, with the reason."""
        try:
            _VERBS[step.do](self, step)
        except Refusal as refusal:
            raise SkippedError(str(refusal)) from None

    def pause(self) -> None:
        """Steps may follow in a later turn. Meanwhile order entry must know that the request has come."""
        if not self.is_answered:
            self._turn.order_entry.hold(self.command)
        self._cancel_if_disconnected()

    def finish(self) -> None:
        """No step follows. A request that is still unanswered is as if it had never come."""
        if not self.is_answered:
            self._turn.order_entry.release(self.command)
        self._cancel_if_disconnected()

    def pay_debts(self) -> None:
        """Play no more: lift its halt, and leave the request to the exchange if it is still unanswered."""
        if self._halted_symbol:
            self._resume(_PLAIN_ACCEPT)
        if not self.is_answered:
            self._accept(_PLAIN_ACCEPT)
        elif self._owes_ack:
            self._acknowledge_late(None)
        self._cancel_if_disconnected()

    def _cancel_if_disconnected(self) -> None:
        """Cancel on disconnect cannot have seen an order that was opened after its client had gone."""
        order, has_gone = self._order, self._left_before_restart if self._link is None else self._link.closed
        applies = has_gone and self._is_order and self._session.settings.cancel_on_disconnect
        if applies and order is not None:
            self._turn.publish(self._turn.order_entry.cancel_on_disconnect(self._session, [order]))

    def _send(self, reports: list[Report], step: ScenarioStep | None) -> list[Report]:
        if step is not None and step.fields:
            reports = [
                with_fields(each, step.fields) if each.session is self._session else each for each in reports
            ]
        self._turn.send(reports)
        return reports

    def _publish(self, events: list[Event], step: ScenarioStep) -> list[Report]:
        return self._send(self._turn.order_entry.report(events), step)

    # The answer to the request.

    def _take_answer(self) -> None:
        _require(not self.is_answered, "the request has been answered")
        self._order, self.is_answered = self.order, True

    def _answer(self, events: list[Event], step: ScenarioStep | None, *, withhold_ack: bool = False) -> None:
        if self._is_order and events:
            self._order = self._turn.market.order(events[0].order_id)
            self._owes_ack = withhold_ack and events[0].kind is Kind.ACCEPTED
            self.command.unreported = int(self._owes_ack)
        self._send(self._turn.order_entry.report(events, self.command), step)

    def _pending(self, step: ScenarioStep) -> None:
        _require(not self.is_answered, "the request has been answered")
        self._turn.order_entry.hold(self.command)
        self.is_pending = bool(self._send(self._turn.order_entry.pending(self.command), step))
        _require(self.is_pending, "the order is not open")

    def _ack(self, step: ScenarioStep) -> None:
        if self._owes_ack:
            _require(self._acknowledge_late(step), "the order has been cancelled")
        else:
            self._take_answer()
            self._answer(self._turn.order_entry.execute(self.command, off_book=True), step)

    def _acknowledge_late(self, step: ScenarioStep | None) -> bool:
        """Even a filled order gets it, but not one whose client has heard that it is cancelled."""
        order, self._owes_ack = self._order, False
        if order is None or order.status is Status.CANCELLED:
            return False
        return bool(self._send(self._turn.order_entry.acknowledgement(order), step))

    def _accept(self, step: ScenarioStep) -> None:
        self._take_answer()
        self._answer(self._turn.order_entry.execute(self.command), step)

    def _reject(self, step: ScenarioStep) -> None:
        self._take_answer()
        order_entry, reason = self._turn.order_entry, step.reason
        text = step.text or f"Rejected by {self._author}"
        if step.by:
            self._send(order_entry.reject_by(self.command, step.by, text), step)
            return
        if not self._is_order:
            reason = self._usual_reason() if reason is None else reason
            if text[1:3] != ": ":
                text = _LETTERS.get(reason, "") + text
        self._answer(order_entry.refuse(self.command, text, reason), step)

    def _usual_reason(self) -> int | None:
        """A request that is chained to an unanswered or refused one does not name an unknown order."""
        participant, name = self.command.participant, self.command.message.get(tags.ORIG_CL_ORD_ID)
        order = self._order or self._turn.market.find(participant.member, name)
        if name in participant.held_orders or (order is not None and order.status is Status.OPEN):
            return None
        return _UNKNOWN_ORDER if self._order is None else _TOO_LATE

    # What happens to the order.

    def _open_order(self, *, withhold_ack: bool = False) -> Order:
        if self._is_order and not self.is_answered:
            self._take_answer()
            events = self._turn.order_entry.execute(self.command, off_book=True)
            self._answer(events, None, withhold_ack=withhold_ack)
        order = self.order
        if order is None or order.status is not Status.OPEN:
            raise SkippedError("the order is not open")
        return order

    def _fill(self, step: ScenarioStep) -> None:
        opens_order = self._is_order and not self.is_answered
        order = self._open_order(withhold_ack=self._fills_first)
        try:
            book = self._book_of(order)
            price = step.price or _limit(order) or (book.nbo if order.buy else book.nbb)
            _require(price > 0, "the order has no limit, and the NBBO has no other side")
            _require(not book.security.halted, "the security is halted")
            self._check_price(order, price)
            events = self._turn.market.force_fill(order, min(self._shares(step, order), order.leaves), price)
        except (SkippedError, Refusal):
            if (
                opens_order and self._owes_ack
            ):  # Or it would be open, and its client would have heard nothing.
                self._acknowledge_late(None)
            raise
        trade_id, reports = order.last_trade_id, self._publish(events, step)
        self._fill_reports[trade_id] = next(each for each in reports if each.session is self._session)

    def _shares(self, step: ScenarioStep, order: Order) -> int:
        if not isinstance(step.quantity, str):
            return step.quantity or order.leaves
        # The running total is what is rounded, so that percentages that add up to 100 leave nothing.
        before = int(self._share_filled * order.quantity)
        self._share_filled += step.share_of_order
        return max(int(self._share_filled * order.quantity) - before, 1)

    def _book_of(self, order: Order) -> Book:
        return self._turn.market.state.book_of(order)

    def _check_price(self, order: Order, price: int) -> None:
        book, limit, dollars = self._book_of(order), _limit(order), f"${format_price(price)}"
        policy, view = book.policy, book.side(True).view
        is_within_limit = not limit or (price <= limit if order.buy else price >= limit)
        _require(is_within_limit, f"{dollars} is worse than the order's limit")
        may_trade = not policy.nickel_trades or price % NICKEL == 0 or price == view.midpoint
        _require(
            may_trade
            and (not order.terms.is_midpoint_peg or c3_midpoint_peg_may_trade_at(policy, view, price)),
            f"{dollars} is neither a multiple of $0.05 nor the midpoint, as it must be in {policy.place}",
        )

    def _restate(self, step: ScenarioStep) -> None:
        order = self._open_order()
        is_share = isinstance(step.quantity, str)
        quantity = max(int(step.share_of_order * order.quantity), 1) if is_share else int(step.quantity or 0)
        self._publish(self._turn.market.restate(order, quantity, step.price or 0), step)

    def _end(self, step: ScenarioStep) -> None:
        cause, text = _ENDINGS[step.do]
        self._publish(self._turn.market.cancel(self._open_order(), Reason(cause, step.text or text)), step)

    def _trade(self, step: ScenarioStep) -> Trade:
        trades = [] if self.order is None else self._turn.market.trades_of(self.order)
        named = (
            trades[step.fill - 1 : step.fill] if step.fill else [each for each in trades if not each.broken]
        )
        _require(bool(named), "the order has no such fill" if step.fill else "the order has no fill")
        return named[-1]

    def _break(self, step: ScenarioStep) -> None:
        self._publish(self._turn.market.break_trade(self._trade(step)), step)

    def _correct(self, step: ScenarioStep) -> None:
        assert step.price is not None
        market, trade = self._turn.market, self._trade(step)
        for order_id in (trade.buy_order_id, trade.sell_order_id):
            if (order := market.order(order_id)) is not None:
                self._check_price(order, step.price)
        self._publish(market.correct_trade(trade, step.price), step)

    def _repeat(self, step: ScenarioStep) -> None:
        """The fill's own report again, with its ExecID, under a new MsgSeqNum."""
        trade_id = self._trade(step).id if step.fill else max(self._fill_reports, default=0)
        if (report := self._fill_reports.get(trade_id)) is None:
            raise SkippedError("the script has sent no such fill")
        self._send([with_fields(report, {"PossResend": "Y"})], step)

    # What happens around it.

    def _symbol(self) -> str:
        return security_of(self.command.message) if self.order is None else self.order.terms.symbol

    def _halt(self, step: ScenarioStep) -> None:
        security = self._turn.market.securities.get(self._symbol())
        if security is None or security.halted:
            raise SkippedError("the security is not trading")
        self._turn.publish(self._turn.market.begin_halt(security.symbol))
        self._halted_symbol = security.symbol

    def _resume(self, step: ScenarioStep) -> None:
        market, own, self._halted_symbol = self._turn.market, self._halted_symbol, ""
        self._turn.publish(market.end_halt(own) if own else market.set_status(self._symbol(), halted=False))

    def _disconnect(self, step: ScenarioStep) -> None:
        if self._session.link is None:
            raise SkippedError("the client is not connected")
        self._session.note(DISTURBED, self._author)
        self._session.link.close(self._author)


_VERBS: Final[dict[str, Callable[[Script, ScenarioStep], None]]] = {
    "pending": Script._pending,
    "ack": Script._ack,
    "accept": Script._accept,
    "reject": Script._reject,
    "fill": Script._fill,
    "restate": Script._restate,
    **dict.fromkeys(_ENDINGS, Script._end),
    "break": Script._break,
    "correct": Script._correct,
    "repeat": Script._repeat,
    "halt": Script._halt,
    "resume": Script._resume,
    "disconnect": Script._disconnect,
}


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise SkippedError(otherwise)


def _limit(order: Order) -> int:
    return 0 if order.terms.is_market else order.terms.limit
