"""The journal: an append-only run of checksummed batches.

A batch is its payload's length and CRC-32 (4 bytes each), the UTC time in nanoseconds (8), a CRC-32 of
those 16 bytes (4), and the payload; all little-endian. The header has its own checksum so that a damaged
length cannot pass for a torn tail.

A large payload is stored as one LZ4 block, after its own length (4 bytes), and the top bit of the header's
length says so. FIX shrinks four to seven times, which spares the kernel more work than it takes.
Spans and caps count bytes before compression, so that they hold as many messages at any rate of traffic.
"""

import contextlib
import os
import struct
from bisect import bisect_right
from typing import Final, final

import lz4.block
from librt.strings import read_i64_le, read_u32_le
from mypy_extensions import i64
from zlib_ng.zlib_ng import crc32  # The same sum as zlib's, by the processor's own instructions.

from .journal_errors import BadBatchError
from .segments import Segment, SegmentFiles

HEADER_SIZE: Final = 20
SPAN: Final = 1 << 20  # The bytes from one mark to the next: what a reader takes at a time.

# Bound once, since compiled code would look these up by name for every batch.
_pack_fields: Final = struct.Struct("<IIq").pack
_pack_check: Final = struct.Struct("<I").pack
_compress: Final = lz4.block.compress
_crc32: Final = crc32
_SEGMENTS_IN_A_CAP: Final = 8
_COMPRESSED: Final = 1 << 31
_WORTH_COMPRESSING: Final = 2048
_SHORTEST_MESSAGE_RECORD: Final = 32  # Its header alone is 17, and BeginString and CheckSum are 17 more.


@final
class Batch:
    def __init__(self, offset: int, time: int, payload: bytes, stored_size: int) -> None:
        self.offset: Final = offset
        self.time: Final = time
        self.payload: Final = payload
        self.end: Final = offset + HEADER_SIZE + stored_size

    def place_of(self, at: int) -> int:
        """An offset within this batch for the message at `at` in its payload. No two have the same."""
        start = self.offset + HEADER_SIZE
        return start + at * (self.end - start) // len(self.payload)


@final
class Journal:
    """Offsets run on from one segment to the next, so dropping the oldest changes none of those that stay."""

    def __init__(
        self, files: SegmentFiles, segments: list[Segment], origin: int, *, cap: int = 0, fsync: bool = False
    ) -> None:
        """`origin` is the offset of the first batch ever. With a `cap`, `trim` keeps about so many bytes."""
        self._files: Final = files
        self.segments: Final = segments
        self._origin: Final = origin
        self._cap: Final = cap
        self._fsync: Final = fsync
        self._needs_segment = not segments
        self.start: int = max(origin, segments[0].base) if segments else origin  # The oldest batch held.
        self.end: int = segments[-1].end if segments else origin
        self.marks = [self.start]  # Batch offsets about a SPAN apart, from which a reader may begin.
        self._since_mark = 0

    @staticmethod
    def temporary(cap: int) -> "Journal":
        return Journal(SegmentFiles(), [], 0, cap=cap)

    @property
    def size(self) -> int:
        return self.end - self.start

    def append(self, time: int, payload: bytes | memoryview) -> int:
        """Store a batch and return its offset. After an OSError, none of it is in the journal."""
        if self._needs_segment:
            self.segments.append(self._files.create(self.end))
            self._needs_segment = False
        segment = self.segments[-1]
        whole_size = len(payload)
        payload, flag = _as_stored(payload)
        fields = _pack_fields(len(payload) | flag, _crc32(payload), time)
        header = fields + _pack_check(_crc32(fields))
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
        segment.saved += whole_size - len(payload)
        self.note_batch(offset, whole_size)
        return offset

    def begin_segment(self) -> None:
        """Put the next batch at the start of a file."""
        if self.segments and self.end > max(self._origin, self.segments[-1].base):
            self._needs_segment = True

    def segment_is_full(self) -> bool:
        if not self._cap or self._needs_segment:
            return False
        return self.segments[-1].whole_size >= self._cap // _SEGMENTS_IN_A_CAP

    def trim(self) -> None:
        """Drop the oldest segments, so that the cap holds until the newest is full."""
        while len(self.segments) > 1:
            oldest, *later = [segment.whole_size for segment in self.segments]
            if oldest + sum(later) <= self._cap - self._cap // _SEGMENTS_IN_A_CAP:
                return
            if sum(later) < self._cap // 2:
                return  # A file from before there was a cap has the newest messages too.
            self.drop_before(self.segments[1].base)

    def drop_before(self, offset: int) -> None:
        while len(self.segments) > 1 and self.segments[0].end <= offset:
            self._files.remove(self.segments.pop(0))
            self.start = self.segments[0].base
        self.marks = [self.start, *self.marks[bisect_right(self.marks, self.start) :]]

    def note_batch(self, offset: int, payload_size: int) -> None:
        """Call it for each batch in turn, as it is written or recovered."""
        if self._since_mark >= SPAN and offset > self.marks[-1]:
            self.marks.append(offset)
            self._since_mark = 0
        self._since_mark += HEADER_SIZE + payload_size

    def span_end(self, offset: int) -> int:
        """The first mark after this offset, or else the journal's end."""
        following = bisect_right(self.marks, max(offset, self.start))
        return self.marks[following] if following < len(self.marks) else self.end

    def read(self, start: int, stop: int) -> list[Batch]:
        """The batches that begin from `start`, which is where one begins, up to but not at `stop`."""
        batches: list[Batch] = []
        self.read_into(batches, start, stop)
        return batches

    def read_into(self, batches: list[Batch], start: int, stop: int) -> None:
        """As `read`, but the sound batches before a BadBatchError are kept."""
        for segment in self.segments:
            first, last = max(start, segment.base), min(stop, segment.end)
            if first < last:
                _read_segment(segment, first, last, batches)

    def cut_to(self, end: int) -> None:
        """Drop the tail. Later files go first, so that a kill leaves a journal that is only shorter."""
        while len(self.segments) > 1 and self.segments[-1].base > end:
            self._files.remove_now(self.segments.pop())
        for segment in self.segments[-1:]:
            if segment.end > end:
                os.ftruncate(segment.descriptor, end - segment.base)
                segment.end = end
                if self._fsync:
                    os.fsync(segment.descriptor)
        self.end = end
        del self.marks[bisect_right(self.marks, end) :]

    def clear(self) -> None:
        while self.segments:
            self._files.remove(self.segments.pop(0))
        self._needs_segment = True
        self.start = self.end = self._origin
        self.marks, self._since_mark = [self._origin], 0

    def close(self) -> None:
        while self.segments:
            os.close(self.segments.pop().descriptor)


def _as_stored(payload: bytes | memoryview) -> tuple[bytes | memoryview, int]:
    if len(payload) < _WORTH_COMPRESSING:
        return payload, 0
    block: bytes = _compress(payload)
    # `Batch.place_of` needs a stored byte for every message.
    fits = len(payload) // _SHORTEST_MESSAGE_RECORD < len(block) < len(payload)
    return (block, _COMPRESSED) if fits else (payload, 0)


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
        length_and_flag = i64(read_u32_le(data, at))
        length = length_and_flag & (_COMPRESSED - 1)
        if body + length <= len(data):
            payload = data[body : body + length]
        else:
            payload = os.pread(segment.descriptor, length, offset + HEADER_SIZE - segment.base)
        if len(payload) != length or crc32(payload) != int(read_u32_le(data, at + 4)):
            raise BadBatchError(offset, offset + HEADER_SIZE + int(length))
        if length_and_flag & _COMPRESSED:
            payload = lz4.block.decompress(payload)
        batches.append(Batch(offset, read_i64_le(data, at + 8), payload, length))
        at = body + length
