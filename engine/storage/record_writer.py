"""Writes the records that format.py describes."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from ..book.depth import ROUND_LOT
from ..book.security import Security
from ..model.events import Liquidity
from ..model.member import Member
from ..model.order import Order, Status, limit_of
from ..model.packing import write_bytes, write_number, write_text
from ..model.prices import NO_PRICE
from ..model.terms import (
    Instructions,
    Terms,
)
from ..model.trades import Trade
from ..model.trading_hours import ALWAYS_OPEN
from ..state.market_state import MarketState
from .format import (
    ALIAS,
    AT_LIMIT,
    COUNTERS,
    DISPLAYED_AT_NBB,
    HALTED,
    LEAVING,
    LISTING,
    MEMBER,
    ORDER,
    PROGRESS,
    REPRICED,
    RESTRICTED,
    SECURITY,
    SENT_TO_MIDPOINT,
    TICK,
    TRADE,
    TRIGGERED,
)

MOST_SHARED: Final = 1024  # Distinct instructions whose encoding is kept.


@final
class RecordWriter:
    def __init__(self) -> None:
        self._out: Final = BytesWriter()
        self._encoded: Final[dict[Instructions, bytes]] = {}
        self._latest: Instructions | None = None
        self._latest_encoded = b""

    def take(self) -> bytes:
        """All that has been written since the last call."""
        blob = self._out.getvalue()
        self._out.truncate(0)
        return blob

    def number(self, value: i64) -> None:
        write_number(self._out, value)

    def text(self, value: str) -> None:
        write_text(self._out, value)

    def data(self, value: bytes) -> None:
        write_bytes(self._out, value)

    def counters(self, state: MarketState) -> None:
        self.number(COUNTERS)
        self.number(state.clock.now)
        self.number(state.clock.day is not ALWAYS_OPEN)
        self.number(state.next_order_id)
        self.number(state.next_event_id)
        self.number(state.trades.next_id)
        self.number(state.next_time_priority)

    def member(self, member: Member) -> None:
        self.number(MEMBER)
        self.text(member.name)
        self.text(member.firm)
        self.text(member.mpid)
        self.number(member.market_maker)

    def security(self, security: Security) -> None:
        self.number(SECURITY)
        self.text(security.symbol)
        self.number(security.policy.group)
        self.number(security.tier)
        self.number(
            HALTED * security.halted
            + RESTRICTED * security.short_sale_restricted
            + LEAVING * security.leaving_test_group
        )
        self.number(security.lower_band)
        self.number(security.upper_band)
        self.number(security.last_sale)
        self.number(len(security.quotes))
        for quote in security.quotes:
            self.text(quote.venue)
            self.number(quote.bid)
            self.number(quote.bid_size)
            self.number(quote.ask)
            self.number(quote.ask_size)
        if security.tick != 0 or security.round_lot != ROUND_LOT:
            self.number(TICK)
            self.text(security.symbol)
            self.number(security.tick)
            self.number(security.round_lot)

    def listing(self, security: Security, position: i64) -> None:
        self.number(LISTING)
        self.text(security.symbol)
        self.number(position)

    def order(self, order: Order) -> None:
        self.number(ORDER)
        self.number(order.id)
        self.text(order.member.name)
        self._terms(order.terms)
        order.recorded_terms = order.terms
        if self._progress(order):
            self.number(order.effective_limit)
            self.number(order.bounded_price)
            self.number(order.ranked_price)
            self.number(order.display_price)
            self.number(order.discretion_limit)
            self.number(order.locking_price)
            self.number(order.pegged_at)

    def changed_order(self, order: Order) -> None:
        """A short PROGRESS record if storage already has the order's terms, and otherwise the whole order."""
        if order.terms is not order.recorded_terms:
            self.order(order)
            return
        self.number(PROGRESS)
        self.number(order.id)
        if self._progress(order):
            ranked = order.ranked_price
            self.number(order.effective_limit - limit_of(order.terms))
            self.number(ranked)
            self._price_relative_to(order.bounded_price, ranked)
            self._price_relative_to(order.display_price, ranked)
            self._price_relative_to(order.discretion_limit, ranked)
            self._price_relative_to(order.locking_price, ranked)
            self._price_relative_to(order.pegged_at, ranked)

    def _price_relative_to(self, price: i64, ranked: i64) -> None:
        """A price as its small distance from the rank. The result is odd, which leaves 0 for none."""
        self.number(NO_PRICE if price == 0 else 2 * (price - ranked) + 1)

    def _progress(self, order: Order) -> bool:
        """From the status to the reserve. Returns whether its prices must follow."""
        self.number(order.status)
        self.number(order.quantity - order.terms.quantity)
        self.number(order.filled)
        self.number(order.notional)
        self.number(order.time_priority)
        self.number(order.obstacles_noted)
        return order.status is Status.OPEN and self._open_state(order)

    def trade(self, trade: Trade) -> None:
        self.number(TRADE)
        self.number(trade.id)
        self.number(trade.time)
        self.text(trade.symbol)
        self.number(trade.price)
        self.number(trade.shares)
        self.text(trade.venue)
        self.number(trade.broken)
        self._party(trade.buyer, trade.buy_order_id, trade.buy_event_id, trade.buy_liquidity)
        self._party(trade.seller, trade.sell_order_id, trade.sell_event_id, trade.sell_liquidity)

    def alias(self, member: Member, cl_ord_id: str, order_id: i64, time_priority: i64) -> None:
        self.number(ALIAS)
        self.text(member.name)
        self.text(cl_ord_id)
        self.number(order_id)
        self.number(time_priority)

    def instructions(self, instructions: Instructions) -> None:
        self.number(instructions.peg)
        self.number(instructions.offset)
        self.number(instructions.sweep)
        self.number(instructions.routing)
        self.number(instructions.max_remove_pct)
        self.number(instructions.display)
        self.number(instructions.discretion)
        self.number(instructions.retail)
        self.number(instructions.min_qty)
        self.number(instructions.max_floor)
        self.number(instructions.stop_price)
        self.number(instructions.expire_time)
        self.number(instructions.self_trade)
        self.number(instructions.self_trade_by_mpid)
        self.text(instructions.self_trade_group)
        self.number(instructions.attribution)

    def _party(self, member: str, order_id: i64, event_id: i64, liquidity: Liquidity) -> None:
        self.text(member)
        self.number(order_id)
        self.number(event_id)
        self.number(liquidity)

    def _terms(self, terms: Terms) -> None:
        self.text(terms.cl_ord_id)
        self.text(terms.symbol)
        self.number(terms.side)
        self.number(terms.quantity)
        self.number(terms.limit)
        self.number(terms.order_type)
        self.number(terms.time_in_force)
        # Orders in a row tend to share one Instructions object, so this spares the look-up.
        if terms.instructions is not self._latest:
            self._latest, self._latest_encoded = terms.instructions, self._encode(terms.instructions)
        self.data(self._latest_encoded)
        self.data(terms.memo)

    def _encode(self, instructions: Instructions) -> bytes:
        encoded = self._encoded.get(instructions)
        if encoded is None:
            if len(self._encoded) == MOST_SHARED:
                self._encoded.clear()
            writer = RecordWriter()
            writer.instructions(instructions)
            encoded = self._encoded[instructions] = writer.take()
        return encoded

    def _open_state(self, order: Order) -> bool:
        """Returns whether its prices must follow. For an order at its limit, one flag stands for them."""
        limit = limit_of(order.terms)
        at_limit = (
            order.effective_limit
            == order.bounded_price
            == order.ranked_price
            == order.discretion_limit
            == limit
            and order.display_price == (limit if order.displayed else NO_PRICE)
            and order.locking_price == order.pegged_at == 0
        )
        self.number(order.phase)
        self.number(
            TRIGGERED * order.triggered
            + REPRICED * order.repriced
            + SENT_TO_MIDPOINT * order.sent_to_midpoint
            + AT_LIMIT * at_limit
            + DISPLAYED_AT_NBB * order.displayed_at_nbb
        )
        self.number(order.leaves)
        self.number(order.reserve)
        return not at_limit
