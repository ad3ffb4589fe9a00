"""The language of steps: `{{ expressions }}`, and patterns such as `35=D|40=P or 2|7=<=12|141=absent`.

A steps file may come from anywhere, so its expressions run in a sandbox.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, Final

from jinja2 import StrictUndefined, Undefined
from jinja2.environment import TemplateExpression
from jinja2.sandbox import SandboxedEnvironment

from ...fix import tags
from ...fix.pattern import ABSENT, Choice, Difference, Pattern
from ..client.named_message import printable
from .traffic import RecordedMessage, meaning

Values = Mapping[str, Any]

_EXPRESSION: Final = re.compile(r"{{((?:(?!}}).)*)}}", re.DOTALL)
_OPERATOR: Final = re.compile(r"(<=|>=|~|)(.*)", re.DOTALL)
_SANDBOX: Final = SandboxedEnvironment(undefined=StrictUndefined)


class StepError(Exception):
    """The step itself is wrong, not the client."""


@cache
def _compile(expression: str) -> TemplateExpression:
    return _SANDBOX.compile_expression(expression, undefined_to_none=False)


def _compute(expression: str, values: Values) -> Any:
    try:
        result = _compile(expression)(values)
        return str(result) if isinstance(result, Undefined) else result  # An undefined name raises here.
    except Exception as error:  # An expression can fail in any way that Python can.
        raise StepError(f"cannot work out {{{{{expression}}}}}: {error}") from None


def as_text(value: object) -> str:
    """A float is dollars: two decimals, or as many more as it needs."""
    return re.sub(r"0{1,4}$", "", f"{value:.6f}") if isinstance(value, float) else str(value)


def render(template: str, values: Values) -> str:
    if "{{" in _EXPRESSION.sub("", template):
        raise StepError(f"{template!r} has a {{{{ with no }}}}")
    return _EXPRESSION.sub(lambda found: as_text(_compute(found[1], values)), template)


def evaluate(data: Any, values: Values) -> Any:
    """Fill in every text in some data. One that is a single expression keeps that expression's type."""
    if isinstance(data, dict):
        return {key: evaluate(item, values) for key, item in data.items()}
    if isinstance(data, list):
        return [evaluate(item, values) for item in data]
    if not isinstance(data, str):
        return data
    if whole := _EXPRESSION.fullmatch(data):
        result = _compute(whole[1], values)
        return round(result, 6) if isinstance(result, float) else result
    return render(data, values)


def _split(template: str, separator: str) -> list[str]:
    """Split outside expressions. It comes before filling in, so that a client's text stays text."""
    return re.split(re.escape(separator) + r"(?!(?:(?!{{).)*}})", template)


def _choice(text: str, values: Values) -> Choice:
    operator, value = _OPERATOR.findall(text)[0]
    return ABSENT if text == "absent" else Choice(render(value, values), operator)


class Wanted:
    """A message as a step describes it."""

    def __init__(self, choices: dict[int, list[Choice]]) -> None:
        self.choices = choices
        self._pattern = Pattern(choices)
        # Fields that would match: the first choice for each tag, where that is a plain value.
        self.example = {tag: first.text for tag, (first, *_) in choices.items() if not first.operator}
        self.type = self.example.get(tags.MSG_TYPE, "")
        self.name = meaning(tags.MSG_TYPE, self.type) or "message"

    @classmethod
    def read(cls, template: str, values: Values) -> "Wanted":
        choices = {}
        for field in filter(None, _split(template, "|")):
            name, *rest = _split(field, "=")
            tag = render(name, values).strip()
            if not re.fullmatch(r"[1-9][0-9]{0,8}", tag) or not "".join(rest):
                raise StepError(f"{field!r} is not tag=value")
            choices[int(tag)] = [_choice(text, values) for text in _split("=".join(rest), " or ")]
        return cls(choices)

    def names(self, tag: int, value: str) -> bool:
        condition = self._pattern.condition_on(tag)
        return condition is not None and condition.admits(value)

    def is_about(self, message: RecordedMessage) -> bool:
        return self.names(tags.MSG_TYPE, message.type)

    def matches(self, message: RecordedMessage) -> bool:
        return self._pattern.matches(message.fix)

    def differences(self, message: RecordedMessage) -> list[Difference]:
        found = self._pattern.differences(message.fix)
        return [replace(each, expected=printable(each.expected), came=printable(each.came)) for each in found]

    def __str__(self) -> str:
        body = [each for each in self._pattern.conditions if each.tag != tags.MSG_TYPE]
        return printable(" | ".join([self.name, *(f"{each.tag}={each.in_words()}" for each in body)]))
