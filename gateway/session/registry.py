"""All sessions and their links, and the work of the present turn that is not yet in the journal."""

import json
from collections import deque
from typing import Final, final

from mypy_extensions import mypyc_attr

from ...config.settings import SessionSettings, Settings
from ..fix.dictionary import dictionary_for
from ..fix.message import Message
from ..fix.validation import Validator
from ..fix.writer import Timestamps, Writer
from ..store.journal import Journal
from ..store.records import NEXT_IN, NEXT_OUT, SESSION, PendingBatch
from .link import Link
from .logon import RefusedLogon
from .session import Session

_REFUSALS_KEPT: Final = 100


@mypyc_attr(allow_interpreted_subclasses=True)
class Application:
    """What sessions hand their application messages to."""

    def register(self, session: Session) -> None:
        """There is a new session."""

    def handle(self, session: Session, message: Message) -> None:
        """Act on a valid message, in sequence."""

    def on_disconnect(self, session: Session) -> None:
        """The client has logged out or lost its connection."""

    def catch_up(self) -> None:
        """Send whatever is being held for the end of the turn."""

    def undo(self) -> None:
        """Something raised: take back whatever has been done but not reported."""

    def next_order_id(self) -> int:
        return 0


@final
class SessionRegistry:
    def __init__(self, settings: Settings, comp_id: str, journal: Journal) -> None:
        self.settings: Final = settings
        self.comp_id: Final = comp_id
        self.journal: Final = journal
        self.application = Application()
        self.sessions: Final[dict[str, Session]] = {}
        self.links: Final[dict[Link, None]] = {}
        self.refusals: Final[deque[RefusedLogon]] = deque(maxlen=_REFUSALS_KEPT)
        self.last_session_number = 0
        self.stopping = False  # The gateway's own stop is no client's disconnect.

        self.now = 0  # Real UTC, in nanoseconds.
        self.elapsed = 0  # A steady clock for timers, which setting the system's time does not move.
        self.sending_time = b""
        self.message: Final = Message()
        self.writer: Final = Writer()
        self.pending: Final = PendingBatch()
        self.disconnected: Final[list[Session]] = []
        self.unflushed: list[Link] = []
        self._timestamps: Final = Timestamps()
        self._validators: Final[dict[tuple[bytes, bool], Validator]] = {}
        self._touched: Final[list[Session]] = []
        self._savepoint = 1
        self._saved_size = 0

    def set_time(self, now: int, elapsed: int) -> None:
        self.now, self.elapsed = now, elapsed
        self.sending_time = self._timestamps.format(now)

    def validator(self, begin_string: bytes, standard_dialect: bool) -> Validator:
        key = (begin_string, standard_dialect)
        if key not in self._validators:
            self._validators[key] = Validator(dictionary_for(begin_string), standard_dialect)
        return self._validators[key]

    def session(self, sender: str) -> Session | None:
        """The session of this SenderCompID, made if need be; None if it is not admitted."""
        known = self.sessions.get(sender)
        if known is not None or len(self.sessions) >= self.settings.limits.sessions:
            return known
        settings = self.settings.session(sender)
        if settings is None:
            return None
        session = self.add_session(self.last_session_number + 1, settings)
        self._note_identity(session)  # Recovery must know a session before it meets its messages.
        return session

    def add_session(self, number: int, settings: SessionSettings) -> Session:
        self.last_session_number = max(number, self.last_session_number)
        session = self.sessions[settings.name] = Session(self, number, settings)
        self.application.register(session)
        return session

    def touch(self, session: Session) -> None:
        if not session.touched:
            session.touched = True
            self._touched.append(session)

    def savepoint(self) -> None:
        """Messages sent from here on are taken back by `retract`."""
        self._savepoint += 1
        self._saved_size = self.pending.size()

    def will_send(self, session: Session) -> None:
        if session.savepoint != self._savepoint:
            session.savepoint = self._savepoint
            self.touch(session)
            session.saved_next_out = session.next_out
            session.saved_queue_length = 0 if session.link is None else len(session.link.send_queue.items)

    def retract(self) -> None:
        self.pending.truncate(self._saved_size)
        for session in self._touched:
            if session.savepoint == self._savepoint:
                session.next_out = session.saved_next_out
                if session.link is not None:
                    session.link.send_queue.retract(session.saved_queue_length)
        self.savepoint()

    def report_disconnects(self) -> None:
        """Tell the application of clients that have gone. It waits until no command is in progress."""
        while self.disconnected:
            self.application.on_disconnect(self.disconnected.pop(0))

    def store(self) -> None:
        """Write the pending batch. After an OSError it is still pending, and nothing may be flushed."""
        pending = self.pending
        size = pending.size()
        if not size and not self._touched:
            return
        for session in self._touched:
            if session.identity_changed:
                self._note_identity(session)
            pending.add(NEXT_IN, session.number, session.sent.epoch, session.next_in, b"")
            pending.add(NEXT_OUT, session.number, session.sent.epoch, session.next_out, b"")
        try:
            offset = self.journal.append(self.now, pending.payload())
        except OSError:
            pending.truncate(size)
            raise
        pending.truncate(0)
        for session in self._touched:
            if session.first_unstored:
                session.sent.note(session.first_unstored, offset, self.journal)
            session.first_unstored, session.touched, session.identity_changed = 0, False, False
        self._touched.clear()
        self.savepoint()

    def _note_identity(self, session: Session) -> None:
        self.pending.add(SESSION, session.number, session.sent.epoch, 0, _identity(session))

    def flush(self) -> None:
        links, self.unflushed = self.unflushed, []
        for link in links:
            link.unflushed = False
            link.flush()


def _identity(session: Session) -> bytes:
    address = session.address
    identity = {
        "name": session.name,
        "begin_string": address.begin_string.decode(),
        "sender_sub_id": address.sender_sub_id.decode("latin-1"),
        "target_sub_id": address.target_sub_id.decode("latin-1"),
        "version_is_fixed": session.version_is_fixed,
        "first_order_id": session.first_order_id,
    }
    return json.dumps(identity).encode()
