"""The kinds of value that config files and API bodies share, as pydantic types."""

import datetime
import math
import re
from decimal import Decimal
from typing import Annotated, Final, Literal

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

from ..engine.model.policy import Group
from ..engine.model.prices import format_price, parse_price
from .files import parse_group

MAX_SYMBOL_LENGTH: Final = 32
MAX_COMP_ID_LENGTH: Final = 64
MAX_SPEED: Final = 1_000_000
SYMBOL: Final = re.compile(rf"(?! )[ -~]{{1,{MAX_SYMBOL_LENGTH}}}(?<! )")
COMP_ID: Final = re.compile(rf"[!-'*-~]{{1,{MAX_COMP_ID_LENGTH}}}")


def check_symbol(text: str) -> str:
    if not SYMBOL.fullmatch(text):
        raise ValueError(
            f"{text[:80]!r} is not a symbol: use 1 to {MAX_SYMBOL_LENGTH} printable ASCII characters, "
            "with no space at either end"
        )
    return text


def check_comp_id(text: str) -> str:
    if not COMP_ID.fullmatch(text):
        raise ValueError(
            f"{text[:80]!r} is not an ID: use 1 to {MAX_COMP_ID_LENGTH} printable ASCII characters, "
            "with no spaces or parentheses"
        )
    return text


def _dollars(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise ValueError('should be dollars, such as "10.05"')
    return parse_price(str(value))


def _price(value: object) -> int:
    price = _dollars(value)
    if price <= 0:
        raise ValueError(f"{value} is not above 0")
    return price


def _group(value: object) -> Group:
    if not isinstance(value, Group | str):
        raise ValueError('should be "none", "C", "G1", "G2" or "G3"')
    return value if isinstance(value, Group) else parse_group(value)


def _speed(value: object) -> float | Literal["max"]:
    if value in ("max", math.inf):
        return "max"
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?", value):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= MAX_SPEED:
        raise ValueError(f'should be a number above 0 and at most {MAX_SPEED:,}, or "max" for flat out')
    return float(value)


def _not_a_count(value: object) -> object:
    """pydantic would take a number for seconds."""
    if isinstance(value, int | float):
        raise ValueError("should be written like 2016-11-01 for a date, or 09:30:00 for a time")
    return value


_AS_DOLLARS = PlainSerializer(format_price, return_type=str)
_DOLLARS_SCHEMA = WithJsonSchema({"type": ["string", "number"], "examples": ["10.05"]}, mode="validation")

# Both are written in dollars, and held in the engine's units.
Price = Annotated[int, PlainValidator(_price), _AS_DOLLARS, _DOLLARS_SCHEMA]
SignedPrice = Annotated[int, PlainValidator(_dollars), _AS_DOLLARS, _DOLLARS_SCHEMA]
GroupName = Annotated[
    Group,
    PlainValidator(_group),
    PlainSerializer(lambda group: group.label, return_type=str),
    WithJsonSchema({"type": "string", "enum": [group.label for group in Group]}),
]
Symbol = Annotated[str, AfterValidator(check_symbol)]
CompId = Annotated[str, AfterValidator(check_comp_id)]
Date = Annotated[datetime.date, BeforeValidator(_not_a_count)]
TimeOfDay = Annotated[datetime.time, BeforeValidator(_not_a_count)]
Speed = Annotated[
    float | Literal["max"],
    PlainValidator(_speed),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"const": "max"}]}),
]
