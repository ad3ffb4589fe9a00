"""Where one session's outbound messages lie in the journal, so that memory need not hold them."""

from array import array
from bisect import bisect_right
from typing import Final, final

from mypy_extensions import i64

from .journal import Journal
from .records import OUTBOUND, RecordCursor


@final
class ResendIndex:
    """One entry for each span of the journal in which the session sent anything, during one epoch."""

    def __init__(self, session: i64, epoch: i64) -> None:
        self.session: Final = session
        self.epoch: Final = epoch
        self._numbers: Final = array("q")
        self._offsets: Final = array("q")
        self._latest = -1  # The last of those.

    def note(self, first_number: int, offset: int, journal: Journal) -> None:
        """The latest batch, at this offset, holds messages from this number on."""
        if self._latest >= journal.marks[-1]:
            return
        self._latest = offset
        self._numbers.append(first_number)
        self._offsets.append(offset)
        while len(self._offsets) > 1 and self._offsets[1] <= journal.start:
            del self._numbers[0], self._offsets[0]

    def read(self, journal: Journal, first: int, last: int) -> tuple[list[tuple[int, bytes]], int]:
        """One span's worth of the stored messages from `first` to `last`, and the number to go on from."""
        following = bisect_right(self._numbers, first)
        resume = min(self._numbers[following], last + 1) if following < len(self._numbers) else last + 1
        found = []
        if following:
            offset = self._offsets[following - 1]
            for batch in journal.read(offset, journal.span_end(offset)):
                record = RecordCursor(batch.payload)
                while record.advance():
                    ours = record.session == self.session and record.epoch == self.epoch
                    if ours and record.kind == OUTBOUND and first <= record.number < resume:
                        found.append((int(record.number), record.payload()))
        return found, resume
