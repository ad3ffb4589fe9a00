"""Answer a ResendRequest from the journal, a piece at a time, so that a huge one streams.

Application messages and Rejects go again under their old numbers, with PossDupFlag(43)=Y. Each run of other
messages becomes one SequenceReset with GapFillFlag(123)=Y. If 5 and 8 were ExecutionReports, and 6, 7 and 9
were Heartbeats, a request for 5 to 9 gets:

    34=5  35=8  43=Y
    34=6  35=4  43=Y  123=Y  36=8
    34=8  35=8  43=Y
    34=9  35=4  43=Y  123=Y  36=10

The resend is a step in the send queue, so newer messages wait behind it, and it uses no new numbers.
"""

import re
from typing import Final, final

import structlog

from ..fix import tags
from ..fix.message import Message
from ..fix.validation import WRONG_VALUE, Problem
from ..fix.writer import Writer, frame
from .link import Link
from .peer_rules import is_resent
from .rejects import send_reject
from .send_queue import OutputStep
from .session import MAX_SEQUENCE, Session

_TRAILER_SIZE: Final = 7  # "10=nnn" and its SOH.
_BEFORE_MSG_TYPE: Final = b"\x01%d=" % tags.MSG_TYPE
_BEFORE_SENDING_TIME: Final = b"\x01%d=" % tags.SENDING_TIME
_BEFORE_ORIG_SENDING_TIME: Final = b"\x01%d=Y\x01%d=" % (tags.POSS_DUP_FLAG, tags.ORIG_SENDING_TIME)
_DUPLICATE_FIELDS: Final = re.compile(
    rb"(?:\x01(?:%d|%d)=[^\x01]*)+" % (tags.POSS_DUP_FLAG, tags.ORIG_SENDING_TIME)
)

log = structlog.get_logger()


def answer_resend_request(session: Session, link: Link, request: Message) -> None:
    first, last = request.integer(tags.BEGIN_SEQ_NO), request.integer(tags.END_SEQ_NO)
    if first < 1 or last < 0 or 0 < last < first:
        text = f"BeginSeqNo(7) {first} to EndSeqNo(16) {last} is no range: it starts from 1, and 0 is no end"
        tag = tags.BEGIN_SEQ_NO if first < 1 else tags.END_SEQ_NO
        send_reject(session, request, Problem(WRONG_VALUE, tag, text))
    elif first >= session.next_out:
        session.note("resend_beyond", f"A ResendRequest began at {first}, which has not been sent yet")
    else:
        start_resend(session, link, first, min(last or MAX_SEQUENCE, session.next_out - 1))


def start_resend(session: Session, link: Link, first: int, last: int) -> None:
    log.info("resending", session=session.name, first=first, last=last)
    link.send_queue.add_step(Resend(session, first, last))
    link.note_sent()


def _value(message: bytes, marker: bytes) -> tuple[int, int]:
    """Where the value that follows the first `marker` starts and ends."""
    start = message.index(marker) + len(marker)
    return start, message.index(b"\x01", start)


def possible_duplicate(message: bytes, sending_time: bytes) -> bytes:
    """One of our own messages as it is sent a second time.

    Its SendingTime(52) becomes OrigSendingTime(122), and BodyLength and CheckSum are worked out again.
    """
    body = message.index(_BEFORE_MSG_TYPE) + 1
    start, end = _value(message, _BEFORE_SENDING_TIME)
    already = _DUPLICATE_FIELDS.match(message, end)  # Only one that `send_any` made can have them.
    rest = end if already is None else already.end()
    pieces = [
        message[body:start],
        sending_time,
        _BEFORE_ORIG_SENDING_TIME,
        message[start:end],
        message[rest:-_TRAILER_SIZE],
    ]
    return frame(message[2 : message.index(b"\x01")], b"".join(pieces))


@final
class Resend(OutputStep):
    def __init__(self, session: Session, first: int, last: int) -> None:
        super().__init__()
        self._registry: Final = session.registry
        self._address: Final = session.address
        self._sent: Final = session.sent  # This index, even if the session's numbers restart meanwhile.
        self._last: Final = last
        self._unread = first  # The next number to read from the journal.
        self._unanswered = first  # The first number that has been neither sent again nor gap filled.

    def produce(self) -> bytes:
        """Session messages, and any that the journal no longer holds, are covered by gap fills."""
        stored, self._unread = self._sent.read(self._registry.journal, self._unread, self._last)
        pieces = []
        for number, message in stored:
            start, end = _value(message, _BEFORE_MSG_TYPE)
            if is_resent(message[start:end]):
                pieces.append(self._gap_fill(number))
                pieces.append(possible_duplicate(message, self._registry.sending_time))
                self._unanswered = number + 1
        if self._unread > self._last:
            pieces.append(self._gap_fill(self._last + 1))
            self.done = True
        return b"".join(pieces)

    def _gap_fill(self, following: int) -> bytes:
        """Cover the numbers from `_unanswered` up to, but not including, `following`, if there are any."""
        if following <= self._unanswered:
            return b""
        out, now = Writer(), self._registry.sending_time
        out.begin(self._address.opening, b"4")
        out.fields(self._address.route)
        out.number(tags.MSG_SEQ_NUM, self._unanswered)
        out.value(tags.SENDING_TIME, now)
        out.value(tags.POSS_DUP_FLAG, b"Y")
        out.value(tags.ORIG_SENDING_TIME, now)
        out.value(tags.GAP_FILL_FLAG, b"Y")
        out.number(tags.NEW_SEQ_NO, following)
        return out.finish()
