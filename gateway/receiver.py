"""A client's input, on its way from bytes to bytes. `Receiver._take_message` and `_answer` are that path:

bytes    → framer   → Message
Message  → session  → application message, session replies
Message  → dialect  → command
command  → market   → events                              unless a scenario takes the command over
events   → dialect  → reports
reports  → turn     → numbered, journalled, written       through any faults on the wire
"""

from typing import Final, final

import structlog

from ..fix import tags
from ..fix.codec import GarbledError, OversizedError
from ..fix.drafts import (
    BUSINESS_MESSAGE_REJECT,
    BUSINESS_OTHER,
    LOGON,
    LOGOUT,
    TEST_REQUEST,
    business_reject,
    text_field,
)
from ..fix.header import answering
from ..fix.message import Message
from ..fix.session import MAX_SEQUENCE, Step
from ..fix.values import SECOND
from .audit.sweep_watch import SweepWatch
from .dialect.dialect import choose_dialect, dialect_for
from .session.link import Link
from .session.logon import agreed_heartbeat, find_session, why_refused
from .session.registry import Sessions
from .session.session import ClientSession
from .triggers.triggers import Triggers
from .turn import Turn

_FAILED: Final = "A: The gateway failed on this message and undid its effects; its log has the cause"

log = structlog.get_logger()


@final
class Receiver:
    """Call its methods in a turn."""

    def __init__(
        self, link: Link, turn: Turn, sessions: Sessions, triggers: Triggers, sweeps: SweepWatch
    ) -> None:
        self.link: Final = link
        self.session: ClientSession | None = None  # None until a Logon is accepted.
        self._turn: Final = turn
        self._sessions: Final = sessions
        self._triggers: Final = triggers
        self._sweeps: Final = sweeps

    def work(self, budget: int) -> int:
        """Handle up to `budget` messages of the input that has come, and say how many that was."""
        handled = 0
        if self.session is not None:
            self.session.protocol.input_delay = self.link.input_delay(self._turn.now)
        while handled < budget and not self.link.closed:
            try:
                if not self._take_message():
                    break
            except GarbledError as error:
                self._pass_over(error)
            except Exception:
                self._turn.undo("a message could not be handled")
                self.link.close("internal error")
            handled += 1
        if self.session is not None:
            self.session.store_numbers()
        return handled

    def _take_message(self) -> bool:
        """False if no whole message waits. One that came early, and is now due, goes before new input."""
        session, now = self.session, self._turn.now
        if session is not None and session.protocol.early:
            steps = session.protocol.take_early(now)
            if steps is not None:
                self._take_steps(session, steps)
                return True
        message = self.link.framer.read()
        if message is None:
            return False
        if session is None:
            self._log_on(message)
        elif self._turn.has_triggers and self._triggers.inbound(session, message):
            session.protocol.hear(now)
            self.link.tap.dropped_inbound(message.raw)
        elif not self.link.closed:
            self._take_steps(session, session.protocol.receive(message, _journal(session, message), now))
        return True

    def _answer(self, session: ClientSession, message: Message) -> None:
        turn, order_entry = self._turn, self._turn.order_entry
        try:
            command = order_entry.read(session, message)
            self._sweeps.see(command)
            if not (self._turn.has_triggers and self._triggers.take_over(command)):
                events = order_entry.execute(command)
                reports = order_entry.report(events, command)
                turn.send(reports)
        except Exception:
            turn.undo("a message could not be handled")
            turn.take(session, business_reject(message, BUSINESS_OTHER, _FAILED, session.protocol.max_text))

    def _take_steps(self, session: ClientSession, steps: list[Step]) -> None:
        turn = self._turn
        for step in steps:
            if not isinstance(step, Message):
                turn.take(session, step)
            elif not step.shape.is_session_level and step.msg_type != BUSINESS_MESSAGE_REJECT:
                self._answer(session, step)
            elif step.msg_type == TEST_REQUEST:
                turn.send(turn.order_entry.updates())  # Clients use the answer as a barrier.
            elif step.msg_type == LOGON:
                self._logged_on(session, step)
            elif session.on_session_message is not None:
                session.on_session_message(step)

    def _log_on(self, logon: Message) -> None:
        """Handle a connection's first message (cases 1a to 1e). If it is refused, the link is closed."""
        turn, link, now = self._turn, self.link, self._turn.now
        turn.settle_disconnects()  # Orders from its last connection must not outlive it.
        session = find_session(self._sessions, link, logon, now)
        if session is None:
            return
        if self._turn.has_triggers and (why := self._triggers.refuses_logon(session)):
            self._sessions.refuse(link, session.name, why, now.utc)
            return
        settings, protocol, address = session.settings, session.protocol, answering(logon)
        restarts = logon.flag(tags.RESET_SEQ_NUM_FLAG) or settings.reset_on_logon
        may_choose = restarts or not session.version_is_fixed or not session.chosen_dialect
        chosen = choose_dialect(settings, logon) if may_choose else session.chosen_dialect
        dialect = dialect_for(settings, chosen, address.begin_string, logon.get(tags.DEFAULT_APPL_VER_ID))
        _journal(session, logon)
        if why := why_refused(session, dialect.validator, logon, restarts):
            # The Logout takes a number, because the client will count it. It is addressed as this Logon
            # asked, but a refused Logon must not change the session's address.
            logout = address.encode(
                LOGOUT, protocol.next_out, now.timestamp, text_field(why, protocol.max_text)
            )
            protocol.next_out += 1
            turn.send_encoded(session, logout)
            link.queue(logout)
            self._sessions.refuse(link, session.name, why, now.utc)
            return
        if restarts:
            session.restart(turn.market.next_order_id)
        session.readdress(address, chosen, dialect)
        self._attach(session)
        self._take_steps(session, protocol.accept(logon, agreed_heartbeat(session, logon), now))

    def _attach(self, session: ClientSession) -> None:
        if session.closed_link is not None:
            session.closed_link.discard_held_output()
        self.session, self.link.tap.session, self.link.on_close = session, session.name, self._detach
        session.link, session.closed_link, session.logged_on_at = self.link, None, self._turn.now.utc

    def _logged_on(self, session: ClientSession, logon: Message) -> None:
        """Our answer has gone. In mid-session, such a Logon has restarted the numbers."""
        turn = self._turn
        if logon.flag(tags.RESET_SEQ_NUM_FLAG):
            session.first_order_id = turn.market.next_order_id
            session.keep()
        version, dialect = logon.get(tags.BEGIN_STRING), session.dialect.name
        log.info("logged on", session=session.name, peer=self.link.peer, version=version, dialect=dialect)
        if session.link is not None:
            turn.send(turn.order_entry.logged_on(session))

    def _detach(self, why: str) -> None:
        if (session := self.session) is not None:
            session.protocol.disconnect()
            session.link, session.closed_link = None, self.link
            self._turn.disconnected.append(session)
            log.info("disconnected", session=session.name, why=why)

    def _pass_over(self, error: GarbledError) -> None:
        is_fatal = isinstance(error, OversizedError)
        if self.session is None:
            self.refuse(str(error) if is_fatal else f"the first message is garbled: {error}")
        elif is_fatal:
            self.session.note("oversized", f"The connection was closed: {error}")
            self.link.close(str(error))
        else:  # Cases 2d, 2m, 2t and 3: it uses no number, so it shows as a gap.
            self.session.note("garbled", f"A garbled message was ignored: {error}")

    def refuse(self, why: str) -> None:
        self._sessions.refuse(self.link, "", why, self._turn.now.utc)

    def tick(self) -> None:
        """Run the session's timers or, before a Logon, the time limit for one."""
        link, session, now = self.link, self.session, self._turn.now
        link.check_input(now)
        if session is None:
            timeout = self._sessions.settings.limits.logon_timeout
            if now.elapsed - link.opened.elapsed >= timeout * SECOND and not link.has_unread_input():
                self.refuse(f"no Logon came within {timeout:g} s")
            return
        protocol = session.protocol
        if link.questions_queued and not link.is_blocked:
            protocol.asked_at = now.elapsed  # A fault or a resend is holding it up.
        self._take_steps(session, protocol.tick(now, link.has_unread_input))


def _journal(session: ClientSession, message: Message) -> int:
    """Store a message before it is judged, without its passwords. Returns its MsgSeqNum."""
    number = message.integer(tags.MSG_SEQ_NUM)
    session.log.received(number if 0 <= number <= MAX_SEQUENCE else 0, message.masked())
    return number
