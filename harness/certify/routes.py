"""The routes under /certification."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Final, Self

from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse
from pydantic import Field, PlainValidator, StrictBool, WithJsonSchema, model_validator

from ...gateway.api.common import errors
from ...gateway.api.models import Body
from ...gateway.audit.books import Books
from .certification import Certification
from .progress_view import Progress, progress
from .questions import figure
from .reports import html_report, report_data
from .step_files import matching

_NOT_NOW: Final = errors({409: "The run is not at a point where that can be done."})

Figure = Annotated[Decimal, PlainValidator(figure), WithJsonSchema({"type": ["number", "string"]})]


class StepsBody(Body):
    steps: Annotated[
        list[Annotated[str, Field(max_length=200)]],
        Field(min_length=1, max_length=1000, description="Ids, or patterns such as barred-*."),
    ]


class PromptBody(Body):
    prompt: int | None = Field(None, description="`current.prompt`, so that a late call is turned down.")


class AnswerBody(PromptBody):
    answer: Figure | None = Field(None, description="The figure from the client's books.")
    books: Books | None = Field(None, description="Or all its books, which every later step then asks for.")
    refused: StrictBool = Field(False, description="The client's own system would not send the request.")

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if [self.refused, self.answer is not None, self.books is not None].count(True) != 1:
            raise ValueError("give one of answer, books, and refused: true")
        return self


def routes(run: Certification) -> APIRouter:
    router = APIRouter(prefix="/certification", tags=["certification"])

    def obey(command: Callable[[], None]) -> Progress:
        try:
            command()
        except ValueError as error:
            raise HTTPException(409, str(error)) from None
        return progress(run)

    def ids(body: StepsBody) -> list[str]:
        try:
            return matching((result.id for result in run.results), body.steps)
        except ValueError as error:
            raise HTTPException(422, f"steps: {error}") from None

    @router.get("")
    async def get_certification() -> Progress:
        """The present instruction, and how each step stands."""
        run.verdict_was_read = run.ended is not None
        return progress(run)

    @router.get("/report", response_class=HTMLResponse, responses=_NOT_NOW)
    async def get_certification_report() -> str:
        """The report of a run that has ended, as a page."""
        if run.ended is None:
            raise HTTPException(409, "the run has not ended")
        return html_report(report_data(run))

    @router.post("/answer", responses=_NOT_NOW)
    async def answer_question(body: AnswerBody) -> Progress:
        """Answer the present question, or say that the client's own system refused the request."""
        given = body.books or body.answer
        return obey(lambda: run.refuse(body.prompt) if given is None else run.answer(given, body.prompt))

    @router.post("/retry", responses=_NOT_NOW)
    async def retry_steps(body: StepsBody | None = None) -> Progress:
        """Play these steps next. By default the present one, or at the end all that have not passed."""
        return obey(lambda: run.retry(ids(body) if body else ()))

    @router.post("/skip", responses=_NOT_NOW)
    async def skip_step(body: PromptBody | None = None) -> Progress:
        """Go on to the next step. One that has failed stays failed."""
        return obey(lambda: run.skip(body.prompt if body else None))

    @router.post("/select", responses=_NOT_NOW)
    async def select_steps(body: StepsBody) -> Progress:
        """Play these steps and no others."""
        return obey(lambda: run.select(ids(body)))

    @router.post("/finish")
    async def finish_certification() -> Progress:
        """End the run, and write the reports."""
        return obey(lambda: run.finish("the operator ended the run"))

    return router
