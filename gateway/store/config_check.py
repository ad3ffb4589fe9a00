"""Whether a config still fits the data that was stored under an earlier one."""

from collections.abc import Iterable
from typing import Final

import msgspec

from ...config.settings import SecuritySettings
from ...engine.market import Market
from ...engine.model.prices import format_price
from .errors import StoreError

CONFIG: Final = "config"  # The kind, and the key, under which the store keeps its StoredConfig.


class StoredConfig(msgspec.Struct):
    """The part of a config that stored orders and messages depend on."""

    venues: dict[str, str]  # The rulebook's name by CompID, in the market's order. An away venue's is "".
    securities: dict[str, str]  # Each one's listing, in words.
    runs_day: bool = False

    @classmethod
    def of(cls, market: Market, securities: Iterable[SecuritySettings]) -> "StoredConfig":
        return cls(
            {name: "" if venue.away else venue.rulebook.name for name, venue in market.venues.items()},
            {security.symbol: _listing(security) for security in securities},
            market.day is not None,
        )

    @property
    def first_venue(self) -> str:
        return next(iter(self.venues))

    def check_against(self, present: "StoredConfig") -> None:
        """A config may gain venues, securities and [day]. Any other difference raises StoreError."""
        for venue in self.venues.items():
            if venue not in present.venues.items():
                found = ", ".join(_venue(*each) for each in present.venues.items())
                raise _mismatch(f"it was stored with {_venue(*venue)}, and the config has {found}")
        if self.runs_day and not present.runs_day:
            raise _mismatch("it was stored with [day], and the config has none")
        for symbol, listing in self.securities.items():
            if (now := present.securities.get(symbol)) != listing:
                found = f"has it in group {now}" if now else "does not list it"
                raise _mismatch(f"it was stored with {symbol} in group {listing}, and the config {found}")


def _venue(comp_id: str, rulebook: str) -> str:
    return f"rulebook {rulebook} as {comp_id}" if rulebook else f"the away venue {comp_id}"


def _listing(security: SecuritySettings) -> str:
    """Defaults are left out, so that this matches what format 1 stored."""
    tick = f", tick {format_price(security.tick)}" if security.tick else ""
    round_lot = f", round lot {security.round_lot}" if security.round_lot != 100 else ""
    return f"{security.group.label}, tier {security.tier}{tick}{round_lot}"


def _mismatch(difference: str) -> StoreError:
    return StoreError(
        f"the config does not fit the data folder: {difference}. Restore the config, or use another folder"
    )
