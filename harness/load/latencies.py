"""Durations, counted in an HDR histogram's buckets at a small part of the cost of the library's recorder."""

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
        shift: i64 = 0
        while nanoseconds >> shift >> self._precision > 1:
            shift += 1
        self._counts[(shift << self._precision) + (nanoseconds >> shift)] += count
        self.count += count

    def buckets(self) -> list[tuple[int, int]]:
        """The longest duration and the count of each bucket in use, the shortest first."""
        found: list[tuple[int, int]] = []
        index: i64 = 0
        left = self.count
        while left:
            count = self._counts[index]
            if count:
                shift = max((index >> self._precision) - 1, 0)
                top = ((index - (shift << self._precision) + 1) << shift) - 1
                found.append((int(min(top, self.longest)), int(count)))
                left -= count
            index += 1
        return found

    def percentile(self, percent: float) -> int:
        wanted, seen = int(self.count) * percent / 100, 0
        for top, count in self.buckets():
            seen += count
            if seen >= wanted:
                return top
        return 0
