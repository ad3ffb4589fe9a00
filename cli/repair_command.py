"""`tickgate repair`: make a damaged data folder open again."""

from pathlib import Path
from typing import Annotated

import typer


def repair(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The data folder.")]) -> None:
    """Take a damaged data folder back to its last consistent point, and say what was lost.

    The files as they were are kept in DIR/before-repair-1.
    """
    from ..gateway.store.repair import repair as repair_folder

    print(*repair_folder(folder), sep="\n")
