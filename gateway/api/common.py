"""What the routes share. Every route is `async`, so that it runs on the gateway's loop and in no thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from ...engine.exchange import Exchange
from ..controls import Controls
from ..venue import Venue


async def _controls(request: Request) -> Controls:
    controls: Controls = request.app.state.controls
    return controls


Gateway = Annotated[Controls, Depends(_controls)]
Offset = Annotated[int, Query(ge=0, le=1_000_000_000)]
PageSize = Annotated[int, Query(ge=1, le=1000)]


@contextmanager
def change(venue: Venue) -> Iterator[Exchange]:
    """A turn in which to change something. The answer is a success only once the change is stored."""
    if venue.stalled:
        raise HTTPException(503, "the journal cannot be written, so nothing was changed: is the disk full?")
    with venue.turn():
        yield venue.exchange
    if venue.stalled:
        raise HTTPException(503, "the journal cannot be written: the change is held until it can be")
