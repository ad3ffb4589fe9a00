"""A running market's quotes and ISOs, for sweeps.py to judge. The journal does not hold what was quoted."""

from collections.abc import Callable
from functools import partial
from typing import Final, final

from ...engine.book.security import Security
from ...engine.model.events import Status
from ...engine.model.terms import Sweep
from ...fix.message import Message
from ...fix.order_state import is_resent
from ..dialect.participant import Command
from ..session.session import ClientSession
from ..turn import Turn
from .findings import Occurrence
from .quote_history import QuoteHistory
from .sweeps import Iso, SweepJudge, draft_for, iso_terms


@final
class SweepWatch:
    def __init__(
        self, turn: Turn, window: int, record: Callable[[ClientSession, Occurrence], object]
    ) -> None:
        self._turn: Final = turn
        self._window: Final = window
        self._record: Final = record
        self._histories: Final[dict[str, QuoteHistory]] = {}
        self._judges: Final[dict[str, SweepJudge]] = {}
        self._unsettled: Final[dict[SweepJudge, None]] = {}
        self._this_turn: Final[list[tuple[int, Iso]]] = []  # Each with the id that it is to get.

    def see(self, command: Command) -> None:
        """Take any request, before the market does. The terms of a refused order lack its instructions."""
        if command.terms is None or not command.is_order_request:
            return
        if command.terms.instructions.sweep is not Sweep.NONE or command.refusal is not None:
            self._see_order(command.session, command.message)

    def _see_order(self, session: ClientSession, message: Message) -> None:
        turn, terms = self._turn, iso_terms(session.dialect, message)
        security = None if terms is None else turn.market.securities.get(terms.symbol)
        if terms is None or security is None:
            return
        history, journal = self._record_quotes(security), turn.store.journal
        if terms.symbol not in self._judges:
            reachable = turn.market.venues.__contains__
            self._judges[terms.symbol] = SweepJudge(history, reachable, "no client can log on to it")
        is_latest = bool(journal.pending) and journal.pending[-1][3] is message.raw
        draft = draft_for(message, turn.now.utc, journal.end + len(journal.pending) if is_latest else 0)
        firm, report = turn.market.members[session.name].firm, partial(self._record, session)
        iso = Iso(terms, firm, session.venue, turn.now.elapsed, draft, report)
        iso.is_judged = turn.market.state.clock.in_regular_hours()
        self._judges[terms.symbol].add(iso, is_resent(message))
        if iso.debts:
            self._unsettled[self._judges[terms.symbol]] = None
            self._this_turn.append((turn.market.next_order_id, iso))

    def end_turn(self) -> None:
        market = self._turn.market
        for security in market.take_requoted():
            self._record_quotes(security)
        if self._this_turn:
            for order_id, iso in self._this_turn:
                order = market.order(order_id)
                # A scenario may still be holding it, and the id have gone to another.
                if order is not None and order.terms.cl_ord_id == iso.terms.cl_ord_id:
                    iso.is_judged = iso.is_judged and order.status is not Status.REJECTED
                    iso.rests = order.status is Status.OPEN and order.displayed
            self._this_turn.clear()

    def settle(self) -> set[str]:
        """Judge the ISOs whose windows have closed. Returns the firms that still have time to sweep."""
        now, firms = self._turn.clock.elapsed(), set[str]()
        for judge in list(self._unsettled):
            waiting = judge.settle(now)
            firms.update([iso.firm for iso in waiting])
            if not waiting:
                del self._unsettled[judge]
        return firms

    def reset(self) -> None:
        self._histories.clear()
        self._judges.clear()
        self._unsettled.clear()
        self._this_turn.clear()

    def _record_quotes(self, security: Security) -> QuoteHistory:
        history = self._histories.get(security.symbol)
        if history is None:
            history = self._histories[security.symbol] = QuoteHistory(self._window)
        # With one venue, no ISO can owe that venue's own quote.
        quotes = security.protected_quotes() if len(self._turn.market.venues) > 1 else security.quotes
        if quotes is not history.latest:
            history.record(quotes, self._turn.now.elapsed)
        return history
