"""A gateway to test against: one of the test's own, or one that is already running."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Final, Self, TypeVar
from urllib.parse import urlsplit

from ..gateway.api.models import SessionView
from .client.clients import AsyncFixClient, Client, FixClient, trader_of, wait_for
from .client.fields import Fields
from .client.named_message import Message, printable
from .control import Control
from .control_waiting import Inbox, wait_for_logon
from .errors import GatewayError, SessionError
from .process import GatewayProcess
from .transcript import finding_line

if TYPE_CHECKING:
    from .explore import Search, System

DIFFERENCES_SHOWN: Final = 10
REPORTS_SHOWN: Final = 8

AnyClient = TypeVar("AnyClient", bound=Client)


class Gateway(Control):
    """`Gateway.start()` runs a new gateway, and `Gateway(url)` reaches a running one. Both suit `with`."""

    def __init__(
        self, url: str = "http://127.0.0.1:9880", *, token: str | None = None, fix_port: int | None = None
    ) -> None:
        """`token` defaults to TICKGATE_TOKEN. Give `fix_port` if a container publishes it as another."""
        super().__init__(url, os.environ.get("TICKGATE_TOKEN") if token is None else token)
        self._process: GatewayProcess | None = None
        self._clients: list[Client] = []
        self._inboxes: dict[str, Inbox] = {}
        self._reset_at = 0  # The place in the journal where the latest reset left it.
        try:
            health = self.health()
        except GatewayError:
            self._api.http.close()
            raise
        address = urlsplit(self.url)
        self.host: str = address.hostname or ""
        self.http_port: int = address.port or (443 if address.scheme == "https" else 80)
        self.fix_port: int = fix_port or health.fix_port
        self.backup_port: int | None = health.backup_port
        self.venues: list[str] = health.venues
        self.comp_id: str = health.comp_id
        self.rulebook: str = health.rulebook

    @classmethod
    def start(cls, config: str | os.PathLike[str] | None = None, **settings: Any) -> Self:
        """Run a gateway on free ports, from a config file, config keys, or both.

        With no file it has the demo's five securities and no feed, and admits any SenderCompID.
        """
        return cls._owning(GatewayProcess(config, settings))

    @classmethod
    def _owning(cls, process: GatewayProcess) -> Self:
        try:
            gateway = cls(process.wait_until_ready(), token="")
        except BaseException:
            process.stop()
            raise
        gateway._process = process
        return gateway

    def connect(self, sender: str | None = None, **options: Any) -> FixClient:
        """A blocking client, logged on: by default as the first of BROKER1, BROKER2... that is free."""
        __tracebackhide__ = True
        client = self._new_client(FixClient, sender, options)
        try:
            client.logon()
        except SessionError as error:
            raise self._explained(client, error) from None
        return client

    async def connect_async(self, sender: str | None = None, **options: Any) -> AsyncFixClient:
        __tracebackhide__ = True
        client = self._new_client(AsyncFixClient, sender, options)
        try:
            await client.logon()
        except SessionError as error:
            raise self._explained(client, error) from None
        return client

    def _new_client(self, kind: type[AnyClient], sender: str | None, options: dict[str, Any]) -> AnyClient:
        taken = {client.sender for client in self._clients}
        free = (name for number in itertools.count(1) if (name := f"BROKER{number}") not in taken)
        address: dict[str, Any] = {"host": self.host, "port": self.fix_port, "target": self.comp_id}
        client = kind(sender=sender or next(free), **address | options)
        self._clients.append(client)
        return client

    def _explained(self, client: Client, error: SessionError) -> SessionError:
        """An unknown peer is told nothing over FIX, but the control API has the reason."""
        self._clients.remove(client)
        with contextlib.suppress(GatewayError):
            for refusal in self.refused_logons():
                if refusal.peer == trader_of(client).address:
                    return SessionError(f"the Logon of {client.sender} was refused: {refusal.why}")
        return error

    def wait_for_logon(self, sender: str, *, timeout: float = 5) -> SessionView:
        """Return once the session is logged on, or raise AssertionError with any Logon that was refused."""
        __tracebackhide__ = True
        return wait_for_logon(self, sender, timeout)

    def wait_for_message(
        self, sender: str, /, *wanted: Fields, timeout: float = 5, **fields: object
    ) -> Message:
        """The first message from a session that matches and has not been returned, as a client's `expect`.

        The gateway has handled it by then, so it can be given to `fill`, `cancel` and `order`.
        """
        __tracebackhide__ = True
        if sender not in self._inboxes:
            self._inboxes[sender] = Inbox(self, sender, self._reset_at)
        return self._inboxes[sender].take([*wanted, fields], timeout)

    def assert_no_errors(self, sender: str | None = None) -> None:
        """Raise AssertionError if the audit of a session's traffic, or of every session's, has an error."""
        __tracebackhide__ = True
        lines = []
        for name in [sender] if sender else [each.session for each in self.sessions()]:
            while not (session := self.session(name)).audit_complete:
                pass  # Each call audits some more, and waits for an ISO's window to close.
            lines += [finding_line(name, each) for each in session.findings if each.severity == "error"]
        if lines:
            raise AssertionError("\n  ".join(["the audit found errors:", *lines]))

    def assert_books(self, sender: str, books: Mapping[str, Any]) -> None:
        """Raise AssertionError unless these `orders` and `positions` are exactly the venue's."""
        __tracebackhide__ = True
        differences = self.reconcile(sender, books).differences
        lines = [f"the books of {sender} differ from the venue's:"]
        for difference in differences[:DIFFERENCES_SHOWN]:
            lines += [str(difference), *(f"    {report}" for report in difference.reports[-REPORTS_SHOWN:])]
        if len(differences) > DIFFERENCES_SHOWN:
            lines.append(f"and {len(differences) - DIFFERENCES_SHOWN} more")
        if differences:
            raise AssertionError("\n  ".join(map(printable, lines)))

    def explore(self, make_system: Callable[..., "System"], **options: Any) -> "Search":
        """As `tickgate explore`, on a venue of its own, with this gateway's `rulebook` and `dialect`."""
        __tracebackhide__ = True
        from .explore import explore

        settings = self._process.settings if self._process else {}
        dialect = settings.get("dialect") or (settings.get("session_defaults") or {}).get("dialect")
        return explore(make_system, **{"rulebook": settings.get("rulebook"), "dialect": dialect, **options})

    def _order_id_of(self, message: Message) -> str:
        """An order that has only just been sent may still be on its way."""
        for client in self._clients:
            if client.sender == message.SenderCompID and client.logged_on:
                wait_for(trader_of(client).sync())
        return super()._order_id_of(message)

    def reset(self, *, keep_sessions: bool = False) -> None:
        """Back to the state at first start. Clients are dropped, unless sessions are kept."""
        super().reset(keep_sessions=keep_sessions)
        self._inboxes.clear()
        self._reset_at = self.messages(limit=1).end if keep_sessions else 0
        if not keep_sessions:
            for client in self._clients:
                wait_for(trader_of(client).start_over())

    def log(self) -> str:
        """The end of the log of a gateway that this object started."""
        return self._process.log_tail() if self._process else ""

    @property
    def _is_gone(self) -> bool:
        return self._api.http.is_closed or (self._process is not None and not self._process.running)

    def _drop_clients(self, keep: int = 0) -> None:
        while len(self._clients) > keep:
            wait_for(trader_of(self._clients.pop()).disconnect())

    def close(self) -> None:
        """Disconnect the clients that it made, and stop the gateway if it started it."""
        self._drop_clients()
        self._api.http.close()
        if self._process is not None:
            self._process.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Gateway {self.comp_id} fix={self.host}:{self.fix_port} {self.url}>"


@contextlib.contextmanager
def fresh(gateway: Gateway, *, keep_sessions: bool) -> Iterator[None]:
    """Reset it for one test. Clients from before have nothing unread; those of the test go with the test."""
    gateway.reset(keep_sessions=keep_sessions)
    earlier = list(gateway._clients)
    for client in earlier:
        wait_for(trader_of(client).drain())
    try:
        yield
    finally:
        gateway._drop_clients(keep=len(earlier))
