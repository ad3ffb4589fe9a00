"""The [[sessions]] and [session_defaults] tables. docs/config.md describes each key."""

from decimal import Decimal
from typing import Annotated, Final, Literal, Self

from pydantic import AfterValidator, Field, PositiveInt, SecretStr

from .config_error import ConfigError
from .day import ResetAt
from .dialect import load_dialect
from .field_types import CompId
from .tables import Table

MAX_NOTIONAL: Final = 10**15  # Dollars.

Notional = Annotated[Decimal, Field(gt=0, le=MAX_NOTIONAL)]


def _loadable(name_or_path: str) -> str:
    """So that a mistake in a dialect file stops the start, and not the first Logon."""
    try:
        return load_dialect(name_or_path).name
    except ConfigError as error:
        raise ValueError(str(error)) from None


class SessionOptions(Table):
    """What [session_defaults] and each of [[sessions]] may set."""

    password: Annotated[SecretStr, Field(min_length=1, max_length=256)] | None = None
    firm: CompId | None = None
    mpid: CompId | None = None
    cancel_on_disconnect: bool = True
    reset_on_logon: bool = False
    market_maker: bool = False
    restatements: bool = False
    strict: bool = False
    max_rate: PositiveInt | None = None
    drop_copy_of: list[CompId] = Field(default_factory=list)
    drop_copy: Literal["fills", "all"] = "fills"
    extra_fields: bool = False
    vendor_tags: bool = True
    trade_breaks: Literal["venue", "standard"] = "venue"
    dialect: Annotated[str, AfterValidator(_loadable)] | None = None  # Unless it is set, the Logon chooses.
    done_for_day: bool = False
    carry_gtc: bool = False
    reset_at: ResetAt | None = None
    pending_states: bool = False
    echo_terms: bool = False
    max_text: Annotated[int, Field(ge=16, le=65_536)] | None = None
    max_order_shares: Annotated[int, Field(gt=0, le=10**12)] | None = None
    max_order_notional: Notional | None = None
    fat_finger_percent: Annotated[Decimal, Field(gt=0, le=10_000)] | None = None
    max_gross_notional: Notional | None = None


class SessionSettings(SessionOptions):
    sender: CompId
    sender_sub_id: CompId | None = None
    venue: CompId | None = None  # Without one, the entry holds on every venue.

    @property
    def name(self) -> str:
        """What the API and the journal call it: SENDER, or SENDER:SUBID."""
        return f"{self.sender}:{self.sender_sub_id}" if self.sender_sub_id else self.sender

    def over(self, defaults: SessionOptions) -> Self:
        """This session, with the defaults for the keys that it does not set."""
        inherited = defaults.model_fields_set - self.model_fields_set
        return self.model_copy(update={key: getattr(defaults, key) for key in inherited})
