"""`tickgate send`, and its flags for logging on, which `replay` has too."""

import contextlib
import signal
import sys
import time
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

COULD_NOT_RUN = 2


class SideFlag(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "sell-short"
    SHORT_EXEMPT = "sell-short-exempt"


def _order(text: str, **settings: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Order", **settings)


def session_flag(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Session", **settings)


Host = Annotated[str | None, session_flag("The gateway's host.", show_default="127.0.0.1")]
ControlUrl = Annotated[
    str | None, session_flag("Its control API, to learn the port and CompID from.", metavar="URL")
]
TargetCompId = Annotated[str | None, session_flag("TargetCompID.", show_default="from --control, or EDGA")]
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


def send(
    fields: Annotated[
        list[str] | None,
        typer.Argument(
            help="tag=value text, as in '55=ZCZZT|54=1|38=100', or a line of a FIX log. Each 35= starts a "
            "message. - reads log lines from standard input."
        ),
    ] = None,
    symbol: Annotated[str | None, _order("The security.")] = None,
    side: Annotated[SideFlag | None, _order("Its side.", show_default="buy", case_sensitive=False)] = None,
    quantity: Annotated[int | None, _order("Shares.", show_default="100")] = None,
    price: Annotated[str | None, _order("The limit.", show_default="a market order")] = None,
    wait: Annotated[bool, session_flag("Stay logged on and print reports, until Ctrl-C.", "--wait")] = False,
    host: Host = None,
    port: Annotated[
        int | None, session_flag("Its FIX port.", show_default="9878", envvar="TICKGATE_FIX_PORT")
    ] = None,
    control: ControlUrl = None,
    sender: Annotated[str, session_flag("SenderCompID.")] = "SEND",
    target: TargetCompId = None,
    sender_sub: SenderSub = None,
    target_sub: TargetSub = None,
    fix: Annotated[str, session_flag("FIX version: 4.2, 4.4 or 5.0SP2.")] = "4.2",
    password: Password = None,
    tls: Tls = False,
    tls_ca: TlsAuthority = None,
    tls_cert: TlsCertificate = None,
    tls_key: TlsKey = None,
    timeout: Timeout = 5,
) -> None:
    """Log on, send orders given as flags or tag=value text, and print the replies decoded."""
    from ..harness import send as sending
    from ..harness.client.blotter import order_terms

    order = None if symbol is None else order_terms(symbol, side, quantity, price)
    if not order and ((side, quantity, price) != (None, None, None) or not (fields or wait)):
        raise typer.BadParameter(
            "give an order, as in --symbol ZCZZT --side buy --quantity 100 --price 10.05"
        )
    with running_a_client():
        options = client_options(
            *(tls, tls_ca, tls_cert, tls_key),
            host=host,
            port=port,
            sender=sender,
            target=target,
            sender_sub_id=sender_sub,
            target_sub_id=target_sub,
            version=fix,
            password=password,
            timeout=timeout,
            # An earlier run's orders may still be open, and their ClOrdIDs are then taken.
            id_prefix=f"{time.time_ns() // 1_000_000 % (1 << 32):08x}-",
        )
        sending.send(order, fields or [], options, control, wait=wait)
