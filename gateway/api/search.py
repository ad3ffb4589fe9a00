"""Searches of orders and trades by id, newest first."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, Final, TypeVar

from fastapi import Depends, Query, Request, Response

from .common import PageSize, give_way

Item = TypeVar("Item")
View = TypeVar("View")

IDS_A_STEP: Final = 2048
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


@dataclass
class IdSearch:
    request: Request
    response: Response
    before: int | None
    within: int | None
    limit: int

    def among(self, ids: Iterable[int]) -> list[int]:
        """The page, where an index has given every id that is wanted."""
        return sorted((each for each in ids if each < (self.before or each + 1)), reverse=True)[: self.limit]

    async def newest(
        self,
        items: Mapping[int, Item],
        next_id: int,
        wanted: Callable[[Item], bool],
        view: Callable[[Item], View],
    ) -> list[View]:
        """`items` are in order of id, and may change between steps."""
        oldest, top = next(iter(items), next_id), min(self.before or next_id, next_id)
        ids = range(top - 1, max(top - (self.within or top), oldest) - 1, -1)
        found: list[View] = []
        for start in range(0, len(ids), IDS_A_STEP):
            present = filter(None, map(items.get, ids[start : start + IDS_A_STEP]))
            found += map(view, islice(filter(wanted, present), self.limit - len(found)))
            if len(found) == self.limit:
                return found
            await give_way(self.request)
        if ids and ids[-1] > oldest:
            self.response.headers["resume-before"] = str(ids[-1])
        return found


async def _id_search(
    request: Request,
    response: Response,
    before: Annotated[int | None, Query(ge=1, description="An id: the page holds only older ones.")] = None,
    within: Annotated[int | None, Query(ge=1, description="Look at only this many ids.")] = None,
    limit: PageSize = 100,
) -> IdSearch:
    return IdSearch(request, response, before, within, limit)


Search = Annotated[IdSearch, Depends(_id_search)]
