"""The `match` of a fault or a scenario: fields, and the values that a message must have in them."""

from typing import Final, final

from mypy_extensions import i64

from ..engine.model.order import Order
from .dialect.memo import order_field
from .fix import tags
from .fix.framing import checksum
from .fix.message import Message
from .fix.values import MALFORMED, read_decimal

_DECIMALS: Final = 8  # Finer than any price, an average included.
FINGERPRINTS: Final = 8191  # A prime, so that round numbers spread.


@final
class Condition:
    """One field, and the values that it may have. Each is held as a key: a number, or else its bytes."""

    def __init__(self, tag: i64, numeric: bool, values: list[bytes]) -> None:
        self.tag: Final = tag
        self.numeric: Final = numeric
        self.keys: Final[set[object]] = set()
        for value in values:
            self.keys.add(self._key(value))
        self.fingerprints: Final = [self._fingerprint(value, 0, len(value)) for value in values]

    @property
    def is_well_formed(self) -> bool:
        return MALFORMED not in self.keys

    def key_in(self, message: Message) -> object:
        """None if the message lacks the field."""
        index = self._index_in(message)
        if index < 0:
            return None
        if self.numeric:
            return read_decimal(message.data, message.starts[index], message.ends[index], _DECIMALS)
        return message.value_at(index)

    def fingerprint_in(self, message: Message) -> i64:
        """A small hash of `key_in`, which makes no object. It is -1 if the message lacks the field."""
        index = self._index_in(message)
        if index < 0:
            return -1
        return self._fingerprint(message.data, message.starts[index], message.ends[index])

    def _fingerprint(self, data: bytes, start: i64, end: i64) -> i64:
        if self.numeric:
            return read_decimal(data, start, end, _DECIMALS) % FINGERPRINTS
        if start == end:
            return 0
        return ((end - start) << 16 | i64(data[start]) << 8 | checksum(data, start, end)) % FINGERPRINTS

    def _index_in(self, message: Message) -> i64:
        index = message.index(self.tag)
        if index < 0 and self.tag == tags.ORDER_CAPACITY:
            return message.index(tags.RULE_80A)  # FIX 4.2's field for the same thing.
        return index

    def key_of(self, order: Order) -> object:
        value = order_field(order, self.tag)
        return self._key(value) if value else None

    def _key(self, value: bytes) -> object:
        return read_decimal(value, 0, len(value), _DECIMALS) if self.numeric else value

    def holds(self, message: Message, order: Order | None) -> bool:
        return self.key_in(message) in self.keys or (order is not None and self.key_of(order) in self.keys)


@final
class FieldMatch:
    def __init__(self, conditions: list[Condition]) -> None:
        self.conditions: Final = conditions

    def holds(self, message: Message, order: Order | None = None) -> bool:
        """`order` is the one that a cancel or replace names. A field may match in either."""
        for condition in self.conditions:  # noqa: SIM110 (a generator would not compile to a plain loop)
            if not condition.holds(message, order):
                return False
        return True

    def condition_on(self, tag: i64) -> Condition | None:
        for condition in self.conditions:
            if condition.tag == tag:
                return condition
        return None
