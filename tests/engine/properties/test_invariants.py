"""Random orders, quotes and market states, through every rulebook and group.

TICKGATE_PROPERTY_STEPS sets the number of commands, and TICKGATE_PROPERTY_SEED draws others.
A failure shows the shortest script that it can find.
"""

import hashlib
import os
import subprocess
import sys
from collections import Counter
from itertools import product
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, note, seed, settings
from hypothesis import strategies as st

from tickgate.engine.model.terms import Peg, Routing, Side

from .checker import check, check_same
from .commands import DOLLAR, GROUPS, Quote, Regroup, Submit
from .driver import Venue, record, shortened
from .flow import Flow

QUICK_STEPS = 27_000
STEPS = int(os.environ.get("TICKGATE_PROPERTY_STEPS", QUICK_STEPS))
SEED = int(os.environ.get("TICKGATE_PROPERTY_SEED", "0"))
SCRIPT_STEPS = 100
# Most of the rules belong to Test Group Three, so it has two turns.
MARKETS = list(product(("edga", "byx", "bzx"), (*GROUPS, "G3")))
LEAST = 3
# A run that never met these would prove little.
COMMON_CASES = (
    *(f"trade in {group}" for group in GROUPS),
    *(f"Trade-at: {ground}" for ground in ("displayed", "midpoint", "crossed market")),
    *(f"trade-through: {ground}" for ground in ("ISO", "displayed price", "crossed market")),
    *(f"trade by {peg} peg" for peg in ("primary", "market", "midpoint", "market_maker", "mdo")),
    *(f"trade {how}" for how in ("at a band", "at a back-off price", "by discretion", "by stop order")),
    "trade between resting orders",
    "trade outside regular hours",
    "trade price: midpoint",
    "trade under $1.00",
    "displayed lock in a halt",
    "restricted short sale",
    "routed on arrival",
    "routed while resting",
)
# These need flow that is aimed at them.
RARE_CASES = {
    "Trade-at: Trade-at ISO": ("edga", "G3", {"hidden", "sweep", "immediate"}),
    "Trade-at: ISO": ("byx", "G3", {"hidden", "sweep", "immediate"}),
    "Trade-at: block": ("bzx", "G3", {"hidden", "block"}),
    "Trade-at: retail": ("byx", "G3", {"rpi", "retail"}),
    "trade price: retail": ("byx", "G2", {"rpi", "retail"}),
    "displayed short sale at the bid": ("edga", "C", {"short_sales", "reserve"}),
    "conversion": ("edga", "G1", {"market_peg", "post_only"}),
    "trade by supplemental peg": ("byx", "C", {"supplemental_peg", "routable"}),
}


def verify(venue, script):
    recording = record(venue, script)
    check_same(recording, record(venue, script))
    return check(recording)


def fails(venue, script):
    try:
        verify(venue, script)
    except Exception:
        return True
    return False


def explore(rulebook, group, turn, seen):
    # Hypothesis cannot shrink a seed, so `shortened` does that to the script.
    @seed(SEED * len(MARKETS) + turn)
    @settings(
        max_examples=-(-STEPS // (SCRIPT_STEPS * len(MARKETS))),
        phases=[Phase.generate],
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(
        venue=st.builds(Venue, st.just(rulebook), st.booleans(), st.booleans()),
        randomness=st.randoms(use_true_random=True),
    )
    def holds(venue, randomness):
        script = Flow(randomness.getrandbits(64), group).script(SCRIPT_STEPS)
        try:
            seen.update(verify(venue, script), commands=len(script))
        except Exception:
            note("\n".join(map(repr, shortened(script, lambda shorter: fails(venue, shorter)))))
            raise

    holds()


def test_the_invariants_hold():
    seen = Counter()
    for turn, (rulebook, group) in enumerate(MARKETS):
        explore(rulebook, group, turn, seen)
    print(*(f"{times:9,} {case}" for case, times in sorted(seen.items())), sep="\n")
    assert seen["commands"] >= STEPS
    assert {case: seen[case] for case in COMMON_CASES if seen[case] < LEAST} == {}


@pytest.mark.parametrize("case", RARE_CASES)
def test_the_invariants_hold_in_a_rare_case(case):
    rulebook, group, features = RARE_CASES[case]
    seen = Counter()
    for turn in range(100):
        script = Flow(turn, group, features).script(SCRIPT_STEPS)
        seen += check(record(Venue(rulebook, maker_taker=True), script))
        if seen[case] >= LEAST:
            break
    assert seen[case] >= LEAST


def order(name, side, quantity, limit, **handling):
    return Submit(name, "ONE", side, quantity, limit * DOLLAR, handling=handling)


def test_a_min_qty_that_passes_over_displayed_shares_leaves_them_in_the_nbbo():
    script = [
        Regroup("none", 2),
        Quote("ARCA", 11 * DOLLAR, 100, 12 * DOLLAR, 100),
        order("reserve", Side.BUY, 900, 10, max_floor=100),
        order("peg", Side.SELL, 300, 9, routing=Routing.BOOK_ONLY, peg=Peg.MARKET, min_qty=300),
        Quote("ARCA", 9 * DOLLAR, 100, 12 * DOLLAR, 100),
        order("witness", Side.SELL, 100, 20),
    ]
    recording = record(Venue("byx"), script)
    check(recording)
    assert [report.shares for report in recording[-2][1] if report.shares] == [300, 300]
    assert recording[-1][1][0].nbb == 10 * DOLLAR


def test_a_reserve_order_that_slides_and_then_trades_on_arrival_shows_an_odd_lot():
    script = [
        Regroup("G3", 2),
        Quote("ARCA", 9 * DOLLAR, 100, 10 * DOLLAR, 100),
        order("peg", Side.SELL, 70, 10, peg=Peg.PRIMARY),
        Quote("ARCA", 10 * DOLLAR, 100, 10 * DOLLAR, 100),
        order("reserve", Side.BUY, 500, 11, routing=Routing.BOOK_ONLY, max_floor=100),
        Quote("ARCA", 0, 0, 15 * DOLLAR, 100),
        order("witness", Side.SELL, 100, 20),
    ]
    recording = record(Venue("edga"), script)
    assert check(recording)["slid"] == 1
    assert recording[-1][1][0].nbb == 0


def digest():
    recordings = [
        record(Venue(name), Flow(turn, group).script(SCRIPT_STEPS))
        for turn, (name, group) in enumerate(MARKETS)
    ]
    return hashlib.sha256(repr(recordings).encode()).hexdigest()


def test_another_process_gives_the_same_output():
    """Python hashes text differently in each process, and the order of events must not depend on that."""
    program = f"from {__name__} import digest; print(digest())"
    expected = digest()
    for hash_seed in ("1", "2"):
        output = subprocess.run(
            [sys.executable, "-c", program],
            cwd=Path(__file__).parents[3],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            capture_output=True,
            text=True,
            check=True,
        )
        assert output.stdout.strip() == expected
