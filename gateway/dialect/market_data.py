"""Market data over FIX: displayed depth or protected quotes, and trades, as snapshots (W) and increments (X).

A MarketDataRequest (V) gets a snapshot of each security that it names, or one MarketDataRequestReject (Y) for
them all. With SubscriptionRequestType(263)=1 updates follow, until 263=2 or a disconnect.

Updates are not sent for each event, but at the end of a turn, and before the answer to a TestRequest or a new
request. They hold each trade, but only the net change in depth, so an order that comes and goes between two
never shows. subscription.py works out and writes each subscriber's messages.
"""

from collections import Counter
from typing import Final, final

from ...engine.book.security import Book, Security
from ...engine.market import Market
from ...engine.model.member import Venue
from ...fix import tags
from ...fix.clock import Clock
from ...fix.drafts import text_field
from ...fix.message import Message
from ...fix.values import quoted
from ..session.session import ClientSession, Report
from .echo import LONGEST_NAME, name_in
from .subscription import BID, NBBO, OFFER, OWN_BOOK, SIP, TRADE, PriceChange, Print, Subscription

MAX_SUBSCRIPTIONS: Final = 10_000  # Symbols that one session may follow, counted over all its requests.


class _RefusedError(Exception):
    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code  # MDReqRejReason(281), or empty if none fits.


@final
class MarketData:
    def __init__(self, market: Market, clock: Clock) -> None:
        self.is_idle = True
        self._market: Final = market
        self._clock: Final = clock
        self._requests: Final[dict[ClientSession, dict[str, list[Subscription]]]] = {}  # By MDReqID(262).
        self._followed: Final[Counter[ClientSession]] = Counter()
        # While a book has a subscriber, it notes which of its prices change.
        self._subscribers: Final[dict[Book, dict[Subscription, None]]] = {}
        self._next_trade = 0  # The id of the first trade not yet published.
        self._reset_books: list[Security] = []

    def request(self, session: ClientSession, venue: Venue, request: Message) -> list[Report]:
        try:
            return self._request(session, venue, request)
        except _RefusedError as refusal:
            code = f"281={refusal.code}\x01" if refusal.code else ""
            why = code + text_field(str(refusal), session.settings.max_text or 0)
            return [Report(session, "Y", f"262={name_in(request, tags.MD_REQ_ID)}\x01{why}")]

    def updates(self, moved: list[Security]) -> list[Report]:
        if self.is_idle:
            return []
        prints, now, told = self._take_prints(moved), self._clock.now(), []
        for security in dict.fromkeys([*moved, *prints, *self._reset_books]):
            for book in security.books:
                subscriptions = self._subscribers.get(book)
                if subscriptions is not None:
                    changes = _take_changes(book)
                    told += [each.update(changes, prints.get(security, []), now) for each in subscriptions]
        self._reset_books = []
        return [report for report in told if report is not None]

    def books_followed_by(self, session: ClientSession) -> list[Book]:
        requests = self._requests.get(session, {}).values()
        return list(dict.fromkeys([each.book for subscriptions in requests for each in subscriptions]))

    def unsubscribe_all(self, session: ClientSession) -> None:
        for subscriptions in self._requests.pop(session, {}).values():
            self._unsubscribe(session, subscriptions)
        self._followed.pop(session, None)

    def take_over(self, earlier: "MarketData") -> None:
        """Carry subscriptions across a reset that keeps sessions. The old books have been emptied."""
        listed = self._market.securities
        self._requests.update(earlier._requests)
        for session, requests in self._requests.items():
            for subscriptions in requests.values():
                subscriptions[:] = [each for each in subscriptions if each.book.security.symbol in listed]
                for each in subscriptions:
                    each.book = listed[each.book.security.symbol].books[each.book.venue.index]
                self._subscribe(session, subscriptions)
        self._reset_books = [book.security for book in self._subscribers]  # The old quotes have gone too.

    def _take_prints(self, moved: list[Security]) -> dict[Security, list[Print]]:
        """The market's own trades, and the sales that the feed has reported, which name no venue."""
        market = self._market
        prints: dict[Security, list[Print]] = {}
        for security in moved:
            if security.reported_sales:
                prints[security] = [("", price, shares) for price, shares in security.reported_sales]
                security.reported_sales = []
        for trade_id in range(self._next_trade, market.next_trade_id):
            if (trade := market.trades.get(trade_id)) is not None:
                prints.setdefault(market.securities[trade.symbol], []).append(
                    (trade.venue, trade.price, trade.shares)
                )
        self._next_trade = market.next_trade_id
        return prints

    def _request(self, session: ClientSession, venue: Venue, request: Message) -> list[Report]:
        request_id, held = request.get(tags.MD_REQ_ID), self._requests.get(session, {})
        kind = request.get(tags.SUBSCRIPTION_REQUEST_TYPE)
        if kind == "2":
            if request_id not in held:
                raise _RefusedError("", "A: MDReqID(262) names no subscription of this session")
            self._unsubscribe(session, held.pop(request_id))
            return []
        if request_id in held:
            raise _RefusedError("1", "D: MDReqID(262) already names a subscription")
        _check_options(request)
        types, wanted = _entry_types(request), self._instruments(venue, request)
        if kind == "1" and self._followed[session] + len(wanted) > MAX_SUBSCRIPTIONS:
            raise _RefusedError("2", f"A: A session may follow at most {MAX_SUBSCRIPTIONS} symbols")
        subscriptions = [Subscription(session, request, book, view, types) for book, view in wanted]
        if kind == "1":
            self._requests.setdefault(session, held)[request_id] = subscriptions
            self._subscribe(session, subscriptions)
        now = self._clock.now()
        return [each.snapshot([], now) for each in subscriptions]

    def _instruments(self, venue: Venue, request: Message) -> list[tuple[Book, str]]:
        """Each security under NoRelatedSym(146), and the view of it that its SecurityExchange(207) names."""
        # Each Symbol(55) begins an entry of the group, and the fields after it belong to that entry.
        own = venue.name if venue.away else OWN_BOOK  # An away venue has only its quote.
        named: list[tuple[str, str]] = []
        for tag, value in request.pairs():
            if tag == tags.SYMBOL:
                named.append((value, own))
            elif tag == tags.SYMBOL_SFX and named:
                named[-1] = (f"{named[-1][0]} {value}", named[-1][1])
            elif tag == tags.SECURITY_EXCHANGE and named:
                is_other = value in (NBBO, SIP) or (value in self._market.venues and value != venue.name)
                named[-1] = (named[-1][0], value if is_other else own)
        if not named:
            raise _RefusedError("0", "Y: The request has no Symbol(55) under NoRelatedSym(146)")
        return [(self._book(symbol, venue), view) for symbol, view in dict.fromkeys(named)]

    def _book(self, symbol: str, venue: Venue) -> Book:
        book = self._market.book(symbol, venue)
        if book is None:
            listed = self._market.listed_as(symbol)
            advice = f": send {listed}" if listed else ""
            raise _RefusedError("0", f"Y: Symbol(55) {quoted(symbol)} is not listed{advice}")
        return book

    def _subscribe(self, session: ClientSession, subscriptions: list[Subscription]) -> None:
        for subscription in subscriptions:
            book = subscription.book
            if book not in self._subscribers:
                book.bids.depth.changed, book.asks.depth.changed = set(), set()
                book.security.reported_sales = []
            self._subscribers.setdefault(book, {})[subscription] = None
        self._followed[session] += len(subscriptions)
        self._next_trade, self.is_idle = self._market.next_trade_id, not self._subscribers

    def _unsubscribe(self, session: ClientSession, subscriptions: list[Subscription]) -> None:
        for subscription in subscriptions:
            book = subscription.book
            del self._subscribers[book][subscription]
            if not self._subscribers[book]:
                del self._subscribers[book]
                book.bids.depth.changed = book.asks.depth.changed = None
                if not any(each in self._subscribers for each in book.security.books):
                    book.security.reported_sales = None
        self._followed[session] -= len(subscriptions)
        self.is_idle = not self._subscribers


def _take_changes(book: Book) -> list[PriceChange]:
    sides = ((BID, book.bids), (OFFER, book.asks))
    return [(name, price, rows) for name, side in sides for price, rows in side.depth.take_changes()]


def _check_options(request: Message) -> None:
    if len(request.get(tags.MD_REQ_ID)) > LONGEST_NAME:
        raise _RefusedError("", f"A: MDReqID(262) has more than {LONGEST_NAME} characters")
    if request.has(tags.MARKET_DEPTH) and request.integer(tags.MARKET_DEPTH) < 0:
        raise _RefusedError("5", "A: MarketDepth(264) is a number of prices, or 0 for all")
    if request.get(tags.AGGREGATED_BOOK) == "N":
        raise _RefusedError("7", "A: AggregatedBook(266)=N is not supported: depth is by price")


def _entry_types(request: Message) -> set[str]:
    offered = {BID, OFFER, TRADE}
    wanted = {value for tag, value in request.pairs() if tag == tags.MD_ENTRY_TYPE}
    if wanted - offered:
        raise _RefusedError("8", "A: MDEntryType(269) may be 0 (bid), 1 (offer) or 2 (trade)")
    return wanted or offered
