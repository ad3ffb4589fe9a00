"""What a run found. These fields are the keys of the JSON report; durations are in milliseconds."""

from dataclasses import dataclass, field, replace
from typing import Any, Final

from ...fix.values import MILLISECOND, SECOND
from .latencies import Latencies

SYMBOLS_NAMED: Final = 10
PERCENTILES: Final = {"p50": 50.0, "p90": 90.0, "p99": 99.0, "p99.9": 99.9, "p99.99": 99.99}
CURVE: Final = [100 * (1 - 10 ** (-step / 10)) for step in range(1, 61)]  # Ten points to each nine.
FIRST_PERIOD: Final = SECOND // 5
MAX_SAMPLES: Final = 1000


@dataclass(frozen=True)
class Setup:
    """What was asked for. Each is named, so that no password can slip in, not even within a URL."""

    acceptor: str
    target: str
    rulebook: str | None
    fix: str
    tls: bool
    sessions: int
    heartbeat: int
    securities: int
    symbols: list[str]
    pace: str
    seed: int
    resting: int
    cancels: float
    replaces: float
    pegs: float
    window: int | None
    compiled: bool
    runs: int = 1
    client: str | None = None  # With --at: the session, and `fills` or `market data`.
    stream: str | None = None


@dataclass(frozen=True)
class Backlog:
    """Messages that a client had been sent, and had not read."""

    most: int
    at_end: int
    growth_rate: float  # A second, and 0 for a client that kept up.


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A stretch of the run at one pace."""

    asked_rate: float | None  # None is flat out.
    sent_rate: float | None = None
    rate: float  # Of answers.
    seconds: float
    counts: dict[str, int]
    unsent: int
    waited_for_window: int = 0
    generator_busy: float = 0
    generator_lag_p99_ms: float = 0
    backlog: Backlog | None = None
    latency_ms: dict[str, float]
    latency_curve: list[tuple[float, float]]
    hdr_histogram_ns: str | None
    held: bool | None = None  # In a ramp: whether it stayed under the limit.


def latency_fields(latencies: Latencies) -> dict[str, Any]:
    """A stage's named percentiles, their curve as far as the samples bear it out, and its histogram."""
    points = [percent for percent in CURVE if (100 - percent) * latencies.count >= 99]
    named = dict(zip(PERCENTILES, latencies.percentiles_ms([*PERCENTILES.values()]), strict=True))
    curve = zip(points, latencies.percentiles_ms(points), strict=True)
    return {
        "latency_ms": named | {"max": latencies.longest / MILLISECOND} if latencies.count else {},
        "latency_curve": [(round(percent, 6), milliseconds) for percent, milliseconds in curve],
        "hdr_histogram_ns": latencies.encode(),
    }


@dataclass(frozen=True)
class Sample:
    time: float  # Seconds from the start of measuring to the end of this sample.
    seconds: float
    asked_rate: float | None
    rate: float
    p50_ms: float
    p99_ms: float
    max_ms: float
    backlog: int | None = None

    def joined_to(self, later: "Sample") -> "Sample":
        """Percentiles cannot be averaged, so the worse one stands."""
        seconds = self.seconds + later.seconds
        return replace(
            later,
            seconds=seconds,
            rate=(self.rate * self.seconds + later.rate * later.seconds) / seconds,
            p50_ms=max(self.p50_ms, later.p50_ms),
            p99_ms=max(self.p99_ms, later.p99_ms),
            max_ms=max(self.max_ms, later.max_ms),
        )


class Timeline:
    """Rate and latency over time. When it is full, neighbours join, and samples last twice as long."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self.period = FIRST_PERIOD

    def add(
        self,
        nanoseconds: int,
        asked_rate: float | None,
        answers: int,
        latencies: Latencies,
        backlog: int | None = None,
    ) -> None:
        if len(self.samples) == MAX_SAMPLES:
            self.samples = list(map(Sample.joined_to, self.samples[::2], self.samples[1::2]))
            self.period *= 2
        seconds, last = nanoseconds / SECOND, self.samples[-1] if self.samples else None
        p50, p99, most = latencies.percentiles_ms([50.0, 99.0, 100.0])
        sample = Sample(
            seconds + (last.time if last else 0),
            seconds,
            asked_rate,
            answers / seconds,
            p50,
            p99,
            most,
            backlog,
        )
        # A stage's last moments are too few to give a rate by themselves.
        if last and last.asked_rate == asked_rate and nanoseconds < self.period:
            sample = self.samples.pop().joined_to(sample)
        self.samples.append(sample)


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass
class LoadResult:
    version: str
    started: str
    setup: Setup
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
