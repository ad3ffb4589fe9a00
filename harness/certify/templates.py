"""The {{ expressions }} in steps. A steps file may come from anywhere, so they run in a sandbox."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, Final

from jinja2 import StrictUndefined, Undefined
from jinja2.environment import TemplateExpression
from jinja2.sandbox import SandboxedEnvironment

Values = Mapping[str, Any]

_EXPRESSION: Final = re.compile(r"{{((?:(?!}}).)*)}}", re.DOTALL)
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


def _as_text(value: object) -> str:
    """A float is dollars: two decimals, or as many more as it needs."""
    return re.sub(r"0{1,4}$", "", f"{value:.6f}") if isinstance(value, float) else str(value)


def render(template: str, values: Values) -> str:
    if "{{" in _EXPRESSION.sub("", template):
        raise StepError(f"{template!r} has a {{{{ with no }}}}")
    return _EXPRESSION.sub(lambda found: _as_text(_compute(found[1], values)), template)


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


def split(template: str, separator: str) -> list[str]:
    """Split outside expressions. It comes before filling in, so that a client's text stays text."""
    return re.split(re.escape(separator) + r"(?!(?:(?!{{).)*}})", template)
