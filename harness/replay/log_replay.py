"""Run a replay against a gateway of its own or a running one, and print what differs."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...fix import tags
from ...fix.dictionary import BEGIN_STRINGS
from ..client.clients import FixClient
from ..client.fields import from_wire
from ..display import MessageDisplay, counted
from ..fixlog.conversation import LoggedMessage
from ..fixlog.fix_log import FixLog
from ..gateway_handle import Gateway
from .comparison import Comparison, ReplayedRequest
from .replayer import Replayer


class Destination(ExitStack):
    """Where the requests go. A gateway of our own starts only when there is something to send it."""

    def __init__(
        self, options: dict[str, Any], control: str | None, config: Path | None, dialect: str | None
    ) -> None:
        super().__init__()
        self._options = options
        self._control = control
        self._is_running = control is not None or "host" in options or "port" in options
        self._config = config
        self._dialect = dialect
        self._gateway: Gateway | None = None
        self._targets: dict[str, str] = {}

    def connect(self, first: LoggedMessage) -> FixClient:
        """For a session's first request. A client of several venues gets a SenderCompID for each."""
        is_first_venue = self._targets.setdefault(first.client, first.venue) == first.venue
        name = from_wire(
            (first.client if is_first_venue else f"{first.client}-{first.venue}").encode("latin-1")
        )
        begin_string = first.message.get(tags.BEGIN_STRING)
        options: dict[str, Any] = {
            "sender": name or "REPLAY",
            "version": begin_string if begin_string in BEGIN_STRINGS else "4.2",
        }
        if first.message.get(tags.TARGET_SUB_ID) not in ("TEST", "PROD"):
            options["target_sub_id"] = None  # So the Logon chooses the dialect that the log was written in.
        options |= self._options
        if self._control is None and self._is_running:
            return self.enter_context(FixClient(**options))
        self._gateway = self._gateway or self.enter_context(self._open_gateway())
        return self.enter_context(self._gateway.connect(**options))

    def _open_gateway(self) -> Gateway:
        if self._control is not None:
            return Gateway(self._control)
        settings: dict[str, Any] = (
            {} if self._dialect is None else {"session_defaults": {"dialect": self._dialect}}
        )
        if self._config is not None:
            return Gateway.start(self._config, **settings)
        return Gateway.start(default_group="none", **settings)  # A log from elsewhere has its own symbols.


def replay_log(
    paths: list[Path], sender: str | None, destination: Destination, symbols: dict[str, str], speed: float
) -> bool:
    """Whether the answers were the log's. Raises ConfigError, ValueError, SessionError or GatewayError."""
    display = MessageDisplay()
    comparison = Comparison(lambda request: _show(display, request))
    replayer = Replayer(destination.connect, comparison, symbols, speed)
    with FixLog(sender) as log, destination:
        log.read_files(paths)
        replayer.play(log)
    for text in log.unreadable_in_words():
        display.line(text, "yellow")
    unanswered = f", {comparison.unanswered:,} with no answer in the log" if comparison.unanswered else ""
    display.line(
        f"Sent {counted(replayer.sent, 'request')} of {counted(log.messages, 'message')}: "
        f"{comparison.same:,} answered as in the log, {comparison.different:,} differently{unanswered}.",
        "bold red" if comparison.different else "bold green",
    )
    return not comparison.different


def _show(display: MessageDisplay, request: ReplayedRequest) -> None:
    display.line(f"{request.place}: {request.title}", "bold")
    display.line(f"  log     {', '.join(request.logged) or 'no answer'}")
    text = f" ({request.text})" if request.text else ""
    display.line(f"  replay  {', '.join(request.replayed) or 'no answer'}{text}")
