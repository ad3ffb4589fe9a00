"""One side's movable orders, by what can move them. matching/reprice_triggers.py files and finds them."""

from typing import Final, final

from mypy_extensions import i64

from ..model.ladder import REPRICE, Ladder
from ..model.side_view import MISSING, SideView


@final
class RepriceIndex:
    """An order's key is the highest value of its reference at which its own limit does not stop it."""

    def __init__(self) -> None:
        self.nbb: Final = Ladder(REPRICE)
        self.supplemental: Final = Ladder(REPRICE)  # Supplemental Pegs, which follow the NBB too.
        self.nbo: Final = Ladder(REPRICE)
        self.midpoint: Final = Ladder(REPRICE)
        self.unlocked_midpoint: Final = Ladder(REPRICE)  # No-lock MidPoint Pegs.
        self.away_offer: Final = Ladder(REPRICE)
        self.any_quote: Final = Ladder(REPRICE)
        self.pegs_at_limit: Final = Ladder(REPRICE)  # Alternate MidPoint Pegs that their limits hold.
        self.band: Final = Ladder(REPRICE)
        self.market_makers: Final = Ladder(REPRICE)  # By the price at which they were last pegged.
        self.ever_used = False  # Spares a look at each of those ladders.
        # The market for which these orders are now priced.
        self.seen: Final = SideView()
        self.seen_reference: i64 = MISSING
        self.all_stale = False

    def ladders(self) -> list[Ladder]:
        return [
            self.nbb,
            self.supplemental,
            self.nbo,
            self.midpoint,
            self.unlocked_midpoint,
            self.away_offer,
            self.any_quote,
            self.pegs_at_limit,
            self.band,
            self.market_makers,
        ]

    def is_current(self, view: SideView, reference: i64) -> bool:
        seen = self.seen
        return (
            view.nbb == seen.nbb
            and view.nbo == seen.nbo
            and view.away_offer == seen.away_offer
            and view.away_bid == seen.away_bid
            and reference == self.seen_reference
            and not self.all_stale
        )

    def catch_up(self, view: SideView, reference: i64) -> None:
        self.seen.set_nbbo(view.nbb, view.nbo)
        self.seen.away_bid = view.away_bid
        self.seen.away_offer = view.away_offer
        self.seen_reference = reference
        self.all_stale = False

    def clear(self) -> None:
        for ladder in self.ladders():
            ladder.clear()
