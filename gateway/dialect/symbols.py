"""A security's name on the wire.

The exchange knows a share class as `GEF B`. FIX 4.2 and 4.4 write that as Symbol(55)=GEF with
SymbolSfx(65)=B. FIX 5.0 SP2 allows only CD and WI as suffixes, so there it is `55=GEF B`. Both forms are
read in every version.
"""

from typing import Final

from ..fix import tags
from ..fix.writer import Writer

NO_SYMBOL: Final = "[N/A]"  # What FIX puts in a required Symbol(55) when there is no security to name.


def symbol_of(symbol: str, suffix: str) -> str:
    """The security that a Symbol(55) and a SymbolSfx(65), which may be empty, name."""
    return f"{symbol} {suffix}" if suffix else symbol


def write_symbol(out: Writer, symbol: str, is_fixt: bool) -> None:
    root, _, suffix = symbol.partition(" ")
    if is_fixt or not root or not suffix:
        out.text(tags.SYMBOL, symbol)
    else:
        out.text(tags.SYMBOL, root)
        out.text(tags.SYMBOL_SFX, suffix)
