"""The bodies and answers of the control API. Prices in answers are decimal strings, and ids are strings."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StrictBool, field_validator

from ....config.settings import CompId, GroupName, Price, Speed, Symbol
from ....engine.model.terms import MAX_QUANTITY
from ...faults import FaultSpec

Shares = Annotated[int, Field(ge=1, le=MAX_QUANTITY, strict=True)]
QuoteSize = Annotated[int, Field(ge=0, le=1_000_000_000, strict=True)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class ResetBody(Body):
    keep_sessions: StrictBool = False


class SecurityBody(Body):
    group: GroupName
    tier: Literal[1, 2] | None = None


class QuoteBody(Body):
    bid: Price | None = None
    bid_size: QuoteSize = 100
    ask: Price | None = None
    ask_size: QuoteSize = 100
    venue: CompId = "ARCA"


class StatusBody(Body):
    """A field that is left out stays as it is. A null price clears it."""

    halted: StrictBool | None = None
    short_sale_restricted: StrictBool | None = None
    lower_band: Price | None = None
    upper_band: Price | None = None
    last_sale: Price | None = None


class ClockBody(Body):
    time: AwareDatetime

    @field_validator("time")
    @classmethod
    def _within_range(cls, time: datetime) -> datetime:
        if not 1971 <= time.year <= 2099:
            raise ValueError("should be from 1971 to 2099")
        return time


class HouseOrderBody(Body):
    """With no price it is a market order. It never routes."""

    symbol: Symbol
    side: Literal["buy", "sell"]
    quantity: Shares
    price: Price | None = None
    displayed: StrictBool = True
    time_in_force: Literal["day", "ioc", "fok", "gtx"] = "day"


class FillBody(Body):
    """By default, all that is left, at the order's own price."""

    quantity: Shares | None = None
    price: Price | None = None


class CancelBody(Body):
    text: Annotated[str, Field(min_length=1, max_length=200)] = "Cancelled by the exchange"


class CorrectionBody(Body):
    price: Price


class FeedBody(Body):
    paused: StrictBool | None = None
    speed: Speed | None = None


class StepBody(Body):
    rows: Annotated[int, Field(ge=1, le=100_000_000)] = 1


class Health(BaseModel):
    status: Literal["ok", "stalled"]
    version: str
    rulebook: str
    compiled: bool
    comp_id: str
    fix_port: int
    started: datetime = Field(description="A restart changes it.")
    resets: int


class Clock(BaseModel):
    time: datetime
    mode: Literal["default", "real", "frozen"]


class Nbbo(BaseModel):
    bid: str | None
    ask: str | None


class AwayQuote(BaseModel):
    venue: str
    bid: str | None
    bid_size: int
    ask: str | None
    ask_size: int


class SecurityView(BaseModel):
    symbol: str
    group: str
    tier: int
    increment: str
    barred: dict[str, str] = Field(description="The rule that bars each kind of order.")
    halted: bool
    short_sale_restricted: bool
    lower_band: str | None
    upper_band: str | None
    last_sale: str | None
    nbbo: Nbbo
    away: Nbbo
    quotes: list[AwayQuote]
    open_orders: int


class BookEntry(BaseModel):
    order_id: str
    cl_ord_id: str
    session: str
    leaves: int
    ranked_price: str | None
    display_price: str | None
    displayed_shares: int
    limit_price: str | None
    type: str
    attribution: str | None


class Book(BaseModel):
    symbol: str
    nbbo: Nbbo
    away: Nbbo
    bids: list[BookEntry]
    asks: list[BookEntry]
    truncated: bool = Field(description="Whether a side has more orders than `limit`.")


class OrderView(BookEntry):
    symbol: str
    side: str
    quantity: int
    filled: int
    average_price: str | None
    time_in_force: str
    status: Literal["open", "filled", "cancelled", "rejected"]


class HistoryStep(BaseModel):
    time: datetime
    event: str
    text: str
    rule: str | None
    nbbo: Nbbo
    trade_id: str | None


class OrderStory(OrderView):
    history: list[HistoryStep]


class TradeView(BaseModel):
    trade_id: str
    time: datetime
    symbol: str
    price: str
    quantity: int
    buyer: str | None
    seller: str | None
    buy_order_id: str | None
    sell_order_id: str | None
    venue: str | None = Field(description="The away venue of a routed fill.")
    broken: bool


class FindingView(BaseModel):
    kind: str
    text: str
    count: int
    first_time: datetime
    last_time: datetime


class SessionView(BaseModel):
    session: str
    state: Literal["logged_on", "logging_out", "disconnected"]
    fix_version: str | None
    peer: str | None
    since: datetime | None
    heartbeat: int | None
    next_in: int
    next_out: int
    open_orders: int
    strict: bool
    findings: list[FindingView]


class RefusedLogonView(BaseModel):
    time: datetime
    peer: str
    sender: str
    why: str


class Sessions(BaseModel):
    sessions: list[SessionView]
    refused_logons: list[RefusedLogonView] = Field(description="The latest 100, newest first.")


class FaultView(FaultSpec):
    name: str
    fired: int
    spent: bool


class FieldView(BaseModel):
    tag: int
    name: str
    value: str
    meaning: str


class MessageView(BaseModel):
    id: int
    time: datetime
    session: str
    direction: Literal["in", "out"]
    type: str
    name: str
    raw: str = Field(description="With | for SOH.")
    fields: list[FieldView]


class Messages(BaseModel):
    messages: list[MessageView]
    cursor: int = Field(description="Give it as `after` or `before`, as this page did, for the next page.")
    end: int = Field(description="Give it as `after` for only the messages that are yet to come.")
    cut_short: bool = Field(description="Whether `within_mb` ended the search.")
