"""Rate and latency over time, in a bounded number of samples."""

from typing import Final

from ...gateway.fix.values import MILLISECOND, SECOND
from .counters import Counters
from .latencies import COARSE, Latencies
from .measurements import Sample

FIRST_PERIOD: Final = SECOND // 5
MAX_SAMPLES: Final = 1000


class Timeline:
    def __init__(self, counters: Counters) -> None:
        self.samples: list[Sample] = []
        self._counters = counters
        self._period = FIRST_PERIOD
        self._since = 0
        self._asked_rate: float | None = None

    def resume(self, asked_rate: float | None, now: int) -> None:
        self._asked_rate, self._since = asked_rate, now
        self._counters.recent = Latencies(COARSE)

    def tick(self, now: int) -> None:
        if now - self._since >= self._period:
            self._sample(now)

    def pause(self, now: int) -> None:
        """A stage's last moments join the sample before them: alone they are too few to give a rate."""
        if self._counters.recent.count:
            self._sample(now)
            if len(self.samples) > 1 and self.samples[-2].asked_rate == self._asked_rate:
                self.samples[-2:] = [_merge(*self.samples[-2:])]

    def _sample(self, now: int) -> None:
        recent, seconds = self._counters.recent, (now - self._since) / SECOND
        self.resume(self._asked_rate, now)
        if len(self.samples) == MAX_SAMPLES:
            self.samples = list(map(_merge, self.samples[::2], self.samples[1::2]))
            self._period *= 2
        self.samples.append(
            Sample(
                time=seconds + (self.samples[-1].time if self.samples else 0),
                seconds=seconds,
                asked_rate=self._asked_rate,
                rate=int(recent.count) / seconds,
                p50_ms=recent.percentile(50) / MILLISECOND,
                p99_ms=recent.percentile(99) / MILLISECOND,
                max_ms=int(recent.longest) / MILLISECOND,
            )
        )


def _merge(first: Sample, second: Sample) -> Sample:
    """Percentiles cannot be averaged, so the worse one stands."""
    seconds = first.seconds + second.seconds
    return Sample(
        time=second.time,
        seconds=seconds,
        asked_rate=second.asked_rate,
        rate=(first.rate * first.seconds + second.rate * second.seconds) / seconds,
        p50_ms=max(first.p50_ms, second.p50_ms),
        p99_ms=max(first.p99_ms, second.p99_ms),
        max_ms=max(first.max_ms, second.max_ms),
    )
