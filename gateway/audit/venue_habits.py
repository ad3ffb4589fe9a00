"""What the gateway lets pass in an order, and the real venue does not. Values have the venue's meanings."""

from typing import Final

from ...fix import tags
from ...fix.message import Message
from ...fix.order_state import PLACES, shares_in
from ...fix.values import MALFORMED, read_decimal

VENUE_MAX_SHARES: Final = 25_000  # The cap on a port whose member has asked for no other.

_PEGS: Final = frozenset("RPMmLQUd")
# A replace may change these. It inherits the rest, whatever it says of them.
_CHANGEABLE: Final = (
    *(tags.CL_ORD_ID, tags.SIDE, tags.ORDER_QTY, tags.ORD_TYPE, tags.PRICE, tags.STOP_PX),
    *(tags.MAX_FLOOR, tags.DISPLAY_QTY),
)
# Those of the rest that matter, each with the values that mean the same as leaving it out.
_FIXED: Final = {
    tags.TIME_IN_FORCE: ("0",),
    tags.ROUTING_INST: ("R", "K"),
    tags.DISPLAY_INDICATOR: ("V", "N"),
    **dict.fromkeys([tags.EXTENDED_EXEC_INST, tags.ATTRIBUTED_QUOTE], ("N",)),
    **dict.fromkeys([tags.PEG_DIFFERENCE, tags.MIN_QTY, tags.MAX_REMOVE_PCT], ("0",)),
    **dict.fromkeys([tags.DISCRETION_AMOUNT, tags.DISCRETION_OFFSET], ("0",)),
    **dict.fromkeys([tags.ACCOUNT, tags.EXEC_INST, tags.PEG_PRICE_TYPE], ()),
    **dict.fromkeys([tags.EXPIRE_TIME, tags.PREVENT_MEMBER_MATCH], ()),
}


def as_replaced(order: Message, replace: Message) -> Message:
    """The order, with the terms that the replace changes."""
    changes = {tag: replace.get(tag) for tag in _CHANGEABLE if replace.has(tag)}
    fields = dict(order.pairs()) | changes
    if changes.get(tags.ORD_TYPE) == "1" and tags.PRICE not in changes:
        fields.pop(tags.PRICE, None)
    return Message.of(fields.items())


def fixed_field_changed(replace: Message, order: Message) -> int:
    """The first field that a replace tries to change and cannot, or 0. To leave one out is no change."""
    for tag in _FIXED:
        if replace.has(tag) and _meaning(replace, tag) != _meaning(order, tag):
            return tag
    return 0


def _meaning(message: Message, tag: int) -> object:
    value, defaults = message.get(tag), _FIXED[tag]
    if tag == tags.EXEC_INST:
        return set(value.split())
    if tag == tags.EXPIRE_TIME:
        return message.timestamp(tag)
    if defaults == ("0",) and (number := read_decimal(value or "0", PLACES)) != MALFORMED:
        return number
    value = value[:1] if tag == tags.ROUTING_INST else value
    return "" if value in defaults else value


def refused(order: Message) -> str:
    """What the venue would refuse in it, or ""."""
    order_type, display = order.get(tags.ORD_TYPE), order.get(tags.DISPLAY_INDICATOR)
    is_peg = order_type == "P" or not _PEGS.isdisjoint(order.get(tags.EXEC_INST).split())
    if shares_in(order, tags.ORDER_QTY) > VENUE_MAX_SHARES:
        return "an OrderQty(38) over 25,000, its default cap"
    if order_type == "1" and order.has(tags.PRICE):
        return "a Price(44) on a market order"
    if order_type in ("3", "4") and order.get(tags.TIME_IN_FORCE) not in ("", "0", "R"):
        return "a stop order whose TimeInForce(59) is not Day or RHO"
    if display == "v" and not is_peg:
        return "DisplayIndicator(9479)=v on an order that is no peg"
    for tag, name in ((tags.RULE_80A, "Rule80A(47)"), (tags.ORDER_CAPACITY, "OrderCapacity(528)")):
        if order.get(tag) not in ("", "A", "P", "R"):
            return f"any {name} but A, P or R"
    return _refused_in_rpi_order(order, is_peg) if order.get(tags.EXTENDED_EXEC_INST) == "T" else ""


def _refused_in_rpi_order(order: Message, is_peg: bool) -> str:
    """The engine hides an RPI order and keeps it here, whatever it asks for."""
    display = order.get(tags.DISPLAY_INDICATOR)
    if order.get(tags.ROUTING_INST)[:1] not in ("B", "P", "Q"):
        return "an RPI order with a routable RoutingInst(9303), which is the default: send B"
    if display == "v" or not (display in ("I", "r") or is_peg):
        return "an RPI order with a displayed DisplayIndicator(9479), which is the default: send I"
    if order.get(tags.SIDE) == "1" and order.decimal(tags.PEG_DIFFERENCE, PLACES) < 0:
        return "an RPI order to buy with a negative PegDifference(211)"
    return ""
