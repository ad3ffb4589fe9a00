"""Routes for sessions, their messages and their faults."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request

from ..controls import Controls
from ..faults import Fault, FaultError, FaultSpec
from ..fix.decoding import decode, split
from ..fix.message import Message
from ..session.session import Session
from ..store.message_search import MessageSearch, StoredMessage
from . import models, views
from .common import Gateway, Offset, PageSize, change
from .models import FaultView
from .search import give_way

router = APIRouter(tags=["sessions"])

Place = Annotated[int | None, Query(ge=0, le=1 << 60)]


def _session_view(gateway: Controls, session: Session) -> models.SessionView:
    return views.session_view(session, gateway.venue.exchange.members[session.name].open_orders)


@router.get("/sessions")
async def list_sessions(
    gateway: Gateway, prefix: str = "", offset: Offset = 0, limit: Annotated[int, Query(ge=1)] = 10_000
) -> models.Sessions:
    registry = gateway.venue.registry
    found = [session for name, session in registry.sessions.items() if name.startswith(prefix)]
    return models.Sessions(
        sessions=[_session_view(gateway, session) for session in found[offset : offset + limit]],
        refused_logons=[
            models.RefusedLogonView(time=views.moment(r.time), peer=r.peer, sender=r.sender, why=r.why)
            for r in reversed(registry.refusals)
        ],
    )


@router.get("/sessions/{name:path}")
async def get_session(gateway: Gateway, name: str) -> models.SessionView:
    session = gateway.venue.registry.sessions.get(name)
    if session is None:
        raise HTTPException(404, f"session: {name[:64]} is not listed and has not logged on")
    return _session_view(gateway, session)


@router.get("/messages")
async def find_messages(
    gateway: Gateway,
    request: Request,
    session: str = "",
    direction: Literal["in", "out"] | None = None,
    type: Annotated[str, Query(description="A MsgType, such as D or 8.")] = "",
    cl_ord_id: str = "",
    contains: Annotated[str, Query(description="Wire text, with | for SOH.")] = "",
    after: Place = None,
    before: Place = None,
    within_mb: Annotated[int | None, Query(ge=1, description="Read about this much of the journal.")] = None,
    limit: PageSize = 100,
) -> models.Messages:
    """Newest first; with `after`, oldest first."""
    if after is not None and before is not None:
        raise HTTPException(422, "after: give after or before, not both")
    registry, journal = gateway.venue.registry, gateway.venue.journal
    wanted = [f"|35={type}|" if type else "", f"|11={cl_ord_id}|" if cl_ord_id else "", contains]
    needles = [text.replace("|", "\x01").encode("latin-1", "replace") for text in wanted if text]
    known = registry.sessions.get(session)
    number = known.number if known else -1 if session else 0
    search = MessageSearch(number, direction != "out", direction != "in", needles)
    end, forward = journal.end, after is not None
    first = place = min(next(bound for bound in (after, before, end) if bound is not None), end)
    found: list[StoredMessage] = []
    cut_short = False
    while len(found) < limit and (place < end if forward else place > journal.start):
        if cut_short := within_mb is not None and abs(place - first) >= within_mb << 20:
            break
        more, place = (search.after if forward else search.before)(journal, place, limit - len(found))
        found += more
        await give_way(request)
        if gateway.venue.registry is not registry:
            raise HTTPException(409, "the gateway was reset during the search")
    names, scratch = {known.number: name for name, known in registry.sessions.items()}, Message()
    return models.Messages(
        messages=[_message_view(message, names.get(message.session, ""), scratch) for message in found],
        cursor=found[-1].id if len(found) == limit else place,
        end=end,
        cut_short=cut_short,
    )


def _message_view(message: StoredMessage, session: str, scratch: Message) -> models.MessageView:
    fields = decode(split(message.data, scratch))
    return models.MessageView(
        id=message.id,
        time=views.moment(message.time),
        session=session,
        direction="in" if message.inbound else "out",
        type=fields[2].value,
        name=fields[2].meaning,
        raw=message.data.decode("latin-1").replace("\x01", "|"),
        fields=[models.FieldView(**field._asdict()) for field in fields],
    )


def _fault_view(fault: Fault) -> FaultView:
    state = {"name": fault.name, "fired": fault.fired, "spent": fault.spent}
    return FaultView.model_validate(fault.spec.model_dump() | state)


def _fault(gateway: Controls, name: str) -> Fault:
    fault = gateway.faults.by_name.get(name)
    if fault is None:
        raise HTTPException(404, f"name: there is no fault called {name[:64]}")
    return fault


@router.get("/faults", response_model_exclude_none=True)
async def list_faults(gateway: Gateway) -> list[FaultView]:
    return [_fault_view(fault) for fault in gateway.faults.by_name.values()]


@router.post("/faults", status_code=201, response_model_exclude_none=True)
async def add_fault(gateway: Gateway, spec: FaultSpec) -> FaultView:
    with change(gateway.venue):
        session = gateway.venue.registry.session(spec.session)
        if session is None:
            raise HTTPException(422, f"session: {spec.session} may not log on to this gateway")
        try:
            fault = gateway.faults.add(spec, session)
        except FaultError as error:
            raise HTTPException(409, str(error)) from None
    return _fault_view(fault)


@router.get("/faults/{name}", response_model_exclude_none=True)
async def get_fault(gateway: Gateway, name: str) -> FaultView:
    return _fault_view(_fault(gateway, name))


@router.delete("/faults/{name}", status_code=204)
async def remove_fault(gateway: Gateway, name: str) -> None:
    gateway.faults.remove(_fault(gateway, name).name)


@router.delete("/faults", status_code=204)
async def remove_faults(gateway: Gateway) -> None:
    gateway.faults.clear()
