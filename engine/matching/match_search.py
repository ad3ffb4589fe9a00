"""Finds what an incoming order would trade with: by ranked price, then tier, then time. It changes nothing.

Prices are in the resting side's view, so the taker is a sell. The search has two stages:

    1. Orders ranked at `taker.lowest` or above, best first. A retail taker meets RPI orders among them
    2. Orders whose discretion reaches `taker.lowest`, oldest first

An order that cannot trade, because of its MinQty or Trade-at for example, is passed by, with the rest of its
cohort (book/cohorts.py). Those behind it are still tried. Supplemental Pegs are met in routing.py.
"""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import Final, final

from mypy_extensions import mypyc_attr

from ..book.cohorts import Cohort, age_of
from ..book.ladder import Level
from ..book.side import TIER_BITS
from ..model.explanations import Obstacle
from ..model.order import Entry, Order
from ..model.terms import SelfTrade
from ..rules import post_only, self_trade
from ..rules.taker import Taker
from ..rules.trade_price import price_by_discretion, price_by_rank

MOST_NOTES: Final = 16  # So many of a cohort are told why they did not trade.


@final
@mypyc_attr(free_list_len=1)
class Match:
    def __init__(self, entry: Entry, price: int, shares: int, converts: bool) -> None:
        self.entry: Final = entry
        self.price: Final = price
        self.shares: Final = shares  # 0 where self-trade prevention steps in.
        self.converts: Final = converts  # The resting order removes liquidity, and a Post Only taker adds it.


@final
@mypyc_attr(free_list_len=1)
class MatchSearch:
    def __init__(self, taker: Taker) -> None:
        self.taker: Final = taker
        self.matches: Final[list[Match]] = []
        self.shares = 0  # That would trade, and their value.
        self.value = 0
        self.misses: Final[list[tuple[Order, Obstacle]]] = []
        self._over = False
        self._may_convert = True
        self._missed: Entry | None = None

    def run(self) -> None:
        taker = self.taker
        ranked, lowest_key = taker.contra.ranked, taker.lowest << TIER_BITS
        if taker.order.terms.is_retail:
            self._take_for_retail(lowest_key)
        else:
            for key in reversed(ranked.keys):
                if key < lowest_key or self._over:
                    break
                self._take_queue(ranked.levels[key])
        if not self._over and taker.contra.discretionary.best_key >= taker.lowest:
            self._take_cohorts(taker.contra.discretionary.cohorts_from(taker.lowest), True)

    def take_supplemental_pegs(self, level: Level) -> None:
        """They trade at their ranked price or not at all."""
        taker = self.taker
        for entry in self._oldest_first(level.cohorts()):
            if price_by_rank(taker, entry) != entry.order.ranked_price:
                self._missed = entry
            else:
                self._take(entry, entry.order.ranked_price)
                if self._over:
                    return

    def _take_queue(self, level: Level) -> None:
        for entry in level.entries:
            if not self._try(entry, False):
                self._take_cohorts(level.cohorts(), False)
                return
            if self._over:
                return

    def _take_for_retail(self, lowest_key: int) -> None:
        ladders = self.taker.contra.ranked, self.taker.contra.rpi
        for key in heapq.merge(reversed(ladders[0].keys), reversed(ladders[1].keys), reverse=True):
            if key < lowest_key or self._over:
                return
            levels = [ladder.levels[key] for ladder in ladders if key in ladder.levels]
            self._take_cohorts([cohort for level in levels for cohort in level.cohorts()], False)

    def _take_cohorts(self, cohorts: list[Cohort], by_discretion: bool) -> None:
        for entry in self._oldest_first(cohorts):
            if not self._try(entry, by_discretion):
                self._missed = entry
            elif self._over:
                return

    def _oldest_first(self, cohorts: list[Cohort]) -> Iterator[Entry]:
        self._missed = None
        return iter(heapq.merge(*[self._until_missed(cohort) for cohort in cohorts], key=age_of))

    def _until_missed(self, cohort: Cohort) -> Iterator[Entry]:
        entries = iter(cohort.entries)
        for entry in entries:
            known = len(self.misses)
            yield entry
            if entry is self._missed:
                if len(self.misses) > known and self.misses[-1][0] is entry.order:
                    obstacle = self.misses[-1][1]
                    self.misses.extend([(other.order, obstacle) for other in islice(entries, MOST_NOTES - 1)])
                return

    def _try(self, entry: Entry, by_discretion: bool) -> bool:
        """Returns False if a rule bars the trade."""
        taker = self.taker
        if entry in taker.met:
            return True
        earlier, taker.obstacle = taker.obstacle, None
        price = price_by_discretion(taker, entry) if by_discretion else price_by_rank(taker, entry)
        if price != 0:
            self._take(entry, price)
        elif not (by_discretion or entry.order.terms.is_rpi):
            self._may_convert = False  # Nothing behind an order that cannot trade converts.
        self._note(entry, earlier)
        return price != 0

    def _note(self, entry: Entry, earlier: Obstacle | None) -> None:
        if self.taker.obstacle is None:
            self.taker.obstacle = earlier
        else:
            self.misses.append((entry.order, self.taker.obstacle))

    def _take(self, entry: Entry, price: int) -> None:
        taker, order, maker = self.taker, self.taker.order, entry.order
        # If a Post Only taker objects, the only trade left is one in which the resting order removes.
        objection = post_only.objection(taker, price) if order.terms.is_post_only else None
        if objection is not None and not (self._may_convert and post_only.converts(taker, maker, price)):
            taker.stopped(objection)
            self._over = True  # It would take no worse price either.
            return
        taker.met.add(entry)
        if order.terms.instructions.self_trade is not SelfTrade.NONE and self_trade.applies(order, maker):
            shares = 0
            taker.shares -= self_trade.losses(order, taker.shares, maker)[0]
            if maker.reserve_entry is not None:
                taker.met.add(maker.reserve_entry)
        else:
            shares = min(taker.shares, entry.shares())
            taker.shares -= shares
        self.matches.append(Match(entry, price, shares, objection is not None))
        self.shares += shares
        self.value += shares * abs(price)
        self._over = taker.shares == 0
