"""Habits in a client's requests that the gateway lets pass, and the real venue does not.

Each function returns the text of a finding, or "" if there is none. They need no session, so that a FIX log
is judged by the same code as a live client.
"""

from typing import Final

from librt.strings import read_i64_le
from librt.vecs import vec
from mypy_extensions import i64

from ...engine.model.events import Refusal
from ...engine.model.order import is_post_only, is_stop
from ...engine.model.terms import (
    NO_INSTRUCTIONS,
    Display,
    Instructions,
    OrderType,
    Peg,
    Retail,
    Routing,
    Side,
    Terms,
    TimeInForce,
)
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.values import MALFORMED, SECOND
from .instructions import INSTRUCTION_TAGS, read_instructions
from .memo import memo_field
from .requests import named_side, named_time_in_force, read_symbol

VENUE_RATE: Final = 5000  # Orders a second.
VENUE_MAX_SHARES: Final = 25_000  # The cap on a port whose member has asked for no other.
NO_CAPACITY: Final = "An order has no OrderCapacity (47 in FIX 4.2, 528 in FIX 4.4), which the venue requires"

_DAY: Final = 86_400 * SECOND
# The instructions that a replace may change. It inherits the rest, whatever it says of them.
_CHANGEABLE_TAGS: Final = (tags.STOP_PX, tags.MAX_FLOOR, tags.DISPLAY_QTY)
_FIXED_TAGS: Final = vec[i64]([tag for tag in INSTRUCTION_TAGS if tag not in _CHANGEABLE_TAGS])


def transact_time(message: Message) -> str:
    ours, theirs = message.index(tags.TRANSACT_TIME), message.index(tags.SENDING_TIME)
    if ours < 0 or theirs < 0:
        return ""
    data, first, second = message.data, message.starts[ours], message.starts[theirs]
    if max(first, second) + 8 > len(data) or read_i64_le(data, first) == read_i64_le(data, second):
        return ""  # The same date, which is a timestamp's first eight bytes.
    transacted, sent = message.timestamp_at(ours), message.timestamp_at(theirs)
    if transacted == MALFORMED or sent == MALFORMED or abs(int(transacted) - int(sent)) <= _DAY:
        return ""
    return f"TransactTime(60) {message.text(tags.TRANSACT_TIME)} is over a day from SendingTime(52)"


def venue_refuses(message: Message, terms: Terms) -> str:
    """For a new order or a replace, with the terms that were read from it."""
    if terms.order_type is OrderType.LIMIT and terms.instructions is NO_INSTRUCTIONS:
        what = _too_large(terms)
    else:
        what = _too_large(terms) or _refused_type(message, terms) or _refused_handling(terms)
    return f"The venue refuses {what}" if what else ""


def _too_large(terms: Terms) -> str:
    return "an OrderQty(38) over 25,000, its default cap" if terms.quantity > VENUE_MAX_SHARES else ""


def _refused_type(message: Message, terms: Terms) -> str:
    if terms.order_type is OrderType.MARKET and message.has(tags.PRICE):
        return "a Price(44) on a market order"
    lasts_the_day = terms.time_in_force is TimeInForce.DAY or terms.time_in_force is TimeInForce.RHO
    return (
        "a stop order whose TimeInForce(59) is not Day or RHO" if is_stop(terms) and not lasts_the_day else ""
    )


def _refused_handling(terms: Terms) -> str:
    instructions = terms.instructions
    display, is_peg = instructions.display, instructions.peg is not Peg.NONE
    if display is Display.DISPLAYED_PEG and not is_peg:
        return "DisplayIndicator(9479)=v on an order that is no peg"
    if instructions.retail is not Retail.RPI:
        return ""
    # The engine hides an RPI order and keeps it here whatever it asks for, so these go by what it asks for.
    if instructions.routing is not Routing.BOOK_ONLY and not is_post_only(terms):
        return "an RPI order with a routable RoutingInst(9303), which is the default: send B"
    is_hidden = display is Display.NON_DISPLAYED or display is Display.HIDDEN_CANCEL_BACK
    if display is Display.DISPLAYED_PEG or not (is_hidden or is_peg):
        return "an RPI order with a displayed DisplayIndicator(9479), which is the default: send I"
    is_backward = terms.side is Side.BUY and instructions.offset < 0
    return "an RPI order to buy with a negative PegDifference(211)" if is_backward else ""


def request_mismatch(message: Message, terms: Terms) -> str:
    """For a cancel or a replace, with the terms of the order that it names."""
    is_replace = message.char(tags.MSG_TYPE) == ord("G")
    what = _other_order(message, terms, is_replace)
    if what:
        request = "replace" if is_replace else "cancel"
        return f"A {request} has {what}, which is not that of its order {terms.cl_ord_id}"
    what = _fixed_field_changed(message, terms) if is_replace else ""
    return f"A replace changes {what}, which keeps the value that its order has" if what else ""


def _other_order(message: Message, terms: Terms, is_replace: bool) -> str:
    if message.has(tags.SYMBOL) and (symbol := read_symbol(message)) != terms.symbol:
        return f"Symbol(55) {quoted(symbol.encode('latin-1'))}"
    side = named_side(message)
    if side is terms.side or not message.has(tags.SIDE):
        return ""
    if is_replace and side is not None and side is not Side.BUY and terms.side is not Side.BUY:
        return ""  # One kind of sell may become another.
    return f"Side(54) {quoted(message.value(tags.SIDE))}"


def _fixed_field_changed(message: Message, terms: Terms) -> str:
    """The first field that a replace tries to change and cannot. One that it leaves out is no change."""
    if message.has(tags.TIME_IN_FORCE) and named_time_in_force(message) is not terms.time_in_force:
        return "TimeInForce(59)"
    if message.has(tags.ACCOUNT) and not message.equals(tags.ACCOUNT, memo_field(terms.memo, tags.ACCOUNT)):
        return "Account(1)"
    if not message.has_any(_FIXED_TAGS):
        return ""
    old = terms.instructions
    try:
        new = read_instructions(message, is_stop=False, expires=old.expire_time > 0)
    except Refusal as refusal:
        return f"a field to an invalid value ({refusal.reason.text})"
    for tag, label, is_same in _comparisons(old, new):
        if not is_same and message.has(tag):
            return f"{label}({tag})"
    return ""


def _comparisons(old: Instructions, new: Instructions) -> list[tuple[int, str, bool]]:
    same_prevention = (
        new.self_trade is old.self_trade
        and new.self_trade_by_mpid == old.self_trade_by_mpid
        and new.self_trade_group == old.self_trade_group
    )
    return [
        (tags.EXEC_INST, "ExecInst", new.peg is old.peg and new.sweep is old.sweep),
        (tags.PEG_PRICE_TYPE, "PegPriceType", new.peg is old.peg),
        (tags.PEG_DIFFERENCE, "PegDifference", new.offset == old.offset),
        (tags.MIN_QTY, "MinQty", new.min_qty == old.min_qty),
        (tags.EXPIRE_TIME, "ExpireTime", new.expire_time == old.expire_time),
        (tags.ROUTING_INST, "RoutingInst", new.routing is old.routing),
        (tags.MAX_REMOVE_PCT, "MaxRemovePct", new.max_remove_pct == old.max_remove_pct),
        (tags.DISPLAY_INDICATOR, "DisplayIndicator", new.display is old.display),
        (tags.DISCRETION_AMOUNT, "DiscretionAmount", new.discretion == old.discretion),
        (tags.DISCRETION_OFFSET, "DiscretionOffset", new.discretion == old.discretion),
        (tags.EXTENDED_EXEC_INST, "ExtendedExecInst", new.retail is old.retail),
        (tags.PREVENT_MEMBER_MATCH, "PreventMemberMatch", same_prevention),
        (tags.ATTRIBUTED_QUOTE, "AttributedQuote", new.attribution is old.attribution),
    ]
