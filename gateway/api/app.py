"""The HTTP application: its routes, its errors and the console."""

from importlib.metadata import version
from pathlib import Path
from typing import Final

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from ...engine import exchange
from ...engine.model.events import Cause, Refusal
from ..controls import Controls
from . import market_routes, models, order_routes, session_routes
from .access import Access
from .common import Gateway, change

VERSION: Final = version("tickgate")
COMPILED: Final = not str(exchange.__file__).endswith(".py")
CONSOLE: Final = Path(__file__).parent.parent / "console"

router = APIRouter(tags=["gateway"])


@router.get("/health")
async def health(gateway: Gateway, response: Response) -> models.Health:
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


@router.post("/reset")
async def reset(gateway: Gateway, response: Response, body: models.ResetBody | None = None) -> models.Health:
    """Back to the state at first start."""
    keep_sessions = body is not None and body.keep_sessions
    if keep_sessions:
        with change(gateway.venue):  # A full reset needs no room on the disk, but this one does.
            pass
    gateway.reset(keep_sessions=keep_sessions)
    return await health(gateway, response)


@router.get("/metrics", response_class=Response)
async def metrics(gateway: Gateway) -> Response:
    from .metrics import exposition  # Its imports would slow every start.

    content, media_type = exposition(gateway)
    return Response(content, media_type=media_type)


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
    return JSONResponse({"detail": str(error.reason)}, 422)


def create_app(gateway: Controls, token: str | None, *, loopback: bool) -> FastAPI:
    # The stock pages for the API's description load their scripts from the internet, so they are off.
    app = FastAPI(title="tickgate", version=VERSION, docs_url=None, redoc_url=None)
    app.state.controls = gateway
    for routes in (router, market_routes.router, order_routes.router, session_routes.router):
        app.include_router(routes)
    app.mount("/console", StaticFiles(directory=CONSOLE))
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(Refusal, _refused)
    body_limit = gateway.venue.settings.limits.api_body_kb << 10
    app.add_middleware(Access, token=token, loopback=loopback, body_limit=body_limit)
    return app
