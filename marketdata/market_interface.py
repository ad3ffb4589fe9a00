"""What the feed needs of the gateway."""

from typing import Protocol, TypeVar

from ..engine.market import Market
from ..engine.model.events import Event
from ..fix.clock import Clock

T = TypeVar("T")


class Turn(Protocol):
    """Commands are given inside a turn. Leaving it writes the journal and the sockets."""

    stalled: bool  # True while nothing can be stored.

    def __enter__(self) -> None: ...

    def __exit__(self, raised: object, error: object, traceback: object, /) -> None: ...


class ExchangeClock(Protocol):
    def set(self, moment: int, /) -> None:
        """Freeze the clock. Raises Refusal if that would move it back."""

    def rewind(self, moment: int, /) -> None:
        """Move a frozen clock back to `moment`, if it is past that."""


class Store(Protocol):
    def keep(self, kind: str, key: str, value: object, /) -> None: ...

    def forget(self, kind: str, /) -> None: ...

    def kept(self, kind: str, value_type: type[T], /) -> dict[str, T]: ...


class Gateway(Protocol):
    @property
    def market(self) -> Market:
        """A reset replaces it, so it is read afresh."""

    @property
    def clock(self) -> Clock: ...

    @property
    def turn(self) -> Turn: ...

    @property
    def exchange_clock(self) -> ExchangeClock: ...

    @property
    def store(self) -> Store: ...

    def publish(self, events: list[Event], /) -> None: ...
