"""A run's progress in its report folder: a line of JSON for each sitting, and one for each attempt.

Each line is written as soon as it is known, so even a run that is killed can be resumed.
"""

import os
from datetime import datetime
from pathlib import Path
from typing import Final

from pydantic import BaseModel, TypeAdapter, ValidationError

from ...config.config_error import ConfigError
from .attempts import Attempt
from .profile import Profile

PROGRESS: Final = "progress.jsonl"


class Sitting(BaseModel):
    """One start of `tickgate certify`, with what a later one needs to carry on."""

    started: datetime
    tickgate: str
    sender: str
    rulebook: str  # A shipped one's name, or a path.
    dialect: str
    seed: int
    profile: Profile | None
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
