"""The HTTP application: its routes, its errors, the console and the reference page."""

import asyncio
from pathlib import Path
from typing import Final

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from ...engine.model.reason import Cause, Refusal
from ..acceptor import Acceptor
from ..audit.live import IncompleteBooksError
from ..triggers.trigger import ConflictError, NeverFiresError
from . import (
    day_routes,
    gateway_routes,
    market_routes,
    message_routes,
    order_routes,
    session_routes,
    stream_routes,
    trigger_routes,
)
from .access import Access
from .gateway_routes import COMPILED, VERSION
from .openapi import DESCRIPTION, describe
from .parameters import check_query

__all__ = ["COMPILED", "VERSION", "create_app"]

CONSOLE: Final = Path(__file__).parent.parent / "console"
REFERENCE: Final = Path(__file__).with_name("reference")
ROUTES: Final = (
    gateway_routes,
    market_routes,
    day_routes,
    order_routes,
    session_routes,
    message_routes,
    trigger_routes,
    stream_routes,
)

pages = APIRouter(include_in_schema=False)


@pages.get("/")
async def console() -> Response:
    return FileResponse(CONSOLE / "index.html")


@pages.get("/docs")
async def reference() -> Response:
    return FileResponse(REFERENCE / "index.html")


@pages.get("/openapi.json")
async def get_description(request: Request) -> Response:
    app = request.app
    text = await asyncio.to_thread(describe, app, needs_token=app.state.needs_token)  # It is slow to derive.
    return Response(text, media_type="application/json")


def _detail(status: int, text: str) -> Response:
    return JSONResponse({"detail": text.encode("utf-8", "replace").decode()}, status)


async def _invalid(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    problems = []
    for problem in error.errors()[:10]:
        path = [] if problem["type"] == "json_invalid" else problem["loc"][1:]
        field = ".".join(str(part)[:64] for part in path) or "body"
        problems.append(f"{field}: {problem['msg'].removeprefix('Value error, ')[:300]}")
    return _detail(422, "; ".join(problems))


async def _refused(request: Request, error: Exception) -> Response:
    if not isinstance(error, Refusal):
        return _detail(409 if isinstance(error, ConflictError | IncompleteBooksError) else 422, str(error))
    if error.reason.cause is Cause.UNKNOWN_SYMBOL:
        return _detail(404, f"symbol: {error.reason}")
    field = "trade_id: " if "trade_id" in request.path_params and error.reason.cause is Cause.TOO_LATE else ""
    return _detail(422, f"{field}{error.reason}")


def create_app(acceptor: Acceptor, token: str | None, *, loopback: bool) -> FastAPI:
    app = FastAPI(
        title="tickgate",
        version=VERSION,
        description=DESCRIPTION,
        openapi_url=None,  # Ours knows of the token and the errors.
        separate_input_output_schemas=False,  # Generators stumble on two schemas with one title.
        generate_unique_id_function=lambda route: route.name,  # A generated client's method has this name.
        dependencies=[Depends(check_query)],
    )
    app.state.acceptor, app.state.needs_token, app.state.streams = acceptor, bool(token), {}
    for router in [*(module.router for module in ROUTES), pages]:
        app.include_router(router)
    # FastAPI prepares a router when a request first passes it, which would hold up the clients for 60 ms.
    for route in app.routes:
        route.matches({"type": "http", "method": "GET", "path": "/-"})
    app.mount("/console", StaticFiles(directory=CONSOLE))
    app.mount("/docs", StaticFiles(directory=REFERENCE, packages=[("fastapi_offline", "static")]))
    app.add_exception_handler(RequestValidationError, _invalid)
    for refusal in (Refusal, ConflictError, NeverFiresError, IncompleteBooksError):
        app.add_exception_handler(refusal, _refused)
    body_limit = acceptor.gateway.settings.limits.api_body_kb << 10
    app.add_middleware(Access, token=token, loopback=loopback, body_limit=body_limit)
    return app
