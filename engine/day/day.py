"""The day of each security: it opens, gets bands, may pause and re-open, closes, and passes the night.

All of that is one function, `_review`, which looks at a security and the time and does whatever is due. It
runs when the security's books come to rest, at each change of hours, and at the security's own next moment,
such as the end of a pause. A review that finds nothing due changes nothing, so it does not matter how often
it runs, and a clock that jumps gives the same events as one that runs.
"""

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

from msgspec.structs import replace

from ..book.security import Book, Security, TradingState
from ..commands import listings
from ..matching.cascade import cascade, release, reprice_all, settle
from ..model.events import Event, Kind
from ..model.order import Phase, oldest_first
from ..model.prices import format_price
from ..model.reason import Cause, Reason
from ..model.side_view import MISSING
from ..model.trading_hours import NEVER, SECOND
from ..rules.auction_orders import MINUTE, holds_auctions
from ..security_day import AuctionKind, AuctionResult, SecurityDay, Setting, Stage
from ..state.market_state import MarketState
from . import bands, cross
from .auction import Auction, Indication

LIMIT_STATE: Final = 15 * SECOND
PAUSE: Final = 5 * MINUTE
LAST_PAUSE: Final = 10 * MINUTE  # One that begins this near the close lasts until then.
BREAKER: Final = 15 * MINUTE

_PLAN: Final = "Limit Up-Limit Down Plan"
_RULE_201: Final = "Regulation SHO Rule 201"
_AUCTIONS: Final = {
    "open": "opening auction",
    "close": "closing auction",
    "halt": "auction that ended a halt",
}


class Day:
    def __init__(self, state: MarketState, house_takes: bool) -> None:
        """If the `house_takes`, it is the other side of every auction, at the reference price."""
        self._state: Final = state
        self._clock: Final = state.clock
        self._house_takes: Final = house_takes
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
            self._set(
                security, previous_close=_of(security).previous_close or previous_close, auctions=auctions
            )
        return events

    def script_auction(self, symbol: str, price: int) -> list[Event]:
        """Its next auction prints at this price, against the house. 0 takes the script back."""
        events, security = self._state.begin(), self._listing_book(symbol).security
        listings.check_price("price", price)
        self._set(security, scripted_price=price)
        return events

    def indication(self, symbol: str) -> Indication:
        """What the security's next auction would do if it were held now."""
        book = self._listing_book(symbol)
        security = book.security
        kind: AuctionKind = "close" if self._clock.in_regular_hours() else "open"
        if security.halted and _of(security).resumes_at != self._clock.day.close:
            kind = "halt"
        return Auction(book, _of(security), kind, self._house_takes).indication

    def break_circuit(self, level: int) -> list[Event]:
        """Halt every security: for 15 minutes at levels 1 and 2, and for the day at level 3."""
        if level not in (1, 2, 3):
            raise listings.refusal("level must be 1, 2 or 3")
        events, until = self._state.begin(), self._clock.now + BREAKER
        until = self._clock.day.midnight if level == 3 else until
        for security in self._state.securities.values():
            with self._changing(security):
                day = _of(security)
                is_halted_by_hand = security.halted and not day.resumes_at
                resumes_at = 0 if is_halted_by_hand else max(until, day.resumes_at)
                self._set(security, resumes_at=resumes_at, breaker_until=max(until, day.breaker_until))
                self._halt(security, TradingState.HALTED, f"Halted by a level {level} circuit breaker", "")
        return events

    def set_status(
        self,
        symbol: str,
        halted: bool | None,
        restricted: bool | None,
        lower_band: int | None,
        upper_band: int | None,
        last_sale: int | None,
    ) -> None:
        """What the operator or a quote file sets stands until the day ends."""
        known = self._state.securities.get(symbol)
        before = known and _status_in_words(known)
        with self._changing(None):
            trading = TradingState.HALTED if halted else None
            listings.set_status(self._state, symbol, trading, restricted, lower_band, upper_band, last_sale)
            security = self._state.securities[symbol]
            given: dict[Setting, object] = {
                # To end a halt of one's own is no order that there be no pauses.
                "halted": halted if security.state is TradingState.PAUSED else None,
                "short_sale_restricted": restricted,
                "lower_band": lower_band,
                "upper_band": upper_band,
            }
            by_hand = _of(security).by_hand | {name for name, value in given.items() if value is not None}
            self._set(security, by_hand=by_hand)
            if halted is not None:
                self._set(security, resumes_at=self._clock.now if security.halted and not halted else 0)
            if (after := _status_in_words(security)) != before:
                self._tell_orders(security, Reason(Cause.NONE, f"Set from outside: {after}"))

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
        until = _of(oldest).breaker_until if oldest else 0
        security.day = SecurityDay()
        if until > self._clock.now:
            security.state, security.day = (
                TradingState.HALTED,
                SecurityDay(resumes_at=until, breaker_until=until),
            )

    def note_sale(self, security: Security, price: int) -> None:
        day = _of(security)
        if not day.previous_close:
            day = self._set(security, previous_close=price)
        if self._clock.in_regular_hours():
            # The restriction holds for the rest of this trading day, and for the next.
            days = 2 if 10 * price <= 9 * day.previous_close else day.restricted_days
            self._set(
                security, sales=bands.with_sale(day.sales, price, self._clock.now), restricted_days=days
            )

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
            self._set(security, closing_price=self._hold_auction(book, "close"))

    def pass_midnight(self, security: Security, was_trading_day: bool) -> None:
        day = _of(security)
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
        day, now = _of(security), self._clock.now
        if not day.previous_close and (midpoint := security.books[0].bids.view.midpoint) != MISSING:
            self._set(security, previous_close=midpoint)
        if security.halted and 0 < day.resumes_at <= now:
            self._reopen(security)
        if self._clock.in_regular_hours() and _of(security).stage is not Stage.OPEN:
            self._open(security)
        self._follow_sales(security)
        self._watch_limit_state(security)
        self._schedule(security)

    def _open(self, security: Security) -> None:
        """The listing venue's auction is at 09:30 sharp. The others wait for an NBBO until 09:45."""
        if _of(security).stage is Stage.BEFORE_OPEN:
            self._set(security, stage=Stage.OPENING)
            if not security.halted:
                self._cross(security, list(filter(holds_auctions, security.books)), "open")
        has_nbbo = security.books[0].bids.view.midpoint != MISSING
        if not security.halted and (has_nbbo or self._clock.now >= self._clock.day.midday_starts):
            self._set(security, stage=Stage.OPEN)
            self._cross(security, [book for book in security.books if not holds_auctions(book)], "open")

    def _reopen(self, security: Security) -> None:
        stage = Stage.OPEN if self._clock.in_regular_hours() else _of(security).stage
        self._set(security, resumes_at=0, stage=stage)
        self._tell_orders(security, Reason(Cause.NONE, "Trading resumed"))
        self._cross(security, sorted(security.books, key=holds_auctions, reverse=True), "halt")

    def _cross(self, security: Security, books: list[Book], kind: AuctionKind) -> None:
        """Open these books, or re-open them. The orders that are left in their queues then enter."""
        if not books:
            return
        state, now = self._state, self._clock.now
        state.touch_security(security)
        for book in books:
            if holds_auctions(book) and now < self._clock.day.close:
                price = self._hold_auction(book, kind)
            else:
                price = self._match_at_midpoint(book, kind)
            if security.halted:
                settle(state, security)  # The next venue's midpoint is that of the NBBO as it is now.
            # Where there are auctions, they alone set the price.
            if price and holds_auctions(book) == _of(security).auctions and self._clock.in_regular_hours():
                self._set(
                    security, reference=price, reference_since=now, sales=bands.with_sale((), price, now)
                )
        self._follow_sales(security)
        security.state = TradingState.TRADING
        reprice_all(state, security)
        for order in oldest_first(
            [each for book in books for each in [*book.bids.unpriced, *book.asks.unpriced]]
        ):
            book = state.book_of(order)
            if order.phase is Phase.QUEUED and cross.is_ready(book, order):
                release(
                    state,
                    book,
                    order,
                    Reason(Cause.NONE, "The security opened", book.policy.rules["opening"]),
                )
                cascade(state, book)

    def _match_at_midpoint(self, book: Book, kind: AuctionKind) -> int:
        """Returns the price, or 0 if nothing traded. It sets new bands, so only those set by hand bind it."""
        security, midpoint = book.security, book.bids.view.midpoint
        by_hand = _of(security).by_hand
        is_below = "lower_band" in by_hand and midpoint < security.lower_band
        if (
            midpoint == MISSING
            or is_below
            or ("upper_band" in by_hand and 0 < security.upper_band < midpoint)
        ):
            return 0
        text = f"In the {'re-opening' if kind == 'halt' else 'opening'} at the NBBO's midpoint"
        reason = Reason(Cause.NONE, text, book.policy.rules["opening"])
        return midpoint if cross.match_at_midpoint(self._state, book, midpoint, reason) else 0

    def _hold_auction(self, book: Book, kind: AuctionKind) -> int:
        """Returns the price, or 0 if there was none."""
        state, security, rule = self._state, book.security, book.policy.rules["auction"]
        auction = Auction(book, _of(security), kind, self._house_takes)
        price, shares = auction.indication.price, auction.indication.shares
        if price:
            reason = Reason(Cause.NONE, f"In the {_AUCTIONS[kind]}", rule)
            if not cross.execute(state, book, auction.lots, price, reason, with_house=auction.with_house):
                state.record_sale(security, price, 0)  # A scripted price prints all the same.
            self._set(
                security, scripted_price=0, last_auction=AuctionResult(kind, self._clock.now, price, shares)
            )
        outcome = f"was at {format_price(price)}" if price else "had no trade"
        unfilled = Reason(Cause.EXPIRED, f"Not filled in the {_AUCTIONS[kind]}, which {outcome}", rule)
        for order in book.open_orders():
            if order.terms.time_in_force is auction.own_orders and order.phase is Phase.QUEUED:
                state.cancel(book, order, unfilled)
        return price

    def _follow_sales(self, security: Security) -> None:
        """Bring the reference price, the bands and the short-sale restriction up to date."""
        day, now = _of(security), self._clock.now
        if (sales := bands.recent(day.sales, now)) is not day.sales:
            day = self._set(security, sales=sales)
        if self._clock.in_regular_hours():
            if not day.reference and day.previous_close:
                day = self._set(security, reference=day.previous_close, reference_since=self._clock.day.open)
            if not security.halted and (reference := bands.next_reference(day, now)) != day.reference:
                day = self._set(security, reference=reference, reference_since=now)
        lower, upper = _bands(security, bands.price_bands(day, security.tier, self._clock))
        restricted = day.restricted_days > 0
        if (lower, upper) != (security.lower_band, security.upper_band):
            self._state.touch_security(security)
            security.lower_band, security.upper_band = lower, upper
            self._announce(security, _bands_in_words(security).capitalize(), _PLAN)
        if restricted != security.short_sale_restricted and "short_sale_restricted" not in day.by_hand:
            self._state.touch_security(security)
            security.short_sale_restricted = restricted
            text = "A fall of 10% restricts short sales" if restricted else "Short sales are free again"
            self._announce(security, text, _RULE_201)

    def _watch_limit_state(self, security: Security) -> None:
        """A quote that stays at a band for 15 seconds pauses trading."""
        day, book, now, close = _of(security), security.books[0], self._clock.now, self._clock.day.close
        is_at_band = 0 < security.upper_band <= book.nbb or 0 < book.nbo <= security.lower_band
        may_pause = self._clock.in_regular_hours() and not security.halted and "halted" not in day.by_hand
        since = (day.limit_state_since or now) if is_at_band and may_pause else 0
        if since and now >= since + LIMIT_STATE:
            self._set(
                security, limit_state_since=0, resumes_at=close if now >= close - LAST_PAUSE else now + PAUSE
            )
            self._halt(security, TradingState.PAUSED, "Paused, after 15 seconds at a price band", _PLAN)
        elif since != day.limit_state_since:
            self._set(security, limit_state_since=since)

    def _schedule(self, security: Security) -> None:
        day, moments = _of(security), [_of(security).resumes_at]
        if day.limit_state_since:
            moments.append(day.limit_state_since + LIMIT_STATE)
        if day.sales:
            moments += [day.reference_since + bands.HOLD, day.sales[0][0] + bands.WINDOW]
        due = min((moment for moment in moments if moment > self._clock.now), default=NEVER)
        if due != self._scheduled.get(security.symbol, NEVER):
            self._scheduled[security.symbol] = due
            if due != NEVER:
                heapq.heappush(self._timetable, (due, security.symbol))

    # Changes.

    def _set(self, security: Security, **changes: Any) -> SecurityDay:
        self._state.touch_security(security)
        security.day = day = replace(_of(security), **changes)
        return day

    def _halt(self, security: Security, how: TradingState, text: str, rule: str) -> None:
        self._state.touch_security(security)
        security.state = how
        self._announce(security, text, rule)

    def _announce(self, security: Security, text: str, rule: str) -> None:
        self._tell_orders(security, Reason(Cause.NONE, text, rule))
        reprice_all(self._state, security)

    def _tell_orders(self, security: Security, reason: Reason) -> None:
        for book in security.books:
            for order in book.open_orders():
                if not order.member.is_quote:
                    self._state.touch(order)
                    self._state.emit(book, order, Kind.NOTED, reason)

    def _listing_book(self, symbol: str) -> Book:
        security = listings.find(self._state, symbol)
        for book in filter(holds_auctions, security.books if security else []):
            return book
        raise listings.refusal(f"{symbol} has no auctions: it needs auctions = true in the config")


def _of(security: Security) -> SecurityDay:
    assert security.day is not None
    return security.day


def _bands(security: Security, worked_out: tuple[int, int]) -> tuple[int, int]:
    """A band that was set by hand wins, and does away with the other if that would cross it."""
    by_hand = _of(security).by_hand
    lower = security.lower_band if "lower_band" in by_hand else worked_out[0]
    upper = security.upper_band if "upper_band" in by_hand else worked_out[1]
    if 0 < upper < lower:
        return (lower, 0) if "lower_band" in by_hand else (0, upper)
    return lower, upper


def _bands_in_words(security: Security) -> str:
    if not (security.lower_band or security.upper_band):
        return "there are no price bands"
    lower, upper = (
        format_price(band) if band else "none" for band in (security.lower_band, security.upper_band)
    )
    return f"the price bands are {lower} and {upper}"


def _status_in_words(security: Security) -> str:
    halted = "trading is halted, " if security.halted else ""
    restricted = "short sales are restricted, " if security.short_sale_restricted else ""
    return halted + restricted + _bands_in_words(security)
