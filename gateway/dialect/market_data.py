"""Market data over FIX: displayed depth or the NBBO, and trades, as snapshots (W) and increments (X).

A MarketDataRequest (V) gets a snapshot of each security that it names, or one MarketDataRequestReject (Y) for
them all. With SubscriptionRequestType(263)=1 updates follow, until 263=2 or a disconnect.

Updates are not sent for each event. `publish` runs at the end of a turn, and before the answer to a
TestRequest or a new request. It sends each trade, but only the net change in depth, so an order that comes
and goes between two calls never shows. subscription.py works out and writes each subscriber's messages.
"""

from typing import Final, final

from ...engine.book.security import Security
from ...engine.exchange import Exchange
from ...engine.model.trades import Trade
from ..fix import tags
from ..fix.message import Message
from ..fix.short_text import shorten
from ..fix.validation import quoted
from ..session.session import Session
from .memo import LONGEST_ECHO, identifier
from .subscription import BID, NBBO, OFFER, TRADE, PriceChange, Subscription
from .symbols import symbol_of

MAX_SUBSCRIPTIONS: Final = 10_000  # Symbols that one session may follow, counted over all its requests.


@final
class RequestRefusedError(Exception):
    def __init__(self, code: bytes, text: str) -> None:
        super().__init__(text)
        self.code = code  # MDReqRejReason(281), or empty if none fits.


@final
class _Subscribers:
    """The subscriptions to one security. While there is one, its book notes which prices change."""

    def __init__(self, security: Security) -> None:
        self.security: Final = security
        self.subscriptions: Final[dict[Subscription, None]] = {}
        self.version = security.version
        security.bids.depth.changed, security.asks.depth.changed = {}, {}

    def update(self, trades: list[Trade]) -> None:
        self.version = self.security.version
        changes: list[PriceChange] = [
            (side, price, rows)
            for side, book in ((BID, self.security.bids), (OFFER, self.security.asks))
            for price, rows in book.depth.take_changes()
        ]
        for subscription in self.subscriptions:
            subscription.update(changes, trades)

    def close(self) -> None:
        self.security.bids.depth.changed = self.security.asks.depth.changed = None


@final
class MarketData:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange: Final = exchange
        self._requests: Final[dict[Session, dict[str, list[Subscription]]]] = {}  # By MDReqID(262).
        self._subscribers_by_symbol: Final[dict[str, _Subscribers]] = {}
        self._next_trade = 0  # The id of the first trade not yet published.

    def request(self, session: Session, message: Message) -> None:
        self.publish()  # So that a new subscriber is not told of trades from before its snapshot.
        try:
            self._request(session, message)
        except RequestRefusedError as refusal:
            out = session.begin(b"Y")
            out.text(tags.MD_REQ_ID, identifier(message, tags.MD_REQ_ID))
            if refusal.code:
                out.value(tags.MD_REQ_REJ_REASON, refusal.code)
            out.prose(tags.TEXT, shorten(str(refusal), session.settings.max_text or 0))
            session.send()

    def has_subscriptions(self, session: Session) -> bool:
        return bool(self._requests.get(session))

    def unsubscribe_all(self, session: Session) -> None:
        for subscriptions in self._requests.pop(session, {}).values():
            self._unsubscribe(subscriptions)

    def take_over(self, earlier: "MarketData") -> None:
        """Carry subscriptions across a reset that keeps sessions. The old books have been emptied."""
        listed = self._exchange.securities
        for session, requests in earlier._requests.items():
            self._requests[session] = requests
            for subscriptions in requests.values():
                subscriptions[:] = [each for each in subscriptions if each.security.symbol in listed]
                for subscription in subscriptions:
                    subscription.security = listed[subscription.security.symbol]
                self._subscribe(subscriptions)
        for subscribers in self._subscribers_by_symbol.values():
            subscribers.version = -1  # The NBBO has gone with the old quotes.

    def publish(self) -> None:
        """Tell subscribers what has changed since the last call."""
        if not self._subscribers_by_symbol:
            return
        tape = self._exchange.trades
        trades: dict[str, list[Trade]] = {}
        for trade_id in range(self._next_trade, tape.next_id):
            trade = tape.get(trade_id)
            if trade is not None and not trade.venue:  # A routed fill is the away venue's trade.
                trades.setdefault(trade.symbol, []).append(trade)
        self._next_trade = tape.next_id
        for symbol, subscribers in self._subscribers_by_symbol.items():
            if subscribers.version != subscribers.security.version or (trades and symbol in trades):
                subscribers.update(trades.get(symbol, []))

    def _request(self, session: Session, message: Message) -> None:
        request_id, held = message.text(tags.MD_REQ_ID), self._requests.get(session, {})
        if message.equals(tags.SUBSCRIPTION_REQUEST_TYPE, b"2"):
            if request_id not in held:
                raise RequestRefusedError(b"", "A: MDReqID(262) names no subscription of this session")
            self._unsubscribe(held.pop(request_id))
            return
        if request_id in held:
            raise RequestRefusedError(b"1", "D: MDReqID(262) already names a subscription")
        _check_options(message)
        types, wanted = _entry_types(message), self._instruments(message)
        subscribes = message.equals(tags.SUBSCRIPTION_REQUEST_TYPE, b"1")
        if subscribes and sum([len(each) for each in held.values()]) + len(wanted) > MAX_SUBSCRIPTIONS:
            raise RequestRefusedError(b"2", f"A: A session may follow at most {MAX_SUBSCRIPTIONS} symbols")
        subscriptions = [
            Subscription(session, message, security, is_nbbo, types) for security, is_nbbo in wanted
        ]
        for subscription in subscriptions:
            subscription.send_snapshot([])
        if subscribes:
            self._requests.setdefault(session, held)[request_id] = subscriptions
            self._subscribe(subscriptions)

    def _instruments(self, message: Message) -> list[tuple[Security, bool]]:
        """Each security under NoRelatedSym(146), and whether its NBBO is meant."""
        # Each Symbol(55) begins an entry of the group, and the fields after it belong to that entry.
        named: list[tuple[str, bool]] = []
        for tag, value in message.fields():
            if tag == tags.SYMBOL:
                named.append((value.decode("latin-1"), False))
            elif tag == tags.SYMBOL_SFX and named:
                named[-1] = (symbol_of(named[-1][0], value.decode("latin-1")), named[-1][1])
            elif tag == tags.SECURITY_EXCHANGE and named:
                named[-1] = (named[-1][0], value == NBBO)
        if not named:
            raise RequestRefusedError(b"0", "Y: The request has no Symbol(55) under NoRelatedSym(146)")
        for symbol, _ in named:
            if symbol not in self._exchange.securities:
                listed = self._exchange.listed_as(symbol)
                advice = f": send {listed}" if listed else ""
                text = f"Y: Symbol(55) {quoted(symbol.encode('latin-1'))} is not listed{advice}"
                raise RequestRefusedError(b"0", text)
        return [(self._exchange.securities[symbol], is_nbbo) for symbol, is_nbbo in dict.fromkeys(named)]

    def _subscribe(self, subscriptions: list[Subscription]) -> None:
        for subscription in subscriptions:
            symbol = subscription.security.symbol
            if symbol not in self._subscribers_by_symbol:
                self._subscribers_by_symbol[symbol] = _Subscribers(subscription.security)
            self._subscribers_by_symbol[symbol].subscriptions[subscription] = None
        self._next_trade = self._exchange.trades.next_id

    def _unsubscribe(self, subscriptions: list[Subscription]) -> None:
        for subscription in subscriptions:
            subscribers = self._subscribers_by_symbol[subscription.security.symbol]
            del subscribers.subscriptions[subscription]
            if not subscribers.subscriptions:
                self._subscribers_by_symbol.pop(subscription.security.symbol).close()


def _check_options(message: Message) -> None:
    if message.size(tags.MD_REQ_ID) > LONGEST_ECHO:
        raise RequestRefusedError(b"", f"A: MDReqID(262) has more than {LONGEST_ECHO} characters")
    if message.has(tags.MARKET_DEPTH) and message.integer(tags.MARKET_DEPTH) < 0:
        raise RequestRefusedError(b"5", "A: MarketDepth(264) is a number of prices, or 0 for all")
    if message.equals(tags.AGGREGATED_BOOK, b"N"):
        raise RequestRefusedError(b"7", "A: AggregatedBook(266)=N is not supported: depth is by price")


def _entry_types(message: Message) -> set[bytes]:
    offered = {BID, OFFER, TRADE}
    wanted = {value for tag, value in message.fields() if tag == tags.MD_ENTRY_TYPE}
    if wanted - offered:
        raise RequestRefusedError(b"8", "A: MDEntryType(269) may be 0 (bid), 1 (offer) or 2 (trade)")
    return wanted or offered
