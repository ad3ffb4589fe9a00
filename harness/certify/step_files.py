"""The steps of one run: read from their files, fitted to the rulebook, and checked before anyone connects."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, Final

from ...config.config_error import ConfigError
from ...config.dialect import load_dialect
from ...config.files import place_of, read_toml, validated
from ...config.rulebook import load_rulebook
from ...config.settings import Settings
from ...engine.model.policy import Group, Policy, Rulebook
from ...fix.values import SECOND
from .expressions import StepError, render
from .profile import Profile, Supports, descriptions, switches
from .schema import AUCTIONS, PENNY_QUOTES, Move, StepsFile, StepSpec
from .script import ResolvedMove, draw, is_played
from .traffic import moment

TO_THE_CLOSE: Final = 5 * 3600 * SECOND  # From the time at which a run's trading day stands still.
FOLDER: Final = Path(__file__).with_name("steps")
OPENING: Final = ("moves", "session", "orders", "changes", "recovery", "resilience", "pilot", "features")
CLOSING: Final = ("logout",)
# What the traffic will supply, for checking a step before there is any.
_STAND_INS: Final = {
    "heartbeat": 30,
    "last_trade": 1,
    "next_seq_num": 1,
    "venue_seq_num": 2,
    "version": "FIX.4.2",
    "soon": "20161031-14:30:00",
    "position": 0,
    "port": 9878,
    "orders": "this step's orders",
}


@dataclass(frozen=True)
class PlannedStep:
    step: StepSpec
    section: str
    known: dict[str, Any]  # The values that every attempt starts with.
    why_not_applicable: str = ""


class _Library:
    """The shared moves and the steps read so far. A file may draw on those before it."""

    def __init__(self) -> None:
        self.moves: dict[str, Move] = {}
        self.steps: dict[str, StepSpec] = {}

    def add_moves(self, moves: dict[str, Move]) -> None:
        for name, move in moves.items():
            self.moves[name] = self._whole(move)

    def add_step(self, step: StepSpec) -> StepSpec:
        if step.id in self.steps:
            raise StepError("there is already a step with this id")
        if step.like is None:
            parts: dict[str, Any] = {"script": [self._whole(move) for move in step.script]}
        elif (model := self.steps.get(step.like)) is not None:
            parts = {"script": model.script, "values": model.values | step.values}
        else:
            raise StepError(f"like names {step.like}, which is no earlier step")
        if not any(move.gives_evidence for move in parts["script"]):
            raise StepError("no move has send, ask, expect or closes, so it would pass with no evidence")
        self.steps[step.id] = step.model_copy(update=parts)
        return self.steps[step.id]

    def _whole(self, move: Move) -> Move:
        if move.use is None:
            return move
        if move.use not in self.moves:
            raise StepError(f"use names {move.use}, which is not one of {', '.join(self.moves)}")
        return move.over(self.moves[move.use])


def load_plan(settings: Settings, own_files: Sequence[Path], profile: Profile) -> list[PlannedStep]:
    """Raises ConfigError, naming the file, the line and the cause."""
    rulebook = load_rulebook(settings.rulebook, mdo_in_pilot=settings.mdo_in_pilot)
    common = {
        "sender": settings.sessions[0].sender,
        "drop_copy_sender": profile.drop_copy_sender or "",
        "comp_id": settings.comp_id or rulebook.comp_id,
        "dialect": load_dialect(settings.sessions[0].dialect or "bats").file.base,
        "closing_time": moment((settings.day.start or 0) + TO_THE_CLOSE).isoformat() if settings.day else "",
        "supports": switches(profile.supports),
        "refuses": switches(profile.refuses),
    }
    library = _Library()

    def read(paths: Iterable[Path]) -> list[PlannedStep]:
        return [planned for path in paths for planned in _read(path, library, rulebook, profile, common)]

    first, last = (read(FOLDER / f"{name}.toml" for name in names) for names in (OPENING, CLOSING))
    return first + read(own_files) + last


def _read(
    path: Path, library: _Library, rulebook: Rulebook, firm: Profile, common: dict[str, Any]
) -> Iterable[PlannedStep]:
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
            setting = _setting(step, rulebook, firm)
            if setting is not None and all(switches(firm.uses).get(name, True) for name in step.requires):
                known = setting | common
                why_not = _lack(step, firm) or render(step.not_applicable, known)
                planned = PlannedStep(step, file.section, known, why_not)
                if path.parent != FOLDER:  # The tests play the built-in steps, and this slows every start.
                    _rehearse(planned)
                yield planned
        except StepError as error:
            raise ConfigError(f"{place_of(path, ('steps', index))}: step {written.id}: {error}") from None


def _lack(step: StepSpec, firm: Profile) -> str:
    supported, words = switches(firm.supports), descriptions(Supports)
    lacking = [words[name] for name in step.requires if not supported.get(name, True)]
    return f"The system does not support {' or '.join(lacking)}." if lacking else ""


def _features(policy: Policy) -> dict[str, str]:
    """What a step may need, with the rule behind each."""
    others = {PENNY_QUOTES: not policy.nickel_quotes, AUCTIONS: policy.offers_auctions}
    return policy.switches | policy.barred | {name: "" for name, is_there in others.items() if is_there}


def _setting(step: StepSpec, rulebook: Rulebook, firm: Profile) -> dict[str, Any] | None:
    """Where the step takes place, or None if this rulebook has no such place."""
    groups = [Group.C, Group.G1, Group.G2, Group.G3, Group.NONE] if step.group is None else [step.group]
    for policy in map(rulebook.policy, groups):
        features = _features(policy)
        if step.needs is None or step.needs in features:
            return {
                "symbol": firm.listings[policy.group].symbol,
                "base": firm.listings[policy.group].base,
                "group": policy.group.label,
                "place": policy.place,
                "needs": step.needs or "",
                "rule": features.get(step.needs or "", ""),
            }
    return None


def _rehearse(planned: PlannedStep) -> None:
    """Fill in every move with stand-ins for the traffic, so that a slip shows now and not in mid-run."""
    step = planned.step
    for attempt in range(max(map(len, step.values.values()), default=1)):
        values = _STAND_INS | draw(step, planned.known, 0, attempt)
        for number, move in enumerate(step.script, 1):
            try:
                is_played(move, values)
                ResolvedMove(move, values)
            except StepError as error:
                raise StepError(f"move {number}: {error}") from None
            if move.name:
                values[move.name] = 100 if move.ask else defaultdict(lambda: 100)


def matching(ids: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The ids that match any of these, such as `barred-*` or `logon,logout`. Raises ValueError."""
    ids, wanted = list(ids), [part.strip() for pattern in patterns for part in pattern.split(",")]
    for pattern in wanted:
        if not any(fnmatchcase(name, pattern) for name in ids):
            raise ValueError(f"{pattern[:64]!r} matches no step; `tickgate certify --list` shows them")
    return [name for name in ids if any(fnmatchcase(name, pattern) for pattern in wanted)]


def selection(plan: list[PlannedStep], only: Iterable[str], skip: Iterable[str]) -> list[str]:
    """Raises ValueError."""
    ids = [planned.step.id for planned in plan]
    left_out = matching(ids, skip)
    selected = [name for name in matching(ids, only) if name not in left_out]
    if not any(each.step.id in selected and not each.why_not_applicable for each in plan):
        raise ValueError("no step is left to play")
    return selected
