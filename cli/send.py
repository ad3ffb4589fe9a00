"""`tickgate send`."""

import signal
import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

COULD_NOT_RUN = 2


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "sell-short"
    SHORT_EXEMPT = "sell-short-exempt"


def _order(text: str, **settings: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Order", **settings)


def _session(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Session", **settings)


def send(
    fields: Annotated[
        list[str] | None,
        typer.Argument(help="tag=value text, as in '55=ZCZZT|54=1|38=100'. Each 35= starts a message."),
    ] = None,
    symbol: Annotated[str | None, _order("The security.")] = None,
    side: Annotated[Side | None, _order("Its side.", show_default="buy", case_sensitive=False)] = None,
    quantity: Annotated[int | None, _order("Shares.", show_default="100")] = None,
    price: Annotated[str | None, _order("The limit.", show_default="a market order")] = None,
    wait: Annotated[bool, _session("Stay logged on and print reports, until Ctrl-C.", "--wait")] = False,
    host: Annotated[str | None, _session("The gateway's host.", show_default="127.0.0.1")] = None,
    port: Annotated[
        int | None, _session("Its FIX port.", show_default="9878", envvar="TICKGATE_FIX_PORT")
    ] = None,
    control: Annotated[
        str | None, _session("Its control API, to learn the port and CompID from.", metavar="URL")
    ] = None,
    sender: Annotated[str, _session("SenderCompID.")] = "SEND",
    target: Annotated[str | None, _session("TargetCompID.", show_default="from --control, or EDGA")] = None,
    sender_sub: Annotated[str | None, _session("SenderSubID.", show_default="0001")] = None,
    target_sub: Annotated[str | None, _session("TargetSubID.", show_default="TEST")] = None,
    fix: Annotated[str, _session("FIX version: 4.2 or 4.4.")] = "4.2",
    password: Annotated[str | None, _session("Password(554).", envvar="TICKGATE_PASSWORD")] = None,
    tls: Annotated[bool, _session("Connect with TLS.", "--tls")] = False,
    tls_ca: Annotated[Path | None, _session("Trust these certificates, not the system's.")] = None,
    tls_cert: Annotated[Path | None, _session("A client certificate.")] = None,
    tls_key: Annotated[Path | None, _session("Its key, if that is in another file.")] = None,
    timeout: Annotated[float, _session("Seconds to wait for an answer.", min=0.001)] = 5,
) -> None:
    """Log on, send orders given as flags or tag=value text, and print the replies decoded."""
    from ..harness import send as sending
    from ..harness.client.blotter import order_terms
    from ..harness.client.options import tls_context
    from ..harness.errors import GatewayError, SessionError

    order = None if symbol is None else order_terms(symbol, side, quantity, price)
    if not order and ((side, quantity, price) != (None, None, None) or not (fields or wait)):
        raise typer.BadParameter(
            "give an order, as in --symbol ZCZZT --side buy --quantity 100 --price 10.05"
        )
    options = {"host": host, "port": port, "sender": sender, "target": target, "version": fix}
    options |= {"sender_sub_id": sender_sub, "target_sub_id": target_sub, "password": password}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    # An earlier run's orders may still be open, and their ClOrdIDs are then taken.
    given |= {"timeout": timeout, "id_prefix": f"{time.time_ns() // 1_000_000 % (1 << 32):08x}-"}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if tls or tls_ca or tls_cert:
            given["tls"] = tls_context(tls_ca, tls_cert, tls_key)
        sending.send(order, fields or [], given, control, wait=wait)
    except (ValueError, SessionError, GatewayError) as error:
        print(f"tickgate: {error}", file=sys.stderr)
        raise typer.Exit(COULD_NOT_RUN) from None
