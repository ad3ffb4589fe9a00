"""A log's messages, sorted into sessions and fed to their audits."""

from typing import Final, final

from ...gateway.audit import checks
from ...gateway.audit.context import AuditContext
from ...gateway.audit.session_audit import SessionAudit
from ...gateway.fix import tags
from ...gateway.fix.message import Message
from ...gateway.session.peer_rules import LOGON, RESEND_REQUEST
from ..fixlog.conversation import LoggedMessage
from ..fixlog.fix_log import FixLog

_MOST_SUB_IDS: Final = 100  # Sessions that share their CompIDs. With more, a SubID names a trader.
REPEATED_LINES: Final = "Messages that stand twice in a row, byte for byte: they were taken as logged twice."


@final
class LoggedSession:
    def __init__(
        self, context: AuditContext, parties: LoggedMessage, sub_id: bytes, version: str, line: int
    ) -> None:
        self.sender: Final = parties.client.encode("latin-1")
        self.target: Final = parties.venue.encode("latin-1")
        self.sub_id: Final = sub_id
        self.version: Final = version
        self.first_line: Final = line
        self.last_line = line
        self.audit: Final = SessionAudit(context)
        self.last_from_client = b""
        self.last_from_venue = b""


@final
class LogSessions:
    def __init__(self, context: AuditContext) -> None:
        self._context: Final = context
        self._by_parties: Final[dict[tuple[str, str], list[LoggedSession]]] = {}

    def audit(self, log: FixLog) -> list[LoggedSession]:
        message, losses = Message(), 0
        for entry in log:
            message.parse(entry.message.raw, 0, len(entry.message.raw))
            if entry.losses != losses:
                losses, self._context.last_unreadable_line = entry.losses, entry.line - 1
            self._feed(self._session_of(entry, message, entry.line), message, entry.from_client, entry)
        sessions = [session for shared in self._by_parties.values() for session in shared]
        for session in sessions:
            session.audit.finish()
        return sessions

    def _session_of(self, log: LoggedMessage, message: Message, line: int) -> LoggedSession:
        """Sessions may share CompIDs and differ by SubID. But a SubID may also vary within one session."""
        tag = tags.SENDER_SUB_ID if log.from_client else tags.TARGET_SUB_ID
        shared = self._by_parties.setdefault((log.client, log.venue), [])
        for session in shared:
            if message.equals(tag, session.sub_id) or not (session.sub_id or message.size(tag)):
                return session
        if shared and (not message.size(tag) or len(shared) == _MOST_SUB_IDS):
            return shared[-1]
        if not (log.from_client and message.char(tags.MSG_TYPE) == LOGON):
            for session in shared:
                sequence = session.audit.sequence
                expected = sequence.client_next if log.from_client else sequence.venue_next
                if not expected or expected == message.integer(tags.MSG_SEQ_NUM):
                    return session
        version = message.text(tags.BEGIN_STRING)
        shared.append(LoggedSession(self._context, log, message.value(tag), version, line))
        return shared[-1]

    def _feed(
        self, session: LoggedSession, message: Message, from_client: bool, entry: LoggedMessage
    ) -> None:
        trail = session.audit.trail
        session.last_line = entry.line
        # Applications often log a message once in the engine and again in their own handler.
        if entry.message.raw == (session.last_from_client if from_client else session.last_from_venue):
            trail.unchecked.add(REPEATED_LINES)
            return
        session.audit.feed(message, from_client, entry.line)
        if not from_client:
            session.last_from_venue = entry.message.raw
            if message.char(tags.MSG_TYPE) == RESEND_REQUEST:
                session.last_from_client = b""  # A copy now is an answer to it.
            return
        session.last_from_client = entry.message.raw
        if tag := entry.wrong_frame_tag:
            text = f"{trail.dictionary.label(tag)} is wrong, as it is in any log that has been edited"
            trail.found(checks.WRONG_FRAME, tag, text)
        if tag := entry.garbled_after:
            trail.found(checks.GARBLED, tag, f"What follows {trail.dictionary.label(tag)} is not tag=value")
