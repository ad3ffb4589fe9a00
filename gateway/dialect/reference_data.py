"""SecurityList (y), SecurityStatus (f) and TradingSessionStatus (h).

They answer SecurityListRequest (x), SecurityStatusRequest (e) and TradingSessionStatusRequest (g). The last
two may subscribe, with SubscriptionRequestType(263)=1. When its security moves or the hours change, a
subscription's status is worked out again, and sent if it is not what the client was last told.
"""

from typing import Final, final

from ...engine.book.security import Security
from ...engine.market import Market
from ...engine.model.member import Venue
from ...engine.model.prices import DECIMALS, DOLLAR
from ...engine.model.trading_hours import Clock
from ...fix import tags
from ...fix.drafts import BUSINESS_OTHER, business_reject, text_field
from ...fix.message import Message
from ...fix.values import write_decimal
from ..session.session import ClientSession, Report
from .dialect import Dialect
from .echo import NO_SYMBOL, name_in, symbol_fields
from .market_data import MAX_SUBSCRIPTIONS
from .terms import read_symbol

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

_WHOLE_SESSION: Final = ""  # In the place of a symbol.
_Status = tuple[int, str, str]  # A code, a Text, and any other fields.


def _hours(clock: Clock, venue_index: int) -> _Status:
    """TradSesStatus(340), and the rulebook's name for the time of day."""
    day, now = clock.day, clock.now
    if now < day.entry or now >= day.ends[venue_index]:
        return _CLOSED, "Closed", ""
    if now < day.early:
        return _PRE_OPEN, "Order entry only", ""
    if now < day.open:
        return _PRE_OPEN, "Early trading" if now < day.pre_market else "Pre-market", ""
    return (_OPEN, "Regular hours", "") if now < day.close else (_PRE_CLOSE, "Post-market", "")


@final
class _StatusRequest:
    def __init__(self, session: ClientSession, venue: Venue, request_id: str, symbol: str) -> None:
        self.session: Final = session
        self.venue_index: Final = venue.index
        self.id: Final = request_id
        self.symbol: Final = symbol
        self.told: _Status = (0, "", "")


@final
class ReferenceData:
    def __init__(self, market: Market) -> None:
        self.is_idle = True
        self._market: Final = market
        self._by_session: Final[dict[ClientSession, dict[tuple[str, str], _StatusRequest]]] = {}
        self._by_symbol: Final[dict[str, dict[_StatusRequest, None]]] = {}
        self._hours: list[_Status] = []  # Each venue's, when subscribers were last told.

    def request(self, session: ClientSession, venue: Venue, request: Message) -> list[Report]:
        if request.msg_type == "x":
            return self._security_list(session, venue, request)
        if request.msg_type == "e":
            request_id, symbol = (
                name_in(request, tags.SECURITY_STATUS_REQ_ID),
                read_symbol(request) or NO_SYMBOL,
            )
        else:
            request_id, symbol = name_in(request, tags.TRAD_SES_REQ_ID), _WHOLE_SESSION
        asked, key = _StatusRequest(session, venue, request_id, symbol), (request.msg_type, request_id)
        held, kind = self._by_session.setdefault(session, {}), request.get(tags.SUBSCRIPTION_REQUEST_TYPE)
        if kind == "2" and key not in held:
            return [_refusal(session, request, "The request's ID names no subscription of this session")]
        if kind == "1" and key not in held and len(held) >= MAX_SUBSCRIPTIONS:
            text = f"A session may follow the status of at most {MAX_SUBSCRIPTIONS} symbols"
            return [_refusal(session, request, text)]
        if kind != "0" and key in held:
            self._unsubscribe(held.pop(key))
        if kind == "1":
            held[key], self.is_idle = asked, False
            self._by_symbol.setdefault(symbol, {})[asked] = None
        return [] if kind == "2" else [self._tell(asked, self._status(asked), "N")]

    def updates(self, moved: list[Security]) -> list[Report]:
        if self.is_idle:
            return []
        hours = [_hours(self._market.state.clock, venue.index) for venue in self._market.venues.values()]
        symbols = list(self._by_symbol) if hours != self._hours else [security.symbol for security in moved]
        self._hours = hours
        return [
            self._tell(asked, status, "Y")
            for symbol in symbols
            for asked in self._by_symbol.get(symbol, ())
            if (status := self._status(asked)) != asked.told
        ]

    def unsubscribe_all(self, session: ClientSession) -> None:
        for asked in self._by_session.pop(session, {}).values():
            self._unsubscribe(asked)

    def take_over(self, earlier: "ReferenceData") -> None:
        """Carry subscriptions across a reset that keeps sessions."""
        self._by_session.update(earlier._by_session)
        self._by_symbol.update(earlier._by_symbol)
        self.is_idle = not self._by_symbol

    def _unsubscribe(self, asked: _StatusRequest) -> None:
        del self._by_symbol[asked.symbol][asked]
        if not self._by_symbol[asked.symbol]:
            del self._by_symbol[asked.symbol]
        self.is_idle = not self._by_symbol

    def _status(self, asked: _StatusRequest) -> _Status:
        clock = self._market.state.clock
        hours = _hours(clock, asked.venue_index)
        if asked.symbol == _WHOLE_SESSION:
            return hours
        security = self._market.securities.get(asked.symbol)
        if security is None:
            return _UNKNOWN, "Y: Symbol(55) is not listed", ""
        # FIX gives a price band as the high and low of the range in which the security may trade.
        bands = [(332, security.upper_band), (333, security.lower_band)]
        more = "".join([f"{tag}={write_decimal(band, DECIMALS)}\x01" for tag, band in bands if band])
        note = ", with short sales restricted" if security.short_sale_restricted else ""
        if security.halted:
            return _HALTED, security.state.name.capitalize() + note, more
        is_ready = clock.day.early <= clock.now < clock.day.ends[asked.venue_index]
        return _READY if is_ready else _NOT_AVAILABLE, hours[1] + note, more

    def _tell(self, asked: _StatusRequest, status: _Status, unsolicited: str) -> Report:
        session, (code, words, more) = asked.session, status
        text = text_field(words, session.settings.max_text or 0)
        was_halted, asked.told = asked.told[0] == _HALTED, status
        if asked.symbol == _WHOLE_SESSION:  # FIX 5.0 lists the values of TradingSessionID(336), and 1 is Day.
            return Report(
                session, "h", f"335={asked.id}\x01336=1\x01340={code}\x01325={unsolicited}\x01{text}"
            )
        fields = (
            f"324={asked.id}\x01{symbol_fields(session.dialect, asked.symbol)}"
            f"326={_RESUMED if was_halted and code == _READY else code}\x01325={unsolicited}\x01{more}"
        )
        return Report(
            session, "f", fields + text if session.dialect.is_44 else fields
        )  # FIX 4.2's has no Text.

    def _security_list(self, session: ClientSession, venue: Venue, request: Message) -> list[Report]:
        """Every security is a common stock of one market, so a symbol is all that can narrow the list."""
        listed, symbol, dialect = self._market.securities, read_symbol(request), session.dialect
        if request.get(tags.SECURITY_LIST_REQUEST_TYPE) == "0" and symbol not in ("", NO_SYMBOL):
            securities = [listed[symbol]] if symbol in listed else []
        else:
            securities = list(listed.values())
        head = (
            f"320={name_in(request, tags.SECURITY_REQ_ID)}\x01322={session.protocol.next_out}\x01"
            f"560={_VALID_REQUEST if securities else _NONE_FOUND}\x01393={len(securities)}\x01"
        )
        fragments = []
        # An empty list still gets one message, to say that nothing was found.
        for first in range(0, max(len(securities), 1), SECURITIES_A_FRAGMENT):
            entries = [
                _listing(dialect, venue, each) for each in securities[first : first + SECURITIES_A_FRAGMENT]
            ]
            is_last = "Y" if first + len(entries) == len(securities) else "N"
            last = f"893={is_last}\x01" if dialect.dictionary.allows("y", tags.LAST_FRAGMENT) else ""
            count = f"146={len(entries)}\x01" if entries else ""
            fragments.append(Report(session, "y", f"{head}{last}{count}{''.join(entries)}"))
        return fragments


def _refusal(session: ClientSession, request: Message, text: str) -> Report:
    return session.report(
        business_reject(request, BUSINESS_OTHER, f"A: {text}", session.settings.max_text or 0)
    )


def _listing(dialect: Dialect, venue: Venue, security: Security) -> str:
    increment = security.books[venue.index].policy.increment(DOLLAR)
    details = [
        (tags.SECURITY_GROUP, security.group.label),
        (tags.MIN_PRICE_INCREMENT, write_decimal(increment, DECIMALS)),
        (tags.ROUND_LOT, str(security.round_lot)),
    ]
    given = "".join([f"{tag}={value}\x01" for tag, value in details if dialect.dictionary.allows("y", tag)])
    return symbol_fields(dialect, security.symbol) + given
