"""A seeded random search for shapes of book in which one command's cost grows with the number of orders.

Each shape is a few kinds of resting order and one command that is repeated against them. It is built at two
sizes, in the engine alone. A command that moves or fills every order may take longer, so costs are compared
for each event that it causes, or order whose prices it changes without one.
The exit status is 1 if any shape is slow.
"""

import gc
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from random import Random
from typing import Any

from tickgate.config.rulebook import SHIPPED, load_rulebook
from tickgate.engine.book.cohorts import ORDER_FIELDS
from tickgate.engine.market import Market
from tickgate.engine.model.events import Event
from tickgate.engine.model.policy import Group, Rulebook
from tickgate.engine.model.prices import DOLLAR, NICKEL
from tickgate.engine.model.reason import Cause, Reason
from tickgate.engine.model.terms import (
    Display,
    Instructions,
    OrderType,
    Peg,
    Retail,
    Routing,
    SelfTrade,
    Side,
    Sweep,
    Terms,
    TimeInForce,
)

from .support import SYMBOL, read_flags

CENTRE = 200 * DOLLAR
REPEATS = 6
MOST_GROWTH = 3.0
LEAST_COST = 5e-6  # Seconds. A probe so quick is slowed as much by the cache misses of any larger book.
CANCELLED = Reason(Cause.USER, "Cancelled by the benchmark")
TYPES: dict[str, dict[str, Any]] = {
    "limit": {},
    "hidden": {"display": Display.NON_DISPLAYED},
    "hidden MinQty": {"display": Display.NON_DISPLAYED, "min_qty": 1_000},
    "multiple slide": {"display": Display.MULTIPLE_SLIDE},
    "price adjust": {"display": Display.PRICE_ADJUST},
    "reserve": {"max_floor": 50},
    "discretionary": {"discretion": 2 * NICKEL},
    "stop limit": {"stop_price": CENTRE},
    "RPI": {"retail": Retail.RPI},
    "displayed Primary Peg": {"peg": Peg.PRIMARY, "display": Display.DISPLAYED_PEG},
} | {f"{peg.name} peg": {"peg": peg} for peg in Peg if peg is not Peg.NONE}
HANDLINGS: dict[str, dict[str, Any]] = {
    "book only": {},
    "routable": {"routing": Routing.ROUTABLE},
    "Super Aggressive": {"routing": Routing.SUPER_AGGRESSIVE},
    "Post Only": {"routing": Routing.POST_ONLY},
    "Partial Post Only": {"routing": Routing.PARTIAL_POST_ONLY, "max_remove_pct": 25},
    "ISO": {"sweep": Sweep.ISO},
    "retail": {"retail": Retail.TYPE_2},
    "self-trade prevention": {"self_trade": SelfTrade.CANCEL_NEWEST},
}
SIZES: dict[str, Callable[[int], int]] = {  # The shares that are added to a recipe's nth order.
    "size": lambda count: count,
    "even sizes": lambda count: 2 * (count * 37 % 450),
    "odd sizes": lambda count: 2 * (count * 37 % 450) + 1,
}


@dataclass(frozen=True)
class Recipe:
    side: Side
    type: str
    handling: str
    shares: int
    steps: int  # Its limit, in nickels from the centre toward the other side.
    lasts: TimeInForce
    varies: str = ""  # From one order to the next: "price", away from the market, or a key of SIZES.

    def terms(self, name: str, count: int) -> Terms:
        steps = self.steps - count * (self.varies == "price")
        shares = self.shares + SIZES.get(self.varies, lambda _: 0)(count)
        limit = CENTRE + NICKEL * (steps if self.side is Side.BUY else -steps)
        kind = OrderType.STOP_LIMIT if self.type == "stop limit" else OrderType.LIMIT
        asked = Instructions(**{"routing": Routing.BOOK_ONLY} | TYPES[self.type] | HANDLINGS[self.handling])
        return Terms(name, SYMBOL, self.side, shares, limit, kind, self.lasts, asked)

    def __str__(self) -> str:
        instructions = (
            f"{self.type}, {self.handling}, {self.lasts.name}{self.varies and f', varying {self.varies}'}"
        )
        return f"{self.side.name} {self.shares} at {self.steps:+}, {instructions}"


@dataclass(frozen=True)
class Shape:
    rulebook: str
    group: Group
    restricted: bool
    resting: list[Recipe]
    quotes: Sequence[
        tuple[int | None, int | None]
    ]  # In nickels from the centre: while it is built, then after.
    quote_size: int
    probe: Recipe | None  # Sent and cancelled. With none, the quote moves between the last two.

    def __str__(self) -> str:
        market = f"{self.rulebook} {self.group.label}{', short sales restricted' * self.restricted}"
        resting = [f"  resting: {recipe}" for recipe in self.resting]
        return "\n".join(
            [
                f"{market}, quotes {self.quotes} for {self.quote_size}",
                *resting,
                f"  probe: {self.probe or 'quotes'}",
            ]
        )


def draw_recipe(random: Random, lasts: TimeInForce) -> Recipe:
    side = random.choice([Side.BUY, Side.BUY, Side.SELL, Side.SELL_SHORT])
    kind = random.choice([*TYPES, "limit", "limit", "hidden", "hidden", "hidden MinQty"])
    handling = random.choice([*HANDLINGS, "Post Only", "book only", "book only", "book only"])
    shares, varies = random.choice([100, 100, 1_000]), random.choice(["", "", "", "price", "size"])
    return Recipe(side, kind, handling, shares, random.randint(-2, 2), lasts, varies)


def draw_shape(seed: int) -> Shape:
    random = Random(seed)
    resting = [draw_recipe(random, TimeInForce.DAY) for _ in range(random.randint(1, 3))]
    quotes = [(bid := random.randint(-3, 1), bid + random.choice([0, 1, 2, 3, 5])) for _ in range(3)]
    lasts = random.choice([TimeInForce.DAY, TimeInForce.DAY, TimeInForce.IOC, TimeInForce.FOK])
    probe = draw_recipe(random, lasts) if random.random() < 0.65 else None
    group, quote_size = random.choice([*Group, Group.NONE, Group.G3]), random.choice([100, 10**9])
    shape = Shape(random.choice(SHIPPED), group, random.random() < 0.2, resting, quotes, quote_size, probe)
    return disorder(random, shape) if random.random() < 0.5 else shape


def disorder(random: Random, shape: Shape) -> Shape:
    """The same with sizes that interleave, and an away market that may be crossed or lack a side."""
    resting = [
        replace(each, varies=random.choice([each.varies, "even sizes", "odd sizes"]))
        for each in shape.resting
    ]
    quotes = [
        random.choice([(bid, ask), (bid, ask), (ask, bid), (None, ask), (bid, None)])
        for bid, ask in shape.quotes
    ]
    return replace(shape, resting=resting, quotes=quotes)


@cache
def maker_taker(name: str) -> Rulebook:
    """Under these fees a Post Only order locks the book, which is the harder case."""
    return load_rulebook(name, add_fee=-200, remove_fee=300, mdo_in_pilot=True)


class ShapedBook:
    def __init__(self, shape: Shape, size: int) -> None:
        self.shape = shape
        self.market = Market([maker_taker(shape.rulebook)], 0)
        self.member = self.market.member("MAKER", market_maker=True)
        self.market.set_security(SYMBOL, shape.group)
        self.market.set_status(SYMBOL, short_sale_restricted=shape.restricted)
        self.quote(0)
        for recipe in shape.resting:
            for count in range(size):
                self.submit(recipe, count)
        self.quote(1)

    def quote(self, index: int) -> list[Event]:
        bid, ask = (0 if steps is None else CENTRE + NICKEL * steps for steps in self.shape.quotes[index])
        return self.market.set_quote(SYMBOL, "ARCA", bid, self.shape.quote_size, ask, self.shape.quote_size)

    def submit(self, recipe: Recipe, count: int = 0) -> list[Event]:
        return self.market.submit(self.member, recipe.terms(str(self.market.next_order_id), count))

    def probe(self, undoing: bool) -> list[Event]:
        """The command, or the one that takes it back."""
        if self.shape.probe is None:
            return self.quote(1 if undoing else 2)
        if not undoing:
            return self.submit(self.shape.probe)
        order = self.market.order(self.market.next_order_id - 1)
        return self.market.cancel_orders([order] if order else [], CANCELLED)

    def prices(self) -> set[tuple[int, object]]:
        return {(order.id, ORDER_FIELDS(order)) for order in self.market.open_orders(self.member)}


def cost(shape: Shape, size: int) -> tuple[float, float]:
    """CPU seconds for each change: in building the book, and in the cheapest of the probes."""
    began = time.process_time()
    book = ShapedBook(shape, size)
    building = (time.process_time() - began) / book.market.state.next_event_id
    # A look at every order would push the book out of the cache, so changes are counted before the timing.
    moved = []
    for undoing in (False, True):
        before = book.prices()
        book.probe(undoing)
        moved.append(len(book.prices() - before))
    probes = []
    for _ in range(REPEATS):
        began = time.process_time()
        events = [len(book.probe(undoing)) for undoing in (False, True)]
        seconds = time.process_time() - began
        probes.append(seconds / sum(max(1, *changes) for changes in zip(events, moved, strict=True)))
    return building, min(probes)


def growth(shape: Shape, small: int, large: int) -> tuple[float, float]:
    before, after = cost(shape, small), cost(shape, large)
    return after[0] / before[0], after[1] / max(before[1], LEAST_COST)


def main() -> int:
    flags = read_flags(__doc__, seed=0, shapes=1_000, small=50, large=500)
    gc.disable()
    slow = 0
    for seed in range(flags.seed, flags.seed + flags.shapes):
        shape = draw_shape(seed)
        if max(growth(shape, flags.small, flags.large)) > MOST_GROWTH:
            building, probing = growth(shape, flags.small, flags.large)  # Again, in case it was noise.
            if max(building, probing) > MOST_GROWTH:
                slow += 1
                print(f"seed {seed}: building {building:.1f}x, probing {probing:.1f}x: {shape}", flush=True)
    print(f"{slow} of {flags.shapes} shapes cost over {MOST_GROWTH:g}x as much for each event when larger")
    return 1 if slow else 0


if __name__ == "__main__":
    sys.exit(main())
