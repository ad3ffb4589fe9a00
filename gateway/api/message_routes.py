"""Routes for FIX traffic: the messages in the journal, and the wire log."""

import time
from dataclasses import dataclass
from typing import Annotated, Final, Literal, final

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from ..fix import tags
from ..fix.message import Message
from ..session.wire_reader import WireEntry, quickfix_log_line, wire_entries
from ..store.message_search import MessageSearch, StoredMessage
from ..venue import Venue
from . import models, views
from .common import Gateway, PageSize, SessionFilter, errors
from .models.session_answers import Direction
from .slicing import TimeSlice, json_object, sliced_response

router = APIRouter(tags=["messages"])

LONGEST_WAIT: Final = 600
# A request that waits looks at the journal this often, so that the order path need know nothing of it.
_POLL_SECONDS: Final = 0.005


@dataclass
class MessageFilter:
    session: str
    inbound: bool
    outbound: bool
    needles: list[bytes]  # A message must hold them all.

    def search(self, venue: Venue) -> MessageSearch:
        known = venue.registry.sessions.get(self.session)
        number = known.number if known else -1 if self.session else 0
        return MessageSearch(number, self.inbound, self.outbound, self.needles)

    def passes(self, entry: WireEntry) -> bool:
        right_way = self.inbound if entry.inbound else self.outbound
        return right_way and all(needle in entry.data for needle in self.needles)


async def _message_filter(
    session: SessionFilter = "",
    direction: Annotated[Direction | None, Query(description="`in` is from the client.")] = None,
    type: Annotated[str, Query(description="A MsgType(35), such as D or 8.")] = "",
    cl_ord_id: Annotated[str, Query(description="A ClOrdID(11).")] = "",
    contains: Annotated[str, Query(description="Wire text, with | for SOH.")] = "",
) -> MessageFilter:
    fields = {tags.MSG_TYPE: type, tags.CL_ORD_ID: cl_ord_id}
    # Only `contains` has | for SOH: in the standard dialect a ClOrdID may hold one.
    texts = [f"\x01{tag}={value}\x01" for tag, value in fields.items() if value]
    texts.append(contains.replace("|", "\x01"))
    needles = [text.encode("latin-1", "replace") for text in texts if text]
    return MessageFilter(session, direction != "out", direction != "in", needles)


Filter = Annotated[MessageFilter, Depends(_message_filter)]


@final
class JournalSearch:
    """One request's search, which ends with a 409 if the gateway is reset under it."""

    def __init__(
        self, venue: Venue, request: Request, wanted: MessageFilter, limit: int, within: int
    ) -> None:
        self.found: Final[list[StoredMessage]] = []
        self.cut_short = False
        self._venue: Final = venue
        self._registry: Final = venue.registry
        self._time_slice: Final = TimeSlice(request)
        self._wanted: Final = wanted
        self._limit: Final = limit
        self._within: Final = within

    async def read(self, place: int, end: int, *, forward: bool) -> int:
        """Search from a place, towards `end` or the journal's start. Returns the cursor to go on from."""
        journal, found = self._venue.journal, self.found
        search = self._wanted.search(self._venue)
        step = search.after if forward else search.before
        while len(found) < self._limit and (place < end if forward else place > journal.start):
            if 0 < self._within <= search.bytes_read:
                self.cut_short = True
                break
            more, place = step(journal, place, self._limit - len(found))
            found += more
            await self._give_way()
        return found[-1].id if len(found) == self._limit else place

    async def wait(self, place: int, seconds: float) -> int:
        """Search what comes after a place, until a message is found or the time is up."""
        journal, deadline = self._venue.journal, time.monotonic() + seconds
        while not (self.found or self.cut_short or self._registry.stopping) and time.monotonic() < deadline:
            await self._give_way(_POLL_SECONDS)
            place = await self.read(place, journal.end, forward=True)
        return place

    async def _give_way(self, seconds: float = 0) -> None:
        await self._time_slice.give_way(seconds)
        if self._venue.registry is not self._registry:
            raise HTTPException(409, "the gateway was reset during the search")


@router.get(
    "/messages",
    response_model=models.Messages,
    responses=errors({409: "The gateway was reset during the search."}),
)
async def find_messages(
    gateway: Gateway,
    request: Request,
    wanted: Filter,
    after: Annotated[
        int | None, Query(ge=0, le=1 << 60, description="An id or a cursor: only later ones, oldest first.")
    ] = None,
    before: Annotated[
        int | None, Query(ge=0, le=1 << 60, description="An id or a cursor: only earlier ones.")
    ] = None,
    wait: Annotated[
        float, Query(ge=0, le=LONGEST_WAIT, description="If none is found, wait this many seconds for one.")
    ] = 0,
    within_mb: Annotated[int | None, Query(ge=1, description="Read about this much of the journal.")] = None,
    limit: PageSize = 100,
) -> Response:
    """The messages in the journal, decoded: each one once, as first sent. Newest first, but for `after`."""
    if after is not None and before is not None:
        raise HTTPException(422, "after: give after or before, not both")
    if wait and before is not None:
        raise HTTPException(422, "wait: no message that is yet to come can be before another")
    venue = gateway.venue
    search = JournalSearch(venue, request, wanted, limit, (within_mb or 0) << 20)
    end, forward = venue.journal.end, after is not None
    first = min(next(bound for bound in (after, before, end) if bound is not None), end)
    cursor = await search.read(first, end, forward=forward)
    if wait and not search.found:
        reached = await search.wait(cursor if forward else end, wait)
        end = venue.journal.end
        if forward:
            cursor = reached
        else:
            search.found.reverse()
    names, scratch = {known.number: name for name, known in venue.registry.sessions.items()}, Message()
    messages = (views.message_view(found, names.get(found.session, ""), scratch) for found in search.found)
    page = models.Messages(messages=[], cursor=cursor, end=end, cut_short=search.cut_short)
    return await sliced_response(request, json_object(page, messages=messages))


@router.get(
    "/wire",
    response_model=models.WireMessages,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
)
async def get_wire_log(
    gateway: Gateway,
    request: Request,
    wanted: Filter,
    after: Annotated[int, Query(ge=0, le=1 << 60, description="An id: only later ones.")] = 0,
    limit: Annotated[int | None, Query(ge=1, description="Only the latest so many. By default, all.")] = None,
    format: Annotated[
        Literal["json", "log"], Query(description="`log` is text, in the layout of QuickFIX's message log.")
    ] = "json",
) -> Response:
    """What really crossed the socket lately, oldest first: resends, gap fills and garbled input too."""
    write = _log_line if format == "log" else _entry_json
    time_slice = TimeSlice(request)
    found: list[str] = []
    for entry in wire_entries(
        gateway.venue.registry.wire_log, wanted.session or None, after, newest_first=True
    ):
        if entry is not None and wanted.passes(entry):
            found.append(write(entry))
            if len(found) == limit:
                break
        if time_slice.is_over():
            await time_slice.give_way()
    if format == "log":
        return await sliced_response(
            request, reversed(found), "text/plain; charset=latin1", encoding="latin-1"
        )
    return await sliced_response(
        request, json_object(models.WireMessages(messages=[]), messages=reversed(found))
    )


def _log_line(entry: WireEntry) -> str:
    return quickfix_log_line(entry).decode("latin-1")


def _entry_json(entry: WireEntry) -> str:
    return views.wire_message(entry).model_dump_json()
