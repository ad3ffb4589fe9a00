"""The exchange's stored state. Every record's layout is kept for ever: a change needs a new record tag.

A blob is a run of records. Each is a tag and then its fields, and replaces any earlier record of the
same thing. Tags, numbers, bytes and texts are as model/packing.py writes them. An enumeration is its number.

1 COUNTERS  time, follows hours (0 or 1), next order id, next event id, next trade id, next time priority
2 MEMBER    name, firm, MPID, market maker (0 or 1)
3 SECURITY  symbol, group, tier, flags (1 halted, 2 short sales restricted, 4 leaving its Test Group),
            lower band, upper band, last sale, the number of quotes, and for each, oldest first:
            venue, bid, bid size, ask, ask size
4 ORDER     id, member; its terms: ClOrdID, symbol, side, quantity, limit, order type, time in force,
            instructions (bytes, below), memo (bytes); then status, quantity less the terms',
            filled, notional, time priority, noted obstacles. If it is open: phase, flags (1 triggered,
            2 re-priced, 4 sent to the midpoint, 8 at its limit, 16 displayed at the NBB), leaves,
            reserve. Then, without flag 8, its seven prices in the order of model/order.py, all negated
            for a sell. With flag 8 the first five are the limit (the displayed price is 0 for a
            non-displayed order) and the other two are 0
5 TRADE     id, time, symbol, price, shares, venue, broken (0 or 1); then for the buyer and for the
            seller: member, order id, event id, liquidity
6 ALIAS     member, ClOrdID, order id, time priority
7 LISTING   symbol, its position among the securities. A snapshot has one for each, since the changes
            recorded between its steps may name them in any order
8 TICK      symbol, tick, round lot. It follows each SECURITY record whose security has its own
9 PROGRESS  id, and then as ORDER has it from the status on, for an order whose terms are as last stored.
            Its seven prices are shorter: the first less the limit's, the ranked price, and the others each
            as 0 for none, or else as one more than twice its distance from the ranked price. It is passed
            over if the order is unknown, since a checkpoint's ORDER record is then still to come

Instructions are: peg, offset, sweep, routing, MaxRemovePct, display, discretion, retail, MinQty,
MaxFloor, stop price, expire time, self-trade mode, by MPID (0 or 1), group (a text), attribution.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from ..book.depth import ROUND_LOT
from ..book.security import Quote, Security
from ..model.events import Liquidity
from ..model.member import Member
from ..model.order import Order, Phase, Status, limit_of
from ..model.packing import Packed, Unpacker, write_bytes, write_number, write_text
from ..model.terms import (
    Attribution,
    Display,
    Instructions,
    OrderType,
    Peg,
    Retail,
    Routing,
    SelfTrade,
    Side,
    Sweep,
    Terms,
    TimeInForce,
)
from ..model.trades import Trade
from ..model.trading_hours import ALWAYS_OPEN
from ..state.market_state import MarketState

COUNTERS: Final = 1
MEMBER: Final = 2
SECURITY: Final = 3
ORDER: Final = 4
TRADE: Final = 5
ALIAS: Final = 6
LISTING: Final = 7
TICK: Final = 8
PROGRESS: Final = 9

HALTED: Final = 1
RESTRICTED: Final = 2
LEAVING: Final = 4

TRIGGERED: Final = 1
REPRICED: Final = 2
SENT_TO_MIDPOINT: Final = 4
AT_LIMIT: Final = 8
DISPLAYED_AT_NBB: Final = 16

# Indexing a list is far quicker than calling an enumeration.
SIDES: Final = list(Side)
ORDER_TYPES: Final = list(OrderType)
TIMES_IN_FORCE: Final = list(TimeInForce)
STATUSES: Final = list(Status)
PHASES: Final = list(Phase)
LIQUIDITIES: Final = list(Liquidity)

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

    def listing(self, security: Security, position: int) -> None:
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
        if order.terms is not order.recorded_terms:
            self.order(order)
            return
        self.number(PROGRESS)
        self.number(order.id)
        if self._progress(order):
            ranked = order.ranked_price
            self.number(order.effective_limit - limit_of(order.terms))
            self.number(ranked)
            self._price_beside(order.bounded_price, ranked)
            self._price_beside(order.display_price, ranked)
            self._price_beside(order.discretion_limit, ranked)
            self._price_beside(order.locking_price, ranked)
            self._price_beside(order.pegged_at, ranked)

    def _price_beside(self, price: int, ranked: int) -> None:
        self.number(0 if price == 0 else 2 * (price - ranked) + 1)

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

    def alias(self, member: Member, cl_ord_id: str, order_id: int, time_priority: int) -> None:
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

    def _party(self, member: str, order_id: int, event_id: int, liquidity: Liquidity) -> None:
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
        limit = limit_of(order.terms)
        at_limit = (
            order.effective_limit
            == order.bounded_price
            == order.ranked_price
            == order.discretion_limit
            == limit
            and order.display_price == (limit if order.displayed else 0)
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


@final
class RecordReader:
    """Reads the fields that follow a tag. A blob that ends too soon raises IndexError."""

    def __init__(self) -> None:
        self._source = Unpacker(Packed(b"", []))
        # A million orders share a few symbols, names and instructions.
        self._names: Final[dict[bytes, str]] = {}
        self._decoded: Final[dict[bytes, Instructions]] = {}

    def start(self, blob: bytes) -> None:
        self._source = Unpacker(Packed(blob, []))

    def has_more(self) -> bool:
        return self._source.has_more()

    def number(self) -> i64:
        return self._source.number()

    def text(self) -> str:
        return self.data().decode()

    def name(self) -> str:
        encoded = self.data()
        name = self._names.get(encoded)
        if name is None:
            name = self._names[encoded] = encoded.decode()
        return name

    def data(self) -> bytes:
        return self._source.data()

    def security_state(self, security: Security) -> None:
        """What follows a security's symbol and group."""
        security.tier = self.number()
        security.set_round_lot(ROUND_LOT)
        flags = self.number()
        security.halted = flags & HALTED != 0
        security.short_sale_restricted = flags & RESTRICTED != 0
        security.leaving_test_group = flags & LEAVING != 0
        security.lower_band = self.number()
        security.upper_band = self.number()
        security.last_sale = self.number()
        security.set_quotes([self._quote() for _ in range(self.number())])

    def order(self, order_id: int, member: Member) -> Order:
        """What follows an order's id and member."""
        order = Order(order_id, member, self._terms())
        if self._progress(order):
            order.effective_limit = self.number()
            order.bounded_price = self.number()
            order.ranked_price = self.number()
            order.display_price = self.number()
            order.discretion_limit = self.number()
            order.locking_price = self.number()
            order.pegged_at = self.number()
        return order

    def progress(self, earlier: Order) -> Order:
        """What follows the id in a PROGRESS record."""
        order = Order(earlier.id, earlier.member, earlier.terms)
        if self._progress(order):
            order.effective_limit += int(self.number())
            ranked = order.ranked_price = int(self.number())
            order.bounded_price = self._price_beside(ranked)
            order.display_price = self._price_beside(ranked)
            order.discretion_limit = self._price_beside(ranked)
            order.locking_price = self._price_beside(ranked)
            order.pegged_at = self._price_beside(ranked)
        return order

    def _price_beside(self, ranked: int) -> int:
        stored = int(self.number())
        return 0 if stored == 0 else ranked + (stored >> 1)

    def _progress(self, order: Order) -> bool:
        """From the status to the reserve. Returns whether its prices follow."""
        order.status = STATUSES[self.number()]
        order.quantity += self.number()
        order.filled = self.number()
        order.notional = self.number()
        order.time_priority = self.number()
        order.obstacles_noted = self.number()
        order.leaves = 0
        return order.status is Status.OPEN and self._open_state(order)

    def trade(self) -> Trade:
        trade = Trade(self.number(), self.number(), self.name(), self.number(), self.number())
        trade.venue = self.name()
        trade.broken = self.number() != 0
        for buy in (True, False):
            trade.set_side(buy, self.name(), self.number(), self.number(), LIQUIDITIES[self.number()])
        return trade

    def instructions(self) -> Instructions:
        peg, offset, sweep, routing, max_remove_pct, display, discretion = [self.number() for _ in range(7)]
        retail, min_qty, max_floor, stop_price, expire_time, mode, by_mpid = [self.number() for _ in range(7)]
        group, attribution = self.text(), self.number()
        return Instructions(
            peg=Peg(peg),
            offset=offset,
            sweep=Sweep(sweep),
            routing=Routing(routing),
            max_remove_pct=max_remove_pct,
            display=Display(display),
            discretion=discretion,
            retail=Retail(retail),
            min_qty=min_qty,
            max_floor=max_floor,
            stop_price=stop_price,
            expire_time=expire_time,
            self_trade=SelfTrade(mode),
            self_trade_by_mpid=by_mpid != 0,
            self_trade_group=group,
            attribution=Attribution(attribution),
        )

    def _quote(self) -> Quote:
        return Quote(self.name(), self.number(), self.number(), self.number(), self.number())

    def _terms(self) -> Terms:
        cl_ord_id, symbol, side = self.text(), self.name(), SIDES[self.number()]
        quantity, limit = self.number(), self.number()
        order_type, time_in_force = ORDER_TYPES[self.number()], TIMES_IN_FORCE[self.number()]
        encoded = self.data()
        instructions = self._decoded.get(encoded)
        if instructions is None:
            reader = RecordReader()
            reader.start(encoded)
            instructions = self._decoded[encoded] = reader.instructions()
        return Terms(
            cl_ord_id, symbol, side, quantity, limit, order_type, time_in_force, instructions, self.data()
        )

    def _open_state(self, order: Order) -> bool:
        order.phase = PHASES[self.number()]
        flags = self.number()
        order.triggered = flags & TRIGGERED != 0
        order.repriced = flags & REPRICED != 0
        order.sent_to_midpoint = flags & SENT_TO_MIDPOINT != 0
        order.displayed_at_nbb = flags & DISPLAYED_AT_NBB != 0
        order.leaves = self.number()
        order.reserve = self.number()
        if flags & AT_LIMIT:
            order.bounded_price = order.ranked_price = order.discretion_limit = order.effective_limit
            order.display_price = order.effective_limit if order.displayed else 0
        return not flags & AT_LIMIT
