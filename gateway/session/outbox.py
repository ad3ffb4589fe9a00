"""What a connection has yet to write, in order.

Usually that is just messages. But a resend is read from the journal as the client takes it, and a fault may
hold output back, and neither may be overtaken. So the outbox is a queue of items, and then a tail:

    [bytes] [a stream: a resend] [bytes] [a gate: a delay] tail
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, final

_ITEM_WEIGHT: Final = 256  # About what a gate or a stream takes in memory.


@final
class Gate:
    """Output behind it waits until it is opened, which is done in a turn."""

    def __init__(self, wake: Callable[[], None], on_reached: Callable[[], object] | None) -> None:
        self.is_open = False
        self.on_reached = on_reached  # Called once, when all that was ahead of it has gone.
        self._wake: Final = wake

    def open(self) -> None:
        self.is_open = True
        self._wake()


@final
class Outbox:
    def __init__(self) -> None:
        self.size = 0  # Bytes, plus a weight for each other item. So it is 0 only if nothing at all waits.
        self._items: Final[deque[bytes | Gate | Iterator[bytes]]] = deque()
        self._tail: Final[list[bytes]] = []

    @property
    def is_held(self) -> bool:
        return bool(self._items) and isinstance(first := self._items[0], Gate) and not first.is_open

    def add(self, data: bytes) -> None:
        self._tail.append(data)
        self.size += len(data)

    def add_item(self, item: Gate | Iterator[bytes]) -> None:
        if self._tail:
            self._items.append(self._take_tail())
        self._items.append(item)
        self.size += _ITEM_WEIGHT

    def clear(self) -> None:
        self._items.clear()
        self._tail.clear()
        self.size = 0

    def take(self) -> bytes:
        """The next bytes that are ready: none if a gate is shut, or if a stream has to be asked again."""
        while self._items:
            item = self._items[0]
            if isinstance(item, bytes):
                self._items.popleft()
                self.size -= len(item)
                return item
            if isinstance(item, Gate):
                reached, item.on_reached = item.on_reached, None
                if reached is not None:
                    reached()
                if not item.is_open:
                    return b""
            elif (piece := next(item, None)) is not None:
                return piece
            self._items.popleft()
            self.size -= _ITEM_WEIGHT
        self.size = 0
        return self._take_tail()

    def _take_tail(self) -> bytes:
        data = b"".join(self._tail)
        self._tail.clear()
        return data
