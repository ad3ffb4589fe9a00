"""Something that a message from the venue obliges the client to do, such as to answer a TestRequest."""

from typing import Final, final

from ..fix.values import SECOND
from .trail import AuditFinding

CROSSING_TIME: Final = SECOND  # What a client sends within this time of a message may have crossed it.
_LAST_CHANCE: Final = 60 * SECOND


@final
class Obligation:
    """Traffic may end, or a connection die, at any moment. So only a client that goes on is blamed."""

    def __init__(self, finding: AuditFinding, number: int) -> None:
        self.finding: Final = finding  # What it comes to if it is never met.
        self.number: Final = number  # The venue's MsgSeqNum that it is about.
        self.is_overdue = False
        self.has_lapsed = False  # There is no need to wait any longer.
        self.messages_since = 0

    def passed_over(self, time: int) -> None:
        """The client has sent something else."""
        waited = time - self.finding.first_time
        self.messages_since += 1
        self.is_overdue = self.is_overdue or waited >= CROSSING_TIME
        self.has_lapsed = waited >= _LAST_CHANCE
