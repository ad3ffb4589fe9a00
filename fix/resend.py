"""The answer to a ResendRequest, made a piece at a time so that a huge one can stream.

Application messages and Rejects go again under their old numbers, with PossDupFlag(43)=Y. Each run of other
messages becomes one SequenceReset with GapFillFlag(123)=Y. If 5 and 8 were ExecutionReports, and 6, 7 and 9
were Heartbeats, a request for 5 to 9 gets:

    34=5  35=8  43=Y
    34=6  35=4  43=Y  123=Y  36=8
    34=8  35=8  43=Y
    34=9  35=4  43=Y  123=Y  36=10
"""

from collections.abc import Iterable
from typing import Final, final

from . import tags
from .codec import frame
from .drafts import HEARTBEAT, LOGON, LOGOUT, RESEND_REQUEST, SEQUENCE_RESET, TEST_REQUEST
from .header import Address
from .message import Message, parse

_GAP_FILLED: Final = frozenset([HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON])


def is_resent(msg_type: str) -> bool:
    """Whether a ResendRequest brings such a message again. Of the session's own, only a Reject (case 8)."""
    return msg_type not in _GAP_FILLED


def possible_duplicate(message: Message, sending_time: str) -> bytes:
    """A message as it is sent a second time: its SendingTime(52) becomes OrigSendingTime(122)."""
    fields, values, last = [], message.values, len(message.values) - 1
    for place, tag in enumerate(message.shape.tags):
        if tag == tags.SENDING_TIME:
            fields.append(f"52={sending_time}\x0143=Y\x01122={values[place]}\x01")
        elif 1 < place < last and tag != tags.POSS_DUP_FLAG and tag != tags.ORIG_SENDING_TIME:
            fields.append(f"{tag}={values[place]}\x01")
    return frame(values[0], "".join(fields))


@final
class Resend:
    """It uses no new numbers. Whatever the store does not give is covered by a gap fill."""

    def __init__(self, address: Address, first: int, last: int) -> None:
        self.first: Final = first
        self.last: Final = last
        self._address: Final = address
        self._unanswered = first  # The first number that has been neither sent again nor gap filled.

    def piece(self, stored: Iterable[tuple[int, bytes]], sending_time: str) -> bytes:
        """For the next of the stored messages, each with its MsgSeqNum."""
        pieces = []
        for number, raw in stored:
            message = parse(raw)
            if is_resent(message.msg_type):
                pieces.append(self._gap_fill(number, sending_time))
                pieces.append(possible_duplicate(message, sending_time))
                self._unanswered = number + 1
        return b"".join(pieces)

    def end(self, sending_time: str) -> bytes:
        return self._gap_fill(self.last + 1, sending_time)

    def _gap_fill(self, following: int, sending_time: str) -> bytes:
        if following <= self._unanswered:
            return b""
        fields = f"43=Y\x01122={sending_time}\x01123=Y\x0136={following}\x01"
        return self._address.encode(SEQUENCE_RESET, self._unanswered, sending_time, fields)
