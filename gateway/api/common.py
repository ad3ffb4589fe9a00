"""What the routes share. Every route is `async`, so that it runs on the gateway's loop and in no thread."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Final

from fastapi import Depends, HTTPException, Query, Request

from ...engine.market import Market
from ...engine.model.member import Venue
from ..gateway import Gateway
from ..session.session import ClientSession
from .openapi import error_response

STALLED: Final = {503: "The journal cannot be written."}

Fold = Callable[[str], str]


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.acceptor.gateway
    return gateway


async def _folding(
    any_case: Annotated[bool, Query(description="Let text filters ignore letter case.")] = False,
) -> Fold:
    return str.lower if any_case else str


Running = Annotated[Gateway, Depends(_gateway)]
Folding = Annotated[Fold, Depends(_folding)]  # Apply it to both of two texts before comparing them.
Offset = Annotated[int, Query(ge=0, le=1_000_000_000, description="How many to skip.")]
PageSize = Annotated[int, Query(ge=1, le=1000, description="The most to return.")]
SessionFilter = Annotated[str, Query(description="Only this session's.")]
VenueName = Annotated[str, Query(description="A simulated venue's CompID. By default, the first.")]


def errors(*causes: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, from each status and its cause. Those of every route are added in openapi.py."""
    return {status: error_response(why) for cause in causes for status, why in cause.items()}


def session_called(gateway: Gateway, name: str) -> ClientSession:
    sessions = gateway.sessions
    session = sessions.by_name.get(name) or sessions.by_name.get(
        name.removesuffix(f"@{sessions.comp_ids[0]}")
    )
    if session is None:
        raise HTTPException(404, f"session: {name[:64]} is not listed and has not logged on")
    return session


def venue_called(market: Market, name: str | None) -> Venue:
    venue = market.venues.get(name) if name else market.first_venue
    if venue is None or venue.away:
        simulated = ", ".join(each.name for each in market.venues.values() if not each.away)
        raise HTTPException(422, f"venue: {str(name)[:64]} has no book here; the venues are {simulated}")
    return venue


@contextmanager
def change(gateway: Gateway) -> Iterator[Market]:
    """A turn in which to change something. The answer is a success only once the change is stored."""
    if gateway.turn.stalled:
        raise HTTPException(503, "the journal cannot be written, so nothing was changed: is the disk full?")
    with gateway.turn:
        yield gateway.market
    if gateway.turn.stalled:
        raise HTTPException(503, "the journal cannot be written: the change is held until it can be")


async def give_way(request: Request) -> None:
    """In a long search: let the FIX clients have their turns, and stop if the caller has left."""
    await asyncio.sleep(0)
    if await request.is_disconnected():
        raise HTTPException(408, "the caller left before the answer was ready")
