"""A certification run: which step is played next, and the operator's say in that."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Final, Literal

import structlog

from ...gateway.audit.books import Books
from .attempts import Attempt, Prompt, StepResult, Verdict, verdict
from .counterparty import Counterparty
from .examiner import Examiner
from .observer import GatewayReset
from .profile import Profile
from .questions import WHOLE_BOOKS, PostedBooks, figure_in
from .sittings import SavedRun
from .step_files import PlannedStep, matching

State = Literal["running", "paused"] | Verdict

SILENT_STEPS_ALLOWED: Final = 2
LONGEST_WAIT: Final = 86_400.0  # Seconds, after which a pause looks at the time again.
NOT_SELECTED: Final = "Not selected."

log = structlog.get_logger()


@dataclass(frozen=True)
class RunOptions:
    """How a run is conducted. The limits are in seconds."""

    attended: bool  # It pauses at a failure, for someone to retry or go on.
    seed: int
    step_limit: float = math.inf
    time_limit: float = math.inf


class Certification:
    """Its commands raise ValueError, naming the cause, and then change nothing."""

    def __init__(
        self, plan: list[PlannedStep], venue: Counterparty, options: RunOptions, saved: SavedRun
    ) -> None:
        self.results = [StepResult(planned) for planned in plan]
        self.venue, self.options = venue, options
        self.saved = saved
        self.verdict_was_read = True  # False while a program that follows the run has yet to see it end.
        self.ended: datetime | None = None
        self.why_stopped = ""  # Empty if it ran to its end.
        self.current: StepResult | None = None
        self.paused_at: StepResult | None = None  # The step that has just failed.
        self._by_id = {result.id: result for result in self.results}
        self._queue = [result for result in self.results if result.is_applicable]
        for earlier in saved.attempts:
            if earlier.step in self._by_id:
                self._by_id[earlier.step].attempts.append(earlier.attempt)
        self._deadline = venue.seconds + options.time_limit
        self._books = PostedBooks(venue.ledger, is_resumed=len(saved.sittings) > 1)
        self._examiner = Examiner(venue, self._books, options.seed, options.step_limit, self._deadline)
        self._commanded = asyncio.Event()
        self._finishing = False
        self._silent_steps = 0

    @property
    def profile(self) -> Profile:
        return self.saved.sittings[-1].profile

    @property
    def state(self) -> State:
        if self.ended is not None:
            return verdict(self.results)
        return "paused" if self.current is None and (self.paused_at or not self._queue) else "running"

    @property
    def prompt(self) -> Prompt | None:
        # A reset voids the attempt at once, though the examiner sees it only when it next looks. A client
        # that acted on the old instruction meanwhile would name orders that no longer exist.
        if self.current is None or self.venue.was_reset:
            return None
        prompts = self.current.attempts[-1].prompts
        return prompts[-1] if prompts else Prompt("Setting up the step.")

    @property
    def prompt_number(self) -> int:
        """It rises whenever `prompt` changes, so that a program acts on each just once."""
        return sum(1 + len(attempt.prompts) for result in self.results for attempt in result.attempts)

    @property
    def not_passed(self) -> list[StepResult]:
        """The selected steps that have had their turn and not passed."""
        passed_over = (result for result in self.results if result.status in ("failed", "skipped"))
        return [result for result in passed_over if result.why_skipped != NOT_SELECTED]

    def retry(self, patterns: Sequence[str] = ()) -> None:
        """Play these steps next. By default the present one, or at the end all that have not passed."""
        present = self.current or self.paused_at
        chosen = self._chosen(patterns) if patterns else [present] if present else self.not_passed
        if not chosen:
            raise ValueError("there is no step to retry")
        self._interrupt()
        self._queue = chosen + [result for result in self._queue if result not in chosen]
        for result in chosen:
            result.in_queue, result.why_skipped = "pending", ""

    def answer(self, given: Decimal | Books, prompt_number: int | None = None) -> None:
        prompt = self._open_prompt(prompt_number)
        if prompt.question is None:
            raise ValueError("no question is being asked")
        if isinstance(given, Books):
            prompt.answer, self._books.latest = figure_in(given, prompt.question), given
        elif prompt.question.name == WHOLE_BOOKS:
            raise ValueError("this question takes books, and not a figure")
        else:
            prompt.answer = given

    def refuse(self, prompt_number: int | None = None) -> None:
        """The client's own system would not send what it was asked to."""
        prompt = self._open_prompt(prompt_number)
        if not prompt.refusable:
            raise ValueError("the client's system is not being asked for anything that it may refuse")
        prompt.refused = True

    def _open_prompt(self, number: int | None) -> Prompt:
        prompt = self.prompt
        if prompt is None:
            raise ValueError("no step is being played")
        self._check_number(number)
        if prompt.answer is not None or prompt.refused:
            raise ValueError("it has been answered already")
        return prompt

    def _check_number(self, number: int | None) -> None:
        if number not in (None, self.prompt_number):
            raise ValueError(f"prompt: the run is at {self.prompt_number}, not {number}")

    def begin(self, selected: Sequence[str]) -> None:
        """Play those of these steps that have not passed in an earlier sitting."""
        for result in self._queue:
            result.set_aside(NOT_SELECTED)
        self._queue = [each for each in self._queue if each.id in selected and each.status != "passed"]
        for result in self._queue:
            result.in_queue, result.why_skipped = "pending", ""

    def skip(self, prompt_number: int | None = None) -> None:
        """Go on to the next step. One that has failed stays failed."""
        skipped = self.current
        self._check_number(prompt_number)
        if skipped is None and self.paused_at is None:
            raise ValueError("there is no step to skip")
        self._interrupt()
        if skipped is not None:
            self._queue.remove(skipped)
            skipped.set_aside("Skipped by the operator.")

    def select(self, patterns: Sequence[str]) -> None:
        """Play these steps and no others."""
        chosen = self._chosen(patterns)
        self._interrupt()
        for result in self._queue:
            result.set_aside(NOT_SELECTED)
        self._queue = []
        self.retry([result.id for result in chosen])

    def finish(self, why: str) -> None:
        if self.ended is None and not self._finishing:
            self._interrupt()
            self._finishing, self.why_stopped = True, why if self._queue else ""

    def _chosen(self, patterns: Sequence[str]) -> list[StepResult]:
        named = [self._by_id[name] for name in matching(self._by_id, patterns)]
        if not any(result.is_applicable for result in named):
            raise ValueError(f"{named[0].id} is not applicable: {named[0].detail}")
        return [result for result in named if result.is_applicable]

    def _interrupt(self) -> None:
        if self.ended is not None or self._finishing:
            raise ValueError("the run has ended")
        if self.current is not None:
            self.current.in_queue = "pending"
            self._queue.insert(0, self.current)
        self.current = self.paused_at = None
        self._commanded.set()

    async def run(self) -> None:
        try:
            while not self._finishing:
                self._commanded.clear()
                if self.venue.seconds >= self._deadline:
                    self.finish(f"the time limit of {self.options.time_limit:g} s ran out")
                elif self._queue and self.paused_at is None:
                    await self._play(self._queue.pop(0))
                elif self.options.attended and (self.paused_at or self.not_passed):
                    await self._await_command()
                else:
                    break
        finally:
            self.finish("tickgate itself failed")
            for result in self._queue:
                result.set_aside(f"Not reached: {self.why_stopped}.")
            self.ended = self.venue.now

    async def _await_command(self) -> None:
        left = min(self._deadline - self.venue.seconds, LONGEST_WAIT)
        timer = self.venue.clock.call_later(left, self._commanded.set)
        await self._commanded.wait()
        timer.cancel()

    async def _play(self, result: StepResult) -> None:
        attempt = Attempt(len(result.attempts) + 1, self.venue.now)
        result.attempts.append(attempt)
        self.current, result.in_queue = result, "running"
        playing = asyncio.create_task(self._grade(result, attempt))
        commanded = asyncio.create_task(self._commanded.wait())
        await asyncio.wait([playing, commanded], return_when=asyncio.FIRST_COMPLETED)
        for task in (playing, commanded):
            task.cancel()
        await asyncio.wait([playing, commanded])
        try:
            self.saved.add(result.id, attempt)
        except OSError as error:  # The run goes on, and its reports may yet be written.
            log.error("cannot save the attempt for a later sitting", step=result.id, why=error.strerror)
        if not playing.cancelled():
            playing.result()

    async def _grade(self, result: StepResult, attempt: Attempt) -> None:
        try:
            await self._examiner.play(result.planned, attempt)
        except GatewayReset:
            if self.current is result:
                self._interrupt()
            return
        if self.current is not result:  # A command came in the moment before the attempt ended.
            return
        self.current = result.in_queue = None
        is_silent = self.venue.link is None and not any(m.claimed for m in attempt.messages)
        self._silent_steps = self._silent_steps + 1 if is_silent and attempt.failure else 0
        if attempt.failure and self.options.attended:
            self.paused_at = result
        elif self._silent_steps == SILENT_STEPS_ALLOWED:
            self.finish("the client was not logged on for two steps in a row")
