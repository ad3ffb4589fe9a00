"""The exchange's state, on its way into the state log, and the compaction of that log.

Every turn records what changed. When enough has been superseded, a checkpoint begins in a new file: the whole
state is recorded again, a slice at a time, among the changes. A later record of an order replaces an earlier
one, so the two can interleave. Once the checkpoint's last batch is written the older files are deleted, and
until then recovery still has them, so a kill at any moment loses nothing.

A turn's state and its messages must stand or fall together, yet they are in two files. So each names the
other: the state goes first, and says how far the journal must reach for it to count; the journal's batch then
says where that state ends. folder.py drops whichever half is left alone.
"""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.storage.recorder import Recorder
from .journal import Journal
from .records import CHECKPOINT_BEGUN, CHECKPOINT_DONE, EXCHANGE, STATE_END, PendingBatch

_SLICE: Final = 64  # Records: a few percent of the time until the next tick, so a busy gateway keeps up.
_WORTH_COMPACTING: Final = 1 << 20


@final
class Checkpointer:
    def __init__(
        self, exchange: Exchange, journal: Journal, state_log: Journal, interval: int, replayed: int
    ) -> None:
        """`interval` is the most bytes of changes between checkpoints, unless one takes more than that."""
        self.in_checkpoint = False
        self._recorder: Final = Recorder(exchange.state)
        self._journal: Final = journal
        self._state_log: Final = state_log
        self._batch: Final = PendingBatch()
        self._interval: Final = interval
        self._since_checkpoint = replayed
        self._checkpoint_size = 0
        self._begun_at = 0
        self._just_done = False

    def record(self) -> None:
        if changes := self._recorder.changes():
            self._batch.note(EXCHANGE, changes)
            self._since_checkpoint += len(changes)
        # Ticks alone would fall behind a market that changes quickly, and the old files would stay.
        while self.in_checkpoint and 2 * self._checkpoint_size < self._since_checkpoint:
            self.record_slice()

    def record_all(self) -> None:
        """A whole checkpoint in this turn, which makes all earlier state void."""
        self._begin()
        while self.in_checkpoint:
            self.record_slice()

    def record_slice(self) -> None:
        if piece := self._recorder.snapshot_step(_SLICE):
            self._batch.note(EXCHANGE, piece)
            self._checkpoint_size += len(piece)
        else:
            self._batch.note(CHECKPOINT_DONE)
            self.in_checkpoint, self._just_done = False, True

    def write(self, messages: PendingBatch) -> None:
        """Store this turn's state, ahead of its messages. After an OSError it is still pending."""
        if not self._batch.size():
            return
        has_messages = messages.size() > 0
        self._state_log.append(self._journal.end + has_messages, self._batch.payload())
        self._batch.truncate(0)
        if has_messages:
            messages.note(STATE_END, b"%d" % self._state_log.end)

    def compact(self) -> None:
        """Call it once both halves of the turn are stored."""
        if self._just_done:
            self._just_done = False
            self._state_log.drop_before(self._begun_at)
        elif not self.in_checkpoint and self._is_due():
            self._begin()

    def _is_due(self) -> bool:
        """Checkpoints cost time, so superseded state may stay while it is small beside the messages."""
        changes, cost = self._since_checkpoint, self._checkpoint_size
        if changes > max(self._interval, cost):
            return True
        return changes > max(_WORTH_COMPACTING, 3 * cost) and 2 * self._state_log.size > self._journal.size

    def _begin(self) -> None:
        self._state_log.begin_segment()
        self._begun_at = self._state_log.end
        self._batch.note(CHECKPOINT_BEGUN)
        self._recorder.start_snapshot()
        self.in_checkpoint, self._since_checkpoint, self._checkpoint_size = True, 0, 0
