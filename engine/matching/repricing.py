"""One round of re-pricing: all the new prices are worked out before any order takes its new place."""

from typing import Final, final

from ..book.security import Security
from ..model.events import NO_REASON, Kind, Reason
from ..model.order import Order, Phase, oldest_first
from ..rules import price_sliding, ranking
from ..rules.pegs import is_beyond_limit, pegged_price
from ..state.market_state import Ledger
from .reprice_triggers import gather, watch


def reprice(ledger: Ledger, security: Security, newcomer: Order | None) -> None:
    """A `newcomer` has only just come to rest, so its acknowledgement tells of its move, not an event."""
    if not security.unsettled:
        _survey(security)
    if security.unsettled:
        Round(ledger, security, newcomer).run()


def _survey(security: Security) -> None:
    security.refresh_nbbo()
    if security.market_moved:
        security.market_moved = False
        gather(security, True)
        gather(security, False)


def _quotes(order: Order, buy: bool) -> bool:
    return order.buy == buy and order.displayed and not order.pegged and order.phase is Phase.RESTING


@final
class Round:
    def __init__(self, ledger: Ledger, security: Security, newcomer: Order | None) -> None:
        self.ledger: Final = ledger
        self.security: Final = security
        self.newcomer: Final = newcomer
        self.redisplayed: Final[dict[int, Reason]] = {}  # By order id, with the reason if it is known.
        self.unlocked: Final[set[int]] = set()  # Multiple slides' old locking prices, in the other view.

    def run(self) -> None:
        security = self.security
        for order in security.unsettled:
            if order.phase is Phase.RESTING and order.reserve == order.leaves:
                self._reload(order)
        # Displayed limit orders make the NBBO, so they move first: bids, then the short sales that
        # stand above those bids.
        for buy in (True, False):
            _survey(security)
            for order in oldest_first([order for order in security.unsettled if _quotes(order, buy)]):
                self._display(order)
        _survey(security)
        orders, security.unsettled = security.unsettled, []
        for order in orders:
            order.unsettled = False
        for order in oldest_first(orders):
            if order.phase is Phase.RESTING:
                self._rank(order)

    def _reload(self, order: Order) -> None:
        self.ledger.touch(order)
        order.reload()
        self.security.book(order.buy).depth.add(order, order.leaves - order.reserve)
        self.redisplayed[order.id] = self.security.policy.reasons.reloaded

    def _display(self, order: Order) -> None:
        security = self.security
        self.ledger.touch(order)
        lock, was_slid = order.lock, order.is_slid()
        fault = price_sliding.follow_away_offer(security, order)
        if fault is not None:
            self.ledger.cancel(security, order, fault)
            return
        price = price_sliding.displayed_price(security, order)
        if price == order.shown:
            return
        security.book(order.buy).show(order, price)
        unslid = was_slid and price >= lock
        self.redisplayed[order.id] = security.policy.reasons.unslid if unslid else NO_REASON
        if unslid and price_sliding.moves_repeatedly(order) and security.policy.cancel_on_widening:
            self.unlocked.add(-lock)

    def _rank(self, order: Order) -> None:
        security = self.security
        self.ledger.touch(order)
        fault = self._hold(order)
        if fault is not None:
            self.ledger.cancel(security, order, fault)
            return
        rank = ranking.ranked_price(security, order)
        if rank != order.rank and self._is_spared(order):
            security.unsettle(order)
            return
        reach = ranking.reach(security, order, rank)
        if rank != order.rank or (self.redisplayed and order.id in self.redisplayed):
            self._move(order, rank, reach)
        elif reach != order.reach:
            security.book(order.buy).extend(order, reach)
        watch(security, order)

    def _hold(self, order: Order) -> Reason | None:
        security = self.security
        if order.pegged:
            order.held = pegged_price(security, order)
            return security.policy.reasons.beyond_limit if is_beyond_limit(order) else None
        if order.displayed:
            return None
        before = order.held
        order.held = security.hold(order, order.ceiling)
        return ranking.hidden_fault(security, order, order.held > before)

    def _is_spared(self, order: Order) -> bool:
        """Under (c)(8) a multiple slide trades where a single one is cancelled.

        So a non-displayed order at its locking price does not retreat to the midpoint until the next round.
        """
        if not (order.is_hidden_limit() and order.rank in self.unlocked):
            return False
        return order.rank <= min(order.held, self.security.book(order.buy).view.away_offer)

    def _move(self, order: Order, rank: int, reach: int) -> None:
        security = self.security
        reasons = security.policy.reasons
        book = security.book(order.buy)
        cause = self.redisplayed.get(order.id, NO_REASON) if self.redisplayed else NO_REASON
        only_reloaded = cause is reasons.reloaded and rank == order.rank
        book.unplace(order)
        order.rank = rank
        order.reach = reach
        if order.pegged and order.displayed:
            order.shown = rank
        order.stamp = self.ledger.stamp()
        order.repriced = True
        book.place(order)
        if order is self.newcomer:
            return
        reason = cause if only_reloaded else ranking.explain(security, order)
        if reason is NO_REASON:
            reason = reasons.at_limit if cause is NO_REASON else cause
        kind = Kind.REPRICED if order.pegged and not only_reloaded else Kind.SLID
        self.ledger.emit(security, order, kind, reason)
