"""The geometry of the report's plots, which the template draws as SVG."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Final

from .result import LoadResult, Sample, Stage
from .verdict import duration

WIDTH: Final = 960
HEIGHT: Final = 250
LEFT: Final = 72
RIGHT: Final = WIDTH - 28
TOP: Final = 12
BOTTOM: Final = HEIGHT - 28

Points = list[tuple[float, float]]


@dataclass(frozen=True)
class Axis:
    """Runs from its first tick to its last."""

    ticks: dict[float, str]
    scale: Callable[[float], float] = float

    def place(self, value: float, start: float, end: float) -> float:
        low, high = self.scale(min(self.ticks)), self.scale(max(self.ticks))
        return round(start + (end - start) * (self.scale(value) - low) / (high - low), 1)

    def marks(self, start: float, end: float) -> list[tuple[float, str]]:
        return [(self.place(value, start, end), label) for value, label in self.ticks.items()]


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: dict[str, Points]

    def path(self, points: Points) -> str:
        """A lone point is drawn twice, which shows as a dot."""
        places = [f"{self.x.place(x, LEFT, RIGHT)},{self.y.place(y, BOTTOM, TOP)}" for x, y in points]
        return " ".join(places[:1] + places)


def charts(result: LoadResult) -> list[Chart]:
    answered = [sample for sample in result.timeline if sample.max_ms]
    found = (
        [_rate_chart(result.timeline), _latency_chart(answered, result.timeline[-1].time)] if answered else []
    )
    if backlog := [(sample.time, float(sample.backlog)) for sample in answered if sample.backlog is not None]:
        most = _linear(max(6, *(messages for _, messages in backlog)), "")
        found.insert(1, Chart("Messages sent and not yet read", found[0].x, most, {"backlog": backlog}))
    if result.summary and result.summary.latency_curve:
        found.append(_percentile_chart(result.summary))
    steps = sorted(
        (stage.asked_rate or 0, stage.latency_ms["p99"]) for stage in result.stages if stage.latency_ms
    )
    if len(steps) > 1:
        rates = _linear(steps[-1][0], "/s")
        found.append(Chart("Latency at each step of the ramp", rates, _durations(steps), {"p99": steps}))
    return found


def _rate_chart(samples: list[Sample]) -> Chart:
    series = {
        "answered": [(sample.time, sample.rate) for sample in samples],
        "asked": [(sample.time, sample.asked_rate) for sample in samples if sample.asked_rate],
    }
    highest = max(rate for points in series.values() for _, rate in points)
    return Chart(
        "Requests a second" if samples[0].backlog is None else "Messages read a second",
        _linear(samples[-1].time, " s"),
        _linear(highest * 1.05, ""),
        series,
    )


def _latency_chart(samples: list[Sample], seconds: float) -> Chart:
    series = {
        "max": [(sample.time, sample.max_ms) for sample in samples],
        "p99": [(sample.time, sample.p99_ms) for sample in samples],
        "p50": [(sample.time, sample.p50_ms) for sample in samples],
    }
    return Chart(
        "Latency over time", _linear(seconds, " s"), _durations(series["p50"] + series["max"]), series
    )


def _percentile_chart(stage: Stage) -> Chart:
    def nines(percent: float) -> float:
        return -math.log10(1 - percent / 100)

    count = math.ceil(nines(stage.latency_curve[-1][0]) - 0.01)
    percents = [100 - 100 / 10**power for power in range(count + 1)]
    axis = Axis({percent: f"{percent:.8g}%" for percent in percents}, nines)
    return Chart(
        "Latency by percentile", axis, _durations(stage.latency_curve), {"latency": stage.latency_curve}
    )


def _linear(highest: float, unit: str) -> Axis:
    decade = 10.0 ** math.floor(math.log10(highest / 6))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= highest / 6)
    values = [step * index for index in range(math.ceil(highest / step) + 1)]
    return Axis({value: f"{value:,.8g}{unit}" for value in values})


def _durations(points: Iterable[tuple[float, float]]) -> Axis:
    powers = [math.log10(milliseconds) for _, milliseconds in points]
    values = [10.0**power for power in range(math.floor(min(powers)), math.floor(max(powers)) + 2)]
    return Axis({value: duration(value) for value in values}, math.log10)
