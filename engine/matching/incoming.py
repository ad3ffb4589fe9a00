"""An order arrives: it trades, routes, and then rests or is cancelled. Written for a buy.

    arrive           A stop order, or one that is early for its hours, is put aside. Any other is priced
    _take            Trials that change nothing decide Block Size, FOK and MinQty
    match_order      It trades on our book, routes to the away offer, and repeats
    _finish_unfilled Its history, and that of the order it missed, say why it went no further
    _rest_or_cancel  What is left slides if it must, and joins the book, unless it may not stay

Take a routable buy of 500 at 10.15, with 100 offered here at 10.05, 200 away at 10.10, and 100 here at 10.15.
It takes the 100 at 10.05. To pay 10.15 now would trade through the away offer, so it routes 200 at 10.10.
With that quote gone it takes the 100 at 10.15, and rests with 100.

The NBBO is not refreshed meanwhile, so the midpoint and every peg stay where they were at its arrival. A
`Taker` holds prices in the other side's view, hence the changes of sign.
"""

from typing import Final

from ..book.security import Security
from ..book.side import BookSide, best_price
from ..model.reason import Reason
from ..model.ladder import Ladder
from ..model.order import Order, Phase, is_immediate, is_market, is_post_only, is_routable, is_stop
from ..model.prices import NICKEL, NO_PRICE
from ..model.explanations import NO_COLLAR, NOT_IN_FULL, NOTHING_MORE, STOP_TOO_LATE, Obstacle
from ..model.side_view import UNBOUNDED, SideView, is_price, unsigned
from ..model.terms import Retail, Sweep, TimeInForce
from ..rules import post_only, price_sliding, ranking, short_sale, trade_at
from ..rules.pegs import is_beyond_limit, pegged_price
from ..rules.pilot import c1_market_order_collar, c8_orders_moved_by_post_only
from ..rules.taker import Taker
from ..state.market_state import MarketState
from .execution import execute
from .match_search import MatchSearch, trial
from .reprice_triggers import index_order
from .routing import can_route, meet_supplemental_pegs, route

CROSSED_MARKET_PER_MILLE: Final = 5  # The margin in a crossed market is 0.5%, or $0.05 if that is more.
UNSLICED: Final = 1 << 50  # A slice size that no order reaches.


def arrive(
    state: MarketState, security: Security, order: Order, slice_size: int = UNSLICED
) -> MatchSearch | None:
    """Handle a touched order that is off the book. Resting orders are not re-priced here.

    It may pause once it has met `slice_size` orders. Then it returns its search, for `match_order`.
    """
    order.time_priority = state.take_time_priority()
    clock = state.clock
    if is_stop(order.terms) and not order.triggered:
        place_in_phase(security, order, Phase.STOPPED)
        return None
    if clock.now < clock.day.opens(order.terms):
        place_in_phase(security, order, Phase.WAITING)
        return None
    cancel_reason = _price(security, order)
    if cancel_reason is None and _may_meet_anything(security, order):
        return _take(state, Taker(security, order, True), slice_size)
    _rest_or_cancel(state, security, order, cancel_reason)
    return None


def match_order(state: MarketState, search: MatchSearch, slice_size: int) -> MatchSearch | None:
    """Our book, then the away offer, in turn: each quote that routing uses up frees prices behind it.

    Returns the search if the order has paused, and None once it has filled, rested or been cancelled.
    """
    taker = search.taker
    security, order = taker.security, taker.order
    room = slice_size
    while True:
        while order.leaves != 0:
            if room <= 0 and _may_pause(taker):
                return search
            room -= 1
            taker.shares = order.leaves
            entry = search.next_match()
            if entry is None:
                break
            execute(state, taker, entry, search.price, search.converts, False)
        if order.leaves == 0:
            return None
        if not (is_routable(order.terms) and can_route(security, order, order.effective_limit)):
            _finish_unfilled(state, taker)
            return None
        meet_supplemental_pegs(state, taker)
        if order.leaves != 0:
            route(state, security, order)
        taker.lowest = -_highest_price(security, order)
        taker.obstacle = None
        # Start from the top: an order that Trade-at barred may be free now that the quote has gone.
        search = MatchSearch(taker, state)


def keep_out_of_book(state: MarketState, security: Security, order: Order) -> None:
    """Leave an order open where nothing can trade with it but the operator."""
    order.time_priority = state.take_time_priority()
    place_in_phase(security, order, Phase.ACKNOWLEDGED)


def place_in_phase(security: Security, order: Order, phase: Phase) -> None:
    order.phase = phase
    security.book(order.buy).place(order)


def _price(security: Security, order: Order) -> Reason | None:
    """Set the bounded price. Returns the reason to cancel the order, if it can have none."""
    if order.pegged:
        order.bounded_price = pegged_price(security, order)
        return security.policy.reasons.beyond_limit if is_beyond_limit(order) else None
    if is_market(order.terms):
        nbo = security.book(order.buy).view.nbo
        if nbo == UNBOUNDED or not security.clock.in_regular_hours():
            return NO_COLLAR if nbo == UNBOUNDED else STOP_TOO_LATE
        if order.effective_limit == UNBOUNDED:  # One that was paused keeps the collar of its first arrival.
            order.effective_limit = c1_market_order_collar(security.policy, nbo)
    order.bounded_price = security.bounded_price(order, order.effective_limit)
    return None


def _may_meet_anything(security: Security, order: Order) -> bool:
    """A quick test that spares most resting orders a search."""
    if order.never_removes() or (order.pegged and order.bounded_price == 0):
        return False
    contra = security.book(not order.buy)
    price = order.bounded_price if order.pegged else order.effective_limit
    lowest = -(price if order.terms.instructions.plain else ranking.discretion_limit(security, order, price))
    # The other side's `away_bid` is our away offer, which the order might route to.
    best = max(contra.highest_price(), contra.view.away_bid)
    return max(best, max(best_price(contra.rpi), best_price(contra.supplemental))) >= lowest


def _take(state: MarketState, taker: Taker, slice_size: int) -> MatchSearch | None:
    """Trade and route as far as the order may, and then rest or cancel what is left."""
    security, order = taker.security, taker.order
    taker.lowest = -_highest_price(security, order)
    if trade_at.is_in_force(security) and trade_at.asks_for_block(security, order):
        # Block Size is judged on what would trade with the exception applied, so try it that way first.
        taker.block_size = True
        shares, value = trial(taker)
        taker.block_size = trade_at.is_block(shares, value)
        taker.obstacle = None
    # A trial counts only shares that trade, and not those that self-trade prevention would take.
    if order.terms.time_in_force is TimeInForce.FOK and trial(taker)[0] < order.leaves:
        _note_shortfall(state, taker)
        state.cancel(security, order, NOT_IN_FULL)
        return None
    # On entry several fills may add up to MinQty. If they cannot, the order trades nothing, but may rest.
    if order.min_qty() != 0 and trial(taker)[0] < order.min_qty():
        if taker.book.highest_price() >= taker.lowest and taker.obstacle is None:
            taker.stopped(taker.policy.reasons.obstacles.min_qty)
        _finish_unfilled(state, taker)
        return None
    return match_order(state, MatchSearch(taker, state), slice_size)


def _may_pause(taker: Taker) -> bool:
    """Not while its fills are allowed only together with those to come, which a crash could prevent."""
    order = taker.order
    if order.terms.time_in_force is TimeInForce.FOK or taker.block_size:
        return False
    return order.min_qty() == 0 or order.filled >= order.terms.instructions.min_qty


def _finish_unfilled(state: MarketState, taker: Taker) -> None:
    """For an order that has shares left, and can trade no more."""
    order = taker.order
    _note_shortfall(state, taker)
    cancel_reason: Reason | None = None
    if taker.stopped_by_trade_at and order.terms.instructions.sweep is Sweep.ISO:
        cancel_reason = taker.policy.reasons.obstacles.trade_at.cancel
    elif taker.obstacle is not None and not _may_stay(order):
        cancel_reason = taker.obstacle.cancel
    _rest_or_cancel(state, taker.security, order, cancel_reason)


def _rest_or_cancel(
    state: MarketState, security: Security, order: Order, cancel_reason: Reason | None
) -> None:
    if cancel_reason is None:
        cancel_reason = _rest(state, security, order)
    if cancel_reason is not None:
        state.cancel(security, order, cancel_reason)


def _highest_price(security: Security, order: Order) -> int:
    """The most that an incoming buy may pay on our book."""
    view, instructions = security.book(order.buy).view, order.terms.instructions
    price = order.bounded_price if order.pegged else min(order.effective_limit, view.band)
    if instructions.sweep is Sweep.NONE:
        price = min(price, _trade_through_limit(view))
    if price != 0:
        price = ranking.discretion_limit(security, order, price)
    # A Type 1 retail order and a restricted short sale both need a price strictly inside the NBO. One unit
    # less is enough, since resting orders may be at any fraction of the increment.
    if instructions.retail is Retail.TYPE_1:
        return -UNBOUNDED if view.nbo == UNBOUNDED else min(price, view.nbo - 1)
    return min(price, view.nbo - 1) if security.restricts(order) else price


def _trade_through_limit(view: SideView) -> int:
    """Regulation NMS Rule 611. Its (b)(4) excepts a crossed market, where we allow a margin."""
    if not view.away_is_crossed():
        return view.away_offer
    return view.away_offer + max(NICKEL, unsigned(view.away_offer) * CROSSED_MARKET_PER_MILLE // 1000)


def _note_shortfall(state: MarketState, taker: Taker) -> None:
    """Say why the order stopped short of others that are within its limit."""
    security, order, book = taker.security, taker.order, taker.book
    obstacles = taker.policy.reasons.obstacles
    if taker.obstacle is not None:
        state.note_obstacle(security, order, taker.obstacle)
    if not order.is_retail():
        _note_first(state, taker, book.rpi, obstacles.retail_only)
    _note_first(state, taker, book.supplemental, obstacles.supplemental)
    beyond = _best_below(book, taker.lowest)
    if beyond is not None and beyond.ranked_price >= taker.limit:
        obstacle = _obstacle_at(taker, -beyond.ranked_price)
        taker.obstacle = taker.obstacle or obstacle
        state.note_obstacle(security, order, obstacle)
        state.note_obstacle(security, beyond, obstacle)


def _note_first(state: MarketState, taker: Taker, ladder: Ladder, obstacle: Obstacle) -> None:
    entry = ladder.first()
    if entry is not None and entry.order.ranked_price >= taker.lowest:
        state.note_obstacle(taker.security, taker.order, obstacle)
        state.note_obstacle(taker.security, entry.order, obstacle)


def _best_below(book: BookSide, price: int) -> Order | None:
    """The first order ranked below a price, which is the best one that the taker could not reach."""
    level = book.ranked.best
    while level is not None:
        if level.head is not None and level.head.order.ranked_price < price:
            return level.head.order
        level = level.worse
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
        obstacles.short_sale
        if price >= view.nbo and taker.security.restricts(order)
        else obstacles.trade_through
    )


def _may_stay(order: Order) -> bool:
    """Whether it is a kind of order that rests at all."""
    terms = order.terms
    return not (is_immediate(terms) or is_market(terms) or terms.instructions.retail is Retail.TYPE_1)


def _rest(state: MarketState, security: Security, order: Order) -> Reason | None:
    """Put what is left of an order in the book. Returns the reason to cancel it instead, if there is one."""
    if not _may_stay(order):
        return NOT_IN_FULL if order.terms.time_in_force is TimeInForce.FOK else NOTHING_MORE
    posts = is_post_only(order.terms) and order.bounded_price != 0 and not order.never_removes()
    if posts and not post_only.may_rest(security, order):
        return security.policy.reasons.post_only_would_lock
    if _needs_no_adjustment(security, order):
        order.display_price = order.ranked_price = order.discretion_limit = order.bounded_price
    else:
        cancel_reason = _adjust(security, order)
        if cancel_reason is not None:
            return cancel_reason
    short_sale.note_display(security, order)
    place_in_phase(security, order, Phase.RESTING)
    index_order(security, order)
    if posts:
        for slid in c8_orders_moved_by_post_only(security, order):
            state.touch(slid)
            slid.sent_to_midpoint = True
            security.mark_stale(slid)
    return None


def _needs_no_adjustment(security: Security, order: Order) -> bool:
    """A plain displayed order that is clear of the away offer, as most are."""
    price = order.bounded_price
    clear = price < security.book(order.buy).view.away_offer and is_price(price, order.buy)
    return clear and order.displayed and order.terms.instructions.plain


def _adjust(security: Security, order: Order) -> Reason | None:
    """Work out the rest of an order's prices. Returns the reason to cancel it, if it can stand nowhere."""
    cancel_reason: Reason | None = None
    if order.pegged:
        order.display_price = order.bounded_price if order.displayed else NO_PRICE
    elif order.displayed:
        is_iso = order.terms.instructions.sweep is not Sweep.NONE
        cancel_reason = price_sliding.avoid_locking(security, order, is_iso)
        order.display_price = price_sliding.displayed_price(security, order)
    else:
        cancel_reason = ranking.reason_to_cancel_hidden(security, order, True)
    if cancel_reason is None:
        order.ranked_price = ranking.ranked_price(security, order)
        order.discretion_limit = ranking.discretion_limit(security, order, order.ranked_price)
        # Split it into displayed and reserve shares.
        order.reload()
    return cancel_reason
