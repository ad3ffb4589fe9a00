"""A running gateway: the acceptor, the control API, the feed and the timers, all on one loop."""

import asyncio
import contextlib
import ipaddress
import socket
import ssl
from collections.abc import Iterator
from typing import Final, Self

import structlog
import uvicorn

from ..config.config_error import ConfigError
from ..config.settings import Settings, TlsSettings
from .api.app import create_app
from .controls import Controls
from .venue import Venue

TICK: Final = 0.05
BUSY_TICK: Final = 0.002
LOGOUT_WAIT: Final = 1.0

log = structlog.get_logger()


class _HttpServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Left to itself, uvicorn takes SIGTERM and raises it again, so clients would get no Logout."""
        yield


class Server:
    """Listening from `async with` on. Routes added to `app` before that are served too.

    Construction raises ConfigError or JournalError, naming the cause.
    """

    def __init__(self, settings: Settings, token: str | None = None) -> None:
        self.settings = settings
        self._tls = _tls_context(settings.tls) if settings.tls else None
        family, address = _resolve(settings.host)
        loopback = ipaddress.ip_address(address).is_loopback
        if not loopback and not token:
            raise ConfigError(
                f"refusing to listen on {settings.host}, beyond loopback, without TICKGATE_TOKEN"
            )
        with contextlib.ExitStack() as opened:
            self._fix_socket = opened.enter_context(_listen("FIX", family, address, settings.fix_port))
            self._http_socket = opened.enter_context(_listen("HTTP", family, address, settings.http_port))
            self.fix_port: int = self._fix_socket.getsockname()[1]
            self.http_port: int = self._http_socket.getsockname()[1]
            self.venue = Venue(settings)
            opened.callback(self.venue.close)
            self.controls = Controls(self.venue, self.fix_port)
            opened.callback(self.controls.feed.close)
            self.app = create_app(self.controls, token, loopback=loopback)
            self._resources = opened.pop_all()

    async def __aenter__(self) -> Self:
        self._listener = await asyncio.get_running_loop().create_server(
            self.controls.acceptor.connect,
            sock=self._fix_socket,
            backlog=socket.SOMAXCONN,
            ssl=self._tls,
            ssl_handshake_timeout=self.settings.limits.logon_timeout if self._tls else None,
        )
        config = uvicorn.Config(
            self.app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=600,
            timeout_graceful_shutdown=1,
        )
        self._http = _HttpServer(config)
        self._http_task = asyncio.create_task(self._http.serve([self._http_socket]))
        self._tasks = [asyncio.create_task(self.controls.feed.run()), asyncio.create_task(self._keep_time())]
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._listener.close()
        self._http.should_exit = True
        self.controls.feed.close()
        self.controls.faults.clear()
        self.controls.scenarios.stop()
        self.venue.registry.stopping = True
        with self.venue.turn():
            self.venue.order_entry.sliced_work.finish()  # It was asked for before the stop.
            self.venue.log_out_all("the gateway is stopping", wait=True)
        deadline = asyncio.get_running_loop().time() + LOGOUT_WAIT
        while self.venue.registry.links and asyncio.get_running_loop().time() < deadline:
            await asyncio.sleep(0.01)
        await self._http_task
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        self.controls.acceptor.drop_all()
        self._resources.close()

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(BUSY_TICK if self.venue.busy else TICK)
            try:
                self.venue.tick()
            except Exception:
                log.exception("a timer failed")


def _resolve(host: str) -> tuple[socket.AddressFamily, str]:
    try:
        found = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ConfigError(f"cannot resolve the host {host!r}: {error}") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, str(address[0])


def _listen(purpose: str, family: socket.AddressFamily, address: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((address, port), family=family, backlog=socket.SOMAXCONN)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise ConfigError(f"cannot listen for {purpose} on {address}:{port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Accepted sockets inherit it.
    return listener


def _tls_context(tls: TlsSettings) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(tls.certificate, tls.key, password="")
    except OSError as error:
        raise ConfigError(f"cannot load tls.certificate {tls.certificate} with {tls.key}: {error}") from None
    if tls.client_ca:
        try:
            context.load_verify_locations(tls.client_ca)
        except OSError as error:
            raise ConfigError(f"cannot load tls.client_ca {tls.client_ca}: {error}") from None
        context.verify_mode = ssl.CERT_REQUIRED
    return context
