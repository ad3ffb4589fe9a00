"""Whether a config still fits the data that was stored under an earlier one."""

from collections.abc import Iterable
from typing import Any

from ...config.settings import SecuritySettings
from ...engine.exchange import Exchange
from ...engine.model.prices import format_price
from .errors import StoreError


def stored_config(rulebook: str, comp_id: str, securities: Iterable[SecuritySettings]) -> dict[str, Any]:
    """The part of a config that stored orders and messages depend on."""
    listed = {security.symbol: _listing(security) for security in securities}
    return {"rulebook": rulebook, "comp_id": comp_id, "securities": listed}


def _listing(security: SecuritySettings) -> str:
    """Defaults are left out, so that this matches what format 1 stored."""
    tick = f", tick {format_price(security.tick)}" if security.tick else ""
    round_lot = f", round lot {security.round_lot}" if security.round_lot != 100 else ""
    return f"{security.group.label}, tier {security.tier}{tick}{round_lot}"


def check_stored_config(stored: dict[str, Any], present: dict[str, Any]) -> None:
    """A config may gain securities. Any other difference raises StoreError."""
    for key in ("rulebook", "comp_id"):
        if stored[key] != present[key]:
            raise _mismatch(f"it was stored with {key} {stored[key]}, and the config has {present[key]}")
    for symbol, place in stored["securities"].items():
        if (now := present["securities"].get(symbol)) != place:
            found = f"has it in group {now}" if now else "does not list it"
            raise _mismatch(f"it was stored with {symbol} in group {place}, and the config {found}")


def check_unlisted(names: Iterable[str], exchange: Exchange) -> None:
    """A session may leave the config unless that would strand its orders."""
    for name in names:
        if count := exchange.members[name].open_orders:
            raise _mismatch(
                f"it holds {count} open orders of {name}, a session that the config does not list"
            )


def _mismatch(difference: str) -> StoreError:
    return StoreError(
        f"the config does not fit the data folder: {difference}. Restore the config, or use another folder"
    )
