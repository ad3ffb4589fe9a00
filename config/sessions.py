"""The [[sessions]] and [session_defaults] tables. docs/config.md describes each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, SecretStr

from .tables import Table
from .values import CompId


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
    dialect: Literal["bats", "standard"] = "bats"


class SessionSettings(SessionOptions):
    sender: CompId
    sender_sub_id: CompId | None = None

    @property
    def name(self) -> str:
        """What the API and the journal call it: SENDER, or SENDER:SUBID."""
        return f"{self.sender}:{self.sender_sub_id}" if self.sender_sub_id else self.sender

    def over(self, defaults: SessionOptions) -> Self:
        """This session, with the defaults for the keys that it does not set."""
        inherited = defaults.model_fields_set - self.model_fields_set
        return self.model_copy(update={key: getattr(defaults, key) for key in inherited})
