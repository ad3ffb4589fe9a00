"""Changes that come from outside: a security's group, the away quotes, and its market state."""

from typing import Final

from ..book.prefetch import prefetch_book
from ..book.security import Quote, Security
from ..matching.cascade import cascade, reprice_all
from ..model.reason import Cause, Reason, Refusal
from ..model.order import Order, Phase, limit_of, oldest_first
from ..model.policy import Group, Policy
from ..model.prices import DOLLAR, PRICE_CEILING, format_price
from ..model.terms import MAX_QUANTITY
from ..rules.order_checks import check_bars, check_increments
from ..state.market_state import MarketState
from .away_sweep import sweep_ahead_of

MOST_VENUES: Final = 64
LONGEST_NAME: Final = 32
LARGEST_QUOTE: Final = 1_000_000_000_000


def refusal(text: str, rule: str = "") -> Refusal:
    return Refusal(Reason(Cause.RULE, text, rule))


def is_name(text: str) -> bool:
    """Symbols and venues end up in FIX fields."""
    return 0 < len(text) <= LONGEST_NAME and text.isascii() and text.isprintable()


def check_name(field: str, text: str) -> None:
    if not is_name(text):
        raise refusal(f"{field} must be 1 to {LONGEST_NAME} printable ASCII characters")


def check_price(field: str, price: int) -> None:
    if not 0 <= price < PRICE_CEILING:
        raise refusal(f"{field} must be above 0 and under $10,000,000")


def check_listing(group: Group, tier: int, tick: int, round_lot: int) -> None:
    if tier != 1 and tier != 2:
        raise refusal("tier must be 1 or 2")
    if tick != 0 and group >= Group.G1:
        raise refusal("tick may not be set in a Test Group, where the increment is $0.05")
    # Under $1.00 the increment is $0.0001, so the two scales must meet there.
    if tick < 0 or (tick != 0 and DOLLAR % tick != 0):
        raise refusal("tick must divide $1.00 evenly, as 0.005 does")
    if not 1 <= round_lot <= MAX_QUANTITY:
        raise refusal(f"round_lot must be from 1 to {MAX_QUANTITY:,} shares")


def check_quote_side(policy: Policy, field: str, price: int, size: int) -> None:
    check_price(field, price)
    if not policy.on_increment(price):
        text = f"{field} {format_price(price)} is not {policy.increment_in_words(price)}"
        raise refusal(text, policy.rules["increment"])
    if not 0 <= size <= LARGEST_QUOTE:
        raise refusal(f"{field}_size must be from 0 to {LARGEST_QUOTE:,} shares")


def set_quote(state: MarketState, security: Security, quote: Quote, take: bool) -> None:
    """Replace a venue's quote. The new one goes last, since routing takes the oldest quote first."""
    prefetch_book(security)
    quotes = [other for other in security.quotes if other.venue != quote.venue and (other.bid or other.ask)]
    # Nothing was dropped, so this venue is new to the security.
    if len(quotes) == len(security.quotes):
        check_name("venue", quote.venue)
    if len(quotes) >= MOST_VENUES:
        raise refusal(f"venue is one more than the {MOST_VENUES} that may quote a security")
    if take:
        sweep_ahead_of(state, security, quote)
    quotes.append(quote)
    state.touch_security(security)
    security.set_quotes(quotes)
    cascade(state, security)


def regroup(state: MarketState, security: Security, policy: Policy) -> None:
    """Move a security to another group or tick, dropping the orders and quotes that do not fit it."""
    change = "tick" if policy.group is security.policy.group else "group"
    state.touch_security(security)
    security.policy = policy
    security.leaving_test_group = False
    security.set_quotes([_on_increment(policy, quote) for quote in security.quotes])
    for order in open_orders(security):
        reason = check_bars(policy, order.terms) or check_increments(policy, order.terms)
        if reason is not None:
            state.cancel(
                security, order, Reason(Cause.RULE, f"The {change} changed: {reason.text}", reason.rule)
            )
        elif order.phase is Phase.RESTING:
            _price_afresh(state, security, order)
    reprice_all(state, security)


def open_orders(security: Security) -> list[Order]:
    """All of a security's open orders, oldest first, but for one that is paused."""
    if security.open_orders == 0:
        return []
    acknowledged = security.bids.acknowledged.orders() + security.asks.acknowledged.orders()
    return oldest_first([*security.orders(True), *security.orders(False), *acknowledged])


def _on_increment(policy: Policy, quote: Quote) -> Quote:
    bid = quote.bid if policy.on_increment(quote.bid) else 0
    ask = quote.ask if policy.on_increment(quote.ask) else 0
    return Quote(quote.venue, bid, quote.bid_size, ask, quote.ask_size)


def _price_afresh(state: MarketState, security: Security, order: Order) -> None:
    """Forget a slide, even one that has ended, since its prices came from the old increment."""
    state.touch(order)
    if order.locking_price != 0 or order.effective_limit != limit_of(order.terms):
        order.effective_limit = limit_of(order.terms)
        order.locking_price = order.bounded_price = 0
    if not security.policy.on_increment(order.pegged_at):
        order.pegged_at = 0
    security.mark_stale(order)
