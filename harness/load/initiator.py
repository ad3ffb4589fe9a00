"""One FIX initiator, without I/O: bytes and the time go in, and bytes come out."""

import time
from typing import Final, final

from mypy_extensions import i64

from ...engine.model.prices import DECIMALS
from ...gateway.fix import tags
from ...gateway.fix.dictionary import FIX42
from ...gateway.fix.framing import Frame, Framer
from ...gateway.fix.message import MAX_BODY, Message
from ...gateway.fix.values import SECOND
from ...gateway.fix.writer import Timestamps, Writer, opening
from ...gateway.session import peer_rules
from .counters import HEARTBEAT, SEQUENCE, Counters
from .flow import Flow
from .load_error import LoadError
from .reconciliation import OrderTracker
from .sent_orders import CANCEL, NEW, SentOrder

LOGGING_ON: Final = 0
TRADING: Final = 1
LOGGING_OUT: Final = 2
LOGGED_OUT: Final = 3


def wire_form(fields: list[tuple[int, bytes]]) -> bytes:
    return b"".join([b"%d=%b\x01" % (tag, value) for tag, value in fields])


_BUY: Final = wire_form([(tags.SIDE, b"1")])
_SELL: Final = wire_form([(tags.SIDE, b"2")])
_LIMIT: Final = wire_form([(tags.ORD_TYPE, b"2")])
_PEGGED: Final = wire_form([(tags.ORD_TYPE, b"P")])


@final
class Shared:
    """What the initiators of a run share."""

    def __init__(self, flow: Flow, counters: Counters, begin_string: bytes) -> None:
        self.flow: Final = flow
        self.counters: Final = counters
        self.begin_string: Final = begin_string
        self.opening: Final = opening(begin_string)
        capacity = tags.RULE_80A if begin_string == FIX42 else tags.ORDER_CAPACITY
        self.day_order: Final = wire_form(
            [(tags.HANDL_INST, b"1"), (tags.TIME_IN_FORCE, b"0"), (capacity, b"A")]
        )
        self.message: Final = Message()
        self.writer: Final = Writer()
        self.timestamps: Final = Timestamps()


@final
class Initiator:
    def __init__(self, shared: Shared, name: str, address: bytes) -> None:
        """`address` holds the header's CompIDs and SubIDs in wire form."""
        self.name: Final = name
        self.tracker: Final = OrderTracker(name, shared.counters, shared.flow.book_size)
        self.state: i64 = LOGGING_ON
        self.output: Final[list[bytes]] = []
        self._shared: Final = shared
        self._address: Final = address
        self._framer: Final = Framer()
        self._next_in: i64 = 1
        self._next_out: i64 = 1
        self._interval: i64 = 0
        self._last_received: i64 = 0
        self._last_sent: i64 = 0
        self._sending_time = b""

    def log_on(self, heartbeat: int, credentials: bytes, now: i64) -> None:
        self._interval = heartbeat * SECOND
        fields = peer_rules.logon_fields(self._shared.begin_string, heartbeat, True)
        self._send_admin(peer_rules.LOGON, wire_form(fields) + credentials, now)

    def log_out(self, now: i64) -> None:
        self.state = LOGGING_OUT
        self._send_admin(peer_rules.LOGOUT, b"", now)

    def tick(self, now: i64) -> None:
        # A little early, since the next tick would be late. The acceptor's silence is judged when it ends.
        due = peer_rules.timer_due(self._interval, now - self._last_sent + SECOND // 10, 0, False)
        if self.state == TRADING and due is peer_rules.Due.HEARTBEAT:
            self._send_admin(peer_rules.HEARTBEAT, b"", now)

    def stamp_sending_time(self, now: i64) -> None:
        """Call before a run of requests, which share one SendingTime."""
        self._last_sent = now
        self._sending_time = self._shared.timestamps.format(time.time_ns())

    def request(self, due: i64, now: i64) -> bool:
        """Send the flow's next request. False if it has none for this session."""
        order = self._shared.flow.next_request(self.tracker.idle_orders)
        if order is None:
            return False
        self.tracker.expect(order, due, now)
        out = self._begin(b"D" if order.request == NEW else b"F" if order.request == CANCEL else b"G")
        out.number(tags.CL_ORD_ID, order.request_id)
        if order.request != NEW:
            out.number(tags.ORIG_CL_ORD_ID, order.id)
        out.fields(order.instrument.fields)
        out.fields(_SELL if order.sells else _BUY)
        out.value(tags.TRANSACT_TIME, self._sending_time)
        if order.request == CANCEL:
            out.number(tags.ORDER_QTY, order.quantity)
        else:
            self._write_terms(out, order)
        self.output.append(out.finish())
        return True

    def _write_terms(self, out: Writer, order: SentOrder) -> None:
        out.number(tags.ORDER_QTY, order.asked_quantity)
        out.fields(self._shared.day_order)
        if not order.peg:
            out.fields(_LIMIT)
            out.money(tags.PRICE, order.asked_price, DECIMALS)
            return
        out.fields(_PEGGED)
        out.text(tags.EXEC_INST, chr(order.peg))
        if order.asked_price:
            out.money(tags.PEG_DIFFERENCE, order.asked_price, DECIMALS)

    def _begin(self, msg_type: bytes) -> Writer:
        out = self._shared.writer
        out.begin(self._shared.opening, msg_type)
        out.fields(self._address)
        out.number(tags.MSG_SEQ_NUM, self._next_out)
        out.value(tags.SENDING_TIME, self._sending_time)
        self._next_out += 1
        return out

    def _send_admin(self, msg_type: int, fields: bytes, now: i64) -> None:
        self.stamp_sending_time(now)
        out = self._begin(bytes([msg_type]))
        out.fields(fields)
        self.output.append(out.finish())

    def receive(self, data: bytes, now: i64) -> None:
        self._note_silence(now)
        message, framer = self._shared.message, self._framer
        framer.feed(data)
        while (found := framer.read(message)) is not Frame.INCOMPLETE:
            if found is not Frame.WHOLE:
                cause = framer.problem if found is Frame.GARBLED else f"a message is over {MAX_BODY:,} bytes"
                raise LoadError(f"{self.name}: the acceptor sent something that is not FIX: {cause}")
            if not self._is_new(message):
                continue
            kind = message.char(tags.MSG_TYPE)
            if kind == peer_rules.EXECUTION_REPORT:
                self.tracker.take_report(message, now)
            elif kind == peer_rules.ORDER_CANCEL_REJECT:
                self.tracker.take_cancel_reject(message, now)
            else:
                self._take_admin(kind, message, now)

    def _note_silence(self, now: i64) -> None:
        silence, counters = now - self._last_received, self._shared.counters
        self._last_received = now
        if self.state != LOGGING_ON:
            counters.longest_silence = max(counters.longest_silence, silence)
            if silence > peer_rules.allowed_silence(self._interval):
                counters.discrepancy(
                    HEARTBEAT, f"{self.name}: nothing came for {int(silence) / SECOND:.1f} s"
                )

    def _is_new(self, message: Message) -> bool:
        number = message.integer(tags.MSG_SEQ_NUM)
        if number != self._next_in:
            check = peer_rules.check_sequence(number, self._next_in, message.flag(tags.POSS_DUP_FLAG))
            if check is peer_rules.SequenceCheck.DUPLICATE:
                return False
            # A gap is reported and not recovered, since a resend would be timed as latency.
            counters = self._shared.counters
            found = counters.quote(message, tags.MSG_SEQ_NUM)
            counters.discrepancy(SEQUENCE, f"{self.name}: MsgSeqNum(34) is {found}, expected {self._next_in}")
        self._next_in = max(self._next_in, number + 1)
        return True

    def _take_admin(self, kind: i64, message: Message, now: i64) -> None:
        counters = self._shared.counters
        if kind == peer_rules.HEARTBEAT:
            counters.heartbeats += 1
        elif kind == peer_rules.TEST_REQUEST:
            counters.test_requests += 1
            echo = wire_form([(tags.TEST_REQ_ID, message.value(tags.TEST_REQ_ID))])
            self._send_admin(peer_rules.HEARTBEAT, echo, now)
        elif kind == peer_rules.LOGON and self.state == LOGGING_ON:
            self.state = TRADING
            imposed = message.integer(tags.HEART_BT_INT)  # A venue may answer with its own interval.
            if 0 < imposed <= peer_rules.MAX_HEARTBEAT:
                self._interval = imposed * SECOND
        elif kind == peer_rules.LOGOUT:
            self._take_logout(message)
        elif kind == peer_rules.RESEND_REQUEST:
            # An order that is sent again would be timed twice, so the run cannot go on.
            first = counters.quote(message, tags.BEGIN_SEQ_NO)
            counters.discrepancy(SEQUENCE, f"{self.name}: ResendRequest from {first}")
            raise LoadError(f"{self.name}: the acceptor lost our message {first}")
        elif kind == peer_rules.REJECT or kind == peer_rules.BUSINESS_MESSAGE_REJECT:
            number, why = counters.quote(message, tags.REF_SEQ_NUM), counters.explanation(message)
            raise LoadError(f"{self.name}: the acceptor refused our message {number}: {why}")

    def _take_logout(self, logout: Message) -> None:
        state, self.state = self.state, LOGGED_OUT
        if state != LOGGING_OUT:
            what = "refused the Logon" if state == LOGGING_ON else "logged us out"
            raise LoadError(f"{self.name}: the acceptor {what}: {self._shared.counters.explanation(logout)}")
