"""One socket under a link, and the flow control that keeps its client from troubling the others.

What this relies on, in asyncio and uvloop alike, is listed in docs/architecture.md.

Input is not handled as it arrives. The connection joins the scheduler's line, and `work` is called in a turn.
While input waits, the socket is read only READ_AHEAD bytes ahead, and then TCP holds the client back.

Output goes to the transport until that has WRITE_BUFFER bytes unsent. The rest stays in the link's outbox,
whose size is judged against the setting `unread_output_mb`:

| In the outbox            | What happens                                                             |
|--------------------------|--------------------------------------------------------------------------|
| Up to a quarter of it    | Nothing                                                                  |
| More than a quarter      | The client is slowed: its input waits, so it cannot ask for more reports |
| More than the limit      | It is dropped. Fills can pile up without any input from it               |

A slowed or departing client that reads nothing for READER_PATIENCE is dropped too.
"""

import asyncio
import selectors
from collections.abc import Callable
from typing import Final, final

from ..fix.clock import Timer
from .gateway import Gateway
from .receiver import Receiver
from .scheduler import InputSource, Scheduler
from .session.link import Link

READ_AHEAD: Final = 1 << 16
WRITE_BUFFER: Final = 1 << 18
READER_PATIENCE: Final = 10.0  # Seconds that a slowed or departing client may go without reading.


@final
class Connection(InputSource):
    _link: Link
    _receiver: Receiver

    def __init__(self, gateway: Gateway, scheduler: Scheduler, transport: asyncio.Transport) -> None:
        self._transport: Final = transport
        self._gateway: Final = gateway
        self._scheduler: Final = scheduler
        self._unread_limit: Final[int] = gateway.settings.limits.unread_output_mb << 20
        self._timers: Final[dict[Callable[[], None], Timer]] = {}  # At most one for each action.
        self._backlog = False  # Input is waiting: on the scheduler, or for the client to read its output.
        self._scheduled = False  # It is in the scheduler's line.
        self._slowed = False  # So much output is unread that input is not being taken.
        self._reading = True
        self._finished = False  # The link has closed, and the transport has all its output.
        self._gone = False  # The socket has been lost or abandoned.
        self._written = 0  # Bytes handed to the transport, ever.
        self._delivered = 0  # As of the last look at a client that is being watched.
        self._why_lost = "the connection was lost"
        transport.set_write_buffer_limits(WRITE_BUFFER)
        host, port, *_ = transport.get_extra_info("peername") or ("unknown", 0)
        self._peer: Final = f"{host}:{port}"

    def open(self, why_shut: str) -> None:
        """With `why_shut`, the address that was dialled takes no Logon."""
        gateway, limit = self._gateway, self._gateway.settings.limits.connections
        if len(gateway.receivers) >= limit:
            why_shut = f"the gateway has reached its limit of {limit} connections"
        with gateway.turn:
            self._receiver = gateway.connect(self._peer, self._flush, self._has_unread_input, self._abandon)
            self._link = self._receiver.link
            if why_shut:
                self._receiver.refuse(why_shut)
                self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._link.feed(data)
        if not self._link.closed:
            self._ask_for_turn()

    def eof_received(self) -> bool:
        """A client that has only stopped sending is still answered."""
        self._link.peer_left = True
        if self._finished:
            self._transport.close()
        else:
            self._ask_for_turn()
        return self._transport.can_write_eof()  # TLS has no half-closed state.

    def connection_lost(self) -> None:
        self._link.peer_left = True
        if not self._gone:
            self._forget()
            with self._gateway.turn:
                self._link.close(self._why_lost)

    def pause_writing(self) -> None:
        self._link.is_blocked = True

    def resume_writing(self) -> None:
        self._link.is_blocked = False
        self._later(0, self._write_more)

    def _abandon(self) -> None:
        self._forget()
        self._transport.abort()

    def work(self, messages: int) -> int:
        handled = 0 if self._slowed or self._gone else self._receiver.work(messages)
        self._backlog = self._slowed or handled == messages
        if self._link.peer_left and not self._backlog:
            self._link.close("the client closed the connection")
        return handled

    def turn_ended(self) -> bool:
        self._scheduled = self._backlog and not self._slowed and not self._gone
        self._pace_reading(READ_AHEAD)
        return self._scheduled

    def _has_unread_input(self) -> bool:
        """In our hands or, after this process has been held up, still in the kernel's."""
        if self._backlog:
            return True
        if self._transport.is_closing():
            return False
        with selectors.DefaultSelector() as selector:
            selector.register(self._transport.get_extra_info("socket").fileno(), selectors.EVENT_READ)
            return len(selector.select(0)) > 0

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
        """Stop reading the socket while so many bytes wait to be handled, and start again when fewer do."""
        wanted = not self._backlog or self._link.framer.unread() < read_ahead
        if wanted != self._reading and not self._link.peer_left and not self._transport.is_closing():
            self._reading = wanted
            (self._transport.resume_reading if wanted else self._transport.pause_reading)()

    def _write_more(self) -> None:
        """Output leaves only at the end of a turn, so take a turn for it."""
        with self._gateway.turn:
            self._link.wake()

    def _flush(self) -> None:
        outbox = self._link.outbox
        if self._finished or self._transport.is_closing():
            return
        if not self._link.is_blocked and (data := self._link.take_output()):
            self._written += len(data)
            self._transport.write(data)
        # A gate wakes the link when it opens, and a blocked link waits for `resume_writing`.
        if outbox.size and not outbox.is_held and not self._link.is_blocked:
            self._later(0, self._write_more)
        if self._slowed or outbox.size:
            self._regulate()
        if self._link.closed:
            self._finish()

    def _regulate(self) -> None:
        """Slow a client at a quarter of the limit on unread output, and drop it at the limit."""
        unread = self._link.outbox.size
        if unread > self._unread_limit and not self._link.is_blocked:  # It has read all that it was given.
            self._why_lost = (
                f"over {self._unread_limit >> 20} MB of output was held up by a fault or a resend"
            )
            self._transport.abort()
        elif unread > self._unread_limit:
            self._drop(f"the client left over {self._unread_limit >> 20} MB of output unread")
        elif unread > self._unread_limit // 4:
            self._slowed = True
            self._watch_reader()
        elif self._slowed:
            self._slowed = False
            self._later(0, self._ask_for_turn)

    def _finish(self) -> None:
        """The link has closed. Once its output has gone, close our half and wait for the client's."""
        self._watch_reader()
        if self._link.outbox.size:
            return
        self._finished = True
        # Closing with input unread would reset the connection, and could cost the client our Logout.
        if self._link.peer_left or not self._transport.can_write_eof():
            self._transport.close()
            return
        try:
            self._transport.write_eof()
        except OSError:  # Plain asyncio lets the error of a reset connection through.
            self._transport.abort()

    def _watch_reader(self) -> None:
        """Note how much has been delivered, and check later that the client has read some more."""
        if self._check_reader not in self._timers:
            self._delivered = self._written - self._transport.get_write_buffer_size()
            self._later(READER_PATIENCE, self._check_reader)

    def _check_reader(self) -> None:
        if not self._slowed and not self._link.closed:
            return
        unsent = self._transport.get_write_buffer_size()
        # With nothing to read, the client is waiting for a fault or for the disk.
        is_waiting = not unsent and self._link.outbox.size > 0 and not self._link.peer_left
        if is_waiting or self._written - unsent > self._delivered:
            self._watch_reader()
        else:
            self._drop(f"the client read nothing for {READER_PATIENCE:g} s")

    def _drop(self, why: str) -> None:
        self._why_lost = why
        if self._receiver.session is not None and not self._link.closed:
            self._receiver.session.note("slow_reader", f"The connection was dropped: {why}")
        self._transport.abort()

    def _later(self, seconds: float, action: Callable[[], None]) -> None:
        """Schedule an action, unless it is already scheduled."""

        def run() -> None:
            del self._timers[action]
            action()

        if action not in self._timers and not self._gone:
            self._timers[action] = self._gateway.clock.call_later(seconds, run)

    def _forget(self) -> None:
        self._gone = True
        self._gateway.forget(self._receiver)
        for timer in self._timers.values():
            timer.cancel()
        self._timers.clear()
