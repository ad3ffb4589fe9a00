"""An order arrives: it trades, routes, and then rests or is cancelled. Written for a buy.

    arrive           A stop order, or one that is early for its hours, is put aside. Any other is priced
    _search          A search that changes nothing says what it would trade, and so decides FOK and MinQty
    _match           It makes those trades, routes to the away offer, and repeats
    _finish_unfilled Its history, and that of the order it missed, say why it went no further
    rest_or_cancel   What is left slides if it must, and joins the book, unless it may not stay

Take a routable buy of 500 at 10.15, with 100 offered here at 10.05, 200 away at 10.10, and 100 here at 10.15.
It takes the 100 at 10.05. To pay 10.15 now would trade through the away offer, so it routes 200 at 10.10.
With that quote gone it takes the 100 at 10.15, and rests with 100.

The NBBO is not refreshed meanwhile, so the midpoint and every peg stay where they were at its arrival. A
`Taker` holds prices in the other side's view, hence the changes of sign.
"""

from ..book.ladder import Ladder
from ..book.security import Book
from ..book.side import TIER_BITS, BookSide
from ..model.explanations import NO_COLLAR, NOT_IN_FULL, NOTHING_MORE, STOP_TOO_LATE, Obstacle
from ..model.order import Order, Phase
from ..model.prices import NO_PRICE
from ..model.reason import Reason
from ..model.side_view import UNBOUNDED
from ..model.terms import Retail, Side, Sweep, TimeInForce
from ..rules import auction_orders, post_only, price_sliding, ranking, short_sale, trade_at
from ..rules.pegs import is_beyond_limit, pegged_price
from ..rules.pilot import c1_market_order_collar, c8_orders_moved_by_post_only
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .execution import execute
from .followers import file_follower
from .match_search import MatchSearch
from .routing import can_route, meet_supplemental_pegs, route


def arrive(state: MarketState, book: Book, order: Order, for_quote: bool = False) -> None:
    """Handle a touched order that is off the book. Resting orders are not re-priced here."""
    order.time_priority = state.take_time_priority()
    clock = state.clock
    if order.terms.is_stop and not order.triggered:
        book.side(order.buy).place(order, Phase.STOPPED)
    elif book.security.day is not None and auction_orders.awaits_cross(book, order.terms):
        book.side(order.buy).place(order, Phase.QUEUED)
    elif clock.day.keeps_waiting(order.terms, book.venue.index, clock.now):
        book.side(order.buy).place(order, Phase.WAITING)
    elif book.security.day is not None and book.security.halted:
        book.side(order.buy).place(order, Phase.QUEUED)
    elif (cancel_reason := _price(book, order)) is None and _may_meet_anything(book, order):
        _match(state, book, order, for_quote)
    else:
        rest_or_cancel(state, book, order, cancel_reason)


def keep_out_of_book(state: MarketState, book: Book, order: Order) -> None:
    """Leave an order open where nothing can trade with it but the operator."""
    order.time_priority = state.take_time_priority()
    book.side(order.buy).place(order, Phase.ACKNOWLEDGED)


def _price(book: Book, order: Order) -> Reason | None:
    """Set the bounded price. Returns the reason to cancel the order, if it can have none."""
    if order.pegged:
        order.bounded_price = pegged_price(book, order)
        return book.policy.reasons.beyond_limit if is_beyond_limit(order) else None
    if order.terms.is_market:
        nbo = book.side(order.buy).view.nbo
        if nbo == UNBOUNDED or not book.clock.in_regular_hours():
            return NO_COLLAR if nbo == UNBOUNDED else STOP_TOO_LATE
        order.effective_limit = c1_market_order_collar(book.policy, nbo)
    order.bounded_price = book.bounded_price(order, order.effective_limit)
    return None


def _may_meet_anything(book: Book, order: Order) -> bool:
    """A quick test that spares most resting orders a search."""
    if order.never_removes() or (order.pegged and order.bounded_price == 0):
        return False
    contra = book.side(not order.buy)
    price = order.bounded_price if order.pegged else order.effective_limit
    if order.terms.has_discretion:
        price = ranking.discretion_limit(book, order, price)
    # The other side's `away_bid` is our away offer, which the order might route to.
    best = max(contra.highest_price(), contra.view.away_bid)
    return max(best, max(contra.rpi.best_key, contra.supplemental.best_key) >> TIER_BITS) >= -price


def _search(book: Book, order: Order, block_size: bool, for_quote: bool) -> MatchSearch:
    taker = Taker(book, order, True)
    taker.block_size, taker.for_quote = block_size, for_quote
    search = MatchSearch(taker)
    search.run()
    return search


def _match(state: MarketState, book: Book, order: Order, for_quote: bool) -> None:
    """Our book, then the away offer, in turn: each quote that routing uses up frees prices behind it."""
    # Block Size is judged once, on what would trade with the exception applied.
    block_size = trade_at.is_in_force(book) and trade_at.asks_for_block(book, order)
    search = _search(book, order, block_size, for_quote)
    if block_size and not trade_at.is_block(search.shares, search.value):
        block_size, search = False, _search(book, order, False, for_quote)
    # Shares that self-trade prevention would take count toward neither FOK nor MinQty.
    if order.terms.time_in_force is TimeInForce.FOK and search.shares < order.leaves:
        _note_shortfall(state, search.taker)
        state.cancel(book, order, NOT_IN_FULL)
        return
    # On entry several fills may add up to MinQty. If they cannot, the order trades nothing, but may rest.
    if search.shares < order.min_qty():
        if search.taker.contra.highest_price() >= search.taker.lowest and search.taker.obstacle is None:
            search.taker.stopped(book.policy.reasons.obstacles.min_qty)
        _finish_unfilled(state, search.taker)
        return
    _trade(state, search)
    while order.leaves != 0 and order.terms.is_routable and can_route(book, order, order.effective_limit):
        meet_supplemental_pegs(state, search.taker)
        if order.leaves == 0 or not route(state, book, order) or order.leaves == 0:
            break
        # Start from the top: an order that Trade-at barred may be free now that the quote has gone.
        search = _search(book, order, block_size, for_quote)
        _trade(state, search)
    if order.leaves != 0:
        _finish_unfilled(state, search.taker)


def _trade(state: MarketState, search: MatchSearch) -> None:
    taker = search.taker
    for maker, obstacle in search.misses:
        state.note_obstacle(taker.book, taker.order, obstacle)
        state.note_obstacle(taker.book, maker, obstacle)
    for match in search.matches:
        execute(state, taker, match, False)


def _finish_unfilled(state: MarketState, taker: Taker) -> None:
    """For an order that has shares left, and can trade no more."""
    order = taker.order
    _note_shortfall(state, taker)
    cancel_reason: Reason | None = None
    if taker.stopped_by_trade_at and order.terms.instructions.sweep is Sweep.ISO:
        cancel_reason = taker.policy.reasons.obstacles.trade_at.cancel
    elif taker.obstacle is not None and not _may_stay(order):
        cancel_reason = taker.obstacle.cancel
    rest_or_cancel(state, taker.book, order, cancel_reason)


def rest_or_cancel(state: MarketState, book: Book, order: Order, cancel_reason: Reason | None) -> None:
    if cancel_reason is None:
        cancel_reason = _rest(state, book, order)
    if cancel_reason is not None:
        state.cancel(book, order, cancel_reason)


def _note_shortfall(state: MarketState, taker: Taker) -> None:
    """Say why the order stopped short of others that are within its limit."""
    book, order, contra = taker.book, taker.order, taker.contra
    obstacles = taker.policy.reasons.obstacles
    if taker.obstacle is not None:
        state.note_obstacle(book, order, taker.obstacle)
    if not order.terms.is_retail:
        _note_first(state, taker, contra.rpi, obstacles.retail_only)
    _note_first(state, taker, contra.supplemental, obstacles.supplemental)
    beyond = _best_below(contra, taker.lowest)
    if beyond is not None and beyond.ranked_price >= taker.limit:
        obstacle = _obstacle_at(taker, -beyond.ranked_price)
        taker.obstacle = taker.obstacle or obstacle
        state.note_obstacle(book, order, obstacle)
        state.note_obstacle(book, beyond, obstacle)


def _note_first(state: MarketState, taker: Taker, ladder: Ladder, obstacle: Obstacle) -> None:
    entry = ladder.first()
    if entry is not None and entry.order.ranked_price >= taker.lowest:
        state.note_obstacle(taker.book, taker.order, obstacle)
        state.note_obstacle(taker.book, entry.order, obstacle)


def _best_below(side: BookSide, price: int) -> Order | None:
    """The first order ranked below a price, which is the best one that the taker could not reach."""
    for key in reversed(side.ranked.keys):
        if key >> TIER_BITS < price:
            return side.ranked.levels[key].first().order
    return None


def _obstacle_at(taker: Taker, price: int) -> Obstacle:
    """What keeps an incoming buy from a price within its limit."""
    order, view, obstacles = taker.order, taker.own.view, taker.policy.reasons.obstacles
    if price > order.effective_limit:
        return obstacles.collar
    if price > view.band:
        return obstacles.band
    if order.terms.instructions.retail is Retail.TYPE_1:
        return obstacles.no_improvement
    return (
        obstacles.short_sale if price >= view.nbo and taker.book.restricts(order) else obstacles.trade_through
    )


def _may_stay(order: Order) -> bool:
    """Whether it is a kind of order that rests at all."""
    terms = order.terms
    return not (terms.is_immediate or terms.is_market or terms.instructions.retail is Retail.TYPE_1)


def _rest(state: MarketState, book: Book, order: Order) -> Reason | None:
    """Put what is left of an order in the book. Returns the reason to cancel it instead, if there is one."""
    if not _may_stay(order):
        return NOT_IN_FULL if order.terms.time_in_force is TimeInForce.FOK else NOTHING_MORE
    posts = order.terms.is_post_only and order.bounded_price != 0 and not order.never_removes()
    if posts and not post_only.may_rest(book, order):
        return book.policy.reasons.post_only_would_lock
    if _is_in_the_clear(book, order):
        order.display_price = order.ranked_price = order.discretion_limit = order.bounded_price
    elif (cancel_reason := _adjust(book, order)) is not None:
        return cancel_reason
    order.reload()
    if order.terms.side is Side.SELL_SHORT:
        short_sale.note_display(book, order)
    book.side(order.buy).place(order, Phase.RESTING)
    if not order.is_at_limit():
        file_follower(book, order)
    if posts:
        for slid in c8_orders_moved_by_post_only(book, order):
            state.touch(slid)
            slid.sent_to_midpoint = True
            book.stale[slid] = None
    return None


def _is_in_the_clear(book: Book, order: Order) -> bool:
    """A displayed limit order that nothing caps, and that locks no away quote, has all its prices alike."""
    price = order.bounded_price
    is_clear = price == order.terms.side_limit and price < book.side(order.buy).view.away_offer
    return is_clear and order.displayed and not order.pegged and not order.terms.has_discretion


def _adjust(book: Book, order: Order) -> Reason | None:
    """Work out the rest of an order's prices. Returns the reason to cancel it, if it can stand nowhere."""
    cancel_reason: Reason | None = None
    if order.pegged:
        order.display_price = order.bounded_price if order.displayed else NO_PRICE
    elif order.displayed:
        is_iso = order.terms.instructions.sweep is not Sweep.NONE
        cancel_reason = price_sliding.avoid_locking(book, order, is_iso)
        order.display_price = price_sliding.displayed_price(book, order)
    else:
        cancel_reason = ranking.reason_to_cancel_hidden(book, order, True)
    if cancel_reason is None:
        order.ranked_price = ranking.ranked_price(book, order)
        order.discretion_limit = ranking.discretion_limit(book, order, order.ranked_price)
    return cancel_reason
