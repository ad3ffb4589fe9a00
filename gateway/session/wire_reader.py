"""Read the wire log a message at a time, without secrets.

The log holds socket reads and writes as they came, so a record may have several messages, or garbage. They
are cut apart and masked only here, when someone looks, so that trading does not pay for it.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from typing import Final, NamedTuple

from ...fix.codec import Framer, GarbledError
from ...fix.values import MILLISECOND, hide_secrets, write_timestamp
from .wire_log import WireLog, WireRecord

_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,9})\x01")
_TRAILER: Final = re.compile(rb"\x0110=\d{3}\x01")
_BOUNDARY: Final = re.compile(rb"\x0110=\d{3}\x01|(?=8=FIXT?\.\d\.\d\x01)")
_OTHER_PROTOCOLS: Final = {"HTTP": re.compile(rb"[A-Z]{3,7} \S+ HTTP/"), "TLS": re.compile(rb"\x16\x03")}


class WireEntry(NamedTuple):
    """One message, or one stretch of input that is none."""

    cursor: int  # It rises from each entry to the next.
    time: int
    session: str
    inbound: bool
    data: bytes
    note: str  # "dropped", "garbled", "refused" or nothing.


def wire_entries(
    log: WireLog, session: str | None = None, after: int = 0, newest_first: bool = False
) -> Iterator[WireEntry]:
    """What the log holds now after this cursor, for one session or all. Trading may go on between entries."""
    recent = takewhile(lambda record: record.position + len(record.data) > after, reversed(log.records))
    records = [record for record in recent if session in (None, record.tap.session)]
    for record in records if newest_first else reversed(records):
        spans = _spans(record.data)
        for start, end in reversed(spans) if newest_first else spans:
            if record.position + end > after:
                data, note = _shown(record, record.data[start:end])
                yield WireEntry(
                    record.position + end, record.time, record.tap.session, record.inbound, data, note
                )


def quickfix_log_line(entry: WireEntry) -> bytes:
    """The entry as QuickFIX's message log has it. Nothing, for a message that a fault kept off the wire."""
    if entry.note == "dropped" and not entry.inbound:
        return b""
    text = entry.data.replace(b"\r", b"\\r").replace(b"\n", b"\\n")
    return b"%b%06d : %b\n" % (write_timestamp(entry.time).encode(), entry.time % MILLISECOND, text)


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


def _shown(record: WireRecord, data: bytes) -> tuple[bytes, str]:
    framer, message = Framer(), None
    framer.feed(data)
    with suppress(GarbledError):
        message = framer.read()
    if message is None:
        return _garbled(data), "garbled"
    if data in record.dropped:
        return message.masked(), "dropped"
    return message.masked(), "refused" if record.inbound and record.tap.is_refused else ""


def _garbled(data: bytes) -> bytes:
    """What is not FIX is only described, since nothing says which part of it is a secret."""
    if data.startswith(b"8=FIX"):
        return hide_secrets(data.decode("latin-1")).encode("latin-1")
    guess = "".join(
        f", and look like {name}" for name, start in _OTHER_PROTOCOLS.items() if start.match(data)
    )
    return f"({len(data):,} bytes that are not FIX{guess})".encode()
