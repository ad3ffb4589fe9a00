"""Judge a run: the checks that set the exit code, and warnings about how far to trust its figures."""

from collections.abc import Iterator
from typing import Final

from ...gateway.fix.values import SECOND
from .counters import HEARTBEAT, QUANTITY, SEQUENCE, Counters
from .measurements import Check, Stage
from .parameters import Plan

MAX_LAG_MS: Final = 1.0
MAX_BUSY: Final = 0.9


def duration(milliseconds: float) -> str:
    """Three significant digits, in the unit that suits them."""
    rounded = float(f"{milliseconds:.3g}")
    if rounded < 1:
        return f"{rounded * 1000:g} µs"
    return f"{rounded:g} ms" if rounded < 1000 else f"{rounded / 1000:g} s"


def consistency(counters: Counters) -> Iterator[Check]:
    """What must add up over the whole run."""
    sent, answered = int(counters.sent()), int(counters.answered)
    yield Check("Every request answered", answered == sent > 0, f"{answered:,} of {sent:,}")
    for kind, name, when_sound in [
        (SEQUENCE, "Sequence numbers", "no gap and no repeat"),
        (
            QUANTITY,
            "Quantities",
            f"{counters.shares:,} shares in {counters.fills:,} fills add up, over the whole run",
        ),
        (HEARTBEAT, "Heartbeats", f"the longest silence was {int(counters.longest_silence) / SECOND:.1f} s"),
    ]:
        wrong = counters.discrepancies.get(kind, 0)
        detail = f"{wrong:,} wrong; the first: {counters.first_discrepancies[kind]}" if wrong else when_sound
        yield Check(name, not wrong, detail)


def rejects(plan: Plan, counts: dict[str, int]) -> Check:
    percent = 100 * counts["rejected"] / max(counts["sent"], 1)
    detail = f"{counts['rejected']:,} of {counts['sent']:,} ({percent:.3g}%)"
    return Check(f"Rejects at most {plan.max_rejects:g}%", percent <= plan.max_rejects, detail)


def thresholds(plan: Plan, stage: Stage | None) -> Iterator[Check]:
    """A threshold with nothing measured against it fails."""
    nothing = "no step of the ramp held it" if plan.ramp else "nothing was measured"
    for name, limit in [("p50", plan.max_p50), ("p99", plan.max_p99), ("p99.9", plan.max_p999)]:
        if limit is not None:
            found = stage.latency_ms.get(name) if stage else None
            detail = nothing if found is None else duration(found)
            yield Check(f"{name} at most {duration(limit)}", found is not None and found <= limit, detail)
    if plan.min_rate is not None:
        passed = stage is not None and stage.rate >= plan.min_rate
        detail = f"{stage.rate:,.0f} a second" if stage else nothing
        yield Check(f"Rate at least {plan.min_rate:,.0f}", passed, detail)


def warnings(stage: Stage) -> Iterator[str]:
    busy = stage.generator_busy > MAX_BUSY
    if stage.asked_rate is None:
        if busy:
            yield (
                f"The generator was busy {stage.generator_busy:.0%} of the time, so it may have set "
                "the pace, not the acceptor."
            )
        return
    pace = f"{stage.asked_rate:,.0f} a second"
    if stage.generator_lag_p99_ms > MAX_LAG_MS:
        yield (
            f"The generator could not keep up with {pace}: one request in 100 left "
            f"{duration(stage.generator_lag_p99_ms)} or more late, and the latencies include that."
        )
    elif busy and stage.unsent:
        yield f"The generator could not keep up with {pace}: it had no time to spare."
    if stage.unsent:
        yield (
            f"{pace} was not held: {stage.unsent:,} requests that were due were never sent. "
            "They count in the latencies with the time that they had waited."
        )
    elif stage.waited_for_window:
        yield (
            f"At {pace}, {stage.waited_for_window:,} requests waited for answers to earlier ones "
            "(--window). The latencies include that wait."
        )
