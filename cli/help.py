"""Help that shows what to type. Left alone, typer prints Python's types: <bool> and <list[Path]>."""

import re
from typing import Any, Final

from typer.core import TyperCommand, TyperGroup

WIDEST_TYPE: Final = 20  # A longer list of choices would be broken in mid-word.


class PlainCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _relabel_all(self, ctx)
        super().format_help(ctx, formatter)


class PlainGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _relabel_all(self, ctx)
        super().format_help(ctx, formatter)


def _relabel_all(command: TyperCommand | TyperGroup, context: Any) -> None:
    for parameter in command.get_params(context):
        if hasattr(parameter, "display_type"):  # Earlier releases of typer have no such labels.
            _relabel(parameter, context)


def _relabel(parameter: Any, context: Any) -> None:
    label = re.sub(r"list\[(.*)]", r"\1", parameter.display_type(context)).replace("<Path>", "<path>")
    if label == "<bool>":
        label = ""
    elif "|" in label and len(label) > WIDEST_TYPE:
        parameter.help = f"{parameter.help or ''} One of {label.strip('<>').replace('|', ', ')}.".strip()
        label = "<choice>"
    parameter.display_type = lambda _: label
