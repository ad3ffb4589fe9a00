"""The standard header: how one side of a session addresses the other, and what it checks of the answers.

Each check returns what a Reject should say, or None, and leaves missing fields to validation. Case numbers
are from the FIX Session-level Test Cases.
"""

from typing import Final, final

from . import tags
from .codec import opening, with_checksum, write_length
from .dictionary import FIX42, FIXT11
from .message import Message, join_fields
from .validation import MISSING_TAG, WRONG_COMP_ID, WRONG_TIME, Problem
from .values import MALFORMED, SECOND, SOH, quoted, write_timestamp

MAX_CLOCK_SKEW: Final = 120 * SECOND


@final
class Address:
    """As we write it, so `sender` is ourselves. A SubID is "" if there is none."""

    def __init__(
        self, begin_string: str, sender: str, target: str, sender_sub_id: str = "", target_sub_id: str = ""
    ) -> None:
        self.begin_string: Final = begin_string
        self.is_44: Final = begin_string != FIX42  # Later than FIX 4.2.
        self.is_fixt: Final = begin_string == FIXT11
        self.sender: Final = sender
        self.target: Final = target
        self.sender_sub_id: Final = sender_sub_id
        self.target_sub_id: Final = target_sub_id
        route = [
            (tags.SENDER_COMP_ID, sender),
            (tags.SENDER_SUB_ID, sender_sub_id),
            (tags.TARGET_COMP_ID, target),
            (tags.TARGET_SUB_ID, target_sub_id),
        ]
        self.pairs: Final = [(tag, value) for tag, value in route if value]
        self._opening: Final = opening(begin_string)
        self._route: Final = join_fields(self.pairs)
        # What stands before and after MsgSeqNum(34), for the latest type and time. Both mostly repeat.
        self._msg_type = self._sending_time = SOH  # Which no value is.
        self._before_number = self._after_number = b""

    def encode(self, msg_type: str, number: int, sending_time: str, fields: str) -> bytes:
        """A whole message. `fields` are in wire form, and may begin with more of the header."""
        if msg_type != self._msg_type:
            self._before_number = f"35={msg_type}\x01{self._route}34=".encode("latin-1")
            self._msg_type = msg_type
        if sending_time != self._sending_time:
            self._after_number = f"\x0152={sending_time}\x01".encode("latin-1")
            self._sending_time = sending_time
        before, after = self._before_number, self._after_number
        digits, rest = b"%d" % number, fields.encode("latin-1")
        length = write_length(len(before) + len(digits) + len(after) + len(rest))
        return with_checksum(b"%b%b%b%b%b%b" % (self._opening, length, before, digits, after, rest))


def answering(message: Message) -> Address:
    """The address of a reply, which swaps the CompIDs and the SubIDs."""
    return Address(
        message.get(tags.BEGIN_STRING),
        message.get(tags.TARGET_COMP_ID),
        message.get(tags.SENDER_COMP_ID),
        message.get(tags.TARGET_SUB_ID),
        message.get(tags.SENDER_SUB_ID),
    )


def comp_id_problem(message: Message, ours: Address) -> Problem | None:
    """Case 2k."""
    if (sender := message.get(tags.SENDER_COMP_ID)) != ours.target and sender:
        return _wrong_id(message, tags.SENDER_COMP_ID, "SenderCompID", ours.target)
    if (target := message.get(tags.TARGET_COMP_ID)) != ours.sender and target:
        return _wrong_id(message, tags.TARGET_COMP_ID, "TargetCompID", ours.sender)
    return None


def sub_id_problem(message: Message, ours: Address) -> Problem | None:
    """The venue, though not FIX, wants the Logon's SubIDs on every message."""
    if message.get(tags.SENDER_SUB_ID) != ours.target_sub_id:
        return _wrong_id(message, tags.SENDER_SUB_ID, "SenderSubID", _as_on_logon(ours.target_sub_id))
    if message.get(tags.TARGET_SUB_ID) != ours.sender_sub_id:
        return _wrong_id(message, tags.TARGET_SUB_ID, "TargetSubID", _as_on_logon(ours.sender_sub_id))
    return None


def sending_time_problem(written: str, sent: int, now: int, waited: int) -> Problem | None:
    """Case 2o. The time that the message may have `waited` for us is not held against it."""
    if -MAX_CLOCK_SKEW <= now - sent <= MAX_CLOCK_SKEW + waited or sent == MALFORMED:
        return None
    text = f"SendingTime(52) is {written}, expected UTC within 120 s of {write_timestamp(now)}"
    return Problem(WRONG_TIME, tags.SENDING_TIME, text)


def original_time_problem(duplicate: Message) -> Problem | None:
    """A possible duplicate must say when it was first sent (case 2g), and that must be earlier (2f)."""
    if duplicate.msg_type == "4":  # A gap fill stands for many messages, so it has no one original time.
        return None
    if not duplicate.has(tags.ORIG_SENDING_TIME):
        text = "OrigSendingTime(122) is required with PossDupFlag(43)=Y"
        return Problem(MISSING_TAG, tags.ORIG_SENDING_TIME, text)
    if duplicate.timestamp(tags.ORIG_SENDING_TIME) > duplicate.timestamp(tags.SENDING_TIME):
        return Problem(WRONG_TIME, tags.ORIG_SENDING_TIME, "OrigSendingTime(122) is after SendingTime(52)")
    return None


def found(message: Message, tag: int) -> str:
    """A field's value as an error quotes it."""
    return quoted(message.get(tag)) if message.has(tag) else "missing"


def _as_on_logon(sub_id: str) -> str:
    return f"{quoted(sub_id) if sub_id else 'none'}, as on the Logon"


def _wrong_id(message: Message, tag: int, name: str, expected: str) -> Problem:
    return Problem(WRONG_COMP_ID, tag, f"{name}({tag}) is {found(message, tag)}, expected {expected}")
