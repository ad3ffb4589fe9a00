"""Routes for FIX traffic: the messages in the journal, and the wire log."""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Final, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime

from ...fix import tags
from ...fix.values import SECOND
from ..gateway import Gateway
from ..session.wire_reader import WireEntry, quickfix_log_line, wire_entries
from ..store.journal import StoredMessage
from . import models, views
from .common import Folding, PageSize, Running, SessionFilter, errors, give_way
from .models.session_answers import Direction

router = APIRouter(tags=["messages"])

LONGEST_WAIT: Final = 600
# A request that waits looks at the journal this often, so that the order path need know nothing of it.
_POLL_SECONDS: Final = 0.001
_UNLIMITED: Final = 1 << 30
_LOG_TYPE: Final = "text/plain; charset=latin1"
_OR_TEXT: Final[dict[int | str, dict[str, Any]]] = {
    200: {"content": {"text/plain": {"schema": {"type": "string"}}}}
}
_IDS_A_STEP: Final = 1000
_WIRE_ENTRIES_A_STEP: Final = 100


@dataclass
class MessageFilter:
    session: str
    direction: Direction | None
    needles: list[bytes]  # A message must hold them all.
    any_case: bool

    def passes(self, inbound: bool, data: bytes) -> bool:
        data = data.lower() if self.any_case else data
        return self.direction != ("out" if inbound else "in") and all(each in data for each in self.needles)


async def _message_filter(
    gateway: Running,
    fold: Folding,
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
    if fold is str:
        return MessageFilter(session, direction, needles, any_case=False)
    if session not in gateway.sessions.by_name:
        session = next((name for name in gateway.sessions.by_name if fold(name) == fold(session)), session)
    return MessageFilter(session, direction, [needle.lower() for needle in needles], any_case=True)


Filter = Annotated[MessageFilter, Depends(_message_filter)]
After = Annotated[int | None, Query(ge=0, le=1 << 60, description="An id or a cursor: only later ones.")]
Before = Annotated[int | None, Query(ge=0, le=1 << 60, description="An id or a cursor: only earlier ones.")]
WithinMb = Annotated[int, Query(ge=1, description="Read about this much, and no more.")]
Format = Annotated[Literal["json", "log"], Query(description="`log` is text, as in QuickFIX's message log.")]


class JournalSearch:
    """One request's search, which ends with a 409 if the gateway is reset under it."""

    def __init__(
        self, gateway: Gateway, request: Request, wanted: MessageFilter, limit: int, most_bytes: int
    ) -> None:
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

    async def log_lines(self, after: int, before: int) -> AsyncIterator[bytes]:
        """All that lies between two ids, as a QuickFIX log."""
        for first in range(max(after, self._journal.start), before - 1, _IDS_A_STEP):
            if self._gateway.resets != self._resets:
                return
            messages = self._read(first, min(first + _IDS_A_STEP, before - 1))
            yield b"".join(
                quickfix_log_line(WireEntry(m.id, m.time, "", m.inbound, m.raw, "")) for m in messages
            )
            await asyncio.sleep(0)

    def first_at(self, time: datetime) -> int:
        """The id of the first message that is not earlier than this."""
        journal = self._journal
        ids = range(journal.start + 1, journal.end + 1)
        return ids.start + bisect_left(
            ids, time, key=lambda at: views.moment(journal.read(at - 1, at)[0].time)
        )

    def _read(self, after: int, through: int) -> list[StoredMessage]:
        wanted, read_before = self._wanted, self._journal.bytes_read
        session = self._gateway.sessions.by_name.get(wanted.session)
        if wanted.session and session is None:
            return []
        messages = self._journal.read(after, through, () if wanted.any_case else wanted.needles)
        self._bytes_left -= self._journal.bytes_read - read_before
        theirs = [each for each in messages if session is None or each.session == session.number]
        return [each for each in theirs if wanted.passes(each.inbound, each.raw)]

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
    response_model=models.Messages,
    responses=_OR_TEXT | errors({409: "The gateway was reset during the search."}),
)
async def find_messages(
    gateway: Running,
    request: Request,
    wanted: Filter,
    after: After = None,
    before: Before = None,
    until: Annotated[AwareDatetime | None, Query(description="As `before`, by time.")] = None,
    wait: Annotated[
        float, Query(ge=0, le=LONGEST_WAIT, description="If none is found, wait this many seconds for one.")
    ] = 0,
    within_mb: WithinMb = _UNLIMITED,
    limit: PageSize = 100,
    format: Format = "json",
) -> models.Messages | Response:
    """The journal's messages, each as first sent. Newest first, but for `after`. A `log` has them all."""
    search = JournalSearch(gateway, request, wanted, limit, within_mb << 20)
    end = gateway.store.journal.end
    if (before is not None or until is not None) and (wait or after is not None):
        raise HTTPException(422, f"{'wait' if wait else 'after'}: it cannot go with before or until")
    top = min(before if before is not None else end + 1, end + 1 if until is None else search.first_at(until))
    if format == "log":
        return StreamingResponse(search.log_lines(after or 0, top), media_type=_LOG_TYPE)
    if after is not None:
        cursor = await search.wait(await search.forward(min(after, end)), wait)
        end = max(end, cursor)
    else:
        cursor = await search.backward(top)
        if not search.found:
            end = await search.wait(end, wait)
            search.found.reverse()
    messages = [views.message_view(gateway, message) for message in search.found]
    return models.Messages(messages=messages, cursor=cursor, end=end, cut_short=search.cut_short)


@router.get(
    "/wire", response_model=models.WireMessages, response_model_exclude_unset=True, responses=_OR_TEXT
)
async def get_wire_log(
    gateway: Running,
    request: Request,
    wanted: Filter,
    after: After = None,
    before: Before = None,
    within_mb: WithinMb = _UNLIMITED,
    limit: Annotated[int | None, Query(ge=1, description="Only the latest so many. By default, all.")] = None,
    format: Format = "json",
    decode: Annotated[
        bool, Query(description="Give each message's `type`, `name` and `fields` too.")
    ] = False,
) -> models.WireMessages | Response:
    """What really crossed the socket lately, oldest first: resends, gap fills and garbled input too."""
    page = views.empty_wire_page(gateway)
    found: list[Any] = []
    entries = wire_entries(gateway.wire_log, wanted.session or None, after or 0, newest_first=True)
    for count, entry in enumerate(entries, 1):
        page.cut_short = (before or page.end) - entry.cursor > within_mb << 20
        if page.cut_short:
            break
        if (before is None or entry.cursor < before) and wanted.passes(entry.inbound, entry.data):
            found.append(quickfix_log_line(entry) if format == "log" else views.wire_message(entry, decode))
            if len(found) == limit:
                break
        if count % _WIRE_ENTRIES_A_STEP == 0:
            await give_way(request)
    if format == "log":
        return Response(b"".join(reversed(found)), media_type=_LOG_TYPE)
    page.messages = found[::-1]
    return page
