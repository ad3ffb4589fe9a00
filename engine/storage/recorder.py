"""The exchange's state as bytes, and back again. format.py gives the format.

Recovery restores what was recorded and runs no rule, so a release with a corrected rule opens the same book.

A record holds the state of one thing, and a later record of that thing replaces it. That lets a snapshot be
written in steps while trading goes on, with the changes in between:

    step (orders 1 to 900)   changes (order 7 fills, order 950 is cancelled)   step (orders 901 on)   ...

Order 7's later record overrides its first. Order 950's step has it as it is by then, cancelled. So reading
the blobs in order gives the latest state, and nothing from before the snapshot is needed once it is whole.

Histories are not stored. A restored order's begins with a note that says it was restored.
"""

from typing import Final, final

from ..book.security import Security
from ..commands.rollback import rebuild
from ..model.events import Event, Kind
from ..model.member import Member
from ..model.order import Order, Status, oldest_first
from ..model.packed_steps import NO_TERMS
from ..model.policy import Group, Rulebook
from ..model.reasons import RESTORED
from ..model.trades import Trade
from ..model.trading_hours import trading_day
from ..state.market_state import MarketState
from ..state.order_index import REMEMBERED, Alias
from ..state.savepoint import Unrecorded
from .format import (
    ALIAS,
    COUNTERS,
    LISTING,
    MEMBER,
    ORDER,
    PROGRESS,
    SECURITY,
    TICK,
    TRADE,
)
from .record_reader import RecordReader
from .record_writer import RecordWriter

MOST_IN_A_STEP: Final = 2048
# Stands in while the PROGRESS record of an unknown order is read, to get past its bytes.
_UNKNOWN: Final = Order(0, Member(""), NO_TERMS)


@final
class Recorder:
    """Turns change tracking on. Each of its calls puts the latest command beyond rollback.

    What the exchange already holds is written by a snapshot, not by `changes`.
    """

    def __init__(self, state: MarketState) -> None:
        self._state: Final = state
        self._writer: Final = RecordWriter()
        self._next_trade_id = state.trades.next_id
        self._state.commit()
        self._state.unrecorded = Unrecorded(self._state.command)
        # What the snapshot has left to write, each list from its end.
        self._members: list[Member] = []
        self._securities: list[tuple[int, Security]] = []
        self._pages: list[int] = []
        self._aliases: list[Alias] = []
        self._archived_orders = self._archived_aliases = range(0)
        self._trade_id = self._last_trade_id = 0

    def changes(self) -> bytes:
        """Records of everything that has changed since the last call; nothing if only the time has."""
        state, writer = self._state, self._writer
        changed = state.unrecorded
        state.commit()
        if changed is None or changed.is_empty():
            return b""
        for member in changed.members:
            writer.member(member)
        for security in changed.securities:
            writer.security(security)
        for order in changed.orders:
            writer.changed_order(order)
        for alias in changed.aliases:
            self._write_alias(alias)
        for trade in changed.amended_trades:
            writer.trade(trade)
        self._write_trades(self._next_trade_id, state.trades.next_id)
        writer.counters(state)
        self._next_trade_id = state.trades.next_id
        state.unrecorded = Unrecorded(state.command)
        return writer.take()

    def start_snapshot(self) -> None:
        """The blobs from here on, steps and changes in the order given, restore the whole state."""
        state = self._state
        state.commit()
        self._members = list(state.members.values())[::-1]
        self._securities = list(enumerate(state.securities.values()))[::-1]
        self._pages = state.order_index.page_numbers()[::-1]
        self._note_archive()
        self._aliases = list(state.order_index.aliases)
        self._archived_aliases = range(state.order_index.oldest_alias, state.order_index.archived_aliases.end)
        self._trade_id, self._last_trade_id = state.trades.first_id, state.trades.next_id

    def snapshot_step(self, records: int) -> bytes:
        """About that many more records, and never many more than 2,048; nothing once all are written."""
        state, writer = self._state, self._writer
        state.commit()
        lists = self._members or self._securities or self._pages or self._aliases
        if not (lists or self._archived_orders or self._archived_aliases or self._trades_left()):
            return b""
        index = state.order_index
        room = max(1, min(records, MOST_IN_A_STEP))
        while room > 0 and self._members:
            writer.member(self._members.pop())
            room -= 1
        while room > 0 and self._securities:
            position, security = self._securities.pop()
            writer.security(security)
            writer.listing(security, position)
            room -= 1
        while room > 0 and self._pages:
            room -= 1
            for order in index.page(self._pages.pop()):
                writer.order(order)
                room -= 1
            self._note_archive()
        while room > 0 and self._aliases:
            self._write_alias(self._aliases.pop())
            room -= 1
        room = self._write_archives(max(room, 0))
        count = max(0, min(room, self._trades_left()))
        self._write_trades(self._trade_id, self._trade_id + count)
        self._trade_id += count
        writer.counters(state)
        return writer.take()

    def _note_archive(self) -> None:
        """Until every page is written, an order may yet leave its page for the archive."""
        index = self._state.order_index
        self._archived_orders = (
            range(0) if self._pages else range(index.oldest_order, index.archived_orders.end)
        )

    def _write_alias(self, alias: Alias) -> None:
        self._writer.alias(alias.member, alias.cl_ord_id, alias.order.id, alias.time_priority)

    def _write_archives(self, room: int) -> int:
        """Returns the room that is left. What has been forgotten since the snapshot began is passed over."""
        index = self._state.order_index
        orders, self._archived_orders = self._archived_orders[:room], self._archived_orders[room:]
        for number in orders:
            if number >= index.oldest_order:
                self._writer.order(index.archived_orders.read_without_history(number))
        room -= len(orders)
        aliases, self._archived_aliases = self._archived_aliases[:room], self._archived_aliases[room:]
        for number in aliases:
            if number >= index.oldest_alias:
                self._writer.alias(*index.archived_aliases.read(number))
        return room - len(aliases)

    def _trades_left(self) -> int:
        return self._last_trade_id - self._trade_id

    def _write_trades(self, first_id: int, end_id: int) -> None:
        for trade_id in range(first_id, end_id):
            trade = self._state.trades.get(trade_id)
            if trade is not None:
                self._writer.trade(trade)


@final
class Restorer:
    """Fills an exchange that has no securities. Bytes that are not a Recorder's raise ValueError.

    A member that the exchange already has keeps its firm, MPID and market maker mark.
    """

    def __init__(self, state: MarketState, rulebook: Rulebook) -> None:
        self._rulebook: Final = rulebook
        self._state: Final = state
        self._reader: Final = RecordReader()
        self._configured: Final = set(state.members)
        self._orders: Final[dict[int, Order]] = {}
        self._trades: Final[dict[int, Trade]] = {}
        self._aliases: Final[dict[int, tuple[Member, str, int]]] = {}  # By time priority.
        self._listings: Final[dict[int, str]] = {}  # Symbols, by position.
        self._next_trade_id = 1
        self._follows_hours = False

    def load(self, blob: bytes) -> None:
        """Take in one blob. They must come in the order written, and `finish` must follow the last."""
        self._reader.start(blob)
        try:
            while self._reader.has_more():
                self._load_record(self._reader)
        except (IndexError, KeyError, OverflowError) as error:
            raise ValueError("a stored record is damaged or cut short") from error

    def finish(self) -> None:
        """Make a working exchange of what was loaded: its indexes, its ClOrdIDs and its books."""
        state = self._state
        if self._follows_hours:
            state.clock.day = trading_day(state.clock.now, self._rulebook.day_end)
        self._order_securities()
        open_orders = [order for order in self._orders.values() if order.status is Status.OPEN]
        closed = oldest_first([order for order in self._orders.values() if order.status is not Status.OPEN])
        for order in closed[:-REMEMBERED]:
            del self._orders[order.id]
        closed = closed[-REMEMBERED:]
        for order in open_orders:
            if order.terms.symbol not in state.securities:
                raise ValueError(f"order {order.id} is in {order.terms.symbol}, which was not stored")
            order.member.open_orders += 1
        for order_id in sorted(self._orders):
            self._remember(self._orders[order_id])
        # Open orders are bound last, so that a ClOrdID that was used again finds the open one.
        self._bind_old_cl_ord_ids(closed)
        for order in open_orders:
            _bind(order.member, order.terms.cl_ord_id, order)
        rebuild(state, list(state.securities.values()), open_orders)
        self._restore_trades()
        self._orders.clear()
        state.commit()

    def _load_record(self, reader: RecordReader) -> None:
        tag = reader.number()
        if tag == ORDER:
            order_id = reader.number()
            self._orders[order_id] = reader.order(order_id, self._member(reader.name()))
        elif tag == PROGRESS:
            earlier = self._orders.get(reader.number())
            order = reader.progress(_UNKNOWN if earlier is None else earlier)
            if earlier is not None:
                self._orders[order.id] = order
        elif tag == TRADE:
            trade = reader.trade()
            self._trades[trade.id] = trade
        elif tag == SECURITY:
            self._load_security(reader)
        elif tag == ALIAS:
            alias = self._member(reader.text()), reader.text(), reader.number()
            self._aliases[reader.number()] = alias
        elif tag == MEMBER:
            name, firm, mpid, market_maker = reader.text(), reader.text(), reader.text(), reader.number()
            if name not in self._configured:
                self._state.register_member(name, firm, mpid, market_maker != 0)
        elif tag == TICK:
            security = self._state.securities[reader.name()]
            security.policy = self._rulebook.policy(security.policy.group, reader.number())
            security.set_round_lot(reader.number())
        elif tag == LISTING:
            symbol = self._state.securities[reader.name()].symbol
            self._listings[reader.number()] = symbol
        elif tag == COUNTERS:
            self._load_counters(reader)
        else:
            raise ValueError(f"a stored record has the unknown tag {tag}")

    def _load_security(self, reader: RecordReader) -> None:
        symbol, policy = reader.name(), self._rulebook.policy(Group(reader.number()))
        security = self._state.securities.get(symbol) or self._state.add_security(symbol, policy)
        security.policy = policy
        reader.security_state(security)

    def _order_securities(self) -> None:
        """Those listed since the snapshot began have no position, and come last in the order recorded."""
        state = self._state
        symbols = [self._listings[position] for position in sorted(self._listings)]
        state.reorder_securities(list(dict.fromkeys([*symbols, *state.securities])))

    def _load_counters(self, reader: RecordReader) -> None:
        state = self._state
        state.clock.now = reader.number()
        self._follows_hours = reader.number() != 0
        state.next_order_id = reader.number()
        state.next_event_id = reader.number()
        self._next_trade_id = reader.number()
        state.next_time_priority = reader.number()

    def _member(self, name: str) -> Member:
        return self._state.members.get(name) or self._state.register_member(name, name, name, False)

    def _remember(self, order: Order) -> None:
        """Index an order, and start its history afresh."""
        self._state.order_index.add(order)
        event = Event(
            0, Kind.NOTED, self._state.clock.now, order.member.name, order.id, order.terms, RESTORED
        )
        event.take_totals(order.quantity, order.leaves, order.filled, order.notional)
        event.price = order.real_ranked_price
        event.display_price = order.real_display_price
        order.last_event = event
        order.steps = 1

    def _bind_old_cl_ord_ids(self, closed: list[Order]) -> None:
        """Where several orders have had one ClOrdID, it finds the last to give it up."""
        order_index = self._state.order_index
        claims: dict[int, Alias] = {}
        for order in closed:
            order_index.closed.append(order)
            claims[order.time_priority] = Alias(
                order.member, order.terms.cl_ord_id, order, order.time_priority
            )
        for priority in sorted(self._aliases)[-REMEMBERED:]:
            member, cl_ord_id, order_id = self._aliases[priority]
            if order_id in self._orders:
                claims[priority] = Alias(member, cl_ord_id, self._orders[order_id], priority)
                order_index.aliases.append(claims[priority])
        for priority in sorted(claims):
            _bind(claims[priority].member, claims[priority].cl_ord_id, claims[priority].order)

    def _restore_trades(self) -> None:
        """Trades are kept as an unbroken run of ids, so take the run that ends with the latest."""
        first_id = self._next_trade_id
        while first_id - 1 in self._trades and self._next_trade_id - first_id < REMEMBERED:
            first_id -= 1
        self._state.trades.restart(first_id)
        for trade_id in range(first_id, self._next_trade_id):
            self._state.trades.add(self._trades[trade_id])
        self._trades.clear()


def _bind(member: Member, cl_ord_id: str, order: Order) -> None:
    if cl_ord_id:
        member.bind(cl_ord_id, order)
