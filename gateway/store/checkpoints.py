"""The exchange's state, on its way into a lasting journal.

Every turn records what changed. Now and then the whole state is recorded again, so that recovery can
pass over all that came before. That goes a slice at each tick, and so takes a small, even share of the time.
"""

from typing import Final, final

from ...engine.exchange import Exchange
from ...engine.storage.recorder import Recorder
from .records import CHECKPOINT_BEGUN, CHECKPOINT_DONE, EXCHANGE, PendingBatch

_SLICE: Final = 200  # Records: about a tenth of the time until the next tick.


@final
class Checkpointer:
    def __init__(self, exchange: Exchange, pending: PendingBatch, interval: int, replayed: int) -> None:
        """`interval` is the least number of bytes of changes between checkpoints."""
        self.in_checkpoint = False
        self._recorder: Final = Recorder(exchange)
        self._pending: Final = pending
        self._interval: Final = interval
        self._since_checkpoint = replayed
        self._checkpoint_size = 0

    def record(self) -> None:
        if changes := self._recorder.changes():
            self._pending.note(EXCHANGE, changes)
            self._since_checkpoint += len(changes)
        if not self.in_checkpoint and self._since_checkpoint > max(self._interval, self._checkpoint_size):
            self._begin()

    def record_all(self) -> None:
        """A whole checkpoint in this turn, which makes all earlier state void."""
        self._begin()
        while self.in_checkpoint:
            self.record_slice()

    def record_slice(self) -> None:
        if piece := self._recorder.snapshot_step(_SLICE):
            self._pending.note(EXCHANGE, piece)
            self._checkpoint_size += len(piece)
        else:
            self._pending.note(CHECKPOINT_DONE)
            self.in_checkpoint = False

    def _begin(self) -> None:
        self._pending.note(CHECKPOINT_BEGUN)
        self._recorder.start_snapshot()
        self.in_checkpoint, self._since_checkpoint, self._checkpoint_size = True, 0, 0
