"""A run of one order's events as about 15 bytes each, where an Event takes 200.

The run is its length and then its events, newest first. Each is written as its differences from the one
before it in the run, which are mostly small or none.
"""

from typing import Any, Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from .events import NO_REASON, Event, Kind, Liquidity
from .packing import Unpacker, write_number
from .terms import Side, Terms

_NEW_TERMS: Final = 1
_NEW_REASON: Final = 2
_NEW_TOTALS: Final = 4
_HAS_TRADE: Final = 8
_FLAG_BITS: Final = 4  # The kind stands above the flags.

_KINDS: Final = list(Kind)
_LIQUIDITIES: Final = list(Liquidity)
NO_TERMS: Final = Terms("", "", Side.BUY, 0, 0)
_ORIGIN: Final = Event(0, Kind.NOTED, 0, "", 0, NO_TERMS, NO_REASON)


def pack_steps(out: BytesWriter, objects: list[Any], newest: Event | None, count: i64, terms: Terms) -> None:
    """Pack `count` events of a chain. Those with these terms need no reference to them."""
    write_number(out, count)
    later, event = _ORIGIN, newest
    while event is not None and count > 0:
        _pack_step(out, objects, event, later, terms)
        later, terms, event = event, event.terms, event.previous
        count -= 1


def _pack_step(out: BytesWriter, objects: list[Any], event: Event, later: Event, terms: Terms) -> None:
    flags: i64 = event.kind
    flags <<= _FLAG_BITS
    if event.terms is not terms:
        flags |= _NEW_TERMS
        objects.append(event.terms)
    if event.reason is not later.reason:
        flags |= _NEW_REASON
        objects.append(event.reason)
    if (
        event.leaves != later.leaves
        or event.quantity != later.quantity
        or event.filled != later.filled
        or event.notional != later.notional
    ):
        flags |= _NEW_TOTALS
    if event.trade_id != 0:
        flags |= _HAS_TRADE
    write_number(out, flags)
    write_number(out, later.id - event.id)
    write_number(out, later.time - event.time)
    write_number(out, later.nbb - event.nbb)
    write_number(out, later.nbo - event.nbo)
    write_number(out, later.price - event.price)
    write_number(out, later.display_price - event.display_price)
    if flags & _NEW_TOTALS:
        write_number(out, event.quantity)
        write_number(out, event.leaves)
        write_number(out, event.filled)
        write_number(out, event.notional)
    if flags & _HAS_TRADE:
        write_number(out, event.trade_id)
        write_number(out, event.shares)
        write_number(out, event.liquidity)
        if event.liquidity is Liquidity.ROUTED:
            objects.append(event.venue)


def unpack_steps(source: Unpacker, member: str, order_id: i64, terms: Terms) -> list[Event]:
    """One run, oldest first. `terms` are those that it was packed with."""
    steps: list[Event] = []
    later = _ORIGIN
    for _ in range(source.number()):
        flags = source.number()
        if flags & _NEW_TERMS:
            terms = source.shared()
        reason = source.shared() if flags & _NEW_REASON else later.reason
        event_id, time = later.id - source.number(), later.time - source.number()
        event = Event(event_id, _KINDS[flags >> _FLAG_BITS], time, member, order_id, terms, reason)
        event.nbb = later.nbb - source.number()
        event.nbo = later.nbo - source.number()
        event.price = later.price - source.number()
        event.display_price = later.display_price - source.number()
        if flags & _NEW_TOTALS:
            event.take_totals(source.number(), source.number(), source.number(), source.number())
        else:
            event.take_totals(later.quantity, later.leaves, later.filled, later.notional)
        if flags & _HAS_TRADE:
            event.trade_id, event.shares = source.number(), source.number()
            event.liquidity = _LIQUIDITIES[source.number()]
            if event.liquidity is Liquidity.ROUTED:
                event.venue = source.shared()
        steps.append(event)
        later = event
    steps.reverse()
    return steps
