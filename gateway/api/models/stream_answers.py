"""The body and the answer of the calls that aim load at a client."""

from typing import Literal

from pydantic import BaseModel, Field

from .bodies import Body


class StreamBody(Body):
    kind: Literal["fills", "market_data"] = Field(
        default="fills",
        description="Fills of the session's open orders or, for a drop copy, of orders made for the purpose; "
        "or updates to the books that it has subscribed to.",
    )
    count: int = Field(ge=1, le=10**12, strict=True, description="How many messages to send.")
    rate: float | None = Field(default=None, gt=0, le=10**7, description="A second. By default, all at once.")


class TimedAnswer(BaseModel):
    """A Heartbeat that answered one of the stream's TestRequests."""

    time: float = Field(description="When it came, in seconds from the start.")
    waited_ms: float = Field(description="Since its TestRequest was queued.")
    read: int = Field(description="The messages that came before that TestRequest.")
    sent: int = Field(description="The messages that had been sent when it came.")


class StreamView(BaseModel):
    sending: bool = Field(description="False once all have gone, or it has been stopped.")
    connected: bool = Field(description="Whether the client still has the connection that it began with.")
    error: str | None = Field(description="Why it stopped early.")
    sent: int = Field(description="How many messages have gone.")
    seconds: float = Field(description="Since the start.")
    sending_seconds: float = Field(description="How much of that it spent sending.")
    held: bool = Field(description="Whether it has had to wait for the client, whose output was piling up.")
    answers: list[TimedAnswer] = Field(description="Oldest first, from `after` on, of the latest 10,000.")
    answer_count: int = Field(description="Give it as `after` for only the answers that are yet to come.")
    unanswered_ms: list[float] = Field(description="How long each unanswered TestRequest has waited.")
