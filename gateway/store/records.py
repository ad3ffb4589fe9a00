"""The records inside a batch, of the journal or of the state log.

Each is a kind (1 byte), then a session, an epoch, a number and the payload's length (4 bytes each,
little-endian), then the payload. A session's epoch rises whenever its sequence numbers restart.

EXCHANGE and the two CHECKPOINT records stand in the state log. Format 1 had them in the journal.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_i32_le, write_i32_le
from mypy_extensions import i32, i64, u8

from ...engine.model.packing import view_of

INBOUND: Final = 1  # A message as it arrived, less its passwords. The number is its MsgSeqNum.
OUTBOUND: Final = 2  # A message as first sent. The number is its MsgSeqNum.
SESSION: Final = 3  # JSON: who the session is.
NEXT_IN: Final = 4  # The number is the MsgSeqNum expected next.
NEXT_OUT: Final = 5  # The number is the MsgSeqNum to send next.
EXCHANGE: Final = 6  # Changed state, as engine/storage/recorder.py writes it.
VENUE: Final = 7  # JSON: the config that the data depends on, and the symbols that the feed leaves alone.
CHECKPOINT_BEGUN: Final = 8
CHECKPOINT_DONE: Final = 9  # EXCHANGE records from before the latest CHECKPOINT_BEGUN are no longer needed.
CLOCK: Final = 10  # In decimal digits, the time at which the exchange clock is frozen; 0 if it runs.
APPLICATION: Final = 11  # From format 2. What order entry keeps of a session, such as a lockout.
STATE_END: Final = 12  # From format 2. In decimal digits, the end of the state that goes with this batch.

_HEADER: Final = 17


@final
class PendingBatch:
    """The batch of the present turn."""

    def __init__(self) -> None:
        self._out = BytesWriter()

    def add(self, kind: i64, session: i64, epoch: i64, number: i64, payload: bytes) -> None:
        self.begin(kind, session, epoch, number, len(payload)).write(payload)

    def begin(self, kind: i64, session: i64, epoch: i64, number: i64, size: i64) -> BytesWriter:
        """Write a record's header. The caller writes its `size` bytes to the result."""
        out = self._out
        out.append(u8(kind))
        write_i32_le(out, i32(session))
        write_i32_le(out, i32(epoch))
        write_i32_le(out, i32(number))
        write_i32_le(out, i32(size))
        return out

    def note(self, kind: i64, payload: bytes = b"") -> None:
        """A record that belongs to no session."""
        self.add(kind, 0, 0, 0, payload)

    def size(self) -> i64:
        return len(self._out)

    def truncate(self, size: int) -> None:
        if size == 0 and len(self._out) > 1 << 24:
            self._out = BytesWriter()  # Let the memory of a huge batch go.
        self._out.truncate(size)

    def payload(self) -> bytes | memoryview:
        """Good only until the batch next changes."""
        return view_of(self._out)


@final
class RecordCursor:
    """Steps through the records of one batch."""

    def __init__(self, batch: bytes) -> None:
        self._batch: Final = batch
        self._end: i64 = 0
        self.at: i64 = 0
        self.kind: i64 = 0
        self.session: i64 = 0
        self.epoch: i64 = 0
        self.number: i64 = 0

    def advance(self) -> bool:
        batch, at = self._batch, self._end
        if at >= len(batch):
            return False
        self.at = at
        self.kind = batch[at]
        self.session = i64(read_i32_le(batch, at + 1))
        self.epoch = i64(read_i32_le(batch, at + 5))
        self.number = i64(read_i32_le(batch, at + 9))
        self._end = at + _HEADER + i64(read_i32_le(batch, at + 13))
        return True

    def payload(self) -> bytes:
        return self._batch[self.at + _HEADER : self._end]


def state_end(batch: bytes) -> int:
    """Where the state that goes with a journal batch ends; 0 if it changed none.

    A batch that had to wait for room on the disk may name several ends, and needs the last.
    """
    record, end = RecordCursor(batch), 0
    while record.advance():
        if record.kind == STATE_END:
            end = int(record.payload())
    return end
