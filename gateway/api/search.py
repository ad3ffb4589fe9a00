"""Searches of orders and trades by id, newest first."""

from collections.abc import Callable
from typing import Annotated, Any, Final, TypeVar, final

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel

from .common import PageSize
from .slicing import TimeSlice, json_array, sliced_response

T = TypeVar("T")

RESUMABLE: Final[dict[int | str, dict[str, Any]]] = {
    200: {
        "headers": {
            "Resume-Before": {
                "description": "If `within` cut the search short, the `before` to go on from.",
                "schema": {"type": "integer"},
            }
        }
    }
}


@final
class IdSearch:
    def __init__(self, request: Request, before: int, within: int, limit: int) -> None:
        self._request: Final = request
        self._before: Final = before
        self._within: Final = within
        self._limit: Final = limit

    async def newest(
        self,
        ids: range,
        find: Callable[[int], T | None],
        wanted: Callable[[T], bool],
        view: Callable[[T], BaseModel],
    ) -> Response:
        top = min(self._before or ids.stop, ids.stop)
        bottom = max(top - (self._within or top), ids.start)
        time_slice = TimeSlice(self._request)
        found: list[str] = []
        for number in reversed(range(bottom, top)):
            if (item := find(number)) is not None and wanted(item):
                found.append(view(item).model_dump_json())  # Now, while it still passes the filter.
                if len(found) == self._limit:
                    break
            if time_slice.is_over():
                await time_slice.give_way()
        cut_short = len(found) < self._limit and bottom > ids.start
        headers = {"resume-before": str(bottom)} if cut_short else {}
        return await sliced_response(self._request, json_array(found), headers=headers)


async def _id_search(
    request: Request,
    before: Annotated[int | None, Query(ge=1, description="An id: the page holds only older ones.")] = None,
    within: Annotated[
        int | None,
        Query(
            ge=1, description="Look at only this many ids. If that cuts it short, Resume-Before says where."
        ),
    ] = None,
    limit: PageSize = 100,
) -> IdSearch:
    return IdSearch(request, before or 0, within or 0, limit)


Search = Annotated[IdSearch, Depends(_id_search)]
