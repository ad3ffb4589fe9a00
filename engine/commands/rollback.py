"""Putting books together from their orders' stored state, for a rollback or a restart. No rule runs."""

from ..book.ladder import TIMER, leave
from ..book.security import Security
from ..matching.reprice_triggers import watch
from ..model.order import Order, Phase, Status, oldest_first
from ..model.side_view import MISSING
from ..rules.pegs import market_maker_reference
from ..state.market_state import Ledger


def rebuild(ledger: Ledger, securities: list[Security], orders: list[Order]) -> None:
    """Fill empty books with their open orders."""
    for security in securities:
        security.open_orders = 0
        security.restate()
    for order in oldest_first(orders):
        security = ledger.securities[order.terms.symbol]
        security.open_orders += 1
        security.book(order.buy).place(order)
        ledger.set_timer(order)
    for security in securities:
        security.refresh_nbbo()
        security.version += 1
        for buy in (True, False):
            book = security.book(buy)
            book.stirred = MISSING
            security.watchlist(buy).catch_up(book.view, market_maker_reference(security, buy))
    for order in orders:
        if order.phase is Phase.RESTING:
            watch(ledger.securities[order.terms.symbol], order)


def roll_back(ledger: Ledger) -> None:
    """Return to the savepoint. The books that the command touched may be in any state, so they are remade."""
    savepoint, directory = ledger.savepoint, ledger.directory
    made = [
        order for n in range(savepoint.next_order_id, ledger.next_order_id) if (order := directory.get(n))
    ]
    symbols = {order.terms.symbol for order in made + savepoint.orders}
    symbols.update(conditions.security.symbol for conditions in savepoint.conditions)
    if ledger.clock.day is not savepoint.day or ledger.clock.now != savepoint.now:
        # A bell restates every security, and may have been cut short in one that it had yet to change.
        symbols.update(symbol for symbol, security in ledger.securities.items() if _is_unsettled(security))
    orders = [order for order in directory.all() if order.terms.symbol in symbols] if symbols else []
    for order in orders:
        leave(order, TIMER)
    for symbol in symbols & ledger.securities.keys():
        ledger.securities[symbol].clear()
    _restore_orders(ledger, made)
    _restore_the_rest(ledger)
    for order in orders:
        order.entry = None
        order.unsettled = False
    securities = [ledger.securities[symbol] for symbol in symbols & ledger.securities.keys()]
    rebuild(
        ledger, securities, [order for order in orders if order.status is Status.OPEN and not order.forgotten]
    )
    ledger.commit()


def _is_unsettled(security: Security) -> bool:
    return bool(security.unsettled) or security.bid_watchlist.restated or security.ask_watchlist.restated


def _restore_orders(ledger: Ledger, made: list[Order]) -> None:
    savepoint, directory = ledger.savepoint, ledger.directory
    for order in made:
        directory.forget(order)
    for member, cl_ord_id, before in reversed(savepoint.cl_ord_ids):
        if before is None:
            member.shard(cl_ord_id).pop(cl_ord_id, None)
        else:
            member.shard(cl_ord_id)[cl_ord_id] = before
    for event, previous in reversed(savepoint.cuts):
        event.previous = previous
    for copy in savepoint.orders:
        original = directory.get(copy.id)
        if original is not None:
            original.assign(copy)
    members = {order.member for order in made + savepoint.orders}
    for member in members:
        member.open_orders = 0
    for order in directory.all() if members else []:
        if order.status is Status.OPEN and order.member in members:
            order.member.open_orders += 1


def _restore_the_rest(ledger: Ledger) -> None:
    savepoint = ledger.savepoint
    for conditions in savepoint.conditions:
        conditions.restore()
    for symbol in savepoint.new_symbols:
        ledger.securities.pop(symbol, None)
    for trade, price, broken in reversed(savepoint.trades):
        trade.price, trade.broken = price, broken
    if ledger.unrecorded is not None:
        ledger.unrecorded.withdraw(savepoint.next_order_id, savepoint.next_stamp, savepoint.new_symbols)
    ledger.directory.truncate(savepoint.closed_count, savepoint.alias_count)
    ledger.trades.truncate(savepoint.next_trade_id)
    ledger.clock.now = savepoint.now
    ledger.clock.day = savepoint.day
    ledger.next_order_id = savepoint.next_order_id
    ledger.next_event_id = savepoint.next_event_id
    ledger.next_stamp = savepoint.next_stamp
