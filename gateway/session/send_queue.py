"""What a connection has yet to write, in order."""

from typing import Final, cast, final

from mypy_extensions import mypyc_attr

_STEP_WEIGHT: Final = 256  # About what a step takes in memory.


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
    def __init__(self) -> None:
        self.items: Final[list[object]] = []
        self.size = 0
        self.wait = 0  # After `take`: nanoseconds until there is more to take.
        self._steps = 0

    def add(self, data: bytes) -> None:
        self.items.append(data)
        self.size += len(data)

    def add_step(self, step: OutputStep) -> None:
        self.items.append(step)
        self.size += step.weight
        self._steps += 1

    def mark(self, elapsed: int) -> SentMark:
        mark = SentMark(elapsed)
        self.add_step(mark)
        return mark

    def retract(self, keep: int) -> None:
        while len(self.items) > keep:
            self._discount(self.items.pop())

    def take(self, elapsed: int) -> bytes:
        """The bytes that are ready, with at most one piece of a resend, so that a turn stays short."""
        self.wait = 0
        items = self.items
        if not self._steps:
            data = b"".join(cast(list[bytes], items))
            items.clear()
            self.size = 0
            return data
        ready: list[bytes] = []
        for item in items:
            if isinstance(item, OutputStep):
                if item.starts_a_write and any(ready):
                    break
                self.wait = item.wait(elapsed)
                if self.wait:
                    break
                piece = item.produce()
                if not item.done:
                    del items[: len(ready)]
                    return b"".join([*ready, piece])
                ready.append(piece)
                self._discount(item)
                if piece:
                    break
            else:
                ready.append(cast(bytes, item))
                self._discount(item)
        del items[: len(ready)]
        return b"".join(ready)

    def _discount(self, item: object) -> None:
        if isinstance(item, bytes):
            self.size -= len(item)
        else:
            self.size -= cast(OutputStep, item).weight
            self._steps -= 1
