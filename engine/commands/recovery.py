"""Putting books together from their orders' state, for a rollback or a restart. No rule runs.

An order's own fields say where it stands: its phase, its prices and its time priority. Queues, depth and
indexes all follow from those. So neither a savepoint nor storage holds them, and placing the orders oldest
first gives every queue its old order.

A rollback looks through every order, which is slow, but it follows only a failure. In return an ordinary
command pays for no more than a copy of each thing that it changes.
"""

from collections.abc import Collection

from ..book.security import Security
from ..matching.cascade import cascade, cascade_book
from ..matching.followers import file_follower
from ..matching.incoming import arrive
from ..model.events import Event, Kind, Status
from ..model.explanations import RESTORED
from ..model.order import Order, Phase, oldest_first
from ..model.reason import NO_REASON, Reason
from ..model.side_view import MISSING
from ..model.trades import Trade
from ..state.market_state import MarketState, is_spent_quote
from ..state.order_index import REMEMBERED, Alias


def roll_back(state: MarketState) -> None:
    """Return to the savepoint. The books that were touched may be in any state, so they are remade."""
    savepoint, index = state.savepoint, state.index
    index.undo_since(savepoint.next_time_priority)
    if state.changes is not None:
        state.changes.undo_since(savepoint)
    made = [index.orders.pop(order_id) for order_id in range(savepoint.next_order_id, state.next_order_id)]
    symbols = {order.terms.symbol for order in [*made, *savepoint.orders]}
    symbols.update(security.symbol for security in savepoint.securities)
    if (
        state.clock.day is not savepoint.day
        or state.clock.day.next_boundary(savepoint.now) <= state.clock.now
    ):
        symbols.update(state.securities)  # A change of hours reviews every book.
    for order, copy in savepoint.orders.items():
        order.assign(copy)
    for trade_id in range(savepoint.next_trade_id, state.next_trade_id):
        del index.trades[trade_id]
    for trade, (price, broken, buy_event_id, sell_event_id) in savepoint.trades.items():
        trade.price, trade.broken, trade.buy_event_id, trade.sell_event_id = (
            price,
            broken,
            buy_event_id,
            sell_event_id,
        )
    for security, saved in savepoint.securities.items():
        if saved is None:
            del state.securities[security.symbol]
        else:
            security.assign(saved)
    state.clock.now, state.clock.day = savepoint.now, savepoint.day
    state.next_order_id = savepoint.next_order_id
    state.next_event_id = savepoint.next_event_id
    state.next_trade_id = savepoint.next_trade_id
    state.next_time_priority = savepoint.next_time_priority
    savepoint.clear()
    if symbols:
        _rebuild(state, symbols & state.securities.keys())


def restore(
    state: MarketState, orders: list[Order], aliases: list[Alias], trades: list[Trade]
) -> list[Event]:
    index = state.index
    for order in sorted(orders, key=lambda order: order.id):
        if order.status is Status.OPEN and order.terms.symbol not in state.securities:
            raise ValueError(f"order {order.id} is in {order.terms.symbol}, which was not stored")
        index.orders[order.id] = order
        _start_history(state, order)
    _restore_trades(state, trades)
    for order in oldest_first([order for order in orders if order.status is not Status.OPEN]):
        if is_spent_quote(order):
            del index.orders[order.id]
        else:
            index.closed.append(order)
    by_time = {alias.time_priority: alias for alias in aliases}
    index.aliases.extend([by_time[time] for time in sorted(by_time)])
    for security in state.securities.values():  # A venue is never away from itself.
        security.quotes = [quote for quote in security.quotes if quote.venue not in state.by_feed_name]
    _rebuild(state, state.securities.keys())
    state.savepoint.clear()
    state.commit()
    events = state.begin()
    for order in orders:
        # Data format 3 could hold an order that was part of the way through its trades.
        if order.status is Status.OPEN and order.phase is Phase.OFF_BOOK:
            book = state.book_of(order)
            state.touch(order)
            book.refresh_security()
            cascade_book(state, book)
            arrive(state, book, order)
            cascade(state, book)
    return events


def _start_history(state: MarketState, order: Order) -> None:
    """Histories are not stored. A restored order's tells only why it was rejected or cancelled."""
    steps: list[tuple[Kind, int, Reason]] = [(Kind.NOTED, state.clock.now, RESTORED)]
    if order.status is Status.REJECTED:
        steps = [(Kind.REJECTED, order.time, order.reason)]
    elif order.reason is not NO_REASON and order.reason.text:
        steps.append((Kind.CANCELLED, state.clock.now, order.reason))
    for kind, time, reason in steps:
        order.add_step(Event(0, kind, time, order.member, order.id, order.terms, reason))


def _restore_trades(state: MarketState, trades: list[Trade]) -> None:
    index = state.index
    latest = sorted(trades, key=lambda trade: trade.id)[-REMEMBERED:]
    index.first_trade_id = latest[0].id if latest else state.next_trade_id
    for trade in latest:
        index.trades[trade.id] = trade
        if (buy := index.orders.get(trade.buy_order_id)) is not None:
            trade.buy_earlier_id, buy.last_trade_id = buy.last_trade_id, trade.id
        if (sell := index.orders.get(trade.sell_order_id)) is not None:
            trade.sell_earlier_id, sell.last_trade_id = sell.last_trade_id, trade.id


def _rebuild(state: MarketState, symbols: Collection[str]) -> None:
    """Count the open orders afresh, and fill these securities' books with theirs."""
    open_orders = oldest_first(
        [order for order in state.index.orders.values() if order.status is Status.OPEN]
    )
    state.expiries.clear()
    for member in state.members.values():
        member.open_orders = 0
        state.index.open[member.number].clear()
    state.spellings.clear()
    for security in state.securities.values():
        state.note_spelling(security)
    securities = [state.securities[symbol] for symbol in symbols]
    for security in securities:
        _empty_books(security)
        state.moved[security] = None
    placed = [
        order for order in open_orders if order.terms.symbol in symbols and order.phase is not Phase.OFF_BOOK
    ]
    for order in open_orders:
        state.count_open(order)
    for order in placed:
        book = state.book_of(order)
        order.entry = order.reserve_entry = None
        book.side(order.buy).place(order, order.phase)
        if order.reserve == order.leaves:
            book.stale[order] = None
    for security in securities:
        _take_as_settled(security)
    for order in placed:
        # Last, because what an order follows depends on the NBBO.
        if order.phase is Phase.RESTING:
            file_follower(state.book_of(order), order)


def _empty_books(security: Security) -> None:
    for book in security.books:
        book.bids.clear()
        book.asks.clear()
        book.stale.clear()
        book.refresh_security()


def _take_as_settled(security: Security) -> None:
    for book in security.books:
        book.publish_quote()
    for book in security.books:
        book.refresh_away_quotes()
        book.refresh_nbbo()
        book.unsettled = False
        for side in (book.bids, book.asks):
            book.catch_up(side)
            side.highest_changed = MISSING
