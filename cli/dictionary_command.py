"""`tickgate dictionary`."""

from typing import Annotated

import typer

_FIX = "4.2 or 4.4; or 5.0SP2 for the application dictionary, and FIXT.1.1 for its transport dictionary."
_DIALECT = "bats, standard or a dialect file."


def dictionary(
    fix: Annotated[
        str | None, typer.Option(help=_FIX, metavar="VERSION", show_default="the dialect file's, or 4.2")
    ] = None,
    dialect: Annotated[str, typer.Option(help=_DIALECT, metavar="NAME_OR_FILE")] = "bats",
) -> None:
    """Print the dialect as a QuickFIX XML data dictionary."""
    from ..config.dialect import load_dialect
    from ..fix.dictionary import FIX42, FIXT11, appl_ver_id_of, begin_string_of
    from ..fix.quickfix_xml import quickfix_xml

    spec = load_dialect(dialect)
    begin_string, appl_ver_id = FIX42 if spec.own is None else spec.own.begin_string, ""
    if fix is not None:
        try:
            begin_string, appl_ver_id = begin_string_of(fix), appl_ver_id_of(fix)
        except ValueError as error:
            raise typer.BadParameter(str(error), param_hint="--fix") from None
    found = spec.dictionary(begin_string, appl_ver_id)
    if found.begin_string != begin_string or appl_ver_id not in ("", found.appl_ver_id):
        raise typer.BadParameter(f"FIX {fix} needs a --dialect file with its dictionary", param_hint="--fix")
    print(quickfix_xml(found, transport=begin_string == FIXT11 and "T" in (fix or "").upper()))
