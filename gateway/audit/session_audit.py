"""The audit of one session's client, fed a message at a time.

    message_checks     a message alone: the dictionary, its header, and rejects either way
    sequence_checks    numbers, gaps and resends
    liveness_checks    Heartbeats, TestRequests, silence and Logout
    request_checks     a request against its order, as the ledger has it
    terms_checks       what an order asks for, by the dialect's and the engine's rules

The traffic may begin anywhere and lack either direction. A check that lacks its evidence finds nothing, and
says so in `trail.unchecked`.
"""

from typing import Final

from ...fix import tags
from ...fix.drafts import HEARTBEAT, LOGON, RESEND_REQUEST
from ...fix.ledger import Ledger
from ...fix.message import Message
from ...fix.values import MALFORMED, SECOND
from . import coverage
from .findings import Occurrence
from .liveness_checks import LivenessChecks
from .message_checks import MessageChecks
from .request_checks import RequestChecks
from .sequence_checks import SequenceChecks
from .trail import LAST_CHANCE, AuditContext, Trail

_REQUESTS: Final = frozenset("DFGq")
_DAY: Final = 86_400 * SECOND
_NEW_YORK: Final = 5 * 3600 * SECOND  # Behind UTC.


class SessionAudit:
    def __init__(self, context: AuditContext) -> None:
        self.trail: Final = Trail(context)
        self.ledger: Final = Ledger(context.most_closed)
        self.client_messages = self.venue_messages = self.orders = 0
        self.sequence: Final = SequenceChecks(self.trail)
        self._messages: Final = MessageChecks(self.trail)
        self._liveness: Final = LivenessChecks(self.trail)
        self._requests: Final = RequestChecks(self.trail, self.ledger)
        self._client_time = 0
        self._venue_lag = 0  # How far the venue's clock has been seen to be behind the client's.

    def feed(self, message: Message, from_client: bool, place: int = 0, time: int = 0) -> list[Occurrence]:
        """Returns what this message shows, of itself or of an earlier one.

        `place` and `time` are for findings to carry. The time is by default the message's SendingTime.
        """
        trail, sent = self.trail, message.timestamp(tags.SENDING_TIME)
        trail.message, trail.place, trail.confirmed = message, place, []
        trail.serial += 1
        if sent != MALFORMED:
            if from_client:
                trail.time = self._client_time = sent
            else:
                self._venue_lag = max(self._venue_lag, self._client_time - sent)
                trail.time = sent + self._venue_lag
        trail.shown_time = time or (trail.time if sent == MALFORMED else sent)
        self.sequence.has_heartbeats |= message.msg_type == HEARTBEAT
        if from_client:
            self._client_message(message, message.integer(tags.MSG_SEQ_NUM))
        else:
            self._venue_message(message, message.integer(tags.MSG_SEQ_NUM))
        return trail.confirmed

    def disturb(self) -> None:
        """The venue has lost or delayed a message, or hung up. What follows is not the client's fault."""
        self.trail.in_doubt_until = self.trail.time + LAST_CHANCE
        self._liveness.excuse_all()

    def overdue(self) -> list[Occurrence]:
        """What `finish` would find, if the traffic ended here."""
        return self.sequence.overdue() + self._liveness.overdue()

    def finish(self) -> list[Occurrence]:
        self.trail.confirmed = []
        self.sequence.close_verdict()
        self.sequence.close_obligations()
        self._liveness.close_obligations()
        if not self.client_messages:
            self.trail.unchecked.add(coverage.NO_CLIENT)
        elif not self.venue_messages:
            self.trail.unchecked.add(coverage.NO_VENUE)
        return self.trail.confirmed

    def _client_message(self, message: Message, number: int) -> None:
        sequence, trail, kind = self.sequence, self.trail, message.msg_type
        self._messages.client_message(message)
        self.client_messages += 1
        is_next = number == sequence.client_next
        if kind == LOGON:
            trail.exercised.add(coverage.LOGON)
            self._venue_lag = 0
            self._liveness.client_logon(message, is_next=is_next)
            sequence.client_logon(message, number)
        else:
            if self.client_messages == 1:
                trail.unchecked.add(coverage.NO_LOGON)
            in_dispute = sequence.low_number is not None
            if number > 0 and sequence.client_message(message, number):
                self._requests.has_lost_requests = True
                self._liveness.excuse_all()
            self._liveness.client_message(message, is_next=is_next, in_dispute=in_dispute)
        if sequence.gap is not None or (trail.context.from_journal and kind in (LOGON, RESEND_REQUEST)):
            self._requests.recovering_until = trail.time
        if kind in _REQUESTS and message.get(tags.CL_ORD_ID):
            self.orders += kind == "D" and not message.flag(tags.POSS_DUP_FLAG)
            # ClOrdIDs are unique within a day, and a log does not say whose. So either midnight starts one.
            period = (sequence.restarts, self._client_time // _DAY, (self._client_time - _NEW_YORK) // _DAY)
            self._requests.request(message, number, period)
        else:
            self.ledger.sent(message)

    def _venue_message(self, message: Message, number: int) -> None:
        sequence, liveness = self.sequence, self._liveness
        self.venue_messages += 1
        skipped = number > 0 and sequence.venue_message(message, number, liveness.interval)
        if self.client_messages:
            in_doubt = skipped or sequence.gap is not None or sequence.low_number is not None
            liveness.venue_message(message, number, after_gap=in_doubt)
        self._messages.venue_message(message)
        self._requests.answer(message)
