"""The words that the terminal and the HTML report share."""

from typing import Final

from .measurements import LoadResult, Stage

STEP_OUTCOMES: Final = {True: "yes", False: "no", None: "cut short"}
TRAFFIC: Final = {
    "orders": "new orders",
    "pegs": "pegs among them",
    "cancels": "cancels",
    "replaces": "replaces",
    "fills": "fills",
    "too_late": "too late to cancel or replace",
    "rejected": "rejected",
}


def headline(result: LoadResult) -> str:
    stage, ramped = result.summary, result.setup["pace"] == "ramp"
    if stage is None:
        return "No rate was held" if ramped else "Nothing was measured"
    if ramped:
        return f"The highest rate held was {stage.asked_rate:,.0f} requests a second"
    pace = f"with {stage.asked_rate:,.10g} asked for" if stage.asked_rate else "flat out"
    return f"{stage.rate:,.0f} requests a second for {stage.seconds:.1f} s, {pace}"


def outcome(result: LoadResult) -> str:
    if result.passed:
        return "Passed"
    return "Interrupted" if result.interrupted and not result.error else "Failed"


def traffic(stage: Stage) -> list[tuple[str, int]]:
    return [(name, stage.counts[key]) for key, name in TRAFFIC.items()]
