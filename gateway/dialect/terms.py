"""NewOrderSingle and OrderCancelReplaceRequest, read into the engine's terms.

Only what a field can mean is judged here, such as a Side(54) that the venue does not take. Whether the order
is allowed, in this security and at this price, is for engine/rules/order_checks.py.

Meanings are read from the message as the dialect translates it, and echoes from the message as it was sent.
"""

import dataclasses
from functools import lru_cache
from typing import Final, final

from librt.strings import StringWriter
from mypy_extensions import i64

from ...engine.model.order import Order
from ...engine.model.prices import DECIMALS, PRICE_CEILING
from ...engine.model.terms import (
    NO_INSTRUCTIONS,
    Instructions,
    Memo,
    OrderType,
    Peg,
    Side,
    Terms,
    TimeInForce,
)
from ...fix import tags
from ...fix.message import Message, Selection, Shape, write_field
from ...fix.values import quoted
from .dialect import Dialect
from .echo import (
    LONGEST_NAME,
    LONGEST_OTHERS,
    fields_in,
    kept_places,
    memo_after_replace,
    memo_of,
    memo_of_rejected,
    name_in,
)
from .instructions import (
    INSTRUCTION_TAGS,
    invalid,
    read_instructions,
    read_max_floor,
    read_price,
    read_shares,
)

SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL_SHORT, "6": Side.SELL_SHORT_EXEMPT}
_ORDER_TYPES: Final = {
    "1": OrderType.MARKET,
    "2": OrderType.LIMIT,
    "3": OrderType.STOP,
    "4": OrderType.STOP_LIMIT,
    "P": OrderType.LIMIT,  # Pegged. The peg is an instruction, and Price(44) is an optional limit.
    "5": OrderType.MARKET,
    "B": OrderType.LIMIT,
}
# Before it had a TimeInForce for the close, FIX had these OrdTypes.
_MARKET_ON_CLOSE: Final = "5"
_LIMIT_ON_CLOSE: Final = "B"
TIMES_IN_FORCE: Final = {
    "": TimeInForce.DAY,
    "0": TimeInForce.DAY,
    "1": TimeInForce.GTC,
    "2": TimeInForce.AT_THE_OPEN,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "5": TimeInForce.GTX,
    "6": TimeInForce.GTD,
    "7": TimeInForce.AT_THE_CLOSE,
    "R": TimeInForce.RHO,
    "E": TimeInForce.PRE,
    "X": TimeInForce.PTX,
    "T": TimeInForce.PTD,
}
# What the first of these mean depends on the second.
_NEED_CONTEXT: Final = (tags.STOP_PX, tags.EXPIRE_TIME, tags.EXPIRE_DATE, tags.DISCRETION_OFFSET)
_CONTEXT: Final = frozenset([tags.SIDE, tags.ORD_TYPE, tags.TIME_IN_FORCE])
_LONGEST_INSTRUCTIONS: Final = 1024


@final
class _Optional:
    """Where messages of one shape have the fields that only some orders have."""

    def __init__(self, dialect: Dialect, shape: Shape) -> None:
        self._dialect: Final = dialect
        self._kept: Final = [(f"{tag}=", place) for tag, place in kept_places(dialect, shape)]
        wanted = (
            INSTRUCTION_TAGS | _CONTEXT
            if any(tag in shape.places for tag in _NEED_CONTEXT)
            else INSTRUCTION_TAGS
        )
        self._instructions: Final = Selection(shape, wanted)
        # Clients use a few handlings over and over, so each is read once and shared.
        self._instructions_for: Final = lru_cache(maxsize=128)(self._read_instructions)

    def kept(self, message: Message) -> str:
        if not len(self._kept):
            return ""
        fields = StringWriter()
        for opening, place in self._kept:
            write_field(fields, opening, message.values[place])
        return fields.getvalue()

    def instructions(self, order: Message) -> Instructions:
        selection = self._instructions
        return self._instructions_for(selection.key(order)) if len(selection.tags) else NO_INSTRUCTIONS

    def _read_instructions(self, values: str) -> Instructions:
        if len(values) > _LONGEST_INSTRUCTIONS:
            raise invalid(f"The order's instructions have more than {_LONGEST_INSTRUCTIONS} characters")
        order = self._instructions.fields(values)
        is_stop = _is_stop(_ORDER_TYPES.get(order.get(tags.ORD_TYPE), OrderType.LIMIT))
        expires = TIMES_IN_FORCE.get(order.get(tags.TIME_IN_FORCE)) in (TimeInForce.GTD, TimeInForce.PTD)
        return read_instructions(self._dialect, order, order.get(tags.SIDE) == "1", is_stop, expires)


def _optional_in(dialect: Dialect, shape: Shape) -> _Optional:
    optional: _Optional | None = shape.derived.get(dialect)
    if optional is None:
        optional = shape.derived[dialect] = _Optional(dialect, shape)
    return optional


def check_cl_ord_id(dialect: Dialect, cl_ord_id: str) -> None:
    if len(cl_ord_id) > dialect.longest_cl_ord_id:
        raise _wrong_id(cl_ord_id, f"has more than {dialect.longest_cl_ord_id} characters")
    allowed = dialect.in_cl_ord_id
    size: i64 = len(cl_ord_id)
    for at in range(size):
        code: i64 = ord(cl_ord_id[at])
        if not allowed[code]:
            barred = f", and none of {dialect.not_in_cl_ord_id!r}" if dialect.not_in_cl_ord_id else ""
            raise _wrong_id(cl_ord_id, f"may hold only printable ASCII{barred.replace('|', ' or a pipe')}")


def _wrong_id(cl_ord_id: str, why: str) -> Exception:
    is_standard = len(cl_ord_id) <= LONGEST_NAME and cl_ord_id.isascii() and cl_ord_id.isprintable()
    return invalid(f"ClOrdID(11) {why}{'; --dialect standard allows it' if is_standard else ''}")


def read_symbol(message: Message) -> str:
    """The exchange knows a share class as `GEF B`. That is read, and so is 55=GEF with 65=B."""
    symbol, suffix = name_in(message, tags.SYMBOL), name_in(message, tags.SYMBOL_SFX)
    return f"{symbol} {suffix}" if suffix else symbol


def read_terms(dialect: Dialect, sent: Message) -> Terms:
    """Raises Refusal for a value that the dialect does not take. The ClOrdID is checked apart."""
    for tag in dialect.required_tags:
        if not sent.has(tag):
            raise invalid(f"{dialect.dictionary.label(tag)} is required on an order")
    if len(sent.get(tags.ACCOUNT)) > LONGEST_NAME:
        raise invalid(f"Account(1) has more than {LONGEST_NAME} characters")
    order = dialect.translated(sent)
    ord_type = order.get(tags.ORD_TYPE)
    side, order_type, lasts = _side(order), _order_type(ord_type), _time_in_force(order, ord_type)
    optional = _optional_in(dialect, sent.shape)
    instructions = (optional if order is sent else _optional_in(dialect, order.shape)).instructions(order)
    _check_pegged(ord_type, instructions)
    if dialect.carry_gtc and (lasts is TimeInForce.GTC or lasts is TimeInForce.GTD):
        instructions = _overnight(instructions)
    limit = read_price(order, tags.PRICE, "Price(44)") if _has_limit(order_type) else 0
    quantity = read_shares(order, tags.ORDER_QTY, "OrderQty(38)")
    memo = _within_limit(dialect, memo_of(dialect, sent, limit, optional.kept(sent)))
    cl_ord_id, symbol = order.get(tags.CL_ORD_ID), read_symbol(order)
    return Terms(cl_ord_id, symbol, side, quantity, limit, order_type, lasts, instructions, memo)


def read_rejected(dialect: Dialect, sent: Message) -> Terms:
    """As much of an order as makes sense, for its rejection and its history."""
    order = dialect.translated(sent)
    limit, tenths = order.decimal(tags.PRICE, DECIMALS), order.decimal(tags.ORDER_QTY, 1)
    order_type = _ORDER_TYPES.get(order.get(tags.ORD_TYPE), OrderType.LIMIT)
    if not 0 < limit < PRICE_CEILING or not _has_limit(order_type):
        limit = 0
    return Terms(
        name_in(order, tags.CL_ORD_ID),
        read_symbol(order),
        SIDES.get(order.get(tags.SIDE), Side.BUY),
        tenths // 10 if 0 < tenths < PRICE_CEILING and tenths % 10 == 0 else 0,
        limit,
        order_type,
        memo=memo_of_rejected(dialect, sent, limit, _optional_in(dialect, sent.shape).kept(sent)),
    )


def read_replacement(dialect: Dialect, sent: Message, order: Order) -> Terms:
    """The complete new terms. A price that the order type has no use for is not even read."""
    replace, old = dialect.translated(sent), order.terms
    ord_type = replace.get(tags.ORD_TYPE)
    order_type = _order_type(ord_type) if ord_type else old.order_type
    _check_pegged(ord_type, old.instructions)
    if ord_type in (_MARKET_ON_CLOSE, _LIMIT_ON_CLOSE) and old.time_in_force is not TimeInForce.AT_THE_CLOSE:
        raise invalid("A replace may not change OrdType(40) to one for the close")
    has_quantity = replace.has(tags.ORDER_QTY)
    terms = old.amended(
        replace.get(tags.CL_ORD_ID),
        _side(replace) if replace.has(tags.SIDE) else None,
        read_shares(replace, tags.ORDER_QTY, "OrderQty(38)") if has_quantity else order.quantity,
        order_type,
        read_price(replace, tags.PRICE, "Price(44)") if _has_limit(order_type) else 0,
        read_price(replace, tags.STOP_PX, "StopPx(99)") if _is_stop(order_type) else 0,
        read_max_floor(replace),
    )
    kept = _optional_in(dialect, sent.shape).kept(sent)
    memo = memo_after_replace(sent, old.memo, terms.limit, terms.instructions.stop_price, kept)
    terms.memo = _within_limit(dialect, memo)
    return terms


@lru_cache(maxsize=256)
def _overnight(instructions: Instructions) -> Instructions:
    return dataclasses.replace(instructions, overnight=True)


def _side(message: Message) -> Side:
    side = SIDES.get(message.get(tags.SIDE))
    if side is None:
        raise invalid(f"Side(54) {quoted(message.get(tags.SIDE))} is not one of 1 2 5 6")
    if (side is Side.SELL_SHORT or side is Side.SELL_SHORT_EXEMPT) and message.flag(tags.LOCATE_REQD):
        raise invalid("LocateReqd(114)=Y is not accepted on a short sale: the venue does not locate shares")
    return side


def _order_type(value: str) -> OrderType:
    order_type = _ORDER_TYPES.get(value)
    if order_type is None:
        raise invalid(f"OrdType(40) {quoted(value)} is not one of {' '.join(_ORDER_TYPES)}")
    return order_type


def _time_in_force(message: Message, ord_type: str) -> TimeInForce:
    value = message.get(tags.TIME_IN_FORCE)
    lasts = TIMES_IN_FORCE.get(value)
    if lasts is None:
        raise invalid(f"TimeInForce(59) {quoted(value)} is not one of{' '.join(TIMES_IN_FORCE)}")
    if ord_type != _MARKET_ON_CLOSE and ord_type != _LIMIT_ON_CLOSE:
        return lasts
    if lasts is not TimeInForce.DAY and lasts is not TimeInForce.AT_THE_CLOSE:
        raise invalid(f"OrdType(40) {ord_type} is for the close, and TimeInForce(59) {value} is not")
    return TimeInForce.AT_THE_CLOSE


def _has_limit(order_type: OrderType) -> bool:
    return order_type is OrderType.LIMIT or order_type is OrderType.STOP_LIMIT


def _is_stop(order_type: OrderType) -> bool:
    return order_type is OrderType.STOP or order_type is OrderType.STOP_LIMIT


def _check_pegged(ord_type: str, instructions: Instructions) -> None:
    if ord_type == "P" and instructions.peg is Peg.NONE:
        raise invalid("OrdType(40)=P needs a peg in ExecInst(18)")


def _within_limit(dialect: Dialect, memo: Memo) -> Memo:
    if len(memo[1]) > LONGEST_OTHERS:
        others = fields_in(memo[1])
        has_parties = tags.NO_PARTY_IDS in dict(others)
        tag = tags.NO_PARTY_IDS if has_parties else max([(len(value), tag) for tag, value in others])[1]
        label = dialect.dictionary.label(tag)
        raise invalid(f"With {label}, the fields that reports echo have more than {LONGEST_OTHERS} bytes")
    return memo
