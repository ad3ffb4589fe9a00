"""Routes for FIX traffic: the messages in the journal, and the wire log."""

from dataclasses import dataclass
from typing import Annotated, Final, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from ...fix import tags
from ...fix.values import SECOND
from ..gateway import Gateway
from ..session.wire_reader import WireEntry, quickfix_log_line, wire_entries
from ..store.journal import StoredMessage
from . import models, views
from .common import PageSize, Running, SessionFilter, errors, give_way
from .models.session_answers import Direction

router = APIRouter(tags=["messages"])

LONGEST_WAIT: Final = 600
# A request that waits looks at the journal this often, so that the order path need know nothing of it.
_POLL_SECONDS: Final = 0.001
_IDS_A_STEP: Final = 1000
_WIRE_ENTRIES_A_STEP: Final = 100


@dataclass
class MessageFilter:
    session: str
    direction: Direction | None
    needles: list[bytes]  # A message must hold them all.

    def goes(self, inbound: bool) -> bool:
        return self.direction in (None, "in" if inbound else "out")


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
    return MessageFilter(session, direction, needles)


Filter = Annotated[MessageFilter, Depends(_message_filter)]


class JournalSearch:
    """One request's search, which ends with a 409 if the gateway is reset under it."""

    def __init__(self, gateway: Gateway, request: Request, wanted: MessageFilter, limit: int, most_bytes: int) -> None:
        self.found: Final[list[StoredMessage]] = []
        self.cut_short = False
        self._gateway: Final = gateway
        self._journal: Final = gateway.store.journal
        self._resets: Final = gateway.resets
        self._request: Final = request
        self._wanted: Final = wanted
        self._limit: Final = limit
        self._bytes_left = most_bytes

    async def forward(self, after: int) -> int:
        """Returns the `after` to go on from."""
        end = self._journal.end
        while after < end and await self._may_go_on():
            after = max(after, self._journal.start)
            through = min(after + _IDS_A_STEP, end)
            self.found.extend(self._read(after, through)[: self._limit - len(self.found)])
            after = self.found[-1].id if len(self.found) == self._limit else through
        return after

    async def backward(self, before: int) -> int:
        """Returns the `before` to go on from."""
        step = self._limit  # Without a filter, the first step is enough.
        while before - 1 > self._journal.start and await self._may_go_on():
            after, step = max(before - 1 - step, self._journal.start), _IDS_A_STEP
            self.found.extend(self._read(after, before - 1)[::-1][: self._limit - len(self.found)])
            before = self.found[-1].id if len(self.found) == self._limit else after + 1
        return before

    async def wait(self, after: int, seconds: float) -> int:
        """Search on as messages come, until one is found or the time is up."""
        clock = self._gateway.clock
        deadline = clock.elapsed() + seconds * SECOND
        while not self.found and clock.elapsed() < deadline and not self._gateway.turn.stopping:
            await clock.sleep(_POLL_SECONDS)
            if not await self._may_go_on():
                break
            after = await self.forward(after)
        return after

    def _read(self, after: int, through: int) -> list[StoredMessage]:
        wanted, read_before = self._wanted, self._journal.bytes_read
        session = self._gateway.sessions.by_name.get(wanted.session)
        if wanted.session and session is None:
            return []
        messages = self._journal.read(after, through, wanted.needles)
        self._bytes_left -= self._journal.bytes_read - read_before
        return [m for m in messages if wanted.goes(m.inbound) and (session is None or m.session == session.number)]

    async def _may_go_on(self) -> bool:
        if len(self.found) == self._limit:
            return False
        await give_way(self._request)
        if self._gateway.resets != self._resets:
            raise HTTPException(409, "the gateway was reset during the search")
        self.cut_short = self._bytes_left <= 0
        return not self.cut_short


@router.get(
    "/messages",
    responses=errors({409: "The gateway was reset during the search."}),
)
async def find_messages(
    gateway: Running,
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
) -> models.Messages:
    """The messages in the journal, decoded: each one once, as first sent. Newest first, but for `after`."""
    if after is not None and before is not None:
        raise HTTPException(422, "after: give after or before, not both")
    if wait and before is not None:
        raise HTTPException(422, "wait: no message that is yet to come can be before another")
    search = JournalSearch(gateway, request, wanted, limit, (within_mb or 1 << 40) << 20)
    end = gateway.store.journal.end
    if after is not None:
        cursor = await search.wait(await search.forward(min(after, end)), wait)
        end = max(end, cursor)
    else:
        cursor = await search.backward(end + 1 if before is None else min(before, end + 1))
        if not search.found:
            end = await search.wait(end, wait)
            search.found.reverse()
    messages = [views.message_view(gateway, message) for message in search.found]
    return models.Messages(messages=messages, cursor=cursor, end=end, cut_short=search.cut_short)


@router.get(
    "/wire",
    response_model=models.WireMessages,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
)
async def get_wire_log(
    gateway: Running,
    request: Request,
    wanted: Filter,
    after: Annotated[int, Query(ge=0, le=1 << 60, description="An id: only later ones.")] = 0,
    limit: Annotated[int | None, Query(ge=1, description="Only the latest so many. By default, all.")] = None,
    format: Annotated[
        Literal["json", "log"], Query(description="`log` is text, in the layout of QuickFIX's message log.")
    ] = "json",
    decode: Annotated[bool, Query(description="Give each message's `name` and `fields` too.")] = False,
) -> Response:
    """What really crossed the socket lately, oldest first: resends, gap fills and garbled input too."""
    found: list[bytes] = []
    for count, entry in enumerate(wire_entries(gateway.wire_log, wanted.session or None, after, newest_first=True), 1):
        if wanted.goes(entry.inbound) and all(needle in entry.data for needle in wanted.needles):
            found.append(quickfix_log_line(entry) if format == "log" else _as_json(entry, decode))
            if len(found) == limit:
                break
        if count % _WIRE_ENTRIES_A_STEP == 0:
            await give_way(request)
    if format == "log":
        return Response(b"".join(reversed(found)), media_type="text/plain; charset=latin1")
    return Response(b'{"messages":[%b]}' % b",".join(reversed(found)), media_type="application/json")


def _as_json(entry: WireEntry, decode: bool) -> bytes:
    return views.wire_message(entry, decode).model_dump_json(exclude_none=True).encode()
