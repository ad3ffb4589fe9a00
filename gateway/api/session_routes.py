"""Routes for sessions, and what an operator can do to them."""

from typing import Annotated, Final

from fastapi import APIRouter, HTTPException, Path, Query

from ...fix import tags
from ...fix.codec import MAX_BODY
from ...fix.compose import compose
from ...fix.names import tag_of
from ...fix.text import on_the_wire, split_fields
from ..audit.books import Books, Reconciliation
from ..gateway import Gateway
from ..session.session import ClientSession
from . import models, views
from .common import STALLED, Folding, Offset, Running, change, errors, session_called

router = APIRouter(tags=["sessions"])

NO_SESSION: Final = {404: "The session is not in the config, and has not logged on."}

# How many seconds an answer may wait for the audit to catch up with the journal.
_PATIENT: Final = 2.0
_BRIEF: Final = 0.02

Sender = Annotated[
    str, Path(description="SENDER, with :SUBID if it is listed so, and @COMPID off the first venue.")
]


async def _audited(gateway: Gateway, sender: str, patience: float) -> models.SessionView:
    is_complete = await gateway.audit.catch_up(patience, session_called(gateway, sender))
    return views.session_view(gateway, session_called(gateway, sender), is_complete)


@router.get("/sessions")
async def list_sessions(
    gateway: Running,
    fold: Folding,
    prefix: Annotated[str, Query(description="Only names that start with this.")] = "",
    finding: Annotated[
        str, Query(description="Only those with a finding so far whose text holds this.")
    ] = "",
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, description="The most to return.")] = 10_000,
) -> models.Sessions:
    """The sessions, and the Logons that were refused."""
    # The console is always asking for a finding, and that must not keep the audit running under load.
    is_complete = not finding and await gateway.audit.catch_up(_BRIEF)
    found = [session for session in gateway.sessions if fold(session.name).startswith(fold(prefix))]
    if finding:
        found = [each for each in found if any(finding in it.text for it in gateway.audit.findings(each))]
    return models.Sessions(
        sessions=[views.session_view(gateway, each, is_complete) for each in found[offset : offset + limit]],
        refused_logons=[views.refused_logon_view(each) for each in reversed(gateway.sessions.refusals)],
    )


@router.get("/sessions/{sender:path}", responses=errors(NO_SESSION))
async def get_session(gateway: Running, sender: Sender) -> models.SessionView:
    """A session's state, sequence numbers and findings, with an audit of its messages."""
    return await _audited(gateway, sender, _PATIENT)


@router.post(
    "/sessions/{sender:path}/reconcile",
    responses=errors(NO_SESSION, {409: "Its older messages are no longer kept."}),
)
async def reconcile_books(gateway: Running, sender: Sender, books: Books) -> Reconciliation:
    """Compare what a client believes with what the venue has reported to it, exactly."""
    return await gateway.audit.reconcile(session_called(gateway, sender), books)


@router.put("/sessions/{sender:path}/numbers", responses=errors(NO_SESSION, STALLED))
async def set_numbers(gateway: Running, sender: Sender, body: models.NumbersBody) -> models.SessionView:
    """Set a session's sequence numbers, whether or not it is connected. The client is not told."""
    with change(gateway):
        session = session_called(gateway, sender)
        session.renumber(body.next_in or session.protocol.next_in, body.next_out or session.protocol.next_out)
    return await _audited(gateway, sender, _BRIEF)


@router.post("/sessions/{sender:path}/kill", responses=errors(NO_SESSION, STALLED))
async def kill_session(gateway: Running, sender: Sender) -> models.SessionView:
    """The kill switch: cancel all of a session's orders, and reject its new ones. It stays logged on."""
    with change(gateway):
        gateway.publish(gateway.order_entry.kill(session_called(gateway, sender)))
    return await _audited(gateway, sender, _BRIEF)


@router.delete("/sessions/{sender:path}/kill", responses=errors(NO_SESSION, STALLED))
async def lift_lockout(gateway: Running, sender: Sender) -> models.SessionView:
    """Take a session's orders again, after a kill or its own lockout."""
    with change(gateway):
        gateway.order_entry.lift_lockout(session_called(gateway, sender))
    return await _audited(gateway, sender, _BRIEF)


@router.post(
    "/sessions/{sender:path}/send",
    responses=errors(NO_SESSION, {409: "No Logon has settled the session's FIX version."}, STALLED),
)
async def send_message(gateway: Running, sender: Sender, body: models.SendBody) -> models.SentMessage:
    """Send the client any message. It is numbered, stored and resent like the gateway's own."""
    with change(gateway):
        session = session_called(gateway, sender)
        if not session.version_is_fixed:
            raise HTTPException(409, f"session: {sender} has not logged on, so its FIX version is not known")
        sent = models.SentMessage(seq_num=session.protocol.next_out, connected=session.link is not None)
        try:
            data = _composed(session, body.message, gateway.turn.now.timestamp)
        except ValueError as error:
            raise HTTPException(422, f"message: {error}") from None
        session.protocol.next_out += 1
        gateway.turn.send_encoded(session, data)
    return sent


def _composed(session: ClientSession, text: str, sending_time: str) -> bytes:
    """The fields are not validated, since a test may want a wrong message. A pasted header is replaced."""
    if len(on_the_wire(text)) > MAX_BODY:
        raise ValueError(f"the message is over the limit of {MAX_BODY:,} bytes")
    address = session.protocol.address
    ours = {tags.BEGIN_STRING, tags.MSG_SEQ_NUM, tags.SENDING_TIME, *dict(address.pairs)}
    fields = [
        (tag_of(session.dialect.dictionary, name), on_the_wire(value)) for name, value in split_fields(text)
    ]
    return compose(address, session.protocol.next_out, sending_time, [f for f in fields if f[0] not in ours])
