"""Turns what a market has changed, or all that it holds, into records."""

from typing import Final, final

from ..book.security import Security
from ..market import Market
from ..model.events import Status
from ..model.member import Member
from ..model.order import Order
from ..model.reason import NO_REASON
from ..model.terms import NO_INSTRUCTIONS
from ..model.trades import Trade
from ..state.order_index import Alias
from .records import (
    AliasRecord,
    CountersRecord,
    MarketRecord,
    MemberRecord,
    PlaceRecord,
    ProgressRecord,
    SecurityRecord,
    TermsRecord,
    TradeRecord,
    encode_instructions,
)


@final
class Recorder:
    """Call it only when the market has nothing left to commit."""

    def __init__(self, market: Market) -> None:
        self._market: Final = market
        self._changes: Final = market.record_changes()
        self._next_event_id = market.state.next_event_id
        self._day = market.state.clock.day
        # What the snapshot has left to record, each list from its end.
        self._orders: list[Order] = []
        self._trades: list[Trade] = []
        self._aliases: list[Alias] = []

    def add_changes(self, records: list[MarketRecord]) -> None:
        """All that has changed since the last call; nothing if only the time has."""
        changes, state, before = self._changes, self._market.state, len(records)
        for member in changes.members:
            records.append(_member(member))
        for security in changes.securities:
            records.append(_security(security))
        for order in changes.new_orders:
            records.append(_terms(order))
            records.append(_progress(order))
        for order in changes.amended:
            records.append(_terms(order))
        first_new_id = changes.new_orders[0].id if changes.new_orders else state.next_order_id
        for order in {order: None for order in changes.orders if order.id < first_new_id}:
            records.append(_progress(order))
        for trade in changes.trades:
            records.append(_trade(trade))
        for alias in changes.aliases:
            records.append(_alias(alias))
        if (
            len(records) > before
            or state.next_event_id != self._next_event_id
            or state.clock.day is not self._day
        ):
            records.append(self._counters())
            changes.clear()

    def begin_snapshot(self, records: list[MarketRecord]) -> None:
        """These records, and then changes and slices in the order taken, will restore the whole market."""
        market = self._market
        records.extend([_member(member) for member in market.members.values()])
        records.extend([_security(security) for security in market.securities.values()])
        records.append(self._counters())
        self._orders = list(market.orders.values())
        self._trades = list(market.trades.values())
        self._aliases = list(market.state.index.aliases)

    def add_slice(self, records: list[MarketRecord], count: int) -> bool:
        """Add about that many more of the snapshot's records. Returns whether it is complete."""
        end = len(records) + count
        while self._orders and len(records) < end:
            order = self._orders.pop()
            records.append(_terms(order))
            records.append(_progress(order))
        while self._trades and len(records) < end:
            records.append(_trade(self._trades.pop()))
        while self._aliases and len(records) < end:
            records.append(_alias(self._aliases.pop()))
        return not (self._orders or self._trades or self._aliases)

    def _counters(self) -> CountersRecord:
        state = self._market.state
        self._next_event_id, self._day = state.next_event_id, state.clock.day
        return CountersRecord(
            state.clock.now,
            self._market.follows_hours,
            state.next_order_id,
            state.next_event_id,
            state.next_trade_id,
            state.next_time_priority,
        )


def _member(member: Member) -> MemberRecord:
    return MemberRecord(
        member.name,
        member.venue.name,
        member.firm,
        member.mpid,
        member.market_maker,
        member.last_forgotten_id,
    )


def _security(security: Security) -> SecurityRecord:
    return SecurityRecord(
        security.symbol,
        security.group,
        security.tier,
        security.state,
        security.short_sale_restricted,
        security.leaving_test_group,
        security.lower_band,
        security.upper_band,
        security.last_sale,
        [
            (quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size, quote.time_priority)
            for quote in security.quotes
        ],
        security.tick,
        security.round_lot,
        security.admitted,
        security.last_sale_id,
        security.day,
        security.halt_stands,
    )


def _terms(order: Order) -> TermsRecord:
    terms = order.terms
    return TermsRecord(
        order.id,
        order.member.name,
        order.time,
        terms.cl_ord_id,
        terms.symbol,
        terms.side,
        terms.quantity,
        terms.limit,
        terms.order_type,
        terms.time_in_force,
        b"" if terms.instructions is NO_INSTRUCTIONS else encode_instructions(terms.instructions),
        terms.memo[0],
        terms.memo[1],
    )


def _progress(order: Order) -> ProgressRecord:
    reason = order.reason
    return ProgressRecord(
        order.id,
        order.status,
        order.quantity,
        order.filled,
        order.notional,
        order.time_priority,
        _place(order) if order.status is Status.OPEN else None,
        None if reason is NO_REASON else (reason.cause, reason.text, reason.rule),
        order.obstacles_noted,
        order.triggered,
        order.had_break,
    )


def _place(order: Order) -> PlaceRecord:
    return PlaceRecord(
        order.phase,
        order.leaves,
        order.effective_limit,
        order.bounded_price,
        order.ranked_price,
        order.display_price,
        order.discretion_limit,
        order.locking_price,
        order.pegged_at,
        order.reserve,
        order.repriced,
        order.sent_to_midpoint,
        order.displayed_at_nbb,
    )


def _trade(trade: Trade) -> TradeRecord:
    return TradeRecord(
        trade.id,
        trade.time,
        trade.symbol,
        trade.venue,
        trade.price,
        trade.shares,
        trade.broken,
        trade.buyer,
        trade.buy_order_id,
        trade.buy_event_id,
        trade.buy_liquidity,
        trade.seller,
        trade.sell_order_id,
        trade.sell_event_id,
        trade.sell_liquidity,
        trade.is_sale,
        trade.prior_sale,
        trade.prior_sale_id,
        0 if trade.former_price == trade.price else trade.former_price,
    )


def _alias(alias: Alias) -> AliasRecord:
    return AliasRecord(alias.member.name, alias.cl_ord_id, alias.order_id, alias.time_priority)
