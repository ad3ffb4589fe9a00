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

from hypothesis import HealthCheck, Phase, given, note, seed, settings
from hypothesis import strategies as st

from .checker import check, check_same
from .commands import GROUPS
from .driver import Venue, record, shortened
from .flow import Flow

QUICK_STEPS = 60_000
STEPS = int(os.environ.get("TICKGATE_PROPERTY_STEPS", QUICK_STEPS))
SEED = int(os.environ.get("TICKGATE_PROPERTY_SEED", "0"))
SCRIPT_STEPS = 100
# Most of the rules belong to Test Group Three, so it has two turns.
MARKETS = list(product(("edga", "byx", "bzx"), (*GROUPS, "G3")))
LEAST = 3
HARD_CASES = """
    trade in none, trade in C, trade in G1, trade in G2, trade in G3
""".split(",")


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
    assert {case: seen[case] for case in HARD_CASES if seen[case] < LEAST} == {}


def digest():
    recordings = [record(Venue(name), Flow(turn, group).script(200)) for turn, (name, group) in enumerate(MARKETS)]
    return hashlib.sha256(repr(recordings).encode()).hexdigest()


def test_another_process_gives_the_same_output():
    """Python hashes text differently in each process, and the order of events must not depend on that."""
    program = f"from {__name__} import digest; print(digest())"
    for hash_seed in ("1", "2"):
        output = subprocess.run(
            [sys.executable, "-c", program],
            cwd=Path(__file__).parents[3],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            capture_output=True,
            text=True,
            check=True,
        )
        assert output.stdout.strip() == digest()
