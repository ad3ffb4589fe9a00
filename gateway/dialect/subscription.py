"""What one MarketDataRequest has been told of one security, and the messages that bring it up to date.

`_told` is the client's picture of the book. An update compares each changed price with it, and sends the
difference as New, Change and Delete entries. An entry is known by its side, price and source, and its size is
the new total, not the change. So when 100 of the 300 shares bid at 10.00 trade, the client gets a New trade
of 100, and a Change of that bid to 200.

With MDUpdateType(265)=0 it gets a whole snapshot each time instead.
"""

from typing import Final, final

from ...engine.book.security import Security
from ...engine.model.prices import DECIMALS
from ...engine.model.side_view import MISSING
from ...engine.model.trades import Trade
from ..fix import tags
from ..fix.message import Message
from ..fix.writer import Writer
from ..session.session import Session
from .memo import identifier
from .symbols import write_symbol

# MDEntryType(269).
BID: Final = b"0"
OFFER: Final = b"1"
TRADE: Final = b"2"
NBBO: Final = b"NBBO"  # As SecurityExchange(207).

# MDUpdateAction(279).
_NEW: Final = b"0"
_CHANGE: Final = b"1"
_DELETE: Final = b"2"

# MDEntryType, price and source: the attribution in our depth, or the venue in the NBBO.
MDEntry = tuple[bytes, int, str]
# MDEntryType, price, and the shares now displayed there under each attribution.
PriceChange = tuple[bytes, int, list[tuple[str, int]]]
_Prices = dict[tuple[bytes, int], list[tuple[str, int]]]
_Increment = tuple[bytes, MDEntry, int]  # MDUpdateAction, entry and shares.


@final
class Subscription:
    def __init__(
        self, session: Session, request: Message, security: Security, is_nbbo: bool, types: set[bytes]
    ) -> None:
        self.security = security
        self._session: Final = session
        self._request_id: Final = identifier(request, tags.MD_REQ_ID)
        self._is_nbbo: Final = is_nbbo
        self._types: Final = types
        # Prices on each side, or 0 for all.
        self._depth: Final = int(request.integer(tags.MARKET_DEPTH)) if request.has(tags.MARKET_DEPTH) else 0
        self._incremental: Final = request.integer(tags.MD_UPDATE_TYPE) != 0
        self._told: Final = self._read()

    def update(self, changes: list[PriceChange], trades: list[Trade]) -> None:
        """The whole depth follows from `changes`. The NBBO or the best few prices are read afresh."""
        if self._is_nbbo or (self._depth and changes):
            now = self._read()
            changes = [(side, price, now.get((side, price), [])) for side, price in self._told | now]
        increments = [each for change in changes if change[0] in self._types for each in self._apply(change)]
        prints = [((TRADE, trade.price, ""), trade.shares) for trade in trades if TRADE in self._types]
        if not prints and not increments:
            return
        if not self._incremental:
            self.send_snapshot(prints)
            return
        deletions = [increment for increment in increments if increment[0] == _DELETE]
        others = [increment for increment in increments if increment[0] != _DELETE]
        others.sort(key=lambda increment: _best_first(increment[1][0], increment[1][1]))
        # Deletions come before additions, so a client that keeps only a few prices has room for the new.
        self._send_increments([(_NEW, entry, shares) for entry, shares in prints] + deletions + others)

    def send_snapshot(self, prints: list[tuple[MDEntry, int]]) -> None:
        entries = [
            ((side, price, source), shares)
            for side, price in sorted(self._told, key=lambda key: _best_first(key[0], key[1]))
            for source, shares in self._told[side, price]
        ]
        out = self._begin(b"W")
        self._write_instrument(out)
        if self._session.address.is_fixt:
            out.value(tags.LAST_UPDATE_TIME, self._session.registry.sending_time)
        out.number(tags.NO_MD_ENTRIES, len(entries) + len(prints))
        for entry, shares in entries + prints:
            out.value(tags.MD_ENTRY_TYPE, entry[0])
            self._write_entry(out, entry, shares)
        self._session.send()

    def _read(self) -> _Prices:
        prices: _Prices = {}
        for side in (BID, OFFER):
            if side in self._types:
                buy = side == BID
                rows = (
                    self._national_best(buy)
                    if self._is_nbbo
                    else self.security.displayed_depth(buy, self._depth)
                )
                for price, source, shares in rows:
                    prices.setdefault((side, price), []).append((source, shares))
        return prices

    def _national_best(self, buy: bool) -> list[tuple[int, str, int]]:
        """Of the venues at the best price, the largest and then the earliest."""
        security, book = self.security, self.security.book(buy)
        best = max(book.view.away_bid, book.depth.protected)  # The NBBO itself lags while an order is paused.
        if best == MISSING:
            return []
        price, depth = abs(best), book.depth
        sizes = [
            (quote.venue, quote.bid_size if buy else quote.ask_size)
            for quote in security.quotes
            if price == (quote.bid if buy else quote.ask)
        ]
        if price == abs(depth.protected):
            sizes.append((self._session.registry.comp_id, depth.protected_shares()))
        venue, shares = max(sizes, key=lambda size: size[1])
        return [(price, venue, shares)]

    def _apply(self, change: PriceChange) -> list[_Increment]:
        """Bring `_told` up to date at one price, and return the entries that do the same for the client."""
        side, price, rows = change
        before, after = dict(self._told.pop((side, price), [])), dict(rows)
        if rows:
            self._told[side, price] = rows
        gone: list[_Increment] = [
            (_DELETE, (side, price, source), 0) for source in before if source not in after
        ]
        return gone + [
            (_CHANGE if source in before else _NEW, (side, price, source), shares)
            for source, shares in rows
            if before.get(source) != shares
        ]

    def _send_increments(self, increments: list[_Increment]) -> None:
        out = self._begin(b"X")
        out.number(tags.NO_MD_ENTRIES, len(increments))
        for action, entry, shares in increments:
            out.value(tags.MD_UPDATE_ACTION, action)
            out.value(tags.MD_ENTRY_TYPE, entry[0])
            self._write_instrument(out)
            self._write_entry(out, entry, shares)
        self._session.send()

    def _begin(self, msg_type: bytes) -> Writer:
        out = self._session.begin(msg_type)
        out.text(tags.MD_REQ_ID, self._request_id)
        return out

    def _write_instrument(self, out: Writer) -> None:
        write_symbol(out, self.security.symbol, self._session.address.is_fixt)
        if self._is_nbbo:
            out.value(tags.SECURITY_EXCHANGE, NBBO)

    def _write_entry(self, out: Writer, entry: MDEntry, shares: int) -> None:
        _, price, source = entry
        out.money(tags.MD_ENTRY_PX, price, DECIMALS)
        if shares:
            out.number(tags.MD_ENTRY_SIZE, shares)
        if source:
            out.text(tags.MD_MKT if self._is_nbbo else tags.MD_ENTRY_ORIGINATOR, source)


def _best_first(side: bytes, price: int) -> tuple[bytes, int]:
    return side, -price if side == BID else price
