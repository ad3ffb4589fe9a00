"""A log's messages, sorted into sessions and fed to their audits."""

from typing import Final, final

from ...gateway.audit import checks
from ...gateway.audit.context import AuditContext
from ...gateway.audit.session_audit import SessionAudit
from ...gateway.fix import tags
from ...gateway.fix.message import Message
from ...gateway.session.peer_rules import LOGON, RESEND_REQUEST
from ..fixlog.log_reader import LogEntry
from ..fixlog.parties import ClientLog, Parties

_MOST_SUB_IDS: Final = 100  # Sessions that share their CompIDs. With more, a SubID names a trader.
REPEATED_LINES: Final = "Messages that stand twice in a row, byte for byte: they were taken as logged twice."


@final
class LoggedSession:
    def __init__(
        self, context: AuditContext, parties: Parties, sub_id: bytes, version: str, line: int
    ) -> None:
        self.sender: Final = parties.client
        self.target: Final = parties.venue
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
        self._by_parties: Final[dict[Parties, list[LoggedSession]]] = {}

    def audit(self, log: ClientLog) -> list[LoggedSession]:
        while (entry := log.read()) is not None:
            self._feed(self._session_of(log, entry.line), log.message, log.from_client, entry)
        sessions = [session for shared in self._by_parties.values() for session in shared]
        for session in sessions:
            session.audit.finish()
        return sessions

    def _session_of(self, log: ClientLog, line: int) -> LoggedSession:
        """Sessions may share CompIDs and differ by SubID. But a SubID may also vary within one session."""
        message, parties = log.message, log.parties
        tag = tags.SENDER_SUB_ID if log.from_client else tags.TARGET_SUB_ID
        shared = self._by_parties.get(parties)
        if shared is None or shared[0].sender != parties.client:  # The client was guessed, and wrongly.
            shared = self._by_parties[parties] = []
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
        shared.append(LoggedSession(self._context, parties, message.value(tag), version, line))
        return shared[-1]

    def _feed(self, session: LoggedSession, message: Message, from_client: bool, entry: LogEntry) -> None:
        trail = session.audit.trail
        session.last_line = entry.line
        # Applications often log a message once in the engine and again in their own handler.
        if entry.data == (session.last_from_client if from_client else session.last_from_venue):
            trail.unchecked.add(REPEATED_LINES)
            return
        self._context.last_unreadable_line = entry.last_lost_line
        session.audit.feed(message, from_client, entry.line)
        if not from_client:
            session.last_from_venue = entry.data
            if message.char(tags.MSG_TYPE) == RESEND_REQUEST:
                session.last_from_client = b""  # A copy now is an answer to it.
            return
        session.last_from_client = entry.data
        if tag := entry.wrong_frame_tag:
            text = f"{trail.dictionary.label(tag)} is wrong, as it is in any log that has been edited"
            trail.found(checks.WRONG_FRAME, tag, text)
        if tag := entry.garbled_after:
            trail.found(checks.GARBLED, tag, f"What follows {trail.dictionary.label(tag)} is not tag=value")
