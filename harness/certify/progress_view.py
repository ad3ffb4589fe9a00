"""A run as it goes, for `GET /certification`."""

from dataclasses import asdict
from shlex import quote

from pydantic import BaseModel, Field

from .attempts import Action, Status, StepResult, tally
from .certification import Certification, State


class QuestionView(BaseModel):
    name: str = Field(description="What is asked for, such as `filled_quantity`.")
    unit: str = Field(description="`shares` or `dollars`; `orders` for the whole of the books.")
    cl_ord_ids: list[str] = Field(description="The orders that it is about, by their first ClOrdIDs.")
    symbol: str = Field(description="The security that it is about.")


class Instruction(BaseModel):
    id: str = Field(description="The step's.")
    title: str = Field(description="The step's.")
    attempt: int = Field(description="From 1. It rises with each retry.")
    prompt: int = Field(description="It rises with each new instruction. Act once on each.")
    instruction: str = Field(description="What to do, in words.")
    action: Action = Field(description="What to do, for a program.")
    msg_type: str | None = Field(description="MsgType(35) of the message to send.")
    fields: dict[int, str] = Field(description="Values to send, by tag.")
    work_out: dict[int, str] = Field(description="By tag, what the client must supply from its own books.")
    given: dict[str, str] = Field(description="What it needs for that.")
    notice: str | None = Field(description="What is in the way, such as a refused Logon.")
    question: QuestionView | None = Field(description="What to give `POST /certification/answer`.")
    refusable: bool = Field(description="Whether the client's own system may refuse to send it.")
    must_refuse: bool = Field(description="Whether the profile says that it does, so that sending it fails.")


class StepView(BaseModel):
    id: str = Field(description="As `--only` takes it.")
    title: str = Field(description="What the client must do.")
    section: str = Field(description="Its heading on the checklist.")
    mandatory: bool = Field(description="Whether the verdict depends on it.")
    status: Status = Field(description="Its latest grade, or its place in the queue.")
    detail: str | None = Field(description="Why it failed, was skipped, is not applicable or was refused.")


class Progress(BaseModel):
    state: State = Field(description="`running` or `paused`, and at the end the verdict.")
    sender: str = Field(description="The client's SenderCompID.")
    rulebook: str = Field(description="The rulebook's name.")
    comp_id: str = Field(description="The venue's CompID.")
    summary: str = Field(description="The steps, counted in words.")
    folder: str = Field(description="Where the reports are written at the end.")
    resume: str = Field(description="The command that carries on with the steps that have not passed.")
    stopped_because: str | None = Field(description="Why the run ended before its last step.")
    current: Instruction | None = Field(description="None between steps.")
    steps: list[StepView] = Field(description="All of them, in order.")


def step_view(result: StepResult) -> StepView:
    return StepView(
        id=result.id,
        title=result.title,
        section=result.planned.section,
        mandatory=result.mandatory,
        status=result.status,
        detail=result.detail,
    )


def instruction(run: Certification) -> Instruction | None:
    step, prompt = run.current, run.prompt
    if step is None or prompt is None:
        return None
    place = {"id": step.id, "title": step.title, "attempt": len(step.attempts), "prompt": run.prompt_number}
    return Instruction.model_validate(place | asdict(prompt))


def progress(run: Certification) -> Progress:
    venue = run.venue
    return Progress(
        state=run.state,
        sender=venue.sender,
        rulebook=venue.rulebook,
        comp_id=venue.comp_id,
        summary=tally(run.results),
        folder=str(run.saved.folder),
        resume=f"tickgate certify --resume {quote(str(run.saved.folder))}",
        stopped_because=run.why_stopped or None,
        current=instruction(run),
        steps=[step_view(result) for result in run.results],
    )
