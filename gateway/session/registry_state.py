"""The part of the registry that every session and link works with. It knows none of them."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Final, final

from mypy_extensions import i64

from ...config.settings import Settings
from ..fix.message import Message
from ..fix.writer import Timestamps, Writer
from ..store.journal import Journal
from ..store.records import PendingBatch
from .wire_log import WireLog

_REFUSALS_KEPT: Final = 100


@final
class RefusedLogon:
    def __init__(self, time: int, peer: str, sender: str, why: str) -> None:
        self.time: Final = time
        self.peer: Final = peer
        self.sender: Final = sender
        self.why: Final = why


class RegistryState(ABC):
    def __init__(self, settings: Settings, comp_id: str, journal: Journal) -> None:
        self.settings: Final = settings
        self.comp_id: Final = comp_id
        self.journal: Final = journal
        self.wire_log: Final = WireLog(int(settings.limits.wire_log_mb * (1 << 20)))
        self.refusals: Final[deque[RefusedLogon]] = deque(maxlen=_REFUSALS_KEPT)
        self.stopping = False  # The gateway's own stop is no client's disconnect.
        self.has_sliced_work = False  # Some messages must wait for it: see dialect/sliced_work.py.

        self.now: i64 = 0  # Real UTC, in nanoseconds.
        self.elapsed: i64 = 0  # A steady clock for timers, which setting the system's time does not move.
        self.sending_time = b""  # `now` as SendingTime(52), formatted once for the turn.
        # All sessions share one of each, so a message must be copied if it is to outlast the next, and one
        # that has been begun must be sent before another is.
        self.message: Final = Message()
        self.writer: Final = Writer()
        self.pending: Final = PendingBatch()  # The journal records of this turn.
        self.savepoint_number: i64 = 1
        self._timestamps: Final = Timestamps()

    def set_time(self, now: int, elapsed: int) -> None:
        self.now, self.elapsed = now, elapsed
        self.sending_time = self._timestamps.format(now)

    @abstractmethod
    def next_order_id(self) -> int:
        """The id that the exchange will give its next order."""
