"""What a test waits for, and what to say when it does not come."""

import re
from decimal import Decimal, InvalidOperation

from ...gateway.fix import tags
from ...gateway.fix.decoding import decode
from ...gateway.fix.dictionary import Dictionary, Format
from .blotter import Blotter
from .fields import Pairs, from_wire, to_wire
from .initiator_session import HOUSEKEEPING
from .named_message import Message, spell_value


class Expectation:
    def __init__(
        self, dictionary: Dictionary, blotter: Blotter, orders: list[Message], wanted: Pairs
    ) -> None:
        self._dictionary = dictionary
        self._blotter = blotter
        self._orders = orders
        self._wanted = [
            (
                tag,
                value if value is None or isinstance(value, re.Pattern) else to_wire(dictionary, tag, value),
            )
            for tag, value in wanted
        ]

    def is_met_by(self, message: Message) -> bool:
        return self._counts(message) and self._is_about_the_order(message) and not self._differences(message)

    def _counts(self, message: Message) -> bool:
        """Heartbeats and the like count only when they are asked for by type."""
        return (
            message.MsgType not in HOUSEKEEPING or (tags.MSG_TYPE, message.get(tags.MSG_TYPE)) in self._wanted
        )

    def _is_about_the_order(self, message: Message) -> bool:
        return all(self._blotter.concerns(message, order) for order in self._orders)

    def _differences(self, message: Message) -> list[tuple[int, object]]:
        return [(tag, value) for tag, value in self._wanted if not self._holds(message, tag, value)]

    def _holds(self, message: Message, tag: int, wanted: object) -> bool:
        found = [value for number, value in message.pairs if int(number) == tag]
        if isinstance(wanted, re.Pattern):
            return any(wanted.search(from_wire(value)) for value in found)
        if isinstance(wanted, bytes):
            return any(self._same(tag, wanted, value) for value in found)
        return not found

    def _same(self, tag: int, wanted: bytes, found: bytes) -> bool:
        field = self._dictionary.fields.get(tag)
        if field is not None and field.format is Format.DECIMAL:
            try:
                return Decimal(from_wire(wanted)) == Decimal(from_wire(found))
            except InvalidOperation:
                return False
        return wanted in found if tag == tags.TEXT else wanted == found

    def failure(self, unread: list[Message], why: str) -> str:
        terms = [f"ClOrdID(11)={order.ClOrdID}" for order in self._orders]
        terms += [f"{self._dictionary.label(tag)}={self._spell(tag, value)}" for tag, value in self._wanted]
        lines = [f"expected {' '.join(terms) or 'a message'}, but {why}"]
        # Of equally near messages, the latest says the most about where an order stands.
        candidates = [message for message in reversed(unread) if self._counts(message)]
        if not candidates:
            return f"{lines[0]}\nThere is no unread message."
        nearest = min(candidates, key=lambda m: (not self._is_about_the_order(m), len(self._differences(m))))
        differences = self._differences(nearest)
        if not self._is_about_the_order(nearest):
            differences.insert(0, (tags.CL_ORD_ID, self._orders[0].get(tags.CL_ORD_ID)))
        lines.append(f"The nearest of {len(candidates)} unread differs in:")
        lines += [
            f"  {self._dictionary.label(tag)}: expected {self._spell(tag, wanted)}, "
            f"got {self._spell(tag, nearest.get(tag))}"
            for tag, wanted in differences
        ]
        return "\n".join([*lines, f"It is {nearest!r}"])

    def _spell(self, tag: int, value: object) -> str:
        if isinstance(value, bytes):
            return spell_value(decode([(tags.BEGIN_STRING, self._dictionary.begin_string), (tag, value)])[-1])
        return f"/{value.pattern}/" if isinstance(value, re.Pattern) else "absent"
