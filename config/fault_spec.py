"""The [[faults]] table, which is also the body of `POST /faults`. docs/faults.md describes each key."""

from typing import Annotated, Final, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from ..engine.model.terms import MAX_QUANTITY
from .tables import Table

ANY_SESSION: Final = "*"

FaultType = Literal[
    "latency",
    "drop",
    "duplicate",
    "bad_checksum",
    "fragment",
    "silence",
    "disconnect",
    "logout",
    "resend_request",
    "sequence",
    "failover",
    "refuse_logon",
    "reject_order",
    "fill_before_cancel",
]

# The settings that each type takes, beyond those that say when it fires.
SETTINGS: Final[dict[str, set[str]]] = {
    "latency": {"ms", "jitter_ms"},
    "drop": {"direction"},
    "fragment": {"size", "ms"},
    "silence": {"direction", "ms"},
    "disconnect": {"direction"},
    "logout": {"direction", "text"},
    "resend_request": {"direction", "begin"},
    "sequence": {"direction", "next_in", "next_out"},
    "failover": {"direction", "ms"},
    "refuse_logon": {"ms"},
    "reject_order": {"text"},
    "fill_before_cancel": {"quantity"},
}
# These act on the session, not on a message. With nothing to wait for, they fire as they are added.
SESSION_FAULTS: Final = frozenset(
    ["silence", "disconnect", "logout", "resend_request", "sequence", "failover"]
)

MAX_FIELDS: Final = 32
MAX_VALUES: Final = 1000
MAX_VALUE_LENGTH: Final = 256


def _field(key: object) -> int | str:
    name = str(key)
    return int(name) if name.isascii() and name.isdigit() and len(name) < 10 else name


def _value(field: int | str, value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if not isinstance(value, str | int | float) or not 0 < len(str(value)) <= MAX_VALUE_LENGTH:
        raise ValueError(f"{field} should be text of 1 to {MAX_VALUE_LENGTH} characters, a number, or a list")
    return str(value)


def _values(field: int | str, given: object) -> str | list[str]:
    if not isinstance(given, list | tuple):
        return _value(field, given)
    if not 0 < len(given) <= MAX_VALUES:
        raise ValueError(f"{field} should list from 1 to {MAX_VALUES} values")
    return [_value(field, value) for value in given]


def _match(given: object) -> object:
    """JSON and TOML keys are text, so tag numbers are made numbers again."""
    if not isinstance(given, dict):
        return given
    return {_field(key): _values(str(key)[:64], values) for key, values in given.items()}


MatchFields = Annotated[
    dict[int | str, str | list[str]], Field(max_length=MAX_FIELDS), BeforeValidator(_match)
]
Milliseconds = Annotated[float, Field(ge=0, le=3_600_000)]
SequenceNumber = Annotated[int, Field(ge=1, le=2_000_000_000)]
SessionName = Annotated[str, Field(pattern=r"^[!-'*-~]{1,129}$")]
Text = Annotated[str, Field(min_length=1, max_length=200)]


class TriggerSpec(Table):
    """What faults and scenarios share: a name, and the keys that say which messages set one off."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$")] | None = Field(
        default=None,
        description="Up to 64 letters, digits, `_`, `.` and `-`. One is made up if it is left out.",
    )
    match: MatchFields = Field(
        default={},
        description="Fields, by name or tag, and the value that each must have. A list means any of these. "
        "They match by meaning, and `absent` matches a missing field.",
        examples=[{"Symbol": "ZVZZT", "Side": ["1", "2"]}],
    )
    times: Annotated[int, Field(ge=1)] | None = Field(default=None, description="How often it may fire.")
    probability: float = Field(
        default=1.0, gt=0, le=1, description="The chance that it fires on a matching message."
    )
    seed: int = Field(default=1, description="The same seed gives the same choices.")


class FaultSpec(TriggerSpec):
    """A way for the gateway to misbehave."""

    session: SessionName = Field(description="A SenderCompID, SENDER:SUBID, or `*` for every session.")
    type: FaultType = Field(description="What goes wrong.")
    direction: Literal["in", "out"] | None = Field(
        default=None, description="`in` matches the client's messages, not the gateway's."
    )
    ms: Milliseconds | None = Field(
        default=None, description="The latency, the time between fragments, or how long the trouble lasts."
    )
    jitter_ms: Milliseconds | None = Field(
        default=None, description="The most by which latency varies, either way."
    )
    size: Annotated[int, Field(ge=1, le=65_536)] | None = Field(
        default=None, description="A fragment's bytes."
    )
    text: Text | None = Field(default=None, description="Text(58) of the Logout or the rejection.")
    begin: SequenceNumber | None = Field(default=None, description="BeginSeqNo(7) of the ResendRequest.")
    next_in: SequenceNumber | None = Field(
        default=None, description="The MsgSeqNum that the gateway is to expect."
    )
    next_out: SequenceNumber | None = Field(
        default=None, description="The MsgSeqNum that it is to send next."
    )
    quantity: Annotated[int, Field(ge=1, le=MAX_QUANTITY)] | None = Field(
        default=None, description="The shares to fill before the cancel. By default, all that are open."
    )

    @property
    def acts_at_once(self) -> bool:
        waits = bool(self.match) or self.direction is not None or self.probability < 1
        return self.type in SESSION_FAULTS and not waits

    @model_validator(mode="after")
    def _settings_fit_the_type(self) -> Self:
        given = {key for keys in SETTINGS.values() for key in keys if getattr(self, key) is not None}
        if foreign := sorted(given - SETTINGS.get(self.type, set())):
            raise ValueError(f"{foreign[0]} does not apply to a {self.type} fault")
        if self.type in ("latency", "sequence") and not given - {"direction"}:
            needed = " or ".join(sorted(SETTINGS[self.type] - {"direction"}))
            raise ValueError(f"a {self.type} fault needs {needed}")
        if self.type == "refuse_logon" and self.match:
            raise ValueError("match does not apply to a refuse_logon fault")
        return self
