"""A run's sittings: the venue's settings for each, and the progress that lets a later one carry on.

The report folder has a line of JSON for each sitting, and one for each attempt. Each is written as soon as it
is known, so even a run that is killed can be resumed.
"""

import os
import random
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Final

from pydantic import BaseModel, BeforeValidator, TypeAdapter, ValidationError

from ...config.config_error import ConfigError
from ...config.day import DaySettings
from ...config.dialect import SHIPPED_DIALECTS, load_dialect
from ...config.rulebook import SHIPPED, load_rulebook
from ...config.settings import SecuritySettings, SessionSettings, Settings, load_settings
from ...engine.day.calendar import closing_minute
from ...engine.model.policy import Group
from ...engine.model.trading_hours import NEW_YORK
from ...gateway.api.app import VERSION
from .attempts import Attempt
from .profile import TEST_LISTINGS, Profile, load_profile

PROGRESS: Final = "progress.jsonl"
AWAY_VENUES: Final = ["ARCA", "NYSE"]  # For a firm that asks for the steps on routing.
RISK_LIMIT: Final = 5000  # Shares in one order, for a firm that asks for the step on risk rejects.

_KEPT: Final = (
    "rulebook",
    "comp_id",
    "mdo_in_pilot",
    "host",
    "fix_port",
    "http_port",
    "backup_port",
    "fees",
    "tls",
    "limits",
)
_AS_AT_THE_VENUE: Final[dict[str, object]] = {
    "sender_sub_id": None,
    "venue": None,
    "strict": True,
    "cancel_on_disconnect": True,
    "reset_on_logon": False,
    "drop_copy_of": [],
}


class Sitting(BaseModel):
    """One start of `tickgate certify`, with what a later one needs to carry on."""

    started: datetime
    tickgate: str
    sender: str
    rulebook: str  # A shipped one's name, or a path.
    dialect: str
    seed: int
    profile: Annotated[Profile, BeforeValidator(lambda saved: saved or {})]  # Some files have null.
    config: Path | None
    steps: list[Path]


class SavedAttempt(BaseModel):
    step: str
    attempt: Attempt


_LINE: Final[TypeAdapter[Sitting | SavedAttempt]] = TypeAdapter(Sitting | SavedAttempt)


class SavedRun:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sittings: list[Sitting] = []
        self.attempts: list[SavedAttempt] = []
        self._path = folder / PROGRESS
        self._whole_lines = 0  # In bytes. What follows them was cut short by a crash, or is another run's.

    @classmethod
    def load(cls, folder: Path) -> "SavedRun":
        """Raises ConfigError."""
        saved = cls(folder)
        try:
            *lines, _ = saved._path.read_bytes().split(b"\n")
        except OSError as error:
            raise ConfigError(f"--resume: cannot read {saved._path}: {error.strerror}") from None
        for number, line in enumerate(lines, 1):
            try:
                entry = _LINE.validate_json(line)
            except ValidationError:
                raise ConfigError(f"--resume: {saved._path}, line {number}: it is damaged") from None
            if isinstance(entry, Sitting):
                saved.sittings.append(entry)
            else:
                saved.attempts.append(entry)
            saved._whole_lines += len(line) + 1
        if not saved.sittings:
            raise ConfigError(f"--resume: {saved._path} holds no run")
        return saved

    def begin(self, sitting: Sitting) -> None:
        """Raises OSError."""
        self._path.touch()
        os.truncate(self._path, self._whole_lines)
        self.sittings.append(sitting)
        self._append(sitting)

    def add(self, step: str, attempt: Attempt) -> None:
        """Raises OSError."""
        self._append(SavedAttempt(step=step, attempt=attempt))

    def _append(self, entry: Sitting | SavedAttempt) -> None:
        line = entry.model_dump_json().encode() + b"\n"
        with self._path.open("r+b") as file:
            file.seek(self._whole_lines)  # Over whatever a write to a full disk has left.
            file.write(line)
        self._whole_lines += len(line)


@dataclass(frozen=True)
class Choices:
    """The flags that a resumed run takes from its last sitting, unless they are given again."""

    sender: str | None
    rulebook: str | None
    dialect: str | None
    seed: int | None
    profile: Path | None
    config: Path | None
    steps: list[Path]


def protect_earlier_run(folder: Path) -> None:
    """An attended run may be hours of a person's work, and a forgotten flag must not cost them that."""
    try:
        earlier = SavedRun.load(folder)
    except ConfigError:
        return
    if any(each.attempt.outcome == "passed" for each in earlier.attempts):
        raise ConfigError(
            f"{folder} holds an earlier run. Carry on with --resume {folder}, "
            "or start anew with another --report folder"
        )


def prepare_sitting(
    choices: Choices, ports: dict[str, str | int | None], saved: SavedRun, default_sender: str
) -> tuple[Settings, Sitting]:
    """Raises ConfigError."""
    last = saved.sittings[-1] if saved.sittings else None
    profile = load_profile(choices.profile) if choices.profile else last.profile if last else Profile()
    if last is not None:
        choices = _inherit(choices, last, profile)
    sender = choices.sender or profile.sender or default_sender
    settings = load_settings(choices.config, {"rulebook": choices.rulebook, **ports})
    settings = strict_venue(settings, sender, profile, choices.dialect)
    sitting = Sitting(
        started=datetime.now(UTC),
        tickgate=VERSION,
        sender=sender,
        rulebook=_name_or_path(settings.rulebook, SHIPPED),
        dialect=_name_or_path(settings.sessions[0].dialect or "bats", SHIPPED_DIALECTS),
        seed=random.randrange(1_000_000) if choices.seed is None else choices.seed,
        profile=profile,
        config=choices.config and choices.config.absolute(),
        steps=[path.absolute() for path in choices.steps],
    )
    for key in ("sender", "rulebook", "dialect") if last else ():
        if (was := getattr(last, key)) != getattr(sitting, key):
            raise ConfigError(
                f"--resume: that run's {key} is {was}, not {getattr(sitting, key)}; start a new run"
            )
    return settings, sitting


def _name_or_path(given: str, shipped: Collection[str]) -> str:
    return given.lower() if given.lower() in shipped else str(Path(given).absolute())


def _inherit(choices: Choices, last: Sitting, profile: Profile) -> Choices:
    edited = profile if choices.profile else Profile()
    return replace(
        choices,
        sender=choices.sender or last.sender,
        rulebook=choices.rulebook or last.rulebook,
        dialect=choices.dialect or edited.dialect or last.dialect,
        seed=last.seed if choices.seed is None else choices.seed,
        config=choices.config or last.config,
        steps=list(dict.fromkeys([*last.steps, *(path.absolute() for path in choices.steps)])),
    )


def strict_venue(settings: Settings, sender: str, firm: Profile, dialect: str | None = None) -> Settings:
    """The user's way of connecting, with a strict session and a market that only the steps move."""
    options: dict[str, object] = (
        {"dialect": load_dialect(chosen).name} if (chosen := dialect or firm.dialect) else {}
    )
    for_steps: dict[str, object] = {}
    if firm.uses.pending_states:
        for_steps["pending_states"] = True
    if firm.uses.risk_rejects:
        for_steps["max_order_shares"] = RISK_LIMIT
    sessions = [_session(settings, sender, options | for_steps)]
    if firm.uses.drop_copy and firm.drop_copy_sender:
        if firm.drop_copy_sender == sender:
            raise ConfigError(
                f"the profile's drop_copy_sender is {sender}, and so is the client's own session"
            )
        sessions.append(_session(settings, firm.drop_copy_sender, options | {"drop_copy_of": [sender]}))
    # The test symbols stay listed for a firm's own steps, unless the profile has moved one to another group.
    groups = {each.symbol: group for table in (TEST_LISTINGS, firm.symbols) for group, each in table.items()}
    kept = {key: getattr(settings, key) for key in _KEPT}
    if firm.uses.failover and settings.backup_port is None:
        kept["backup_port"] = settings.fix_port and settings.fix_port + 1
    auctions = firm.uses.on_close and load_rulebook(settings.rulebook).policy(Group.C).offers_auctions
    return Settings(
        day=_last_full_day() if auctions else None,
        **kept,
        away_venues=AWAY_VENUES if firm.uses.routing else [],
        securities=[
            SecuritySettings(symbol=symbol, group=group, auctions=auctions)
            for symbol, group in groups.items()
        ],
        sessions=sessions,
    )


def _last_full_day() -> DaySettings:
    """Before today, so that a client's ExpireTime is always ahead of it."""
    day = datetime.now(NEW_YORK).date() - timedelta(1)
    while closing_minute(day) != 16 * 60:
        day -= timedelta(1)
    return DaySettings.model_validate({"start": f"{day}T11:00", "speed": 0})


def _session(settings: Settings, sender: str, options: dict[str, object]) -> SessionSettings:
    listed = (session for session in settings.sessions if session.sender == sender)
    session = next(listed, None) or SessionSettings(sender=sender).over(settings.session_defaults)
    return session.model_copy(update=_AS_AT_THE_VENUE | options)
