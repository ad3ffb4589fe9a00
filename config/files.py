"""Read a TOML file and check it against a model, with errors that say where and why."""

import difflib
import re
import tomllib
import typing
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Final, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..engine.model.policy import Group
from .config_error import ConfigError
from .text import open_text

MAX_TOML_CHARACTERS: Final = 16_000_000
MAX_ERRORS_SHOWN: Final = 10

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[int | str, ...]

GROUP_SPELLINGS: Final = {
    **dict.fromkeys(["none", "nonpilot", "notinpilot"], Group.NONE),
    **dict.fromkeys(["c", "control", "controlgroup", "groupc"], Group.C),
    **{
        prefix + number: group
        for group, numbers in {
            Group.G1: ("1", "one"),
            Group.G2: ("2", "two"),
            Group.G3: ("3", "three"),
        }.items()
        for number in numbers
        for prefix in ("g", "tg", "group", "testgroup", "testgroupg")
    },
}


def parse_group(text: str) -> Group:
    """Read "G1", "g1", "Test Group 1", "Test Group One", "Control" and the like."""
    group = GROUP_SPELLINGS.get(re.sub(r"[\s_-]", "", text).lower())
    if group is None:
        raise ValueError(f"{text!r} is not a group: use none, C, G1, G2 or G3")
    return group


def _read_text(path: Path) -> str:
    with open_text(path) as file:
        return file.read(MAX_TOML_CHARACTERS)


def read_toml(path: Path) -> dict[str, Any]:
    text = _read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, error: str) -> str:
    """Text pasted from a page or a document brings spaces and quotation marks that only look right."""
    if re.search(r"\\|hex value", error):
        return " (write a Windows path in 'single quotes')"
    if place := re.search(r"at line (\d+), column (\d+)", error):
        culprit = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not culprit.isascii():
            return f" (retype the {unicodedata.name(culprit, 'character').lower()} there in plain ASCII)"
    return ""


def place_of(path: Path, key: Key) -> str:
    """The file and line where a key is set, or failing that where its table begins."""
    lines = dict(_key_lines(_read_text(path))) if path.is_file() else {}
    line = next((lines[key[:size]] for size in range(len(key), 0, -1) if key[:size] in lines), None)
    return f"{path}, line {line}" if line else str(path)


def _key_lines(text: str) -> Iterator[tuple[Key, int]]:
    """tomllib keeps no line numbers, so bare keys and table headers are found again here."""
    table: Key = ()
    entries: Counter[str] = Counter()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)\s*([\w.-]+)\s*]", line):
            table = tuple(header[2].split("."))
            if header[1] == "[[":
                if not entries[header[2]]:
                    yield table, number
                table += (entries[header[2]],)
                entries[header[2]] += 1
            yield table, number
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            yield (*table, *assignment[1].split(".")), number


def validated(model_class: type[Model], data: Mapping[str, Any], source: str | Callable[[Key], str]) -> Model:
    """`source` names where the data came from; as a function, where each key did."""
    try:
        return model_class.model_validate(data)
    except ValidationError as invalid:
        errors = invalid.errors(include_input=False)  # An input may be a password.
    lines = [
        f"{source if isinstance(source, str) else source(error['loc'])}: {explain(model_class, error)}"
        for error in errors[:MAX_ERRORS_SHOWN]
    ]
    if len(errors) > MAX_ERRORS_SHOWN:
        lines.append(f"and {len(errors) - MAX_ERRORS_SHOWN} more errors")
    raise ConfigError("\n".join(lines))


def explain(model_class: type[BaseModel], error: ErrorDetails) -> str:
    key = error["loc"]
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
    if error["type"] == "extra_forbidden":
        return f"unknown key {name}; {_suggestion(model_class, key)}"
    if error["type"] == "missing":
        return f"{name} is missing"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{name}: {cause}" if name else cause


def _suggestion(model_class: type[BaseModel], key: Key) -> str:
    known = _keys_of_table(model_class, key[:-1])
    if len(key) > 1 and key[-1] in model_class.model_fields:
        return f"{key[-1]} belongs at the top of the file, above the first [table]"
    is_near_miss = difflib.get_close_matches(str(key[-1]), known, cutoff=0.9)  # [[session]], for one.
    for table in model_class.model_fields if len(key) == 1 and not is_near_miss else []:
        if key[0] in _keys_of_table(model_class, (table,)):
            return f"did you mean {table}.{key[0]}?"
    if nearest := difflib.get_close_matches(str(key[-1]).lower(), known, n=1, cutoff=0.5):
        return f"did you mean {nearest[0]}?"
    return f"the keys here are {', '.join(known)}"


def _keys_of_table(model_class: type[BaseModel], table: Key) -> list[str]:
    for part in table:
        field = model_class.model_fields.get(str(part))
        if field is not None:
            model_class = _model_within(field.annotation) or model_class
    return [field.alias or name for name, field in model_class.model_fields.items()]


def _model_within(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, typing.get_args(annotation))), None)
