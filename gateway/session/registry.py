"""All sessions and their links, and the work of the present turn that is not yet in the journal.

A message that is sent goes to two places: the `pending` batch, and its link's send queue. Neither leaves the
process until the turn ends, with `store` and then `flush`. So until then it can be taken back. The reports of
one command are sent after a `savepoint`, and if writing one of them fails, `retract` removes them all and
gives back their sequence numbers.
"""

import json
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from ...config.settings import SessionSettings, Settings
from ..fix.dictionary import dictionary_for
from ..fix.message import Message
from ..fix.validation import Validator
from ..store.journal import Journal
from ..store.records import APPLICATION, NEXT_IN, NEXT_OUT, SESSION
from .link import Link
from .registry_state import RegistryState
from .session import Address, Session


@mypyc_attr(allow_interpreted_subclasses=True)
class Application:
    """What sessions hand their application messages to."""

    def register(self, session: Session) -> None:
        """There is a new session."""

    def handle(self, session: Session, message: Message) -> None:
        """Act on a valid message, in sequence."""

    def must_wait(self, session: Session, message: Message) -> bool:
        """Asked while the registry `has_sliced_work`: whether this message has to wait for it."""
        return False

    def on_disconnect(self, session: Session) -> None:
        """The client has logged out or lost its connection."""

    def catch_up(self) -> None:
        """Send whatever is being held for the end of the turn."""

    def undo(self) -> None:
        """Something raised: take back whatever has been done but not reported."""

    def next_order_id(self) -> int:
        return 0


@final
class SessionRegistry(RegistryState):
    def __init__(self, settings: Settings, comp_id: str, journal: Journal) -> None:
        super().__init__(settings, comp_id, journal)
        self.application = Application()
        self.on_new_session: Callable[[Session], None] | None = None
        self.sessions: Final[dict[str, Session]] = {}
        self.links: Final[dict[Link, None]] = {}  # Those that are open.
        self.disconnected: Final[list[Session]] = []  # Those that the application has yet to be told of.
        self.last_session_number = 0
        self._validators: Final[dict[tuple[bytes, bool], Validator]] = {}
        self._touched: Final[list[Session]] = []  # Sessions whose numbers the next batch must record.
        self._unflushed: Final[list[Link]] = []  # Links with output, or just closed.
        self._saved_size: i64 = 0  # Of the pending batch, at the savepoint.

    def next_order_id(self) -> int:
        return self.application.next_order_id()

    def open_link(self, peer: str, flush: Callable[[], None], has_unread_input: Callable[[], bool]) -> Link:
        link = Link(self, self.links, self._unflushed, peer, flush, has_unread_input)
        self.links[link] = None
        return link

    def validator(self, begin_string: bytes, standard_dialect: bool) -> Validator:
        key = (begin_string, standard_dialect)
        if key not in self._validators:
            self._validators[key] = Validator(dictionary_for(begin_string), standard_dialect)
        return self._validators[key]

    def session(self, name: str) -> Session | None:
        """The session called SENDER or SENDER:SUBID, made if need be; None if it is not admitted."""
        known = self.sessions.get(name)
        if known is not None or len(self.sessions) >= self.settings.limits.sessions:
            return known
        settings = self.settings.session(name)
        if settings is None:
            return None
        session = self.add_session(self.last_session_number + 1, settings)
        self._note_identity(session)  # Recovery must know a session before it meets its messages.
        return session

    def add_session(self, number: int, settings: SessionSettings) -> Session:
        self.last_session_number = max(number, self.last_session_number)
        session = self.sessions[settings.name] = Session(self, self._touched, number, settings)
        self.application.register(session)
        if self.on_new_session is not None:
            self.on_new_session(session)
        return session

    def restore_identity(self, number: int, record: bytes) -> tuple[Session, bool]:
        """Take up a SESSION record. The flag is true for a new session that the config no longer admits."""
        stored = json.loads(record)
        name: str = stored["name"]
        session, is_unlisted = self.sessions.get(name), False
        if session is None:
            sender: str = stored.get("sender", name)  # Format 1 has no sessions that share a CompID.
            settings = self.settings.session(name)
            if settings is None or settings.sender != sender:
                is_unlisted = True
                settings = SessionSettings(sender=sender, sender_sub_id=name[len(sender) + 1 :] or None)
            session = self.add_session(number, settings)
        session.version_is_fixed = stored["version_is_fixed"]
        session.first_order_id = stored["first_order_id"]
        session.address = Address(
            stored["begin_string"].encode(),
            self.comp_id,
            session.settings.sender,
            stored["sender_sub_id"].encode("latin-1"),
            stored["target_sub_id"].encode("latin-1"),
        )
        return session, is_unlisted

    def record_sessions_again(self) -> None:
        """Put all that recovery needs of each session in the pending batch, so a journal can begin there."""
        for session in self.sessions.values():
            self._note_identity(session)
            if session.application_state:
                self.pending.add(
                    APPLICATION, session.number, session.sent.epoch, 0, session.application_state
                )
            session.touch()

    def savepoint(self) -> None:
        """Messages sent from here on are taken back by `retract`.

        It visits no session. Each saves its own state when it first sends under the new number.
        """
        self.savepoint_number += 1
        self._saved_size = self.pending.size()

    def retract(self) -> None:
        self.pending.truncate(self._saved_size)
        for session in self._touched:
            if session.savepoint == self.savepoint_number:
                session.next_out = session.saved_next_out
                if session.link is not None:
                    session.link.send_queue.retract(session.saved_queue_size)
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
            pending.truncate(size)  # The next try adds the numbers again, as they are by then.
            raise
        pending.truncate(0)
        for session in self._touched:
            # Tell the resend index where in the journal this turn's messages are.
            if session.first_unstored:
                session.sent.note(session.first_unstored, offset, self.journal)
            session.first_unstored, session.is_touched, session.identity_changed = 0, False, False
        self._touched.clear()
        self.savepoint()

    def _note_identity(self, session: Session) -> None:
        self.pending.add(SESSION, session.number, session.sent.epoch, 0, _identity(session))

    def flush(self) -> None:
        """Let each link write to its socket. Call it only once `store` has succeeded."""
        links = self._unflushed.copy()
        self._unflushed.clear()
        for link in links:
            link.is_unflushed = False
            link.flush()


def _identity(session: Session) -> bytes:
    address = session.address
    identity = {
        "name": session.name,
        "sender": session.settings.sender,
        "begin_string": address.begin_string.decode(),
        "sender_sub_id": address.sender_sub_id.decode("latin-1"),
        "target_sub_id": address.target_sub_id.decode("latin-1"),
        "version_is_fixed": session.version_is_fixed,
        "first_order_id": session.first_order_id,
    }
    return json.dumps(identity).encode()
