"""Displayed limit orders that would lock or cross an away quote, written for a buy.

Regulation NMS forbids displaying such a price. So the order is displayed one increment below the away offer,
and that offer becomes its `locking_price`. Its `Display` instruction decides the rest:

| Instruction           | Ranks at            | When the away offer rises                         |
|-----------------------|---------------------|---------------------------------------------------|
| SINGLE_SLIDE, DEFAULT | the locking price   | it is displayed at the locking price, and stays   |
| MULTIPLE_SLIDE        | the locking price   | it follows, as far as its limit                   |
| SLIDE_ON_LOCK_ONLY    | the locking price   | as a single slide. A crossing order is cancelled  |
| PRICE_ADJUST          | its displayed price | as a single slide                                 |
| MULTIPLE_PRICE_ADJUST | its displayed price | as a multiple slide                               |
| CANCEL_BACK           | it is cancelled     |                                                   |

In Test Group Three a slid order ranks at the midpoint instead: see `c8_slid_rank` in pilot.py. In any group
it falls back to its displayed price while the away offer locks or crosses that.

These functions set an order's `bounded_price` and `locking_price`, from which its displayed price follows.
They return the reason to cancel it, if it cannot stand anywhere.
"""

from collections.abc import Iterator

from ..book.security import Book
from ..book.side import TIER_BITS, BookSide
from ..model.explanations import NO_PRICE_LEFT, WOULD_LOCK
from ..model.order import Order
from ..model.reason import Reason
from ..model.side_view import is_price
from ..model.terms import Display
from . import short_sale
from .pilot import c8_cancels_on_widening, c8_slid_order_follows_midpoint, c8_slid_rank


def avoid_locking(book: Book, order: Order, may_lock: bool) -> Reason | None:
    """Place an order as on entry. It `may_lock` if it is an ISO, or was displayed at that price first."""
    away_offer = book.side(order.buy).view.away_offer
    order.locking_price = 0
    order.sent_to_midpoint = False
    if order.bounded_price >= away_offer and not may_lock:
        display = order.terms.instructions.display
        if display is Display.CANCEL_BACK or (
            display is Display.SLIDE_ON_LOCK_ONLY and order.bounded_price > away_offer
        ):
            return WOULD_LOCK
        order.locking_price = away_offer
    return None if is_price(displayed_price(book, order), order.buy) else NO_PRICE_LEFT


def follow_away_offer(book: Book, order: Order) -> Reason | None:
    """Move a resting order as far as the market now lets or makes it."""
    if short_sale.keeps_displayed_price(book, order):
        order.bounded_price = order.display_price
        return avoid_locking(book, order, True)
    before = order.bounded_price
    order.bounded_price = book.bounded_price(order, order.effective_limit)
    if order.member.is_quote and order.bounded_price != before:
        # A venue's own quote neither slides nor takes, so a new price must stop short of any order.
        order.effective_limit = standing_price(book, order.buy, order.effective_limit)
        order.bounded_price = book.bounded_price(order, order.effective_limit)
        return avoid_locking(book, order, True)
    # The cases: not slid; slid and now bounded below its locking price; still locking; free to move.
    if order.locking_price == 0:
        # An order that is displayed at its own price stays there when an away quote locks or crosses it.
        return None if order.bounded_price == before else avoid_locking(book, order, False)
    if order.bounded_price < order.locking_price:
        # A band that comes down only as far as its displayed price gives it no new price to display.
        return avoid_locking(book, order, order.bounded_price == order.display_price)
    if book.side(order.buy).view.away_offer <= order.locking_price:
        return None
    if moves_repeatedly(order):
        return avoid_locking(book, order, False)
    if c8_cancels_on_widening(book, order):
        return book.policy.reasons.widened
    # A single slide ends here. The locking price becomes its limit, so that it never moves higher.
    order.effective_limit = order.bounded_price = order.locking_price
    return avoid_locking(book, order, False)


def moves_repeatedly(order: Order) -> bool:
    display = order.terms.instructions.display
    return display is Display.MULTIPLE_SLIDE or display is Display.MULTIPLE_PRICE_ADJUST


def displayed_price(book: Book, order: Order) -> int:
    return order.bounded_price if order.locking_price == 0 else book.policy.step_down(order.locking_price)


def ranked_price(book: Book, order: Order) -> int:
    """For a displayed limit order whose `display_price` is up to date."""
    view = book.side(order.buy).view
    if not order.is_slid() or view.away_offer <= order.display_price:
        return order.display_price
    return (
        c8_slid_rank(view, order)
        if c8_slid_order_follows_midpoint(book.policy, order)
        else order.locking_price
    )


def standing_price(book: Book, buy: bool, price: int) -> int:
    """For a venue's own quote: an increment from any order in its way, but a hidden peg, which moves."""
    for order in orders_met(book.side(not buy), price):
        if order.displayed or not order.pegged:
            return book.policy.step_down(-order.ranked_price)
    return price


def orders_met(contra: BookSide, price: int) -> Iterator[Order]:
    """One order of each cohort that a bid at this price would lock or cross, best first."""
    for key in reversed(contra.ranked.keys):
        if key >> TIER_BITS < -price:
            return
        for cohort in contra.ranked.levels[key].cohorts():
            yield cohort.oldest().order
