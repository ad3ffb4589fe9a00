"""A run's result on a terminal, as JSON, and as a page that needs no other file."""

import json
import os
import re
import shutil
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Final

from ..display import MessageDisplay, counted
from ..errors import LoadError
from ..html_report import render_report
from . import charts
from .result import LoadResult
from .tally import Tally
from .verdict import duration

STANDARD_OUTPUT: Final = Path("-")
STEP_HEADINGS: Final = ["Asked", "Answered", "p50", "p99", "p99.9", "max", "Busy", "Held"]
_REQUESTS: Final = {"orders": "new orders", "cancels": "cancels", "replaces": "replaces"}
_OUTCOMES: Final = {"fills": "fills", "too_late": "too late to cancel or replace", "rejected": "rejected"}
_FIGURE: Final = re.compile(r"(\d|\bmax) (?=\d|(?:µs|ms|s)\b)")  # Kept on one line, as in "p99 1.2 ms".
_ERASE_LINE: Final = "\r\x1b[K"


def headline(result: LoadResult) -> str:
    stage, ramped = result.summary, result.setup.pace == "ramp"
    if stage is None:
        return "No rate was held" if ramped else "Nothing was measured"
    if result.setup.client:
        what = "updates" if result.setup.stream == "market data" else "fills"
        pace = f"at {stage.sent_rate:,.0f} a second" if stage.asked_rate else "in a burst"
        sent = f"{stage.counts['sent']:,} were sent {pace}"
        return f"{result.setup.client} read {stage.rate:,.0f} {what} a second; {sent}"
    if ramped:
        return f"The highest rate held was {stage.asked_rate:,.0f} requests a second"
    pace = f"with {stage.asked_rate:,.10g} asked for" if stage.asked_rate else "flat out"
    seconds = f"{stage.seconds:,.1f}" if stage.seconds >= 10 else f"{stage.seconds:.3g}"
    runs = f", over {result.setup.runs:,} runs" if result.setup.runs > 1 else ""
    return f"{stage.rate:,.0f} requests a second for {seconds} s, {pace}{runs}"


def outcome(result: LoadResult) -> str:
    return (
        "Passed" if result.passed else "Interrupted" if result.interrupted and not result.error else "Failed"
    )


def sums(result: LoadResult) -> dict[str, str]:
    """The counts as sums, since the figures cover one stage and the checks the whole run."""
    stage, total = result.summary, result.totals["sent"]
    if stage is None:
        return {"Whole run": f"{total:,} requests"}
    if backlog := stage.backlog:
        growth = f"; it grew by {backlog.growth_rate:,.0f} a second" if backlog.growth_rate else ""
        most = counted(backlog.most, "message")
        return {"Backlog": f"{most} at most, and {backlog.at_end:,} at the end{growth}"}
    counts, in_stages = stage.counts, sum(each.counts["sent"] for each in result.stages)
    others = {
        "in the ramp's other steps": in_stages - counts["sent"],
        "to build and clear the book": total - in_stages,
    }
    parts = [
        f"{counts['sent']:,} measured",
        *(f"{count:,} {name}" for name, count in others.items() if count),
    ]
    kinds = " + ".join(f"{counts[key]:,} {name}" for key, name in _REQUESTS.items())
    return {
        "Measured": f"{counts['sent']:,} requests = {kinds}; {counts['pegs']:,} of the orders were pegs",
        "Outcomes": ", ".join(f"{counts[key]:,} {name}" for key, name in _OUTCOMES.items()),
        "Whole run": f"{total:,} requests = {' + '.join(parts)}",
    }


def steps(result: LoadResult) -> list[list[str]]:
    """A ramp's, under STEP_HEADINGS."""
    return [
        [
            f"{stage.asked_rate:,.0f}/s",
            f"{stage.rate:,.0f}/s",
            *(duration(stage.latency_ms[name]) if stage.latency_ms else "" for name in STEP_HEADINGS[2:6]),
            f"{stage.generator_busy:.0%}",
            {True: "yes", False: "no", None: "cut short"}[stage.held],
        ]
        for stage in result.stages
        if result.setup.pace == "ramp"
    ]


def print_result(result: LoadResult, *, to_stderr: bool = False) -> None:
    display = MessageDisplay(sys.stderr if to_stderr else sys.stdout)

    def say(label: str, text: str, style: str = "") -> None:
        """A terminal would break a long line in mid-word. A log gets it whole, for grep."""
        if display.is_terminal:
            display.say(_FIGURE.sub("\\1\u00a0", text), style, label=label, indent=len(label))
        else:
            display.line(label + text)

    if rows := steps(result):
        for row in [STEP_HEADINGS, *rows]:
            display.line(f"{row[0]:>12}{row[1]:>13}" + "".join(f"{cell:>9}" for cell in row[2:]))
        display.line("")
    say("", headline(result), "bold")
    if stage := result.summary:
        say(
            "TestRequests answered in: " if stage.backlog else "Latency: ",
            "  ".join(f"{name} {duration(ms)}" for name, ms in stage.latency_ms.items()),
        )
    for label, text in sums(result).items():
        say(f"{label}: ", text)
    display.line("")
    for check in result.checks:
        label, style = ("ok   ", "green") if check.passed else ("FAIL ", "bold red")
        say(label, f"{check.name}: {check.detail}", style)
    for reason, count in result.reject_reasons.items():
        say("     ", f"{count:,} rejected: {reason}")
    for warning in result.warnings:
        say("note ", warning, "yellow")
    display.line("")
    display.line(outcome(result), "bold green" if result.passed else "bold red")


def check_writable(*paths: Path | None) -> None:
    """A mistyped folder is better found before a long run than after it."""
    for path in filter(None, paths):
        if path != STANDARD_OUTPUT and not os.access(path if path.exists() else path.parent, os.W_OK):
            raise LoadError(f"cannot write {path}: its folder is missing, or it is read-only")


def write_reports(result: LoadResult, json_path: Path | None, html_path: Path | None) -> None:
    try:
        if json_path == STANDARD_OUTPUT:  # One line, which a merge can find in a log.
            print(json.dumps(asdict(result)), flush=True)
        elif json_path:
            json_path.write_text(json.dumps(asdict(result), indent=2) + "\n", "utf-8")
        if html_path:
            values = {"result": result, "charts": charts, "words": sys.modules[__name__]}
            html_path.write_text(render_report("load/report.html", values, duration=duration), "utf-8")
    except OSError as error:
        raise LoadError(f"cannot write {error.filename or 'the report'}: {error.strerror}") from None


class ProgressLine:
    """One plain line on standard error. A richer display would take long enough to delay orders."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._period = 0.5 if self._live else 5.0
        self._began = self._shown_at = time.monotonic()
        self._answered = 0

    def __call__(self, doing: str, tally: Tally) -> None:
        now = time.monotonic()
        if now - self._shown_at < self._period:
            return
        rate = (tally.answered - self._answered) / (now - self._shown_at)
        self._shown_at, self._answered = now, tally.answered
        line = f"{now - self._began:4.0f} s  {doing}: {tally.answered:,} answered, {rate:,.0f}/s"
        if tally.recent.count:
            line += f", p99 {duration(tally.recent.percentiles_ms([99.0])[0])}"
        if tally.rejected:
            line += f", {tally.rejected:,} rejected"
        width = shutil.get_terminal_size().columns - 1
        print(_ERASE_LINE + line[:width] if self._live else line + "\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
