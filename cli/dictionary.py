"""`tickgate dictionary`."""

from typing import Annotated

import typer


def dictionary(fix: Annotated[str, typer.Option(help="4.2 or 4.4.")] = "4.2") -> None:
    """Print the dialect as a QuickFIX XML data dictionary."""
    from ..gateway.fix.dictionary import FIX42, FIX44, dictionary_for
    from ..gateway.fix.quickfix_xml import quickfix_xml

    begin_string = f"FIX.{fix.upper().removeprefix('FIX.')}".encode()
    if begin_string not in (FIX42, FIX44):
        raise typer.BadParameter("the gateway speaks 4.2 and 4.4", param_hint="--fix")
    print(quickfix_xml(dictionary_for(begin_string)))
