"""What one MarketDataRequest has been told of one security, and the messages that bring it up to date.

`_told` is the client's picture of the book. An update compares each changed price with it, and sends the
difference as New, Change and Delete entries. An entry is known by its side, price and source, and its size is
the new total, not the change. So when 100 of the 300 shares bid at 10.00 trade, the client gets a New trade
of 100, and a Change of that bid to 200.

With MDUpdateType(265)=0 it gets a whole snapshot each time instead.
"""

from typing import Final, final

from ...engine.book.security import Book
from ...engine.model.prices import DECIMALS
from ...fix import tags
from ...fix.message import Message
from ...fix.values import write_decimal, write_timestamp
from ..session.session import ClientSession, Report
from .echo import symbol_fields

# MDEntryType(269).
BID: Final = "0"
OFFER: Final = "1"
TRADE: Final = "2"

# What SecurityExchange(207) may ask for, beside a venue's protected quote.
OWN_BOOK: Final = ""
NBBO: Final = "NBBO"
SIP: Final = "SIP"

# MDUpdateAction(279).
_NEW: Final = "0"
_CHANGE: Final = "1"
_DELETE: Final = "2"

# A source is an attribution in our own depth, and otherwise a venue.
Entry = tuple[str, int, str, int]  # MDEntryType, price, source and shares.
PriceChange = tuple[str, int, list[tuple[str, int]]]  # MDEntryType, price, and the shares of each source.
Print = tuple[str, int, int]  # A trade's venue, price and shares.
_Prices = dict[tuple[str, int], list[tuple[str, int]]]


@final
class Subscription:
    def __init__(
        self, session: ClientSession, request: Message, book: Book, view: str, types: set[str]
    ) -> None:
        self.book = book
        self.view: Final = view
        self._session: Final = session
        self._types: Final = types
        self._request_id: Final = request.get(tags.MD_REQ_ID)
        exchange = "" if view == OWN_BOOK else f"207={view}\x01"
        self._instrument: Final = symbol_fields(session.dialect, book.security.symbol) + exchange
        self._depth: Final = max(request.integer(tags.MARKET_DEPTH), 0)  # Prices on each side, or 0 for all.
        self._incremental: Final = request.integer(tags.MD_UPDATE_TYPE) != 0
        self._told: Final = self._read()

    def snapshot(self, trades: list[Entry], now: int) -> Report:
        entries = [(side, price, *row) for (side, price), rows in self._told.items() for row in rows]
        written = [f"269={entry[0]}\x01{self._write(entry)}" for entry in sorted(entries, key=_rank) + trades]
        has_time = self._session.dialect.dictionary.allows("W", tags.LAST_UPDATE_TIME)
        time = f"779={write_timestamp(now)}\x01" if has_time else ""
        fields = f"262={self._request_id}\x01{self._instrument}{time}268={len(written)}\x01{''.join(written)}"
        return Report(self._session, "W", fields)

    def update(self, changes: list[PriceChange], prints: list[Print], now: int) -> Report | None:
        """The whole depth follows from `changes`. Quotes, or the best few prices, are read afresh."""
        if self.view != OWN_BOOK or (self._depth and changes):
            fresh = self._read()
            changes = [(side, price, fresh.get((side, price), [])) for side, price in self._told | fresh]
        increments = [each for change in changes if change[0] in self._types for each in self._apply(change)]
        trades = self._trades(prints) if TRADE in self._types else []
        if not trades and not increments:
            return None
        if not self._incremental:
            return self.snapshot(trades, now)
        # Deletions come before additions, so a client that keeps only a few prices has room for the new.
        increments.sort(key=lambda each: (each[0] != _DELETE, _rank(each[1])))
        written = [
            f"279={action}\x01269={entry[0]}\x01{self._instrument}{self._write(entry)}"
            for action, entry in [(_NEW, trade) for trade in trades] + increments
        ]
        return Report(
            self._session, "X", f"262={self._request_id}\x01268={len(written)}\x01{''.join(written)}"
        )

    def _trades(self, prints: list[Print]) -> list[Entry]:
        if self.view == OWN_BOOK:
            return [
                (TRADE, price, "", shares) for venue, price, shares in prints if venue == self.book.venue.name
            ]
        return [
            (TRADE, price, venue, shares)
            for venue, price, shares in prints
            if self.view in (NBBO, SIP, venue)
        ]

    def _read(self) -> _Prices:
        prices: _Prices = {}
        for side in self._types - {TRADE}:
            buy = side == BID
            rows = self.book.side(buy).depth.rows(self._depth) if self.view == OWN_BOOK else self._quotes(buy)
            for price, source, shares in rows:
                prices.setdefault((side, price), []).append((source, shares))
        return prices

    def _quotes(self, buy: bool) -> list[tuple[int, str, int]]:
        quotes = self.book.security.protected_quotes()
        rows = [
            (each.bid, each.venue, each.bid_size) if buy else (each.ask, each.venue, each.ask_size)
            for each in quotes
        ]
        rows = [row for row in rows if row[0] and self.view in (NBBO, SIP, row[1])]
        if self.view != NBBO or not rows:
            return rows
        return [
            max(rows, key=lambda row: (row[0] if buy else -row[0], row[2]))
        ]  # The largest at the best price.

    def _apply(self, change: PriceChange) -> list[tuple[str, Entry]]:
        """Bring `_told` up to date at one price, and return the actions that do the same for the client."""
        side, price, rows = change
        before, after = dict(self._told.pop((side, price), [])), dict(rows)
        if rows:
            self._told[side, price] = rows
        return [(_DELETE, (side, price, source, 0)) for source in before if source not in after] + [
            (_CHANGE if source in before else _NEW, (side, price, source, shares))
            for source, shares in rows
            if before.get(source) != shares
        ]

    def _write(self, entry: Entry) -> str:
        _, price, source, shares = entry
        size = f"271={shares}\x01" if shares else ""
        tag = tags.MD_ENTRY_ORIGINATOR if self.view == OWN_BOOK else tags.MD_MKT
        return f"270={write_decimal(price, DECIMALS)}\x01{size}" + (f"{tag}={source}\x01" if source else "")


def _rank(entry: Entry) -> tuple[str, int]:
    """Bids and then offers, each with the best first."""
    return entry[0], -entry[1] if entry[0] == BID else entry[1]
