"""The away quote that a file gives, worked out with no exchange: the best of each symbol's venues."""

from typing import Final, final

from ..engine.model.prices import NO_PRICE
from .quotefile import Row


@final
class AwayQuotes:
    def __init__(self) -> None:
        self._venues: Final[dict[str, dict[str, tuple[int, int]]]] = {}

    def after(self, row: Row) -> tuple[int, int]:
        """The symbol's best bid and offer once this row is applied."""
        _, symbol, venue, bid, _, ask, _, _ = row
        venues = self._venues.setdefault(symbol, {})
        if venue:
            venues[venue] = bid, ask
        best_bid = best_ask = NO_PRICE
        for bid, ask in venues.values():
            best_bid = max(best_bid, bid)
            if ask and (not best_ask or ask < best_ask):
                best_ask = ask
        return best_bid, best_ask
