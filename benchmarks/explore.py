"""The explorer against an order manager: its sound habits, its planted flaws, and the rate of events.

python -m benchmarks.explore sound [EPISODES] | flaws [object|adapter] [SEED] | rate
"""

import asyncio
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import product

from tests.harness.explore.flaws import COMPOUND_FLAWS, FLAWS, HABITS, traits_with
from tests.harness.explore.order_manager import OrderManager
from tickgate.gateway.runtime import run
from tickgate.harness.explore.adapter import Adapter
from tickgate.harness.explore.plan import Plan
from tickgate.harness.explore.reports import account_of
from tickgate.harness.explore.search import Search

VERSIONS = ["FIX.4.2", "FIX.4.4", "FIXT.1.1"]
CORES = os.cpu_count() or 1
SECONDS_FOR_A_FLAW = 30  # To find it and to shrink it.
FLAWS_SETTLE = 0.1  # The flawed order managers book each report as they read it.


def search(version, traits, *, by_adapter=False, seed=1, seconds=None, episodes=None, settle=1, cut_off=None):
    def start(venue):
        if by_adapter:
            return Adapter(
                [sys.executable, "-m", OrderManager.__module__, version, *traits], venue.as_variables()
            )
        return OrderManager(
            venue.host, venue.port, venue.sender, venue.comp_id, version=version, traits=traits
        )

    async def explore():
        with suppress(TimeoutError):
            await asyncio.wait_for(result.explore(seconds, episodes), cut_off)

    result = Search(start, Plan.of_profile(None), seed, settle=settle, timeout=10)
    run(explore())
    return result


def try_habit(episodes, seed, case):
    version, dialect, habit = case
    result = search(version, (dialect, *HABITS[habit]), seed=seed, episodes=episodes)
    row = f"{version:9} {dialect:9} {habit:45} {result.episodes:6} episodes {result.events:7} events"
    return row, result.failure and account_of(result.failure)


def sound(episodes="2000"):
    """The episodes of each version and dialect are shared among the habits."""
    cases = list(product(VERSIONS, ["standard", "bats"], HABITS))
    share, alarms = -(-int(episodes) // len(HABITS)), 0
    with ProcessPoolExecutor(3 * CORES) as pool:  # Some habits spend most of their time asleep.
        for row, alarm in pool.map(partial(try_habit, share), range(len(cases)), cases):
            print(f"{row}\n{alarm}" if alarm else row, flush=True)
            alarms += bool(alarm)
    print(f"{alarms} false alarms")
    return alarms > 0


def try_flaw(flaw, **options):
    began = time.monotonic()
    result = search("FIX.4.4", traits_with(flaw), settle=FLAWS_SETTLE, cut_off=SECONDS_FOR_A_FLAW, **options)
    figures = "missed | |"
    if result.failure is not None:
        length = f"{len(result.failure.scenes)}. {result.failure.note}".removesuffix(". ")
        figures = f"{result.seconds:.1f} | {time.monotonic() - began:.1f} | {length}"
    return f"| {FLAWS[flaw]} | {'yes' * (flaw in COMPOUND_FLAWS)} | {figures} |"


def flaws(door="object", seed="1"):
    print("| The order manager | Coincidence | Found in (s) | Shrunk by (s) | Events |")
    print("|---|---|---|---|---|", flush=True)
    with ProcessPoolExecutor(CORES) as pool:
        for row in pool.map(partial(try_flaw, by_adapter=door == "adapter", seed=int(seed)), FLAWS):
            print(row, flush=True)


def rate():
    timed = partial(search, "FIX.4.4", (), seconds=10)
    for door, result in (("a Python object", timed()), ("an adapter", timed(by_adapter=True))):
        assert result.failure is None
        print(f"{result.events / result.seconds:,.0f} events a second through {door}")


if __name__ == "__main__":
    sys.exit({"sound": sound, "flaws": flaws, "rate": rate}[sys.argv[1]](*sys.argv[2:]))
