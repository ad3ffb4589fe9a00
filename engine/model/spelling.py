"""The ways in which one security's symbol is spelled: `BOLT B` here, `BOLT.B` or `BOLT/B` elsewhere."""

import re
from typing import Final

_SEPARATORS: Final = re.compile(r"[ ./_-]+")
# In CQS symbols a small p, r or w marks preferred shares, rights or when-issued: BCpC is not BCPC.
_CQS_SUFFIX: Final = re.compile(r"[A-Z]+[prw].*")


def spelling_key(symbol: str) -> str:
    """The same for all spellings of a symbol."""
    spaced = _SEPARATORS.sub(" ", symbol).strip()
    return spaced if _CQS_SUFFIX.fullmatch(spaced) else spaced.upper()


def how_to_send(symbol: str) -> str:
    root, _, suffix = symbol.partition(" ")
    return f"{symbol}, as {{Symbol}}={root} with {{SymbolSfx}}={suffix}" if root and suffix else symbol
