"""One session's part of the journal: its sequence numbers, and where its sent messages lie."""

from bisect import bisect_left, bisect_right
from typing import Final, final

from .journal import Journal
from .records import SessionRecord

_PIECE: Final = 4096  # The messages, of all sessions, that one mark covers.


@final
class SessionLog:
    """Memory holds no message, only marks: "from this MsgSeqNum on, look after this id"."""

    def __init__(self, number: int, journal: Journal, changed: list["SessionLog"]) -> None:
        self.number: Final = number
        self.next_in = 1
        self.next_out = 1
        self._journal: Final = journal
        self._changed: Final = changed  # The store's list of the logs that it has yet to record.
        self._is_changed = False
        self._marks: Final[list[tuple[int, int]]] = []
        self._new_marks: list[tuple[int, int]] = []
        self._marked_until = 0

    def received(self, number: int, raw: bytes) -> None:
        """Add a message from the client to this turn's batch. The caller masks its passwords."""
        self._journal.pending.append((self.number, number, True, raw))

    def sent(self, number: int, raw: bytes) -> None:
        """Add a message of ours to this turn's batch, as first sent. `next_out` follows it."""
        journal = self._journal
        if number != self.next_out or journal.end + len(journal.pending) >= self._marked_until:
            self._mark_from(number)
        journal.pending.append((self.number, number, False, raw))
        self.next_out = number + 1
        if not self._is_changed:
            self._touch()

    def set_numbers(self, next_in: int, next_out: int) -> None:
        """If `next_out` goes back, what was sent under that number or a later one is never resent."""
        if next_out != self.next_out:
            self._mark_from(next_out)
        elif next_in == self.next_in:
            return
        self.next_in, self.next_out = next_in, next_out
        self._touch()

    def read(self, first: int, last: int) -> tuple[list[tuple[int, bytes]], int]:
        """Some of what was sent from `first` to `last`, each with its number, and the number to go on from.

        A number that the piece skips is not in the journal, and takes a gap fill.
        """
        journal, marks = self._journal, self._marks
        following = bisect_right(marks, first, key=_sequence_number)
        resume = min(marks[following][0], last + 1) if following < len(marks) else last + 1
        if not following:
            return [], resume
        after = marks[following - 1][1]
        end, found = after + _PIECE, []
        # A lone message can be found without decoding the batches around it.
        having = [b"\x0134=%d\x01" % first] if first == last else []
        # Most requests are for the last few messages, so look at the end of the piece first.
        for size in (_PIECE,) if first == marks[following - 1][0] else (32, _PIECE):
            found = self._sent_between(max(after, min(end, journal.end) - size), end, having)
            if found and found[0][0] <= first:
                break
        return [each for each in found if first <= each[0] < resume], resume

    def take_changes(self) -> SessionRecord:
        record = SessionRecord(self.number, self.next_in, self.next_out, self._new_marks)
        self._new_marks, self._is_changed = [], False
        return record

    def snapshot(self) -> SessionRecord:
        return SessionRecord(self.number, self.next_in, self.next_out, self._marks.copy())

    def restore(self, record: SessionRecord) -> None:
        self.next_in, self.next_out = record.next_in, record.next_out
        for mark in record.marks:
            self._add_mark(mark)

    def _sent_between(self, after: int, through: int, having: list[bytes]) -> list[tuple[int, bytes]]:
        journal = self._journal
        entries = [
            (each.session, each.number, each.inbound, each.raw)
            for each in journal.read(after, through, having)
        ]
        entries += journal.pending[max(after - journal.end, 0) : max(through - journal.end, 0)]
        return [
            (number, raw)
            for session, number, inbound, raw in entries
            if session == self.number and not inbound
        ]

    def _mark_from(self, number: int) -> None:
        latest = self._journal.latest
        self._add_mark((number, latest))
        self._new_marks.append((number, latest))
        self._marked_until = latest + _PIECE

    def _add_mark(self, mark: tuple[int, int]) -> None:
        marks = self._marks
        del marks[bisect_left(marks, mark[0], key=_sequence_number) :]
        while marks and marks[0][1] + _PIECE <= self._journal.start:
            del marks[0]
        marks.append(mark)

    def _touch(self) -> None:
        if not self._is_changed:
            self._is_changed = True
            self._changed.append(self)


def _sequence_number(mark: tuple[int, int]) -> int:
    return mark[0]
