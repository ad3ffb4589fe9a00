"""A run as plain lines: for a log or a pipe, and for the summary at the end."""

import asyncio
import contextlib
import shutil
import sys
import textwrap
from typing import Final

from ...fix import tags
from ..client.named_message import printable
from .attempts import REFUSED_BY_CLIENT, Attempt, Prompt, StepResult, findings_of, tally
from .certification import Certification
from .progress_view import progress
from .reports import DISCLAIMER, HTML, JSON, JUNIT
from .step_files import PlannedStep
from .traffic import label, meaning

REFRESH: Final = 0.05


def say(text: str) -> None:
    """A reader that has gone away, such as `head`, must not cost the run its reports."""
    with contextlib.suppress(OSError):
        encoding = sys.stdout.encoding
        lines = "\n".join(map(printable, text.split("\n")))
        print(lines.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def tags_to_send(prompt: Prompt) -> list[tuple[str, str]]:
    """Each field that is asked for, with its value in words."""
    fields = [(label(tags.MSG_TYPE), meaning(tags.MSG_TYPE, prompt.msg_type))] if prompt.msg_type else []
    for tag, value in prompt.fields.items():
        words = meaning(tag, value)
        fields.append((label(tag), f"{value} {words}".strip()))
    return fields + [(label(tag), "? from your own books") for tag in prompt.work_out]


def list_steps(plan: list[PlannedStep]) -> None:
    width = max(len(planned.step.id) for planned in plan)
    for planned in plan:
        kind = "n/a" if planned.why_not_applicable else "mandatory" if planned.step.mandatory else "optional"
        say(f"{planned.step.id:{width}}  {kind:9}  {planned.step.title}")


def _grade(result: StepResult, attempt: Attempt) -> str:
    line = f"{attempt.outcome.upper()} {result.id}: {result.title}{'' if result.mandatory else ' (optional)'}"
    detail = str(attempt.failure) if attempt.failure else REFUSED_BY_CLIENT if attempt.refused else ""
    return f"{line}\n{textwrap.indent(detail, '    ')}" if detail else line


class PlainLines:
    """Says each instruction, notice and grade once."""

    def __init__(self, run: Certification) -> None:
        self._run = run
        self._said: set[tuple[object, ...]] = set()

    async def follow(self) -> None:
        try:
            while True:
                self._catch_up()
                await asyncio.sleep(REFRESH)
        finally:
            self._catch_up()

    def _catch_up(self) -> None:
        run = self._run
        attempts = [(attempt, result) for result in run.results for attempt in result.attempts]
        attempts = [pair for pair in attempts if pair[0].started >= run.saved.sittings[-1].started]
        for attempt, result in sorted(attempts, key=lambda pair: pair[0].started):
            for number, prompt in enumerate(attempt.prompts):
                self._once((result, attempt.number, number), f"  {result.id}: {_instruction(prompt)}")
                if prompt.notice:
                    self._once((result, attempt.number, prompt.notice), f"  {result.id}: {prompt.notice}")
            if attempt.outcome != "abandoned":
                self._once((result, attempt.number), _grade(result, attempt))
        if run.state == "paused" and run.options.attended:
            self._once((len(attempts), run.paused_at), "Paused. POST /certification/retry, /skip or /finish.")

    def _once(self, key: tuple[object, ...], line: str) -> None:
        if key not in self._said:
            self._said.add(key)
            say(line)


def _instruction(prompt: Prompt) -> str:
    if prompt.action == "answer":
        return f"{prompt.instruction} [POST /certification/answer, or the console]"
    if prompt.action != "send":
        return prompt.instruction
    fields = {tags.MSG_TYPE: prompt.msg_type} | prompt.fields | dict.fromkeys(prompt.work_out, "?")
    return f"{prompt.instruction} [{'|'.join(f'{tag}={value}' for tag, value in fields.items())}]"


def summarise(run: Certification) -> None:
    lines = [_grade(result, result.graded) for result in run.results if result.failure and result.graded]
    lines += [f"Finding: {finding.text}" for finding in findings_of(run.results)]
    if run.why_stopped:
        lines.append(f"Stopped early: {run.why_stopped}.")
    lines += [
        f"Certification {run.state.upper()}: {tally(run.results)}.",
        f"Reports: {run.saved.folder / HTML}, with {JUNIT} and {JSON} beside it.",
    ]
    if run.state != "passed":
        lines.append(f"To play the steps that have not passed: {progress(run).resume}")
    else:
        lines.append(
            "A pass covers these steps alone. `tickgate explore` looks for the races that they lack."
        )
    lines.append(DISCLAIMER)
    say("")
    for line in "\n".join(lines).split("\n"):
        say(_wrapped(line) if sys.stdout.isatty() else line)


def _wrapped(line: str) -> str:
    width = shutil.get_terminal_size().columns
    indent = "      " if line.startswith(" ") else "  "
    return textwrap.fill(
        line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
