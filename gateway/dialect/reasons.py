"""A reason on the wire: its Text(58), and its OrdRejReason(103) or CxlRejReason(102)."""

import re
from functools import lru_cache
from typing import Final

from ...engine.model.reason import Cause, Reason
from ...fix.dictionary import FIX42, dictionary_for
from ...fix.drafts import text_field

# The venue begins Text(58) with one of these and a colon. Any other cause has A.
LETTERS: Final = {
    Cause.NO_CAPACITY: "C",
    Cause.DUPLICATE: "D",
    Cause.HALTED: "H",
    Cause.TOO_LATE: "J",
    Cause.RATE_LIMIT: "K",
    Cause.WOULD_LOCK: "L",
    Cause.SIZE: "M",
    Cause.NO_LIQUIDITY: "N",
    Cause.UNKNOWN_ORDER: "O",
    Cause.USER: "U",
    Cause.SELF_TRADE: "V",
    Cause.WOULD_REMOVE: "W",
    Cause.EXPIRED: "X",
    Cause.DONE_FOR_DAY: "X",
    Cause.UNKNOWN_SYMBOL: "Y",
    Cause.LOCKED_OUT: "f",
    Cause.RISK_LIMIT: "m",
    Cause.FAT_FINGER: "m",
    Cause.TOO_MANY_ORDERS: "o",
    Cause.WOULD_REMOVE_ON_UNSLIDE: "w",
    Cause.REPLAY: "y",
}
# 1 unknown symbol, 2 exchange closed, 3 order exceeds limit, 6 duplicate order. Others are 0, broker option.
ORD_REJ_REASONS: Final = {
    Cause.UNKNOWN_SYMBOL: 1,
    Cause.CLOSED: 2,
    Cause.SIZE: 3,
    Cause.TOO_MANY_ORDERS: 3,
    Cause.RATE_LIMIT: 3,
    Cause.RISK_LIMIT: 3,
    Cause.DUPLICATE: 6,
}
# 0 too late to cancel, 1 unknown order. Others are 2, broker option.
CXL_REJ_REASONS: Final = {Cause.TOO_LATE: 0, Cause.UNKNOWN_ORDER: 1}
# Reversed, so that a letter with two causes stands for the first.
_CAUSES: Final = {f"{letter}: ": cause for cause, letter in reversed(LETTERS.items())} | {"A: ": Cause.RULE}
_TAGS: Final = {field.name: tag for tag, field in dictionary_for(FIX42).fields.items()}
_FIELD: Final = re.compile(r"\{([A-Z][A-Za-z]+)\}(=?)")


def in_fix_words(reason: Reason) -> str:
    """The engine's `{Price}` becomes `Price(44)`, and its `{Symbol}=GEF` becomes `55=GEF`."""
    text = _FIELD.sub(_name_field, reason.text)
    return f"{text} ({reason.rule})" if reason.rule else text


def _name_field(found: re.Match[str]) -> str:
    tag = _TAGS.get(found[1])
    if tag is None:
        return found[0]
    return f"{tag}=" if found[2] else f"{found[1]}({tag})"


@lru_cache(maxsize=1024)
def text_of(reason: Reason, max_text: int) -> str:
    """Text(58) in wire form: the venue's letter, the sentence and the citation."""
    return text_field(f"{LETTERS.get(reason.cause, 'A')}: {in_fix_words(reason)}", max_text)


def reason_of(text: str) -> Reason:
    """A user's text as a reason. It may bring one of the venue's letters; otherwise it gets A."""
    cause = _CAUSES.get(text[:3])
    return Reason(Cause.RULE, text) if cause is None else Reason(cause, text[3:])
