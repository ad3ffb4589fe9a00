"""The one way to match a message's fields: by what they mean, however they are spelled.

    Pattern({"Symbol": "GEF B", "Side": ["Sell", 5], 44: "10.5", "Account": "absent"}).matches(message)

Prices and quantities compare as numbers, `18=M 1` holds M, and a field has whatever value the message implies
for it, such as Day for a missing TimeInForce.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, Final, Literal, final

from . import tags
from .decoding import decode
from .dictionary import FIRST_USER_TAG, FIX42, FIX44, FIXT11, Dictionary, Field, Format, dictionary_for
from .message import Message
from .names import all_dictionaries, tag_of, wire_value
from .order_state import security_of
from .values import MALFORMED, SECOND, read_decimal, write_timestamp

Operator = Literal["", "<=", ">=", "~", "regex", "absent"]

_PLACES: Final = 8  # Finer than any price, an average included.
_LONGEST_SHOWN: Final = 300
_IN_WORDS: Final = {"<=": "at most ", ">=": "at least ", "~": "text with "}
_SYNONYMS: Final = {tags.RULE_80A: tags.ORDER_CAPACITY, tags.ORDER_CAPACITY: tags.RULE_80A}
# ExecTransType(20) of FIX 4.2, and the ExecType(150) that says the same in later versions.
_EXEC_TYPE_OF: Final = {"1": "H", "2": "G", "3": "I"}


@final
class Choice:
    """One value that a field may have. Its text is taken as it is: neither as a meaning, nor as `absent`."""

    def __init__(self, text: str, operator: Operator = "") -> None:
        self.text: Final = text
        self.operator: Final = operator
        self.number: Final = read_decimal(text, _PLACES)

    def admits(self, value: str, kind: Format) -> bool:
        if self.operator == "~":
            return self.text in value
        if self.operator == "regex":
            return re.search(self.text, value) is not None
        if self.operator == "absent":
            return False
        if self.operator or (kind in (Format.INT, Format.DECIMAL) and self.number != MALFORMED):
            number = read_decimal(value, _PLACES)
            is_low, is_high = number < self.number, number > self.number
            is_out = (is_low and self.operator != "<=") or (is_high and self.operator != ">=")
            return MALFORMED not in (number, self.number) and not is_out
        if kind is Format.LIST:
            return set(self.text.split()) <= set(value.split())
        return value == self.text


ABSENT: Final = Choice("", "absent")


@final
class Condition:
    """One field, which must fit any of the choices. Of a tag that repeats, any one value will do."""

    def __init__(self, tag: int, field: Field | None, choices: list[Choice]) -> None:
        self.tag: Final = tag
        self.label: Final = f"tag {tag}" if field is None else f"{field.name}({tag})"
        self.format: Final = Format.TEXT if field is None else field.format
        self.choices: Final = choices
        self.may_be_absent: Final = any(choice.operator == "absent" for choice in choices)
        self.values: Final = [choice.text for choice in choices if not choice.operator]  # In wire form.

    def admits(self, value: str) -> bool:
        spellings = [value] if value.isascii() else [value, _as_typed(value)]
        return any(choice.admits(spelling, self.format) for choice in self.choices for spelling in spellings)

    def in_words(self) -> str:
        return " or ".join(dict.fromkeys([_in_words(self.tag, choice) for choice in self.choices]))


@dataclass(frozen=True)
class Difference:
    """A field that does not fit. Its texts may hold any of the peer's characters."""

    tag: int
    field: str
    expected: str
    came: str

    def __str__(self) -> str:
        return f"{self.field}: expected {self.expected}, got {self.came}"


@final
class Pattern:
    """Fields by name or number, each with a value or a list of values. Raises ValueError for an unknown name.

    A value is its wire text or its meaning, a number, bool, datetime or bytes, a compiled regular expression,
    None or `absent` for a missing tag, or a Choice. With `text_in_part`, Text(58) need only hold its value.
    """

    def __init__(
        self,
        fields: Mapping[Any, object] | Iterable[tuple[Any, object]],
        dictionary: Dictionary | None = None,
        *,
        text_in_part: bool = False,
    ) -> None:
        names = dictionary or dictionary_for(FIX44)
        pairs = fields.items() if isinstance(fields, Mapping) else fields
        self.conditions: Final = [_condition(names, key, wanted, text_in_part) for key, wanted in pairs]
        self._names_suffix: Final = self.condition_on(tags.SYMBOL_SFX) is not None

    def condition_on(self, tag: int) -> Condition | None:
        return next((condition for condition in self.conditions if condition.tag == tag), None)

    def matches(self, message: Message, order: Message | None = None) -> bool:
        """`order` has the fields of the order that a cancel or replace names. A field may match in either."""
        return all(self._holds(condition, message, order) for condition in self.conditions)

    def differences(self, message: Message, order: Message | None = None) -> list[Difference]:
        return [
            Difference(each.tag, each.label, each.in_words(), _what_came(message, each.tag))
            for each in self.conditions
            if not self._holds(each, message, order)
        ]

    def check(self, *, is_validated: bool = True) -> None:
        """Raises ValueError, naming the field, if no message could match.

        A message that has not been validated may have a value that FIX does not list.
        """
        for condition in self.conditions:
            _check_values(condition, is_validated)
            first = self.condition_on(condition.tag) or condition
            if (
                condition.values
                and first.format is not Format.LIST
                and not any(map(first.admits, condition.values))
            ):
                raise ValueError(f"{condition.label} is given twice, with different values")

    def __str__(self) -> str:
        return " ".join([f"{condition.label}={condition.in_words()}" for condition in self.conditions])

    def _holds(self, condition: Condition, message: Message, order: Message | None) -> bool:
        tag = condition.tag
        sources = [message] if order is None else [message, order]
        stated = [value for source in sources for value in _stated(source, tag)]
        if condition.may_be_absent and not stated:
            return True
        if tag == tags.TIME_IN_FORCE and not stated:
            return (order is not None or message.msg_type in ("D", "G", "8")) and condition.admits("0")
        if tag == tags.SYMBOL:
            # GEF is another security than GEF B, unless the pattern goes on to give the suffix.
            stated = [security_of(source) for source in sources if source.has(tag)]
            stated += [symbol.partition(" ")[0] for symbol in stated if self._names_suffix]
        implied = [value for source in sources for value in _implied(source, tag)]
        return any(condition.admits(value) for value in stated + implied)


def _stated(message: Message, tag: int) -> list[str]:
    if not message.has(tag):
        tag = _SYNONYMS.get(tag, tag)
    if len(message.shape.places) == len(message.values):  # No tag repeats.
        return [message.get(tag)] if message.has(tag) else []
    return [value for number, value in message.pairs() if number == tag]


def _implied(message: Message, tag: int) -> list[str]:
    """What other fields say of this one, in the words of another version or dialect."""
    if tag == tags.SYMBOL_SFX:
        return message.get(tags.SYMBOL).split(" ", 1)[1:]
    if tag == tags.DISCRETION_AMOUNT and message.has(tags.DISCRETION_OFFSET):
        return [message.get(tags.DISCRETION_OFFSET).removeprefix("-")]
    if tag != tags.EXEC_TYPE:
        return []
    if (later := _EXEC_TYPE_OF.get(message.get(tags.EXEC_TRANS_TYPE))) is not None:
        return [later]
    if message.get(tag) == "F":
        return ["1" if message.decimal(tags.LEAVES_QTY, 0) else "2"]
    return ["F"] if message.get(tag) in ("1", "2") else []


def _condition(names: Dictionary, key: object, wanted: object, text_in_part: bool) -> Condition:
    tag = tag_of(names, key)
    versions = (FIX44, FIX42, FIXT11) if tag < FIRST_USER_TAG else ()
    if tag not in names.fields:
        names = next((each for each in map(dictionary_for, versions) if tag in each.fields), names)
    listed = list(wanted) if isinstance(wanted, list | tuple | set | frozenset) else [wanted]
    operator: Operator = "~" if text_in_part and tag == tags.TEXT else ""
    return Condition(tag, names.fields.get(tag), [_choice(names, tag, each, operator) for each in listed])


def _choice(names: Dictionary, tag: int, wanted: object, operator: Operator) -> Choice:
    if isinstance(wanted, Choice):
        return wanted
    if wanted is None or wanted == "absent":
        return ABSENT
    if isinstance(wanted, re.Pattern):
        flags = "".join([letter for letter in "aimsx" if wanted.flags & re.RegexFlag[letter.upper()]])
        return Choice(f"(?{flags}){wanted.pattern}" if flags else wanted.pattern, "regex")
    if isinstance(wanted, bytes):
        return Choice(wanted.decode("latin-1"), operator)
    if isinstance(wanted, bool):
        return Choice("Y" if wanted else "N")
    if isinstance(wanted, datetime):
        return Choice(write_timestamp(round(wanted.timestamp() * 1_000_000) * (SECOND // 1_000_000)))
    text = f"{Decimal(str(wanted)):f}" if isinstance(wanted, float | Decimal) else str(wanted)
    return Choice(wire_value(names, tag, text), operator)


def _check_values(condition: Condition, is_validated: bool) -> None:
    if condition.tag <= 0:
        raise ValueError(f"{condition.label} is no tag: they start from 1")
    fields = [each.fields[condition.tag] for each in all_dictionaries() if condition.tag in each.fields]
    is_listed = (
        bool(fields) and all(field.is_listed for field in fields) and condition.format is not Format.LIST
    )
    for value in condition.values:
        if is_validated and is_listed and not any(value in field.values for field in fields):
            raise ValueError(f"{condition.label} is never {value!r}")
        if condition.format in (Format.INT, Format.DECIMAL) and read_decimal(value, _PLACES) == MALFORMED:
            raise ValueError(f"{condition.label} is a number, which {value!r} is not")


def _as_typed(value: str) -> str:
    return value.encode("latin-1", "replace").decode("utf-8", "replace")


def _with_meaning(tag: int, value: str) -> str:
    """Such as `2 (Filled)`. A password is hidden."""
    field = decode([(tags.BEGIN_STRING, FIX42 if tag == tags.EXEC_TRANS_TYPE else FIX44), (tag, value)])[-1]
    shown = field.value[:_LONGEST_SHOWN] + ("..." if len(field.value) > _LONGEST_SHOWN else "")
    return f"{shown} ({field.meaning})" if field.meaning else shown


def _in_words(tag: int, choice: Choice) -> str:
    if choice.operator == "absent":
        return "absent"
    if choice.operator == "regex":
        return f"/{choice.text}/"
    if choice.operator == "~" and not choice.text:
        return "any value"
    return _IN_WORDS.get(choice.operator, "") + _with_meaning(tag, choice.text)


def _what_came(message: Message, tag: int) -> str:
    values = _stated(message, tag)
    if not values:
        return "absent"
    return _with_meaning(tag, security_of(message) if tag == tags.SYMBOL else values[0])
