"""One result from those of several generators that ran side by side.

Percentiles cannot be averaged, so they are read afresh from the sum of the runs' histograms.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from typing import Any, Final

from ...gateway.fix.values import MILLISECOND
from . import hdr_encoding, verdict
from .latencies import FINE, Latencies
from .load_error import LoadError
from .measurements import SYMBOLS_NAMED, Check, LoadResult, Sample, Stage, summarise
from .parameters import Plan

Runs = Mapping[str, LoadResult]  # By the place that each was read from.

ADDED_UP: Final = ("sessions", "resting")
LISTED: Final = ("acceptor", "target", "rulebook", "fix")  # Each distinct value is named.
SHOULD_AGREE: Final = ("cancels", "replaces", "pegs", "window")
TOLERATED_STAGGER: Final = 0.25  # Of the shortest run.


def merge(runs: Runs, plan: Plan) -> LoadResult:
    """`plan` gives thresholds for the merged figures. Each run's own checks must have passed too."""
    _check_paces(runs)
    results = list(runs.values())
    measured = [result.summary for result in results if result.summary]
    stage = _merge_stages(measured) if measured else None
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


def _check_paces(runs: Runs) -> None:
    first_name, first = next(iter(runs.items()))
    for name, result in runs.items():
        if result.setup["pace"] == "ramp":
            raise LoadError(f"{name} is a ramp, whose steps did not keep time with other runs'; use --rate")
        if result.setup["pace"] != first.setup["pace"]:
            raise LoadError(
                f"{name} and {first_name} cannot be merged: one had a --rate, and one ran flat out"
            )


def _add_up(counts: Iterable[dict[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for each in counts:
        total.update(each)
    return dict(total)


def _merge_stages(stages: list[Stage]) -> Stage:
    latencies = Latencies(FINE)
    for stage in stages:
        longest = round(stage.latency_ms.get("max", 0) * MILLISECOND)  # Exact, where its bucket is not.
        for top, count in hdr_encoding.decode(stage.hdr_histogram_ns):
            latencies.add(min(top, longest), count)
    percentiles, curve, encoded = summarise(latencies)
    return Stage(
        asked_rate=sum(stage.asked_rate or 0 for stage in stages) or None,
        rate=sum(stage.rate for stage in stages),
        seconds=max(stage.seconds for stage in stages),
        counts=_add_up(stage.counts for stage in stages),
        unsent=sum(stage.unsent for stage in stages),
        waited_for_window=sum(stage.waited_for_window for stage in stages),
        generator_busy=max(stage.generator_busy for stage in stages),
        generator_lag_p99_ms=max(stage.generator_lag_p99_ms for stage in stages),
        latency_ms=percentiles,
        latency_curve=curve,
        hdr_histogram_ns=encoded,
    )


def _merge_setups(setups: list[dict[str, Any]]) -> dict[str, Any]:
    merged = dict(setups[0])
    for key in ADDED_UP:
        merged[key] = sum(setup[key] for setup in setups)
    for key in LISTED:
        merged[key] = ", ".join(dict.fromkeys(setup[key] for setup in setups if setup[key])) or None
    # Runs that name the same symbols are taken to trade the same securities.
    lists = {(setup["securities"], *setup["symbols"]) for setup in setups}
    symbols = list(dict.fromkeys(symbol for setup in setups for symbol in setup["symbols"]))
    return merged | {
        "runs": sum(setup.get("runs", 1) for setup in setups),
        "securities": len(symbols) + sum(count - len(named) for count, *named in lists),
        "symbols": symbols[:SYMBOLS_NAMED],
        "compiled": all(setup["compiled"] for setup in setups),
    }


def _merge_checks(runs: Runs) -> Iterator[Check]:
    by_name: dict[str, dict[str, Check]] = {}
    for name, result in runs.items():
        for check in result.checks:
            by_name.setdefault(check.name, {})[name] = check
    for title, checks in by_name.items():
        failures = [f"{name}: {check.detail}" for name, check in checks.items() if not check.passed]
        yield Check(title, not failures, "; ".join(failures) or f"in {len(checks)} of {len(runs)} runs")


def _warnings(runs: Runs) -> Iterator[str]:
    spans = [
        (datetime.fromisoformat(result.started).timestamp(), result.summary.seconds)
        for result in runs.values()
        if result.summary
    ]
    if spans:
        starts, lengths = zip(*spans, strict=True)
        ends = [start + length for start, length in spans]
        stagger = max(max(starts) - min(starts), max(ends) - min(ends))
        if stagger > 1 + TOLERATED_STAGGER * min(lengths):  # Starts are known to the second.
            yield (
                f"The runs began or ended up to {stagger:,.0f} s apart, so the sum of their rates was not "
                "held throughout."
            )
    for key in SHOULD_AGREE:
        if len({result.setup[key] for result in runs.values()}) > 1:
            yield f"The runs differ in --{key}, and the set-up shown is that of the first."
    for name, result in runs.items():
        yield from (f"{name}: {warning}" for warning in result.warnings)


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
