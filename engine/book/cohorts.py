"""A cohort: the entries in one queue that differ only in who sent them, and when, and in their size.

A rule can keep a whole queue from trading: Trade-at bars its price, or a Post Only order locks it. A new
quote can leave a whole queue of slid orders where it is. Trying each order in turn would cost every command
the length of that queue, so the oldest of a cohort is tried for all of it.

Likeness is every field of an entry, its order and its terms, but for those in `IGNORED`. So a field that is
added for a new rule counts without being listed here, and at worst makes cohorts smaller than they need be.
"""

from collections import OrderedDict
from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter
from typing import Final, final

from ..model.member import Member, Venue
from ..model.order import Entry, Order
from ..model.policy import Rulebook
from ..model.terms import Instructions, Routing, Side, Terms

Likeness = tuple[object, ...]

_IDENTITY: Final = {"id", "cl_ord_id", "symbol", "memo", "member", "time", "time_priority", "expire_time"}
_SIZE: Final = {"quantity", "leaves", "reserve", "filled", "notional"}
_PAST: Final = {"last_event", "steps", "last_trade_id", "obstacles_noted", "had_break"}
_PARTS: Final = {"order", "terms", "instructions", "entry", "reserve_entry"}
IGNORED: Final = _IDENTITY | _SIZE | _PAST | _PARTS


def _fields_of(sample: object, skipped: tuple[str, ...] = ("_",)) -> "attrgetter[Likeness]":
    names = [name for name in dir(sample) if not name.startswith(skipped) and name not in IGNORED]
    return attrgetter(*[name for name in names if not callable(getattr(sample, name))])


_TERMS: Final = Terms("", "", Side.BUY, 0, 0)
_ORDER: Final = Order(
    0, Member("", 0, Venue("", 0, Rulebook("", "", frozenset(), 0, 0, 0, []), False)), _TERMS, 0
)
_ENTRY_FIELDS: Final = _fields_of(Entry(_ORDER, False))
ORDER_FIELDS: Final = _fields_of(_ORDER)
_TERMS_FIELDS: Final = _fields_of(_TERMS, ("_", "is_", "has_"))  # Those only restate the others.
_INSTRUCTION_FIELDS: Final = _fields_of(_TERMS.instructions)


@lru_cache(maxsize=1024)
def _handling(instructions: Instructions) -> str:
    """As text, which keeps its hash."""
    return repr(_INSTRUCTION_FIELDS(instructions))


def likeness_of(entry: Entry) -> Likeness:
    """Size counts for the two kinds of order whose own size decides what they may trade with."""
    order, instructions = entry.order, entry.order.terms.instructions
    by_size = order.min_qty() != 0 or instructions.routing is Routing.PARTIAL_POST_ONLY
    return (
        entry.shares() if by_size else 0,
        order.member.is_quote,
        _ENTRY_FIELDS(entry),
        ORDER_FIELDS(order),
        _TERMS_FIELDS(order.terms),
        _handling(instructions),
    )


def age_of(entry: Entry) -> int:
    """A sort key: the oldest first, and an order's displayed shares before its reserve."""
    return entry.order.time_priority * 2 + entry.in_reserve


@final
class Cohort:
    def __init__(self, likeness: Likeness) -> None:
        self.likeness: Final = likeness
        self.entries: OrderedDict[Entry, None] = OrderedDict()  # Oldest first, once it is `in_order`.
        self.in_order = True
        self.latest = 0  # The highest time priority that a member has had.

    def oldest(self) -> Entry:
        return next(iter(self.entries))


@final
class Cohorts:
    """Those of one queue."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._by_likeness: Final[dict[Likeness, Cohort]] = {}
        self._by_entry: Final[dict[Entry, Cohort]] = {}
        for entry in entries:
            self.add(entry)

    def all(self) -> list[Cohort]:
        cohorts = list(self._by_likeness.values())
        for cohort in cohorts:
            if not cohort.in_order:
                cohort.entries, cohort.in_order = (
                    OrderedDict.fromkeys(sorted(cohort.entries, key=age_of)),
                    True,
                )
        return cohorts

    def add(self, entry: Entry) -> None:
        likeness, time = likeness_of(entry), entry.order.time_priority
        cohort = self._by_likeness.get(likeness)
        if cohort is None:
            cohort = self._by_likeness[likeness] = Cohort(likeness)
        cohort.entries[entry] = None
        cohort.in_order = cohort.in_order and time >= cohort.latest
        cohort.latest = max(cohort.latest, time)
        self._by_entry[entry] = cohort

    def remove(self, entry: Entry) -> None:
        cohort = self._by_entry.pop(entry)
        del cohort.entries[entry]
        if not cohort.entries:
            del self._by_likeness[cohort.likeness]

    def refile(self, entry: Entry) -> None:
        if likeness_of(entry) != self._by_entry[entry].likeness:
            self.remove(entry)
            self.add(entry)
