"""Messages read back from the journal, a span at a time."""

from bisect import bisect_left, bisect_right
from typing import Final, final

from .journal import HEADER_SIZE, Batch, Journal
from .records import INBOUND, OUTBOUND, RecordCursor


@final
class StoredMessage:
    def __init__(self, place: int, time: int, record: RecordCursor) -> None:
        self.id: Final = place  # Its place in the journal, so ids rise but are not consecutive.
        self.time: Final = time
        self.session: Final = int(record.session)
        self.inbound: Final = record.kind == INBOUND
        self.data: Final = record.payload()


@final
class MessageSearch:
    """`session` is a session's number, or 0 for all. A message must hold every one of `needles`."""

    def __init__(self, session: int, inbound: bool, outbound: bool, needles: list[bytes]) -> None:
        self.bytes_read = 0  # Of batches that lay on the wanted side of the place, before compression.
        self._session: Final = session
        self._inbound: Final = inbound
        self._outbound: Final = outbound
        self._needles: Final = needles

    def after(self, journal: Journal, place: int, limit: int) -> tuple[list[StoredMessage], int]:
        """Some of the messages that follow this place, oldest first, and the place reached."""
        start = journal.marks[max(bisect_right(journal.marks, place) - 1, 0)]
        stop = journal.span_end(start)
        found: list[StoredMessage] = []
        for batch in journal.read(start, stop):
            if batch.end > place and len(found) < limit:
                found += [message for message in self._read(batch) if message.id > place]
        return found[:limit], stop

    def before(self, journal: Journal, place: int, limit: int) -> tuple[list[StoredMessage], int]:
        """Some of the messages that precede this place, newest first, and the place reached."""
        start = journal.marks[max(bisect_left(journal.marks, place) - 1, 0)]
        found: list[StoredMessage] = []
        for batch in reversed(journal.read(start, journal.span_end(start))):
            if batch.offset < place and len(found) < limit:
                found += [message for message in reversed(self._read(batch)) if message.id < place]
        return found[:limit], start

    def _read(self, batch: Batch) -> list[StoredMessage]:
        found: list[StoredMessage] = []
        self.bytes_read += HEADER_SIZE + len(batch.payload)
        if not self._matches(batch.payload):
            return found
        record = RecordCursor(batch.payload)
        while record.advance():
            if self._wants(record):
                found.append(StoredMessage(batch.place_of(record.at), batch.time, record))
        return found

    def _wants(self, record: RecordCursor) -> bool:
        if not ((record.kind == INBOUND and self._inbound) or (record.kind == OUTBOUND and self._outbound)):
            return False
        if self._session and record.session != self._session:
            return False
        return self._matches(record.payload())

    def _matches(self, data: bytes) -> bool:
        return all(needle in data for needle in self._needles)
