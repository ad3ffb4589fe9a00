"""The ISOs in a firm's logs, judged against a file of the day's quotes."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Final

from ...config.rulebook import SHIPPED, load_rulebook
from ...engine.book.security import Quote
from ...engine.model.spelling import spelling_key
from ...engine.model.trading_hours import Clock
from ...fix import tags
from ...fix.order_state import REJECTED, Order, is_resent
from ...fix.values import MILLISECOND, SECOND
from ...gateway.audit import coverage
from ...gateway.audit.quote_history import QuoteHistory
from ...gateway.audit.sweeps import Iso, SweepJudge, draft_for, iso_terms
from ...marketdata.external_sort import ExternalSort
from ...marketdata.quotefile import QuoteChoices, Row, open_quotes
from ...marketdata.times import DAY, NEW_YORK
from ..fixlog.conversation import LoggedMessage
from .log_sessions import LoggedSession

_FIRM: Final = "the firm"  # Its SenderCompID is often another at each venue.
_NO_LOG: Final = "no log has a session with it (if one has, name it with --venue)"


@dataclass
class QuoteOptions:
    path: Path
    venues: Mapping[str, str] = field(default_factory=dict)  # The quote file's name for a log's CompID.
    window_ms: int = 1000
    lot_size: int | None = None
    note: Callable[[str], None] = print


@dataclass
class _LoggedIso:
    iso: Iso
    session: LoggedSession
    is_resent: bool
    order: Order | None


class LogSweeps:
    def __init__(self, options: QuoteOptions | None) -> None:
        self._options: Final = options
        self._isos: Final = defaultdict[str, deque[_LoggedIso]](deque)  # By spelling key.
        self._unanswered: Final = deque[_LoggedIso]()
        self._venues: Final = set[str]()
        self._hours: Final = Clock(0, [])
        rulebooks = [] if options is None else [load_rulebook(name) for name in SHIPPED]
        self._comp_ids: Final = {name: each.comp_id for each in rulebooks for name in each.feed_names}

    def see(self, session: LoggedSession, logged: LoggedMessage) -> None:
        """Take a message that its session's audit has had."""
        self._learn_fates(logged.time)
        if not logged.from_client or session.is_repeat:
            return
        message, audit = logged.message, session.audit
        venue = self._venue(self._options.venues.get(logged.venue, logged.venue) if self._options else "")
        self._venues.add(venue)
        if (terms := iso_terms(audit.trail.dialect, message)) is None:
            return
        if self._options is None:
            audit.trail.unchecked.add(coverage.NO_QUOTES)
            return
        draft = draft_for(message, logged.time, logged.line, logged.file)
        iso = Iso(
            terms, _FIRM, venue, logged.time, draft, session.findings.add, self._is_regular(logged.time)
        )
        entry = _LoggedIso(iso, session, is_resent(message), audit.ledger.find(message.get(tags.CL_ORD_ID)))
        self._isos[spelling_key(terms.symbol)].append(entry)
        self._unanswered.append(entry)

    def judge(self) -> None:
        """Raises ConfigError if the quote file cannot be read."""
        if self._options is None:
            return
        self._learn_fates(None)
        window = self._options.window_ms * MILLISECOND
        securities = {symbol: _Security(isos, window, self._venues) for symbol, isos in self._isos.items()}
        for time, symbol, venue, bid, bid_size, ask, ask_size, _ in self._rows(self._options):
            if (security := securities.get(spelling_key(symbol))) is not None:
                security.take(Quote(self._venue(venue), bid, bid_size, ask, ask_size, 0), time)
        for security in securities.values():
            security.finish()

    def _learn_fates(self, now: int | None) -> None:
        """A second after an ISO, its answers show whether it was rejected, and whether it rested."""
        while self._unanswered and (now is None or self._unanswered[0].iso.time + SECOND < now):
            entry = self._unanswered.popleft()
            if (order := entry.order) is not None:
                entry.iso.is_judged &= order.fate != REJECTED
                terms, is_open = entry.iso.terms, order.is_acknowledged and not order.fate
                entry.iso.rests = is_open and terms.is_displayed and not terms.is_immediate
            entry.order = None

    def _venue(self, name: str) -> str:
        return self._comp_ids.get(name, name)

    def _is_regular(self, time: int) -> bool:
        hours = self._hours
        if not 0 <= time - hours.now < 3600 * SECOND or time >= hours.day.midnight:
            hours.now, hours.day = time, hours.day_at(time)
        return hours.day.open <= time < hours.day.close

    def _rows(self, options: QuoteOptions) -> Iterator[Row]:
        """Those of the ISOs' securities, by time. A time with no date is on the day of the first ISO."""
        first = min((isos[0].iso.time for isos in self._isos.values()), default=0)
        midnight = datetime.fromtimestamp(first // SECOND, NEW_YORK).replace(hour=0, minute=0, second=0)
        # A rejected order's symbol may be none that a file could have.
        symbols = {
            each.iso.terms.symbol for isos in self._isos.values() for each in isos if each.iso.is_judged
        }
        choices = QuoteChoices(sorted(symbols), lot_size=options.lot_size)
        with open_quotes(options.path, choices, options.note) as file, closing(ExternalSort()) as rows:
            for row in file.rows() if symbols else ():
                if row is not None and row[2]:
                    rows.add(
                        row if row[0] >= DAY else (row[0] + int(midnight.timestamp()) * SECOND, *row[1:])
                    )
            yield from rows.rows()


class _Security:
    def __init__(self, isos: deque[_LoggedIso], window: int, venues: set[str]) -> None:
        self._isos: Final = deque(sorted(isos, key=lambda entry: entry.iso.time))
        self._quotes: Final[dict[str, Quote]] = {}
        self._quoted_at = 0
        self._history: Final = QuoteHistory(window)
        self._judge: Final = SweepJudge(self._history, venues.__contains__, _NO_LOG)

    def take(self, quote: Quote, time: int) -> None:
        while self._isos and self._isos[0].iso.time < time:
            self._add(self._isos.popleft())
        if self._isos:
            self._quotes[quote.venue], self._quoted_at = quote, time
            self._history.record(list(self._quotes.values()), time)

    def finish(self) -> None:
        while self._isos:
            self._add(self._isos.popleft())
        self._judge.settle(1 << 63)

    def _add(self, entry: _LoggedIso) -> None:
        if entry.iso.is_judged and entry.iso.time - self._quoted_at > DAY // 2:
            entry.iso.is_judged = False
            entry.session.audit.trail.unchecked.add(coverage.UNQUOTED)
        self._judge.add(entry.iso, entry.is_resent)
