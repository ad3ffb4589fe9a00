"""Long answers, made a slice at a time, since FIX clients share the API's loop and wait while it works."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Final, final

from fastapi import HTTPException, Request, Response
from pydantic import BaseModel
from starlette.types import Receive, Scope, Send

SLICE: Final = 1_000_000  # Nanoseconds.


@final
class TimeSlice:
    def __init__(self, request: Request) -> None:
        self._request: Final = request
        self._ends = time.monotonic_ns() + SLICE

    def is_over(self) -> bool:
        return time.monotonic_ns() >= self._ends

    async def give_way(self, seconds: float = 0) -> None:
        """Let the loop run, and start a new slice unless the caller has left.

        The console drops a search at each change of a filter, and those must not run on side by side.
        """
        await asyncio.sleep(seconds)
        if await self._request.is_disconnected():
            raise HTTPException(408, "the caller left before the answer was ready")
        self._ends = time.monotonic_ns() + SLICE


@final
class _ResponseInParts(Response):
    def __init__(self, parts: list[bytes], media_type: str, headers: Mapping[str, str]) -> None:
        length = {"content-length": str(sum(map(len, parts)))}
        super().__init__(headers={**headers, **length}, media_type=media_type)
        self._parts = parts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        for part in self._parts[:-1]:
            await send({"type": "http.response.body", "body": part, "more_body": True})
            await asyncio.sleep(0)
        await send({"type": "http.response.body", "body": self._parts[-1]})


async def sliced_response(
    request: Request,
    pieces: Iterable[str],
    media_type: str = "application/json",
    *,
    headers: Mapping[str, str] | None = None,
    encoding: str = "utf-8",
) -> Response:
    """Each piece must be quick to make. All are made before any is sent, so a slow reader holds no state."""
    time_slice = TimeSlice(request)
    parts: list[bytes] = []
    part: list[str] = []
    for piece in pieces:
        part.append(piece)
        if time_slice.is_over():
            parts.append("".join(part).encode(encoding))
            part.clear()
            await time_slice.give_way()
    return _ResponseInParts([*parts, "".join(part).encode(encoding)], media_type, headers or {})


def json_array(items: Iterable[BaseModel | str]) -> Iterator[str]:
    """An item that is a string is JSON already."""
    yield "["
    separator = ""
    for item in items:
        yield separator + (item if isinstance(item, str) else item.model_dump_json())
        separator = ","
    yield "]"


def json_object(model: BaseModel, **arrays: Iterable[BaseModel | str]) -> Iterator[str]:
    """The model, with these arrays in the place of its fields of the same names."""
    separator = "{"
    for name in type(model).model_fields:
        if name in arrays:
            yield f'{separator}"{name}":'
            yield from json_array(arrays[name])
        else:
            yield separator + model.model_dump_json(include={name})[1:-1]
        separator = ","
    yield "}"
