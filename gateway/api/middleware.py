"""What is done for every request, whatever its route."""

import difflib
import time
import types
from collections.abc import Awaitable, Callable, Generator
from typing import Any, Final
from urllib.parse import quote

from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_MOST_WARNINGS: Final = 10


class UnknownParameterWarning:
    """A misspelt filter is ignored, so the answer looks right and is not. A Warning header says so."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_warning(message: Message) -> None:
            route = scope.get("route")
            if message["type"] == "http.response.start" and isinstance(route, APIRoute):
                known = _query_names(route.dependant)
                unknown = [name for name in QueryParams(scope["query_string"]) if name not in known]
                if unknown:
                    warnings = [_warning(name[:64], known) for name in unknown[:_MOST_WARNINGS]]
                    MutableHeaders(scope=message)["warning"] = ", ".join(warnings)
            await send(message)

        await self._app(scope, receive, send_with_warning if scope["query_string"] else send)


def _query_names(dependant: Dependant) -> set[str]:
    own = {parameter.alias for parameter in dependant.query_params}
    return own.union(*map(_query_names, dependant.dependencies))


def _warning(name: str, known: set[str]) -> str:
    """RFC 7234 section 5.5: 299 is a warning of no particular kind."""
    hint = "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(name, known, n=1))
    return f'299 tickgate "The unknown query parameter {quote(name)} was ignored{hint}"'


class StallTimer:
    """Reports each stretch for which a request holds the loop, since every FIX client waits that long."""

    def __init__(self, app: ASGIApp, note_stall: Callable[[int], None]) -> None:
        self._app = app
        self._note_stall = note_stall

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._timed(self._app(scope, receive, send))

    @types.coroutine
    def _timed(self, work: Awaitable[None]) -> Generator[Any, Any, None]:
        """`await work` written out as in PEP 380, with a stopwatch around each resumption."""
        steps = work.__await__()
        resume: Callable[[Any], Any] = steps.send
        given = None
        while True:
            began = time.monotonic_ns()
            try:
                awaited = resume(given)
            except StopIteration:
                return
            finally:
                self._note_stall(time.monotonic_ns() - began)
            try:
                resume, given = steps.send, (yield awaited)
            except BaseException as error:
                resume, given = steps.throw, error
