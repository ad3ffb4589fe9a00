"""Durations, counted in the buckets of an HDR histogram: each is as wide as a fixed share of its value."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

RANGE_BITS: Final = 47
LONGEST: Final[i64] = 140_737_488_355_327  # 2**RANGE_BITS - 1 nanoseconds, which outlasts any run.
FINE: Final = 10  # Bits of precision: three significant digits.
COARSE: Final = 6  # Enough for a plot, and quick to read while orders are due.


@final
class Latencies:
    def __init__(self, precision: i64) -> None:
        self.count: i64 = 0
        self.longest: i64 = 0
        self._precision: Final = precision
        self._counts: Final = vec[i64]([0] * ((RANGE_BITS + 1 - precision) << precision))

    def add(self, nanoseconds: i64, count: i64) -> None:
        nanoseconds = min(nanoseconds, LONGEST)
        if nanoseconds > self.longest:
            self.longest = nanoseconds
        self._counts[self.index_of(nanoseconds)] += count
        self.count += count

    def index_of(self, nanoseconds: i64) -> i64:
        shift: i64 = 0
        while nanoseconds >> shift >> self._precision > 1:
            shift += 1
        return (shift << self._precision) + (nanoseconds >> shift)

    def top_of(self, index: i64) -> i64:
        """The longest duration that a bucket takes."""
        shift = max((index >> self._precision) - 1, 0)
        return ((index - (shift << self._precision) + 1) << shift) - 1

    def buckets(self) -> list[tuple[int, int]]:
        """The longest duration and the count of each bucket in use, the shortest first."""
        found: list[tuple[int, int]] = []
        index: i64 = 0
        left = self.count
        while left:
            count = self._counts[index]
            if count:
                found.append((int(min(self.top_of(index), self.longest)), int(count)))
                left -= count
            index += 1
        return found

    def percentile(self, percent: float) -> int:
        return self.percentiles([percent])[percent]

    def percentiles(self, percents: list[float]) -> dict[float, int]:
        """Each is the duration of nearest rank, as HdrHistogram gives it, or 0 if nothing was counted."""
        found: dict[float, int] = {}
        buckets, taken, seen, top = self.buckets(), 0, 0, 0
        for percent in sorted(percents):
            rank = max(int(percent * int(self.count) / 100 + 0.5), 1)
            while seen < rank and taken < len(buckets):
                top, count = buckets[taken]
                seen += count
                taken += 1
            found[percent] = top
        return found
