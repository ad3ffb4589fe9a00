"""Putting books together from their orders' stored state, for a rollback or a restart. No rule runs.

An order's own fields say where it stands: its phase, its prices and its time priority. Queues, depth and
indexes all follow from those. So neither a savepoint nor storage holds them, and placing the orders oldest
first gives every queue its old order.

A rollback looks through every order, which is slow, but it follows only a failure. In return an ordinary
command pays for no more than a copy of each thing that it changes.
"""

from ..book.security import Security
from ..matching.reprice_triggers import index_order
from ..model.ladder import TIMER, leave
from ..model.order import Order, Phase, oldest_first
from ..model.events import Status
from ..model.side_view import MISSING
from ..rules.pegs import market_maker_reference
from ..state.market_state import MarketState


def rebuild(state: MarketState, securities: list[Security], orders: list[Order]) -> None:
    """Fill empty books with their open orders."""
    for security in securities:
        security.open_orders = 0
        security.reprice_all()
    for order in oldest_first(orders):
        security = state.securities[order.terms.symbol]
        security.open_orders += 1
        if order.phase is not Phase.OFF_BOOK:  # Or it is a paused order.
            security.book(order.buy).place(order)
        if order.reserve == order.leaves:  # A paused order has taken all that it displayed.
            security.mark_stale(order)
        state.set_timer(order)
    for security in securities:
        security.refresh_nbbo()
        security.version += 1
        for buy in (True, False):
            book = security.book(buy)
            book.highest_changed = MISSING
            security.reprice_index(buy).catch_up(book.view, market_maker_reference(security, buy))
    for order in orders:
        # Last, because where an order is indexed depends on the NBBO.
        if order.phase is Phase.RESTING:
            index_order(state.securities[order.terms.symbol], order)


def roll_back(state: MarketState) -> None:
    """Return to the savepoint. The books that the command touched may be in any state, so they are remade."""
    savepoint, order_index = state.savepoint, state.order_index
    made = [
        order for n in range(savepoint.next_order_id, state.next_order_id) if (order := order_index.get(n))
    ]
    symbols = {order.terms.symbol for order in made + savepoint.orders}
    symbols.update(copy.security.symbol for copy in savepoint.securities)
    if state.clock.day is not savepoint.day or state.clock.now != savepoint.now:
        # A new session re-prices every security, and may have been cut short in one that it had not touched.
        symbols.update(symbol for symbol, security in state.securities.items() if _is_stale(security))
    orders = [order for order in order_index.all() if order.terms.symbol in symbols] if symbols else []
    for order in orders:
        leave(order, TIMER)
    for symbol in symbols & state.securities.keys():
        state.securities[symbol].clear()
    _restore_orders(state, made)
    _restore_the_rest(state)
    for order in orders:
        order.entry = None
        order.stale = False
    securities = [state.securities[symbol] for symbol in symbols & state.securities.keys()]
    rebuild(
        state, securities, [order for order in orders if order.status is Status.OPEN and not order.forgotten]
    )
    state.commit()


def _is_stale(security: Security) -> bool:
    return (
        bool(security.stale) or security.bid_reprice_index.all_stale or security.ask_reprice_index.all_stale
    )


def _restore_orders(state: MarketState, made: list[Order]) -> None:
    savepoint, order_index = state.savepoint, state.order_index
    for order in made:
        order_index.forget(order)
    # Backwards, so that a ClOrdID that was bound twice ends as it began.
    for member, cl_ord_id, before in reversed(savepoint.cl_ord_ids):
        if before is None:
            member.unbind(cl_ord_id)
        else:
            member.bind(cl_ord_id, before)
    for copy in savepoint.orders:
        original = order_index.get(copy.id)
        if original is not None:
            original.assign(copy)
    # The members' counts of open orders were not saved, so they are counted again.
    members = {order.member for order in made + savepoint.orders}
    for member in members:
        member.open_orders = 0
    for order in order_index.all() if members else []:
        if order.status is Status.OPEN and order.member in members:
            order.member.open_orders += 1


def _restore_the_rest(state: MarketState) -> None:
    savepoint = state.savepoint
    for copy in savepoint.securities:
        copy.restore()
    for symbol in savepoint.new_symbols:
        state.remove_security(symbol)
    for trade, price, broken in reversed(savepoint.trades):
        trade.price, trade.broken = price, broken
    if state.unrecorded is not None:
        state.unrecorded.withdraw(
            savepoint.next_order_id, savepoint.next_time_priority, savepoint.new_symbols
        )
    state.order_index.truncate(savepoint.closed_count, savepoint.alias_count)
    state.trades.truncate(savepoint.next_trade_id)
    state.clock.now = savepoint.now
    state.clock.day = savepoint.day
    state.next_order_id = savepoint.next_order_id
    state.next_event_id = savepoint.next_event_id
    state.next_time_priority = savepoint.next_time_priority
