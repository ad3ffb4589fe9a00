"""Searches that may be long. They give the loop back as they go, so that they delay no order."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Final, TypeVar, final

from fastapi import Depends, HTTPException, Query, Request, Response

from .common import PageSize

T = TypeVar("T")

_IDS_A_TURN: Final = 2000


async def give_way(request: Request) -> None:
    """The console drops a search at each change of a filter, and those must not run on side by side."""
    await asyncio.sleep(0)
    if await request.is_disconnected():
        raise HTTPException(408, "the caller left during the search")


@final
class IdSearch:
    def __init__(self, request: Request, response: Response, before: int, within: int, limit: int) -> None:
        self._request: Final = request
        self._response: Final = response
        self._before: Final = before
        self._within: Final = within
        self._limit: Final = limit

    async def newest(
        self, ids: range, find: Callable[[int], T | None], wanted: Callable[[T], bool]
    ) -> list[T]:
        top = min(self._before or ids.stop, ids.stop)
        bottom = max(top - (self._within or top), ids.start)
        found: list[T] = []
        for number in reversed(range(bottom, top)):
            if (item := find(number)) is not None and wanted(item):
                found.append(item)
                if len(found) == self._limit:
                    return found
            if number % _IDS_A_TURN == 0:
                await give_way(self._request)
        if bottom > ids.start:
            self._response.headers["Resume-Before"] = str(bottom)
        return found


async def _id_search(
    request: Request,
    response: Response,
    before: Annotated[int | None, Query(ge=1, description="An id: the page holds only older ones.")] = None,
    within: Annotated[
        int | None,
        Query(
            ge=1, description="Look at only this many ids. If that cuts it short, Resume-Before says where."
        ),
    ] = None,
    limit: PageSize = 100,
) -> IdSearch:
    return IdSearch(request, response, before or 0, within or 0, limit)


Search = Annotated[IdSearch, Depends(_id_search)]
