"""What chaos can play, in the steps and keys that a user would write."""

import random
from typing import Any, Final

from ...config.chaos_spec import ChaosKind
from ...engine.model.prices import NICKEL, format_price

Keys = dict[str, Any]

HALT_MS: Final = 5000  # At most: it also ends after a few more requests.


def scripts(
    kind: ChaosKind, is_order: bool, price: int, is_buy: bool, luck: random.Random
) -> list[list[Keys]]:
    """Each answers its request, and leaves no order open outside the book.

    `price` is the order's limit if any of its shares may fill there, and otherwise 0.
    """

    def now(verb: str, **keys: object) -> Keys:
        return {"do": verb, **keys}

    def soon(verb: str, **keys: object) -> Keys:
        return now(verb, after_ms=luck.choice([1, 5, 20, 100]), **keys)

    def part() -> str:
        return f"{luck.randint(1, 45)}%"

    def better(nickels: int) -> str:
        return format_price(price + (-nickels if is_buy else nickels) * NICKEL)

    pending, accept = now("pending"), now("accept")
    if kind == "rejects":
        return [[now("reject")], [pending, soon("reject")], [now("reject", by="3")], [now("reject", by="j")]]
    if kind == "halts":
        return [[accept, now("halt"), now("resume", after_ms=HALT_MS)]]
    if kind == "cancels" and not is_order:
        return [[pending, soon("cancel"), now("reject")], [pending, soon("expire"), now("reject")]]
    if kind == "cancels":
        return [[accept, soon("cancel")], [accept, soon("expire")], [accept, soon("restate", quantity="60%")]]
    if not price:
        return [[pending, soon("accept")]]
    fill = now("fill", quantity=part())
    if kind == "fills" and is_order:
        return [
            [pending, now("fill"), soon("ack")],
            [fill, now("ack"), now("fill")],  # A halt or a restart could fall in a pause.
            [accept, soon("fill", quantity=part()), soon("fill", quantity=part())],
        ]
    if kind == "fills":
        return [
            [pending, fill, soon("accept")],
            [pending, soon("fill"), now("reject")],
            [fill, now("reject")],
        ]
    if not is_order:
        return [[pending, fill, accept, soon("break")], [pending, fill, accept, soon("repeat")]]
    return [
        [accept, fill, now("fill", quantity=part()), soon("break", fill=1)],
        [accept, now("fill"), soon("correct", price=better(1)), soon("correct", price=better(2))],
        [accept, fill, soon("correct", price=better(1)), soon("break")],
        [accept, fill, soon("repeat")],
    ]


def faults(kind: ChaosKind, luck: random.Random) -> list[Keys]:
    """Each befalls the answer to a request. The request itself always arrives, so that it is answered."""
    if kind == "disconnects":
        return [{"type": "disconnect"}]
    if kind == "failovers":
        return [{"type": "failover"}]
    return [
        {"type": "drop"},
        {"type": "duplicate"},
        {"type": "latency", "ms": luck.choice([5, 20, 100])},
        {"type": "fragment", "size": luck.randint(7, 60)},
    ]
