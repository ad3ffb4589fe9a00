"""The state log: what each turn changed, and now and then everything again, so that old segments can go.

Each segment begins with a checkpoint. That records the whole market a slice at a time, among the changes of
the turns that go on meanwhile. A later record of an order replaces an earlier one, so the two can interleave:

    slice (orders 1 to 900)   changes (order 7 fills, 950 is cancelled)   slice (901 on, with 950 cancelled)

Once its checkpoint is complete, a segment needs none before it. One earlier segment is kept all the same, as
the point that a repair can go back to.
"""

import sys
from typing import Final, final

import msgspec

from ...engine.storage.recorder import Recorder
from .folder import Folder
from .records import Changes
from .segment import Batch

_IDLE_SLICE: Final = 200  # The records that a turn with no changes adds to a checkpoint: about 0.2 ms.
_WORTH_COMPACTING: Final = 1 << 20

_encode: Final = msgspec.msgpack.Encoder().encode


@final
class StateLog:
    def __init__(self, folder: Folder, interval: int) -> None:
        """`interval` is the most bytes of changes between checkpoints, unless a checkpoint takes more."""
        self.pending = Changes()
        self.in_checkpoint = False
        self._folder: Final = folder
        self._interval: Final = interval
        self._checkpoint_size = 0  # That of the newest segment's, or 0 until it is complete.
        self._needs_segment = False
        self._completes_checkpoint = False

    def resume(self, batches: list[Batch]) -> None:
        """Go on from the batches that a restart has read."""
        size = 0
        for batch in batches:
            if batch.offset == 0:
                size = self._checkpoint_size = 0
            size += batch.size
            if batch.completes_checkpoint:
                self._checkpoint_size = size

    def is_checkpoint_due(self) -> bool:
        """Checkpoints cost time, so superseded state may stay while it is small beside the messages."""
        folder, cost = self._folder, self._checkpoint_size
        newest = folder.state.segments[-1]
        changes = newest.weight - cost
        is_due = (
            not cost
            or changes > max(self._interval, cost)
            or (changes > max(_WORTH_COMPACTING, 3 * cost) and 2 * newest.size > folder.messages.size())
        )
        return is_due and not self.in_checkpoint and not folder.is_syncing

    def begin_checkpoint(self, recorder: Recorder, small_state: Changes, *, whole: bool) -> None:
        """It drops what is pending. So either nothing is, or the checkpoint is `whole`, in one batch."""
        self.pending = small_state
        self.in_checkpoint = self._needs_segment = True
        self._completes_checkpoint = False
        recorder.begin_snapshot(small_state.market)
        if whole:
            self._add_slice(recorder, sys.maxsize)

    def record(self, recorder: Recorder) -> None:
        records = self.pending.market
        before = len(records)
        recorder.add_changes(records)
        if self.in_checkpoint:
            # A slice as large as the changes keeps up with a busy market, and adds little to a short turn.
            self._add_slice(recorder, len(records) - before or _IDLE_SLICE)

    def write(self, now: int, last_id: int, has_messages: bool) -> bool:
        """Returns whether there was anything to write. After an OSError, all is still pending."""
        log, pending, completes = self._folder.state, self.pending, self._completes_checkpoint
        if not (has_messages or pending.market or pending.sessions or pending.kept or completes):
            return False
        if self._needs_segment:
            log.begin_segment(now, last_id)
            while self._checkpoint_size and len(log.segments) > 2:
                log.drop_oldest()
            self._needs_segment, self._checkpoint_size = False, 0
        log.segments[-1].append(now, last_id, _encode(pending), completes)
        self.pending, self._completes_checkpoint = Changes(), False
        if completes:
            # The next segment's sync will drop the one before this, and lists only what this sync saw.
            self._checkpoint_size, log.needs_sync = log.segments[-1].weight, True
        return True

    def _add_slice(self, recorder: Recorder, count: int) -> None:
        if recorder.add_slice(self.pending.market, count):
            self.in_checkpoint, self._completes_checkpoint = False, True
