"""The FIX port's side of asyncio. A compiled class cannot extend asyncio's, so this hands on to one."""

import asyncio
from functools import cached_property
from typing import cast

from .connection import Connection
from .scheduler import Scheduler
from .venue import Venue


class Acceptor:
    def __init__(self, venue: Venue) -> None:
        self.venue = venue
        self.connections: set[Connection] = set()

    @cached_property
    def scheduler(self) -> Scheduler:
        """Made at the first connection, since it needs the running loop."""
        return Scheduler(self.venue)

    def connect(self) -> asyncio.Protocol:
        return _Protocol(self)

    def drop_all(self) -> None:
        for connection in list(self.connections):
            connection.abandon()


class _Protocol(asyncio.Protocol):
    _connection: Connection

    def __init__(self, acceptor: Acceptor) -> None:
        self._acceptor = acceptor

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        acceptor, stream = self._acceptor, cast(asyncio.Transport, transport)
        self._connection = Connection(acceptor.venue, acceptor.scheduler, acceptor.connections, stream)
        # Reads go straight to compiled code. uvloop looks the method up only when it is given a protocol.
        self.data_received = self._connection.data_received  # type: ignore[method-assign]
        stream.set_protocol(self)
        self._connection.open()

    def eof_received(self) -> bool:
        return self._connection.eof_received()

    def connection_lost(self, error: Exception | None) -> None:
        self._connection.connection_lost()

    def pause_writing(self) -> None:
        self._connection.pause_writing()

    def resume_writing(self) -> None:
        self._connection.resume_writing()
