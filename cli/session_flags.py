"""What `send`, `replay` and `demo` share: the flags for logging on, and how a client's run ends."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

COULD_NOT_RUN = 2


def session_flag(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Session", **settings)


Host = Annotated[str | None, session_flag("The gateway's host.", show_default="127.0.0.1")]
ControlUrl = Annotated[
    str | None, session_flag("Its control API, to learn the port and CompID from.", metavar="URL")
]
TargetCompId = Annotated[
    str | None,
    session_flag("TargetCompID: the venue.", "--target", "--venue", show_default="from --control, or EDGA"),
]
SenderSub = Annotated[str | None, session_flag("SenderSubID.", show_default="0001")]
TargetSub = Annotated[str | None, session_flag("TargetSubID.", show_default="TEST")]
Password = Annotated[str | None, session_flag("Password(554).", envvar="TICKGATE_PASSWORD")]
Tls = Annotated[bool, session_flag("Connect with TLS.", "--tls")]
TlsAuthority = Annotated[Path | None, session_flag("Trust these certificates, not the system's.")]
TlsCertificate = Annotated[Path | None, session_flag("A client certificate.")]
TlsKey = Annotated[Path | None, session_flag("Its key, if that is in another file.")]
Timeout = Annotated[float, session_flag("Seconds to wait for an answer.", min=0.001)]


def client_options(
    tls: bool, authority: Path | None, certificate: Path | None, key: Path | None, **options: object
) -> dict[str, Any]:
    """Those that were given, as FixClient takes them."""
    from ..harness.client.options import tls_context

    given = {name: value for name, value in options.items() if value is not None}
    if tls or authority or certificate:
        given["tls"] = tls_context(authority, certificate, key)
    return given


@contextlib.contextmanager
def running_a_client() -> Iterator[None]:
    """SIGTERM logs out as Ctrl-C does, and a failure is one line and exit code 2."""
    from ..harness.errors import GatewayError, SessionError

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except (ValueError, SessionError, GatewayError) as error:
        print(f"tickgate: {error}", file=sys.stderr)
        raise typer.Exit(COULD_NOT_RUN) from None
