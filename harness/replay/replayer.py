"""Send a log's orders, cancels and replaces again, each session's over a connection of its own."""

import itertools
import time
from collections.abc import Callable, Iterable
from typing import Final

from ...fix import tags
from ...fix.ledger import Ledger
from ...fix.message import Message
from ...fix.order_state import ACKNOWLEDGED, REPLACED, Order, Request, is_resent, security_of
from ...fix.text import on_the_wire
from ...fix.values import SECOND, write_timestamp
from ...gateway.audit.request_checks import outlasts_the_day
from ..client.clients import FixClient, trader_of, wait_for
from ..client.fields import without_session_header
from ..client.named_message import parsed_of
from ..fixlog.conversation import LoggedMessage
from ..fixlog.fix_log import FixLog
from .comparison import MOST_COMPARED, Comparison, ReplayedRequest, in_words

Connect = Callable[[LoggedMessage], FixClient]
Fields = list[tuple[int, str]]

_NAMES: Final = {
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "q": "OrderMassCancelRequest",
}
_DAY: Final = 86_400 * SECOND
_NEW_YORK: Final = 5 * 3600 * SECOND  # Behind UTC.


class ReplayedSession:
    """Two ledgers follow the same orders: one by the log's answers, and one by the gateway's.

    A request's `memo` is its ReplayedRequest in both, and a logged order's is the same order as replayed.
    """

    def __init__(self, client: FixClient) -> None:
        self.client: Final = client
        self.logged: Final = Ledger(MOST_COMPARED)
        self.replayed: Final = Ledger(MOST_COMPARED)
        self.restarted_at = 0  # How many requests had been sent when the log's numbers last restarted.
        self._own_ids: Final = (f"replay-{number}" for number in itertools.count(1))

    def send(self, fields: Fields, compared: ReplayedRequest | None) -> Request | None:
        request = self.replayed.sent(Message.of([*fields, (tags.MSG_SEQ_NUM, str(self.client.next_out))]))
        if request is not None:
            request.memo = compared
        self.take_answers(wait_for(trader_of(self.client).round_trip(fields)))
        return request

    def take_answers(self, answers: Iterable[Message]) -> None:
        for answer in answers:
            if answered := _answered(self.replayed, answer):
                compared, words = answered
                compared.replayed.append(words)
                compared.text = answer.get(tags.TEXT)

    def take_logged_answer(self, answer: Message) -> None:
        if answered := _answered(self.logged, answer):
            compared, words = answered
            compared.logged.append(words)

    def withdraw(self, order: Order) -> None:
        """Cancel what the log's venue ended without a word, as it does Day orders at night."""
        self.logged.forget(order)
        twin: Order | None = order.memo
        if twin is not None and twin.working and twin.standing is not None:
            kept = (tags.SYMBOL, tags.SYMBOL_SFX, tags.SIDE, tags.ORDER_QTY, tags.TRANSACT_TIME)
            terms = [field for field in twin.standing.message.pairs() if field[0] in kept]
            names = [(tags.CL_ORD_ID, next(self._own_ids)), (tags.ORIG_CL_ORD_ID, twin.cl_ord_id)]
            self.send([(tags.MSG_TYPE, "F"), *names, *terms], None)


def _answered(ledger: Ledger, answer: Message) -> tuple[ReplayedRequest, str] | None:
    """A report goes with the request that it answers, or else with the one whose terms the order has."""
    update = ledger.received(answer)
    if update is None:
        return None
    standing = (each for each in reversed(update.order.requests) if each.answer in (ACKNOWLEDGED, REPLACED))
    request = update.request or next(standing, None) or update.order.standing
    words = in_words(update, answer)
    return (request.memo, words) if words and request is not None and request.memo is not None else None


def _last_serial(order: Order) -> int:
    return max((request.memo.serial for request in order.requests if request.memo is not None), default=0)


class Replayer:
    def __init__(
        self, connect: Connect, comparison: Comparison, symbols: dict[str, str], speed: float
    ) -> None:
        """A `speed` of 0 sends each request as soon as the one before it has been answered."""
        self.sent = 0
        self._connect = connect
        self._comparison = comparison
        self._symbols = {on_the_wire(old): on_the_wire(new) for old, new in symbols.items()}
        self._speed = speed
        self._sessions: dict[tuple[str, str], ReplayedSession] = {}
        self._start: tuple[int, float] | None = None  # The first request's time, in the log and now.
        self._day = 0

    def play(self, log: FixLog) -> None:
        latest: dict[tuple[str, str, bool], bytes] = {}
        for logged in log:
            message, session = logged.message, self._sessions.get((logged.client, logged.venue))
            if latest.get(way := (logged.client, logged.venue, logged.from_client)) == message.raw:
                continue  # Both the engine and the application logged it.
            latest[way] = message.raw
            if logged.from_client and message.msg_type in _NAMES:
                self._request(logged, log.place(logged.file, logged.line))
            elif session is not None and not logged.from_client:
                session.take_logged_answer(message)
            elif session is not None and message.msg_type == "A" and message.get(tags.MSG_SEQ_NUM) == "1":
                session.restarted_at = self.sent
        for session in self._sessions.values():
            session.take_answers(map(parsed_of, session.client.drain()))
        self._comparison.finish()

    def _request(self, logged: LoggedMessage, place: str) -> None:
        message, parties = logged.message, (logged.client, logged.venue)
        if parties not in self._sessions:
            self._sessions[parties] = ReplayedSession(self._connect(logged))
        session, name = self._sessions[parties], message.get(tags.CL_ORD_ID)
        self._follow_days(logged.time)
        earlier = session.logged.find(name)
        is_new = not is_resent(message) and name != message.get(tags.ORIG_CL_ORD_ID)
        if is_new and earlier is not None and (earlier.fate or _last_serial(earlier) <= session.restarted_at):
            session.withdraw(earlier)  # Its ClOrdID is free again.
        request = session.logged.sent(message)
        if request is not None and request.memo is not None:
            return  # It is resent.
        self.sent += 1
        compared = ReplayedRequest(self.sent, place, f"{_NAMES[message.msg_type]} {name}")
        self._comparison.begin(compared)
        self._keep_pace(logged.time)
        replayed = session.send(self._fields(message, None if request is None else request.order), compared)
        if request is not None and replayed is not None:
            request.memo, request.order.memo = compared, request.order.memo or replayed.order

    def _follow_days(self, now: int) -> None:
        day = (now - _NEW_YORK) // _DAY
        if day > self._day:
            for session in self._sessions.values():
                for order in session.logged.orders:
                    if not outlasts_the_day(order):
                        session.withdraw(order)
            self._day = day

    def _keep_pace(self, sending_time: int) -> None:
        if self._speed and sending_time:
            self._start = self._start or (sending_time, time.monotonic())
            due = self._start[1] + (sending_time - self._start[0]) / SECOND / self._speed
            time.sleep(max(due - time.monotonic(), 0))

    def _fields(self, request: Message, order: Order | None) -> Fields:
        twin: Order | None = None if order is None else order.memo
        # An OrderID with no counterpart must not be sent as it is: here it may be another order's.
        unmapped = None if request.has(tags.ORIG_CL_ORD_ID) else "NONE"
        changed = {
            tags.TRANSACT_TIME: write_timestamp(time.time_ns()),
            tags.ORDER_ID: twin.order_id if twin is not None and twin.order_id else unmapped,
        }
        if (security := security_of(request)) in self._symbols:
            changed |= {tags.SYMBOL: self._symbols[security], tags.SYMBOL_SFX: None}
        elif request.get(tags.SYMBOL) in self._symbols:
            changed[tags.SYMBOL] = self._symbols[request.get(tags.SYMBOL)]
        fields = ((tag, changed.get(tag, value)) for tag, value in without_session_header(request.pairs()))
        return [(tag, value) for tag, value in fields if value is not None]
