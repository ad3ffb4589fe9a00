"""A book as it stood at one moment, read without holding up the orders that go on changing it.

A few orders are read in one step. More take many slices, between which the book's queues may change in any
way. So we do not follow the queues: we visit the orders by id, and sort them ourselves. Meanwhile the
exchange keeps a copy of each order from before its first change, and we read the copy where there is one.

An entry is held as one string, a fixed-width sort key and then its JSON. The garbage collector ignores
strings, and a million tuples or models would bring on a long collection.
"""

import heapq
from collections.abc import Iterator
from itertools import chain, islice
from typing import Final

from fastapi import Request, Response

from ...engine.book.security import Security
from ...engine.book.side import TIER_BITS, tier_of
from ...engine.exchange import Exchange
from ...engine.model.order import Order, Phase
from ...engine.model.order_page import PAGE_BITS
from . import views
from .slicing import TimeSlice, json_object, sliced_response

ORDERS_IN_ONE_STEP: Final = 200
_RUN: Final = 1000  # Entries that are sorted together.
_UNPRICED: Final = 1 << 60  # Beyond any price with its tier, of either sign.
_KEY_WIDTH: Final = 32


async def book_response(request: Request, exchange: Exchange, security: Security, limit: int) -> Response:
    book = views.empty_book(security)
    if min(limit, security.open_orders) <= ORDERS_IN_ONE_STEP:
        bids, asks = (_first_orders(security, buy, limit + 1) for buy in (True, False))
    else:
        bids, asks = await _all_orders(exchange, security.symbol, TimeSlice(request))
    book.truncated = max(bids.count, asks.count) > limit
    pieces = json_object(book, bids=islice(bids.drain(), limit), asks=islice(asks.drain(), limit))
    return await sliced_response(request, chain(pieces, bids.discard(), asks.discard()))


class SortedEntries:
    """One side's entries: a merge sort, whose work is spread over the calls that add and take them."""

    def __init__(self) -> None:
        self.count = 0
        self._runs: Final[list[list[str]]] = [[]]

    def add(self, order: Order) -> None:
        rank = (order.ranked_price << TIER_BITS) + tier_of(order) if order.ranked_price else -_UNPRICED
        run = self._runs[-1]
        run.append(f"{_UNPRICED - rank:016x}{order.time_priority:016x}{views.book_entry_json(order)}")
        self.count += 1
        if len(run) == _RUN:
            run.sort(reverse=True)
            self._runs.append([])

    def drain(self) -> Iterator[str]:
        """In priority order. Each is let go as it is taken, since freeing them all at once is a stall too."""
        self._runs[-1].sort(reverse=True)
        for entry in heapq.merge(*map(_pop_all, self._runs)):
            yield entry[_KEY_WIDTH:]

    def discard(self) -> Iterator[str]:
        """Let go of those beyond the limit, a run for each empty piece of the answer."""
        for run in self._runs:
            run.clear()
            yield ""


def _pop_all(run: list[str]) -> Iterator[str]:
    while run:
        yield run.pop()


def _first_orders(security: Security, buy: bool, count: int) -> SortedEntries:
    entries = SortedEntries()
    for order in islice(security.orders(buy), count):
        entries.add(order)
    return entries


async def _all_orders(
    exchange: Exchange, symbol: str, time_slice: TimeSlice
) -> tuple[SortedEntries, SortedEntries]:
    bids, asks = SortedEntries(), SortedEntries()
    index, next_id = exchange.state.order_index, exchange.next_order_id
    originals = exchange.keep_originals()
    try:
        for page in index.page_numbers():
            orders = {order.id: order for order in index.page(page)}
            if originals:  # By id, because an order that has closed since may be gone from its page.
                ids = range(page << PAGE_BITS, (page + 1) << PAGE_BITS)
                orders |= {order_id: originals[order_id] for order_id in ids if order_id in originals}
            for order in orders.values():
                if order.terms.symbol == symbol and order.id < next_id and _is_in_book(order):
                    (bids if order.buy else asks).add(order)
            if time_slice.is_over():
                await time_slice.give_way()
    finally:
        exchange.drop_originals(originals)
    return bids, asks


def _is_in_book(order: Order) -> bool:
    return order.phase is not Phase.OFF_BOOK and order.phase is not Phase.ACKNOWLEDGED
