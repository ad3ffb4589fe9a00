"""Fills a new market from records."""

from collections.abc import Iterable
from typing import Final, final

from ..book.security import Quote, Security
from ..market import Market
from ..model.events import Event
from ..model.member import Member
from ..model.order import Order
from ..model.reason import Reason
from ..model.terms import Terms
from ..model.trades import Trade
from ..state.order_index import REMEMBERED, Alias
from .records import (
    AliasRecord,
    CountersRecord,
    MarketRecord,
    MemberRecord,
    ProgressRecord,
    SecurityRecord,
    TermsRecord,
    TradeRecord,
    decode_instructions,
)


def restore(market: Market, records: Iterable[MarketRecord], first_venue: str) -> list[Event]:
    """The market must have no securities yet, and every venue that the records name. It may have more.

    `first_venue` was the first when they were stored. There are events only after an upgrade or a new venue.
    """
    restorer = _Restorer(market, first_venue)
    for record in records:
        restorer.take(record)
    return restorer.finish()


@final
class _Restorer:
    def __init__(self, market: Market, first_venue: str) -> None:
        self._market: Final = market
        self._first_venue: Final = first_venue
        self._members: Final[dict[str, Member]] = {}  # By the names that they were stored under.
        self._securities: Final[dict[str, SecurityRecord]] = {}
        self._terms: Final[dict[int, TermsRecord]] = {}
        self._progress: Final[dict[int, ProgressRecord]] = {}
        self._trades: Final[dict[int, TradeRecord]] = {}
        self._aliases: Final[list[AliasRecord]] = []

    def take(self, record: MarketRecord) -> None:
        match record:
            case ProgressRecord():
                self._progress[record.order_id] = record
            case TermsRecord():
                self._terms[record.order_id] = record
            case TradeRecord():
                self._trades[record.trade_id] = record
            case AliasRecord():
                self._aliases.append(record)
            case SecurityRecord():
                self._securities[record.symbol] = record
            case MemberRecord():
                self._take_member(record)
            case CountersRecord():
                self._take_counters(record)

    def finish(self) -> list[Event]:
        market, state = self._market, self._market.state
        if market.follows_hours:
            state.clock.day = state.clock.day_at(state.clock.now)
        # A venue is never away from itself, so the quotes of one that has joined the market become orders.
        own_quotes = []
        for record in self._securities.values():
            security = _security(record)
            own_quotes += [
                (security, quote) for quote in security.quotes if quote.venue in state.by_feed_name
            ]
            security.quotes = [quote for quote in security.quotes if quote.venue not in state.by_feed_name]
            state.add_security(security)
        events = market.restore(
            [self._order(terms, self._progress[order_id]) for order_id, terms in self._terms.items()],
            [
                Alias(self._members[alias.member], alias.cl_ord_id, alias.order_id, alias.time_priority)
                for alias in self._aliases
            ],
            [self._trade(self._trades[trade_id]) for trade_id in sorted(self._trades)[-REMEMBERED:]],
        )
        for security, quote in own_quotes:
            events += market.set_quote(
                security.symbol, quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size
            )
        return events

    def _take_counters(self, record: CountersRecord) -> None:
        state = self._market.state
        state.clock.now = record.now
        if record.follows_hours and not self._market.follows_hours:
            state.clock.day = state.clock.day_at(record.now)
        state.next_order_id, state.next_event_id = record.next_order_id, record.next_event_id
        state.next_trade_id, state.next_time_priority = record.next_trade_id, record.next_time_priority

    def _take_member(self, record: MemberRecord) -> None:
        """A member's name ends in @COMPID on any venue but the first, which may now be another."""
        market = self._market
        venue = market.venues[record.venue or self._first_venue]
        name = record.name if venue.name == self._first_venue else record.name.removesuffix(f"@{venue.name}")
        if venue is not market.first_venue:
            name += f"@{venue.name}"
        member = market.member(name, record.firm, record.mpid, record.market_maker, venue)
        member.last_forgotten_id = record.last_forgotten_id
        self._members[record.name] = member

    def _order(self, asked: TermsRecord, record: ProgressRecord) -> Order:
        terms = Terms(
            asked.cl_ord_id,
            asked.symbol,
            asked.side,
            asked.quantity,
            asked.limit,
            asked.order_type,
            asked.time_in_force,
            decode_instructions(asked.instructions),
            (asked.memo, asked.more_memo),
        )
        order = Order(asked.order_id, self._members[asked.member], terms, asked.time)
        order.status, order.quantity, order.leaves = record.status, record.quantity, 0
        order.filled, order.notional, order.had_break = record.filled, record.notional, record.had_break
        order.time_priority, order.triggered = record.time_priority, record.triggered
        order.obstacles_noted = record.obstacles_noted
        if record.reason is not None:
            order.reason = Reason(*record.reason)
        if (place := record.place) is not None:
            order.phase, order.leaves, order.reserve = place.phase, place.leaves, place.reserve
            order.effective_limit, order.bounded_price = place.effective_limit, place.bounded_price
            order.ranked_price, order.display_price = place.ranked_price, place.display_price
            order.discretion_limit, order.locking_price = place.discretion_limit, place.locking_price
            order.pegged_at, order.repriced = place.pegged_at, place.repriced
            order.sent_to_midpoint, order.displayed_at_nbb = place.sent_to_midpoint, place.displayed_at_nbb
        return order

    def _trade(self, record: TradeRecord) -> Trade:
        venue = record.venue or self._first_venue
        trade = Trade(record.trade_id, record.time, record.symbol, venue, record.price, record.shares)
        trade.buyer, trade.seller = self._name_now(record.buyer), self._name_now(record.seller)
        trade.buy_order_id, trade.sell_order_id = record.buy_order_id, record.sell_order_id
        trade.buy_event_id, trade.sell_event_id = record.buy_event_id, record.sell_event_id
        trade.buy_liquidity, trade.sell_liquidity = record.buy_liquidity, record.sell_liquidity
        trade.broken, trade.is_sale = record.broken, record.is_sale
        trade.prior_sale, trade.prior_sale_id = record.prior_sale, record.prior_sale_id
        trade.former_price = record.former_price or record.price
        return trade

    def _name_now(self, name: str) -> str:
        return self._members[name].name if name in self._members else name


def _security(record: SecurityRecord) -> Security:
    security = Security(record.symbol)
    security.group, security.tier, security.admitted = record.group, record.tier, record.admitted
    security.tick, security.round_lot = record.tick, record.round_lot
    security.state, security.short_sale_restricted = record.state, record.short_sale_restricted
    security.leaving_test_group = record.leaving_test_group
    security.lower_band, security.upper_band = record.lower_band, record.upper_band
    security.last_sale, security.last_sale_id = record.last_sale, record.last_sale_id
    security.quotes = [Quote(*quote) for quote in record.quotes]
    security.day, security.halt_stands = record.day, record.halt_stands
    return security
