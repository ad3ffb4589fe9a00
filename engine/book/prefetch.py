"""Hints to the processor of what is about to be read. Only their C twins, in ../prefetch.c, do anything.

In a large market most commands meet orders and books that have left the cache. Their parts would be fetched
one at a time, as the code came to each, and those waits for memory take longer than the rules do. Asked for
together, they cost one wait for each step that they lie from the order or the security.
"""

from typing import Final

from mypy_extensions import i64

from ..model.order import Order
from .security import Security
from .side import BookSide

PREFETCHED_TOGETHER: Final = 16


def prefetch_order(order: Order) -> None:
    """What a change to an order reads, and what archiving it will."""


def prefetch_orders(orders: list[Order], start: i64) -> None:
    """The same, with their histories, for up to PREFETCHED_TOGETHER orders of a list."""


def prefetch_book(security: Security) -> None:
    """What every command reads: the top of both sides, and the market that they were last priced for."""


def prefetch_price(book: BookSide, price: i64) -> None:
    """After `prefetch_book`: what adding an order at a price reads, or taking one from there."""
