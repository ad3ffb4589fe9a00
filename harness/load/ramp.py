"""Find the highest rate that is held: double it until a step fails, then close in."""

from collections.abc import Callable
from typing import Final

from .measurements import Stage
from .parameters import MAX_RATE, Plan
from .verdict import rejects

FIRST_RATE: Final = 1000
REFINEMENTS: Final = 4  # Each halves the doubt, which ends at a sixteenth of the rate.


def holds(plan: Plan, stage: Stage) -> bool:
    """Rejects count too: an acceptor over its rate limit sends them very promptly."""
    answered = not stage.unsent and stage.counts["answered"] == stage.counts["sent"] > 0
    return answered and stage.latency_ms["p99"] <= (plan.max_p99 or 0) and rejects(plan, stage.counts).passed


def climb(rate: float, try_rate: Callable[[float], bool]) -> None:
    held = 0.0
    while try_rate(rate):
        if rate >= MAX_RATE:
            return
        held, rate = rate, min(2 * rate, MAX_RATE)
    failed = rate
    for _ in range(REFINEMENTS):
        rate = (held + failed) / 2
        held, failed = (rate, failed) if try_rate(rate) else (held, rate)
