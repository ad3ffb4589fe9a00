"""The live checklist in a terminal, and its keys."""

import asyncio
import contextlib
import sys
from typing import Final

from prompt_toolkit.input import DummyInput, create_input
from prompt_toolkit.keys import Keys
from rich.console import Console, Group, RenderableType
from rich.layout import Layout
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ...fix import tags
from ...fix.drafts import HEARTBEAT
from ..client.named_message import printable
from .attempts import Failure, Prompt, StepResult, tally
from .certification import NOT_SELECTED, Certification
from .plain import REFRESH, tags_to_send
from .questions import figure
from .traffic import meaning

SIDE_BY_SIDE: Final = 120  # Columns.
LIST_WIDTH: Final = 58
FEWEST_ROWS: Final = 3
LONGEST_ANSWER: Final = 24
ENTER: Final = (Keys.Enter, Keys.ControlJ)
MOVES: Final[dict[str, int]] = {Keys.Up: -1, "k": -1, Keys.Down: 1, "j": 1}
MARKS: Final = {
    "pending": ("·", "dim"),
    "running": ("▶", "bold cyan"),
    "passed": ("✓", "green"),
    "failed": ("✗", "bold red"),
    "skipped": ("-", "yellow"),
    "not_applicable": ("○", "dim"),
}


def _line(*parts: str | tuple[str, str]) -> Text:
    return Text.assemble(*parts, no_wrap=True, overflow="ellipsis")


def _pairs(rows: list[tuple[str, str]], style: str = "") -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(style=style, overflow="fold")
    for heading, text in rows:
        table.add_row(Text(heading), Text(printable(text)))
    return table


class Checklist:
    def __init__(self, run: Certification, addresses: str) -> None:
        self._run, self._addresses = run, addresses
        self._console = Console()
        self._cursor: StepResult | None = None  # Where the arrow keys have gone, if they have been used.
        self._typed = ""  # The answer so far.
        self._typed_at = 0  # The prompt that it belongs to.
        self._complaint = ""

    async def follow(self) -> None:
        drawn, keyboard = None, create_input() if sys.stdin.isatty() else DummyInput()
        with keyboard.raw_mode(), Live(console=self._console, screen=True, auto_refresh=False) as live:
            while True:
                if self._typed_at != self._run.prompt_number:
                    self._typed, self._complaint, self._typed_at = "", "", self._run.prompt_number
                for press in keyboard.read_keys() + keyboard.flush_keys():
                    with contextlib.suppress(ValueError):  # A key that means nothing just now.
                        self._press(press.key.lower())
                if drawn != (drawn := self._outline()):
                    live.update(self._screen(), refresh=True)
                await asyncio.sleep(REFRESH)

    def _outline(self) -> object:
        """It changes whenever the screen should."""
        run = self._run
        traffic = run.current and len(run.current.attempts[-1].story)
        statuses = [result.status for result in run.results]
        notice, link = run.prompt and run.prompt.notice, run.venue.link
        keys = self._cursor, self._typed, self._complaint
        return self._console.size, keys, run.state, run.prompt_number, statuses, traffic, notice, link

    @property
    def _focus(self) -> StepResult:
        run = self._run
        return self._cursor or run.current or run.paused_at or next(iter(run.not_passed), run.results[-1])

    def _press(self, key: str) -> None:
        run, focus, cursor = self._run, self._focus, self._cursor
        if key in MOVES:
            place = run.results.index(focus) + MOVES[key]
            self._cursor = run.results[place % len(run.results)]
            return
        self._cursor = None
        if key in ENTER and cursor is not None:
            run.retry([cursor.id])
        elif key == "x":
            run.refuse(self._typed_at)
        elif key == "r":
            run.retry([cursor.id] if cursor else ())
        elif key == "s":
            run.skip()
        elif key in ("q", Keys.ControlC):
            run.finish("the operator ended the run")
        elif run.prompt is not None and run.prompt.question is not None:
            self._type(key)

    def _type(self, key: str) -> None:
        self._complaint = ""
        if key == Keys.Backspace:
            self._typed = self._typed[:-1]
        elif key in list("0123456789.,$-"):
            self._typed = (self._typed + key)[:LONGEST_ANSWER]
        elif key in ENTER:
            try:
                answer = figure(self._typed)
            except ValueError as error:
                self._complaint = f"The answer {error}."
            else:
                self._run.answer(answer, self._typed_at)

    def _screen(self) -> Layout:
        width, height = self._console.size
        room, panel, body = height - 4, self._panel(), Layout()
        if width >= SIDE_BY_SIDE:
            body.split_row(Layout(self._list(room), size=LIST_WIDTH), Layout(panel))
        else:
            needed = len(self._console.render_lines(panel, self._console.options.update(height=None)))
            rows = max(room - max(needed, room // 2 + 3), FEWEST_ROWS)
            body.split_column(Layout(self._list(rows), size=rows), Layout(panel))
        screen = Layout()
        screen.split_column(Layout(self._heading(), size=3), body, Layout(self._keys(), size=1))
        return screen

    def _heading(self) -> Group:
        run, venue = self._run, self._run.venue
        is_over = run.state == "paused" and run.paused_at is None
        presence = ("logged on", "green") if venue.link else ("not connected", "yellow")
        parties = f"  {venue.sender} → {venue.comp_id}  "
        return Group(
            _line(("tickgate certify", "bold"), parties, presence, ("  no step is left" * is_over, "bold")),
            _line((self._addresses, "dim")),
            _line(tally(run.results).replace(" steps", "").replace("optional passed", "optional")),
        )

    def _list(self, rows: int) -> Group:
        lines, section, at = [], "", 0
        for result in self._run.results:
            if result.detail == NOT_SELECTED and self._cursor is None:
                continue  # They would bury a short selection. The arrow keys bring them back.
            if section != (section := result.planned.section):
                lines.append(_line((printable(section), "bold dim")))
            mark, style = MARKS[result.status]
            title = (printable(result.title), "" if result.status in ("pending", "passed") else style)
            lines.append(
                _line((f" {mark} ", style), title, ("" if result.mandatory else " (optional)", "dim"))
            )
            if result is self._focus:
                at = len(lines) - 1
                lines[at].stylize("reverse" if self._cursor else "")
        first = max(min(at - rows // 2, len(lines) - rows), 0)
        return Group(*lines[first : first + rows])

    def _panel(self) -> Panel:
        run, result = self._run, self._focus
        if result is run.current and run.prompt is not None:
            content: RenderableType = self._instruction(result, run.prompt)
        elif result.failure is not None:
            content = _failure(result.failure)
        else:
            content = Text(result.detail or ("Passed." if result.status == "passed" else "Not played yet."))
        place = f"{run.results.index(result) + 1}/{len(run.results)}"
        attempt = f", attempt {len(result.attempts)}" if len(result.attempts) > 1 else ""
        title = Text(f"{place} {result.id}{attempt}: {result.status.replace('_', ' ')}")
        return Panel(content, title=title, title_align="left", border_style=MARKS[result.status][1])

    def _instruction(self, result: StepResult, prompt: Prompt) -> Group:
        parts: list[RenderableType] = [Text(printable(prompt.instruction), "bold")]
        if prompt.action == "send":
            parts += ["", _pairs(tags_to_send(prompt), "cyan")]
        if prompt.question is not None:
            entry = Text.assemble(
                "> ", (self._typed, "bold cyan"), (" ", "reverse"), f" {prompt.question.unit}"
            )
            parts += ["", entry, Text(self._complaint, "yellow")]
        if prompt.refusable:
            parts += ["", Text("If your own system refuses to send it, press x.", "yellow")]
        if prompt.notice:
            parts += ["", Text(prompt.notice, "yellow")]
        # Names only: the quantities and prices are what the client is about to be asked for.
        traffic = [
            (
                "client" if m.from_client else "venue",
                f"{m.name} {meaning(tags.EXEC_TYPE, m.fix.get(tags.EXEC_TYPE))}",
            )
            for m in result.attempts[-1].messages
            if not m.routine and (m.claimed or m.type != HEARTBEAT)
        ]
        if traffic and self._console.width >= SIDE_BY_SIDE:
            parts += ["", Text("So far in this step", "bold dim"), _pairs(traffic[-12:])]
        return Group(*parts)

    def _keys(self) -> Text:
        run = self._run
        if self._cursor is not None:
            keys = {"↑↓": "choose", "Enter": "play this step now", "Esc": "back"}
        elif run.current is None and run.paused_at is None:
            keys = {"r": "retry all that have not passed", "↑↓": "choose a step"}
        else:
            keys = {"r": "retry", "s": "go on" if run.paused_at else "skip", "↑↓": "choose a step"}
        if self._cursor is None and run.prompt is not None and run.prompt.question is not None:
            keys = {"Enter": "answer"} | keys
        keys["q"] = "finish and report"
        return _line(*(part for key, does in keys.items() for part in ((key, "bold cyan"), f" {does}   ")))


def _failure(failure: Failure) -> Group:
    return Group(Text(failure.summary, "bold red"), "", _pairs(failure.parts()))
