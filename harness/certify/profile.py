"""A firm's profile: what fits a run to a system that exists already."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Final, Self

from pydantic import AfterValidator, Field, StrictBool, field_validator, model_validator

from ...config.demo_market import DEMO_SECURITIES
from ...config.dialect import SHIPPED_DIALECTS
from ...config.field_types import CompId, GroupName, Price, Symbol
from ...config.files import parse_group, place_of, read_toml, validated
from ...config.tables import Table
from ...engine.model.policy import Group
from ...engine.model.prices import DOLLAR, NICKEL

LOWEST_PRICE: Final = 2 * DOLLAR  # Steps go $0.10 below it, and other increments apply under $1.00.
HIGHEST_PRICE: Final = 10_000 * DOLLAR


def _usable_price(price: int) -> int:
    if not LOWEST_PRICE <= price <= HIGHEST_PRICE:
        raise ValueError("should be from 2.00 to 10000.00")
    return price


def _usable_symbol(symbol: str) -> str:
    if set(symbol) & set("/?#%|"):
        raise ValueError(f"{symbol!r} has one of / ? # % |; write a share class after a space, as in 'GEF B'")
    return symbol


def _switch(default: bool, description: str) -> Any:
    return Field(default, description=description)


class GroupListing(Table):
    """The security in which one group's steps are played."""

    symbol: Annotated[Symbol, AfterValidator(_usable_symbol)]
    price: Annotated[Price, AfterValidator(_usable_price)]

    @property
    def nickel_price(self) -> int:
        """The nearest price that every group allows."""
        return round(self.price / NICKEL) * NICKEL

    @property
    def base(self) -> float:
        return self.nickel_price / DOLLAR


TEST_LISTINGS: Final = {
    security.group: GroupListing.model_validate({"symbol": security.symbol, "price": "10.00"})
    for security in DEMO_SECURITIES
}


class Supports(Table):
    """A step that needs one which is false is not applicable."""

    replaces: StrictBool = _switch(True, "replacing an order")
    odd_lots: StrictBool = _switch(True, "odd lots")
    ioc: StrictBool = _switch(True, "immediate-or-cancel orders")
    market_orders: StrictBool = _switch(True, "market orders")
    short_sales: StrictBool = _switch(True, "short sales")
    pegs: StrictBool = _switch(True, "pegged orders")
    discretion: StrictBool = _switch(True, "orders with discretion")
    book_only: StrictBool = _switch(True, "book-only orders, RoutingInst(9303)=B")
    trade_at_iso: StrictBool = _switch(True, "Trade-at ISOs")
    cancel_by_order_id: StrictBool = _switch(True, "cancelling by the venue's OrderID(37)")
    positions: StrictBool = _switch(True, "positions")


class Refuses(Table):
    """The operator is asked to try each, and the step fails if the request reaches the venue."""

    barred_orders: StrictBool = _switch(False, "orders that the Pilot bars")
    off_increment: StrictBool = _switch(False, "prices off the increment")
    unknown_cancels: StrictBool = _switch(False, "a cancel of an order that it does not know")
    large_orders: StrictBool = _switch(False, "an order of 6,000 shares")
    orders_in_a_halt: StrictBool = _switch(False, "an order in a halted security")


class Uses(Table):
    """Each that is true adds a step."""

    drop_copy: StrictBool = _switch(False, "drop copy on a second session")
    mass_cancel: StrictBool = _switch(False, "mass cancel")
    risk_rejects: StrictBool = _switch(False, "the venue's risk limits")
    rate_limit: StrictBool = _switch(False, "the venue's rate limit")
    pending_states: StrictBool = _switch(False, "Pending New, Pending Cancel and Pending Replace")
    gtd: StrictBool = _switch(False, "good-till-date orders")
    fok: StrictBool = _switch(False, "fill-or-kill orders")
    reserve: StrictBool = _switch(False, "reserve orders")
    post_only: StrictBool = _switch(False, "Post Only orders")
    self_trade_prevention: StrictBool = _switch(False, "self-trade prevention")
    halts: StrictBool = _switch(False, "orders that rest through a halt")
    on_close: StrictBool = _switch(False, "on-close orders, where the rulebook has auctions")
    failover: StrictBool = _switch(False, "the venue's backup address")
    routing: StrictBool = _switch(False, "a router of its own, which sends ISOs")


def descriptions(table: type[Table]) -> dict[str, str]:
    return {name: field.description or name for name, field in table.model_fields.items()}


def switches(table: Table) -> dict[str, bool]:
    return table.model_dump()


class Profile(Table):
    firm: Annotated[str, Field(max_length=200)] = ""
    system: Annotated[str, Field(max_length=200)] = ""
    sender: CompId | None = None
    drop_copy_sender: CompId | None = None
    dialect: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    symbols: dict[GroupName, GroupListing] = Field(default_factory=dict)
    supports: Supports = Supports()
    refuses: Refuses = Refuses()
    uses: Uses = Uses()

    @property
    def listings(self) -> dict[Group, GroupListing]:
        """A group that the firm leaves out keeps its test symbol."""
        return TEST_LISTINGS | self.symbols

    @field_validator("symbols", mode="before")
    @classmethod
    def _one_entry_for_a_group(cls, symbols: object) -> object:
        """A group has several spellings, and the later entry would silently win."""
        groups = [parse_group(name) for name in symbols] if isinstance(symbols, dict) else []
        if repeated := [group for group in groups if groups.count(group) > 1]:
            raise ValueError(f"the group {repeated[0].label} is there twice")
        return symbols

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        symbols = [listing.symbol for listing in self.listings.values()]
        if repeated := [symbol for symbol in symbols if symbols.count(symbol) > 1]:
            raise ValueError(f"symbols: {repeated[0]} is in two groups, and a security can be in only one")
        if self.uses.drop_copy and self.drop_copy_sender is None:
            raise ValueError("uses.drop_copy needs drop_copy_sender, the second session's SenderCompID")
        return self


def load_profile(path: Path) -> Profile:
    """Raises ConfigError, naming the file, the line and the cause."""
    profile = validated(Profile, read_toml(path), partial(place_of, path))
    if profile.dialect and profile.dialect.lower() not in SHIPPED_DIALECTS:
        return profile.model_copy(update={"dialect": str(path.absolute().parent / profile.dialect)})
    return profile
