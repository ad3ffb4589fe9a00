"""The checks that an order must pass, new or replaced. Each returns the reason to refuse it, or None.

They run before the order is acknowledged, so a failure is a reject. Whatever depends on the orders in the
book, such as an FOK that cannot fill, is found later and is a cancel: see matching/incoming.py.

A helper that returns a `str` gives the text of the complaint, and "" if it has none.
"""

from typing import Final

from ..book.security import Book
from ..model.member import Member
from ..model.policy import Policy
from ..model.prices import PRICE_CEILING
from ..model.reason import Cause, Reason
from ..model.terms import MAX_QUANTITY, OrderType, Peg, Retail, Routing, Side, Sweep, Terms, TimeInForce
from . import auction_orders, mdo
from .pegs import has_reference, market_maker_price
from .pilot import c2_c3_c4_c7_barred_order, c3_increment_rule
from .retail import RPI_INCREMENT

MOST_DISCRETION: Final = 9_999_000  # $99.99.
HALTED: Final = Reason(Cause.HALTED, "Trading in this security is halted")


def check(book: Book, member: Member, terms: Terms) -> Reason | None:
    """An order that fails several checks is told of the first. A bar comes before any price is looked at."""
    policy = book.policy
    return (
        (_check_away(member, terms) if member.venue.away else None)
        or _check_quantity(terms)
        or check_bars(policy, terms)
        or _check_prices(terms)
        or _check_instructions(policy, member, terms)
        or check_increments(policy, terms)
        or (_check_halt(book, terms) if book.security.halted else None)
        or _check_hours(book, terms)
        or _check_reference(book, terms)
    )


def check_amendment(old: Terms, new: Terms) -> Reason | None:
    """What a replace may not change. Its new terms must pass `check` as well."""
    if new.symbol != old.symbol:
        return _invalid("A replace may not change {Symbol}")
    if (new.side is Side.BUY) != (old.side is Side.BUY):
        return _invalid("A replace may change {Side} only from one kind of sell to another")
    to_market = old.order_type is OrderType.LIMIT and new.order_type is OrderType.MARKET
    if not (new.order_type is old.order_type or to_market or (old.is_stop and new.is_stop)):
        return _invalid(
            "A replace may change {OrdType} only from limit to market, or between stop and stop limit"
        )
    return None


def check_bars(policy: Policy, terms: Terms) -> Reason | None:
    """The order types that the security's Pilot group refuses. A change of group runs this again."""
    if terms.instructions.peg is Peg.NONE and not terms.has_discretion:
        return None
    name = c2_c3_c4_c7_barred_order(policy, terms.instructions)
    if not name:
        return None
    return Reason(Cause.RULE, f"{name} orders are not accepted in {policy.place}", policy.barred[name])


def check_increments(policy: Policy, terms: Terms) -> Reason | None:
    """The limit, stop price and discretion amount. A peg's offset is free, since its price is rounded."""
    instructions = terms.instructions
    if not terms.is_market:
        if instructions.retail is Retail.RPI:
            if terms.limit % RPI_INCREMENT != 0:
                return Reason(
                    Cause.RULE,
                    "An RPI order's {Price} must be a multiple of $0.001",
                    policy.rules["retail"],
                )
        elif not policy.on_increment(terms.limit):
            return _off_increment(policy, terms, "{Price}", terms.limit)
    if terms.is_stop and not policy.on_increment(instructions.stop_price):
        return _off_increment(policy, terms, "{StopPx}", instructions.stop_price)
    if instructions.discretion != 0 and instructions.discretion % policy.increment(terms.limit) != 0:
        return _off_increment(policy, terms, "{DiscretionAmount}", terms.limit)
    return None


def _off_increment(policy: Policy, terms: Terms, field: str, price: int) -> Reason:
    text = f"{field} must be {policy.increment_in_words(price)}"
    return Reason(Cause.RULE, text, c3_increment_rule(policy, terms))


def _invalid(text: str) -> Reason:
    return Reason(Cause.RULE, text)


def _check_away(member: Member, terms: Terms) -> Reason | None:
    is_limit = terms.order_type is OrderType.LIMIT and terms.instructions.peg is Peg.NONE
    if is_limit and terms.time_in_force is TimeInForce.IOC and not (terms.is_post_only or terms.is_rpi):
        return None
    name = member.venue.name
    return _invalid(
        f"{name} is an away venue, which takes only a limit {{OrdType}} with an IOC {{TimeInForce}}"
    )


def _check_quantity(terms: Terms) -> Reason | None:
    if terms.quantity > MAX_QUANTITY:
        return Reason(Cause.SIZE, "{OrderQty} is over the limit of 999,999 shares")
    return _invalid("{OrderQty} must be at least 1 share") if terms.quantity < 1 else None


def _check_prices(terms: Terms) -> Reason | None:
    instructions = terms.instructions
    if not terms.is_market:
        if terms.limit == 0 and instructions.peg is Peg.NONE:
            return _invalid("A limit order needs a {Price} above 0")
        if not 0 <= terms.limit < PRICE_CEILING:
            return _invalid("{Price} must be above 0 and under $10,000,000")
    if terms.is_stop and not 0 < instructions.stop_price < PRICE_CEILING:
        return _invalid("A stop order needs a {StopPx} above 0 and under $10,000,000")
    if not -PRICE_CEILING < instructions.offset < PRICE_CEILING:
        return _invalid("{PegDifference} must be under $10,000,000")
    if not 0 <= instructions.discretion <= MOST_DISCRETION:
        return _invalid("{DiscretionAmount} must be from 0 to 99.99")
    return None


def _check_instructions(policy: Policy, member: Member, terms: Terms) -> Reason | None:
    instructions = terms.instructions
    text = _not_offered(policy, terms)
    if not text and instructions.peg is Peg.MDO:
        text = mdo.problem(terms)
        if text:
            return Reason(Cause.RULE, text, policy.rules["midpoint_discretionary"])
    if instructions.peg is Peg.MARKET_MAKER and not member.market_maker:
        return _invalid("A Market Maker Peg in {ExecInst} needs a session marked market_maker")
    text = text or _out_of_range(terms) or _bad_combination(terms)
    return _invalid(text) if text else None


def _not_offered(policy: Policy, terms: Terms) -> str:
    instructions = terms.instructions
    if instructions.peg is Peg.MDO and not policy.offers_mdo:
        return "This venue has no MidPoint Discretionary Orders, d in {ExecInst}"
    if instructions.retail is Retail.RPI and not policy.offers_retail:
        return "This venue has no RPI orders, T in {ExtendedExecInst}"
    if instructions.retail is Retail.TYPE_1 and not policy.offers_retail:
        return "This venue has no Type 1 retail orders, P in {ExtendedExecInst}"
    if instructions.routing is Routing.PARTIAL_POST_ONLY and not policy.offers_partial_post_only:
        return "This venue has no Partial Post Only at Limit orders, Q in {RoutingInst}"
    return ""


def _out_of_range(terms: Terms) -> str:
    instructions = terms.instructions
    if instructions.min_qty < 0:
        return "{MinQty} may not be negative"
    if instructions.max_floor < 0:
        return "{MaxFloor} may not be negative"
    if not 0 <= instructions.max_remove_pct <= 100:
        return "{MaxRemovePct} must be from 0 to 100"
    if terms.has_expire_time and instructions.expire_time == 0:
        return "This {TimeInForce} needs an {ExpireTime}"
    return ""


def _bad_combination(terms: Terms) -> str:
    instructions = terms.instructions
    peg, is_rpi = instructions.peg, instructions.retail is Retail.RPI
    if instructions.offset != 0 and peg is not Peg.PRIMARY and peg is not Peg.MARKET:
        return "{PegDifference} is only for Primary and Market Pegs"
    if instructions.max_remove_pct != 0 and instructions.routing is not Routing.PARTIAL_POST_ONLY:
        return "{MaxRemovePct} is only for Partial Post Only at Limit orders"
    if terms.order_type is not OrderType.LIMIT and (peg is not Peg.NONE or is_rpi):
        return "A peg or an RPI order may not have a market or stop {OrdType}"
    if instructions.sweep is not Sweep.NONE and (
        terms.order_type is not OrderType.LIMIT or peg is not Peg.NONE
    ):
        return "An ISO in {ExecInst} must be a limit order"
    if terms.is_market and terms.is_post_only:
        return "A market order may not be Post Only, by {RoutingInst} or {ExecInst}"
    if is_rpi and peg is not Peg.NONE and peg is not Peg.PRIMARY:
        return "The only peg in {ExecInst} that an RPI order may have is the Primary Peg"
    if instructions.discretion != 0:
        if terms.is_market or peg is not Peg.NONE or is_rpi:
            return "{DiscretionAmount} is not allowed on a market order, a peg or an RPI order"
        if terms.is_immediate or terms.is_post_only:
            return "{DiscretionAmount} is not allowed with IOC, FOK or Post Only"
    return ""


def _check_halt(book: Book, terms: Terms) -> Reason | None:
    """On a day that runs itself, most orders queue for the re-opening."""
    return None if book.security.day is not None and auction_orders.may_queue(terms) else HALTED


def _check_hours(book: Book, terms: Terms) -> Reason | None:
    """An order that comes before its own window opens passes, and waits for it."""
    clock, now, day = book.clock, book.clock.now, book.clock.day
    if not day.is_trading_day:
        return Reason(Cause.CLOSED, "The exchange is closed for the weekend or a holiday")
    if not day.entry <= now < day.ends[book.venue.index]:
        return Reason(
            Cause.CLOSED, "The exchange is closed: it takes orders from 06:00 New York time to the day's end"
        )
    if terms.is_for_auction or terms.instructions.late:
        return auction_orders.check(book, terms)
    if now >= day.closes(terms, book.venue.index):
        field = "{ExpireTime}" if terms.has_expire_time else "The window of this {TimeInForce}"
        return Reason(Cause.CLOSED, f"{field} has passed")
    if terms.order_type is OrderType.MARKET and not clock.in_regular_hours():
        return Reason(Cause.CLOSED, "A market {OrdType} is accepted only in regular hours, 09:30 to 16:00")
    if now < day.early and (terms.is_immediate or terms.instructions.retail is Retail.TYPE_1):
        return Reason(Cause.CLOSED, "An immediate {TimeInForce} is accepted only from 07:00")
    return None


def _check_reference(book: Book, terms: Terms) -> Reason | None:
    """A peg needs its reference on entry. One that loses it later is only suspended."""
    peg, buy = terms.instructions.peg, terms.side is Side.BUY
    if peg is Peg.NONE:
        return None
    if not has_reference(book, buy, peg):
        return _invalid("The NBBO lacks the quote that the peg in {ExecInst} needs")
    if (
        peg is Peg.MARKET_MAKER
        and market_maker_price(book, book.market_maker_reference(buy)) > terms.side_limit
    ):
        return book.policy.reasons.beyond_limit
    return None
