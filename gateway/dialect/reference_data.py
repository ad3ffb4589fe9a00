"""The standard dialect's SecurityList (y), SecurityStatus (f) and TradingSessionStatus (h).

They answer SecurityListRequest (x), SecurityStatusRequest (e) and TradingSessionStatusRequest (g). The last
two may subscribe, with SubscriptionRequestType(263)=1. At the end of each turn a subscription's status is
worked out again, and sent if it is not what the client was last told.
"""

from typing import Final, final

from ...engine.book.security import Security
from ...engine.exchange import Exchange
from ...engine.model.prices import DECIMALS, DOLLAR
from ...engine.model.trading_hours import Clock
from ..fix import tags
from ..fix.message import Message
from ..fix.short_text import shorten
from ..fix.writer import Writer
from ..session.rejects import BUSINESS_OTHER, send_business_reject
from ..session.session import Session
from .market_data import MAX_SUBSCRIPTIONS
from .memo import identifier
from .requests import read_symbol
from .symbols import NO_SYMBOL, write_symbol

SECURITIES_A_FRAGMENT: Final = 100

# SecurityRequestResult(560).
_VALID_REQUEST: Final = 0
_NONE_FOUND: Final = 2
# SecurityTradingStatus(326).
_HALTED: Final = 2
_RESUMED: Final = 3
_READY: Final = 17
_NOT_AVAILABLE: Final = 18
_UNKNOWN: Final = 20
# TradSesStatus(340).
_OPEN: Final = 2
_CLOSED: Final = 3
_PRE_OPEN: Final = 4
_PRE_CLOSE: Final = 5

_DAY_SESSION: Final = b"1"  # TradingSessionID(336). FIX 5.0 lists its values, and the venue has one session.


def _hours(clock: Clock) -> tuple[int, str]:
    """TradSesStatus(340), and the rulebook's name for the time of day."""
    day, now = clock.day, clock.now
    if now < day.entry or now >= day.end:
        return _CLOSED, "Closed"
    if now < day.early:
        return _PRE_OPEN, "Order entry only"
    if now < day.open:
        return _PRE_OPEN, "Early trading" if now < day.pre_market else "Pre-market"
    return (_OPEN, "Regular hours") if now < day.close else (_PRE_CLOSE, "Post-market")


@final
class _StatusRequest:
    """For one security, or with no symbol for the trading session."""

    def __init__(self, session: Session, request_id: str, symbol: str | None) -> None:
        self.session: Final = session
        self.id: Final = request_id
        self.symbol: Final = symbol
        self.told = (0, "")  # The status code and text last sent.


@final
class ReferenceData:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange: Final = exchange
        self._subscriptions: Final[dict[Session, dict[tuple[bytes, str], _StatusRequest]]] = {}

    def request(self, session: Session, message: Message) -> None:
        if message.equals(tags.MSG_TYPE, b"x"):
            self._send_list(session, message)
        elif message.equals(tags.MSG_TYPE, b"e"):
            request_id = identifier(message, tags.SECURITY_STATUS_REQ_ID)
            self._request_status(
                message, _StatusRequest(session, request_id, read_symbol(message) or NO_SYMBOL)
            )
        else:
            request_id = identifier(message, tags.TRAD_SES_REQ_ID)
            self._request_status(message, _StatusRequest(session, request_id, None))

    def has_subscriptions(self, session: Session) -> bool:
        return bool(self._subscriptions.get(session))

    def unsubscribe_all(self, session: Session) -> None:
        self._subscriptions.pop(session, None)

    def take_over(self, earlier: "ReferenceData") -> None:
        """Carry subscriptions across a reset that keeps sessions."""
        self._subscriptions.update(earlier._subscriptions)

    def publish(self) -> None:
        """Tell subscribers of each halt, resumption and change of hours since the last call."""
        if not self._subscriptions:
            return
        hours = _hours(self._exchange.state.clock)
        for requests in self._subscriptions.values():
            for request in requests.values():
                if (status := self._status(request, hours)) != request.told:
                    self._send_status(request, status, unsolicited=True)

    def _request_status(self, message: Message, request: _StatusRequest) -> None:
        session, key = request.session, (message.value(tags.MSG_TYPE), request.id)
        held = self._subscriptions.get(session, {})
        if message.equals(tags.SUBSCRIPTION_REQUEST_TYPE, b"2"):
            if held.pop(key, None) is None:
                text = "A: The request's ID names no subscription of this session"
                send_business_reject(session, message, BUSINESS_OTHER, text)
            return
        if message.equals(tags.SUBSCRIPTION_REQUEST_TYPE, b"1"):
            if len(held) >= MAX_SUBSCRIPTIONS:
                text = f"A: A session may follow the status of at most {MAX_SUBSCRIPTIONS} symbols"
                send_business_reject(session, message, BUSINESS_OTHER, text)
                return
            self._subscriptions.setdefault(session, held)[key] = request
        self._send_status(
            request, self._status(request, _hours(self._exchange.state.clock)), unsolicited=False
        )

    def _status(self, request: _StatusRequest, hours: tuple[int, str]) -> tuple[int, str]:
        if request.symbol is None:
            return hours
        security = self._exchange.securities.get(request.symbol)
        if security is None:
            return _UNKNOWN, "Y: Symbol(55) is not listed"
        if security.halted:
            return _HALTED, "Halted"
        day, now = security.clock.day, security.clock.now
        return _READY if day.early <= now < day.end else _NOT_AVAILABLE, hours[1]

    def _send_status(self, request: _StatusRequest, status: tuple[int, str], *, unsolicited: bool) -> None:
        session, (code, text) = request.session, status
        if request.symbol is None:
            out = session.begin(b"h")
            out.text(tags.TRAD_SES_REQ_ID, request.id)
            out.value(tags.TRADING_SESSION_ID, _DAY_SESSION)
            out.number(tags.TRAD_SES_STATUS, code)
        else:
            out = session.begin(b"f")
            out.text(tags.SECURITY_STATUS_REQ_ID, request.id)
            write_symbol(out, request.symbol, session.address.is_fixt)
            resumed = code == _READY and request.told[0] == _HALTED
            out.number(tags.SECURITY_TRADING_STATUS, _RESUMED if resumed else code)
        out.value(tags.UNSOLICITED_INDICATOR, b"Y" if unsolicited else b"N")
        if request.symbol is None or session.address.is_44:  # FIX 4.2's SecurityStatus has no Text.
            out.prose(tags.TEXT, shorten(text, session.settings.max_text or 0))
        session.send()
        request.told = status

    def _send_list(self, session: Session, message: Message) -> None:
        """Every security is a common stock of one market, so a symbol is all that can narrow the list."""
        listed, symbol = self._exchange.securities, read_symbol(message)
        if message.equals(tags.SECURITY_LIST_REQUEST_TYPE, b"0") and symbol not in ("", NO_SYMBOL):
            securities = [listed[symbol]] if symbol in listed else []
        else:
            securities = list(listed.values())
        request_id, response_id = identifier(message, tags.SECURITY_REQ_ID), session.next_out
        # An empty list still gets one message, to say that nothing was found.
        for first in range(0, max(len(securities), 1), SECURITIES_A_FRAGMENT):
            fragment = securities[first : first + SECURITIES_A_FRAGMENT]
            out = session.begin(b"y")
            out.text(tags.SECURITY_REQ_ID, request_id)
            out.number(tags.SECURITY_RESPONSE_ID, response_id)
            out.number(tags.SECURITY_REQUEST_RESULT, _VALID_REQUEST if securities else _NONE_FOUND)
            out.number(tags.TOTAL_NUM_SECURITIES, len(securities))
            out.value(tags.LAST_FRAGMENT, b"Y" if first + len(fragment) == len(securities) else b"N")
            if fragment:
                out.number(tags.NO_RELATED_SYM, len(fragment))
            for security in fragment:
                _write_listing(out, security, session.address.is_fixt)
            session.send()


def _write_listing(out: Writer, security: Security, is_fixt: bool) -> None:
    write_symbol(out, security.symbol, is_fixt)
    if is_fixt:  # FIX 4.4 has neither field.
        out.text(tags.SECURITY_GROUP, security.policy.group.label)
        out.money(tags.MIN_PRICE_INCREMENT, security.policy.increment(DOLLAR), DECIMALS)
    out.number(tags.ROUND_LOT, security.round_lot)
