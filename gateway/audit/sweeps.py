"""Whether a firm swept the market when it sent an Intermarket Sweep Order (ISO).

A venue may rely on an ISO's mark. Its sender must also send ISOs for the full displayed size of each other
venue's protected quote that is

    better than its limit     for any ISO (Regulation NMS Rules 600(b) and 611(c))
    at its limit              for a Trade-at ISO, and for a displayed ISO that rests and so would lock it

The router may not have seen the latest quote. So it owes a venue nothing if any quote of that venue's in
the window before the ISO was absent, needed no sweep, or was swept in full; nor if the market was crossed.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Final

from msgspec.structs import replace

from ...engine.book.security import Quote
from ...engine.model.prices import PRICE_CEILING, format_price
from ...engine.model.reason import Refusal
from ...engine.model.terms import Sweep, Terms
from ...fix import tags
from ...fix.message import Message
from ...fix.values import quoted
from ..dialect.dialect import Dialect
from ..dialect.terms import read_terms
from . import checks
from .findings import Occurrence
from .quote_history import QuoteHistory, ShownQuote

MOST_ISOS: Final = 500  # From one firm, on one side of one security, within two windows.


def iso_terms(dialect: Dialect, message: Message) -> Terms | None:
    """None unless the message is an ISO or a Trade-at ISO."""
    if message.msg_type != "D" or {"f", "y"}.isdisjoint(dialect.translated(message).get(tags.EXEC_INST)):
        return None
    try:
        terms = read_terms(dialect, message)
    except Refusal:
        return None
    return None if terms.instructions.sweep is Sweep.NONE else terms


@dataclass(eq=False)
class Iso:
    terms: Terms
    firm: str
    venue: str
    time: int
    draft: Occurrence  # Where its message stands, for a finding to carry.
    report: Callable[[Occurrence], object]
    is_judged: bool = True  # Not if it was rejected, or came outside regular hours. It is still a sweep.
    rests: bool = False
    serial: int = 0
    debts: dict[str, list[ShownQuote]] = field(default_factory=dict)  # Each venue's quotes in its window.

    def facing(self, quote: Quote) -> tuple[int, int]:
        """The price and size on the side that it would trade with."""
        return (quote.ask, quote.ask_size) if self.terms.buy else (quote.bid, quote.bid_size)

    def margin_over(self, quote: Quote) -> int:
        """By how much the quote is better than its limit. Negative if its limit does not reach the quote."""
        price, _ = self.facing(quote)
        if not price or self.terms.is_market:
            return PRICE_CEILING if price else -1
        return self.terms.limit - price if self.terms.buy else price - self.terms.limit


def draft_for(message: Message, time: int, place: int, file: str = "") -> Occurrence:
    about = (tags.EXEC_INST, "ExecInst(18)", "")
    number, cl_ord_id = max(message.integer(tags.MSG_SEQ_NUM), 0), message.get(tags.CL_ORD_ID)[:100]
    return Occurrence(*checks.ISO_NOT_SWEPT, *about, time, place, number, cl_ord_id, file)


class SweepJudge:
    """For one security. `reachable` holds the venues that a router could have sent its sweeps to."""

    def __init__(self, history: QuoteHistory, reachable: Callable[[str], bool], why_not: str) -> None:
        self._history: Final = history
        self._reachable: Final = reachable
        self._why_not: Final = why_not
        self._flows: Final[dict[tuple[str, bool], deque[Iso]]] = {}  # By firm and side.
        self._unjudged_until: Final[dict[tuple[str, bool], int]] = {}
        self._in_debt: Final = deque[Iso]()

    def add(self, iso: Iso, message_is_resent: bool = False) -> None:
        """The history must have the quotes as they were just before it."""
        history, key = self._history, (iso.firm, iso.terms.buy)
        while self._in_debt and self._in_debt[0].time + history.window < iso.time:
            self._judge(self._in_debt.popleft())
        flow = self._flows.setdefault(key, deque(maxlen=MOST_ISOS))
        if message_is_resent and any(each.draft.cl_ord_id == iso.draft.cl_ord_id for each in flow):
            return
        if len(flow) == MOST_ISOS and flow[0].time >= iso.time - 2 * history.window:
            self._stop_judging(iso, flow)
        history.serial = iso.serial = history.serial + 1
        flow.append(iso)
        if (
            iso.is_judged
            and iso.time >= self._unjudged_until.get(key, 0)
            and not history.was_crossed(iso.time)
        ):
            for quote in history.latest:
                if quote.venue != iso.venue and iso.margin_over(quote) >= 0:
                    iso.debts[quote.venue] = history.in_window(quote.venue, iso.time)
            if iso.debts:
                self._in_debt.append(iso)

    def settle(self, now: int) -> list[Iso]:
        """Judge the ISOs whose windows have closed. Returns those that must still wait for a sweep."""
        while self._in_debt and self._in_debt[0].time + self._history.window <= now:
            self._judge(self._in_debt.popleft())
        return [iso for iso in self._in_debt if any(self._unswept(iso))]

    def _stop_judging(self, iso: Iso, flow: deque[Iso]) -> None:
        key = (iso.firm, iso.terms.buy)
        if iso.time >= self._unjudged_until.get(key, 0):
            for each in flow:
                each.is_judged = False
            text = (
                f"Over {MOST_ISOS} ISOs in {iso.terms.symbol} came at once, so their sweeps were not judged"
            )
            iso.report(replace(iso.draft, **checks.NOT_AUDITED._asdict(), text=text))
        self._unjudged_until[key] = iso.time + self._history.window

    def _judge(self, iso: Iso) -> None:
        is_trade_at = iso.terms.instructions.sweep is Sweep.TRADE_AT_ISO
        check = checks.TRADE_AT_ISO_NOT_SWEPT if is_trade_at else checks.ISO_NOT_SWEPT
        for quote, shares in self._unswept(iso):
            name, side = "Trade-at ISO" if is_trade_at else "ISO", "offered" if iso.terms.buy else "bid"
            text = (
                f"The {name} {quoted(iso.terms.cl_ord_id)} in {iso.terms.symbol} left {shares:,} shares "
                f"{side} at {format_price(iso.facing(quote)[0])} on {quote.venue} unswept"
            )
            if self._reachable(quote.venue):
                iso.report(replace(iso.draft, **check._asdict(), text=text))
            else:
                note = check._replace(severity=checks.NOTE)
                iso.report(replace(iso.draft, **note._asdict(), text=f"{text}, though {self._why_not}"))
        iso.debts.clear()

    def _unswept(self, iso: Iso) -> Iterator[tuple[Quote, int]]:
        """Each venue's latest quote that it owes a sweep, and the shares left of it."""
        includes_limit = iso.rests or iso.terms.instructions.sweep is Sweep.TRADE_AT_ISO
        for venue, shown in iso.debts.items() if iso.is_judged else ():
            if all(iso.margin_over(each.quote) >= (0 if includes_limit else 1) for each in shown):
                flow, window = self._flows[iso.firm, iso.terms.buy], self._history.window
                sweeps = [
                    each for each in flow if each.venue == venue and abs(each.time - iso.time) <= window
                ]
                if all(_shares_left(iso, each, sweeps) > 0 for each in shown):
                    yield shown[-1].quote, _shares_left(iso, shown[-1], sweeps)


def _shares_left(iso: Iso, shown: ShownQuote, sweeps: list[Iso]) -> int:
    """A sweep does not count toward a quote that came after it, which may be just what it left behind."""
    reaching = (each for each in sweeps if each.serial > shown.serial and each.margin_over(shown.quote) >= 0)
    return iso.facing(shown.quote)[1] - sum(each.terms.quantity for each in reaching)
