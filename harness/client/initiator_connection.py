"""A session's socket and timer."""

import asyncio
import contextlib
import os
import ssl
from collections.abc import Callable
from typing import Final, cast

from ..errors import SessionError
from .initiator_session import InitiatorSession, InitiatorState
from .options import ClientOptions

_TICK: Final = 0.05
_UNANSWERED_LOGON: Final = (
    "the socket was closed with no answer to its Logon, as for a wrong TargetCompID ({target} was sent), "
    "a SenderCompID that is unknown or already logged on, or a port that needs TLS; "
    "the gateway's log says which"
)


class InitiatorConnection(asyncio.Protocol):
    def __init__(self, session: InitiatorSession, options: ClientOptions) -> None:
        self._session = session
        self._options = options
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self._transport: asyncio.Transport | None = None

    async def open(self) -> str:
        """Returns the address of our end."""
        host, port, tls = self._options.host, self._options.port, self._options.tls
        try:
            async with asyncio.timeout(self._options.timeout):
                transport, _ = await self._loop.create_connection(lambda: self, host, port, ssl=tls or None)
        except (OSError, OverflowError, UnicodeError) as error:
            over_tls = " with TLS" if tls else ""
            raise SessionError(f"cannot connect to {host}:{port}{over_tls}: {_cause(error)}") from None
        return "{}:{}".format(*transport.get_extra_info("sockname"))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._timer = self._loop.call_later(_TICK, self._tick)

    def data_received(self, data: bytes) -> None:
        with self:
            self._session.receive(data)

    def connection_lost(self, error: Exception | None) -> None:
        if self._transport is None:
            return
        with self:
            if self._session.state is InitiatorState.LOGGING_ON:
                self._session.close(_UNANSWERED_LOGON.format(target=self._options.target))
            self._session.close("the gateway closed the connection")

    def _tick(self) -> None:
        self._timer = self._loop.call_later(_TICK, self._tick)
        with self:
            self._session.tick()

    def __enter__(self) -> InitiatorSession:
        """Work on the session is done in a `with` block, which gives it the time and writes its output."""
        self._session.now = self._loop.time()
        return self._session

    def __exit__(self, *exception: object) -> None:
        if self._transport is not None:
            if self._session.output and not self._transport.is_closing():
                self._transport.write(bytes(self._session.output))
            if self._session.state is InitiatorState.CLOSED:
                self._timer.cancel()
                self._transport.close()
                self._transport = None
        self._session.output.clear()
        self._changed.set()

    async def until(self, done: Callable[[], object], timeout: float) -> bool:
        """False if the time runs out or the connection closes first."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while not done() and self._transport is not None:
                    self._changed.clear()
                    await self._changed.wait()
        return bool(done())


def _cause(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing is listening there"
    if isinstance(error, OSError) and not isinstance(error, ssl.SSLError) and (error.errno or 0) > 0:
        return os.strerror(error.errno or 0)
    return str(error) or ("no answer in time" if isinstance(error, TimeoutError) else "the peer hung up")
