"""The audit of one session's client, fed a message at a time.

    message_checks     a message alone: the dictionary, and the habits of its header
    sequence_checks    numbers, gaps and resends
    liveness_checks    Heartbeats, TestRequests, silence and Logout
    request_checks     a request against its order, as order_records has it
    terms_checks       what an order asks for, by the dialect's and the engine's rules

The traffic may begin anywhere and lack either direction. A check that lacks its evidence finds nothing, and
says so in `unchecked`.
"""

from typing import Final, final

from ..fix import tags
from ..fix.message import Message
from ..fix.values import MALFORMED, SECOND
from ..session.peer_rules import (
    BUSINESS_MESSAGE_REJECT,
    EXECUTION_REPORT,
    HEARTBEAT,
    LOGON,
    ORDER_CANCEL_REJECT,
    REJECT,
    RESEND_REQUEST,
)
from . import checks, coverage
from .context import AuditContext
from .liveness_checks import LivenessChecks
from .message_checks import MessageChecks
from .request_checks import RequestChecks
from .sequence_checks import SequenceChecks
from .trail import AuditFinding, Trail

_REQUESTS: Final = b"DFGq"
_DAY: Final = 86_400 * SECOND
_NEW_YORK: Final = 5 * 3600 * SECOND  # Behind UTC.


@final
class SessionAudit:
    def __init__(self, context: AuditContext) -> None:
        self.trail: Final = Trail(context.most_listed)
        self.findings: Final = self.trail.findings
        self.client_messages = 0
        self.venue_messages = 0
        self.orders = 0
        self.sequence: Final = SequenceChecks(context, self.trail)
        self._from_journal: Final = context.from_journal
        self._messages: Final = MessageChecks(context, self.trail)
        self._liveness: Final = LivenessChecks(self.trail)
        self._requests: Final = RequestChecks(context, self.trail)
        self._client_time = 0
        self._venue_lag = 0  # How far the venue's clock has been seen to be behind the client's.
        self._day = 0
        self._days = 0

    def feed(self, message: Message, from_client: bool, line: int) -> None:
        """`line` is any number above 0 that never falls. Findings carry it."""
        self.trail.line = line
        kind, number = int(message.char(tags.MSG_TYPE)), int(message.integer(tags.MSG_SEQ_NUM))
        sent = int(message.timestamp(tags.SENDING_TIME))
        if kind == HEARTBEAT:
            self.sequence.has_heartbeats = True
        if from_client:
            if sent != MALFORMED:
                self.trail.time = self._client_time = sent
            self._client_message(message, kind, number)
        else:
            if sent != MALFORMED:
                self._venue_lag = max(self._venue_lag, self._client_time - sent)
                self.trail.time = sent + self._venue_lag
            self._venue_message(message, kind, number)

    def _client_message(self, message: Message, kind: int, number: int) -> None:
        sequence, trail = self.sequence, self.trail
        self._messages.check(message, kind)
        self.client_messages += 1
        if kind == LOGON:
            trail.exercised.add(coverage.LOGON)
            self._venue_lag = 0
            self._liveness.client_logon(message)
            sequence.client_logon(message, number)
        else:
            if self.client_messages == 1:
                trail.unchecked.add(coverage.NO_LOGON)
            in_dispute = sequence.low_number is not None
            if number > 0 and sequence.client_message(message, kind, number):
                self._liveness.excuse_all()
            self._liveness.client_message(message, kind, in_dispute=in_dispute)
        if sequence.gap is not None or (self._from_journal and (kind in (LOGON, RESEND_REQUEST))):
            self._requests.recovering_until = trail.time
        if kind in _REQUESTS and message.size(tags.CL_ORD_ID):
            self._request(message, kind, number)

    def _request(self, message: Message, kind: int, number: int) -> None:
        requests = self._requests
        requests.period = self._period()
        requests.terms.check_request(message)
        if kind == ord("D"):
            self.orders += 0 if message.flag(tags.POSS_DUP_FLAG) else 1
            requests.new_order(message, number)
        elif kind == ord("q") or (kind == ord("F") and message.has(tags.MASS_CANCEL_INST)):
            requests.mass_cancel(message, number)
        elif message.has(tags.ORIG_CL_ORD_ID) or message.has(tags.ORDER_ID):
            requests.change(message, number, is_replace=kind == ord("G"))
        else:
            self.trail.found(checks.MALFORMED_MESSAGE, tags.ORIG_CL_ORD_ID, "OrigClOrdID(41) is required")

    def _period(self) -> int:
        """ClOrdIDs are unique within a day, and a log does not say whose. So either midnight starts one."""
        day = self._client_time // _DAY + (self._client_time - _NEW_YORK) // _DAY
        if day != self._day:
            self._day, self._days = day, self._days + 1
        return self._days + self.sequence.restarts

    def _venue_message(self, message: Message, kind: int, number: int) -> None:
        self.venue_messages += 1
        sequence, liveness = self.sequence, self._liveness
        skipped = number > 0 and sequence.venue_message(message, kind, number, liveness.interval)
        if self.client_messages:
            in_doubt = skipped or sequence.gap is not None or sequence.low_number is not None
            liveness.venue_message(message, kind, number, after_gap=in_doubt)
        if kind == EXECUTION_REPORT:
            self._requests.report(message)
        elif kind == ORDER_CANCEL_REJECT:
            self._requests.cancel_reject(message)
        elif kind in (REJECT, BUSINESS_MESSAGE_REJECT):
            self._requests.session_reject(message)
        elif not kind and message.equals(tags.MSG_TYPE, b"UCC"):
            self.trail.exercised.add(coverage.TRADE_BREAK)

    def overdue(self) -> list[AuditFinding]:
        """What `finish` would add, if the traffic ended here."""
        return self.sequence.overdue() + self._liveness.overdue()

    def finish(self) -> None:
        self.sequence.close_obligations()
        self._liveness.close_obligations()
        if not self.client_messages:
            self.trail.unchecked.add(coverage.NO_CLIENT)
        elif not self.venue_messages:
            self.trail.unchecked.add(coverage.NO_VENUE)
