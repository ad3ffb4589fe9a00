"""A session as order entry knows it: its member of the exchange, its options and its rate of orders."""

from typing import Final, final

from ...engine.exchange import Exchange
from ..fix.values import SECOND
from ..session.session import Session

VENUE_RATE: Final = 5000  # Orders a second.


@final
class Participant:
    """Options are copied out of the settings, because compiled code reads its own attributes faster."""

    def __init__(self, session: Session, exchange: Exchange, copies: list["Participant"]) -> None:
        settings = session.settings
        self.session: Final = session
        self.member: Final = exchange.member(
            session.name, settings.firm or "", settings.mpid or "", settings.market_maker
        )
        self.copies: Final = copies  # The drop copy sessions that follow this one.
        self.is_drop_copy: Final = len(settings.drop_copy_of) > 0
        self.copies_all: Final = settings.drop_copy == "all"
        self.strict: Final = settings.strict
        self.restatements: Final = settings.restatements
        self.vendor_tags: Final = settings.vendor_tags
        self.extra_fields: Final = settings.extra_fields and settings.vendor_tags
        self.venue_trade_breaks: Final = settings.trade_breaks == "venue" and settings.vendor_tags
        self.max_rate: Final = settings.max_rate or VENUE_RATE
        self._enforces_rate: Final = settings.strict or settings.max_rate is not None
        self._second_ends = 0
        self._orders_this_second = 0

    def over_rate(self) -> bool:
        """Count an order or a replace. A second begins with the first order after the last one ended."""
        elapsed = self.session.registry.elapsed
        if elapsed >= self._second_ends:
            self._second_ends, self._orders_this_second = elapsed + SECOND, 0
        self._orders_this_second += 1
        if self._orders_this_second == self.max_rate + 1:
            self.session.note("rate", f"Over {self.max_rate:,} orders came in one second")
        return self._enforces_rate and self._orders_this_second > self.max_rate
