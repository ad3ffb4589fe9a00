"""A session's risk controls: limits on each order, the day's gross notional, and the lockout.

Limits are checked on new orders and replaces, before the exchange sees them. The gross is the value of the
day's fills plus that of the open orders, with buys and sells added and never netted. A buy of 100 filled at
$10 and an open sell of 100 at $11 make $2,100.

A locked-out session's new orders are rejected until one has RiskReset(7692), or the operator lifts it.
"""

import json
from decimal import Decimal
from typing import Final, final

from ...engine.commands.replace import leaves_after
from ...engine.exchange import Exchange
from ...engine.model.events import Cause, Event, Kind, Reason, Refusal
from ...engine.model.member import Member
from ...engine.model.order import Order
from ...engine.model.prices import DOLLAR, format_price
from ...engine.model.terms import Side, Terms
from ..session.session import Session

_PERCENT: Final = 1_000_000  # Percentages are held in millionths.
_LOCKED_OUT: Final = Reason(Cause.LOCKED_OUT, "The session is locked out until an order has RiskReset(7692)")


def _scaled(limit: Decimal | None, unit: int) -> int:
    """0 for a limit that is off."""
    return 0 if limit is None else max(int(limit * unit), 1)


def _notional(shares: int, price: int) -> int:
    """As Python's ints: unchecked terms, and a day's sum, can overflow the engine's 64 bits."""
    return shares * price


def _value(shares: int, terms: Terms, nbb: int, nbo: int) -> int:
    """At the limit, or else the side of the NBBO that the order would trade with, or else any known price."""
    far, near = (nbo, nbb) if terms.side is Side.BUY else (nbb, nbo)
    return _notional(shares, terms.limit or far or near or terms.instructions.stop_price)


@final
class RiskControls:
    """The lockout and the day's fills are journalled. Open orders' values are worked out again at a start."""

    def __init__(self, session: Session, exchange: Exchange, member: Member) -> None:
        settings = session.settings
        self._session: Final = session
        self._exchange: Final = exchange
        self._max_shares: Final = settings.max_order_shares or 0
        self._max_notional: Final = _scaled(settings.max_order_notional, DOLLAR)
        self._fat_finger: Final = _scaled(settings.fat_finger_percent, _PERCENT)
        self._max_gross: Final = _scaled(settings.max_gross_notional, DOLLAR)
        self.has_limits: Final = bool(
            self._max_shares or self._max_notional or self._fat_finger or self._max_gross
        )
        self.counts_gross: Final = self._max_gross > 0

        stored = json.loads(session.application_state or b"{}")
        self.locked_out: bool = stored.get("locked_out", False)
        self._traded: int = stored.get("traded", 0)
        self._first_trade_id: int = stored.get("first_trade_id", exchange.trades.next_id)  # In `_traded`.
        self._open_values: Final[dict[int, int]] = {}  # By order id.
        self._open_total = 0
        if self.counts_gross:
            for order in exchange.open_orders(member):
                security = exchange.securities[order.terms.symbol]
                self._revalue(order.id, _value(order.leaves, order.terms, security.nbb, security.nbo))

    @property
    def gross(self) -> int:
        return self._traded + self._open_total

    def check_lockout(self, has_risk_reset: bool) -> None:
        if not has_risk_reset:
            raise Refusal(_LOCKED_OUT)
        self.set_lockout(False)

    def check_limits(self, terms: Terms, replaced: Order | None) -> None:
        """Raises Refusal. For a replace, only the change in the order's open value is added to the gross."""
        if 0 < self._max_shares < int(terms.quantity):
            text = f"OrderQty(38) is over the session's max_order_shares of {self._max_shares:,}"
            raise Refusal(Reason(Cause.SIZE, text))
        security = self._exchange.securities.get(terms.symbol)
        if security is None and self._exchange.default_group is None:
            return  # The exchange will say that the symbol is unknown, which helps more.
        nbb, nbo = (0, 0) if security is None else (security.nbb, security.nbo)
        value = _value(terms.quantity, terms, nbb, nbo)
        if 0 < self._max_notional < value:
            raise _over("The order's value", value, "max_order_notional", self._max_notional)
        if self._fat_finger and terms.limit:
            self._check_fat_finger(terms, nbo if terms.side is Side.BUY else nbb)
        if self.counts_gross:
            added = value
            if replaced is not None:
                leaves = max(leaves_after(replaced, terms), 0)
                added = _value(leaves, terms, nbb, nbo) - self._open_values.get(replaced.id, 0)
            # A session that is over its limit may still lower an order.
            if added > 0 and self.gross + added > self._max_gross:
                raise _over("The day's gross", self.gross + added, "max_gross_notional", self._max_gross)

    def count(self, event: Event) -> None:
        """Take in an event of one of the session's orders, once it can no longer be undone."""
        self._revalue(event.order_id, _value(event.leaves, event.terms, event.nbb, event.nbo))
        # It is about no trade, or about one from before the count began, whose break must not lower it.
        if event.trade_id < self._first_trade_id:
            return
        if event.kind is Kind.FILLED:
            self._traded += _notional(event.shares, event.price)
        elif event.kind is Kind.TRADE_BROKEN:
            self._traded -= _notional(event.shares, event.price)
        # A correction: only the change in price counts.
        elif (trade := self._exchange.trades.get(event.trade_id)) is not None:
            self._traded += _notional(event.shares, event.price - trade.former_price)
        self._store()

    def set_lockout(self, locked_out: bool) -> None:
        if locked_out != self.locked_out:
            self.locked_out = locked_out
            self._store()

    def start_trading_day(self) -> None:
        self._traded, self._first_trade_id = 0, self._exchange.trades.next_id
        if self._session.application_state:
            self._store()

    def _check_fat_finger(self, terms: Terms, quote: int) -> None:
        """At 5% with the NBO at 20.00, a buy at 21.00 passes, and one at 21.01 does not."""
        through = int(terms.limit - quote if terms.side is Side.BUY else quote - terms.limit)
        if quote and through * 100 * _PERCENT > quote * self._fat_finger:
            name = "NBO" if terms.side is Side.BUY else "NBB"
            percent = self._session.settings.fat_finger_percent
            text = f"Price(44) is over {percent}% through the {name} of ${format_price(quote)}"
            raise Refusal(Reason(Cause.FAT_FINGER, f"{text}, the session's fat_finger_percent"))

    def _revalue(self, order_id: int, value: int) -> None:
        self._open_total += value - self._open_values.pop(order_id, 0)
        if value:
            self._open_values[order_id] = value

    def _store(self) -> None:
        state = b'{"locked_out":%b' % (b"true" if self.locked_out else b"false")
        if self.counts_gross:
            state += b',"traded":%d,"first_trade_id":%d' % (self._traded, self._first_trade_id)
        self._session.store_application_state(state + b"}")


def _over(what: str, amount: int, key: str, limit: int) -> Refusal:
    text = f"{what} would be ${format_price(amount)}, over the session's {key} of ${format_price(limit)}"
    return Refusal(Reason(Cause.RISK_LIMIT, text))
