"""Opening and re-opening a security: by auction on its listing venue, and elsewhere at the midpoint."""

from typing import Final

from ..book.security import Book, Security, TradingState
from ..matching.cascade import cascade, release, reprice_all, settle
from ..model.explanations import STOP_TRIGGERED
from ..model.order import Phase, oldest_first
from ..model.prices import format_price
from ..model.reason import Cause, Reason
from ..model.side_view import MISSING
from ..rules.auction_orders import holds_auctions
from ..security_day import AuctionKind, AuctionResult, Stage
from ..state.market_state import MarketState
from . import bands, cross
from .auction import Auction
from .limits import follow_sales
from .status import day_of, tell_orders, update

_AUCTIONS: Final = {
    "open": "opening auction",
    "close": "closing auction",
    "halt": "auction that ended a halt",
}


def open_books(state: MarketState, security: Security) -> None:
    """The listing venue's auction is at 09:30 sharp. The others wait for an NBBO until 09:45."""
    if day_of(security).stage is Stage.BEFORE_OPEN:
        update(state, security, stage=Stage.OPENING)
        if not security.halted:
            _cross(state, security, list(filter(holds_auctions, security.books)), "open")
    has_nbbo = security.books[0].bids.view.midpoint != MISSING
    if not security.halted and (has_nbbo or state.clock.now >= state.clock.day.midday_starts):
        update(state, security, stage=Stage.OPEN)
        _cross(state, security, [book for book in security.books if not holds_auctions(book)], "open")


def reopen(state: MarketState, security: Security) -> None:
    stage = Stage.OPEN if state.clock.in_regular_hours() else day_of(security).stage
    update(state, security, resumes_at=0, stage=stage)
    tell_orders(state, security, Reason(Cause.NONE, "Trading resumed"))
    _cross(state, security, sorted(security.books, key=holds_auctions, reverse=True), "halt")


def hold_auction(state: MarketState, book: Book, kind: AuctionKind) -> int:
    """Returns the price, or 0 if there was none."""
    security, rule = book.security, book.policy.rules["auction"]
    auction = Auction(book, day_of(security), kind, state.day is not None and state.day.house_takes)
    price, shares = auction.indication.price, auction.indication.shares
    if price:
        reason = Reason(Cause.NONE, f"In the {_AUCTIONS[kind]}", rule)
        if not cross.execute(state, book, auction.lots, price, reason, with_house=auction.with_house):
            state.record_sale(security, price, 0)  # A scripted price prints all the same.
        update(
            state,
            security,
            scripted_price=0,
            last_auction=AuctionResult(kind, state.clock.now, price, shares),
        )
    outcome = f"was at {format_price(price)}" if price else "had no trade"
    unfilled = Reason(Cause.EXPIRED, f"Not filled in the {_AUCTIONS[kind]}, which {outcome}", rule)
    for order in book.open_orders():
        if order.terms.time_in_force is auction.own_orders and order.phase is Phase.QUEUED:
            state.cancel(book, order, unfilled)
    return price


def _cross(state: MarketState, security: Security, books: list[Book], kind: AuctionKind) -> None:
    """Open these books, or re-open them. The orders that are left in their queues then enter."""
    if not books:
        return
    now = state.clock.now
    state.touch_security(security)
    for book in books:
        if holds_auctions(book) and state.clock.day.early <= now < state.clock.day.close:
            price = hold_auction(state, book, kind)
        else:
            price = _match_at_midpoint(state, book, kind)
        if security.halted:
            settle(state, security)  # The next venue's midpoint is that of the NBBO as it is now.
        # Where there are auctions, they alone set the price.
        if price and holds_auctions(book) == day_of(security).auctions and state.clock.in_regular_hours():
            update(
                state, security, reference=price, reference_since=now, sales=bands.with_sale((), price, now)
            )
    for book in books:
        _queue_elected_stops(state, book)
    follow_sales(state, security)
    security.state = TradingState.TRADING
    reprice_all(state, security)
    for order in oldest_first(
        [each for book in books for each in [*book.bids.unpriced, *book.asks.unpriced]]
    ):
        book = state.book_of(order)
        if order.phase is Phase.QUEUED and cross.is_ready(book, order):
            opened = Reason(Cause.NONE, "The security opened", book.policy.rules["opening"])
            release(state, book, order, STOP_TRIGGERED if order.triggered else opened)
            cascade(state, book)


def _queue_elected_stops(state: MarketState, book: Book) -> None:
    """They enter behind what the cross has left, or they would meet a book that lacks it."""
    for order in oldest_first([*book.bids.elected, *book.asks.elected]):
        if cross.is_ready(book, order):
            state.touch(order)
            book.side(order.buy).remove(order)
            order.time_priority = state.take_time_priority()
            book.side(order.buy).place(order, Phase.QUEUED)


def _match_at_midpoint(state: MarketState, book: Book, kind: AuctionKind) -> int:
    """Returns the price, or 0 if nothing traded. It sets new bands, so only those set by hand bind it."""
    security, midpoint = book.security, book.bids.view.midpoint
    by_hand = day_of(security).by_hand
    is_below = "lower_band" in by_hand and midpoint < security.lower_band
    if midpoint == MISSING or is_below or ("upper_band" in by_hand and 0 < security.upper_band < midpoint):
        return 0
    text = f"In the {'re-opening' if kind == 'halt' else 'opening'} at the NBBO's midpoint"
    reason = Reason(Cause.NONE, text, book.policy.rules["opening"])
    return (
        midpoint if cross.match_at_midpoint(state, book, midpoint, reason, with_resting=kind == "halt") else 0
    )
