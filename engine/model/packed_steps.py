"""One order's events as about 14 bytes each, where an Event takes 190.

They are written newest first, each as its differences from the step that followed it, which are mostly small
or none. So newer steps go on the front and the oldest come off the end, and neither disturbs the rest.
"""

from typing import Any, Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from .events import NO_REASON, Event, Kind, Liquidity
from .packing import Packed, Unpacker, hide_from_collector, write_number
from .terms import Side, Terms

_NEW_TERMS: Final = 1
_NEW_REASON: Final = 2
_NEW_TOTALS: Final = 4
_HAS_TRADE: Final = 8
_NEW_NBB: Final = 16
_NEW_NBO: Final = 32
_NEW_PRICE: Final = 64
_NEW_DISPLAY_PRICE: Final = 128
_FLAG_BITS: Final = 8  # The kind stands above the flags.
_FULL_RUN: Final = 16  # Steps. CPython allocates up to 512 bytes itself, and with less waste than malloc.

_KINDS: Final = list(Kind)
_LIQUIDITIES: Final = list(Liquidity)
NO_TERMS: Final = Terms("", "", Side.BUY, 0, 0)
_ORIGIN: Final = Event(0, Kind.NOTED, 0, "", 0, NO_TERMS, NO_REASON)
_NO_OBJECTS: Final[list[Any]] = []


@final
class Run:
    """Some consecutive steps, packed, and the run before them."""

    def __init__(self, older: "Run | None") -> None:
        self.older = older
        self.count: i64 = 0
        self.data = b""
        self.objects = _NO_OBJECTS  # Never changed in place, since most runs share that empty list.

    def prepend(self, count: i64, out: BytesWriter, objects: list[Any]) -> None:
        out.write(self.data)
        self.count += count
        self.data = out.getvalue()
        if objects:
            self.objects = objects + self.objects
            hide_from_collector(self.objects)


@final
class EarlierSteps:
    """What came before an order's chain of events: its first step, and then packed ones."""

    def __init__(self, first: Event) -> None:
        self.first: Final = first
        self.count: i64 = 0  # Of the packed ones.
        self.has_gap = False  # Steps are missing after the first.
        self._newest = Run(None)

    def take_steps_before(self, later: Event) -> None:
        """Cut a chain behind one of its events, which becomes the one to give to `unpack`."""
        out, count = BytesWriter(), i64(0)
        objects: list[Any] = []
        step, later.previous = later.previous, None
        while step is not None and step is not self.first:
            _pack_step(out, objects, step, later, later.terms)
            later, step, count = step, step.previous, count + 1
        if self._newest.count >= _FULL_RUN:
            self._newest = Run(self._newest)
        self._newest.prepend(count, out, objects)
        self.count += count

    def keep_at_least(self, count: i64) -> None:
        """Drop the runs that the latest `count` steps do not need."""
        run, kept = self._newest, self._newest.count
        while run.older is not None and kept < count:
            run = run.older
            kept += run.count
        if kept < self.count:
            run.older, self.count, self.has_gap = None, kept, True

    def unpack(self, later: Event) -> list[Event]:
        """The packed steps, oldest first."""
        steps = [later]
        run: Run | None = self._newest
        while run is not None:
            source = Unpacker(Packed(run.data, run.objects))
            for _ in range(run.count):
                steps.append(_unpack_step(source, steps[-1], later.member, later.order_id, steps[-1].terms))
            run = run.older
        return steps[:0:-1]


def pack_steps(out: BytesWriter, objects: list[Any], newest: Event | None, count: i64, terms: Terms) -> None:
    """Pack a chain of `count` events that can be read alone. Those with these terms need no reference."""
    write_number(out, count)
    later, event = _ORIGIN, newest
    while event is not None:
        _pack_step(out, objects, event, later, terms)
        later, terms, event = event, event.terms, event.previous


def unpack_steps(source: Unpacker, member: str, order_id: i64, terms: Terms) -> list[Event]:
    """What `pack_steps` wrote, oldest first. `terms` are those that it was given."""
    steps = [_ORIGIN]
    for _ in range(source.number()):
        steps.append(_unpack_step(source, steps[-1], member, order_id, terms))
        terms = steps[-1].terms
    return steps[:0:-1]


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
    flags |= _flag_if(_HAS_TRADE, event.trade_id != 0)
    flags |= _flag_if(_NEW_NBB, event.nbb != later.nbb) | _flag_if(_NEW_NBO, event.nbo != later.nbo)
    flags |= _flag_if(_NEW_PRICE, event.price != later.price)
    flags |= _flag_if(_NEW_DISPLAY_PRICE, event.display_price != later.display_price)
    write_number(out, flags)
    write_number(out, later.id - event.id)
    write_number(out, later.time - event.time)
    _write_difference(out, later.nbb - event.nbb)
    _write_difference(out, later.nbo - event.nbo)
    _write_difference(out, later.price - event.price)
    _write_difference(out, later.display_price - event.display_price)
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


def _flag_if(flag: i64, holds: bool) -> i64:
    return flag if holds else i64(0)


def _write_difference(out: BytesWriter, difference: i64) -> None:
    if difference != 0:
        write_number(out, difference)


def _read_difference(source: Unpacker, is_written: i64) -> i64:
    return source.number() if is_written else i64(0)


def _unpack_step(source: Unpacker, later: Event, member: str, order_id: i64, terms: Terms) -> Event:
    flags = source.number()
    if flags & _NEW_TERMS:
        terms = source.shared()
    reason = source.shared() if flags & _NEW_REASON else later.reason
    event_id, time = later.id - source.number(), later.time - source.number()
    event = Event(event_id, _KINDS[flags >> _FLAG_BITS], time, member, order_id, terms, reason)
    event.nbb = later.nbb - _read_difference(source, flags & _NEW_NBB)
    event.nbo = later.nbo - _read_difference(source, flags & _NEW_NBO)
    event.price = later.price - _read_difference(source, flags & _NEW_PRICE)
    event.display_price = later.display_price - _read_difference(source, flags & _NEW_DISPLAY_PRICE)
    if flags & _NEW_TOTALS:
        event.take_totals(source.number(), source.number(), source.number(), source.number())
    else:
        event.take_totals(later.quantity, later.leaves, later.filled, later.notional)
    if flags & _HAS_TRADE:
        event.trade_id, event.shares = source.number(), source.number()
        event.liquidity = _LIQUIDITIES[source.number()]
        if event.liquidity is Liquidity.ROUTED:
            event.venue = source.shared()
    return event
