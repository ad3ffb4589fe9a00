"""Whom to address and what to trade, from flags, our control API or the demo market; and how to connect."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Final

from ...config.config_error import ConfigError
from ...config.demo_market import DEMO_SECURITIES
from ...config.field_types import check_symbol
from ...config.files import parse_group
from ...engine.model.policy import Group
from ...engine.model.prices import parse_price
from ...gateway.api.models import SecurityView
from ..client.options import cannot_connect, tls_context
from ..errors import GatewayError, LoadError
from ..gateway_handle import Gateway
from .plan import Plan

DEMO_COMP_ID: Final = "EDGA"
DEFAULT_HOST: Final = "127.0.0.1"
DEFAULT_PORT: Final = 9878
DEFAULT_CONTROL: Final = "http://127.0.0.1:9880"
RETRY_SECONDS: Final = 0.2
MAX_LISTINGS: Final = 100_000
STRICTEST_GROUP: Final = Group.G3  # What is valid here is valid in every group.


@dataclass(frozen=True)
class TargetSecurity:
    symbol: str
    group: Group
    price: int
    tick: int = 0  # Its increment, where the gateway gave one.


@dataclass(frozen=True)
class Target:
    comp_id: str
    securities: list[TargetSecurity]
    rulebook: str | None = None
    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def find_target(plan: Plan) -> Target:
    if plan.control is None:
        known = [TargetSecurity(demo.symbol, demo.group, plan.price) for demo in DEMO_SECURITIES]
        target = Target(DEMO_COMP_ID, known)
    else:
        with controlling(plan) as gateway:
            known = [
                _listed(each, plan.price)
                for each in gateway.securities(limit=MAX_LISTINGS)
                if not each.halted
            ]
            health = gateway.health()
        venue = next((name for name in health.venues if name == plan.target), health.comp_id)
        rulebook = health.rulebook if venue == health.comp_id else None
        target = Target(venue, known, rulebook, gateway.host, health.active_port)
    by_symbol = {security.symbol: security for security in known}
    chosen = [_read_symbol(text, by_symbol, plan.price) for text in plan.symbol] or known
    if not chosen:
        raise LoadError("the gateway lists no security that is open for trading: name one with --symbol")
    return replace(
        target,
        comp_id=plan.target or target.comp_id,
        securities=chosen,
        host=plan.host or target.host,
        port=plan.port or target.port,
    )


def _listed(view: SecurityView, unquoted_price: int) -> TargetSecurity:
    sides = [parse_price(price) for price in (view.nbbo.bid, view.nbbo.ask) if price]
    price = sum(sides) // len(sides) if sides else unquoted_price
    return TargetSecurity(view.symbol, parse_group(view.group), price, parse_price(view.increment))


def _read_symbol(text: str, known: dict[str, TargetSecurity], default_price: int) -> TargetSecurity:
    """SYMBOL[:GROUP[:PRICE]]"""
    symbol, _, rest = text.partition(":")
    group, _, price = rest.partition(":")
    usual = known.get(symbol) or TargetSecurity(symbol, STRICTEST_GROUP, default_price)
    try:
        security = TargetSecurity(
            check_symbol(symbol),
            parse_group(group) if group else usual.group,
            parse_price(price) if price else usual.price,
            usual.tick,
        )
    except ValueError as error:
        raise ConfigError(f"--symbol: {error}") from None
    if security.price <= 0:
        raise ConfigError(f"--symbol: the price of {symbol} is not above 0")
    return security


@contextmanager
def controlling(plan: Plan) -> Iterator[Gateway]:
    """The gateway at `--control`. For `--wait` seconds, one that is not up yet is tried again."""
    deadline = time.monotonic() + plan.wait
    try:
        with _reach(plan.control or DEFAULT_CONTROL, deadline) as gateway:
            if plan.at and plan.wait:
                with suppress(AssertionError):  # Starting the stream says that it has not logged on.
                    gateway.wait_for_logon(plan.at, timeout=deadline - time.monotonic())
            yield gateway
    except GatewayError as error:
        hint = ": set TICKGATE_TOKEN to its token" if error.status == HTTPStatus.UNAUTHORIZED else ""
        raise LoadError(f"{error}{hint}") from None


def _reach(url: str, deadline: float) -> Gateway:
    while True:
        try:
            return Gateway(url)
        except GatewayError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(RETRY_SECONDS)


def dialler(plan: Plan, target: Target) -> Callable[[], socket.socket]:
    """A function that opens a connection, or raises LoadError to say plainly why it could not."""
    try:
        tls = tls_context(plan.tls_ca, plan.tls_cert, plan.tls_key) if plan.encrypted else None
    except ValueError as error:
        raise LoadError(str(error)) from None

    def dial() -> socket.socket:
        try:
            opened = socket.create_connection((target.host, target.port), plan.timeout)
            return tls.wrap_socket(opened, server_hostname=target.host) if tls else opened
        except (OSError, UnicodeError) as error:
            raise LoadError(cannot_connect(target.address, error, tls is not None)) from None

    return dial
