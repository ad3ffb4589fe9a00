"""What a connection has yet to write, in order.

Usually that is just bytes. But a resend is read from the journal as the client takes it, and a fault may
delay a message, and neither may be overtaken. So the queue is a list of items, followed by the tail:

    [bytes] [step: a resend] [bytes] [step: a delay] tail

`take` goes from the left, and stops at a step that must wait, has more to give, or has just given some.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, mypyc_attr

_STEP_WEIGHT: Final = 256  # About what a step takes in memory.
_ROOM_KEPT: Final = 1 << 16  # After a larger write, the buffer is let go.


@mypyc_attr(allow_interpreted_subclasses=True)
class OutputStep:
    """Something other than ready bytes: a resend in progress, or a delay. What follows it waits for it."""

    def __init__(self) -> None:
        self.done = False
        self.weight = _STEP_WEIGHT  # What it counts for toward the limit on unread output.
        self.starts_a_write = False  # What is ahead of it must have been written before it is asked.

    def wait(self, elapsed: int) -> int:
        """Nanoseconds until `produce` may be called."""
        return 0

    def produce(self) -> bytes:
        """The next piece of output. It is asked again, at a later `take`, until it sets `done`."""
        self.done = True
        return b""


@final
class SentMark(OutputStep):
    """Learns when what is ahead of it leaves for the socket."""

    def __init__(self, time: int) -> None:
        super().__init__()
        self.time = time

    def wait(self, elapsed: int) -> int:
        self.time = elapsed
        return 0


@final
class SendQueue:
    """Ready bytes gather in `tail`. Only when a step must follow them do they become an item."""

    def __init__(self) -> None:
        self.tail = BytesWriter()
        self.wait = 0  # After `take`: nanoseconds until there is more to take.
        self._items: Final[list[bytes | OutputStep]] = []
        self._items_size: i64 = 0

    @property
    def size(self) -> i64:
        """Bytes, plus each step's weight. So it is 0 only if nothing at all is waiting."""
        return self._items_size + len(self.tail)

    def add(self, data: bytes) -> None:
        self.tail.write(data)

    def add_step(self, step: OutputStep) -> None:
        if len(self.tail):
            self._append(self._take_tail())
        self._append(step)

    def mark(self, elapsed: int) -> SentMark:
        mark = SentMark(elapsed)
        self.add_step(mark)
        return mark

    def retract(self, size: i64) -> None:
        """Go back to an earlier `size`. Nothing may have been taken since."""
        while self._items_size > size:
            item = self._items.pop()
            self._items_size -= _weight(item)
            self.tail.truncate(0)
            # These bytes were the tail once, and some of them may be from before `size`.
            if isinstance(item, bytes):
                self.tail.write(item)
        self.tail.truncate(size - self._items_size)

    def take(self, elapsed: int) -> bytes:
        """The bytes that are ready, with at most one piece of a resend, so that a turn stays short."""
        self.wait = 0
        if not self._items:
            return self._take_tail()
        ready: list[bytes] = []
        for item in self._items:
            if isinstance(item, bytes):
                ready.append(item)
                continue
            if item.starts_a_write and any(ready):
                return self._leave_after(ready, b"")
            self.wait = item.wait(elapsed)
            if self.wait:
                return self._leave_after(ready, b"")
            piece = item.produce()
            if not item.done:
                return self._leave_after(ready, piece)
            ready.append(piece)
            if piece:
                return self._leave_after(ready, b"")
        return self._leave_after(ready, self._take_tail())

    def _leave_after(self, ready: list[bytes], last: bytes) -> bytes:
        """Drop the items that gave `ready`, one each, and join all that is to be written."""
        self._items_size -= sum([_weight(item) for item in self._items[: len(ready)]])
        del self._items[: len(ready)]
        return b"".join([*ready, last])

    def _append(self, item: bytes | OutputStep) -> None:
        self._items.append(item)
        self._items_size += _weight(item)

    def _take_tail(self) -> bytes:
        data = self.tail.getvalue()
        self.tail.truncate(0)
        if len(data) > _ROOM_KEPT:
            self.tail = BytesWriter()
        return data


def _weight(item: bytes | OutputStep) -> int:
    return len(item) if isinstance(item, bytes) else item.weight
