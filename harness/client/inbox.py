"""Messages that a test has yet to ask for, and what to say when the one that it wants does not come."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Final

from ...fix import tags
from ...fix.dictionary import Dictionary, Format
from ...fix.ledger import Ledger
from ...fix.message import Message as Parsed
from ...fix.pattern import Condition, Pattern
from .fields import Fields, read_fields
from .named_message import Message, cl_ord_id_of, named, printable

HOUSEKEEPING: Final = frozenset(["0", "1", "2", "4", "A"])
_REQUESTS: Final = ("D", "F", "G")
_ORDER: Final = 0  # In place of a tag, for the index of messages by their order.
# A message may imply these without stating them, so an index of what it states would miss it.
_IMPLIED: Final = (tags.SYMBOL_SFX, tags.DISCRETION_AMOUNT)


class Expectation:
    """What `expect` was given. A Message in it asks for one about that order, by any of its ClOrdIDs."""

    def __init__(self, dictionary: Dictionary, wanted: list[Fields]) -> None:
        self.orders = [cl_ord_id_of(part) for part in wanted if isinstance(part, Message)]
        fields = read_fields(dictionary, [part for part in wanted if not isinstance(part, Message)])
        self.pattern = Pattern(fields, dictionary, text_in_part=True)
        self._type = self.pattern.condition_on(tags.MSG_TYPE)
        choices = [(c.tag, *((e.text, e.operator) for e in c.choices)) for c in self.pattern.conditions]
        self.key: Hashable = (*self.orders, *choices)  # The same for any two that ask the same.

    def counts(self, message: Parsed) -> bool:
        """Heartbeats and the like count only when they are asked for by type."""
        kind = message.msg_type
        return kind not in HOUSEKEEPING or (self._type is not None and self._type.admits(kind))


class Inbox:
    """Holds a venue's reports or a client's requests, each under its serial number.

    However many wait, taking one costs about the same. They are indexed by their order, and by each tag that
    a test asks about; and an expectation that is repeated goes on from where it left off.
    """

    def __init__(self) -> None:
        self.ledger = Ledger()
        self._count = 0
        self._unread: dict[int, tuple[Parsed, set[str]]] = {}  # With the ClOrdIDs that name its order.
        self._serials: list[int] = []
        self._indexes: dict[int, defaultdict[str, list[int]]] = {}  # Serials, by tag and then by value.
        self._passed: dict[Hashable, int] = {}  # For an expectation, the serial below which none meets it.

    def add(self, message: Parsed) -> None:
        names = {message.get(tags.CL_ORD_ID)}
        if request := self.ledger.sent(message) if message.msg_type in _REQUESTS else None:
            names.add(request.order.ref)
        elif update := self.ledger.received(message):
            names |= {update.order.ref, update.request.cl_ord_id if update.request else ""}
        serial = self._count = self._count + 1
        self._unread[serial] = (message, names)
        self._serials.append(serial)
        for tag, index in self._indexes.items():
            for key in self._keys(serial, tag):
                index[key].append(serial)

    def take(self, expectation: Expectation) -> Parsed | None:
        """The first that meets it. Earlier reports of its order go too, or a later call could meet one."""
        candidates = self._candidates(expectation)
        for place in range(bisect_left(candidates, self._passed.get(expectation.key, 0)), len(candidates)):
            serial = candidates[place]
            message = self._unread[serial][0]
            is_relevant = expectation.counts(message) and self._concerns(serial, expectation)
            if is_relevant and expectation.pattern.matches(message):
                break
        else:
            self._passed[expectation.key] = self._count + 1
            return None
        self._passed[expectation.key] = serial
        order_id = "" if message.msg_type in _REQUESTS else message.get(tags.ORDER_ID)
        related = self._having(tags.ORDER_ID, _key_of(order_id)) if order_id not in ("", "NONE") else []
        for earlier in related[: bisect_left(related, serial)]:
            if self._unread[earlier][0].get(tags.ORDER_ID) == order_id:
                self._remove(earlier)
        self._remove(serial)
        return message

    def take_all(self) -> list[Parsed]:
        messages = [message for message, _ in self._unread.values()]
        self._unread, self._serials, self._indexes, self._passed = {}, [], {}, {}
        return messages

    def failure(self, expectation: Expectation, why: str) -> str:
        """Of equally near messages, the latest is shown: it says the most about where an order stands."""
        terms = " ".join([*(f"ClOrdID(11)={name}" for name in expectation.orders), str(expectation.pattern)])
        lines = [f"expected {terms.strip() or 'a message'}, but {why}"]
        misses = [
            (not self._concerns(serial, expectation), expectation.pattern.differences(message), message)
            for serial, (message, _) in reversed(self._unread.items())
            if expectation.counts(message)
        ]
        if not misses:
            return printable(lines[0]) + "\nThere is no unread message."
        is_another_order, differences, nearest = min(misses, key=lambda miss: (miss[0], len(miss[1])))
        if is_another_order:
            differences[:0] = Pattern({tags.CL_ORD_ID: expectation.orders[0]}).differences(nearest)
        lines += [f"The nearest of {len(misses)} unread differs in:", *(f"  {each}" for each in differences)]
        return "\n".join(map(printable, [*lines, f"It is {named(nearest)!r}"]))

    def _name_of(self, cl_ord_id: str) -> str:
        order = self.ledger.find(cl_ord_id)
        return order.ref if order and order.ref else cl_ord_id

    def _concerns(self, serial: int, expectation: Expectation) -> bool:
        return all(self._name_of(name) in self._unread[serial][1] for name in expectation.orders)

    def _candidates(self, expectation: Expectation) -> list[int]:
        """The shortest list of serials that is sure to have every message that meets it."""
        lists = [self._having(_ORDER, self._name_of(name)) for name in expectation.orders]
        exact = filter(_is_exact, expectation.pattern.conditions)
        lists += [self._having(condition.tag, _key_of(condition.values[0])) for condition in exact]
        return min(lists, key=len, default=self._serials)

    def _having(self, tag: int, key: str) -> list[int]:
        if tag not in self._indexes:
            index = self._indexes[tag] = defaultdict(list)
            for serial in self._serials:
                for each in self._keys(serial, tag):
                    index[each].append(serial)
        return self._indexes[tag].get(key, [])

    def _keys(self, serial: int, tag: int) -> Iterable[str]:
        message, names = self._unread[serial]
        if tag == _ORDER:
            return names
        return {_key_of(value) for each, value in message.pairs() if each == tag} if message.has(tag) else ()

    def _remove(self, serial: int) -> None:
        for tag, index in self._indexes.items():
            for key in self._keys(serial, tag):
                del index[key][bisect_left(index[key], serial)]
        del self._serials[bisect_left(self._serials, serial)]
        del self._unread[serial]
        if not self._unread:
            self.take_all()


def _is_exact(condition: Condition) -> bool:
    """Whether a message can meet it only by stating one value."""
    is_plain = len(condition.choices) == len(condition.values) == 1 and condition.values[0].isascii()
    is_typed = condition.format in (Format.TEXT, Format.INT, Format.DECIMAL)
    return is_plain and is_typed and condition.tag not in _IMPLIED and condition.tag != _ORDER


def _key_of(value: str) -> str:
    """The same for values that may mean the same: `10.5` and `010.50`, or `GEF` and `GEF B`."""
    return value.partition(" ")[0].strip("-0.")
