"""An initiator's socket and timer."""

import asyncio
from collections.abc import Callable
from typing import Final, cast

from ...fix.clock import Clock
from ...fix.initiator import Initiator
from ...fix.message import Message as Parsed
from ...fix.session import State
from ..errors import SessionError
from .options import ClientOptions, cannot_connect

CLOCK: Final = Clock()
_TICK: Final = 0.05
_UNANSWERED_LOGON: Final = (
    "the socket was closed with no answer to its Logon, as for a wrong TargetCompID ({target} was sent), "
    "a SenderCompID that is unknown or already logged on, or a port that needs TLS; "
    "the gateway's log says which"
)


class Connection(asyncio.Protocol):
    def __init__(self, initiator: Initiator, deliver: Callable[[list[Parsed]], None]) -> None:
        self._initiator = initiator
        self._deliver = deliver
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self._transport: asyncio.Transport | None = None

    async def open(self, options: ClientOptions) -> str:
        """Returns the address of our end."""
        host, port, tls = options.host, options.port, options.tls
        try:
            async with asyncio.timeout(options.timeout):
                transport, _ = await self._loop.create_connection(lambda: self, host, port, ssl=tls or None)
        except (OSError, OverflowError, UnicodeError) as error:
            raise SessionError(cannot_connect(f"{host}:{port}", error, bool(tls))) from None
        return "{}:{}".format(*transport.get_extra_info("sockname"))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._timer = self._loop.call_later(_TICK, self._tick)

    def data_received(self, data: bytes) -> None:
        with self as initiator:
            self._deliver(initiator.receive(data))

    def connection_lost(self, error: Exception | None) -> None:
        if self._transport is not None:
            with self as initiator:
                if initiator.session.state is State.LOGON_SENT:
                    initiator.close(_UNANSWERED_LOGON.format(target=initiator.session.address.target))
                initiator.close("the gateway closed the connection")

    def _tick(self) -> None:
        self._timer = self._loop.call_later(_TICK, self._tick)
        with self as initiator:
            initiator.tick()

    def write(self, data: bytes) -> None:
        if data and self._transport is not None and not self._transport.is_closing():
            self._transport.write(data)

    def __enter__(self) -> Initiator:
        """Work on the initiator is done in a `with` block, which gives it the time and writes its output."""
        self._initiator.now = CLOCK.read()
        return self._initiator

    def __exit__(self, *exception: object) -> None:
        self.write(self._initiator.take_output())
        if self._transport is not None and self._initiator.is_closed:
            self._timer.cancel()
            self._transport.close()
            self._transport = None
        self._changed.set()

    async def until(self, done: Callable[[], object], timeout: float) -> bool:
        """False if the time runs out or the connection closes first."""
        deadline = self._loop.time() + timeout
        while not done():  # The timer wakes it too, so a timeout is kept to within a tick.
            if self._transport is None or self._loop.time() >= deadline:
                return False
            self._changed.clear()
            await self._changed.wait()
        return True
