"""What a run is asked to do. Each field is a flag of `tickgate load`, described in docs/load-testing.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Final, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator

from ...config.config_error import ConfigError
from ...config.field_types import CompId, Price
from ...config.tables import Table
from ...engine.model.prices import DOLLAR
from ...fix.dictionary import FIXT11, begin_string_of

MAX_SESSIONS: Final = 10_000
MAX_RATE: Final = 10_000_000
DEFAULT_SESSIONS: Final = 4
DEFAULT_SECONDS: Final = 10.0
DEFAULT_STEP_SECONDS: Final = 2.0
DAY_SECONDS: Final = 86_400
MIX_KEYS: Final = ("resting", "cancels", "replaces", "pegs")
THRESHOLDS: Final = frozenset(["max_p50", "max_p99", "max_p999", "min_rate"])
FROM_VARIABLES: Final = frozenset(["port", "password"])  # So they may be given without being meant.
FLAGS_OF_A_STREAM: Final = (
    THRESHOLDS
    | FROM_VARIABLES
    | {"at", "market_data", "burst", "rate", "duration", "control", "wait", "timeout"}
)

Percent = Annotated[float, Field(ge=0, le=100)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Plan(Table):
    host: Annotated[str, Field(min_length=1, max_length=253)] | None = None
    port: Annotated[int, Field(ge=1, le=65_535)] | None = None
    control: str | None = None
    wait: Annotated[float, Field(ge=0, le=DAY_SECONDS)] = 0
    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    timeout: Annotated[float, Field(gt=0, le=3600)] = 10.0

    fix: str = "4.2"
    sessions: Annotated[int, Field(ge=1, le=MAX_SESSIONS)] | None = None
    sender: list[CompId] = Field(default_factory=list, max_length=MAX_SESSIONS)
    target: CompId | None = None
    sender_sub: CompId | None = None
    target_sub: CompId | None = None
    username: CompId | None = None
    password: Annotated[SecretStr, Field(min_length=1, max_length=256)] | None = None
    heartbeat: Annotated[int, Field(ge=1, le=3600)] = 30

    symbol: list[str] = Field(default_factory=list)
    price: Price = 10 * DOLLAR
    seed: int = 1
    limit_only: bool = False
    resting: Annotated[int, Field(ge=0, le=10_000_000)] = 1000
    cancels: Percent = 30
    replaces: Percent = 20
    pegs: Percent = 10
    leave_orders: bool = False

    rate: Annotated[float, Field(ge=0.01, le=MAX_RATE)] | None = None
    ramp: bool = False
    duration: Annotated[float, Field(ge=0.01, le=DAY_SECONDS)] | None = None
    requests: Annotated[int, Field(ge=1, le=10**12)] | None = None
    window: Annotated[int, Field(ge=1, le=100_000)] | None = None

    at: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    market_data: bool = False
    burst: Annotated[int, Field(ge=1, le=10**9)] | None = None

    max_p50: Positive | None = None
    max_p99: Positive | None = None
    max_p999: Positive | None = None
    min_rate: Positive | None = None
    max_rejects: Percent = 1

    @property
    def senders(self) -> list[str]:
        if self.sender and self.sessions in (None, len(self.sender)):
            return self.sender
        stem = self.sender[0] if self.sender else "LOAD"
        return [f"{stem}{number + 1}" for number in range(self.sessions or DEFAULT_SESSIONS)]

    @property
    def seconds(self) -> float:
        """How long a measured stage may last."""
        if self.duration:
            return self.duration
        return DEFAULT_STEP_SECONDS if self.ramp else DAY_SECONDS if self.requests else DEFAULT_SECONDS

    @property
    def encrypted(self) -> bool:
        return self.tls or self.tls_ca is not None or self.tls_cert is not None

    @property
    def secret(self) -> str:
        return self.password.get_secret_value() if self.password else ""

    @property
    def begin_string(self) -> str:
        return begin_string_of(self.fix)

    @field_validator("fix")
    @classmethod
    def _one_spelling(cls, version: str) -> str:
        begin_string = begin_string_of(version)
        return "5.0SP2" if begin_string == FIXT11 else begin_string.removeprefix("FIX.")

    @field_validator("password")
    @classmethod
    def _fits_a_field(cls, password: SecretStr | None) -> SecretStr | None:
        if password is not None and not password.get_secret_value().isprintable():
            raise ValueError("should have no control characters")
        return password

    @model_validator(mode="after")
    def _flags_agree(self) -> Self:
        if self.limit_only and any(getattr(self, key) for key in MIX_KEYS):
            raise ValueError("--limit-only goes with none of --resting, --cancels, --replaces and --pegs")
        if 2 * self.cancels + self.replaces > 100:
            raise ValueError(
                "each cancel needs a new order, so twice --cancels plus --replaces is at most 100"
            )
        if len(self.sender) > 1 and self.sessions not in (None, len(self.sender)):
            raise ValueError(f"--sessions is {self.sessions}, but --sender names {len(self.sender)}")
        if len(set(self.sender)) < len(self.sender):
            raise ValueError("--sender names a session twice")
        if self.ramp and self.max_p99 is None:
            raise ValueError("--ramp needs --max-p99, the latency under which a rate counts as held")
        if self.ramp and self.requests:
            raise ValueError("--ramp times its steps with --duration, not --requests")
        if self.wait and self.control is None and self.at is None:
            raise ValueError("--wait needs --control, whose answer it waits for")
        if self.at is None and (self.market_data or self.burst):
            raise ValueError("--market-data and --burst need --at, the session to aim them at")
        if self.at and (self.rate is None) == (self.burst is None):
            raise ValueError("--at needs either --rate or --burst")
        foreign = [key for key in self.model_fields_set - FLAGS_OF_A_STREAM if getattr(self, key)]
        if self.at and foreign:
            raise ValueError(f"--at sends no orders, so --{min(foreign).replace('_', '-')} does not apply")
        if self.tls_key and not self.tls_cert:
            raise ValueError("--tls-key needs --tls-cert")
        return self


def read_plan(flags: Mapping[str, object]) -> Plan:
    """Flags that are None take their defaults. Raises ConfigError, naming the flag."""
    given = {key: value for key, value in flags.items() if value is not None}
    if given.get("limit_only") or given.get("at"):
        given = dict.fromkeys(MIX_KEYS, 0) | given
    try:
        return Plan.model_validate(given)
    except ValidationError as invalid:
        error = invalid.errors(include_input=False)[0]  # An input may be the password.
    flag = f"--{error['loc'][0]}: ".replace("_", "-") if error["loc"] else ""
    raise ConfigError(flag + error["msg"].removeprefix("Value error, ").removeprefix("Input "))
