"""NewOrderSingle and OrderCancelReplaceRequest, read into the engine's terms.

Only what a field can mean is judged here, such as a Side(54) that the venue does not take. Whether the order
is allowed, in this security and at this price, is for engine/rules/order_checks.py.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from ...engine.book.security import Security
from ...engine.model.prices import DECIMALS, NO_PRICE, PRICE_CEILING
from ...engine.model.terms import NO_INSTRUCTIONS, Instructions, OrderType, Peg, Side, Terms, TimeInForce
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.writer import Writer
from .instructions import (
    INSTRUCTION_TAGS,
    invalid,
    read_instructions,
    read_max_floor,
    read_price,
    read_shares,
)
from .memo import LONGEST_ECHO, MemoWriter, identifier
from .symbols import symbol_of

MAX_CL_ORD_ID: Final = 20
MAX_STANDARD_CL_ORD_ID: Final = 64

_SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL_SHORT, "6": Side.SELL_SHORT_EXEMPT}
_ORDER_TYPES: Final = {
    "1": OrderType.MARKET,
    "2": OrderType.LIMIT,
    "3": OrderType.STOP,
    "4": OrderType.STOP_LIMIT,
    "P": OrderType.LIMIT,  # Pegged. The peg is an instruction, and Price(44) is an optional limit.
}
_TIMES_IN_FORCE: Final = {
    "\0": TimeInForce.DAY,  # What `Message.char` gives for a missing field.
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
# The same tables as lists, indexed by the field's one byte, so that reading a field makes no string.
_SIDE_BY_BYTE: Final = [_SIDES.get(chr(byte)) for byte in range(256)]
_ORDER_TYPE_BY_BYTE: Final = [_ORDER_TYPES.get(chr(byte)) for byte in range(256)]
_TIME_IN_FORCE_BY_BYTE: Final = [_TIMES_IN_FORCE.get(chr(byte)) for byte in range(256)]
_IN_CL_ORD_ID: Final = bytes([33 <= byte <= 126 and chr(byte) not in ",;|" for byte in range(256)])
_IN_STANDARD_CL_ORD_ID: Final = bytes([32 <= byte <= 126 for byte in range(256)])
_USE_STANDARD: Final = "; --dialect standard allows it"
_NO_AUCTIONS: Final = "is an at-the-open or at-the-close order, and auctions are not simulated"
_INSTRUCTIONS_KEPT: Final = 4096
# What these mean depends on OrdType, Side or TimeInForce.
_READ_WITH_OTHERS: Final = vec[i64]([tags.STOP_PX, tags.EXPIRE_TIME, tags.DISCRETION_OFFSET])


def check_cl_ord_id(message: Message, standard: bool = False) -> None:
    if standard:
        if not _fits(message, MAX_STANDARD_CL_ORD_ID, _IN_STANDARD_CL_ORD_ID):
            raise invalid(f"ClOrdID(11) may hold at most {MAX_STANDARD_CL_ORD_ID} printable ASCII characters")
    elif not _fits(message, MAX_CL_ORD_ID, _IN_CL_ORD_ID):
        hint = _USE_STANDARD if _fits(message, MAX_STANDARD_CL_ORD_ID, _IN_STANDARD_CL_ORD_ID) else ""
        if message.size(tags.CL_ORD_ID) > MAX_CL_ORD_ID:
            raise invalid(f"ClOrdID(11) has more than {MAX_CL_ORD_ID} characters{hint}")
        raise invalid(f"ClOrdID(11) may hold only ASCII 33 to 126, and no comma, semicolon or pipe{hint}")


def _fits(message: Message, longest: i64, allowed: bytes) -> bool:
    return message.size(tags.CL_ORD_ID) <= longest and message.has_only(tags.CL_ORD_ID, allowed)


def read_symbol(message: Message) -> str:
    symbol = identifier(message, tags.SYMBOL)
    return symbol_of(symbol, identifier(message, tags.SYMBOL_SFX)) if message.has(tags.SYMBOL_SFX) else symbol


def named_side(message: Message) -> Side | None:
    return _SIDE_BY_BYTE[message.char(tags.SIDE)]


def named_time_in_force(message: Message) -> TimeInForce | None:
    return _TIME_IN_FORCE_BY_BYTE[message.char(tags.TIME_IN_FORCE)]


def _side(message: Message) -> Side:
    side = named_side(message)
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
    """`wanted` is what the order's memo should hold beyond the plain fields: see memo.py."""

    def __init__(self, listed: dict[str, Security]) -> None:
        self._memos: Final = MemoWriter()
        self._out: Final = Writer()
        self._shared_instructions: Final[dict[bytes, Instructions]] = {}
        self._listed: Final = listed
        self._latest_key = b""
        self._latest_symbol = ""

    def new_order(self, message: Message, wanted: i64 = 0, standard: bool = False) -> Terms:
        """Raises Refusal for a value that the dialect does not take. The ClOrdID is checked apart."""
        side, order_type = _side(message), _order_type(message)
        time_in_force = named_time_in_force(message)
        if time_in_force is None:
            value = message.text(tags.TIME_IN_FORCE)
            why = _NO_AUCTIONS if value in "27" else "is not one of 0 1 3 4 5 6 R E X T"
            raise invalid(f"TimeInForce(59) {value} {why}")
        if message.size(tags.ACCOUNT) > LONGEST_ECHO:
            raise invalid(f"Account(1) has more than {LONGEST_ECHO} characters")
        instructions = self._instructions(
            message, order_type, time_in_force, standard and message.has(tags.EXPIRE_DATE)
        )
        _check_pegged(message, instructions)
        limit = read_price(message, tags.PRICE, "Price(44)") if _has_limit(order_type) else NO_PRICE
        symbol = self._known_symbol(message)
        return Terms(
            message.text(tags.CL_ORD_ID),
            symbol,
            side,
            read_shares(message, tags.ORDER_QTY, "OrderQty(38)"),
            limit,
            order_type,
            time_in_force,
            instructions,
            self._memos.for_order(message, symbol, limit, wanted),
        )

    def rejected_order(self, message: Message, wanted: i64 = 0) -> Terms:
        """As much of an order as makes sense, for its rejection and its history."""
        limit, tenths = int(message.decimal(tags.PRICE, DECIMALS)), int(message.decimal(tags.ORDER_QTY, 1))
        symbol, side = read_symbol(message), named_side(message)
        order_type = _ORDER_TYPE_BY_BYTE[message.char(tags.ORD_TYPE)]
        if not 0 < limit < PRICE_CEILING or (order_type is not None and not _has_limit(order_type)):
            limit = 0
        return Terms(
            identifier(message, tags.CL_ORD_ID),
            symbol,
            Side.BUY if side is None else side,
            tenths // 10 if 0 < tenths < PRICE_CEILING and tenths % 10 == 0 else 0,
            limit,
            OrderType.LIMIT if order_type is None else order_type,
            memo=self._memos.for_rejected_order(message, symbol, limit, wanted),
        )

    def replacement(self, message: Message, old: Terms, wanted: i64 = 0, quantity: int = 0) -> Terms:
        """The complete new terms. A price that the order type has no use for is not even read.

        `quantity` is the order's OrderQty, if self-trade prevention may have cut it since the old terms.
        """
        if message.has(tags.ORDER_QTY):
            quantity = read_shares(message, tags.ORDER_QTY, "OrderQty(38)")
        elif not quantity:
            quantity = old.quantity
        side = _side(message) if message.has(tags.SIDE) else None
        order_type = _order_type(message) if message.has(tags.ORD_TYPE) else old.order_type
        _check_pegged(message, old.instructions)
        terms = old.amended(
            message.text(tags.CL_ORD_ID),
            side,
            quantity,
            order_type,
            read_price(message, tags.PRICE, "Price(44)") if _has_limit(order_type) else NO_PRICE,
            read_price(message, tags.STOP_PX, "StopPx(99)") if _is_stop(order_type) else NO_PRICE,
            read_max_floor(message),
        )
        terms.memo = self._memos.for_replace(message, old.memo, terms, wanted)
        return terms

    def _known_symbol(self, message: Message) -> str:
        """One string for each listed symbol, however many orders name it."""
        if message.has(tags.SYMBOL_SFX):
            return read_symbol(message)
        if not message.equals(tags.SYMBOL, self._latest_key):  # Orders come in runs, and this copies nothing.
            symbol = read_symbol(message)
            security = self._listed.get(symbol)
            self._latest_key = message.value(tags.SYMBOL)
            self._latest_symbol = symbol if security is None else security.symbol
        return self._latest_symbol

    def _instructions(
        self, message: Message, order_type: OrderType, time_in_force: TimeInForce, by_date: bool
    ) -> Instructions:
        """Clients use a few handlings over and over, so each is read once and shared."""
        if not by_date and not message.has_any(INSTRUCTION_TAGS):
            return NO_INSTRUCTIONS
        # The key is the instruction fields as they came, with any other field that their meaning depends on.
        out = self._out
        out.clear()
        for tag in INSTRUCTION_TAGS:
            if message.has(tag):
                out.echo(message, tag)
        if by_date:
            out.echo(message, tags.EXPIRE_DATE)
        if by_date or message.has_any(_READ_WITH_OTHERS):
            out.echo(message, tags.ORD_TYPE)
            out.echo(message, tags.SIDE)
            out.echo(message, tags.TIME_IN_FORCE)
        key = out.written()
        instructions = self._shared_instructions.get(key)
        if instructions is None:
            expires = time_in_force is TimeInForce.GTD or time_in_force is TimeInForce.PTD
            instructions = read_instructions(
                message, is_stop=_is_stop(order_type), expires=expires, by_date=by_date
            )
            if len(self._shared_instructions) == _INSTRUCTIONS_KEPT or len(key) > 1024:
                self._shared_instructions.clear()
            self._shared_instructions[key] = instructions
        return instructions
