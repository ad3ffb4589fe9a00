"""The closed orders and former ClOrdIDs that are still remembered, packed as bytes.

As objects, 100,000 closed orders fill 100 MB. Each would be freed long after it had left the processor's
cache, and the allocator would hand its cold, scattered memory to a new order: the gateway then slows as it
ages. Packed while still warm, an order takes 150 bytes, and its objects are used again at once.

Records are numbered as they come, and nothing is ever deleted from an index: a number that is too old is
simply not believed.
"""

from typing import Any, Final, final

from librt.strings import BytesWriter
from librt.vecs import vec
from mypy_extensions import i64

from ..model.member import Member
from ..model.order import Order, Status
from ..model.packed_steps import pack_steps, unpack_steps
from ..model.packing import Packed, Unpacker, hash_of, write_bytes, write_number, write_text
from ..model.terms import OrderType, Side, Terms, TimeInForce

CAPACITY: Final = 1 << 17  # Records. The oldest page is overwritten, so a page fewer can be read.
_PAGE_BITS: Final = 7
_PAGE_MASK: Final = 127
_BUCKETS: Final = 1 << 15

_SIDES: Final = list(Side)
_ORDER_TYPES: Final = list(OrderType)
_TIMES_IN_FORCE: Final = list(TimeInForce)
_STATUSES: Final = list(Status)


@final
class HashChains:
    """Record numbers by key, newest first, chained as in a DEFLATE compressor's window.

    Every order is added and few are looked up, so records join their chains only when one is.
    """

    def __init__(self) -> None:
        self._newest = vec[i64]()
        self._keys = vec[i64]()
        self._older = vec[i64]()  # For each record, the one before it in the same bucket.
        self._last_added: i64 = 0
        self._last_chained: i64 = 0

    def add(self, key: i64, number: i64) -> None:
        """Numbers come in turn."""
        if len(self._keys) == 0:  # Most test runs never archive anything, and reset often.
            self._newest = vec[i64]([0] * _BUCKETS)
            self._keys, self._older = vec[i64]([0] * CAPACITY), vec[i64]([0] * CAPACITY)
        self._keys[number & (CAPACITY - 1)] = key
        self._last_added = number

    def find(self, key: i64, oldest: i64) -> i64:
        """The newest record with this key, or 0. Keys have 64 bits, so two are taken never to collide."""
        for added in range(max(self._last_chained, self._last_added - CAPACITY) + 1, self._last_added + 1):
            bucket = self._keys[added & (CAPACITY - 1)] & (_BUCKETS - 1)
            self._older[added & (CAPACITY - 1)], self._newest[bucket] = self._newest[bucket], added
        self._last_chained = self._last_added
        number = self._newest[key & (_BUCKETS - 1)] if len(self._newest) else i64(0)
        while number >= oldest:
            if self._keys[number & (CAPACITY - 1)] == key:
                return number
            number = self._older[number & (CAPACITY - 1)]
        return 0


@final
class _Ring:
    """Records numbered from 1, in pages."""

    def __init__(self) -> None:
        self.end: i64 = 1
        self.out: Final = BytesWriter()
        self.objects: list[Any] = []
        self._pages: Final[dict[int, Packed]] = {}
        self._starts = vec[i64]()  # For each record, where its bytes and its objects begin in its page.

    def begin_record(self) -> i64:
        number = self.end
        if len(self._starts) == 0:
            self._starts = vec[i64]([0] * CAPACITY)
        if number & _PAGE_MASK == 0:
            self._pages[self._page_of(number - 1)] = Packed(self.out.getvalue(), self.objects)
            self.out.truncate(0)
            self.objects = []
        self._starts[number & (CAPACITY - 1)] = i64(len(self.out)) << 32 | i64(len(self.objects))
        self.end = number + 1
        return number

    def open(self, number: i64) -> Unpacker:
        is_being_written = number >> _PAGE_BITS == (self.end - 1) >> _PAGE_BITS
        page = (
            Packed(self.out.getvalue(), self.objects)
            if is_being_written
            else self._pages[self._page_of(number)]
        )
        start = self._starts[number & (CAPACITY - 1)]
        return Unpacker(page, start >> 32, start & 0xFFFF_FFFF)

    def _page_of(self, number: i64) -> int:
        return int((number & (CAPACITY - 1)) >> _PAGE_BITS)


def _name_key(member: Member, cl_ord_id: str) -> i64:
    return hash_of(cl_ord_id) ^ hash_of(member.name) >> 1


@final
class OrderArchive:
    def __init__(self) -> None:
        self._ring: Final = _Ring()
        self._by_id: Final = HashChains()
        self._by_name: Final = HashChains()
        self._revived: Final[dict[int, Order]] = {}  # Those changed since, by number.

    @property
    def end(self) -> int:
        return self._ring.end

    def add(self, order: Order) -> None:
        ring, terms = self._ring, order.terms
        number = ring.begin_record()
        self._by_id.add(order.id, number)
        self._by_name.add(_name_key(order.member, terms.cl_ord_id), number)
        if self._revived:
            self._revived.pop(number - CAPACITY, None)
        out, objects = ring.out, ring.objects
        objects.append(order.member)
        objects.append(terms.symbol)
        objects.append(terms.instructions)
        objects.append(order.earlier_steps)
        write_number(out, order.id)
        write_text(out, terms.cl_ord_id)
        write_number(out, terms.side)
        write_number(out, terms.quantity)
        write_number(out, terms.limit)
        write_number(out, terms.order_type)
        write_number(out, terms.time_in_force)
        write_bytes(out, terms.memo)
        write_number(out, order.status)
        write_number(out, order.quantity - terms.quantity)
        write_number(out, order.filled)
        write_number(out, order.notional)
        write_number(out, order.time_priority)
        write_number(out, order.obstacles_noted)
        pack_steps(out, objects, order.last_event, order.steps, terms)

    def number_of(self, order_id: int, oldest: int) -> int:
        return self._by_id.find(order_id, oldest)

    def number_named(self, member: Member, cl_ord_id: str, oldest: int) -> int:
        return self._by_name.find(_name_key(member, cl_ord_id), oldest)

    def read(self, number: int) -> Order:
        """A copy, on which a change would be lost."""
        return self._revived.get(number) or _with_history(self._ring.open(number))

    def read_without_history(self, number: int) -> Order:
        return self._revived.get(number) or _unpack_order(self._ring.open(number))

    def revive(self, number: int) -> Order:
        """The order as an object that stays, so that a trade break can change it."""
        order = self._revived[number] = self.read(number)
        return order


def _unpack_order(source: Unpacker) -> Order:
    member, symbol, instructions = source.shared(), source.shared(), source.shared()
    order_id = source.number()
    terms = Terms(
        source.data().decode(),
        symbol,
        _SIDES[source.number()],
        source.number(),
        source.number(),
        _ORDER_TYPES[source.number()],
        _TIMES_IN_FORCE[source.number()],
        instructions,
        source.data(),
    )
    order = Order(order_id, member, terms)
    order.status = _STATUSES[source.number()]
    order.quantity += source.number()
    order.leaves = 0
    order.filled = source.number()
    order.notional = source.number()
    order.time_priority = source.number()
    order.obstacles_noted = source.number()
    order.earlier_steps = source.shared()
    return order


def _with_history(source: Unpacker) -> Order:
    order = _unpack_order(source)
    for step in unpack_steps(source, order.member.name, order.id, order.terms):
        step.previous, order.last_event = order.last_event, step
        order.steps += 1
    return order


@final
class AliasArchive:
    def __init__(self) -> None:
        self._ring: Final = _Ring()
        self._by_name: Final = HashChains()

    @property
    def end(self) -> int:
        return self._ring.end

    def add(self, member: Member, cl_ord_id: str, order_id: int, time_priority: int) -> None:
        ring = self._ring
        self._by_name.add(_name_key(member, cl_ord_id), ring.begin_record())
        ring.objects.append(member)
        write_text(ring.out, cl_ord_id)
        write_number(ring.out, order_id)
        write_number(ring.out, time_priority)

    def number_named(self, member: Member, cl_ord_id: str, oldest: int) -> int:
        return self._by_name.find(_name_key(member, cl_ord_id), oldest)

    def read(self, number: int) -> tuple[Member, str, int, int]:
        """As `add` took them."""
        source = self._ring.open(number)
        return source.shared(), source.data().decode(), int(source.number()), int(source.number())
