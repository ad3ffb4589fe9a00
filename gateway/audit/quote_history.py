"""One security's protected quotes over the last moment: all that a router may have been looking at."""

from collections import deque
from typing import Final, final

from ...engine.book.security import Quote


@final
class ShownQuote:
    def __init__(self, quote: Quote, time: int, serial: int) -> None:
        self.quote: Final = quote
        self.time: Final = time  # When it appeared.
        self.serial: Final = serial  # Which tells before from after, where times are equal.


@final
class QuoteHistory:
    def __init__(self, window: int) -> None:
        self.window: Final = window
        self.serial = 0
        self.latest: list[Quote] = []
        # By venue, oldest first. A venue has none until its first quote, and is not absent until then.
        self._shown: Final[dict[str, deque[ShownQuote]]] = {}
        self._is_crossed = False
        self._uncrossed_at: int | None = None

    def record(self, quotes: list[Quote], now: int) -> None:
        """`quotes` are all that stand now."""
        before, self.latest = self.latest, quotes
        best_bid = best_ask = 0
        for quote in quotes:
            if not any(quote is old for old in before):
                self._show(quote, now)
            best_bid = max(best_bid, quote.bid)
            if quote.ask and (not best_ask or quote.ask < best_ask):
                best_ask = quote.ask
        for old in before:
            if not any(quote.venue == old.venue for quote in quotes):
                self._show(Quote(old.venue, 0, 0, 0, 0, 0), now)
        if self._is_crossed:
            self._uncrossed_at = now
        self._is_crossed = 0 < best_ask < best_bid

    def was_crossed(self, now: int) -> bool:
        """At any moment of the window that ends now."""
        return self._is_crossed or (self._uncrossed_at is not None and self._uncrossed_at > now - self.window)

    def in_window(self, venue: str, now: int) -> list[ShownQuote]:
        shown = self._shown[venue]
        self._trim(shown, now)
        return list(shown)

    def _show(self, quote: Quote, now: int) -> None:
        shown = self._shown.get(quote.venue)
        if shown is None:
            if not (quote.bid or quote.ask):
                return
            shown = self._shown[quote.venue] = deque()
        elif _is_same(shown[-1].quote, quote):
            return
        self.serial += 1
        shown.append(ShownQuote(quote, now, self.serial))
        self._trim(shown, now)

    def _trim(self, shown: deque[ShownQuote], now: int) -> None:
        while len(shown) > 1 and shown[1].time <= now - self.window:
            shown.popleft()


def _is_same(old: Quote, new: Quote) -> bool:
    has_same_prices = old.bid == new.bid and old.ask == new.ask
    return has_same_prices and old.bid_size == new.bid_size and old.ask_size == new.ask_size
