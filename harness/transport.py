"""HTTP to the control API: its address, its token, and its refusals as GatewayError."""

import json
from functools import cache
from typing import Any, Final, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError

from .errors import GatewayError

T = TypeVar("T")

PATIENCE: Final = 60.0


@cache
def _adapter(answer: Any) -> TypeAdapter[Any]:
    return TypeAdapter(answer)


def given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def path_part(name: object) -> str:
    """A name as one segment of a path. Dots are escaped too, or `..` would climb out of it."""
    return quote(str(name), safe="").replace(".", "%2E")


class ControlTransport:
    def __init__(self, url: str, token: str | None) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            self.http = httpx.Client(
                base_url=self.url,
                headers={"authorization": f"Bearer {token}"} if token else {},
                trust_env=False,  # A proxy that is set for the internet cannot reach a local gateway.
                verify=not self.url.startswith("http://"),  # Loading the trust store takes a while.
            )
        except httpx.InvalidURL as error:
            raise GatewayError(f"{url!r} is not a URL: {error}") from None

    def request(self, method: str, path: str, body: object = None, **query: object) -> httpx.Response:
        __tracebackhide__ = True
        if self.http.is_closed:
            raise GatewayError(f"the gateway at {self.url} has been closed")
        content = None if body is None else json.dumps(body, default=str)
        timeout = PATIENCE + float(str(query.get("wait") or 0))
        try:
            response = self.http.request(
                method, path, content=content, params=given(**query), timeout=timeout
            )
        except httpx.HTTPError as error:
            raise GatewayError(f"no answer from the control API at {self.url}: {error}") from None
        if not response.is_success:
            raise GatewayError(f"{method} {path}: {_detail(response)}", response.status_code)
        return response

    def call(self, answer: type[T], method: str, path: str, body: object = None, **query: object) -> T:
        __tracebackhide__ = True
        content = self.request(method, path, body, **query).content
        try:
            parsed: T = _adapter(answer).validate_json(content)  # type: ignore[arg-type]
        except ValidationError:
            raise GatewayError(f"{self.url}{path} did not answer as this version of tickgate does") from None
        return parsed


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{response.status_code} {response.text[:200]}"
