"""The wire log: a bounded ring of what crossed the FIX sockets.

It is on by default, so recording does little: it keeps each socket read or write whole, by reference.
Only a message that arrives or leaves in pieces is joined first, so that every record can be read on its own,
and no password lies across two. wire_reader.py splits records into messages and masks them.
"""

from collections import deque
from typing import Final, final

from ...fix.clock import Clock
from ...fix.codec import MAX_BODY

_TRAILER: Final = b"\x0110="
_TRAILER_SIZE: Final = 8  # With the SOH before it.
_RECORD_WEIGHT: Final = 200  # About what a record takes in memory beside its data.


@final
class WireRecord:
    def __init__(self, time: int, tap: "WireTap", inbound: bool, data: bytes, position: int) -> None:
        self.time: Final = time
        self.tap: Final = tap
        self.inbound: Final = inbound
        self.data: Final = data
        self.position: Final = position  # How many bytes the log had taken before these.
        self.dropped: tuple[bytes, ...] = ()  # Those of its messages that a fault dropped.


@final
class WireLog:
    def __init__(self, capacity: int, clock: Clock) -> None:
        self.capacity: Final = capacity  # In bytes. With 0, nothing is recorded.
        self.records: Final[deque[WireRecord]] = deque()
        self._clock: Final = clock
        self._position = 0
        self._size = 0

    def clear(self) -> None:
        self.records.clear()
        self._position = self._size = 0

    def add(self, tap: "WireTap", inbound: bool, data: bytes) -> WireRecord:
        if len(data) > self.capacity:
            data = _newest_messages(data, self.capacity)
        self._size += len(data) + _RECORD_WEIGHT
        while self._size > self.capacity and self.records:
            self._size -= len(self.records.popleft().data) + _RECORD_WEIGHT
        record = WireRecord(self._clock.now(), tap, inbound, data, self._position)
        self.records.append(record)
        self._position += len(data)
        return record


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

    def _record(self, inbound: bool, unfinished: bytes, more: bytes) -> bytes:
        """Record up to the end of the last message, and return what follows it."""
        if not self._log.capacity:
            return b""
        data = unfinished + more if unfinished else more
        trailer = data.rfind(_TRAILER, 0, max(len(data) - 4, 0))
        end = 0 if trailer < 0 else trailer + _TRAILER_SIZE
        rest = data[end:]
        if rest and (len(rest) > 2 * MAX_BODY or not (b"=" in rest or rest[-1:].isdigit())):
            end, rest = len(data), b""  # It begins no message.
        if end:
            self._log.add(self, inbound, data[:end] if rest else data)
        return rest

    def dropped_outbound(self, message: bytes) -> None:
        if self._log.capacity:
            self._log.add(self, False, message).dropped = (message,)

    def dropped_inbound(self, message: bytes) -> None:
        """Mark a message that has been recorded already."""
        for record in reversed(self._log.records):
            if record.tap is self and record.inbound and message in record.data:
                record.dropped += (message,)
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
