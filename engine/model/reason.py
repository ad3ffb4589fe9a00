"""Why the market did what it did, and the error that carries such a reason."""

import re
from enum import IntEnum
from typing import Final, final

FIELD_NAME: Final = re.compile(r"\{([A-Z][A-Za-z]+)\}")


class Cause(IntEnum):
    """Why an order was rejected or cancelled, in the venue's categories. Journals store the numbers."""

    NONE = 0
    RULE = 1  # An exchange rule, an invalid field, a disconnect or an operator.
    CLOSED = 2
    NO_CAPACITY = 3
    DUPLICATE = 4
    HALTED = 5
    TOO_LATE = 6
    RATE_LIMIT = 7
    WOULD_LOCK = 8
    SIZE = 9
    NO_LIQUIDITY = 10
    UNKNOWN_ORDER = 11
    USER = 12
    SELF_TRADE = 13
    WOULD_REMOVE = 14
    EXPIRED = 15
    UNKNOWN_SYMBOL = 16
    TOO_MANY_ORDERS = 17
    WOULD_REMOVE_ON_UNSLIDE = 18
    REPLAY = 19
    RISK_LIMIT = 20
    LOCKED_OUT = 21
    FAT_FINGER = 22
    DONE_FOR_DAY = 23


@final
class Reason:
    """An ASCII sentence with no full stop, and the rule behind it, such as "EDGA Rule 11.21(c)(2)".

    The text names an order's field in braces, as in "{Price} must be above 0", so that a protocol can add
    its own name for it. `str` gives plain words.
    """

    def __init__(self, cause: Cause, text: str, rule: str = "") -> None:
        self.cause: Final = cause
        self.text: Final = text
        self.rule: Final = rule

    def __str__(self) -> str:
        text = FIELD_NAME.sub(r"\1", self.text)
        return f"{text} ({self.rule})" if self.rule else text


NO_REASON: Final = Reason(Cause.NONE, "")


class Refusal(Exception):
    """A command that was turned down, and changed nothing."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(str(reason))
        self.reason = reason
