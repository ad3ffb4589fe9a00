"""A client's books, compared exactly with what the venue's reports add up to."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Context, Decimal
from functools import lru_cache
from typing import Annotated, Any, Final, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, computed_field

from ...fix.ledger import Ledger
from ...fix.message import parse
from ...fix.order_state import BROKEN, CORRECTED, FILLED, PLACES, Order, outcome_of
from ...fix.values import write_decimal

MOST_REPORTS: Final = 200  # Behind one difference: the latest.

_SHARES: Final[tuple[Literal["working", "filled"], ...]] = ("working", "filled")
_WHOLE: Final = re.compile(r"(-?[0-9]{1,18})(\.0+)?")
_EXACT: Final = Context(prec=100)  # The thread's own would round to 28 digits, or as its program has set it.


def _if_whole(number: object) -> object:
    """FIX engines keep quantities as floats or decimals, and JSON has a decimal as text."""
    whole = _WHOLE.fullmatch(str(number)) if isinstance(number, float | Decimal | str) else None
    return number if whole is None else int(whole[1])


Shares = Annotated[StrictInt, BeforeValidator(_if_whole)]
Dollars = Annotated[Decimal, Field(max_digits=40)]
Figures = tuple[Any, ...]  # An order's working, filled and value. A client's may each be None.


class BookedOrder(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    ref: str = Field(description="The order's first ClOrdID.")
    working: Shares | None = Field(default=None, description="The shares that may still fill.")
    filled: Shares | None = Field(default=None, description="The shares of its unbroken fills.")
    value: Dollars | None = Field(default=None, description="The exact dollars of its unbroken fills.")


class Books(BaseModel):
    """What a client believes. Only what is given is compared."""

    model_config = ConfigDict(extra="forbid")

    orders: list[BookedOrder] | None = Field(
        default=None, description="Every order that is working or has fills."
    )
    positions: dict[str, Shares] | None = Field(
        default=None, description="Shares bought less sold, by symbol."
    )


class Difference(BaseModel):
    ref: str | None = Field(default=None, description="The order, unless it is a position that differs.")
    symbol: str | None = Field(default=None, description="The security, if it is a position that differs.")
    field: Literal["working", "filled", "value", "position"] = Field(description="The figure that differs.")
    client: int | str | None = Field(description="The client's figure. Null if its books leave it out.")
    venue: int | str = Field(description="The venue's figure.")
    reports: list[str] = Field(description=f"The reports behind the venue's, up to the last {MOST_REPORTS}.")

    def __str__(self) -> str:
        subject = f"order {self.ref}" if self.symbol is None else self.symbol
        client = "leave it out" if self.client is None else f"have {self.client}"
        return f"{subject}, {self.field}: your books {client}, and the venue has {self.venue}"


class Reconciliation(BaseModel):
    differences: list[Difference] = Field(description="Each figure on which the two disagree.")

    @computed_field(description="Whether there is no difference.")  # type: ignore[prop-decorator]
    @property
    def agrees(self) -> bool:
        return not self.differences


def reconcile(
    books: Books, ledger: Ledger, refs: Mapping[str, str] | None = None, orders: list[Order] | None = None
) -> Reconciliation:
    """`refs` gives the books' ref for each first ClOrdID, if it is another. `orders` narrows the ledger's."""
    differences: list[Difference] = []
    if books.orders is not None:
        differences += _order_differences(
            books.orders, ledger.orders if orders is None else orders, refs or {}
        )
    if books.positions is not None:
        differences += _position_differences(books.positions, ledger)
    return Reconciliation(differences=differences)


@lru_cache(maxsize=4096)  # The explorer compares the same orders after every event.
def _dollars(value: int) -> Decimal:
    return _EXACT.scaleb(value, -PLACES)


def _order_differences(
    booked: list[BookedOrder], orders: list[Order], refs: Mapping[str, str]
) -> Iterator[Difference]:
    names = [refs.get(order.ref, order.ref) for order in orders]
    theirs = _totals([(each.ref, (each.working, each.filled, each.value)) for each in booked])
    figures = [(each.working, each.filled, _dollars(each.value)) for each in orders]
    ours = _totals(list(zip(names, figures, strict=True)))
    if theirs == ours:
        return
    by_ref: dict[str, list[Order]] = defaultdict(list)
    for name, order in zip(names, orders, strict=True):
        by_ref[name].append(order)
    for ref in theirs | ours:
        *shares, value = theirs.get(ref, (None, None, None))
        *our_shares, our_value = ours.get(ref, (0, 0, 0))
        for field, client, venue in zip(_SHARES, shares, our_shares, strict=True):
            if client != venue and (client is not None or (venue and ref not in theirs)):
                yield Difference(ref=ref, field=field, client=client, venue=venue, reports=_of(by_ref[ref]))
        if value is not None and value != our_value:
            dollars = write_decimal(sum(order.value for order in by_ref[ref]), PLACES)
            yield Difference(
                ref=ref, field="value", client=f"{value:f}", venue=dollars, reports=_of(by_ref[ref])
            )


def _totals(rows: list[tuple[str, Figures]]) -> dict[str, Figures]:
    """Orders that share a ref, as when a ClOrdID comes again after a reject, are added up."""
    totals: dict[str, Figures] = {}
    for ref, figures in rows:
        totals[ref] = tuple(map(_sum, totals[ref], figures)) if ref in totals else figures
    return totals


def _sum(one: Any, other: Any) -> Any:
    if one is None or other is None:
        return other if one is None else one
    return _EXACT.add(one, other) if isinstance(one, Decimal) else one + other


def _position_differences(theirs: dict[str, int], ledger: Ledger) -> Iterator[Difference]:
    by_symbol: dict[str, list[Order]] = defaultdict(list)
    for symbol in dict.fromkeys([*theirs, *ledger.positions]):
        if theirs.get(symbol, 0) != (venue := ledger.positions.get(symbol, 0)):
            for order in () if by_symbol else ledger.orders:
                by_symbol[order.symbol].append(order)
            traded = [order for order in by_symbol[symbol] if order.fills][-MOST_REPORTS:]
            reports = _of(traded, (FILLED, BROKEN, CORRECTED))
            yield Difference(
                symbol=symbol, field="position", client=theirs.get(symbol), venue=venue, reports=reports
            )


def _of(orders: Iterable[Order], outcomes: tuple[str, ...] = ()) -> list[str]:
    """The orders' reports, or only those with these outcomes."""
    reports = (parse(raw) for order in orders for raw in order.reports[-MOST_REPORTS:])
    return [str(report) for report in reports if not outcomes or outcome_of(report) in outcomes][
        -MOST_REPORTS:
    ]
