"""What an episode is made of, and how one goes wrong."""

from dataclasses import dataclass, field
from typing import Annotated, Final, Literal

from pydantic import Field

from ...config.field_types import Price, Symbol
from ...config.tables import Table
from ...engine.model.terms import MAX_QUANTITY
from ...gateway.audit.books import Difference

REQUESTS: Final = ("order", "cancel", "replace")

Action = Literal[
    # The system is asked to send a request.
    "order",
    "cancel",
    "replace",
    # The venue answers the oldest of an order's requests that it has held.
    "accept",
    "reject",
    # The venue acts on an order.
    "fill",
    "restate",
    "cancel_unsolicited",
    "expire",
    "break",
    "correct",
    "repeat",
    # The venue acts on an order's security.
    "halt",
    "resume",
    # The venue acts on the session.
    "resend_request",
    "disconnect",
    "failover",
    "deliver",  # All that is lost or delayed is made up. Any event with no such trouble ends so too.
]
# `pending` and `later` hold the request, with and without a pending report. `3` and `j` are MsgTypes.
Answer = Literal["accept", "reject", "3", "j", "pending", "later"]
Trouble = Literal["lost", "repeated", "split", "delayed", "request_lost"]


class Event(Table):
    """Any list of events can be played: one that does not apply is passed over, and what one leaves out or
    cannot have is filled in with the plainest value. That is what lets a failure be shrunk by deleting.
    """

    do: Action
    ref: Annotated[str, Field(max_length=64)] = ""
    symbol: Symbol | None = None
    side: Literal["buy", "sell"] | None = None
    quantity: Annotated[int, Field(ge=1, le=MAX_QUANTITY)] | None = None
    price: Price | None = None
    fill: Annotated[int, Field(ge=1)] | None = None  # Which of the order's fills, from 1.
    answer: Answer = "accept"
    wire: Trouble | None = None  # What befalls the venue's messages for this event, or else the request.

    def but(self, **changes: object) -> "Event":
        return self.model_copy(update=changes)

    def as_json(self) -> dict[str, object]:
        return self.model_dump(mode="json", exclude_defaults=True)


Kind = Literal["books", "terms", "audit", "crash", "hang"]


class VerdictError(Exception):
    """The system under test has failed."""

    def __init__(self, kind: Kind, text: str, ref: str = "", difference: Difference | None = None) -> None:
        super().__init__(text)
        self.kind = kind
        self.ref = ref  # The order at fault, if it is known.
        self.difference = difference


class CannotExploreError(Exception):
    """No verdict can be given, as when the adapter does not start or answers nonsense."""


@dataclass(frozen=True)
class Crossing:
    """A message on the wire."""

    from_client: bool
    raw: str  # With | for SOH.
    is_lost: bool


@dataclass
class Scene:
    """An event as it was played."""

    event: Event
    told: str
    messages: list[Crossing] = field(default_factory=list)


@dataclass
class Failure:
    verdict: VerdictError
    scenes: list[Scene]
    note: str = ""  # Why it is not shrunk as far as it might be.

    @property
    def events(self) -> list[Event]:
        return [scene.event for scene in self.scenes]
