"""Who may call the control API, and how much they may send."""

import hmac
import ipaddress
from typing import Final
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

BOOKS_LIMIT: Final = 16 << 20  # Bytes. A client's books hold all its orders.
_SAFETY_HEADERS: Final = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}


def _is_local(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def is_public(path: str) -> bool:
    return path in ("/", "/docs", "/health") or path.startswith(("/console/", "/docs/"))


def _refusal(status: int, detail: str, **headers: str) -> Response:
    return JSONResponse({"detail": detail}, status, headers)


class Access:
    def __init__(self, app: ASGIApp, token: str | None, loopback: bool, body_limit: int) -> None:
        self._app = app
        self._token = token.encode() if token else None
        self._loopback = loopback
        self._body_limit = body_limit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if refusal := self._check(scope["path"], Headers(scope=scope)):
            await refusal(scope, receive, send)
            return
        limit = max(self._body_limit, BOOKS_LIMIT if scope["path"].endswith("/reconcile") else 0)
        try:
            body = await _read_body(Request(scope, receive), limit)
        except ClientDisconnect:  # What did come may be valid, and mean something else: no body fills it all.
            await _refusal(400, "body: it did not arrive whole")(scope, receive, send)
            return
        if body is None:
            detail = f"body: it is over the limit of {limit:,} bytes"
            await _refusal(413, detail, connection="close")(scope, receive, send)
            return
        # Every body is JSON, whatever `curl -d` calls it. The check on Origin keeps other sites' forms out.
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_SAFETY_HEADERS)
                if warning := scope.get("state", {}).get("warning"):
                    MutableHeaders(scope=message)["warning"] = warning
            await send(message)

        await self._app(scope, replay, send_safely)

    def _check(self, path: str, headers: Headers) -> Response | None:
        host, origin = headers.get("host", ""), headers.get("origin")
        if self._loopback and not _is_local(host):  # A page can point its own name at 127.0.0.1.
            return _refusal(403, "Host: the gateway answers only to localhost or a loopback address")
        if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
            return _refusal(403, "Origin: requests from another site are refused")
        if self._token is not None and not is_public(path):
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(given.encode("latin-1"), self._token):
                detail = "Authorization: send TICKGATE_TOKEN as a bearer token"
                return _refusal(401, detail, **{"www-authenticate": "Bearer"})
        return None


async def _read_body(request: Request, limit: int) -> bytes | None:
    body = bytearray()
    async for part in request.stream():
        body += part
        if len(body) > limit:
            return None
    return bytes(body)
