"""Fields and values as people write them: `Side` for 54, and `Buy` for 1."""

import difflib
import re
from functools import cache

from . import tags
from .dictionary import FIX42, FIX44, FIXT11, Dictionary, dictionary_for


def all_dictionaries() -> list[Dictionary]:
    """Oldest version first."""
    return [dictionary_for(version) for version in (FIX42, FIX44, FIXT11)]


@cache
def _tags_by_name(dictionary: Dictionary, *versions: str) -> dict[str, int]:
    """Any version's name will do, so that one test serves all: LastShares is LastQty."""
    sources = (*map(dictionary_for, versions), dictionary)
    named = {field.name: tag for source in sources for tag, field in source.fields.items()}
    return named | {"OrderCapacity": tags.ORDER_CAPACITY if dictionary.is_44 else tags.RULE_80A}


def tag_of(dictionary: Dictionary, key: object) -> int:
    """Raises ValueError, with the nearest name, if `key` is neither a field's name nor a number."""
    name = str(key).strip()
    if name.isascii() and name.isdigit():
        return int(name)
    named = _tags_by_name(dictionary, FIX42, FIX44)
    if name not in named:  # The largest dictionary is slow to load, and few names need it.
        named = _tags_by_name(dictionary, FIXT11, FIX42, FIX44)
    if name not in named:
        spellings = {known.lower(): known for known in named}
        nearest = difflib.get_close_matches(name.lower().replace("_", ""), spellings, n=1)
        hint = f"did you mean {spellings[nearest[0]]}?" if nearest else "give its name or its tag number"
        raise ValueError(f"{name[:64]!r} is not a FIX field; {hint}")
    return named[name]


def _plain(words: str) -> str:
    return re.sub(r"[\W_]", "", words).lower().replace("canceled", "cancelled")


@cache
def _values_by_meaning(dictionary: Dictionary, tag: int) -> dict[str, str]:
    field = dictionary.fields.get(tag)
    meanings = field.meanings if field else {}
    if tag in (tags.MSG_TYPE, tags.REF_MSG_TYPE):
        meanings = {layout.msg_type: layout.name for layout in dictionary.layouts.values()}
    return {_plain(words): value for value, words in reversed(meanings.items())}


def wire_value(dictionary: Dictionary, tag: int, text: str) -> str:
    """The value that `text` is the meaning of, or else `text` itself."""
    return _values_by_meaning(dictionary, tag).get(_plain(text), text)
