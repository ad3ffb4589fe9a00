"""What a run has found so far: each step's attempts, and the verdict that they add up to."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Final, Literal

from ...fix.pattern import Difference
from .step_files import PlannedStep
from .traffic import Observation, RecordedMessage

Status = Literal["pending", "running", "passed", "failed", "skipped", "not_applicable"]
Action = Literal["wait", "logon", "logout", "send", "answer"]
Verdict = Literal["passed", "failed", "incomplete"]

REFUSED_BY_CLIENT: Final = "The client's own system refused the request."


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


@dataclass(frozen=True)
class Question:
    """A figure from the client's books, for a person or a program to give."""

    name: str
    unit: str
    cl_ord_ids: list[str]
    symbol: str = ""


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
    question: Question | None = None
    refusable: bool = False  # The operator may say that the client's own system would not send it.
    must_refuse: bool = False  # The profile has said so already.
    answer: Decimal | None = None
    refused: bool = False


@dataclass
class Remark:
    """A line of the story between messages."""

    time: datetime
    kind: Literal["asked", "venue", "answer"]
    text: str


@dataclass
class Attempt:
    number: int
    started: datetime
    seconds: float = 0
    story: list[RecordedMessage | Remark] = field(default_factory=list)
    prompts: list[Prompt] = field(default_factory=list)
    outcome: Literal["passed", "failed", "abandoned"] = "abandoned"
    failure: Failure | None = None
    refused: bool = False  # It passed because the client's own system refused the request.
    findings: list[Observation] = field(default_factory=list)

    @property
    def messages(self) -> list[RecordedMessage]:
        return [entry for entry in self.story if isinstance(entry, RecordedMessage)]


@dataclass
class RunFinding:
    """All the observations of one kind."""

    kind: str
    text: str
    severity: str
    count: int = 0
    steps: list[str] = field(default_factory=list)


class StepResult:
    """Only a later grade replaces a grade: skipping a step, or leaving it out, hides no failure."""

    def __init__(self, planned: PlannedStep) -> None:
        self.planned = planned
        self.id, self.title, self.mandatory = planned.step.id, planned.step.title, planned.step.mandatory
        self.attempts: list[Attempt] = []
        self.is_applicable = not planned.why_not_applicable
        self.in_queue: Literal["pending", "running"] | None = "pending" if self.is_applicable else None
        self.why_skipped = ""

    @property
    def graded(self) -> Attempt | None:
        return next((each for each in reversed(self.attempts) if each.outcome != "abandoned"), None)

    @property
    def status(self) -> Status:
        if not self.is_applicable:
            return "not_applicable"
        if self.in_queue is not None:
            return self.in_queue
        return "skipped" if self.graded is None else "failed" if self.graded.failure else "passed"

    @property
    def failure(self) -> Failure | None:
        return self.graded.failure if self.graded and self.status == "failed" else None

    @property
    def detail(self) -> str | None:
        match self.status:
            case "not_applicable":
                return self.planned.why_not_applicable
            case "skipped":
                return self.why_skipped
            case "passed" if self.graded and self.graded.refused:
                return REFUSED_BY_CLIENT
        return str(self.failure) if self.failure else None

    def set_aside(self, why: str) -> None:
        self.in_queue, self.why_skipped = None, why


def verdict(results: list[StepResult]) -> Verdict:
    statuses = {result.status for result in results if result.mandatory and result.is_applicable}
    return "failed" if "failed" in statuses else "passed" if statuses == {"passed"} else "incomplete"


def tally(results: list[StepResult]) -> str:
    """Such as `30 of 32 mandatory steps passed, 1 failed, 1 skipped; 8 of 8 optional steps passed`."""
    parts, applicable = [], [result for result in results if result.is_applicable]
    for kind, mandatory in (("mandatory", True), ("optional", False)):
        statuses = [result.status for result in applicable if result.mandatory is mandatory]
        others = [f", {statuses.count(name)} {name}" for name in ("failed", "skipped") if name in statuses]
        parts.append(f"{statuses.count('passed')} of {len(statuses)} {kind} steps passed{''.join(others)}")
    if len(applicable) < len(results):
        parts.append(f"{len(results) - len(applicable)} not applicable")
    return "; ".join(parts)


def findings_of(results: list[StepResult]) -> list[RunFinding]:
    """Errors first."""
    by_kind: dict[str, RunFinding] = {}
    for result in results:
        for each in (finding for attempt in result.attempts for finding in attempt.findings):
            finding = by_kind.setdefault(each.kind, RunFinding(each.kind, each.text, each.severity))
            finding.count += each.count
            if each.severity == "error":
                finding.text, finding.severity = each.text, each.severity
            if result.id not in finding.steps:
                finding.steps.append(result.id)
    return sorted(by_kind.values(), key=lambda finding: finding.severity != "error")
