"""One socket under a link, and the flow control that keeps its client from troubling the others.

What this relies on, in asyncio and uvloop alike, is listed in docs/architecture.md.
"""

import asyncio
from collections.abc import Callable
from typing import Final, final

from .fix.values import SECOND
from .scheduler import InputSource, Scheduler
from .session.link import Link
from .session.logon import refuse
from .venue import Venue

READ_AHEAD: Final = 1 << 16
WRITE_BUFFER: Final = 1 << 18
READER_PATIENCE: Final = 10.0  # Seconds that a slowed or departing client may go without reading.


@final
class Connection(InputSource):
    _link: Link

    def __init__(
        self, venue: Venue, scheduler: Scheduler, connections: set["Connection"], transport: asyncio.Transport
    ) -> None:
        self._transport: Final = transport
        self._venue = venue
        self._scheduler = scheduler
        self._connections = connections
        self._loop = asyncio.get_running_loop()
        self._unread_limit = venue.settings.limits.unread_output_mb << 20
        self._timers: dict[Callable[[], None], asyncio.Handle] = {}
        self._backlog = False  # Input is waiting: on the scheduler, or for the client to read its output.
        self._scheduled = False
        self._blocked = False  # The transport has asked for no more output.
        self._slowed = False  # So much output is unread that input is not being taken.
        self._reading = True
        self._peer_finished = False
        self._finished = False
        self._gone = False
        self._written = 0
        self._delivered = 0  # As of the last look at a client that is being watched.
        self._why_lost = "the connection was lost"
        transport.set_write_buffer_limits(WRITE_BUFFER)
        host, port, *_ = transport.get_extra_info("peername") or ("unknown", 0)
        self._peer: Final = f"{host}:{port}"

    def open(self) -> None:
        limit = self._venue.settings.limits.connections
        with self._venue.turn():
            self._link = Link(self._venue.registry, self._peer, self._flush)
            if len(self._connections) >= limit:
                refuse(self._link, "", f"the gateway has reached its limit of {limit} connections")
                self._transport.abort()
            self._connections.add(self)

    def data_received(self, data: bytes) -> None:
        if not self._link.closed:
            self._link.framer.feed(data)
            self._ask_for_turn()

    def eof_received(self) -> bool:
        """A client that has only stopped sending is still answered."""
        self._peer_finished = True
        if self._finished:
            self._transport.close()
        else:
            self._ask_for_turn()
        return self._transport.can_write_eof()  # TLS has no half-closed state.

    def connection_lost(self) -> None:
        if not self._gone:
            self._forget()
            with self._venue.turn():
                self._link.close(self._why_lost)

    def pause_writing(self) -> None:
        self._blocked = True

    def resume_writing(self) -> None:
        self._blocked = False
        self._later(0, self._write_more)

    def abandon(self) -> None:
        """Drop the socket and tell the session nothing, because the session is going too."""
        self._forget()
        self._link.closed = True
        self._transport.abort()

    def work(self, messages: int) -> int:
        handled = 0 if self._slowed or self._gone else self._link.work(messages)
        self._backlog = self._slowed or handled == messages
        if self._peer_finished and not self._backlog:
            self._link.close("the client closed the connection")
        return handled

    def turn_ended(self) -> bool:
        self._scheduled = self._backlog and not self._slowed and not self._gone
        self._pace_reading(READ_AHEAD)
        return self._scheduled

    def _ask_for_turn(self) -> None:
        self._backlog = True
        if self._scheduled:
            # To read every client in a long line at each pass would cost as much as their orders do,
            # just when there is no time to spare. What comes meanwhile can be had in one read.
            self._pace_reading(0 if self._scheduler.is_crowded() else READ_AHEAD)
        else:
            self._scheduled = True
            self._scheduler.join(self)
            self._pace_reading(READ_AHEAD)

    def _pace_reading(self, read_ahead: int) -> None:
        wanted = not self._backlog or self._link.framer.unread() < read_ahead
        if wanted != self._reading and not self._peer_finished and not self._transport.is_closing():
            self._reading = wanted
            (self._transport.resume_reading if wanted else self._transport.pause_reading)()

    def _write_more(self) -> None:
        with self._venue.turn():
            self._link.wake()

    def _flush(self) -> None:
        transport, send_queue = self._transport, self._link.send_queue
        if self._finished or transport.is_closing():
            return
        if not self._blocked and (data := send_queue.take(self._venue.registry.elapsed)):
            self._written += len(data)
            transport.write(data)
        if send_queue.items and not self._blocked:
            self._later(send_queue.wait / SECOND, self._write_more)
        if self._slowed or send_queue.items:
            self._regulate()
        if self._link.closed:
            self._finish()

    def _regulate(self) -> None:
        """Slow a client at a quarter of the limit on unread output, and drop it at the limit."""
        unread = self._link.send_queue.size
        if unread > self._unread_limit:
            self._drop(f"the client left over {self._unread_limit >> 20} MB of output unread")
        elif unread > self._unread_limit // 4:
            self._slowed = True
            self._watch_reader()
        elif self._slowed:
            self._slowed = False
            self._later(0, self._ask_for_turn)

    def _finish(self) -> None:
        self._watch_reader()
        if self._link.send_queue.items:
            return
        self._finished = True
        # Closing with input unread would reset the connection, and could cost the client our Logout.
        if self._peer_finished or not self._transport.can_write_eof():
            self._transport.close()
            return
        try:
            self._transport.write_eof()
        except OSError:  # Plain asyncio lets the error of a reset connection through.
            self._transport.abort()

    def _watch_reader(self) -> None:
        if self._check_reader not in self._timers:
            self._delivered = self._written - self._transport.get_write_buffer_size()
            self._later(READER_PATIENCE, self._check_reader)

    def _check_reader(self) -> None:
        if not self._slowed and not self._link.closed:
            return
        if self._written - self._transport.get_write_buffer_size() > self._delivered:
            self._watch_reader()
        else:
            self._drop(f"the client read nothing for {READER_PATIENCE:g} s")

    def _drop(self, why: str) -> None:
        self._why_lost = why
        if self._link.protocol is not None and not self._link.closed:
            self._link.protocol.session.note("slow_reader", f"The connection was dropped: {why}")
        self._transport.abort()

    def _later(self, seconds: float, action: Callable[[], None]) -> None:
        def run() -> None:
            del self._timers[action]
            action()

        if action not in self._timers and not self._gone:
            self._timers[action] = (
                self._loop.call_later(seconds, run) if seconds else self._loop.call_soon(run)
            )

    def _forget(self) -> None:
        self._gone = True
        self._connections.discard(self)
        for timer in self._timers.values():
            timer.cancel()
        self._timers.clear()
