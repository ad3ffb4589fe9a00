"""The venues of a market, and the members who send them orders."""

from typing import Final, final

from .policy import Rulebook

HOUSE: Final = "(house)"
QUOTE: Final = "(quote)"


@final
class Venue:
    """An exchange that we simulate, or an away venue: one of the feed's, which fills from its quote.

    An away venue has no book. It goes by the rulebook, the NBBO and the index of the market's first venue.
    """

    def __init__(self, name: str, index: int, rulebook: Rulebook, away: bool) -> None:
        self.name: Final = name  # Its CompID.
        self.index: Final = index  # Of its book among each security's books.
        self.rulebook: Final = rulebook
        self.away: Final = away


@final
class Member:
    """A session, the house, or the owner of the orders that stand for a venue's own quote in the feed."""

    def __init__(self, name: str, number: int, venue: Venue) -> None:
        self.name: Final = name
        self.number: Final = number  # Its place among the market's members.
        self.venue: Final = venue
        self.firm = name
        self.mpid = name
        self.market_maker = False
        self.done_for_day = False  # Its Day orders end as done for the day, rather than expired.
        self.last_forgotten_id = 0  # The highest id of an order that one of its ClOrdIDs no longer finds.
        self.open_orders = 0
        self.is_house = False
        self.is_quote = False
