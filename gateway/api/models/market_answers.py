"""Answers about the gateway, its clock and its securities."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field


class Health(BaseModel):
    status: Literal["ok", "stalled"] = Field(description="`stalled` while the journal cannot be written.")
    version: str = Field(description="The version of tickgate.")
    rulebook: str = Field(description="The rulebook's name, such as `edga`.")
    compiled: bool = Field(description="Whether the order path runs as compiled code.")
    comp_id: str = Field(description="What clients send as TargetCompID(56).")
    venues: list[str] = Field(description="Each simulated venue's CompID. The first is `comp_id`.")
    away_venues: list[str] = Field(description="The feed's venues that a client may also log on to.")
    fix_port: int = Field(description="The port that FIX clients connect to.")
    backup_port: int | None = Field(description="The second FIX port, if there is one.")
    active_port: int = Field(description="Which of the two takes Logons now.")
    started: datetime = Field(description="When the process started. A restart changes it.")
    resets: int = Field(description="How many resets there have been since then.")


class ClockView(BaseModel):
    time: datetime = Field(description="The exchange's time, which TransactTime(60) follows.")
    mode: str = Field(description="`default` is always in regular hours; `real`, `frozen` and `day` are not.")
    speed: float = Field(description="A multiple of real time.")
    phase: str | None = Field(
        description="With [day]: `closed`, `order entry`, `early`, `pre-market`, `regular` or `post-market`."
    )


class AuctionResult(BaseModel):
    kind: str = Field(description="`open`, `close` or `halt`.")
    time: datetime = Field(description="By the exchange clock.")
    price: str | None = Field(description="Null if nothing traded.")
    shares: int = Field(description="How many traded.")


class AuctionView(BaseModel):
    symbol: str = Field(description="The security.")
    kind: str = Field(description="Of the next auction: `open`, `close` or `halt`.")
    price: str | None = Field(description="The indicative price. Null if nothing would trade.")
    shares: int = Field(description="How many would trade.")
    imbalance: int = Field(description="The shares to buy less those to sell.")
    reference: str | None = Field(description="The price that its collar is around.")
    scripted_price: str | None = Field(description="As `PUT` has set it, for the next auction only.")
    last: AuctionResult | None = Field(description="The latest auction, if there has been one.")


class Nbbo(BaseModel):
    """A best bid and offer."""

    bid: str | None = Field(description="In dollars. Null if there is none.")
    ask: str | None = Field(description="In dollars. Null if there is none.")


class AwayQuote(BaseModel):
    venue: str = Field(description="The away venue.")
    bid: str | None = Field(description="In dollars. Null if there is none.")
    bid_size: int = Field(description="In shares.")
    ask: str | None = Field(description="In dollars. Null if there is none.")
    ask_size: int = Field(description="In shares.")


class SecurityView(BaseModel):
    symbol: str = Field(description="With a space before any suffix, as in `GEF B`.")
    group: str = Field(description="Its group in the Tick Size Pilot: C, G1, G2, G3 or none.")
    tier: int = Field(description="Its Limit Up-Limit Down tier.")
    increment: str = Field(description="The quoting increment at the present bid, in dollars.")
    tick: str | None = Field(description="Its own increment at $1.00 and above, if it has been given one.")
    round_lot: int = Field(description="The shares that make a protected quote.")
    barred: dict[str, str] = Field(description="The rule that bars each kind of order.")
    halted: bool = Field(description="Whether trading is halted.")
    state: str = Field(description="`trading`, `halted`, or `paused` under Limit Up-Limit Down.")
    short_sale_restricted: bool = Field(description="Whether the short-sale price test is in force.")
    lower_band: str | None = Field(description="The lower Limit Up-Limit Down band, if there is one.")
    upper_band: str | None = Field(description="The upper Limit Up-Limit Down band, if there is one.")
    last_sale: str | None = Field(description="The last sale's price, here or elsewhere.")
    previous_close: str | None = Field(description="With [day]: what its bands and Rule 201 start from.")
    auctions: bool = Field(description="Whether it opens, closes and re-opens by auction.")
    resumes_at: datetime | None = Field(description="When its halt or pause ends by itself.")
    nbbo: Nbbo = Field(description="The best protected quotes, ours among them.")
    away: Nbbo = Field(description="The best quotes of the away venues alone.")
    quotes: list[AwayQuote] = Field(description="Each away venue's quote.")
    fed: bool = Field(
        description="Whether there is a feed, and no `PUT /quotes` has ended it for this symbol."
    )
    open_orders: int = Field(description="How many orders are open, on both sides.")
