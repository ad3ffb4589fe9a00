"""Send a log's orders, cancels and replaces again, each session's over a connection of its own."""

import time
from collections import OrderedDict
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Final

from ...gateway.fix import tags
from ...gateway.fix.message import Message as ParsedMessage
from ...gateway.fix.values import MALFORMED, SECOND
from ..client.clients import FixClient, trader_of, wait_for
from ..client.fields import Pairs, from_wire, without_session_header
from ..client.named_message import Message, name_of
from ..fixlog.parties import ClientLog, Parties
from .comparison import MOST_COMPARED, Comparison, ReplayedRequest, outcome_in_words

Connect = Callable[[str, str], FixClient]  # Given the log's SenderCompID and BeginString.

_REQUESTS: Final = (b"D", b"F", b"G")
_ANSWERS: Final = (b"8", b"9", b"3", b"j", b"UCC")
_NO_ORDER: Final = "NONE"


def _remember(recent: OrderedDict[str, str], key: str, value: str) -> None:
    recent[key] = value
    if len(recent) > MOST_COMPARED:
        recent.popitem(last=False)


class ReplayedSession:
    def __init__(self, client: FixClient) -> None:
        self.client = client
        self.order_ids: OrderedDict[str, str] = OrderedDict()  # The gateway's, by the log's.
        self.names: OrderedDict[str, str] = OrderedDict()  # ClOrdIDs, by the log's MsgSeqNum.


class Replayer:
    def __init__(
        self, connect: Connect, comparison: Comparison, symbols: dict[str, str], speed: float
    ) -> None:
        """A `speed` of 0 sends each request as soon as the one before it has been answered."""
        self.sent = 0
        self._connect = connect
        self._comparison = comparison
        self._symbols = symbols
        self._speed = speed
        self._sessions: dict[bytes, ReplayedSession] = {}
        self._start: tuple[int, float] | None = None  # The first request's time, in the log and now.

    def play(self, log: ClientLog) -> None:
        while (entry := log.read()) is not None:
            msg_type = log.message.value(tags.MSG_TYPE)
            if log.from_client and msg_type in _REQUESTS:
                self._request(log.parties, log.message, entry.line)
            elif not log.from_client and msg_type in _ANSWERS and log.parties.client in self._sessions:
                self._logged_answer(self._sessions[log.parties.client], Message(log.message.fields()))
        for session in self._sessions.values():
            for answer in session.client.drain():
                self._replayed_answer(session, answer, answer.ClOrdID)
        self._comparison.finish()

    def _request(self, parties: Parties, logged: ParsedMessage, line: int) -> None:
        session = self._sessions.get(parties.client)
        if session is None:
            client = self._connect(from_wire(parties.client), logged.text(tags.BEGIN_STRING))
            session = self._sessions[parties.client] = ReplayedSession(client)
        request = Message(logged.fields())
        name = request.ClOrdID or ""
        if "Y" in (request.PossDupFlag, request.PossResend) and self._comparison.find(session, name):
            return
        self._comparison.begin(session, name, ReplayedRequest(line, f"{name_of(request)} {name}"))
        _remember(session.names, request.MsgSeqNum or "", name)
        self._keep_pace(logged.timestamp(tags.SENDING_TIME))
        self.sent += 1
        for answer in wait_for(trader_of(session.client).round_trip(self._fields(session, request))):
            self._replayed_answer(session, answer, name if answer.MsgType in ("3", "j") else answer.ClOrdID)

    def _keep_pace(self, sending_time: int) -> None:
        if self._speed and sending_time != MALFORMED:
            self._start = self._start or (sending_time, time.monotonic())
            due = self._start[1] + (sending_time - self._start[0]) / SECOND / self._speed
            time.sleep(max(due - time.monotonic(), 0))

    def _fields(self, session: ReplayedSession, request: Message) -> Pairs:
        changed: dict[int, object] = {tags.TRANSACT_TIME: datetime.now(UTC)}
        # An OrderID with no counterpart must not be sent as it is: here it may be another order's.
        unmapped = None if request.OrigClOrdID else _NO_ORDER
        changed[tags.ORDER_ID] = session.order_ids.get(request.OrderID or "", unmapped)
        whole = " ".join(filter(None, [request.Symbol, request.SymbolSfx]))
        if whole in self._symbols:
            changed |= {tags.SYMBOL: self._symbols[whole].encode(), tags.SYMBOL_SFX: None}
        elif request.Symbol in self._symbols:
            changed[tags.SYMBOL] = self._symbols[request.Symbol].encode()
        fields = without_session_header((int(tag), value) for tag, value in request.pairs)
        return [(tag, changed.get(tag, value)) for tag, value in fields]

    def _replayed_answer(self, session: ReplayedSession, answer: Message, name: str | None) -> None:
        request = self._comparison.find(session, name)
        if request is not None and (outcome := outcome_in_words(answer)):
            request.replayed.append(outcome)
            request.text = answer.Text
            request.order_id = request.order_id or answer.OrderID

    def _logged_answer(self, session: ReplayedSession, answer: Message) -> None:
        name = answer.ClOrdID or session.names.get(answer.RefSeqNum or "")
        request = self._comparison.find(session, name)
        if request is None:
            return
        if answer.OrderID not in (None, _NO_ORDER) and request.order_id not in (None, _NO_ORDER):
            _remember(session.order_ids, answer.OrderID, str(request.order_id))
        identity = answer.ExecID or answer.MsgSeqNum or ""
        is_repeat = "Y" in (answer.PossDupFlag, answer.PossResend) and identity in request.exec_ids
        request.exec_ids.add(identity)
        if not is_repeat and (outcome := outcome_in_words(answer)):
            request.logged.append(outcome)
