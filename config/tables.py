"""The tables of a config file. docs/config.md describes each key."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Final, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..engine.book.depth import ROUND_LOT
from ..engine.model.policy import Group
from ..engine.model.prices import DOLLAR
from ..engine.model.terms import MAX_QUANTITY
from .field_types import Date, GroupName, Price, SignedPrice, Speed, Symbol, TimeOfDay

SYNTHETIC: Final = "synthetic"
SYNTHETIC_KEYS: Final = frozenset(
    ["rate", "venues", "price", "locked", "crossed", "one_sided", "halts", "halt_seconds", "orders"]
)
FILE_KEYS: Final = frozenset(["loop", "map", "date", "start", "lot_size", "drive_clock"])

Chance = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        """pydantic would take `true` for 1, which as a limit refuses nearly everything."""
        if isinstance(value, bool):
            kinds = _kinds(cls.model_fields[info.field_name or ""].annotation)
            if bool not in kinds and any(number in kinds for number in (int, float, Decimal)):
                raise ValueError("should be a number")
        return value


def _kinds(annotation: object) -> list[object]:
    return [annotation, *(kind for part in get_args(annotation) for kind in _kinds(part))]


class FeeSettings(Table):
    """Per share, negative for a rebate. None leaves the rulebook's fee."""

    add: SignedPrice | None = None
    remove: SignedPrice | None = None


class SecuritySettings(Table):
    symbol: Symbol
    group: GroupName = Group.NONE
    tier: Annotated[int, Field(ge=1, le=2)] = 2
    tick: Price | None = None  # Replaces $0.01 at $1.00 and above.
    round_lot: Annotated[int, Field(ge=1, le=MAX_QUANTITY)] = ROUND_LOT
    previous_close: Price | None = None
    auctions: bool = False

    @field_validator("tick")
    @classmethod
    def _tick_fits(cls, tick: int | None, info: ValidationInfo) -> int | None:
        if tick is not None and info.data.get("group", Group.NONE) >= Group.G1:
            raise ValueError("a Test Group is quoted in $0.05, so its securities cannot have their own tick")
        if tick is not None and DOLLAR % tick:
            raise ValueError('should divide $1.00 evenly, as "0.005" does')
        return tick


class FeedSettings(Table):
    source: Annotated[str, Field(min_length=1)] = SYNTHETIC
    speed: Speed = 1.0
    paused: bool = False
    symbols: list[Symbol] = []
    take: bool = False

    loop: bool = False
    map: dict[Symbol, Symbol] = {}
    date: Date | None = None
    start: TimeOfDay | None = None
    lot_size: Annotated[int, Field(ge=1, le=1000)] | None = None
    drive_clock: bool = False

    seed: int = 1
    rate: Annotated[float, Field(ge=0.001, le=1_000_000)] | None = None
    venues: Annotated[list[Symbol], Field(min_length=1, max_length=32)] = ["ARCA", "NSDQ", "NYSE"]
    every_venue: bool = False  # It also quotes each venue that a client can log on to.
    price: Price = 10 * DOLLAR
    locked: Chance = 0
    crossed: Chance = 0
    one_sided: Chance = 0
    halts: Chance = 0
    halt_seconds: Seconds = 5
    orders: Chance = 0

    @property
    def file(self) -> Path | None:
        return None if self.source == SYNTHETIC else Path(self.source)

    @model_validator(mode="after")
    def _keys_fit_the_source(self) -> Self:
        foreign, owner = (
            (SYNTHETIC_KEYS, "the synthetic source") if self.file else (FILE_KEYS, "a quote file")
        )
        for key in sorted(foreign):
            if getattr(self, key) != FeedSettings.model_fields[key].default:
                raise ValueError(f"{key} applies only to {owner}")
        if len(set(self.map.values())) < len(self.map):
            raise ValueError("map sends two symbols to the same one")
        if len(set(self.venues)) < len(self.venues):
            raise ValueError("venues names a venue twice")
        if self.locked + self.crossed + self.one_sided + self.halts + self.orders > 1.000001:
            raise ValueError("locked, crossed, one_sided, halts and orders add up to more than 1")
        return self


class TlsSettings(Table):
    certificate: Path
    key: Path
    client_ca: Path | None = None


class Limits(Table):
    logon_timeout: Seconds = 10.0
    connections: PositiveInt = 4096
    sessions: PositiveInt = 10_000
    early_messages: PositiveInt = 10_000
    open_orders: PositiveInt = 2_000_000
    unread_output_mb: PositiveInt = 64
    temporary_journal_mb: PositiveInt = 1024
    stored_messages_mb: PositiveInt | None = None
    wire_log_mb: Annotated[float, Field(ge=0, le=4096)] = 4
    api_body_kb: PositiveInt = 64
    checkpoint_mb: Annotated[float, Field(gt=0, le=1_000_000)] = 96
