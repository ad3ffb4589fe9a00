"""A session's risk controls: limits on each order, the day's gross notional, and the lockout.

Limits are checked on new orders and replaces, before the exchange sees them. The gross is the value of the
day's fills plus that of the open orders, with buys and sells added and never netted. A buy of 100 filled at
$10 and an open sell of 100 at $11 make $2,100.

A locked-out session's new orders are rejected until one has RiskReset(7692), or the operator lifts it.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import Final, final

from ...engine.commands.replace import leaves_after
from ...engine.market import Market
from ...engine.model.events import Event, Kind
from ...engine.model.member import Member
from ...engine.model.order import Order
from ...engine.model.prices import DOLLAR, format_price
from ...engine.model.reason import Cause, Reason
from ...engine.model.terms import Terms
from ...fix import tags
from ...fix.message import Message
from ..session.session import ClientSession
from ..store.store import Store

RISK: Final = "risk"  # The kind of a RiskState in the store, where the key is the session's number.
_PERCENT: Final = 1_000_000  # Percentages are held in millionths.
_LOCKED_OUT: Final = Reason(Cause.LOCKED_OUT, "The session is locked out until an order has RiskReset(7692)")


@dataclass
class RiskState:
    """What survives a restart. The open orders' values are worked out again."""

    locked_out: bool = False
    traded: str = "0"  # As text, since a day's sum may pass 64 bits.
    first_trade_id: int = 0  # The first that `traded` counts, or 0 if it has counted none.


def _scaled(limit: Decimal | None, unit: int) -> int:
    """0 for a limit that is off."""
    return 0 if limit is None else max(int(limit * unit), 1)


def _value(shares: int, terms: Terms, nbb: int, nbo: int) -> int:
    """A buy pays at most its limit. A sell gets at least its own, and the NBB if that is more."""
    price = (terms.limit or nbo or nbb) if terms.buy else (max(terms.limit, nbb) or nbo)
    return shares * (price or terms.instructions.stop_price)


def _over(what: str, amount: int, is_secret: bool, key: str, limit: int) -> Reason:
    told = "" if is_secret else f"${format_price(amount)}, "
    return Reason(
        Cause.RISK_LIMIT, f"{what} would be {told}over the session's {key} of ${format_price(limit)}"
    )


@final
class RiskControls:
    def __init__(
        self, session: ClientSession, market: Market, member: Member, store: Store, stored: RiskState
    ) -> None:
        settings = session.settings
        self._session: Final = session
        self._market: Final = market
        self._member: Final = member
        self._store: Final = store
        self._max_shares: Final = settings.max_order_shares or 0
        self._max_notional: Final = _scaled(settings.max_order_notional, DOLLAR)
        self._fat_finger: Final = _scaled(settings.fat_finger_percent, _PERCENT)
        self._max_gross: Final = _scaled(settings.max_gross_notional, DOLLAR)
        self._has_limits: Final = bool(
            self._max_shares or self._max_notional or self._fat_finger or self._max_gross
        )
        self.counts_gross: Final = self._max_gross > 0
        self.locked_out = stored.locked_out
        self.has_checks = self._has_limits or stored.locked_out
        self._traded = int(stored.traded)
        self._first_trade_id = stored.first_trade_id or market.next_trade_id
        self._open_values: Final[dict[int, int]] = {}  # By order id.
        self._open_total = 0
        for order in market.open_orders(member) if self.counts_gross else []:
            self._revalue(order.id, _value(order.leaves, order.terms, *self._nbbo(order.terms)))

    @property
    def gross(self) -> int:
        return self._traded + self._open_total

    def check_new(self, terms: Terms, order: Message) -> Reason | None:
        if self.locked_out and self._session.dialect.translated(order).has(tags.RISK_RESET):
            self.set_lockout(False)
        return _LOCKED_OUT if self.locked_out else self.check_limits(terms, None)

    def check_limits(self, terms: Terms, replaced: Order | None) -> Reason | None:
        """For a replace, only the change in the order's open value is added to the gross."""
        if 0 < self._max_shares < terms.quantity:
            text = f"OrderQty(38) is over the session's max_order_shares of {self._max_shares:,}"
            return Reason(Cause.SIZE, text)
        book = self._market.book(terms.symbol, self._member.venue)
        if book is None and self._market.default_group is None:
            return None  # The exchange will say that the symbol is unknown, which helps more.
        nbb, nbo = self._nbbo(terms)
        # With no NBB an order may still trade, in an auction or with a bid that is not quoted. A rejection
        # then gives no sum, which would tell that bid's price.
        unquoted, last_sale = (0, 0) if book is None else (book.bids.highest_price(), book.security.last_sale)
        bid = nbb or max(unquoted, last_sale, terms.instructions.stop_price)
        is_secret = not nbb and bid == unquoted > 0
        value = _value(terms.quantity, terms, bid, nbo)
        if 0 < self._max_notional < value:
            return _over("The order's value", value, is_secret, "max_order_notional", self._max_notional)
        if (fat_finger := self._check_fat_finger(terms, nbo if terms.buy else nbb)) is not None:
            return fat_finger
        if replaced is not None:
            leaves = max(leaves_after(replaced, terms), 0)
            value = _value(leaves, terms, bid, nbo) - self._open_values.get(replaced.id, 0)
            if leaves <= replaced.leaves and terms.limit == replaced.terms.limit:
                return None  # A session that is over its limit may still lower an order.
        if self.counts_gross and value > 0 and self.gross + value > self._max_gross:
            return _over(
                "The day's gross", self.gross + value, is_secret, "max_gross_notional", self._max_gross
            )
        return None

    def count(self, event: Event) -> None:
        """Take in an event of one of the session's orders."""
        self._revalue(event.order_id, _value(event.leaves, event.terms, *self._nbbo(event.terms)))
        trade = event.trade
        if trade is None or trade.id < self._first_trade_id:
            return  # The break of an earlier day's trade must not make room in this one.
        if event.kind is Kind.TRADE_CORRECTED:
            self._traded += event.shares * (event.price - trade.former_price)
        else:
            self._traded += event.shares * (event.price if event.kind is Kind.FILLED else -event.price)
        self._keep()

    def set_lockout(self, locked_out: bool) -> None:
        if locked_out != self.locked_out:
            self.locked_out, self.has_checks = locked_out, locked_out or self._has_limits
            self._keep()

    def start_trading_day(self) -> None:
        self._traded, self._first_trade_id = 0, self._market.next_trade_id
        if self.counts_gross:
            self._keep()

    def _nbbo(self, terms: Terms) -> tuple[int, int]:
        book = self._market.book(terms.symbol, self._member.venue)
        return (0, 0) if book is None else (book.nbb, book.nbo)

    def _check_fat_finger(self, terms: Terms, quote: int) -> Reason | None:
        """At 5% with the NBO at 20.00, a buy at 21.00 passes, and one at 21.01 does not."""
        through = terms.limit - quote if terms.buy else quote - terms.limit
        if (
            not (self._fat_finger and terms.limit and quote)
            or through * 100 * _PERCENT <= quote * self._fat_finger
        ):
            return None
        percent, name = self._session.settings.fat_finger_percent, "NBO" if terms.buy else "NBB"
        text = f"Price(44) is over {percent}% through the {name} of ${format_price(quote)}"
        return Reason(Cause.FAT_FINGER, f"{text}, the session's fat_finger_percent")

    def _revalue(self, order_id: int, value: int) -> None:
        self._open_total += value - self._open_values.pop(order_id, 0)
        if value:
            self._open_values[order_id] = value

    def _keep(self) -> None:
        state = RiskState(
            self.locked_out, str(self._traded), self._first_trade_id if self.counts_gross else 0
        )
        self._store.keep(RISK, str(self._session.number), state)
