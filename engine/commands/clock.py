"""What the passing of time does: orders expire, windows open, and a new trading day begins."""

from ..book.security import Security
from ..matching.cascade import restate, settle
from ..matching.incoming import park
from ..model.events import Cause, Kind, Reason, Refusal
from ..model.order import Order, Phase, oldest_first
from ..model.policy import Group, Rulebook
from ..model.prices import DOLLAR
from ..model.reasons import EXPIRED, WAITS_FOR_HOURS
from ..model.trading_hours import ALWAYS_OPEN, DAY, LATEST, NEVER, trading_day
from ..state.market_state import Ledger
from .market_updates import open_orders, regroup


def next_due(ledger: Ledger) -> int:
    clock, soonest = ledger.clock, ledger.expiries.best
    bell = NEVER if clock.day is ALWAYS_OPEN else clock.day.next_bell(clock.now)
    return bell if soonest is None else min(bell, -soonest.key)


def check_time(now: int) -> None:
    if not 0 <= now < LATEST:
        raise Refusal(Reason(Cause.RULE, "time must be in the years 1970 to 2099"))


def advance(ledger: Ledger, rulebook: Rulebook, now: int) -> None:
    clock = ledger.clock
    midnights = 0
    while (due := next_due(ledger)) <= now:
        is_bell = due == clock.day.next_bell(clock.now)
        clock.now = max(clock.now, due)
        if due == clock.day.midnight:
            midnights += 1
            _start_day(ledger, rulebook)
            if midnights == 2 and now - due > 2 * DAY:
                # A whole day has closed with no orders, so the days between hold nothing more.
                clock.now = now - DAY
                clock.day = trading_day(clock.now, rulebook.day_end)
        elif is_bell:
            _ring(ledger)
        else:
            cancel_together(ledger, oldest_first(ledger.expiries.orders_from(-due)), EXPIRED)
    clock.now = now


def follow_hours(ledger: Ledger, rulebook: Rulebook, now: int) -> None:
    """Take up New York hours at a moment, as if every open order had been waiting for it."""
    clock = ledger.clock
    clock.now = now
    clock.day = trading_day(now, rulebook.day_end)
    ledger.note_hours()
    for security in ledger.securities.values():
        for order in open_orders(security):
            if now >= clock.day.closes(order.terms):
                ledger.cancel(security, order, EXPIRED)
            elif now < clock.day.opens(order.terms) and order.phase is Phase.RESTING:
                _send_back(ledger, security, order)
        restate(ledger, security)


def cancel_together(ledger: Ledger, orders: list[Order], reason: Reason) -> None:
    """No book settles until all have gone, so that none of them trades meanwhile."""
    securities: dict[str, Security] = {}
    for order in orders:
        security = securities[order.terms.symbol] = ledger.securities[order.terms.symbol]
        ledger.cancel(security, order, reason)
    for security in securities.values():
        settle(ledger, security)


def _ring(ledger: Ledger) -> None:
    now, day = ledger.clock.now, ledger.clock.day
    ledger.note_hours()
    for order in oldest_first(ledger.expiries.orders_from(-now)):
        ledger.cancel(ledger.securities[order.terms.symbol], order, EXPIRED)
    for security in ledger.securities.values():
        if now == day.close and security.policy.in_test_group and 0 < security.last_sale < DOLLAR:
            ledger.alter(security)
            security.leaving_test_group = True
        if now == day.close or now == day.end:
            for order in open_orders(security):
                if now >= day.closes(order.terms):
                    ledger.cancel(security, order, EXPIRED)
        restate(ledger, security)


def _start_day(ledger: Ledger, rulebook: Rulebook) -> None:
    ledger.clock.day = trading_day(ledger.clock.now, rulebook.day_end)
    ledger.note_hours()
    for security in ledger.securities.values():
        if security.leaving_test_group:
            regroup(ledger, security, rulebook.policy(Group.C))


def _send_back(ledger: Ledger, security: Security, order: Order) -> None:
    ledger.touch(order)
    security.book(order.buy).remove(order)
    order.unprice()
    park(security, order, Phase.WAITING)
    ledger.emit(security, order, Kind.NOTED, WAITS_FOR_HOURS)
