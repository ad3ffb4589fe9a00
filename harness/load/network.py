"""The initiators' sockets.

asyncio's timers are good to a millisecond, and that error would count as the acceptor's latency. So the
generator waits on its sockets itself, and polls through the last moments before a request is due.
"""

import select
import selectors
import socket
import ssl
import time
from typing import Final, final

from mypy_extensions import i64

from ...gateway.fix.values import SECOND
from .initiator import LOGGED_OUT, LOGGING_ON, LOGGING_OUT, Initiator
from .load_error import LoadError

READ_SIZE: Final = 65_536
MAX_UNSENT: Final = 64 << 20
POLL_TIME: Final = 200_000  # Nanoseconds by which a sleep may overrun.

_NOT_YET: Final = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


@final
class Transport:
    """An initiator and its connection."""

    def __init__(
        self, initiator: Initiator, connection: socket.socket, selector: selectors.BaseSelector
    ) -> None:
        self.initiator: Final = initiator
        self.queued = False  # Whether the pacer has it in its rotation.
        self.connected = True
        self._socket: Final = connection
        self._selector: Final = selector
        self._unsent = b""
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(connection, selectors.EVENT_READ, self)

    def read(self) -> None:
        try:
            data = self._socket.recv(READ_SIZE)
        except _NOT_YET:
            return
        except OSError as error:
            self._lose(f"broke the connection ({error.strerror})")
            return
        if data:
            self.initiator.receive(data, time.monotonic_ns())
        else:
            self._lose("closed the connection")

    def flush(self) -> None:
        output, was_blocked = self.initiator.output, bool(self._unsent)
        if not (output or was_blocked) or not self.connected:
            return
        data = self._unsent + b"".join(output)
        output.clear()
        try:
            self._unsent = data[self._socket.send(data) :]
        except _NOT_YET:
            self._unsent = data
        except OSError:
            self._unsent = b""  # Reading will find the loss, and any Logout that explains it.
        if len(self._unsent) > MAX_UNSENT:
            raise LoadError(f"{self.initiator.name}: the acceptor has stopped reading")
        if bool(self._unsent) != was_blocked:
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if self._unsent else 0)
            self._selector.modify(self._socket, events, self)

    def close(self) -> None:
        if self.connected:
            self.connected = False
            self._selector.unregister(self._socket)
            self._socket.close()

    def _lose(self, how: str) -> None:
        self.close()
        initiator = self.initiator
        state, initiator.state = initiator.state, LOGGED_OUT
        if state == LOGGING_ON:
            raise LoadError(
                f"{initiator.name}: the acceptor {how} instead of answering the Logon. Check --sender, "
                "--target, --fix and --tls, and that this session is not logged on already"
            )
        if state < LOGGING_OUT:
            raise LoadError(f"{initiator.name}: the acceptor {how}")


@final
class Network:
    def __init__(self) -> None:
        self.transports: Final[list[Transport]] = []
        self.idle: i64 = 0  # Nanoseconds spent with nothing to do.
        self._selector: Final = selectors.DefaultSelector()

    def add(self, initiator: Initiator, connection: socket.socket) -> Transport:
        self.transports.append(Transport(initiator, connection, self._selector))
        return self.transports[-1]

    def wait(self, until: i64) -> list[Transport]:
        """The transports that can read or write, as soon as there are any, or none at the given time."""
        events = self._selector.select(0)
        if not events:
            began: i64 = time.monotonic_ns()
            now = began
            while now < until and not events:
                if until - now > POLL_TIME:
                    self._sleep(int(until - now - POLL_TIME) / SECOND)
                events = self._selector.select(0)
                now = time.monotonic_ns()
            self.idle += now - began
        return [key.data for key, _ in events]

    def _sleep(self, seconds: float) -> None:
        try:
            select.select([self._selector], [], [], seconds)  # Unlike epoll, it counts microseconds.
        except (TypeError, ValueError):  # The selector has no descriptor that select() can take.
            self._selector.select(max(seconds - 0.001, 0))

    def tick(self, now: i64, patience: i64) -> Initiator | None:
        """Send the heartbeats that are due. Returns an initiator that has waited too long for an answer."""
        for transport in self.transports:
            transport.initiator.tick(now)
            transport.flush()
            tracker = transport.initiator.tracker
            if tracker.in_flight and now - tracker.waiting_since > patience:
                return transport.initiator
        return None

    def close(self) -> None:
        for transport in self.transports:
            transport.close()
        self._selector.close()
