"""Take a link's input a message at a time, and hand each to the state machine.

A message that came early, and whose number is now due, goes before any new input. A message that must wait
for sliced work (dialect/sliced_work.py) stays where it is, and so does all that follows it on this link.
"""

from typing import Final, final

import structlog
from mypy_extensions import i64

from ..fix.framing import Frame
from ..fix.message import MAX_BODY, Message
from .link import Link
from .logon import session_name
from .protocol import SessionProtocol, accept_logon
from .registry import SessionRegistry

log = structlog.get_logger()


@final
class Receiver:
    def __init__(self, registry: SessionRegistry, link: Link) -> None:
        self.link: Final = link
        self.protocol: SessionProtocol | None = None
        self.is_waiting = False  # The application cannot take the next message yet.
        self._registry: Final = registry

    def work(self, budget: i64) -> i64:
        """Handle up to `budget` messages of the input that the framer holds, and say how many that was."""
        self.is_waiting = False
        for handled in range(budget):
            try:
                if self.link.closed or not self._step():
                    return handled
            except Exception:
                self._contain_failure()
        return budget

    def _step(self) -> bool:
        """Handle one message, or one stretch of garbled input. False if none can be taken now."""
        link, protocol, message = self.link, self.protocol, self._registry.message
        if protocol is not None and protocol.early and (early := protocol.next_early()) is not None:
            if early:
                message.parse(early, 0, len(early))
                if self._registry.has_sliced_work and self._must_wait(message):
                    return False
            protocol.take_early(message)
            return True
        frame = link.framer.read(message)
        if frame is Frame.INCOMPLETE:
            return False
        if frame is not Frame.WHOLE:
            self._unreadable(frame)
        elif self._registry.has_sliced_work and self._must_wait(message):
            link.framer.put_back(message)
            return False
        elif protocol is None:
            self.protocol = accept_logon(self._registry, link, message)
        else:
            protocol.receive(message)
        return True

    def _must_wait(self, message: Message) -> bool:
        registry, protocol = self._registry, self.protocol
        session = (
            registry.sessions.get(session_name(registry, message)) if protocol is None else protocol.session
        )
        self.is_waiting = session is not None and registry.application.must_wait(session, message)
        return self.is_waiting

    def _unreadable(self, frame: Frame) -> None:
        link, protocol = self.link, self.protocol
        too_long = f"a message is longer than the limit of {MAX_BODY} for BodyLength(9)"
        if protocol is None:
            garbled = f"the first message is garbled: {link.framer.problem}"
            link.refuse("", too_long if frame is Frame.OVERSIZED else garbled)
        elif frame is Frame.OVERSIZED:
            protocol.session.note("oversized", f"The connection was closed: {too_long}")
            link.close(too_long)
        else:  # Cases 2d, 2m, 2t and 3: it uses no number, so it shows as a gap.
            protocol.session.note("garbled", f"A garbled message was ignored: {link.framer.problem}")

    def _contain_failure(self) -> None:
        """A bug has raised. Undo the command, and answer the message, so that the other sessions carry on."""
        log.exception("a message could not be handled", peer=self.link.peer)
        self._registry.application.undo()
        if self.protocol is None or self.link.closed:
            self.link.close("internal error")
        else:
            self.protocol.reject_after_failure(self._registry.message)
