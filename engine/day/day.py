"""The day of each security: it opens, gets bands, may pause and re-open, closes, and passes the night.

All of that is one function, `_review`, which looks at a security and the time and does whatever is due. It
runs when the security's books come to rest, at each change of hours, and at the security's own next moment,
such as the end of a pause. A review that finds nothing due changes nothing, so it does not matter how often
it runs, and a clock that jumps gives the same events as one that runs.
"""

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from ..book.security import Book, Security, TradingState
from ..commands import listings
from ..model.events import Event
from ..model.reason import Cause, Reason
from ..model.side_view import MISSING
from ..model.trading_hours import NEVER
from ..rules.auction_orders import MINUTE, holds_auctions
from ..security_day import AuctionKind, SecurityDay, Setting, Stage
from ..state.market_state import MarketState
from . import bands
from .auction import Auction, Indication
from .limits import LIMIT_STATE, follow_sales, watch_limit_state
from .opening import hold_auction, open_books, reopen
from .status import day_of, halt, status_in_words, tell_orders, update

BREAKER: Final = 15 * MINUTE


class Day:
    def __init__(self, state: MarketState, house_takes: bool) -> None:
        """If the `house_takes`, it is the other side of every auction, at the reference price."""
        self._state: Final = state
        self._clock: Final = state.clock
        self.house_takes: Final = house_takes
        self._to_review: Final[dict[Security, None]] = {}
        self._is_busy = False
        # A heap of each security's next moment. An entry that `_scheduled` no longer has is out of date.
        self._timetable: list[tuple[int, str]] = []
        self._scheduled: Final[dict[str, int]] = {}

    # Commands and queries.

    def list_security(self, symbol: str, previous_close: int, auctions: bool) -> list[Event]:
        """What a config says of a listed security. A close that is already known stays."""
        events, security = self._state.begin(), self._state.securities[symbol]
        with self._changing(security):
            update(
                self._state,
                security,
                previous_close=day_of(security).previous_close or previous_close,
                auctions=auctions,
            )
        return events

    def script_auction(self, symbol: str, price: int) -> list[Event]:
        """Its next auction prints at this price, against the house. 0 takes the script back."""
        events, security = self._state.begin(), self._listing_book(symbol).security
        listings.check_price("price", price)
        update(self._state, security, scripted_price=price)
        return events

    def indication(self, symbol: str) -> Indication:
        """What the security's next auction would do if it were held now."""
        book = self._listing_book(symbol)
        security = book.security
        kind: AuctionKind = "close" if self._clock.in_regular_hours() else "open"
        if security.halted and day_of(security).resumes_at != self._clock.day.close:
            kind = "halt"
        return Auction(book, day_of(security), kind, self.house_takes).indication

    def break_circuit(self, level: int) -> list[Event]:
        """Halt every security: for 15 minutes at levels 1 and 2, and for the day at level 3."""
        if level not in (1, 2, 3):
            raise listings.refusal("level must be 1, 2 or 3")
        events, until = self._state.begin(), self._clock.now + BREAKER
        until = self._clock.day.midnight if level == 3 else until
        for security in self._state.securities.values():
            with self._changing(security):
                day = day_of(security)
                is_halted_by_hand = security.halted and not day.resumes_at
                resumes_at = 0 if is_halted_by_hand else max(until, day.resumes_at)
                update(
                    self._state, security, resumes_at=resumes_at, breaker_until=max(until, day.breaker_until)
                )
                halt(
                    self._state,
                    security,
                    TradingState.HALTED,
                    f"Halted by a level {level} circuit breaker",
                    "",
                )
        return events

    def end_halt(self, symbol: str) -> list[Event]:
        """End a halt that has no end of its own, as soon as any circuit breaker allows."""
        events, security = self._state.begin(), self._state.securities[symbol]
        with self._changing(security):
            if security.halted and not day_of(security).resumes_at:
                update(self._state, security, resumes_at=max(self._clock.now, day_of(security).breaker_until))
        return events

    def set_status(
        self,
        symbol: str,
        halted: bool | None,
        restricted: bool | None,
        lower_band: int | None,
        upper_band: int | None,
        last_sale: int | None,
        sold_at: int,
    ) -> None:
        """What the operator or a quote file sets stands until the day ends."""
        known = self._state.securities.get(symbol)
        before = known and status_in_words(known)
        with self._changing(None):
            trading = TradingState.HALTED if halted else None
            sale = None if sold_at else last_sale
            listings.set_status(self._state, symbol, trading, restricted, lower_band, upper_band, sale)
            security = self._state.securities[symbol]
            if sold_at and last_sale:
                self._state.set_last_sale(security, last_sale, 0)
                self.note_sale(security, last_sale, sold_at)
            given: dict[Setting, object] = {
                # To end a halt of one's own is no order that there be no pauses.
                "halted": halted if security.state is TradingState.PAUSED else None,
                "short_sale_restricted": restricted,
                "lower_band": lower_band,
                "upper_band": upper_band,
            }
            by_hand = day_of(security).by_hand | {name for name, value in given.items() if value is not None}
            update(self._state, security, by_hand=by_hand)
            if halted is not None:
                update(
                    self._state, security, resumes_at=self._clock.now if security.halted and not halted else 0
                )
            if (after := status_in_words(security)) != before:
                tell_orders(self._state, security, Reason(Cause.NONE, f"Set from outside: {after}"))

    @property
    def phase(self) -> str:
        now, hours = self._clock.now, self._clock.day
        starts = (hours.entry, hours.early, hours.pre_market, hours.open, hours.close, max(hours.ends))
        names = ("closed", "order entry", "early", "pre-market", "regular", "post-market", "closed")
        return names[sum(now >= start for start in starts)]

    # What the rest of the engine tells it.

    def admit(self, security: Security) -> None:
        """For a new security. It joins a circuit breaker's halt, of which the oldest security knows."""
        oldest = next(iter(self._state.securities.values()), None)
        until = day_of(oldest).breaker_until if oldest else 0
        security.day = SecurityDay()
        if until > self._clock.now:
            security.state, security.day = (
                TradingState.HALTED,
                SecurityDay(resumes_at=until, breaker_until=until),
            )

    def note_sale(self, security: Security, price: int, sold_at: int = 0) -> None:
        """One from before the clock's start stands in for the reference price that there was then."""
        day, time = day_of(security), sold_at or self._clock.now
        if not day.previous_close:
            day = update(self._state, security, previous_close=price)
        if self._clock.day.open <= time < self._clock.day.close:
            # The restriction holds for the rest of this trading day, and for the next.
            days = 2 if 10 * price <= 9 * day.previous_close else day.restricted_days
            update(self._state, security, sales=bands.with_sale(day.sales, price, time), restricted_days=days)
            if sold_at:
                update(self._state, security, reference=price, reference_since=sold_at)

    def review(self, security: Security) -> None:
        """A review changes books, whose coming to rest asks for another. That one waits its turn."""
        with self._changing(security):
            pass

    def next_due(self) -> int:
        timetable = self._timetable
        while timetable and self._scheduled.get(timetable[0][1]) != timetable[0][0]:
            heapq.heappop(timetable)
        return timetable[0][0] if timetable else NEVER

    def do_what_is_due(self) -> None:
        while self.next_due() <= self._clock.now:
            self.review(self._state.securities[self._timetable[0][1]])

    def close(self, security: Security) -> None:
        """At the close, before any order expires. A pause ends in the closing auction, and a halt bars it."""
        book = next(filter(holds_auctions, security.books), None)
        if book is not None and security.state is not TradingState.HALTED:
            update(self._state, security, closing_price=hold_auction(self._state, book, "close"))

    def pass_midnight(self, security: Security, was_trading_day: bool) -> None:
        day = day_of(security)
        close = (was_trading_day and (day.closing_price or security.last_sale)) or day.previous_close
        self._state.touch_security(security)
        security.day = SecurityDay(
            auctions=day.auctions,
            previous_close=close,
            scripted_price=day.scripted_price,
            last_auction=day.last_auction,
            resumes_at=self._clock.now if security.halted else 0,
            restricted_days=max(0, day.restricted_days - was_trading_day),
        )
        self.review(security)

    def reschedule(self) -> None:
        """After a rollback or a restart, since the timetable is neither saved nor stored."""
        self._timetable.clear()
        self._scheduled.clear()
        for security in self._state.securities.values():
            self._schedule(security)

    # The review.

    @contextmanager
    def _changing(self, security: Security | None) -> Iterator[None]:
        """Put off all reviews until the end of the outermost of these."""
        if security is not None:
            self._to_review[security] = None
        if self._is_busy:
            yield
            return
        self._is_busy = True
        try:
            yield
            while self._to_review:
                self._review(self._to_review.popitem()[0])
        finally:
            self._is_busy = False
            self._to_review.clear()

    def _review(self, security: Security) -> None:
        day, now = day_of(security), self._clock.now
        if not day.previous_close and (midpoint := security.books[0].bids.view.midpoint) != MISSING:
            update(self._state, security, previous_close=midpoint)
        if security.halted and 0 < day.resumes_at <= now:
            reopen(self._state, security)
        if self._clock.in_regular_hours() and day_of(security).stage is not Stage.OPEN:
            open_books(self._state, security)
        follow_sales(self._state, security)
        watch_limit_state(self._state, security)
        self._schedule(security)

    def _schedule(self, security: Security) -> None:
        day, moments = day_of(security), [day_of(security).resumes_at]
        if day.limit_state_since:
            moments.append(day.limit_state_since + LIMIT_STATE)
        if day.sales:
            moments += [day.reference_since + bands.HOLD, day.sales[0][0] + bands.WINDOW]
        due = min((moment for moment in moments if moment > self._clock.now), default=NEVER)
        if due != self._scheduled.get(security.symbol, NEVER):
            self._scheduled[security.symbol] = due
            if due != NEVER:
                heapq.heappush(self._timetable, (due, security.symbol))

    def _listing_book(self, symbol: str) -> Book:
        security = listings.find(self._state, symbol)
        for book in filter(holds_auctions, security.books if security else []):
            return book
        raise listings.refusal(f"{symbol} has no auctions: it needs auctions = true in the config")
