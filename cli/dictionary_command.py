"""`tickgate dictionary`."""

from typing import Annotated

import typer

_HELP = "4.2 or 4.4; or 5.0SP2 for the application dictionary, and FIXT.1.1 for its transport dictionary."


def dictionary(fix: Annotated[str, typer.Option(help=_HELP, metavar="VERSION")] = "4.2") -> None:
    """Print the dialect as a QuickFIX XML data dictionary."""
    from ..gateway.fix.dictionary import begin_string_of, dictionary_for
    from ..gateway.fix.quickfix_xml import quickfix_xml

    try:
        begin_string = begin_string_of(fix)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--fix") from None
    print(quickfix_xml(dictionary_for(begin_string), transport="T" in fix.upper()))
