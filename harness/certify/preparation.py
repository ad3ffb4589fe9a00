"""Before anyone connects: the flags, the profile and any earlier sitting, made into the venue's settings."""

import random
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

from ...config.config_error import ConfigError
from ...config.rulebook import SHIPPED
from ...config.settings import SecuritySettings, SessionSettings, Settings, load_settings
from ...gateway.api.app import VERSION
from .attempts import now
from .profile import TEST_LISTINGS, Profile, load_profile
from .saved_run import SavedRun, Sitting

RISK_LIMIT: Final = 5000  # Shares in one order, for a firm that asks for the step on risk rejects.

_KEPT: Final = (
    "rulebook",
    "comp_id",
    "mdo_in_pilot",
    "host",
    "fix_port",
    "http_port",
    "fees",
    "tls",
    "limits",
)
_AS_AT_THE_VENUE: Final[dict[str, object]] = {
    "sender_sub_id": None,
    "strict": True,
    "cancel_on_disconnect": True,
    "reset_on_logon": False,
    "drop_copy_of": [],
}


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
    """A run with a profile may be hours of a person's work, and a forgotten flag must not cost them that."""
    try:
        earlier = SavedRun.load(folder)
    except ConfigError:
        return
    if earlier.sittings[-1].profile and any(each.attempt.outcome == "passed" for each in earlier.attempts):
        raise ConfigError(
            f"{folder} holds an earlier run. Carry on with --resume {folder}, "
            "or start anew with another --report folder"
        )


def prepare_sitting(
    choices: Choices, ports: dict[str, str | int | None], saved: SavedRun, default_sender: str
) -> tuple[Settings, Sitting]:
    """Raises ConfigError."""
    last = saved.sittings[-1] if saved.sittings else None
    profile = load_profile(choices.profile) if choices.profile else last.profile if last else None
    if last is not None:
        choices = _inherit(choices, last, profile)
    sender = choices.sender or (profile and profile.sender) or default_sender
    settings = load_settings(choices.config, {"rulebook": choices.rulebook, **ports})
    settings = strict_venue(settings, sender, profile, choices.dialect)
    is_shipped = settings.rulebook.lower() in SHIPPED
    sitting = Sitting(
        started=now(),
        tickgate=VERSION,
        sender=sender,
        rulebook=settings.rulebook.lower() if is_shipped else str(Path(settings.rulebook).absolute()),
        dialect=settings.sessions[0].dialect,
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


def _inherit(choices: Choices, last: Sitting, profile: Profile | None) -> Choices:
    edited = profile if profile and choices.profile else Profile()
    return replace(
        choices,
        sender=choices.sender or last.sender,
        rulebook=choices.rulebook or last.rulebook,
        dialect=choices.dialect or edited.dialect or last.dialect,
        seed=last.seed if choices.seed is None else choices.seed,
        config=choices.config or last.config,
        steps=list(dict.fromkeys([*last.steps, *(path.absolute() for path in choices.steps)])),
    )


def strict_venue(
    settings: Settings, sender: str, profile: Profile | None = None, dialect: str | None = None
) -> Settings:
    """The user's way of connecting, with a strict session and a market that only the steps move."""
    firm = profile or Profile()
    options: dict[str, object] = {"dialect": chosen} if (chosen := dialect or firm.dialect) else {}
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
    return Settings(
        **{key: getattr(settings, key) for key in _KEPT},
        securities=[SecuritySettings(symbol=symbol, group=group) for symbol, group in groups.items()],
        sessions=sessions,
    )


def _session(settings: Settings, sender: str, options: dict[str, object]) -> SessionSettings:
    listed = (session for session in settings.sessions if session.sender == sender)
    session = next(listed, None) or SessionSettings(sender=sender).over(settings.session_defaults)
    return session.model_copy(update=_AS_AT_THE_VENUE | options)
