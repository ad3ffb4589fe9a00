"""What a message should hold, written as wire text: `35=D|40=P or 2|7=<=12|58=~rule|141=absent`."""

import re
from dataclasses import dataclass
from typing import Final, NamedTuple

from ...gateway.fix import tags
from ...gateway.fix.dictionary import Format
from .templates import StepError, Values, render, split
from .traffic import RecordedMessage, format_of, label, meaning, number, shortened

ABSENT: Final = "absent"
_WORDS: Final = {"": "", "<=": "at most ", ">=": "at least ", "~": "text with "}
_OPERATOR: Final = re.compile(r"(<=|>=|~|)(.*)", re.DOTALL)


def _explained(tag: int, value: str) -> str:
    words = meaning(tag, value)
    return f"{shortened(value)} ({words})" if words else shortened(value)


class Choice(NamedTuple):
    operator: str
    value: str

    def admits(self, tag: int, found: str | None) -> bool:
        if self.operator == ABSENT or found is None:
            return self.operator == ABSENT and found is None
        if self.operator == "~":
            return self.value in found
        if format_of(tag) is Format.LIST:
            return self.value in found.split()
        if not self.operator and format_of(tag) not in (Format.INT, Format.DECIMAL):
            return found == self.value
        came, wanted = number(found), number(self.value)
        if came is None or wanted is None:
            return False
        return {"": came == wanted, "<=": came <= wanted, ">=": came >= wanted}[self.operator]

    def in_words(self, tag: int) -> str:
        if self == ("~", ""):
            return "any value"
        return ABSENT if self.operator == ABSENT else _WORDS[self.operator] + _explained(tag, self.value)

    def __str__(self) -> str:
        return self.operator + shortened(self.value)


@dataclass(frozen=True)
class Difference:
    tag: int
    field: str
    expected: str
    came: str

    def __str__(self) -> str:
        return f"{self.field} is {self.came}, expected {self.expected}"


class Pattern:
    def __init__(self, template: str, values: Values) -> None:
        self.choices: dict[int, list[Choice]] = {}
        for field in filter(None, split(template, "|")):
            name, *rest = split(field, "=")
            tag = render(name, values).strip()
            if not re.fullmatch(r"[1-9][0-9]{0,8}", tag) or not "".join(rest):
                raise StepError(f"{field!r} is not tag=value")
            choices = [_choice(text, values) for text in split("=".join(rest), " or ")]
            self.choices[int(tag)] = list(dict.fromkeys(choices))

    @property
    def example(self) -> dict[int, str]:
        """Fields that would match: the first choice for each tag, where that is a plain value."""
        return {tag: first.value for tag, (first, *_) in self.choices.items() if not first.operator}

    @property
    def type(self) -> str:
        return self.example.get(tags.MSG_TYPE, "")

    @property
    def name(self) -> str:
        return meaning(tags.MSG_TYPE, self.type) or "message"

    def is_about(self, message: RecordedMessage) -> bool:
        return self.names(tags.MSG_TYPE, message.type)

    def names(self, tag: int, value: str | None) -> bool:
        return any(choice.admits(tag, value) for choice in self.choices.get(tag, []))

    def matches(self, message: RecordedMessage) -> bool:
        return not self.differences(message.values)

    def differences(self, fields: dict[int, str]) -> list[Difference]:
        found = []
        for tag, choices in self.choices.items():
            value = fields.get(tag)
            if not self.names(tag, value):
                expected = " or ".join(choice.in_words(tag) for choice in choices)
                came = ABSENT if value is None else _explained(tag, value)
                found.append(Difference(tag, label(tag), expected, came))
        return found

    def __str__(self) -> str:
        body = {tag: each for tag, each in self.choices.items() if tag != tags.MSG_TYPE}
        fields = [f"{tag}={' or '.join(map(str, each))}" for tag, each in body.items()]
        return " | ".join([self.name, *fields])


def _choice(text: str, values: Values) -> Choice:
    if text == ABSENT:
        return Choice(ABSENT, "")
    operator, value = _OPERATOR.findall(text)[0]
    return Choice(operator, render(value, values))
