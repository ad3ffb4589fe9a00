"""A session as order entry knows it: its member of the exchange, its options and its rate of orders."""

from typing import Final, final

from mypy_extensions import i64

from ...engine.exchange import Exchange
from ...engine.model.terms import Terms, TimeInForce
from ..fix.values import SECOND
from ..session.session import Session
from .echo import Echo, echo_format
from .habits import VENUE_RATE
from .memo import WITH_PARTIES, WITH_SPLIT_SYMBOL, WITH_TERMS, is_extended
from .risk import RiskControls


def _is_venues_own(time_in_force: TimeInForce) -> bool:
    return (
        time_in_force is TimeInForce.RHO
        or time_in_force is TimeInForce.PRE
        or time_in_force is TimeInForce.PTX
        or time_in_force is TimeInForce.PTD
    )


@final
class Participant:
    """Options are copied out of the settings, because compiled code reads its own attributes faster."""

    def __init__(self, session: Session, exchange: Exchange) -> None:
        settings = session.settings
        self.session: Final = session
        self.member: Final = exchange.member(
            session.name, settings.firm or "", settings.mpid or "", settings.market_maker
        )
        self.risk: Final = RiskControls(session, exchange, self.member)
        self.copies: Final[list[Participant]] = []  # The drop copy sessions that follow this one.
        self.pending_new: Final[dict[str, Terms]] = {}  # By ClOrdID: those that a scenario has left pending.
        self.is_drop_copy: Final = len(settings.drop_copy_of) > 0
        # As a drop copy, it gets every report and not only trades.
        self.copies_all: Final = settings.drop_copy == "all"
        self.strict: Final = settings.strict
        self.standard: Final = settings.dialect == "standard"
        self.restatements: Final = settings.restatements  # It is told when its orders are re-priced.
        self.pending_states: Final = settings.pending_states
        self.echo_terms: Final = settings.echo_terms or self.standard
        # It may be sent the venue's own tags.
        self.vendor_tags: Final = settings.vendor_tags and not self.standard
        self.extra_fields: Final = settings.extra_fields and self.vendor_tags
        self.venue_trade_breaks: Final = settings.trade_breaks == "venue" and self.vendor_tags
        self.max_text: Final = settings.max_text or 0
        self.max_rate: Final = settings.max_rate or VENUE_RATE
        self._echoed: i64 = (WITH_TERMS if self.echo_terms else 0) | (WITH_PARTIES if self.standard else 0)
        self._enforces_rate: Final = settings.strict or settings.max_rate is not None
        self._second_ends: i64 = 0
        self._orders_this_second: i64 = 0

    def follows(self, source: "Participant") -> bool:
        """`drop_copy_of` may name one session, or a SenderCompID for all the sessions that share it."""
        named, settings = self.session.settings.drop_copy_of, source.session.settings
        return source is not self and (settings.name in named or settings.sender in named)

    def add_copy(self, copy: "Participant") -> None:
        self.copies.append(copy)
        self._echoed |= copy._echoed

    def wanted_in_memo(self) -> i64:
        """What this session or one of its drop copies is sent of an order, beyond the plain fields."""
        return self._echoed | WITH_SPLIT_SYMBOL if self.session.address.is_fixt else self._echoed

    def echo(self, terms: Terms) -> Echo | None:
        """What this session is sent of an order's memo; None for the memo as it is."""
        address, memo = self.session.address, terms.memo
        # A plain memo goes as it is, unless it has a TimeInForce or a SymbolSfx that this reader cannot take.
        if (
            is_extended(memo)
            or (self.standard and _is_venues_own(terms.time_in_force))
            or (address.is_fixt and " " in terms.symbol)
        ):
            return echo_format(address.begin_string, self.standard, self.echo_terms, self.vendor_tags).of(
                memo
            )
        return None

    def over_rate(self) -> bool:
        """Count an order or a replace. A second begins with the first order after the last one ended.

        Going over is a finding on any session. The result is True only where the limit is enforced.
        """
        elapsed = self.session.registry.elapsed
        if elapsed >= self._second_ends:
            self._second_ends, self._orders_this_second = elapsed + SECOND, 0
        self._orders_this_second += 1
        if self._orders_this_second == self.max_rate + 1:
            self.session.note("rate", f"Over {self.max_rate:,} orders came in one second")
        return self._enforces_rate and self._orders_this_second > self.max_rate
