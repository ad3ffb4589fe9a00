"""From the options that the command and the fixture share, to a search that is ready to run."""

from collections.abc import Coroutine
from os import PathLike
from pathlib import Path

from ...config.config_error import ConfigError
from .plan import Plan
from .reports import read_recording
from .search import Search
from .system import Starter

A_WEEK = 604_800

File = str | PathLike[str] | None


def prepare(
    starter: Starter,
    seed: int | None,
    seconds: float | None,
    episodes: int | None,
    settle: float,
    timeout: float,
    dialect: File,
    rulebook: File,
    profile: File,
    replay: File,
) -> tuple[Search, Coroutine[None, None, None]]:
    """Raises ConfigError, naming the cause."""
    for name, value in (("seconds", seconds), ("timeout", timeout)):
        if value is not None and not 0 < value <= A_WEEK:
            raise ConfigError(f"{name} should be above 0, and at most a week")
    if not 0 <= settle <= A_WEEK:
        raise ConfigError("settle should be from 0 to a week")
    if episodes is not None and episodes < 1:
        raise ConfigError("episodes should be 1 or more")
    recording = None if replay is None else read_recording(Path(replay))
    recorded = None if recording is None or profile is not None else recording.plan
    plan = recorded or Plan.of_profile(None if profile is None else Path(profile))
    given = {"dialect": dialect, "rulebook": rulebook}
    plan = plan.model_copy(update={key: str(value) for key, value in given.items() if value is not None})
    if recording is not None:
        recording.check_symbols(plan, str(replay))
    search = Search(starter, plan, seed, settle, timeout)
    return search, search.explore(seconds, episodes) if recording is None else search.replay(recording.events)
