"""The gateway's settings, drawn from flags, then TICKGATE_* variables, then the config file."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from .assignments import Assignment, parse_assignment
from .chaos_spec import ChaosSpec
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
PATH_KEYS: Final = [
    "rulebook",
    "securities_file",
    "changes_file",
    "data",
    "feed.source",
    "tls.certificate",
    "tls.key",
    "tls.client_ca",
]

Port = Annotated[int, Field(ge=0, le=65_535)]
Name = Annotated[str, Field(min_length=1)]


class Settings(Table):
    rulebook: Name = "edga"
    comp_id: CompId | None = None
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


def _key_of_flag(name: str) -> Key:
    return ("session_defaults", name) if name == "dialect" else (name,)


def _variables() -> Iterator[Assignment]:
    for name in [*(key for key in Settings.model_fields if key not in TABLES), "dialect"]:
        variable = f"TICKGATE_{name.upper()}"
        if value := os.environ.get(variable):
            yield Assignment(_key_of_flag(name), value, variable)


def _flags(overrides: Mapping[str, object]) -> Iterator[Assignment]:
    for name, value in overrides.items():
        if value is not None:
            yield Assignment(_key_of_flag(name), value, f"--{name.replace('_', '-')}")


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
    for dotted in PATH_KEYS:
        table_name, _, key = dotted.rpartition(".")
        table = data.get(table_name) if table_name else data
        if isinstance(table, dict) and _is_path(key, table.get(key)):
            table[key] = str(path.absolute().parent / os.path.expanduser(table[key]))
    return data


def _is_path(key: str, value: object) -> bool:
    if not isinstance(value, str) or not value:
        return False
    if key == "rulebook":
        return value.lower() not in SHIPPED
    return (key, value) != ("source", SYNTHETIC)
