"""The steps of one run: read from their files, fitted to the rulebook, and checked before anyone connects."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, Final

from ...config.demo import DEMO_SECURITIES
from ...config.errors import ConfigError
from ...config.files import place_of, read_toml, validated
from ...config.rulebook import load_rulebook
from ...config.settings import Settings
from ...engine.model.policy import Group, Policy, Rulebook
from .schema import PENNY_QUOTES, Move, Step, StepsFile
from .script import Cue, draw
from .templates import StepError

FOLDER: Final = Path(__file__).with_name("steps")
OPENING: Final = ("moves", "session", "orders", "changes", "recovery", "pilot")
CLOSING: Final = ("logout",)
SYMBOLS: Final = {security.group: security.symbol for security in DEMO_SECURITIES}


@dataclass(frozen=True)
class Planned:
    step: Step
    section: str
    known: dict[str, Any]  # The values that every attempt starts with.


class _Library:
    """The shared moves and the steps read so far. A file may draw on those before it."""

    def __init__(self) -> None:
        self.moves: dict[str, Move] = {}
        self.steps: dict[str, Step] = {}

    def add_moves(self, moves: dict[str, Move]) -> None:
        for name, move in moves.items():
            if name in self.moves:
                raise StepError(f"there is already a move called {name}")
            self.moves[name] = self._whole(move)

    def add_step(self, step: Step) -> Step:
        if step.id in self.steps:
            raise StepError("there is already a step with this id")
        if step.like is None:
            parts: dict[str, Any] = {"script": [self._whole(move) for move in step.script]}
        elif (model := self.steps.get(step.like)) is not None:
            parts = {"script": model.script, "values": model.values | step.values}
        else:
            raise StepError(f"like names {step.like}, which is no earlier step")
        if not any((move.send and not move.lost) or move.expect for move in parts["script"]):
            raise StepError("no move has send or expect, so it would pass with no evidence")
        self.steps[step.id] = step.model_copy(update=parts)
        return self.steps[step.id]

    def _whole(self, move: Move) -> Move:
        if move.use is None:
            return move
        if move.use not in self.moves:
            raise StepError(f"use names {move.use}, which is not one of {', '.join(self.moves)}")
        return move.over(self.moves[move.use])


def load_plan(settings: Settings, own_files: Sequence[Path]) -> list[Planned]:
    """Raises ConfigError, naming the file, the line and the cause."""
    rulebook = load_rulebook(settings.rulebook, mdo_in_pilot=settings.mdo_in_pilot)
    parties = {"sender": settings.sessions[0].sender, "comp_id": settings.comp_id or rulebook.comp_id}
    opening, closing = ([FOLDER / f"{name}.toml" for name in names] for names in (OPENING, CLOSING))
    library = _Library()
    first, last, own = (
        [planned for path in paths for planned in _read(path, library, rulebook, parties)]
        for paths in (opening, closing, own_files)
    )
    return first + own + last


def _read(path: Path, library: _Library, rulebook: Rulebook, parties: dict[str, str]) -> Iterable[Planned]:
    file = validated(StepsFile, read_toml(path), partial(place_of, path))
    if not file.steps and not file.moves:
        raise ConfigError(f"{path}: there are no [[steps]] in it")
    try:
        library.add_moves(file.moves)
    except StepError as error:
        raise ConfigError(f"{path}: {error}") from None
    for index, written in enumerate(file.steps):
        try:
            step = library.add_step(written)
            setting = _setting(step, rulebook)
            if setting is not None:
                planned = Planned(step, file.section, setting | parties)
                _rehearse(planned)
                yield planned
        except StepError as error:
            raise ConfigError(f"{place_of(path, ('steps', index))}: step {written.id}: {error}") from None


def _features(policy: Policy) -> dict[str, str]:
    """What a step may need, with the rule behind each."""
    return policy.switches | policy.barred | ({} if policy.nickel_quotes else {PENNY_QUOTES: ""})


def _setting(step: Step, rulebook: Rulebook) -> dict[str, Any] | None:
    """Where the step takes place, or None if this rulebook has no such place."""
    groups = [Group.C, Group.G1, Group.G2, Group.G3, Group.NONE] if step.group is None else [step.group]
    for policy in map(rulebook.policy, groups):
        features = _features(policy)
        if step.needs is None or step.needs in features:
            return {
                "symbol": SYMBOLS[policy.group],
                "group": policy.group.label,
                "place": policy.place,
                "needs": step.needs or "",
                "rule": features.get(step.needs or "", ""),
            }
    return None


def _rehearse(planned: Planned) -> None:
    """Fill in every move with stand-ins for the traffic, so that a slip shows now and not in mid-run."""
    step = planned.step
    for attempt in range(max(map(len, step.values.values()), default=1)):
        values = draw(step, planned.known, 0, attempt) | {"heartbeat": 30, "last_trade": 1, "next_seq_num": 1}
        for number, move in enumerate(step.script, 1):
            try:
                Cue(move, values)
            except StepError as error:
                raise StepError(f"move {number}: {error}") from None
            if move.name:
                values[move.name] = defaultdict(lambda: 100)


def matching(ids: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The ids that match any of these, such as `barred-*` or `logon,logout`. Raises ValueError."""
    ids, wanted = list(ids), [part.strip() for pattern in patterns for part in pattern.split(",")]
    for pattern in wanted:
        if not any(fnmatchcase(name, pattern) for name in ids):
            raise ValueError(f"{pattern[:64]!r} matches no step; `tickgate certify --list` shows them")
    return [name for name in ids if any(fnmatchcase(name, pattern) for pattern in wanted)]


def selection(plan: list[Planned], only: Iterable[str], skip: Iterable[str]) -> list[str]:
    """Raises ValueError."""
    ids = [planned.step.id for planned in plan]
    left_out = matching(ids, skip)
    selected = [name for name in matching(ids, only) if name not in left_out]
    if not selected:
        raise ValueError("no step is left to play")
    return selected
