"""A log's messages, sorted into sessions and fed to their audits."""

from typing import Final

from ...fix import tags
from ...fix.drafts import LOGON, RESEND_REQUEST
from ...gateway.audit import checks, coverage
from ...gateway.audit.findings import Findings
from ...gateway.audit.session_audit import SessionAudit
from ...gateway.audit.trail import AuditContext
from ..fixlog.conversation import LoggedMessage

MOST_LISTED: Final = 1000  # Occurrences of one finding. The rest are counted.

_MOST_SUB_IDS: Final = 100  # Sessions that share their CompIDs. With more, a SubID names a trader.


class LoggedSession:
    def __init__(self, context: AuditContext, first: LoggedMessage, sub_id: str) -> None:
        self.sender: Final = first.client
        self.target: Final = first.venue
        self.sub_id: Final = sub_id
        self.version: Final = first.message.get(tags.BEGIN_STRING)
        self.first_line = self.last_line = first.line
        self.audit: Final = SessionAudit(context)
        self.findings: Final = Findings(MOST_LISTED)
        self.is_repeat = False  # Of the latest message.
        self._latest: Final = {True: b"", False: b""}  # From the client, and from the venue.
        self._losses = first.losses

    def feed(self, logged: LoggedMessage) -> None:
        trail, message = self.audit.trail, logged.message
        self.first_line, self.last_line = min(self.first_line, logged.line), max(self.last_line, logged.line)
        # Applications often log a message once in the engine and again in their own handler.
        self.is_repeat = message.raw == self._latest[logged.from_client]
        if self.is_repeat:
            trail.unchecked.add(coverage.REPEATED_LINES)
            return
        self._latest[logged.from_client] = message.raw
        if message.msg_type == RESEND_REQUEST:
            self._latest[not logged.from_client] = b""  # A copy now is an answer to it.
        self.audit.sequence.follows_loss |= logged.losses != self._losses
        self._losses, trail.file = logged.losses, logged.file
        self.audit.feed(message, logged.from_client, logged.line)
        if logged.from_client and (tag := logged.wrong_frame_tag):
            text = f"{trail.label(tag)} is wrong, as it is in any log that has been edited"
            trail.found(checks.WRONG_FRAME, tag, text)
        if logged.from_client and (tag := logged.garbled_after):
            trail.found(checks.GARBLED, tag, f"What follows {trail.label(tag)} is not tag=value")
        for found in trail.confirmed:
            self.findings.add(found)

    def finish(self) -> None:
        for found in self.audit.finish():
            self.findings.add(found)


class LogSessions:
    def __init__(self, context: AuditContext) -> None:
        self._context: Final = context
        self._by_parties: Final[dict[tuple[str, str], list[LoggedSession]]] = {}

    def all(self) -> list[LoggedSession]:
        return [session for shared in self._by_parties.values() for session in shared]

    def of(self, logged: LoggedMessage) -> LoggedSession:
        """Sessions may share CompIDs and differ by SubID. But a SubID may also vary within one session."""
        message = logged.message
        sub_id = message.get(tags.SENDER_SUB_ID if logged.from_client else tags.TARGET_SUB_ID)
        shared = self._by_parties.setdefault((logged.client, logged.venue), [])
        for session in shared:
            if session.sub_id == sub_id:
                return session
        if shared and (not sub_id or len(shared) == _MOST_SUB_IDS):
            return shared[-1]
        if not (logged.from_client and message.msg_type == LOGON):
            for session in shared:
                sequence = session.audit.sequence
                expected = sequence.client_next if logged.from_client else sequence.venue_next
                if expected in (0, message.integer(tags.MSG_SEQ_NUM)):
                    return session
        shared.append(LoggedSession(self._context, logged, sub_id))
        return shared[-1]
