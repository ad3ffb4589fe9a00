"""The optional fields of a NewOrderSingle, read into the engine's instructions."""

from typing import Final, TypeVar

from librt.vecs import vec
from mypy_extensions import i64

from ...engine.model.events import Cause, Reason, Refusal
from ...engine.model.prices import DECIMALS, PRICE_CEILING
from ...engine.model.terms import Attribution, Display, Instructions, Peg, Retail, Routing, SelfTrade, Sweep
from ...engine.model.trading_hours import DAY, trading_day
from ..fix import tags
from ..fix.message import Message
from ..fix.validation import quoted
from ..fix.values import read_date

T = TypeVar("T")

# An order with none of these has the default instructions. requests.py also keys its cache on their values,
# so a tag that is read here must be listed, or added to that key.
INSTRUCTION_TAGS: Final = vec[i64](
    [
        tags.EXEC_INST,
        tags.PEG_PRICE_TYPE,
        tags.ROUTING_INST,
        tags.DISPLAY_INDICATOR,
        tags.STOP_PX,
        tags.MIN_QTY,
        tags.MAX_FLOOR,
        tags.DISPLAY_QTY,
        tags.EXPIRE_TIME,
        tags.PEG_DIFFERENCE,
        tags.DISCRETION_INST,
        tags.DISCRETION_OFFSET,
        tags.PREVENT_MEMBER_MATCH,
        tags.EXTENDED_EXEC_INST,
        tags.MAX_REMOVE_PCT,
        tags.DISCRETION_AMOUNT,
        tags.ATTRIBUTED_QUOTE,
    ]
)

_PEGS: Final = {
    b"R": Peg.PRIMARY,
    b"P": Peg.MARKET,
    b"M": Peg.MIDPOINT,
    b"m": Peg.MIDPOINT_NO_LOCK,
    b"L": Peg.ALTERNATE_MIDPOINT,
    b"Q": Peg.MARKET_MAKER,
    b"U": Peg.SUPPLEMENTAL,
    b"d": Peg.MDO,
}
_PEG_PRICE_TYPES: Final = {b"2": Peg.MIDPOINT, b"4": Peg.MARKET, b"5": Peg.PRIMARY}
_SWEEPS: Final = {b"f": Sweep.ISO, b"y": Sweep.TRADE_AT_ISO}
_ROUTINGS: Final = {
    b"R": Routing.ROUTABLE,
    b"K": Routing.ROUTABLE,
    b"B": Routing.BOOK_ONLY,
    b"P": Routing.POST_ONLY,
    b"Q": Routing.PARTIAL_POST_ONLY,
    b"S": Routing.SUPER_AGGRESSIVE,
    b"X": Routing.AGGRESSIVE,
}
_DISPLAYS: Final = {
    b"V": Display.DEFAULT,
    b"N": Display.DEFAULT,
    b"S": Display.SINGLE_SLIDE,
    b"M": Display.MULTIPLE_SLIDE,
    b"L": Display.SLIDE_ON_LOCK_ONLY,
    b"P": Display.PRICE_ADJUST,
    b"m": Display.MULTIPLE_PRICE_ADJUST,
    b"R": Display.CANCEL_BACK,
    b"I": Display.NON_DISPLAYED,
    b"r": Display.HIDDEN_CANCEL_BACK,
    b"v": Display.DISPLAYED_PEG,
}
_RETAIL: Final = {b"N": Retail.NONE, b"R": Retail.TYPE_2, b"P": Retail.TYPE_1, b"T": Retail.RPI}
_SELF_TRADE: Final = {
    b"N": SelfTrade.CANCEL_NEWEST,
    b"O": SelfTrade.CANCEL_OLDEST,
    b"B": SelfTrade.CANCEL_BOTH,
    b"S": SelfTrade.CANCEL_SMALLEST,
    b"D": SelfTrade.DECREMENT,
    b"d": SelfTrade.DECREMENT_LEAVES,
}
_ATTRIBUTIONS: Final = {b"N": Attribution.NONE, b"Y": Attribution.MPID, b"R": Attribution.RETAIL}
_TOO_MANY_SHARES: Final = 1_000_000_000  # Any larger number is read as this, which is still over every limit.


def invalid(text: str) -> Refusal:
    return Refusal(Reason(Cause.RULE, text))


def read_price(message: Message, tag: i64, label: str) -> i64:
    """A limit or stop price; 0 if the field is missing."""
    price = message.decimal(tag, DECIMALS)
    if message.has(tag) and not 0 < price < PRICE_CEILING:
        raise invalid(f"{label} must be above 0 and under $10,000,000")
    return price


def read_shares(message: Message, tag: i64, label: str) -> i64:
    """A number of shares; 0 if the field is missing. The engine judges its size."""
    # A quantity is a decimal in FIX, so 100.0 is sound. It is read in tenths to catch 100.5.
    tenths = message.decimal(tag, 1)
    if tenths < 0 or tenths % 10:
        raise invalid(f"{label} must be a positive whole number of shares")
    return min(tenths // 10, _TOO_MANY_SHARES)


def max_floor_tag(message: Message) -> int:
    """FIX 5.0 has DisplayQty in the place of MaxFloor. Either will do."""
    return tags.DISPLAY_QTY if message.has(tags.DISPLAY_QTY) else tags.MAX_FLOOR


def read_max_floor(message: Message) -> int:
    max_floor = read_shares(message, tags.MAX_FLOOR, "MaxFloor(111)")
    if not message.has(tags.DISPLAY_QTY):
        return max_floor
    display_qty = read_shares(message, tags.DISPLAY_QTY, "DisplayQty(1138)")
    if message.has(tags.MAX_FLOOR) and max_floor != display_qty:
        raise invalid("DisplayQty(1138) and MaxFloor(111) disagree")
    return display_qty


def ignored_exec_inst(message: Message) -> list[bytes]:
    """The values in ExecInst(18) that are neither a peg nor a sweep, and so have no effect here."""
    return [
        value
        for value in message.value(tags.EXEC_INST).split()
        if value not in _PEGS and value not in _SWEEPS
    ]


def exec_inst_of(instructions: Instructions) -> bytes:
    """The venue's ExecInst(18) for an order's peg or sweep, if it has one."""
    for value, peg in _PEGS.items():
        if peg is instructions.peg:
            return value
    for value, sweep in _SWEEPS.items():
        if sweep is instructions.sweep:
            return value
    return b""


def read_instructions(
    message: Message, *, is_stop: bool, expires: bool, by_date: bool = False
) -> Instructions:
    """Raises Refusal for a value that the dialect does not define. The engine judges combinations.

    With `by_date`, ExpireDate(432) may stand for ExpireTime(126).
    """
    chosen = {value for value in message.value(tags.EXEC_INST).split() if value in _PEGS or value in _SWEEPS}
    if len(chosen) > 1:
        raise invalid(
            f"ExecInst(18) {quoted(message.value(tags.EXEC_INST))} holds more than one of the venue's values"
        )
    exec_inst = chosen.pop() if chosen else b""
    routing, self_trade = message.value(tags.ROUTING_INST), message.value(tags.PREVENT_MEMBER_MATCH)
    if len(routing) > 2:
        raise invalid(f"RoutingInst(9303) {quoted(routing)} has more than two characters")
    if self_trade and (len(self_trade) > 3 or self_trade[1:2] not in (b"F", b"M")):
        raise invalid(f"PreventMemberMatch(7928) {quoted(self_trade)} is not a mode, F or M, and a group")
    max_floor = read_max_floor(message)
    # The venue takes a MaxFloor of 0 to mean no reserve, but a DisplayQty of 0 asks that nothing be shown.
    unnamed_display = (
        Display.NON_DISPLAYED if message.has(tags.DISPLAY_QTY) and not max_floor else Display.DEFAULT
    )
    return Instructions(
        peg=_read_peg(message, _PEGS.get(exec_inst, Peg.NONE)),
        offset=_read_amount(message, tags.PEG_DIFFERENCE, "PegDifference(211)"),
        sweep=_SWEEPS.get(exec_inst, Sweep.NONE),
        routing=_choice(_ROUTINGS, routing[:1], Routing.ROUTABLE, "RoutingInst(9303)"),
        max_remove_pct=_read_max_remove_pct(message),
        display=_choice(
            _DISPLAYS, message.value(tags.DISPLAY_INDICATOR), unnamed_display, "DisplayIndicator(9479)"
        ),
        discretion=_read_discretion(message),
        retail=_choice(
            _RETAIL, message.value(tags.EXTENDED_EXEC_INST), Retail.NONE, "ExtendedExecInst(9416)"
        ),
        min_qty=read_shares(message, tags.MIN_QTY, "MinQty(110)"),
        max_floor=max_floor,
        stop_price=read_price(message, tags.STOP_PX, "StopPx(99)") if is_stop else 0,
        expire_time=_read_expire_time(message, by_date) if expires else 0,
        self_trade=_choice(_SELF_TRADE, self_trade[:1], SelfTrade.NONE, "PreventMemberMatch(7928)"),
        self_trade_by_mpid=self_trade[1:2] == b"M",
        self_trade_group=self_trade[2:].decode("latin-1"),
        attribution=_choice(
            _ATTRIBUTIONS, message.value(tags.ATTRIBUTED_QUOTE), Attribution.NONE, "AttributedQuote(9732)"
        ),
    )


def _choice(choices: dict[bytes, T], value: bytes, default: T, label: str) -> T:
    """What a field's value stands for, or the default if the field is missing."""
    if value and value not in choices:
        raise invalid(f"{label} {quoted(value)} is not one of {b' '.join(choices).decode()}")
    return choices.get(value, default)


def _read_peg(message: Message, in_exec_inst: Peg) -> Peg:
    """FIX 5.0 moved the pegs from ExecInst to a field of their own. Either will do."""
    peg = _choice(_PEG_PRICE_TYPES, message.value(tags.PEG_PRICE_TYPE), in_exec_inst, "PegPriceType(1094)")
    if in_exec_inst is not Peg.NONE and peg is not in_exec_inst:
        raise invalid("PegPriceType(1094) and ExecInst(18) disagree")
    return peg


def _read_expire_time(message: Message, by_date: bool) -> int:
    """0 if the order names none."""
    if message.has(tags.EXPIRE_TIME):
        # At least 1, so that a time at or before the epoch has passed, and is not taken for none.
        return max(int(message.timestamp(tags.EXPIRE_TIME)), 1)
    if not by_date:
        return 0
    date = message.value(tags.EXPIRE_DATE)
    noon = int(read_date(date, 0, len(date))) * DAY + DAY // 2  # In UTC, which is that same day in New York.
    return max(trading_day(noon, 0).midnight, 1)


def _read_amount(message: Message, tag: i64, label: str) -> int:
    amount = int(message.decimal(tag, DECIMALS))
    if abs(amount) >= PRICE_CEILING:
        raise invalid(f"{label} must be under $10,000,000")
    return amount


def _read_max_remove_pct(message: Message) -> int:
    percent = int(message.integer(tags.MAX_REMOVE_PCT)) if message.has(tags.MAX_REMOVE_PCT) else 0
    if not 0 <= percent <= 100:
        raise invalid("MaxRemovePct(9618) must be from 0 to 100")
    return percent


def _read_discretion(message: Message) -> int:
    """The venue's DiscretionAmount(9622) has no sign. FIX's DiscretionOffset(389) is negative on a sell."""
    amount = _read_amount(message, tags.DISCRETION_AMOUNT, "DiscretionAmount(9622)")
    if not message.has(tags.DISCRETION_INST) and not message.has(tags.DISCRETION_OFFSET):
        return amount
    if not message.equals(tags.DISCRETION_INST, b"0"):
        raise invalid(
            "DiscretionOffset(389) needs DiscretionInst(388)=0, the only kind that the venue offers"
        )
    offset = _read_amount(message, tags.DISCRETION_OFFSET, "DiscretionOffset(389)") * (
        1 if message.equals(tags.SIDE, b"1") else -1
    )
    if offset < 0:
        raise invalid("DiscretionOffset(389) must be positive for a buy and negative for a sell")
    if message.has(tags.DISCRETION_AMOUNT) and amount != offset:
        raise invalid("DiscretionAmount(9622) and DiscretionOffset(389) disagree")
    return offset
