"""Read back the JSON of earlier runs: a `--json` file, or a log that holds lines from `--json -`."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Final

from pydantic import BaseModel, TypeAdapter, ValidationError

from ...config.text import open_text
from . import hdr_encoding
from .counters import Counters
from .load_error import LoadError
from .measurements import LoadResult

MOST_CHARACTERS: Final = 256_000_000
OPENING: Final = '{"version": '  # Of a result on one line. `kubectl logs --prefix` puts text before it.


class _Setup(BaseModel, strict=True, extra="allow"):
    """What a merge and its reports read of a run's set-up."""

    acceptor: str
    target: str
    rulebook: str | None
    fix: str
    tls: bool
    sessions: int
    securities: int
    symbols: list[str]
    pace: str
    resting: int
    cancels: float
    replaces: float
    pegs: float
    seed: int
    window: int | None
    compiled: bool
    runs: int = 1


def read_runs(paths: Sequence[Path]) -> dict[str, LoadResult]:
    runs: dict[str, LoadResult] = {}
    places: dict[str, str] = {}
    for path in paths:
        for place, text in _documents(path):
            result = _parse(place, text)
            if (same := repr(result)) in places:
                raise LoadError(f"{place} is the same run as {places[same]}, and would be counted twice")
            runs[place], places[same] = result, place
    return runs


def _documents(path: Path) -> Iterator[tuple[str, str]]:
    with open_text(path) as file, file.reading():
        text = file.stream.read(MOST_CHARACTERS + 1)
    if len(text) > MOST_CHARACTERS:
        raise LoadError(f"{path}: a file to merge may hold at most {MOST_CHARACTERS:,} characters")
    if OPENING not in text:
        yield str(path), text
    for number, line in enumerate(text.split("\n"), 1):
        if OPENING in line:
            yield f"{path}, line {number}", line[line.index(OPENING) :]


def _parse(place: str, text: str) -> LoadResult:
    try:
        result = TypeAdapter(LoadResult).validate_python(json.loads(text, parse_constant=_refuse_constant))
        _Setup.model_validate(result.setup)
        _check_figures(result)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        cause = ": ".join(filter(None, [".".join(map(str, error["loc"])), error["msg"]]))
    except (ValueError, RecursionError) as error:
        cause = str(error)
    else:
        return result
    raise LoadError(f"{place} is not the JSON of a `tickgate load` run: {cause}")


def _refuse_constant(word: str) -> float:
    raise ValueError(f"{word} is not a figure")


def _check_figures(result: LoadResult) -> None:
    if datetime.fromisoformat(result.started).tzinfo is None:
        raise ValueError("started has no time zone")
    stage = result.summary
    for counts in (result.totals, stage.counts) if stage else (result.totals,):
        if missing := Counters("").counts().keys() - counts.keys():
            raise ValueError(f"it has no count of {min(missing)}")
    if any(not 0 < sample.seconds <= sample.time for sample in result.timeline):
        raise ValueError("a sample of its timeline has no length")
    if stage:
        timed = sum(count for _, count in hdr_encoding.decode(stage.hdr_histogram_ns))
        if timed != stage.counts["answered"] + stage.unsent or (timed and "max" not in stage.latency_ms):
            raise ValueError("its histogram does not agree with its counts")
