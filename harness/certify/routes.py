"""The routes under /certification."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import Field

from ...gateway.api.models import Body
from .certification import Certification
from .progress import Progress, progress
from .step_files import matching


class Steps(Body):
    steps: Annotated[
        list[Annotated[str, Field(max_length=200)]],
        Field(min_length=1, max_length=1000, description="Ids, or patterns such as barred-*."),
    ]


def routes(run: Certification) -> APIRouter:
    router = APIRouter(prefix="/certification", tags=["certification"])

    def obey(command: Callable[[], None]) -> Progress:
        try:
            command()
        except ValueError as error:
            raise HTTPException(409, str(error)) from None
        return progress(run)

    def ids(body: Steps) -> list[str]:
        try:
            return matching((result.id for result in run.results), body.steps)
        except ValueError as error:
            raise HTTPException(422, f"steps: {error}") from None

    @router.get("")
    async def get_certification() -> Progress:
        return progress(run)

    @router.post("/retry")
    async def retry(body: Steps | None = None) -> Progress:
        """Play these steps next. By default the present one, or at the end all that have not passed."""
        return obey(lambda: run.retry(ids(body) if body else ()))

    @router.post("/skip")
    async def skip() -> Progress:
        """Go on to the next step. One that has failed stays failed."""
        return obey(run.skip)

    @router.post("/select")
    async def select(body: Steps) -> Progress:
        """Play these steps and no others."""
        return obey(lambda: run.select(ids(body)))

    @router.post("/finish")
    async def finish() -> Progress:
        """End the run, and write the reports."""
        return obey(lambda: run.finish("the operator ended the run"))

    return router
