"""What a run has found so far: each step's attempts, and the verdict that they add up to."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from .patterns import Difference
from .step_files import Planned
from .traffic import Seen

Status = Literal["pending", "running", "passed", "failed", "skipped"]
Action = Literal["wait", "logon", "logout", "send"]
Verdict = Literal["passed", "failed", "incomplete"]


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(eq=False)
class Failure(Exception):
    """Why an attempt failed."""

    summary: str
    expected: str = ""
    came: str = ""
    differences: list[Difference] = field(default_factory=list)
    cause: str = ""
    asked: str = ""  # The instruction that the client had at the time.

    def parts(self) -> list[tuple[str, str]]:
        """All but the summary, each with its heading, the most telling first."""
        differences = [("Differs", str(difference)) for difference in self.differences]
        exchange = [("Asked", self.asked), ("Expected", self.expected), ("Came", self.came)]
        parts = [*differences, ("Likely cause", self.cause), *exchange]
        return [(heading, text) for heading, text in parts if text]

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"{heading}: {text}" for heading, text in self.parts())])


@dataclass
class Prompt:
    """What the client should do now. It never holds a value that the client is to work out."""

    instruction: str
    action: Action = "wait"
    msg_type: str | None = None
    fields: dict[int, str] = field(default_factory=dict)
    work_out: dict[int, str] = field(default_factory=dict)
    given: dict[str, str] = field(default_factory=dict)
    notice: str | None = None


@dataclass
class Remark:
    """A line of the story between messages."""

    time: datetime
    kind: Literal["asked", "venue"]
    text: str


@dataclass
class Attempt:
    number: int
    started: datetime = field(default_factory=now)
    seconds: float = 0
    story: list[Seen | Remark] = field(default_factory=list)
    prompts: list[Prompt] = field(default_factory=list)
    outcome: Literal["passed", "failed", "abandoned"] = "abandoned"
    failure: Failure | None = None

    @property
    def messages(self) -> list[Seen]:
        return [entry for entry in self.story if isinstance(entry, Seen)]


@dataclass
class Finding:
    kind: str
    text: str
    count: int = 0
    steps: list[str] = field(default_factory=list)


class Result:
    """Only a later grade replaces a grade: skipping a step, or leaving it out, hides no failure."""

    def __init__(self, planned: Planned) -> None:
        self.planned = planned
        self.id, self.title, self.mandatory = planned.step.id, planned.step.title, planned.step.mandatory
        self.attempts: list[Attempt] = []
        self.turn: Literal["pending", "running"] | None = "pending"
        self.why_skipped = ""

    @property
    def graded(self) -> Attempt | None:
        return next((each for each in reversed(self.attempts) if each.outcome != "abandoned"), None)

    @property
    def status(self) -> Status:
        if self.turn is not None:
            return self.turn
        return "skipped" if self.graded is None else "failed" if self.graded.failure else "passed"

    @property
    def failure(self) -> Failure | None:
        return self.graded.failure if self.graded and self.turn is None else None

    @property
    def detail(self) -> str | None:
        return self.why_skipped if self.status == "skipped" else str(self.failure) if self.failure else None

    def set_aside(self, why: str) -> None:
        self.turn, self.why_skipped = None, why


def verdict(results: list[Result]) -> Verdict:
    statuses = {result.status for result in results if result.mandatory}
    return "failed" if "failed" in statuses else "passed" if statuses == {"passed"} else "incomplete"


def tally(results: list[Result]) -> str:
    """Such as `30 of 32 mandatory steps passed, 1 failed, 1 skipped; 8 of 8 optional steps passed`."""
    parts = []
    for kind, mandatory in (("mandatory", True), ("optional", False)):
        statuses = [result.status for result in results if result.mandatory is mandatory]
        others = [f", {statuses.count(name)} {name}" for name in ("failed", "skipped") if name in statuses]
        parts.append(f"{statuses.count('passed')} of {len(statuses)} {kind} steps passed{''.join(others)}")
    return "; ".join(parts)
