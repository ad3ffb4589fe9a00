"""An away venue that is about to lock or cross an order that we display takes it first.

Regulation NMS Rule 610(d) keeps a venue from locking a protected quote, so a real one sends an ISO ahead of
its new quote. Here the house sends that ISO, and every rule applies to it as to any other.
"""

from ..book.security import Quote, Security
from ..matching.incoming import arrive
from ..model.events import Cause, Kind, Reason
from ..model.side_view import mirror
from ..model.terms import MAX_QUANTITY, Instructions, OrderType, Side, Sweep, Terms, TimeInForce
from ..state.market_state import MarketState


def sweep_ahead_of(state: MarketState, security: Security, quote: Quote) -> None:
    """The old quotes still stand, so pegs are taken where they were displayed. The caller cascades."""
    if not security.halted:
        _sweep(state, security, quote.venue, Side.BUY, quote.bid, quote.bid_size)
        _sweep(state, security, quote.venue, Side.SELL, quote.ask, quote.ask_size)


def _sweep(state: MarketState, security: Security, venue: str, side: Side, price: int, size: int) -> None:
    contra = security.book(side is not Side.BUY)
    if price == 0 or contra.depth.best() < mirror(price, contra.buy):
        return
    iso, shares = Instructions(sweep=Sweep.ISO), min(size, MAX_QUANTITY)
    terms = Terms("", security.symbol, side, shares, price, OrderType.LIMIT, TimeInForce.IOC, iso)
    order = state.new_order(state.house, terms)
    state.open(security, order)
    reason = Reason(Cause.NONE, f"Sent for {venue}, whose new quote would lock or cross a displayed order")
    state.emit(security, order, Kind.ACCEPTED, reason)
    arrive(state, security, order)
