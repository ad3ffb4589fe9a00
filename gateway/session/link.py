"""One connection without its socket: the bytes that have come, and those that are to go.

A link waits for a Logon, carries one session, and closes. It never goes back.
"""

from collections.abc import Callable, Iterator
from typing import Final, final

from ...fix.clock import Instant
from ...fix.codec import Framer
from ...fix.values import SECOND
from .outbox import Gate, Outbox
from .wire_log import WireTap

_INPUT_CHECK_INTERVAL: Final = 2 * SECOND
_A_MOMENT: Final = 2 * _INPUT_CHECK_INTERVAL
_BYTES_A_WRITE: Final = 1 << 16  # Once it has this much, a write takes no more of a resend.


@final
class Link:
    def __init__(
        self,
        peer: str,
        now: Instant,
        tap: WireTap,
        unflushed: list["Link"],
        flush: Callable[[], None],
        has_unread_input: Callable[[], bool],
    ) -> None:
        self.peer: Final = peer
        self.opened: Final = now
        self.tap: Final = tap
        self.flush: Final = flush  # Called once the journal is written, if there is output or it has closed.
        self.has_unread_input: Final = has_unread_input  # Whether the client is waiting for us to read.
        self.framer: Final = Framer()
        self.outbox: Final = Outbox()
        self.on_close: Callable[[str], None] | None = None
        self.closed = False
        self.peer_left = False  # The client has closed its side of the connection.
        self.is_blocked = False  # The client has so much to read that the socket takes no more.
        self.is_unflushed = False
        self.questions_queued = 0  # Our TestRequests and Logouts that have yet to reach the socket.
        self._caught_up = now.elapsed  # When it was last seen to have no unread input.
        self._unflushed: Final = unflushed

    @property
    def backlog(self) -> int:
        """Bytes that wait for the socket."""
        return self.outbox.size

    def feed(self, data: bytes) -> None:
        self.tap.received(data)
        if not self.closed:
            self.framer.feed(data)

    def check_input(self, now: Instant) -> None:
        if now.elapsed - self._caught_up >= _INPUT_CHECK_INTERVAL and not self.has_unread_input():
            self._caught_up = now.elapsed

    def input_delay(self, now: Instant) -> int:
        """How long the input now in hand may have waited for us, if that is more than a moment."""
        delay = now.elapsed - self._caught_up
        return delay if delay > _A_MOMENT else 0

    def queue(self, data: bytes) -> None:
        self.outbox.add(data)
        self.wake()

    def stream(self, pieces: Iterator[bytes]) -> None:
        """Queue output that is made only as the client takes it."""
        self.outbox.add_item(pieces)
        self.wake()

    def hold(self, on_reached: Callable[[], object] | None = None) -> Gate:
        """Hold back all later output, until the gate is opened."""
        gate = Gate(self.wake, on_reached)
        self.outbox.add_item(gate)
        self.wake()
        return gate

    def when_written(self, action: Callable[[], object]) -> None:
        """Act once all that is queued now has left for the socket."""
        self.hold(action).open()

    def log_dropped(self, message: bytes) -> None:
        """Enter in the wire log, at the place where it would have gone, a message that a fault drops."""
        self.when_written(lambda: self.tap.dropped_outbound(message))

    def watch_question(self) -> None:
        """The client's time to answer what was just queued runs from when it reaches the socket."""
        self.questions_queued += 1
        self.when_written(self._question_left)

    def _question_left(self) -> None:
        self.questions_queued -= 1

    def take_output(self) -> bytes:
        """What is ready for the socket."""
        pieces, size = [], 0
        while self.outbox.size and size < _BYTES_A_WRITE and (piece := self.outbox.take()):
            self.tap.sent(piece)
            pieces.append(piece)
            size += len(piece)
        return b"".join(pieces)

    def discard_held_output(self) -> None:
        """For when the session has moved to a new link: by then these messages would be out of sequence."""
        if self.outbox.is_held:
            self.outbox.clear()
            self.wake()

    def wake(self) -> None:
        """Have `flush` called at the end of this turn."""
        if not self.is_unflushed:
            self.is_unflushed = True
            self._unflushed.append(self)

    def close(self, why: str) -> None:
        """End the link. The output that it already has is still written."""
        if not self.closed:
            self.closed = True
            self.tap.record_unfinished_input()
            self.wake()
            on_close, self.on_close = self.on_close, None
            if on_close is not None:
                on_close(why)
