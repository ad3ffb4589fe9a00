"""Waiting for a program that is not ours: for its Logon, and for the messages that it sends."""

import time
from collections.abc import Iterator
from typing import Final

from ..fix import tags
from ..fix.dictionary import BEGIN_STRINGS, FIX42, dictionary_for
from ..fix.message import Message as Parsed
from ..gateway.api.models import SessionView
from .client import inbox
from .client.fields import Fields
from .client.named_message import Message, named, printable
from .control import Control

_LONGEST_WAIT: Final = 30.0  # Of one request.
_PAGE: Final = 1000


def _waits(timeout: float) -> Iterator[float]:
    """The seconds to wait in each request. The last is 0, so that nothing is missed for want of time."""
    deadline = time.monotonic() + timeout
    while (left := deadline - time.monotonic()) > 0:
        yield min(left, _LONGEST_WAIT)
    yield 0


def wait_for_logon(control: Control, sender: str, timeout: float) -> SessionView:
    __tracebackhide__ = True
    cursor = control.messages(limit=1).end
    for seconds in _waits(timeout):
        for session in control.sessions(sender):
            if session.session == sender and session.state == "logged_on":
                return session
        cursor = control.messages(
            session=sender, direction="out", type="A", after=cursor, wait=seconds
        ).cursor
    lines = [f"expected {sender} to log on, but it did not in {timeout:g} s"]
    lines += [f"Refused Logon of {each.sender}: {each.why}" for each in control.refused_logons()[:3]]
    if others := [each.session for each in control.sessions() if each.state == "logged_on"]:
        lines.append(f"Logged on: {', '.join(others[:10])}")
    raise AssertionError("\n".join(map(printable, lines)))


class Inbox:
    """The messages that one session has sent, and that the test has not yet asked for."""

    def __init__(self, control: Control, sender: str, cursor: int) -> None:
        self._control = control
        self._sender = sender
        self._cursor = cursor
        self._unread = inbox.Inbox()
        self._dictionary = dictionary_for(FIX42)  # Until a message shows the session's version.

    def take(self, wanted: list[Fields], timeout: float) -> Message:
        __tracebackhide__ = True
        waits = _waits(timeout)
        while True:
            expectation = inbox.Expectation(self._dictionary, wanted)
            if (message := self._unread.take(expectation)) is not None:
                return named(message)
            if (seconds := next(waits, None)) is None:
                why = f"none came from {self._sender} in {timeout:g} s"
                raise AssertionError(self._unread.failure(expectation, why))
            self._read(seconds)

    def _read(self, wait: float) -> None:
        page = self._control.messages(
            session=self._sender, direction="in", after=self._cursor, wait=wait, limit=_PAGE
        )
        self._cursor = page.cursor
        for view in page.messages:
            message = Parsed.of((field.tag, field.value) for field in view.fields)
            if (version := message.get(tags.BEGIN_STRING)) in BEGIN_STRINGS:
                self._dictionary = dictionary_for(version)
            self._unread.add(message)
