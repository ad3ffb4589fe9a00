"""Resting orders that have come to meet. The one with the later timestamp removes liquidity.

Re-pricing, the end of a halt or the loss of an away quote can leave a bid and an offer able to trade, with no
incoming order. The later of the two is then treated as a `Taker`, under the same rules on price, but without
the exceptions that only an incoming order has: ISO, Block Size and retail.

With the NBBO at 20.00 to 20.20, a MidPoint Peg buy ranks at 20.10, below a non-displayed sell at 20.15. When
the NBB rises to 20.10 the peg moves to 20.15. That gives it the later timestamp, so it takes the sell.

Sell prices are negated, so a bid and an offer meet when their sum is 0 or more. The book may stay locked or
crossed afterwards, where a rule such as MinQty or Trade-at bars every pair.
"""

from ..book.security import Book
from ..model.order import Entry, Order
from ..model.side_view import MISSING
from ..rules import post_only, self_trade, short_sale
from ..rules.taker import Taker
from ..rules.trade_price import price_by_discretion, price_by_rank
from ..state.market_state import MarketState
from .crossed_pairs import crossed_pairs
from .execution import execute
from .match_search import Match


def uncross(state: MarketState, book: Book) -> bool:
    """Trade all that can trade under the present NBBO. Returns whether any order traded or left."""
    bids, asks = book.bids, book.asks
    changed = False
    # Orders that could not trade before still cannot, unless an order that reaches them has changed.
    if bids.highest_changed + asks.highest_price() >= 0 or asks.highest_changed + bids.highest_price() >= 0:
        if book.security.halted:
            _note_halt(state, book)
        else:
            while book.sides_meet() and _step(state, book):
                changed = True
    bids.highest_changed = asks.highest_changed = MISSING
    return changed


def _step(state: MarketState, book: Book) -> bool:
    """Make one fill between the best bid and offer that can trade, or cancel one Post Only order.

    Returns False if it can do neither. Any change spoils the list of pairs, so each step starts a new one.
    """
    to_cancel: Order | None = None
    last_resort: tuple[Taker, Match, bool] | None = None
    for bid, ask in crossed_pairs(book):
        later, earlier = (bid, ask) if bid.order.time_priority > ask.order.time_priority else (ask, bid)
        taker = Taker(book, later.order, False)
        taker.shares = later.shares()
        price = _price(taker, earlier)
        if price != 0 and short_sale.bars(book, later, -price):
            price = taker.stopped(taker.policy.reasons.obstacles.short_sale)
        objection = None if price == 0 else post_only.objection(taker, price)
        converts = objection is not None and _converts(taker, earlier, price)
        if price != 0 and (objection is None or converts):
            if taker.contra.depth.best <= price:
                execute(state, taker, _match(taker, earlier, price, converts), later.in_reserve)
                return True
            # The back-off price is worse than one that we display, so the displayed orders that lock
            # each other should trade first.
            last_resort = last_resort or (taker, _match(taker, earlier, price, False), later.in_reserve)
            continue
        if _may_not_rest(taker, earlier.order):
            if objection is not None:
                return _cancel_post_only(state, book, later.order)
            to_cancel = to_cancel or later.order  # It may yet trade with an order further down.
        obstacle = objection or taker.obstacle
        if obstacle is not None:
            state.note_obstacle(book, later.order, obstacle)
            state.note_obstacle(book, earlier.order, obstacle)
    if last_resort is not None:
        taker, match, from_reserve = last_resort
        execute(state, taker, match, from_reserve)
        return True
    return to_cancel is not None and _cancel_post_only(state, book, to_cancel)


def _match(taker: Taker, entry: Entry, price: int, converts: bool) -> Match:
    shares = 0 if self_trade.applies(taker.order, entry.order) else min(taker.shares, entry.shares())
    return Match(entry, price, shares, converts)


def _price(taker: Taker, entry: Entry) -> int:
    """The price at which the later order may take the earlier, or 0."""
    order, maker, obstacles = taker.order, entry.order, taker.policy.reasons.obstacles
    # A Post Only order that was allowed to lock the book on arrival does not remove until it has moved.
    if order.terms.is_post_only and not order.repriced and maker.ranked_price >= -order.ranked_price:
        return taker.stopped(obstacles.post_only_stays)
    price = price_by_rank(taker, entry) if maker.ranked_price >= taker.lowest else 0
    if price == 0 and maker.discretion_limit > maker.ranked_price:
        price = price_by_discretion(taker, entry)
    # It may not pass over a displayed order at a better price.
    if price != 0 and taker.contra.depth.best > max(price, maker.ranked_price):
        return taker.stopped(obstacles.displayed_first)
    return price


def _converts(taker: Taker, entry: Entry, price: int) -> bool:
    """A re-priced Post Only order is taken as a new one is: nothing behind the first order converts."""
    is_first = entry is taker.contra.ranked.first()
    return taker.order.repriced and is_first and post_only.converts(taker, entry.order, price)


def _may_not_rest(taker: Taker, maker: Order) -> bool:
    """Whether a Post Only taker was re-priced onto an order that it may not rest against."""
    order = taker.order
    if not (order.terms.is_post_only and order.repriced and maker.ranked_price >= -order.ranked_price):
        return False
    return not post_only.may_rest_against(taker.book, order, maker)


def _cancel_post_only(state: MarketState, book: Book, order: Order) -> bool:
    state.cancel(book, order, book.policy.reasons.post_only_repriced)
    return True


def _note_halt(state: MarketState, book: Book) -> None:
    """Tell the best bid and offer, if they meet, that the halt is why they do not trade."""
    bid, ask = book.bids.ranked.first(), book.asks.ranked.first()
    if bid is not None and ask is not None and bid.order.ranked_price + ask.order.ranked_price >= 0:
        state.note_obstacle(book, bid.order, book.policy.reasons.obstacles.halted)
        state.note_obstacle(book, ask.order, book.policy.reasons.obstacles.halted)
