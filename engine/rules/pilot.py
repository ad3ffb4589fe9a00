"""Order handling in Pilot securities: EDGA Rule 11.21(c) and BYX Rule 11.27(c), paragraph by paragraph.

BZX's approved Rule 11.27(c) has no paragraph on non-displayed orders, so its (5) to (7) are (6) to
(8) here. The rulebook file says in which groups each paragraph holds. All is written for a buy.

    (c)(1)  the collar on market orders          (c)(5)  non-displayed orders rank at the midpoint
    (c)(2)  Market Pegs                          (c)(6)  Market Maker Pegs
    (c)(3)  MidPoint Pegs                        (c)(7)  Supplemental Pegs
    (c)(4)  discretionary orders                 (c)(8)  slid orders
"""

from typing import Final

from ..book.security import Book
from ..book.side import NON_DISPLAYED, TIER_BITS
from ..model.order import Follows, Order
from ..model.policy import ALTERNATE_MIDPOINT_PEG, DISCRETIONARY, MARKET_PEG, MDO, SUPPLEMENTAL_PEG, Policy
from ..model.prices import NICKEL
from ..model.side_view import MISSING, UNBOUNDED, SideView
from ..model.terms import Instructions, Peg, Terms

COLLAR_AMOUNT: Final = 50_000  # $0.50.
COLLAR_PERCENT: Final = 5


def c1_market_order_collar(policy: Policy, nbo: int) -> int:
    """The highest price that a market order may pay: the greater of $0.50 and 5% above the NBO.

    With the NBO at 20.20, 5% gives 21.21. Where prices are rounded to $0.05 for the test, a trade at a
    midpoint of 21.225 counts as 21.20 and passes, so the collar is 21.24999.
    """
    by_percent = nbo + abs(nbo) * COLLAR_PERCENT // 100
    if policy.collar_rounds:
        # The price is rounded down for this test, so everything short of the next increment passes.
        by_percent = policy.step_up(by_percent) - 1
    return max(nbo + COLLAR_AMOUNT, by_percent)


def c2_market_peg_converts(policy: Policy, order: Order) -> bool:
    """Whether a resting order takes a Post Only order that locks it."""
    return policy.market_peg_converts and order.terms.instructions.peg is Peg.MARKET


def c2_c3_c4_c7_barred_order(policy: Policy, instructions: Instructions) -> str:
    """The name of the order, if it is one that this group does not accept at any price."""
    peg = instructions.peg
    if peg is Peg.MARKET and MARKET_PEG in policy.barred:  # (c)(2)
        return MARKET_PEG
    if peg is Peg.ALTERNATE_MIDPOINT and ALTERNATE_MIDPOINT_PEG in policy.barred:  # (c)(3)
        return ALTERNATE_MIDPOINT_PEG
    if peg is Peg.MDO and MDO in policy.barred:  # (c)(4)
        return MDO
    if peg is Peg.SUPPLEMENTAL and SUPPLEMENTAL_PEG in policy.barred:  # (c)(7)
        return SUPPLEMENTAL_PEG
    if instructions.discretion > 0 and DISCRETIONARY in policy.barred:  # (c)(4)
        return DISCRETIONARY
    return ""


def c3_rules_out_half_increments(policy: Policy, one: Order, other: Order) -> bool:
    """Whether a back-off must be a whole increment, or the midpoint, because one order is a MidPoint Peg."""
    return policy.nickel_midpoint_pegs and (one.terms.is_midpoint_peg or other.terms.is_midpoint_peg)


def c3_midpoint_peg_may_trade_at(policy: Policy, view: SideView, price: int) -> bool:
    """This matters in Test Group One, where other orders may trade at any increment."""
    return not policy.nickel_midpoint_pegs or price % NICKEL == 0 or price == view.midpoint


def c3_increment_rule(policy: Policy, terms: Terms) -> str:
    """The rule to cite for a price off the increment: this paragraph, if it is a MidPoint Peg's limit."""
    if policy.nickel_midpoint_pegs and terms.is_midpoint_peg:
        return policy.rules["nickel_midpoint_pegs"]
    return policy.rules["increment"]


def c5_applies(policy: Policy, order: Order) -> bool:
    return policy.hidden_to_midpoint and not order.displayed and not order.terms.is_rpi


def c5_highest_non_displayed_rank(policy: Policy, view: SideView) -> int:
    """The midpoint, or UNBOUNDED where the paragraph does not hold or there is no midpoint."""
    return view.midpoint if policy.hidden_to_midpoint and view.midpoint != MISSING else UNBOUNDED


def c5_non_displayed_ranks_at_midpoint(policy: Policy, view: SideView, order: Order, price: int) -> bool:
    """Only an order whose own `price` is through the midpoint is moved; one priced exactly there is not."""
    return price > c5_highest_non_displayed_rank(policy, view) and c5_applies(policy, order)


def c6_market_maker_peg_price(policy: Policy, reference: int, per_mille: int) -> int:
    """The Designated Percentage below the reference, rounded up to the increment.

    28% below an NBB of 20.10 is 14.472, so in a Test Group the order stands at 14.50.
    """
    return policy.round_up(reference - abs(reference) * per_mille // 1000)


def c8_slid_order_follows_midpoint(policy: Policy, order: Order) -> bool:
    """Every slid order does in Test Group Three. On BZX, so does one that a Post Only order has moved."""
    return order.is_slid() and (policy.slide_to_midpoint or order.sent_to_midpoint)


def c8_slid_rank(view: SideView, order: Order) -> int:
    """The midpoint, kept between the displayed price and the locking price.

    With the away market at 20.00 to 20.20, a buy at 20.20 is displayed at 20.15. That makes it the NBB, so it
    ranks at 20.175. With no midpoint it ranks at its displayed price.
    """
    return max(order.display_price, min(view.midpoint, order.locking_price))


def c8_orders_moved_by_post_only(book: Book, post_only: Order) -> list[Order]:
    """On BZX, the slid orders whose locking price is where a Post Only order has come to rest."""
    buy, price = not post_only.buy, -post_only.ranked_price
    if not book.policy.post_only_moves_slid or price < book.side(buy).view.away_offer:
        return []
    followers = book.side(buy).followers.get(Follows.AWAY_OFFER)
    moved: list[Order] = []
    for cohort in [] if followers is None else followers.cohorts_from(MISSING):
        if cohort.oldest().order.is_slid() and cohort.oldest().order.locking_price == price:
            moved += [entry.order for entry in cohort.entries]
    return moved


def c8_cancels_on_widening(book: Book, order: Order) -> bool:
    """Whether a non-displayed limit order rests where a single slide is about to end.

    It is asked before any order takes its new rank, so it sees the book as it was before the quote moved.
    """
    if not (book.policy.cancel_on_widening and order.is_slid()):
        return False
    level = book.side(not order.buy).ranked.levels.get((-order.locking_price << TIER_BITS) + NON_DISPLAYED)
    return level is not None and any(cohort.oldest().order.is_hidden_limit() for cohort in level.cohorts())


def c8_multiple_slide_trades_on_widening(policy: Policy) -> bool:
    """Where a single slide is cancelled, a multiple slide moves, and trades with the order that it meets."""
    return policy.cancel_on_widening
