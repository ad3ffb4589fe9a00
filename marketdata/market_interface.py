"""What the feed needs of the gateway."""

from contextlib import AbstractContextManager
from typing import Protocol

from ..engine.exchange import Exchange
from ..engine.model.events import Event


class Market(Protocol):
    @property
    def exchange(self) -> Exchange:
        """A reset replaces it, so it is read afresh in each turn."""

    @property
    def stalled(self) -> bool:
        """True while nothing can be stored."""

    @property
    def has_sliced_work(self) -> bool:
        """True while a mass request or a long order is part done."""

    def turn(self) -> AbstractContextManager[object]:
        """Commands are given inside a turn. Leaving it writes the journal and the sockets."""

    def publish(self, events: list[Event], /) -> None: ...

    def set_clock(self, time: int, /) -> None:
        """Freeze the exchange clock. Raises Refusal if that would move it back."""

    def rewind_clock(self, time: int, /) -> None:
        """Move a frozen clock back to `time`, if it is past that."""
