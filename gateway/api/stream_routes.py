"""Routes that aim fills or market data at a client. `tickgate load --at` makes these calls."""

from typing import Annotated, Final

from fastapi import APIRouter, Depends, HTTPException, Query, Request

from ...fix.values import MILLISECOND, SECOND
from ..stream import Stream, StreamError, source_for
from . import models
from .common import STALLED, Running, change, errors, session_called
from .session_routes import NO_SESSION, Sender

router = APIRouter(prefix="/streams/{sender:path}", tags=["load"])

NO_STREAM: Final = {404: "No stream has been aimed at the session."}
CANNOT_START: Final = {409: "The session is not logged on, has a stream, or has nothing to be sent."}


async def _streams(request: Request) -> dict[str, Stream]:
    """The latest one of each session."""
    streams: dict[str, Stream] = request.app.state.streams
    return streams


Streams = Annotated[dict[str, Stream], Depends(_streams)]


def _stream_at(streams: dict[str, Stream], name: str) -> Stream:
    if name not in streams:
        raise HTTPException(404, f"session: no stream has been aimed at {name}")
    return streams[name]


def _view(stream: Stream, after: int = 0) -> models.StreamView:
    now, kept = stream.elapsed, list(stream.answers)
    answers = [
        models.TimedAnswer(time=at / SECOND, waited_ms=(at - asked_at) / MILLISECOND, read=read, sent=sent)
        for asked_at, read, at, sent in kept[max(after + len(kept) - stream.answer_count, 0) :]
    ]
    return models.StreamView(
        sending=stream.is_sending,
        connected=stream.is_connected,
        error=stream.error or None,
        sent=stream.sent,
        seconds=now / SECOND,
        sending_seconds=(now if stream.is_sending else stream.stopped_at) / SECOND,
        held=stream.was_held,
        answers=answers,
        answer_count=stream.answer_count,
        unanswered_ms=[(now - question.asked_at) / MILLISECOND for question in stream.unanswered.values()],
    )


@router.put("", responses=errors(NO_SESSION, CANNOT_START, STALLED))
async def start_stream(
    gateway: Running, streams: Streams, sender: Sender, body: models.StreamBody
) -> models.StreamView:
    """Send a client fills or market data, with TestRequests among them to learn how far it has read."""
    session = session_called(gateway, sender)
    if session.link is None:
        raise HTTPException(409, f"session: {session.name} is not logged on")
    if session.name in streams and streams[session.name].is_sending:
        raise HTTPException(409, f"session: a stream is already aimed at {session.name}")
    # At a quarter of the limit the gateway would stop reading the client, and so miss its answers.
    most_waiting = (gateway.settings.limits.unread_output_mb << 20) // 8
    try:
        with change(gateway):
            source = source_for(gateway.turn, gateway.sessions, session, body.kind)
            streams[session.name] = Stream(source, body.count, body.rate or 0, most_waiting)
    except StreamError as error:
        raise HTTPException(409, f"session: {error}") from None
    return _view(streams[session.name])


@router.get("", responses=errors(NO_STREAM))
async def get_stream(
    gateway: Running,
    streams: Streams,
    sender: Sender,
    after: Annotated[int, Query(ge=0, description="An `answer_count`: only later answers.")] = 0,
) -> models.StreamView:
    """How a session's latest stream stands."""
    return _view(_stream_at(streams, session_called(gateway, sender).name), after)


@router.delete("", responses=errors(NO_STREAM, STALLED))
async def stop_stream(gateway: Running, streams: Streams, sender: Sender) -> models.StreamView:
    """Send no more. Answers are still recorded."""
    stream = _stream_at(streams, session_called(gateway, sender).name)
    with change(gateway):
        stream.stop()
    return _view(stream)
