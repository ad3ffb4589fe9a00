"""The HTTP application: its routes, its errors and the console."""

import asyncio
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Final

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles

from ...engine import exchange
from ...engine.model.events import Cause, Refusal
from ..audit.live import LiveAudit
from ..controls import Controls
from . import (
    fault_routes,
    market_routes,
    message_routes,
    models,
    order_routes,
    scenario_routes,
    session_routes,
)
from .access import Access
from .common import STALLED, Gateway, GatewayAtOnce, change, errors
from .middleware import StallTimer, UnknownParameterWarning
from .openapi import DESCRIPTION, describe
from .slicing import sliced_response

VERSION: Final = version("tickgate")
COMPILED: Final = not str(exchange.__file__).endswith(".py")
CONSOLE: Final = Path(__file__).parent.parent / "console"

router = APIRouter(tags=["gateway"])


@router.get("/health", responses={503: {"model": models.Health, "description": STALLED[503]}})
async def get_health(gateway: GatewayAtOnce, response: Response) -> models.Health:
    """Whether the gateway is taking orders, and which one it is. It needs no token."""
    venue = gateway.venue
    response.status_code = 503 if venue.stalled else 200
    return models.Health(
        status="stalled" if venue.stalled else "ok",
        version=VERSION,
        rulebook=venue.rulebook.name,
        compiled=COMPILED,
        comp_id=venue.comp_id,
        fix_port=gateway.fix_port,
        started=gateway.started,
        resets=gateway.resets,
    )


@router.post("/reset", responses=errors(STALLED))
async def reset(gateway: Gateway, response: Response, body: models.ResetBody | None = None) -> models.Health:
    """Back to the state at first start."""
    keep_sessions = body is not None and body.keep_sessions
    if keep_sessions:
        with change(gateway.venue):  # A full reset needs no room on the disk, but this one does.
            pass
    gateway.reset(keep_sessions=keep_sessions)
    return await get_health(gateway, response)


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(gateway: GatewayAtOnce, request: Request) -> Response:
    """Counts and timings, in Prometheus' text format."""
    # At start this import would slow every gateway, and on the loop it would hold up the clients.
    await asyncio.to_thread(import_module, ".metrics", __package__)
    from .metrics import MEDIA_TYPE, exposition

    return await sliced_response(request, exposition(gateway), MEDIA_TYPE)


@router.get("/openapi.json", include_in_schema=False)
async def get_description(request: Request) -> Response:
    app = request.app
    text = await asyncio.to_thread(describe, app, needs_token=app.state.needs_token)  # It is slow to derive.
    return Response(text, media_type="application/json")


@router.get("/docs", include_in_schema=False)
@router.get("/", include_in_schema=False)
async def console() -> Response:
    return FileResponse(CONSOLE / "index.html")


async def _invalid(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    problems = []
    for problem in error.errors()[:10]:
        path = [] if problem["type"] == "json_invalid" else problem["loc"][1:]
        field = ".".join(str(part)[:64] for part in path) or "body"
        problems.append(f"{field}: {problem['msg'].removeprefix('Value error, ')[:300]}")
    return JSONResponse({"detail": "; ".join(problems).encode("utf-8", "replace").decode()}, 422)


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, Refusal)
    if error.reason.cause is Cause.UNKNOWN_SYMBOL:
        return JSONResponse({"detail": f"symbol: {error.reason}"}, 404)
    field = "trade_id: " if "trade_id" in request.path_params and error.reason.cause is Cause.TOO_LATE else ""
    return JSONResponse({"detail": f"{field}{error.reason}"}, 422)


def create_app(gateway: Controls, token: str | None, *, loopback: bool) -> FastAPI:
    app = FastAPI(
        title="tickgate",
        version=VERSION,
        description=DESCRIPTION,
        openapi_url=None,  # We serve our own, and so lose the stock pages, which load scripts from elsewhere.
        separate_input_output_schemas=False,  # Generators stumble on two schemas with one title.
        generate_unique_id_function=lambda route: route.name,  # A generated client's method has this name.
    )
    app.state.controls, app.state.needs_token = gateway, bool(token)
    app.state.audit = LiveAudit(gateway.venue)
    app.include_router(router)
    for module in (
        market_routes,
        order_routes,
        session_routes,
        message_routes,
        scenario_routes,
        fault_routes,
    ):
        app.include_router(module.router)
    # FastAPI prepares a router when a request first passes it, which would hold up the clients for 60 ms.
    for route in app.routes:
        route.matches({"type": "http", "method": "GET", "path": "/-"})
    app.mount("/console", StaticFiles(directory=CONSOLE))
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(Refusal, _refused)
    body_limit = gateway.venue.settings.limits.api_body_kb << 10
    app.add_middleware(UnknownParameterWarning)
    app.add_middleware(Access, token=token, loopback=loopback, body_limit=body_limit)
    app.add_middleware(StallTimer, note_stall=gateway.venue.turn_times.note_any_turn)
    return app
