"""FIX messages on a terminal. A peer's words go in as `Text`, so none is taken for markup."""

from collections.abc import Iterable
from typing import Final

from rich.console import Console
from rich.text import Text

from ..gateway.fix import tags
from ..gateway.fix.decoding import DecodedField
from .client.named_message import (
    Message,
    content,
    decoded,
    name_of,
    outcome_of,
    printable,
    rows,
    spell_label,
    spell_value,
)

_REFUSALS: Final = frozenset(["3", "9", "j", "Y"])
_INDENT: Final = 5


def is_refusal(message: Message) -> bool:
    return message.MsgType in _REFUSALS or message.ExecType == "8"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class MessageDisplay:
    def __init__(self) -> None:
        self.console = Console(highlight=False)

    def say(self, text: str, style: str = "", *, label: str = "", indent: int = 0) -> None:
        """A paragraph, with a label hanging to its left."""
        self._hanging(Text(label.ljust(indent), style), Text(printable(text), style))

    def line(self, text: str, style: str = "") -> None:
        """One line, which only the terminal wraps."""
        self.console.print(Text(printable(text), style), soft_wrap=True)

    def message(self, message: Message, *, sent: bool, only: Iterable[int] | None = None) -> None:
        """Its name, its fields (all, or only some, in that order), and its Text(58) on a line of its own."""
        fields = [field for field in content(decoded(message)) if field.tag != tags.TEXT]
        if only is not None:
            fields = [field for tag in only for field in fields if field.tag == tag]
        colour = "cyan" if sent else "red" if is_refusal(message) else "green"
        title = name_of(message) + (outcome_of(fields) if only is None else "")
        parts = [Text(title, f"bold {colour}"), *map(_field, fields)]
        self._hanging(Text("  -> " if sent else "  <- ", colour), _flow(parts, self.console.width - _INDENT))
        if message.Text is not None:
            self.say(message.Text, "red" if is_refusal(message) else "yellow", indent=_INDENT)

    def _hanging(self, label: Text, body: Text) -> None:
        for number, line in enumerate(body.wrap(self.console, max(self.console.width - label.cell_len, 10))):
            line.rstrip()
            self.console.print(Text.assemble(" " * label.cell_len if number else label, line), soft_wrap=True)


def _flow(parts: list[Text], width: int) -> Text:
    return Text("\n").join(Text("  ").join(row) for row in rows(parts, width))


def _field(field: DecodedField) -> Text:
    return Text.assemble((spell_label(field), "dim"), spell_value(field))
