"""What a run found. These fields are the keys of the JSON report; durations are in milliseconds."""

from dataclasses import dataclass, field
from typing import Any, Final

from ...gateway.fix.values import MILLISECOND
from .hdr_encoding import encode
from .latencies import Latencies

SYMBOLS_NAMED: Final = 10
PERCENTILES: Final = {"p50": 50.0, "p90": 90.0, "p99": 99.0, "p99.9": 99.9, "p99.99": 99.99}
CURVE: Final = [100 * (1 - 10 ** (-step / 10)) for step in range(1, 61)]  # Ten points to each nine.


@dataclass(frozen=True)
class Stage:
    """A stretch of the run at one pace."""

    asked_rate: float | None  # None is flat out.
    rate: float
    seconds: float
    counts: dict[str, int]
    unsent: int
    waited_for_window: int
    generator_busy: float
    generator_lag_p99_ms: float
    latency_ms: dict[str, float]
    latency_curve: list[tuple[float, float]]
    hdr_histogram_ns: str
    held: bool | None = None  # In a ramp: whether it stayed under the limit.


@dataclass(frozen=True)
class Sample:
    time: float  # Seconds from the start of measuring to the end of this sample.
    seconds: float
    asked_rate: float | None
    rate: float
    p50_ms: float
    p99_ms: float
    max_ms: float


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass
class LoadResult:
    version: str
    started: str
    setup: dict[str, Any]
    passed: bool = False
    interrupted: bool = False
    error: str | None = None
    summary: Stage | None = None  # The only stage, or the fastest that a ramp held.
    stages: list[Stage] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    totals: dict[str, int] = field(default_factory=dict)
    reject_reasons: dict[str, int] = field(default_factory=dict)
    timeline: list[Sample] = field(default_factory=list)


def summarise(latencies: Latencies) -> tuple[dict[str, float], list[tuple[float, float]], str]:
    """Named percentiles, a curve of them as far as the samples bear it out, and the encoded histogram."""
    if not latencies.count:
        return {}, [], encode(latencies)
    points = [percent for percent in CURVE if (100 - percent) * int(latencies.count) >= 99]
    found = latencies.percentiles([*PERCENTILES.values(), *points])
    at = {percent: value / MILLISECOND for percent, value in found.items()}
    named = {name: at[percent] for name, percent in PERCENTILES.items()}
    named["max"] = int(latencies.longest) / MILLISECOND
    return named, [(round(percent, 6), at[percent]) for percent in points], encode(latencies)
