"""How costs grow with the book: one Test Group Three security, with a tenth of its orders pegged."""

import gc
import time
from collections.abc import Callable, Sequence
from random import Random
from statistics import median
from typing import TypeVar

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.market import Market
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR, NICKEL
from tickgate.engine.model.reason import Cause, Reason
from tickgate.engine.model.terms import Instructions, Peg, Side, Terms

from .support import ONE_SECURITY, SYMBOL, generator, read_flags, scratch, serve

BID = 100 * DOLLAR
ASK = BID + 4 * NICKEL
LEVELS = 500
ROUNDS = 7
PRIMARY_PEG = Instructions(peg=Peg.PRIMARY)
CANCELLED = Reason(Cause.USER, "Cancelled by the benchmark")

Item = TypeVar("Item")


class Book:
    """The engine alone. Its pegs all follow the bid, so a new offer changes the NBBO and moves none."""

    def __init__(self, size: int) -> None:
        self.market = Market([load_rulebook("edga")], time.time_ns(), max_open_orders=2 * size + 100_000)
        self.market.set_security(SYMBOL, Group.G3, 2)
        self.quote(ASK)
        self.random = Random(1)
        self.order_ids: list[int] = []
        self.made = 0
        for _ in range(size):
            self.submit(self.terms())

    def terms(self) -> Terms:
        self.made += 1
        if self.made % 10 == 0:
            return Terms(str(self.made), SYMBOL, Side.BUY, 100, 0, instructions=PRIMARY_PEG)
        behind = NICKEL * self.random.randint(2, LEVELS)
        side, price = self.random.choice([(Side.BUY, BID - behind), (Side.SELL, ASK + behind)])
        return Terms(str(self.made), SYMBOL, side, 100, price)

    def submit(self, terms: Terms) -> None:
        self.order_ids.append(self.market.submit(self.market.house(), terms)[0].order_id)
        self.market.commit()

    def cancel(self, order_id: int) -> None:
        order = self.market.order(order_id)
        assert order is not None and order.leaves, "an order that should be resting is not"
        self.market.cancel(order, CANCELLED)
        self.market.commit()

    def quote(self, ask: int) -> None:
        self.market.set_quote(SYMBOL, "ARCA", BID, 100, ask, 100)
        self.market.commit()

    def any_order(self) -> int:
        ids, index = self.order_ids, self.random.randrange(len(self.order_ids))
        ids[index], ids[-1] = ids[-1], ids[index]
        return ids.pop()

    def costs(self, count: int) -> dict[str, float]:
        return {
            "An order": microseconds(self.submit, [self.terms() for _ in range(count)]),
            "A cancel": microseconds(self.cancel, [self.any_order() for _ in range(count)]),
            "A quote that moves no peg": microseconds(self.quote, [ASK + NICKEL, ASK] * (count // 2)),
        }


def microseconds(action: Callable[[Item], None], items: Sequence[Item]) -> float:
    began = time.process_time()
    for item in items:
        action(item)
    return (time.process_time() - began) / len(items) * 1e6


def compare_engines(small: int, large: int, count: int) -> None:
    gc.disable()  # Collections are the gateway's affair, and are counted there.
    books = Book(small), Book(large)
    rounds = [[book.costs(count) for book in books] for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        before, after = (median(costs[size][name] for costs in rounds) for size in (0, 1))
        print(f"{name}, in the engine: {before:.2f} to {after:.2f} µs: {after / before:.2f}x")


def time_gateway(resting: int, requests: int) -> tuple[float, int]:
    """Microseconds of the gateway's CPU for a request, and its resident bytes with the book just built."""
    with (
        scratch() as data,
        serve(ONE_SECURITY, data) as gateway,
        generator(port=gateway.port, symbol=[SYMBOL], resting=resting, cancels=50, replaces=0) as driver,
    ):
        resident, cpu = gateway.resident_bytes(), gateway.cpu_seconds()
        stage = driver.measure(None, 60, requests)
        return (gateway.cpu_seconds() - cpu) / stage.counts["answered"] * 1e6, resident


def main() -> None:
    flags = read_flags(__doc__, small=100_000, large=1_000_000, requests=600_000)
    print(f"From {flags.small:,} to {flags.large:,} resting orders")
    before, small_bytes = time_gateway(flags.small, flags.requests)
    after, large_bytes = time_gateway(flags.large, flags.requests)
    print(f"Orders and cancels, through FIX: {before:.2f} to {after:.2f} µs of CPU: {after / before:.2f}x")
    print(f"A resting order: {(large_bytes - small_bytes) / (flags.large - flags.small):,.0f} bytes")
    compare_engines(flags.small, flags.large, flags.small // 10)


if __name__ == "__main__":
    main()
