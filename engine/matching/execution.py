"""Making a trade between two of our orders, and saying why it took place."""

from ..model.reason import NO_REASON, Reason
from ..model.terms import Peg, Routing
from ..model.trades import Liquidity, Trade
from ..rules import self_trade, trade_at
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .match_search import Match


def execute(state: MarketState, taker: Taker, match: Match, from_reserve: bool) -> None:
    """`from_reserve` says that the shares come from the taker's reserve, which only one that rests has."""
    if match.shares == 0:
        self_trade.prevent(state, taker.book, taker.order, match.entry.order)
        return
    reason = _reason(taker, match)
    trade = trade_with(state, taker, match, reason)
    liquidity = Liquidity.ADDED if match.converts else Liquidity.REMOVED
    state.fill(taker.book, taker.order, trade, liquidity, from_reserve, reason)


def trade_with(state: MarketState, taker: Taker, match: Match, reason: Reason | None = None) -> Trade:
    """Make the trade, and give the resting order its side of it."""
    book, entry, reason = taker.book, match.entry, reason or _reason(taker, match)
    trade = state.new_trade(book.security.symbol, book.venue.name, abs(match.price), match.shares)
    liquidity = Liquidity.REMOVED if match.converts else Liquidity.ADDED
    state.fill(book, entry.order, trade, liquidity, entry.in_reserve, reason)
    state.print_trade(book.security, trade)
    return trade


def _reason(taker: Taker, match: Match) -> Reason:
    """The rule to cite in both orders' histories. An ordinary trade needs none."""
    entry, price, maker, reasons = match.entry, match.price, match.entry.order, taker.policy.reasons
    if match.converts:
        super_aggressive = maker.terms.instructions.routing is Routing.SUPER_AGGRESSIVE
        return reasons.by_super_aggressive if super_aggressive else reasons.by_market_peg
    if price > maker.ranked_price:
        return reasons.by_mdo_discretion if maker.terms.is_mdo else reasons.by_discretion
    if price < maker.ranked_price:
        return reasons.at_back_off
    if maker.terms.is_rpi:
        return reasons.by_rpi
    if maker.terms.instructions.peg is Peg.SUPPLEMENTAL:
        return reasons.by_supplemental
    if trade_at.covers(taker, price):
        return trade_at.exception(taker, entry, price) or NO_REASON
    return NO_REASON if taker.incoming else reasons.by_repricing
