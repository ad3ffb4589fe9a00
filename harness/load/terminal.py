"""What a run says on a terminal, while it goes and when it ends."""

import re
import shutil
import sys
import textwrap
import time
from typing import Final

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...gateway.fix.values import MILLISECOND
from .counters import Counters
from .measurements import LoadResult, Stage
from .verdict import duration
from .wording import STEP_OUTCOMES, headline, outcome, sums

TERMINAL_PERIOD: Final = 0.5
LOG_PERIOD: Final = 5.0
FIGURE: Final = re.compile(r"(\d|\bmax) (?=\d|(?:µs|ms|s)\b)")  # Kept on one line, as in "p99 1.2 ms".
ERASE_LINE: Final = "\r\x1b[K"


class ProgressLine:
    """One plain line on standard error. A richer display would take long enough to delay orders."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._began = self._shown_at = time.monotonic()
        self._answered = 0

    def __call__(self, doing: str, counters: Counters) -> None:
        now = time.monotonic()
        if now - self._shown_at < (TERMINAL_PERIOD if self._live else LOG_PERIOD):
            return
        answered = int(counters.answered)
        rate = (answered - self._answered) / (now - self._shown_at)
        self._shown_at, self._answered = now, answered
        line = f"{now - self._began:4.0f} s  {doing}: {answered:,} answered, {rate:,.0f}/s"
        if counters.recent.count:
            line += f", p99 {duration(counters.recent.percentile(99) / MILLISECOND)}"
        if counters.rejected:
            line += f", {counters.rejected:,} rejected"
        width = shutil.get_terminal_size().columns - 1
        if self._live and len(line) > width:
            line = line[: width + 1].rpartition(" ")[0].rstrip(",:")
        print(ERASE_LINE + line if self._live else line + "\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            print(ERASE_LINE, end="", file=sys.stderr, flush=True)


def print_result(result: LoadResult, *, to_stderr: bool = False) -> None:
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=to_stderr)

    def say(label: str, text: str, style: str = "") -> None:
        """A terminal would break a long line in mid-word. A log gets it whole, for grep."""
        width = max(console.width - len(label), 20) if console.is_terminal else sys.maxsize
        lines = textwrap.wrap(
            FIGURE.sub("\\1\u00a0", text), width, break_long_words=False, break_on_hyphens=False
        )
        body = ("\n" + " " * len(label)).join(lines).replace("\u00a0", " ")
        console.print(Text.assemble((label, style), (body, "" if label else style)))

    if result.setup["pace"] == "ramp":
        console.print(_steps(result.stages), "")
    say("", headline(result), "bold")
    if stage := result.summary:
        say("Latency: ", "  ".join(f"{name} {duration(ms)}" for name, ms in stage.latency_ms.items()))
    for label, text in sums(result).items():
        say(f"{label}: ", text)
    console.print()
    for check in result.checks:
        say(
            "ok   " if check.passed else "FAIL ",
            f"{check.name}: {check.detail}",
            "green" if check.passed else "bold red",
        )
    for reason, count in result.reject_reasons.items():
        say("     ", f"{count:,} rejected: {reason}")
    for warning in result.warnings:
        say("note ", warning, "yellow")
    console.print(f"\n{outcome(result)}", style="bold green" if result.passed else "bold red")


def _steps(stages: list[Stage]) -> Table:
    table = Table(box=None)
    for heading in ("Asked", "Answered", "p50", "p99", "Held"):
        table.add_column(heading, justify="right")
    for stage in stages:
        latencies = [duration(stage.latency_ms[name]) if stage.latency_ms else "" for name in ("p50", "p99")]
        table.add_row(
            f"{stage.asked_rate:,.0f}/s", f"{stage.rate:,.0f}/s", *latencies, STEP_OUTCOMES[stage.held]
        )
    return table
