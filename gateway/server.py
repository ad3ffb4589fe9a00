"""A running gateway: the acceptor, the control API, the feed and the timers, all on one loop."""

import asyncio
import contextlib
import ipaddress
import socket
import ssl
from collections.abc import Iterator
from typing import Final, Self

import uvicorn

from ..config.config_error import ConfigError
from ..config.settings import Settings, TlsSettings
from ..fix.clock import Clock
from ..fix.values import SECOND
from .acceptor import Acceptor
from .api.app import create_app
from .gateway import Gateway

LOGOUT_WAIT: Final = 1.0


class _HttpServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Left to itself, uvicorn takes SIGTERM and raises it again, so clients would get no Logout."""
        yield


class Server:
    """Listening from `async with` on. Routes added to `app` before that are served too.

    Construction and entry raise ConfigError, naming the cause.
    """

    def __init__(self, settings: Settings, token: str | None = None) -> None:
        self.settings = settings
        tls = _tls_context(settings.tls) if settings.tls else None
        family, address = _resolve(settings.host)
        loopback = ipaddress.ip_address(address).is_loopback
        if not loopback and not token:
            raise ConfigError(
                f"refusing to listen on {settings.host}, beyond loopback, without TICKGATE_TOKEN"
            )
        with contextlib.ExitStack() as opened:
            ports = {
                "FIX": settings.fix_port,
                "HTTP": settings.http_port,
                "FIX's backup": settings.backup_port,
            }
            primary, self._http_socket, *backup = [
                opened.enter_context(listen(purpose, family, address, port))
                for purpose, port in ports.items()
                if port is not None
            ]
            self.gateway = Gateway(settings, Clock())
            opened.callback(self.gateway.close)
            self.acceptor = Acceptor(self.gateway, [primary, *backup], tls)
            self.fix_port: int = self.acceptor.ports[0]
            self.http_port: int = self._http_socket.getsockname()[1]
            self.app = create_app(self.acceptor, token, loopback=loopback)
            self._resources = opened.pop_all()

    async def __aenter__(self) -> Self:
        try:
            self.gateway.start()
        except BaseException:
            self._resources.close()
            raise
        await self.acceptor.__aenter__()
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
        return self

    async def __aexit__(self, *exception: object) -> None:
        gateway, clock = self.gateway, self.gateway.clock
        await self.acceptor.__aexit__()
        self._http.should_exit = True
        gateway.log_out_all()
        deadline = clock.elapsed() + LOGOUT_WAIT * SECOND
        while any(not each.link.closed for each in gateway.receivers) and clock.elapsed() < deadline:
            await clock.sleep(0.01)
        await self._http_task
        self._resources.close()


def _resolve(host: str) -> tuple[socket.AddressFamily, str]:
    try:
        found = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ConfigError(f"cannot resolve the host {host!r}: {error}") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, str(address[0])


def listen(purpose: str, family: socket.AddressFamily, address: str, port: int) -> socket.socket:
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
