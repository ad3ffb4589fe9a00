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
from .protocol import Conversation
from .send_queue import Outflow

if TYPE_CHECKING:
    from .registry import Switchboard

log = structlog.get_logger()


@final
class Link:
    """`flush` is called, once the journal is written, when there is output or the link has closed."""

    def __init__(self, board: "Switchboard", peer: str, flush: Callable[[], None]) -> None:
        self.board: Final = board
        self.peer: Final = peer
        self.flush: Final = flush
        self.framer: Final = Framer()
        self.outflow: Final = Outflow()
        self.conversation: Conversation | None = None
        self.closed = False
        self.unflushed = False
        self.heard_at = board.elapsed
        self.spoke_at = board.elapsed
        board.links[self] = None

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
        conversation, message = self.conversation, self.board.message
        if conversation is not None and conversation.early and conversation.take_early(message):
            return True
        frame = self.framer.read(message)
        if frame is Frame.INCOMPLETE:
            return False
        if frame is Frame.OVERSIZED:
            self._oversized()
        elif conversation is None:
            if frame is Frame.WHOLE:
                admit(self, message)
            else:
                refuse(self, "", f"the first message is garbled: {self.framer.fault}")
        elif frame is Frame.WHOLE:
            self.heard_at = self.board.elapsed
            conversation.receive(message)
        else:
            conversation.session.note("garbled", f"A garbled message was ignored: {self.framer.fault}")
        return True

    def _oversized(self) -> None:
        why = f"a message is longer than the limit of {MAX_BODY} for BodyLength(9)"
        if self.conversation is None:
            refuse(self, "", why)
        else:
            self.conversation.session.note("oversized", f"The connection was closed: {why}")
            self.close(why)

    def _contain_failure(self) -> None:
        log.exception("a message could not be handled", peer=self.peer)
        self.board.application.undo()
        if self.conversation is None or self.closed:
            self.close("internal error")
        else:
            self.conversation.apologise(self.board.message)

    def tick(self) -> None:
        timeout = self.board.settings.limits.logon_timeout
        if self.conversation is not None:
            self.conversation.tick()
        elif self.board.elapsed - self.heard_at >= timeout * SECOND:
            refuse(self, "", f"no Logon came within {timeout:g} s")

    def spoke(self) -> None:
        self.spoke_at = self.board.elapsed
        self.wake()

    def wake(self) -> None:
        """Have `flush` called at the end of this turn."""
        if not self.unflushed:
            self.unflushed = True
            self.board.unflushed.append(self)

    def close(self, why: str) -> None:
        """End the link. The output that it already has is still written."""
        if self.closed:
            return
        self.closed = True
        del self.board.links[self]
        self.wake()
        if self.conversation is not None:
            session = self.conversation.session
            session.link = None
            self.board.departures.append(session)
            log.info("disconnected", session=session.name, why=why)
