"""FIX messages on a terminal. A peer's words are printed as they are, never as markup or control codes.

rich tells what the terminal can do. Its layout takes milliseconds for a message, so that is done here.
"""

import sys
import textwrap
from collections.abc import Iterable
from typing import Final, TextIO

from rich.color import ColorSystem
from rich.console import Console
from rich.style import Style

from ..fix import tags
from ..fix.decoding import decode
from ..fix.message import Message
from .client.named_message import content, name_of, outcome_of, printable, rows, spell

_REFUSALS: Final = frozenset(["3", "9", "j", "Y"])
_INDENT: Final = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class MessageDisplay:
    def __init__(self, file: TextIO | None = None) -> None:
        self._file = file or sys.stdout
        console = Console(file=self._file)
        self.is_terminal = console.is_terminal
        self._width = console.width
        self._has_colour = bool(console.color_system) and not (console.no_color or console.legacy_windows)

    def line(self, text: str, style: str = "") -> None:
        """One line, which only the terminal wraps."""
        self._write([self._styled(printable(text), style)])

    def say(self, text: str, style: str = "", *, label: str = "", indent: int = 0) -> None:
        """A paragraph, with a label hanging to its left. No line breaks at a no-break space."""
        text = "\u00a0".join(map(printable, text.split("\u00a0")))
        lines = textwrap.wrap(text, max(self._width - indent, 10), break_on_hyphens=False) or [""]
        first, *rest = (line.replace("\u00a0", " ") for line in lines)
        indented = [label.ljust(indent) + first, *(" " * indent + line for line in rest)]
        self._write([self._styled(line, style) for line in indented])

    def message(self, message: Message, *, sent: bool, only: Iterable[int] | None = None) -> None:
        """Its name, its fields (all, or only some, in that order), and its Text(58) on a line of its own."""
        decoded = decode(message.pairs())
        fields = [field for field in content(decoded) if field.tag != tags.TEXT]
        if only is not None:
            fields = [field for tag in only for field in fields if field.tag == tag]
        is_refusal = message.msg_type in _REFUSALS or message.get(tags.EXEC_TYPE) == "8"
        title = name_of(decoded) + (outcome_of(fields) if only is None else "")
        first, *rest = rows([title, *map(spell, fields)], self._width - _INDENT)
        colour = "cyan" if sent else "red" if is_refusal else "green"
        first[0] = self._styled(f"  {'->' if sent else '<-'} {title}", f"bold {colour}")
        self._write(["  ".join(first), *(" " * _INDENT + "  ".join(row) for row in rest)])
        if message.has(tags.TEXT):
            self.say(message.get(tags.TEXT), "red" if is_refusal else "yellow", indent=_INDENT)

    def _styled(self, text: str, style: str) -> str:
        if not (style and self._has_colour):
            return text
        return Style.parse(style).render(text, color_system=ColorSystem.STANDARD)

    def _write(self, lines: list[str]) -> None:
        """A character that the terminal's encoding lacks is spelled out."""
        encoding = self._file.encoding or "utf-8"
        text = "\n".join(lines).encode(encoding, "backslashreplace").decode(encoding)
        print(text, file=self._file, flush=True)
