"""Answers about books, orders and trades."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from .market_answers import Nbbo

OrderStatus = Literal["open", "filled", "cancelled", "rejected"]


class BookEntry(BaseModel):
    order_id: str = Field(description="Its OrderID(37).")
    cl_ord_id: str = Field(description="Its present ClOrdID(11).")
    session: str = Field(description="Whose it is. The exchange's own orders have `(house)`.")
    leaves: int = Field(description="The shares still open.")
    ranked_price: str | None = Field(
        description="Null if it is suspended, waiting for its hours, or an untriggered stop."
    )
    display_price: str | None = Field(description="Null if it is not displayed.")
    displayed_shares: int = Field(description="The shares that show, which leaves out any reserve.")
    limit_price: str | None = Field(description="Null if it has no limit.")
    type: str = Field(description="Such as `limit`, `stop_limit`, `midpoint_peg`, `mdo` or `rpi`.")
    attribution: str | None = Field(description="The MPID, or RTAL, that shows beside it.")


class Book(BaseModel):
    """One security's open orders, all as they stood at one moment."""

    symbol: str = Field(description="The security.")
    venue: str = Field(description="Whose book it is.")
    nbbo: Nbbo = Field(description="The best protected quotes, ours among them.")
    away: Nbbo = Field(description="The best quotes of the away venues alone.")
    bids: list[BookEntry] = Field(description="In priority order, with the unpriced ones last.")
    asks: list[BookEntry] = Field(description="In priority order, with the unpriced ones last.")
    truncated: bool = Field(description="Whether a side has more orders than `limit`.")


class OrderView(BookEntry):
    symbol: str = Field(description="The security.")
    venue: str = Field(description="The venue that it was sent to.")
    side: str = Field(description="`buy`, `sell`, `sell_short` or `sell_short_exempt`.")
    quantity: int = Field(description="Its OrderQty(38).")
    filled: int = Field(description="Its CumQty(14).")
    broken: int = Field(description="The shares of its broken trades, which are neither filled nor open.")
    average_price: str | None = Field(description="Its AvgPx(6). Null until it has a fill.")
    time_in_force: str = Field(description="Such as `day`, `ioc` or `gtd`.")
    status: OrderStatus = Field(
        description="A partly filled order is `open`, and an expired one `cancelled`."
    )
    reason: str | None = Field(description="Why it was rejected or cancelled.")
    time: datetime = Field(description="When it arrived, by the exchange clock.")


class HistoryStep(BaseModel):
    time: datetime = Field(description="By the exchange clock.")
    event: str = Field(description="Such as `accepted`, `slid` or `cancelled`.")
    text: str = Field(description="What happened, or why the order did not trade.")
    rule: str | None = Field(description="The rule behind it, if there is one.")
    nbbo: Nbbo = Field(description="The NBBO at that moment.")
    trade_id: str | None = Field(description="The trade, if the step concerns one.")


class OrderStory(OrderView):
    """An order with its history."""

    history: list[HistoryStep] = Field(description="Oldest first. A long one loses its middle.")


class TradeView(BaseModel):
    trade_id: str = Field(description="What the calls that break or correct it take.")
    time: datetime = Field(description="By the exchange clock.")
    symbol: str = Field(description="The security.")
    price: str = Field(description="In dollars, after any correction.")
    quantity: int = Field(description="In shares.")
    buyer: str | None = Field(description="The buying session. Null for an away venue.")
    seller: str | None = Field(description="The selling session. Null for an away venue.")
    buy_order_id: str | None = Field(description="Null if that side had no order here.")
    sell_order_id: str | None = Field(description="Null if that side had no order here.")
    venue: str | None = Field(description="Where it took place. Null for the first simulated venue.")
    former_price: str | None = Field(description="Its price before the latest correction, if any.")
    broken: bool = Field(description="Whether it has been broken.")
