"""The market's stored state. A later record of a thing replaces an earlier one.

Each record is a MessagePack array: its tag, and then its fields in this order, less any defaults at the end.
A later release may add a field at the end, with a default. It may not move or drop one.

Histories are not stored. A restored order's has only its end, and a note that says it was restored.
"""

import dataclasses
from functools import lru_cache

import msgspec

from ..book.security import TradingState
from ..model.events import Status
from ..model.order import Phase
from ..model.policy import Group
from ..model.reason import Cause
from ..model.terms import NO_INSTRUCTIONS, Instructions, OrderType, Side, TimeInForce
from ..model.trades import Liquidity
from ..security_day import SecurityDay


class Record(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    pass


class CountersRecord(Record, tag=1):
    now: int
    follows_hours: bool
    next_order_id: int
    next_event_id: int
    next_trade_id: int
    next_time_priority: int


class MemberRecord(Record, tag=2):
    name: str
    venue: str
    firm: str
    mpid: str
    market_maker: bool
    last_forgotten_id: int = 0


class SecurityRecord(Record, tag=3):
    symbol: str
    group: Group
    tier: int
    state: TradingState
    short_sale_restricted: bool
    leaving_test_group: bool
    lower_band: int
    upper_band: int
    last_sale: int
    quotes: list[tuple[str, int, int, int, int, int]]  # As the arguments of Quote.
    tick: int = 0
    round_lot: int = 100
    admitted: bool = False
    last_sale_id: int = 0
    day: SecurityDay | None = None
    halt_stands: bool = False


class TermsRecord(Record, tag=4):
    """What an order asked for. A ProgressRecord always follows."""

    order_id: int
    member: str
    time: int
    cl_ord_id: str
    symbol: str
    side: Side
    quantity: int
    limit: int
    order_type: OrderType
    time_in_force: TimeInForce
    instructions: bytes  # From `encode_instructions`.
    memo: str
    more_memo: str


class PlaceRecord(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """Where an open order stands. A sell's prices are negated."""

    phase: Phase
    leaves: int
    effective_limit: int = 0
    bounded_price: int = 0
    ranked_price: int = 0
    display_price: int = 0
    discretion_limit: int = 0
    locking_price: int = 0
    pegged_at: int = 0
    reserve: int = 0
    repriced: bool = False
    sent_to_midpoint: bool = False
    displayed_at_nbb: bool = False


class ProgressRecord(Record, tag=5):
    """The rest of an order. It may come before its terms do, in a checkpoint that has yet to reach it."""

    order_id: int
    status: Status
    quantity: int
    filled: int
    notional: int
    time_priority: int
    place: PlaceRecord | None = None  # Only an open order has one.
    reason: tuple[Cause, str, str] | None = None
    obstacles_noted: int = 0
    triggered: bool = False
    had_break: bool = False


class TradeRecord(Record, tag=6):
    trade_id: int
    time: int
    symbol: str
    venue: str
    price: int
    shares: int
    broken: bool
    buyer: str
    buy_order_id: int
    buy_event_id: int
    buy_liquidity: Liquidity
    seller: str
    sell_order_id: int
    sell_event_id: int
    sell_liquidity: Liquidity
    is_sale: bool = False
    prior_sale: int = 0
    prior_sale_id: int = 0
    former_price: int = 0


class AliasRecord(Record, tag=7):
    member: str
    cl_ord_id: str
    order_id: int
    time_priority: int


MarketRecord = (
    CountersRecord | MemberRecord | SecurityRecord | TermsRecord | ProgressRecord | TradeRecord | AliasRecord
)

_DEFAULTS = dataclasses.asdict(NO_INSTRUCTIONS)


@lru_cache(4096)
def encode_instructions(instructions: Instructions) -> bytes:
    """A MessagePack map, by name, of the fields that differ from their defaults."""
    values = {name: getattr(instructions, name) for name in _DEFAULTS}
    return msgspec.msgpack.encode({name: value for name, value in values.items() if value != _DEFAULTS[name]})


@lru_cache(4096)
def decode_instructions(encoded: bytes) -> Instructions:
    values = msgspec.msgpack.decode(encoded) if encoded else {}
    if not values:
        return NO_INSTRUCTIONS
    return Instructions(**{name: type(_DEFAULTS[name])(value) for name, value in values.items()})
