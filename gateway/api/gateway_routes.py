"""Routes for the gateway as a whole: its health, its reset, its failover and its metrics."""

import asyncio
from importlib import import_module
from importlib.metadata import version
from typing import Final

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from ...engine import market
from ..acceptor import Acceptor
from . import models, views
from .common import STALLED, Running, change, errors

VERSION: Final = version("tickgate")
COMPILED: Final = not str(market.__file__).endswith(".py")

router = APIRouter(tags=["gateway"])


@router.get("/health", responses={503: {"model": models.Health, "description": STALLED[503]}})
async def get_health(request: Request, response: Response) -> models.Health:
    """Whether the gateway is taking orders, and which one it is. It needs no token."""
    acceptor: Acceptor = request.app.state.acceptor
    gateway = acceptor.gateway
    first, venues = gateway.market.first_venue, gateway.market.venues.values()
    response.status_code = 503 if gateway.turn.stalled else 200
    return models.Health(
        status="stalled" if gateway.turn.stalled else "ok",
        version=VERSION,
        rulebook=first.rulebook.name,
        compiled=COMPILED,
        comp_id=first.name,
        venues=[venue.name for venue in venues if not venue.away],
        away_venues=[venue.name for venue in venues if venue.away],
        fix_port=acceptor.ports[0],
        backup_port=acceptor.ports[1] if len(acceptor.ports) > 1 else None,
        active_port=acceptor.active_port,
        started=views.moment(gateway.started),
        resets=gateway.resets,
    )


@router.post("/reset", responses=errors(STALLED))
async def reset(
    gateway: Running, request: Request, response: Response, body: models.ResetBody | None = None
) -> models.Health:
    """Back to the state at first start."""
    keep_sessions = body is not None and body.keep_sessions
    if keep_sessions:
        with change(gateway):  # A full reset needs no room on the disk, but this one does.
            pass
    gateway.reset(keep_sessions=keep_sessions)
    return await get_health(request, response)


@router.post("/failover", responses=errors(STALLED))
async def fail_over(
    gateway: Running, request: Request, response: Response, body: models.FailoverBody | None = None
) -> models.Health:
    """Drop every connection with no Logout, and take Logons at the other port, if there is a backup."""
    with change(gateway):
        request.app.state.acceptor.fail_over(body.down_ms if body else 0)
    return await get_health(request, response)


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(gateway: Running) -> Response:
    """Counts and timings, in Prometheus' text format."""
    # At start this import would slow every gateway, and on the loop it would hold up the clients.
    await asyncio.to_thread(import_module, ".metrics", __package__)
    from .metrics import MEDIA_TYPE, exposition

    return Response(exposition(gateway), media_type=MEDIA_TYPE)
