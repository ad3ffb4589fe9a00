"""Answer a ResendRequest from the journal, a piece at a time, so that a huge one streams."""

from typing import Final, final

from ..fix.dictionary import SESSION_TYPES
from ..fix.writer import frame
from .send_queue import Step
from .session import Session

_TRAILER_SIZE: Final = 7


def _value(message: bytes, marker: bytes) -> tuple[int, int]:
    start = message.index(marker) + len(marker)
    return start, message.index(b"\x01", start)


def possible_duplicate(message: bytes, sending_time: bytes) -> bytes:
    """One of our own messages as it is sent a second time."""
    body = message.index(b"\x0135=") + 1
    start = message.index(b"\x0152=") + 4
    pieces = [message[body:start], sending_time, b"\x0143=Y\x01122=", message[start:-_TRAILER_SIZE]]
    return frame(message[2 : message.index(b"\x01")], b"".join(pieces))


@final
class Resend(Step):
    def __init__(self, session: Session, first: int, last: int) -> None:
        super().__init__()
        self._registry: Final = session.registry
        self._address: Final = session.address
        self._sent: Final = session.sent
        self._last: Final = last
        self._unread = first
        self._unanswered = first

    def produce(self) -> bytes:
        """Session messages, and any that the journal no longer holds, are covered by gap fills."""
        stored, self._unread = self._sent.read(self._registry.journal, self._unread, self._last)
        pieces = []
        for number, message in stored:
            start, end = _value(message, b"\x0135=")
            if message[start:end] not in SESSION_TYPES or message[start:end] == b"3":
                pieces.append(self._gap_fill(number))
                pieces.append(possible_duplicate(message, self._registry.sending_time))
                self._unanswered = number + 1
        if self._unread > self._last:
            pieces.append(self._gap_fill(self._last + 1))
            self.done = True
        return b"".join(pieces)

    def _gap_fill(self, following: int) -> bytes:
        if following <= self._unanswered:
            return b""
        now = self._registry.sending_time
        fields = (self._address.route, self._unanswered, now, now, following)
        body = b"35=4\x01%b34=%d\x0152=%b\x0143=Y\x01122=%b\x01123=Y\x0136=%d\x01" % fields
        return frame(self._address.begin_string, body)
