"""Fields as people type them and as logs show them: `35=D|11=a`, or `Side=Buy|OrderQty=100`."""

import re
from typing import Final

from .values import SOH

# Whatever stands between BeginString and BodyLength is the separator.
_AFTER_BEGIN_STRING: Final = re.compile(r"8=FIXT?\.\d\.\d(.{1,8}?)9=\d")


def separator_of(text: str) -> str:
    """A whole message shows its own. Otherwise it is SOH, `|`, or SOH as `^A` or `\\x01`."""
    if head := _AFTER_BEGIN_STRING.match(text):
        return head[1]
    return next((separator for separator in (SOH, "|", "^A", r"\x01") if separator in text), "|")


def split_fields(text: str) -> list[tuple[str, str]]:
    """Each field's name or tag, and its value. Raises ValueError for a piece that has no `=`."""
    fields = []
    text = text.strip()
    separator = separator_of(text)
    for field in text.removesuffix(separator.rstrip()).split(separator):
        name, equals, value = field.partition("=")
        if equals:
            fields.append((name.strip(), value))
        elif field.strip():
            raise ValueError(f"{field[:64]!r} is not a field: write tag=value, with | between fields")
    return fields


def on_the_wire(text: str) -> str:
    """A user's text as a message's value holds it: its UTF-8 bytes, one to a character."""
    return text.encode("utf-8", "replace").decode("latin-1")
