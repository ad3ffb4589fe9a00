"""The engine beside a naive one, which tries every pair, visits every order and re-prices them all.

TICKGATE_NAIVE_SCRIPTS sets the number of scripts.
"""

import os
from dataclasses import replace

import pytest

from tickgate.engine.book import cohort
from tickgate.engine.matching import crossed_pairs, match_search, reprice_triggers, repricing, uncrossing
from tickgate.engine.model.events import Kind
from tickgate.engine.model.order import Phase
from tickgate.engine.model.terms import Routing
from tickgate.engine.rules.pegs import market_maker_reference

from .commands import GROUPS
from .driver import Venue, record, shortened
from .flow import THEMES, Flow, handled

SCRIPTS = int(os.environ.get("TICKGATE_NAIVE_SCRIPTS", "60"))
STEPS = 150
SIZE_THEMES = (
    {"hidden", "post_only", "halts"},
    {"midpoint_peg", "primary_peg", "post_only", "locked"},
    {"market_peg", "post_only", "aggressive", "hidden"},
    {"discretionary", "hidden", "post_only", "reserve"},
    {"supplemental_peg", "primary_peg", "market_peg", "midpoint_peg", "short_sales", "one_sided", "crossed"},
)

pytestmark = pytest.mark.skipif(
    not uncrossing.__file__.endswith(".py"), reason="functions in compiled code cannot be replaced"
)


class StuckFlow(Flow):
    """Sizes and MinQtys keep orders apart, so that queues grow and the book stays crossed."""

    def some_features(self):
        return self.random.choice(SIZE_THEMES) | self.random.choice([*THEMES, *[set()] * 12])

    def order(self):
        order = replace(super().order(), quantity=self.random.randint(1, 30) * 50)
        if self.chance(0.6):
            least = self.random.choice((order.quantity, self.random.randint(1, order.quantity)))
            order = handled(order if "peg" in order.handling else self.hidden(order), min_qty=least)
        if self.chance(0.2, "post_only"):
            order = handled(order, routing=Routing.PARTIAL_POST_ONLY, max_remove_pct=50)
        self.orders[-1] = order
        return order


def entries_reaching(book, price):
    entries = [entry for entry in book.ranked.entries() if entry.order.discretion_limit >= price]
    return sorted(entries, key=lambda entry: crossed_pairs._sort_key(entry, price))


def every_pair(security):
    for bid in entries_reaching(security.bids, -security.asks.highest_price()):
        for ask in entries_reaching(security.asks, -bid.order.discretion_limit):
            yield bid, ask


def mark_every_order(security, buy):
    index, book = security.reprice_index(buy), security.book(buy)
    reference = market_maker_reference(security, buy)
    if not index.is_current(book.view, reference):
        for order in book.orders():
            if order.phase is Phase.RESTING:
                security.mark_stale(order)
        book.highest_changed = crossed_pairs.UNBOUNDED
        index.catch_up(book.view, reference)


NAIVE = [
    (uncrossing, "crossed_pairs", every_pair),
    (repricing, "mark_movable", mark_every_order),
    (match_search, "MOST_NOTES", 10**9),
]
# These scripts' queues are short, so the engine is made to treat them as long ones.
EAGER = [(cohort, "CHUNK_LENGTH", 3), (match_search, "MOST_NOTES", 1), (reprice_triggers, "SHORT_QUEUE", 1)]


def outcomes(changes, venue, script):
    """Only an order that is tried is named as an obstacle, so notes and a cancel's detail are left out."""
    with pytest.MonkeyPatch.context() as patch:
        for change in changes:
            patch.setattr(*change)
        return [
            [
                report._replace(id=0, text=report.text.partition(":")[0])
                for report in reports or []
                if report.kind is not Kind.NOTED
            ]
            for _, reports in record(venue, script)
        ]


def differs(venue, script):
    return outcomes(EAGER, venue, script) != outcomes(NAIVE, venue, script)


@pytest.mark.parametrize("rulebook", ["edga", "byx", "bzx"])
def test_no_shortcut_changes_a_fill_a_move_or_a_cancel(rulebook):
    for seed in range(SCRIPTS):
        venue = Venue(rulebook, maker_taker=seed % 4 != 0, mdo_in_pilot=True)
        script = StuckFlow(f"{rulebook} {seed}", GROUPS[seed % len(GROUPS)]).script(STEPS)
        if differs(venue, script):
            script = shortened(script, lambda shorter, venue=venue: differs(venue, shorter))
            pytest.fail("\n".join(map(str, [f"seed {seed}", venue, *script])))
