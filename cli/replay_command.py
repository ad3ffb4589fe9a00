"""`tickgate replay`."""

from pathlib import Path
from typing import Annotated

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

ANSWERS_DIFFER = 1


def read_pairs(pairs: list[str], flag: str, form: str) -> dict[str, str]:
    """A flag's values, each of which gives a name for another."""
    names = {}
    for pair in pairs:
        old, _, new = map(str.strip, pair.partition("="))
        if not (old and new and new.isprintable()):
            raise typer.BadParameter(f"{pair!r} is not {form}", param_hint=flag)
        names[old] = new
    return names


def replay(
    logs: Annotated[list[Path], typer.Argument(help="FIX message logs; - for standard input.")],
    sender: Annotated[
        str | None, typer.Option(help="The client's SenderCompID.", show_default="every client in the log")
    ] = None,
    symbols: Annotated[
        list[str] | None, typer.Option("--map", metavar="OLD=NEW", help="Change a symbol. May be repeated.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0, help="Keep the log's pacing: 1 is real time, 0 is no waiting.")
    ] = 0,
    config: Annotated[Path | None, typer.Option(help="The config for a gateway of its own.")] = None,
    dialect: Annotated[
        str | None, typer.Option(help="For a gateway of its own: bats, standard or a dialect file.")
    ] = None,
    port: Annotated[
        int | None, session_flag("A running gateway's FIX port.", show_default="a gateway of its own")
    ] = None,
    host: Host = None,
    control: ControlUrl = None,
    logon_as: Annotated[str | None, session_flag("SenderCompID.", show_default="the log's")] = None,
    target: TargetCompId = None,
    sender_sub: SenderSub = None,
    target_sub: TargetSub = None,
    fix: Annotated[str | None, session_flag("4.2, 4.4 or 5.0SP2.", show_default="the log's")] = None,
    password: Password = None,
    tls: Tls = False,
    tls_ca: TlsAuthority = None,
    tls_cert: TlsCertificate = None,
    tls_key: TlsKey = None,
    timeout: Timeout = 5,
) -> None:
    """Send a log's orders, cancels and replaces again. Exits 1 if the answers differ from the log's."""
    from ..harness.replay.log_replay import Destination, replay_log

    for flag, given in (("--config", config), ("--dialect", dialect)):
        if given is not None and (host, port, control) != (None, None, None):
            raise typer.BadParameter("it is for a gateway of its own, not a running one", param_hint=flag)
    with running_a_client():
        options = client_options(
            *(tls, tls_ca, tls_cert, tls_key),
            host=host,
            port=port,
            sender=logon_as,
            target=target,
            sender_sub_id=sender_sub,
            target_sub_id=target_sub,
            version=fix,
            password=password,
            timeout=timeout,
        )
        destination = Destination(options, control, config, dialect)
        is_same = replay_log(logs, sender, destination, read_pairs(symbols or [], "--map", "OLD=NEW"), speed)
    if not is_same:
        raise typer.Exit(ANSWERS_DIFFER)
