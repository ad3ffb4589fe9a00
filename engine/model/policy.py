"""A venue's rulebook, resolved for each group into the flat policy that matching reads."""

from enum import IntEnum
from typing import Final, final

from .explanations import Reasons
from .prices import DOLLAR, NICKEL, PENNY, SUB_PENNY, format_price


class Group(IntEnum):
    """A security's place in the Pilot. The numbers are stored in journals."""

    NONE = 0
    C = 1
    G1 = 2
    G2 = 3
    G3 = 4

    @property
    def label(self) -> str:
        return "none" if self is Group.NONE else self.name


PLACES: Final = (
    "securities outside the Pilot",
    "the Control Group",
    "Test Group One",
    "Test Group Two",
    "Test Group Three",
)
MARKET_PEG: Final = "Market Peg"
ALTERNATE_MIDPOINT_PEG: Final = "Alternate MidPoint Peg"
DISCRETIONARY: Final = "Discretionary"
SUPPLEMENTAL_PEG: Final = "Supplemental Peg"
MDO: Final = "MidPoint Discretionary"
BARS: Final = {
    "market_peg_barred": MARKET_PEG,
    "alternate_midpoint_peg_barred": ALTERNATE_MIDPOINT_PEG,
    "discretionary_barred": DISCRETIONARY,
    "supplemental_peg_barred": SUPPLEMENTAL_PEG,
}


@final
class Policy:
    """What one rulebook does in one group.

    `switches` holds those that are on here, and `rules` the venue's general rules. Both map a name
    from the rulebook file to a full citation.
    """

    def __init__(
        self,
        group: Group,
        switches: dict[str, str],
        rules: dict[str, str],
        offered: frozenset[str],
        removal_cost: int,
        mdo_in_pilot: bool,
        tick: int = 0,
    ) -> None:
        self.group: Final = group
        self.place: Final = PLACES[group]
        self.tick: Final = tick  # A security's own increment from $1.00 up, or 0.
        self.penny: Final = tick or PENNY  # What stands for $0.01 in the rules.
        self.switches: Final = switches
        self.rules: Final = rules | switches
        self.nickel_quotes: Final = "nickel_quotes" in switches
        self.nickel_trades: Final = "nickel_trades" in switches
        self.nickel_midpoint_pegs: Final = "nickel_midpoint_pegs" in switches
        self.trade_at: Final = "trade_at" in switches
        self.collar_rounds: Final = "collar_rounds" in switches
        self.market_peg_converts: Final = "market_peg_converts" in switches
        self.hidden_to_midpoint: Final = "hidden_to_midpoint" in switches
        self.slide_to_midpoint: Final = "slide_to_midpoint" in switches
        self.post_only_moves_slid: Final = "post_only_moves_slid" in switches
        self.cancel_on_widening: Final = "cancel_on_widening" in switches
        self.offers_mdo: Final = "midpoint_discretionary" in offered
        self.offers_retail: Final = "retail_price_improvement" in offered
        self.offers_partial_post_only: Final = "partial_post_only" in offered
        self.offers_auctions: Final = "auctions" in offered
        self.removal_cost: Final = removal_cost  # The remove fee less the add fee.
        barred = {name: switches[switch] for switch, name in BARS.items() if switch in switches}
        # An MDO has a Discretionary Range, so by the letter of the rule it shares that bar.
        if self.offers_mdo and DISCRETIONARY in barred and not mdo_in_pilot:
            barred[MDO] = barred[DISCRETIONARY]
        self.barred: Final = barred
        self.reasons: Final = Reasons(self.rules)
        self._offered: Final = offered
        self._mdo_in_pilot: Final = mdo_in_pilot

    def with_tick(self, tick: int) -> "Policy":
        return Policy(
            self.group, self.switches, self.rules, self._offered, self.removal_cost, self._mdo_in_pilot, tick
        )

    def increment(self, price: int) -> int:
        """The quoting increment at a price. This and the methods below work in either side's view."""
        if self.nickel_quotes:
            return NICKEL
        if abs(price) < DOLLAR:
            return SUB_PENNY
        return self.penny

    def increment_in_words(self, price: int) -> str:
        increment = self.increment(price)
        where = ", the security's tick" if increment == self.tick else f" in {self.place}"
        return f"a multiple of ${format_price(increment)}{where}"

    def on_increment(self, price: int) -> bool:
        return price % self.increment(price) == 0

    def round_down(self, price: int) -> int:
        return price - price % self.increment(price)

    def round_up(self, price: int) -> int:
        return -self.round_down(-price)

    def step_down(self, price: int) -> int:
        """The next price below: $0.9999 from $1.00."""
        return self.round_down(price - 1)

    def step_up(self, price: int) -> int:
        return self.round_up(price + 1)


@final
class Rulebook:
    def __init__(
        self,
        name: str,
        comp_id: str,
        feed_names: frozenset[str],
        add_fee: int,
        remove_fee: int,
        day_end: int,
        policies: list[Policy],
    ) -> None:
        self.name: Final = name
        self.comp_id: Final = comp_id
        self.feed_names: Final = feed_names  # What a quote may call the venue, such as BATS and BZX.
        self.add_fee: Final = add_fee
        self.remove_fee: Final = remove_fee
        self.day_end: Final = day_end  # Minutes after midnight in New York.
        self._policies: Final = policies
        self._with_ticks: Final[dict[tuple[Group, int], Policy]] = {}

    def policy(self, group: Group, tick: int = 0) -> Policy:
        if tick == 0:
            return self._policies[group]
        if (group, tick) not in self._with_ticks:
            self._with_ticks[group, tick] = self._policies[group].with_tick(tick)
        return self._with_ticks[group, tick]
