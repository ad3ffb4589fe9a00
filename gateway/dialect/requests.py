"""NewOrderSingle and OrderCancelReplaceRequest, read into the engine's terms.

An order's memo holds the fields that its reports echo, in wire form. Those that a replace may change come
last, from Side(54) on.
"""

import sys
from typing import Final, final

from mypy_extensions import i64

from ...engine.exchange import MOST_SECURITIES
from ...engine.model.prices import DECIMALS, PRICE_CEILING
from ...engine.model.terms import NO_INSTRUCTIONS, Instructions, OrderType, Peg, Side, Terms, TimeInForce
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.writer import Writer
from .instructions import INSTRUCTION_TAGS, invalid, read_instructions, read_price, read_shares
from .symbols import symbol_of as symbol_of

MAX_CL_ORD_ID: Final = 20
LONGEST_ECHO: Final = 64  # Of a field that is stored with an order, even a rejected one.

_SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL_SHORT, "6": Side.SELL_SHORT_EXEMPT}
_ORDER_TYPES: Final = {
    "1": OrderType.MARKET,
    "2": OrderType.LIMIT,
    "3": OrderType.STOP,
    "4": OrderType.STOP_LIMIT,
    "P": OrderType.LIMIT,
}
_TIMES_IN_FORCE: Final = {
    "\0": TimeInForce.DAY,
    "0": TimeInForce.DAY,
    "1": TimeInForce.GTC,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "5": TimeInForce.GTX,
    "6": TimeInForce.GTD,
    "R": TimeInForce.RHO,
    "E": TimeInForce.PRE,
    "X": TimeInForce.PTX,
    "T": TimeInForce.PTD,
}
_SIDE_BY_BYTE: Final = [_SIDES.get(chr(byte)) for byte in range(256)]
_ORDER_TYPE_BY_BYTE: Final = [_ORDER_TYPES.get(chr(byte)) for byte in range(256)]
_TIME_IN_FORCE_BY_BYTE: Final = [_TIMES_IN_FORCE.get(chr(byte)) for byte in range(256)]
_IN_CL_ORD_ID: Final = bytes([33 <= byte <= 126 and chr(byte) not in ",;|" for byte in range(256)])
_NO_AUCTIONS: Final = "is an at-the-open or at-the-close order, and auctions are not simulated"
_HANDLINGS_KEPT: Final = 4096


def identifier(message: Message, tag: i64) -> str:
    text = message.text(tag)
    return text if len(text) <= LONGEST_ECHO else text[:LONGEST_ECHO]


def check_cl_ord_id(message: Message) -> None:
    data, index = message.data, message.index(tags.CL_ORD_ID)
    if message.size(tags.CL_ORD_ID) > MAX_CL_ORD_ID:
        raise invalid(f"ClOrdID(11) has more than {MAX_CL_ORD_ID} characters")
    for at in range(message.starts[index], message.ends[index]):
        if not _IN_CL_ORD_ID[data[at]]:
            raise invalid("ClOrdID(11) may hold only ASCII 33 to 126, and no comma, semicolon or pipe")


def _symbol(message: Message) -> str:
    symbol = identifier(message, tags.SYMBOL)
    return symbol_of(symbol, identifier(message, tags.SYMBOL_SFX)) if message.has(tags.SYMBOL_SFX) else symbol


def _side(message: Message) -> Side:
    side = _SIDE_BY_BYTE[message.char(tags.SIDE)]
    if side is None:
        raise invalid(f"Side(54) {quoted(message.value(tags.SIDE))} is not one of 1 2 5 6")
    if message.flag(tags.LOCATE_REQD) and (side is Side.SELL_SHORT or side is Side.SELL_SHORT_EXEMPT):
        raise invalid("LocateReqd(114)=Y is not accepted on a short sale: the venue does not locate shares")
    return side


def _order_type(message: Message) -> OrderType:
    order_type = _ORDER_TYPE_BY_BYTE[message.char(tags.ORD_TYPE)]
    if order_type is None:
        why = _NO_AUCTIONS if message.text(tags.ORD_TYPE) in "5AB" else "is not one of 1 2 3 4 P"
        raise invalid(f"OrdType(40) {message.text(tags.ORD_TYPE)} {why}")
    return order_type


def _has_limit(order_type: OrderType) -> bool:
    return order_type is OrderType.LIMIT or order_type is OrderType.STOP_LIMIT


def _is_stop(order_type: OrderType) -> bool:
    return order_type is OrderType.STOP or order_type is OrderType.STOP_LIMIT


def _check_pegged(message: Message, instructions: Instructions) -> None:
    if message.char(tags.ORD_TYPE) == ord("P") and instructions.peg is Peg.NONE:
        raise invalid("OrdType(40)=P needs a peg in ExecInst(18)")


@final
class TermsReader:
    def __init__(self) -> None:
        self._out: Final = Writer()
        self._handlings: Final[dict[bytes, Instructions]] = {}
        self._symbols: Final[dict[bytes, str]] = {}

    def new_order(self, message: Message) -> Terms:
        """Raises Refusal for a value that the dialect does not take."""
        check_cl_ord_id(message)
        side, order_type = _side(message), _order_type(message)
        time_in_force = _TIME_IN_FORCE_BY_BYTE[message.char(tags.TIME_IN_FORCE)]
        if time_in_force is None:
            raise invalid(f"TimeInForce(59) {message.text(tags.TIME_IN_FORCE)} {_NO_AUCTIONS}")
        if message.size(tags.ACCOUNT) > LONGEST_ECHO:
            raise invalid(f"Account(1) has more than {LONGEST_ECHO} characters")
        instructions = self._instructions(message, order_type, time_in_force)
        _check_pegged(message, instructions)
        limit = read_price(message, tags.PRICE, "Price(44)") if _has_limit(order_type) else 0
        return Terms(
            message.text(tags.CL_ORD_ID),
            self._known_symbol(message),
            side,
            read_shares(message, tags.ORDER_QTY, "OrderQty(38)"),
            limit,
            order_type,
            time_in_force,
            instructions,
            self._memo(message, limit),
        )

    def rejected_order(self, message: Message) -> Terms:
        """As much of an order as makes sense, for its rejection and its history."""
        limit, tenths = int(message.decimal(tags.PRICE, DECIMALS)), int(message.decimal(tags.ORDER_QTY, 1))
        side, order_type = (
            _SIDE_BY_BYTE[message.char(tags.SIDE)],
            _ORDER_TYPE_BY_BYTE[message.char(tags.ORD_TYPE)],
        )
        if not 0 < limit < PRICE_CEILING or (order_type is not None and not _has_limit(order_type)):
            limit = 0
        return Terms(
            identifier(message, tags.CL_ORD_ID),
            _symbol(message),
            Side.BUY if side is None else side,
            tenths // 10 if 0 < tenths < PRICE_CEILING and tenths % 10 == 0 else 0,
            limit,
            OrderType.LIMIT if order_type is None else order_type,
            memo=self._memo(message, limit),
        )

    def replacement(self, message: Message, old: Terms) -> Terms:
        """The complete new terms: whatever the request leaves out, or may not change, is inherited."""
        side = _side(message) if message.has(tags.SIDE) else old.side
        order_type = _order_type(message) if message.has(tags.ORD_TYPE) else old.order_type
        _check_pegged(message, old.instructions)
        limit = (read_price(message, tags.PRICE, "Price(44)") or old.limit) if _has_limit(order_type) else 0
        stop_price = read_price(message, tags.STOP_PX, "StopPx(99)") if _is_stop(order_type) else 0
        instructions = old.instructions.amended(
            stop_price or (old.instructions.stop_price if _is_stop(order_type) else 0),
            read_shares(message, tags.MAX_FLOOR, "MaxFloor(111)") or old.instructions.max_floor,
        )
        return Terms(
            message.text(tags.CL_ORD_ID),
            old.symbol,
            side,
            read_shares(message, tags.ORDER_QTY, "OrderQty(38)")
            if message.has(tags.ORDER_QTY)
            else old.quantity,
            limit,
            order_type,
            old.time_in_force,
            instructions,
            self._replaced_memo(message, old.memo, limit),
        )

    def _known_symbol(self, message: Message) -> str:
        """One string for each symbol, however many orders name it."""
        if message.has(tags.SYMBOL_SFX) or message.size(tags.SYMBOL) > LONGEST_ECHO:
            return _symbol(message)
        key = message.value(tags.SYMBOL)
        symbol = self._symbols.get(key)
        if symbol is None:
            if len(self._symbols) == MOST_SECURITIES:
                self._symbols.clear()
            symbol = self._symbols[key] = sys.intern(_symbol(message))
        return symbol

    def _instructions(
        self, message: Message, order_type: OrderType, time_in_force: TimeInForce
    ) -> Instructions:
        """Clients use a few handlings over and over, so each is read once and shared."""
        if not message.has_any(INSTRUCTION_TAGS):
            return NO_INSTRUCTIONS
        out = self._out
        out.clear()
        for tag in INSTRUCTION_TAGS:
            if message.has(tag):
                out.echo(message, tag)
        if (
            message.has(tags.STOP_PX) or message.has(tags.EXPIRE_TIME) or message.has(tags.DISCRETION_OFFSET)
        ):  # How these read depends on others.
            out.echo(message, tags.ORD_TYPE)
            out.echo(message, tags.SIDE)
            out.echo(message, tags.TIME_IN_FORCE)
        key = out.written()
        instructions = self._handlings.get(key)
        if instructions is None:
            expires = time_in_force is TimeInForce.GTD or time_in_force is TimeInForce.PTD
            instructions = read_instructions(message, is_stop=_is_stop(order_type), expires=expires)
            if len(self._handlings) == _HANDLINGS_KEPT or len(key) > 1024:
                self._handlings.clear()
            self._handlings[key] = instructions
        return instructions

    def _memo(self, message: Message, limit: int) -> bytes:
        out = self._out
        out.clear()
        if message.size(tags.ACCOUNT) <= LONGEST_ECHO:
            out.echo(message, tags.ACCOUNT)
        self._echo_identifier(message, tags.SYMBOL)
        self._echo_identifier(message, tags.SYMBOL_SFX)
        out.echo(message, tags.TIME_IN_FORCE)
        out.echo(message, tags.SIDE)
        out.echo(message, tags.ORD_TYPE)
        self._echo_limit(message, limit)
        return out.written()

    def _replaced_memo(self, message: Message, memo: bytes, limit: int) -> bytes:
        side = memo.rindex(b"\x0154=") + 1  # Side and OrdType are one byte each: "54=1|40=2|".
        out = self._out
        out.clear()
        out.fields(memo[:side])
        out.value(tags.SIDE, message.value(tags.SIDE) or memo[side + 3 : side + 4])
        out.value(tags.ORD_TYPE, message.value(tags.ORD_TYPE) or memo[side + 8 : side + 9])
        self._echo_limit(message, limit)
        return out.written()

    def _echo_identifier(self, message: Message, tag: i64) -> None:
        if message.size(tag) > LONGEST_ECHO:
            self._out.text(tag, identifier(message, tag))
        else:
            self._out.echo(message, tag)

    def _echo_limit(self, message: Message, limit: int) -> None:
        if limit and 0 < message.size(tags.PRICE) <= LONGEST_ECHO:
            self._out.echo(message, tags.PRICE)
        elif limit:
            self._out.money(tags.PRICE, limit, DECIMALS)
