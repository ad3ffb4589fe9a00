"""The FIX addresses: one that takes Logons, perhaps a backup that does not, and the failover between them."""

import asyncio
import socket
import ssl
from functools import partial
from typing import Final, cast

import structlog

from ..fix.values import MILLISECOND
from .connection import Connection
from .gateway import Gateway
from .scheduler import Scheduler

_FAILOVER: Final = "failover"  # Its kind in the store.

log = structlog.get_logger()


class Acceptor:
    """Listening from `async with` on. The first of the sockets is the primary, and any second the backup."""

    def __init__(
        self, gateway: Gateway, sockets: list[socket.socket], tls: ssl.SSLContext | None = None
    ) -> None:
        self.gateway: Final = gateway
        self.ports: Final[list[int]] = [each.getsockname()[1] for each in sockets]
        self._sockets: Final = sockets
        self._tls: Final = tls
        self._listeners: Final[list[asyncio.Server]] = []
        self._down = (0, 0)  # Until when both addresses are shut, unless there has been a reset since.
        gateway.triggers.on_failover = self.fail_over

    async def __aenter__(self) -> "Acceptor":
        scheduler, timeout = Scheduler(self.gateway.turn), self.gateway.settings.limits.logon_timeout
        for listening, port in zip(self._sockets, self.ports, strict=True):
            listener = await asyncio.get_running_loop().create_server(
                partial(_Protocol, self, scheduler, port),
                sock=listening,
                backlog=socket.SOMAXCONN,
                ssl=self._tls,
                ssl_handshake_timeout=timeout if self._tls else None,
            )
            self._listeners.append(listener)
        return self

    async def __aexit__(self, *exception: object) -> None:
        for listener in self._listeners:
            listener.close()

    @property
    def active_port(self) -> int:
        """The one that takes Logons."""
        return self.ports[self.gateway.store.kept(_FAILOVER, int).get("active", 0) % len(self.ports)]

    def fail_over(self, down_ms: float = 0) -> None:
        """In a turn: drop every connection, and swap the addresses. With no backup, the one comes back."""
        gateway = self.gateway
        gateway.store.keep(_FAILOVER, "active", self.ports.index(self.active_port) + 1)
        self._down = (gateway.clock.elapsed() + round(down_ms * MILLISECOND), gateway.resets)
        gateway.drop_connections("the venue failed over")
        log.info("failed over", port=self.active_port, down_ms=down_ms)

    def why_shut(self, port: int) -> str:
        until, resets = self._down
        if resets == self.gateway.resets and self.gateway.clock.elapsed() < until:
            return "the venue is failing over"
        return "" if port == self.active_port else f"port {port} is on standby: dial {self.active_port}"


class _Protocol(asyncio.Protocol):
    """A compiled class cannot extend asyncio's, so this hands on to one."""

    _connection: Connection

    def __init__(self, acceptor: Acceptor, scheduler: Scheduler, port: int) -> None:
        self._acceptor, self._scheduler, self._port = acceptor, scheduler, port

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._connection = Connection(
            self._acceptor.gateway, self._scheduler, cast(asyncio.Transport, transport)
        )
        self._connection.open(self._acceptor.why_shut(self._port))

    def data_received(self, data: bytes) -> None:
        self._connection.data_received(data)

    def eof_received(self) -> bool:
        return self._connection.eof_received()

    def connection_lost(self, error: Exception | None) -> None:
        self._connection.connection_lost()

    def pause_writing(self) -> None:
        self._connection.pause_writing()

    def resume_writing(self) -> None:
        self._connection.resume_writing()
