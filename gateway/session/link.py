"""One connection, as the protocol sees it: bytes and the time go in, and bytes come out.

A link waits for a Logon, then carries a conversation, then closes. It never goes back.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Final, final

import structlog

from ..fix.framing import Frame, Framer
from ..fix.message import MAX_BODY
from ..fix.values import SECOND
from .logon import admit, refuse
from .protocol import SessionProtocol
from .send_queue import SendQueue

if TYPE_CHECKING:
    from .registry import SessionRegistry

log = structlog.get_logger()


@final
class Link:
    """`flush` is called, once the journal is written, when there is output or the link has closed."""

    def __init__(self, registry: "SessionRegistry", peer: str, flush: Callable[[], None]) -> None:
        self.registry: Final = registry
        self.peer: Final = peer
        self.flush: Final = flush
        self.framer: Final = Framer()
        self.send_queue: Final = SendQueue()
        self.protocol: SessionProtocol | None = None
        self.closed = False
        self.unflushed = False
        self.last_received = registry.elapsed
        self.last_sent = registry.elapsed
        registry.links[self] = None

    def work(self, budget: int) -> int:
        """Handle up to `budget` messages of the input that the framer holds, and say how many that was."""
        for handled in range(budget):
            try:
                if self.closed or not self._step():
                    return handled
            except Exception:
                self._contain_failure()
        return budget

    def _step(self) -> bool:
        protocol, message = self.protocol, self.registry.message
        if protocol is not None and protocol.early and protocol.take_early(message):
            return True
        frame = self.framer.read(message)
        if frame is Frame.INCOMPLETE:
            return False
        if frame is Frame.OVERSIZED:
            self._oversized()
        elif protocol is None:
            if frame is Frame.WHOLE:
                admit(self, message)
            else:
                refuse(self, "", f"the first message is garbled: {self.framer.fault}")
        elif frame is Frame.WHOLE:
            self.last_received = self.registry.elapsed
            protocol.receive(message)
        else:
            protocol.session.note("garbled", f"A garbled message was ignored: {self.framer.fault}")
        return True

    def _oversized(self) -> None:
        why = f"a message is longer than the limit of {MAX_BODY} for BodyLength(9)"
        if self.protocol is None:
            refuse(self, "", why)
        else:
            self.protocol.session.note("oversized", f"The connection was closed: {why}")
            self.close(why)

    def _contain_failure(self) -> None:
        log.exception("a message could not be handled", peer=self.peer)
        self.registry.application.undo()
        if self.protocol is None or self.closed:
            self.close("internal error")
        else:
            self.protocol.reject_after_failure(self.registry.message)

    def tick(self) -> None:
        timeout = self.registry.settings.limits.logon_timeout
        if self.protocol is not None:
            self.protocol.tick()
        elif self.registry.elapsed - self.last_received >= timeout * SECOND:
            refuse(self, "", f"no Logon came within {timeout:g} s")

    def note_sent(self) -> None:
        self.last_sent = self.registry.elapsed
        self.wake()

    def wake(self) -> None:
        """Have `flush` called at the end of this turn."""
        if not self.unflushed:
            self.unflushed = True
            self.registry.unflushed.append(self)

    def close(self, why: str) -> None:
        """End the link. The output that it already has is still written."""
        if self.closed:
            return
        self.closed = True
        del self.registry.links[self]
        self.wake()
        if self.protocol is not None:
            session = self.protocol.session
            session.link = None
            self.registry.disconnected.append(session)
            log.info("disconnected", session=session.name, why=why)
