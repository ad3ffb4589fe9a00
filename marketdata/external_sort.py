"""A temporary file that holds a quote file's rows in time order: an external merge sort.

Memory holds one chunk while reading, or one block of each run while merging, however long the file is.
"""

import heapq
import marshal
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Final, final

from .quotefile import Row

# A block, a chunk or the start of a merge is a few milliseconds of work at most, and then the loop runs.
BLOCK_ROWS: Final = 64
CHUNK_ROWS: Final = 8192
RUNS_MERGED_AT_ONCE: Final = 256
LENGTH_BYTES: Final = 4

time_of: Final = itemgetter(0)


@final
class ExternalSort:
    def __init__(self, runs_at_once: int = RUNS_MERGED_AT_ONCE) -> None:
        self._runs_at_once: Final = runs_at_once
        self._file = tempfile.TemporaryFile(prefix="tickgate-quotes-")  # noqa: SIM115
        self._size = 0
        self._run_starts: list[int] = []  # A run is a stretch of the file that is in time order.
        self._last_time = 0

    def fill(self, rows: Iterable[Row | None]) -> Iterator[None]:
        """Store and sort the rows, a little at each step. Rows of one time keep their order."""
        chunk: list[Row] = []
        for count, row in enumerate(rows):
            if row is not None:
                chunk.append(row)
            if len(chunk) == CHUNK_ROWS:
                yield from self._append(iter(sorted(chunk, key=time_of)))
                chunk = []
            elif count % BLOCK_ROWS == 0:
                yield None
        yield from self._append(iter(sorted(chunk, key=time_of)))
        while len(self._run_starts) > 1:
            yield from self._merge_runs()

    def rows(self) -> Iterator[Row]:
        return self._read(0, self._size)

    def close(self) -> None:
        self._file.close()

    def _append(self, rows: Iterator[Row]) -> Iterator[None]:
        while block := list(islice(rows, BLOCK_ROWS)):
            if not self._run_starts or block[0][0] < self._last_time:
                self._run_starts.append(self._size)
            self._last_time = block[-1][0]
            data = marshal.dumps(block)
            self._size += self._file.write(len(data).to_bytes(LENGTH_BYTES, "little") + data)
            yield None

    def _read(self, position: int, end: int) -> Iterator[Row]:
        while position < end:
            self._file.seek(position)
            length = int.from_bytes(self._file.read(LENGTH_BYTES), "little")
            position += LENGTH_BYTES + length
            yield from marshal.loads(self._file.read(length))

    def _merge_runs(self) -> Iterator[None]:
        runs = list(zip(self._run_starts, [*self._run_starts[1:], self._size], strict=True))
        merged = ExternalSort()
        try:
            for first in range(0, len(runs), self._runs_at_once):
                readers = [self._read(start, end) for start, end in runs[first : first + self._runs_at_once]]
                yield from merged._append(iter(heapq.merge(*readers, key=time_of)))
            self._file, merged._file = merged._file, self._file
            self._size, self._run_starts = merged._size, merged._run_starts
        finally:
            merged.close()
