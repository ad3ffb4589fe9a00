"""What the client's books say: one figure that a person reads off, or all of them, posted by a program."""

import re
from decimal import Decimal
from typing import Final

from ...fix.ledger import Ledger
from ...gateway.audit.books import Books, Difference, reconcile
from ..client.named_message import printable
from .attempts import Question

WHOLE_BOOKS: Final = "books"  # The question that ends each step, once a program has posted its books.
MOST_TOLD: Final = 5  # Differences.

_FIGURE: Final = re.compile(r"-?\$?(\d{1,15}|\d{1,3}(,\d{3}){1,4})(\.\d{0,20})?", re.ASCII)
_KEY_FOR: Final = {
    "open_quantity": "working",
    "working_quantity": "working",
    "filled_quantity": "filled",
    "filled_value": "value",
}


def figure(given: object) -> Decimal:
    """A number as a person copies it from a screen, such as `1,200` or `$9,970.50`. Raises ValueError."""
    text = str(given).strip() if isinstance(given, str | int | float) else ""
    if not _FIGURE.fullmatch(text):
        raise ValueError("should be a number, such as 300 or 9,970.50")
    return Decimal(re.sub("[$,]", "", text))


def figure_in(books: Books, question: Question) -> Decimal:
    """Raises ValueError if the books do not give it, since what they leave out must not pass."""
    if question.name == WHOLE_BOOKS and books.orders is not None:
        return Decimal(len(books.orders))
    if question.name == "position" and books.positions is not None:
        return Decimal(books.positions.get(question.symbol, 0))
    if question.name in _KEY_FOR and books.orders is not None:
        figures = [getattr(o, _KEY_FOR[question.name]) for o in books.orders if o.ref in question.cl_ord_ids]
        if None not in figures:
            return Decimal(sum(figures))
    raise ValueError(f"books: they do not give {question.name}; add it to them, or post it as answer")


class PostedBooks:
    """Compares each posting with the whole run's reports."""

    def __init__(self, ledger: Ledger, *, is_resumed: bool) -> None:
        self.latest: Books | None = None
        self._ledger = ledger
        self._may_hold_earlier_sittings = is_resumed
        self._known: set[tuple[object, ...]] = set()

    def new_differences(self) -> str:
        """In words. One that an earlier step has shown is not this step's fault, until it grows."""
        found = reconcile(self.latest, self._ledger).differences if self.latest else []
        new = {key: each for each in found if (key := _identity(each)) not in self._known}
        self._known.update(new)
        told = list(new.values())
        if self.latest and self._may_hold_earlier_sittings:
            told = [each for each in told if each.ref is not None and self._ledger.find(each.ref)]
            self._may_hold_earlier_sittings = False
        more = [f"and {len(told) - MOST_TOLD} more"] if len(told) > MOST_TOLD else []
        return printable("; ".join([*map(str, told[:MOST_TOLD]), *more]))


def _identity(difference: Difference) -> tuple[object, ...]:
    excess = Decimal(difference.client or 0) - Decimal(difference.venue)
    return difference.ref, difference.symbol, difference.field, excess
