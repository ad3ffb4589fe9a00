"""One connection without its socket: the bytes that have come, those that are to go, and when.

A link waits for a Logon, carries one session, and closes. It never goes back. protocol.py has the states.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Final, final

import structlog

from ...config.field_types import MAX_COMP_ID_LENGTH
from ..fix.framing import Framer
from ..fix.values import SECOND
from .registry_state import RefusedLogon, RegistryState
from .send_queue import OutputStep, SendQueue
from .wire_log import WireTap

_INPUT_CHECK_INTERVAL: Final = 2 * SECOND

log = structlog.get_logger()


class SessionControl(ABC):
    """What faults, the API and the venue may ask of a client that is logged on. protocol.py implements it."""

    def __init__(self, link: "Link", heartbeat: int) -> None:
        self.link: Final = link
        self.heartbeat: Final = heartbeat  # HeartBtInt(108), as agreed.
        self.since: Final = link.registry.now
        self.early: Final[dict[int, bytes]] = {}  # Messages that wait for a gap, by MsgSeqNum.
        self.logout_deadline = 0  # Set once our own Logout is out.

    @abstractmethod
    def tick(self) -> None:
        """Run the timers."""

    @abstractmethod
    def log_out(self, why: str) -> None:
        """Send a Logout, and give the client a moment to answer it."""

    @abstractmethod
    def request_resend(self, first: int) -> None:
        """Ask for all messages from this MsgSeqNum on."""

    @abstractmethod
    def forget_gap(self) -> None:
        """Discard the early messages, because the numbers have changed."""

    @abstractmethod
    def on_close(self, why: str) -> None:
        """The link has closed."""


@final
class Link:
    def __init__(
        self,
        registry: RegistryState,
        open_links: dict["Link", None],
        unflushed: list["Link"],
        peer: str,
        flush: Callable[[], None],
        has_unread_input: Callable[[], bool],
    ) -> None:
        self.registry: Final = registry
        self.peer: Final = peer
        self.flush: Final = flush  # Called once the journal is written, if there is output or it has closed.
        self.has_unread_input: Final = has_unread_input  # Whether the client is waiting for us to read.
        self.framer: Final = Framer()
        self.send_queue: Final = SendQueue()
        self.tap: Final = WireTap(registry.wire_log) if registry.wire_log.capacity else None
        self.protocol: SessionControl | None = None  # None until a Logon is accepted.
        self.closed = False
        self.peer_left = False  # The client has closed its side of the connection.
        self.is_blocked = False  # The client has so much to read that the socket takes no more.
        self.is_unflushed = False
        # These are on the steady clock. Until a Logon, `last_received` is when the connection was made.
        self.last_received = registry.elapsed
        self.last_sent = registry.elapsed
        self._caught_up = registry.elapsed  # When it was last seen to have no unread input.
        self._open_links: Final = open_links
        self._unflushed: Final = unflushed

    def feed(self, data: bytes) -> None:
        if self.tap is not None:
            self.tap.received(data)
        if not self.closed:
            self.framer.feed(data)

    def take_output(self) -> bytes:
        """What is ready for the socket."""
        data = self.send_queue.take(self.registry.elapsed)
        if self.tap is not None and len(data):
            self.tap.sent(data)
        return data

    def log_dropped(self, message: bytes) -> None:
        """Enter in the wire log, at the place where it would have gone, a message that a fault holds back."""
        if self.tap is not None:
            self.send_queue.add_step(_DroppedMessage(self.tap, message))

    def discard_delayed_output(self) -> None:
        """For when the session has moved to a new link: by then these messages would be out of sequence."""
        if self.send_queue.wait:
            self.send_queue.retract(0)
            self.wake()

    def input_delay(self) -> int:
        """How long the input now in hand may have waited for us, if that is more than a moment."""
        delay = self.registry.elapsed - self._caught_up
        return delay if delay > 2 * _INPUT_CHECK_INTERVAL else 0

    def tick(self) -> None:
        """Run the session's timers or, before a Logon, the time limit for one."""
        elapsed = self.registry.elapsed
        if elapsed - self._caught_up >= _INPUT_CHECK_INTERVAL and not self.has_unread_input():
            self._caught_up = elapsed
        if self.protocol is not None:
            self.protocol.tick()
            return
        timeout = self.registry.settings.limits.logon_timeout
        if elapsed - self.last_received >= int(timeout * SECOND) and not self.has_unread_input():
            self.refuse("", f"no Logon came within {timeout:g} s")

    def note_sent(self) -> None:
        """Something has been queued. Any message puts off our next Heartbeat."""
        self.last_sent = self.registry.elapsed
        self.wake()

    def wake(self) -> None:
        """Have `flush` called at the end of this turn."""
        if not self.is_unflushed:
            self.is_unflushed = True
            self._unflushed.append(self)

    def refuse(self, sender: str, why: str) -> None:
        """Close a link that has not logged on, and keep the reason where its owner can find it."""
        sender = sender[: 2 * MAX_COMP_ID_LENGTH + 1]  # Room for SENDER:SUBID.
        self.registry.refusals.append(RefusedLogon(self.registry.now, self.peer, sender, why))
        if self.tap is not None:
            self.tap.session, self.tap.is_refused = sender, True
        log.warning("logon refused", peer=self.peer, sender=sender, why=why)
        self.close(why)

    def close(self, why: str) -> None:
        """End the link. The output that it already has is still written."""
        if self.closed:
            return
        self.closed = True
        del self._open_links[self]
        if self.tap is not None:
            self.tap.record_unfinished_input()
        self.wake()
        if self.protocol is not None:
            self.protocol.on_close(why)


@final
class _DroppedMessage(OutputStep):
    def __init__(self, tap: WireTap, message: bytes) -> None:
        super().__init__()
        self.starts_a_write = True
        self.weight += len(message)
        self._tap: Final = tap
        self._message: Final = message

    def produce(self) -> bytes:
        self._tap.dropped_outbound(self._message)
        self.done = True
        return b""
