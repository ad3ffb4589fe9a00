"""`tickgate send`."""

import time
from enum import StrEnum
from typing import Annotated, Any

import typer

from .session_flags import (
    ControlUrl,
    Host,
    Password,
    SenderSub,
    TargetCompId,
    TargetSub,
    Timeout,
    Tls,
    TlsAuthority,
    TlsCertificate,
    TlsKey,
    client_options,
    running_a_client,
    session_flag,
)


class SideFlag(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "sell-short"
    SHORT_EXEMPT = "sell-short-exempt"


def _order(text: str, **settings: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Order", **settings)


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
    from ..harness.client.requests import order_terms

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
