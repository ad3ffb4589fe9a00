"""What callers send."""

from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StrictBool, model_validator

from ....config.field_types import MAX_SPEED, CompId, GroupName, Price, Speed, Symbol
from ....engine.model.terms import MAX_QUANTITY

Shares = Annotated[int, Field(ge=1, le=MAX_QUANTITY, strict=True)]
SeqNum = Annotated[int, Field(ge=1, le=2**31 - 1, strict=True)]
QuoteSize = Annotated[int, Field(ge=0, le=1_000_000_000, strict=True)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class ResetBody(Body):
    keep_sessions: StrictBool = Field(
        default=False,
        description="Keep connections, sequence numbers and id counters, and report each order's cancel.",
    )


class FailoverBody(Body):
    down_ms: float = Field(
        default=0, ge=0, le=3_600_000, strict=True, description="How long both ports stay shut."
    )


class SecurityBody(Body):
    """A field that is left out stays as it is."""

    group: GroupName = Field(description="Its group in the Tick Size Pilot, or `none`.")
    tier: Annotated[int, Field(ge=1, le=2, strict=True)] | None = Field(
        default=None, description="Its Limit Up-Limit Down tier. A new security's is 2."
    )
    tick: Price | None = Field(
        default=None,
        description="Its increment in place of $0.01, outside the Test Groups. Null gives it the group's.",
        examples=["0.005"],
    )
    round_lot: Shares | None = Field(
        default=None, description="The shares that make a protected quote. A new security's is 100."
    )


class QuoteBody(Body):
    """The quote may lock or cross others."""

    bid: Price | None = Field(default=None, description="In dollars. Null is no bid.")
    bid_size: QuoteSize = Field(default=100, description="In shares.")
    ask: Price | None = Field(default=None, description="In dollars. Null is no offer.")
    ask_size: QuoteSize = Field(default=100, description="In shares.")
    venue: CompId = Field(default="ARCA", description="Whose quote. One of ours becomes orders on its book.")


class StatusBody(Body):
    """A field that is left out stays as it is. A null price clears it."""

    halted: StrictBool | None = Field(default=None, description="Whether trading is halted.")
    short_sale_restricted: StrictBool | None = Field(
        default=None, description="Whether the price test of Regulation SHO Rule 201 is in force."
    )
    lower_band: Price | None = Field(default=None, description="The lower Limit Up-Limit Down band.")
    upper_band: Price | None = Field(default=None, description="The upper Limit Up-Limit Down band.")
    last_sale: Price | None = Field(default=None, description="A sale elsewhere. It may trigger stop orders.")
    last_size: Shares | None = Field(default=None, description="Its shares, to print it on the tape.")


class ClockBody(Body):
    """Either may come alone."""

    time: AwareDatetime | None = Field(
        default=None, description="With an offset, from 1971 to 2099.", examples=["2016-11-01T09:30:00-04:00"]
    )
    speed: Annotated[float, Field(ge=0, le=MAX_SPEED, strict=True)] | None = Field(
        default=None, description="With [day]: a multiple of real time. 0 stands still."
    )

    @model_validator(mode="after")
    def _has_a_time_or_a_speed(self) -> Self:
        if self.time is None and self.speed is None:
            raise ValueError("give time, speed or both")
        if self.time is not None and not 1971 <= self.time.year <= 2099:
            raise ValueError("time should be from 1971 to 2099")
        return self


class AuctionBody(Body):
    price: Price | None = Field(description="In dollars. Null leaves the price to the auction again.")


class CircuitBreakerBody(Body):
    level: int = Field(ge=1, le=3, strict=True, description="1, 2 or 3.")


class HouseOrderBody(Body):
    """An order of the exchange's own. It never routes."""

    symbol: Symbol = Field(description="A listed symbol.", examples=["ZCZZT"])
    side: Literal["buy", "sell"] = Field(description="Whether the exchange buys or sells.")
    quantity: Shares = Field(description="In shares.", examples=[100])
    price: Price | None = Field(default=None, description="The limit, in dollars. Null is a market order.")
    venue: CompId | None = Field(default=None, description="Whose book. By default, the first venue's.")
    displayed: StrictBool = Field(default=True, description="Whether it shows in the book.")
    time_in_force: Literal["day", "ioc", "fok", "gtx"] = Field(
        default="day", description="How long it lasts."
    )


class FillBody(Body):
    quantity: Shares | None = Field(default=None, description="In shares. By default, all that are open.")
    price: Price | None = Field(default=None, description="In dollars. By default, the order's own price.")


class CancelBody(Body):
    text: str = Field(
        default="Cancelled by the exchange",
        min_length=1,
        max_length=200,
        description="The report's Text(58).",
    )


class CorrectionBody(Body):
    price: Price = Field(description="The trade's new price, in dollars.")


class FeedBody(Body):
    """A field that is left out stays as it is."""

    paused: StrictBool | None = Field(default=None, description="True pauses the feed, and false resumes it.")
    speed: Speed | None = Field(default=None, description="A multiple of real time, or `max`.")


class StepBody(Body):
    rows: int = Field(default=1, ge=1, le=100_000_000, strict=True, description="How many rows to apply.")


class NumbersBody(Body):
    """A field that is left out stays as it is."""

    next_in: SeqNum | None = Field(
        default=None, description="The MsgSeqNum(34) that the gateway is to expect."
    )
    next_out: SeqNum | None = Field(default=None, description="The MsgSeqNum(34) that it is to send.")


class SendBody(Body):
    message: str = Field(
        description="`tag=value` or `Name=value` fields with | or SOH between them, MsgType(35) among them. "
        "The gateway writes its own version, length, CompIDs, SubIDs, number, time and checksum.",
        examples=["35=B|148=Hello"],
    )
