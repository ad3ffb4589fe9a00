"""One result from the JSON of several generators that ran side by side.

Percentiles cannot be averaged, so they are read afresh from the sum of the runs' histograms.
"""

import json
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Final

from pydantic import TypeAdapter, ValidationError

from ...config.text import open_text
from ...fix.values import MILLISECOND
from ..errors import LoadError
from . import verdict
from .latencies import Latencies
from .plan import Plan
from .result import SYMBOLS_NAMED, Check, LoadResult, Sample, Setup, Stage, latency_fields
from .tally import Tally

Runs = Mapping[str, LoadResult]  # By the place that each was read from.

MOST_CHARACTERS: Final = 4_000_000  # Of one result, or one line of a log.
MOST_RUNS: Final = 1000
OPENING: Final = '{"version": '  # Of a result on one line. `kubectl logs --prefix` puts text before it.
TOLERATED_STAGGER: Final = 0.25  # Of the shortest run.


def merge(paths: Sequence[Path], plan: Plan) -> LoadResult:
    """`plan` gives thresholds for the merged figures. Each run's own checks must have passed too."""
    latencies = Latencies()
    runs = _read_runs(paths, latencies)
    results = list(runs.values())
    measured = [result.summary for result in results if result.summary]
    stage = _merge_stages(measured, latencies) if measured else None
    together = [
        replace(check, name=f"{check.name}, all runs together") for check in verdict.thresholds(plan, stage)
    ]
    return LoadResult(
        version=version("tickgate"),
        started=min((result.started for result in results), key=datetime.fromisoformat),
        setup=_merge_setups([result.setup for result in results]),
        passed=all(result.passed for result in results) and all(check.passed for check in together),
        interrupted=any(result.interrupted for result in results),
        error="; ".join(f"{name}: {result.error}" for name, result in runs.items() if result.error) or None,
        summary=stage,
        stages=[stage] if stage else [],
        checks=[*_merge_checks(runs), *together],
        warnings=list(_warnings(runs)),
        totals=_add_up(result.totals for result in results),
        reject_reasons=_add_up(result.reject_reasons for result in results),
        timeline=_merge_timelines([result.timeline for result in results]),
    )


def _read_runs(paths: Sequence[Path], latencies: Latencies) -> Runs:
    runs: dict[str, LoadResult] = {}
    for place, text in (document for path in paths for document in _documents(path)):
        result = _parse(place, text, latencies)
        if result.setup.pace == "ramp":
            raise LoadError(f"{place} is a ramp, whose steps did not keep time with other runs'; use --rate")
        if len(runs) == MOST_RUNS:
            raise LoadError(f"{place}: a merge takes {MOST_RUNS:,} runs at most")
        for name, earlier in runs.items():
            if result == earlier:
                raise LoadError(f"{place} is the same run as {name}, and would be counted twice")
            if result.setup.pace != earlier.setup.pace:
                raise LoadError(
                    f"{place} and {name} cannot be merged: one had a --rate, and one ran flat out"
                )
        runs[place] = result
    return runs


def _documents(path: Path) -> Iterator[tuple[str, str]]:
    """Each result among the lines of a log, which may be of any length; or else the whole file."""
    whole, size, found = [], 0, False
    with open_text(path) as file:
        for number, line in enumerate(file.lines(MOST_CHARACTERS + 1), 1):
            if len(line) > MOST_CHARACTERS:
                raise LoadError(
                    f"{path}, line {number} has over {MOST_CHARACTERS:,} characters: it is no run"
                )
            if OPENING in line:
                found = True
                yield f"{path}, line {number}", line[line.index(OPENING) :]
            elif (size := size + len(line)) <= MOST_CHARACTERS:
                whole.append(line)
    if not found and size > MOST_CHARACTERS:
        raise LoadError(f"{path} has over {MOST_CHARACTERS:,} characters, and no line from `--json -`")
    if not found:
        yield str(path), "".join(whole)


def _parse(place: str, text: str, latencies: Latencies) -> LoadResult:
    try:
        result = TypeAdapter(LoadResult).validate_python(json.loads(text, parse_constant=_refuse_constant))
        _take_figures(result, latencies)
    except ImportError:
        raise LoadError("--merge needs the hdrhistogram package: pip install 'tickgate[hdr]'") from None
    except ValidationError as invalid:
        error = invalid.errors()[0]
        cause = ": ".join(filter(None, [".".join(map(str, error["loc"])), error["msg"]]))
    except (ValueError, RecursionError) as error:
        cause = str(error)
    else:
        return result
    raise LoadError(f"{place} is not the JSON of a `tickgate load` run that can be merged: {cause}")


def _refuse_constant(word: str) -> float:
    raise ValueError(f"{word} is not a figure")


def _take_figures(result: LoadResult, latencies: Latencies) -> None:
    if datetime.fromisoformat(result.started).tzinfo is None:
        raise ValueError("started has no time zone")
    if result.setup.client:
        raise ValueError("it was aimed at one client, with --at")
    stage = result.summary
    for counts in (result.totals, stage.counts) if stage else (result.totals,):
        if missing := Tally().counts().keys() - counts.keys():
            raise ValueError(f"it has no count of {min(missing)}")
    if any(not 0 < sample.seconds <= sample.time for sample in result.timeline):
        raise ValueError("a sample of its timeline has no length")
    if stage is None:
        return
    if stage.hdr_histogram_ns is None:
        raise ValueError("it has no histogram, since it ran without the hdrhistogram package")
    before = latencies.count
    latencies.add_encoded(stage.hdr_histogram_ns, round(stage.latency_ms.get("max", 0) * MILLISECOND))
    timed = latencies.count - before
    if timed != stage.counts["answered"] + stage.unsent or (timed and "max" not in stage.latency_ms):
        raise ValueError("its histogram does not agree with its counts")


def _add_up(counts: Iterable[dict[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for each in counts:
        total.update(each)
    return dict(total)


def _merge_stages(stages: list[Stage], latencies: Latencies) -> Stage:
    return Stage(
        asked_rate=sum(stage.asked_rate or 0 for stage in stages) or None,
        sent_rate=sum(stage.sent_rate or 0 for stage in stages) or None,
        rate=sum(stage.rate for stage in stages),
        seconds=max(stage.seconds for stage in stages),
        counts=_add_up(stage.counts for stage in stages),
        unsent=sum(stage.unsent for stage in stages),
        waited_for_window=sum(stage.waited_for_window for stage in stages),
        generator_busy=max(stage.generator_busy for stage in stages),
        generator_lag_p99_ms=max(stage.generator_lag_p99_ms for stage in stages),
        **latency_fields(latencies),
    )


def _merge_setups(setups: list[Setup]) -> Setup:
    changes: dict[str, Any] = {}
    for key in ("sessions", "resting", "runs"):
        changes[key] = sum(getattr(setup, key) for setup in setups)
    for key in ("acceptor", "target", "rulebook", "fix"):
        changes[key] = ", ".join(filter(None, dict.fromkeys(getattr(setup, key) for setup in setups))) or None
    # Runs that name the same symbols are taken to trade the same securities.
    lists = {(setup.securities, *setup.symbols): setup.securities - len(setup.symbols) for setup in setups}
    symbols = list(dict.fromkeys(symbol for setup in setups for symbol in setup.symbols))
    return replace(
        setups[0],
        securities=len(symbols) + sum(lists.values()),
        symbols=symbols[:SYMBOLS_NAMED],
        compiled=all(setup.compiled for setup in setups),
        **changes,
    )


def _merge_checks(runs: Runs) -> Iterator[Check]:
    by_name: dict[str, dict[str, Check]] = {}
    for name, result in runs.items():
        for check in result.checks:
            by_name.setdefault(check.name, {})[name] = check
    for title, checks in by_name.items():
        failures = [f"{name}: {check.detail}" for name, check in checks.items() if not check.passed]
        yield Check(title, not failures, "; ".join(failures) or f"in {len(checks)} of {len(runs)} runs")


def _warnings(runs: Runs) -> Iterator[str]:
    measured = [(run.started, run.summary.seconds) for run in runs.values() if run.summary]
    if measured:
        starts = [datetime.fromisoformat(started).timestamp() for started, _ in measured]
        ends = [start + seconds for start, (_, seconds) in zip(starts, measured, strict=True)]
        stagger = max(max(starts) - min(starts), max(ends) - min(ends))
        if stagger > 1 + TOLERATED_STAGGER * min(seconds for _, seconds in measured):
            yield (
                f"The runs began or ended up to {stagger:,.0f} s apart, so the sum of their rates was not "
                "held throughout."
            )
    for key in ("cancels", "replaces", "pegs", "window"):
        if len({getattr(run.setup, key) for run in runs.values()}) > 1:
            yield f"The runs differ in --{key}, and the set-up shown is that of the first."
    for name, run in runs.items():
        yield from (f"{name}: {warning}" for warning in run.warnings)


def _merge_timelines(timelines: list[list[Sample]]) -> list[Sample]:
    """On the longest run's samples, each run counted from its own start. The worst latency stands."""
    merged = []
    for grid in max(timelines, key=lambda samples: samples[-1].time if samples else 0):
        parts = [part for samples in timelines for part in _overlapping(samples, grid)]
        merged.append(
            replace(
                grid,
                asked_rate=sum((sample.asked_rate or 0) * share for sample, share in parts) or None,
                rate=sum(sample.rate * share for sample, share in parts),
                p50_ms=max(sample.p50_ms for sample, _ in parts),
                p99_ms=max(sample.p99_ms for sample, _ in parts),
                max_ms=max(sample.max_ms for sample, _ in parts),
            )
        )
    return merged


def _overlapping(samples: list[Sample], grid: Sample) -> Iterator[tuple[Sample, float]]:
    """The samples that share time with `grid`, each with the part of it that they cover."""
    start = grid.time - grid.seconds
    for index in range(bisect_right(samples, start, key=lambda sample: sample.time), len(samples)):
        sample = samples[index]
        shared = min(sample.time, grid.time) - max(sample.time - sample.seconds, start)
        if shared > grid.seconds * 1e-6:  # Less is the rounding of a shared boundary.
            yield sample, shared / grid.seconds
        if sample.time >= grid.time:
            return
