"""The words that the terminal and the HTML report share."""

from typing import Final

from .measurements import LoadResult, Stage

STEP_OUTCOMES: Final = {True: "yes", False: "no", None: "cut short"}
REQUESTS: Final = {"orders": "new orders", "cancels": "cancels", "replaces": "replaces"}
OUTCOMES: Final = {"fills": "fills", "too_late": "too late to cancel or replace", "rejected": "rejected"}


def headline(result: LoadResult) -> str:
    stage, ramped = result.summary, result.setup["pace"] == "ramp"
    if stage is None:
        return "No rate was held" if ramped else "Nothing was measured"
    if ramped:
        return f"The highest rate held was {stage.asked_rate:,.0f} requests a second"
    pace = f"with {stage.asked_rate:,.10g} asked for" if stage.asked_rate else "flat out"
    seconds = f"{stage.seconds:,.1f}" if stage.seconds >= 10 else f"{stage.seconds:.3g}"
    runs = f", over {result.setup['runs']:,} runs" if "runs" in result.setup else ""
    return f"{stage.rate:,.0f} requests a second for {seconds} s, {pace}{runs}"


def outcome(result: LoadResult) -> str:
    if result.passed:
        return "Passed"
    return "Interrupted" if result.interrupted and not result.error else "Failed"


def traffic(stage: Stage) -> list[tuple[str, int]]:
    return [(name, stage.counts[key]) for key, name in (REQUESTS | OUTCOMES).items()]


def sums(result: LoadResult) -> dict[str, str]:
    """The counts as sums, since the figures cover one stage and the checks the whole run."""
    stage, total = result.summary, result.totals["sent"]
    if stage is None:
        return {"Whole run": f"{total:,} requests"}
    counts = stage.counts
    in_stages = sum(each.counts["sent"] for each in result.stages)
    parts = {
        "measured": counts["sent"],
        "in the ramp's other steps": in_stages - counts["sent"],
        "to build and clear the book": total - in_stages,
    }
    kinds = " + ".join(f"{counts[key]:,} {name}" for key, name in REQUESTS.items())
    outcomes = ", ".join(f"{counts[key]:,} {name}" for key, name in OUTCOMES.items())
    return {
        "Measured": f"{counts['sent']:,} requests = {kinds}; {counts['pegs']:,} of the orders were pegs",
        "Outcomes": outcomes,
        "Whole run": f"{total:,} requests = "
        + " + ".join(f"{count:,} {name}" for name, count in parts.items() if count or name == "measured"),
    }
