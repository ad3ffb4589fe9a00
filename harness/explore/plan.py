"""What a run is told of the system: its market, what it supports, and how long it may take."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Final

from pydantic import Field

from ...config.field_types import CompId, GroupName, Price, Symbol
from ...config.files import validated
from ...config.settings import Settings
from ...config.tables import Table
from ...engine.model.policy import Group
from ..certify.profile import Profile, load_profile

DEFAULT_SENDER: Final = "BROKER1"
LOGON_FACTOR: Final = 3.5  # With the default timeout, this outlasts QuickFIX's default ReconnectInterval.
# Orders queue in a halt only on a day that runs itself. Its reports then have this day's TransactTime.
_TRADING_DAY: Final = "2016-11-01T10:00:00"


@dataclass(frozen=True)
class Patience:
    """In seconds."""

    answer: float  # For a call, a TestRequest or a ResendRequest.
    logon: float
    settle: float  # For the books to agree, once all has been delivered.

    def shortened_to(self, slowest: "Patience") -> "Patience":
        """What is ample for a system that has never been slower than this."""
        return Patience(
            min(self.answer, 1 + 4 * slowest.answer),
            min(self.logon, 2 + 4 * slowest.logon),
            min(self.settle, 0.03 + 4 * slowest.settle),
        )


class Listing(Table):
    symbol: Symbol
    group: GroupName
    price: Price  # A multiple of $0.05, which every group allows.

    @property
    def trades_in_nickels(self) -> bool:
        return self.group >= Group.G2


class Plan(Table):
    """A failure's file holds it, so that a replay needs no flags."""

    sender: CompId = DEFAULT_SENDER
    dialect: str | None = None  # With none, the Logon chooses.
    rulebook: str | None = None
    listings: list[Listing] = Field(min_length=1)  # The first is the plainest, to which a failure is shrunk.
    replaces: bool = True
    odd_lots: bool = False
    fails_over: bool = False
    queues_in_halts: bool = False

    @classmethod
    def of_profile(cls, path: Path | None) -> "Plan":
        """Raises ConfigError, naming the cause."""
        firm = Profile() if path is None else load_profile(path)
        listings = [
            Listing.model_construct(symbol=each.symbol, group=group, price=each.nickel_price)
            for group, each in (firm.symbols or firm.listings).items()
        ]
        return cls(
            sender=firm.sender or DEFAULT_SENDER,
            dialect=firm.dialect,
            listings=sorted(listings, key=lambda each: each.group != Group.C),
            replaces=firm.supports.replaces,
            odd_lots=path is not None and firm.supports.odd_lots,
            fails_over=firm.uses.failover,
            queues_in_halts=firm.uses.halts,
        )

    def listing(self, symbol: str | None) -> Listing:
        return next((each for each in self.listings if each.symbol == symbol), self.listings[0])

    @cached_property
    def settings(self) -> Settings:
        """Raises ConfigError, naming the cause."""
        session = {"sender": self.sender} | ({"dialect": self.dialect} if self.dialect else {})
        keys = {
            "securities": [{"symbol": each.symbol, "group": each.group} for each in self.listings],
            "sessions": [session],
            "limits": {"wire_log_mb": 64},
        }
        optional = {"rulebook": self.rulebook, "day": self.queues_in_halts and {"start": _TRADING_DAY}}
        return validated(Settings, keys | {key: value for key, value in optional.items() if value}, "explore")
