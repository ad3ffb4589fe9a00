"""The journal: an append-only run of checksummed batches.

A batch is its payload's length and CRC-32 (4 bytes each), the UTC time in nanoseconds (8), a CRC-32 of
those 16 bytes (4), and the payload; all little-endian. The header has its own checksum so that a damaged
length cannot pass for a torn tail.
"""

import contextlib
import os
import struct
import tempfile
from bisect import bisect_right
from typing import Final, final

from librt.strings import read_i64_le, read_u32_le
from mypy_extensions import i64
from zlib_ng.zlib_ng import crc32  # The same sum as zlib's, by the processor's own instructions.

from .errors import BadBatchError

HEADER_SIZE: Final = 20
SPAN: Final = 1 << 20  # Indexes point into the journal about this far apart.

_FIELDS: Final = struct.Struct("<IIq")
_CHECK: Final = struct.Struct("<I")
_TEMPORARY_SEGMENTS: Final = 8


@final
class Batch:
    def __init__(self, offset: int, time: int, payload: bytes) -> None:
        self.offset: Final = offset
        self.time: Final = time
        self.payload: Final = payload
        self.end: Final = offset + HEADER_SIZE + len(payload)


@final
class Segment:
    """One file. `base` is the journal offset of its first byte."""

    def __init__(self, descriptor: int, base: int, end: int) -> None:
        self.descriptor: Final = descriptor
        self.base: Final = base
        self.end = end


def _temporary_segment(base: int) -> Segment:
    # The file has no name, so not even a kill leaves it behind.
    with tempfile.TemporaryFile(prefix="tickgate-") as file:
        return Segment(os.dup(file.fileno()), base, base)


@final
class Journal:
    """One lasting file; or, with a `cap`, temporary files of which the oldest is dropped to stay under it."""

    def __init__(self, first: Segment, start: int, *, cap: int = 0, fsync: bool = False) -> None:
        self._segments = [first]
        self._cap: Final = cap
        self._fsync: Final = fsync
        self._origin: Final = start
        self.start = start  # The oldest batch still held.
        self.end = first.end
        self.marks = [start]  # Batch offsets about a SPAN apart, for reading backward.

    @staticmethod
    def temporary(cap: int) -> "Journal":
        return Journal(_temporary_segment(0), 0, cap=cap)

    @property
    def lasting(self) -> bool:
        return self._cap == 0

    def append(self, time: int, payload: bytes) -> int:
        """Store a batch and return its offset. After an OSError, none of it is in the journal."""
        segment = self._segment_for_append()
        fields = _FIELDS.pack(len(payload), crc32(payload), time)
        header = fields + _CHECK.pack(crc32(fields))
        offset, size = self.end, HEADER_SIZE + len(payload)
        try:
            written = os.pwritev(segment.descriptor, (header, payload), offset - segment.base)
            while written < size:
                rest = (header + payload)[written:]
                written += os.pwrite(segment.descriptor, rest, offset - segment.base + written)
            if self._fsync:
                os.fsync(segment.descriptor)
        except OSError:
            with contextlib.suppress(OSError):  # What stays is a torn tail, which the retry overwrites.
                os.ftruncate(segment.descriptor, offset - segment.base)
            raise
        self.end = segment.end = offset + size
        self.mark(offset)
        return offset

    def _segment_for_append(self) -> Segment:
        segment = self._segments[-1]
        if not self._cap or segment.end - segment.base < self._cap // _TEMPORARY_SEGMENTS:
            return segment
        self._segments.append(_temporary_segment(self.end))
        while self.end - self.start > self._cap - self._cap // _TEMPORARY_SEGMENTS:
            os.close(self._segments.pop(0).descriptor)
            self.start = self._segments[0].base
        self.marks = [self.start, *self.marks[bisect_right(self.marks, self.start) :]]
        return self._segments[-1]

    def mark(self, offset: int) -> None:
        if offset - self.marks[-1] >= SPAN:
            self.marks.append(offset)

    def read(self, start: int, stop: int) -> list[Batch]:
        """The batches that begin from `start`, which is where one begins, up to but not at `stop`."""
        batches: list[Batch] = []
        self.read_into(batches, start, stop)
        return batches

    def read_into(self, batches: list[Batch], start: int, stop: int) -> None:
        """As `read`, but the sound batches before a BadBatchError are kept."""
        for segment in self._segments:
            first, last = max(start, segment.base), min(stop, segment.end)
            if first < last:
                _read_segment(segment, first, last, batches)

    def truncate(self, end: int) -> None:
        """Drop the tail of a lasting journal."""
        segment = self._segments[0]
        os.ftruncate(segment.descriptor, end)
        if self._fsync:
            os.fsync(segment.descriptor)
        self.end = segment.end = end

    def clear(self) -> None:
        if self._cap:
            fresh = _temporary_segment(0)
            self.close()
            self._segments, self.start, self.end = [fresh], 0, 0
        else:
            self.truncate(self._origin)
        self.marks = [self._origin]

    def close(self) -> None:
        while self._segments:
            os.close(self._segments.pop().descriptor)


def _read_segment(segment: Segment, first: int, last: int, batches: list[Batch]) -> None:
    data = os.pread(segment.descriptor, last - first + HEADER_SIZE, first - segment.base)
    at: i64 = 0
    while first + at < last:
        offset = first + int(at)
        body = at + HEADER_SIZE
        if body > len(data):
            raise BadBatchError(offset, offset + HEADER_SIZE)
        if crc32(data[at : body - 4]) != int(read_u32_le(data, body - 4)):
            raise BadBatchError(offset, 0)
        length = i64(read_u32_le(data, at))
        if body + length <= len(data):
            payload = data[body : body + length]
        else:
            payload = os.pread(segment.descriptor, length, offset + HEADER_SIZE - segment.base)
        if len(payload) != length or crc32(payload) != int(read_u32_le(data, at + 4)):
            raise BadBatchError(offset, offset + HEADER_SIZE + int(length))
        batches.append(Batch(offset, read_i64_le(data, at + 8), payload))
        at = body + length
