"""The optional fields of an order, read into the engine's instructions. The engine judges combinations."""

from collections.abc import Mapping
from typing import Final, TypeVar

from ...engine.model.prices import DECIMALS, PRICE_CEILING
from ...engine.model.reason import Cause, Reason, Refusal
from ...engine.model.terms import (
    Attribution,
    Display,
    Instructions,
    Peg,
    Retail,
    Routing,
    SelfTrade,
    Sweep,
)
from ...engine.model.trading_hours import DAY, Clock
from ...fix import tags
from ...fix.message import Message, join_fields
from ...fix.values import quoted, read_date, write_decimal
from .dialect import Dialect

T = TypeVar("T")

_PEGS: Final = {
    "R": Peg.PRIMARY,
    "P": Peg.MARKET,
    "M": Peg.MIDPOINT,
    "m": Peg.MIDPOINT_NO_LOCK,
    "L": Peg.ALTERNATE_MIDPOINT,
    "Q": Peg.MARKET_MAKER,
    "U": Peg.SUPPLEMENTAL,
    "d": Peg.MDO,
}
_PEG_PRICE_TYPES: Final = {"2": Peg.MIDPOINT, "4": Peg.MARKET, "5": Peg.PRIMARY}
_SWEEPS: Final = {"f": Sweep.ISO, "y": Sweep.TRADE_AT_ISO}
_LATE: Final = "r"
_ROUTINGS: Final = {
    "R": Routing.ROUTABLE,
    "K": Routing.ROUTABLE,
    "B": Routing.BOOK_ONLY,
    "P": Routing.POST_ONLY,
    "Q": Routing.PARTIAL_POST_ONLY,
    "S": Routing.SUPER_AGGRESSIVE,
    "X": Routing.AGGRESSIVE,
}
_DISPLAYS: Final = {
    "V": Display.DEFAULT,
    "N": Display.DEFAULT,
    "S": Display.SINGLE_SLIDE,
    "M": Display.MULTIPLE_SLIDE,
    "L": Display.SLIDE_ON_LOCK_ONLY,
    "P": Display.PRICE_ADJUST,
    "m": Display.MULTIPLE_PRICE_ADJUST,
    "R": Display.CANCEL_BACK,
    "I": Display.NON_DISPLAYED,
    "r": Display.HIDDEN_CANCEL_BACK,
    "v": Display.DISPLAYED_PEG,
}
_RETAIL: Final = {"N": Retail.NONE, "R": Retail.TYPE_2, "P": Retail.TYPE_1, "T": Retail.RPI}
_SELF_TRADE: Final = {
    "N": SelfTrade.CANCEL_NEWEST,
    "O": SelfTrade.CANCEL_OLDEST,
    "B": SelfTrade.CANCEL_BOTH,
    "S": SelfTrade.CANCEL_SMALLEST,
    "D": SelfTrade.DECREMENT,
    "d": SelfTrade.DECREMENT_LEAVES,
}
_ATTRIBUTIONS: Final = {"N": Attribution.NONE, "Y": Attribution.MPID, "R": Attribution.RETAIL}

# ExecInst(18) by FIX's own meanings. Any of its values that is in none of these lists is refused.
_AS_AT_THE_VENUE: Final = frozenset("MPRfyr")  # FIX agrees on the first four, and the last two stay ours.
_NEVER_REMOVE: Final = "6"  # Participate, don't initiate.
_NO_ROUTING: Final = "h"
_MAY_ROUTE: Final = "g"
_CANCEL_ON_DISCONNECT: Final = {"o": True, "n": False}
# For a broker's desk, a dividend or a failure, or leave to do something. None changes how an order trades.
_HARMLESS: Final = frozenset("1258BCEFHJNQUVXYcekqxz")

# FIX's other ways to change how an order trades. Each has its name, and the value that changes nothing.
_UNHONOURED: Final = {
    168: ("EffectiveTime", ""),
    210: ("MaxShow", ""),
    423: ("PriceType", "2"),
    835: ("PegMoveType", "0"),
    836: ("PegOffsetType", "0"),
    841: ("DiscretionMoveType", "0"),
    842: ("DiscretionOffsetType", "0"),
    1084: ("DisplayMethod", "1"),
    1089: ("MatchIncrement", "1"),
    1090: ("MaxPriceLevels", ""),
    1100: ("TriggerType", ""),
    2362: ("SelfMatchPreventionID", ""),
}

# An order with none of these has the default instructions. `read_instructions` may read no other field.
INSTRUCTION_TAGS: Final = frozenset(
    [
        *(tags.EXEC_INST, tags.PEG_PRICE_TYPE, tags.PEG_DIFFERENCE, tags.ROUTING_INST, tags.MAX_REMOVE_PCT),
        *(tags.DISPLAY_INDICATOR, tags.MIN_QTY, tags.MAX_FLOOR, tags.DISPLAY_QTY, tags.ATTRIBUTED_QUOTE),
        *(tags.DISCRETION_INST, tags.DISCRETION_OFFSET, tags.DISCRETION_AMOUNT, tags.EXTENDED_EXEC_INST),
        *(tags.STOP_PX, tags.EXPIRE_TIME, tags.EXPIRE_DATE, tags.PREVENT_MEMBER_MATCH),
        *_UNHONOURED,
    ]
)
_TOO_MANY_SHARES: Final = 1_000_000_000  # Any larger number is read as this, which is still over every limit.


def invalid(text: str) -> Refusal:
    return Refusal(Reason(Cause.RULE, text))


def read_price(message: Message, tag: int, label: str) -> int:
    """A limit or stop price; 0 if the field is missing."""
    price = message.decimal(tag, DECIMALS)
    if not 0 < price < PRICE_CEILING and message.has(tag):
        raise invalid(f"{label} must be above 0 and under $10,000,000")
    return price


def read_shares(message: Message, tag: int, label: str) -> int:
    """A number of shares; 0 if the field is missing. The engine judges its size."""
    # A quantity is a decimal in FIX, so 100.0 is sound. It is read in tenths to catch 100.5.
    tenths = message.decimal(tag, 1)
    if tenths < 0 or tenths % 10:
        raise invalid(f"{label} must be a positive whole number of shares")
    return min(tenths // 10, _TOO_MANY_SHARES)


def read_max_floor(message: Message) -> int:
    """FIX 5.0 has DisplayQty in the place of MaxFloor. Either will do."""
    max_floor = read_shares(message, tags.MAX_FLOOR, "MaxFloor(111)")
    if not message.has(tags.DISPLAY_QTY):
        return max_floor
    display_qty = read_shares(message, tags.DISPLAY_QTY, "DisplayQty(1138)")
    if message.has(tags.MAX_FLOOR) and max_floor != display_qty:
        raise invalid("DisplayQty(1138) and MaxFloor(111) disagree")
    return display_qty


def read_instructions(
    dialect: Dialect, message: Message, buy: bool, is_stop: bool, expires: bool
) -> Instructions:
    """Raises Refusal for a value that the dialect does not take."""
    venues, standards = _split_exec_inst(dialect, message)
    if len(venues) > 1:
        value = quoted(message.get(tags.EXEC_INST))
        raise invalid(f"ExecInst(18) {value} holds more than one of the venue's values")
    if dialect.standard_meanings:
        _refuse_unhonoured(dialect, message, standards)
    exec_inst, self_trade = "".join(venues), message.get(tags.PREVENT_MEMBER_MATCH)
    if self_trade and (len(self_trade) > 3 or self_trade[1:2] not in ("F", "M")):
        raise invalid(f"PreventMemberMatch(7928) {quoted(self_trade)} is not a mode, F or M, and a group")
    min_qty, max_floor = read_shares(message, tags.MIN_QTY, "MinQty(110)"), read_max_floor(message)
    # The venue ignores a MinQty on an order that routes or shows, and reads a MaxFloor of 0 as no reserve.
    honours_min_qty = dialect.standard_meanings and min_qty > 0
    shows_none = message.has(tags.DISPLAY_QTY) or (dialect.standard_meanings and message.has(tags.MAX_FLOOR))
    display = Display.NON_DISPLAYED if honours_min_qty or (shows_none and not max_floor) else Display.DEFAULT
    return Instructions(
        peg=_read_peg(message, _PEGS.get(exec_inst, Peg.NONE)),
        offset=_read_amount(message, tags.PEG_DIFFERENCE, "PegDifference(211)"),
        sweep=_SWEEPS.get(exec_inst, Sweep.NONE),
        late=exec_inst == _LATE,
        routing=_read_routing(message, standards if dialect.standard_meanings else [], honours_min_qty),
        max_remove_pct=_read_max_remove_pct(message),
        display=_choice(_DISPLAYS, message.get(tags.DISPLAY_INDICATOR), display, "DisplayIndicator(9479)"),
        discretion=_read_discretion(message, buy),
        retail=_choice(_RETAIL, message.get(tags.EXTENDED_EXEC_INST), Retail.NONE, "ExtendedExecInst(9416)"),
        min_qty=min_qty,
        max_floor=max_floor,
        stop_price=read_price(message, tags.STOP_PX, "StopPx(99)") if is_stop else 0,
        expire_time=_read_expire_time(message, dialect.standard_meanings) if expires else 0,
        self_trade=_choice(_SELF_TRADE, self_trade[:1], SelfTrade.NONE, "PreventMemberMatch(7928)"),
        self_trade_by_mpid=self_trade[1:2] == "M",
        self_trade_group=self_trade[2:],
        attribution=_choice(
            _ATTRIBUTIONS, message.get(tags.ATTRIBUTED_QUOTE), Attribution.NONE, "AttributedQuote(9732)"
        ),
    )


def write_instructions(instructions: Instructions) -> str:
    """In wire form, the venue's own fields for any special handling. No report echoes these."""
    choices: list[tuple[int, Mapping[str, object], object, object]] = [
        (tags.ROUTING_INST, _ROUTINGS, instructions.routing, Routing.ROUTABLE),
        (tags.DISPLAY_INDICATOR, _DISPLAYS, instructions.display, Display.DEFAULT),
        (tags.EXTENDED_EXEC_INST, _RETAIL, instructions.retail, Retail.NONE),
        (tags.ATTRIBUTED_QUOTE, _ATTRIBUTIONS, instructions.attribution, Attribution.NONE),
    ]
    fields = [
        (tag, value)
        for tag, meanings, given, default in choices
        for value, meaning in meanings.items()
        if meaning is given and given is not default
    ]
    if instructions.discretion:
        fields.append((tags.DISCRETION_AMOUNT, write_decimal(instructions.discretion, DECIMALS)))
    return join_fields(fields)


def ignored_exec_inst(dialect: Dialect, message: Message) -> list[str]:
    """The values in ExecInst(18) that are taken, and have no effect."""
    _, standards = _split_exec_inst(dialect, dialect.translated(message))
    return [value for value in standards if value in _HARMLESS or not dialect.standard_meanings]


def _split_exec_inst(dialect: Dialect, message: Message) -> tuple[list[str], list[str]]:
    """The values of ExecInst(18) that have the venue's meaning, and the rest."""
    values = list(dict.fromkeys(message.get(tags.EXEC_INST).split()))
    venues = [value for value in values if value in _PEGS or value in _SWEEPS or value == _LATE]
    if dialect.standard_meanings and (field := dialect.dictionary.fields.get(tags.EXEC_INST)) is not None:
        # FIX 4.2 has no Q, but clients send it there too, to mean "cancel on system failure".
        defined = (field.standard_values | {"Q"}) - _AS_AT_THE_VENUE
        venues = [value for value in venues if value not in defined]
    return venues, [value for value in values if value not in venues]


def _refuse_unhonoured(dialect: Dialect, message: Message, exec_inst: list[str]) -> None:
    for value in exec_inst:
        if value in _CANCEL_ON_DISCONNECT:
            if _CANCEL_ON_DISCONNECT[value] != dialect.cancel_on_disconnect:
                raise invalid(f"ExecInst(18) {value} is contrary to the session's cancel_on_disconnect")
        elif value not in _HARMLESS and value not in (_NEVER_REMOVE, _NO_ROUTING, _MAY_ROUTE):
            raise invalid(f"ExecInst(18) {quoted(value)} is an instruction that the venue does not offer")
    for tag, (name, harmless) in _UNHONOURED.items():
        if message.has(tag) and message.get(tag) != harmless:
            raise invalid(f"{name}({tag}) {quoted(message.get(tag))} is not offered by the venue")


def _choice(choices: dict[str, T], value: str, default: T, label: str) -> T:
    """What a field's value stands for, or the default if the field is missing."""
    if value and value not in choices:
        raise invalid(f"{label} {quoted(value)} is not one of {' '.join(choices)}")
    return choices.get(value, default)


def _read_routing(message: Message, exec_inst: list[str], stays_here: bool) -> Routing:
    value = message.get(tags.ROUTING_INST)
    if len(value) > 2:
        raise invalid(f"RoutingInst(9303) {quoted(value)} has more than two characters")
    usual = Routing.BOOK_ONLY if stays_here else Routing.ROUTABLE
    routing = _choice(_ROUTINGS, value[:1], usual, "RoutingInst(9303)")
    if _NEVER_REMOVE in exec_inst:
        return Routing.NEVER_REMOVE
    is_post_only = routing is Routing.POST_ONLY or routing is Routing.PARTIAL_POST_ONLY
    return Routing.BOOK_ONLY if _NO_ROUTING in exec_inst and not is_post_only else routing


def _read_peg(message: Message, in_exec_inst: Peg) -> Peg:
    """FIX 5.0 moved the pegs from ExecInst to a field of their own. Either will do."""
    peg = _choice(_PEG_PRICE_TYPES, message.get(tags.PEG_PRICE_TYPE), in_exec_inst, "PegPriceType(1094)")
    if in_exec_inst is not Peg.NONE and peg is not in_exec_inst:
        raise invalid("PegPriceType(1094) and ExecInst(18) disagree")
    return peg


def _read_expire_time(message: Message, or_date: bool) -> int:
    """0 if the order names none. Otherwise at least 1, so that a time before 1970 is not taken for none."""
    if message.has(tags.EXPIRE_TIME):
        return max(message.timestamp(tags.EXPIRE_TIME), 1)
    if not or_date or not message.has(tags.EXPIRE_DATE):
        return 0
    # Noon in UTC is that same day in New York.
    noon = max(read_date(message.get(tags.EXPIRE_DATE)), 0) * DAY + DAY // 2
    return Clock(noon, []).day_at(noon).midnight


def _read_amount(message: Message, tag: int, label: str) -> int:
    amount = message.decimal(tag, DECIMALS)
    if abs(amount) >= PRICE_CEILING:
        raise invalid(f"{label} must be under $10,000,000")
    return amount


def _read_max_remove_pct(message: Message) -> int:
    percent = message.integer(tags.MAX_REMOVE_PCT) if message.has(tags.MAX_REMOVE_PCT) else 0
    if not 0 <= percent <= 100:
        raise invalid("MaxRemovePct(9618) must be from 0 to 100")
    return percent


def _read_discretion(message: Message, buy: bool) -> int:
    """The venue's DiscretionAmount(9622) has no sign. FIX's DiscretionOffset(389) is negative on a sell."""
    amount = _read_amount(message, tags.DISCRETION_AMOUNT, "DiscretionAmount(9622)")
    if not message.has(tags.DISCRETION_INST) and not message.has(tags.DISCRETION_OFFSET):
        return amount
    if message.get(tags.DISCRETION_INST) != "0":
        raise invalid(
            "DiscretionOffset(389) needs DiscretionInst(388)=0, the only kind that the venue offers"
        )
    offset = _read_amount(message, tags.DISCRETION_OFFSET, "DiscretionOffset(389)") * (1 if buy else -1)
    if offset < 0:
        raise invalid("DiscretionOffset(389) must be positive for a buy and negative for a sell")
    if message.has(tags.DISCRETION_AMOUNT) and amount != offset:
        raise invalid("DiscretionAmount(9622) and DiscretionOffset(389) disagree")
    return offset
