"""The gateway's settings, drawn from flags, then TICKGATE_* variables, then the config file."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator, model_validator

from .assignments import Assignment, parse_assignment
from .chaos_spec import ChaosSpec
from .config_error import ConfigError
from .day import DaySettings
from .demo_market import demo_market
from .fault_spec import FaultSpec
from .field_types import CompId, Date, GroupName, Price, Speed, Symbol
from .files import Key, place_of, read_toml, validated
from .rulebook import SHIPPED
from .scenario_spec import ScenarioSpec
from .sessions import SessionOptions, SessionSettings
from .tables import (
    SYNTHETIC,
    FeedSettings,
    FeeSettings,
    Limits,
    SecuritySettings,
    Table,
    TlsSettings,
)

__all__ = [
    "CompId",
    "FeeSettings",
    "FeedSettings",
    "GroupName",
    "Limits",
    "Price",
    "SecuritySettings",
    "SessionSettings",
    "Settings",
    "Speed",
    "Symbol",
    "TlsSettings",
    "load_settings",
]

TABLES: Final = frozenset(
    [
        "day",
        "fees",
        "feed",
        "tls",
        "limits",
        "securities",
        "session_defaults",
        "sessions",
        "scenarios",
        "faults",
        "chaos",
    ]
)
# The keys that may hold a path, each with the words that it takes in place of one.
PATH_KEYS: Final[dict[str, Collection[str]]] = {
    **dict.fromkeys(
        ["securities_file", "changes_file", "data", "tls.certificate", "tls.key", "tls.client_ca"], ()
    ),
    **dict.fromkeys(["rulebook", "venues"], SHIPPED),
    **dict.fromkeys(["session_defaults.dialect", "sessions.dialect"], ("bats", "standard")),
    "feed.source": (SYNTHETIC,),
}
# Flags and variables that set a key in a table.
SHORTHANDS: Final[dict[str, Key]] = {
    "dialect": ("session_defaults", "dialect"),
    "chaos": ("chaos", "seed"),
    "day": ("day", "start"),
    "speed": ("day", "speed"),
}

Port = Annotated[int, Field(ge=0, le=65_535)]
Name = Annotated[str, Field(min_length=1)]
# As a flag or a variable, a list is written with commas.
_COMMAS = BeforeValidator(
    lambda given: re.split(r"\s*,\s*", given.strip()) if isinstance(given, str) else given
)


class Settings(Table):
    rulebook: Name = "edga"
    venues: Annotated[list[Name], Field(min_length=1, max_length=16), _COMMAS] | None = None
    away_venues: Annotated[list[CompId], _COMMAS] = Field(default_factory=list, max_length=64)
    comp_id: CompId | None = None
    sweep_window_ms: Annotated[int, Field(ge=1, le=60_000)] = 1000
    mdo_in_pilot: bool = False
    default_group: GroupName | None = None
    refill_quotes: bool = False
    securities_file: Path | None = None
    changes_file: Path | None = None
    changes_until: Date | None = None
    clock: Literal["default", "real"] = "default"
    host: Name = "127.0.0.1"
    fix_port: Port = 9878
    http_port: Port = 9880
    backup_port: Port | None = None
    data: Path | None = None
    fsync: bool = False

    day: DaySettings | None = None
    fees: FeeSettings = FeeSettings()
    feed: FeedSettings | None = None
    tls: TlsSettings | None = None
    limits: Limits = Limits()
    securities: list[SecuritySettings] = Field(default_factory=list)
    session_defaults: SessionOptions = SessionOptions()
    sessions: list[SessionSettings] = Field(default_factory=list)
    scenarios: list[ScenarioSpec] = Field(default_factory=list)
    faults: list[FaultSpec] = Field(default_factory=list)
    chaos: ChaosSpec | None = None

    def session(self, name: str, venue: str | None = None) -> SessionSettings | None:
        """The settings of SENDER or SENDER:SUBID, or None if it may not log on to this venue."""
        if self.sessions:
            return self._listed_sessions.get((name, venue)) or self._listed_sessions.get((name, None))
        return self._unlisted_session.model_copy(update={"sender": name})

    @cached_property
    def _listed_sessions(self) -> dict[tuple[str, str | None], SessionSettings]:
        return {(session.name, session.venue): session for session in self.sessions}

    @cached_property
    def _unlisted_session(self) -> SessionSettings:
        return SessionSettings(sender="*").over(self.session_defaults)

    @model_validator(mode="after")
    def _one_way_to_name_venues(self) -> Self:
        if self.venues and "rulebook" in self.model_fields_set:
            raise ValueError("set rulebook for one venue, or venues for several, but not both")
        return self

    @model_validator(mode="after")
    def _feed_follows_the_day(self) -> Self:
        for key in ("speed", "paused", "loop", "start", "drive_clock") if self.day and self.feed else ():
            if getattr(self.feed, key) != FeedSettings.model_fields[key].default:
                raise ValueError(f"feed.{key} cannot go with [day], whose clock the feed follows")
        return self

    @field_validator("securities")
    @classmethod
    def _distinct_symbols(cls, securities: list[SecuritySettings]) -> list[SecuritySettings]:
        _refuse_repeats(security.symbol for security in securities)
        return securities

    @field_validator("sessions")
    @classmethod
    def _inherit_defaults(
        cls, sessions: list[SessionSettings], info: ValidationInfo
    ) -> list[SessionSettings]:
        _refuse_repeats("@".join(filter(None, [each.name, each.venue])) for each in sessions)
        defaults = info.data.get("session_defaults", SessionOptions())
        return [session.over(defaults) for session in sessions]


def _refuse_repeats(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{name} is listed {count} times")


def load_settings(
    path: Path | None, overrides: Mapping[str, object], assignments: Iterable[str] = ()
) -> Settings:
    """With no path and no TICKGATE_CONFIG, the demo market.

    `overrides` holds flags by name, with None for one not given. `assignments` are --set's KEY=VALUE.
    """
    if path is None and (named := os.environ.get("TICKGATE_CONFIG")):
        path = Path(named)
    data = _read_config(path) if path else demo_market()
    changes = [*_variables(), *map(parse_assignment, assignments), *_flags(overrides)]
    for change in changes:
        change.apply(data)
    _keep_words_as_text(data, changes)

    def origin(key: Key) -> str:
        """The change that set this key. Failing that, the file and any changes within the key."""
        for change in reversed(changes):
            if key[: len(change.key)] == change.key:
                return change.origin
        nearby = [change.origin for change in changes if change.key[: len(key)] == key]
        return ", ".join([place_of(path, key), *nearby] if path else nearby) or "the demo market, with --set"

    return validated(Settings, data, origin)


def settings_for_a_test(path: Path | None, keys: Mapping[str, Any]) -> Settings:
    """Keys given in Python, over a file or else over the demo's securities. No variable is read."""
    tables = {
        name: value for name, value in keys.items() if name in TABLES and isinstance(value, dict | list)
    }
    if path and tables:
        raise ConfigError(f"{min(tables)} is a table: put it in {path}, or give no config file")
    data = (
        _read_config(path)
        if path
        else {}
        if "securities_file" in keys
        else {"securities": demo_market()["securities"]}
    )
    data |= {"host": "127.0.0.1", "fix_port": 0, "http_port": 0, **tables}
    given = [
        Assignment(SHORTHANDS.get(name, (name,)), keys[name], name) for name in keys if name not in tables
    ]
    for change in given:
        change.apply(data)
    ours = [change.key for change in given]
    return validated(
        Settings, data, lambda key: place_of(path, key) if path and key not in ours else "the settings"
    )


def _variables() -> Iterator[Assignment]:
    for name in [*(key for key in Settings.model_fields if key not in TABLES), *SHORTHANDS]:
        variable = f"TICKGATE_{name.upper()}"
        if value := os.environ.get(variable):
            yield Assignment(SHORTHANDS.get(name, (name,)), value, variable)


def _flags(overrides: Mapping[str, object]) -> Iterator[Assignment]:
    for name, value in overrides.items():
        if value is not None:
            yield Assignment(SHORTHANDS.get(name, (name,)), value, f"--{name.replace('_', '-')}")


def _keep_words_as_text(data: dict[str, Any], changes: list[Assignment]) -> None:
    """TOML reads comp_id=1234 as a number. Where the key takes text, it is the word as typed."""
    last = {change.key: change for change in changes}
    words = {
        key: change
        for key, change in last.items()
        if change.text and not isinstance(change.value, str | list | dict)
    }
    if not words:
        return
    try:
        Settings.model_validate(data)
    except ValidationError as invalid:
        for error in invalid.errors():
            if error["type"] in ("string_type", "path_type") and (change := words.get(error["loc"])):
                replace(change, value=change.text).apply(data)


def _read_config(path: Path) -> dict[str, Any]:
    """The file's keys, with each path in it made relative to the file."""
    data = read_toml(path)
    for dotted, words in PATH_KEYS.items():
        data = _anchored(data, dotted.split("."), path.absolute().parent, words)
    return data


def _anchored(value: Any, key: list[str], folder: Path, words: Collection[str]) -> Any:
    if isinstance(value, list):
        return [_anchored(item, key, folder, words) for item in value]
    if isinstance(value, dict) and key and key[0] in value:
        return value | {key[0]: _anchored(value[key[0]], key[1:], folder, words)}
    is_path = not key and isinstance(value, str) and value and value.lower() not in words
    return str(folder / os.path.expanduser(value)) if is_path else value
