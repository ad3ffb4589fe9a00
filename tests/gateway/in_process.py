"""A gateway in this process, on a virtual clock, with the helpers of tests/support.py and no socket.

gateway = LocalGateway(CONFIG)
peer = gateway.logon()          # A tests.support.Peer, whose messages are answered before `send` returns.
gateway.advance(30)             # Timers run, and nothing waits.
gateway.quote("ZVZZT", "10.00", "10.05")   # The control API, through its ASGI app.
"""

import asyncio
import socket
import tomllib
from contextlib import closing
from typing import ClassVar

import httpx

from tests.support import SECURITIES, Control, Peer
from tickgate.config.settings import Settings
from tickgate.fix.clock import VirtualClock
from tickgate.gateway.acceptor import Acceptor
from tickgate.gateway.api.app import create_app
from tickgate.gateway.gateway import Gateway


class Line:
    """Stands for a client's socket."""

    def __init__(self, gateway):
        self.gateway = gateway
        self.output = b""
        self.has_unread_input = False
        self.is_dropped = False
        with gateway.turn:
            self.receiver = gateway.connect("test", self._flush, lambda: self.has_unread_input, self._drop)
        self.link = self.receiver.link

    def _flush(self):
        while self.link.backlog and not self.link.outbox.is_held and not self.link.is_blocked:
            self.output += self.link.take_output()

    def _drop(self):
        self.is_dropped = True

    def sendall(self, data):
        self.link.feed(data)
        handled = 64
        while handled == 64:
            with self.gateway.turn:
                handled = self.receiver.work(64)

    def recv(self, size):
        """As a socket does, it waits: the virtual clock runs until there is output, for up to 30 s."""
        for _ in range(3000):
            if self.output or self.is_dropped or (self.link.closed and not self.link.backlog):
                data, self.output = self.output[:size], self.output[size:]
                return data
            self.gateway.clock.advance(0.01)
        raise TimeoutError("the gateway has nothing to say")

    def close(self):
        self.link.peer_left = True
        if self.receiver in self.gateway.receivers:
            self.gateway.forget(self.receiver)
            with self.gateway.turn:
                self.link.close("the client closed the connection")


class LocalPeer(Peer):
    def waiting(self):
        """All that has come so far. Unlike `drain`, it sends nothing and lets no time pass."""
        messages = []
        while self._buffer or self.socket.output:
            messages.append(self.receive())
        return messages


class LocalGateway(Control):
    """`config` is TOML text, and `settings` are more keys, such as `data=folder`."""

    def __init__(self, config=SECURITIES, clock=None, **settings):
        self.clock = clock or VirtualClock()
        self.core = Gateway(Settings.model_validate(tomllib.loads(config) | settings), self.clock)
        self.core.start()
        self.http = _Http(self.core)

    def connect(self, sender="BROKER1", version="FIX.4.2", target="EDGA", next_out=1):
        return LocalPeer(Line(self.core), sender, version, target, next_out, now=self.clock.now)

    def advance(self, seconds):
        self.clock.advance(seconds)

    def stop(self):
        """As a kill does: no client is logged out."""
        self.http.close()
        self.core.close()


class _Http:
    """httpx's `request`, and its verbs, served by the app on a loop that runs only during a call."""

    _apps: ClassVar = {}  # An app is slow to make, so gateways with the same limit take turns with one.

    def __init__(self, gateway):
        with closing(socket.create_server(("127.0.0.1", 0))) as unused:
            self._acceptor = Acceptor(gateway, [unused])
        self._loop = None

    def request(self, method, path, **options):
        limit = self._acceptor.gateway.settings.limits.api_body_kb
        if limit not in self._apps:
            app = create_app(self._acceptor, None, loopback=True)
            self._apps[limit] = (
                app,
                httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1"),
            )
        app, client = self._apps[limit]
        app.state.acceptor, self._loop = self._acceptor, self._loop or asyncio.new_event_loop()
        return self._loop.run_until_complete(client.request(method, path, **options))

    def __getattr__(self, verb):
        return lambda path, **options: self.request(verb.upper(), path, **options)

    def close(self):
        if self._loop is not None:
            self._loop.close()
