"""Market data over FIX: displayed depth and trades, as snapshots (W) and increments (X)."""

from typing import Final, final

from ...engine.book.security import Security
from ...engine.exchange import Exchange
from ...engine.model.prices import DECIMALS
from ...engine.model.trades import Trade
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.writer import Writer
from ..session.session import Session
from .requests import LONGEST_ECHO, identifier, symbol_of

MAX_VIEWS: Final = 10_000  # Symbols that one session may follow, counted over all its requests.

_BID: Final = b"0"
_OFFER: Final = b"1"
_TRADE: Final = b"2"
_NEW: Final = b"0"
_CHANGE: Final = b"1"
_DELETE: Final = b"2"

Level = tuple[bytes, int, str]  # MDEntryType, price and attribution.


@final
class RequestRefusedError(Exception):
    def __init__(self, code: bytes, text: str) -> None:
        super().__init__(text)
        self.code = code  # MDReqRejReason(281), or empty if none fits.


@final
class Subscription:
    """What one request has been told of one security."""

    def __init__(self, session: Session, request: Message, security: Security, types: set[bytes]) -> None:
        self.session: Final = session
        self.security = security
        self._request_id: Final = identifier(request, tags.MD_REQ_ID)
        self._types: Final = types
        self._depth: Final = int(request.integer(tags.MARKET_DEPTH)) if request.has(tags.MARKET_DEPTH) else 0
        self._incremental: Final = request.integer(tags.MD_UPDATE_TYPE) != 0
        self.version = security.version
        self._levels = self._read_levels()

    def _read_levels(self) -> dict[Level, int]:
        return {
            (side, price, attribution): shares
            for side in (_BID, _OFFER)
            if side in self._types
            for price, attribution, shares in self.security.displayed_depth(side == _BID, self._depth)
        }

    def update(self, trades: list[Trade]) -> None:
        before, self._levels, self.version = self._levels, self._read_levels(), self.security.version
        prints = [((_TRADE, trade.price, ""), trade.shares) for trade in trades if _TRADE in self._types]
        if not prints and before == self._levels:
            return
        if not self._incremental:
            self.send_snapshot(prints)
            return
        entries = [(_NEW, level, shares) for level, shares in prints]
        entries += [(_DELETE, level, 0) for level in before if level not in self._levels]
        entries += [
            (_CHANGE if level in before else _NEW, level, shares)
            for level, shares in self._levels.items()
            if before.get(level) != shares
        ]
        out = self._begin(b"X")
        out.number(tags.NO_MD_ENTRIES, len(entries))
        for action, level, shares in entries:
            out.value(tags.MD_UPDATE_ACTION, action)
            out.value(tags.MD_ENTRY_TYPE, level[0])
            self._write_symbol(out)
            _write_level(out, level, shares)
        self.session.send()

    def send_snapshot(self, prints: list[tuple[Level, int]]) -> None:
        out = self._begin(b"W")
        self._write_symbol(out)
        out.number(tags.NO_MD_ENTRIES, len(self._levels) + len(prints))
        for level, shares in [*self._levels.items(), *prints]:
            out.value(tags.MD_ENTRY_TYPE, level[0])
            _write_level(out, level, shares)
        self.session.send()

    def _begin(self, msg_type: bytes) -> Writer:
        out = self.session.begin(msg_type)
        out.text(tags.MD_REQ_ID, self._request_id)
        return out

    def _write_symbol(self, out: Writer) -> None:
        symbol, _, suffix = self.security.symbol.partition(" ")
        out.text(tags.SYMBOL, symbol)
        if suffix:
            out.text(tags.SYMBOL_SFX, suffix)


def _write_level(out: Writer, level: Level, shares: int) -> None:
    out.money(tags.MD_ENTRY_PX, level[1], DECIMALS)
    if shares:
        out.number(tags.MD_ENTRY_SIZE, shares)
    if level[2]:
        out.text(tags.MD_ENTRY_ORIGINATOR, level[2])


@final
class MarketData:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange: Final = exchange
        self._subscriptions: Final[dict[Session, dict[str, list[Subscription]]]] = {}
        self._next_trade = 0

    def request(self, session: Session, message: Message) -> None:
        self.publish()  # So that a new subscriber is not told of trades from before its snapshot.
        try:
            self._request(session, message)
        except RequestRefusedError as refusal:
            out = session.begin(b"Y")
            out.text(tags.MD_REQ_ID, identifier(message, tags.MD_REQ_ID))
            if refusal.code:
                out.value(tags.MD_REQ_REJ_REASON, refusal.code)
            out.prose(tags.TEXT, str(refusal))
            session.send()

    def _request(self, session: Session, message: Message) -> None:
        request_id, held = message.text(tags.MD_REQ_ID), self._subscriptions.get(session, {})
        if message.equals(tags.SUBSCRIPTION_REQUEST_TYPE, b"2"):
            if held.pop(request_id, None) is None:
                raise RequestRefusedError(b"", "A: MDReqID(262) names no subscription of this session")
            return
        if request_id in held:
            raise RequestRefusedError(b"1", "D: MDReqID(262) already names a subscription")
        _check_options(message)
        types, securities = _entry_types(message), self._securities(message)
        subscribes = message.equals(tags.SUBSCRIPTION_REQUEST_TYPE, b"1")
        if subscribes and sum([len(views) for views in held.values()]) + len(securities) > MAX_VIEWS:
            raise RequestRefusedError(b"2", f"A: A session may follow at most {MAX_VIEWS} symbols")
        views = [Subscription(session, message, security, types) for security in securities]
        for view in views:
            view.send_snapshot([])
        if subscribes:
            self._subscriptions.setdefault(session, held)[request_id] = views
            self._next_trade = self._exchange.trades.next_id

    def _securities(self, message: Message) -> list[Security]:
        symbols: list[str] = []
        for tag, value in message.fields():
            if tag == 55:
                symbols.append(value.decode("latin-1"))
            elif tag == 65 and symbols:
                symbols[-1] = symbol_of(symbols[-1], value.decode("latin-1"))
        if not symbols:
            raise RequestRefusedError(b"0", "Y: The request has no Symbol(55) under NoRelatedSym(146)")
        for symbol in symbols:
            if symbol not in self._exchange.securities:
                raise RequestRefusedError(
                    b"0", f"Y: Symbol(55) {quoted(symbol.encode('latin-1'))} is not listed"
                )
        return [self._exchange.securities[symbol] for symbol in dict.fromkeys(symbols)]

    def unsubscribe_all(self, session: Session) -> None:
        self._subscriptions.pop(session, None)

    def take_over(self, earlier: "MarketData") -> None:
        """Carry subscriptions across a reset that keeps sessions. The old books have been emptied."""
        listed = self._exchange.securities
        for session, held in earlier._subscriptions.items():
            self._subscriptions[session] = held
            for views in held.values():
                views[:] = [view for view in views if view.security.symbol in listed]
                for view in views:
                    view.security, view.version = listed[view.security.symbol], -1
        self._next_trade = self._exchange.trades.next_id

    def publish(self) -> None:
        """Tell subscribers what has changed since the last call."""
        if not self._subscriptions:
            return
        tape = self._exchange.trades
        trades: dict[str, list[Trade]] = {}
        for trade_id in range(self._next_trade, tape.next_id):
            trade = tape.get(trade_id)
            if trade is not None and not trade.venue:  # A routed fill is the away venue's trade.
                trades.setdefault(trade.symbol, []).append(trade)
        self._next_trade = tape.next_id
        for held in self._subscriptions.values():
            for views in held.values():
                for view in views:
                    if view.version != view.security.version or view.security.symbol in trades:
                        view.update(trades.get(view.security.symbol, []))


def _check_options(message: Message) -> None:
    if message.size(tags.MD_REQ_ID) > LONGEST_ECHO:
        raise RequestRefusedError(b"", f"A: MDReqID(262) has more than {LONGEST_ECHO} characters")
    if message.has(tags.MARKET_DEPTH) and message.integer(tags.MARKET_DEPTH) < 0:
        raise RequestRefusedError(b"5", "A: MarketDepth(264) is a number of prices, or 0 for all")
    if message.equals(tags.AGGREGATED_BOOK, b"N"):
        raise RequestRefusedError(b"7", "A: AggregatedBook(266)=N is not supported: depth is by price")


def _entry_types(message: Message) -> set[bytes]:
    offered = {_BID, _OFFER, _TRADE}
    wanted = {value for tag, value in message.fields() if tag == 269}
    if wanted - offered:
        raise RequestRefusedError(b"8", "A: MDEntryType(269) may be 0 (bid), 1 (offer) or 2 (trade)")
    return wanted or offered
