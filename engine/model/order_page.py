"""A page of the index of orders by id, which state/order_index.py keeps. An order points to its own page."""

from typing import Any, Final, final

from mypy_extensions import i64

from .packing import hide_from_collector

PAGE_BITS: Final = 5  # One long-lived order keeps a whole page.
PAGE_MASK: Final = 31


@final
class OrderPage:
    """The orders whose ids have the same high bits."""

    def __init__(self, number: i64) -> None:
        self.number: Final = number
        self.slots: Final[list[Any]] = [None] * (PAGE_MASK + 1)
        self.count: i64 = 0
        hide_from_collector(self.slots)
