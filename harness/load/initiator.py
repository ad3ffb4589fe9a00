"""One FIX initiator, without I/O: bytes and the time go in, and bytes come out."""

import time
from typing import Final, final

from mypy_extensions import i64

from ...engine.model.prices import DECIMALS
from ...gateway.fix.framing import Frame, Framer
from ...gateway.fix.message import MAX_BODY, Message
from ...gateway.fix.values import SECOND
from ...gateway.fix.writer import Timestamps, Writer, opening
from .counters import HEARTBEAT, SEQUENCE, Counters
from .errors import LoadError
from .flow import Flow
from .reconciliation import OrderTracker
from .sent_orders import CANCEL, NEW, SentOrder

LOGGING_ON: Final = 0
TRADING: Final = 1
LOGGING_OUT: Final = 2
LOGGED_OUT: Final = 3

REPORT: Final = 56
CANCEL_REJECT: Final = 57


@final
class Shared:
    """What the initiators of a run share."""

    def __init__(self, flow: Flow, counters: Counters, version: str) -> None:
        self.flow: Final = flow
        self.counters: Final = counters
        self.opening: Final = opening(f"FIX.{version}".encode())
        self.day_order: Final = b"21=1\x0159=0\x01" + (b"47=A\x01" if version == "4.2" else b"528=A\x01")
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
        self._send_admin(b"A", b"98=0\x01108=%d\x01141=Y\x01%b" % (heartbeat, credentials), now)

    def log_out(self, now: i64) -> None:
        self.state = LOGGING_OUT
        self._send_admin(b"5", b"", now)

    def tick(self, now: i64) -> None:
        # A little early, since the next tick would be late.
        if self.state == TRADING and now - self._last_sent >= self._interval - SECOND // 10:
            self._send_admin(b"0", b"", now)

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
        out.number(11, order.request_id)
        if order.request != NEW:
            out.number(41, order.id)
        out.fields(order.instrument.fields)
        out.fields(b"54=2\x01" if order.sells else b"54=1\x01")
        out.value(60, self._sending_time)
        if order.request == CANCEL:
            out.number(38, order.quantity)
        else:
            self._write_terms(out, order)
        self.output.append(out.finish())
        return True

    def _write_terms(self, out: Writer, order: SentOrder) -> None:
        out.number(38, order.asked_quantity)
        out.fields(self._shared.day_order)
        if not order.peg:
            out.fields(b"40=2\x01")
            out.money(44, order.asked_price, DECIMALS)
            return
        out.fields(b"40=P\x01")
        out.text(18, chr(order.peg))
        if order.asked_price:
            out.money(211, order.asked_price, DECIMALS)

    def _begin(self, msg_type: bytes) -> Writer:
        out = self._shared.writer
        out.begin(self._shared.opening, msg_type)
        out.fields(self._address)
        out.number(34, self._next_out)
        out.value(52, self._sending_time)
        self._next_out += 1
        return out

    def _send_admin(self, msg_type: bytes, fields: bytes, now: i64) -> None:
        self.stamp_sending_time(now)
        out = self._begin(msg_type)
        out.fields(fields)
        self.output.append(out.finish())

    def receive(self, data: bytes, now: i64) -> None:
        self._note_silence(now)
        message, framer = self._shared.message, self._framer
        framer.feed(data)
        while (found := framer.read(message)) is not Frame.INCOMPLETE:
            if found is not Frame.WHOLE:
                fault = framer.fault if found is Frame.GARBLED else f"a message is over {MAX_BODY:,} bytes"
                raise LoadError(f"{self.name}: the acceptor sent something that is not FIX: {fault}")
            if not self._is_new(message):
                continue
            kind = message.char(35)
            if kind == REPORT:
                self.tracker.take_report(message, now)
            elif kind == CANCEL_REJECT:
                self.tracker.take_cancel_reject(message, now)
            else:
                self._take_admin(message, now)

    def _note_silence(self, now: i64) -> None:
        silence, counters = now - self._last_received, self._shared.counters
        self._last_received = now
        if self.state != LOGGING_ON:
            counters.longest_silence = max(counters.longest_silence, silence)
            if silence > self._interval + self._interval // 5:  # FIX's usual allowance for transmission.
                counters.discrepancy(
                    HEARTBEAT, f"{self.name}: nothing came for {int(silence) / SECOND:.1f} s"
                )

    def _is_new(self, message: Message) -> bool:
        number = message.integer(34)
        if number != self._next_in:
            if number < self._next_in and message.flag(43):
                return False
            found = self._shared.counters.quote(message, 34)
            self._shared.counters.discrepancy(
                SEQUENCE, f"{self.name}: MsgSeqNum(34) is {found}, expected {self._next_in}"
            )
        self._next_in = max(self._next_in, number + 1)
        return True

    def _take_admin(self, message: Message, now: i64) -> None:
        kind, counters = message.value(35), self._shared.counters
        if kind == b"0":
            counters.heartbeats += 1
        elif kind == b"1":
            counters.test_requests += 1
            self._send_admin(b"0", b"112=%b\x01" % message.value(112), now)
        elif kind == b"A" and self.state == LOGGING_ON:
            self.state = TRADING
            if 0 < message.integer(108) <= 86_400:  # A venue may impose its own interval.
                self._interval = message.integer(108) * SECOND
        elif kind == b"5":
            self._take_logout(message)
        elif kind == b"2":
            # An order that is sent again would be timed twice, so the run cannot go on.
            counters.discrepancy(SEQUENCE, f"{self.name}: ResendRequest from {counters.quote(message, 7)}")
            raise LoadError(f"{self.name}: the acceptor lost our message {counters.quote(message, 7)}")
        elif kind == b"3" or kind == b"j":
            number, why = counters.quote(message, 45), counters.explanation(message)
            raise LoadError(f"{self.name}: the acceptor refused our message {number}: {why}")

    def _take_logout(self, logout: Message) -> None:
        state, self.state = self.state, LOGGED_OUT
        if state != LOGGING_OUT:
            what = "refused the Logon" if state == LOGGING_ON else "logged us out"
            raise LoadError(f"{self.name}: the acceptor {what}: {self._shared.counters.explanation(logout)}")
