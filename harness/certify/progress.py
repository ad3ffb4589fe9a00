"""A run as JSON: its progress for `GET /certification`, and the whole of it for the reports."""

from dataclasses import asdict
from typing import Any, Final

from pydantic import BaseModel, Field

from ...gateway.api.app import VERSION
from .attempts import Action, Attempt, Remark, Result, Status, tally
from .certification import Certification, State
from .traffic import Seen, shown

DISCLAIMER: Final = (
    "tickgate is a simulator, and is not affiliated with Cboe. Passing here is not the venue's certification."
)
ENTRIES_REPORTED: Final = 400  # Of one attempt: its first half and its last.


class Current(BaseModel):
    id: str
    title: str
    attempt: int
    prompt: int = Field(description="It rises with each new instruction. Act once on each.")
    instruction: str
    action: Action
    msg_type: str | None
    fields: dict[int, str] = Field(description="Values to send, by tag.")
    work_out: dict[int, str] = Field(description="By tag, what the client must supply from its own books.")
    given: dict[str, str] = Field(description="What it needs for that.")
    notice: str | None = Field(description="What is in the way, such as a refused Logon.")


class StepView(BaseModel):
    id: str
    title: str
    section: str
    mandatory: bool
    status: Status
    detail: str | None


class Progress(BaseModel):
    state: State
    sender: str
    rulebook: str
    comp_id: str
    summary: str
    current: Current | None
    steps: list[StepView]


def _step_view(result: Result) -> StepView:
    return StepView(
        id=result.id,
        title=result.title,
        section=result.planned.section,
        mandatory=result.mandatory,
        status=result.status,
        detail=result.detail,
    )


def progress(run: Certification) -> Progress:
    step, prompt, venue = run.current, run.prompt, run.other_side.venue
    current = None
    if step is not None and prompt is not None:
        current = Current(
            id=step.id,
            title=step.title,
            attempt=len(step.attempts),
            prompt=run.prompt_number,
            **asdict(prompt),
        )
    return Progress(
        state=run.state,
        sender=run.other_side.sender,
        rulebook=venue.rulebook.name,
        comp_id=venue.comp_id,
        summary=tally(run.results),
        current=current,
        steps=[_step_view(result) for result in run.results],
    )


def record(run: Certification) -> dict[str, Any]:
    """All that there is to tell of a run that has ended."""
    session = run.other_side.session
    return progress(run).model_dump(exclude={"current", "steps"}) | {
        "notice": DISCLAIMER,
        "tickgate": VERSION,
        "fix_version": session.address.begin_string.decode() if session.version_is_fixed else None,
        "started": run.started,
        "ended": run.ended,
        "stopped_because": run.why_stopped or None,
        "seed": run.manner.seed,
        "findings": [asdict(finding) for finding in run.other_side.findings.values()],
        "steps": [
            _step_view(result).model_dump() | {"attempts": [_attempt(each) for each in result.attempts]}
            for result in run.results
        ],
    }


def _attempt(attempt: Attempt) -> dict[str, Any]:
    story, half = attempt.story, ENTRIES_REPORTED // 2
    if (left_out := len(story) - ENTRIES_REPORTED) > 0:
        gap = Remark(story[half].time, "venue", f"{left_out:,} messages are left out of the report here.")
        story = [*story[:half], gap, *story[-half:]]
    return {
        "number": attempt.number,
        "outcome": attempt.outcome,
        "started": attempt.started,
        "seconds": round(attempt.seconds, 3),
        "failure": attempt.failure and asdict(attempt.failure),
        "story": [_message(entry) if isinstance(entry, Seen) else asdict(entry) for entry in story],
    }


def _message(message: Seen) -> dict[str, Any]:
    return {
        "time": message.time,
        "kind": "message",
        "direction": "in" if message.from_client else "out",
        "seq_num": shown(message.values.get(34, "")),
        "name": message.name,
        "text": message.gist,
        "raw": message.wire,
        "fields": [field._asdict() | {"value": shown(field.value)} for field in message.fields],
        "faulty_tags": sorted(message.faulty_tags),
        "routine": message.routine,
    }
