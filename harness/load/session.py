"""One of the generator's sessions, without I/O: it writes the mix's requests, and checks their answers."""

from typing import Final, final

from ...engine.model.prices import DECIMALS
from ...fix import drafts, tags
from ...fix.clock import Clock
from ...fix.header import Address
from ...fix.initiator import Initiator
from ...fix.ledger import Ledger
from ...fix.message import Message, parse
from ...fix.order_state import (
    BROKEN,
    CANCEL_REJECTED,
    CORRECTED,
    FILLED,
    PENDING,
    PLACES,
    REJECTED,
    RESTATED,
    STATUS,
    Order,
    Update,
    outcome_of,
)
from ...fix.session import State, allowed_silence
from ...fix.values import SECOND, read_int, write_decimal
from ..errors import LoadError
from .flow import Flow, IdleOrders, MixOrder
from .tally import HEARTBEAT, QUANTITY, SEQUENCE, Tally

_TO_OUR_PRICE: Final[int] = 10 ** (PLACES - DECIMALS)
_TOO_LATE: Final = "0"  # CxlRejReason(102).
_HARMLESS: Final = (BROKEN, CORRECTED, PENDING, RESTATED, STATUS)  # Even of an order that has closed.


@final
class LoadSession:
    def __init__(self, address: Address, flow: Flow, tally: Tally, clock: Clock) -> None:
        self.name: Final = address.sender
        self.in_flight = 0
        self.waiting_since = 0  # The latest answer, or the first request after it.
        # A request that was sent again would be timed twice, so none is kept for a resend.
        self._initiator: Final = Initiator(address, clock.read(), resends=False)
        self._ledger: Final = Ledger(most_closed=0)
        self._idle: Final = IdleOrders()
        self._flow: Final = flow
        self._tally: Final = tally
        self._clock: Final = clock
        self._day_order: Final = (
            f"21=1\x0159=0\x01{tags.ORDER_CAPACITY if address.is_44 else tags.RULE_80A}=A\x01"
        )
        self._stamped_at = -1
        self._is_leaving = False

    def is_trading(self) -> bool:
        return self._initiator.session.state in (State.LOGGED_ON, State.TEST_REQUEST_SENT)

    def is_over(self) -> bool:
        return self._initiator.is_closed

    def log_on(self, heartbeat: int, credentials: str) -> None:
        self._initiator.log_on(heartbeat, reset=True, more=credentials)

    def log_out(self) -> None:
        self._is_leaving, self._initiator.now = True, self._clock.read()
        self._initiator.log_out()

    def take_output(self) -> bytes:
        return self._initiator.take_output()

    def tick(self) -> None:
        was_open, self._initiator.now = not self.is_over(), self._clock.read()
        self._initiator.tick()
        if was_open and self.is_over() and not self._is_leaving:
            raise LoadError(f"{self.name}: {self._initiator.why_closed}")

    def lose(self, how: str) -> None:
        """The connection has gone."""
        state = self._initiator.session.state
        self._initiator.close(how)
        if state is State.LOGON_SENT:
            raise LoadError(
                f"{self.name}: the acceptor {how} instead of answering the Logon. Check --sender, "
                "--target, --fix and --tls, and that this session is not logged on already"
            )
        if state is not State.DISCONNECTED and not self._is_leaving:
            raise LoadError(f"{self.name}: the acceptor {how}")

    def request(self, due: int, now: int) -> bool:
        """Send the mix's next request. False if it has none for this session."""
        order, initiator, tally = self._flow.next_request(self._idle), self._initiator, self._tally
        if order is None:
            return False
        if now != self._stamped_at:  # A run of requests shares one SendingTime.
            self._stamped_at, initiator.now = now, self._clock.read()
        cl_ord_id, side = str(self._flow.last_id), "2" if order.sells else "1"
        fields = f"11={cl_ord_id}\x01{order.instrument.fields}54={side}\x0160={initiator.now.timestamp}\x01"
        known = self._ledger.find(order.cl_ord_id)
        if known is None:
            tally.orders += 1
            tally.pegs += 1 if order.peg else 0
            fields += self._terms(order, 0)
        elif order.request == "F":
            tally.cancels += 1
            fields += f"41={order.cl_ord_id}\x0138={known.quantity}\x01"
        else:
            tally.replaces += 1
            fields += f"41={order.cl_ord_id}\x01{self._terms(order, known.filled)}"
        if request := self._ledger.sent(parse(initiator.send(order.request, fields))):
            request.order.memo, order.due = order, due
        if not self.in_flight:
            self.waiting_since = now
        self.in_flight += 1
        return True

    def _terms(self, order: MixOrder, filled: int) -> str:
        terms, price = (
            f"38={filled + order.quantity}\x01{self._day_order}",
            write_decimal(order.price, DECIMALS),
        )
        if not order.peg:
            return f"{terms}40=2\x0144={price}\x01"
        return f"{terms}40=P\x0118={order.peg}\x01" + (f"211={price}\x01" if order.price else "")

    def receive(self, data: bytes, now: int) -> None:
        initiator, session = self._initiator, self._initiator.session
        initiator.now, state, gaps = self._clock.read(), session.state, initiator.resend_requests
        if state is not State.LOGON_SENT:
            self._note_silence(initiator.now.elapsed - session.heard_at)
        for message in initiator.receive(data):
            if message.msg_type == "8" or message.msg_type == "9":
                self._take_report(message, now)
            else:
                self._take_other(message, state is State.LOGON_SENT)
        if initiator.garbled:
            raise LoadError(f"{self.name}: the acceptor sent something that is not FIX")
        if initiator.resend_requests > gaps:
            self._tally.discrepancy(SEQUENCE, f"{self.name}: a gap began at MsgSeqNum(34) {session.next_in}")
        if (
            initiator.is_closed
            and state is not State.DISCONNECTED
            and not initiator.why_closed.startswith("logout")
        ):
            self._tally.discrepancy(SEQUENCE, f"{self.name}: {initiator.why_closed}")
            raise LoadError(f"{self.name}: {initiator.why_closed}")

    def _note_silence(self, silence: int) -> None:
        self._tally.longest_silence = max(self._tally.longest_silence, silence)
        if 0 < allowed_silence(self._initiator.session.heartbeat * SECOND) < silence:
            self._tally.discrepancy(HEARTBEAT, f"{self.name}: nothing came for {silence / SECOND:.1f} s")

    def _take_other(self, message: Message, is_logging_on: bool) -> None:
        kind, tally = message.msg_type, self._tally
        tally.heartbeats += 1 if kind == drafts.HEARTBEAT else 0
        tally.test_requests += 1 if kind == drafts.TEST_REQUEST else 0
        if kind == drafts.RESEND_REQUEST:
            first = message.integer(tags.BEGIN_SEQ_NO)
            tally.discrepancy(SEQUENCE, f"{self.name}: ResendRequest from {first}")
            raise LoadError(f"{self.name}: the acceptor lost our message {first}")
        if kind == drafts.LOGOUT and not self._is_leaving:
            what = "refused the Logon" if is_logging_on else "logged us out"
        elif drafts.is_reject(message):
            what = f"refused our message {max(message.integer(tags.REF_SEQ_NUM), 0)}"
        else:
            return
        raise LoadError(f"{self.name}: the acceptor {what}: {tally.quote(message.get(tags.TEXT))}")

    def _take_report(self, report: Message, now: int) -> None:
        update, name = self._ledger.received(report), report.get(tags.CL_ORD_ID)
        if update is None or update.order.memo is None:
            self._take_stray(report, update)
            return
        known, tally = update.order, self._tally
        order: MixOrder = known.memo
        if update.discrepancy:
            tally.discrepancy(QUANTITY, f"{self.name}, order {name}: {update.discrepancy}")
        elif update.outcome == FILLED and update.fill is not None:
            tally.fills += 1
            tally.shares += update.fill.shares
            if update.fill.price and update.fill.price != known.price and not order.peg:
                order.instrument.follow(update.fill.price // _TO_OUR_PRICE, not order.sells)
        if update.outcome == CANCEL_REJECTED and (known.fate or report.get(tags.CXL_REJ_REASON) == _TOO_LATE):
            tally.too_late += 1
        elif update.outcome == CANCEL_REJECTED or update.outcome == REJECTED:
            tally.reject(report.get(tags.TEXT))
        if update.request is not None:
            tally.answer(now - order.due)
            self.in_flight, self.waiting_since = self.in_flight - 1, now
        self._settle(order, known)

    def _settle(self, order: MixOrder, known: Order) -> None:
        if known.fate:
            self._flow.count(order, False)
            self._idle.discard(order)
            if not known.in_flight:
                self._ledger.forget(known)
        elif not known.in_flight and order.slot < 0:
            order.cl_ord_id = known.cl_ord_id
            self._flow.count(order, True)
            self._idle.add(order)

    def _take_stray(self, report: Message, update: Update | None) -> None:
        """It is about none of our open orders. Lower ClOrdIDs are those of orders from before this run."""
        name, outcome = report.get(tags.CL_ORD_ID), outcome_of(report)
        if update is not None:
            self._ledger.forget(update.order)
        if read_int(name) > self._flow.first_id and outcome not in _HARMLESS:
            why = "a report came after it was filled or cancelled, or it was never sent"
            self._tally.discrepancy(QUANTITY, f"{self.name}, order {name}: {why}")
