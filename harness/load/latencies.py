"""Durations, counted to a few significant digits, and HdrHistogram's form of them for other tools.

They are counted in a dict, under the same buckets as an HdrHistogram's, since that library takes milliseconds
to find a percentile, and a pause in the generator would be timed as the acceptor's. It also needs a compiler
on the newest Python, so only the JSON's histogram and a merge depend on it.
"""

from bisect import bisect_left
from itertools import accumulate
from typing import Final, final

from ...fix.values import MILLISECOND

LONGEST: Final = (1 << 47) - 1  # Nanoseconds. It outlasts any run.
FINE: Final = 11  # Significant bits, for three digits.
COARSE: Final = 7  # Enough for a plot, and quick to sort while orders are due.
LONGEST_ENCODING: Final = 200_000  # Characters. Every bucket in use takes under half of this.


@final
class Latencies:
    def __init__(self, bits: int = FINE) -> None:
        self.count = 0
        self.longest = 0
        self._bits: Final = bits
        self.buckets: Final[dict[int, int]] = {}  # Each count, by the longest duration that it takes in.

    def add(self, nanoseconds: int, count: int = 1) -> None:
        spare = nanoseconds.bit_length() - self._bits
        top = nanoseconds | ((1 << spare) - 1) if spare > 0 else nanoseconds
        self.buckets[top] = self.buckets.get(top, 0) + count
        self.count += count
        if nanoseconds > self.longest:
            self.longest = nanoseconds

    def percentiles_ms(self, percents: list[float]) -> list[float]:
        """Each is the duration of nearest rank, or 0 if nothing was counted."""
        tops = sorted(self.buckets) or [0]
        ranks = list(accumulate([self.buckets.get(top, 1) for top in tops]))
        places = [bisect_left(ranks, int(percent * self.count / 100 + 0.5)) for percent in percents]
        return [min(tops[place], self.longest) / MILLISECOND for place in places]

    def encode(self) -> str | None:
        """None without the hdrhistogram package."""
        try:
            from hdrh.histogram import HdrHistogram
        except ImportError:
            return None
        histogram = HdrHistogram(1, LONGEST, 3)
        for top, count in self.buckets.items():
            histogram.record_value(top, count)
        return str(histogram.encode().decode())

    def add_encoded(self, text: str, longest: int) -> None:
        """Raises ImportError or ValueError. `longest` is exact, where its bucket is not."""
        from hdrh.histogram import HdrHistogram

        if len(text) > LONGEST_ENCODING:
            raise ValueError("its histogram is too long")
        try:
            histogram = HdrHistogram.decode(text)
        except Exception:  # The library's errors have no common base.
            raise ValueError("its histogram is damaged") from None
        for bucket in histogram.get_recorded_iterator():
            self.add(min(bucket.value_iterated_to, longest), bucket.count_at_value_iterated_to)
