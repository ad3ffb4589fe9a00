"""What a session's checks share: how the audit is set up, the message in hand, and what they have found."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final

from ...config.sessions import SessionOptions
from ...engine.model.policy import Policy
from ...fix import tags
from ...fix.dictionary import FIX42
from ...fix.message import Message
from ...fix.values import SECOND
from ..dialect.dialect import dialect_for
from .checks import Check
from .findings import Occurrence

CROSSING_TIME: Final = SECOND  # What a client sends within this time of a message may have crossed it.
LAST_CHANCE: Final = 60 * SECOND

_FIELD: Final = re.compile(r"[A-Za-z]\((\d{1,9})\)")


@dataclass(frozen=True, kw_only=True)
class AuditContext:
    settings: SessionOptions = field(default_factory=SessionOptions)  # For the dialect and the rate limit.
    # With this, increments and barred orders are checked. It gives None for a symbol that is not listed.
    policy_of: Callable[[str], Policy | None] | None = None
    # A log shows the venue's messages as they reached the client. The gateway's journal shows them as they
    # were first stored: with no resend or gap fill, and whether or not the client was there.
    from_journal: bool = False
    # Whether a client that answers a TestRequest has acted on all before it. One that books in the background
    # has not.
    reads_at_once: bool = False
    sent_under: Callable[[int], Message | None] | None = None  # Looks up a message of the venue's by number.
    most_closed: int | None = 50_000  # Orders.
    most_cl_ord_ids: int = 1_000_000


def tag_named_in(text: str) -> int:
    """The tag of the first field that a sentence names as `Price(44)`, or 0."""
    named = _FIELD.search(text)
    return 0 if named is None else int(named[1])


class Trail:
    def __init__(self, context: AuditContext) -> None:
        self.context: Final = context
        self.dialect = dialect_for(context.settings, "", FIX42)
        self.minds_habits = True  # False if the dialect is another venue's.
        self.message = Message.of([])
        self.serial = 0  # Of the present message, from 1.
        self.time = 0  # Its SendingTime, by the client's clock.
        self.place = 0  # These three are as an Occurrence has them.
        self.file = ""
        self.shown_time = 0
        self.read_through = 0  # The client has read all that the venue sent before this serial.
        self.in_doubt_until = 0  # Before this time, what the venue has sent may not have reached the client.
        self.confirmed: list[Occurrence] = []
        self.exercised: Final[set[str]] = set()
        self.unchecked: Final[set[str]] = set()

    def label(self, tag: int) -> str:
        return self.dialect.dictionary.label(tag)

    def draft(self, check: Check, tag: int, text: str) -> Occurrence:
        """A finding on the present message that counts only once it is confirmed."""
        number, cl_ord_id = self.message.integer(tags.MSG_SEQ_NUM), self.message.get(tags.CL_ORD_ID)
        about = (tag, self.label(tag) if tag else "", text)
        return Occurrence(
            *check, *about, self.shown_time, self.place, max(number, 0), cl_ord_id[:100], self.file
        )

    def confirm(self, draft: Occurrence) -> None:
        self.confirmed.append(draft)

    def found(self, check: Check, tag: int, text: str) -> None:
        self.confirm(self.draft(check, tag, text))

    def habit(self, check: Check, tag: int, text: str) -> None:
        """A finding of what only this venue minds."""
        if self.minds_habits:
            self.found(check, tag, text)


class Obligation:
    """What a message from the venue obliges the client to do, such as to answer a TestRequest.

    Traffic may end, or a connection die, at any moment. So only a client that goes on is blamed.
    """

    def __init__(self, trail: Trail, draft: Occurrence, number: int = 0) -> None:
        self.draft: Final = draft  # What it comes to if it is never met.
        self.number: Final = number  # The venue's MsgSeqNum that it is about.
        self.serial: Final = trail.serial
        self.time: Final = trail.time
        self.is_overdue = False
        self.has_lapsed = False  # There is no need to wait any longer.
        self.messages_since = 0

    def passed_over(self, time: int) -> None:
        """The client has sent something else."""
        self.messages_since += 1
        self.is_overdue |= time - self.time >= CROSSING_TIME
        self.has_lapsed = time - self.time >= LAST_CHANCE
