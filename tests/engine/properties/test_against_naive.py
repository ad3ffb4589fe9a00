"""The engine as installed, compiled or not, beside a naive one that takes none of its shortcuts.

The naive one runs in a process of its own, from a copy of the source with `NAIVE` added. It tries every pair,
visits every order, and re-prices them all. TICKGATE_NAIVE_SCRIPTS sets the number of scripts.
"""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from tickgate.engine.model.events import Kind
from tickgate.engine.model.terms import Routing

from .commands import GROUPS
from .driver import THREE_VENUES, Venue, record
from .flow import THEMES, Flow, MarketFlow, handled

ROOT = Path(__file__).parents[3]
SCRIPTS = int(os.environ.get("TICKGATE_NAIVE_SCRIPTS", "100"))
STEPS = 150
SIZE_THEMES = (
    {"hidden", "post_only", "halts"},
    {"midpoint_peg", "primary_peg", "post_only", "locked"},
    {"market_peg", "post_only", "aggressive", "hidden"},
    {"discretionary", "hidden", "post_only", "reserve"},
    {"supplemental_peg", "primary_peg", "market_peg", "midpoint_peg", "short_sales", "one_sided", "crossed"},
)

# What is added to the end of each module, to take the place of its function of that name.
NAIVE = {
    "book/cohorts.py": """
def likeness_of(entry):
    return (id(entry),)
""",
    "matching/crossed_pairs.py": """
def crossed_pairs(book):
    def reaching(side, price):
        entries = [entry for entry in side.ranked.entries() if entry.order.discretion_limit >= price]
        return sorted(entries, key=lambda entry: _sort_key(entry, price))

    for bid in reaching(book.bids, -book.asks.highest_price()):
        for ask in reaching(book.asks, -bid.order.discretion_limit):
            yield bid, ask
""",
    "matching/cascade.py": """
def _route_and_reprice(state, book, newcomer):
    route_aggressive_orders(state, book, book.bids)
    route_aggressive_orders(state, book, book.asks)
    reprice(state, book, newcomer)
""",
    "matching/followers.py": """
def _mark_capped(book, side):
    book.stale.update(dict.fromkeys(side.orders()))
""",
}


class StuckFlow(Flow):
    """Sizes and MinQtys keep orders apart, so that queues grow and the book stays crossed."""

    def some_features(self):
        return self.random.choice(SIZE_THEMES) | self.random.choice([*THEMES, *[set()] * 12])

    def order(self):
        if self.orders and self.chance(0.4):  # Its like, of another size.
            quantity = self.random.choice((self.orders[-1].quantity, self.random.randint(1, 30) * 50))
            self.orders.append(replace(self.orders[-1], name=f"o{len(self.orders)}", quantity=quantity))
            return self.orders[-1]
        order = replace(super().order(), quantity=self.random.randint(1, 30) * 50)
        if self.chance(0.6):
            least = self.random.choice((order.quantity, self.random.randint(1, order.quantity)))
            order = handled(order if "peg" in order.handling else self.hidden(order), min_qty=least)
        if self.chance(0.2, "post_only"):
            order = handled(order, routing=Routing.PARTIAL_POST_ONLY, max_remove_pct=50)
        self.orders[-1] = order
        return order


def outcomes():
    """A line for each command. Only an order that is tried is named as an obstacle, so notes are left out."""
    for seed in range(SCRIPTS):
        rulebook, group = ("edga", "byx", "bzx")[seed % 3], GROUPS[seed % len(GROUPS)]
        venue, flow = Venue(rulebook, maker_taker=seed % 4 != 0, mdo_in_pilot=True), StuckFlow(seed, group)
        if seed % 7 == 0:
            venue, flow = THREE_VENUES, MarketFlow(seed, group)
        for command, reports in record(venue, flow.script(STEPS)):
            told = [
                report._replace(id=0, text=report.text.partition(":")[0])
                for report in reports or []
                if report.kind is not Kind.NOTED
            ]
            yield f"seed {seed}: {command} -> {told}"


def test_no_shortcut_changes_a_fill_a_move_or_a_cancel(tmp_path):
    package = tmp_path / "tickgate"
    for part in ("fix", "engine", "config"):
        shutil.copytree(ROOT / part, package / part, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    for name, addition in NAIVE.items():
        module = package / "engine" / name
        assert addition.split("(")[0] + "(" in module.read_text(), f"{name} has no such function any more"
        module.write_text(module.read_text() + addition)
    program = (
        f"import tickgate.engine.market as m; assert m.__file__.startswith({str(tmp_path)!r})\n"
        f"from {__name__} import outcomes; print(*list(outcomes()), sep='\\n')"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    with subprocess.Popen(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as naive:
        ours, theirs = list(outcomes()), naive.communicate()[0].splitlines()
    assert naive.returncode == 0
    for our_line, their_line in zip(ours, theirs, strict=True):
        assert our_line == their_line
