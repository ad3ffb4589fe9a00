"""Judge a run: the checks that set the exit code, and warnings about how far to trust its figures."""

from collections.abc import Iterator
from typing import Final

from ...fix.values import SECOND
from .plan import Plan
from .result import Check, Stage
from .tally import HEARTBEAT, QUANTITY, SEQUENCE, Tally

MAX_LAG_MS: Final = 1.0
MAX_BUSY: Final = 0.9
LEAST_SHARE_OF_RATE: Final = 0.85  # A short run can lose this much to one hiccup at its end.


def duration(milliseconds: float) -> str:
    """Three significant digits, in the unit that suits them."""
    rounded = float(f"{milliseconds:.3g}")
    if rounded < 1:
        return f"{rounded * 1000:g} µs"
    return f"{rounded:g} ms" if rounded < 1000 else f"{rounded / 1000:g} s"


def consistency(tally: Tally) -> Iterator[Check]:
    """What must add up over the whole run."""
    sent, answered = tally.sent(), tally.answered
    yield Check("Every request answered", answered == sent > 0, f"{answered:,} of {sent:,}")
    when_sound = {
        SEQUENCE: "no gap and no repeat",
        QUANTITY: f"{tally.shares:,} shares in {tally.fills:,} fills add up, over the whole run",
        HEARTBEAT: f"the longest silence was {tally.longest_silence / SECOND:.1f} s",
    }
    for name, detail in when_sound.items():
        if wrong := tally.discrepancies.get(name, 0):
            detail = f"{wrong:,} wrong; the first: {tally.first_discrepancies[name]}"
        yield Check(name, not wrong, detail)


def rejects(plan: Plan, counts: dict[str, int]) -> Check:
    percent = 100 * counts["rejected"] / max(counts["sent"], 1)
    detail = f"{counts['rejected']:,} of {counts['sent']:,} ({percent:.3g}%)"
    return Check(f"Rejects at most {plan.max_rejects:g}%", percent <= plan.max_rejects, detail)


def rate_sent(stage: Stage) -> Check:
    """A run that could not send its rate has not tested that rate."""
    asked, sent = stage.asked_rate or 0, stage.sent_rate or 0
    detail = f"{sent:,.0f} a second" + (
        f"; {stage.unsent:,} that were due never went" if stage.unsent else ""
    )
    return Check(
        f"Sent {asked:,.10g} a second", not stage.unsent and sent >= LEAST_SHARE_OF_RATE * asked, detail
    )


def is_held(plan: Plan, stage: Stage) -> bool:
    """Of a ramp's step. Rejects count too: an acceptor over its rate limit sends them very promptly."""
    answered = not stage.unsent and stage.counts["answered"] == stage.counts["sent"] > 0
    return answered and stage.latency_ms["p99"] <= (plan.max_p99 or 0) and rejects(plan, stage.counts).passed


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
