"""Whom to address and what to trade, from flags, our control API or the demo market; and how to connect."""

import os
import socket
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Final, TypeVar
from urllib.parse import urlsplit

from pydantic import BaseModel

from ...config.config_error import ConfigError
from ...config.demo_market import DEMO_SECURITIES
from ...config.field_types import CompId, GroupName, Price, Symbol, check_symbol
from ...config.files import parse_group
from ...engine.model.policy import Group
from ...engine.model.prices import parse_price
from ..client.options import cannot_connect, tls_context
from ..errors import GatewayError, LoadError
from .plan import Plan

DEMO_COMP_ID: Final = "EDGA"
DEFAULT_HOST: Final = "127.0.0.1"
DEFAULT_PORT: Final = 9878
RETRY_SECONDS: Final = 0.2
MAX_LISTINGS: Final = 100_000
STRICTEST_GROUP: Final = Group.G3  # What is valid here is valid in every group.

Answer = TypeVar("Answer")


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


class _Health(BaseModel):
    comp_id: CompId
    rulebook: str
    fix_port: int = DEFAULT_PORT


class _Nbbo(BaseModel):
    bid: Price | None = None
    ask: Price | None = None


class _Listing(BaseModel):
    symbol: Symbol
    group: GroupName
    nbbo: _Nbbo = _Nbbo()
    halted: bool = False
    increment: Price | None = None

    def security(self, unquoted_price: int) -> TargetSecurity:
        sides = [price for price in (self.nbbo.bid, self.nbbo.ask) if price]
        price = sum(sides) // len(sides) if sides else unquoted_price
        return TargetSecurity(self.symbol, self.group, price, self.increment or 0)


def find_target(plan: Plan) -> Target:
    if plan.control is None:
        known = [TargetSecurity(demo.symbol, demo.group, plan.price) for demo in DEMO_SECURITIES]
        target = Target(DEMO_COMP_ID, known)
    else:
        health = _health(plan)
        listings = ask(plan, list[_Listing], "GET", "/securities", limit=MAX_LISTINGS)
        known = [listing.security(plan.price) for listing in listings if not listing.halted]
        host = urlsplit(plan.control if "://" in plan.control else f"//{plan.control}").hostname
        target = Target(health.comp_id, known, health.rulebook, host or DEFAULT_HOST, health.fix_port)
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


def ask(
    plan: Plan, answer: type[Answer], method: str, path: str, body: object = None, **query: object
) -> Answer:
    """One call of the control API."""
    from ..transport import ControlTransport  # Slow to import, and most runs never need it.

    try:
        control = ControlTransport(str(plan.control), os.environ.get("TICKGATE_TOKEN", "").strip())
        with closing(control.http):
            return control.call(answer, method, path, body, **query)
    except GatewayError as error:
        hint = ": set TICKGATE_TOKEN to its token" if error.status == HTTPStatus.UNAUTHORIZED else ""
        raise LoadError(f"--control: {error}{hint}") from error


def _health(plan: Plan) -> _Health:
    """For `--wait` seconds, a gateway that is not up yet is tried again."""
    deadline = time.monotonic() + plan.wait
    while True:
        try:
            return ask(plan, _Health, "GET", "/health")
        except LoadError:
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
