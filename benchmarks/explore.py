"""The explorer against an order manager: its sound habits, its planted flaws, and the rate of events.

python -m benchmarks.explore sound [EPISODES] | flaws [adapter] [SEED] | rate
"""

import sys
import time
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


def search(version, traits, *, by_adapter=False, seed=1, seconds=None, episodes=None):
    def start(venue):
        if by_adapter:
            return Adapter(
                [sys.executable, "-m", OrderManager.__module__, version, *traits], venue.as_variables()
            )
        return OrderManager(
            venue.host, venue.port, venue.sender, venue.comp_id, version=version, traits=traits
        )

    result = Search(start, Plan.of_profile(None), seed, settle=1, timeout=10)
    run(result.explore(seconds, episodes))
    return result


def sound(episodes="2000"):
    """The episodes of each version and dialect are shared among the habits."""
    alarms = 0
    for seed, (version, dialect, habit) in enumerate(product(VERSIONS, ["standard", "bats"], HABITS)):
        result = search(
            version, (dialect, *HABITS[habit]), seed=seed, episodes=-(-int(episodes) // len(HABITS))
        )
        print(f"{version:9} {dialect:9} {habit:45} {result.episodes:6} episodes {result.events:7} events")
        if result.failure is not None:
            alarms += 1
            print(account_of(result.failure))
    print(f"{alarms} false alarms")
    return alarms > 0


def flaws(door="object", seed="1"):
    print(
        "| The order manager | Coincidence | Found in (s) | Shrunk by (s) | Events |\n|---|---|---|---|---|"
    )
    for flaw, description in FLAWS.items():
        began = time.monotonic()
        result = search(
            "FIX.4.4", traits_with(flaw), by_adapter=door == "adapter", seed=int(seed), seconds=30
        )
        figures = "missed | | "
        if result.failure is not None:
            figures = f"{result.seconds:.1f} | {time.monotonic() - began:.1f} | {len(result.failure.scenes)}"
        print(f"| {description} | {'yes' * (flaw in COMPOUND_FLAWS)} | {figures} |", flush=True)


def rate():
    timed = partial(search, "FIX.4.4", (), seconds=10)
    for door, result in (("a Python object", timed()), ("an adapter", timed(by_adapter=True))):
        assert result.failure is None
        print(f"{result.events / result.seconds:,.0f} events a second through {door}")


if __name__ == "__main__":
    sys.exit({"sound": sound, "flaws": flaws, "rate": rate}[sys.argv[1]](*sys.argv[2:]))
