"""Routes for sessions, and what an operator can do to them."""

from typing import Annotated, Final

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response

from ..audit.live import LiveAudit
from ..controls import Controls
from ..session.any_message import send_any
from ..session.session import Session
from . import models, views
from .common import STALLED, Gateway, Offset, change, errors, no_such_session, sliced_work_finished
from .slicing import json_object, sliced_response

router = APIRouter(tags=["sessions"])

NO_SESSION: Final = {404: "The session is not in the config, and has not logged on."}

# How many seconds an answer may wait for the audit to catch up with the journal.
_PATIENT: Final = 2.0
_BRIEF: Final = 0.02

Sender = Annotated[str, Path(description="A SenderCompID, or SENDER:SUBID if the config gives it a SubID.")]


async def _live_audit(request: Request) -> LiveAudit:
    audit: LiveAudit = request.app.state.audit
    return audit


Auditor = Annotated[LiveAudit, Depends(_live_audit)]


async def _session_views(gateway: Controls, audit: LiveAudit, patience: float) -> views.SessionViews:
    complete = patience > 0 and await audit.catch_up(patience)
    await sliced_work_finished(gateway.venue)
    return views.SessionViews(gateway.venue, audit, audit_complete=complete)


def _session(gateway: Controls, name: str) -> Session:
    session = gateway.venue.registry.sessions.get(name)
    if session is None:
        raise no_such_session(name)
    return session


def _has_finding(session: Session, text: str) -> bool:
    return any(text in finding.text for finding in session.findings.by_kind.values())


@router.get("/sessions", response_model=models.Sessions)
async def list_sessions(
    gateway: Gateway,
    audit: Auditor,
    request: Request,
    prefix: Annotated[str, Query(description="Only names that start with this.")] = "",
    finding: Annotated[
        str, Query(description="Only those with a finding of the gateway's own whose text holds this.")
    ] = "",
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, description="The most to return.")] = 10_000,
) -> Response:
    """The sessions, and the Logons that were refused."""
    # The console is always asking for a finding, and that must not keep the audit running under load.
    session_views = await _session_views(gateway, audit, 0 if finding else _BRIEF)
    registry = gateway.venue.registry
    found = [session for name, session in registry.sessions.items() if name.startswith(prefix)]
    if finding:
        found = [session for session in found if _has_finding(session, finding)]
    pieces = json_object(
        models.Sessions(sessions=[], refused_logons=[]),
        sessions=map(session_views.of, found[offset : offset + limit]),
        refused_logons=map(views.refused_logon_view, reversed(list(registry.refusals))),
    )
    return await sliced_response(request, pieces)


@router.get("/sessions/{sender:path}", responses=errors(NO_SESSION))
async def get_session(gateway: Gateway, audit: Auditor, sender: Sender) -> models.SessionView:
    """A session's state, sequence numbers and findings, with an audit of its messages."""
    return (await _session_views(gateway, audit, _PATIENT)).of(_session(gateway, sender))


@router.post("/sessions/{sender:path}/kill", responses=errors(NO_SESSION, STALLED))
async def kill_session(gateway: Gateway, audit: Auditor, sender: Sender) -> models.SessionView:
    """The kill switch: cancel all of a session's orders, and reject its new ones. It stays logged on."""
    with change(gateway.venue):
        gateway.venue.order_entry.kill(_session(gateway, sender))
    return (await _session_views(gateway, audit, _BRIEF)).of(_session(gateway, sender))


@router.delete("/sessions/{sender:path}/kill", responses=errors(NO_SESSION, STALLED))
async def lift_lockout(gateway: Gateway, audit: Auditor, sender: Sender) -> models.SessionView:
    """Take a session's orders again, after a kill or its own lockout."""
    with change(gateway.venue):
        gateway.venue.order_entry.lift_lockout(_session(gateway, sender))
    return (await _session_views(gateway, audit, _BRIEF)).of(_session(gateway, sender))


@router.post(
    "/sessions/{sender:path}/send",
    responses=errors(NO_SESSION, {409: "No Logon has settled the session's FIX version."}, STALLED),
)
async def send_message(gateway: Gateway, sender: Sender, body: models.SendBody) -> models.SentMessage:
    """Send the client any message. It is numbered, stored and resent like the gateway's own."""
    with change(gateway.venue):
        session = _session(gateway, sender)
        if not session.version_is_fixed:
            raise HTTPException(409, f"session: {sender} has not logged on, so its FIX version is not known")
        sent = models.SentMessage(seq_num=session.next_out, connected=session.link is not None)
        try:
            send_any(session, body.message)
        except ValueError as error:
            raise HTTPException(422, f"message: {error}") from None
    return sent
