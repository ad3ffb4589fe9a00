"""The wire log: a bounded ring of what crossed the FIX sockets.

It is on by default, so recording does little: it keeps each socket read or write whole, by reference.
Only a message that arrives or leaves in pieces is joined first, so that every record can be read on its own,
and no password lies across two. wire_reader.py splits records into messages and masks them.
"""

from time import time_ns
from typing import Final, final

from mypy_extensions import i64

from ..fix.message import MAX_BODY, SOH, holds

_TRAILER: Final = b"\x0110="
_TRAILER_SIZE: Final = 8  # With the SOH before it.
_RECORD_WEIGHT: Final = 200  # About what a record takes in memory beside its data.


@final
class WireLog:
    def __init__(self, capacity: int) -> None:
        self.capacity: Final = capacity  # In bytes. With 0, nothing is recorded.
        self.oldest: i64 = 0  # Records are numbered from this one to before `following`.
        self.following: i64 = 0
        self._ring: Final[list[WireRecord | None]] = []
        self._ring_size: Final[i64] = capacity // _RECORD_WEIGHT + 1  # Once it has been filled.
        self._position: i64 = 0
        self._size: i64 = 0

    def record(self, number: i64) -> "WireRecord":
        record = self._ring[number % self._ring_size]
        assert record is not None and self.oldest <= number < self.following
        return record

    def clear(self) -> None:
        """Call it before letting go: records lead back here, in a cycle that the collector cannot see."""
        while self.oldest < self.following:
            self._drop_oldest()

    def add(self, tap: "WireTap", inbound: bool, data: bytes) -> "WireRecord":
        if len(data) > self.capacity:
            data = _newest_messages(data, self.capacity)
        self._size += len(data) + _RECORD_WEIGHT
        while self._size > self.capacity and self.oldest < self.following:
            self._drop_oldest()
        if len(self._ring) < self._ring_size:
            self._ring.append(None)
        record = WireRecord(tap, inbound, data, self._position)
        self._ring[self.following % self._ring_size] = record
        self.following += 1
        self._position += len(data)
        return record

    def _drop_oldest(self) -> None:
        self._size -= len(self.record(self.oldest).data) + _RECORD_WEIGHT
        self._ring[self.oldest % self._ring_size] = None
        self.oldest += 1


@final
class WireRecord:
    def __init__(self, tap: "WireTap", inbound: bool, data: bytes, position: int) -> None:
        self.time: Final = time_ns()
        self.tap: Final = tap
        self.inbound: Final = inbound
        self.data: Final = data
        self.position: Final = position  # How many bytes the log had taken before these.
        self.dropped: set[bytes] | None = None  # Those of its messages that a fault dropped.


@final
class WireTap:
    """One connection's traffic."""

    def __init__(self, log: WireLog) -> None:
        self.session = ""  # Known from the Logon on. For a refused one, the name that it claimed.
        self.is_refused = False
        self._log: Final = log
        self._unfinished_in = b""
        self._unfinished_out = b""

    def received(self, data: bytes) -> None:
        self._unfinished_in = self._record(True, self._unfinished_in, data)

    def sent(self, data: bytes) -> None:
        self._unfinished_out = self._record(False, self._unfinished_out, data)

    def _record(self, inbound: bool, unfinished: bytes, data: bytes) -> bytes:
        """Record up to the end of the last message, and return what follows it."""
        if len(unfinished):
            data = unfinished + data
        size = len(data)
        if size >= _TRAILER_SIZE and data[size - 1] == SOH and holds(data, size - _TRAILER_SIZE, _TRAILER):
            self._log.add(self, inbound, data)
            return b""
        trailer = data.rfind(_TRAILER, 0, max(size - 4, 0))
        end = 0 if trailer < 0 else trailer + _TRAILER_SIZE
        rest = data[end:]
        if len(rest) > 2 * MAX_BODY or not (b"=" in rest or rest[-1:].isdigit()):  # It begins no message.
            end, rest = size, b""
        if end:
            self._log.add(self, inbound, data[:end])
        return rest

    def dropped_outbound(self, message: bytes) -> None:
        self._log.add(self, False, message).dropped = {message}

    def dropped_inbound(self, message: bytes) -> None:
        """Mark a message that has been recorded already."""
        log = self._log
        for number in range(log.following - 1, log.oldest - 1, -1):
            record = log.record(number)
            if record.tap is self and record.inbound and message in record.data:
                record.dropped = record.dropped or set()
                record.dropped.add(message)
                return

    def record_unfinished_input(self) -> None:
        if self._unfinished_in:
            self._log.add(self, True, self._unfinished_in)
            self._unfinished_in = b""

    def close(self) -> None:
        self.record_unfinished_input()
        if self._unfinished_out:
            self._log.add(self, False, self._unfinished_out)
            self._unfinished_out = b""


def _newest_messages(data: bytes, capacity: int) -> bytes:
    """The whole messages in the last so many bytes. A piece of one might be a password without its tag."""
    trailer = data.find(_TRAILER, max(len(data) - capacity - _TRAILER_SIZE, 0))
    return b"" if trailer < 0 else data[trailer + _TRAILER_SIZE :]
