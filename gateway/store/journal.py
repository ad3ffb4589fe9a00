"""The journal: every message that came in or went out, in order. Their ids count up from 1.

A turn's messages are one batch, whose payload is MessagePack: [session, MsgSeqNum, inbound, bytes] for each.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Final, final

import msgspec
import structlog

from .log import Log
from .segment import Batch, Segment

Entry = tuple[int, int, bool, bytes]
Mark = tuple[int, Segment, int]  # Where a reader may begin: the id of the message before, and the place.

_SPAN: Final = 1 << 17  # Bytes of messages from one mark to the next: the most that a reader passes over.
_LEAST_BATCH: Final = 2048  # To pass over a batch takes as long as to read this many bytes.
_SEGMENTS_IN_A_LIMIT: Final = 8

_encode: Final = msgspec.msgpack.Encoder().encode
_decode: Final = msgspec.msgpack.Decoder(list[Entry]).decode

logger = structlog.get_logger()


@final
class StoredMessage:
    def __init__(self, message_id: int, time: int, entry: Entry) -> None:
        self.id: Final = message_id
        self.time: Final = time  # Of its turn: UTC, in nanoseconds.
        self.session: Final = entry[0]
        self.number: Final = entry[1]  # Its MsgSeqNum, or 0 if it had no usable one.
        self.inbound: Final = entry[2]
        self.raw: Final = entry[3]


@final
class Journal:
    def __init__(self, log: Log, limit: int) -> None:
        """With a `limit`, the oldest messages go once all take more than that many bytes."""
        self.start = 0  # The id before that of the oldest message held.
        self.end = 0  # The id of the latest message written.
        self.pending: Final[list[Entry]] = []  # This turn's messages, whose ids follow `end`.
        self.bytes_written = 0  # Since the start or a reset, as stored.
        self.bytes_read = 0  # Before compression.
        self._log: Final = log
        self._limit: Final = limit
        self._marks: Final[list[Mark]] = []
        self._latest_read: Mark | None = None  # For a reader that follows the end.
        self._since_mark = 0
        self._damage: Final[set[tuple[int, int]]] = set()  # Each file's number and offset, once logged.

    @property
    def latest(self) -> int:
        """The id of the latest message, written or pending."""
        return self.end + len(self.pending)

    def write(self, now: int) -> None:
        """Store the pending messages. After an OSError they are still pending."""
        segments = self._log.segments
        if not segments or 0 < self._limit <= _SEGMENTS_IN_A_LIMIT * segments[-1].weight:
            self._begin_segment(now)
        if not self.pending:
            return
        segment, payload = segments[-1], _encode(self.pending)
        offset, last_id = segment.size, self.end + len(self.pending)
        segment.append(now, last_id, payload)
        self.bytes_written += segment.size - offset
        self._index(segment, offset, last_id, len(payload))
        self.pending.clear()

    def read(self, after: int, through: int, containing: Sequence[bytes] = ()) -> list[StoredMessage]:
        """The messages with ids above `after`, up to and including `through`, that hold all of `containing`.

        They come oldest first. A thousand take under a millisecond, so read a long range in pieces.
        """
        found: list[StoredMessage] = []
        for batch in self._batches(after, through):
            payload = batch.payload()
            self.bytes_read += len(payload)
            if not _holds(payload, containing):
                continue
            entries = _decode(payload)
            before = batch.last_id - len(entries)
            for index in range(max(after - before, 0), min(through - before, len(entries))):
                if _holds(entries[index][3], containing):
                    found.append(StoredMessage(before + index + 1, batch.time, entries[index]))
        return found

    def recover(self, segment: Segment, batch: Batch) -> None:
        """Take note of a stored batch. They must come in order."""
        if batch.offset == 0:
            self._mark_segment(segment, batch.last_id)
        self._index(segment, batch.offset, batch.last_id, batch.size)

    def clear(self) -> None:
        self._log.clear()
        self._marks.clear()
        self._damage.clear()
        self.pending.clear()
        self.start = self.end = self.bytes_written = 0

    def _begin_segment(self, now: int) -> None:
        log = self._log
        self._mark_segment(log.begin_segment(now, self.end), self.end)
        while self._limit and self._can_spare_oldest():
            log.drop_oldest()
        self._marks[:] = [mark for mark in self._marks if mark[1] in log.segments]
        self.start = self._marks[0][0]

    def _can_spare_oldest(self) -> bool:
        """The new segment needs room. But one from before there was a limit may hold recent messages."""
        oldest, *later = [segment.weight for segment in self._log.segments]
        room = self._limit - self._limit // _SEGMENTS_IN_A_LIMIT
        return oldest + sum(later) > room and 2 * sum(later) >= self._limit

    def _mark_segment(self, segment: Segment, last_id: int) -> None:
        self._marks.append((last_id, segment, 0))
        self.start, self._since_mark = self._marks[0][0], 0

    def _index(self, segment: Segment, offset: int, last_id: int, size: int) -> None:
        if self._since_mark >= _SPAN:
            self._marks.append((self.end, segment, offset))
            self._since_mark = 0
        self._since_mark += max(size, _LEAST_BATCH)
        self.end = last_id

    def _batches(self, after: int, through: int) -> Iterator[Batch]:
        after, through = max(after, self.start), min(through, self.end)
        if after >= through:
            return
        segments, latest = self._log.segments, self._latest_read
        before, first, offset = self._marks[bisect_right(self._marks, after, key=lambda mark: mark[0]) - 1]
        if latest is not None and before < latest[0] <= after and latest[1] is first:
            before, first, offset = latest
        for segment in segments[segments.index(first) :]:
            offset = offset if segment is first else 0
            for batch in segment.batches(offset):
                self._latest_read, before, offset = (before, segment, batch.offset), batch.last_id, batch.end
                if batch.offset and batch.last_id > after:
                    yield batch
                if batch.last_id >= through:
                    return
            if offset < segment.size and (segment.number, offset) not in self._damage:
                self._damage.add((segment.number, offset))
                logger.error(
                    "the journal is damaged, so resends will have gaps: stop, and run tickgate repair",
                    after_message=before,
                )


def _holds(data: bytes, pieces: Sequence[bytes]) -> bool:
    return all(piece in data for piece in pieces)
