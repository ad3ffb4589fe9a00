"""Listing securities, and changes to a security's group and market state."""

from typing import Final

from ..book.security import Quote, Security, TradingState
from ..matching.cascade import reprice_all, settle
from ..model.order import Order, Phase
from ..model.policy import Group, Policy
from ..model.prices import DOLLAR, PRICE_CEILING
from ..model.reason import Cause, Reason, Refusal
from ..model.spelling import how_to_send, spelling_key
from ..model.terms import MAX_QUANTITY
from ..rules.order_checks import check_bars, check_increments
from ..state.market_state import MarketState

MOST_SECURITIES: Final = 20_000
LONGEST_NAME: Final = 32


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


def listed_as(state: MarketState, symbol: str) -> str | None:
    """An odd spelling that was only admitted, such as `ibm`, does not shut out the usual one."""
    key = spelling_key(symbol)
    security = state.securities.get(symbol) or state.spellings.get(key)
    if security is None or (security.admitted and symbol == key != security.symbol):
        return None
    return security.symbol


def admits(state: MarketState, symbol: str) -> bool:
    """Whether an unlisted symbol may join the default group. Another spelling of a listed one may not."""
    has_room = state.default_group is not None and len(state.securities) < MOST_SECURITIES
    return has_room and is_name(symbol) and listed_as(state, symbol) is None


def admit(state: MarketState, symbol: str) -> Security:
    security = Security(symbol)
    security.group, security.admitted = state.default_group or Group.NONE, True
    state.add_security(security)
    return security


def why_unknown(state: MarketState, symbol: str) -> Reason:
    text = f"{{Symbol}} {symbol} is unknown" if is_name(symbol) else "{Symbol} is unknown"
    if (listed := listed_as(state, symbol)) is not None:
        text += f": send {how_to_send(listed)}"
    elif state.default_group is not None and len(state.securities) >= MOST_SECURITIES:
        text += f", and no more than {MOST_SECURITIES} may be listed"
    return Reason(Cause.UNKNOWN_SYMBOL, text)


def find(state: MarketState, symbol: str) -> Security | None:
    """None for a symbol that the default group has yet to admit."""
    security = state.securities.get(symbol)
    if security is None and not admits(state, symbol):
        raise Refusal(why_unknown(state, symbol))
    return security


def set_security(state: MarketState, symbol: str, group: Group, tier: int, tick: int, round_lot: int) -> None:
    check_name("symbol", symbol)
    _check_listing(group, tier, tick, round_lot)
    security = state.securities.get(symbol)
    if security is None:
        if len(state.securities) >= MOST_SECURITIES:
            raise refusal(f"symbol is one more than the {MOST_SECURITIES} that may be listed")
        security = Security(symbol)
        security.group, security.tick = group, tick
        state.add_security(security)
    state.touch_security(security)
    security.tier, security.round_lot, security.admitted = tier, round_lot, False
    if group is security.group and tick == security.tick:
        reprice_all(state, security)
    else:
        regroup(state, security, group, tick)


def regroup(state: MarketState, security: Security, group: Group, tick: int) -> None:
    """Move a security to another group or tick, dropping the orders and quotes that do not fit it."""
    change = "tick" if group is security.group else "group"
    state.touch_security(security)
    security.group, security.tick, security.leaving_test_group = group, tick, False
    for book in security.books:
        book.refresh_security()
    state.set_quotes(security, [_on_increment(security.books[0].policy, quote) for quote in security.quotes])
    for book in security.books:
        for order in book.open_orders():
            reason = check_bars(book.policy, order.terms) or check_increments(book.policy, order.terms)
            if reason is not None:
                state.cancel(
                    book, order, Reason(Cause.RULE, f"The {change} changed: {reason.text}", reason.rule)
                )
            elif order.phase is Phase.RESTING:
                state.touch(order)
                _price_afresh(book.policy, order)
                book.stale[order] = None
    reprice_all(state, security)


def set_status(
    state: MarketState,
    symbol: str,
    trading: TradingState | None,
    short_sale_restricted: bool | None,
    lower_band: int | None,
    upper_band: int | None,
    last_sale: int | None,
) -> None:
    security = find(state, symbol)
    lower = (0 if security is None else security.lower_band) if lower_band is None else lower_band
    upper = (0 if security is None else security.upper_band) if upper_band is None else upper_band
    check_price("lower_band", lower)
    check_price("upper_band", upper)
    check_price("last_sale", last_sale or 0)
    if 0 < upper < lower:
        raise refusal("lower_band may not be above upper_band")
    security = security or admit(state, symbol)
    state.touch_security(security)
    before = (security.state, security.short_sale_restricted, security.lower_band, security.upper_band)
    security.lower_band, security.upper_band = lower, upper
    if trading is not None:
        security.state = trading
    if short_sale_restricted is not None:
        security.short_sale_restricted = short_sale_restricted
    if last_sale is not None:
        state.record_sale(security, last_sale, 0)
    # A last sale alone calls for no review of the whole book.
    if before == (security.state, security.short_sale_restricted, lower, upper):
        settle(state, security)
    else:
        reprice_all(state, security)


def _check_listing(group: Group, tier: int, tick: int, round_lot: int) -> None:
    if tier != 1 and tier != 2:
        raise refusal("tier must be 1 or 2")
    if tick != 0 and group >= Group.G1:
        raise refusal("tick may not be set in a Test Group, where the increment is $0.05")
    # Under $1.00 the increment is $0.0001, so the two scales must meet there.
    if tick < 0 or (tick != 0 and DOLLAR % tick != 0):
        raise refusal("tick must divide $1.00 evenly, as 0.005 does")
    if not 1 <= round_lot <= MAX_QUANTITY:
        raise refusal(f"round_lot must be from 1 to {MAX_QUANTITY:,} shares")


def _on_increment(policy: Policy, quote: Quote) -> Quote:
    bid = quote.bid if policy.on_increment(quote.bid) else 0
    ask = quote.ask if policy.on_increment(quote.ask) else 0
    return Quote(quote.venue, bid, quote.bid_size, ask, quote.ask_size, quote.time_priority)


def _price_afresh(policy: Policy, order: Order) -> None:
    """Forget a slide, even one that has ended, since its prices came from the old increment."""
    if order.locking_price != 0 or order.effective_limit != order.terms.side_limit:
        order.effective_limit = order.terms.side_limit
        order.locking_price = order.bounded_price = 0
    if not policy.on_increment(order.pegged_at):
        order.pegged_at = 0
