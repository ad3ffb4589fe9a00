"""The sessions' sockets.

asyncio's timers are good to a millisecond, and that error would count as the acceptor's latency. So the
generator waits on its sockets itself, and polls through the last moments before a request is due.
"""

import select
import selectors
import socket
import ssl
from time import perf_counter_ns
from typing import Final, final

from ...fix.values import SECOND
from ..errors import LoadError
from .session import LoadSession

READ_SIZE: Final = 65_536
MAX_UNSENT: Final = 64 << 20
SELECT_LIMIT: Final = 1024  # select() takes no descriptor from this one up.
POLL_TIME: Final = 200_000  # Nanoseconds by which a sleep may overrun.

_NOT_YET: Final = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


@final
class Connection:
    def __init__(self, session: LoadSession, opened: socket.socket, selector: selectors.BaseSelector) -> None:
        self.session: Final = session
        self.in_rotation = False  # The pacer's.
        self._open = True
        self._socket: Final = opened
        self._selector: Final = selector
        self._unsent = b""
        opened.setblocking(False)
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(opened, selectors.EVENT_READ, self)

    def read(self) -> None:
        try:
            data, how = self._socket.recv(READ_SIZE), "closed the connection"
        except _NOT_YET:
            return
        except OSError as error:
            data, how = b"", f"broke the connection ({error.strerror})"
        if data:
            self.session.receive(data, perf_counter_ns())
        else:
            self.close()
            self.session.lose(how)

    def flush(self) -> None:
        was_blocked, data = bool(self._unsent), self._unsent + self.session.take_output()
        if not data or not self._open:
            return
        try:
            self._unsent = data[self._socket.send(data) :]
        except _NOT_YET:
            self._unsent = data
        except OSError:
            self._unsent = b""  # Reading will find the loss, and any Logout that explains it.
        if len(self._unsent) > MAX_UNSENT:
            raise LoadError(f"{self.session.name}: the acceptor has stopped reading")
        if bool(self._unsent) != was_blocked:
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if self._unsent else 0)
            self._selector.modify(self._socket, events, self)

    def close(self) -> None:
        if self._open:
            self._open = False
            self._selector.unregister(self._socket)
            self._socket.close()


@final
class Network:
    def __init__(self) -> None:
        self.connections: Final[list[Connection]] = []
        self.idle = 0  # Nanoseconds spent with nothing to do.
        self._selector: Final = selectors.DefaultSelector()

    def add(self, session: LoadSession, opened: socket.socket) -> Connection:
        self.connections.append(Connection(session, opened, self._selector))
        return self.connections[-1]

    def wait(self, until: int) -> list[Connection]:
        """The connections that can read or write, as soon as there are any, or none at the given time."""
        events = self._selector.select(0)
        if not events:
            began = now = perf_counter_ns()
            while now < until and not events:
                if until - now > POLL_TIME:
                    self._sleep((until - now - POLL_TIME) / SECOND)
                events = self._selector.select(0)
                now = perf_counter_ns()
            self.idle += now - began
        return [key.data for key, _ in events]

    def _sleep(self, seconds: float) -> None:
        """epoll counts whole milliseconds, but its own descriptor can go to select(), which does not."""
        descriptor = self._selector.fileno() if hasattr(self._selector, "fileno") else SELECT_LIMIT
        if descriptor < SELECT_LIMIT:
            select.select([descriptor], [], [], seconds)
        else:
            self._selector.select(max(seconds - 0.001, 0))

    def close(self) -> None:
        for connection in self.connections:
            connection.close()
        self._selector.close()
