"""What the routes share. Every route is `async`, so that it runs on the gateway's loop and in no thread."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Final

from fastapi import Depends, HTTPException, Query, Request

from ...engine.exchange import Exchange
from ..controls import Controls
from ..triggers import ConflictError, NeverFiresError
from ..venue import Venue
from .openapi import error_response

STALLED: Final = {503: "The journal cannot be written."}
_POLL_SECONDS: Final = 0.002


async def _controls(request: Request) -> Controls:
    controls: Controls = request.app.state.controls
    return controls


async def sliced_work_finished(venue: Venue) -> None:
    """A mass cancel or a long order goes a slice at a time, and no caller should see it half done."""
    while venue.has_sliced_work and not venue.stalled:
        await asyncio.sleep(_POLL_SECONDS)


async def _controls_after_sliced_work(request: Request) -> Controls:
    controls = await _controls(request)
    await sliced_work_finished(controls.venue)
    return controls


Gateway = Annotated[Controls, Depends(_controls_after_sliced_work)]
GatewayAtOnce = Annotated[Controls, Depends(_controls)]  # For probes, which must not wait.
Offset = Annotated[int, Query(ge=0, le=1_000_000_000, description="How many to skip.")]
PageSize = Annotated[int, Query(ge=1, le=1000, description="The most to return.")]
SessionFilter = Annotated[str, Query(description="Only this session's.")]


def errors(*causes: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, from each status and its cause. Those of every route are added in openapi.py."""
    return {status: error_response(why) for cause in causes for status, why in cause.items()}


def no_such_session(name: str) -> HTTPException:
    return HTTPException(404, f"session: {name[:64]} is not listed and has not logged on")


@contextmanager
def change(venue: Venue) -> Iterator[Exchange]:
    """A turn in which to change something. The answer is a success only once the change is stored."""
    if venue.stalled:
        raise HTTPException(503, "the journal cannot be written, so nothing was changed: is the disk full?")
    with venue.turn():
        yield venue.exchange
    if venue.stalled:
        raise HTTPException(503, "the journal cannot be written: the change is held until it can be")


@contextmanager
def adding_trigger(gateway: Controls) -> Iterator[None]:
    """A turn in which to add a fault or a scenario."""
    try:
        with change(gateway.venue):
            yield
    except NeverFiresError as error:
        raise HTTPException(422, str(error)) from None
    except ConflictError as error:
        raise HTTPException(409, str(error)) from None
