"""Read the wire log a message at a time, without passwords.

The log holds socket reads and writes as they came, so a record may have several messages, or garbage. They
are cut apart and masked only here, when someone looks, so that trading does not pay for it.
"""

import re
from collections.abc import Iterator
from typing import Final, final

from ..fix.framing import Frame, Framer
from ..fix.message import SECRET_TAGS, Message
from ..fix.values import MILLISECOND
from ..fix.writer import Timestamps
from .wire_log import WireLog, WireRecord

_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,9})\x01")
_TRAILER: Final = re.compile(rb"\x0110=\d{3}\x01")
_BOUNDARY: Final = re.compile(rb"\x0110=\d{3}\x01|(?=8=FIXT?\.\d\.\d\x01)")
# In garbled input no length can be trusted, and a secret may hold SOH. So all from there on is hidden.
_SECRET: Final = re.compile(
    rb"(?s)(?<!\d)(%b)=.*?(?=\x0110=\d{3}\x01\Z|\Z)" % b"|".join([b"%d" % tag for tag in SECRET_TAGS])
)
_RECORDS_BETWEEN_PAUSES: Final = 1000


@final
class WireEntry:
    """One message, or one stretch of input that is none."""

    def __init__(self, record: WireRecord, end: int, data: bytes, note: str) -> None:
        self.cursor: Final = record.position + end  # It rises from each entry to the next.
        self.time: Final = record.time
        self.session: Final = record.tap.session
        self.inbound: Final = record.inbound
        self.data: Final = data
        self.note: Final = note  # "dropped", "garbled", "refused" or nothing.


def wire_entries(
    log: WireLog, session: str | None = None, after: int = 0, newest_first: bool = False
) -> Iterator[WireEntry | None]:
    """What the log holds now after this cursor, for one session or all.

    Trading may go on between entries; what the ring loses meanwhile is left out. A None comes now and then,
    so that a caller can pause while other sessions' records are being passed over.
    """
    message = Message()
    numbers = range(_first_record_after(log, after), int(log.following))
    for number in numbers[::-1] if newest_first else numbers:
        if number % _RECORDS_BETWEEN_PAUSES == 0:
            yield None
        if number < log.oldest:
            continue
        record = log.record(number)
        if session is None or record.tap.session == session:
            spans = _spans(record.data)
            for start, end in spans[::-1] if newest_first else spans:
                if record.position + end > after:
                    yield _entry(record, start, end, message)


def quickfix_log_line(entry: WireEntry) -> bytes:
    """The entry as QuickFIX's message log has it. Nothing, for a message that a fault kept off the wire."""
    if entry.note == "dropped" and not entry.inbound:
        return b""
    text = entry.data.replace(b"\r", b"\\r").replace(b"\n", b"\\n")
    return b"%b%06d : %b\n" % (Timestamps().format(entry.time), entry.time % MILLISECOND, text)


def _first_record_after(log: WireLog, cursor: int) -> int:
    """The number of the first record that ends after the cursor, by binary search."""
    low, high = int(log.oldest), int(log.following)
    while low < high:
        middle = (low + high) // 2
        record = log.record(middle)
        if record.position + len(record.data) <= cursor:
            low = middle + 1
        else:
            high = middle
    return low


def _spans(data: bytes) -> list[tuple[int, int]]:
    """BodyLength(9) says where a message ends. Failing that, it ends at a trailer or where another begins."""
    spans, start = [], 0
    while start < len(data):
        head = _HEAD.match(data, start)
        found = None if head is None else _TRAILER.match(data, head.end() + int(head[1]) - 1)
        if found is None:
            found = _BOUNDARY.search(data, start + 1)
        end = len(data) if found is None else found.end()
        spans.append((start, end))
        start = end
    return spans


def _entry(record: WireRecord, start: int, end: int, message: Message) -> WireEntry:
    data = record.data[start:end]
    framer = Framer()
    framer.feed(data)
    if framer.read(message) is not Frame.WHOLE:
        return WireEntry(record, end, _SECRET.sub(rb"\1=***", data), "garbled")
    if record.dropped is not None and data in record.dropped:
        note = "dropped"
    else:
        note = "refused" if record.inbound and record.tap.is_refused else ""
    return WireEntry(record, end, message.masked(), note)
