"""Whom to address and what to trade: from flags, from our control API, or else the demo market."""

import os
import time
from dataclasses import dataclass, replace
from typing import Final, TypeVar
from urllib.parse import urlsplit

from pydantic import BaseModel, TypeAdapter, ValidationError

from ...config.config_error import ConfigError
from ...config.demo_market import DEMO_SECURITIES
from ...config.field_types import CompId, GroupName, Price, Symbol, check_symbol
from ...config.files import parse_group
from ...engine.model.policy import Group
from ...engine.model.prices import parse_price
from .load_error import LoadError
from .parameters import Plan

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
        health = _get(plan, "/health", _Health, plan.wait)
        listings = _get(plan, f"/securities?limit={MAX_LISTINGS}", list[_Listing])
        known = [listing.security(plan.price) for listing in listings if not listing.halted]
        target = Target(
            health.comp_id,
            known,
            health.rulebook,
            urlsplit(_base_url(plan)).hostname or DEFAULT_HOST,
            health.fix_port,
        )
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


def _base_url(plan: Plan) -> str:
    return (str(plan.control) if "://" in str(plan.control) else f"http://{plan.control}").rstrip("/")


def _get(plan: Plan, path: str, shape: type[Answer], wait: float = 0) -> Answer:
    """For `wait` seconds, a gateway that is not up yet is tried again."""
    import httpx  # Slow to import, and most runs never need it.

    token = os.environ.get("TICKGATE_TOKEN", "").strip()
    headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}
    deadline = time.monotonic() + wait
    while True:
        try:
            # The environment's proxy is no way to a local gateway, and must not see the token.
            response = httpx.get(
                _base_url(plan) + path, headers=headers, timeout=plan.timeout, trust_env=False
            )
            break
        except httpx.LocalProtocolError:
            raise LoadError("TICKGATE_TOKEN has characters that cannot go in an HTTP header") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if time.monotonic() >= deadline or not isinstance(
                error, httpx.NetworkError | httpx.TimeoutException
            ):
                raise LoadError(f"--control: GET {path} failed: {error}") from None
            time.sleep(RETRY_SECONDS)
    if response.status_code != httpx.codes.OK:
        hint = ": set TICKGATE_TOKEN to its token" if response.status_code == httpx.codes.UNAUTHORIZED else ""
        raise LoadError(f"--control: GET {path} was answered with status {response.status_code}{hint}")
    try:
        return TypeAdapter(shape).validate_json(response.content)
    except ValidationError:
        raise LoadError(f"--control: the answer to GET {path} is not that of a tickgate gateway") from None
